"""Scoring seeds against the other detectors. The data in step and every slide go through the very same code.

Only the few templates that have a seed are correlated again, once, and each seed then meets the other detectors'
correlations at all shifts. That is why slides cost so little.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from math import ceil, floor
from typing import Any

import numpy as np
from scipy import special

from explorer.arrays import Array, Complex, Real
from explorer.physics.response import antenna_patterns, delays, signal_factors
from explorer.physics.sphere import random_sources
from explorer.search.candidates import veto
from explorer.search.candidates.ranking import glitches
from explorer.search.candidates.ranking.streams import MARGIN, StreamMaker, scoring_band
from explorer.search.filtering.fast import interpolation_taps
from explorer.search.filtering.residual import Residual, Spectra
from explorer.search.kernels.coherence import STEPS, Sources, score_seeds
from explorer.search.kernels.pruning import FINE
from explorer.search.kernels.weighing import CELL_RATE, EVIDENCE, PLAIN, REWEIGHTED, CellRecords, Rules, Streams
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import SkyGrid, Stretch
from explorer.search.runtime.workers import Workers

COINCIDENCE = np.dtype(
    [("slide", int), ("detector", int), ("time", float), ("score", float), ("confirmation", float), ("snr", float),
     ("alone", float), ("burst", float), ("template", int)]
)  # fmt: skip
"""As ``score_seeds`` gives them, with the seed's time in seconds after the epoch, and the template."""
_RANKINGS = {"evidence": EVIDENCE, "reweighted": REWEIGHTED, "snr": PLAIN}
_SOURCES = (512, 4096, 8192, 32_768)
"""Directions and orientations in the sum, for one detector, two, three, and more. Its error is a few tenths."""
_SEED_REACH = 0.012
"""Seconds on each side of a seed's time within which its peak lies."""
_TEMPLATES_A_TASK, _SPREAD_A_TASK = 64, 2.0
"""Templates that share a long transform, and the seconds by which their durations may differ."""
_LOOKBACK = (0.1, 0.5)
"""Seconds before a coalescence in which a burst counts against it. For earlier ones, χ² serves."""
_SHORT_BINS, _LONG_BINS, _LONG_SECONDS = 8, 16, 0.5
"""Bands of χ² in the evidence. Fewer tell more about a short template."""


@dataclass(frozen=True)
class Ring:
    """Times of a stretch that are turned round against one another, and the least score kept in each slide."""

    stretch: Stretch
    first: float
    last: float
    turns: int = 1
    """A prime. Slide k moves detector i by (i k mod turns) / turns of the ring."""
    floors: tuple[float, ...] = (-np.inf,)
    """The first is for the data in step."""

    def times(self, found: Array) -> Real:
        """When each detector's part of each coincidence lies in its own data; shape (coincidences, M)."""
        moves = np.arange(len(self.stretch.rows)) * found["slide"][:, None] % self.turns
        moves = (moves - np.take_along_axis(moves, found["detector"][:, None], axis=1)) / self.turns
        span, times = self.last - self.first, found["time"][:, None]
        return np.where(moves == 0, times, self.first + (times - self.first + moves * span) % span)


