"""Controls that move through lessons and take answers."""

import re
from typing import Any

from explorer.dashboard.controls import CONTROLS, Control
from explorer.dashboard.controls.sources import given
from explorer.dashboard.lessons.quantities import QUANTITIES
from explorer.dashboard.lessons.state import LessonStore
from explorer.dashboard.pages import PAGES
from explorer.data import link
from explorer.errors import InputError
from explorer.plots import markup
from explorer.studies.teaching.challenge import ANSWERS


def _typed(store: LessonStore, text: str) -> None:
    number = re.match(r"\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text.replace(",", ".").replace("−", "-"), re.I)
    if text and not number:
        raise InputError(f"The answer is a number, not {text!r:.30}.")
    if number:
        store.answer(float(number[0]))


def _choices(store: LessonStore) -> list[str]:
    if store.lesson.blind:
        return list(ANSWERS)
    choices = QUANTITIES[store.step.answer].choices if store.step.question else None
    return list(choices(store)) if choices else []


def _choice(index: int) -> Control:
    def put(store: LessonStore, _: Any) -> None:
        (store.commit if store.lesson.blind else store.answer)(_choices(store)[index])

    def shown(store: LessonStore) -> bool:
        return index < len(_choices(store)) and not (store.lesson.blind and store.reply)

    return Control("button", lambda store: _choices(store)[index], put=put, shown=shown)


def _numeric(store: LessonStore) -> bool:
    return bool(store.step.question) and not _choices(store)


def _unit(store: LessonStore) -> str:
    unit = QUANTITIES[store.step.answer].unit
    return f"Answer{f' in {unit}' if unit else ''}, then Enter"


def _data_label(store: LessonStore) -> str:
    if store.strains:
        return markup.paragraphs([f"Real data of {store.lesson.event}, from GWOSC (CC BY 4.0)."], "good")
    return markup.paragraphs([f"Simulated stand-in: these are not the real data of {store.lesson.event}."], "warning")


def _workbench_link(store: LessonStore) -> str:
    first = store.step.plots[0].split()[0].partition(":")[0]
    homes = [
        (page, tab.name)
        for page, tabs in PAGES.items()
        for tab in tabs
        if re.search(rf"(^| ){first}\b(?!-)", " ".join(tab.rows))
    ]
    view = store.view.changed() | dict(zip(("page", "tab"), homes[0] if homes else (), strict=False))
    view |= {"event": store.lesson.event} if store.strains else {}
    scenario = store.hidden.scenario if store.lesson.blind and store.hidden else store.scenario
    return (
        f'<a href="workbench?link={link.pack(scenario, view)}&amp;theme={store.theme}" target="_blank">Open in '
        "workbench</a>"
    )


def _reseed(store: LessonStore, seed: float) -> None:
    if not 0 <= given(seed) <= 10**9:
        raise InputError("The seed is a whole number from 0 to 1,000,000,000.")
    store.seed = int(seed)
    store.go(store.name_of_lesson, store.step_index)


CONTROLS.update({f"lesson.choice{index}": _choice(index) for index in range(10)})
CONTROLS.update(
    {
        "lesson": Control(
            "choice",
            "",
            lambda store: store.name_of_lesson,
            lambda store, name: store.go(name, 0),
            lambda store: {
                f"{number}. {lesson.title}": name for number, (name, lesson) in enumerate(store.lessons.items(), 1)
            },
        ),
        "lesson.back": Control(
            "button", "← Back", put=lambda store, _: store.move(-1), shown=lambda store: store.neighbour(-1)
        ),
        "lesson.next": Control(
            "button", "Next →", put=lambda store, _: store.move(1), shown=lambda store: store.neighbour(1), primary=True
        ),
        "lesson.presenter": Control(
            "toggle", "Presenter", lambda store: store.presenter, lambda store, on: setattr(store, "presenter", on)
        ),
        "lesson.typed": Control("text", _unit, lambda _: "", _typed, shown=_numeric),
        "lesson.reveal": Control("button", "Show me", put=lambda store, _: store.answer(None), shown=_numeric),
        "lesson.data": Control("words", "", _data_label, shown=lambda store: store.lesson.event),
        "lesson.download": Control(
            "button",
            "Download the real data",
            put=lambda store, _: store.fetch_event(download=True),
            shown=lambda store: store.lesson.event and not store.strains,
        ),
        "lesson.workbench": Control(
            "words", "", _workbench_link, shown=lambda store: store.reply or not store.lesson.blind
        ),
        "challenge.seed": Control("number", "Seed", lambda store: store.seed, _reseed),
        "challenge.next": Control("button", "Another", put=lambda store, _: _reseed(store, store.seed + 1)),
    }
)
ANSWERING = ("lesson.typed lesson.reveal", " ".join(f"lesson.choice{index}" for index in range(10)))
