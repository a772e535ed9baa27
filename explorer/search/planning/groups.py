"""Cutting the bank into groups of neighbouring templates, and choosing for each whether and how it is screened.

Both follow from a model of what the scan costs. Costs are nanoseconds on the machine of docs/performance.md; the
choices depend only on their ratios.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, expm1, log2

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.physics.network import Network
from explorer.physics.waveforms.binary import Binary, chirp_time, start_frequency
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time
from explorer.search.kernels.lanes import WIDTH
from explorer.search.kernels.pruning import CHUNK, TAPS
from explorer.search.planning import screening
from explorer.search.planning.plan import Plan
from explorer.search.planning.shapes import without_trends
from explorer.search.planning.stretches import Segment
from explorer.search.runtime.fft import LONGEST_CACHED

_BLOCK_COST = {1024: 0.75, 2048: 0.77, 4096: 0.85, 8192: 1.0, 16_384: 1.2, 32_768: 1.5, 65_536: 1.8}
"""Of a point of a block that is filtered at the full rate, by the block's size."""
_NEAR_THE_NOISE = ((13.0, 18.0), (1.9, 1.0))
"""Values of threshold² / (M + 2), and the factors on that cost there."""
_LANE_COST = {256: 0.5, 512: 0.52, 1024: 0.7, 2048: 1.0}
"""Of a point of a block in the screen, with 16 lanes."""
_LONG_COST = (8.0, 13.0)
"""Of a point of a group's long transform, with its share of the blocks' forward transforms: below LONGEST_CACHED, and
from there up."""
_PIECE_COST = 7.0
"""The same for a point that is searched, when groups share their long transform and finish it in pieces."""
FEWEST_SHARING, _MOST_SHARING, _SHARED_SECONDS = 3, 12, 32.0
"""Groups that share one long transform, and the seconds by which their templates' durations may differ."""
_GROUP_COST = 1.0e6
"""Of setting a group up, for each segment."""
_TEMPLATE_COST, _FILTER_COST, _GATHERING_COST = 3000.0, 2.0, 4000.0
"""Of a template's amplitude and phase, of a point of its filter, and of finding its coarse template."""
_RATIOS, _SCREEN_RATES = (1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 12.0, 16.0), (100, 700)
"""The full rate over the screen's, and the range of samples a second in which that may lie."""
_RADII = (0.0, 0.025, 0.06, 0.13)
"""Mismatches in the low band that may lie between coarse templates."""
_THINNINGS = (1, 2, 3, 4, 5, 6)
"""Newtonian templates to a coarse one."""
_INDEPENDENT_DELAYS = 0.35
"""The part of a detector's samples, within its range of delays, that count as further trials."""
_RINGING = 0.25
"""Seconds by which a filter outlasts its spread of delays."""
_PLAIN_SIZES = (8, 16, 24, 32, 64, 128)
_SCREENED_SIZES = (48, 64, 96, 144, 192, 288, 384, 768, 1536)
_FEWEST_GROUPS = 12
"""Banks are cut at least this finely, to keep all threads busy and the live plots moving."""
_SMALL_GROUP, _LONG_DATA = 32, 20
"""In data of so many times the longest template, groups need not be smaller than this, or than half the bank: their
long transforms would be most of the work. In shorter data they stay narrow, as near the ends a group has one norm."""
_DURATION_STEP, _RINGDOWN = 3.0, 0.03
"""The ratio of durations, each with a ringdown of so many seconds, over which one way to screen stays the best."""
_MOST_PASSES = 3.0
"""A screen that noise passes more often a second clears too few blocks to be worth weighing."""
_SCATTERED_COST = 1.3
"""A block costs this much more when its filter has to be fetched from memory for it alone."""
_CACHED_POINTS = 65_536
"""Of all a group's filters. More do not stay in the cache from one block to the next."""
_WORTHWHILE = 0.85
"""The screen is used only if it should cost less than this part of the plain scan, as the model is rough."""


