"""From the aligned posterior to one with precession or higher modes, which may lie many of its widths away.

The likelihood is raised to a power, which makes the signal fainter. At first it is so faint that the aligned posterior,
widened, covers the other. Each stage samples its own posterior, and then picks the power for the next. The references,
the nodes and the sky's cells are made anew each time, so that they follow the posterior wherever it goes.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.inference.directions import DelayRing, SkyCells
from explorer.inference.extrinsic import Average, Extrinsic
from explorer.inference.harmonics.extrinsic import HarmonicExtrinsic
from explorer.inference.harmonics.likelihood import HarmonicLikelihood, References
from explorer.inference.likelihood import Reference
from explorer.inference.posterior import Setup
from explorer.inference.priors import Prior
from explorer.inference.proposals import CurvedMixture, Proposal
from explorer.inference.sampler import Weighted, effective_count, sample
from explorer.physics.response import delays
from explorer.physics.waveforms import Binary, HarmonicModel
from explorer.search.runtime.workers import Workers

_FIRST_SNR = 9.0
"""Of the first stage. Fainter signals would be lost among all the binaries that fit noise."""
_WIDENED_SNR = 6.0
"""At which the aligned posterior is taken for the first proposal."""
_GROWTHS = (4.0, 3.0, 2.4, 1.9)
"""Of the power, from one stage to the next."""
_KEPT_SHARE = 0.35
"""The power grows as far as keeps this part of the effective samples."""
_NEARLY_WHOLE = 0.75
"""A power above this is not worth a stage of its own."""
_MOST_ROUNDS, _LEAST_DONE = 10, 0.25
"""A stage that has less than this part of its samples after so many rounds begins again, around what it has found."""
_MOST_RESTARTS = 6
_TYPICAL_BINARIES = 12
_OFFSET_DRAWS = 128


class _Guess(NamedTuple):
    """What one stage hands to the next."""

    proposal: Proposal
    typical: Real
    """A table of binaries from the posterior."""
    reference: Reference
    sky: SkyCells | Real
    snr: float
    """Of the best fit so far, untempered."""


def prior_for(aligned: Average[Any], model: HarmonicModel) -> Prior:
    """The aligned prior, with the model's further parameters."""
    reference = aligned.likelihood.reference
    coarse, _, powers = reference.gathered
    shares = np.abs(powers.sum(axis=0)) * np.abs(reference.model.spectrum(reference.binary, coarse)) ** 2
    shares *= coarse ** (7 / 3)  # the reference's amplitude is Newtonian
    pivot = coarse[np.searchsorted(np.cumsum(shares), shares.sum() / 2)]
    return replace(aligned.prior, physics=model.physics, pivot_hz=float(pivot))


def extended(points: Real, narrow: Prior, wide: Prior, rng: np.random.Generator) -> Real:
    """Points of one prior in the coordinates of a wider one, whose further coordinates are drawn from it."""
    known = narrow.by_name(points)
    return np.column_stack([known[name] if name in known else rng.standard_normal(len(points)) for name in wide.names])


def _guess(prior: Prior, points: Real, log_weights: Real, rng: np.random.Generator) -> tuple[Proposal, Real]:
    """A proposal for some weighted points, and a table of typical ones. No few weights decide either."""
    ceiling = np.sort(log_weights)[-_TYPICAL_BINARIES]
    clipped = np.minimum(log_weights, ceiling) if np.isfinite(ceiling) else log_weights
    typical = rng.choice(len(points), _TYPICAL_BINARIES, p=special.softmax(clipped))
    return CurvedMixture.fitted(prior, points, log_weights, rng), prior.binaries(points[typical])[0]


