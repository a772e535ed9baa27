"""The first stage of the hierarchy: a thinned bank over the low band says where the full band is worth trying.

``planning/screening.py`` derives the levels. How templates are thinned decides only the speed, as each one's level
follows from its own overlap with its coarse template.
"""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from explorer.arrays import Array, Complex, Real
from explorer.search.filtering.dechirp import Dechirped, FilterGrid
from explorer.search.filtering.triggers import GroupScan, PreparedSegment
from explorer.search.kernels import lane_fft
from explorer.search.kernels.lanes import WIDTH
from explorer.search.kernels.pruning import FINE
from explorer.search.kernels.screening import RUN, Blocks, Members, Packs, gather, low_band_spectra, screen_packs
from explorer.search.planning import screening
from explorer.search.planning.groups import Screen, screen_block_size, screened_snr
from explorer.search.runtime.fft import FORWARD, aligned, aligned_floats, transform

_COARSE_KNOTS = 16
"""Of those in the low band, for choosing coarse templates."""
_WHOLE_OVERLAP = 0.999
"""Interpolating the filters loses less than this allows for."""


@dataclass(frozen=True, eq=False)
class Thinning:
    """Coarse templates for a group, and how well each stands for its fine ones in the screen."""

    leaders: Array
    """The coarse templates, as indices in the group."""
    coarse: Array
    """The number of each fine template's coarse one."""
    offsets: Real
    """Seconds by which a fine template's peak follows its coarse one's."""
    overlap: Real
    """r, shape (templates, M)."""
    drop: Real
    """The part of r that is lost half a sample from the peak."""
    scales: Real
    """1/σ² of the screen's filters, shape (coarse templates, M)."""


def _choose_leaders(amplitude: Real, phase: Real, weights: Real, radius: float) -> tuple[Array, Array]:
    """Coarse templates that lie ``radius`` apart in mismatch, and the number of each fine template's nearest."""
    # Knots that each stand for an equal part of the SNR need no weights.
    quantiles = (np.arange(_COARSE_KNOTS) + 0.5) / _COARSE_KNOTS
    some = np.minimum(np.searchsorted(np.cumsum(weights), quantiles), len(weights) - 1)
    shape = amplitude[:, some] / (np.mean(amplitude[:, some], axis=0) + 1e-30)
    shape /= np.sqrt(np.mean(shape**2, axis=1, keepdims=True)) + 1e-30
    places = np.hstack([phase[:, some], shape]) / np.float32(np.sqrt(_COARSE_KNOTS))
    coarse = np.empty(len(places), np.int64)
    return gather(np.ascontiguousarray(places, np.float32), radius, coarse), coarse


def _even_leaders(count: int, thinning: float) -> tuple[Array, Array]:
    """The same for Newtonian templates, which lie on a line. Spare lanes of the last pack are filled too."""
    leaders = min(count, WIDTH * ceil(count / thinning / WIDTH))
    middles, nearest = (np.arange(leaders) + 0.5) * count / leaders, (np.arange(count) + 0.5) * leaders / count
    return middles.astype(np.int64), nearest.astype(np.int64)


