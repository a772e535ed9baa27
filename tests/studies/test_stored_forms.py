"""What each release stored opens, whole. The files in tests/fixtures are never rewritten."""

import json
import shutil
import tomllib
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from explorer import (
    EstimateSettings,
    InputError,
    load_campaign,
    load_result,
    load_scenario,
    open_event,
    read_injections,
    read_strain,
    run_campaign,
    run_search,
    save_result,
    skymap_of,
)
from explorer.dashboard.apps.lessons.files import read_lesson
from explorer.dashboard.state.view import View
from explorer.data import link
from explorer.search.result_file import result_json
from explorer.studies.bilby_file import bilby_json
from explorer.studies.campaign.folder import trial_line
from explorer.studies.saved_estimate import read_estimate
from tests.oracles import T, scenario

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
RELEASE_2 = FORMAT_1.with_name("release-0.2.0")
"""Written by tests/release/stored_forms.py."""


def test_scenario_link_and_lesson():
    stored = load_scenario(FORMAT_1 / "scenario.toml")
    assert (stored.seed, stored.injections[0].snr, stored.glitches[0].detector, stored.search.slides) == (
        3,
        20,
        "L1",
        2,
    )
    assert (stored.detectors[2].noise.asd[0], stored.detectors[2].latitude_deg) == (3e-23, -30)
    linked, view = link.unpack((FORMAT_1 / "link.txt").read_text(encoding="utf-8"))
    View().restore(view)
    assert (linked, view["page"], view["layer"]) == (stored, "Sky", "horizon")
    assert read_lesson(FORMAT_1 / "lesson.toml").steps[0].answer == "delay"


def test_result():
    result = load_result(FORMAT_1)
    document = json.loads((FORMAT_1 / "result.json").read_text(encoding="utf-8"))
    assert result.scenario == load_scenario(FORMAT_1 / "scenario.toml")
    assert result.candidates[0].detectors["H1"].chi2 == document["candidates"][0]["detectors"]["H1"]["chi2"]
    assert (result.gates[0].detector, result.background.slides) == ("L1", 2)
    assert result.skymap.area(0.9) == pytest.approx(document["localisation"]["area_90_deg2"])
    assert skymap_of(result).area(0.9) == pytest.approx(result.skymap.area(0.9), rel=0.1)
    assert np.nanmax(result.traces.trigger_snr) == pytest.approx(result.candidates[0].snr, rel=0.1)


