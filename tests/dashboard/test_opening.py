"""Dropped files: each goes where it belongs, a second event replaces the first, and a result knows its strain."""

import ast
import gzip
import json
import re
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import explorer
from explorer import InputError, read_strain, simulate, to_toml
from explorer.dashboard.apps.check.app import CheckStore
from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.controls.files import zipped
from explorer.dashboard.state import reading
from explorer.dashboard.state.opening import ForAnotherApp, open_files
from explorer.dashboard.state.recognising import FileKind, recognise
from explorer.dashboard.state.remedies import for_page
from explorer.dashboard.state.store import Store
from explorer.data.fingerprint import Fingerprint
from explorer.data.injection_table import injections_csv
from explorer.data.strain_files.hdf5 import write_strain
from explorer.resources import asset
from explorer.search.result_file import result_json
from tests.dashboard.screen import drawn, outdated, plotted, use
from tests.oracles import CHIRP, T, scenario

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
FIRST = scenario(["H1", "L1"], [CHIRP | {"chirp_mass": 22}], chirp_mass=(18, 26), mismatch=0.1)


def written(folder, strains):
    """Under the same names for every event."""
    folder.mkdir()
    for strain in strains:
        write_strain(strain, folder / f"{strain.detector}.hdf5")
    return sorted(folder.iterdir())


def finish(store):
    while store.job:
        time.sleep(0.01)
        store.poll()
    return store


def drop(store, *paths):
    with store.acting():
        open_files(store, paths)
    return finish(store)


def spans(store):
    return {strain.detector: (strain.start - T, strain.duration) for strain in store.strains}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    later = scenario(injections=(), data={"start": T + 5000})
    return {
        "first": written(folder / "first", simulate(FIRST)),
        "reseeded": written(folder / "reseeded", simulate(FIRST.replace(seed=5))),
        "later": written(folder / "later", simulate(later)),
    }


@pytest.fixture(scope="module")
def measured(files):
    store = use(use(drop(Store(FIRST), *files["first"]), "search.run"), "estimate.samples", 300)
    return use(store, "answer.measure")


@pytest.fixture
def saved(measured, tmp_path):
    (tmp_path / "result.zip").write_bytes(CONTROLS["files.result"].get(measured))
    return tmp_path / "result.zip"


def test_files_are_told_apart_by_content_alone(shared_data, tmp_path):
    kinds = {
        STORED / "strain.hdf5": FileKind.STRAIN,
        STORED / "scenario.toml": FileKind.SCENARIO,
        STORED / "lesson.toml": FileKind.LESSON,
        STORED / "result.json": FileKind.RESULT,
        STORED / "injections.csv": FileKind.TABLE,
        STORED / "campaign.json": FileKind.OTHER,
        asset("noise", "kagra-o4.txt"): FileKind.NOISE,
        **dict.fromkeys((shared_data / "formats").iterdir(), FileKind.STRAIN),
        **dict.fromkeys((shared_data / "noise").iterdir(), FileKind.NOISE),
    }
    for path, kind in kinds.items():
        (tmp_path / "download").write_bytes(path.read_bytes())
        assert recognise(tmp_path / "download") is kind, path.name


def test_what_belongs_elsewhere_says_where_and_a_bad_file_loses_nothing(files, tmp_path):
    store = drop(Store(FIRST), *files["first"])
    assert "is an injection table, which opens in the Injection check" in drop(store, STORED / "injections.csv").message
    assert "is a lesson" in drop(store, STORED / "lesson.toml").message
    (tmp_path / "H1.hdf5").write_bytes(files["later"][0].read_bytes()[:9000])
    assert "truncated" in drop(store, tmp_path / "H1.hdf5").message
    assert (
        "drop one event at a time"
        in drop(
            store, files["first"][0], *written(tmp_path / "far", [replace(store.strains[0], epoch=T + 10**6)])
        ).message
    )
    assert spans(store) == {"H1": (0, 32), "L1": (0, 32)}
    assert "in the Workbench" in drop(CheckStore(FIRST), STORED / "result.json").message


