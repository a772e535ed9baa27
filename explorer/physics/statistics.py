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
