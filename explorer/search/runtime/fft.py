"""Single-precision FFTW transforms that compiled kernels can call without the interpreter lock.

The plans are made in the FFTW library that pyFFTW loads, and run through its new-array interface, which is safe from
any number of threads. Where its symbols cannot be reached, kernels call back into pyFFTW instead, which is slower.
"""

import contextlib
import ctypes
import platform
import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyfftw

from explorer.arrays import Complex, Real
from explorer.data.outputs import write_atomically
from explorer.resources import cache_dir

FORWARD, BACKWARD = -1, 1
_MEASURE, _ESTIMATE, _DESTROY_INPUT = 0, 1 << 6, 1
_LARGEST_MEASURED = 16_384
_Execute = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_planning = threading.Lock()  # FFTW's planner and its wisdom are not thread-safe


class Transform(NamedTuple):
    """An unnormalised transform, as the addresses of a C function and of its plan. It may overwrite its input."""

    function: int
    plan: int

    def __call__(self, source: Complex, target: Complex) -> None:
        _Execute(self.function)(self.plan, source.ctypes.data, target.ctypes.data)


def aligned(*shape: int) -> Complex:
    """Zeros that a transform can work on, row by row."""
    return pyfftw.zeros_aligned(shape, np.complex64, n=64)


def aligned_floats(*shape: int) -> Real:
    """Single-precision zeros that start on a line of the cache."""
    return pyfftw.zeros_aligned(shape, np.float32, n=64)


@cache
def _library() -> Any:
    try:
        library = ctypes.CDLL(pyfftw.pyfftw.__file__)
        library.fftwf_plan_dft_1d.restype = ctypes.c_void_p
        library.fftwf_plan_dft_1d.argtypes = [
            ctypes.c_int,
            ctypes.c_void_p,
            ctypes.c_void_p,
            ctypes.c_int,
            ctypes.c_uint,
        ]
        library.fftwf_execute_dft  # noqa: B018
    except (OSError, AttributeError):
        return None
    with contextlib.suppress(OSError, ValueError):  # FFTW itself rejects damaged wisdom
        pyfftw.import_wisdom((b"", _wisdom_file().read_bytes(), b""))
    return library


def _wisdom_file() -> Any:
    return cache_dir(f"fftw-wisdom-{platform.machine()}-{pyfftw.__version__}.txt")


_local = threading.local()


@_Execute
def _through_pyfftw(signed_size: int, source: int, target: int) -> None:
    size, backward = divmod(signed_size, 2)
    given, result = (
        np.ctypeslib.as_array((ctypes.c_float * (2 * size)).from_address(at)).view(np.complex64)
        for at in (source, target)
    )
    plans = _local.__dict__.setdefault("plans", {})
    if signed_size not in plans:
        direction = "FFTW_BACKWARD" if backward else "FFTW_FORWARD"
        plans[signed_size] = pyfftw.FFTW(aligned(size), aligned(size), direction=direction, flags=["FFTW_ESTIMATE"])
    plan = plans[signed_size]
    plan.input_array[:] = given
    plan.execute()
    result[:] = plan.output_array


@cache
def transform(size: int, sign: int, hot: bool = False) -> Transform:
    """The transform of ``size`` points, a multiple of 8. FFTW times its options for ``hot`` ones, once per user."""
    with _planning:
        library = _library()
        if library is None:
            return Transform(ctypes.cast(_through_pyfftw, ctypes.c_void_p).value or 0, 2 * size + (sign == BACKWARD))
        source, target = aligned(size), aligned(size)
        measured = hot and size <= _LARGEST_MEASURED
        known = pyfftw.export_wisdom()[1] if measured else b""
        flags = (_MEASURE if measured else _ESTIMATE) | _DESTROY_INPUT
        plan = library.fftwf_plan_dft_1d(size, source.ctypes.data, target.ctypes.data, sign, flags)
        if measured and (wisdom := pyfftw.export_wisdom()[1]) != known:
            with contextlib.suppress(OSError):
                write_atomically(_wisdom_file(), wisdom)
        return Transform(ctypes.cast(library.fftwf_execute_dft, ctypes.c_void_p).value or 0, plan)


def smooth_size(least: float) -> int:
    """The smallest number with no prime factor above 5 that is at least ``least``."""
    size = max(1, int(np.ceil(least)))
    # A number divides a high power of 2 × 3 × 5 exactly if it has no other prime factor.
    while pow(2 * 3 * 5, size.bit_length(), size):
        size += 1
    return size
