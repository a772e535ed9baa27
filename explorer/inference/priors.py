"""The priors, and the coordinates in which masses and spins are sampled.

A *point* is a row with one value for each of the prior's ``coordinates``, which depend on the model's physics.
``Prior.binaries`` maps points to a table of binaries. A range of zero width leaves a coordinate without effect, so that
a fixed parameter needs no special case.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from explorer.arrays import Array, Real
from explorer.errors import InputError
from explorer.inference.settings import EstimateSettings
from explorer.physics import cosmology
from explorer.physics.waveforms import Physics, column, table_of
from explorer.physics.waveforms.binary import tidal_weights, total_mass
from explorer.physics.waveforms.lal_models import REFERENCE_FREQUENCY
from explorer.physics.waveforms.precession import Orbit, angle_turned

FAINTEST_SNR = 3.0
"""The prior ends where the expected network SNR falls to this. Farther sources are as good as no signal."""
_CHIRP_MASS_REACH = 0.01
"""Half the default range of ln(chirp mass) at 1 M☉. It grows as the number of cycles falls, with the power 5/3, and
holds the shift that any mass ratio and spin can make up for."""
_WIDEST_REACH = 1.0
"""A factor e each way, which holds the posterior of a merger of a few cycles."""
_CHIRP_MASSES = (0.1, 500.0)
"""The widest range that the settings take."""
_DISTANCE_STEPS = 1024
HEAVIEST_STAR = 3.0
"""Detector-frame solar masses of the lighter body, beyond which LAL refuses a model of a mixed pair."""
_USUAL_SPIN = 0.2
"""The size of an aligned part, over the largest spin."""
_MASS_STEPS = 400
"""Of each side of the grid on which the masses' prior is normalised."""


class Coordinate(NamedTuple):
    """One axis of the points, and where the first trials lie along it."""

    name: str
    centre: float = 0.0
    width: float = 1.0
    follows_trend: bool = False
    """The chirp's phase ties it to the coordinates before it."""
    is_normal: bool = True
    """It is stretched so that a unit Gaussian is a factor of its prior."""


# ln(m₂/m₁), scaled to its range and then stretched over the whole line by the normal quantile function. That turns a
# posterior that piles up at equal masses into a bell. Then the lighter body's spin, stretched from its prior.
_FIRST = (Coordinate("mass_ratio", centre=0.4), Coordinate("spin2"))
# cos θ_JN from 0 to 1, as the mirror image of each binary is averaged over with the extrinsic parameters.
_VIEW = (Coordinate("view", centre=0.3),)
# For each spin, the radius gives its part across the orbit's axis. The azimuths are φ_JL at ``pivot_hz``, and φ₁₂.
_PLANES = tuple(Coordinate(name) for name in ("x1", "y1", "x2", "y2"))
# Where Λ₂ lies in the range that Λ̃ leaves it, stretched.
_SHARE = (Coordinate("tide_share"),)
# √(Λ̃ / largest Λ), or the same of Λ₂ if only the lighter body has tides.
_TIDE = (Coordinate("tide", centre=0.45, width=0.25, is_normal=False),)
# The effective spin over the largest spin; and ln(chirp mass), from −1 to 1 over its range.
_LAST = (
    Coordinate("chi_eff", width=0.35, follows_trend=True, is_normal=False),
    Coordinate("chirp_mass", width=0.6, follows_trend=True, is_normal=False),
)


def _log_mass_density(chirp_mass: Real, ratio: Real) -> Real:
    """dm₁ dm₂ = 𝓜² (1 + q)^(2/5) q^(−1/5) d ln 𝓜 d ln q."""
    return 2 * np.log(chirp_mass) + 0.4 * np.log1p(ratio) - 0.2 * np.log(ratio)


def _plane_quantile(x: Real, y: Real) -> Real:
    """Uniform from 0 to 1, for two unit Gaussians."""
    return -np.expm1(-(x**2 + y**2) / 2)


def _in_plane(aligned: Real, quantile: Real) -> Real:
    """The rest of an isotropic spin of uniform size up to 1. Given the aligned part, ln(size) is uniform."""
    along = np.clip(np.abs(aligned), 1e-12, 1)
    return np.sqrt(np.maximum(along ** (2 - 2 * quantile) - along**2, 0))


