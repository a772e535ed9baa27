"""The arithmetic that a student may type as an answer, such as ``√3``, ``1/2``, ``2π`` or ``3×10^7``.

It is read by this grammar, in floating point, and never run as code. ``assets/scripts/offline/numbers.js`` follows it.
"""

import math
import re

from explorer.errors import InputError

LONGEST = 100
"""Characters, which also bounds the depth of brackets."""
DIGITS = r"[.,]?\d(?:[\d.,']|\ (?=\d))*"
_NUMBER = rf"({DIGITS})(?: *e *([-+]?\d{{1,3}}))?"
_PI = r"π|pi(?![a-z])"
_ROOT = r"√|sqrt"
_TIMES = rf"[*×·x](?= *(?:[-+(.,\d]|{_PI}|{_ROOT}))"
_SIDE_BY_SIDE = rf"(?=\(|{_PI}|{_ROOT})"


def decimals(digits: str) -> list[str]:
    """Each plain decimal that a run of digits and separators may mean, with the decimal point's reading first."""
    values: list[str] = []
    for point, groupers in ((".", ", '"), (",", ". '")):
        # Thousands are grouped in threes, with one mark throughout and no zero in front.
        whole = rf"\d*|[1-9]\d{{0,2}}(?P<mark>[{groupers}])\d{{3}}(?:(?P=mark)\d{{3}})*"
        if match := re.fullmatch(rf"(?P<whole>{whole})(?:[{point}](?P<fraction>\d*))?", digits):
            values.append(f"0{re.sub('[^0-9]', '', match['whole'])}.{match['fraction'] or 0}")
    # One point with no other mark is a decimal point, as on the rest of the page.
    return values[:1] if re.fullmatch(r"\d*\.\d*", digits) else list(dict.fromkeys(values))


class _Reader:
    """Raises ``ValueError`` or ``ArithmeticError`` for what has no value. ``reading`` picks among the ``decimals``."""

    def __init__(self, text: str, reading: int) -> None:
        self.rest = text
        self._reading = reading

    def _take(self, pattern: str) -> re.Match[str] | None:
        if match := re.match(f" *(?:{pattern})", self.rest, re.IGNORECASE | re.ASCII):
            self.rest = self.rest[match.end() :]
        return match

    def sum(self) -> float:
        value = self._product()
        while self._take("(?=[-+])"):
            value += self._product()
        return value

    def _product(self) -> float:
        value = self._signed()
        divided = False
        while True:
            if self._take("[/÷]"):
                value /= self._signed()
                divided = True
            elif self._take(_TIMES):
                value *= self._signed()
                divided = False
            elif not self._take(_SIDE_BY_SIDE):
                return value
            elif divided:
                raise InputError("Use brackets to show what you divide by, as in 1/(2π) or (1/2)π.")
            else:
                value *= self._power()

    def _signed(self) -> float:
        sign = self._take("([-+])")
        return -self._power() if sign and sign[1] == "-" else self._power()

    def _power(self) -> float:
        base = self._atom()
        return math.pow(base, self._signed()) if self._take(r"\^|\*\*") else base

    def _atom(self) -> float:
        if self._take(_PI):
            return math.pi
        if self._take(_ROOT):
            return math.sqrt(self._atom())
        if self._take(r"\("):
            value = self.sum()
            if self._take(r"\)"):
                return value
        elif (number := self._take(_NUMBER)) and (meant := decimals(number[1])):
            return float(f"{meant[self._reading]}e{number[2] or 0}")
        raise ValueError


def evaluate(text: str) -> tuple[list[float], str]:
    """The values that the expression at the start of a text may have, and the rest. None, if it has no finite one.

    >>> evaluate("sqrt(9)/2 s"), evaluate("2 × 1,250"), evaluate("1/0")
    (([1.5], 's'), ([2500.0, 2.5], ''), ([], ''))
    """
    if len(text) > LONGEST:
        raise InputError(f"An answer has at most {LONGEST} characters.")
    if re.match(rf"{DIGITS} *- *{DIGITS}[^\d^*/×·]*$", text):
        raise InputError("Give one number, not a range.")
    readers = [_Reader(text, 0), _Reader(text, -1)]
    try:
        values = [reader.sum() for reader in readers]
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        return [], ""
    return list(dict.fromkeys(filter(math.isfinite, values))), readers[0].rest.strip()
