"""Bayes factors: the likelihood averaged over the whole prior, against noise or against a simpler model."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from explorer.inference.extrinsic import Average
from explorer.inference.sampler import Weighted, effective_count

TIME_PRIOR = 0.2
"""Seconds over which the time is taken to be uniform, as is usual. Only the part around the candidate is summed."""


class BayesFactor(NamedTuple):
    """Its natural logarithm, and the standard error of that from sampling."""

    log: float
    error: float

    def over(self, other: "BayesFactor") -> "BayesFactor":
        """Of one model against another, from those of both against noise."""
        return BayesFactor(self.log - other.log, float(np.hypot(self.error, other.error)))


def against_noise(extrinsic: Average[Any], weighted: Weighted) -> BayesFactor:
    """From importance weights. Sources that are too faint for the prior count in its volume, and add nothing."""
    constant = extrinsic.prior.log_constant - np.log(TIME_PRIOR * extrinsic.likelihood.rate)
    total = special.logsumexp(weighted.log_weights) + constant
    return BayesFactor(float(total), effective_count(weighted.log_weights) ** -0.5)