@lru_cache(maxsize=4)
def _sources(grid: SkyGrid, targeted: bool, rate: int) -> Sources:
    network, rng = grid.network, np.random.default_rng(0)
    count = _SOURCES[min(len(network), len(_SOURCES)) - 1]
    directions, inclinations, polarizations = random_sources(rng, 6 * count)
    if targeted:
        directions = rng.choice(grid.directions, len(directions))
    factors = signal_factors(network, directions, inclinations, polarizations)
    volumes = np.linalg.norm(factors * network.weights, axis=1) ** 3
    # Some are drawn from anywhere, since a glitch may take the best detector out of the network.
    density = volumes / volumes.mean() + 0.15
    chosen = np.searchsorted(np.cumsum(density), (np.arange(count) + 0.5) / count * density.sum())[
        rng.permutation(count)
    ]
    arrivals = delays(network, directions[chosen]).T * rate
    steps = np.rint((arrivals - arrivals[:, None]) * STEPS).astype(np.int32)
    parts = (
        np.array([factors[chosen].real.T, factors[chosen].imag.T]),
        np.transpose(antenna_patterns(network, directions[chosen]), (0, 2, 1)),
    )
    halves, patterns = (np.ascontiguousarray(part, np.float32) for part in parts)
    lags = -(-np.abs(steps).max(axis=2).astype(np.int64) // STEPS)
    return Sources(np.ascontiguousarray(steps), halves, (1 / density[chosen]).astype(np.float32), patterns, lags)


@cache
def _partial_sums(rate: int, lowest_bin: int) -> Complex:
    times = np.arange(rate) - rate // 2
    terms = (
        np.exp(-2j * np.pi * np.arange(rate) / rate)[np.outer(lowest_bin + np.arange(rate - 1), times) % rate] / rate
    )
    return np.vstack([np.zeros(rate), np.cumsum(terms, axis=0)]).astype(np.complex64)


@dataclass(frozen=True, eq=False)
class _RingData:
    """All that scoring needs of the data of one ring. Cells and samples count from ``start``."""

    ring: Ring
    start: int
    seconds: int
    spectra: list[Spectra]
    records: CellRecords
    reach: float

    def rules(self, plan: Plan) -> Rules:
        (rate, top), ring, settings = scoring_band(plan), self.ring, plan.settings
        network, centre = ring.stretch.network, (plan.network.f_low + top) / 2
        limits = np.array(
            [
                [veto.chi2_limit(settings.veto, dof, snr) or 1e30 for dof in range(2 * settings.chi2_bins)]
                for snr in (0, 1)
            ]
        )
        null_limit = special.chdtri(max(1, 2 * (len(network) - network.polarisations)), veto.TOLERANT_CHANCE)
        misfit = glitches.allowance(plan) ** 0.5 * 2 - 2 if settings.ranking == "evidence" else veto.RANKING_MISFIT
        first, last = (round((edge - self.start) * rate) for edge in (ring.first, ring.last))
        lowest = round(centre - rate / 2)
        real, imag = interpolation_taps(centre / rate)[:, :, :: FINE // STEPS].transpose(1, 0, 2)
        taps = np.ascontiguousarray(np.stack([np.hstack([real, imag]), np.hstack([-imag, real])], axis=1))
        return Rules(
            ranking=_RANKINGS[settings.ranking], bins=settings.chi2_bins, misfit=misfit,
            any_delay=settings.ranking == "evidence" and settings.sky_position_deg is None,
            veto=np.array([limits[0], limits[1] - limits[0]]), null_limit=float(null_limit),
            taps=taps, partial_sums=_partial_sums(rate, lowest), lowest_bin=lowest,
            first=first, span=max(1, last - first), turns=ring.turns, floors=np.array(ring.floors),
            reach=ceil(self.reach * rate),
        )  # fmt: skip


def _ring_data(
    plan: Plan, residual: Residual, ring: Ring, seeds: Array, reach: float, uninjected: Residual | None
) -> _RingData:
    start, rows = floor(ring.first) - MARGIN, ring.stretch.rows
    seconds, history = ceil(ring.last) + MARGIN - start, ceil(min(plan.longest, ring.last) + 2) * CELL_RATE
    charges = np.zeros((len(rows), 4, seconds * CELL_RATE), np.float32)
    if plan.settings.ranking == "evidence":
        charges[:] = [
            glitches.charges(plan, residual, row, start, seconds, seeds[seeds["row"] == row], uninjected)
            for row in rows
        ]
    times = start + (np.arange(-history, seconds * CELL_RATE) + 0.5) / CELL_RATE
    # A cell's slack keeps the last moments of a stretch inside the data.
    has_data = np.array(
        [np.any([(a < times) & (times < b + 1 / CELL_RATE) for a, b in plan.valid[row]], axis=0) for row in rows]
    )
    spectra = [residual.spectra(segment) for segment in plan.segments(ring.stretch, ring.first, ring.last)]
    return _RingData(ring, start, seconds, spectra, CellRecords(charges, has_data, history), reach)


def _score_templates(plan: Plan, data: _RingData, seeds: Array, log_priors: Real, stop: Array) -> Array:
    """The coincidences of some seeds. ``log_priors`` are those of their distinct templates, in rising order."""
    indices, stretch = np.unique(seeds["template"]), data.ring.stretch
    maker, rules = StreamMaker(plan, data.spectra, indices, data.start, data.seconds), data.rules(plan)
    sources = _sources(stretch.grid, plan.settings.sky_position_deg is not None, maker.rate)
    templates, (knees, growths), heard = (
        maker.templates,
        glitches.chirp_mimicry(plan, indices),
        glitches.heard_seconds(plan, indices),
    )
    found, leads = [], np.ascontiguousarray(templates.leads(slice(None)))
    for number, index in enumerate(indices.tolist()):
        power = templates.power * templates.amplitude[number] ** 2
        power /= power.sum(axis=1).max() or 1.0
        bandwidths = np.maximum(power.sum(axis=1) ** 2 / (power**2 @ (1 / np.diff(templates.edges)) + 1e-300), 1.0)
        streams = Streams(
            maker.streams(number), maker.rate, power, templates.edges, leads[number], bandwidths,
            log_priors[number], knees[number], growths[number], ceil(np.clip(heard[number], *_LOOKBACK) * CELL_RATE),
        )  # fmt: skip
        if plan.settings.ranking == "evidence":
            rules = rules._replace(
                bins=min(plan.settings.chi2_bins, _LONG_BINS if heard[number] > _LONG_SECONDS else _SHORT_BINS)
            )
        own = seeds[seeds["template"] == index]
        detectors, samples = (
            np.searchsorted(stretch.rows, own["row"]),
            np.rint((own["time"] - data.start) * maker.rate).astype(np.int64),
        )
        found += [
            (*each, index) for each in score_seeds(streams, data.records, sources, rules, detectors, samples, stop)
        ]
    records = np.array(found, COINCIDENCE)
    records["time"] = data.start + records["time"] / maker.rate
    return records


def _batches(plan: Plan, templates: Array, history: float) -> Iterator[Array]:
    """Runs of rising template indices that can share a long transform."""
    durations = plan.bank.durations[templates]
    # A template that is cut short differs from its neighbours by less, in proportion.
    lengths = np.minimum(durations, history) + history * np.log(np.maximum(durations / history, 1))
    start = 0
    while start < len(templates):
        stop = min(start + _TEMPLATES_A_TASK, int(np.searchsorted(lengths, lengths[start] + _SPREAD_A_TASK, "right")))
        yield templates[start:stop]
        start = stop


def score_ring(
    plan: Plan,
    residual: Residual,
    ring: Ring,
    seeds: Array,
    log_priors: Real,
    workers: Workers,
    reach: float = _SEED_REACH,
    uninjected: Residual | None = None,
) -> Generator[float, None, Array]:
    """Every coincidence above its floor, of the seeds that lie in a ring. Yields the fraction done.

    If the data are crowded with injections, glitches are counted in the ``uninjected`` data.
    """
    slack = max(reach - _SEED_REACH, 0)
    inside = seeds[
        (ring.first - slack <= seeds["time"])
        & (seeds["time"] < ring.last + slack)
        & np.isin(seeds["row"], ring.stretch.rows)
    ]
    parts = [np.empty(0, COINCIDENCE)]
    if len(inside):
        data, shared_plan = (
            workers.share(_ring_data(plan, residual, ring, seeds, reach, uninjected)),
            workers.share(plan),
        )
        batches = list(_batches(plan, np.unique(inside["template"]), max(1.0, min(plan.longest, ring.last))))
        tasks: Sequence[tuple[None, tuple[Any, ...]]] = [
            (None, (shared_plan, data, inside[np.isin(inside["template"], batch)], log_priors[batch], workers.stop))
            for batch in batches
        ]
        for finished in workers.run(_score_templates, tasks):
            parts += [finished[1]] if finished else []
            yield (len(parts) - 1) / len(batches)
    return np.concatenate(parts)


def clustered(ring: Ring, found: Array, window: float) -> Array:
    """The best coincidence of each slide within ``window`` seconds, best first."""
    times = ring.times(found)[:, 0]
    cells = found["slide"] * 2**32 + np.floor(times / window).astype(int)
    order = np.lexsort((found["template"], found["detector"], -found["score"], cells))
    order = order[np.diff(cells[order], prepend=-(2**40)) != 0]
    found, times = found[order], times[order]
    rivals = (np.diff(found["slide"]) == 0) & (np.diff(times) <= window)
    rising = np.diff(found["score"]) > 0
    beaten = np.append(rivals & rising, False) | np.append(False, rivals & ~rising) if len(found) else np.zeros(0, bool)
    return found[~beaten][np.argsort(-found["score"][~beaten], kind="stable")]
