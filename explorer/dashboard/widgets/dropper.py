"""The drop zone for files."""

from collections.abc import Callable
from typing import Any

import panel as pn

from explorer.dashboard.state.uploads import CHUNK_BYTES
from explorer.limits import MAX_UPLOAD_BYTES


class Dropper(pn.widgets.FileDropper):
    """A drop zone that hands on each piece, where Panel's would gather whole files in memory."""

    def __init__(
        self, receive: Callable[[str, int, int, bytes], None], remove: Callable[[str], None], **params: Any
    ) -> None:
        super().__init__(chunk_size=CHUNK_BYTES, max_file_size=f"{MAX_UPLOAD_BYTES // 10**6}MB", previews=[], **params)
        self._receive, self._remove = receive, remove

    def _process_event(self, event: Any) -> None:
        data = event.data
        if event.event_name == "upload_event":
            self._receive(str(data["name"]), int(data["chunk"]), int(data["total_chunks"]), bytes(data["data"]))
        else:
            self._remove(str(data["name"]))
