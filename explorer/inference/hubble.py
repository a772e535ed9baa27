"""The Hubble constant from a source's distance and its host's speed, as in Abbott et al., arXiv:1710.05835."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Real

GW170817_TIME = 1187008882.43
NGC_4993 = (197.45, -23.38)
"""RA and Dec in degrees of GW170817's host."""
HOST_SPEED, HOST_SPEED_ERROR = 3017.0, 166.0
"""km/s: its group's recession, less the group's own motion, from that paper."""
_TRIED = np.arange(30.0, 250.0, 0.25)
_ONE_SIGMA = 0.683


class Hubble(NamedTuple):
    """A posterior, in km/s/Mpc."""

    values: Real
    density: Real
    peak: float
    low: float
    high: float
    """The ends of the shortest interval that holds 68 %."""


def hubble_posterior(distances: Real, speed: float = HOST_SPEED, error: float = HOST_SPEED_ERROR) -> Hubble:
    """For v = H₀d and a prior ∝ 1/H₀, from samples of the distance in Mpc."""
    density = np.exp(-0.5 * ((np.outer(_TRIED, distances) - speed) / error) ** 2).sum(axis=1) / _TRIED + 1e-300
    shares = density / density.sum()
    falling = np.argsort(-shares)
    inside = _TRIED[falling[: np.searchsorted(np.cumsum(shares[falling]), _ONE_SIGMA) + 1]]
    return Hubble(_TRIED, shares / (_TRIED[1] - _TRIED[0]), float(inside[0]), float(inside.min()), float(inside.max()))
