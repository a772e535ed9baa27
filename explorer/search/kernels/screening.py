"""The screen's loop: coarse templates over the low band, a template in each lane, and the marks that it leaves."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.filtering import BOUND_BIN, COHERENT, GAIN_CELL, copy_wrapped, seed_bit
from explorer.search.kernels.intrinsics import call
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.lane_fft import POINT, filtered_powers
from explorer.search.kernels.lanes import BYTES, WIDTH, exceeding, larger, largest_lane, load, splat, store

RUN = 8
"""Samples of the screen that share one first, cheapest bound."""
_SLACK = 2
"""Samples of the screen by which a fine template's peak may lie off the one that passed."""


class Blocks(NamedTuple):
    """The group's dechirped data in the low band. Times are the screen's samples from the start of the segment."""

    spectra: Array  # (blocks, M, size), in bin_order
    start: int  # of the first block
    hop: int
    guard: int  # outputs at each end of a block that only serve delays
    first: int  # the times to search
    last: int
    lags: Array  # (M, 2): the earliest and latest arrival after that at the first detector
    gains: Array  # (M, cells): factors on |C|² where a template reaches outside the data
    relief: Array  # (cells,): factors on what is compared with a level there
    fine_samples: float  # at the full rate, in one of these
    twiddles: Array
    radices: tuple[int, int]


class Packs(NamedTuple):
    """The coarse templates, WIDTH to a pack."""

    filters: Array  # (packs, size, 2, WIDTH)
    shifts: Array  # (packs,): output m of a block that starts at sample b is the correlation at b + m + shift
    scales: Array  # (packs, M, WIDTH): 1/σ²
    levels: (
        Array  # (packs, 1 + M, WIDTH): the least that any of its fine templates asks of the sum, and of each detector
    )
    best: Array  # (packs, WIDTH): receives the largest sum
    best_sample: Array  # (packs, WIDTH): and when that was


class Members(NamedTuple):
    """The fine templates, in the order of their coarse ones, and the blocks in which the full band must try them."""

    starts: Array  # those of coarse template c are starts[c] ≤ index < starts[c + 1]
    template: Array  # index in the group
    levels: Array  # (templates, 1 + M)
    origin: Array  # its fine block b covers the coarse template's peaks from origin + b × hop, in fine samples
    hop: int
    wanted: Array  # (fine blocks, templates): receives the marks


@kernel
def low_band_spectra(
    series: Array, start: int, hop: int, bins: Array, execute: int, plan: int, work: Array, out: Array
) -> None:
    """Some ``bins`` of the spectra of blocks of the full-rate ``series``: those of the same blocks at a lower rate."""
    scale = np.float32(len(bins) / work.shape[1])
    for block in range(len(out)):
        for i in range(len(series)):
            copy_wrapped(series[i], start + block * hop, work[0])
            call(execute, plan, np.int64(work[0].ctypes.data), np.int64(work[1].ctypes.data))
            for n in range(len(bins)):
                value = work[1, np.uint64(bins[n])]
                out[block, i, n] = complex(value.real * scale, value.imag * scale)


@kernel
def _mark(members: Members, coarse: int, column: int, value: float, bit: int, time: float, slack: float) -> None:
    """Ask for the full band around ``time``, for each fine template whose level ``value`` passes."""
    for index in range(members.starts[coarse], members.starts[coarse + 1]):
        if value > members.levels[index, column]:
            first = int(np.floor((time - slack - members.origin[index]) / members.hop))
            last = int(np.floor((time + slack - members.origin[index]) / members.hop))
            for block in range(max(first, 0), min(last + 1, len(members.wanted))):
                members.wanted[block, members.template[index]] |= bit


@kernel
def _exact_sum(powers: Array, lags: Array, factors: Array, lane: int, first: int) -> float:
    """The largest Σ|C_I|² over a run of arrivals, with each detector at its best within its own range of delays."""
    best = 0.0
    for n in range(first, first + RUN):
        total = 0.0
        for i in range(len(lags)):
            loudest = np.float32(0)
            for at in range(n + lags[i, 0], n + lags[i, 1] + 1):
                loudest = max(loudest, powers[i, np.uint64(at), lane])
            total += loudest * factors[i, lane]
        best = max(best, total)
    return best


