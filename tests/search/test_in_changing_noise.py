"""The search, the posterior and the injection check, in noise that changes."""

import numpy as np
import pytest

from explorer import (
    EstimateSettings,
    Injection,
    Scenario,
    check_injections,
    load_result,
    read_strain,
    run_estimate,
    run_search,
)
from explorer.data.conditioning import condition
from explorer.data.injection_table import InjectionTable, Listed
from explorer.plots.drawing.canvas import chart_html
from explorer.plots.ranges import range_against_time
from explorer.plots.report import save_result
from explorer.search.candidates.ranking.seeding import scan_for_seeds
from explorer.search.candidates.ranking.streams import StreamMaker
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import whole
from explorer.search.planning.plan import make_plan
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from tests import drifting
from tests.drifting import Change
from tests.inference import sources
from tests.oracles import T

pytestmark = pytest.mark.slow

SECONDS = 48
SOURCE = {
    "time": T + 35.3, "chirp_mass": 25.0, "distance_mpc": 500.0, "ra_deg": 100.0, "dec_deg": 30.0,
    "inclination_deg": 40.0, "polarization_deg": 20.0, "phase_deg": 10.0,
}  # fmt: skip
CHANGES = {"H1": Change.step(28, 3), "L1": Change.step(20, 3, band=(0, 60)), "V1": Change((0, 48), (3, 1))}
BANK = {"waveform": "IMRPhenomXAS", "chirp_mass": (15, 40), "max_mass_ratio": 2, "mismatch": 0.1} | drifting.SEARCH_BAND


@pytest.fixture(scope="module")
def chirps():
    return drifting.signals(SOURCE, CHANGES, SECONDS)


@pytest.fixture(scope="module")
def strains(chirps):
    return drifting.strains(CHANGES, SECONDS, 1, chirps)


@pytest.fixture(scope="module")
def ideal(strains, chirps):
    """Each detector's optimal and matched-filter SNR."""
    return {s.detector: drifting.true_snrs(s.samples, chirps[s.detector], CHANGES[s.detector]) for s in strains}


@pytest.fixture(scope="module")
def result(strains):
    return run_search(Scenario(detectors=list(CHANGES), search=BANK), strains, threads=1)


def test_detectors_that_change_differently_are_weighed_as_they_were_at_the_signal(result, ideal):
    (found,) = result.candidates
    assert found.grade == "confident"
    assert found.snr == pytest.approx(np.linalg.norm([snr for _, snr in ideal.values()]), rel=0.04)
    assert found.null_snr < 3.3  # the 99.5 % point; the weights of other times would leave signal there
    assert result.skymap.credible_level(*np.radians([SOURCE["ra_deg"], SOURCE["dec_deg"]])) < 0.99
    assert result.gates == ()
    assert sum("range for neutron stars" in note for note in result.notes) == 3


def test_the_posterior_holds_the_distance_and_the_likelihood_is_the_ideal_one(result, strains, ideal):
    estimate = run_estimate(result, strains, EstimateSettings(waveform="IMRPhenomXAS"), threads=1)
    _, nearest, farthest = estimate.parameters["luminosity_distance"]
    assert nearest < SOURCE["distance_mpc"] < farthest < 1.6 * SOURCE["distance_mpc"]
    at_the_truth = sum(optimal * found - optimal**2 / 2 for optimal, found in ideal.values())
    assert np.median(estimate.samples["log_likelihood"]) == pytest.approx(at_the_truth, rel=0.06)
    assert estimate.warnings == ()


def test_sources_in_changing_noise_lie_within_their_posteriors():
    case = sources.Case(("H1", "L1"), (20, 35), 1000, seconds=32, drifts=True)
    places = np.array([sources.ranks(*sources.trial(case, seed, samples=200)) for seed in range(5)])
    assert np.mean(np.abs(places - 0.5) < 0.45) > 0.78
    assert np.all(np.abs(places[:, sources.PARAMETERS.index("luminosity_distance")] - 0.5) < 0.495)


def test_an_honest_injection_matches_and_one_at_half_its_distance_does_not(strains, ideal):
    scenario = Scenario(detectors=list(CHANGES), search=drifting.SEARCH_BAND)
    rows = [Listed(Injection(**SOURCE | {"waveform": "IMRPhenomXAS", "distance_mpc": mpc})) for mpc in (500, 250)]
    honest, wrong = (check_injections(InjectionTable("t", (row,)), strains, scenario).verdicts[0] for row in rows)
    assert (honest.verdict, wrong.ok) == ("Matches the table", False)
    for name, (optimal, _) in ideal.items():
        assert honest.detectors[name].expected_snr == pytest.approx(optimal, rel=0.05)


def test_the_ranges_are_kept_with_the_result_and_drawn(result, tmp_path):
    save_result(result, tmp_path / "saved")
    assert load_result(tmp_path / "saved").ranges == result.ranges
    drawn = range_against_time(result.ranges)
    assert chart_html(drawn) in (tmp_path / "saved" / "report.html").read_text(encoding="utf-8")
    for name, times, ratio in (("H1", (25, 31), 3), ("V1", (36, 12), 2.5 / 1.5)):
        (line,) = (layer.columns for layer in drawn.layers if layer.name == name)
        assert np.divide(*np.interp(times, line["x"], line["y"])) == pytest.approx(ratio, rel=0.06)


def test_the_correlations_of_noise_have_unit_variance_before_during_and_after_a_change():
    changes = {"H1": Change.step(24, 3), "L1": Change.step(24, 1 / 3, band=(0, 60))}
    scenario = Scenario(detectors=list(changes), search=BANK | {"chirp_mass": (4, 4.02), "max_mass_ratio": 1.1})
    data = condition(scenario, drifting.strains(changes, SECONDS, 2))
    with Workers(1) as workers:
        plan = finish(make_plan(data, scenario.search, workers))
    spectra = [Residual(data).spectra(segment) for segment in plan.segments(plan.stretches()[0])]
    maker = StreamMaker(plan, spectra, np.array([0]), 0, SECONDS)
    power = np.abs(maker.streams(0)) ** 2 / 2
    assert power.reshape(2, 8, -1).mean(axis=2) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("case", "time", "snr", "grade"),
    [("noise-rises", 52.3, 14.4, "confident"), ("quiet-start", 40.3, 22, "one-detector")],
)
def test_a_rise_of_the_noise_costs_no_data_and_brings_no_candidate(shared_cases, case, time, snr, grade):
    strains = read_strain(shared_cases / case)
    result = run_search(Scenario(detectors=["H1"], search=BANK), strains, threads=1)
    (found,) = result.candidates
    assert (found.time, found.grade) == (pytest.approx(1371000000 + time, abs=0.05), grade)
    assert found.snr == pytest.approx(snr, abs=2.5)
    assert result.analysed_seconds > strains[0].duration - 0.5
    assert result.gates == ()


@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_no_seed_is_louder_than_its_chirp_where_only_the_low_frequencies_change(factor):
    strain, _, ideal_snr = drifting.with_chirp(Change.step(36, factor, band=(0, 60)), 85, 42, snr=30)
    searched = Scenario(detectors=["H1"], search=BANK | {"chirp_mass": (15, 90)})
    data = condition(searched, [strain])
    with Workers(1) as workers:
        plan = finish(make_plan(data, searched.search, workers))
        priors = np.zeros(len(plan.bank))
        seeds = finish(scan_for_seeds(plan, Residual(data), whole(plan.stretches()), priors, workers)).best()
    assert 0.8 < np.sqrt(seeds["power"].max()) / ideal_snr < 1.05
