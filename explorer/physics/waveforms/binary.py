"""The intrinsic parameters of a binary, and the Newtonian relation between chirp mass and chirp time."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from explorer.arrays import Real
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


def effective_spin(table: Real) -> Real:
    """χ_eff, the mean of the two spins weighted by mass, for rows of chirp mass, mass ratio and spins."""
    _, ratio, spin1, spin2 = table.T
    return (ratio * spin1 + spin2) / (1 + ratio)


@dataclass(frozen=True)
class Binary:
    """Detector-frame chirp mass in solar masses, m₁/m₂ ≥ 1, and dimensionless spins along the orbital axis."""

    chirp_mass: float
    mass_ratio: float = 1.0
    spin1: float = 0.0
    spin2: float = 0.0

    @classmethod
    def from_masses(cls, mass1: float, mass2: float, spin1: float = 0.0, spin2: float = 0.0) -> "Binary":
        """From component masses, in either order."""
        if mass2 > mass1:
            mass1, mass2, spin1, spin2 = mass2, mass1, spin2, spin1
        return cls((mass1 * mass2) ** 0.6 / (mass1 + mass2) ** 0.2, mass1 / mass2, spin1, spin2)

    @classmethod
    def from_row(cls, row: Real) -> "Binary":
        """From one row of a table of binaries."""
        return cls(*row.tolist())

    @property
    def row(self) -> Real:
        """This binary as a table of shape (1, 4), with the fields in order as its columns."""
        return np.array([[self.chirp_mass, self.mass_ratio, self.spin1, self.spin2]], dtype=float)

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
