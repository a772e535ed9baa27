"""An estimate as its users meet it: the stream, the warnings, the command, the files and the corner plot."""

import json
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

from explorer import (
    Cancelled,
    EstimateSettings,
    InputError,
    cli,
    run_estimate,
    run_search,
    save_estimate,
    save_result,
    stream_estimate,
    to_toml,
)
from explorer.inference.diagnostics import notes_of
from explorer.inference.posterior import set_up
from explorer.inference.samples import binaries_of
from explorer.physics.response import direction_from_sky
from explorer.physics.waveforms import HarmonicModel
from explorer.physics.waveforms.lal_models import cannot_generate
from explorer.plots.corner import GROUPS, Corner, selected
from explorer.plots.estimate import waveform_band
from explorer.plots.wording.estimate import estimate_table
from explorer.scenario.presets import PRESETS
from explorer.studies import measuring
from explorer.studies.analysis import prepare
from tests.oracles import CHIRP, T, scenario

pytestmark = pytest.mark.slow
ALIGNED = EstimateSettings(waveform="IMRPhenomXAS")
FEW = ALIGNED.replace(samples=200)
MERGER = CHIRP | {"waveform": "IMRPhenomXAS", "chirp_mass": 25, "time": T + 12.3, "ra_deg": 359.0}
BANK = {"waveform": "IMRPhenomXAS", "chirp_mass": (22, 28), "max_mass_ratio": 1.5, "mismatch": 0.1}
TWO = scenario(injections=[MERGER, MERGER | {"time": T + 6.0, "snr": 12}], data={"duration": 16}, **BANK)


@pytest.fixture(scope="module")
def result():
    return run_search(TWO)


@pytest.fixture(scope="module")
def estimate(result):
    return run_estimate(result, None, ALIGNED)


def test_it_sharpens_as_it_streams_and_the_seed_alone_decides_the_samples(result, estimate):
    steps = list(stream_estimate(result, None, ALIGNED, threads=1))
    counts = [step.estimate.effective_samples for step in steps if step.estimate]
    assert len(counts) > 1 and counts[0] < 1000 <= counts[-1] <= len(estimate.samples["ra"])
    assert steps[-1].fraction == 1 and (estimate.converged, estimate.warnings) == (True, ())
    np.testing.assert_array_equal(steps[-1].estimate.samples["ra"], estimate.samples["ra"])
    other = run_estimate(result, None, ALIGNED.replace(seed=99))
    assert other.parameters["chirp_mass"] != estimate.parameters["chirp_mass"]
    assert other.parameters["chirp_mass"] == pytest.approx(estimate.parameters["chirp_mass"], abs=0.3)  # 3 σ


def test_an_injected_value_keeps_its_figures_beside_a_wide_interval(estimate):
    _, low, high = estimate.parameters["polarization_deg"]
    table = estimate_table(replace(estimate, injected={"polarization_deg": 25.0}))[1]
    shown = next(row for row in table if row[0].startswith("Polarisation"))[-1]
    assert high - low > 100 and float(shown.replace("−", "-")) % 180 == 25


def test_it_can_be_cancelled(result):
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        for step in stream_estimate(result, None, EstimateSettings(samples=100_000), cancel=cancel):
            if step.estimate:
                cancel.set()


def test_a_cloud_across_zero_right_ascension_stays_whole(estimate):
    assert np.ptp(estimate.samples["ra"]) > 6
    _, low, high = estimate.parameters["ra_deg"]
    assert high - low < 180
    assert next(row for row in estimate_table(estimate)[1] if row[0] == "RA (°)")[-1].rstrip(".0") in ("359", "−1")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"chirp_mass": (15, 24)}, "edge of the prior in chirp mass, 24 M☉"),
        ({"mass_ratio": (0.2, 0.5)}, "edge of the prior in mass ratio, 0.5"),
        ({"distance_mpc": (3000, 9000)}, "edge of the prior in distance, 3000 Mpc"),
        ({"sky_position_deg": (100, -40)}, "The priors or the fixed direction exclude it"),
        ({"waveform": "taylorf2"}, "taylorf2 waveforms fit badly"),
        ({"detectors": ["v1"]}, "The network SNR is only"),
    ],
)
def test_it_warns(result, changes, words):
    assert words in " ".join(
        run_estimate(result, None, FEW.replace(**changes), candidate=int("detectors" in changes)).warnings
    )