@dataclass(frozen=True, eq=False)
class Prior:
    """Uniform in both detector-frame masses within the ranges, and otherwise as the ``settings`` say."""

    settings: EstimateSettings
    chirp_mass: tuple[float, float]
    physics: Physics = Physics()  # noqa: RUF009
    pivot_hz: float = REFERENCE_FREQUENCY
    """Where the detectors hear the chirp best. The phase of precession is measured there, and so sampled there."""

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        """From the one that a chirp's phase fixes least to the one that it fixes best."""
        higher_modes, precession, stars = self.physics
        further = _VIEW * (higher_modes or precession) + _PLANES * precession + _SHARE * (stars == 2)
        return _FIRST + further + _TIDE * (stars > 0) + _LAST

    @classmethod
    def around(cls, settings: EstimateSettings, chirp_mass: float, physics: Physics | None = None) -> "Prior":
        """With the settings' range of chirp mass, or else one around a candidate's."""
        factor = float(np.exp(min(_CHIRP_MASS_REACH * chirp_mass ** (5 / 3), _WIDEST_REACH)))
        low, high = (float(f"{end:.5g}") for end in np.clip([chirp_mass / factor, chirp_mass * factor], *_CHIRP_MASSES))
        return cls(settings, settings.chirp_mass or (low, high), physics or Physics())

    @property
    def names(self) -> list[str]:
        """Of the coordinates."""
        return [coordinate.name for coordinate in self.coordinates]

    @property
    def dimension(self) -> int:
        return len(self.coordinates)

    def by_name(self, points: Real) -> dict[str, Real]:
        """The columns of points of shape (n, dimension)."""
        return dict(zip(self.names, points.T, strict=True))

    def mass_coordinate(self, chirp_mass: float) -> float:
        """The coordinate of this chirp mass, or of the nearest one in the range."""
        low, high = np.log(self.chirp_mass)
        return float(np.interp(np.log(chirp_mass), [low, high], [-1, 1])) if high > low else 0.0

    def _spin_density(self, spin: Real) -> Real:
        """Of an aligned spin over the largest, within ±1."""
        if self.settings.spin_prior == "uniform":
            return np.full(len(spin), 0.5)
        return -0.5 * np.log(np.clip(np.abs(spin), 1e-12, 1 - 1e-12))

    @cached_property
    def _spin_quantiles(self) -> tuple[Real, Real]:
        """Cumulative probabilities, and the spins that have them. The cube crowds them where the density diverges."""
        spin = np.linspace(-1, 1, 2000) ** 3
        excess = 0.0 if self.settings.spin_prior == "uniform" else np.log(np.abs(spin))
        return (1 + spin * (1 - excess)) / 2, spin

    def _mass_ratio(self, coordinate: Real) -> Real:
        """m₂/m₁."""
        low, high = self.settings.mass_ratio
        return low * (high / low) ** special.ndtr(coordinate)

    def _spin(self, coordinate: Real) -> Real:
        """Over the largest spin."""
        return np.interp(special.ndtr(coordinate), *self._spin_quantiles)

    def predictors(self, points: Real, axis: int) -> Real:
        """Of the coordinates before ``axis``, what the phase depends on smoothly; shape (predictors, n)."""
        values = self.by_name(points)
        values["mass_ratio"] = np.log(self._mass_ratio(values["mass_ratio"]))
        values["spin2"] = self._spin(values["spin2"])
        values["chi_eff"] = np.clip(values["chi_eff"], -1, 1)
        if self.physics.precession:
            # The aligned part of the first spin comes with the effective spin, which may be what is predicted.
            q = np.exp(values["mass_ratio"])
            spin1 = values["chi_eff"] * (1 + q) - q * values["spin2"] if "chi_eff" in self.names[:axis] else _USUAL_SPIN
            first = _in_plane(spin1 + 0 * q, _plane_quantile(values["x1"], values["y1"]))
            second = _in_plane(values["spin2"], _plane_quantile(values["x2"], values["y2"]))
            turn = np.exp(1j * np.arctan2(values["y2"], values["x2"]))
            values["x1"] = np.abs(first + q**2 * second * turn) ** 2  # which opens the cone, and so adds to the phase
        if self.physics.neutron_stars:
            values["tide"] = np.clip(values["tide"], 0, 1.2)
        telling = ("mass_ratio", "spin2", "x1", "tide", "chi_eff")
        return np.array([values[name] for name in self.names[:axis] if name in telling])

    def _allows(self, chirp_mass: Real, ratio: Real) -> Array:
        """Whether the model has such masses."""
        lighter = total_mass(chirp_mass, ratio) * ratio / (1 + ratio)
        return (lighter < HEAVIEST_STAR) | (self.physics.neutron_stars != 1)

    def _add_tides(self, table: Real, values: dict[str, Real]) -> Real:
        """Fill in each Λ, which is uniform. Returns the density of their coordinates, but for the Gaussian."""
        root = values["tide"]
        lambda1, lambda2 = 0 * root, root**2
        density = 2 * root * (root < 1)
        if self.physics.neutron_stars == 2:
            first, second = tidal_weights(column(table, "mass_ratio"))
            low, high = np.maximum((root**2 - first) / second, 0), np.minimum(root**2 / second, 1)
            lambda2 = low + (high - low) * special.ndtr(values["tide_share"])
            lambda1 = (root**2 - second * lambda2) / first
            density = 2 * root * np.maximum(high - low, 0) / first
        column(table, "lambda1")[:] = self.settings.max_lambda * np.clip(lambda1, 0, 1)
        column(table, "lambda2")[:] = self.settings.max_lambda * np.clip(lambda2, 0, 1)
        return density

    def _with_orbit(self, table: Real, values: dict[str, Real], spins: tuple[Real, Real]) -> Real:
        """``spins`` are the aligned ones, over the largest."""
        zero = np.zeros(len(table))
        orbit = Orbit(np.arccos(special.ndtr(values["view"])), zero, zero, zero, zero)
        if not self.physics.precession:
            return orbit.joined_to(table)
        planes = [(values[f"x{body}"], values[f"y{body}"]) for body in (1, 2)]
        across = [_in_plane(spin, _plane_quantile(*plane)) for spin, plane in zip(spins, planes, strict=True)]
        at_pivot, phi_12 = (np.arctan2(y, x) for x, y in planes)
        table = Orbit(
            orbit.theta_jn, zero, phi_12 % (2 * np.pi), *np.multiply(self.settings.max_spin, across)
        ).joined_to(table)
        Orbit.of(table).phi_jl[:] = (at_pivot - angle_turned(table, REFERENCE_FREQUENCY, self.pivot_hz)[:, 0]) % (
            2 * np.pi
        )
        return table

    def binaries(self, points: Real) -> tuple[Real, Real]:
        """The table of binaries that the model takes, and ln of the prior density of the points.

        That lacks the ``log_constant``, and is −∞ outside the ranges.
        """
        values = self.by_name(points)
        ratio = self._mass_ratio(values["mass_ratio"])
        spin2 = self._spin(values["spin2"]) * (self.physics.neutron_stars != 1)
        spin1 = values["chi_eff"] * (1 + ratio) - ratio * spin2
        chirp_mass = np.exp(np.interp(values["chirp_mass"], [-1, 1], np.log(self.chirp_mass)))
        largest = self.settings.max_spin
        table = table_of(chirp_mass, mass_ratio=1 / ratio, spin1=largest * spin1, spin2=largest * spin2)

        spins = np.log(self._spin_density(spin1) * (1 + ratio))
        stretching = -0.5 * sum(values[coordinate.name] ** 2 for coordinate in self.coordinates if coordinate.is_normal)
        log_density = _log_mass_density(chirp_mass, ratio) + spins + stretching
        inside = (np.abs(spin1) < 1) & (np.abs(values["chirp_mass"]) < 1) & self._allows(chirp_mass, ratio)
        if self.physics.neutron_stars:
            density = self._add_tides(table, values)
            inside &= density > 0
            log_density += np.log(np.maximum(density, 1e-300))
        if "view" in values:
            table = self._with_orbit(table, values, (spin1, spin2))
        return table, np.where(inside, log_density, -np.inf)

    @cached_property
    def log_constant(self) -> float:
        """What normalises the density of ``binaries`` and the ``log_volume`` together."""
        steps = (np.arange(_MASS_STEPS) + 0.5) / _MASS_STEPS
        chirp_mass, ratio = (low * (high / low) ** steps for low, high in (self.chirp_mass, self.settings.mass_ratio))
        masses = np.exp(_log_mass_density(chirp_mass[:, None], ratio)) * self._allows(chirp_mass[:, None], ratio)
        if not masses.any():
            raise InputError(f"A mixed pair's lighter body is below {HEAVIEST_STAR:g} M☉, and these masses are not.")
        gaussians = sum(coordinate.is_normal for coordinate in self.coordinates)
        volume = np.trapezoid(np.exp(self.log_volume), self.log_distances)
        return float(-np.log(2 * masses.mean() * volume) - gaussians / 2 * np.log(2 * np.pi))

    @cached_property
    def log_distances(self) -> Real:
        """Evenly spaced ln(distance in Mpc), from one end of the range to the other."""
        nearest, farthest = self.settings.distance_mpc
        return np.linspace(np.log(nearest), np.log(farthest), _DISTANCE_STEPS)

    @cached_property
    def log_volume(self) -> Real:
        """ln of the prior per unit ln(distance) at ``log_distances``, less a constant."""
        if self.settings.distance_prior == "euclidean":
            return 3 * self.log_distances
        return np.log(cosmology.merger_volume_per_log_distance(np.exp(self.log_distances)))
