"""What every average over the extrinsic parameters draws from: directions, distances and evenly spread numbers."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel

_SNR_SCATTER = 0.62
"""The scale of the logistic law that is closest to a unit Gaussian."""
STEPS = (0.856674883854503, 0.733891856627126, 0.628706721037809, 0.538597257223610)
"""Powers of the inverse root of x⁵ = x + 1. Their multiples fill a cube more evenly than random points do."""
AXES = len(STEPS)


class Directions(NamedTuple):
    """Trial directions, shape (directions, M) but for the weights."""

    patterns: Array  # F₊ + iF× at ψ = 0
    delays: Array  # after the anchor detector
    log_weights: Array  # the prior's density over that from which they were drawn


class DistancePrior(NamedTuple):
    log_distances: Array  # evenly spaced
    log_volume: Array  # the prior for each unit of them
    faintest_snr: float


class Uniforms(NamedTuple):
    """The random numbers, from 0 to 1, behind the draws of n binaries."""

    starts: Array  # (n, axes): the first point of an evenly spread sequence
    sky_offsets: Array  # (n,): of evenly spaced picks among the trial directions
    picks: Array  # (n, kept): which draws are kept

    @classmethod
    def drawn(cls, binaries: int, kept: int, rng: np.random.Generator) -> "Uniforms":
        numbers = rng.random((binaries, AXES + 1 + kept))
        return cls(numbers[:, :AXES].copy(), numbers[:, AXES].copy(), numbers[:, AXES + 1 :].copy())


@kernel
def draw_snr(prior: DistancePrior, size: float, matched: float, uniform: float, any_phase: bool) -> tuple[float, float]:
    """Draw the expected SNR ρ of a source that has SNR ``size`` at 1 Mpc. Returns it, and ln of its weight.

    The weight holds the likelihood, exp(ρx − ρ²/2) for a ``matched`` SNR x. With ``any_phase`` that is averaged over
    the phase, which turns exp(ρx) into I₀(ρx).
    """
    grid = prior.log_distances
    log_size = np.log(size)
    least, most = max(prior.faintest_snr, size * np.exp(-grid[-1])), size * np.exp(-grid[0])
    if least >= most:
        return 1.0, -np.inf
    likeliest = matched - 4 / max(matched, 2.0)  # the prior falls as about ρ⁻⁴
    centre = min(max(likeliest, least), most)
    scale = min(_SNR_SCATTER, (most - least) / 4, 1 / (abs(likeliest - centre) + 1e-9))
    uniform = min(max(uniform, 1e-12), 1 - 1e-12)
    snr = centre + scale * np.log(uniform / (1 - uniform))
    if not least < snr < most:
        return 1.0, -np.inf
    place = (log_size - np.log(snr) - grid[0]) / (grid[1] - grid[0])
    below = min(max(int(place), 0), len(grid) - 2)
    volume = prior.log_volume[below] + (place - below) * (prior.log_volume[below + 1] - prior.log_volume[below])
    product = max(snr * matched, 0.5)
    # This is I₀ e⁻ˣ, within 0.1 % from 9 up.
    bessel = (1 + 1 / (8 * product)) / np.sqrt(2 * np.pi * product) if any_phase else 1.0
    return snr, volume + snr * (matched - snr / 2) + np.log(bessel * scale / (snr * uniform * (1 - uniform)))


@kernel
def step(uniform: Array) -> None:
    """Step to the next point of an evenly spread sequence."""
    for axis in range(AXES):
        uniform[axis] += STEPS[axis]
        uniform[axis] -= np.floor(uniform[axis])
