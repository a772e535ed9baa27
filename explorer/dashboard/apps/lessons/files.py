"""Lessons as TOML files: those that ship, and a lecturer's own."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from explorer.dashboard import settings
from explorer.dashboard.apps.lessons.answers import LONGEST_CHOICE
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.widgets.figures import FIGURES, names_in
from explorer.data.scenario_file import parse_toml
from explorer.data.text import read_text
from explorer.errors import InputError
from explorer.physics.waveforms import BUILT_IN
from explorer.resources import asset
from explorer.scenario import Scenario
from explorer.scenario.model import Model

FORMAT = 1
CHOICE_LETTERS = "ABCDEF"
LECTURERS_OWN = "class."
"""Begins the names of the figures and controls of the lecturer's view, which no lesson may use."""


def _known(kind: str, names: list[str], registered: dict[str, Any]) -> None:
    known = [name for name in registered if not name.startswith(LECTURERS_OWN)]
    for name in names:
        if name not in known:
            raise ValueError(f"unknown {kind} {name!r:.40}. There are: {', '.join(sorted(known))}")


@cache
def has_lal() -> bool:
    return find_spec("lalsimulation") is not None


def _built_in(waveform: str) -> str:
    return waveform if waveform in BUILT_IN else "taylorf2"


def usable_value(control: str, value: Any) -> Any:
    """A lesson's value for a control. Where LAL is not installed, TaylorF2 stands in for its waveforms."""
    return _built_in(value) if control.endswith(".waveform") and value and not has_lal() else value


class Choice(Model):
    """One answer that a prediction offers."""

    text: str = Field(min_length=1, max_length=LONGEST_CHOICE, description="Plain text.")
    right: bool = False
    why: str = Field("", description="Why it is right, or where it goes wrong.")


class Tap(Model):
    """A prediction of where something will be, in a figure from which it has been taken out."""

    figure: str
    layer: str = Field(description="The name of what is taken out, as in the figure's legend.")
    at: Literal["anywhere", "highest", "lowest"] = "anywhere"
    hide: tuple[str, ...] = Field((), description="Further layers that would give it away.")


class Prediction(Model):
    """What a step asks before it shows its figures and controls."""

    question: str = Field(min_length=1)
    text: str = Field("", description="Stands in for the step's text, if that gives the answer away.")
    plots: tuple[str, ...] = Field((), description="Rows of figures to reason from.")
    then: dict[str, Any] = Field({}, description="Values of controls, applied in order as the step is revealed.")
    choices: tuple[Choice, ...] = Field((), max_length=len(CHOICE_LETTERS))
    answer: str = Field("", description="The name of a quantity.")
    tap: Tap | None = None
    within: float | None = Field(None, gt=0, description="In the quantity's unit, or as a part of the plot's width.")
    explanation: str = ""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(map(bool, (self.choices, self.answer, self.tap))) != 1:
            raise ValueError("give exactly one of choices, answer and tap")
        if self.choices and (len(self.choices) < 2 or sum(choice.right for choice in self.choices) != 1):
            raise ValueError("give at least two choices, and right = true to exactly one of them")
        if len({choice.text for choice in self.choices}) < len(self.choices):
            raise ValueError("two choices have the same text")
        if self.tap and self.tap.figure not in names_in(self.rows):
            raise ValueError(f"plots must hold the figure {self.tap.figure!r:.40} that is to be tapped")
        _known("figure", names_in(self.plots) + ([self.tap.figure] if self.tap else []), FIGURES)
        _known("control", list(self.then), CONTROLS)
        _known("answer", [self.answer] if self.answer else [], QUANTITIES)
        return self

    @property
    def rows(self) -> tuple[str, ...]:
        """Of the figures that are shown meanwhile."""
        return self.plots or (self.tap.figure if self.tap else "predict-first",)


class Step(Model):
    """One screen of a lesson."""

    title: str
    text: str = Field(description="Markdown, with formulas between dollar signs.")
    plots: tuple[str, ...] = Field(min_length=1, description="Rows of figures.")
    controls: tuple[str, ...] = Field((), description="Rows of controls.")
    scenario: dict[str, Any] = Field({}, description="Changes to the lesson's scenario, for this step alone.")
    set: dict[str, Any] = Field({}, description="Values of controls, applied in order to the lesson's scenario.")
    search: bool = Field(False, description="Run the search as the step opens, unless it has been run.")
    estimate: bool = Field(
        False, description="Measure the best candidate as the step opens, after a search if need be."
    )
    question: str = ""
    answer: str = Field("", description="The name of a quantity.")
    grades: bool = Field(True, description="Show candidates' grades. A blind lesson never does.")
    hint: str = Field("", description="Shown on request, and after the first wrong answer.")
    explanation: str = Field("", description="Shown once the student has answered.")
    predict: Prediction | None = None

    @model_validator(mode="after")
    def _names(self) -> Self:
        _known("figure", names_in(self.plots), FIGURES)
        _known("control", [*" ".join(self.controls).split(), *self.set], CONTROLS)
        _known("answer", [self.answer] if self.question else [], QUANTITIES)
        return self

    def scenario_from(self, lesson_scenario: Scenario) -> Scenario:
        """With the step's changes. Where LAL is not installed, as on Windows, TaylorF2 stands in for its waveforms."""
        scenario = lesson_scenario.replace(**self.scenario)
        if has_lal():
            return scenario
        sources = [source.replace(waveform=_built_in(source.waveform)) for source in scenario.injections]
        return scenario.replace(injections=sources, search={"waveform": _built_in(scenario.search.waveform)})


class Lesson(Model):
    """A scenario, and steps that each start from it afresh."""

    format: int = Field(FORMAT, ge=1)
    title: str
    scenario: Scenario
    event: str = Field("", description="Open data to use where they are at hand; the scenario stands in otherwise.")
    blind: bool = Field(False, description="A seed hides something in the scenario's noise.")
    needs_lal: bool = Field(False, description="Leave it out where TaylorF2 would stand in for LAL's waveforms.")
    steps: tuple[Step, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _scenarios(self) -> Self:
        for step in self.steps:
            step.scenario_from(self.scenario)
            if self.blind and step.predict:
                raise ValueError("a blind lesson asks its own question, so its steps take no predict")
        return self


def read_lesson(path: Path) -> Lesson:
    """A mistake in the file raises ``InputError``, which names it."""
    values = parse_toml(read_text(path), path.name)
    if isinstance(version := values.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{path.name} has format {version}, and this release reads up to {FORMAT}. Upgrade Chirp Explorer."
        )
    try:
        return Lesson.from_dict(values)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _lessons_in(folder: Path) -> dict[str, Lesson]:
    lessons = {path.stem: read_lesson(path) for path in sorted(folder.glob("*.toml"))}
    return {name: lesson for name, lesson in lessons.items() if has_lal() or not lesson.needs_lal}


@cache
def shipped_lessons() -> dict[str, Lesson]:
    return _lessons_in(asset("lessons"))


def all_lessons() -> dict[str, Lesson]:
    """By file name. A lecturer's are read anew for each visitor, so that edits show on a reload."""
    folder = settings.folder(settings.LESSONS)
    return shipped_lessons() | (_lessons_in(folder) if folder else {})
