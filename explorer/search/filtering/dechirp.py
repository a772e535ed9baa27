"""Splitting templates into one long Newtonian chirp that a group shares, and a short filter for each.

The long chirp is taken out of the data once, by one long transform. What is left of a template then lasts a fraction of
a second, and its spectrum is so smooth that a few dozen knots describe it.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, log

import numpy as np

from explorer.arrays import Array, Complex, Real
from explorer.physics.network import Network
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time, lead_per_chirp_time
from explorer.search.filtering.coverage import in_changing_noise, within_data
from explorer.search.filtering.residual import EDGE, UNIT
from explorer.search.kernels.filtering import GAIN_CELL
from explorer.search.kernels.filters import delay_range, fill_pack, unpack
from explorer.search.kernels.knots import cubic_weights
from explorer.search.kernels.lanes import WIDTH
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import Segment
from explorer.search.runtime.fft import aligned, aligned_floats

_KNOTS = 80
"""Steps of 4 to 5 % in frequency, which follow a ringdown and the end of a TaylorF2 template."""
_BLUR = {"newtonian": 0.02, "taylorf2": 0.14}
_MERGER_BLUR = 0.07
"""Seconds by which a filter rings beyond its delays. An abrupt end rings longest."""
_NARROWEST_BAND = 0.7
"""A template never starts above this part of the highest frequency, however short the data."""
_CUT_STEP = 1.02
"""Raised starts go up in these steps, so that groups share their grids of frequencies."""
LEAST_COVERAGE = 0.1
"""Where less of a template's squared SNR lies within the data, its SNR is underrated rather than amplified."""
_MARGIN_SIGMAS = 4.0
"""The bound between samples holds unless noise strays by more than this, which it does 3 times in 100,000."""


def cut_frequency(network: Network, duration: float, segment: Segment) -> float:
    """The frequency from which a template that would last ``duration`` seconds fits into a segment."""
    if duration <= segment.history:
        return network.f_low
    # A tenth more is spared than the Newtonian law asks, as real chirps stray from it.
    excess = max(1.0, 1.1 * duration / (segment.history + 1))
    steps = ceil(3 / 8 * log(excess, _CUT_STEP))
    return min(network.f_low * _CUT_STEP**steps, max(network.f_low, _NARROWEST_BAND * network.f_high))


