"""The paper's count of templates and of floating-point operations (sections V and VI), for any network.

As in the paper, a network on one line is given the finest bank over ε and ψ, and any other the average over them.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import log2, sqrt

import numpy as np

from explorer.arrays import Real
from explorer.physics import statistics
from explorer.physics.constants import FIDUCIAL_FREQUENCY
from explorer.physics.delays import baselines, sampled_delay_count
from explorer.physics.metric import maximise_over_time, metric_along, network_metric
from explorer.physics.network import Network
from explorer.physics.response import helicity_basis
from explorer.physics.sphere import fibonacci_sphere

PAPER_CHIRP_TIME = 138.3
"""The paper's ξ_max, for two stars of half a solar mass."""
PAPER_SNR = 12.0
_MERIDIAN_POINTS = 24


@dataclass(frozen=True)
class Costs:
    """The columns of the paper's tables of costs and thresholds."""

    dimensions: int
    """P: ξ, and the angles that the delays measure."""
    volume: float
    templates: float
    """n_tot, which counts both phases of each template."""
    bank_chirp_times: float
    bank_directions: float
    sampled_chirp_times: float
    sampled_directions: float
    data_seconds: float
    longest_chirp: float
    bank_flop: float
    sampled_flop: float
    bank_gflops: float
    sampled_gflops: float
    false_alarm_probability: float
    threshold: float
    """For one false alarm a year, with the paper's four degrees of freedom whatever the network."""
    resolution: float | None
    """At SNR 12, square on to the baselines: degrees for P = 2, square degrees for P = 3."""


def orientations() -> tuple[Real, Real]:
    """Inclinations and polarisation angles that sample orientations evenly."""
    cosine, polarization = np.meshgrid((np.arange(6) + 0.5) / 6, (np.arange(4) + 0.5) * np.pi / 8)
    return np.arccos(cosine).ravel(), polarization.ravel()


def _finest_on_line(network: Network) -> Real:
    """γ in (ξ, θ) at even steps of θ from the baseline, each for the polarisation that needs most templates."""
    axis, across, other = np.linalg.svd(baselines(network))[2]
    side = 0.8 * across + 0.6 * other
    angle = (np.arange(_MERIDIAN_POINTS)[:, None, None] + 0.5) * np.pi / _MERIDIAN_POINTS
    direction = np.cos(angle) * axis + np.sin(angle) * side
    axes = np.stack([np.cos(angle) * side - np.sin(angle) * axis, np.cross(direction, side)], axis=-2)
    mix, phase = (grid.reshape(-1, 1) for grid in np.meshgrid(np.linspace(0.01, 3.13, 60), [1, np.sqrt(1j), 1j]))
    basis = helicity_basis(network, direction)
    q = np.cos(mix) * basis[..., 0, :] + phase * np.sin(mix) * basis[..., 1, :]
    q /= np.linalg.norm(q, axis=-1, keepdims=True) + 1e-300
    gamma = maximise_over_time(metric_along(network, direction, q, axes))[..., :2, :2]
    return gamma[np.arange(len(gamma)), np.argmax(np.linalg.det(gamma), axis=1)]


@lru_cache(maxsize=64)
def _geometry(network: Network) -> tuple[int, float, float, float | None]:
    """P, the proper volume and the proper length for each second of ξ, and the resolution at unit SNR."""
    if network.baseline_rank == 1:
        gamma = _finest_on_line(network)
        volume = np.pi * np.mean(np.sqrt(np.maximum(np.linalg.det(gamma), 0)))
        resolution = np.degrees(np.sqrt(np.linalg.inv(gamma[_MERIDIAN_POINTS // 2])[1, 1]))
        return 2, float(volume), float(np.sqrt(gamma[:, 0, 0].mean())), float(resolution)
    gamma = maximise_over_time(network_metric(network, fibonacci_sphere(240)[:, None], *orientations()))
    length = float(np.sqrt(gamma[..., 0, 0]).mean())
    if network.baseline_rank == 0:
        return 1, length, length, None
    volume = 4 * np.pi * np.mean(np.sqrt(np.maximum(np.linalg.det(gamma), 0)))
    square_on = maximise_over_time(network_metric(network, np.linalg.svd(baselines(network))[2][2], *orientations()))
    area = np.median(np.sqrt(square_on[:, 0, 0] / np.maximum(np.linalg.det(square_on), 1e-300)))
    return 3, float(volume), length, float(np.degrees(np.degrees(area)))


def costs(
    network: Network, mismatch: float = 0.03, chirp_times: tuple[float, float] = (0.0, PAPER_CHIRP_TIME)
) -> Costs:
    """What the paper's method would cost over a range of ξ, with data sampled at 2 kHz."""
    dimensions, volume, length, resolution = _geometry(network)
    span, rate = chirp_times[1] - chirp_times[0], statistics.PAPER_SAMPLE_RATE
    templates = max(2.0, 2 * volume * span * (dimensions / (4 * mismatch)) ** (dimensions / 2))
    sampled_xi = max(1.0, length * span / (2 * sqrt(mismatch)))
    bank_xi = sqrt(dimensions) * sampled_xi
    bank_sky, sampled_sky = max(1.0, templates / (2 * bank_xi)), sampled_delay_count(network, rate)
    longest = chirp_times[1] * (network.f_low / FIDUCIAL_FREQUENCY) ** (-8 / 3)
    seconds = max(500.0, round(3.14 * longest, -1))  # the paper takes 500 s for chirps of 138 s, and 5000 s for 1592 s

    def flop(chirps: float, directions: float) -> float:
        samples = seconds * rate
        return 2 * chirps * len(network) * samples * (8 * directions * (len(network) > 1) + 3 * log2(samples))

    by_bank, by_sampling = flop(bank_xi, bank_sky), flop(sampled_xi, sampled_sky)
    return Costs(
        dimensions=dimensions,
        volume=volume * span,
        templates=templates,
        bank_chirp_times=bank_xi,
        bank_directions=bank_sky,
        sampled_chirp_times=sampled_xi,
        sampled_directions=sampled_sky,
        data_seconds=seconds,
        longest_chirp=longest,
        bank_flop=by_bank,
        sampled_flop=by_sampling,
        bank_gflops=by_bank / (seconds - longest) / 1e9,
        sampled_gflops=by_sampling / (seconds - longest) / 1e9,
        false_alarm_probability=1 / statistics.trials_per_year(templates / 2),
        threshold=statistics.threshold(1.0, 4, templates / 2),
        resolution=resolution and resolution / PAPER_SNR ** (dimensions - 1),
    )


def relative_sensitivity(network: Network, reference: Network) -> float:
    """The paper's ratio of the distances at which two networks detect 95 % of sources (section VII A)."""

    def reach(of: Network) -> float:
        return float(np.linalg.norm([detector.weight for detector in of])) / (costs(of).threshold + 1.64)

    return reach(network) / reach(reference)
