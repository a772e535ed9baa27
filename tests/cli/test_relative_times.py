"""Strain whose times count from a zero of its own gives what the same strain gives at GPS times, but for RA."""

import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

from explorer import (
    EstimateSettings,
    check_injections,
    load_result,
    read_injections,
    read_strain,
    run_estimate,
    run_search,
    simulate,
)
from explorer.cli import main
from explorer.data.strain_files.hdf5 import write_strain
from explorer.physics.response import direction_from_sky
from explorer.plots.corner import Axis
from explorer.plots.search import against_time
from explorer.studies.saved_estimate import read_estimate
from explorer.studies.simulation import write_simulation
from tests.oracles import T, scenario

pytestmark = pytest.mark.slow
SHIFT = T + 24
FLAGS = ["--chirp-mass", "15", "25", "--threads", "1"]
SOURCE = {"time": T + 16.3, "chirp_mass": 20, "snr": 25, "ra_deg": 85, "dec_deg": 42}
LABELLED_GPS = re.compile(r"(?<!were )GPS(:| -?\d| time\b| …)")


@pytest.fixture(scope="module")
def strains():
    return simulate(scenario(["H1", "L1", "V1"], injections=[SOURCE], data={"start": T, "duration": 32}))


@pytest.fixture(scope="module")
def folder(strains, tmp_path_factory):
    folder = tmp_path_factory.mktemp("relative")
    for strain in strains:
        write_strain(replace(strain, epoch=strain.epoch - SHIFT), folder / f"{strain.detector}.hdf5")
    return folder


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main([*map(str, arguments)])
    said = "".join(capsys.readouterr())
    assert not end.value.code, said
    return said


def says_that_ra_has_no_meaning(output):
    assert "RA has no meaning" in str(fits.getheader(io.BytesIO((output / "skymap.fits").read_bytes()), 1)["COMMENT"])
    report = re.sub(r"<script>.*?</script>", "", (output / "report.html").read_text(encoding="utf-8"), flags=re.S)
    assert "RA (°, no meaning)" in report and not LABELLED_GPS.search(report)


def test_a_search_finds_the_same_source_over_the_same_place_on_earth(strains, folder, tmp_path, capsys):
    said = run(capsys, "search", folder, *FLAGS, "--output", tmp_path)
    assert "RA then has no meaning" in said and "t = -23" in said and not LABELLED_GPS.search(said)
    says_that_ra_has_no_meaning(tmp_path)
    assert json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["relative_times"] is True

    relative = load_result(tmp_path)
    assert against_time(relative.traces, relative.threshold).limits("x") == pytest.approx((-24, 8), abs=0.5)
    dated = run_search(relative.scenario, strains, threads=1)
    ours, theirs = relative.candidates[0], dated.candidates[0]
    assert (ours.time, ours.snr) == pytest.approx((theirs.time - SHIFT, theirs.snr), abs=1e-4)
    assert ours.time == pytest.approx(-7.7, abs=0.02)
    ours, theirs = (direction_from_sky(*np.radians([c.ra_deg, c.dec_deg]), c.time) for c in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    assert relative.skymap.area(0.9) == pytest.approx(dated.skymap.area(0.9), rel=0.05)
    assert run_search(relative.scenario, read_strain(folder, T), threads=1).candidates == dated.candidates


def test_an_estimate_at_a_negative_time(folder, tmp_path, capsys):
    said = run(capsys, "estimate", folder, *FLAGS, "--time", "-7.7", "--samples", "200", "--output", tmp_path)
    assert "candidate at t = -7.7" in said and "Warning: No candidate" not in said and not LABELLED_GPS.search(said)
    says_that_ra_has_no_meaning(tmp_path)
    assert "ra_has_no_meaning" in (tmp_path / "samples.csv").read_text(encoding="utf-8").partition("\n")[0]
    estimate = read_estimate(tmp_path / "estimate.json", [tmp_path / "samples.csv"])
    assert estimate.parameters["geocent_time"].median == pytest.approx(-7.7, abs=0.02)


def test_a_host_is_doubted_where_its_ra_has_no_meaning(folder):
    result = run_search(scenario(chirp_mass=(19, 21), mismatch=0.1), read_strain(folder), threads=1)
    host = EstimateSettings(sky_position_deg=(result.candidates[0].ra_deg, result.candidates[0].dec_deg), samples=100)
    assert "RA has no meaning" in run_estimate(result, folder, host, threads=1).warnings[0]


def test_injections_are_checked_on_the_same_clock(tmp_path, capsys):
    source = SOURCE | {"time": -7.7}
    write_simulation(scenario(["H1", "L1"], [source], data={"start": -24, "duration": 32}), tmp_path / "made")
    archive = shutil.make_archive(tmp_path / "made", "zip", tmp_path / "made")
    said = run(capsys, "check", archive, "--injections", tmp_path / "made" / "injections.csv")
    assert "-7.700" in said and not LABELLED_GPS.search(said)


def test_an_injection_whose_clock_was_moved_is_not_blamed_on_its_ra(folder, tmp_path):
    write_simulation(scenario(["H1", "L1", "V1"], [SOURCE], data={"start": T, "duration": 32}), tmp_path)
    table = read_injections(tmp_path / "injections.csv")
    (row,) = table.rows
    moved = replace(row, injection=row.injection.replace(time=row.injection.time - SHIFT))
    (verdict,) = check_injections(replace(table, rows=(moved,)), read_strain(folder)).verdicts
    assert "RA has no meaning" in verdict.verdict and "check the sky position" not in verdict.verdict


def test_a_merger_at_time_zero_has_an_axis_in_milliseconds():
    axis = Axis("geocent_time", -0.004, 0.004, relative_times=True)
    assert (axis.title, list(axis.ticks(3).values())) == ("ms after t = 0.00 s", ["−2", "0", "2"])
