"""Loud chirps that no template of the bank fits are kept, and loud glitches are not."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from explorer import Glitch, Scenario, read_strain, run_search, simulate
from explorer.physics.waveforms import chirp_time
from explorer.plots.wording.answer import answer_of
from explorer.search.candidates import events, loud
from explorer.search.candidates.alternatives import Explanation
from explorer.search.candidates.harmonics import Harmonics
from tests import precessing
from tests.oracles import CHIRP, T, scenario

MERGER = T + precessing.MERGER
BAND = {"waveform": "IMRPhenomXAS", "f_low": 20, "f_high": 400, "mismatch": 0.1}


def searched(strains, **search):
    return run_search(Scenario(detectors=["H1"], search=BAND | search), strains, threads=1)


def only(result, grade="confident"):
    """The one candidate, which no gate, veto or side lobe goes with."""
    (found,) = result.candidates
    assert found.grade == grade and not result.gates
    assert not any(measured.vetoed for measured in found.detectors.values())
    return found


def without_alternatives(monkeypatch):
    monkeypatch.setattr(events, "explain", lambda plan, residual, found: found)


def is_spoiled(result):
    return bool(result.gates) or any(m.vetoed for found in result.candidates for m in found.detectors.values())


def test_a_newtonian_chirp_that_begins_abruptly_is_fitted_from_there():
    newtonian = scenario(["H1", "L1"], [CHIRP | {"snr": 30}], {"sample_rate": 1024}, f_low=25, f_high=300)
    noise = simulate(newtonian.replace(injections=()))
    strains = []
    for whole, quiet in zip(simulate(newtonian), noise, strict=True):
        on = np.arange(len(whole.samples)) / 1024 > 20.3 - chirp_time(8.0, 60.0)
        strains.append(replace(whole, samples=np.where(on, whole.samples, quiet.samples)))
    found = only(run_search(newtonian, strains, threads=1))
    assert (found.start_frequency_hz, found.chirp_mass) == (pytest.approx(60, abs=4), pytest.approx(8, abs=0.1))


@pytest.mark.slow
@pytest.mark.parametrize(("names", "snr", "grade"), [(["H1"], 75, "one-detector"), (["H1", "L1"], 14, "confident")])
def test_a_late_start_keeps_its_whole_snr_and_is_noted(names, snr, grade):
    chirp = precessing.spectra((10, 10), names=names, model="IMRPhenomXAS")
    strains = precessing.in_noise(precessing.begun_late(chirp, chirp_time(8.7, 60.0)), snr, seed=1)
    result = searched(strains, chirp_mass=(8, 10), max_mass_ratio=2)
    found = only(result, grade)
    assert found.snr == pytest.approx(snr, abs=2 + 0.03 * snr)
    assert found.start_frequency_hz == pytest.approx(60, abs=6)
    assert any("starts late" in note for note in result.notes)
    assert any("starts late" in warning for warning in answer_of(result).warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("masses", "spin", "parameter"), [((7.5, 7.5), 0.0, "chirp mass"), ((12, 8), -0.9, "effective spin")]
)
def test_a_source_past_the_banks_edge_is_followed_there(masses, spin, parameter, monkeypatch):
    chirp = precessing.spectra(masses, (0, 0, spin, 0, 0, spin), model="IMRPhenomXAS")
    strains = precessing.in_noise(chirp, 35, seed=2)
    bank = {"chirp_mass": (7, 9), "max_mass_ratio": 2}
    result = searched(strains, **bank)
    found = only(result)
    assert (found.bank_edge, found.snr) == ("past", pytest.approx(35, abs=3))
    assert found.chirp_mass == pytest.approx(np.prod(masses) ** 0.6 / sum(masses) ** 0.2, rel=0.02)
    assert any("past the bank's edge" in note and parameter in note for note in result.notes)
    without_alternatives(monkeypatch)
    assert is_spoiled(searched(strains, **bank))


@pytest.mark.parametrize(("chirp_mass", "edge"), [(8.0, None), (8.5, "at")])
def test_a_best_fit_at_the_edge_says_so(chirp_mass, edge):
    source = CHIRP | {"chirp_mass": chirp_mass}
    (found,) = run_search(scenario(["H1"], [source], {"noise": False}, chirp_mass=(7.5, 8.5))).candidates
    assert (found.bank_edge, len(found.remarks)) == (edge, edge is not None)


@pytest.mark.slow
def test_strong_precession_and_higher_modes_leave_one_confident_candidate(monkeypatch):
    chirp = precessing.spectra((24, 5), (0.85, 0.1, 0.1, 0, 0, 0), angles=(1.45, 1.0, 1.3, 0.4, 0.3))
    strains = precessing.in_noise(chirp, 90, seed=3)
    bank = {"chirp_mass": (7, 12), "max_mass_ratio": 6}
    found = only(searched(strains, **bank))
    assert found.time == pytest.approx(MERGER, abs=0.05) and 0.7 * 90 < found.snr < 90
    assert "precession or higher modes" in found.remarks[-1]
    without_alternatives(monkeypatch)
    assert is_spoiled(searched(strains, **bank))


@pytest.mark.slow
def test_no_alternative_makes_a_chirp_of_a_glitch():
    rng = np.random.default_rng(4)
    blips = [
        Glitch(detector="L1", time=T + time, snr=snr, frequency=rng.uniform(35, 150), quality=rng.uniform(2, 12))
        for time, snr in zip(range(4, 30, 3), np.geomspace(11, 200, 9), strict=True)
    ]
    heavy = scenario(["H1", "L1"], (), {"sample_rate": 1024}, chirp_mass=(15, 60), **BAND)
    result = run_search(heavy.replace(glitches=blips), threads=1)
    assert len(result.gates) >= 6 and {found.grade for found in result.candidates} <= {"glitch"}


@pytest.mark.slow
@pytest.mark.parametrize("after", [0.5, 4.0])
def test_a_merger_is_judged_with_the_detectors_that_had_data_then(after):
    chirp = precessing.spectra((35, 34), model="IMRPhenomXAS")
    hanford, livingston = precessing.in_noise(chirp, 36, seed=5)
    livingston.samples[round((precessing.MERGER + after) * precessing.RATE) :] = np.nan
    found = only(searched([hanford, livingston], chirp_mass=(20, 40)))
    assert found.snr == pytest.approx(36, abs=3)


@pytest.mark.slow
def test_a_loud_chirp_of_low_frequency_is_confident_in_the_triangle():
    # At 256 samples a second the scouts place a chirp only to within some tens of milliseconds.
    sites = [{"name": name, "f_low": 8} for name in ("E1", "E2", "E3")]
    chirps = [CHIRP | {"time": T + time, "chirp_mass": 12, "snr": 70} for time in (50.0, 70.03, 90.06, 110.09)]
    data = {"duration": 128, "sample_rate": 512}
    result = run_search(scenario(sites, chirps, data, chirp_mass=(11.99, 12.01), f_low=8, f_high=100), threads=1)
    assert [found.grade for found in result.candidates] == ["confident"] * 4
    assert [found.ranking for found in result.candidates] == pytest.approx([70] * 4, abs=4)


@pytest.mark.slow
def test_the_workshops_first_exercise(shared_data):
    strains = read_strain([shared_data / "workshop" / "challenge1.gwf"])
    found = only(searched(strains, chirp_mass=(7, 12), f_high=800), "one-detector")
    assert (found.time, found.snr) == (pytest.approx(2.97, abs=0.02), pytest.approx(75, abs=3))
    assert (found.chirp_mass, found.start_frequency_hz) == (pytest.approx(8.7, abs=0.05), pytest.approx(30, abs=1))


@pytest.mark.slow
def test_a_burst_that_the_short_templates_and_the_scouts_miss_is_tried_with_the_whole_bank(monkeypatch):
    # As in a bank of every mass, the chirp is neither among the quick templates nor near a scout.
    monkeypatch.setattr(loud, "_QUICK_TEMPLATES", 20)
    chirp = precessing.spectra((10, 10), names=["H1"], model="IMRPhenomXAS")
    strains = precessing.in_noise(precessing.begun_late(chirp, chirp_time(8.7, 45.0)), 75, seed=7)
    found = only(searched(strains, chirp_mass=(5, 40), max_mass_ratio=1.5), "one-detector")
    assert (found.snr, found.chirp_mass) == (pytest.approx(75, abs=4), pytest.approx(8.7, abs=0.1))


@pytest.mark.slow
def test_a_second_detector_confirms_a_loud_source_that_lies_near_its_blind_spot():
    chirp = precessing.spectra((45, 30), names=("H1", "V1"), model="IMRPhenomXAS")
    # With two sites any two amplitudes are possible, from some rare direction and orientation.
    factors = np.array([11, 110]) / precessing.optimal_snrs(chirp)
    lopsided = {name: factor * spectrum for (name, spectrum), factor in zip(chirp.items(), factors, strict=True)}
    hanford, virgo = precessing.in_noise(lopsided, 110, seed=8)
    only(searched([hanford, replace(virgo, samples=4 * virgo.samples)], chirp_mass=(25, 40)))


@pytest.mark.slow
@pytest.mark.parametrize("ends_early", ["H1", "L1"])
def test_a_detector_that_ends_before_the_merger_confirms_it_by_the_inspiral(ends_early):
    chirp = precessing.spectra((10, 9), model="IMRPhenomXAS")
    whole = precessing.in_noise(chirp, 30, seed=6)
    strains = [one.cropped(T, MERGER - 0.25) if one.detector == ends_early else one for one in whole]
    bank = {"chirp_mass": (7, 9), "max_mass_ratio": 2}
    found = only(searched(strains, **bank))
    uncut = only(searched(whole, **bank))
    assert 0.5 < found.detectors[ends_early].snr / uncut.detectors[ends_early].snr < 0.9
    assert found.time == pytest.approx(MERGER, abs=0.03)

    # With only noise before its end, that detector confirms nothing.
    empty = {one.detector: one for one in precessing.in_noise(chirp, 0, seed=6)}[ends_early].cropped(T, MERGER - 0.25)
    alone = only(searched([empty, *(one for one in whole if one.detector != ends_early)], **bank), "one-detector")
    assert ends_early not in alone.detectors


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seconds", "grade"), [(0.11, "one-detector"), (0.128, "one-detector"), (0.135, "one-detector"), (0.2, "confident")]
)
def test_a_detector_that_starts_at_the_merger_does_not_count_against_it(seconds, grade):
    hanford, livingston = precessing.in_noise(precessing.spectra((55, 38), model="IMRPhenomXAS"), 28, seed=12)
    # Of so many seconds before the merger in H1, 0.125 are dropped.
    hanford.samples[: round((precessing.MERGER - 0.0065 - seconds) * precessing.RATE)] = np.nan
    found = only(searched([hanford, livingston], chirp_mass=(25, 60), max_mass_ratio=3, spin=(-0.9, 0.9)), grade)
    assert ("H1" in found.detectors) == (grade == "confident")


@pytest.mark.slow
def test_a_loud_chirp_within_a_second_of_a_louder_one_is_found_too():
    chirp = precessing.spectra((35, 30), model="IMRPhenomXAS")
    pairs = zip(precessing.in_noise(chirp, 60, seed=3), precessing.in_noise(chirp, 0, seed=3), strict=True)
    later = round(0.7 * precessing.RATE)
    strains = [replace(s, samples=s.samples + 0.8 * np.roll(s.samples - noise.samples, later)) for s, noise in pairs]
    result = searched(strains, chirp_mass=(25, 32), max_mass_ratio=2)
    assert [(found.grade, found.time - MERGER, found.snr) for found in result.candidates] == [
        ("confident", pytest.approx(0, abs=0.02), pytest.approx(60, abs=4)),
        ("confident", pytest.approx(0.7, abs=0.02), pytest.approx(48, abs=4)),
    ]
    assert not any("no template fits" in note for note in result.notes)


@pytest.mark.slow
def test_a_detector_that_ends_early_and_fails_the_veto_is_left_out():
    chirp = precessing.spectra((10, 9), model="IMRPhenomXAS")
    hanford, livingston = precessing.in_noise(chirp, 30, seed=6)
    noise, _ = precessing.in_noise(chirp, 0, seed=6)
    times = np.arange(len(noise.samples)) / precessing.RATE - precessing.MERGER
    glitch = 4 * (hanford.samples - noise.samples) * np.exp(-(((times + 0.8) / 0.2) ** 2))
    ended = replace(noise, samples=noise.samples + glitch).cropped(T, MERGER - 0.25)
    result = searched([ended, livingston], chirp_mass=(7, 9), max_mass_ratio=2, veto="paper")
    (found,) = [candidate for candidate in result.candidates if candidate.grade != "glitch"]
    assert (found.grade, list(found.detectors)) == ("one-detector", ["L1"])


@pytest.mark.parametrize(("second_power", "is_lone"), [(None, True), (18.0, True), (50.0, False)])
def test_harmonics_bear_a_chirp_out_only_by_what_they_hold_beyond_noise(second_power, is_lone):
    # Noise gives eight complex amplitudes a squared SNR of 16.
    harmonics = second_power and Harmonics((), np.array([100.0, second_power]), count=8)
    fit = SimpleNamespace(correlations=np.array([30.0, 5.5j]))
    assert Explanation(fit, {}, harmonics).is_lone == is_lone


@pytest.mark.slow
@pytest.mark.parametrize(("frequency", "quality"), [(90, 6), (150, 8), (220, 8)])
def test_blips_in_two_detectors_at_once_are_no_chirp_that_starts_late(frequency, quality):
    blip = {"frequency": frequency, "quality": quality, "snr": 16}
    blips = [Glitch(detector="H1", time=MERGER, **blip), Glitch(detector="L1", time=MERGER + 0.004, **blip)]
    heavy = scenario(["H1", "L1"], (), {"sample_rate": 1024}, chirp_mass=(15, 60), **BAND)
    (found,) = run_search(heavy.replace(glitches=blips), threads=1).candidates
    assert found.grade != "confident" and found.start_frequency_hz is None
