"""The likelihood of masses and spins, averaged over direction, time, orientation, distance and phase.

The average is made by importance sampling for each binary, as in Roulet et al., arXiv:2404.02435. It is noisy but
unbiased, so it may stand in for the exact one in an importance weight.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from explorer.arrays import Array, Real
from explorer.inference.directions import DelayRing, SkyCells
from explorer.inference.kernels import dominant, series
from explorer.inference.kernels.drawing import Directions, DistancePrior, Uniforms
from explorer.inference.likelihood import TIME_REACH, AlignedOverlaps, Correlations, Likelihood
from explorer.inference.priors import FAINTEST_SNR, Prior
from explorer.physics.constants import SAME_SITE_SECONDS
from explorer.physics.response import antenna_patterns, delays

KEPT = 3
"""Draws kept for each binary, so that one which is resampled more than once gets other extrinsic values."""
_TRIAL_DIRECTIONS = 2048
"""At least so many are drawn afresh for each batch of binaries."""
_DIRECTIONS_A_DRAW = 4
_MAP_DRAWS = 8
"""For each binary and cell of the map from which directions are drawn. It need only be roughly right."""


class Draws(NamedTuple):
    """For each of n binaries, its marginal likelihood and KEPT draws of the other parameters, shape (n, KEPT)."""

    log_marginal: Real
    """Shape (n,), less a constant."""
    peak: Real
    """Shape (n,): about the highest log likelihood."""
    effective_draws: Real
    """Shape (n,)."""
    direction: Real
    """Shape (n, KEPT, 3), Earth-fixed."""
    time: Real
    """Of coalescence at the geocentre, in seconds after the data's epoch."""
    lag: Real
    """Seconds from the middle of the time's prior."""
    cosine: Real
    """Of θ_JN."""
    polarization: Real
    distance: Real
    best_phase: Real
    """Twice the orbit's phase. With one harmonic it is the best, about which the phase has a von Mises law."""
    expected_snr: Real
    matched_snr: Real
    """At that phase."""


Kind = TypeVar("Kind", bound=Correlations)


@dataclass(frozen=True, eq=False)
class Average(ABC, Generic[Kind]):
    """What the extrinsic parameters do to a likelihood."""

    likelihood: Kind
    prior: Prior
    anchor: int
    """Index of the detector where the candidate is loudest, in which the time is drawn."""

    batch: ClassVar[int] = 200
    """Binaries in one task. Their correlations stay in the processor's cache."""
    draws: ClassVar[tuple[int, int]] = (32, 1024)
    """The fewest and the most of the extrinsic parameters, for each binary."""
    map_binaries: ClassVar[int] = 16
    """Behind the sky map."""

    @abstractmethod
    def integrate(self, table: Real, sky: SkyCells | Real, draws: int, rng: np.random.Generator) -> Draws:
        """Average over ``draws`` for each binary, with directions from cells, or with one that is known."""

    @abstractmethod
    def over_sky(self, overlaps: Any, offsets: Real, directions: Real, draws: int) -> Real:
        """ln Σ likelihood × e^(−offsets) over some binaries, and the mean of r and of r²; shape (directions, 3)."""

    @cached_property
    def _distance_prior(self) -> DistancePrior:
        return DistancePrior(self.prior.log_distances, self.prior.log_volume, FAINTEST_SNR)

    @property
    def _reach(self) -> float:
        return TIME_REACH * self.likelihood.rate

    def _trials(self, directions: Real, log_weights: Real) -> Directions:
        network = self.likelihood.network
        plus, cross = antenna_patterns(network, directions)
        lags = delays(network, directions) * self.likelihood.rate
        return Directions(plus + 1j * cross, lags - lags[:, [self.anchor]], log_weights)

    def _drawn(self, sky: SkyCells | Real, draws: int, rng: np.random.Generator) -> tuple[Real, Directions]:
        """Enough trial directions for so many draws."""
        if isinstance(sky, SkyCells):
            directions, log_weights = sky.draw(max(_TRIAL_DIRECTIONS, _DIRECTIONS_A_DRAW * draws), rng)
            return directions, self._trials(directions, log_weights)
        return sky[None], self._trials(sky[None], np.zeros(1))

    def _recorded(self, kept: Array, directions: Real, advance: Real) -> dict[str, Real]:
        """The fields of ``Draws`` that every kernel's records hold alike."""
        likelihood = self.likelihood
        direction = directions[kept["direction"]]
        lag = likelihood.times[0] + kept["time"] / likelihood.rate
        at_anchor = likelihood.reference.time + lag - advance[:, None]
        time = at_anchor - delays(likelihood.network, direction)[..., self.anchor]
        plain = {name: kept[name] for name in ("distance", "expected_snr", "matched_snr")}
        return {"direction": direction, "time": time, "lag": lag, **plain}


