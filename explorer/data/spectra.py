"""Measuring a noise spectrum, and the filter that whitens by it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from explorer.arrays import Real
from explorer.physics.network import Detector

_FINE_STEP = 1 / 16
_EDGE_WIDTH = 0.5
"""Hz over which a template's weight rises at each end of the band, so that correlations do not ring for long."""
_OUTLIER_RATIO = 6.0
_MOST_SEGMENTS = 1024


def hann(size: int) -> Real:
    """The periodic Hann window."""
    return np.hanning(size + 1)[:-1]


def estimate_psd(runs: list[Real], sample_rate: float, seconds: float) -> tuple[Real, Real]:
    """Frequencies and one-sided PSD from gap-free runs of samples, in overlapping segments of ``seconds``.

    A median finds the level at each frequency. The estimate is the mean of what lies below six times that, so a
    glitch or a loud chirp does not bias it, yet it scatters less than the median does.
    """
    size = round(seconds * sample_rate)
    window = hann(size)
    starts = [(run, at) for run in runs for at in range(0, len(run) - size + 1, size // 4)]
    chosen = starts[:: -(-len(starts) // _MOST_SEGMENTS)]
    power = np.array([np.abs(fft.rfft(run[at : at + size] * window)) ** 2 for run, at in chosen])
    kept = power <= _OUTLIER_RATIO * np.median(power, axis=0) / np.log(2)
    truncated_mean = 1 - _OUTLIER_RATIO / np.expm1(_OUTLIER_RATIO)
    mean = np.sum(power * kept, axis=0) / kept.sum(axis=0) / truncated_mean
    return fft.rfftfreq(size, 1 / sample_rate), 2 * mean / (sample_rate * np.sum(window**2))


@dataclass(frozen=True, eq=False)
class Whitener:
    """A zero-phase filter, ``seconds`` long, close to 1/ASD within a detector's band."""

    detector: Detector
    sample_rate: int
    seconds: float

    @cached_property
    def frequencies(self) -> Real:
        return np.arange(round(self.sample_rate / 2 / _FINE_STEP) + 1) * _FINE_STEP

    @cached_property
    def _ideal(self) -> Real:
        # It runs on a little past the band, so that cutting the filter short leaves the band's edges whole.
        f, detector = self.frequencies, self.detector
        inside = np.clip(f, detector.f_low, detector.f_high)
        skirt = np.clip((2.0 + 2 / self.seconds - np.abs(f - inside)) / 2.0, 0, 1)
        return np.sin(np.pi / 2 * skirt) ** 2 / np.sqrt(detector.noise.psd(inside))

    def taps(self, delay: float = 0.0) -> Real:
        """The impulse response, centred, which turns strain into noise of unit variance over the full band."""
        half = round(self.seconds * self.sample_rate / 2)
        impulse = fft.irfft(self._ideal * np.exp(-2j * np.pi * self.frequencies * delay))
        return np.roll(impulse, half)[: 2 * half + 1] * np.hanning(2 * half + 1) * np.sqrt(2 / self.sample_rate)

    @cached_property
    def _response(self) -> Real:
        return np.abs(fft.rfft(self.taps(), 2 * (len(self.frequencies) - 1))) * np.sqrt(self.sample_rate / 2)

    @cached_property
    def _in_band(self) -> Real:
        f, detector = self.frequencies, self.detector
        ramp = np.clip(np.minimum(f - detector.f_low, detector.f_high - f) / _EDGE_WIDTH + 0.5, 0, 1)
        return self._response * np.sqrt(ramp) * (self._ideal > 0)

    def response(self, frequencies: Real) -> Real:
        """What the filter does to a signal, in √Hz."""
        return np.interp(frequencies, self.frequencies, self._response)

    def weight(self, frequencies: Real) -> Real:
        """What whitens a template: the response inside the band, and zero outside."""
        return np.interp(frequencies, self.frequencies, self._in_band)

    @cached_property
    def _cumulative(self) -> Real:
        density = 4 * self._in_band**2 * np.maximum(self.frequencies, _FINE_STEP) ** (-7 / 3)
        return np.concatenate([[0.0], np.cumsum(density[1:] + density[:-1]) * _FINE_STEP / 2])

    def chirp_power(self, edges: Real) -> Real:
        """The squared SNR between each pair of ``edges`` of a signal whose amplitude is f^(−7/6)."""
        return np.diff(np.interp(edges, self.frequencies, self._cumulative))
