"""A detector that a gap or a gate leaves only a part of a chirp counts for that part, and for no more."""

from dataclasses import replace

import numpy as np
import pytest

from explorer import Scenario, run_search
from explorer.physics.waveforms import Binary, family
from explorer.search.candidates.correlations import Correlator
from explorer.search.filtering.residual import Residual
from tests import drifting, precessing
from tests.oracles import T

pytestmark = pytest.mark.slow

BAND = {"waveform": "IMRPhenomXAS", "f_low": 20, "f_high": 400, "mismatch": 0.1, "max_mass_ratio": 2}


def searched(strains, **search):
    return run_search(Scenario(detectors=["H1"], search=BAND | search), strains, threads=1).candidates


def pair(masses, snrs, seed):
    """H1 and L1, with the SNRs that they would have of the whole chirp."""
    chirp = precessing.spectra(masses, model="IMRPhenomXAS")
    factors = np.array(snrs) / precessing.optimal_snrs(chirp)
    scaled = {name: factor * spectrum for (name, spectrum), factor in zip(chirp.items(), factors, strict=True)}
    return precessing.in_noise(scaled, np.linalg.norm(snrs), seed)


def gated(strain, start, end):
    """With zeros between two times from the merger, and Tukey tapers beside them."""
    times = np.arange(len(strain.samples)) / precessing.RATE - precessing.MERGER
    window = np.sin(np.pi / 2 * np.clip(np.maximum(start - times, times - end) / 0.25, 0, 1)) ** 2
    return replace(strain, samples=strain.samples * window)


@pytest.mark.parametrize(("whole_snr", "grade"), [(50, "confident"), (0, "glitch")])
def test_a_detector_whose_merger_is_gated_confirms_it_by_the_inspiral(whole_snr, grade):
    hanford, livingston = pair((28, 26), (30, whole_snr), seed=1)
    (found,) = searched([hanford, gated(livingston, -0.2, 0.6)], chirp_mass=(20, 28))
    assert found.grade == grade and not found.detectors["L1"].vetoed
    assert found.detectors["L1"].snr > 9 if whole_snr else found.detectors["L1"].snr < 4.5


def test_a_chirp_under_the_threshold_is_lifted_over_it_by_a_detector_that_ends_early():
    hanford, livingston = pair((10, 9), (7.5, 18), seed=2)
    bank = {"chirp_mass": (7, 9), "threshold": 10, "all_slides": True}
    assert not searched([hanford], chirp_mass=(7, 9), threshold=10)
    (found,) = searched([hanford, livingston.cropped(T, T + precessing.MERGER - 0.4)], **bank)
    assert found.grade == "confident" and found.snr > 11


def with_gap(samples, start):
    samples = samples.copy()
    samples[round(start * drifting.RATE) : round((start + 2) * drifting.RATE)] = np.nan
    return samples


@pytest.mark.parametrize("end", [-0.25, -0.03, -0.01])
def test_a_chirp_that_a_gap_cuts_has_the_snr_of_its_whitened_samples_and_passes_chi_squared(end):
    strain, _, _ = drifting.with_chirp(drifting.STEADY, 30, 20, seconds=32, snr=0)
    chirp = drifting.chirp(30, 20, 32)
    chirp *= 16 / drifting.true_snrs(chirp, chirp, drifting.STEADY)[0]
    loud, quiet = (
        drifting.conditioned([replace(strain, samples=with_gap(strain.samples + size * chirp, 20.023 + end))])
        for size in (1, 0)
    )
    signal = replace(quiet, whitened=loud.whitened - quiet.whitened)
    binary, arrivals = Binary(30), np.array([20.0])
    correlator = Correlator(Residual(signal), (0,), family("IMRPhenomXAS"), binary, 20.03, arrivals)
    ((_, shares, parts),) = correlator.sub_bands(binary, arrivals, 20)
    snr = abs(parts.sum())
    assert 0.75 < snr / np.linalg.norm(signal.whitened) < 1.05
    assert np.sum(np.abs(parts - shares * parts.sum()) ** 2 / shares) < 0.25 * snr**2


def test_noise_is_not_amplified_in_a_template_that_ends_at_a_gate():
    data = drifting.conditioned(drifting.strains({"H1": drifting.STEADY}, 64, 3))
    power = []
    for time in np.arange(4.0, 62.0):
        residual = Residual(data)
        residual.gate(0, time - 0.3, time + 0.2)
        series = Correlator(residual, (0,), family("IMRPhenomXAS"), Binary(25), time).correlations(Binary(25))
        power.append(abs(series.at(np.array([time]))[0]) ** 2)
    assert 1 < np.mean(power) < 2.6  # unit variance in each quadrature gives 2 ± 0.26


def test_subtracting_a_chirp_leaves_nothing_in_a_gate_that_the_strain_arrived_with():
    _, livingston = pair((28, 26), (30, 0), seed=1)
    residual = Residual(drifting.conditioned([gated(livingston, -0.2, 0.6)]))
    rate = residual.data.sample_rate
    residual.subtract(0, family("IMRPhenomXAS"), Binary(23.5), precessing.MERGER, 1e-3)  # SNR 40 or so
    at_merger = residual.samples(0, round((precessing.MERGER - 0.1) * rate), rate // 5)
    assert np.linalg.norm(at_merger) < 3