def test_it_says_when_it_has_not_converged(result, monkeypatch):
    monkeypatch.setattr(measuring, "_TRIALS_A_SAMPLE_AND_DIMENSION", 0)
    estimate = run_estimate(result, None, ALIGNED)
    assert not estimate.converged and "has not converged" in estimate.warnings[0]


def test_a_failure_of_lals_fuller_model_leaves_the_aligned_answer(result, monkeypatch):
    def fail(model, sources, frequencies):
        raise cannot_generate(model.name, sources[0][0])

    monkeypatch.setattr(HarmonicModel, "viewed", fail)
    unnamed, named = (run_estimate(result, None, FEW.replace(waveform=name)) for name in (None, "IMRPhenomXAS"))
    assert (unnamed.settings, unnamed.parameters, unnamed.simple) == (named.settings, named.parameters, None)
    assert "as IMRPhenomXPHM failed. LAL cannot generate" in unnamed.warnings[0] and unnamed.notes == ()
    assert "Whether that matters is unknown" in named.warnings[0]


def test_a_rival_that_fails_or_gives_up_costs_only_its_bayes_factor(result, monkeypatch):
    names = {"tides": "IMRPhenomNSBH", "higher_modes": "IMRPhenomD"}  # the first has no such masses
    monkeypatch.setattr(
        measuring, "rivals", lambda asked: {part: asked.replace(waveform=name) for part, name in names.items()}
    )
    monkeypatch.setattr(measuring, "_RIVAL_SAMPLES", 10**6)
    monkeypatch.setattr(measuring, "_TRIALS_A_SAMPLE_AND_DIMENSION", 0)
    estimate = run_estimate(result, None, FEW.replace(mass_ratio=(0.3, 1)))
    assert list(estimate.bayes_factors) == ["noise", "higher_modes"]
    assert "no Bayes factor for tides" in estimate.warnings[-2]
    assert "higher modes may be too high" in estimate.warnings[-1]


def test_progress_holds_while_a_stage_begins_again(result, monkeypatch):
    def set_up_twice(*arguments):
        yield from (0.9, 0.2)
        return (yield from set_up(*arguments))

    monkeypatch.setattr(measuring, "set_up", set_up_twice)
    fractions = [step.fraction for step in stream_estimate(result, None, FEW)]
    assert fractions == sorted(fractions) and len(set(fractions)) > 2


@pytest.mark.parametrize(("grade", "words"), [("glitch", "for a glitch"), ("marginal", "may be noise")])
def test_the_searchs_doubts_are_passed_on(result, grade, words):
    doubted = replace(result, candidates=(replace(result.candidates[0], grade=grade),))
    assert words in run_estimate(doubted, None, FEW).warnings[0]


def test_it_leaves_out_a_vetoed_detector_and_keeps_a_targeted_searchs_direction(result):
    best = result.candidates[0]
    vetoed = replace(best, detectors=best.detectors | {"V1": replace(best.detectors["V1"], vetoed=True)})
    targeted = result.scenario.replace(search={"sky_position_deg": (359, 30)})
    estimate = run_estimate(replace(result, scenario=targeted, candidates=(vetoed,)), None, FEW)
    assert estimate.settings.detectors == ("H1", "L1") and "V1 is left out, as it failed the veto." in estimate.notes
    np.testing.assert_allclose(np.degrees(estimate.samples["ra"]), 359, atol=0.01)


@pytest.mark.parametrize(("lighter", "noted"), [(1.4, True), (5.0, False)])
def test_tides_are_noted_if_the_lighter_body_may_be_a_neutron_star(estimate, lighter, noted):
    samples = estimate.samples | {"mass_2_source": np.full_like(estimate.samples["ra"], lighter)}
    assert ("tides are not modelled" in " ".join(notes_of(replace(estimate, samples=samples)))) == noted


