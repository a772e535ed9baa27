"""The steps from a candidate to its weighted trials, and the sky map of those."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explorer.arrays import Real
from explorer.inference.directions import SkyCells
from explorer.inference.extrinsic import Average, Extrinsic
from explorer.inference.likelihood import Likelihood, Reference
from explorer.inference.localisation import adaptive_map
from explorer.inference.priors import Prior
from explorer.inference.proposals import Proposal
from explorer.inference.sampler import Scouted, scout
from explorer.inference.samples import Samples, best_row, binaries_of
from explorer.physics.response import direction_from_earth
from explorer.physics.skymap import Skymap
from explorer.physics.waveforms import Binary, Family
from explorer.search.runtime.workers import Workers

_NODES = (48, 96, 192, 384)
"""Of the spline. The fewest are used that agree with twice as many."""
_TOLERANCE = 0.05
"""Scatter in ln(likelihood) that the spline may add. It moves a median by about as many standard deviations."""
_CELL_BINARIES = 4
"""Behind the cells from which directions are drawn."""
_MAP_DRAWS = 12
"""For each binary behind the sky map, in each pixel."""
_NORMALISING_DRAWS = 2048


@dataclass(frozen=True, eq=False)
class Setup:
    """A likelihood that suits a posterior, and a first guess at that posterior."""

    extrinsic: Average[Any]
    sky: SkyCells | Real
    """Where to draw directions, or the one that is known."""
    proposal: Proposal
    accurate: bool
    """False if even the finest spline may add more than the tolerance."""
    settled: bool = True
    """False if the rounds ran out before the peak was found."""
    scouted: Scouted | None = None
    """For a family of one harmonic."""

    def skymap(self, samples: Samples) -> Skymap | None:
        """The sky's posterior with each pixel's distance, averaged over masses and spins. None if it was fixed."""
        if not isinstance(self.sky, SkyCells):
            return None
        extrinsic = self.extrinsic
        table = binaries_of(samples, slice(extrinsic.map_binaries), extrinsic.prior.physics)
        # The binaries are already samples of the posterior, so each one's map is given the same total.
        totals = extrinsic.integrate(table, self.sky, _NORMALISING_DRAWS, np.random.default_rng(0)).log_marginal
        overlaps = extrinsic.likelihood.correlate(table)

        def moments(places: Real) -> Real:
            return extrinsic.over_sky(overlaps, totals, direction_from_earth(*places.T), _MAP_DRAWS)

        best = best_row(samples)
        time = float(np.median(samples["geocent_time"]))
        snr = samples["network_matched_filter_snr"][best]
        peak = (samples["ra"][best], samples["dec"][best])
        return adaptive_map(moments, peak, snr, time, extrinsic.likelihood.network.names)


def rough_likelihood(candidate: Reference, model: Family, prior: Prior, anchor: int) -> Extrinsic:
    """One that is good enough to find the peak, around the template that the search found."""
    return Extrinsic(Likelihood(candidate, model, _NODES[0]), prior, anchor)


def set_up(
    rough: Extrinsic, direction: Real | None, workers: Workers, rng: np.random.Generator
) -> Generator[float, None, Setup]:
    """Find the peak, then build the likelihood again around it. Yields the fraction done."""
    candidate = rough.likelihood.reference
    model = rough.likelihood.model
    scouted = yield from scout(rough, candidate.binary.chirp_mass, workers, rng)
    best = scouted.typical[0]
    reference = Reference(candidate.excerpt, model, Binary.from_row(best), rough.arrival(best))
    extrinsic = replace(rough, likelihood=Likelihood(reference, model, _NODES[0]))
    for nodes in _NODES[1:]:
        finer = replace(rough, likelihood=Likelihood(reference, model, nodes))
        errors = extrinsic.score(scouted.typical) - finer.score(scouted.typical)
        # A quantile, since a stray binary far out in the tails may be described badly without harm.
        if (scatter := np.quantile(np.abs(errors - np.median(errors)), 0.8)) < _TOLERANCE:
            break
        extrinsic = finer
    # If none passed, the finest is in use. Halving the spacing cuts the error by four, or more once it is resolved.
    accurate = bool(scatter / 4 < _TOLERANCE)
    workers.check()
    sky = extrinsic.sky_cells(scouted.typical[:_CELL_BINARIES]) if direction is None else direction
    return Setup(extrinsic, sky, scouted.proposal, accurate, scouted.settled, scouted)
