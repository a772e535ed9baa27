"""The search of long data, on ten minutes of an observing run that are cut into six chunks."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from base64 import b64decode
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from explorer import (
    EstimateSettings,
    InputError,
    Scenario,
    Strain,
    load_result,
    read_strain,
    run_estimate,
    run_search,
    save_result,
    search_size,
    simulate,
    skymap_of,
    stream_search,
    survey_strain,
    to_toml,
)
from explorer.data.json_file import strict_json
from explorer.physics.constants import YEAR
from explorer.search.result_file import summary
from explorer.studies import simulation
from explorer.studies.chunked import checkpoints
from explorer.studies.chunked.chunks import chunks_of
from explorer.studies.chunked.joining import Part, owned_candidates
from explorer.studies.chunked.notes import without_repeats
from explorer.studies.preparing import prepare
from tests.observing_run import QUICK, SHORT_GLITCH, SHORT_LOCKS, SHORT_SEARCH, START, shorten_chunks, write_short_run
from tests.processes import assert_same

SCENARIO = Scenario(detectors=["H1", "L1", "V1"], search=SHORT_SEARCH)


@pytest.fixture(autouse=True)
def _short_chunks(monkeypatch):
    shorten_chunks(monkeypatch.setattr)


@pytest.fixture
def saved(monkeypatch, tmp_path):
    """Lists the checkpoints, which go to a folder of this test's own."""
    monkeypatch.setattr(checkpoints, "cache_dir", tmp_path.joinpath)
    return lambda: sorted(tmp_path.glob("searches/*/*"))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The folder, its signals, and the steps of its search."""
    folder = tmp_path_factory.mktemp("run")
    signals = write_short_run(folder)
    with pytest.MonkeyPatch.context() as patch:
        shorten_chunks(patch.setattr)
        return folder, signals, list(stream_search(SCENARIO, survey_strain(folder), threads=1, live=True))


def outcome(document):
    return json.loads(strict_json(document | {"search_seconds": None}))


def interrupt(scenario, strains, at):
    with closing(stream_search(scenario, strains, threads=1)) as steps:
        next(step for step in steps if step.stage.startswith(at))


def resumes(scenario, strains):
    """Whether the first chunk comes from a checkpoint."""
    with closing(stream_search(scenario, strains, threads=1)) as steps:
        next(step for step in steps if step.stage.startswith("Chunk 1"))
        return next(steps).stage.startswith("Resuming")


@pytest.mark.parametrize(("seconds", "longest"), [(4201, 0.1), (86_400, 64), (604_800, 3), (20_000.5, 1800)])
def test_every_time_has_one_chunk_with_room_for_the_longest_template(monkeypatch, seconds, longest):
    monkeypatch.undo()
    start = START + 0.25
    chunks = chunks_of((start, start + seconds), longest, 0.5)
    edges = [chunk.first for chunk in chunks[1:]]
    for moment in [*edges, *np.random.default_rng(0).uniform(start, start + seconds, 50)]:
        (owner,) = [chunk for chunk in chunks if chunk.owns(moment)]
        assert owner.start <= max(start, moment - longest - 4)
        assert owner.end >= min(start + seconds, moment + longest + 4)
    assert max(chunk.end - chunk.start for chunk in chunks) < max(2300, 7 * longest)


@pytest.mark.parametrize(
    ("before", "after", "kept"),
    [
        ([(100.01, 9)], [(99.99, 8)], [100.01]),  # each puts it in the other's time
        ([(99.99, 8)], [(100.01, 9)], [100.01]),  # each puts it in its own
        ([(100.0, 9)], [(100.0, 9)], [100.0]),
        ([(99.0, 8), (101.0, 9)], [(99.0, 9), (101.01, 8)], [99.0, 101.01]),
    ],
)
def test_an_event_on_a_boundary_is_neither_lost_nor_doubled(before, after, kept):
    def part(chunk, events):
        found = [SimpleNamespace(time=time, ranking=ranking, vetoed=False) for time, ranking in events]
        return Part(chunk, SimpleNamespace(candidates=found))

    parts = list(map(part, chunks_of((0, 200), 1, 0.5), (before, after)))
    shared = SimpleNamespace(settings=SimpleNamespace(cluster_window=0.5))
    assert [found.time for found in owned_candidates(parts, shared)] == kept


@pytest.mark.slow
def test_each_signal_is_found_once_at_its_full_snr(run):
    _, signals, steps = run
    result = steps[-1].result
    assert [found.grade for found in result.candidates] == ["confident"] * len(signals)
    for injected, found in zip(signals, sorted(result.candidates, key=lambda found: found.time), strict=True):
        assert found.time == pytest.approx(injected.time, abs=0.05)
        assert found.snr == pytest.approx(injected.network_snr, abs=2.5)
        assert found.detectors.keys() == injected.snr.keys()
        assert found.false_alarm_source == "measured"
        assert found.false_alarm_rate_per_year == pytest.approx(YEAR / result.background.exposure(found.time))
    for index, found in enumerate(result.candidates):
        assert result.snapshots[index].start == pytest.approx(found.time, abs=0.1)
    assert skymap_of(result, 3).area(0.9) < 5000
    (gate,) = result.gates
    assert gate.detector == SHORT_GLITCH[0]
    assert gate.start < START + SHORT_GLITCH[1] < gate.end


@pytest.mark.slow
def test_a_boundary_costs_no_snr_beside_one_search_of_the_same_data(run):
    folder, signals, steps = run
    around = [strain.cropped(START, START + 125) for strain in read_strain(folder) if strain.detector != "V1"]
    whole = run_search(SCENARIO, around, threads=1).candidates[0]
    (chunked,) = [found for found in steps[-1].result.candidates if abs(found.time - signals[0].time) < 1]
    assert chunked.snr == pytest.approx(whole.snr, rel=0.01)


@pytest.mark.slow
def test_the_result_accounts_for_all_the_time(run, tmp_path):
    folder, _, steps = run
    result = steps[-1].result
    assert np.array(result.searched) - START == pytest.approx(np.array([[0, 295], [410, 600]]), abs=0.3)
    assert result.analysed_seconds == pytest.approx(485, abs=1)
    for name, locks in SHORT_LOCKS.items():
        live = sum(span.end - span.start for span in result.ranges if span.detector == name)
        assert live == pytest.approx(sum(lock.end - lock.start for lock in locks), abs=1)
    first, *_, last = [span.range_mpc for span in result.ranges if span.detector == "H1"]
    assert first / last == pytest.approx(1.6, rel=0.05)  # each chunk has its own spectra

    about_time = [note for note in result.notes if "GPS" in note and "bank's edge" not in note]
    assert len(about_time) == 4
    assert about_time[-1].endswith(f"no detector had usable data for 115 s: GPS {START + 295} to {START + 410}.")
    times = result.traces.times - START
    assert np.isfinite(result.traces.time_bound[(times < 290) | (times > 420)]).all()
    assert np.isnan(result.traces.time_bound[(times > 300) & (times < 400)]).all()

    stored = {strain.detector: strain for strain in survey_strain(folder)}
    assert len(result.fingerprints) == 12
    assert all(mark.found_in(stored[mark.detector]) for mark in result.fingerprints)
    save_result(result, tmp_path)
    assert outcome(summary(load_result(tmp_path))) == outcome(summary(result))
    packets = re.findall(r'data-packet="([^"]+)"', (tmp_path / "report.html").read_text(encoding="utf-8"))
    assert sum(b"Timeline" in b64decode(packet) for packet in packets) == 1


@pytest.mark.slow
def test_an_estimate_reads_only_around_its_candidate(run):
    folder, signals, steps = run
    last_files = sorted(path for path in folder.iterdir() if f"-{START}-" not in path.name)
    estimate = run_estimate(
        steps[-1].result,
        last_files,
        EstimateSettings(waveform="IMRPhenomXAS", samples=100),
        time=signals[-1].time,
        threads=1,
    )
    _, low, high = estimate.parameters["chirp_mass"]
    assert 0.97 * low < signals[-1].chirp_mass < 1.03 * high


@pytest.mark.slow
def test_the_timeline_fills_in_as_the_search_goes_on(run):
    *_, steps = run
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)
    found = {step.timeline.searched_until - START: step.timeline.candidates for step in steps if step.timeline}
    assert list(found) == [0, 100, 200, 300, 400, 500, 600]
    assert [len(found[seconds]) for seconds in (0, 300, 600)] == [0, 3, 4]
    assert {candidate.false_alarm_rate_per_year for candidate in found[600]} == {
        None
    }  # no chunk judges by its own slides


@pytest.mark.slow
def test_the_same_command_resumes_after_a_kill(run, tmp_path):
    folder, _, steps = run
    (tmp_path / "search.toml").write_text(to_toml(SCENARIO), encoding="utf-8")
    shortened = (
        "import runpy, tests.observing_run as run; run.shorten_chunks(); runpy.run_module('explorer', None, '__main__')"
    )
    command = [sys.executable, "-c", shortened, "search", tmp_path / "search.toml", folder, "--json", "--threads", "1"]
    root = Path(__file__).parents[2]
    searches = Path(os.environ["CHIRP_EXPLORER_CACHE"], "searches")
    with subprocess.Popen(command, cwd=root, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Chunk 3 of 6" in line)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    again = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True)
    assert "Resuming" in again.stderr
    assert "Chunk 2 of 6: filtering" not in again.stderr
    assert_same(outcome(json.loads(again.stdout)), outcome(summary(steps[-1].result)))
    assert not list(searches.glob("*/chunk-6.jsonl"))


@pytest.fixture(scope="module")
def quick():
    """Strain in memory, and its uninterrupted result."""
    strains = simulate(QUICK)
    with pytest.MonkeyPatch.context() as patch:
        shorten_chunks(patch.setattr)
        return strains, run_search(QUICK, strains, threads=1)


@pytest.mark.slow
def test_spoilt_checkpoints_are_named_and_not_used(quick, saved):
    strains, expected = quick
    interrupt(QUICK, strains, at="Joining")
    first, second, third = saved()
    third.write_bytes(second.read_bytes())
    second.write_bytes(second.read_bytes().replace(b'"sky_points": ', b'"sky_points": 1'))
    first.write_bytes(first.read_bytes()[:50])
    result = run_search(QUICK, strains, threads=1)
    faults = enumerate(["is damaged", "is damaged", "belongs to another search"], 1)
    said = [f"The checkpoint of chunk {number} {fault}, so that chunk was searched again." for number, fault in faults]
    assert result.notes == (*expected.notes, *said)
    assert result.candidates == expected.candidates
    assert not saved()


@pytest.mark.slow
def test_checkpoints_are_tied_to_the_samples_the_settings_the_code_and_the_format(quick, saved, monkeypatch):
    strains, _ = quick
    interrupt(QUICK, strains, at="Chunk 2")
    assert resumes(QUICK, strains)
    assert resumes(QUICK, [replace(strains[0], notes=("Not read as strain: search.log.",)), strains[1]])
    assert not resumes(QUICK.replace(search={"chi2_bins": 10}), strains)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "code_fingerprint", lambda _: "another release")
        assert not resumes(QUICK, strains)
    changed = strains[0].samples.copy()
    changed[5001] *= 1.001
    assert not resumes(QUICK, [replace(strains[0], samples=changed), strains[1]])
    (path,) = saved()
    path.write_bytes(path.read_bytes().replace(b'"format": 1', b'"format": 2', 1))
    assert not resumes(QUICK, strains)


@pytest.mark.slow
def test_abandoned_checkpoints_go_and_an_unwritable_cache_stops_nothing(saved, tmp_path):
    interrupt(QUICK.replace(seed=1), None, at="Chunk 2")
    (old,) = saved()
    os.utime(old.parent, (0, time.time() - 31 * 86_400))
    interrupt(QUICK, None, at="Chunk 1")
    assert not saved()
    (tmp_path / "searches").rmdir()
    (tmp_path / "searches").touch()
    result = run_search(QUICK, threads=1)
    assert sum("could not have been resumed" in note for note in result.notes) == 1
    (found,) = result.candidates
    assert (found.time, found.snr) == (pytest.approx(START + 200, abs=0.05), pytest.approx(20, abs=2.5))


@pytest.mark.slow
def test_data_that_are_refused_are_noted_and_the_rest_is_searched(quick):
    hanford, livingston = (replace(strain, samples=strain.samples.copy()) for strain in quick[0])
    hanford.samples[512 : 130 * 512] = np.nan  # which leaves one second
    livingston.samples[: 130 * 512] = np.nan
    virgo = Strain("V1", np.full(300 * 512, np.nan), 512, START)
    result = run_search(QUICK, [hanford, livingston, virgo], threads=1)
    assert result.candidates[0].grade == "confident"
    assert any(note.startswith("V1 is left out") for note in result.notes)
    assert any(note.startswith(f"GPS {START} to {START + 100} was not searched") for note in result.notes)
    with pytest.raises(InputError, match="V1 has no data"):
        run_search(QUICK, [virgo])


@pytest.mark.slow
def test_a_cluster_gives_the_same_result(quick):
    distributed = pytest.importorskip("distributed")
    strains, expected = quick
    local = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster:
        assert run_search(QUICK, strains, scheduler=cluster.scheduler_address).candidates == expected.candidates


def test_a_part_of_a_simulation_has_the_noise_and_the_chirps_of_the_whole():
    chirp = {"time": START + 250, "chirp_mass": 3, "snr": 300}
    glitch = {"detector": "L1", "time": START + 230, "snr": 100}
    scenario = QUICK.replace(injections=[chirp], glitches=[glitch], data={"duration": 401})
    whole = simulate(scenario)[1]
    source = simulation.simulated_sources(scenario)[1]
    for start, end in ((0, 50), (200, 260), (380, 500)):
        part = source.cropped(START + start, START + end)
        expected = whole.cropped(START + start, START + end)
        assert (part.start, part.end) == (expected.start, expected.end)
        assert np.std(part.samples - expected.samples) < 1e-3 * np.std(expected.samples)


def test_a_simulation_too_large_for_memory_is_written_as_many_files(monkeypatch, tmp_path):
    whole = simulate(QUICK)[0]
    monkeypatch.setattr(simulation, "MAX_SIMULATED_SAMPLES", 1000)
    monkeypatch.setattr(simulation, "_FILE_SECONDS", 128)
    with pytest.raises(InputError, match="can be searched, or written to files"):
        simulate(QUICK)
    assert len(simulation.write_simulation(QUICK, tmp_path)) == 2 * 3 + 2
    assert np.std(read_strain(tmp_path)[0].samples - whole.samples) < 1e-3 * np.std(whole.samples)


def test_a_week_is_the_limit(monkeypatch):
    monkeypatch.undo()
    day, week = (search_size(QUICK.replace(data={"duration": days * 86_400})) for days in (1, 7))
    assert week.analysed_seconds == pytest.approx(604_800, abs=1)
    assert week.estimated_seconds == pytest.approx(7 * day.estimated_seconds, rel=0.01)
    with pytest.raises(InputError, match=r"604,?800"):
        QUICK.replace(data={"duration": 604_801})
    with pytest.raises(InputError, match="in one piece"):
        prepare(QUICK.replace(data={"duration": 86_400}))
    apart = [Strain(name, np.ones(4096), 512, START + days * 86_400) for name, days in (("H1", 0), ("L1", 8))]
    with pytest.raises(InputError, match="a week"):
        run_search(QUICK, apart)


def test_notes_that_differ_only_in_their_numbers_are_folded():
    notes = [f"{name}: gated at GPS {1000 * n}.5 to {1000 * n}.7." for n in range(1, 300) for name in ("H1", "L1")]
    folded = without_repeats(["Assumed.", *notes, "Assumed.", "A at GPS 1.", "A at GPS 2."])
    assert len(folded) == 5
    assert folded[2].startswith("L1: gated at GPS 1000.5 to 1000.7. The like holds 298 more times, from GPS 2000, ")
    assert folded[3:] == ["A at GPS 1.", "A at GPS 2."]
