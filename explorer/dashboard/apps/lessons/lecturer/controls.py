"""The lecturer's controls. Their names begin with ``class.``, so no lesson file can call them up."""

import re
from pathlib import Path

from explorer.dashboard.apps.lessons.class_book import class_files
from explorer.dashboard.apps.lessons.lecturer.state import LecturerStore
from explorer.dashboard.controls import CONTROLS, Control
from explorer.errors import InputError
from explorer.plots import markup

_NEW_CLASS = "Start a new class"


def _status(store: LecturerStore) -> str:
    room = store.room
    here = room.present[store.name_of_lesson, store.step_index]
    parts = [f"{room.present.total()} connected", f"{here} on this step"]
    if ballot := store.ballot:
        count = len(room.book.to(ballot, store.vote))
        parts.append(f"{count} answered" + " in the second vote" * (store.vote > 1))
    elif store.step.question:
        parts.append(f"{len(room.book.to(store.poll_on('question', store.step.question), 1))} answered")
    if room.leader and not store.is_leading:
        parts.append("following another page of yours")
    return markup.paragraphs([" · ".join(parts)]) + markup.paragraphs([room.book.trouble], "warning")


def _class_title(path: Path) -> str:
    return re.sub(r"^class-([\d-]{10})-(\d\d)(\d\d)", r"\1 \2:\3", path.stem)


def _classes(store: LecturerStore) -> dict[str, str]:
    paths = dict.fromkeys([*class_files(store.room.folder), store.room.book.path])
    return {_class_title(path): path.name for path in paths} | {_NEW_CLASS: _NEW_CLASS}


def _choose_class(store: LecturerStore, name: str) -> None:
    known = {path.name: path for path in class_files(store.room.folder)}
    if name not in (*known, _NEW_CLASS):
        raise InputError(f"{name} is no longer in {store.room.folder}.")
    store.open_class(known.get(name))


def _show_tally(store: LecturerStore, shown: bool) -> None:
    store.tally_shown = shown
    store.class_shown = False


def _show_class(store: LecturerStore, shown: bool) -> None:
    store.class_shown = shown
    store.tally_shown = False


def _may_vote_again(store: LecturerStore) -> bool:
    ballot = store.ballot
    return bool(store.step.predict and ballot and store.vote == 1 and store.room.book.to(ballot, 1))


CONTROLS.update(
    {
        "class.follow": Control(
            "toggle",
            lambda store: "Let them go" if store.is_leading else "Follow me",
            lambda store: store.is_leading,
            LecturerStore.lead,
        ),
        "class.tally": Control(
            "toggle",
            lambda store: "Hide answers" if store.tally_shown else "Show answers",
            lambda store: store.tally_shown,
            _show_tally,
            shown=lambda store: store.ballot or store.step.question,
        ),
        "class.again": Control("button", "Second vote", put=lambda store, _: store.vote_again(), shown=_may_vote_again),
        "class.reveal": Control(
            "button",
            "Reveal",
            put=lambda store, _: store.reveal(),
            shown=lambda store: store.ballot and not (store.revealed or store.reveal_is_due),
            primary=True,
        ),
        "class.round": Control(
            "button",
            lambda store: "Another round" if store.lesson.blind and store.is_leading else "Start a round",
            put=lambda store, _: store.start_round(),
            shown=lambda store: store.lesson.blind or store.class_shown,
        ),
        "class.page": Control("toggle", "The class", lambda store: store.class_shown, _show_class),
        "class.status": Control("words", "", _status),
        "class.which": Control("choice", "Class of", lambda store: store.room.book.path.name, _choose_class, _classes),
        "class.names": Control(
            "switch",
            "Ask for names",
            lambda store: store.room.book.names_wanted,
            lambda store, wanted: store.room.book.want_names(wanted),
            help="Answers that were given before stay anonymous.",
        ),
        "class.csv": Control(
            "download",
            "Save all answers as CSV",
            lambda store: store.room.book.as_csv(),
            choices=lambda store: f"{store.room.book.path.stem}.csv",
        ),
        "class.files": Control("drop", "Read students' files", lambda _: ""),
        "class.receipt": Control("words", "", lambda store: markup.paragraphs(store.receipt)),
    }
)
