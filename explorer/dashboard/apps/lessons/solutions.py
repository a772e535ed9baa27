"""The right answer to a prediction. It is worked out in the background, once, on a store that no visitor can touch."""

import threading
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from explorer.arrays import Real
from explorer.dashboard.apps.lessons.files import Lesson, Prediction
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.steps import StepStore
from explorer.dashboard.widgets.figures import FIGURES, NothingToShow
from explorer.errors import InputError
from explorer.plots.drawing.chart import Chart
from explorer.plots.tapping import Target, target_of

_TAP_REACH = 0.05
"""Of a plot's width: about a fingertip on a phone."""
_MOST_KEPT = 64


@dataclass(frozen=True, eq=False)
class Solution:
    """A ``choice``; or a ``number`` and its ``margin``; or the ``target`` of a tap."""

    choice: str = ""
    number: float | None = None
    margin: float = 0.0
    target: Target | None = None

    def accepts(self, given: str, place: Real | tuple[float, ...]) -> bool:
        """``place`` is a tap's x and y, or the values that a typed number may have."""
        if self.target:
            return self.target.is_hit(*place)
        if self.number is None:
            return given == self.choice
        return bool(np.any(np.abs(np.subtract(place, self.number)) <= self.margin))


def solution_on(store: StepStore, prediction: Prediction) -> Solution:
    """From a store that shows the step just as it is revealed."""
    if prediction.choices:
        return Solution(next(choice.text for choice in prediction.choices if choice.right))
    if tap := prediction.tap:
        drawn = store.patiently(lambda: FIGURES[tap.figure].draw(store))
        if not isinstance(drawn, Chart):
            raise InputError(f"The lesson asks for a tap on {tap.figure}, which is not a plot or a map.")
        return Solution(target=target_of(drawn, tap.layer, tap.at, prediction.within or _TAP_REACH))
    quantity = QUANTITIES[prediction.answer]
    truth = store.patiently(lambda: quantity.value(store))
    if quantity.choices:
        return Solution(truth)
    return Solution(number=float(truth), margin=prediction.within or quantity.margin(truth))


def _solve(lesson: Lesson, prediction: Prediction, solution: Future[Solution]) -> None:
    store = StepStore({"step": lesson})
    try:
        store.go("step", 0)
        store.finish_jobs()
        store.patiently(store.reveal)
        store.finish_jobs()
        solution.set_result(solution_on(store, prediction))
    except NothingToShow as reason:
        solution.set_exception(InputError(f"This prediction has no answer. {reason}"))
    except Exception as error:
        solution.set_exception(error)
    finally:
        store.close()


_SOLUTIONS: dict[tuple[object, ...], Future[Solution]] = {}


def solution_of(store: StepStore, retry: bool = False) -> Future[Solution]:
    """Of the prediction in the store's present step. With ``retry``, one that has failed is tried again."""
    lesson = store.lesson
    prediction = store.step.predict
    assert prediction is not None
    key = (lesson.scenario, lesson.event, bool(lesson.event and store.strains), store.step.model_dump_json())
    known = _SOLUTIONS.get(key)
    if known is None or (retry and known.done() and known.exception()):
        solution = _SOLUTIONS[key] = Future()
        if prediction.choices:
            solution.set_result(solution_on(store, prediction))
        else:
            arguments = (lesson.model_copy(update={"steps": (store.step,)}), prediction, solution)
            threading.Thread(target=_solve, args=arguments, name="chirp-explorer-solution", daemon=True).start()
        if len(_SOLUTIONS) > _MOST_KEPT:
            del _SOLUTIONS[next(iter(_SOLUTIONS))]
    return _SOLUTIONS[key]
