"""A lecturer and three phones."""

import csv
import re
from urllib.parse import urlsplit

import pytest

from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.studies.teaching.challenge import ANSWERS, hide
from tests.browser.harness import PHONE, serving
from tests.browser.inspector import Inspector

NAME = '=HYPERLINK("x") <b>$a$</b>'


def class_server(folder, *more):
    return serving("--classroom", "127.0.0.1", "--class-key", "Kepler", "--answers", folder, *more)


def lecturer_of(visit, server, folder, place):
    lecturer = visit(server)
    lecturer.page.goto(f"{server.url}lecturer?presenter=1&{place}")
    lecturer.page.get_by_label("Lecturer's key").fill((folder / "lecturer-key.txt").read_text(encoding="utf-8").strip())
    lecturer.page.get_by_role("button", name="Join").click()
    lecturer.page.wait_for_url("**/lecturer?*")
    return lecturer.ready()


def phones_of(visit, server, count=3):
    return [visit(server, size=PHONE).open("join?key=Kepler&next=/lessons") for _ in range(count)]


def vote(phones, choices):
    for phone, choice in zip(phones, choices, strict=True):
        phone.page.get_by_role("button", name=re.compile(rf"^{choice}\b")).tap()
        phone.sees("Your lecturer will reveal the answer.")


def bars(lecturer, vote):
    return lecturer.data("class-ballot", vote, "top")


def saved(visitor, control):
    with visitor.page.expect_download() as started:
        visitor.control(control, "button").click()
    return started.value.path()


