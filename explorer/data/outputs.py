"""Writing files so that nothing is lost: whole or not at all, and never over earlier results."""

import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from explorer.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path beside ``path``, which takes its place if the block ends without an exception."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file that readers see either whole or as it was before."""
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def claim_folder(
    folder: Path,
    names: Iterable[str],
    overwrite: bool = False,
    hint: str = "Choose another folder, or pass --overwrite",
) -> None:
    """Check, before any work is done, that these files can be written in ``folder`` and would replace nothing."""
    taken = [name for name in names if (folder / name).exists()]
    if taken and not overwrite:
        raise InputError(f"{folder} already holds {', '.join(taken)}. {hint}.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = folder / f".{uuid.uuid4().hex}.part"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror or error}.") from error


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write several files. All are whole on the disk before the first takes its place, so a full disk mixes none."""
    with ExitStack() as stack:
        for name, content in files.items():
            stack.enter_context(replacing(folder / name)).write_bytes(content)


def save_set(
    folder: Path, names: Sequence[str], make: Callable[[], Mapping[str, bytes]], overwrite: bool = False
) -> list[Path]:
    """Claim ``names``, write the files that ``make`` gives, and return their paths.

    Any of ``names`` that it does not give is removed, as it would belong to the set that was replaced.
    """
    claim_folder(folder, names, overwrite)
    files = make()
    write_files(folder, files)
    for name in set(names) - files.keys():
        (folder / name).unlink(missing_ok=True)
    return [folder / name for name in files]
