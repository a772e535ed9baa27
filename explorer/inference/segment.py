"""What another code needs besides the strain to set up an estimate's likelihood."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from explorer.arrays import Real
from explorer.inference.excerpt import Excerpt

_LONGEST_TRANSFORM = 16
"""Seconds whose inverse is the finest step of the spectra, which are measured from shorter pieces."""


@dataclass(frozen=True, eq=False)
class AnalysedSegment:
    """Whole seconds that hold an excerpt, with each detector's band and noise."""

    detectors: tuple[str, ...]
    start: float
    """GPS. It may lie before the first sample."""
    duration: float
    sample_rate: float
    bands: Real
    """Shape (M, 2): from and to, in Hz."""
    frequencies: Real
    psds: Real
    """Shape (M, frequencies), in 1/Hz. Outside a detector's band, its last value is repeated."""
    is_plain: bool
    """False if gates, gaps or a change of the noise entered the likelihood, which spectra alone do not describe."""

    @classmethod
    def of(cls, excerpt: Excerpt) -> "AnalysedSegment":
        data = excerpt.data
        end = ceil((excerpt.first + excerpt.size) / data.sample_rate - 0.5)
        duration = ceil(excerpt.size / data.sample_rate)
        low, high = excerpt.frequencies[[0, -1]]
        bands = np.array([(max(each.f_low, low), min(each.f_high, high)) for each in excerpt.network])
        step = 1 / min(duration, _LONGEST_TRANSFORM)
        f = step * np.arange(int(low / step), ceil(high / step) + 1)
        weights = [data.whiteners[row].weight(np.clip(f, *band)) for row, band in zip(excerpt.rows, bands, strict=True)]
        psds = np.maximum(weights, 1e-30) ** -2.0
        is_plain = all(map(excerpt.is_plain, range(len(bands))))
        start, seconds, rate = map(float, (data.epoch + end - duration, duration, data.sample_rate))
        return cls(excerpt.network.names, start, seconds, rate, bands, f, psds, is_plain)
