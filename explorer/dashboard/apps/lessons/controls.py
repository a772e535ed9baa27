"""Controls that move through lessons and take answers."""

import re
from typing import Any

from explorer.dashboard.apps.lessons import wording
from explorer.dashboard.apps.lessons.files import has_lal
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.apps.lessons.student import StudentStore
from explorer.dashboard.controls import CONTROLS, Control
from explorer.dashboard.controls.sources import given
from explorer.dashboard.pages import PAGES
from explorer.data import link
from explorer.errors import InputError
from explorer.limits import MAX_DETECTORS
from explorer.plots import markup
from explorer.studies.teaching.challenge import LEVELS

_MOST_CHOICES = MAX_DETECTORS
_LARGEST_SEED = 10**9


def _on_ballot(store: LessonStore) -> bool:
    """The controls that take an answer are for the step's prediction or challenge, and not for its question."""
    return store.lesson.blind or store.predicting


def _takes_answer(store: LessonStore) -> bool:
    return store.may_vote if _on_ballot(store) else bool(store.step.question)


def _choices(store: LessonStore) -> list[str]:
    if _on_ballot(store):
        return store.ballot_choices()
    choices = store.quantity.choices if store.step.question else None
    return list(choices(store)) if choices else []


def _answer(store: LessonStore, given: str) -> None:
    if store.lesson.blind:
        store.commit(given)
    elif not store.predicting:
        store.answer(given)
    elif given.strip():
        store.predict(given)


def _choice(index: int) -> Control:
    return Control(
        "button",
        lambda store: wording.label(store.step.predict if store.predicting else None, _choices(store)[index]),
        put=lambda store, _: _answer(store, _choices(store)[index]),
        shown=lambda store: index < len(_choices(store)) and _takes_answer(store),
    )


def _is_tap(store: LessonStore) -> bool:
    return bool(store.predicting and store.step.predict and store.step.predict.tap)


def _numeric(store: LessonStore) -> bool:
    return bool(store.predicting or store.step.question) and not _choices(store) and not _is_tap(store)


def answer_controls(store: LessonStore) -> tuple[list[str], list[str]]:
    """Those that take the present step's answer: the row for a number, and else the buttons."""
    if _on_ballot(store) and not store.votes:
        return [], []
    if _numeric(store):
        return [f"lesson.typed lesson.{'skip' if store.predicting else 'reveal'}"], []
    return [], [*(f"lesson.choice{index}" for index in range(_MOST_CHOICES)), "lesson.send", "lesson.skip"]


def _typing_label(store: LessonStore) -> str:
    prediction = store.step.predict if store.predicting else None
    unit = QUANTITIES[prediction.answer if prediction else store.step.answer].unit
    return f"{'Prediction' if prediction else 'Answer'}{f' ({unit})' if unit else ''}, then Enter"


def _send_tap(store: LessonStore, _: Any) -> None:
    if store.draft is None:
        raise InputError("Tap the picture first, where you expect it.")
    store.predict("")


def _score(store: LessonStore) -> str:
    right = sum(bool(answer.right) for answer in store.judged)
    words = f"Score: {store.score}, with {right} right of {len(store.judged)}."
    if isinstance(store, StudentStore) and store.following and (label := store.book.labels().get(store.ids[0])):
        words += f" On the board you are {label}."
    return markup.paragraphs([words], "good")


def _in_class(store: LessonStore) -> bool:
    return isinstance(store, StudentStore)


def _class_words(store: StudentStore) -> str:
    """What becomes of a student's answers."""
    whose = "under the name that you give" if store.room.book.names_wanted else "without your name"
    kept = f"Your lecturer sees your answers, {whose}." if store.book is store.room.book else ""
    following = f"Following your lecturer: {store.lesson.title}" if store.following else ""
    return markup.paragraphs([following], "good") + markup.paragraphs([kept], "note")


def _is_free(store: LessonStore) -> bool:
    return not store.following


def _may_leave_for_workbench(store: LessonStore) -> bool:
    """It would show what is being asked."""
    return store.revealed or not _on_ballot(store)


def _data_label(store: LessonStore) -> str:
    event = store.lesson.event
    if store.strains:
        words = markup.paragraphs([f"Real data of {event}, from GWOSC (CC BY 4.0)."], "good")
    else:
        words = markup.paragraphs([f"Simulated stand-in: these are not the real data of {event}."], "warning")
    missing = "Without lalsuite there are no waveforms with a merger, so TaylorF2 is used in their place."
    return words + markup.paragraphs([] if has_lal() else [missing], "warning")


