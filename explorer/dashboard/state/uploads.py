"""Files that a visitor drops on a page. They go to a private folder as they arrive, and are deleted with it."""

import re
import tempfile
import uuid
from pathlib import Path

from explorer.errors import InputError
from explorer.limits import MAX_UPLOAD_BYTES, MAX_VISITOR_BYTES

CHUNK_BYTES = 4_000_000
"""Size of the pieces in which the browser sends a file."""


def safe_name(name: str) -> str:
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name).lstrip(".")[-100:] or "file"


class Uploads:
    """One visitor's files, by what they are for and by name."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._arriving: dict[str, Path] = {}
        self.files: dict[str, dict[str, Path]] = {}
        self.detectors: dict[str, str] = {}
        """What the visitor said of strain files that do not name their detector."""
        self.details: dict[str, float] = {}
        self.question: tuple[str, str] | None = None
        """The detail that is missing, and the file that lacks it."""

    def receive(self, purpose: str, name: str, chunk: int, chunks: int, content: bytes) -> Path | None:
        """Store one piece of a file. Returns the file after its last piece."""
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="chirp-explorer-", ignore_cleanup_errors=True)
        root = Path(self._folder.name)
        if chunk == 1:
            used = sum(path.stat().st_size for path in root.glob("*/*"))
            if (chunks - 1) * CHUNK_BYTES > min(MAX_UPLOAD_BYTES, MAX_VISITOR_BYTES - used):
                raise InputError(
                    f"{name:.80} is too large: the limit is {MAX_UPLOAD_BYTES / 1e9:g} GB a file and "
                    f"{MAX_VISITOR_BYTES / 1e9:g} GB in all. Serve its folder with --data, or use the command line."
                )
            self._arriving[name] = root / uuid.uuid4().hex / safe_name(name)
            self._arriving[name].parent.mkdir()
        if (path := self._arriving.pop(name, None)) is None:
            return None
        with path.open("ab") as file:
            if file.tell() + len(content) > chunks * CHUNK_BYTES:
                raise InputError(f"{path.name} is larger than it was announced to be.")
            file.write(content)
        if chunk < chunks:
            self._arriving[name] = path
            return None
        self.remove(purpose, path.name)
        self.files.setdefault(purpose, {})[path.name] = path
        return path

    def remove(self, purpose: str, name: str) -> None:
        path = self.files.get(purpose, {}).pop(name, None)
        if path and self._folder and path.is_relative_to(self._folder.name):
            path.unlink(missing_ok=True)

    def forget(self, purpose: str) -> None:
        for name in list(self.files.get(purpose, ())):
            self.remove(purpose, name)
        if purpose == "strain":
            self.detectors, self.details, self.question = {}, {}, None

    def clear(self) -> None:
        if self._folder:
            self._folder.cleanup()
        self._folder, self.files = None, {}
