"""The intrinsic parameters of a binary, and the Newtonian relation between chirp mass and chirp time.

Many binaries make a *table*: a plain array with a row for each, and a column for each field of ``Binary``. Build one
with ``table_of`` and read it with ``column``, so that a new field of ``Binary`` is a new column everywhere.
"""

from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np

from explorer.arrays import ArrayLike, Real
from explorer.physics.constants import FIDUCIAL_FREQUENCY, SOLAR_MASS_SECONDS

Number = TypeVar("Number", float, Real)


def chirp_time(chirp_mass: Number, frequency: float = FIDUCIAL_FREQUENCY) -> Number:
    """Seconds from ``frequency`` to coalescence at Newtonian order: the paper's ξ when that is 40 Hz."""
    return 5 / 256 * (chirp_mass * SOLAR_MASS_SECONDS) ** (-5 / 3) * (np.pi * frequency) ** (-8 / 3)


def chirp_mass_from_time(xi: Number) -> Number:
    """The chirp mass in solar masses whose chirp time from 40 Hz is ``xi`` seconds."""
    return (xi / chirp_time(1.0)) ** (-3 / 5)


def total_mass(chirp_mass: Number, mass_ratio: Number) -> Number:
    """m₁ + m₂, in the units of the chirp mass."""
    return chirp_mass * ((1 + mass_ratio) ** 2 / mass_ratio) ** 0.6


def isco_frequency(chirp_mass: Number, mass_ratio: Number) -> Number:
    """Wave frequency in Hz at the innermost stable circular orbit."""
    return 1 / (6**1.5 * np.pi * total_mass(chirp_mass, mass_ratio) * SOLAR_MASS_SECONDS)


def start_frequency(chirp_mass: Number, seconds: float) -> Number:
    """The frequency in Hz from which a Newtonian chirp lasts ``seconds``."""
    return FIDUCIAL_FREQUENCY * (chirp_time(chirp_mass) / seconds) ** (3 / 8)


def symmetric_mass_ratio(mass_ratio: Number) -> Number:
    """η = m₁m₂/(m₁ + m₂)², from m₁/m₂ or its inverse."""
    return mass_ratio / (1 + mass_ratio) ** 2


def mass_ratio_from_symmetric(eta: ArrayLike) -> Real:
    """m₁/m₂ ≥ 1. An η above 1/4 gives equal masses."""
    asymmetry = np.sqrt(np.maximum(1 - 4 * np.asarray(eta), 0.0))
    return (1 + asymmetry) / (1 - asymmetry)


@dataclass(frozen=True)
class Binary:
    """Detector-frame chirp mass in solar masses, m₁/m₂ ≥ 1, and dimensionless spins along the orbital axis.

    The tidal deformabilities Λ are zero for black holes, and only a tidal model reads them.
    """

    chirp_mass: float
    mass_ratio: float = 1.0
    spin1: float = 0.0
    spin2: float = 0.0
    lambda1: float = 0.0
    lambda2: float = 0.0

    @classmethod
    def from_masses(cls, mass1: float, mass2: float, spin1: float = 0.0, spin2: float = 0.0) -> "Binary":
        """From component masses, in either order."""
        if mass2 > mass1:
            mass1, mass2, spin1, spin2 = mass2, mass1, spin2, spin1
        return cls((mass1 * mass2) ** 0.6 / (mass1 + mass2) ** 0.2, mass1 / mass2, spin1, spin2)

    @classmethod
    def from_row(cls, row: Real) -> "Binary":
        """From one row of a table of binaries."""
        return cls(*row[: len(COLUMNS)].tolist())

    @property
    def row(self) -> Real:
        """This binary as a table of one row."""
        return np.array([[getattr(self, name) for name in COLUMNS]], dtype=float)

    @property
    def masses(self) -> tuple[float, float]:
        lighter = total_mass(self.chirp_mass, self.mass_ratio) / (1 + self.mass_ratio)
        return lighter * self.mass_ratio, lighter

    @property
    def chirp_time(self) -> float:
        """The paper's ξ."""
        return chirp_time(self.chirp_mass)

    @property
    def isco_frequency(self) -> float:
        return isco_frequency(self.chirp_mass, self.mass_ratio)


COLUMNS = tuple(field.name for field in fields(Binary))
"""Of a table of binaries, in order."""


def column(table: Real, name: str) -> Real:
    """One field of every binary in a table, as a view that can be written to.

    >>> column(table_of(chirp_mass=[1.2, 30.0], spin1=0.5), "spin1").tolist()
    [0.5, 0.5]
    """
    return table[..., COLUMNS.index(name)]


def table_of(chirp_mass: ArrayLike, **others: ArrayLike) -> Real:
    """A table with a row for each chirp mass, from columns by name. Those left out take ``Binary``'s defaults."""
    table = np.repeat(Binary(np.nan).row, np.size(chirp_mass), axis=0)
    for name, values in {"chirp_mass": chirp_mass, **others}.items():
        column(table, name)[:] = values
    return table


def empty_table() -> Real:
    """A table of no binaries."""
    return table_of([])


def effective_spin(table: Real) -> Real:
    """χ_eff, the mean of the two spins weighted by mass."""
    ratio = column(table, "mass_ratio")
    return (ratio * column(table, "spin1") + column(table, "spin2")) / (1 + ratio)


def tidal_weights(mass_ratio: Number) -> tuple[Number, Number]:
    """What multiplies Λ₁ and Λ₂ in Λ̃, the sum that the phase depends on (Wade et al., arXiv:1402.5156).

    >>> tidal_weights(1.0)
    (0.5, 0.5)
    """
    scale = 16 / (13 * (1 + mass_ratio) ** 5)
    return scale * (mass_ratio + 12) * mass_ratio**4, scale * (1 + 12 * mass_ratio)


def effective_tide(table: Real) -> Real:
    """Λ̃."""
    first, second = tidal_weights(column(table, "mass_ratio"))
    return first * column(table, "lambda1") + second * column(table, "lambda2")