def thin(templates: Dechirped, choice: Screen) -> Thinning:
    """Choose the coarse templates of a screen."""
    rate = templates.plan.rate / choice.ratio
    kept = screening.window(templates.knots, templates.knots[0], rate).astype(np.float32)
    count = max(3, int(np.count_nonzero(kept > 1e-6)))
    f, kept = templates.knots[:count], kept[:count]
    unit = templates.power.max()
    power = (templates.power / unit).astype(np.float32)
    fine_norms = np.sqrt(templates.amplitude**2 @ power.T)
    amplitude, power = templates.amplitude[:, :count], power[:, :count]

    # Time and phase are fitted away. All detectors weigh alike, as any of them may hold the SNR.
    weights = (1 / (np.mean(fine_norms**2, axis=0) + 1e-30)) @ power * kept * np.mean(amplitude**2, axis=0) + 1e-30
    weights /= weights.sum()
    centred = f - weights @ f
    slopes = templates.turns[:, :count] @ (weights * centred / (weights @ centred**2 + 1e-30))
    phase = 2 * np.pi * (templates.turns[:, :count] - np.outer(slopes, centred))
    phase = (phase - (phase @ weights)[:, None]).astype(np.float32)

    if templates.plan.bank.waveform == "newtonian":
        leaders, coarse = _even_leaders(len(phase), choice.thinning)
    else:
        leaders, coarse = _choose_leaders(amplitude, phase, weights, choice.radius)

    filters = amplitude[leaders] * kept
    norms = np.sqrt(filters**2 @ power.T)
    terms, difference = amplitude * filters[coarse], phase - phase[leaders[coarse]]
    terms = terms * np.cos(difference) + 1j * (terms * np.sin(difference))
    at_peak, early, late = (
        np.abs(terms @ (power * np.exp(1j * np.pi * side * f / rate)).astype(np.complex64).T) for side in (0, -1, 1)
    )
    heard = fine_norms > 0
    overlap = np.where(heard, _WHOLE_OVERLAP * at_peak / (fine_norms * norms[coarse] + 1e-30), 1.0)
    drop = np.where(heard, np.maximum(1 - np.minimum(early, late) / (at_peak + 1e-30), 0), 0.0)
    scales = np.divide(1 / unit, norms.astype(float) ** 2, out=np.zeros(norms.shape), where=norms > 0)
    return Thinning(leaders, coarse, slopes - slopes[leaders[coarse]], overlap, drop, scales)


def _gains(templates: Dechirped, thinning: Thinning, rate: float) -> tuple[Real, Real]:
    """Factors on |C|² where the templates reach outside the data, of shapes (M, cells) and (cells,).

    The first restores its variance. What is missing is the low band, so the overlap falls too, and the second makes up
    for the lower level that this calls for.
    """
    low = templates.coverage(screening.window(templates.knots, templates.knots[0], rate))
    if low.min() > 0.999:
        return np.ones(low.shape, np.float32), np.ones(low.shape[1], np.float32)
    shrinking = np.sqrt(np.minimum(low / templates.coverage(), 1))
    overlap, drop = thinning.overlap.min(axis=0)[:, None], thinning.drop.max(axis=0)[:, None]
    snr = screened_snr(templates.plan)
    whole = screening.screen_level(overlap, drop, snr, len(low)).min()
    cut = screening.screen_level(overlap * shrinking, drop + 0 * shrinking, snr, len(low)).min(axis=0)
    return (1 / low).astype(np.float32), np.maximum(whole / np.maximum(cut, 1e-3), 1).astype(np.float32)


def _in_lanes(values: Real, packs: int, filler: float) -> Real:
    """Rows of ``values``, one for each coarse template, as (packs, columns, WIDTH)."""
    padded = np.full((packs * WIDTH, values.shape[1]), filler, np.float32)
    padded[: len(values)] = values
    return np.ascontiguousarray(padded.reshape(packs, WIDTH, -1).transpose(0, 2, 1))