def holds(whole, part):
    """Whether a JSON document has every value of another. It may have further keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == (pytest.approx(part, rel=1e-13) if isinstance(part, float) else part)


def test_the_second_releases_scenario_and_link():
    stored = load_scenario(RELEASE_2 / "scenario.toml")
    assert holds(stored.to_dict(), tomllib.loads((RELEASE_2 / "scenario.toml").read_text(encoding="utf-8")))
    linked, fields = link.unpack((RELEASE_2 / "link.txt").read_text(encoding="utf-8"))
    view = View()
    view.restore(fields)
    assert (linked, view.changed(), view.page, view.left_out) == (stored, fields, "Estimate", ["V1"])


def test_the_second_releases_zipped_result(tmp_path):
    with zipfile.ZipFile(RELEASE_2 / "result.zip") as archive:
        stored = json.loads(Path(archive.extract("result.json", tmp_path)).read_bytes())
    rewritten = json.loads(result_json(load_result(tmp_path)))
    assert [key for key in stored if not holds(rewritten[key], stored[key])] == ["version"]


def test_the_second_releases_estimate_names_settings_that_still_mean_the_same():
    stored = json.loads((RELEASE_2 / "estimate" / "estimate.json").read_bytes())
    assert holds(EstimateSettings.from_dict(stored["settings"]).to_dict(), stored["settings"])


def test_the_second_releases_estimate_is_written_for_bilby_with_what_it_lacks():
    folder = RELEASE_2 / "estimate"
    document = json.loads(bilby_json(read_estimate(folder / "estimate.json", [folder / "samples.csv"])))
    assert len(document["posterior"]["content"]["ra"]) == 797 and "log_bayes_factor" not in document
    assert "neither its band nor its spectra" in document["meta_data"]["chirp_explorer"]["differences"][0]


def test_the_second_releases_open_data_need_no_download(tmp_path, monkeypatch):
    shutil.copytree(RELEASE_2 / "open-data", tmp_path / "open-data")
    monkeypatch.setenv("CHIRP_EXPLORER_CACHE", str(tmp_path))
    settings, (strain,) = open_event("GW240101", download=False)
    chirp_mass = 400**0.6 / 50**0.2
    assert (settings.search.chirp_mass[0], settings.search.max_mass_ratio) == pytest.approx((0.75 * chirp_mass, 6))
    assert (strain.start, "no strain file for L1" in strain.notes[0]) == (T, True)
    np.testing.assert_allclose(1e21 * strain.samples, 1 + np.arange(32 * 128) % 128, rtol=1e-6)


def test_the_second_releases_trials():
    lines = (RELEASE_2 / "campaign" / "trials.jsonl").read_text(encoding="utf-8").splitlines()
    stored = sorted(map(json.loads, lines), key=lambda trial: trial["index"])
    assert holds([json.loads(trial_line(trial)) for trial in load_campaign(RELEASE_2 / "campaign").trials], stored)


@pytest.mark.slow
@pytest.mark.parametrize("folder", [FORMAT_1, RELEASE_2 / "campaign"], ids=["0.1.0", "0.2.0"])
def test_campaign_resumes(tmp_path, folder):
    stored = load_campaign(folder)
    for name in ("campaign.json", "trials.jsonl"):
        shutil.copy(folder / name, tmp_path)
    *_, resumed = run_campaign(stored.scenario, 4, tmp_path)
    assert (len(stored.trials), resumed.trials[:3], resumed.trials[3].index) == (3, stored.trials, 3)


def test_simulated_files():
    (strain,) = read_strain([FORMAT_1 / "strain.hdf5"])
    assert (strain.detector, strain.start, strain.duration, 1e21 * strain.samples[5]) == (
        "H1",
        T + 0.5,
        1,
        pytest.approx(6),
    )
    assert read_injections(FORMAT_1 / "injections.csv").rows[0].injection.polarization_deg == pytest.approx(20)


@pytest.mark.parametrize(
    ("name", "old", "read"),
    [
        ("scenario.toml", "format = 1", load_scenario),
        ("lesson.toml", "format = 1", read_lesson),
        ("result.json", '"format": 1', load_result),
        ("campaign.json", '"format": 1', lambda path: load_campaign(path.parent)),
        ("injections.csv", "format 1", read_injections),
        ("strain.hdf5", None, lambda path: read_strain([path])),
    ],
)
def test_a_newer_format_asks_for_an_upgrade(tmp_path, name, old, read):
    path = Path(shutil.copyfile(FORMAT_1 / name, tmp_path / name))
    if old:
        path.write_text(path.read_text(encoding="utf-8").replace(old, f"{old}99", 1), encoding="utf-8")
    else:
        with h5py.File(path, "r+") as file:
            file.attrs["chirp_explorer_format"] = 199
    with pytest.raises(InputError, match=r"format 199.*Upgrade"):
        read(path)


@pytest.mark.slow
def test_a_saved_result_reopens_bit_for_bit_and_its_report_escapes_names(tmp_path):
    result = run_search(scenario().replace(title="<img src=x></script>"))
    save_result(result, tmp_path)
    reopened = load_result(tmp_path)
    assert (reopened.scenario, reopened.candidates) == (result.scenario, result.candidates)
    np.testing.assert_array_equal(reopened.skymap.density, result.skymap.density)
    np.testing.assert_array_equal(reopened.traces.time_bound, result.traces.time_bound)
    assert "<img src=x>" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    (tmp_path / "result.json").write_text((tmp_path / "result.json").read_text(encoding="utf-8")[:5000])
    with pytest.raises(InputError, match="truncated"):
        load_result(tmp_path)
