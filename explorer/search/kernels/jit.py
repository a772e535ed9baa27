"""Compiling kernels, with a per-user cache that may be corrupt or read-only without harm."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from explorer.resources import cache_dir, code_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS: list[Any] = []
_OCCASIONAL = ("brute_force",)


class _ForgivingCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first load all that it needs to compile, which takes longer than a small search. Machine code
        # needs only the runtime.
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*args)


def cache_folder(module: str) -> Path:
    """Where a module's machine code is kept.

    numba notices no change in a kernel that another one calls, nor in an imported constant, which it compiles in. So
    the folder is named after all the code that the module can reach.
    """
    return cache_dir("kernels", f"{code_fingerprint(module)}-{numba.__version__}")


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code for later runs."""
    compiled = numba.njit(nogil=True, fastmath={"contract", "reassoc", "nsz", "arcp"}, error_model="numpy")(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder(function.__module__))
    try:
        with contextlib.suppress(RuntimeError, OSError):  # nowhere to write: compile on every run
            compiled._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    _KERNELS.append(compiled)
    return compiled


def fraction_cached() -> float:
    """The part of the search's kernels that will be ready without a compilation."""
    needed = [
        each
        for each in _KERNELS
        if each.__module__.startswith(__package__) and not each.__module__.endswith(_OCCASIONAL)
    ]
    # numba names a file module.function-line.python.number.nbc
    stored = {
        module: {path.name.partition("-")[0].rpartition(".")[2] for path in cache_folder(module).glob("*/*.nbc")}
        for module in {each.__module__ for each in needed}
    }
    ready = [bool(each.signatures) or each.__name__ in stored[each.__module__] for each in needed]
    return sum(ready) / len(ready)