def splits_for(snr: float) -> int:
    """Of the sky's cells. The louder the signal, the smaller its patch of sky: one more for each doubling."""
    return 3 + int(np.log2(max(snr / 8, 1)))


@dataclass(frozen=True, eq=False)
class Extrinsic(Average[Likelihood]):
    """For a family of one harmonic, whose inclination is extrinsic too."""

    def peaks(self, overlaps: AlignedOverlaps) -> series.Peaks:
        light_travel = self.likelihood.network.light_travel_times[self.anchor] * self.likelihood.rate
        return series.peaks(overlaps.values, overlaps.sigma, self.anchor, self._reach, light_travel)

    def score(self, table: Real) -> Real:
        """Σ|C|²/2 at each detector's peak: a quick bound on the log likelihood of each binary, free of noise."""
        return self.peaks(self.likelihood.correlate(table)).powers.sum(axis=1) / 2

    def arrival(self, row: Real) -> float:
        """One binary's coalescence in the anchor detector, in seconds after the data's epoch."""
        overlaps = self.likelihood.correlate(row[None])
        lag = self.likelihood.times[0] + self.peaks(overlaps).times[0, self.anchor] / self.likelihood.rate
        return float(self.likelihood.reference.time + lag - overlaps.advance[0])

    def over_sky(self, overlaps: AlignedOverlaps, offsets: Real, directions: Real, draws: int) -> Real:
        trials = self._trials(directions, np.zeros(len(directions)))
        arguments = (self.anchor, self._reach, trials, self._distance_prior, draws)
        return dominant.over_sky(overlaps.values, overlaps.sigma, offsets, *arguments)

    def delay_ring(self, overlaps: AlignedOverlaps) -> DelayRing:
        """For the first binary, from the anchor and the loudest detector at another site."""
        network = self.likelihood.network
        anchor = self.anchor
        times, powers = (values[0] for values in self.peaks(overlaps))
        apart = network.light_travel_times[anchor] > SAME_SITE_SECONDS
        if not apart.any():
            return DelayRing(np.array([1.0, 0.0, 0.0]), cosine=0.0, deviation=1.0)
        other = int(np.argmax(np.where(apart, powers, -1)))
        variance = 0.0
        for index in (anchor, other):
            near = round(times[index]) + np.arange(-1, 2)
            curvature = -np.diff(np.abs(overlaps.values[0, index, near]) ** 2, 2)[0] / 2
            variance += overlaps.sigma[0, index] ** 2 / max(curvature, 1e-30)
        baseline = (network.positions[anchor] - network.positions[other]) * self.likelihood.rate
        length = np.linalg.norm(baseline)
        cosine = float((times[other] - times[anchor]) / length)
        return DelayRing(baseline / length, cosine, float(np.sqrt(variance) / length))

    def sky_cells(self, table: Real) -> SkyCells:
        """Cells that follow the sky's posterior for a few typical binaries, the first being the best."""
        overlaps = self.likelihood.correlate(table)
        offsets = self.peaks(overlaps).powers.sum(axis=1) / 2

        def log_likelihood(directions: Real) -> Real:
            values, _, _ = self.over_sky(overlaps, offsets, directions, _MAP_DRAWS).T
            return values

        return SkyCells.following(log_likelihood, self.delay_ring(overlaps), splits_for(np.sqrt(2 * offsets[0])))

    def integrate(self, table: Real, sky: SkyCells | Real, draws: int, rng: np.random.Generator) -> Draws:
        overlaps = self.likelihood.correlate(table)
        directions, trials = self._drawn(sky, draws, rng)
        arguments = (self.anchor, self._reach, trials, self._distance_prior, draws)
        uniforms = Uniforms.drawn(len(table), KEPT, rng)
        log_marginal, effective, kept = dominant.integrate(overlaps.values, overlaps.sigma, *arguments, uniforms)
        polarization = -np.angle(kept["turn"]) / 4
        return Draws(
            log_marginal=log_marginal,
            peak=kept["matched_snr"].max(axis=1) ** 2 / 2,
            effective_draws=effective,
            cosine=kept["cosine"],
            polarization=polarization,
            best_phase=np.angle(kept["overlap"]) - 2 * polarization,
            **self._recorded(kept, directions, overlaps.advance),
        )
