"""Splitting templates into one long Newtonian chirp that a group shares, and a short filter for each."""

from dataclasses import dataclass
from functools import cache
from math import ceil, floor, log2

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.waveforms import Family
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time, lead_per_chirp_time, phasor
from explorer.search.filtering.residual import EDGE, UNIT
from explorer.search.kernels.filtering import finish_filters
from explorer.search.kernels.pruning import CHUNK, TAPS
from explorer.search.planning.plan import Plan

# Relative costs, tuned by benchmark: of an output of a block, by its size, and of a sample of a group's long transform.
_BLOCK_COST = {1024: 2.2, 2048: 2.25, 4096: 2.4, 8192: 2.9, 16_384: 3.4, 32_768: 4.2, 65_536: 5.0}
_LONG_COST = 36.0
_GROUP_SIZES = (8, 12, 16, 24, 32, 48, 64, 96, 128)
_FEWEST_GROUPS = 16
"""Small banks are still cut this finely, to keep all threads busy and the live plots moving."""
_MARGIN_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Split:
    """Templates as a reference chirp and what is left, which lies ``earliest`` to ``latest`` samples from zero."""

    chirp_time: float
    earliest: Real
    latest: Real

    @classmethod
    def of(cls, plan: Plan, model: Family, table: Real) -> "Split":
        f = np.geomspace(plan.network.f_low - EDGE, plan.network.f_high, 20)
        leads, newtonian = model.leads(table, f), lead_per_chirp_time(f)
        chirp_time = max(0.0, float(leads[:, 0].min() + leads[:, 0].max()) / 2 / newtonian[0])
        times = chirp_time * newtonian - leads
        # A frequency is not passed at one instant, but over about the root of the slope of time against frequency.
        blur = 0.02 + 0.6 * np.sqrt(np.abs(np.gradient(times, f, axis=1)))
        blur += {"newtonian": 0.0, "taylorf2": 0.12}.get(model.name, 0.08)  # the end of the waveform rings
        earliest, latest = (
            np.floor((times - blur).min(axis=1) * plan.rate),
            np.ceil((times + blur).max(axis=1) * plan.rate),
        )
        return cls(chirp_time, earliest.astype(np.int64), latest.astype(np.int64))

    @property
    def width(self) -> int:
        return int((self.latest - self.earliest).max())


def guard_samples(plan: Plan) -> int:
    """Samples on each side of an arrival that delays and interpolation may touch."""
    return CHUNK * ceil((plan.network.light_travel_times.max() * plan.rate + TAPS / 2 + 3) / CHUNK)


def block_size(overlap: float) -> tuple[int, float]:
    """The cheapest block size when ``overlap`` outputs of each block are lost, and its cost for a useful one."""
    costs = {size: cost * size / (size - overlap) for size, cost in _BLOCK_COST.items() if size > overlap + 4 * CHUNK}
    best = min(costs, key=costs.__getitem__, default=2 ** ceil(log2(3 * overlap)))
    return best, costs.get(best, 12.0)


def groups(plan: Plan) -> list[range]:
    """Runs of neighbouring templates that share a long transform, sized to make the whole scan cheapest."""
    if "groups" not in plan.memo:
        durations, found, start = plan.bank.durations, [], 0
        fixed = 2 * guard_samples(plan) + 0.2 * plan.rate

        def cost(count: int) -> float:
            spread = durations[min(start + count, len(durations)) - 1] - durations[start]
            return block_size(1.2 * spread / 2 * plan.rate + fixed)[1] + _LONG_COST / count

        sizes = [size for size in _GROUP_SIZES if size <= max(_GROUP_SIZES[0], len(durations) / _FEWEST_GROUPS)]
        while start < len(durations):
            found.append(range(start, min(start + min(sizes, key=cost), len(durations))))
            start = found[-1].stop
        plan.memo["groups"] = found
    return plan.memo["groups"]


@cache
def _roots_of_unity(size: int) -> Complex:
    return (np.exp(2j * np.pi * np.arange(size) / size) / size).astype(np.complex64)


class FilterDesign:
    """Makes short filters of one size against one reference chirp."""

    def __init__(self, plan: Plan, chirp_time: float, size: int) -> None:
        network, step = plan.network, plan.rate / size
        self.size, self.model = size, plan.bank.family
        self.first_bin = max(1, floor((network.f_low - EDGE) / step))
        self.frequencies = f = step * np.arange(self.first_bin, ceil((network.f_high + EDGE) / step) + 1)
        self.edges = np.append(f, f[-1] + step) - step / 2
        self.power = UNIT**2 * np.array([whitener.chirp_power(self.edges) for whitener in plan.whiteners])
        """Each detector's squared SNR in each bin, for a filter of unit size."""
        self._reference = (f ** (7 / 6) / UNIT).astype(np.float32) * phasor(
            2 * np.pi * chirp_time * cycles_per_chirp_time(f)
        )
        self.skirt = (size - len(f)) // 2
        self._taper = np.cos(np.pi / 2 * np.arange(1, self.skirt + 1) / (self.skirt + 1)) ** 2

    def filters(self, table: Real, shifts: Real) -> tuple[Complex, Real]:
        """The filters' spectra (templates, size), and their squared magnitudes in the band."""
        ratios = self.model.templates(table, self.frequencies)
        ratios *= self._reference
        spectra = np.empty((len(table), self.size), np.complex64)
        finish_filters(ratios, self.first_bin, self._taper, shifts, _roots_of_unity(self.size), spectra)
        return spectra, ratios.real**2 + ratios.imag**2

    def norms(self, squares: Real, rate: int) -> tuple[Real, Real, Real]:
        """σ (templates, M), and the mean and scatter of the drop in |C| from a peak (2, templates, M).

        The drop is taken half a sample and one sample away. Its mean is a part of the peak, and its scatter is in units
        of the noise: they are those of cos 2π(f − f̄)τ over the template's spectrum.
        """
        turns = np.exp(1j * np.pi * self.frequencies / rate * np.array([[0], [1], [2], [4]]))
        weights = (self.power[:, None, :] * np.vstack([turns.real, turns.imag])).astype(np.float32)
        real, imag = np.split(np.einsum("tf,ipf->pti", squares, weights).astype(float), 2)
        means = (real + 1j * imag) / np.maximum(real[0], 1e-300)
        kept, twice = np.abs(means[1:3]), (means[2:] * np.exp(-2j * np.angle(means[1:3]))).real
        return np.sqrt(real[0]), 1 - kept, np.sqrt(np.maximum((1 + twice) / 2 - kept**2, 0))


def margins(drop: Real, scatter: Real, threshold: float) -> Real:
    """Factors on |C|² at every sample, and at every other one, that make them bounds on any peak in between."""
    least = np.array([0.4, 0.01])[:, None, None]  # the first is what a band that fits the rate can lose
    return np.maximum(1 - drop - _MARGIN_SIGMAS * scatter / threshold, least) ** -2
