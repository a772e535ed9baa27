"""The data around a candidate, in the frequency domain. Times are seconds after the data's epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned
from explorer.physics.network import Network
from explorer.physics.waveforms import Binary, Family
from explorer.search.filtering.residual import Residual
from explorer.search.results import Gate

_PADDING = 2.0
"""Seconds kept before a chirp and after it, over which whitening spreads it."""
_LENGTH_MARGIN = 1.2
"""Binaries that fit as well as the candidate may last this much longer."""
_BAND_EDGE = 0.3
"""Hz beyond the band within which a template's weight is not yet zero."""


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A stretch of whitened, gated data. Its spectra have shape (M, frequencies), and their time origin at ``time``.

    For a signal h(f) in 1/Hz, ⟨d|h⟩ = Re Σ spectra · conj(weights · h), and ⟨h|h⟩ = Σ |weights · h|² where there are
    no gates or gaps and the noise is steady. Otherwise it is Re Σ conj(weights · h) · ``surviving``(weights · h).
    """

    data: Conditioned
    gates: tuple[Gate, ...]
    network: Network
    """The detectors that are used."""
    time: float
    """The candidate's coalescence in the detector where it is loudest."""
    first: int
    """Index in the data of the first sample."""
    size: int
    bins: slice
    """The part of a real transform of ``size`` samples that is kept."""
    entry_frequency: float | None
    """Hz that the chirp has reached when the data begin, if that is within the band."""

    @classmethod
    def around(
        cls,
        data: Conditioned,
        gates: Sequence[Gate],
        names: Sequence[str],
        model: Family,
        binary: Binary,
        time: float,
        f_low: float = 0.0,
        order: int = 2,
    ) -> "Excerpt":
        """Enough data to hold a binary that coalesces at ``time``, or as much of it as was recorded.

        The band begins at ``f_low`` Hz, if that is above the detectors' cut-off. A harmonic of a higher ``order``
        than 2 enters it earlier.
        """
        network = data.network.subset(names)
        rate = data.sample_rate
        recorded = time - min(data.valid[data.network.names.index(name)][0][0] for name in names)
        trials = np.geomspace(max(network.f_low, f_low), network.f_high, 400)
        leads = model.leads(binary.row, trials)[0]
        entry = int(np.argmax(leads < recorded))
        start = max(entry - 2, 0)  # a little lower, so that the template's abrupt start lies outside the data
        lead = leads[start] if order == 2 else model.duration(binary, 2 * trials[start] / order)
        seconds = _LENGTH_MARGIN * max(lead, 0.0) + 2 * _PADDING
        size = fft.next_fast_len(ceil(seconds * rate), real=True)
        low, high = trials[start] - _BAND_EDGE, network.f_high + _BAND_EDGE
        bins = slice(ceil(low * size / rate), min(ceil(high * size / rate), size // 2))
        first = round((time + _PADDING) * rate) - size
        # Inpainting is slow, so only the gates that can reach these samples are kept.
        begin, end = data.epoch + first / rate - _PADDING, data.epoch + time + 2 * _PADDING
        near = tuple(gate for gate in gates if gate.start < end and gate.end > begin)
        return cls(data, near, network, time, first, size, bins, float(trials[entry]) if entry else None)

    @cached_property
    def rows(self) -> list[int]:
        """Of the data, for each detector that is used."""
        return [self.data.network.names.index(name) for name in self.network.names]

    @cached_property
    def frequencies(self) -> Real:
        return np.arange(self.bins.start, self.bins.stop) * self.data.sample_rate / self.size

    @cached_property
    def weights(self) -> Real:
        """√(4 Δf / S(f)) of the reference spectra, in Hz."""
        weights = np.array([self.data.whiteners[row].weight(self.frequencies) for row in self.rows])
        return weights * np.sqrt(4 * self.data.sample_rate / self.size)

    @cached_property
    def _to_origin(self) -> Complex:
        """What turns a plain transform of the samples into a spectrum of this class."""
        lead = self.time - self.first / self.data.sample_rate
        return np.sqrt(2 / self.size) * np.exp(2j * np.pi * self.frequencies * lead)

    def _transform(self, data: Conditioned, row: int) -> Complex:
        gates = [gate for gate in self.gates if gate.detector == data.network.names[row]]
        samples = Residual.gated(data, gates).samples(row, self.first, self.size)
        samples = self.data.sensitivities[row].followed(samples.astype(float), self.first)
        return fft.rfft(samples)[self.bins] * self._to_origin

    @cached_property
    def spectra(self) -> Complex:
        """Steady noise has unit variance in each quadrature. Where it changes, each time is weighted as it deserves."""
        spectra = np.array([self._transform(self.data, row) for row in self.rows])
        for spectrum, row in zip(spectra, self.rows, strict=True):
            # At the band's edges the data are whitened in full and a template is faded. Fade the data likewise.
            whitener = self.data.whiteners[row]
            spectrum *= whitener.weight(self.frequencies) / np.maximum(whitener.response(self.frequencies), 1e-300)
        return spectra

    @property
    def _span(self) -> Real:
        return np.array([self.first, self.first + self.size]) / self.data.sample_rate

    def _holes(self, name: str) -> Sequence[tuple[float, float]]:
        """The spans that were gated before the data reached us."""
        return self.data.holes[self.data.network.names.index(name)] if self.data.holes else ()

    def is_gated(self, name: str) -> bool:
        """Whether one of a detector's gates lies in the excerpt, be it the search's or an earlier one."""
        epoch = self.data.epoch
        first, last = self._span
        gates = [(gate.start - epoch, gate.end - epoch) for gate in self.gates if gate.detector == name]
        return any(start < last and end > first for start, end in (*gates, *self._holes(name)))

    def is_plain(self, index: int) -> bool:
        """Whether one detector has neither gates, gaps nor changes of noise here."""
        row = self.rows[index]
        first, last = self._span
        unbroken = any(start <= first and last <= end for start, end in self.data.valid[row])
        return unbroken and not self.data.sensitivities[row].drift and not self.is_gated(self.network.names[index])

    def surviving(self, index: int, whitened: Complex) -> Complex:
        """What one detector's gates, gaps and changes of noise make of a whitened spectrum."""
        if self.is_plain(index):
            return whitened
        row = self.rows[index]
        rate = self.data.sample_rate
        sensitivity = self.data.sensitivities[row]
        spectrum = np.zeros(self.size // 2 + 1, complex)
        spectrum[self.bins] = whitened / self._to_origin
        samples = sensitivity.followed(fft.irfft(spectrum, self.size), self.first)
        scale = np.abs(samples).max() or 1.0  # to stay within single precision
        recorded = np.zeros(self.data.whitened.shape, np.float32)  # untouched pages cost no memory
        for start, end in self.data.valid[row]:
            low, high = max(round(start * rate), self.first), min(round(end * rate), self.first + self.size)
            if low < high:
                recorded[row, low:high] = samples[low - self.first : high - self.first] / scale
        for start, end in self._holes(self.network.names[index]):
            recorded[row, round(start * rate) : round(end * rate)] = 0
        return scale * self._transform(replace(self.data, whitened=recorded), row)
