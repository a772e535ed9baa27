"""Files that a visitor drops on a page. They go to a private folder as they arrive, and are deleted with it."""

import re
import tempfile
import uuid
from pathlib import Path

from explorer.dashboard.state.allowance import Allowance
from explorer.errors import InputError, MissingDetail
from explorer.limits import MAX_UPLOAD_BYTES, MAX_VISITOR_BYTES

CHUNK_BYTES = 4_000_000
"""Size of the pieces in which the browser sends a file."""


def safe_name(name: str) -> str:
    """A visitor's name for a file, without anything that could lead out of its folder."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name).lstrip(".")[-100:] or "file"


class Uploads:
    """One visitor's files, by what they are for and by name."""

    def __init__(self, allowance: Allowance | None = None) -> None:
        self._allowance = allowance or Allowance()
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._arriving: dict[str, Path] = {}
        self.files: dict[str, dict[str, Path]] = {}
        self.detectors: dict[str, str] = {}
        """What the visitor said of strain files that do not name their detector."""
        self.details: dict[str, float] = {}
        self.channels: dict[str, str] = {}
        """The channel chosen for each strain file that offers several."""
        self.question: MissingDetail | None = None
        """What the visitor has yet to say about a file."""

    def receive(self, purpose: str, name: str, chunk: int, chunks: int, content: bytes) -> Path | None:
        """Store one piece of a file. Returns the file after its last piece."""
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="chirp-explorer-", ignore_cleanup_errors=True)
        root = Path(self._folder.name)
        if chunk == 1:
            if (chunks - 1) * CHUNK_BYTES > min(MAX_UPLOAD_BYTES, MAX_VISITOR_BYTES - self._used()):
                raise InputError(
                    f"{name:.80} is too large: the limit is {MAX_UPLOAD_BYTES / 1e9:g} GB a file and "
                    f"{MAX_VISITOR_BYTES / 1e9:g} GB in all. Serve its folder with --data, or use the command line."
                )
            self._allowance.claim("disk", self._used() + (chunks - 1) * CHUNK_BYTES + len(content))
            if unfinished := self._arriving.get(name):  # the connection was cut, and the file is dropped again
                unfinished.unlink(missing_ok=True)
            self._arriving[name] = root / uuid.uuid4().hex / safe_name(name)
            self._arriving[name].parent.mkdir()
        if (path := self._arriving.pop(name, None)) is None:
            return None
        try:
            self._append(path, content, chunks * CHUNK_BYTES)
        except (InputError, OSError):
            path.unlink(missing_ok=True)
            self._allowance.claim("disk", self._used())
            raise
        if chunk < chunks:
            self._arriving[name] = path
            return None
        self.remove(purpose, path.name)
        self.files.setdefault(purpose, {})[path.name] = path
        return path

    def _used(self) -> int:
        return sum(path.stat().st_size for path in Path(self._folder.name).glob("*/*")) if self._folder else 0

    def _append(self, path: Path, content: bytes, announced: int) -> None:
        self._allowance.claim("disk", self._used() + len(content))
        with path.open("ab") as file:
            if file.tell() + len(content) > announced:
                raise InputError(f"{path.name} is larger than it was announced to be.")
            file.write(content)

    def remove(self, purpose: str, name: str) -> None:
        path = self.files.get(purpose, {}).pop(name, None)
        if path and self._folder and path.is_relative_to(self._folder.name):
            path.unlink(missing_ok=True)
            self._allowance.claim("disk", self._used())

    def forget(self, purpose: str) -> None:
        for name in list(self.files.get(purpose, ())):
            self.remove(purpose, name)
        if purpose == "strain":
            self.detectors, self.details, self.channels, self.question = {}, {}, {}, None

    def clear(self) -> None:
        if self._folder:
            self._folder.cleanup()
        self._folder, self.files = None, {}
        self._allowance.claim("disk", 0)
