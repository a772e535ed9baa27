"""Adaptive importance sampling of masses and spins.

Each round draws from a proposal fitted to all earlier rounds. Every trial is weighted against the mixture of all the
proposals (Cornuet et al., arXiv:0907.1254), so none is wasted, and the broad early ones guard the tails.

The rounds come in two series. The first raises a quick score to a rising power, and so closes in from the whole prior
on wherever the posterior is. The second uses the true marginal likelihood.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.inference.directions import SkyCells
from explorer.inference.extrinsic import Average, Draws, Extrinsic
from explorer.inference.priors import Prior
from explorer.inference.proposals import CurvedMixture, Mixture, Proposal
from explorer.search.runtime.workers import Workers

_SCOUTS = 800
"""Trials in each round of the first series."""
_MOST_SCOUTING_ROUNDS = 30
_SCOUTED_SAMPLES = 150
"""Effective samples that the tempered posterior must keep: enough to fit the next proposal."""
_LAST_POWER = 0.7
"""The first series ends at this power of the score, a little wider than the posterior."""
_POWERS = _LAST_POWER * 0.8 ** np.arange(70)
_TYPICAL_BINARIES = 32
_EFFECTIVE_DRAWS = 7.0
"""Of extrinsic parameters, for each binary. The noise of its average then costs about as much as more would."""


def effective_count(log_weights: Real) -> float:
    """Kish's (Σw)² / Σw²."""
    if not np.isfinite(log_weights).any():
        return 0.0
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


class Trials:
    """The points of all rounds so far that lie within the prior."""

    def __init__(self, prior: Prior) -> None:
        self.prior = prior
        self.points = np.empty((0, prior.dimension))
        self.table = prior.binaries(self.points)[0]
        self._log_prior = np.empty(0)
        self._rounds: list[tuple[Proposal, int]] = []
        self._log_drawn = np.empty(0)
        """ln of the density of all draws, at each point."""

    def extend(self, proposal: Proposal, count: int, rng: np.random.Generator) -> Real:
        """Draw one more round, and return its table of binaries."""
        points = proposal.draw(count, rng)
        table, log_prior = self.prior.binaries(points)
        inside = np.isfinite(log_prior)
        points = points[inside]
        table = table[inside]
        earlier = np.full(len(points), -np.inf)
        for earlier_proposal, size in self._rounds:
            earlier = np.logaddexp(earlier, np.log(size) + earlier_proposal.log_density(points))
        self._rounds.append((proposal, count))
        self.points = np.vstack([self.points, points])
        self.table = np.vstack([self.table, table])
        self._log_prior = np.append(self._log_prior, log_prior[inside])
        latest = np.log(count) + proposal.log_density(self.points)
        self._log_drawn = np.logaddexp(np.append(self._log_drawn, earlier), latest)
        return table

    def log_weights(self, log_likelihood: Real) -> Real:
        """Importance weights, less a constant."""
        return log_likelihood + self._log_prior - self._log_drawn


def _in_batches(
    workers: Workers, function: Callable[..., Any], table: Real, batch: int, rng: np.random.Generator
) -> list[Any]:
    """``function(rows, generator)`` for each batch. Each has its own generator, so threads do not change the result."""
    if not len(table):
        raise InputError("The prior's ranges hold no binary that the model can make. Widen those of the masses.")
    batches = np.array_split(table, -(-len(table) // batch))
    tasks = enumerate(zip(batches, rng.spawn(len(batches)), strict=True))
    done = dict(filter(None, workers.run(function, tasks)))
    return [done[index] for index in range(len(batches))]


@dataclass(frozen=True, eq=False)
class Scouted:
    """Roughly where the posterior lies."""

    proposal: Proposal
    typical: Real
    """A table of binaries: the best, then some drawn from the tempered posterior."""
    best_score: float
    settled: bool
    """False if the rounds ran out first."""
    trials: Trials
    scores: Real
    """Of the trials."""


def scout(
    extrinsic: Extrinsic, chirp_mass: float, workers: Workers, rng: np.random.Generator
) -> Generator[float, None, Scouted]:
    """The first series, which starts around a chirp mass. Yields the fraction done."""
    prior = extrinsic.prior
    trials = Trials(prior)
    scores = np.empty(0)
    proposal: Proposal = Mixture.around(prior, chirp_mass)
    settled = False
    for done in range(_MOST_SCOUTING_ROUNDS):
        table = trials.extend(proposal, _SCOUTS, rng)
        earlier_best = scores.max(initial=-np.inf)
        latest = _in_batches(workers, lambda rows, _: extrinsic.score(rows), table, extrinsic.batch, rng)
        scores = np.concatenate([scores, *latest])
        power = next((p for p in _POWERS if effective_count(trials.log_weights(p * scores)) >= _SCOUTED_SAMPLES), 0.0)
        log_weights = trials.log_weights(power * scores)
        proposal = CurvedMixture.fitted(prior, trials.points, log_weights, rng)
        # A round that still finds far better binaries has not reached the peak.
        if settled := bool(power == _LAST_POWER and scores.max() < earlier_best + 1):
            break
        yield 1 - 0.75 ** (done + 1)
    typical = rng.choice(len(scores), _TYPICAL_BINARIES, p=special.softmax(log_weights))
    return Scouted(proposal, trials.table[[np.argmax(scores), *typical]], float(scores.max()), settled, trials, scores)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Binaries with their extrinsic draws, which follow the posterior when weighted."""

    table: Real
    draws: Draws
    log_weights: Real
    points: Real


def sample(
    extrinsic: Average[Any], sky: SkyCells | Real, proposal: Proposal, workers: Workers, rng: np.random.Generator
) -> Generator[Weighted, None, None]:
    """The second series. Yields all the trials so far after each round, for as long as it is asked."""
    trials = Trials(extrinsic.prior)
    parts: list[Draws] = []
    count = 2 * extrinsic.draws[0]

    def integrate(rows: Real, generator: np.random.Generator) -> Draws:
        return extrinsic.integrate(rows, sky, count, generator)

    while True:
        # Rounds grow with the total, so that long runs do not spend their time on fitting.
        table = trials.extend(proposal, max(_SCOUTS, len(trials.table) // 5), rng)
        parts += _in_batches(workers, integrate, table, extrinsic.batch, rng)
        draws = Draws(*(np.concatenate(column) for column in zip(*parts, strict=True)))
        log_weights = trials.log_weights(draws.log_marginal)
        if not np.isfinite(log_weights).any():
            raise InputError("No source within the prior's ranges can be detected in these data. Widen the distance's.")
        yield Weighted(trials.table, draws, log_weights, trials.points)
        latest = slice(-len(table), None)
        effective = special.softmax(np.maximum(log_weights[latest], -1e300)) @ draws.effective_draws[latest]
        wanted = count * np.clip(_EFFECTIVE_DRAWS / max(effective, 1), 0.5, 2)
        count = int(np.clip(wanted, *extrinsic.draws))
        proposal = CurvedMixture.fitted(extrinsic.prior, trials.points, log_weights, rng)