def test_a_drop_names_the_app_that_would_open_it(files):
    def referred(store, *paths):
        with pytest.raises(ForAnotherApp) as referral:
            open_files(store, paths)
        return referral.value.app.route

    lessons = LessonStore(shipped_lessons())
    lessons.go(next(iter(lessons.lessons)), 0)
    assert referred(Store(FIRST), STORED / "lesson.toml") == "lessons"
    assert referred(lessons, *files["first"]) == "workbench"
    assert referred(lessons, *files["first"], STORED / "injections.csv") == "check"
    store = Store(FIRST)
    assert open_files(store, [*files["first"], STORED / "injections.csv"]).route == "check"
    assert len(finish(store).strains) == 2
    assert drop(lessons, STORED / "lesson.toml").name_of_lesson == "own-lesson"
    assert "own-lesson" not in shipped_lessons()


def test_detectors_of_two_events_do_not_replace_what_is_open(files):
    store = drop(Store(FIRST), *files["first"])
    assert "no time in common" in drop(store, files["first"][0], files["later"][1], files["later"][2]).message
    assert spans(store) == {"H1": (0, 32), "L1": (0, 32)}


def test_a_running_search_outlasts_a_bad_file_and_its_own_files_but_not_new_strain(files, tmp_path):
    def read(*paths):
        open_files(store, paths)
        while store.running("reading"):
            time.sleep(0.01)
            store.poll()

    store = drop(Store(FIRST), *files["first"])
    ended = threading.Event()
    store.start("search", lambda _: ended.wait(60), lambda _: None)
    job = store.job
    (tmp_path / "H1.hdf5").touch()
    try:
        for paths in ([tmp_path / "H1.hdf5"], files["first"]):
            read(*paths)
            assert store.job is job and not job.cancel.is_set()
        read(*files["later"])
        assert store.job is None and job.cancel.is_set()
    finally:
        ended.set()


def test_a_result_finds_its_strain_in_another_format_and_within_a_longer_file(shared_data):
    def hanford(paths):
        return next(strain for strain in read_strain(paths) if strain.detector == "H1")

    strain = hanford(shared_data / "GW150914")
    fingerprint = Fingerprint.of(strain.cropped(strain.start + 3, strain.end - 5))
    assert fingerprint.found_in(hanford(list((shared_data / "formats").glob("H-H1*1126259446*.gwf")))).duration == 24
    assert fingerprint.found_in(replace(strain, samples=np.roll(strain.samples, 1))) is None


def test_a_noise_curve_goes_to_the_detector_that_it_is_named_after(tmp_path):
    np.savetxt(tmp_path / "L1.txt", [[10, 3e-23], [2000, 3e-23]])
    hanford, livingston = drop(Store(FIRST), tmp_path / "L1.txt").scenario.detectors
    assert (hanford, livingston.noise.asd[0]) == (FIRST.detectors[0], 3e-23)


def test_a_second_event_replaces_the_first_and_dims_its_result_meanwhile(files):
    store = drop(Store(FIRST), *files["later"])
    assert len(store.strains) == 3
    use(drop(store, *files["first"]), "search.run")
    assert spans(store) == {"H1": (0, 32), "L1": (0, 32)}  # and V1 is gone
    result = store.result
    assert drop(store, *files["first"]).result is result

    open_files(store, files["later"][2:])
    assert "files that are being opened" in outdated(store, "candidates")
    assert "Reading your files" in drawn(store, "answer")
    assert (spans(finish(store)), store.result) == ({"V1": (5000, 32)}, None)


def test_other_values_for_several_detectors_leave_none_of_the_old_strain(files):
    store = drop(Store(FIRST), *files["first"])
    store.strains = (*store.strains, replace(store.strains[0], detector="V1"))
    assert list(spans(drop(store, *files["reseeded"]))) == ["H1", "L1"]


