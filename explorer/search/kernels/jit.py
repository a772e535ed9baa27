"""Compiling kernels, with a per-user cache that may be corrupt or read-only without harm."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

from explorer.resources import cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

# numba does not notice a change in a kernel that another one calls, so the folder is named after all of them.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
CACHE = cache_dir("kernels", hashlib.sha256(_SOURCES + numba.__version__.encode()).hexdigest()[:16])
_KERNELS: list[Any] = []
_OCCASIONAL = ("brute_force", "covering")


class _ForgivingCache(FunctionCache):
    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*args)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code for later runs."""
    compiled = numba.njit(nogil=True, fastmath={"contract", "reassoc", "nsz", "arcp"}, error_model="numpy")(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE)
    try:
        with contextlib.suppress(RuntimeError, OSError):  # nowhere to write: compile on every run
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    _KERNELS.append(compiled)
    return compiled


def fraction_cached() -> float:
    """The part of the search's kernels that will be ready without a compilation."""
    ready = [
        bool(compiled.signatures) or any(Path(compiled.stats.cache_path or CACHE).glob(f"*.{compiled.__name__}-*.nbc"))
        for compiled in _KERNELS
        if not compiled.__module__.endswith(_OCCASIONAL)
    ]
    return sum(ready) / len(ready)
