"""The posterior against LAL, brute force and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from explorer import EstimateSettings, Scenario, read_strain, run_estimate, run_search
from explorer.inference import ellipse
from explorer.inference.fisher import best_fit_errors
from explorer.inference.priors import Prior
from explorer.inference.proposals import Mixture, copies
from explorer.inference.sampler import Trials
from explorer.physics.response import signal_factors
from explorer.physics.skymap import pixel_at
from explorer.physics.waveforms import column, family
from explorer.search.results import Gate
from tests.inference import sources
from tests.oracles import CHIRP, T, scenario

pytestmark = pytest.mark.slow
SOURCE = CHIRP | {"time": T + 12.3, "chirp_mass": 12.0, "snr": 12.0}


def searched(detectors=("H1", "L1", "V1"), noise=True, **changes):
    data = {"duration": 16, "noise": noise}
    return run_search(scenario(detectors, [SOURCE | changes], data, chirp_mass=(11, 13)))


def fixed_masses(result, **more):
    mass = result.candidates[0].chirp_mass
    return EstimateSettings(chirp_mass=(mass, mass), distance_prior="euclidean", samples=4000, **more)


def test_points_weighted_by_the_prior_alone_have_the_usual_masses_and_spins():
    case = sources.Case((), (12, 35), 1000)
    rng = np.random.default_rng(1)
    trials = Trials(Prior(EstimateSettings(mass_ratio=sources.MASS_RATIO, max_spin=sources.MAX_SPIN), case.chirp_mass))
    for middle in (15.7, 28.3):
        trials.extend(Mixture.around(trials.prior, middle), 150_000, rng)
    counts = copies(special.softmax(trials.log_weights(0.0)), 3000, rng)
    table = np.repeat(trials.table, counts, axis=0)
    mass, ratio, spin1, spin2 = (column(table, name) for name in ("chirp_mass", "mass_ratio", "spin1", "spin2"))
    expected = [sources.draw(case, rng) for _ in range(3000)]
    for name, values in {"chirp_mass": mass, "mass_ratio": 1 / ratio, "chi_1": spin1, "chi_2": spin2}.items():
        assert stats.ks_2samp(values, [source[name] for source in expected]).pvalue > 0.005, name


def test_each_samples_likelihood_is_that_of_lals_waveform_in_the_raw_strain():
    case = sources.Case(("H1", "L1", "V1"), (12, 35), 700)
    rng = np.random.default_rng(3)
    described = Scenario(
        detectors=[{"name": name, "estimate_noise": False} for name in case.detectors],
        data={"duration": case.seconds, "noise": False},
        search={"waveform": "IMRPhenomXAS", "chirp_mass": (18, 22), "max_mass_ratio": 1.5, "f_low": sources.F_LOW},
    )
    truth = sources.draw(case, rng) | {"chirp_mass": 20, "chi_1": 0.1, "chi_2": 0.2, "luminosity_distance": 600}
    f, data, strains = sources.lal_strains(truth, case.detectors, case.seconds)
    samples = run_estimate(
        run_search(described, strains), strains, EstimateSettings(waveform="IMRPhenomXAS", samples=200)
    ).samples
    assert samples["log_likelihood"].mean() > 100
    for row in range(12):
        signal = sources.lal_strains(
            {key: values[row] for key, values in samples.items()}, case.detectors, case.seconds
        )[1]
        # With no noise, the best ln L is ⟨d|d⟩/2, and a sample falls short of it by ⟨d − h|d − h⟩/2.
        expected = sum(
            2 * f[1] * (np.abs(data[d.name]) ** 2 - np.abs(data[d.name] - signal[d.name]) ** 2) @ d.inverse_psd(f)
            for d in described.network()
        )
        assert samples["log_likelihood"][row] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("detectors", "snr", "tilt"), [(("H1", "L1", "V1"), 30, 70), (("H1", "L1"), 11, 40), (("L1",), 12, 40)]
)
def test_distance_and_inclination_at_a_known_host_equal_a_sum_over_a_grid(detectors, snr, tilt):
    result = searched(detectors, noise=False, snr=snr, inclination_deg=tilt)
    source = result.scenario.injections[0]
    network = result.scenario.network()
    settings = EstimateSettings(
        chirp_mass=(12, 12), distance_prior="euclidean", sky_position_deg=(100, 30), samples=4000
    )
    estimate = run_estimate(result, None, settings)

    f = np.arange(35, 800, 0.5)
    powers = np.array(
        [2 * np.abs(family("newtonian").spectrum(source.binary, f)) ** 2 * d.inverse_psd(f) for d in network]
    )
    true = signal_factors(network, source.direction, *np.radians([tilt, 20])) / estimate.injected["luminosity_distance"]
    overlaps = true[:, None] * (powers @ np.exp(2j * np.pi * np.outer(f, np.linspace(-1, 1, 25) * 0.015 / snr)))
    cosines = np.linspace(-0.99, 0.99, 100)
    turns = np.arange(40) * np.pi / 80
    distances = estimate.injected["luminosity_distance"] * np.linspace(0.02, 3.5, 160)
    trial = signal_factors(network, source.direction, np.arccos(cosines)[:, None], turns)
    matched = np.abs(trial.conj() @ overlaps)
    power = (np.abs(trial) ** 2 @ powers.sum(axis=1))[..., None]
    grid = np.array(
        [
            r**2 * np.sum(special.i0e(matched / r) * np.exp(matched / r - power / r**2 / 2 - snr**2 / 2), (1, 2))
            for r in distances
        ]
    )
    samples = estimate.samples
    for values, nodes, weights in (
        (samples["luminosity_distance"], distances, grid.sum(axis=1)),
        (np.cos(samples["theta_jn"]), cosines, grid.sum(axis=0)),
    ):
        below = stats.ecdf(values).cdf.evaluate(nodes + (nodes[1] - nodes[0]) / 2)
        assert np.abs(below - np.cumsum(weights) / weights.sum()).max() < 0.03


@pytest.mark.parametrize("detectors", [("H1", "L1"), ("H1", "L1", "V1")])
def test_directions_for_fixed_masses_follow_the_searchs_sky_map(detectors):
    result = searched(detectors)
    estimate = run_estimate(result, None, fixed_masses(result))
    ra, dec = estimate.samples["ra"][:1000], estimate.samples["dec"][:1000]
    assert stats.kstest(result.skymap.credible_levels[pixel_at(result.skymap.uniq, ra, dec)], "uniform").pvalue > 0.005
    assert estimate.samples["luminosity_distance"].mean() == pytest.approx(result.skymap.distance_mean_mpc, rel=0.03)
    assert estimate.skymap.area(0.9) == pytest.approx(result.skymap.area(0.9), rel=0.1)
    assert estimate.skymap.distance_std_mpc == pytest.approx(result.skymap.distance_std_mpc, rel=0.1)


def test_sources_made_by_lal_fall_evenly_in_their_posteriors():
    networks = [("H1", "L1"), ("H1", "L1", "V1")]
    cases = [sources.Case(names, (20, 35), farthest) for names in networks for farthest in (3500, 1200, 400)]
    trials = [sources.trial(cases[seed % len(cases)], seed, samples=200) for seed in range(18)]
    places = np.array([sources.ranks(truth, estimate) for truth, estimate in trials])
    for name, ranks in zip(sources.PARAMETERS, places.T, strict=True):
        assert stats.kstest(ranks, "uniform").pvalue > 0.002, name
    assert 0.82 < np.mean(np.abs(places - 0.5) < 0.45) < 0.97
    assert all(estimate.converged for _, estimate in trials)


@pytest.mark.parametrize("loss", ["gate", "start"])
def test_a_signal_that_is_partly_hidden_is_not_put_further_away(loss):
    light = {"chirp_mass": 3.0, "snr": 60, "inclination_deg": 75}
    described = scenario(
        injections=[SOURCE | light], data={"duration": 16, "noise": False}, chirp_mass=(2.98, 3.02), f_low=45
    )
    result = run_search(described)
    host = EstimateSettings(sky_position_deg=(100, 30))
    if loss == "gate":
        result = replace(
            result, gates=tuple(Gate(name, T + 10.8, T + 11.8, 50, None, None) for name in ("H1", "L1", "V1"))
        )
    else:  # from 20 Hz it lasts 35 s
        result = replace(result, scenario=described.replace(search={"f_low": 20}))
    estimate = run_estimate(result, None, host)
    median, low, high = estimate.parameters["luminosity_distance"]
    assert median == pytest.approx(estimate.injected["luminosity_distance"], abs=0.15 * (high - low))
    assert np.median(estimate.samples["network_optimal_snr"]) < (55 if loss == "gate" else 58.5)
    assert ("Gates in H1, L1, V1" if loss == "gate" else "The data begin when the chirp has reached") in " ".join(
        estimate.notes
    )


def test_a_loud_newtonian_chirp_has_the_errors_that_the_metric_predicts():
    aligned = ["H1", *({"name": name, "aligned_with": "H1", "noise": "aligo-o4"} for name in ("L1", "V1", "K1"))]
    result = searched(aligned, noise=False, snr=60)
    estimate = run_estimate(result)
    found = np.cov([estimate.columns[name] - estimate.parameters[name].median for name in ellipse.NAMES])
    predicted = estimate.metric_ellipse.covariance
    widths, expected = np.sqrt(np.diag(found)), np.sqrt(np.diag(predicted))
    np.testing.assert_allclose(widths, expected, rtol=0.12)
    np.testing.assert_allclose(found / np.outer(widths, widths), predicted / np.outer(expected, expected), atol=0.12)
    assert best_fit_errors(result.candidates[0], family("newtonian")).chirp_mass == pytest.approx(widths[1], rel=0.2)
    assert estimate.warnings == ()


@pytest.fixture(scope="module")
def gw150914(shared_data):
    strains = read_strain(sorted((shared_data / "GW150914").iterdir()))
    return run_search(Scenario(detectors=["H1", "L1"], search={"chirp_mass": (25, 45), "f_low": 25}), strains), strains


def test_gw150914_has_its_published_parameters(gw150914):
    estimate = run_estimate(*gw150914, EstimateSettings(waveform="IMRPhenomXAS"))
    # GWTC-1 (arXiv:1811.12907), table III: medians and 90 % intervals.
    published = {"chirp_mass_source": (28.6, 3.2), "chi_eff": (-0.01, 0.25), "luminosity_distance": (440, 320)}
    for name, (value, width) in published.items():
        median, low, high = estimate.parameters[name]
        assert median == pytest.approx(value, abs=width / 4), name
        assert 0.6 < (high - low) / width < 1.5, name
    assert (estimate.converged, estimate.warnings) == (True, ())


def test_newtonian_chirps_are_said_to_fit_a_real_merger_badly(gw150914):
    estimate = run_estimate(*gw150914, EstimateSettings(samples=200))
    assert any("newtonian waveforms fit badly" in text and "Use IMRPhenomXAS" in text for text in estimate.warnings)
    assert "mass_ratio" in estimate.unmeasured


def test_gw170817s_host_lies_in_its_interval_of_distance(shared_data):
    strains = read_strain(sorted((shared_data / "GW170817").glob("*.hdf5")))
    search = {"waveform": "taylorf2", "chirp_mass": (1.196, 1.199), "max_mass_ratio": 1.1, "f_low": 42}
    result = run_search(Scenario(detectors=["H1", "L1", "V1"], search=search), strains)
    estimate = run_estimate(
        result, strains, EstimateSettings(waveform="IMRPhenomXAS", sky_position_deg=(197.45, -23.38))
    )
    _, low, high = estimate.parameters["luminosity_distance"]
    assert 15 < low < 40 < high < 55
    assert estimate.parameters["chirp_mass"].median == pytest.approx(1.1976, abs=6e-4)
    assert estimate.parameters["inclination_deg"].low > 90