@kernel
def screen_packs(
    blocks: Blocks, packs: Packs, members: Members, work: Array, powers: Array, by_time: Array, stop: Array
) -> int:
    """Run every pack over every block, and mark what passes. Returns the number of times that something did.

    ``powers`` (M, size, WIDTH) and ``work`` are scratch. ``by_time`` receives the largest sum against time.
    """
    spectra, lags, gains, guard, ratio = blocks.spectra, blocks.lags, blocks.gains, blocks.guard, blocks.fine_samples
    detectors, size = spectra.shape[1:]
    runs, slack, passes = size // RUN, (RUN / 2 + _SLACK) * ratio, 0
    maxima, sums = np.empty((detectors, runs, WIDTH), np.float32), np.empty((runs, WIDTH), np.float32)
    cells_a_sample = ratio / GAIN_CELL
    factors = np.empty((detectors, WIDTH), np.float32)
    maxima_at, sums_at, powers_at = (
        np.int64(maxima.ctypes.data),
        np.int64(sums.ctypes.data),
        np.int64(powers.ctypes.data),
    )
    for pack in range(len(packs.shifts)):
        filters = np.int64(packs.filters.ctypes.data) + pack * size * POINT
        scales = np.int64(packs.scales.ctypes.data) + pack * detectors * BYTES
        levels = np.int64(packs.levels.ctypes.data) + pack * (1 + detectors) * BYTES
        best = np.int64(packs.best.ctypes.data) + pack * BYTES
        for block in range(len(spectra)):
            if stop[0]:
                return passes
            origin = blocks.start + block * blocks.hop + packs.shifts[pack]
            low = max(guard, blocks.first - origin) // RUN
            high = (min(guard + blocks.hop, blocks.last - origin) + RUN - 1) // RUN
            if low >= high:
                continue
            for run in range(low, high):
                store(sums_at + run * BYTES, splat(0.0))
            for i in range(detectors):
                data = np.int64(spectra.ctypes.data) + 8 * size * (block * detectors + i)
                row, peaks = powers_at + i * size * BYTES, maxima_at + i * runs * BYTES
                filtered_powers(
                    data,
                    filters,
                    np.int64(blocks.twiddles.ctypes.data),
                    *blocks.radices,
                    np.int64(work.ctypes.data),
                    row,
                )
                before, after = lags[i, 0] // RUN, -(-lags[i, 1] // RUN)
                for run in range(min(low, low + before), max(high, high + after)):
                    loudest = load(row + run * RUN * BYTES)
                    for n in range(1, RUN):
                        loudest = larger(loudest, load(row + (run * RUN + n) * BYTES))
                    store(peaks + run * BYTES, loudest)
                for run in range(low, high):
                    cell = np.uint64((origin + run * RUN) * cells_a_sample)
                    factor = load(scales + i * BYTES) * splat(gains[i, cell])
                    loudest = load(peaks + (run + before) * BYTES)
                    for near in range(run + before + 1, run + after + 1):
                        loudest = larger(loudest, load(peaks + near * BYTES))
                    store(sums_at + run * BYTES, load(sums_at + run * BYTES) + loudest * factor)
                    alone = exceeding(
                        load(peaks + run * BYTES) * factor * splat(blocks.relief[cell]), load(levels + (1 + i) * BYTES)
                    )
                    for lane in range(WIDTH if alone else 0):
                        if alone >> lane & 1:
                            gain = gains[i, cell] * blocks.relief[cell]
                            value, time = (
                                maxima[i, run, lane] * packs.scales[pack, i, lane] * gain,
                                origin + (run + 0.5) * RUN,
                            )
                            _mark(members, pack * WIDTH + lane, 1 + i, value, seed_bit(i), time * ratio, slack)
                            passes += 1
            for run in range(low, high):
                total, time = load(sums_at + run * BYTES), origin + run * RUN
                loudest_sum = largest_lane(total)
                for at in range(int(time * ratio) // BOUND_BIN, int((time + RUN) * ratio) // BOUND_BIN):
                    by_time[np.uint64(at)] = max(by_time[np.uint64(at)], loudest_sum)
                cell = np.uint64(time * cells_a_sample)
                louder = exceeding(total, load(best))
                passing = exceeding(total * splat(blocks.relief[cell]), load(levels))
                for lane in range(WIDTH if louder | passing else 0):
                    if louder >> lane & 1:
                        packs.best[pack, lane], packs.best_sample[pack, lane] = (
                            sums[run, lane],
                            (time + RUN / 2) * ratio,
                        )
                    if passing >> lane & 1:
                        for i in range(detectors):
                            factors[i, lane] = packs.scales[pack, i, lane] * gains[i, cell] * blocks.relief[cell]
                        value = _exact_sum(powers, lags, factors, lane, run * RUN)
                        if value > packs.levels[pack, 0, lane]:
                            _mark(members, pack * WIDTH + lane, 0, value, COHERENT, (time + RUN / 2) * ratio, slack)
                            passes += 1
    return passes


@kernel
def gather(places: Array, mismatch: float, coarse: Array) -> Array:
    """Choose coarse templates so that each of ``places`` is within ``mismatch`` of one. Returns their indices.

    Half a squared distance is a mismatch. ``coarse`` receives the number of the nearest one for each place.
    """
    leaders, count = np.empty(len(places), np.int64), 0
    for choosing in (True, False):
        for n in range(len(places)):
            nearest = np.float32(np.inf)
            for other in range(count - 1, -1, -1):
                distance = np.float32(0)
                for k in range(places.shape[1]):
                    distance += (places[n, k] - places[np.uint64(leaders[other]), k]) ** 2
                if distance < nearest:
                    nearest, coarse[n] = distance, other
                    if choosing and nearest <= 2 * mismatch:
                        break
            if choosing and nearest > 2 * mismatch:
                leaders[count] = n
                count += 1
    return leaders[:count]
