"""Posteriors with precession, higher modes and tides, against LAL, bilby and brute force."""

import threading
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from explorer import Cancelled, EstimateSettings, InputError, run_estimate, run_search, save_estimate, stream_estimate
from explorer.dashboard.state.recognising import FileKind, recognise
from explorer.inference.evidence import TIME_PRIOR
from explorer.inference.models import fuller_model
from explorer.physics.skymap import pixel_at
from explorer.plots import plot_estimate
from explorer.plots.corner import Corner, groups_of
from explorer.plots.spin_discs import spin_discs
from explorer.plots.wording.estimate import bayes_table, estimate_table
from explorer.studies.bilby_file import bilby_json
from explorer.studies.estimate_file import summary
from explorer.studies.saved_estimate import posterior_json, read_estimate
from tests.inference import full_sources
from tests.inference.full_sources import Case
from tests.oracles import T

pytestmark = pytest.mark.slow
HLV = ("H1", "L1", "V1")
UNEQUAL = Case("IMRPhenomXHM", HLV, (28, 40), (0.15, 1), 1000, seconds=12)
STARS = Case("IMRPhenomXAS_NRTidalv3", HLV, (1.2145, 1.2155), (0.7, 1), 100, 0.05, f_low=50, seconds=24)
LEANING = Case("IMRPhenomXPHM", ("H1", "L1"), (18, 24), (0.2, 1), 1000, seconds=12)
LIGHT = Case("IMRPhenomXAS", ("H1", "L1"), (5.9, 6.2), (0.5, 1), 1000, 0.05, f_low=35, seconds=12)
PLACE = {"ra": 1.3, "dec": 0.4, "psi": 0.5, "phase": 1.1, "phi_12": 1.0, "phi_jl": 2.0}
NO_SPINS = dict.fromkeys(("chi_1", "chi_2", "chi_eff", "chi_p", "a_1", "a_2", "tilt_1", "tilt_2"), 0.0)


def source_of(case, heavy, light, snr, theta_jn, **more):
    masses = {"mass_1": heavy, "mass_2": light, "chirp_mass": (heavy * light) ** 0.6 / (heavy + light) ** 0.2}
    source = PLACE | NO_SPINS | masses | {"mass_ratio": light / heavy, "theta_jn": theta_jn} | more
    source |= {"geocent_time": T + case.seconds - 2.7, "luminosity_distance": 100.0}
    return source | {"luminosity_distance": 100 * full_sources.optimal_snr(case, source) / snr}


@cache
def without_noise(case):
    """A source made by LAL, its search, and its strain."""
    source = {
        UNEQUAL: lambda: source_of(UNEQUAL, 90, 18, 25, np.radians(69)),
        LIGHT: lambda: source_of(LIGHT, 8, 6, 20, 0.6),
        STARS: lambda: source_of(STARS, 1.5, 1.3, 60, 0.6, lambda_1=400, lambda_2=900, lambda_tilde=614.6),
        LEANING: lambda: source_of(LEANING, 45, 14, 35, 2.0, a_1=0.8, a_2=0.3, tilt_1=1.4, tilt_2=2.0, chi_p=0.79),
    }[case]()
    strains = full_sources.lal_strains(case, source)
    return source, run_search(case.scenario(), strains), strains


@cache
def steps_with_no_settings(case):
    return list(stream_estimate(*without_noise(case)[1:], EstimateSettings(samples=300)))


def with_no_settings(case):
    return steps_with_no_settings(case)[-1].estimate


def outside(estimate, source, *names):
    return [name for name in names if not 0.03 < np.mean(estimate.samples[name] < source[name]) < 0.97]


def test_higher_modes_put_a_source_at_its_true_distance():
    source, estimate = without_noise(UNEQUAL)[0], with_no_settings(UNEQUAL)
    names = ("chirp_mass", "mass_ratio", "chi_eff", "luminosity_distance", "theta_jn")
    assert (estimate.settings.waveform, estimate.converged, estimate.warnings) == ("IMRPhenomXPHM", True, ())
    assert outside(estimate, source, *names) == []
    assert "luminosity_distance" in outside(estimate.simple, source, *names)
    assert estimate.bayes_factors["higher_modes"].log > 10 > 0 > estimate.bayes_factors["precession"].log
    assert [row[-1] for row in bayes_table(estimate)[1][:2]] == ["strongly favoured"] * 2
    # Buchman et al., arXiv:1206.3015, give 0.9824 of the mass and a spin of 0.417 for m₁/m₂ = 5.
    remnant = estimate.samples["final_mass_source"] / estimate.samples["total_mass_source"]
    assert np.median(remnant) == pytest.approx(0.982, abs=0.005)
    assert estimate.parameters["final_spin"].low < 0.417 < estimate.parameters["final_spin"].high