def test_a_glitch_on_the_signal_is_said_to_spoil_the_fit():
    glitch = {"detector": "L1", "time": T + 12.25, "snr": 12, "frequency": 60, "quality": 6}
    spoiled = TWO.replace(glitches=[glitch], search={"gating": False, "veto": "off"})
    estimate = run_estimate(run_search(spoiled), None, FEW.replace(detectors=["H1", "L1"]), time=T + 12.3)
    assert "in L1, on 24 degrees of freedom" in " ".join(estimate.warnings)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("detectors", [["H1", {"name": "H2", "site": "H1"}], PRESETS["Planned: Einstein Telescope"]])
def test_detectors_on_one_site_and_very_loud_signals(detectors):
    loud = scenario(detectors, [MERGER | {"snr": 400}], {"duration": 16}, **BANK)
    estimate = run_estimate(run_search(loud), None, FEW.replace(max_spin=0))
    median, low, high = estimate.parameters["chirp_mass"]
    assert estimate.converged and abs(median - 25) < high - low < 0.1
    assert ["Effective spin χ_eff", "0 (fixed)", "0"] in estimate_table(estimate)[1]
    for group in GROUPS:
        assert Corner.of(estimate, group).chart({}).layers


def test_a_box_in_one_panel_selects_those_samples(estimate):
    corner = Corner.of(estimate, "Distance and inclination")
    selection = corner.selection((0.1, 0.3), (0.2, 0.8))
    dots = {layer.name: layer.columns for layer in corner.chart(selection).layers}
    (x, y), (all_x, all_y) = ((dots[name]["x"], dots[name]["y"]) for name in ("Selected", "samples"))
    inside = (all_x > 0.1) & (all_x < 0.3) & (all_y > 0.2) & (all_y < 0.8)
    assert np.mean(selected(estimate, selection)) == pytest.approx(inside.sum() / np.sum(all_y < 1), abs=0.03)
    assert 0.1 <= x[y < 1].min() < x[y < 1].max() <= 0.3
    assert np.sum(y > 1) == np.sum(y < 1) > 50  # and as many on the sky
    assert corner.selection((1.2, 1.4), (1.2, 1.4)) == {}


def test_the_waveforms_band_holds_the_injected_signal(result, estimate):
    rebuilt = estimate.reconstruction
    quiet = prepare(TWO.replace(data={"noise": False}))[1]
    f = np.fft.rfftfreq(quiet.whitened.shape[1], 1 / quiet.sample_rate)
    fade = np.sin(np.pi / 2 * np.clip(5 - 4 * f / rebuilt.highest_frequency, 0, 1)) ** 2 * (f > 35)
    signal = np.fft.irfft(np.fft.rfft(quiet.whitened) * fade) / np.sqrt(np.mean(fade**2))
    signal = signal[:, np.rint((rebuilt.origin - quiet.epoch + rebuilt.times) * quiet.sample_rate).astype(int)]
    low, middle, high = rebuilt.quantiles
    assert np.mean((low < signal) & (signal < high)) > 0.6
    assert np.linalg.norm(middle - signal) < 0.25 * np.linalg.norm(signal)
    assert np.std(rebuilt.data - signal) == pytest.approx(1, abs=0.2)
    assert [layer.name for layer in waveform_band(rebuilt).layers] == ["Data", "H1, 90 %", "L1, 90 %", "V1, 90 %"]


def command(capsys, tmp_path, *arguments):
    (tmp_path / "two.toml").write_text(to_toml(TWO), encoding="utf-8")
    with pytest.raises(SystemExit) as end:
        cli.main(["estimate", str(tmp_path / "two.toml"), "--estimate-waveform=IMRPhenomXAS", *map(str, arguments)])
    return end.value.code, *capsys.readouterr()


