"""Numbers as text."""

import numpy as np

Table = tuple[list[str], list[list[str]]]


def number(value: float | None, form: str = ".3g") -> str:
    """A dash for what cannot be measured."""
    return "–" if value is None or not np.isfinite(value) else format(value, form)


def seconds_text(seconds: float) -> str:
    for limit, unit, size in ((90, "s", 1), (5400, "min", 60), (2e5, "h", 3600)):
        if seconds < limit:
            return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"
    return f"{seconds / 86_400:.0f} days"
