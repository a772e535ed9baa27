"""Typed numbers, units, hints and the challenge's score."""

import doctest
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import InputError
from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.dashboard.apps.lessons.marking import Attempts
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.controls import Bound
from explorer.studies.teaching import typed_numbers
from explorer.studies.teaching.challenge import ANSWERS, hide
from explorer.studies.teaching.typed_numbers import read_number, read_quantity
from tests.dashboard.screen import settle, use
from tests.dashboard.typed import FAIR, REFUSED


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,125", 0.125), ("1.198", 1.198), ("−7,5", -7.5), ("1 186 741 857,5", 1186741857.5), (".5", 0.5), ("5.", 5),
        ("1,186,741,857.53", 1186741857.53), ("1.234,5", 1234.5), ("1'000", 1000), ("3×10⁵", 3e5), ("10^-3", 1e-3),
        ("2,5E-2", 0.025), ("1186741857,125", 1186741857.125), ("  ", None),
    ],
)  # fmt: skip
def test_numbers_as_people_type_them(text, value):
    assert read_number(text) == value


@pytest.mark.parametrize(
    "text", ["1,198", "1,2,3", "12 5", "1.2.3", "nan", "inf", "1e999", "5 kg", "--3", "3-4", "1/2"]
)
def test_what_is_no_number_or_could_be_two_is_refused(text):
    with pytest.raises(InputError, match=text):
        read_number(text)


@given(st.floats(-1e15, 1e15), st.text(max_size=12))
def test_any_number_survives_typing_and_any_text_is_read_or_refused(value, text):
    assert read_number(repr(value)) == value
    attempts = Attempts()
    attempts.mark(f"1 {text}", QUANTITIES["baseline"], 3000.0)
    assert attempts.verdict


@pytest.mark.parametrize("text", FAIR)
def test_an_answer_may_be_arithmetic(text):
    assert read_quantity(text, "") == pytest.approx([FAIR[text]])
    assert read_quantity(f"{text} s", "ms") == pytest.approx([1e3 * FAIR[text]])


@pytest.mark.parametrize("text", REFUSED)
def test_arithmetic_that_has_no_value_or_is_too_long_costs_no_try(text):
    attempts = Attempts()
    assert attempts.mark(text, QUANTITIES["delay"], -1.0) is None
    assert "warning" in attempts.verdict and not attempts.hinted


@given(st.text("0123456789.,+-*/^()√π e", max_size=30))
def test_any_arithmetic_is_read_or_refused(text):
    with suppress(InputError):
        assert np.isfinite(read_quantity(text, "s")).all()


def test_the_docstrings_examples():
    assert doctest.testmod(typed_numbers) == (0, 2)


@pytest.mark.parametrize(
    ("name", "truth", "right", "wrong"),
    [
        ("chirp_time", 0.55, ["550 ms", "0,55", "0.55 s", "550ms", "0.5 sec", "550 milliseconds"], ["0.55 ms", "550"]),
        ("baseline", 3002.0, ["3 000 km", "3e6 m", "3,000", "3000 kilometres", "3×10⁶ m", "3000 KM"], ["3000 m", "3"]),
        ("coherent_chance", 0.62, ["62 %", "0.62", "62 percent"], ["62", "0.62 %"]),
        ("volume_lost", 8.7, ["9 %", "9"], ["0.087"]),
        ("mirror_angle", 90.0, ["90°", "1.57 rad", "90 degrees"], ["1.57"]),
        ("candidate_chirp_mass", 31.0, ["31 solar masses", "31 Msun", "6.2e31 kg"], ["31 kg"]),
        ("delay", -2.1, ["−2 ms", "-0.002 s", "-2100 µs"], ["2.1"]),
    ],
)  # fmt: skip
def test_units_are_understood(name, truth, right, wrong):
    for text in right + wrong:
        attempts = Attempts()
        attempts.mark(text, QUANTITIES[name], truth)
        assert ("Right." if text in right else "Not quite.") in attempts.verdict, text
        assert attempts.typed == text


def test_a_hint_comes_before_the_answer_and_a_slip_costs_no_try():
    attempts, quantity = Attempts(), QUANTITIES["chirp_time"]
    attempts.mark("3 <b>km", quantity, 0.55)
    attempts.mark("3 km", quantity, 0.55)
    assert "not in km" in attempts.verdict and not attempts.hinted
    for _ in range(2):
        attempts.mark("2000 ms", quantity, 0.55)
        assert "2 s is too high" in attempts.verdict and attempts.hinted and not attempts.explained
    attempts.mark("1", quantity, 0.55)
    assert "it is 0.55 s" in attempts.verdict and attempts.explained


def test_every_question_has_a_hint():
    steps = [step for name, lesson in shipped_lessons().items() for step in lesson.steps if step.question]
    assert [step.title for step in steps if not step.hint] == []


def test_a_verdict_goes_when_its_settings_do():
    store = LessonStore(shipped_lessons())
    store.go("1-chirp", 0)
    assert "Right" in use(store, "lesson.typed", "550 ms").verdict
    assert use(store, "source.mass", 20).verdict == ""


@pytest.mark.slow
def test_a_verdict_on_a_posterior_goes_when_its_detectors_change():
    store = LessonStore(shipped_lessons())
    store.go("8b-measuring", 2)
    assert "With these settings it is" in use(settle(store), "lesson.typed", f"{store.truth()} %").verdict
    assert use(store, "estimate.detectors", ["H1", "L1"]).verdict == ""


def test_an_answer_that_crosses_with_next_is_dropped():
    store = LessonStore(shipped_lessons())
    store.go("2-deaf", 2)
    button = Bound(store, "lesson.choice2")
    store.move(1)  # to a question that has no choices
    button.widget.clicks += 1
    assert (store.message, store.attempts) == ("", Attempts())


def test_the_challenge_scores_each_first_answer_by_its_level():
    store = LessonStore(shipped_lessons())
    store.go("9-challenge", 0)
    for level, right, score in ((1, True, 1), (3, True, 4), (2, False, 4), (2, True, 4), (3, True, 4)):
        use(store, "challenge.level", level)
        use(store, f"lesson.choice{(ANSWERS.index(store.hidden.answer) + (not right)) % 3}")
        assert store.score == score
    assert store.data_label()[0] == "simulated"


def test_the_first_levels_seeds_hide_what_they_did_in_the_first_release():
    base = shipped_lessons()["9-challenge"].scenario
    assert [hide(base, seed).truth for seed in range(1, 7)] == [
        "a chirp of 22.0 M☉ and network SNR 12.3, 21.0 s into the data",
        "only Gaussian noise",
        "a chirp of 24.7 M☉ and network SNR 13.3, 17.7 s into the data",
        "only Gaussian noise",
        "a glitch at 101 Hz in V1, 18.7 s into the data",
        "a glitch at 90 Hz in H1, 21.3 s into the data",
    ]