def screen(
    prepared: PreparedSegment,
    templates: Dechirped,
    series: Complex,
    choice: Screen,
    origins: Array,
    hop: int,
    wanted: Array,
    scanned: GroupScan,
    stop: Array,
) -> bool:
    """Mark in ``wanted`` (blocks, templates) where the full band is needed. False if the filters are too long for this.

    ``series`` are the dechirped data. Block b of template j covers ``hop`` samples at the full rate from
    ``origins[j] + b × hop``.
    """
    plan, segment, tree = templates.plan, templates.segment, prepared.stretch.grid.tree
    rate = plan.rate / choice.ratio
    detectors, ratio, lowest = len(segment.rows), choice.ratio, float(templates.knots[0])
    thinning, highest = thin(templates, choice), lowest + screening.BAND_SHARE * rate
    runs = np.arange(0, len(thinning.leaders), WIDTH)
    earliest, latest = (each[thinning.leaders] for each in templates.delays(rate, highest))
    shifts = -np.minimum.reduceat(earliest, runs)
    width = int((np.maximum.reduceat(latest, runs) + shifts).max())
    # Both arrivals are rounded to samples, which may add one to the lag between them.
    lags = np.column_stack(
        [np.floor(tree.earliest[0] / (FINE * ratio)), np.ceil(tree.latest[0] / (FINE * ratio))]
    ).astype(np.int64)
    guard = RUN * ceil(np.abs(lags).max() / RUN)
    size = screen_block_size(width + 2 * guard)[0]
    if not size:
        return False

    # The skirt must not reach so far below zero that it meets the top of the band.
    skirt = min((1 - screening.BAND_SHARE) * rate, lowest + plan.rate - plan.network.f_high - 1)
    grid = FilterGrid.of(templates.knots, rate, size, skirt)
    grid = grid.faded(screening.window(grid.frequencies, lowest, rate)).reordered(lane_fft.bin_order(size))
    filters = aligned_floats(len(runs), size, 2, WIDTH)
    for pack, start in enumerate(runs):
        grid.fill_pack(templates, thinning.leaders[start : start + WIDTH], int(shifts[pack]), filters[pack])

    levels = np.full((len(origins), 1 + detectors), np.inf)
    if np.isfinite(prepared.threshold):
        levels[:, 0] = screening.screen_level(thinning.overlap, thinning.drop, screened_snr(plan), detectors).min(
            axis=1
        )
    if prepared.seed_snrs is not None:
        snrs = prepared.seed_snrs[scanned.templates.start : scanned.templates.stop, None]
        levels[:, 1:] = screening.seed_level(thinning.overlap, thinning.drop, snrs)
    order = np.argsort(thinning.coarse, kind="stable")
    starts = np.searchsorted(thinning.coarse[order], np.arange(len(runs) * WIDTH + 1))
    members = Members(starts, order, levels[order], (origins - thinning.offsets * plan.rate)[order], hop, wanted)
    lowest_levels = np.minimum.reduceat(levels[order], starts[: len(thinning.leaders)])
    best = np.zeros((len(runs), WIDTH), np.float32)
    packs = Packs(
        filters,
        shifts,
        _in_lanes(thinning.scales, len(runs), 0.0),
        _in_lanes(lowest_levels, len(runs), np.inf),
        best,
        np.zeros(best.shape, np.int64),
    )

    # A coarse template's peak may lie outside the segment when its fine one's is inside.
    margin = float(np.abs(thinning.offsets).max()) + 2 / rate
    first, last = (
        floor((segment.first - margin - segment.start) * rate),
        ceil((segment.last + margin - segment.start) * rate),
    )
    low_hop = (size - width - 2 * guard) // RUN * RUN
    start = (first - int(shifts.max()) - guard) // 2 * 2  # even, so that it is a whole sample at the full rate too
    spectra = np.empty((len(range(start, last - int(shifts.min()) - guard, low_hop)), detectors, size), np.complex64)
    points = round(size * ratio)
    low_band_spectra(
        series,
        round(start * ratio),
        round(low_hop * ratio),
        grid.bins % points,
        *transform(points, FORWARD),
        aligned(2, points),
        spectra,
    )
    blocks = Blocks(
        spectra, start, low_hop, guard, first, last, lags, *_gains(templates, thinning, rate), ratio,
        lane_fft.twiddle_table(size), lane_fft.RADICES[size],
    )  # fmt: skip
    work, powers = aligned_floats(size + 16, 2, WIDTH), aligned_floats(detectors, size, WIDTH)
    passes = screen_packs(blocks, packs, members, work, powers, scanned.bounds.by_time, stop)

    scanned.bounds.by_template[:] = best.ravel()[thinning.coarse]
    scanned.bounds.sample[:] = packs.best_sample.ravel()[thinning.coarse] + thinning.offsets * plan.rate
    scanned.work.add_screen(len(thinning.leaders), len(thinning.leaders) * (last - first), passes)
    return True