def test_more_files_of_one_event_add_to_it(files, tmp_path):
    hanford, livingston = simulate(FIRST)
    store = Store(FIRST)
    parts = (hanford.cropped(T + 16, T + 32), livingston, hanford.cropped(T, T + 20))
    for number, part in enumerate(parts):  # each comes before the last has been read
        open_files(store, written(tmp_path / str(number), [part]))
    assert spans(finish(store)) == {"H1": (0, 32), "L1": (0, 32)}
    np.testing.assert_array_equal(store.strains[0].samples, hanford.samples)
    assert "The new L1 strain differs" in drop(store, files["reseeded"][1]).receipt[0]
    assert np.array_equal(store.strains[0].samples, hanford.samples)
    assert not np.array_equal(store.strains[1].samples, livingston.samples)


def test_strain_is_searched_at_once_unless_the_settings_are_the_visitors(files, monkeypatch):
    monkeypatch.setattr(reading, "scenario_for", lambda strains, _: FIRST)  # a small bank
    assert drop(Store(FIRST), *files["first"]).result is None
    store = Store(FIRST)
    store.unchosen_searches.add(FIRST.search)
    assert drop(store, *files["first"]).candidate.time == pytest.approx(CHIRP["time"], abs=0.05)
    assert store.view.page == "Answer"
    monkeypatch.setattr(reading, "LONGEST_UNASKED_SECONDS", 0.0)
    assert drop(store, *files["reseeded"]).result is None and "has not begun" in store.receipt[-1]


def test_a_file_that_lacks_a_detail_is_asked_about(shared_cases):
    store = drop(Store(FIRST), next(shared_cases.rglob("three-strain-channels.gwf")))
    assert "Choose one from the list" in CONTROLS["files.question"].get(store)
    *_, channel = CONTROLS["files.channel"].choices(store)
    assert len(use(store, "files.channel", channel).strains) == 1


@pytest.mark.slow
def test_a_reopened_result_keeps_its_posterior_and_takes_only_its_own_strain(files, measured, saved):
    store = drop(Store(scenario()), saved)
    assert drawn(store, "answer") == drawn(measured, "answer") and "Measured: medians" in drawn(store, "answer")
    for figure, layer in (
        ("corner", "The paper's metric, 90 %"),
        ("waveform-band", "H1, 90 %"),
        ("answer-sky", "90 %"),
    ):
        np.testing.assert_array_equal(plotted(store, figure, layer), plotted(measured, figure, layer))
    assert store.data_label()[0] == "missing"
    with pytest.raises(InputError, match=r"strain that is not open: H1\.hdf5"):
        store.inspection()

    result = store.result
    assert "H1.hdf5 is not the strain that this result searched: it holds GPS" in drop(store, files["later"][0]).message
    assert "the same times, but other values" in drop(store, *files["reseeded"]).message
    assert "It still needs L1" in drop(store, files["first"][0]).receipt[0]
    drop(store, files["first"][1])
    assert (store.result, store.message, store.lacks_strain) == (result, "", False)
    assert store.estimation.of(store.candidate) and not outdated(store, "whitened")
    np.testing.assert_array_equal(plotted(store, "whitened", "H1"), plotted(measured, "whitened", "H1"))

    assert not drop(store, saved).lacks_strain  # here its strain is open already
    other = drop(drop(Store(scenario()), saved), *files["later"])
    other.message = ""
    other.unchosen_searches.clear()
    assert (use(other, "files.instead").result, len(other.strains)) == (None, 3)


@pytest.mark.slow
def test_a_result_without_fingerprints_is_matched_by_its_times_and_says_so(files, measured, tmp_path):
    document = json.loads(result_json(measured.result))
    del document["fingerprints"]
    (tmp_path / "old.json").write_text(json.dumps(document))
    store = drop(Store(scenario()), tmp_path / "old.json")
    assert "is not the strain" in drop(store, *files["later"]).message
    assert "by their detectors and GPS times alone" in drawn(drop(store, *files["first"]), "answer-notes")
    assert store.candidate == measured.candidate and not store.lacks_strain


