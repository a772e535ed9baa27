"""The fast path for one group of templates: dechirp once, filter in cache-sized blocks, bound, and prune."""

import threading
from dataclasses import dataclass
from functools import cache

import numpy as np

from explorer.arrays import Array, Complex, Real
from explorer.search.filtering.dechirp import FilterDesign, Split, block_size, guard_samples, margins
from explorer.search.filtering.triggers import GroupScan, PreparedSegment
from explorer.search.kernels.filtering import Buffers, Filters, Transforms, scan_blocks
from explorer.search.kernels.pruning import CHUNK, FINE, TAPS, Scratch
from explorer.search.planning.plan import Plan
from explorer.search.runtime.fft import BACKWARD, FORWARD, aligned, transform

_KEPT_FILTER_BYTES = 192 << 20
"""Filters are kept for later segments up to this much, as post-Newtonian ones are slow to make."""
_local = threading.local()


@dataclass(frozen=True, eq=False)
class _Group:
    split: Split
    spectra: Complex
    sigma: Real
    drop: Real
    scatter: Real


def _design(plan: Plan, templates: range) -> _Group:
    table = plan.bank.table[templates.start : templates.stop]
    split = Split.of(plan, plan.bank.family, table)
    design = FilterDesign(plan, split.chirp_time, block_size(split.width + 2 * guard_samples(plan))[0])
    spectra, squares = design.filters(table, -split.earliest)
    return _Group(split, spectra, *design.norms(squares, plan.rate))


def _group(plan: Plan, templates: range) -> _Group:
    kept = plan.memo.setdefault("filters", {})
    newtonian = plan.bank.waveform == "newtonian"
    # Newtonian chirps form a group, so evenly spaced ones need the same filters wherever they lie in the bank.
    key = len(templates) if newtonian else templates
    if (group := kept.get(key)) is None:
        group = _design(plan, range(len(templates)) if newtonian else templates)
        if newtonian or sum(other.spectra.nbytes for other in list(kept.values())) < _KEPT_FILTER_BYTES:
            kept[key] = group
    if not newtonian:
        return group
    first, this = plan.bank.binary(0), plan.bank.binary(templates.start)
    split = Split(group.split.chirp_time + this.chirp_time - first.chirp_time, group.split.earliest, group.split.latest)
    return _Group(split, group.spectra, group.sigma, group.drop, group.scatter)


@cache
def interpolation_taps(centre: float) -> Real:
    """A Kaiser-windowed sinc for each fine step, shifted to the band's ``centre`` in cycles a sample."""
    x = np.arange(FINE) / FINE - (np.arange(TAPS) - (TAPS // 2 - 1))[:, None]
    window = np.i0(6.0 * np.sqrt(np.maximum(1 - (2 * x / TAPS) ** 2, 0))) / np.i0(6.0)
    taps = np.sinc(x) * window * np.exp(2j * np.pi * centre * x)
    return np.stack([taps.real, taps.imag], axis=1).astype(np.float32)


def _scratch(plan: Plan, detectors: int) -> Scratch:
    steps = FINE * (CHUNK + 2 * guard_samples(plan))
    levels = np.log2(np.maximum(np.arange(steps + 1), 1)).astype(np.int32)
    return Scratch(
        np.empty((detectors, 2, steps), np.float32),
        np.empty((detectors, levels[-1] + 1, steps), np.float32),
        levels,
        np.empty(detectors, np.int64),
        np.empty(128, np.int64),
        interpolation_taps((plan.network.f_low + plan.network.f_high) / 2 / plan.rate),
    )


def _long_buffer(rows: int, size: int) -> Complex:
    """This thread's space for dechirped data. Mapping fresh memory for each group would cost more than its FFT."""
    if len(getattr(_local, "buffer", ())) < rows * size:
        _local.buffer = aligned(rows * size)
    return _local.buffer[: rows * size].reshape(rows, size)


def scan_group(plan: Plan, prepared: PreparedSegment, templates: range, stop: Array) -> GroupScan:
    """Run neighbouring templates over a segment. Returns early, incomplete, once ``stop[0]`` is set."""
    segment = prepared.spectra.segment
    scanned = GroupScan.empty(plan, segment, templates)
    first, last = plan.samples(segment, plan.bank.durations[templates.start : templates.stop])
    if first.min() >= last:
        return scanned
    group, rows, guard = _group(plan, templates), list(segment.stretch.rows), guard_samples(plan)
    size = group.spectra.shape[1]
    hop = (size - group.split.width - 2 * guard) // CHUNK * CHUNK
    sigma, margin = (
        np.ascontiguousarray(values[..., rows])
        for values in (group.sigma, margins(group.drop, group.scatter, prepared.threshold))
    )
    shifts, level = -group.split.earliest, float(prepared.threshold) ** 2
    filters = Filters(group.spectra, shifts, sigma, margin, level, first, last, hop, guard, templates.start)
    buffers = Buffers(aligned(len(rows), size), aligned(size), aligned(len(rows), size), np.empty(size // CHUNK, "f4"))
    whole, half = (transform(points, BACKWARD, hot=True).plan for points in (size, size // 2))
    execute, forward = transform(size, FORWARD)
    fft = Transforms(execute, forward, whole, half, buffers.product.ctypes.data, buffers.maxima.ctypes.data)
    out = _long_buffer(len(rows) + 1, segment.seconds * plan.rate)
    coarse = prepared.spectra.dechirp_into(out, group.split.chirp_time)
    scan_blocks(
        coarse, filters, buffers, fft, segment.stretch.tree, _scratch(plan, len(rows)),
        plan.stride, plan.cell, prepared.floor(plan), scanned.triggers, scanned.bounds, stop,
    )  # fmt: skip
    return scanned
