"""The fast path for one group of templates: dechirp once, screen, filter in cache-sized blocks, bound, and prune."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from explorer.arrays import Array, Complex, Real
from explorer.search.filtering.dechirp import Dechirped, FilterGrid
from explorer.search.filtering.pieces import Pieces
from explorer.search.filtering.screen import FullBandBlocks, screen
from explorer.search.filtering.triggers import GroupScan, PreparedSegment
from explorer.search.kernels.filtering import COHERENT, GAIN_CELL, Buffers, Filters, Seed, Transforms, scan_blocks
from explorer.search.kernels.pruning import CHUNK, FINE, TAPS, Scratch
from explorer.search.planning.blocks import block_size, guard_samples
from explorer.search.planning.groups import Group
from explorer.search.planning.plan import Plan
from explorer.search.planning.scan_costs import FEWEST_SHARING
from explorer.search.runtime.fft import BACKWARD, FORWARD, aligned, transform

_KAISER_BETA = 6.0
"""Of the interpolation filter: its ripple is 1e-3, and it falls within the room that the rate leaves."""
_MERGER_LAGS = (0.0, 0.05)
"""Seconds after its time of coalescence. A template still rings then, and may meet data that have just begun."""
_EVERY_MARK = np.iinfo(np.uint16).max


@cache
def interpolation_taps(centre: float) -> Real:
    """A Kaiser-windowed sinc for each fine step, shifted to the band's ``centre`` in cycles a sample."""
    x = np.arange(FINE) / FINE - (np.arange(TAPS) - (TAPS // 2 - 1))[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (2 * x / TAPS) ** 2, 0))) / np.i0(_KAISER_BETA)
    taps = np.sinc(x) * window * np.exp(2j * np.pi * centre * x)
    return np.stack([taps.real, taps.imag], axis=1).astype(np.float32)


def _scratch(plan: Plan, detectors: int) -> Scratch:
    steps = FINE * (CHUNK + 2 * guard_samples(plan.network, plan.rate))
    levels = np.log2(np.maximum(np.arange(steps + 1), 1)).astype(np.int32)
    return Scratch(
        fine=np.empty((detectors, 2, steps), np.float32),
        maxima=np.empty((detectors, levels[-1] + 1, steps), np.float32),
        levels=levels,
        origin=np.empty(detectors, np.int64),
        stack=np.empty(128, np.int64),
        taps=interpolation_taps((plan.network.f_low + plan.network.f_high) / 2 / plan.rate),
        counts=np.zeros(4, np.int64),
    )


def block_transforms(detectors: int, size: int) -> tuple[Buffers, Transforms]:
    """Working arrays for blocks of ``size`` points, and the addresses that kernels need to transform them."""
    buffers = Buffers(aligned(detectors, size), aligned(size), aligned(detectors, size), np.empty(size // CHUNK, "f4"))
    whole, half = (transform(points, BACKWARD, hot=True).plan for points in (size, size // 2))
    execute, forward = transform(size, FORWARD)
    return buffers, Transforms(execute, forward, whole, half, buffers.product.ctypes.data, buffers.maxima.ctypes.data)


def scan_groups(plan: Plan, prepared: PreparedSegment, groups: Sequence[Group], stop: Array) -> list[GroupScan]:
    """Run neighbouring groups over a segment. Returns early, incomplete, once ``stop[0]`` is set."""
    pairs = [(group, Dechirped.of(plan, prepared.segment, group.templates)) for group in groups]
    scans = []
    # Only templates that start at one frequency can share their long transform.
    for _, alike in groupby(pairs, lambda pair: pair[1].f_start):
        sharing, splits = zip(*alike, strict=True)
        for group, templates, series in zip(sharing, splits, _dechirped_data(plan, prepared, splits), strict=True):
            scans.append(_scan_group(plan, prepared, group, templates, series, stop))
            if stop[0]:
                return scans
    return scans


def _dechirped_data(plan: Plan, prepared: PreparedSegment, groups: Sequence[Dechirped]) -> Iterator[Complex]:
    """The data with each group's chirp taken out. Each overwrites the last."""
    chirp_times = [templates.chirp_time for templates in groups]
    low = float(groups[0].knots[0])
    if len(groups) < FEWEST_SHARING:
        return (prepared.spectra.dechirped(chirp_time, plan.rate, (low, np.inf)) for chirp_time in chirp_times)
    # Coarse templates may peak a filter's length beyond the times searched, and their filters reach as far again.
    reach = 2 * max(int(np.abs(templates.delays(plan.rate)).max()) for templates in groups) + plan.rate
    first, last = plan.samples(prepared.segment)
    band = (low, float(groups[0].knots[-1]))
    pieces = Pieces.of(prepared.spectra, chirp_times, plan.rate, band, (first - reach, last + reach))
    return map(pieces.dechirped, chirp_times)


def _with_own_norms(seeds: list[Seed], templates: Dechirped, gains: Real, first_template: int) -> list[Seed]:
    """The seeds, lowered where the ``gains`` of the group's middle template are too high for their own.

    A seed that is louder than any template truly finds would be charged to the chirp there as a glitch.
    """
    if not seeds or np.all(gains == 1):
        return seeds
    detectors, members, samples, power = map(np.array, zip(*seeds, strict=True))
    used = gains[detectors, samples // GAIN_CELL]
    times = templates.segment.start + samples / templates.plan.rate
    for index in np.unique(detectors[used != 1]).tolist():
        some = (detectors == index) & (used != 1)
        own = [templates.coverage_at(index, members[some] - first_template, times[some] + lag) for lag in _MERGER_LAGS]
        power[some] /= np.maximum(used[some] * np.max(own, axis=0), 1)
    return list(map(Seed, detectors.tolist(), members.tolist(), samples.tolist(), power.tolist()))


def _scan_group(
    plan: Plan, prepared: PreparedSegment, group: Group, templates: Dechirped, dechirped: Complex, stop: Array
) -> GroupScan:
    segment = prepared.segment
    members = group.templates
    scanned = GroupScan.empty(plan, segment, members)

    # The blocks are laid out as screen.py describes for its own, but each filter has its own shift.
    first, last = plan.samples(segment)
    guard = guard_samples(plan.network, plan.rate)
    earliest, latest = templates.delays(plan.rate)
    shifts = -earliest
    overlap = int((latest - earliest).max()) + 2 * guard
    # After a screen only a moment of each block is wanted, so the shortest block that holds the filter is best.
    size = block_size(overlap, overlap // 3 if group.screen else last - first + np.ptp(shifts)).size
    hop = (size - overlap) // CHUNK * CHUNK
    starts = range(first - guard - int(shifts.max()), last - guard - int(shifts.min()), hop)

    wanted = np.zeros((len(starts), len(members)), np.uint16)
    full_band = FullBandBlocks(starts.start + guard + shifts, hop, wanted)
    screened = group.screen and screen(prepared, templates, dechirped, group.screen, full_band, scanned, stop)
    if not screened:
        wanted[:] = COHERENT if prepared.seed_snrs is None else _EVERY_MARK
    chosen = np.flatnonzero(wanted.any(axis=0))
    if not len(chosen):
        return scanned

    spectra = FilterGrid.of(templates.knots, plan.rate, size).spectra(templates, chosen, shifts[chosen])
    seed_levels: Real = (
        np.full(len(chosen), np.inf) if prepared.seed_snrs is None else prepared.seed_snrs[members.start + chosen] ** 2
    )
    gains = (1 / templates.coverage()).astype(np.float32)
    sigma, margins = templates.norms(chosen, prepared.threshold)
    filters = Filters(
        spectra=spectra, members=chosen, shifts=shifts[chosen], sigma=sigma, margins=margins, seed_levels=seed_levels,
        wanted=wanted, needed=np.count_nonzero(wanted, axis=1) > 0, gains=gains, partial=bool(np.any(gains != 1)),
        level=float(prepared.threshold) ** 2, start=starts.start, first=first, last=last, hop=hop, guard=guard,
        offset=members.start,
    )  # fmt: skip
    scratch = _scratch(plan, len(segment.rows))
    seeds = scan_blocks(
        dechirped, filters, *block_transforms(len(segment.rows), size), prepared.stretch.grid.tree, scratch,
        plan.stride, plan.cell, prepared.floor, scanned.triggers, scanned.bounds, stop,
    )  # fmt: skip
    scanned.seeds += _with_own_norms(seeds, templates, gains, members.start)
    scanned.work.add_full_band(len(chosen), *scratch.counts.tolist())
    return scanned
