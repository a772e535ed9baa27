"""Spins that lean out of the orbit's axis, and the wobble of the orbit that they cause. Angles are in radians.

A table of binaries that precess, or have higher modes, has the fields of ``Orbit`` as further columns.
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import ArrayLike, Real
from explorer.physics.constants import SOLAR_MASS_SECONDS
from explorer.physics.waveforms.binary import COLUMNS, column, total_mass

_FASTEST = 0.5
"""The orbital speed, over that of light, at which the bodies have merged and the wobble ends."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Orbit(NamedTuple):
    """How n binaries lie and lean at the reference frequency, in bilby's angles."""

    theta_jn: Real
    """Between the total angular momentum J and the line of sight."""
    phi_jl: Real
    """The azimuth of the orbit's angular momentum L about J."""
    phi_12: Real
    """From the heavier body's spin to the lighter's, about L."""
    in_plane1: Real
    """The size of the heavier body's dimensionless spin across L."""
    in_plane2: Real

    @classmethod
    def of(cls, table: Real) -> "Orbit":
        """Views of a table's further columns."""
        return cls(*table[:, len(COLUMNS) :].T)

    def joined_to(self, table: Real) -> Real:
        """A table of the same binaries with these as its further columns."""
        return np.column_stack([table[:, : len(COLUMNS)], *self])


def has_orbit(table: Real) -> bool:
    """Whether a table has the further columns."""
    return table.shape[1] > len(COLUMNS)


def precessing_spin(table: Real) -> Real:
    """χp: the spin across L that drives precession (Schmidt, Ohme and Hannam, arXiv:1408.1810)."""
    orbit = Orbit.of(table)
    q = 1 / column(table, "mass_ratio")
    return np.maximum(orbit.in_plane1, q * (4 * q + 3) / (3 * q + 4) * orbit.in_plane2)


def _speed(table: Real, frequency: ArrayLike) -> Real:
    """The orbital speed at which the dominant mode has a frequency in Hz; shape (n, frequencies)."""
    mass = total_mass(column(table, "chirp_mass"), column(table, "mass_ratio"))
    return np.minimum(
        np.cbrt(np.pi * SOLAR_MASS_SECONDS * mass[:, None] * np.atleast_1d(np.asarray(frequency, float))), _FASTEST
    )


def _momenta(table: Real, speed: Real) -> tuple[Real, Real]:
    """The parts of J along L and across it, over the squared total mass, at speeds of shape (n, ...)."""
    orbit = Orbit.of(table)
    lighter = 1 / (1 + column(table, "mass_ratio"))
    heavier = 1 - lighter
    along = heavier**2 * column(table, "spin1") + lighter**2 * column(table, "spin2")
    across = np.abs(heavier**2 * orbit.in_plane1 + lighter**2 * orbit.in_plane2 * np.exp(1j * orbit.phi_12))
    return ((heavier * lighter) / speed.T + along).T, (across * np.ones_like(speed.T)).T


def cone_angle(table: Real, frequencies: ArrayLike) -> Real:
    """Between L and J at leading order, shape (n, frequencies)."""
    along, across = _momenta(table, _speed(table, frequencies))
    return np.arctan2(across, along)


def angle_turned(table: Real, start: float, frequencies: ArrayLike) -> Real:
    """By L about J, from ``start`` Hz to each of the frequencies; shape (n, frequencies).

    This is the leading order of simple precession (Apostolatos et al., 1994): dα/dv = 5 (4 + 3q) J / (64 η v³).
    """
    first = _speed(table, start)[..., None] ** -2
    last = _speed(table, frequencies)[..., None] ** -2
    speeds = (first + (last - first) * (1 + _NODES) / 2) ** -0.5
    integral = (first - last)[..., 0] / 4 * (np.hypot(*_momenta(table, speeds)) @ _WEIGHTS)
    q = 1 / column(table, "mass_ratio")[:, None]
    return 5 * (4 + 3 * q) * (1 + q) ** 2 / (64 * q) * integral
