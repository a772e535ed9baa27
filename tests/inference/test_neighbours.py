"""Measuring a signal that the search does not list, or that starts late."""

import pytest

from explorer import EstimateSettings, Scenario, run_estimate, run_search
from explorer.physics.waveforms import chirp_time
from tests import precessing
from tests.oracles import CHIRP, T, scenario

pytestmark = pytest.mark.slow
FEW = EstimateSettings(samples=200)


@pytest.fixture(scope="module")
def pair():
    quiet = CHIRP | {"time": T + 20.55, "chirp_mass": 11.0, "snr": 14, "ra_deg": 250.0}
    result = run_search(scenario(["H1", "L1"], [CHIRP | {"snr": 35}, quiet]), threads=1)
    assert [round(found.chirp_mass) for found in result.candidates] == [8]
    return result


def test_a_signal_that_a_louder_one_hides_is_the_one_measured(pair):
    estimate = run_estimate(pair, None, FEW, time=T + 20.55, threads=1)
    assert estimate.parameters["chirp_mass"].median == pytest.approx(11, abs=0.2)
    assert estimate.candidate.snr == pytest.approx(14, abs=2.5)
    assert "hides it" in estimate.notes[0] and "subtracted" in estimate.notes[1]


def test_the_neighbour_of_an_empty_time_is_measured_with_a_warning(pair):
    estimate = run_estimate(pair, None, FEW, time=T + 20.0, threads=1)
    assert estimate.candidate == pair.candidates[0] and "0.3 s away" in estimate.warnings[0]


def test_a_late_start_does_not_bias_the_distance():
    chirp = precessing.spectra((10, 10), model="IMRPhenomXAS")
    late = precessing.begun_late(chirp, chirp_time(8.7, 55.0))
    distance = sum(precessing.optimal_snrs(late) ** 2) ** 0.5 / 30
    strains = precessing.in_noise(late, 30, seed=6)
    search = {"waveform": "IMRPhenomXAS", "chirp_mass": (8, 10), "max_mass_ratio": 2, "f_low": 20, "f_high": 400}
    estimate = run_estimate(
        run_search(Scenario(detectors=["H1"], search=search), strains),
        strains,
        FEW.replace(waveform="IMRPhenomXAS"),
        threads=1,
    )
    _, low, high = estimate.parameters["luminosity_distance"]
    assert low < distance < high and not any("fit badly" in warning for warning in estimate.warnings)
    assert estimate.samples["network_matched_filter_snr"].max() > 26