@dataclass(frozen=True, eq=False)
class Dechirped:
    """Templates over a Newtonian reference chirp, at the knots."""

    plan: Plan
    segment: Segment
    chirp_time: float
    """ξ of the reference."""
    f_start: float
    """Hz. It is above the network's cut-off if the templates are longer than the segment allows."""
    knots: Real
    amplitude: Real
    """Shape (templates, knots)."""
    turns: Real
    """The phase over 2π, of the same shape."""

    @classmethod
    def of(cls, plan: Plan, segment: Segment, templates: range | Array, f_high: float = np.inf) -> "Dechirped":
        """For some templates of the bank, in rising order, up to ``f_high`` Hz at most."""
        table = (
            plan.bank.table[templates.start : templates.stop]
            if isinstance(templates, range)
            else plan.bank.table[templates]
        )
        f_start = cut_frequency(plan.network, float(plan.bank.durations[templates[-1]]), segment)
        f_start = min(f_start, _NARROWEST_BAND * f_high)
        knots = np.geomspace(f_start - EDGE, min(f_high, plan.network.f_high + EDGE), _KNOTS)
        amplitude, phase = plan.bank.model.profiles(table, knots)
        cycles = cycles_per_chirp_time(knots)
        # The reference lies midway between the shortest and the longest at the lowest frequency.
        chirp_times = (phase[:, 1] - phase[:, 0]) / (2 * np.pi * (cycles[0] - cycles[1]))
        chirp_time = max(0.0, float(chirp_times.min() + chirp_times.max()) / 2)
        turns = phase / (2 * np.pi) + chirp_time * cycles
        turns -= turns[:, _KNOTS // 2, None]
        amplitude *= knots ** (7 / 6) / UNIT
        return cls(plan, segment, chirp_time, f_start, knots, amplitude.astype(np.float32), turns.astype(np.float32))

    @cached_property
    def edges(self) -> Real:
        """Hz between the knots, and at both ends."""
        return np.concatenate([self.knots[:1], np.sqrt(self.knots[1:] * self.knots[:-1]), self.knots[-1:]])

    @cached_property
    def power(self) -> Real:
        """Each detector's squared SNR around each knot for an amplitude of 1, shape (M, knots)."""
        return UNIT**2 * np.array([self.plan.whiteners[row].chirp_power(self.edges) for row in self.segment.rows])

    def delays(self, rate: float, highest: float = np.inf) -> tuple[Array, Array]:
        """The earliest and latest sample of each filter, cut off at ``highest`` Hz, from the moment of coalescence."""
        seconds = np.empty((len(self.turns), 2))
        delay_range(self.turns, self.knots, int(np.clip(np.searchsorted(self.knots, highest) + 1, 4, _KNOTS)), seconds)
        blur = _BLUR.get(self.plan.bank.waveform, _MERGER_BLUR)
        earliest = np.floor((seconds[:, 0] - blur) * rate)
        latest = np.ceil((seconds[:, 1] + blur) * rate)
        return earliest.astype(np.int64), latest.astype(np.int64)

    @cached_property
    def cell_times(self) -> Real:
        """The middle of each of the segment's cells of gain, and of one more at its end."""
        cells = self.segment.seconds * self.plan.rate // GAIN_CELL + 1
        return self.segment.start + (np.arange(cells) + 0.5) * GAIN_CELL / self.plan.rate

    def leads(self, index: int | slice | Array) -> Real:
        """Seconds from each knot to coalescence, for one or some of the templates."""
        return self.chirp_time * lead_per_chirp_time(self.knots) + np.gradient(self.turns[index], self.knots, axis=-1)

    def coverage(self, kept: Real | float = 1.0, least: float = LEAST_COVERAGE, template: int | None = None) -> Real:
        """σ² in each cell over that of ``power``, for the middle template or another; shape (M, cells).

        Its amplitude is multiplied by ``kept``. Gaps take away no more than leaves the part ``least``.
        """
        template = len(self.turns) // 2 if template is None else template
        times = self.cell_times
        leads = self.leads(template)
        covered = np.ones((len(self.power), len(times)))
        for index, row in enumerate(self.segment.rows):
            spans = self.plan.valid[row]
            power = self.power[index] * (self.amplitude[template] * kept) ** 2
            if drift := self.plan.drifts.get(row):
                covered[index] = in_changing_noise(spans, drift, times, self.knots, leads, power, least)
            elif not any(start < self.segment.first - leads.max() and self.segment.last < end for start, end in spans):
                covered[index] = np.maximum(within_data(spans, times, leads, power), least)
        return covered

    def coverage_at(self, index: int, templates: Array, times: Real) -> Real:
        """The same in one detector, for each of some templates at its own time of coalescence."""
        row = self.segment.rows[index]
        distinct, which = np.unique(templates, return_inverse=True)
        passing = times[:, None] - np.maximum(self.leads(distinct), 0)[which]
        power = self.power[index] * self.amplitude[templates] ** 2
        heard = power * (np.searchsorted(np.ravel(self.plan.valid[row]), passing) % 2)
        if drift := self.plan.drifts.get(row):
            heard = heard * drift.gain(self.knots, passing) ** 2
        return heard.sum(axis=1) / np.maximum(power.sum(axis=1), 1e-300)

    def norms(self, chosen: Array, threshold: float) -> tuple[Real, Real]:
        """σ, shape (chosen, M), and the margins of the bound between samples, shape (2, chosen, M).

        The margins are factors on |C|² at every sample, and at every other one, that make it a bound on any peak in
        between. Half a sample or one sample from a peak, |C| has the mean and scatter of cos 2π(f − f̄)τ over the
        template's spectrum: the first as a part of the peak, the second in units of the noise.
        """
        turns = np.exp(1j * np.pi * self.knots / self.plan.rate * np.array([[0], [1], [2], [4]]))
        sums = np.moveaxis(self.power[:, None, :] * turns @ self.amplitude[chosen].T.astype(float) ** 2, 0, -1)
        means = sums / np.maximum(sums[0].real, 1e-300)
        kept = np.abs(means[1:3])
        twice = (means[2:] * np.exp(-2j * np.angle(means[1:3]))).real
        scatter = np.sqrt(np.maximum((1 + twice) / 2 - kept**2, 0))
        least = np.array([0.4, 0.01])[:, None, None]  # the first is what a band that fits the rate can lose
        margins = np.maximum(kept - _MARGIN_SIGMAS * scatter / threshold, least) ** -2
        return np.ascontiguousarray(np.sqrt(sums[0].real)), np.ascontiguousarray(margins)


@dataclass(frozen=True, eq=False)
class FilterGrid:
    """How the bins of a block follow from the knots.

    Outside the band a filter goes on at a constant delay and fades out, which keeps it short.
    """

    bins: Array
    """Each one's frequency over the block's resolution. It may be negative, or above the size."""
    frequencies: Real
    knot: Array
    weights: Real

    @classmethod
    def of(cls, knots: Real, rate: float, size: int, skirt: float | None = None) -> "FilterGrid":
        """Bins from ``skirt`` Hz below the first knot. By default the band lies in the middle."""
        return _filter_grid(float(knots[0]), float(knots[-1]), rate, size, skirt)

    def faded(self, kept: Real) -> "FilterGrid":
        """With the amplitude in each bin multiplied by ``kept``."""
        weights = self.weights.copy()
        weights[:, 0] *= kept[:, None]
        return FilterGrid(self.bins, self.frequencies, self.knot, weights)

    def reordered(self, order: Array) -> "FilterGrid":
        return FilterGrid(self.bins[order], self.frequencies[order], self.knot[order], self.weights[order])

    def fill_pack(self, templates: Dechirped, chosen: Array, shift: int, out: Real) -> None:
        """The filters of up to WIDTH templates, all advanced by ``shift`` samples, one in each lane of ``out``."""
        advance = (self.bins * shift % len(self.bins) / len(self.bins)).astype(np.float32)
        fill_pack(templates.amplitude, templates.turns, chosen, self.knot, self.weights, advance, out)

    def spectra(self, templates: Dechirped, chosen: Array, shifts: Array) -> Complex:
        """The filters, each advanced by its own number of samples; shape (chosen, size)."""
        spectra = aligned(len(chosen), len(self.bins))
        pack = aligned_floats(len(self.bins), 2, WIDTH)
        for start in range(0, len(chosen), WIDTH):
            self.fill_pack(templates, chosen[start : start + WIDTH], 0, pack)
            unpack(pack, shifts[start:], _roots_of_unity(len(pack)), spectra[start : start + WIDTH])
        return spectra


@lru_cache(maxsize=8)
def _roots_of_unity(size: int) -> Complex:
    return np.exp(2j * np.pi * np.arange(size) / size).astype(np.complex64)


def band_bins(
    low: float, high: float, rate: float, size: int, skirt: float | None = None
) -> tuple[Array, Real, Real, Real]:
    """A block's bins from ``skirt`` Hz below a band, their frequencies, the nearest within the band, and their weights.

    The weights fade out over the skirt, and undo the transforms' factor ``size``. By default the band is in the middle.
    """
    skirt = (rate - (high - low)) / 2 if skirt is None else skirt
    first = ceil((low - skirt) * size / rate)
    bins = first + (np.arange(size) - first) % size
    f = bins * rate / size
    inside = np.clip(f, low, high)
    return bins, f, inside, np.cos(np.pi / 2 * np.minimum(np.abs(f - inside) / skirt, 1)) ** 2 / size


@lru_cache(maxsize=64)
def _filter_grid(low: float, high: float, rate: float, size: int, skirt: float | None) -> FilterGrid:
    bins, f, inside, fade = band_bins(low, high, rate, size, skirt)
    knots = np.geomspace(low, high, _KNOTS)
    position = np.log(inside / low) / np.log(knots[1] / low)
    knot = np.clip(position.astype(np.int64) - 1, 0, _KNOTS - 4)
    interpolating = np.column_stack(cubic_weights.py_func(position - knot - 1))  # type: ignore[attr-defined]
    slopes = np.where(
        f[:, None] < low, np.array([-1, 1, 0, 0]) / (knots[1] - low), np.array([0, 0, -1, 1]) / (high - knots[-2])
    )
    weights = np.stack([interpolating * fade[:, None], interpolating + slopes * (f - inside)[:, None]], axis=1)
    return FilterGrid(bins, f, knot, weights.astype(np.float32))
