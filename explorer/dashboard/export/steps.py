"""What the exported page holds of one step: its words, its prediction and its frames."""

from typing import Any

from explorer.dashboard.apps.lessons import wording
from explorer.dashboard.apps.lessons.files import Lesson, Prediction, Step
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.solutions import solution_of
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.export.exploring import Explorer, is_stored
from explorer.dashboard.export.frames import (
    Recorder,
    Recordings,
    drawn_figure,
    frame_of,
    is_storable,
    replay_of,
)
from explorer.dashboard.export.shelf import Shelf
from explorer.dashboard.widgets.figures import names_in
from explorer.data.scenario_file import OPENING_EXAMPLE, load_scenario
from explorer.plots import tapping
from explorer.plots.drawing.chart import Chart
from explorer.studies.teaching.typed_numbers import unit_factors

_TYPED = "\ue001"
"""Stands for what the student types, which ``asking.js`` puts in."""


def _units(quantity: str) -> dict[str, Any]:
    unit = QUANTITIES[quantity].unit
    return {"unit": unit, "factors": unit_factors(unit)}


def _prediction(store: Recorder, shelf: Shelf, prediction: Prediction) -> dict[str, Any]:
    """From a store that has not yet revealed the step."""
    assert store.ballot is not None
    solution = solution_of(store).result()
    stored = {
        "text": wording.text(store),
        "question": store.ballot.question,
        "asked": wording.asked(f"Predict: {prediction.question}"),
        "rows": store.plots,
        "replay": replay_of(store, shelf),
        "frame": frame_of(store, shelf),
        "skipped": wording.outcome(prediction, solution, None),
    }
    if choices := store.ballot_choices():
        listed = [
            {
                "text": choice,
                "label": wording.label(prediction, choice),
                "right": (right := choice == solution.choice),
                "outcome": wording.outcome(prediction, solution, choice, right),
            }
            for choice in choices
        ]
        return stored | {"choices": listed, "stacked": bool(prediction.choices)}
    stored["outcomes"] = [wording.outcome(prediction, solution, _TYPED, right) for right in (False, True)]
    if not (prediction.tap and solution.target):
        return stored | {"number": {"value": solution.number, "margin": solution.margin} | _units(prediction.answer)}
    ring = tapping.with_own_tap(Chart("", "", "", []), 0.0, 0.0)
    target = {"places": solution.target.places.round(6).tolist(), "within": solution.target.within}
    return stored | {"tap": target | {"figure": prediction.tap.figure, "ring": shelf.chart(ring)["layers"][0]}}


def _question(store: Recorder) -> dict[str, Any] | None:
    step = store.step
    if not step.question:
        return None
    return _units(step.answer) | {
        "question": store.poll_on("question", step.question).question,
        "asked": wording.asked(step.question),
        "hint": wording.hint(step),
    }


def _lacking(store: Recorder, controls: list[str]) -> list[str]:
    figures = [name for name in names_in(store.plots) if not is_storable(drawn_figure(store, store.figure(name)))]
    names = figures + [name for name in controls if not is_stored(name)]
    sentences = [f"{', '.join(names)} will need the full program, and the page says so."] if names else []
    if store.lesson.event and not store.strains and not store.step_index:
        sentences.append(f"the data of {store.lesson.event} are not on this machine, so a simulation stands in.")
    return sentences


def step_block(store: Recorder, name: str, index: int, most_frames: int, most_bytes: float) -> tuple[bytes, list[str]]:
    """The compressed step, and sentences on what it lacks."""
    shelf = Shelf()
    store.patiently(lambda: store.go(name, index))
    store.finish_jobs()
    step = store.step
    prediction = step.predict and _prediction(store, shelf, step.predict)
    if prediction:
        store.patiently(store.reveal)
        store.finish_jobs()
    controls = " ".join(step.controls).split()
    lacking = _lacking(store, controls)
    stored = {
        "text": wording.text(store),
        "rows": step.plots,
        "controlRows": [row.split() for row in step.controls],
        "controls": {name: {"kind": CONTROLS[name].kind, "stored": is_stored(name)} for name in controls},
        "dataLabel": store.data_label(),
        "dataWords": CONTROLS["lesson.data"].get(store) if store.lesson.event else "",
        "prediction": prediction,
        "question": _question(store),
        "explanation": wording.html(step.explanation),
        "replay": replay_of(store, shelf),
    }
    explorer = Explorer(store, shelf, most_frames, most_bytes)
    return shelf.block(stored | {"frames": explorer.frames, "grids": explorer.grids}), lacking


def opening_scene() -> bytes:
    """As a step with one figure and no words."""
    step = Step(title="", text="", plots=("scene",))
    store = Recorder({"": Lesson(title="", scenario=load_scenario(OPENING_EXAMPLE), steps=(step,))}, Recordings())
    shelf = Shelf()
    frames = [frame_of(store, shelf)]
    stored = {"text": "", "rows": step.plots, "controlRows": [], "controls": {}, "dataLabel": store.data_label()}
    return shelf.block(stored | {"frames": frames, "grids": {}, "replay": []})
