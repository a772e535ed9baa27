"""Every flag reaches the setting that it names."""

import pytest

from explorer import EstimateSettings, InputError, Scenario, to_toml
from explorer.cli import main
from explorer.cli.console import print_table, tell
from explorer.cli.search_inputs import SearchInputs


def test_slides_replace_a_scenarios_wish_for_all_of_them(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(to_toml(Scenario(detectors=["H1", "L1"], search={"all_slides": True})), encoding="utf-8")
    as_stored, with_flag = (SearchInputs([str(path)], slides=slides).load()[0].search for slides in (None, 3))
    assert (as_stored.all_slides, with_flag.all_slides, with_flag.slides) == (True, False, 3)


def test_the_flags_of_an_estimate(monkeypatch):
    given = []

    def stop_before_the_search(settings, _):
        given.append(settings)
        raise InputError("Far enough.")

    monkeypatch.setattr("explorer.studies.measuring.check_settings", stop_before_the_search)
    flags = (
        "--estimate-waveform taylorf2 --use h1 --use V1 --host 10 -20 --prior-chirp-mass 5 9 --samples 200 "
        "--prior-max-spin 0.05 --prior-distance 10 900 --spin-prior uniform --distance-prior euclidean --seed 0 "
        "--prior-mass-ratio 0.3 0.9"
    )
    with pytest.raises(SystemExit):
        main(["estimate", "three-detectors", *flags.split()])
    priors = {"chirp_mass": (5, 9), "mass_ratio": (0.3, 0.9), "max_spin": 0.05, "distance_mpc": (10, 900)}
    priors |= {"spin_prior": "uniform", "distance_prior": "euclidean", "sky_position_deg": (10, -20)}
    assert given == [EstimateSettings(waveform="taylorf2", detectors=["H1", "V1"], samples=200, seed=0, **priors)]


def test_text_from_a_file_cannot_steer_the_terminal(capsys):
    tell(["a\x1b[2Jb"])
    print_table(["Name"], [["é\rb"]])
    assert tuple(capsys.readouterr()) == ("Name\né?b\n", "Note: a?[2Jb\n")
