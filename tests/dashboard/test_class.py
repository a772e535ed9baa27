"""Predictions, and what a room keeps, shares and withholds."""

import csv
import io
import json
import os
import threading
from pathlib import Path

import pytest

from explorer import Cancelled, InputError
from explorer.dashboard.apps.lessons import lecturer, room, wording  # noqa: F401  # registers the lecturer's figures
from explorer.dashboard.apps.lessons.answers import Answer, read_answers
from explorer.dashboard.apps.lessons.class_book import ClassBook
from explorer.dashboard.apps.lessons.files import read_lesson, shipped_lessons
from explorer.dashboard.apps.lessons.lecturer.state import LecturerStore
from explorer.dashboard.apps.lessons.room import Room
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.apps.lessons.student import StudentStore
from explorer.dashboard.controls import CONTROLS, Buttons
from explorer.dashboard.state.opening import open_files
from explorer.dashboard.state.shared_jobs import SharedJobs
from explorer.plots import tally
from tests.dashboard.screen import drawn, plotted, settle, use, waited

STORED = Path(__file__).parents[1] / "fixtures" / "answers-1"


@pytest.fixture
def lecture(tmp_path, monkeypatch):
    """A lecturer who leads two students, and a function that brings them the news."""
    monkeypatch.setattr(room, "_STEADY_SECONDS", 0.0)
    shared = Room(tmp_path, b"secret")
    leader = LecturerStore(shipped_lessons(), shared)
    students = [StudentStore(shipped_lessons(), shared) for _ in range(2)]
    for store in (leader, *students):
        store.go("4-coherent", 3)

    def spread():
        leader.patiently(lambda: room._figures(leader))
        shared.tend()
        for student in students:
            student.catch_up()

    use(leader, "class.follow", True)
    return leader, students, spread


def reply(store):
    return "".join(wording.question_and_reply(store))


def own_lesson(tmp_path, step):
    text = f"title = 't'\nscenario.detectors = ['H1', 'L1']\n[[steps]]\ntitle = 't'\ntext = 't'\n{step}"
    (tmp_path / "own.toml").write_text(text, encoding="utf-8")
    return read_lesson(tmp_path / "own.toml")


def test_every_choice_is_explained_and_the_right_ones_are_spread():
    predictions = [step.predict for lesson in shipped_lessons().values() for step in lesson.steps if step.predict]
    assert all(choice.why for prediction in predictions for choice in prediction.choices)
    assert all(prediction.choices or prediction.explanation for prediction in predictions)
    assert (
        len({[c.right for c in prediction.choices].index(True) for prediction in predictions if prediction.choices}) > 2
    )


@pytest.mark.parametrize(
    ("predict", "cause"),
    [
        ("", "exactly one of choices, answer and tap"),
        ("answer = 'delay'\ntap = {figure = 'rings', layer = 'Source'}", "exactly one of"),
        ("choices = [{text = 'a'}, {text = 'b'}]", "right = true to exactly one"),
        ("choices = [{text = 'a', right = true}, {text = 'a'}]", "the same text"),
        ("answer = 'dela'", "unknown answer 'dela'"),
        ("plots = ['sky']\ntap = {figure = 'rings', layer = 'Source'}", "plots must hold the figure 'rings'"),
        ("answer = 'delay'\nplots = ['class.ballot']", "unknown figure 'class.ballot'"),
        ("answer = 'delay'\nthen = {'class.follow' = true}", "unknown control 'class.follow'"),
    ],
)
def test_a_prediction_with_a_mistake_names_it_and_none_reaches_the_lecturers_own(tmp_path, predict, cause):
    with pytest.raises(InputError, match=f"own.toml: steps 1.predict: .*{cause}"):
        own_lesson(tmp_path, f"plots = ['rings']\n[steps.predict]\nquestion = 'q'\n{predict}")


def test_a_tap_on_a_plot_is_marked_against_the_peak_that_was_hidden(tmp_path):
    tap = "tap = {figure = 'densities', layer = 'p₀, noise', at = 'highest'}"
    lesson = own_lesson(tmp_path, f"plots = ['densities']\n[steps.predict]\nquestion = 'q'\n{tap}")
    for x, verdict in ((3**0.5, "Right."), (4.0, "Not quite.")):
        store = LessonStore({"own": lesson})
        store.go("own", 0)
        asked = store.figure("densities")
        assert "p₀, noise" not in [layer.name for layer in waited(lambda: asked.draw(store)).layers]  # noqa: B023
        with pytest.raises(InputError, match="Tap the picture first"):
            use(store, "lesson.send")
        asked.tap(store, x, plotted(store, "densities", "p₀, noise").max())
        waited(use(store, "lesson.send").solution)
        assert verdict in reply(store) and store.own_answers()[0].right == (verdict == "Right.")


