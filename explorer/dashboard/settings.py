"""What the person who starts the server decides for all visitors. The environment holds it, for ``panel serve``."""

import os
from pathlib import Path

import platformdirs

from explorer.errors import InputError

DATA = "CHIRP_EXPLORER_DATA"
LESSONS = "CHIRP_EXPLORER_LESSONS"
CLASSROOM = "CHIRP_EXPLORER_CLASSROOM"
MEMORY = "CHIRP_EXPLORER_MEMORY_GB"
DISK = "CHIRP_EXPLORER_DISK_GB"
ANSWERS = "CHIRP_EXPLORER_ANSWERS"
_CLASSROOM_GB = {"memory": 4.0, "disk": 10.0}
"""What a laptop can spare while it also shows the slides."""
_MOST_LISTED = 2000
LECTURERS_KEY_FILE = "lecturer-key.txt"
CLASS_FILES = "class-*.jsonl"


def folder(variable: str) -> Path | None:
    return Path(value).resolve() if (value := os.environ.get(variable)) else None


def set_folders(folders: dict[str, Path | None]) -> None:
    """Those that a command names, by their variables."""
    for variable, given in folders.items():
        if given is not None:
            if not given.is_dir():
                raise InputError(f"There is no folder {given}.")
            os.environ[variable] = str(given)


def usual_answers_folder() -> Path:
    """Where classes' answers are kept if no folder is named."""
    return folder(ANSWERS) or platformdirs.user_data_path("chirp-explorer", appauthor=False) / "classes"


def is_classroom() -> bool:
    return bool(os.environ.get(CLASSROOM))


def shared_bytes(resource: str) -> float:
    """The ``memory`` or ``disk`` that all visitors may hold together. Outside a classroom the default is no limit."""
    given = os.environ.get(MEMORY if resource == "memory" else DISK)
    return 1e9 * float(given or (_CLASSROOM_GB[resource] if is_classroom() else "inf"))


def _is_lecturers(path: Path) -> bool:
    """The answers' folder may lie within the data folder, as with ``--data .``."""
    return path.match(LECTURERS_KEY_FILE) or path.match(CLASS_FILES)


def shared_files() -> dict[str, Path]:
    """The files of the data folder, by their names within it: not hidden ones, the lecturer's, or links out of it."""
    root = folder(DATA)
    files = {}
    for parent, folders, names in os.walk(root) if root else ():
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if root and path.is_file() and (real := path.resolve()).is_relative_to(root) and not _is_lecturers(real):
                files[path.relative_to(root).as_posix()] = path
            if len(files) >= _MOST_LISTED:
                return files
    return files


def shared_choices() -> dict[str, list[Path]]:
    """What a visitor may open: first each folder that holds several files, as ``name/``, and then each file."""
    files = shared_files()
    folders: dict[str, list[Path]] = {}
    for name, path in files.items():
        folders.setdefault(f"{name.rpartition('/')[0] or '.'}/", []).append(path)
    choices = {name: paths for name, paths in folders.items() if len(paths) > 1}
    return choices | {name: [path] for name, path in files.items()}


def shared_choice(name: str) -> list[Path]:
    """A visitor's choice is only ever looked up in the listing, never joined to a path."""
    if (paths := shared_choices().get(name)) is None:
        raise InputError(f"{name!r:.80} is not in the server's data folder.")
    return paths