def test_tides_leave_two_neutron_stars_their_masses():
    source, estimate = without_noise(STARS)[0], with_no_settings(STARS)
    assert (estimate.settings.waveform, estimate.settings.max_spin) == ("IMRPhenomXAS_NRTidalv3", 0.89)
    assert outside(estimate, source, "mass_1", "mass_2", "lambda_tilde", "luminosity_distance") == []
    assert "tides" in estimate.bayes_factors and "final_spin" not in estimate.parameters
    assert "up to 963 Hz" in " ".join(estimate.notes)


def test_precession_is_measured_and_drawn():
    source, estimate = without_noise(LEANING)[0], with_no_settings(LEANING)
    assert outside(estimate, source, "chirp_mass", "mass_ratio", "chi_p", "tilt_1", "luminosity_distance") == []
    assert estimate.bayes_factors["precession"].log > 5 and estimate.parameters["chi_p"].low > 0.5
    image = spin_discs(estimate).layers[0].columns
    row, place = np.unravel_index(np.nanargmax(image["image"][0]), image["image"][0].shape)
    assert place / 360 < 0.25 and abs(row / 360 - 0.57) < 0.15  # far out on the left, a little above the middle
    ra, dec = estimate.samples["ra"], estimate.samples["dec"]
    assert 0.8 < np.mean(estimate.skymap.credible_levels[pixel_at(estimate.skymap.uniq, ra, dec)] < 0.9) < 0.97
    assert estimate.skymap.distance_mean_mpc == pytest.approx(estimate.samples["luminosity_distance"].mean(), rel=0.1)


@pytest.mark.parametrize(
    ("case", "waveform", "words"),
    [
        (UNEQUAL, "IMRPhenomXAS", "IMRPhenomXAS leaves out precession and higher modes, which the data favour"),
        (LEANING, "IMRPhenomXHM", "IMRPhenomXHM leaves out precession"),
        (STARS, "IMRPhenomXAS", "IMRPhenomXAS leaves out tides"),
        (STARS, "taylorf2", "taylorf2 leaves out tides"),
        (UNEQUAL, "IMRPhenomPv2", "IMRPhenomPv2 has precession, which this estimate holds at zero"),
    ],
)
def test_a_simpler_model_says_what_would_move_its_answer(case, waveform, words):
    estimate = run_estimate(*without_noise(case)[1:], EstimateSettings(waveform=waveform, samples=200))
    assert words in " ".join(estimate.warnings) and estimate.simple is None


def test_the_aligned_answer_comes_first_and_is_that_of_its_own_run():
    steps = steps_with_no_settings(UNEQUAL)
    shown = [step.estimate.settings.waveform for step in steps if step.estimate]
    assert shown == sorted(shown) and set(shown) == {"IMRPhenomXAS", "IMRPhenomXPHM"}
    assert any("IMRPhenomXPHM will replace it" in " ".join(step.estimate.notes) for step in steps if step.estimate)
    simple = steps[-1].estimate.simple
    alone = run_estimate(*without_noise(UNEQUAL)[1:], simple.settings)
    np.testing.assert_array_equal(alone.samples["ra"], simple.samples["ra"])


def test_a_fuller_model_is_seeded_and_can_be_cancelled():
    _, result, strains = without_noise(UNEQUAL)
    settings = UNEQUAL.settings(samples=100, seed=4)
    one_thread = full_sources.posterior(result, strains, settings)
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        for step in stream_estimate(result, strains, settings, threads=2, cancel=cancel):
            if step.stage.startswith("Weighing") and not cancel.is_set():
                two_threads = step.estimate
                cancel.set()
    np.testing.assert_array_equal(two_threads.samples["ra"], one_thread.samples["ra"])


@pytest.mark.parametrize(
    ("masses", "model"),
    [
        ((2.4, 0.85), "IMRPhenomXAS_NRTidalv3"),
        ((3.8, 1.4), "IMRPhenomNSBH"),
        ((9, 1.9), "IMRPhenomXPHM"),
        ((4, 3), "IMRPhenomXPHM"),
    ],
)
def test_the_masses_choose_the_model(masses, model):
    heavy, light = masses
    chirp_mass = (heavy * light) ** 0.6 / (heavy + light) ** 0.2
    values = {"chirp_mass_source": chirp_mass, "mass_2_source": light, "mass_2": light, "mass_ratio": light / heavy}
    assert fuller_model({name: np.full(3, value) for name, value in values.items()}) == model


