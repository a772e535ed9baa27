"""The paper's own form of E, in Gel'fand functions (section III A and appendix A).

Euler angles are passive turns about z, the new x and the new z. The fide frame is the Earth-fixed one.
"""

import warnings

import numpy as np
import scipy

from explorer.arrays import Complex, Real
from explorer.physics.detectors import Site
from explorer.physics.network import Network
from explorer.physics.response import earth_from_direction

_ORDERS = np.arange(2, -3, -1)
_HELICITIES = [0, -1]
"""The places of the orders +2 and −2, the only ones that a gravitational wave has."""
_LADDER = np.sqrt(2 * 3 - _ORDERS[:-1] * _ORDERS[1:])  # √(j(j + 1) − m m′) for j = 2
_SPIN_X = (np.diag(_LADDER, 1) + np.diag(_LADDER, -1)) / 2
"""The generator of turns about x."""


def gelfand(first: float, second: float, third: float) -> Complex:
    """The rank-2 functions T_mⁿ of three Euler angles in radians, shape (5, 5), with m and n from 2 down to −2."""
    return (
        np.exp(-1j * _ORDERS * third)[:, None]
        * scipy.linalg.expm(-1j * second * _SPIN_X)
        * np.exp(-1j * _ORDERS * first)
    )


def euler_angles(site: Site) -> Real:
    """The paper's (α, β, γ) in radians of the frame whose x axis bisects the arms."""
    first, second = site.arms
    x, y = (axis / np.linalg.norm(axis) for axis in (second + first, second - first))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # at a pole only α + γ is fixed, and any split serves
        return scipy.spatial.transform.Rotation.from_matrix(np.column_stack([x, y, np.cross(x, y)])).as_euler("ZXZ")


def extended_patterns_gelfand(network: Network, direction: Real, inclination: float, polarization: float) -> Complex:
    """E = g T₂ᵖ(ψ, ε, 0) D_p (eq. 3.16) for one direction, shape (M,). It equals ``extended_patterns``."""
    longitude, latitude = earth_from_direction(direction)
    wave = gelfand(float(longitude) - np.pi / 2, float(latitude) + np.pi / 2, 0.0)  # of the direction of travel
    source = gelfand(polarization, inclination, 0.0)[0, _HELICITIES]
    patterns = []
    for detector in network:
        plus_two, minus_two = gelfand(*euler_angles(detector.orientation)).conj()[_HELICITIES]
        sine_of_opening = np.linalg.norm(np.cross(*detector.orientation.arms))
        d = -1j * sine_of_opening * wave @ (plus_two - minus_two)  # eq. 3.17, for any angle between the arms
        patterns.append(source @ d[_HELICITIES])
    return network.weights * np.array(patterns)