@pytest.mark.slow
def test_an_estimates_own_files_open_alone_or_on_their_result(measured, tmp_path):
    (tmp_path / "estimate.zip").write_bytes(CONTROLS["estimate.save"].get(measured))
    alone = drop(Store(scenario()), tmp_path / "estimate.zip")
    assert drawn(alone, "estimate-table") == drawn(measured, "estimate-table")
    assert alone.data_label()[0] == "missing" and plotted(alone, "corner", "samples").size > 1000
    (tmp_path / "result.zip").write_bytes(zipped({"result.json": result_json(measured.result).encode()}))
    assert "Measured: medians" in drawn(drop(alone, tmp_path / "result.zip", tmp_path / "estimate.zip"), "answer")
    assert "from another search" in drop(drop(alone, STORED / "result.json"), tmp_path / "estimate.zip").message


def test_the_check_drops_its_example_and_names_the_pages_remedy(tmp_path):
    silent = FIRST.replace(data={"noise": False}, injections=[CHIRP | {"snr": None, "distance_mpc": 500}])
    paths = written(tmp_path / "strain", simulate(silent))
    (tmp_path / "table.csv").write_text(injections_csv(silent.injections, 35))
    (tmp_path / "scenario.toml").write_text(to_toml(silent))
    store = CheckStore(FIRST)
    assert store.shows_example
    drop(store, *paths, tmp_path / "table.csv", tmp_path / "scenario.toml")
    assert "Press Check" in drawn(store, "check-summary") and drawn(store, "verdicts") == "Not checked yet."
    store.check()
    assert "Choose H1's noise curve in the settings" in finish(store).message and "--" not in store.message


def _messages(tree):
    """Every string of a module but its docstrings, with "X" for each value that is put into it."""
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    skipped |= {id(part) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.value


def test_no_message_of_the_core_names_a_flag_on_a_page():
    # Only the command's own arguments can bring these about.
    never_on_a_page = ("--scheduler needs", "pass --overwrite", "--channel X names no channel")
    flag = re.compile(r"(?<![\w(-])--[a-z]|\(--[a-z]+[ -]\w+ ")
    root = Path(explorer.__file__).parent
    packages = ("physics", "scenario", "data", "search", "inference", "studies", "checking", "plots/wording")
    paths = [path for package in packages for path in (root / package).rglob("*.py")]
    messages = [text for path in paths for text in _messages(ast.parse(path.read_text(encoding="utf-8")))]
    flagged = [text for text in messages if flag.search(text) and not any(part in text for part in never_on_a_page)]
    assert len(flagged) >= 8
    assert [text for text in map(for_page, flagged) if flag.search(text)] == []


def test_a_drop_may_be_packed_and_brings_its_neighbours(files, tmp_path):
    members = {f"{path.name}.gz": gzip.compress(path.read_bytes(), 1) for path in files["first"]}
    (tmp_path / "data.zip").write_bytes(zipped(members | {"H1.hdf5.md5": b"d41d8cd9  H1.hdf5"}))
    (tmp_path / "L1.hdf5_Zone.Identifier").write_bytes(b"[ZoneTransfer]\r\nZoneId=3\r\n")
    (tmp_path / "_H1.hdf5").write_bytes(b"\x00\x05\x16\x07 Mac OS X")
    store = drop(Store(FIRST), *tmp_path.iterdir())
    assert (store.message, spans(store)) == ("", dict.fromkeys(["H1", "L1"], (0, FIRST.data.duration)))


def test_a_dropped_cache_never_leads_to_the_servers_disk(files, tmp_path):
    (tmp_path / "a.lcf").write_text("".join(f"- - - - {path}\n" for path in files["first"]), encoding="utf-8")
    store = drop(Store(FIRST), tmp_path / "a.lcf")
    assert "reads only the files that are dropped" in store.message and not store.strains
    with store.acting():
        open_files(store, [tmp_path / "a.lcf"], FileKind.STRAIN)
    assert "only lists files" in finish(store).message and not store.strains