def rows_of_csv(lecturer):
    with saved(lecturer, "class.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_prediction_a_tally_a_second_vote_and_the_csv_through_a_restart(visit, tmp_path):
    with class_server(tmp_path) as server:
        lecturer = lecturer_of(visit, server, tmp_path, "lesson=4-coherent&step=3")
        inspector = Inspector(lecturer)
        phones = phones_of(visit, server)
        lecturer.sees("3 connected · 0 on this step")
        lecturer.press("class.follow")
        lecturer.sees("3 on this step")
        assert not phones[0].control("lesson.next", "button").is_visible()
        vote(phones, "AAC")
        lecturer.sees("3 answered")
        assert not lecturer.page.locator(".figure-class-ballot").count()
        inspector.inspect_as_it_is("Lecturer, during a vote")
        lecturer.press("class.tally")
        assert bars(lecturer, "First vote") == [2, 0, 1]
        assert "right" not in lecturer.plot("class-ballot").evaluate(
            "(plot) => JSON.stringify(plot.labels.map((l) => l.text))"
        )

        lecturer.press("class.page")
        with lecturer.acting():
            lecturer.control("class.names").check()
        phones[0].sees("under the name that you give")
        phones[0].enter("lesson.name", NAME)
        lecturer.press("class.again")
        phones[0].sees("Second vote")
        phone_inspector = Inspector(phones[0])
        phone_inspector.inspect_as_it_is("Phone, in a second vote")
        lecturer.press("class.tally")
        vote(phones, "CBC")
        lecturer.sees("3 answered in the second vote")
        assert (bars(lecturer, "First vote"), bars(lecturer, "Second vote")) == ([2, 0, 1], [0, 1, 2])
        assert not any(phone.page.get_by_text("It holds only noise").count() for phone in phones)

        lecturer.press("class.reveal")
        for phone, verdict in zip(phones, ("Right.", "It falls as a share", "Right."), strict=True):
            phone.sees(verdict)
        lecturer.settle()
        with phones[1].changing("statistic", "L"):
            lecturer.choose("view.subject", "Glitch 1")
        assert phones[1].control("view.subject", "select").input_value().lower() == "glitch 1"
        assert phones[1].data("statistic", "L") == lecturer.data("statistic", "L")
        inspector.inspect_as_it_is("Lecturer, after the reveal")
        lecturer.press("class.tally")
        inspector.inspect("Lecturer, two votes")

        lecturer.press("class.follow")
        phones[2].control("lesson.next", "button").tap()
        phones[2].sees("What it buys")
        lecturer.sees("2 on this step")
        lecturer.press("class.page")
        assert "4. Why coherent beats coincident | · | · | 2 | 1" in lecturer.text("figure-class-places")
        inspector.inspect("Lecturer, the class")
        rows = rows_of_csv(lecturer)
        for visitor in (lecturer, *phones):
            visitor.page.goto("about:blank")
        assert inspector.report() + phone_inspector.report() == ""

    assert [(row["vote"], row["answer"][:10], row["right"], row["name"]) for row in rows if row["vote"] == "1"] == [
        *[("1", "It triples", "no", "")] * 2,
        ("1", "It stays n", "yes", ""),
    ]
    (named,) = (row for row in rows if row["name"])
    assert (named["name"], named["vote"], named["right"], len(rows)) == (f"'{NAME}", "2", "yes", 6)
    assert named["student"] not in {row["student"] for row in rows if row["vote"] == "1"}

    with class_server(tmp_path, "--port", urlsplit(server.url).port):
        lecturer.open("lecturer?lesson=4-coherent&step=3").press("class.tally")
        assert bars(lecturer, "Second vote") == [0, 1, 2]
        lecturer.press("class.page")
        assert rows_of_csv(lecturer) == rows
        phones[1].open("lessons?lesson=4-coherent&step=3").sees("It falls as a share")
        for visitor in (lecturer, phones[1]):
            visitor.page.goto("about:blank")


def test_taps_numbers_and_a_round_of_the_challenge(visit, tmp_path):
    with class_server(tmp_path) as server:
        lecturer = lecturer_of(visit, server, tmp_path, "lesson=3-triangulation&step=3")
        inspector = Inspector(lecturer)
        lecturer.press("class.follow")
        phones = phones_of(visit, server, 2)
        places = [(-0.5, -0.3), (1.2, 0.4)]
        for phone, place in zip(phones, places, strict=True):
            with phone.acting():
                phone.click_plot("rings", *place, touch=True)
            assert not phone.plot("rings").evaluate("(plot) => JSON.stringify(plot.chart).includes('irror')")
            phone.press("lesson.send")
        lecturer.sees("2 answered")
        lecturer.press("class.tally")
        assert lecturer.data("class-ballot", "First vote", "x") == pytest.approx([-0.5, 1.2], abs=0.03)
        inspector.inspect_as_it_is("Lecturer, taps")

        lecturer.choose("lesson", "1. A chirp, and finding it in noise")
        for _ in range(2):
            lecturer.press("lesson.next")
        for phone, typed in zip(phones, ("√144", "2π"), strict=True):
            phone.sees("Matched filtering")
            phone.enter("lesson.typed", typed)
        lecturer.press("class.reveal")
        phones[0].sees("Right. For the settings in the question")
        phones[1].sees("You predicted 2π.")
        lecturer.press("class.tally")
        assert sum(bars(lecturer, "First vote")) == 2
        assert lecturer.data("class-ballot", "The answer", "x")[0] == pytest.approx(12, abs=2)
        inspector.inspect_as_it_is("Lecturer, numbers")

        lecturer.press("class.page")
        with lecturer.acting():
            lecturer.control("class.names").check()
        phones[0].enter("lesson.name", NAME)
        lecturer.press("class.round")
        lecturer.settle()
        seed = int(re.search(r"seed=(\d+)", lecturer.page.evaluate("currentLink"))[1])
        hidden = hide(shipped_lessons()["9-challenge"].scenario, seed)
        for phone in phones:
            phone.sees("Signal, glitch or nothing?")
            phone.settle()
        assert phones[1].data("scan-time", "Threshold") == lecturer.data("scan-time", "Threshold")
        vote(phones, [hidden.answer, ANSWERS[ANSWERS.index(hidden.answer) - 1]])
        assert not phones[0].page.get_by_text("Score: 1").count()
        lecturer.press("class.reveal")
        phones[0].sees("Score: 1, with 1 right of 1.")
        phones[1].sees(f"Not quite. Seed {seed} hides {hidden.truth}")
        lecturer.press("class.tally")
        lecturer.sees("Scores after 1 round")
        assert re.search(rf"1 \| {re.escape(NAME)} \| 1 \| 2 \| Student \d \| 0$", lecturer.text("figure-class-scores"))
        inspector.inspect_as_it_is("Lecturer, a round")

        lecturer.press("class.page")
        handed_in = saved(phones[1], "lesson.save")
        lecturer.drop("class.files", handed_in)
        lecturer.sees("Read 1 file, with 0 new answers.")
        lecturer.choose("class.which", "Start a new class")
        lecturer.drop("class.files", handed_in)
        lecturer.sees("Read 1 file, with 2 new answers.")
        for visitor in (lecturer, *phones):
            visitor.page.goto("about:blank")
        assert inspector.report() == ""
