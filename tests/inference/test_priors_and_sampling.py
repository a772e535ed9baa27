"""The priors, the sampler and the resampling on their own, against closed forms."""

import numpy as np
import pytest
from astropy.cosmology import Planck18
from scipy import special, stats

from explorer import EstimateSettings
from explorer.inference.extrinsic import KEPT, Draws
from explorer.inference.priors import Prior
from explorer.inference.proposals import CurvedMixture, Mixture, copies
from explorer.inference.sampler import Trials, Weighted, effective_count
from explorer.inference.samples import _bodies, binaries_of, readable, resample
from explorer.physics.waveforms import Binary, Physics, column, table_of, whole_model
from explorer.physics.waveforms.precession import Orbit
from tests.inference import full_sources


def test_the_default_range_of_chirp_mass_is_the_manuals():
    assert Prior.around(EstimateSettings(), 1.2).chirp_mass == pytest.approx((1.2 / 1.014, 1.2 * 1.014), rel=5e-4)
    assert Prior.around(EstimateSettings(), 8).chirp_mass == pytest.approx(8 * np.exp([-0.32, 0.32]), rel=1e-4)
    assert Prior.around(EstimateSettings(), 30).chirp_mass == pytest.approx((30 / np.e, 30 * np.e), rel=1e-4)


def test_distances_are_uniform_in_comoving_volume_and_the_sources_time():
    z = np.linspace(0.01, 2, 4000)
    distances = Planck18.luminosity_distance(z).value
    expected = np.cumsum(Planck18.differential_comoving_volume(z).value / (1 + z))
    prior = Prior(EstimateSettings(distance_mpc=(distances[0], distances[-1])), (10, 20))
    below = np.interp(np.log(distances), prior.log_distances, np.cumsum(special.softmax(prior.log_volume)))
    np.testing.assert_allclose(below, expected / expected[-1], atol=0.01)


def test_uniform_spins_are_uniform():
    rng = np.random.default_rng(1)
    prior = Prior(EstimateSettings(spin_prior="uniform", max_spin=0.5), (10, 12))
    trials = Trials(prior)
    trials.extend(Mixture.around(prior, 11), 100_000, rng)
    table = np.repeat(trials.table, copies(special.softmax(trials.log_weights(0.0)), 2000, rng), axis=0)
    for name in ("spin1", "spin2"):
        assert stats.kstest(column(table, name), stats.uniform(-0.5, 1).cdf).pvalue > 0.005, name


@pytest.mark.parametrize("waveform", ["IMRPhenomXPHM", "IMRPhenomXAS_NRTidalv3", "IMRPhenomNSBH"])
def test_each_models_prior_is_the_usual_one_and_adds_up_to_one(waveform):
    case = full_sources.Case(waveform, (), (1.5, 2.0), (0.2, 0.8), 300, max_spin=0.7)
    rng = np.random.default_rng(2)
    prior = Prior(case.settings(), case.chirp_mass, whole_model(waveform).physics, pivot_hz=70)
    trials = Trials(prior)
    proposal = Mixture.around(prior, 1.7)
    for _ in range(4):
        trials.extend(proposal, 8000, rng)
        proposal = CurvedMixture.fitted(prior, trials.points, trials.log_weights(0.0), rng)
    log_weights = trials.log_weights(0.0)
    assert effective_count(log_weights) > 5000
    volume = np.trapezoid(np.exp(prior.log_volume), prior.log_distances)
    assert np.exp(special.logsumexp(log_weights) + prior.log_constant) * volume == pytest.approx(1, abs=0.03)

    table = np.repeat(trials.table, copies(special.softmax(log_weights), 1000, rng), axis=0)
    ours = _bodies(table, np.ones(len(table)), prior.physics)
    expected = [full_sources.draw(case, rng) for _ in range(1000)]
    for name in {*case.parameters, "chi_2", "lambda_1"} & set(ours) - {"luminosity_distance"}:
        assert stats.ks_2samp(ours[name], [source[name] for source in expected]).pvalue > 0.002, name
    if case.precesses:
        assert stats.kstest(np.cos(Orbit.of(table).theta_jn), "uniform").pvalue > 0.002


@pytest.mark.parametrize("dimension", [2, 7])
def test_a_components_density_is_students_in_any_dimension(dimension):
    rng = np.random.default_rng(3)
    root = np.tril(rng.uniform(0.5, 1, (dimension, dimension)))
    mixture = Mixture(np.ones(1), np.ones((1, dimension)), root[None])
    points = mixture.draw(20, rng)
    expected = stats.multivariate_t(np.ones(dimension), root @ root.T, df=7).logpdf(points)
    np.testing.assert_allclose(mixture.log_density(points), expected)


def equal_trials(table, snr):
    """Of equal weight, all with a best phase of zero."""
    ones = np.ones((len(table), KEPT))
    draws = dict.fromkeys(Draws._fields, 0 * ones)
    draws["direction"] = ones[..., None] * [1.0, 0, 0]
    draws |= {"distance": 400 * ones, "expected_snr": snr * ones, "matched_snr": snr * ones}
    return Weighted(table, Draws(**draws), np.zeros(len(table)), table)


def test_rows_that_repeat_a_binary_count_once_and_their_phases_scatter_by_one_over_the_snr():
    table = table_of(np.linspace(10, 20, 2000))
    samples, effective, _ = resample(equal_trials(table, snr=10), 10**9, np.random.default_rng(4))
    assert len(samples["phase"]) == 4000 and effective == pytest.approx(2000)
    wave_phase = 2 * ((samples["phase"] + np.pi / 4) % (np.pi / 2) - np.pi / 4)
    assert np.std(wave_phase) == pytest.approx(1 / 10, rel=0.05)
    assert np.mean(samples["log_likelihood"]) == pytest.approx(10**2 / 2 - 1 / 2, abs=0.05)


def test_a_binary_given_lighter_body_first_keeps_each_spin_with_its_mass():
    table = Binary.from_masses(10, 30, spin1=-0.2, spin2=0.6).row
    samples = resample(equal_trials(table, snr=10), 10**9, np.random.default_rng(5)).samples
    expected = {"mass_1": 30, "mass_2": 10, "mass_ratio": 1 / 3, "chi_1": 0.6, "chi_2": -0.2, "chi_eff": 0.4}
    assert {name: samples[name][0] for name in expected} == pytest.approx(expected)
    np.testing.assert_allclose(binaries_of(samples, [0]), table)


def test_samples_have_tides_only_if_their_model_has():
    table = table_of([10.0, 11.0], mass_ratio=2, spin1=0.3, lambda2=500)
    plain, tidal = (
        resample(equal_trials(table, snr=10), 10**9, np.random.default_rng(6), physics).samples
        for physics in (Physics(), Physics(neutron_stars=2))
    )
    assert set(readable(tidal)) - set(readable(plain)) == {"lambda_1", "lambda_2", "lambda_tilde"}
    assert [column(binaries_of(samples, [0]), "lambda2") for samples in (plain, tidal)] == [0, 500]
