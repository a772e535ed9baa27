"""What a gap or a hole leaves of each frequency, where its edge lies close to a merger.

An inspiral passes each frequency at one time. A merger holds many at once, so there the waveform itself is cut.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Sensitivity
from explorer.search.planning.stretches import Span

_NEAR = (-0.15, 0.05)
"""Seconds from a merger within which an edge cuts it."""
_CUT_SECONDS = 0.3
"""The frequencies of so long before the merger are taken from the cut waveform."""
_FADED_SECONDS = 0.6
"""Those of earlier times fade out by then, so that the waveform does not wrap around."""


def cuts_merger(sensitivity: Sensitivity, arrival: float) -> bool:
    """Whether a detector begins or ceases to hear close to a merger that reaches it at this time."""
    edges = np.ravel(sensitivity.live) - arrival
    return bool(np.any((_NEAR[0] < edges) & (edges < _NEAR[1])))


@dataclass(frozen=True, eq=False)
class CutMerger:
    """A whitened template that coalesces at ``arrival``, at frequencies ``step`` Hz apart."""

    spectrum: Complex
    step: float
    leads: Real
    """Seconds from each frequency to coalescence."""
    arrival: float

    def within(self, spans: Sequence[Span], elsewhere: Real) -> Real:
        """The part of each frequency's squared SNR that lies in some spans. For the inspiral it is ``elsewhere``."""
        spectrum = self.spectrum * np.clip((_FADED_SECONDS - self.leads) / (_FADED_SECONDS - _CUT_SECONDS), 0, 1)
        size = fft.next_fast_len(2 * len(spectrum))
        inside = np.searchsorted(np.ravel(spans), self.arrival + fft.fftfreq(size, self.step)) % 2
        cut = fft.fft(fft.ifft(spectrum, size) * inside)[: len(spectrum)]
        power = np.abs(spectrum) ** 2
        shares = np.divide((cut * spectrum.conj()).real, power, out=np.zeros(len(power)), where=power > 0)
        return np.where(self.leads < _CUT_SECONDS, np.clip(shares, 0, 1), elsewhere)
