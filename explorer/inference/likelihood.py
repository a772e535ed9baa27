"""Each detector's correlation with many binaries, from their waveforms at a few dozen frequencies.

Any waveform that fits the data differs from a reference by a smooth factor, which a cubic spline through a few nodes
describes. The data are correlated once with the reference times each of the spline's basis functions, and a binary's
correlation is then a sum over nodes. This is relative binning (Zackay, Dai and Venumadhav, arXiv:1806.08792).
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.interpolate import CubicSpline

from explorer.arrays import Array, Complex, Real
from explorer.data.conditioning import Track
from explorer.inference.excerpt import Excerpt
from explorer.inference.kernels.series import align
from explorer.physics.network import Network
from explorer.physics.waveforms import Binary, Family

TIME_REACH = 0.025
"""Seconds on each side of the candidate over which the time's prior is uniform, once a template is aligned with it."""
_COARSE_STEP = 0.25
"""Hz between the frequencies onto which long data are gathered. Basis functions are several times wider."""
_OVERSAMPLING = 2
"""Of the correlations over the data, which makes their interpolation good to a part in 100,000 where the SNR lies."""
_SPARE_SAMPLES = 4
"""At each end of the correlations, which their interpolation reads."""
_NUDGE = 0.01
"""Hz between the two frequencies whose phases give a template's delay; unambiguous up to 50 s."""
_REFERENCE_POINTS = 600
"""Through which the reference's phase is a spline. It need only be smooth and close, as it cancels exactly."""
_SILENT = 0.02
"""Where the reference falls below this part of a Newtonian chirp's amplitude, it has ended."""


class AlignedOverlaps(NamedTuple):
    """Of n binaries, each shifted in time to line up with the reference."""

    values: Complex
    """Shape (n, M, times): ⟨d|h⟩ with both phases, for h face-on and overhead at 1 Mpc."""
    sigma: Real
    """Shape (n, M): √⟨h|h⟩."""
    advance: Real
    """Shape (n,): a binary coalesces this many seconds before the time at which its correlation is read."""


@dataclass(frozen=True, eq=False)
class Reference:
    """A chirp with a Newtonian amplitude and the phase of a binary that fits, continued past that binary's end."""

    excerpt: Excerpt
    model: Family
    binary: Binary
    time: float
    """Its coalescence in the best detector, in seconds after the data's epoch."""
    order: int = 2
    """Of the harmonic. In the stationary-phase approximation its phase is m/2 times the dominant one's at 2f/m."""

    @cached_property
    def _phase(self) -> CubicSpline:
        f = np.geomspace(self.excerpt.frequencies[0], self.excerpt.frequencies[-1], _REFERENCE_POINTS)
        amplitude, phase = (rows[0] for rows in self.model.profiles(self.binary.row, 2 / self.order * f))
        phase = self.order / 2 * phase
        relative = amplitude * f ** (7 / 6)
        last = max(int(np.flatnonzero(relative >= _SILENT * relative.max())[-1]), 1)
        slope = (phase[last] - phase[last - 1]) / (f[last] - f[last - 1])
        return CubicSpline(f, np.where(f > f[last], phase[last] + slope * (f - f[last]), phase))

    @property
    def network(self) -> Network:
        """The excerpt's detectors, with the noise that this chirp met."""
        excerpt = self.excerpt
        track = Track.of(self.model, self.binary, excerpt.network)
        pairs = zip(excerpt.network, (excerpt.data.sensitivities[row] for row in excerpt.rows), strict=True)
        return Network(tuple(state.detector_along(detector, track, self.time) for detector, state in pairs))

    def spectrum(self, frequencies: Real) -> Complex:
        """In arbitrary units, coalescing at time zero."""
        return frequencies ** (-7 / 6) * np.exp(1j * self._phase(frequencies))

    @cached_property
    def whitened(self) -> Complex:
        """In each detector, shape (M, frequencies)."""
        excerpt = self.excerpt
        f = excerpt.frequencies
        return excerpt.weights * (self.spectrum(f) * np.exp(-2j * np.pi * f * (self.time - excerpt.time)))

    @cached_property
    def surviving(self) -> Complex:
        """Gates and gaps remove nearly the same part of every template that fits, so the reference speaks for all."""
        return np.array([self.excerpt.surviving(index, row) for index, row in enumerate(self.whitened)])

    @cached_property
    def _sharing(self) -> tuple[Real, sparse.csr_array]:
        """Coarse frequencies, and the matrix that shares each of the excerpt's between the two nearest."""
        below, part = np.divmod(self.excerpt.frequencies / _COARSE_STEP, 1)
        index = (below - below[0]).astype(int)
        entries = (np.column_stack([1 - part, part]).ravel(), np.add.outer(index, [0, 1]).ravel())
        matrix = sparse.csr_array((*entries, 2 * np.arange(len(part) + 1)))
        return (below[0] + np.arange(index[-1] + 2)) * _COARSE_STEP, matrix

    def gather(self, terms: Array) -> Array:
        """Terms of a sum over the excerpt's frequencies, shape (M, frequencies), as terms at the coarse ones."""
        return terms @ self._sharing[1]

    @cached_property
    def gathered(self) -> tuple[Real, Complex, Real]:
        """Coarse frequencies, and the terms of ⟨d|h⟩ and of ⟨h|h⟩ that each stands for, shape (M, frequencies)."""
        overlaps = self.gather(self.excerpt.spectra * self.whitened.conj())
        return self._sharing[0], overlaps, self.gather(np.real(self.whitened.conj() * self.surviving))


