"""How a network responds to a wave: antenna patterns, delays and the helicity plane (sections II to IV).

A ``direction`` is an Earth-fixed unit vector *towards the source*, shape (..., 3): minus the paper's n. Angles
are in radians.
"""

from dataclasses import dataclass

import numpy as np

from explorer.arrays import ArrayLike, Complex, Real
from explorer.physics.network import Network
from explorer.physics.times import sidereal_time

DEGENERATE_RATIO = 1e-5
"""The plane counts as a line where the weaker polarisation's amplitude is below this part of the stronger's."""


def direction_from_earth(longitude: ArrayLike, latitude: ArrayLike) -> Real:
    """The direction of a source that stands overhead at this longitude and latitude."""
    lon, lat = np.broadcast_arrays(longitude, latitude)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def earth_from_direction(direction: Real) -> tuple[Real, Real]:
    """Longitude (−π to π) and latitude below a source."""
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def direction_from_sky(ra: ArrayLike, dec: ArrayLike, gps: ArrayLike) -> Real:
    """The direction of a right ascension and declination at a GPS time."""
    return direction_from_earth(np.asarray(ra) - sidereal_time(gps), dec)


def sky_from_direction(direction: Real, gps: ArrayLike) -> tuple[Real, Real]:
    """Right ascension (0 to 2π) and declination of a direction at a GPS time."""
    longitude, latitude = earth_from_direction(direction)
    return (longitude + sidereal_time(gps)) % (2 * np.pi), latitude


def wave_axes(direction: Real) -> tuple[Real, Real]:
    """The wave frame's X (west) and Y (north) axes at zero polarisation angle, as in LAL; each (..., 3)."""
    lon, lat = earth_from_direction(direction)
    west = np.stack([np.sin(lon), -np.cos(lon), np.zeros_like(lon)], axis=-1)
    north = np.stack([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)], axis=-1)
    return west, north


def antenna_patterns(network: Network, direction: Real, polarization: ArrayLike = 0.0) -> tuple[Real, Real]:
    """F₊ and F× of each detector, each of shape (..., M). F₊ + iF× is the paper's F (eq. 2.14)."""
    west, north = wave_axes(direction)
    m = west + 1j * north  # its dyad is the tensor of a circular polarisation
    dyad = (m[..., :, None] * m[..., None, :]).reshape(*m.shape[:-1], 9)
    pattern = dyad @ network.tensors.reshape(-1, 9).T * np.exp(-2j * np.asarray(polarization))[..., None]
    return pattern.real, pattern.imag


def delays(network: Network, direction: Real) -> Real:
    """Arrival time at each detector in seconds after the geocentre (eq. 2.12), shape (..., M)."""
    return -direction @ network.positions.T


def signal_factors(network: Network, direction: Real, inclination: ArrayLike, polarization: ArrayLike) -> Complex:
    """What multiplies the face-on spectrum h₊(f) to give each detector's strain, delay apart; shape (..., M)."""
    plus, cross = antenna_patterns(network, direction, polarization)
    cosine = np.cos(inclination)[..., None]
    return (1 + cosine**2) / 2 * plus - 1j * cosine * cross


def extended_patterns(network: Network, direction: Real, inclination: ArrayLike, polarization: ArrayLike) -> Complex:
    """The paper's E (eq. 3.15), with the largest g taken as 1; shape (..., M).

    A signal's correlations C are proportional to its complex conjugate.
    """
    return network.weights * signal_factors(network, direction, inclination, polarization).conj()


def helicity_basis(network: Network, direction: Real, weights: Real | None = None) -> Real:
    """Real orthonormal vectors that span the helicity plane (the paper's v±), shape (..., 2, M).

    The first lies along the stronger polarisation. The second is zero where the plane collapses to a line.
    ``weights`` replaces the Newtonian g by a template's own sensitivities.
    """
    plus, cross = antenna_patterns(network, direction)
    pattern = (plus + 1j * cross) * (network.weights if weights is None else weights)
    # Turning the wave frame so that Σ pattern² is real makes the two polarisations orthogonal.
    pattern = pattern * np.exp(-0.5j * np.angle(np.sum(pattern**2, axis=-1, keepdims=True)))
    vectors = np.stack([pattern.real, pattern.imag], axis=-2)
    norms = np.linalg.norm(vectors, axis=-1, keepdims=True)
    present = norms > DEGENERATE_RATIO * norms[..., :1, :]
    return np.divide(vectors, norms, out=np.zeros_like(vectors), where=present)


def project(basis: Real, correlations: Complex) -> tuple[Real, Real]:
    """The statistic L = ‖C_H‖ (eq. 4.16) and the null SNR ‖C − C_H‖ of correlation vectors of shape (..., M).

    ``basis`` is that of ``helicity_basis``. A signal lies wholly in the plane, and the rest is null:

    >>> plane = np.array([[1.0, 0, 0], [0, 1.0, 0]])
    >>> snr, null_snr = project(plane, np.array([3, 4j, 2]))
    >>> float(snr), float(null_snr)
    (5.0, 2.0)
    """
    components = np.sum(basis * correlations[..., None, :], axis=-1)
    inside = np.sum(np.abs(components) ** 2, axis=-1)
    total = np.sum(np.abs(correlations) ** 2, axis=-1)
    return np.sqrt(inside), np.sqrt(np.maximum(total - inside, 0.0))


@dataclass(frozen=True)
class Orientation:
    """The four parameters that are maximised analytically: r in Mpc, ε, ψ and the orbital phase.

    Adding π/2 to both ψ and the phase changes nothing, so ψ is given in [0, π/2) and the phase in [0, π).
    """

    distance: float
    inclination: float
    polarization: float
    phase: float


def estimate_orientation(
    network: Network, direction: Real, correlations: Complex, sensitivities: Real
) -> Orientation | None:
    """The maximum-likelihood orientation (section IV B), or None where only one polarisation is seen.

    ``sensitivities`` are each detector's SNR for the template face-on, overhead, at 1 Mpc. Like the ``correlations``,
    they have shape (M,). This takes the place of eq. 4.14, whose ratio is printed upside down.
    """
    design = np.stack(antenna_patterns(network, direction), axis=-1) * sensitivities[:, None]
    (plus, cross), _, rank, _ = np.linalg.lstsq(design, correlations, rcond=DEGENERATE_RATIO)
    # The circular amplitudes are (1 ± cos ε)² / 2r · exp(2i(phase ± ψ)).
    right, left = plus + 1j * cross, plus - 1j * cross
    root_right, root_left = np.sqrt(abs(right)), np.sqrt(abs(left))
    if rank < 2 or root_right + root_left == 0:
        return None
    polarization = (np.angle(right) - np.angle(left)) / 4 % (np.pi / 2)
    return Orientation(
        distance=float(2 / (root_right + root_left) ** 2),
        inclination=float(np.arccos((root_right - root_left) / (root_right + root_left))),
        polarization=float(polarization),
        phase=float((np.angle(right) / 2 - polarization) % np.pi),
    )
