"""Results as pictures, words and sound, the same in the terminal, on a page and in a report.

The names in ``__all__`` are the plots for notebooks, as HoloViews objects; call ``holoviews.extension("bokeh")`` first.
They load on first use, as HoloViews is slow to import. The other modules build charts, which ``drawing`` explains.
"""

from importlib import import_module
from typing import Any

__all__ = [
    "plot_campaign",
    "plot_delays",
    "plot_estimate",
    "plot_metric",
    "plot_network",
    "plot_response",
    "plot_search",
    "plot_signal",
    "plot_skymap",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("explorer.plots.notebook"), name)
    raise AttributeError(f"module 'explorer.plots' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
