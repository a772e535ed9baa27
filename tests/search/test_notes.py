"""What a search says of its gates and its stages."""

from types import SimpleNamespace

import numpy as np
import pytest

from explorer import Glitch, run_search
from explorer.scenario import SearchSettings
from explorer.search.notes import gate_notes, shortened_notes
from explorer.search.results import Gate
from tests.oracles import CHIRP, scenario


def test_a_gate_is_placed_by_its_edges_and_the_merger_in_its_own_detector():
    (candidate,) = run_search(scenario(["H1", "L1"])).candidates
    merger = candidate.detectors["L1"].time
    assert abs(merger - candidate.time) > 0.004  # so the narrow gate misses the time at the geocentre

    def said(*spans):
        return gate_notes([Gate("L1", merger + start, merger + end, 50, None, None) for start, end in spans], candidate)

    assert "in L1 covers the merger" in said((-0.003, 0.003))[0]
    assert "in L1 covers the merger" in said((-6, 1))[0]
    assert said((-7, -1.5), (0.25, 0.75), (6, 7), (-9, -8)) == [
        "A gate of 0.50 s in L1 begins 0.25 s after the merger.",
        "A gate of 5.50 s in L1 ends 1.5 s before the merger.",
    ]


def test_a_gated_glitch_on_the_merger_is_said_to_cover_it():
    glitch = Glitch(detector="V1", time=CHIRP["time"], snr=500, frequency=60, quality=6)
    result = run_search(scenario().replace(glitches=[glitch]))
    (note,) = gate_notes(result.gates, result.candidates[0])
    assert "in V1 covers the merger" in note


@pytest.mark.parametrize(
    ("seconds", "words"), [(32, "All templates last"), (55.4, "Some templates, of chirp mass up to 1.324, last")]
)
def test_the_note_on_long_templates_is_true_of_a_narrow_bank(seconds, words):
    bank = SimpleNamespace(chirp_masses=np.array([1.34, 1.324, 1.31]), durations=np.array([55.0, 56.0, 57.0]))
    (note,) = shortened_notes(bank, SearchSettings(), 30, seconds)
    assert note.startswith(words)


@pytest.mark.parametrize(
    ("snr", "settings", "above"),
    [
        (20, {"chirp_mass": (3.5, 40), "f_low": 30}, 1),
        (80, {}, 1),
        (1, {"least_candidates": 3}, 0),
        (20, {"chirp_mass": (8, 8), "exhaustive": True}, 1),
    ],
    ids=["screened", "fitted before the scan", "listed from below the threshold", "exhaustive"],
)
def test_what_is_left_after_each_stage_only_narrows(snr, settings, above):
    result = run_search(scenario(["H1", "L1"], [CHIRP | {"snr": snr}], **settings))
    left = list(result.narrowing.values())
    assert left == sorted(left, reverse=True)
    assert (left[0], left[-1]) == (pytest.approx(result.templates * result.analysed_seconds * 1024, abs=1), above)
    assert ("Pass the low-band screen" in result.narrowing) == result.traces.screened
    if not settings.get("exhaustive"):
        assert result.narrowing["Loud enough in the full band"] < left[0] / 100
