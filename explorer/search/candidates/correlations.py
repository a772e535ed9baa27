"""A close look at the data around one moment, in which any nearby template is cheap to try.

Every reported number comes from here. SciPy's transforms make them the same in every process, which FFTW's do not.
"""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned
from explorer.physics.waveforms import Binary, family
from explorer.scenario import SearchSettings
from explorer.search.filtering.dechirp import FilterDesign, Split
from explorer.search.filtering.residual import Residual
from explorer.search.kernels.polishing import Series, value_at
from explorer.search.planning.bank import Bank
from explorer.search.planning.plan import Plan, Segment, Stretch, correlation_rate

OVERSAMPLING = 4
HALF_SPAN = 0.3
"""Seconds on each side of the moment over which correlations are given."""


@dataclass(frozen=True, eq=False)
class Correlations:
    """C_I(t) of one template, in units of the noise. Times are seconds after the epoch of the data."""

    start: float
    rate: int
    values: Complex
    sigma: Real
    """Each detector's SNR for the template face-on, overhead, at 1 Mpc."""

    @property
    def times(self) -> Real:
        return self.start + np.arange(self.values.shape[1]) / self.rate

    def at(self, times: Real) -> Complex:
        """One value for each detector, at its own time."""
        return np.array(
            [value_at(row, (time - self.start) * self.rate) for row, time in zip(self.values, times, strict=True)]
        )

    def series(self, stretch: Stretch, anchor: int) -> Series:
        """The form that the kernels take, with times counted at the detector ``anchor``."""
        baselines = (stretch.network.positions - stretch.network.positions[anchor]) * self.rate
        return Series(self.values, self.sigma, baselines, stretch.network.tensors)


class Correlator:
    """The data dechirped by a template near ``binary`` and cut to a few seconds around ``time``."""

    def __init__(self, plan: Plan, residual: Residual, stretch: Stretch, binary: Binary, time: float) -> None:
        self.plan, self.stretch, self._rows = plan, stretch, list(stretch.rows)
        model, rate = plan.bank.family, plan.rate
        split = Split.of(plan, model, binary.row)
        reach = max(-split.earliest[0], split.latest[0]) * 1.5 + 1.5 * rate
        size = self._size = 2 ** ceil(log2(2 * reach))
        half = size / 2 / rate
        segment = Segment.around(stretch, time - half, time + half, model.duration(binary, plan.network.f_low))
        coarse = residual.spectra(segment).dechirped(split.chirp_time, rate)
        first = round((time - segment.start) * rate) - size // 2
        self._start = segment.start + first / rate
        self._design = FilterDesign(plan, split.chirp_time, size)
        self._spectra = fft.fft(coarse.take(np.arange(first, first + size), axis=1, mode="wrap"))
        self._lowest = self._design.first_bin - self._design.skirt
        """The bin of lowest frequency, negative if the filter's skirt reaches below zero."""

    @classmethod
    def alone(cls, data: Conditioned, settings: SearchSettings, binary: Binary, time: float) -> "Correlator":
        """A look at all the detectors outside any search, for which no bank or sky grid is placed."""
        network = data.network
        bank = Bank(
            settings.waveform, binary.row, np.array([family(settings.waveform).duration(binary, network.f_low)])
        )
        targeted = settings.replace(sky_position_deg=(0, 90))
        plan = Plan(targeted, network, data.whiteners, data.epoch, bank, correlation_rate(network), 0.0, 1)
        return cls(
            plan, Residual(data), plan.stretch(tuple(range(len(network))), 0.0, data.duration, 0.0), binary, time
        )

    def _products(self, binary: Binary) -> tuple[Complex, Real, Real]:
        """Each detector's terms of C from the lowest bin up, each template bin's squared SNR, and σ."""
        spectra, squares = self._design.filters(binary.row, np.zeros(1, np.int64))
        power = self._design.power[self._rows] * squares
        sigma = np.sqrt(power.sum(axis=1))
        scale = np.divide(1, sigma, out=np.zeros_like(sigma), where=sigma > 0).astype(np.float32)
        return np.roll(self._spectra * spectra * scale[:, None], -self._lowest, axis=1), power, sigma

    def correlations(self, binary: Binary) -> Correlations:
        products, _, sigma = self._products(binary)
        rate, size = OVERSAMPLING * self.plan.rate, OVERSAMPLING * self._size
        half = round(HALF_SPAN * rate)
        padded, below = np.zeros((len(sigma), size), np.complex64), max(0, -self._lowest)
        padded[:, self._lowest + below : self._lowest + self._size] = products[:, below:]
        padded[:, size - below :] = products[:, :below]
        values = fft.ifft(padded, norm="forward", overwrite_x=True)[:, size // 2 - half : size // 2 + half].copy()
        return Correlations(self._start + (size // 2 - half) / rate, rate, values, sigma)

    def sub_bands(self, binary: Binary, times: Real, bins: int) -> list[tuple[Real, Real, Complex]]:
        """For each detector, bands of about equal expected SNR: their edges, their shares, and their parts of C."""
        products, power, sigma = self._products(binary)
        f = (self._lowest + np.arange(self._size)) * self.plan.rate / self._size
        terms = products * np.exp(2j * np.pi * f * (times[:, None] - self._start))
        bands: list[tuple[Real, Real, Complex]] = []
        for term, weights, norm in zip(terms, power, sigma, strict=True):
            if norm == 0:
                bands.append((self._design.edges[[0, -1]], np.ones(1), np.zeros(1, complex)))
                continue
            share = np.cumsum(weights) / norm**2
            cuts = np.unique(np.searchsorted(share, np.arange(1, bins) / bins) + 1)
            cuts = cuts[share[cuts - 1] < 1 - 0.25 / bins]
            ends = np.flatnonzero(weights)[[0, -1]] + [0, 1]
            edges = self._design.edges[np.concatenate([ends[:1], cuts, ends[1:]])]
            parts = np.add.reduceat(term, np.concatenate([[0], cuts + self._design.skirt]))
            bands.append((edges, np.diff(np.concatenate([[0], share[cuts - 1], [1]])), parts))
        return bands