@dataclass(frozen=True, eq=False)
class _Stages:
    model: HarmonicModel
    prior: Prior
    anchor: int
    ring: DelayRing
    rng: np.random.Generator

    def set_up(self, guess: _Guess, power: float) -> Setup:
        snr = guess.snr * np.sqrt(power)
        references = References(guess.reference, self.model)
        nodes, accurate = references.enough_nodes(guess.typical, snr)
        likelihood = HarmonicLikelihood(references, nodes, references.enough_rate(guess.typical, snr), power)
        extrinsic = HarmonicExtrinsic(likelihood, self.prior, self.anchor, snr)
        sky = guess.sky
        if isinstance(sky, SkyCells):
            offsets = extrinsic.integrate(guess.typical, sky, _OFFSET_DRAWS, self.rng).log_marginal
            ring = self.ring._replace(deviation=self.ring.deviation / np.sqrt(power))
            sky = extrinsic.sky_cells(guess.typical, np.where(np.isfinite(offsets), offsets, snr**2), ring)
        return Setup(extrinsic, sky, guess.proposal, accurate)

    def next_guess(self, setup: Setup, weighted: Weighted, power: float, growth: float) -> _Guess:
        draws = weighted.draws
        best = int(np.argmax(draws.log_marginal))
        likelihood = setup.extrinsic.likelihood
        arrival = draws.time[best, 0] + delays(likelihood.network, draws.direction[best, 0])[self.anchor]
        reference = replace(likelihood.reference, binary=Binary.from_row(weighted.table[best]), time=float(arrival))
        proposal, typical = _guess(self.prior, weighted.points, _sharpened(weighted, growth), self.rng)
        return _Guess(proposal, typical, reference, setup.sky, float(np.sqrt(2 * draws.peak.max() / power)))


def _sharpened(weighted: Weighted, growth: float) -> Real:
    """About the log weights for a power that is so many times higher."""
    return weighted.log_weights + (growth - 1) * weighted.draws.peak


def _next_power(weighted: Weighted, power: float) -> float:
    least = _KEPT_SHARE * effective_count(weighted.log_weights)
    power *= next((step for step in _GROWTHS if effective_count(_sharpened(weighted, step)) > least), _GROWTHS[-1])
    return 1.0 if power > _NEARLY_WHOLE else power


def anneal(
    aligned: Setup, model: HarmonicModel, stage_samples: int, workers: Workers, rng: np.random.Generator
) -> Generator[float, None, Setup]:
    """Set up a model's posterior from that of its dominant family. Yields the fraction done."""
    extrinsic, scouted = aligned.extrinsic, aligned.scouted
    assert isinstance(extrinsic, Extrinsic) and scouted
    prior = prior_for(extrinsic, model)
    ring = extrinsic.delay_ring(extrinsic.likelihood.correlate(scouted.typical[:1]))
    stages = _Stages(model, prior, extrinsic.anchor, ring, rng)

    snr = max(float(np.sqrt(2 * scouted.best_score)), _WIDENED_SNR)
    points = extended(scouted.trials.points, extrinsic.prior, prior, rng)
    widened = scouted.trials.log_weights((_WIDENED_SNR / snr) ** 2 * scouted.scores)
    sky = aligned.sky
    if isinstance(sky, SkyCells):
        sky = SkyCells.following(lambda directions: np.zeros(len(directions)), ring, 0)
    guess = _Guess(*_guess(prior, points, widened, rng), extrinsic.likelihood.reference, sky, snr)

    power = first = min(1.0, (_FIRST_SNR / snr) ** 2)
    restarts = 0
    while True:
        setup = stages.set_up(guess, power)
        for weighted in islice(sample(setup.extrinsic, setup.sky, setup.proposal, workers, rng), _MOST_ROUNDS):
            done = min(effective_count(weighted.log_weights) / stage_samples, 1.0)
            yield (np.log(power / first) + done) / (1 - np.log(first))
            if done == 1:
                break
        restarts += done < _LEAST_DONE
        moves_on = done >= _LEAST_DONE or restarts > _MOST_RESTARTS
        following = _next_power(weighted, power) if moves_on else power
        guess = stages.next_guess(setup, weighted, power, following / power)
        power = following
        if moves_on and power == 1:
            return replace(stages.set_up(guess, 1.0), settled=restarts <= _MOST_RESTARTS)
