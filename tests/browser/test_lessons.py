import pytest

from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.studies.teaching.challenge import hide
from tests.browser.harness import serving
from tests.browser.lessons import predict_wrongly

OWN = """
title = "<i>Mine</i>"
[scenario]
detectors = ["H1", "L1"]
[[steps]]
title = "Only step"
text = "Some **bold** words, $x_1+x_2$, and <script>alert(1)</script>."
plots = ["rings"]
controls = ["source.ra"]
question = "How far apart are the sites?"
answer = "baseline"
"""


@pytest.mark.parametrize("name", [name for name, lesson in shipped_lessons().items() if not lesson.blind])
def test_every_step_draws_and_answers_its_question(visit, name):
    visitor, steps = visit().open(f"lessons?lesson={name}"), shipped_lessons()[name].steps
    for number, step in enumerate(steps, 1):
        visitor.sees(step.title)
        visitor.settle()
        if step.predict:
            for control in (*" ".join(step.controls).split(), "lesson.workbench"):
                visitor.control(control, "").wait_for(state="hidden")
            predict_wrongly(visitor, step.predict)
            visitor.sees("Not quite.")
            visitor.settle()
        visitor.page.locator("main canvas").first.wait_for()
        visitor.page.locator("main .warning, main .empty").filter(visible=True).first.wait_for(state="detached")
        if step.question:
            reply, numeric = visitor.page.locator(".reply p").first, not QUANTITIES[step.answer].choices
            reply.wait_for(state="detached")
            visitor.press("lesson.reveal" if numeric else "lesson.choice0")
            if not reply.inner_text().startswith("Right."):
                visitor.sees("Hint:")
                visitor.press("lesson.reveal" if numeric else "lesson.choice1")
            visitor.sees("With these settings it is")
        assert visitor.page.evaluate("currentLink").endswith(f"lesson={name}&step={number}")
        if number < len(steps):
            with visitor.acting():
                visitor.page.keyboard.press("ArrowRight")
    if shipped_lessons()[name].event:
        visitor.sees("Simulated stand-in")


def test_answers_follow_the_controls_and_the_sound_plays(visit):
    visitor = visit().open("lessons?lesson=1-chirp&step=2&presenter=1")
    visitor.settle()
    assert visitor.page.evaluate("getComputedStyle(document.body).fontSize") == "19px"
    visitor.enter("lesson.typed", "10,0")
    visitor.sees("Right.")
    for _ in range(3):
        visitor.nudge("source.loudness")
    visitor.enter("lesson.typed", "10")
    visitor.sees("Not quite.")
    visitor.settle()
    assert visitor.page.locator("audio").last.evaluate(
        "async (audio) => { await audio.play(); return audio.duration }"
    ) == pytest.approx(4, abs=0.01)


def test_the_sweep_keeps_the_delay_and_opens_in_the_workbench(visit):
    visitor = visit().open("lessons?lesson=3-triangulation&step=2")
    delay = visitor.data("window", "Source", "x")
    with visitor.changing("rings", "Source"):
        visitor.press("sweep.ring")
    visitor.control("sweep.ring", "button").click()
    visitor.settle()
    assert visitor.data("window", "Source", "x") == pytest.approx(delay, abs=0.01)
    place = visitor.data("rings", "Source")
    visitor.open(visitor.control("lesson.workbench", "a").get_attribute("href"))
    assert visitor.data("rings", "Source") == pytest.approx(place)


def test_the_blind_challenge_reveals_only_after_an_answer(visit):
    hidden = hide(shipped_lessons()["9-challenge"].scenario, 5)
    visitor = visit().open("lessons?lesson=9-challenge&seed=5")
    visitor.press("search.run")
    visitor.settle()
    assert not visitor.page.get_by_text("Seed 5 hides").count() and "Grade" not in visitor.candidates()[0]
    with visitor.acting():
        visitor.page.get_by_role("button", name=hidden.answer, exact=True).click()
    visitor.sees(f"Right. Seed 5 hides {hidden.truth}")
    visitor.sees("Score: 1, with 1 right of 1")
    visitor.choose("challenge.level", "3. Expert")
    assert not visitor.page.get_by_text("Seed 5 hides").count()


def test_a_lecturers_own_lesson_and_data(visit, shared_data, tmp_path):
    (tmp_path / "mine.toml").write_text(OWN)
    with serving("--lessons", tmp_path, "--data", shared_data) as server:
        visitor = visit(server).open("lessons?lesson=mine")
        visitor.sees("<script>alert(1)</script>")
        assert visitor.page.locator(".lesson-text msub").count() == 2
        visitor.enter("lesson.typed", 3000)
        visitor.sees("Right.")
        visitor.open("lessons?lesson=8-real-event").sees("Real data of GW150914")
        visitor.settle()
        visitor.press("lesson.skip")
        visitor.sees("1126259462.4")
        visitor.open(visitor.control("lesson.workbench", "a").get_attribute("href"))
        visitor.tab("section", "Files")
        visitor.sees("L1: 32 s from GPS 1126259446")
        visitor.page.close()