def test_the_command_writes_samples_that_bilby_understands(capsys, tmp_path):
    conversion = pytest.importorskip("bilby.gw.conversion")
    status, out, _ = command(capsys, tmp_path, "--time", T + 6.1, "--json", "--output", tmp_path / "out")
    summary = json.loads(out)
    samples = pd.read_csv(tmp_path / "out" / "samples.csv")
    assert status == 0 and summary["effective_samples"] >= 1000 and summary["estimate_seconds"] > 0
    assert summary == json.loads((tmp_path / "out" / "estimate.json").read_text(encoding="utf-8"))
    assert summary["parameters"]["geocent_time"]["median"] == pytest.approx(T + 6, abs=0.05)
    assert summary["parameters"]["inclination_deg"]["high"] == pytest.approx(
        np.degrees(samples.theta_jn.quantile(0.95))
    )
    assert {path.name for path in (tmp_path / "out").iterdir()} > {"skymap.fits", "report.html"}
    assert set(samples["format"]) == {summary["format"]} == {1}
    masses = conversion.chirp_mass_and_mass_ratio_to_component_masses(samples.chirp_mass, samples.mass_ratio)
    np.testing.assert_allclose(masses, [samples.mass_1, samples.mass_2])
    np.testing.assert_allclose(
        conversion.redshift_to_luminosity_distance(samples.redshift[:20].to_numpy(), "Planck18"),
        samples.luminosity_distance[:20],
        rtol=1e-4,
    )
    np.testing.assert_allclose(samples.mass_1_source * (1 + samples.redshift), samples.mass_1)
    assert command(capsys, tmp_path, "--output", tmp_path / "out")[0] == 2


def test_the_command_prints_errors_priors_and_how_far_the_nearest_candidate_is(capsys, tmp_path):
    status, out, err = command(capsys, tmp_path, "--time", T + 99, "--host", 359, 30, "--use", "H1", "--samples", 100)
    assert status == 0 and "359 (fixed)" in out and "Priors: uniform in both" in out
    assert "L1 is left out" in err and f"the nearest, at GPS {T + 12.3:.2f}, 86.7 s away" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--prior-mass-ratio", 1, 4], "mass_ratio"),
        (["--prior-distance", 500, 100], "reversed"),
        (["--prior-distance", 900_000, 1_000_000], "can be detected"),
        (["--use", "K1"], "K1 is not among the detectors"),
        (["--estimate-waveform", "IMRPhenomHM"], "higher modes"),
        (["--low-spin", "--prior-max-spin", 0.3], "not both"),
        (["--prior-max-lambda", 9000], "max_lambda"),
        (["--threshold", 50], "found nothing"),
        (["--time", "nan"], "number of GPS seconds"),
    ],
)
def test_bad_input_is_named(capsys, tmp_path, arguments, words):
    status, out, err = command(capsys, tmp_path, *arguments)
    assert (status, out) == (2, "") and words in err


def test_a_result_from_files_needs_its_strain(result):
    with pytest.raises(InputError, match="holds no strain"):
        run_estimate(replace(result, strain_files=("H1.hdf5",)))


def test_no_saved_sky_map_is_finer_than_order_11_and_the_reports_say_so(tmp_path):
    loud = run_search(scenario(injections=[CHIRP | {"snr": 85}], data={"duration": 32}))
    save_result(loud, tmp_path / "search")
    save_estimate(run_estimate(loud, None, FEW.replace(waveform=None)), tmp_path / "estimate")
    for folder in (tmp_path / "search", tmp_path / "estimate"):
        assert 4 * 4**11 <= fits.getdata(folder / "skymap.fits")["UNIQ"].max() < 4 * 4**12
        assert "skymap.fits stops at order 11" in (folder / "report.html").read_text(encoding="utf-8")


def test_each_binary_enters_the_sky_map_with_a_weight_of_its_own(estimate):
    extrinsic = estimate.setup.extrinsic
    table = binaries_of(estimate.samples, [0, 1])
    directions = direction_from_sky(estimate.samples["ra"][:5], estimate.samples["dec"][:5], estimate.candidate.time)

    def log_likelihoods(*offsets):
        return extrinsic.over_sky(extrinsic.likelihood.correlate(table), np.array(offsets), directions, 12)[:, 0]

    first = log_likelihoods(0.0, 1e3)
    second = log_likelihoods(1e3, 0.0)
    assert abs(np.median(first - second)) < 20  # both are samples of one posterior
    np.testing.assert_allclose(log_likelihoods(1.0, 3.0), np.logaddexp(first - 1, second - 3), atol=1e-6)
