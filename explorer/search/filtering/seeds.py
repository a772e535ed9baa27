"""Seeds: peaks in one detector, from which coincidences are sought in the data and in their time slides alike."""

from dataclasses import dataclass, field

import numpy as np

from explorer.arrays import Array, Real

SEED = np.dtype([("row", np.int64), ("template", np.int64), ("time", float), ("power", float)])
"""The detector's row in the data, the template, seconds after the epoch, and |C|²."""
_CELL = 0.25
"""Seconds in which the seeds of one detector compete. A glitch or a signal rings thousands of templates."""
_KEPT_IN_CELL = 10
_KEPT_BELOW_BEST = 4.0
"""In the logarithm of the odds. The other detectors seldom favour one template over another by more."""
_UNPRUNED = 200_000
"""Seeds that may gather before they are thinned."""


@dataclass(eq=False)
class SeedList:
    """The likeliest few seeds of each moment, and the loudest one. The order of arrival changes nothing."""

    log_priors: Real
    """Of each template of the bank."""
    _parts: list[Array] = field(default_factory=lambda: [np.empty(0, SEED)])

    def add(self, seeds: Array) -> None:
        self._parts.append(seeds)
        if sum(map(len, self._parts[1:])) > _UNPRUNED:
            self._parts = [self.best()]

    def best(self) -> Array:
        """The seeds, in the order of detector and time."""
        seeds = np.concatenate(self._parts)
        cells = seeds["row"] * 2**32 + np.floor(seeds["time"] / _CELL).astype(np.int64)
        kept = np.zeros(len(seeds), bool)
        odds = seeds["power"] / 2 + self.log_priors[seeds["template"]]
        for score, most in ((odds, _KEPT_IN_CELL), (seeds["power"], 1)):
            order = np.lexsort((seeds["template"], -score, cells))
            leader = np.searchsorted(cells[order], cells[order])
            close = score[order] >= score[order][leader] - _KEPT_BELOW_BEST
            kept[order] |= close & (np.arange(len(seeds)) - leader < most)
        return np.sort(seeds[kept], order=["row", "time", "template"])