def test_a_number_is_marked_for_the_settings_that_were_asked_about_whatever_the_student_does_next():
    store = LessonStore(shipped_lessons())
    store.go("1-chirp", 2)
    with pytest.raises(InputError, match="not a number"):
        use(store, "lesson.typed", "high")
    assert store.plots == ("whitened",) and not CONTROLS["lesson.workbench"].shown(store)
    use(use(store, "lesson.typed", "√144"), "source.loudness", 50)
    assert waited(store.solution).number < 14 and "Right." in reply(store)
    store.go("1-chirp", 2)
    assert not store.predicting and [answer.value for answer in store.own_answers()] == [12]


def test_a_press_that_crosses_with_the_next_question_is_dropped():
    store = LessonStore(shipped_lessons())
    store.go("4-coherent", 0)
    buttons = Buttons(store)
    for _ in range(2):
        buttons.offer(["lesson.choice0"])
    buttons.widget.act = {"name": "lesson.choice0", "number": 1}
    buttons.widget.act = {"name": "lesson.skip", "number": 2}
    assert store.predicting
    buttons.widget.act = {"name": "lesson.choice0", "number": 2}
    assert not store.predicting


def test_a_follower_gets_the_lecturers_own_pictures_until_they_change_something(lecture):
    leader, (first, second), spread = lecture
    use(leader, "source.ra", 200)
    spread()
    assert first.source.ra_deg == 200 and first.figure("roc").draw(first) is second.figure("roc").draw(second)
    use(first, "source.ra", 100)
    assert first.figure("shares").draw(first).summary != second.figure("shares").draw(second).summary
    assert leader.source.ra_deg == second.source.ra_deg == 200
    with pytest.raises(InputError, match="following the lecturer"):
        first.move(1)
    leader.room.leader_seen -= 60 * room.ABSENT_MINUTES + 1
    spread()
    first.move(1)
    assert (first.name_of_lesson, second.name_of_lesson) == ("5-metric", "4-coherent")


def test_a_held_answer_shows_no_mark_and_a_vote_after_the_reveal_says_so(lecture):
    leader, (student, _), spread = lecture
    leader.go("4-coherent", 0)
    spread()
    use(student, "lesson.choice0")
    assert not CONTROLS["lesson.choice1"].shown(student) and not CONTROLS["lesson.skip"].shown(student)
    assert "Not quite" not in reply(student) and json.loads(student.saved_answers())["answers"] == []
    use(leader, "class.reveal")
    spread()
    assert "the noises add too" in reply(student)
    use(leader, "class.again")
    spread()
    assert student.predicting and "Second vote" in reply(student)
    use(student, "lesson.choice1")
    assert "1 of these came from students who had seen the answer" in drawn(leader, "class.caveats")
    assert drawn(use(leader, "class.reveal"), "class.ballot").title == "0 of 1 right, then 1 of 1"


def test_first_tries_are_tallied_and_a_slip_or_a_repeat_is_no_try(lecture):
    leader, students, spread = lecture
    spread()
    for student, typed in zip(students, (["x", "0.9", "0.9", "0.45"], ["45 %"]), strict=True):
        for text in typed:
            use(student, "lesson.typed", text)
    assert [(a.vote, a.value, a.right) for a in students[0].own_answers()] == [(1, 0.9, False), (2, 0.45, True)]
    assert drawn(leader, "class.question").title == "First tries: 1 of 2 right"


def test_a_histogram_counts_what_it_leaves_out():
    chart = tally.number_tally("", "ms", [[*range(10), 1e300]], 4.5)
    assert chart.layers[0].columns["top"].sum() == 10 and chart.x_label == "Answer (ms); 1 more beyond this axis"
    for vote in ([], [0.0], [3.0, 3.0], [1e308, -1e308]):
        assert sum(tally.number_tally("", "", [vote], None).layers[0].columns["top"]) <= len(vote)


def test_what_students_type_stays_text_in_the_spreadsheet(lecture):
    leader, (student, _), spread = lecture
    use(leader, "class.names", True)
    spread()
    use(use(student, "lesson.name", "a;=1+1,\n@b"), "lesson.typed", "=-1/2")
    (row,) = csv.DictReader(io.StringIO(leader.room.book.as_csv().decode("utf-8-sig")))
    assert (row["name"], row["answer"], row["value"]) == ("a;'=1+1, @b", "'=-1/2", "-0.5")


