"""Marking a student's answers to one question: a hint for the first miss, and the answer for the second."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from explorer.dashboard.apps.lessons.quantities import Quantity
from explorer.errors import InputError
from explorer.studies.teaching.typed_numbers import read_quantity

_PERCENT = 100


@dataclass
class Attempts:
    """What has passed between the student and one question."""

    typed: str = ""
    """The last answer, exactly as it was typed."""
    verdict: str = ""
    """On that answer, as HTML."""
    settings: Any = None
    """What was on the screen at the verdict, which holds only for those settings."""
    hinted: bool = False
    explained: bool = False
    misses: list[tuple[str, Any]] = field(default_factory=list)
    """Each wrong answer with the right one at the time. Sending the same again is no second miss."""

    def mark(self, given: str, quantity: Quantity, truth: Any) -> bool | None:
        """Whether a choice, or a number as typed, is right. None if it could not be read."""
        self.typed = given
        try:
            values = [] if quantity.choices else read_quantity(given, quantity.unit)
        except InputError as error:  # a slip of the keyboard or of the unit costs no try
            self._say(str(error), "warning")
            return None
        if given == truth or any(quantity.accepts(value, truth) for value in values):
            self._say(f"Right. {truth_words(quantity, truth)}", "good")
            self.explained = True
            return True
        if (given, truth) not in self.misses:
            self.misses.append((given, truth))
        if len(self.misses) > 1 or self.explained:
            self._say(f"Not quite. {truth_words(quantity, truth)}", "warning")
            self.explained = True
        else:
            self._say(f"Not quite. {_direction(values, quantity, truth)}Try again.", "warning")
            self.hinted = True
        return False

    def reveal(self, quantity: Quantity, truth: Any) -> None:
        self._say(truth_words(quantity, truth), "")
        self.explained = True

    def _say(self, words: str, kind: str) -> None:
        self.verdict = f'<p class="{kind}">{escape(words)}</p>'


def with_unit(value: float, unit: str) -> str:
    return f"{float(f'{value:.3g}'):,g}{'' if unit in ('', '°') else ' '}{unit}".replace(",", "\u202f")


def truth_words(quantity: Quantity, truth: Any) -> str:
    return f"With these settings it is {truth if quantity.choices else with_unit(truth, quantity.unit)}."


def meant(values: Sequence[float], truth: float) -> float:
    """Of the readings of a number such as 1,732, the one by which it is marked."""
    return min(values, key=lambda value: abs(value - truth))


def _direction(values: list[float], quantity: Quantity, truth: Any) -> str:
    """How a wrong number was read, and which way it is off."""
    if not values:
        return ""
    value = meant(values, truth)
    if quantity.unit == "%" and quantity.accepts(_PERCENT * value, truth):
        return "That looks like a fraction, and the question asks for a percentage. "
    if truth and quantity.accepts(-value, truth):
        return "Check the sign. "
    return f"{with_unit(value, quantity.unit)} is too {'high' if value > truth else 'low'}. "
