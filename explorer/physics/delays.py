"""The window of delays that a network allows, and the directions that share a delay (section IV D)."""

import numpy as np

from explorer.arrays import Real
from explorer.physics.network import Network
from explorer.physics.response import wave_axes


def baselines(network: Network) -> Real:
    """Rows b such that ``b @ direction`` is each later detector's delay after the first, in seconds."""
    return network.positions[0] - network.positions[1:]


def mirror_direction(network: Network, direction: Real) -> Real | None:
    """The other direction with the same delays, if the sites lie in one plane but not on one line."""
    if network.baseline_rank != 2:
        return None
    normal = np.linalg.svd(baselines(network))[2][2]
    return direction - 2 * (direction @ normal) * normal


def delay_ring(network: Network, first: int, second: int, direction: Real, points: int = 361) -> Real:
    """The closed circle of directions, from ``direction`` on, that give two detectors the same delay as it does."""
    axis = network.positions[second] - network.positions[first]
    axis = axis / np.linalg.norm(axis)
    along = (direction @ axis) * axis
    angle = np.linspace(0, 2 * np.pi, points)[:, None]
    return along + np.cos(angle) * (direction - along) + np.sin(angle) * np.cross(axis, direction)


def separated_pairs(network: Network) -> list[tuple[int, int]]:
    """The pairs of detectors that are far enough apart, 30 km, for their delay to say anything."""
    first, second = np.nonzero(np.triu(network.light_travel_times) > 1e-4)
    return list(zip(first.tolist(), second.tolist(), strict=True))


def window_outline(network: Network, points: int = 361) -> Real:
    """The edge of the window for the first two delays, shape (points, 2): an ellipse, which may be flat."""
    left, sizes, _ = np.linalg.svd(baselines(network)[:2])
    angle = np.linspace(0, 2 * np.pi, points)
    return np.column_stack([np.cos(angle), np.sin(angle)]) * sizes @ left.T


def directions_for_delays(network: Network, delays: Real) -> Real:
    """The directions whose delays come closest to the given ones of detectors 2, 3, …; shape (n, 3).

    Two independent delays give a mirror pair. One gives a ring, of which one point is returned.
    """
    rows = baselines(network)[: len(delays)]
    left, sizes, right = np.linalg.svd(rows)
    rank = int(np.sum(sizes > 1e-4))
    known = (left.T @ delays)[:rank] / sizes[:rank] @ right[:rank]
    length = float(np.linalg.norm(known))
    if length >= 1 or (rank == 3 and length > 0):
        return known[None] / length
    across = np.sqrt(1 - length**2) * (right[2] if rank != 1 else wave_axes(right[0])[1])
    return np.array([known + across, known - across][: 2 if rank == 2 else 1])


def sampled_delay_count(network: Network, sample_rate: float) -> float:
    """The paper's n_S: points of the sampling lattice in the window, by its length or area.

    With four or more detectors off a plane it is twice that of the smallest triangle.
    """
    rank = network.baseline_rank
    if rank < 2:
        return max(1.0, 2 * network.light_travel_times.max() * sample_rate * rank)
    p = network.positions
    areas = (
        np.linalg.norm(np.cross(p[:, None, None] - p[None, :, None], p[:, None, None] - p[None, None, :]), axis=-1) / 2
    )
    smallest = areas[areas > 1e-4 * network.light_travel_times.max() / 2].min(initial=areas.max())
    return float(2 * np.pi * smallest * sample_rate**2 * (rank - 1))


def nearest_with_delays(network: Network, delays: Real, direction: Real) -> Real:
    """Of the directions whose delays come closest to the given ones, the one nearest to ``direction``."""
    found = directions_for_delays(network, delays)
    rows = baselines(network)[: len(delays)]
    if np.linalg.matrix_rank(rows, tol=1e-4) == 1:
        second = 1 + int(np.argmax(np.linalg.norm(rows, axis=1)))
        found = delay_ring(network, 0, second, found[0])
    return found[np.argmax(found @ direction)]