@dataclass(frozen=True)
class Screen:
    """One way to screen, and what it is expected to do."""

    ratio: float
    """The full rate over its own."""
    radius: float
    """The mismatch in the low band between its coarse templates. Newtonian ones are spaced by ``thinning`` instead."""
    thinning: float = 1.0
    """Fine templates to a coarse one."""
    passes: float = 0.0
    """How often a second noise passes it with one template."""


@dataclass(frozen=True)
class Group:
    """Neighbouring templates that share one long transform."""

    templates: range
    screen: Screen | None = None
    cost: float = 0.0
    """Expected nanoseconds for each second of data."""


def guard_samples(network: Network, rate: int) -> int:
    """Samples on each side of an arrival that delays and interpolation may touch."""
    return CHUNK * ceil((network.light_travel_times.max() * rate + TAPS / 2 + 3) / CHUNK)


def _cheapest(costs: dict[int, float], overlap: float, wanted: float) -> tuple[int, float]:
    best = (0, np.inf)
    for size, cost in costs.items():
        if size > overlap + 4 * CHUNK and (each := cost * size / min(size - overlap, wanted)) < best[1]:
            best = (size, each)
    return best


def block_size(overlap: float, wanted: float = np.inf) -> tuple[int, float]:
    """The cheapest block when ``overlap`` outputs of each are lost and ``wanted`` are needed, and the cost of one."""
    size, cost = _cheapest(_BLOCK_COST, overlap, wanted)
    return (size, cost) if size else (2 ** ceil(log2(3 * overlap)), 3 * max(_BLOCK_COST.values()))


def screen_block_size(overlap: float) -> tuple[int, float]:
    """As ``block_size``, in the screen. The size is 0 if the filters are too long for it."""
    size, cost = _cheapest(_LANE_COST, overlap, np.inf)
    return size, cost * 16 / WIDTH


