"""The conditioned data, less the signals already found and with glitches gated. The data are never changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, floor

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned
from explorer.physics.waveforms import Binary, Family
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time, phasor
from explorer.search.kernels.filtering import multiply
from explorer.search.planning.plan import PADDING, Segment
from explorer.search.results import Gate
from explorer.search.runtime.fft import BACKWARD, transform

UNIT = 1e-19
"""Templates are divided by this and noise weights multiplied by it, to keep both within single precision."""
GATE_TAPER = 1 / 16
EDGE = 0.3
"""Hz beyond the band in which a template's weight is not yet zero."""


@dataclass(frozen=True, eq=False)
class Spectra:
    """A segment's data, weighted by the noise twice and by f^(−7/6): what remains to apply is a template's rest."""

    segment: Segment
    first_bin: int
    values: Complex
    """Shape (detectors, bins), over the band alone."""

    @property
    def frequencies(self) -> Real:
        return (self.first_bin + np.arange(self.values.shape[1])) / self.segment.seconds

    @cached_property
    def _phase_per_chirp_time(self) -> Real:
        return 2 * np.pi * cycles_per_chirp_time(self.frequencies)

    def _chirp(self, chirp_time: float) -> Complex:
        chirp = np.empty(self.values.shape[1], np.complex64)
        for start in range(0, len(chirp), 16_384):  # in pieces that stay in the cache
            chirp[start : start + 16_384] = phasor(chirp_time * self._phase_per_chirp_time[start : start + 16_384])
        return chirp

    def dechirp_into(self, out: Complex, chirp_time: float) -> Complex:
        """The correlations with a Newtonian phase, in all but the last row of ``out``, which is working space."""
        chirp, source = self._chirp(chirp_time), out[-1]
        for row, values in enumerate(self.values):
            source[: self.first_bin] = source[self.first_bin + len(chirp) :] = 0
            multiply(values, chirp, source[self.first_bin : self.first_bin + len(chirp)])
            transform(len(source), BACKWARD)(source, out[row])
        return out[:-1]

    def dechirped(self, chirp_time: float, rate: int) -> Complex:
        """The same at ``rate`` samples a second, without FFTW, whose rounding varies with its wisdom."""
        product = np.pad(self.values * self._chirp(chirp_time), ((0, 0), (self.first_bin, 0)))
        return fft.ifft(product, self.segment.seconds * rate, norm="forward")


@dataclass(eq=False)
class Residual:
    """Conditioned data with a list of what to take out of them. Times are seconds after their epoch."""

    data: Conditioned
    signals: list[tuple[int, int, Real]] = field(default_factory=list)
    """Row, first sample and whitened samples of each."""
    gates: list[tuple[int, float, float]] = field(default_factory=list)

    @classmethod
    def gated(cls, data: Conditioned, gates: Sequence[Gate]) -> "Residual":
        """The data as a finished search saw them, with its gates and with its signals left in."""
        names, epoch = data.network.names, data.epoch
        spans = [(names.index(g.detector), g.start - epoch, g.end - epoch) for g in gates if g.detector in names]
        return cls(data, gates=spans)

    def copy(self) -> "Residual":
        return Residual(self.data, list(self.signals), list(self.gates))

    def samples(self, row: int, first: int, count: int) -> Real:
        """Whitened samples of one detector, zero outside its data."""
        out, rate = np.zeros(count, np.float32), self.data.sample_rate
        parts = [(-1, at, values) for owner, at, values in self.signals if owner == row]
        for sign, at, values in [(1, 0, self.data.whitened[row]), *parts]:
            start, stop = max(first, at), min(first + count, at + len(values))
            if start < stop:
                out[start - first : stop - first] += sign * values[start - at : stop - at]
        for owner, begin, end in self.gates:
            start = max(first, floor((begin - GATE_TAPER) * rate))
            stop = min(first + count, ceil((end + GATE_TAPER) * rate))
            if owner == row and start < stop:
                times = np.arange(start, stop) / rate
                outside = np.clip(np.maximum(begin - times, times - end) / GATE_TAPER, 0, 1)
                out[start - first : stop - first] *= np.sin(np.pi / 2 * outside) ** 2
        return out

    def spectra(self, segment: Segment) -> Spectra:
        """The segment's data, ready to be correlated."""
        network, rate, seconds = self.data.network, self.data.sample_rate, segment.seconds
        first, stop = ceil((network.f_low - EDGE) * seconds), floor((network.f_high + EDGE) * seconds) + 1
        f = np.arange(first, stop) / seconds
        common = 4 / seconds / np.sqrt(2 * rate) * UNIT * f ** (-7 / 6)
        values = np.empty((len(segment.stretch.rows), len(f)), np.complex64)
        for index, row in enumerate(segment.stretch.rows):
            spectrum = fft.rfft(self.samples(row, segment.start * rate, seconds * rate), overwrite_x=True)
            values[index] = spectrum[first:stop] * (common * self.data.whiteners[row].weight(f)).astype(np.float32)
        return Spectra(segment, first, values)

    def subtract(self, row: int, model: Family, binary: Binary, time: float, amplitude: complex) -> None:
        """Take out ``amplitude`` times a template at 1 Mpc that coalesces at ``time`` in one detector."""
        first, values = whitened_template(self.data, row, model, binary, time, amplitude)
        keep = np.zeros(len(values), bool)
        for start, end in self.data.valid[row]:
            keep[
                slice(*np.clip(np.rint(np.array([start, end]) * self.data.sample_rate).astype(int) - first, 0, None))
            ] = True
        self.signals.append((row, first, values * keep))


def whitened_template(
    data: Conditioned, row: int, model: Family, binary: Binary, time: float, amplitude: complex
) -> tuple[int, Real]:
    """The first sample and the samples of a chirp as it would appear in one detector's whitened data."""
    whitener, rate = data.whiteners[row], data.sample_rate
    silent = whitener.detector.f_low - 2 * EDGE
    first = floor((time - model.duration(binary, silent) - 2 * PADDING) * rate)
    size = fft.next_fast_len(ceil((time + 2 * PADDING) * rate) - first, real=True)
    f = fft.rfftfreq(size, 1 / rate)
    band = slice(*np.searchsorted(f, [silent, whitener.detector.f_high + 4]))
    spectrum = np.zeros(len(f), np.complex64)
    f = f[band]
    weight = whitener.response(f) * np.sin(np.pi / 2 * np.minimum((f - silent) / EDGE, 1)) ** 2 * np.sqrt(2 * rate)
    spectrum[band] = (
        model.templates(binary.row, f)[0] * (weight * amplitude) * phasor(-2 * np.pi * f * (time - first / rate))
    )
    return first, fft.irfft(spectrum, size)