class Correlations:
    """Where a likelihood reads its correlations: at ``times``, in seconds after the reference's coalescence."""

    def __init__(self, reference: Reference, rate: int) -> None:
        self.reference = reference
        self.network = reference.excerpt.network
        self.rate = rate
        half = ceil((TIME_REACH + self.network.light_travel_times.max()) * rate) + _SPARE_SAMPLES
        self._lags = np.arange(-half, half + 1)
        self.times = self._lags / rate

    def _by_node(self, coarse: Real, basis: Real, overlaps: Complex) -> Complex:
        """The correlations of each of the spline's basis functions, shape (nodes, M × times)."""
        terms = np.zeros((basis.shape[1], round(self.rate / _COARSE_STEP)), np.complex64)
        first = round(coarse[0] / _COARSE_STEP)
        # Gathering smoothed the spectrum by a triangle, which dimmed the correlations by this factor.
        dimming = np.sinc(self.times * _COARSE_STEP) ** 2
        blocks = []
        for overlap in overlaps:
            terms[:, first : first + len(coarse)] = basis.T * overlap
            blocks.append(fft.ifft(terms, norm="forward")[:, self._lags] / dimming)
        return np.hstack(blocks).astype(np.complex64)


class Likelihood(Correlations):
    """The correlations of one family's waveforms."""

    def __init__(self, reference: Reference, model: Family, nodes: int) -> None:
        super().__init__(reference, _OVERSAMPLING * reference.excerpt.data.sample_rate)
        self.model = model
        coarse, overlaps, powers = reference.gathered
        self.nodes = np.geomspace(reference.excerpt.frequencies[0], reference.excerpt.frequencies[-1], nodes)
        basis = CubicSpline(self.nodes, np.eye(nodes))(coarse)
        self._powers = powers @ basis
        self._scale = np.sqrt(powers.sum())
        self._overlaps = self._by_node(coarse, basis, overlaps / self._scale)

        # Phases are unwrapped outwards from the node that has half of the SNR² on each side.
        self._pivot = min(int(np.searchsorted(np.cumsum(self._powers.sum(axis=0)), powers.sum() / 2)), nodes - 2)
        self._frequencies = np.insert(self.nodes, self._pivot + 1, self.nodes[self._pivot] + _NUDGE)
        self._divisor = self._scale / reference.spectrum(self._frequencies)

    def _aligned(self, table: Real) -> tuple[Complex, Real, Real]:
        """The conjugate ratios at the nodes, once lined up; their squared sizes; and the seconds of that advance."""
        ratios = self.model.templates(table, self._frequencies) * self._divisor
        nudged = ratios[:, self._pivot + 1]
        ratios = np.ascontiguousarray(np.delete(ratios, self._pivot + 1, axis=1))
        slopes = np.angle(nudged * ratios[:, self._pivot].conj()) / _NUDGE
        shares = np.abs(ratios) ** 2
        weights = shares * np.maximum(self._powers.sum(axis=0), 0)
        aligned, advance = align(ratios, self.nodes, weights, self._pivot, slopes)
        return aligned, shares, advance

    def advance(self, table: Real) -> Real:
        """As in ``AlignedOverlaps``."""
        return self._aligned(table)[2]

    def correlate(self, table: Real) -> AlignedOverlaps:
        """For a table of n binaries."""
        aligned, shares, advance = self._aligned(table)
        values = (aligned @ self._overlaps).reshape(len(table), len(self.network), -1)
        sigma = np.sqrt(np.maximum(shares @ self._powers.T, 0)) / self._scale
        return AlignedOverlaps(values, sigma, advance)
