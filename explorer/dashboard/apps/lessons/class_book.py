"""A class's answers on the disk: one file for each class, with one line for each thing that happens."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

from explorer.dashboard.apps.lessons.answers import Answer, AnswerBook, HandedIn
from explorer.dashboard.settings import CLASS_FILES
from explorer.data.json_file import check_format, strict_json

KIND = "class's answers"
FORMAT = 1
_HEADER = {"kind": KIND, "format": FORMAT}


def class_files(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted(folder.glob(CLASS_FILES), key=lambda path: path.stem, reverse=True)


def new_class_file(folder: Path) -> Path:
    """Named after the local time. It is written only once there is something to keep."""
    stem = f"class-{datetime.now():%Y-%m-%d-%H%M}"
    paths = (folder / f"{stem}{f'-{count}' * (count > 1)}.jsonl" for count in range(1, 1000))
    return next(path for path in paths if not path.exists())


class ClassBook(AnswerBook):
    """Each line is written before the student is answered, so a server that is stopped has lost nothing."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.names_wanted = False
        self.trouble = ""
        """What could not be read or written."""
        self._unwritten: list[dict[str, Any]] = []
        if path.exists() and path.stat().st_size:
            self._read()

    def _read(self) -> None:
        first, *lines = self.path.read_bytes().splitlines()
        damaged = []
        try:
            header = json.loads(first)
        except (ValueError, RecursionError):
            was_cut_short = _line(_HEADER).startswith(first.rstrip(b"\0"))
            header = _HEADER if was_cut_short else None
            damaged.append("1")
        check_format(header, KIND, FORMAT, str(self.path))
        for number, line in enumerate(lines, 2):
            try:
                if line.strip():
                    self._take(json.loads(line))
            except (ValueError, TypeError, KeyError, RecursionError):  # as when the power fails in the middle of a line
                damaged.append(str(number))
        if damaged:
            self.trouble = f"In {self.path.name} these lines are damaged, and are left out: {', '.join(damaged):.80}."

    def _take(self, event: dict[str, Any]) -> None:
        if "answer" in event:
            super().add(Answer.from_dict(event["answer"]))
        elif "name" in event and isinstance(event["name"], str):
            super().name(str(event["student"]), event["name"])
        elif isinstance(event["names_wanted"], bool):
            self.names_wanted = event["names_wanted"]
        else:
            raise TypeError

    def _write(self, event: dict[str, Any]) -> None:
        self._unwritten.append(event)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                if file.tell():
                    file.seek(-1, 2)
                    start = b"" if file.read(1) == b"\n" else b"\n"
                else:
                    start = _line(_HEADER)
                file.write(start + b"".join(map(_line, self._unwritten)))
        except OSError as error:
            self.trouble = (
                f"Answers are not reaching the disk ({error.strerror}). Save the CSV before you stop the server."
            )
        else:
            self.trouble = "" if len(self._unwritten) > 1 else self.trouble
            self._unwritten.clear()

    def add(self, answer: Answer) -> bool:
        if added := super().add(answer):
            self._write({"answer": answer.to_dict()})
        return added

    def name(self, student: str, name: str) -> None:
        if name != self.names.get(student, ""):
            super().name(student, name)
            self._write({"student": student, "name": name})

    def want_names(self, wanted: bool) -> None:
        self.names_wanted = wanted
        self.changes += 1
        self._write({"names_wanted": wanted})

    def take_in(self, handed_in: HandedIn, file_name: str) -> int:
        """Add a student's file, and count the answers that were not here already."""
        for student, name in handed_in.names.items():
            if name and self.names_wanted:
                self.name(student, name)
        # Rounds are scored in the room alone.
        answers = (answer for answer in handed_in.answers if answer.part != "round")
        return sum(self.add(answer.replace(source=file_name[:255])) for answer in answers)


def _line(document: dict[str, Any]) -> bytes:
    return f"{strict_json(document, None)}\n".encode()