def _most_sharing(groups: int) -> int:
    return min(_MOST_SHARING, groups // _FEWEST_GROUPS)


@dataclass(frozen=True)
class _CostModel:
    """What scanning one segment costs."""

    plan: Plan
    network: Network
    rows: tuple[int, ...]
    seconds: float
    seed_snrs: Real | None

    @cached_property
    def guard(self) -> int:
        return guard_samples(self.network, self.plan.rate)

    @cached_property
    def full_block_cost(self) -> float:
        """Near the noise, the bound from every other sample seldom clears a block, and all must be filtered."""
        return float(np.interp(self.plan.threshold**2 / (len(self.rows) + 2), *_NEAR_THE_NOISE))

    def _thinnings(self, metric: float, shrunk: float) -> list[tuple[float, float, Real]]:
        """For each way to thin: its radius, the fine templates to a coarse one, and their typical mismatches from it.

        ``metric`` is that in ξ over the screen's band, which is the part ``shrunk`` of the whole band's.
        """
        bank = self.plan.bank
        if bank.waveform == "newtonian":
            step = metric * float(chirp_time(bank.table[1, 0]) - chirp_time(bank.table[0, 0])) ** 2
            return [(0.0, n, step * (np.arange(n) - n // 2) ** 2.0) for n in _THINNINGS]
        # These two are fitted to real banks.
        fine = self.plan.shares.bank * max(shrunk, 0.01)
        return [(radius, 1 + 1.1 * radius / fine, np.array([0.6 * radius])) for radius in _RADII]

    def _passes(self, overlap: Real, drop: Real, rate: float, template: int) -> float:
        """How often a second noise passes, on average over templates whose r and drop have shape (templates, M)."""
        detectors = len(self.rows)
        levels = screening.screen_level(overlap, drop, screened_snr(self.plan), detectors).min(axis=1)
        delays = 1 + _INDEPENDENT_DELAYS * 2 * self.network.light_travel_times[0, 1:] * rate
        chances = np.prod(delays) * special.chdtrc(2 * detectors, levels)
        if self.seed_snrs is not None:
            chances += np.exp(-screening.seed_level(overlap, drop, self.seed_snrs[template]) / 2).sum(axis=1)
        return rate * float(chances.mean())

    def screens(self, template: int) -> list[Screen]:
        """The ways to screen templates like this one."""
        plan, spin = self.plan, sum(self.plan.settings.spin) / 2
        row = Binary(plan.bank.table[template, 0], 1.0, spin, spin).row
        lowest = max(plan.network.f_low, start_frequency(row[0, 0], min(plan.longest, self.seconds)))
        # In short data a long template is typically cut to half their length.
        typical = max(lowest, start_frequency(row[0, 0], self.seconds / 2))
        edges = np.geomspace(min(typical, 0.9 * plan.network.f_high), plan.network.f_high, 41)
        f = np.sqrt(edges[1:] * edges[:-1])
        squares = (plan.bank.model.profiles(row, f)[0][0] * f ** (7 / 6)) ** 2
        power = np.array([plan.whiteners[each].chirp_power(edges) * squares for each in self.rows])
        if not power.any(axis=1).all():
            return []
        power /= power.sum(axis=1, keepdims=True)
        screens, whole_metric = [], _chirp_metric(f, power.sum(axis=0))[0]
        for ratio in (each for each in _RATIOS if _SCREEN_RATES[0] <= plan.rate / each <= _SCREEN_RATES[1]):
            rate = plan.rate / ratio
            kept = screening.window(f, lowest, rate)
            metric, phase = _chirp_metric(f, power.sum(axis=0) * kept)
            filters = power * kept / np.sqrt(power @ kept**2 + 1e-30)[:, None]
            for radius, thinning, losses in self._thinnings(metric, metric / whole_metric):
                # A template is taken to differ from its coarse one in ξ, which costs each detector its own share.
                turned = np.exp(1j * np.outer(np.sqrt(losses / metric), phase))
                overlap, early, late = (
                    np.abs(turned * np.exp(1j * np.pi * side * f / rate) @ filters.T) for side in (0, -1, 1)
                )
                drop = np.maximum(1 - np.minimum(early, late) / (overlap + 1e-30), 0)
                screens.append(Screen(ratio, radius, thinning, self._passes(overlap, drop, rate, template)))
        return [screen for screen in screens if screen.passes < _MOST_PASSES]

    def option(self, start: int, count: int, screen: Screen | None = None) -> Group:
        """The group of ``count`` templates from ``start``, with its cost."""
        plan, detectors, history = self.plan, len(self.rows), min(self.plan.longest, self.seconds)
        first, last = float(plan.bank.durations[start]), float(plan.bank.durations[start + count - 1])
        width = 0.6 * (last - first) * min(1.0, history / max(last, 1e-3)) + _RINGING
        overlap = width * plan.rate + 2 * self.guard
        size, point_cost = block_size(overlap, overlap / 3 if screen else np.inf)
        block, blocks = detectors * size * _BLOCK_COST.get(size, point_cost), plan.rate / (size - overlap)
        block *= self.full_block_cost
        each, filters = _TEMPLATE_COST / self.seconds, size * _FILTER_COST / self.seconds
        points = plan.rate * (self.seconds + history)
        dechirping = _LONG_COST[points >= LONGEST_CACHED] * points
        sharing = min(_most_sharing(len(plan.bank) // count), _SHARED_SECONDS // max(last - first, 1e-3))
        if points >= LONGEST_CACHED and sharing >= FEWEST_SHARING:
            dechirping = dechirping / sharing + _PIECE_COST * plan.rate * self.seconds
        shared = (detectors * dechirping + _GROUP_COST) / self.seconds
        if screen:
            rate, lanes = plan.rate / screen.ratio, WIDTH * ceil(count / screen.thinning / WIDTH)
            shared += detectors * rate * screen_block_size((width + 0.1) * rate)[1] * lanes + _GROUP_COST / self.seconds
            each += _GATHERING_COST / self.seconds - expm1(-screen.passes * self.seconds) * filters
            each -= expm1(-screen.passes / blocks) * blocks * block * _SCATTERED_COST
        else:
            each += blocks * block * (_SCATTERED_COST if count * size > _CACHED_POINTS else 1.0) + filters
        return Group(range(start, start + count), screen, shared + each * count)

    def cheapest(self, start: int, left: int, screens: list[Screen]) -> Group:
        """The best group from ``start``, of at most ``left`` templates."""
        most = len(self.plan.bank) // _FEWEST_GROUPS
        most_plain = max(most, _PLAIN_SIZES[0])
        if self.seconds > _LONG_DATA * self.plan.longest:
            most_plain = max(most_plain, min(_SMALL_GROUP, ceil(len(self.plan.bank) / 2)))
        options = [self.option(start, size) for size in sorted({min(size, most_plain, left) for size in _PLAIN_SIZES})]
        options += [
            self.option(start, min(size, left), each) for each in screens for size in _SCREENED_SIZES if size <= most
        ]
        return min(options, key=lambda group: group.cost / len(group.templates) / (_WORTHWHILE if group.screen else 1))


def _chirp_metric(f: Real, weights: Real) -> tuple[float, Real]:
    """The mismatch and the phase that one second of ξ brings, for a squared SNR of ``weights`` at frequencies ``f``."""
    weights = weights / (weights.sum() + 1e-30)
    phase = 2 * np.pi * cycles_per_chirp_time(f) @ without_trends(weights, np.vander(f, 2))
    return float(weights @ phase**2) / 2 + 1e-30, phase


def screened_snr(plan: Plan) -> float:
    """The L that a source at the threshold has in the nearest fine template, at the least."""
    return plan.threshold * (1 - plan.shares.bank)


def plan_groups(
    plan: Plan,
    rows: tuple[int, ...],
    seconds: float,
    templates: range,
    screened: bool = True,
    seed_snrs: Real | None = None,
) -> list[Group]:
    """The groups that make the scan of ``templates`` cheapest, for segments that search ``seconds`` in these rows."""
    network = plan.network.subset(plan.network.names[row] for row in rows)
    model = _CostModel(plan, network, rows, max(seconds, 1.0), seed_snrs)
    groups: list[Group] = []
    screened = screened and len(plan.bank) >= _FEWEST_GROUPS * _SCREENED_SIZES[0]
    start, judged_until, best = templates.start, templates.start, None
    while start < templates.stop:
        # Longer templates reach higher frequencies, so one way to screen serves only a range of durations.
        alike = int(np.searchsorted(plan.bank.durations, _DURATION_STEP * (plan.bank.durations[start] + _RINGDOWN)))
        left = min(templates.stop - start, max(alike - start, _PLAIN_SIZES[-1]))
        if start >= judged_until:  # weighing them all is slow, so the best is kept for a while
            screens = model.screens(min((start + alike) // 2, len(plan.bank) - 1)) if screened else []
            judged_until, best = alike, model.cheapest(start, left, screens).screen
        groups.append(model.cheapest(start, left, [best] if best else []))
        start = groups[-1].templates.stop
    return groups


def batches(plan: Plan, segment: Segment, groups: list[Group]) -> list[list[Group]]:
    """The groups of each task. Neighbours go together where their long transform would not fit in the cache."""
    most = _most_sharing(len(groups)) if segment.seconds * plan.rate >= LONGEST_CACHED else 1
    durations, tasks = plan.bank.durations, [[group] for group in groups[:1]]
    for group in groups[1:]:
        spread = durations[group.templates[-1]] - durations[tasks[-1][0].templates[0]]
        if len(tasks[-1]) >= most or spread > _SHARED_SECONDS:
            tasks.append([])
        tasks[-1].append(group)
    return tasks
