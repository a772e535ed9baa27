"""Numbers as people type them: with a decimal comma, grouped thousands, a power of ten or a unit."""

import math
import re
from contextlib import suppress
from typing import Any

from explorer.errors import InputError
from explorer.studies.teaching.arithmetic import decimals, evaluate

_PLAIN = str.maketrans("−–⁻⁰¹²³⁴⁵⁶⁷⁸⁹\u00a0\u202f\u2009’", "---0123456789   '")
_SUPERSCRIPT = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)\ ?
    (?P<digits>[.,]?\d(?:[\d.,']|\ (?=\d))*)
    (?:\ *(?:e|[x×*·]\ *10\ *(?:\^|\*\*))\ *\(?(?P<exponent>[-+]?\d{1,3})\)?)?
    \ *(?P<rest>.*)""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_UNIT_WORDS = {
    "°": "deg", "º": "deg", "sec": "s", "msec": "ms", "metre": "m", "kilometre": "km", "per cent": "%", "pct": "%",
    "m☉": "solMass", "m⊙": "solMass", "msun": "solMass", "m_sun": "solMass", "solar mass": "solMass",
    "solar masses": "solMass", "sun": "solMass", "times": "", "x": "", "×": "", "σ": "", "hz": "Hz", "mpc": "Mpc",
}  # fmt: skip
"""Spellings that Astropy lacks, in lower case."""
_USUAL_UNITS = (
    "s ms us µs μs ns second millisecond microsecond min minute h hour m km Mm cm mm meter kilometer pc kpc Mpc Gpc "
    "deg degree rad radian arcmin % percent kg g solMass Hz kHz"
)


def _plain(text: str) -> str:
    return _SUPERSCRIPT.sub(lambda power: f"^{power[0]}", text.strip()).translate(_PLAIN).lstrip("=≈~ ")


def readings(text: str) -> tuple[list[float], str]:
    """The values that the number at the start of a text may have, and the rest of the text.

    >>> readings("12,5"), readings("3 000 km"), readings("1,250")
    (([12.5], ''), ([3000.0], 'km'), ([1250.0, 1.25], ''))
    """
    match = _NUMBER.fullmatch(re.sub(r"^10 *\^", "1×10^", _plain(text)))
    values = []
    if match:
        values = [float(f"{match['sign']}{digits}e{match['exponent'] or 0}") for digits in decimals(match["digits"])]
    if not match or not values or not all(map(math.isfinite, values)):
        raise InputError(f"{text!r:.30} is not a number.")
    return values, match["rest"]


def read_number(text: str) -> float | None:
    """The number in a field, or None if it is blank. One that could be read in two ways is refused."""
    if not text.strip():
        return None
    values, rest = readings(text)
    if rest:
        raise InputError(f"{text!r:.30} is not a plain number. The field's label gives its unit.")
    if len(values) > 1:
        raise InputError(f"{text!r:.30} could mean {values[0]:g} or {values[1]:g}. Type the one that you mean.")
    return values[0]


def _unit(words: str) -> Any:
    """The Astropy unit that is meant by a symbol or a word, singular or plural."""
    from astropy import units

    lower = words.lower().rstrip(".")
    singular = lower.removesuffix("s") if len(lower) > len("ms") else lower
    for spelling in (_UNIT_WORDS.get(lower, words), _UNIT_WORDS.get(singular, singular)):
        with suppress(ValueError, TypeError):
            if isinstance(unit := units.Unit(spelling), units.UnitBase):  # and not a logarithm, or a list
                return unit
    raise InputError(f"{words!r:.30} is not a known unit.")


def read_quantity(text: str, unit: str) -> list[float]:
    """The values in ``unit`` that a number or some ``arithmetic`` may mean. A bare one is in that unit already.

    >>> read_quantity("550 ms", "s"), read_quantity("3e6 m", "km"), read_quantity("62 %", "")
    ([0.55], [3000.0], [0.62])
    """
    values, words = evaluate(_plain(text))
    if not values or re.search(r"\d", words):  # Astropy would work out any power that it was given
        raise InputError(f"{text!r:.30} is not a number.")
    if not words or words == unit:
        return values
    given = _unit(words)
    wanted = _unit(unit)
    try:
        values = [float(given.to(wanted, 1.0)) * value for value in values]
    except ValueError:
        expected = f"in {unit}, or another unit of that kind" if unit else "a pure number"
        raise InputError(f"The answer is {expected}, not in {words:.30}.") from None
    if not all(map(math.isfinite, values)):
        raise InputError(f"{text!r:.30} is too large.")
    return values


def unit_factors(unit: str) -> dict[str, float]:
    """The usual spellings of units of this kind, each with its size in ``unit``, for a page that has no Astropy."""
    factors = {}
    for spelling in (unit, *_USUAL_UNITS.split(), *_UNIT_WORDS):
        with suppress(InputError):
            factors[spelling] = read_quantity(f"1 {spelling}", unit)[0]
    return factors
