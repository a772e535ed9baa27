"""The least that a clean chirp in a second detector is worth, where the score cannot see it.

The score's sample of directions is sparse near blind spots, so for a loud source there it finds none that fits. And it
does not raise C to make up for a hole, so it hardly hears a detector that has only a part of the chirp.
"""

from dataclasses import replace

import numpy as np

from explorer.search.candidates import veto
from explorer.search.candidates.alternatives import burst_power
from explorer.search.candidates.events import Event
from explorer.search.candidates.ranking.grading import Scores
from explorer.search.filtering.residual import Residual

_CLEAR_SNR = 8.5
_CLEAR_CONFIRMATION = 8.0
"""The least that a clean chirp of that SNR in a second detector adds. It has an evidence of 17 or more against
glitches, and even a direction deep in its blind spot costs only about half of that."""
_CLEAR_PART_SNR = 6.5
"""The same for a detector that lost much of the chirp, as few events meet one. Noise gives it once in ten million."""
_PART = 0.6
"""Such a detector keeps less than this part of the squared SNR."""


def _has_clear_second(residual: Residual, event: Event) -> bool:
    """Whether a second detector has a clean chirp too, and one source fits them all."""
    fit = event.fit
    network = fit.stretch.network
    snrs = np.abs(fit.correlations)
    least = [_CLEAR_PART_SNR if event.coverage[name] < _PART else _CLEAR_SNR for name in network.names]
    seconds = [index for index in np.argsort(snrs)[:-1].tolist() if snrs[index] >= least[index]]
    if not seconds or any(map(veto.is_misfit, event.measurements.values())):
        return False
    if fit.null_snr**2 > veto.null_limit(network):
        return False
    cleaned = residual.copy()
    if event.harmonics:
        event.harmonics.take_out_of(cleaned)
    return any(burst_power(cleaned, fit, index) < snrs[index] ** 2 for index in seconds)


def with_clear_second(residual: Residual, event: Event, scores: Scores) -> Scores:
    """An event's scores, raised to the confirmation that a clear second detector gives."""
    lacking = _CLEAR_CONFIRMATION - scores.confirmation
    if lacking > 0 and scores.burst < 0 and _has_clear_second(residual, event):
        return replace(scores, score=scores.score + lacking, confirmation=_CLEAR_CONFIRMATION)
    return scores
