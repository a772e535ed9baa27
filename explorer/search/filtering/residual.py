"""The conditioned data, less the signals already found and with glitches gated. The data are never changed."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import ceil, floor
from typing import NamedTuple

import numpy as np
import scipy
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned, Sensitivity
from explorer.data.spectra import Whitener
from explorer.physics.waveforms import Binary, Family
from explorer.physics.waveforms.binary import start_frequency
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time, phasor
from explorer.search.kernels.filtering import multiply
from explorer.search.kernels.filters import fill_chirp
from explorer.search.planning.stretches import PADDING, Segment
from explorer.search.results import Gate
from explorer.search.runtime.fft import BACKWARD, aligned, transform

UNIT = 1e-19
"""Templates are divided by this and noise weights multiplied by it, to keep both within single precision."""
_INPAINTING_FLOOR = 1e-7
"""Keeps the fit in a hole from chasing frequencies outside the band, where the whitening leaves nothing."""
EDGE = 0.3
"""Hz beyond the band in which a template's weight is not yet zero."""
_local = threading.local()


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
    def _cycles(self) -> Real:
        return cycles_per_chirp_time(self.frequencies)

    def _chirp(self, chirp_time: float, band: tuple[float, float]) -> tuple[slice, Complex]:
        """Which of the values lie in a band, and the conjugate of a Newtonian phase factor there."""
        first, stop = np.clip(np.multiply(band, self.segment.seconds) - self.first_bin, 0, len(self._cycles))
        bins = slice(ceil(first), int(stop))
        chirp = np.empty(len(self._cycles[bins]), np.complex64)
        fill_chirp(self._cycles[bins], chirp_time, chirp)
        return bins, chirp

    def dechirped(self, chirp_time: float, rate: int, band: tuple[float, float]) -> Complex:
        """The correlations with a Newtonian phase over a band narrower than ``rate``; shape (detectors, samples).

        They lie in this thread's own buffer, which the next call overwrites.
        """
        bins, chirp = self._chirp(chirp_time, band)
        size = self.segment.seconds * rate
        *out, source = buffer = long_buffer(len(self.values) + 1, size)
        # Bins at or above the rate wrap around, which changes no sample.
        first = (self.first_bin + bins.start) % size
        unwrapped = min(len(chirp), size - first)
        for values, target in zip(self.values[:, bins], out, strict=True):
            source[len(chirp) - unwrapped : first] = source[first + unwrapped :] = 0
            multiply(values[:unwrapped], chirp[:unwrapped], source[first : first + unwrapped])
            multiply(values[unwrapped:], chirp[unwrapped:], source[: len(chirp) - unwrapped])
            transform(size, BACKWARD)(source, target)
        return buffer[:-1]

    def dechirped_exactly(self, chirp_time: float, rate: int, f_start: float) -> Complex:
        """The same from ``f_start`` up, without FFTW, whose rounding varies with its wisdom."""
        bins, chirp = self._chirp(chirp_time, (f_start, np.inf))
        product = np.pad(self.values[:, bins] * chirp, ((0, 0), (self.first_bin + bins.start, 0)))
        return fft.ifft(product, self.segment.seconds * rate, norm="forward")


def long_buffer(rows: int, size: int) -> Complex:
    """This thread's space for dechirped data. Mapping fresh memory for each group would cost more than its FFT."""
    if len(getattr(_local, "buffer", ())) < rows * size:
        _local.buffer = aligned(rows * size)
    return _local.buffer[: rows * size].reshape(rows, size)


@lru_cache(maxsize=1)
def _weights(whiteners: tuple[Whitener, ...], rate: int, seconds: int, first: int, stop: int) -> Real:
    """What turns bins of whitened data into ``Spectra``; shape (detectors, bins). Segments in a row share it."""
    f = np.arange(first, stop) / seconds
    common = 4 / seconds / np.sqrt(2 * rate) * UNIT * f ** (-7 / 6)
    return np.array([(common * whitener.weight(f)).astype(np.float32) for whitener in whiteners])


class Patch(NamedTuple):
    """Whitened samples that are taken out of one detector's data."""

    row: int
    first: int
    values: Real


def _overlay(target: Real, first: int, patch: Patch, sign: int) -> None:
    """Add ``sign`` times a patch to samples that begin at ``first``."""
    start, stop = max(first, patch.first), min(first + len(target), patch.first + len(patch.values))
    if start < stop:
        target[start - first : stop - first] += sign * patch.values[start - patch.first : stop - patch.first]