def test_a_class_outlasts_a_torn_line_and_a_disk_that_refuses(tmp_path):
    path = tmp_path / "class-1.jsonl"
    path.write_bytes((STORED / "class.jsonl").read_bytes() + b'{"answer": {"stu')
    book = ClassBook(path)
    assert "damaged, and are left out: 6" in book.trouble and book.names_wanted
    assert list(book.labels().values()) == ["Student 1", "Émilie"]
    answers = [Answer(student="0" * 16, lesson="a", step=n, part="question", question="q", given="1") for n in (1, 2)]
    book.path = path / "no folder"
    book.add(answers[0])
    assert "not reaching the disk" in book.trouble
    book.path = path
    book.add(answers[1])
    assert list(ClassBook(path).by(["0" * 16])) == answers

    path.write_bytes(path.read_bytes().replace(b'"format": 1', b'"format": 2'))
    with pytest.raises(InputError, match="Upgrade"):
        ClassBook(path)


def test_handed_in_files_are_read_once_and_a_bad_one_keeps_no_other_out(lecture, tmp_path):
    leader, (student, _), _ = lecture
    text = (STORED / "my-answers.json").read_text(encoding="utf-8")
    contents = {
        "good.json": text.encode("utf-16"),
        "copy.txt": text.encode(),
        "newer.json": text.replace('"format": 1', '"format": 2').encode(),
        "cut.json": text[:200].encode(),
        "edited.json": text.replace('"step": 1', '"step": "one"').encode(),
    }

    def dropped(store):
        return open_files(store, [store.uploads.receive("drop", name, 1, 1, data) for name, data in contents.items()])

    dropped(leader)
    assert leader.receipt[0].startswith("Read 2 files, with 2 new answers. 2 more")
    assert "Names were left out" in leader.receipt[0] and "milie" not in leader.room.book.as_csv().decode()
    leader.room.book.want_names(True)
    dropped(leader)
    assert [sentence.split()[0].rstrip(":") for sentence in leader.receipt[1:]] == list(contents)[2:]
    leader.go("4-coherent", 0)
    assert list(plotted(leader, "class.ballot", "First vote", "top")) == [1, 0, 0, 0]
    assert read_answers(STORED / "my-answers.json").names == leader.room.book.names
    with pytest.raises(InputError, match="for the lecturer's view"):
        dropped(student)


def test_a_step_that_the_lecturer_has_rehearsed_still_asks_the_class(lecture):
    leader, (student, _), spread = lecture
    use(leader, "class.follow", False).go("4-coherent", 0)
    use(leader, "class.reveal").go("4-coherent", 3)
    use(leader, "class.follow", True).go("4-coherent", 0)
    spread()
    assert student.predicting and student.may_vote
    use(leader, "class.reveal").go("4-coherent", 3)
    leader.go("4-coherent", 0)
    assert leader.revealed


@pytest.mark.parametrize("start", [b'{"kind": "cla', b"\0" * 40])
def test_a_class_whose_first_line_was_cut_short_goes_on(tmp_path, start):
    (tmp_path / "class-1.jsonl").write_bytes(start)
    Room(tmp_path, b"secret").book.want_names(True)
    book = Room(tmp_path, b"secret").book
    assert book.path.name == "class-1.jsonl" and book.names_wanted and book.trouble.endswith("left out: 1.")


def test_a_class_of_a_newer_release_is_left_alone_and_the_lecture_begins(tmp_path):
    newer = (STORED / "class.jsonl").read_bytes().replace(b'"format": 1', b'"format": 2')
    (tmp_path / "class-1.jsonl").write_bytes(newer)
    book = Room(tmp_path, b"secret").book
    book.want_names(True)
    assert "has format 2" in book.trouble and (tmp_path / "class-1.jsonl").read_bytes() == newer
    assert json.loads(book.path.read_bytes().splitlines()[0])["format"] == 1


def test_a_line_with_the_wrong_kind_of_value_is_not_guessed_at(tmp_path):
    lines = [{"kind": "class's answers", "format": 1}, {"names_wanted": "false"}, {"student": "0" * 16, "name": None}]
    (tmp_path / "class-1.jsonl").write_text("\n".join(map(json.dumps, lines)), encoding="utf-8")
    book = ClassBook(tmp_path / "class-1.jsonl")
    assert not book.names_wanted and not book.names and book.trouble.endswith("left out: 2, 3.")


