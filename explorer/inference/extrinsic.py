"""The likelihood of masses and spins, averaged over direction, time, orientation, distance and phase.

The average is made by importance sampling for each binary, as in Roulet et al., arXiv:2404.02435. It is noisy but
unbiased, so it may stand in for the exact one in an importance weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from explorer.arrays import Real
from explorer.inference import kernels
from explorer.inference.directions import SkyCells
from explorer.inference.likelihood import TIME_REACH, AlignedOverlaps, Likelihood
from explorer.inference.priors import FAINTEST_SNR, Prior
from explorer.physics.response import antenna_patterns, delays

KEPT = 3
"""Draws kept for each binary, so that one which is resampled more than once gets other extrinsic values."""
_TRIAL_DIRECTIONS = 2048
"""Drawn afresh for each batch of binaries."""
_MAP_DRAWS = 8
"""For each binary and cell of the map from which directions are drawn. It need only be roughly right."""
_SAME_SITE = 1e-4
"""Light-seconds within which two detectors make no baseline."""


class Draws(NamedTuple):
    """For each of n binaries, its marginal likelihood and KEPT draws of the other parameters, shape (n, KEPT)."""

    log_marginal: Real
    """Shape (n,), less a constant."""
    effective_draws: Real
    """Shape (n,)."""
    direction: Real
    """Shape (n, KEPT, 3), Earth-fixed."""
    time: Real
    """Of coalescence at the geocentre, in seconds after the data's epoch."""
    lag: Real
    """Seconds from the middle of the time's prior."""
    cosine: Real
    polarization: Real
    distance: Real
    best_phase: Real
    """Of the wave, which is twice the orbit's. The phase has a von Mises law about it."""
    expected_snr: Real
    matched_snr: Real
    """At the best phase."""


@dataclass(frozen=True, eq=False)
class Extrinsic:
    """What the extrinsic parameters do to a likelihood."""

    likelihood: Likelihood
    prior: Prior
    anchor: int
    """Index of the detector that heard the candidate best, in which the time is drawn."""

    @cached_property
    def _distance_prior(self) -> kernels.DistancePrior:
        return kernels.DistancePrior(self.prior.log_distances, self.prior.log_volume, FAINTEST_SNR)

    @property
    def _reach(self) -> float:
        return TIME_REACH * self.likelihood.rate

    def _trials(self, directions: Real, log_weights: Real) -> kernels.Directions:
        network = self.likelihood.network
        plus, cross = antenna_patterns(network, directions)
        lags = delays(network, directions) * self.likelihood.rate
        return kernels.Directions(plus + 1j * cross, lags - lags[:, [self.anchor]], log_weights)

    def peaks(self, found: AlignedOverlaps) -> tuple[Real, Real]:
        """Each detector's peak, in samples, and its SNR²; shape (n, M)."""
        light_travel = self.likelihood.network.light_travel_times[self.anchor] * self.likelihood.rate
        return kernels.peaks(found.values, found.sigma, self.anchor, self._reach, light_travel)

    def score(self, table: Real) -> Real:
        """Σ|C|²/2 at each detector's peak: a quick bound on the log likelihood of each binary, free of noise."""
        return self.peaks(self.likelihood.correlate(table))[1].sum(axis=1) / 2

    def arrival(self, row: Real) -> float:
        """One binary's coalescence in the anchor detector, in seconds after the data's epoch."""
        found = self.likelihood.correlate(row[None])
        lag = self.likelihood.times[0] + self.peaks(found)[0][0, self.anchor] / self.likelihood.rate
        return float(self.likelihood.reference.time + lag - found.advance[0])

    def over_sky(self, found: AlignedOverlaps, offsets: Real, directions: Real, draws: int) -> Real:
        """ln Σ likelihood × e^(−offsets) over some binaries, and the mean of r and of r²; shape (directions, 3)."""
        trials = self._trials(directions, np.zeros(len(directions)))
        arguments = (self.anchor, self._reach, trials, self._distance_prior, draws)
        return kernels.over_sky(found.values, found.sigma, offsets, *arguments)

    def _ring(self, found: AlignedOverlaps) -> tuple[Real, tuple[float, float]]:
        """The best baseline's direction, and the cosine of the source's angle from it, with its standard deviation."""
        network, anchor = self.likelihood.network, self.anchor
        times, powers = (values[0] for values in self.peaks(found))
        apart = network.light_travel_times[anchor] > _SAME_SITE
        if not apart.any():
            return np.array([1.0, 0.0, 0.0]), (0.0, 1.0)
        other = int(np.argmax(np.where(apart, powers, -1)))
        variance = 0.0
        for index in (anchor, other):
            near = round(times[index]) + np.arange(-1, 2)
            curvature = -np.diff(np.abs(found.values[0, index, near]) ** 2, 2)[0] / 2
            variance += found.sigma[0, index] ** 2 / max(curvature, 1e-30)
        baseline = (network.positions[anchor] - network.positions[other]) * self.likelihood.rate
        length = np.linalg.norm(baseline)
        return baseline / length, (float((times[other] - times[anchor]) / length), float(np.sqrt(variance) / length))

    def sky_cells(self, table: Real) -> SkyCells:
        """Cells that follow the sky's posterior for a few typical binaries, the first being the best."""
        found = self.likelihood.correlate(table)
        offsets = self.peaks(found)[1].sum(axis=1) / 2
        # The louder the signal, the smaller its patch of sky: one more split for each doubling.
        rounds = 3 + int(np.log2(max(np.sqrt(2 * offsets[0]) / 8, 1)))

        def log_likelihood(directions: Real) -> Real:
            return self.over_sky(found, offsets, directions, _MAP_DRAWS)[:, 0]

        return SkyCells.following(log_likelihood, *self._ring(found), rounds)

    def integrate(self, table: Real, sky: SkyCells | Real, draws: int, rng: np.random.Generator) -> Draws:
        """Average over ``draws`` for each binary, with directions from cells, or with one that is known."""
        likelihood = self.likelihood
        found = likelihood.correlate(table)
        if isinstance(sky, SkyCells):
            directions, log_weights = sky.draw(max(_TRIAL_DIRECTIONS, 4 * draws), rng)
        else:
            directions, log_weights = sky[None], np.zeros(1)
        arguments = (self.anchor, self._reach, self._trials(directions, log_weights), self._distance_prior, draws)
        random = rng.random((len(table), 5 + KEPT))
        log_marginal, effective, kept = kernels.integrate(found.values, found.sigma, *arguments, random)
        direction = directions[kept[..., kernels.SKY].astype(int)]
        lag = likelihood.times[0] + kept[..., kernels.TIME] / likelihood.rate
        at_anchor = likelihood.reference.time + lag - found.advance[:, None]
        time = at_anchor - delays(likelihood.network, direction)[..., self.anchor]
        return Draws(log_marginal, effective, direction, time, lag, *np.moveaxis(kept[..., kernels.COSINE :], -1, 0))