def test_a_mixed_pairs_model_refuses_two_black_holes():
    with pytest.raises(InputError, match="lighter body is below 3 M☉"):
        run_estimate(*without_noise(UNEQUAL)[1:], EstimateSettings(waveform="IMRPhenomNSBH", mass_ratio=(0.3, 1)))


@pytest.mark.parametrize("waveform", ["IMRPhenomXAS", "IMRPhenomXHM"])
def test_the_bayes_factor_of_fixed_masses_at_a_known_host_is_a_sum_over_a_grid(waveform):
    case = replace(UNEQUAL, waveform=waveform, detectors=("H1", "L1"))
    source = source_of(case, 80, 20, 10, 1.0)
    strains = full_sources.lal_strains(case, source)
    fixed = {"chirp_mass": (source["chirp_mass"],) * 2, "mass_ratio": (0.25, 0.25), "max_spin": 0}
    nearest, farthest = 0.3 * source["luminosity_distance"], 2 * source["luminosity_distance"]
    place = {"sky_position_deg": np.degrees([1.3, 0.4]).tolist(), "distance_mpc": (nearest, farthest)}
    settings = EstimateSettings(waveform=waveform, distance_prior="euclidean", samples=2000, **fixed, **place)
    ours = run_estimate(run_search(case.scenario(), strains), strains, settings).bayes_factors["noise"]

    def whitened(**changes):
        f, spectra = full_sources.lal_spectra(case, source | changes, 4)
        return f, np.array([spectra[d.name] * np.sqrt(4 * f[1] * d.inverse_psd(f)) for d in case.scenario().network()])

    f, data = whitened()
    lags = np.arange(-40, 41) * 3e-4
    shifts = np.exp(2j * np.pi * np.outer(f, lags))
    turns = (np.arange(24) + 0.5) * np.pi / 24
    distances = np.linspace(nearest, farthest, 60)[:, None, None]
    scales = source["luminosity_distance"] / distances
    terms = []
    for cosine in (np.arange(16) + 0.5) / 8 - 1:
        for phase in np.arange(24) * np.pi / 12:
            pair = np.array([whitened(theta_jn=np.arccos(cosine), phase=phase, psi=psi)[1] for psi in (0, np.pi / 4)])
            waves = np.tensordot(np.column_stack([np.cos(2 * turns), np.sin(2 * turns)]), pair, 1)
            overlaps = (np.sum(data * waves.conj(), axis=1) @ shifts).real
            powers = np.sum(np.abs(waves) ** 2, axis=(1, 2))[:, None]
            log_likelihoods = scales * overlaps - scales**2 * powers / 2
            terms.append(special.logsumexp(log_likelihoods, b=distances**2 / np.sum(distances**2) / len(turns)))
    expected = special.logsumexp(terms) - np.log(len(terms)) + np.log(3e-4 / TIME_PRIOR)
    assert ours.error < 0.03 and ours.log == pytest.approx(expected, abs=0.12)


BILBY_CASES = [
    (UNEQUAL, "IMRPhenomXAS"), (UNEQUAL, "IMRPhenomD"), (UNEQUAL, "IMRPhenomXP"), (UNEQUAL, None), (LEANING, None),
    (STARS, None), (STARS, "IMRPhenomNSBH"), (STARS, "taylorf2"), (STARS, "newtonian"), (LIGHT, "taylorf2"),
    (UNEQUAL, "IMRPhenomXHM"), (STARS, "IMRPhenomXP_NRTidalv3"),
]  # fmt: skip