@dataclass(eq=False)
class Residual:
    """Conditioned data with a list of what to take out of them. Times are seconds after their epoch."""

    data: Conditioned
    patches: list[Patch] = field(default_factory=list)
    gates: list[tuple[int, float, float]] = field(default_factory=list)
    """Row, start and end of each hole."""

    @classmethod
    def gated(cls, data: Conditioned, gates: Sequence[Gate]) -> "Residual":
        """The data as a finished search saw them, with its gates and with its signals left in."""
        residual = cls(data)
        names = data.network.names
        for gate in gates:
            if gate.detector in names and gate.end > data.epoch and gate.start < data.epoch + data.duration:
                residual.gate(names.index(gate.detector), gate.start - data.epoch, gate.end - data.epoch)
        return residual

    def with_signals(self) -> "Residual":
        """The data with the same gates, and no signal taken out."""
        residual = Residual(self.data)
        for gate in self.gates:
            residual.gate(*gate)
        return residual

    def copy(self) -> "Residual":
        return Residual(self.data, list(self.patches), list(self.gates))

    def sensitivity(self, row: int) -> Sensitivity:
        """How sensitive one detector is at any time, with our gates among its holes."""
        return self.data.sensitivities[row].with_holes((start, end) for owner, start, end in self.gates if owner == row)

    def samples(self, row: int, first: int, count: int) -> Real:
        """Whitened samples of one detector, zero outside its data."""
        out = np.zeros(count, np.float32)
        _overlay(out, first, Patch(row, 0, self.data.whitened[row]), 1)
        for patch in self.patches:
            if patch.row == row:
                _overlay(out, first, patch, -1)
        return out

    def _take_out(self, row: int, first: int, values: Real) -> None:
        times = (first + np.arange(len(values))) / self.data.sample_rate
        valid = np.zeros(len(values), bool)
        for start, end in self.data.valid[row]:
            valid |= (start <= times) & (times < end)
        self.patches.append(Patch(row, first, (values * valid).astype(np.float32)))

    def gate(self, row: int, start: float, end: float) -> None:
        """Cut a hole in one detector's strain and inpaint it (Zackay et al., arXiv:1908.05644).

        The whitened data lose all that any strain inside the hole could have put there, ringing included. What lay in
        the hole then adds nothing to any correlation, and its edges do not ring.
        """
        self.gates.append((row, start, end))
        self._inpaint(row, start, end)

    def _inpaint(self, row: int, start: float, end: float) -> None:
        rate = self.data.sample_rate
        taps = self.data.sensitivities[row].taps((start + end) / 2)
        taps = taps / np.linalg.norm(taps)
        first = round(start * rate) - len(taps) // 2
        count = max(1, round(end * rate) - round(start * rate))
        whitened = self.samples(row, first, count + len(taps) - 1).astype(float)
        # The strain in the hole is fitted by least squares. The normal equations are Toeplitz.
        size = fft.next_fast_len(2 * len(whitened), real=True)
        response = fft.rfft(taps, size)
        column = fft.irfft(np.abs(response) ** 2, size)[:count]
        column[0] += _INPAINTING_FLOOR
        strain = scipy.linalg.solve_toeplitz(
            column, fft.irfft(fft.rfft(whitened, size) * response.conj(), size)[:count]
        )
        self._take_out(row, first, fft.irfft(fft.rfft(strain, size) * response, size)[: len(whitened)])

    def spectra(self, segment: Segment) -> Spectra:
        """The segment's data, ready to be correlated."""
        network = self.data.network
        rate = self.data.sample_rate
        seconds = segment.seconds
        first, stop = ceil((network.f_low - EDGE) * seconds), floor((network.f_high + EDGE) * seconds) + 1
        weights = _weights(tuple(self.data.whiteners[row] for row in segment.rows), rate, seconds, first, stop)
        values = np.empty(weights.shape, np.complex64)
        for index, row in enumerate(segment.rows):
            samples = self.samples(row, segment.start * rate, seconds * rate)
            # The data were whitened by the noise of their time, and so must the template be.
            samples = self.data.sensitivities[row].followed(samples, segment.start * rate)
            spectrum = fft.rfft(samples, overwrite_x=True)
            np.multiply(spectrum[first:stop], weights[index], out=values[index])
        return Spectra(segment, first, values)

    def subtract(self, row: int, model: Family, binary: Binary, time: float, amplitude: complex) -> None:
        """Take out ``amplitude`` times a template at 1 Mpc that coalesces at ``time`` in one detector."""
        first, values = whitened_template(self.data, row, model, binary, time, amplitude)
        self._take_out(row, first, values)
        rate = self.data.sample_rate
        for start, end in self.sensitivity(row).holes:  # the part of it that lay in a hole was gone already
            if first < end * rate and start * rate < first + len(values):
                self._inpaint(row, start, end)


def whitened_template(
    data: Conditioned, row: int, model: Family, binary: Binary, time: float, amplitude: complex
) -> tuple[int, Real]:
    """The first sample and the samples of a chirp as it would appear in one detector's whitened data."""
    whitener = data.whiteners[row]
    rate = data.sample_rate
    silent = whitener.detector.f_low - 2 * EDGE
    if time > 0:  # what would lie before the data is left out
        silent = max(silent, start_frequency(binary.chirp_mass, 1.3 * time + 2 * PADDING))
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
    return first, data.sensitivities[row].followed(fft.irfft(spectrum, size), first)
