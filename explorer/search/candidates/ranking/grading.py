"""A candidate's grade, and the reason for it in words."""

from dataclasses import dataclass

import numpy as np

from explorer.search.candidates.events import Event
from explorer.search.results import Grade

_CONFIDENT_SCORE = 24.0
"""Gaussian noise passes this about once in three years."""
_CONFIRMING = 3.0
"""The other detectors confirm a chirp if they make it e³, or 20, times likelier."""
_CLEAR_ALONE = 16.0
"""The score that one detector must reach on its own. Gaussian noise passes it a few times a day."""
_LOUD = 6.8
"""An SNR in one detector that Gaussian noise seldom gives, so that it is a chirp or a glitch."""
_BURST_WINS = 3.0
"""By this much a burst must be the likelier explanation to make a glitch."""
_CONTRADICTED = -4.5
"""A confirmation below this means that about 1 source in 100 would be so quiet in the other detectors."""
_AUDIBLE = 6.0
"""Detectors that a typical direction would give less than this SNR cannot be counted on."""


@dataclass(frozen=True)
class Scores:
    """The scores of one event, as logarithms of odds."""

    score: float
    confirmation: float
    """What the other detectors add to the best one."""
    alone: float
    """The score of the best detector on its own."""
    burst: float
    """How much better a burst explains the loudest detector than a chirp does."""
    seeded: bool = False
    """It was found just as the events of the slides were, so they measure its rate."""


def _snrs(event: Event, names: list[str]) -> str:
    return ", ".join(f"{name} {event.measurements[name].snr:.1f}" for name in names)


def is_clear(evidence: Scores) -> bool:
    """Whether the odds alone put an event beyond doubt."""
    return evidence.score >= _CONFIDENT_SCORE and evidence.confirmation >= _CONFIRMING


def grade(event: Event, evidence: Scores, louder_in_slides: int = 0) -> tuple[Grade, str]:
    """``louder_in_slides`` counts the events of the background that rank as high."""
    network, measured = event.fit.stretch.network, event.measurements
    loudest, *others = sorted(network.names, key=lambda name: -measured[name].snr)
    snr = measured[loudest].snr
    if event.failing:
        return (
            "glitch",
            f"It does not build up across the band as a chirp does: {', '.join(event.failing)} fails the χ² test.",
        )
    if is_clear(evidence) and not louder_in_slides:
        return (
            "confident",
            f"The detectors agree on one source in time, phase and loudness (SNR {_snrs(event, [loudest, *others])}).",
        )
    unconfirmed = evidence.confirmation < _CONFIRMING
    if unconfirmed and snr >= _LOUD and evidence.burst > _BURST_WINS:
        return "glitch", f"A short burst fits {loudest} better than any chirp does, and no other detector confirms it."
    if snr >= _LOUD and evidence.confirmation < _CONTRADICTED:
        return (
            "glitch",
            f"{loudest} has SNR {snr:.1f}, and such a source would be louder elsewhere ({_snrs(event, others)}).",
        )
    if unconfirmed and snr >= _LOUD and evidence.alone >= _CLEAR_ALONE:
        sigma = dict(zip(network.names, event.fit.sigma.tolist(), strict=True))
        expected = snr * float(np.linalg.norm([sigma[name] for name in others])) / sigma[loudest]
        if not others:
            cause = "no other detector had usable data"
        elif expected < _AUDIBLE:
            cause = f"the others were not sensitive enough to confirm it ({_snrs(event, others)})"
        else:
            cause = f"the others ({_snrs(event, others)}) could not have heard it from some directions"
        return (
            "one-detector",
            f"A clean chirp of SNR {snr:.1f} in {loudest}; {cause}. A rare glitch cannot be ruled out.",
        )
    if louder_in_slides and is_clear(evidence):
        return "marginal", "The detectors agree, but time slides of these data gave an event that ranks as high."
    if unconfirmed:
        return "marginal", f"Only {loudest} hears it (SNR {snr:.1f}), and noise or a glitch often does as much."
    return (
        "marginal",
        f"The detectors agree (SNR {_snrs(event, [loudest, *others])}), but noise does as well too often.",
    )
