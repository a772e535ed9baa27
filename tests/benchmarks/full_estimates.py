"""Posteriors with precession, higher modes and tides: their calibration, and two real events."""

import itertools
import time

import numpy as np
from scipy import stats

from explorer import EstimateSettings, read_strain, run_estimate, run_search, scenario_for
from explorer.inference.models import LOW_SPIN
from explorer.physics.waveforms.binary import tidal_weights
from tests.benchmarks.estimates import HOST
from tests.benchmarks.report import figure
from tests.inference import full_sources
from tests.inference.full_sources import Case
from tests.oracles import DATA_FOLDER

_NETWORKS = [("H1", "L1"), ("H1", "L1", "V1")]
_BLACK_HOLES = [
    ((20, 60), (0.1, 1), 3000), ((15, 40), (0.1, 0.3), 1200), ((20, 60), (0.1, 1), 900), ((15, 40), (0.1, 0.3), 450),
    ((8, 10), (0.1, 1), 500),
]  # fmt: skip
PRECESSING = [Case("IMRPhenomXPHM", names, *ranges) for names in _NETWORKS for ranges in _BLACK_HOLES]
_STARS = [
    ("IMRPhenomXAS_NRTidalv3", (1.198, 1.202), (0.5, 1), 200, 0.05),
    ("IMRPhenomXAS_NRTidalv3", (1.198, 1.202), (0.5, 1), 70, 0.05),
    ("IMRPhenomXAS_NRTidalv3", (1.198, 1.202), (0.5, 1), 150, 0.4),
    ("IMRPhenomXAS_NRTidalv3", (1.198, 1.202), (0.5, 1), 70, 0.4),
    ("IMRPhenomNSBH", (1.99, 2.01), (0.25, 0.6), 150, 0.5),
]
TIDAL = [Case(model, names, *ranges, f_low=40, seconds=40) for names in _NETWORKS for model, *ranges in _STARS]
SAMPLES = 300


def _calibration(cases, count, first_seed):
    """The P–P test. A correct sampler fails it once in 20 runs, as the level of 5 % is shared among the parameters."""
    places, snrs, seconds, ratios, short = [], [], [], [], 0
    for seed, case in zip(range(first_seed, first_seed + count), itertools.cycle(cases)):
        source, result, strains = full_sources.found(case, seed)
        began = time.process_time()
        estimate = full_sources.posterior(result, strains, case.settings(samples=SAMPLES, seed=seed))
        seconds.append(time.process_time() - began)
        places.append(full_sources.ranks(case, source, estimate))
        snrs.append(estimate.parameters["network_matched_filter_snr"].median)
        ratios.append(source["mass_ratio"])
        short += estimate.effective_samples < SAMPLES
        outside = [name for name, rank in zip(case.parameters, places[-1], strict=True) if rank in (0, 1)]
        described = (
            f"SNR {snrs[-1]:.1f}, m₂/m₁ {ratios[-1]:.2f}, {estimate.effective_samples:.0f} in {seconds[-1]:.1f} s"
        )
        print(f"  Seed {seed}: {described}", *(["beyond all samples in", *outside] if outside else []), flush=True)
    print(f"  {count} sources at SNR {min(snrs):.1f} to {max(snrs):.0f}, median {np.median(snrs):.0f}")
    print(f"  m₂/m₁ from {min(ratios):.3f}, and below 0.2 in {np.sum(np.less(ratios, 0.2))}")
    names = cases[0].parameters
    for name, column in zip(names, np.transpose(places), strict=True):
        inside = 100 * np.mean(np.abs(column - 0.5) < 0.45)
        chance = stats.kstest(column, "uniform").pvalue
        figure(f"{name}: Kolmogorov–Smirnov p ({inside:.0f} % in the 90 % interval)", chance, least=0.05 / len(names))
    figure(f"Runs that did not reach {SAMPLES} effective samples", short, most=0)
    figure(f"Median time on one core (longest {max(seconds):.1f} s)", np.median(seconds), "s")


def _searched_with_no_settings(name):
    strains = read_strain(sorted((DATA_FOLDER / name).glob("*.hdf5")))
    return run_search(scenario_for(strains), strains), strains


def _said(estimate, *names):
    intervals = (
        f"{name} {median:.4g} ({low:.4g} to {high:.4g})"
        for name in names
        for median, low, high in [estimate.parameters[name]]
    )
    factors = (f"ln B {name} {log:.1f} ± {error:.1f}" for name, (log, error) in estimate.bayes_factors.items())
    print(f"  {estimate.settings.waveform}:", "; ".join([*intervals, *factors]), *estimate.warnings, flush=True)


def _bound_with_a_flat_prior(estimate):
    """The 90 % upper bound on Λ̃ once its prior is divided out, as the LVK quote it (arXiv:1805.11579)."""
    tides = estimate.samples["lambda_tilde"]
    ratio = 1 / estimate.samples["mass_ratio"]
    first, second = (estimate.settings.max_lambda * weight for weight in tidal_weights(ratio))
    prior = np.minimum.reduce([tides, first, second, first + second - tides]) / (first * second)
    return np.quantile(tides, 0.9, weights=1 / prior, method="inverted_cdf")


def events():
    estimate = run_estimate(*_searched_with_no_settings("GW190814"), threads=2)
    for each in (estimate.simple, estimate):
        _said(each, "mass_ratio", "luminosity_distance", *["chi_p"] * (each is estimate))
    _, low, high = estimate.parameters["mass_ratio"]
    figure(
        f"GW190814 in {estimate.estimate_seconds:.0f} s: width of m₂/m₁ over the published", (high - low) / 0.017, "×"
    )
    figure("  ln Bayes factor for higher modes", estimate.bayes_factors["higher_modes"].log, least=0)

    found = _searched_with_no_settings("GW170817")
    runs = [run_estimate(*found, EstimateSettings(seed=seed), threads=2) for seed in range(3)]
    seconds = np.median([run.estimate_seconds - run.simple.estimate_seconds for run in runs])
    figure("GW170817 with tides, 1000 effective samples and the Bayes factors", seconds, "s", most=10)
    figure("  the aligned estimate before it", np.median([run.simple.estimate_seconds for run in runs]), "s")
    for spin in (0.89, LOW_SPIN):
        settings = EstimateSettings(
            waveform=runs[0].settings.waveform, max_spin=spin, sky_position_deg=HOST, samples=4000
        )
        estimate = run_estimate(*found, settings)
        _said(estimate, "lambda_tilde", "mass_1_source", "mass_2_source")
        figure(f"  Spins up to {spin}: 90 % bound on Λ̃ with a flat prior", _bound_with_a_flat_prior(estimate))


def precessing(count=100, first_seed=32_000):
    _calibration(PRECESSING, count, first_seed)


def tidal(count=100, first_seed=40_000):
    _calibration(TIDAL, count, first_seed)