@pytest.mark.parametrize(("case", "waveform"), BILBY_CASES)
def test_bilbys_likelihood_from_our_file_and_the_strain_gives_our_values(case, waveform, tmp_path):
    bilby = pytest.importorskip("bilby")
    _, found, strains = without_noise(case)
    asked = EstimateSettings(waveform=waveform, samples=100, sky_position_deg=np.degrees([1.3, 0.4]).tolist())
    estimate = run_estimate(found, strains, asked) if waveform else with_no_settings(case)
    (tmp_path / "result.json").write_text(bilby_json(estimate), encoding="utf-8")
    result = bilby.read_in_result(tmp_path / "result.json")
    stored = result.meta_data["likelihood"]
    grid = {key: stored[key] for key in ("duration", "sampling_frequency", "start_time")}
    detectors = bilby.gw.detector.InterferometerList(list(stored["interferometers"]))
    for detector, strain in zip(detectors, strains, strict=True):
        own = stored["interferometers"][detector.name]
        detector.minimum_frequency, detector.maximum_frequency = own["minimum_frequency"], own["maximum_frequency"]
        spectrum = {key: np.array(own[key]) for key in ("frequency_array", "psd_array")}
        detector.power_spectral_density = bilby.gw.detector.PowerSpectralDensity(**spectrum)
        times = (
            grid["start_time"] - strain.start + np.arange(grid["duration"] * strain.sample_rate) / strain.sample_rate
        )
        samples = np.interp(times, np.arange(len(strain.samples)) / strain.sample_rate, strain.samples, 0, 0)
        size = int(grid["duration"] * grid["sampling_frequency"]) // 2 + 1
        spectrum = np.pad(np.fft.rfft(samples * np.clip(times - times[0], 0, 1)) / strain.sample_rate, (0, size))[:size]
        detector.set_strain_data_from_frequency_domain_strain(spectrum, **grid)
    models = {key: stored[key] for key in ("frequency_domain_source_model", "parameter_conversion")}
    gaps = []
    for sample in result.posterior[:6].to_dict("records"):
        arguments = stored["waveform_arguments"] | {key: sample[key] for key in sample if key == "maximum_frequency"}
        generator = stored["waveform_generator_class"](**grid, **models, waveform_arguments=arguments)
        likelihood = bilby.gw.GravitationalWaveTransient(detectors, generator)
        gaps.append(likelihood.log_likelihood_ratio(sample) / sample["log_likelihood"] - 1)
    # Our TaylorF2 fades out over 8 Hz, where LAL's is cut.
    assert np.abs(gaps).max() < (0.02 if "maximum_frequency" in sample else 0.002), gaps
    assert result.log_bayes_factor == estimate.log_bayes_factor
    drawn = {name: sample[name] for name in result.search_parameter_keys}
    assert np.isfinite(result.priors.ln_prob(drawn))


def test_a_fuller_estimate_is_saved_reopened_and_plotted_whole(tmp_path):
    pytest.importorskip("holoviews").extension("bokeh")
    estimate = with_no_settings(LEANING)
    (tmp_path / "posterior.json").write_text(posterior_json(estimate), encoding="utf-8")
    reopened = read_estimate(tmp_path / "posterior.json")
    assert summary(reopened) == summary(estimate) and summary(estimate)["reference_frequency"] == 20
    assert estimate_table(reopened)[0] == ["", "Median, 90 %", "IMRPhenomXAS"]
    for each, folder in ((estimate, "first"), (reopened, "again")):
        save_estimate(each, tmp_path / folder)
    first, again = (tmp_path / folder / "bilby_result.json" for folder in ("first", "again"))
    assert first.read_bytes() == again.read_bytes() and recognise(first) is FileKind.OTHER
    from_table = read_estimate(tmp_path / "first" / "estimate.json", [tmp_path / "first" / "samples.csv"])
    assert from_table.parameters == estimate.parameters and from_table.bayes_factors == estimate.bayes_factors
    for group in groups_of(estimate):
        assert "IMRPhenomXAS, 90 %" in [layer.name for layer in Corner.of(reopened, group).chart({}).layers]
    assert len(plot_estimate(reopened, "Precession")) == 3
    with pytest.raises(InputError, match="must be one of Overview"):
        plot_estimate(reopened, "Tides")


@pytest.mark.parametrize(
    ("case", "count"),
    [
        (Case("IMRPhenomXPHM", ("H1", "L1"), (25, 50), (0.1, 0.6), 2000, seconds=12), 5),
        (replace(STARS, farthest=120, detectors=("H1", "L1")), 10),
    ],
)
def test_a_few_sources_made_by_lal_fall_evenly_in_their_posteriors(case, count):
    places = []
    for seed in range(count):
        source, result, strains = full_sources.found(case, seed)
        estimate = full_sources.posterior(result, strains, case.settings(samples=150, seed=seed))
        places.append(full_sources.ranks(case, source, estimate))
    assert stats.kstest(np.ravel(places), "uniform").pvalue > 0.002
    assert 0.8 < np.mean(np.abs(np.subtract(places, 0.5)) < 0.45) < 0.98
