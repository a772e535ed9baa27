"""Even and random points on the sphere."""

import numpy as np

from explorer.arrays import Real
from explorer.physics.response import direction_from_earth


def fibonacci_sphere(count: int) -> Real:
    """Unit vectors (count, 3) that each stand for the same solid angle."""
    index = np.arange(count) + 0.5
    golden_turn = np.pi * (1 + np.sqrt(5))  # the turn whose multiples line up least
    return direction_from_earth(golden_turn * index, np.arcsin(1 - 2 * index / count))


def random_sources(rng: np.random.Generator, count: int) -> tuple[Real, Real, Real]:
    """Isotropic directions (count, 3), and inclinations and polarisation angles (count,) in radians."""
    directions = direction_from_earth(rng.uniform(0, 2 * np.pi, count), np.arcsin(rng.uniform(-1, 1, count)))
    return directions, np.arccos(rng.uniform(-1, 1, count)), rng.uniform(0, np.pi, count)
