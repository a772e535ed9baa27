"""The rough ranges of a search's best fit, against the posterior."""

from dataclasses import replace

import pytest

from explorer import EstimateSettings, run_estimate, run_search
from explorer.inference.fisher import best_fit_errors, best_fit_ranges
from explorer.physics.waveforms import family
from tests.oracles import CHIRP, T, scenario

pytestmark = pytest.mark.slow
MERGER = CHIRP | {"waveform": "IMRPhenomXAS", "chirp_mass": 25, "time": T + 12.3, "snr": 30, "spin1": 0.2, "spin2": 0.2}
BANK = {"waveform": "IMRPhenomXAS", "chirp_mass": (23, 27), "max_mass_ratio": 2, "spin": (0, 0.4), "mismatch": 0.1}


@pytest.fixture(scope="module")
def result():
    return run_search(scenario(injections=[MERGER], data={"duration": 16, "noise": False}, **BANK))


def test_ranges_are_about_the_posteriors_and_in_its_convention(result):
    ranges = best_fit_ranges(result.candidates[0], result.scenario.search)
    posterior = run_estimate(result, None, EstimateSettings(waveform="IMRPhenomXAS")).parameters
    assert set(ranges) == {"chirp_mass", "mass_ratio", "mass_1", "mass_2", "chi_eff"}
    for name, rough in ranges.items():
        median, low, high = posterior[name]
        assert rough.measured and rough.low <= rough.value <= rough.high and rough.low < median < rough.high, name
        assert 0.7 < (rough.high - rough.low) / (high - low) < 1.6, name
    assert ranges["mass_ratio"].high == 1


def test_only_the_effective_spin_matters(result):
    equal = replace(result.candidates[0], mass_ratio=1.5, spin1=0.2, spin2=0.2)
    opposed = replace(equal, spin1=0.6, spin2=-0.4)
    expected = best_fit_ranges(equal, result.scenario.search)
    for name, rough in best_fit_ranges(opposed, result.scenario.search).items():
        assert rough == pytest.approx(expected[name], rel=0.01)


def test_what_the_bank_fixed_or_the_data_hardly_narrow_is_unmeasured(result):
    candidate = result.candidates[0]
    search = result.scenario.search

    def unmeasured(candidate, **changes):
        ranges = best_fit_ranges(candidate, search.replace(**changes))
        return {name for name, rough in ranges.items() if not rough.measured}

    assert unmeasured(candidate, spin=(0, 0)) == {"chi_eff"}
    assert unmeasured(candidate, max_mass_ratio=1) == {"mass_ratio"}
    assert unmeasured(candidate, chirp_mass=(25, 25)) == {"chirp_mass", "mass_1", "mass_2"}
    faint = {name: replace(measured, snr=measured.snr / 10) for name, measured in candidate.detectors.items()}
    assert "mass_ratio" in unmeasured(replace(candidate, detectors=faint))
    newtonian = replace(candidate, mass_ratio=None, spin1=None, spin2=None)
    assert list(best_fit_ranges(newtonian, search.replace(waveform="newtonian"))) == ["chirp_mass"]


def test_the_error_in_time_is_about_the_posteriors(result):
    # With the direction known, the time at the geocentre is as uncertain as that in a detector.
    known = EstimateSettings(waveform="IMRPhenomXAS", sky_position_deg=(CHIRP["ra_deg"], CHIRP["dec_deg"]), samples=300)
    spread = run_estimate(result, None, known).samples["geocent_time"].std()
    assert 0.5 < best_fit_errors(result.candidates[0], family("IMRPhenomXAS")).time / spread < 2


def test_a_vetoed_detector_narrows_nothing(result):
    candidate = result.candidates[0]
    others = {name: measured for name, measured in candidate.detectors.items() if name != "H1"}
    vetoed = others | {"H1": replace(candidate.detectors["H1"], snr=200.0, vetoed=True)}
    with_it, without = (
        best_fit_errors(replace(candidate, detectors=detectors), family("IMRPhenomXAS"))
        for detectors in (vetoed, others)
    )
    assert tuple(with_it) == pytest.approx(tuple(without))


@pytest.mark.parametrize("sign", [-1, 1])
def test_no_range_holds_a_spin_beyond_one(result, sign):
    faint = {name: replace(measured, snr=2.0) for name, measured in result.candidates[0].detectors.items()}
    candidate = replace(result.candidates[0], spin1=0.95 * sign, spin2=0.95 * sign, detectors=faint)
    rough = best_fit_ranges(candidate, result.scenario.search)["chi_eff"]
    assert max(sign * rough.low, sign * rough.high) == 1