def _workbench_link(store: LessonStore) -> str:
    """To the present scenario, on the page that holds the step's first figure."""
    first = store.step.plots[0].split()[0].partition(":")[0]
    homes = [
        (page, tab.name)
        for page, tabs in PAGES.items()
        for tab in tabs
        if re.search(rf"(^| ){first}\b(?!-)", " ".join(tab.rows))
    ]
    view = store.view.changed() | dict(zip(("page", "tab"), homes[0] if homes else (), strict=False))
    scenario = store.scenario
    if store.lesson.blind and store.hidden:  # the workbench simulates it, with what was hidden in plain view
        scenario = store.hidden.scenario
        del view["files"]
    return (
        f'<a href="workbench?link={link.pack(scenario, view)}&amp;theme={store.theme}" target="_blank">Open in '
        "workbench</a>"
    )


def reseed(store: LessonStore, seed: float) -> None:
    if not 0 <= given(seed) <= _LARGEST_SEED or seed != int(seed):
        raise InputError("The seed is a whole number from 0 to 1,000,000,000.")
    store.seed = int(seed)
    store.go(store.name_of_lesson, store.step_index)


def _choose_level(store: LessonStore, level: int) -> None:
    store.level = level
    store.go(store.name_of_lesson, store.step_index)


CONTROLS.update({f"lesson.choice{index}": _choice(index) for index in range(_MOST_CHOICES)})
CONTROLS.update(
    {
        "lesson": Control(
            "choice",
            "Lesson",
            lambda store: store.name_of_lesson,
            lambda store, name: store.move_to(name, 0),
            lambda store: {
                f"{number}. {lesson.title}": name for number, (name, lesson) in enumerate(store.lessons.items(), 1)
            },
            shown=_is_free,
        ),
        "lesson.back": Control(
            "button",
            "← Back",
            put=lambda store, _: store.move(-1),
            shown=lambda store: _is_free(store) and store.neighbour(-1),
        ),
        "lesson.next": Control(
            "button",
            "Next →",
            put=lambda store, _: store.move(1),
            shown=lambda store: _is_free(store) and store.neighbour(1),
            primary=True,
        ),
        "lesson.presenter": Control(
            "toggle", "Presenter", lambda store: store.presenter, lambda store, on: setattr(store, "presenter", on)
        ),
        "lesson.typed": Control(
            "text",
            _typing_label,
            lambda store: store.attempts.typed,
            _answer,
            shown=lambda store: _numeric(store) and _takes_answer(store),
            primary=True,
        ),
        "lesson.reveal": Control(
            "button",
            lambda store: "Show me" if store.attempts.hinted or store.attempts.explained else "Hint",
            put=lambda store, _: store.help(),
            shown=lambda store: _numeric(store) and not store.predicting,
        ),
        "lesson.send": Control(
            "button",
            "That is my prediction",
            put=_send_tap,
            shown=lambda store: _is_tap(store) and store.may_vote,
            primary=True,
        ),
        "lesson.skip": Control(
            "button",
            "Skip, and show me",
            put=lambda store, _: store.reveal(),
            shown=lambda store: store.predicting and store.may_vote and _is_free(store),
        ),
        "lesson.class": Control("words", "", _class_words, shown=_in_class),
        "lesson.name": Control(
            "text",
            "Your name, then Enter",
            lambda store: store.given_name,
            StudentStore.give_name,
            shown=lambda store: _in_class(store) and store.room.book.names_wanted,
        ),
        "lesson.save": Control(
            "download",
            "Save my answers",
            lambda store: store.saved_answers(),
            choices=lambda _: "my-answers.json",
            shown=lambda store: store.votes and store.own_answers(),
        ),
        "lesson.data": Control("words", "", _data_label, shown=lambda store: store.lesson.event),
        "lesson.download": Control(
            "button",
            "Download the real data",
            put=lambda store, _: store.fetch_event(download=True),
            shown=lambda store: store.lesson.event and not store.strains and _is_free(store),
        ),
        "lesson.workbench": Control("words", "", _workbench_link, shown=_may_leave_for_workbench),
        "challenge.level": Control(
            "choice",
            "Level",
            lambda store: store.level,
            _choose_level,
            lambda _: {f"{number}. {level.title}": number for number, level in LEVELS.items()},
            shown=_is_free,
        ),
        "challenge.score": Control("words", "", _score, shown=lambda store: store.votes),
        "challenge.seed": Control(
            "number", "Seed", lambda store: store.seed, reseed, shown=lambda store: not store.in_round
        ),
        "challenge.next": Control(
            "button",
            "Another",
            put=lambda store, _: reseed(store, store.seed + 1),
            shown=lambda store: not store.in_round,
        ),
    }
)
