"""Rough errors of a search's best fit, from the curvature of the likelihood. The posterior gives the true ones."""

from typing import NamedTuple

import numpy as np

from explorer.physics.waveforms import Family
from explorer.search.results import Candidate

_STEPS = np.array([1e-5, 1e-4, 1e-3])
"""In ln(chirp mass), the symmetric mass ratio η and both spins together, for the phase's derivatives."""
_PRIOR_WIDTHS = np.array([0.5, 0.03, 0.25])
"""Of the same three. They stand in for the priors, without which a short signal would have no bound."""
_POINTS_A_BAND = 4


class BestFitErrors(NamedTuple):
    """Standard deviations."""

    chirp_mass: float
    mass_ratio: float
    """Of m₁/m₂, upwards."""
    spin: float
    """Of the two aligned spins together."""
    time: float
    """Seconds, of the coalescence in the loudest detector."""


def _mass_ratio(eta: float) -> float:
    """m₁/m₂ for a symmetric mass ratio."""
    asymmetry = np.sqrt(max(1 - 4 * eta, 0.0))
    return float((1 + asymmetry) / (1 - asymmetry))


def best_fit_errors(candidate: Candidate, model: Family) -> BestFitErrors:
    """From the Fisher matrix, Σ SNR² × the covariance of the phase's slopes over each detector's band.

    The candidate's χ² bands hold equal SNR², so they carry the noise spectrum. Each detector's time and phase are left
    free, and so are the mass ratio and the spins, even if the bank fixed them.
    """
    binary = candidate.binary
    eta = binary.mass_ratio / (1 + binary.mass_ratio) ** 2
    table = np.repeat(binary.row, 4, axis=0)
    table[1, 0] *= np.exp(_STEPS[0])
    table[2, 1] = _mass_ratio(eta - _STEPS[1])
    table[3, 2:] += _STEPS[2]
    heard = sorted(candidate.detectors.values(), key=lambda measured: -measured.snr)
    fisher = np.diag(np.append(_PRIOR_WIDTHS**-2.0, np.ones(len(heard))))  # times are known to a second beforehand
    for index, measured in enumerate(heard):
        if len(edges := np.array(measured.bin_edges_hz)) < 2 or measured.vetoed:
            continue
        # Within a band the SNR² is taken to be even in 1/f, which keeps the wide last band from counting too much.
        places = (np.arange((len(edges) - 1) * _POINTS_A_BAND) + 0.5) / _POINTS_A_BAND
        f = np.unique(1 / np.interp(places, np.arange(len(edges)), 1 / edges))
        spectra = model.templates(table, f).astype(complex)
        slopes = np.vstack([np.angle(spectra[1:] * spectra[0].conj()) / _STEPS[:, None], 2 * np.pi * f])
        moved = [0, 1, 2, 3 + index]
        fisher[np.ix_(moved, moved)] += measured.snr**2 * np.cov(slopes, ddof=0)
    log_mass, eta_error, spin, time = np.sqrt(np.diag(np.linalg.inv(fisher))[:4]).tolist()
    ratio = _mass_ratio(max(eta - eta_error, eta / 2)) - binary.mass_ratio
    return BestFitErrors(binary.chirp_mass * log_mass, ratio, spin, time)
