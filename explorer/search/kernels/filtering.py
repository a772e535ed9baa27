"""The hot loop: short filters applied to cache-sized blocks, and the first bound on Λ."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.pruning import CHUNK, FINE, Scratch, SkyTree, Triggers, examine

BOUND_BIN = 32
"""Samples in each entry of the record of the bound against time."""


class Filters(NamedTuple):
    """The short filters of one group of templates, and where in a segment each is to search."""

    spectra: Array  # (templates, block size)
    shifts: Array  # output m of a block that starts at sample b is the correlation at b + m + shift
    sigma: Array  # (templates, M): what normalises each output
    margins: Array  # (templates, M): how far |C|² between two samples may exceed both
    first: Array  # each template's first sample
    last: int
    hop: int
    guard: int  # outputs at each end of a block that only serve delays and interpolation
    offset: int  # index in the bank of the first template


class Buffers(NamedTuple):
    """One thread's aligned arrays, and the transforms of the block size."""

    spectra: Array  # (M, block size)
    product: Array
    outputs: Array  # (M, block size)
    execute: int
    forward: int
    backward: int


class Bounds(NamedTuple):
    """The largest Σ|C_I|² against time and for each template, with the sample at which the latter occurs."""

    by_time: Array
    by_template: Array
    sample: Array


@intrinsic
def _call(context: Any, function: Any, plan: Any, source: Any, target: Any) -> Any:
    """Call ``void function(plan, source, target)`` by address, which unlike a ctypes object can be cached."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        callee = builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), [pointer] * 3).as_pointer())
        builder.call(callee, [builder.inttoptr(argument, pointer) for argument in arguments[1:]])

    return types.void(function, plan, source, target), generate


@kernel
def multiply(a: Array, b: Array, out: Array) -> None:
    for n in range(len(out)):
        out[n] = a[n] * b[n]


@kernel
def _chunk_maxima(values: Array, power: Array, maxima: Array, chunks: int) -> None:
    for n in range(chunks * CHUNK):
        power[n] = values[n].real * values[n].real + values[n].imag * values[n].imag
    # Positive floats order as their bit patterns do, and integer maxima vectorise.
    bits, largest = power.view(np.int32), maxima.view(np.int32)
    for n in range(chunks * CHUNK // 4):
        bits[n] = max(max(bits[4 * n], bits[4 * n + 1]), max(bits[4 * n + 2], bits[4 * n + 3]))
    for n in range(chunks):
        largest[n] = max(max(bits[4 * n], bits[4 * n + 1]), max(bits[4 * n + 2], bits[4 * n + 3]))


@kernel
def _add_window(maxima: Array, low: int, high: int, scale: float, margin: float, sums: Array) -> None:
    """Add one detector's largest power over chunks ``low`` to ``high`` around each, plain and with its margin."""
    plain, generous, window = sums[0], sums[1], sums[2]
    window[:] = 0
    for offset in range(low, high + 1):
        shifted = maxima[offset:]
        for n in range(len(window)):
            window[n] = shifted[n] if shifted[n] > window[n] else window[n]
    a, b = np.float32(scale), np.float32(scale * margin)
    for n in range(len(window)):
        plain[n] += a * window[n]
        generous[n] += b * window[n]


@kernel
def scan_blocks(
    coarse: Array, filters: Filters, buffers: Buffers, sky: SkyTree, scratch: Scratch,
    stride: int, cell: int, floor: Array, triggers: Triggers, bounds: Bounds, stop: Array,
) -> None:  # fmt: skip
    """Run a group's templates over the dechirped data of a segment, ``coarse``, by overlap-save."""
    detectors, size = buffers.spectra.shape
    product, outputs, hop, guard = buffers.product, buffers.outputs, filters.hop, filters.guard
    chunks, lead = hop // CHUNK, guard // CHUNK
    power, maxima = np.empty(size, np.float32), np.empty(size // CHUNK, np.float32)
    sums = np.empty((3, chunks), np.float32)
    by_time = bounds.by_time
    for start in range(
        (filters.first - filters.shifts).min() - guard, filters.last - filters.shifts.min() - guard, hop
    ):
        if stop[0]:
            return
        for i in range(detectors):
            at = start % coarse.shape[1]
            for n in range(size):
                product[n] = coarse[i, at]
                at = at + 1 if at + 1 < coarse.shape[1] else 0
            _call(buffers.execute, buffers.forward, product.ctypes.data, buffers.spectra[i].ctypes.data)
        for j in range(len(filters.shifts)):
            shift = start + filters.shifts[j]
            first, last = max(guard, filters.first[j] - shift), min(guard + hop, filters.last - shift)
            if first >= last:
                continue
            sums[:2] = 0
            for i in range(detectors):
                multiply(buffers.spectra[i], filters.spectra[j], product)
                _call(buffers.execute, buffers.backward, product.ctypes.data, outputs[i].ctypes.data)
                _chunk_maxima(outputs[i], power, maxima, chunks + 2 * lead)
                low = lead + sky.earliest[0, i] // (FINE * CHUNK)
                high = lead - (-(sky.latest[0, i] + FINE) // (FINE * CHUNK))
                sigma = filters.sigma[j, i]
                _add_window(maxima, low, high, 1 / sigma**2 if sigma > 0 else 0.0, filters.margins[j, i], sums)
            lowest = floor[(first + shift) // cell : (last - 1 + shift) // cell + 1].min()
            loudest = bounds.by_template[j]
            for chunk in range((first - guard) // CHUNK, (last - guard + CHUNK - 1) // CHUNK):
                begin = max(first, guard + chunk * CHUNK)
                bound, index = sums[0, chunk], np.uint64(begin + shift) // np.uint64(BOUND_BIN)
                by_time[index] = bound if bound > by_time[index] else by_time[index]
                if bound > loudest:
                    loudest = bounds.by_template[j] = bound
                    bounds.sample[j] = begin + shift + CHUNK // 2
                if sums[1, chunk] > lowest:
                    end = min(last, guard + (chunk + 1) * CHUNK)
                    if sums[1, chunk] > min(floor[(begin + shift) // cell], floor[(end - 1 + shift) // cell]):
                        examine(
                            outputs, begin, end, shift, filters.offset + j, filters.sigma[j], filters.margins[j],
                            sky, scratch, stride, cell, floor, triggers,
                        )  # fmt: skip


@kernel
def finish_filters(ratios: Array, low: int, taper: Array, shifts: Array, turns: Array, out: Array) -> None:
    """Make short filters from templates divided by their reference chirp, given in the band from bin ``low``.

    Outside the band each goes on at a constant delay and fades out, which keeps it short. ``turns`` holds the roots
    of unity, with which each is advanced by its shift.
    """
    size, count = out.shape[1], ratios.shape[1]
    for j in range(len(out)):
        row = out[j]
        row[:] = 0
        for n in range(count):
            row[low + n] = np.conj(ratios[j, n]) * turns[((low + n) * shifts[j]) & (size - 1)]
        for edge, step in ((low, -1), (low + count - 1, 1)):
            value, turn = complex(row[edge]), complex(row[edge]) * np.conj(complex(row[edge - step]))
            if abs(turn) > 0:
                turn /= abs(turn)
                for n in range(len(taper)):
                    value *= turn
                    row[(edge + step * (n + 1)) & (size - 1)] = value * taper[n]
