"""What is derived from an estimate's settings and samples without the data: rivals, warnings and bilby's file."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from explorer import EstimateSettings
from explorer.inference import omissions
from explorer.inference.diagnostics import _pressed_edges
from explorer.inference.evidence import BayesFactor, against_noise
from explorer.inference.models import rivals, with_usual_priors
from explorer.inference.priors import Prior
from explorer.inference.samples import Resampled, _bodies, resample, with_remnant
from explorer.physics.waveforms import Physics, table_of, whole_model
from explorer.physics.waveforms.precession import Orbit
from explorer.studies.bilby_file import bilby_json
from explorer.studies.saved_estimate import SavedEstimate
from tests.inference.test_priors_and_sampling import equal_trials
from tests.oracles import T

pytest.importorskip("lalsimulation")
STARS = "IMRPhenomXAS_NRTidalv3"


def made_up(waveform, table, **settings):
    """An estimate whose samples are the rows of a table."""
    model = whole_model(waveform)
    samples = resample(equal_trials(table, snr=10), T, np.random.default_rng(1), model.physics).samples
    setup = SimpleNamespace(extrinsic=SimpleNamespace(likelihood=SimpleNamespace(model=model)))
    asked = EstimateSettings(waveform=waveform, chirp_mass=(1, 40), detectors=["H1"], **settings)
    return SavedEstimate(samples, len(table), 0.0, asked, SimpleNamespace(time=T), None, setup)


@pytest.mark.parametrize(
    ("waveform", "fixed", "expected"),
    [
        ("IMRPhenomXPHM", {}, {"higher_modes": "IMRPhenomXP", "precession": "IMRPhenomXHM"}),
        ("IMRPhenomXPHM", {"max_spin": 0}, {"higher_modes": "IMRPhenomXP"}),
        ("IMRPhenomXP_NRTidalv3", {}, {"precession": STARS, "tides": "IMRPhenomXP_NRTidalv3"}),
        (STARS, {"max_lambda": 0}, {}),
    ],
)
def test_each_part_that_the_prior_allows_has_a_rival_without_it(waveform, fixed, expected):
    found = rivals(EstimateSettings(waveform=waveform, **fixed))
    assert {part: rival.waveform for part, rival in found.items()} == expected
    assert [part for part, rival in found.items() if not rival.max_lambda] == ["tides"] * ("tides" in expected)


def test_two_stars_get_their_usual_ranges_unless_others_were_set():
    stars, low_spin, mixed = (
        with_usual_priors(EstimateSettings(**asked))
        for asked in ({"waveform": STARS}, {"waveform": STARS, "max_spin": 0.05}, {"waveform": "IMRPhenomNSBH"})
    )
    assert [(each.max_spin, each.mass_ratio[0]) for each in (stars, low_spin, mixed)] == [
        (0.89, 0.125), (0.05, 0.125), (0.99, 0.05),
    ]  # fmt: skip


def test_a_bayes_factor_is_the_sum_of_the_weights_over_the_times_of_the_prior():
    extrinsic = SimpleNamespace(prior=SimpleNamespace(log_constant=-3.0), likelihood=SimpleNamespace(rate=2000))
    factor = against_noise(extrinsic, equal_trials(table_of(np.full(400, 10.0)), snr=10))
    assert factor == pytest.approx((-3, 0.05))  # 0.2 s hold 400 samples
    assert factor.over(BayesFactor(-5, 0.12)) == pytest.approx((2, 0.13))


@pytest.mark.parametrize(("largest", "pressed"), [(300, True), (5000, False), (0, False)])
def test_tides_press_on_their_upper_limit_only(largest, pressed):
    tides = np.linspace(0, min(largest, 300), 200)
    table = table_of(np.full(200, 1.2), mass_ratio=1.2, lambda1=tides, lambda2=tides)
    prior = Prior(EstimateSettings(max_lambda=largest), (1.1, 1.3), Physics(neutron_stars=2))
    resampled = Resampled(_bodies(table, np.full(200, 40.0), prior.physics), 200, np.zeros(200))
    assert list(_pressed_edges(prior, resampled, False)) == ["tidal deformability, 300"] * pressed


@pytest.mark.parametrize(("chirp_mass", "mass_ratio", "noted"), [(3.3, 7, True), (2.0, 2.5, False)])
def test_a_tidal_model_says_where_precession_and_higher_modes_may_matter(chirp_mass, mass_ratio, noted):
    estimate = made_up("IMRPhenomNSBH", table_of([chirp_mass] * 4, mass_ratio=mass_ratio))
    notes = omissions.weigh(estimate, None, None).notes
    assert ("IMRPhenomNSBH leaves out precession and higher modes" in " ".join(notes)) == noted


def test_a_source_that_faces_away_is_the_mirror_image_of_its_row():
    table = Orbit(*np.array([[0.5, 1.0, 2.0, 0.3, 0.1]] * 4).T).joined_to(table_of([20.0] * 4))
    trials = equal_trials(table, snr=10)
    trials.draws.cosine[:] = np.cos(0.5) * np.array([[1], [1], [-1], [-1]])
    samples = resample(trials, T, np.random.default_rng(2), Physics(precession=True)).samples
    pairs = np.unique(np.column_stack([samples["theta_jn"], samples["phi_jl"]]), axis=0)
    np.testing.assert_allclose(pairs, [[0.5, 1], [np.pi - 0.5, 1 + np.pi]])


def test_the_remnant_and_the_energy_radiated_are_in_the_sources_frame():
    far = _bodies(table_of([30.0]), np.array([5000.0]), Physics())
    samples = with_remnant(far, whole_model("IMRPhenomXAS"))
    total = 30 * 2**1.2 / (1 + far["redshift"][0])
    expected = np.array([[0.9516], [0.0484]]) * total  # Scheel et al., arXiv:0810.1767
    np.testing.assert_allclose([samples["final_mass_source"], samples["radiated_energy"]], expected, rtol=0.01)


@pytest.mark.parametrize("largest", [0, 5000])
def test_bilbys_file_holds_a_mixed_pairs_star_still(largest):
    estimate = made_up("IMRPhenomNSBH", table_of([2.0] * 4, mass_ratio=3, lambda2=largest / 2), max_lambda=largest)
    fixed = json.loads(bilby_json(estimate))["fixed_parameter_keys"]
    assert set(fixed) == {"chi_2", "lambda_1", *["lambda_2"] * (not largest)}


def test_bilbys_file_gives_each_familys_reference_frequency_and_its_bayes_factor():
    for waveform, name, hertz in (("IMRPhenomXAS", "IMRPhenomXAS", 20), ("taylorf2", "TaylorF2", 0)):
        estimate = replace(made_up(waveform, table_of([8.0] * 4)), bayes_factors={"noise": BayesFactor(40, 0.1)})
        document = json.loads(bilby_json(estimate))
        arguments = document["meta_data"]["likelihood"]["waveform_arguments"]
        assert (arguments["waveform_approximant"], arguments["reference_frequency"]) == (name, hertz)
        assert (document["log_bayes_factor"], document["log_evidence_err"]) == (40, 0.1)


def test_spins_that_are_held_at_zero_have_no_tilt():
    table = Orbit(*np.zeros((5, 4))).joined_to(table_of([20.0] * 4, spin1=[0.0, -0.0] * 2))
    estimate = made_up("IMRPhenomXPHM", table, max_spin=0)
    assert not estimate.samples["tilt_1"].any()
    assert set(json.loads(bilby_json(estimate))["fixed_parameter_keys"]) == {"a_1", "a_2", "tilt_1", "tilt_2"}


def test_a_mixed_pairs_prior_is_normalised_over_the_masses_that_its_model_has():
    # Equal masses reach 3 M☉ at this chirp mass, and the density is uniform in its square.
    last = 3 / 2**0.2
    settings = EstimateSettings(mass_ratio=(1, 1))
    cut, whole = (Prior(settings, (2, end), Physics(neutron_stars=1)) for end in (4, last))
    assert cut.log_constant - whole.log_constant == pytest.approx(np.log(np.log(2) / np.log(last / 2)), abs=0.01)


@pytest.mark.slow
def test_bilby_makes_our_tides_again_from_their_two_sums():
    conversion = pytest.importorskip("bilby.gw.conversion")
    estimate = made_up(STARS, table_of([1.2] * 4, mass_ratio=1.4, lambda1=200, lambda2=1500))
    columns = json.loads(bilby_json(estimate))["posterior"]["content"]
    given = (np.array(columns[name]) for name in ("lambda_tilde", "delta_lambda_tilde", "mass_1", "mass_2"))
    tides = conversion.lambda_tilde_delta_lambda_tilde_to_lambda_1_lambda_2(*given)
    assert np.array(tides)[:, 0] == pytest.approx([200, 1500])
