"""Helpers for generators that yield progress and return a result."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

Step = TypeVar("Step")
Report = TypeVar("Report")
Result = TypeVar("Result")


def relay(
    steps: Generator[Step, None, Result], report: Callable[[Step], Report | None]
) -> Generator[Report, None, Result]:
    """Pass on each step in another form, leaving out those that ``report`` turns into None."""
    try:
        while True:
            if (message := report(next(steps))) is not None:
                yield message
    except StopIteration as finished:
        return finished.value
    finally:
        steps.close()


def finish(steps: Generator[Any, None, Result]) -> Result:
    """Run to the end, and return the result."""
    try:
        while True:
            next(steps)
    except StopIteration as finished:
        return finished.value


def always(message: Report) -> Callable[[Any], Report]:
    """A ``report`` that gives the same message for every step."""
    return lambda _: message
