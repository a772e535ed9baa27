"""A probability map of the sky on HEALPix pixels of mixed sizes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.arrays import Array, ArrayLike, Real

SQUARE_DEGREES = (180 / np.pi) ** 2
_FINEST_ORDER = 24


def _orders(uniq: Array) -> Array:
    return (np.frexp(uniq.astype(float))[1].astype(np.int64) - 3) // 2


def pixel_centres(uniq: Array) -> tuple[Real, Real]:
    """RA and Dec, in radians, of pixels given by their NUNIQ indices."""
    from astropy_healpix import healpix_to_lonlat

    orders = _orders(uniq)
    ra, dec = healpix_to_lonlat(uniq - 4 ** (orders + 1), 2**orders, order="nested")
    return ra.radian, dec.radian


def pixel_areas(uniq: Array) -> Real:
    """In steradians."""
    return np.pi / 3 / 4.0 ** _orders(uniq)


def pixel_at(uniq: Array, ra: ArrayLike, dec: ArrayLike) -> Array:
    """Which of the pixels, which tile the sky, holds each direction."""
    from astropy import units
    from astropy_healpix import lonlat_to_healpix

    orders = _orders(uniq)
    firsts = (uniq - 4 ** (orders + 1)) * 4 ** (_FINEST_ORDER - orders)
    order = np.argsort(firsts)
    angles = (np.asarray(ra) % (2 * np.pi) * units.rad, np.asarray(dec) * units.rad)
    return order[
        np.searchsorted(firsts[order], lonlat_to_healpix(*angles, 2**_FINEST_ORDER, order="nested"), "right") - 1
    ]


@dataclass(frozen=True, eq=False)
class Skymap:
    """The posterior of a candidate's direction, as a multi-order HEALPix map in RA and Dec (radians)."""

    uniq: Array
    """NUNIQ index of each pixel."""
    density: Real
    """Probability per steradian."""
    time: float
    detectors: tuple[str, ...]
    distance_mean_mpc: float
    distance_std_mpc: float

    @cached_property
    def areas(self) -> Real:
        """Of each pixel, in steradians."""
        return pixel_areas(self.uniq)

    @cached_property
    def _ranked(self) -> tuple[Array, Real, Real]:
        order = np.argsort(-self.density, kind="stable")
        return order, np.cumsum((self.density * self.areas)[order]), np.cumsum(self.areas[order]) * SQUARE_DEGREES

    @cached_property
    def credible_levels(self) -> Real:
        """For each pixel, the probability of the smallest region that reaches its middle."""
        order, probability, _ = self._ranked
        levels = np.empty(len(order))
        levels[order] = probability
        return levels - self.density * self.areas / 2

    def area(self, probability: float) -> float:
        """Square degrees of the smallest region that holds this much probability."""
        return float(np.interp(probability, np.append(0, self._ranked[1]), np.append(0, self._ranked[2])))

    def credible_level(self, ra: float, dec: float) -> float:
        """The probability of the smallest region that holds a direction: what a P–P plot counts."""
        return float(self.credible_levels[pixel_at(self.uniq, ra, dec)])

    @property
    def peak(self) -> tuple[float, float]:
        """RA and Dec of the highest density."""
        ra, dec = pixel_centres(self.uniq[self._ranked[0][:1]])
        return float(ra[0]), float(dec[0])
