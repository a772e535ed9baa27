"""Each detector's correlation with every harmonic and polarisation of many binaries.

Each harmonic is binned against a reference of its own (Leslie, Dai and Pratten, arXiv:2109.09872). Precession leaves a
ripple on the ratio, so the nodes crowd where the orbit wobbles fastest.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.interpolate import CubicSpline

from explorer.arrays import Complex, Real
from explorer.inference.kernels.scoring import Overlaps
from explorer.inference.likelihood import Correlations, Likelihood, Reference
from explorer.physics.waveforms import HarmonicModel
from explorer.physics.waveforms.precession import angle_turned

_NODES = (32, 44, 64, 90, 128, 180, 256, 360, 512)
_TOLERANCE = 0.1
"""The SNR of what the spline misses of a typical waveform, about the scatter that it adds to ln(likelihood)."""
_WOBBLE_SHARE = 0.08
"""A radian of precession gets as many nodes as this part of an e-fold in frequency."""
_TIMING_NODES = 32
"""Of the dominant family's likelihood, which only lines the waveforms up in time."""
_SIX_POINT_ERROR = 0.0049
"""Times the sixth power of the radians between samples: the most that interpolation in time is out by."""


@dataclass(frozen=True, eq=False)
class References:
    """One for each harmonic of a model, around one binary."""

    dominant: Reference
    model: HarmonicModel

    @cached_property
    def each(self) -> list[Reference]:
        return [self.dominant if order == 2 else replace(self.dominant, order=order) for order in self.model.orders]

    @cached_property
    def timing(self) -> Likelihood:
        return Likelihood(self.dominant, self.model.dominant, _TIMING_NODES)

    @cached_property
    def scale(self) -> float:
        """The norm of the dominant one, by which all are divided to stay within single precision."""
        return float(np.sqrt(self.dominant.gathered[2].sum()))

    def ratios(self, table: Real, nodes: Real) -> tuple[Complex, Real]:
        """Of the waveforms to the references, shape (orders, n, 2, nodes), once lined up; and their advance in time."""
        advance = self.timing.advance(table)
        divisors = np.array([self.scale / reference.spectrum(nodes) for reference in self.each])
        ratios = self.model.harmonics(table, nodes)
        ratios *= divisors[:, None, None]
        ratios *= np.exp(2j * np.pi * advance[:, None, None] * nodes)
        return ratios, advance

    def nodes(self, table: Real, count: int) -> Real:
        """So many frequencies across the band, for binaries like these."""
        band = self.dominant.excerpt.frequencies
        f = np.geomspace(band[0], band[-1], 64)
        places = np.log(f)
        if self.model.physics.precession:
            places += _WOBBLE_SHARE * angle_turned(table, f[0], f).mean(axis=0)
        return np.exp(CubicSpline(places, np.log(f))(np.linspace(places[0], places[-1], count)))

    def _missed(self, table: Real, count: int) -> float:
        """The part of a waveform's SNR that a spline misses, in all but a stray few of these."""
        fine = self.nodes(table, 2 * count - 1)
        ratios, _ = self.ratios(table, fine)
        errors = CubicSpline(fine[::2], ratios[..., ::2], axis=-1)(fine[1::2]) - ratios[..., 1::2]
        coarse = self.dominant.gathered[0]
        totals = [np.cumsum(np.abs(reference.gathered[2].sum(axis=0))) for reference in self.each]
        powers = np.diff([np.interp(fine[::2], coarse, total) for total in totals])[:, None, None]
        # The error is largest half way between nodes, and its square is half of that on average.
        missed, whole = (np.sum(powers * np.abs(part) ** 2, axis=(0, 2, 3)) for part in (errors, ratios[..., 1::2]))
        return float(np.quantile(np.sqrt(missed / (2 * whole + 1e-300)), 0.75))

    def enough_nodes(self, table: Real, snr: float) -> tuple[Real, bool]:
        """The fewest that describe binaries like these at an SNR, and whether even the most were enough."""
        for count in _NODES:
            if (missed := snr * self._missed(table, count)) < _TOLERANCE:
                break
        return self.nodes(table, count), missed < 3 * _TOLERANCE

    def enough_rate(self, table: Real, snr: float) -> int:
        """The lowest rate of the correlations, in Hz, at which their interpolation is as good as the spline."""
        coarse = self.dominant.gathered[0]
        nodes = self.nodes(table, _NODES[0])
        sizes = np.sum(np.abs(self.ratios(table, nodes)[0]) ** 2, axis=(1, 2))
        pairs = zip(sizes, self.each, strict=True)
        power = sum(np.interp(coarse, nodes, size) * np.abs(each.gathered[2].sum(axis=0)) for size, each in pairs)
        rate = self.dominant.excerpt.data.sample_rate
        error = _SIX_POINT_ERROR * snr**2 * np.average((2 * np.pi * coarse / rate) ** 6, weights=power)
        return int(rate * 2 ** np.clip(np.ceil(np.log2(error / _TOLERANCE) / 6), 0, 2))


class HarmonicLikelihood(Correlations):
    """The likelihood to some ``power``: that of a signal whose SNR is √power times as high."""

    def __init__(self, references: References, nodes: Real, rate: int, power: float = 1.0) -> None:
        super().__init__(references.dominant, rate)
        self.references = references
        self.model = references.model
        self.nodes = nodes
        self.power = power
        coarse = self.reference.gathered[0]
        basis = CubicSpline(nodes, np.eye(len(nodes)))(coarse)
        each = references.each
        scale = references.scale
        self._overlaps = np.array([self._by_node(coarse, basis, power / scale * one.gathered[1]) for one in each])
        self._powers = {}
        """For each pair of harmonics, what each node adds to their overlap; shape (nodes, M)."""
        for low, high in combinations_with_replacement(range(len(each)), 2):
            terms = self.reference.gather(each[low].whitened.conj() * each[high].surviving)
            terms = terms.real if low == high else 2 * terms
            self._powers[low, high] = (power / scale**2 * terms @ basis).T

    def correlate(self, table: Real) -> tuple[Overlaps, Real]:
        """For a table of n binaries with their ``Orbit``; and the advance of each, as in ``AlignedOverlaps``."""
        ratios, advance = self.references.ratios(table, self.nodes)
        orders, count, _, nodes = ratios.shape
        conjugates = ratios.conj()
        values = conjugates.astype(np.complex64).reshape(orders, -1, nodes) @ self._overlaps
        grams = np.zeros((count, len(self.network), orders, 4), complex)
        for (low, high), powers in self._powers.items():
            products = (conjugates[low, :, :, None] * ratios[high, :, None]).reshape(-1, nodes)
            grams[:, :, high - low] += (products @ powers).reshape(count, 4, -1).swapaxes(1, 2)
        return Overlaps(values.reshape(orders, count, 2, len(self.network), -1), grams), advance
