"""What one file says about one detector, and the allowance that all files of a search share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.limits import MAX_STRAIN_SAMPLES

_DOUBLE_PRECISION_UP_TO = 1 << 24
"""Longer series are held in single precision, whose rounding is still a hundredth of any detector's noise."""


@dataclass(eq=False)
class Piece:
    """Samples, with whatever the file tells of them."""

    samples: Real
    sample_rate: float | None = None
    start: float | None = None
    detector: str | None = None
    notes: list[str] = field(default_factory=list)

    def blank(self, bad_seconds: Real, first_second: float) -> None:
        """Set to NaN the seconds that a quality flag, sampled once a second, marks as bad."""
        assert self.sample_rate is not None
        assert self.start is not None
        for second in np.flatnonzero(bad_seconds) + (first_second - self.start):
            first, last = (max(0, round(edge * self.sample_rate)) for edge in (second, second + 1))
            self.samples[first:last] = np.nan


@dataclass(eq=False)
class Intake:
    """Counts samples against the limit before they are read, and passes on the progress through one file."""

    progress: Callable[[float], None]
    samples: int = 0

    def admit(self, count: int, name: str) -> type[np.floating]:
        """The precision in which to hold ``count`` more samples."""
        self.samples += count
        if self.samples > MAX_STRAIN_SAMPLES:
            raise InputError(
                f"With {name}, the strain has {self.samples:,} samples, above the limit of {MAX_STRAIN_SAMPLES:,}. "
                "Give fewer or shorter files, or those at 4 kHz."
            )
        return np.float64 if count <= _DOUBLE_PRECISION_UP_TO else np.float32
