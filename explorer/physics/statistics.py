"""False alarms, thresholds and detection probabilities in Gaussian noise (section VII A)."""

import numpy as np
from scipy import special

from explorer.arrays import ArrayLike, Real
from explorer.physics.constants import YEAR

PAPER_SAMPLE_RATE = 2000.0


def trials_per_year(grid_points: float) -> float:
    """The paper's count of trials for a grid of waveforms × directions: two phases of each, at 2 kHz.

    Neighbouring trials are correlated, so a rate that follows from this count is an upper bound.
    """
    return 2 * grid_points * PAPER_SAMPLE_RATE * YEAR


def false_alarm_probability(snr: ArrayLike, dof: int) -> Real:
    """The paper's Q₀: the chance that one trial in noise has L above ``snr``."""
    return special.chdtrc(dof, np.square(snr))


def false_alarm_rate(snr: ArrayLike, dof: int, grid_points: float) -> Real:
    """False alarms per year with L above ``snr``."""
    return false_alarm_probability(snr, dof) * trials_per_year(grid_points)


def threshold(rate_per_year: float, dof: int, grid_points: float) -> float:
    """The L that noise exceeds ``rate_per_year`` times a year."""
    return float(np.sqrt(special.chdtri(dof, min(1.0, rate_per_year / trials_per_year(grid_points)))))


def detection_probability(strength: ArrayLike, snr_threshold: ArrayLike, dof: int) -> Real:
    """The paper's Q_d: the chance that a signal of network SNR ``strength`` (its b) passes the threshold."""
    return 1 - special.chndtr(np.square(snr_threshold), dof, np.square(strength))


def density(power: Real, dof: int, strength: float = 0.0) -> Real:
    """The paper's p₀ (``strength`` zero) or p₁: the probability density of Λ."""
    root, order = np.sqrt(np.maximum(power, 1e-12)), dof / 2 - 1
    strength = max(strength, 1e-6)
    return (root / strength) ** order * special.ive(order, strength * root) * np.exp(-((root - strength) ** 2) / 2) / 2


def at_least_two(chances: Real) -> Real:
    """The chance that two or more of independent events happen, given each one's along the last axis."""
    none, one, more = 1.0, 0.0, np.zeros(chances.shape[:-1])
    for chance in np.moveaxis(chances, -1, 0):
        none, one, more = none * (1 - chance), one * (1 - chance) + none * chance, more + one * chance
    return more


def roc_curves(snrs: Real, dof: int) -> dict[str, tuple[Real, Real]]:
    """False-alarm and detection probabilities of one trial, for a signal with these SNRs in the detectors.

    A coincident search wants two detectors above one threshold. A single-detector search uses the loudest.
    """
    levels = np.linspace(0.05, 10.5, 200)
    alone = false_alarm_probability(levels, 2)
    curves = {
        "coherent": (false_alarm_probability(levels, dof), detection_probability(np.linalg.norm(snrs), levels, dof))
    }
    if len(snrs) > 1:
        each = detection_probability(snrs, levels[:, None], 2)
        curves["coincident"] = (at_least_two(np.repeat(alone[:, None], len(snrs), axis=1)), at_least_two(each))
    return curves | {"single detector": (alone, detection_probability(snrs.max(), levels, 2))}
