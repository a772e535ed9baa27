"""The likelihood of masses, spins and inclination, averaged over all else and over the binary's mirror image."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from explorer.arrays import Real
from explorer.inference.directions import DelayRing, SkyCells
from explorer.inference.extrinsic import KEPT, Average, Draws, splits_for
from explorer.inference.harmonics.likelihood import HarmonicLikelihood
from explorer.inference.kernels import harmonic
from explorer.inference.kernels.drawing import Uniforms
from explorer.inference.kernels.scoring import Overlaps, Phases
from explorer.physics.waveforms.precession import Orbit


@dataclass(frozen=True, eq=False)
class HarmonicExtrinsic(Average[HarmonicLikelihood]):
    """For a model of several harmonics, or one that precesses."""

    snr: float
    """About that of the best fit, in the likelihood as it is tempered."""

    batch: ClassVar[int] = 64
    draws: ClassVar[tuple[int, int]] = (14, 192)
    map_binaries: ClassVar[int] = 48

    @cached_property
    def _phases(self) -> Phases:
        return Phases.suiting(self.snr, self.likelihood.model.orders)

    def over_sky(self, overlaps: tuple[Overlaps, Real], offsets: Real, directions: Real, draws: int) -> Real:
        trials = self._trials(directions, np.zeros(len(directions)))
        arguments = (self.anchor, self._reach, trials, self._distance_prior)
        log_weights, distances = harmonic.over_sky(overlaps[0], self._phases, offsets, *arguments)
        log_weights = np.nan_to_num(log_weights, nan=-1e300, posinf=-1e300, neginf=-1e300)
        tops = log_weights.max(axis=0)
        weights = np.exp(log_weights - tops)
        total, first, second = (np.sum(weights * distances**moment, axis=0) for moment in range(3))
        return np.column_stack([tops + np.log(total), first / total, second / total])

    def sky_cells(self, table: Real, offsets: Real, ring: DelayRing) -> SkyCells:
        """Cells that follow the sky's posterior for some typical binaries, given about their marginal likelihoods."""
        overlaps = self.likelihood.correlate(table)
        return SkyCells.following(
            lambda directions: self.over_sky(overlaps, offsets, directions, 1)[:, 0], ring, splits_for(self.snr) - 1
        )

    def integrate(self, table: Real, sky: SkyCells | Real, draws: int, rng: np.random.Generator) -> Draws:
        overlaps, advance = self.likelihood.correlate(table)
        directions, trials = self._drawn(sky, draws * harmonic.SCORED_A_PICK, rng)
        arguments = (self.anchor, self._reach, trials, self._distance_prior, draws)
        uniforms = Uniforms.drawn(len(table), KEPT, rng)
        log_marginal, effective, peak, kept = harmonic.integrate(overlaps, self._phases, *arguments, uniforms)
        return Draws(
            log_marginal=log_marginal,
            peak=peak,
            effective_draws=effective,
            cosine=kept["hand"] * np.cos(Orbit.of(table).theta_jn)[:, None],
            polarization=kept["polarization"],
            best_phase=2 * kept["phase"],
            **self._recorded(kept, directions, advance),
        )