def test_a_decimal_comma_is_tallied_as_it_was_marked():
    store = LessonStore(shipped_lessons())
    for place, typed in ((("6-thresholds", 0), "1,732"), (("1-chirp", 2), "12,125")):
        store.go(*place)
        use(store, "lesson.typed", typed)
    waited(store.solution)
    assert [(answer.value, answer.right) for answer in store.own_answers()] == [(1.732, True), (12.125, True)]


def test_the_projector_asks_a_rounds_question(lecture):
    leader, _, _ = lecture
    leader.go("9-challenge", 0)
    assert "What is hidden" in reply(leader) and "A glitch" in reply(leader)


@pytest.mark.slow
def test_large_type_lists_candidates_by_what_the_lessons_ask_about():
    store = LessonStore(shipped_lessons())
    store.go("7-glitches", 3)
    whole = list(drawn(settle(store), "candidates").columns)
    brief = list(drawn(use(store, "lesson.presenter", True), "candidates").columns)
    assert {"L", "Grade", "Veto"} < set(brief)
    assert {"Ranking", "RA (°)", "Dec (°)", "False alarms"} == set(whole) - set(brief)


def test_a_tally_is_unmarked_until_the_reveal_and_hidden_again_at_the_next_step(lecture):
    leader, (student, _), spread = lecture
    leader.go("4-coherent", 0)
    spread()
    use(student, "lesson.choice1")
    shown = drawn(use(leader, "class.tally", True), "class.ballot")
    assert (shown.title, list(shown.x_ticks.values())) == ("1 answer", list("ABCD"))
    assert "B (right)" in drawn(use(leader, "class.reveal"), "class.ballot").x_ticks.values()
    use(leader, "class.tally", True).move(1)
    assert not leader.tally_shown


def test_a_round_is_scored_only_once_it_is_revealed(lecture):
    leader, (student, _), spread = lecture
    leader.go("9-challenge", 0)
    spread()
    student.commit(student.hidden.answer)
    assert "No round" in drawn(leader, "class.scores") and student.score == 0
    use(leader, "class.reveal")
    spread()
    assert "Student 1" in drawn(leader, "class.scores") and student.score == 1


@pytest.mark.parametrize(("hours", "goes_on"), [(11, True), (13, False)])
def test_a_restart_goes_on_with_a_recent_class_only(tmp_path, hours, goes_on):
    path = tmp_path / "class-1.jsonl"
    path.write_bytes((STORED / "class.jsonl").read_bytes())
    os.utime(path, (path.stat().st_mtime - 3600 * hours,) * 2)
    assert len(Room(tmp_path, b"secret").book.labels()) == 2 * goes_on


def test_work_is_shared_only_between_equal_settings():
    seen = []
    stores = [LessonStore(shipped_lessons()) for _ in range(3)]
    jobs = SharedJobs()
    for store, loudness in zip(stores, (20, 20, 30), strict=True):
        store.shared_jobs = jobs
        store.go("1-chirp", 1)
        use(store, "source.loudness", loudness).start("search", lambda _, own=store: own, seen.append)
        store.finish_jobs()
    assert seen == [stores[0], stores[0], stores[2]]


def test_a_shared_job_runs_once_and_stops_only_when_the_last_holder_cancels():
    jobs, go, runs = SharedJobs(), threading.Event(), []

    def work(job):
        runs.append(job)
        while not go.wait(0.005):
            job.report("Working", 0.5)
        return "found"

    first, second = (jobs.join("key", "search", work, print) for _ in range(2))
    first.cancel.set()
    assert isinstance(first.outcome.exception(30), Cancelled) and not second.outcome.done()
    second.cancel.set()
    assert isinstance(runs[0].outcome.exception(30), Cancelled) and len(runs) == 1
    go.set()
    assert [jobs.join("key", "search", work, print).outcome.result(30) for _ in range(3)] == ["found"] * 3
    assert len(runs) == 2


@pytest.mark.slow
def test_students_at_their_own_pace_share_a_search_and_a_changed_one_is_their_own():
    stores = [LessonStore(shipped_lessons()) for _ in range(2)]
    for store in stores:
        store.go("7-glitches", 1)
        use(store, "lesson.skip")
    first, second = map(settle, stores)
    assert first.result is second.result
    use(use(first, "glitch.loudness", 50), "search.run")
    assert first.result.candidates[0].snr > second.result.candidates[0].snr + 3
