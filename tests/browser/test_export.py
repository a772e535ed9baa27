"""The exported lessons, opened from the disk on a phone. The server's numbers are those of its own store."""

import json
import re
import subprocess
import sys
from contextlib import nullcontext
from html import unescape

import numpy as np
import pytest

from explorer import InputError
from explorer.dashboard.apps.lessons import wording
from explorer.dashboard.apps.lessons.answers import read_answers
from explorer.dashboard.apps.lessons.files import read_lesson, shipped_lessons
from explorer.dashboard.apps.lessons.marking import truth_words, with_unit
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.export.frames import options_of
from explorer.dashboard.pages.costs import paper_estimate
from explorer.dashboard.widgets.figures import Listing, drawn_or_words, names_in
from explorer.plots.drawing.chart import Chart
from explorer.plots.tapping import OWN_TAP
from explorer.studies.teaching.typed_numbers import read_quantity, unit_factors
from tests.browser.harness import PHONE, PROJECTOR, Visitor
from tests.browser.inspector import Inspector
from tests.browser.lessons import give_up, predict_wrongly
from tests.dashboard.screen import settle, use, waited
from tests.dashboard.typed import FAIR, REFUSED

OWN = """
title = "</script><i>Mine</i>"
scenario.detectors = ["H1", "L1", "V1"]
[[steps]]
title = "Only step"
text = "Some $x_1$, and </script><script>alert(1)</script> {{ script }}."
plots = ["rings antenna"]
controls = ["source.ra source.dec", "data.seed", "sweep.ring"]
question = "What is the delay?"
answer = "delay"
"""
CHART = """({ chart }) => ({ title: chart.title, layers: chart.layers.map(({ name, text, columns }) => ({ name, text,
    columns: Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, values.join()])) })) })"""


class Reader(Visitor):
    """Its page answers at once, and may ask for nothing but itself."""

    def _requested(self, request):
        if request.url.partition("#")[0] != self.url and not request.url.startswith("data:"):
            self.problems.append(f"request to {request.url[:100]}")

    def acting(self):
        return nullcontext()

    def settle(self):
        self.until("() => document.querySelector('main').ariaBusy === 'false'")

    def at(self, place):
        self.until("(place) => document.documentElement.dataset.place === place", place)
        self.settle()
        return self

    def open(self, place="#start"):
        self.page.goto(self.url + place)
        return self.at(place)


@pytest.fixture(scope="session")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "mine.toml").write_text(OWN, encoding="utf-8")
    command = ["export", "--lessons", folder, "--output", folder / "out", "--frames", "12"]
    done = subprocess.run([sys.executable, "-m", "explorer", *command], capture_output=True, text=True, check=True)
    assert "mine, step 1: antenna, data.seed will need the full program" in done.stderr
    assert [path.name for path in (folder / "out").iterdir()] == ["index.html"]
    return folder / "out" / "index.html"


@pytest.fixture
def read(browser, exported):
    opened = []

    def open_tab(place, size=PHONE):
        opened.append(Reader(browser, exported.as_uri(), size))
        opened[-1].context.set_offline(True)
        return opened[-1].open(place)

    yield open_tab
    for reader in opened:
        reader.context.close()
    assert [problem for reader in opened for problem in reader.problems] == []


def plain(html):
    return "".join(unescape(re.sub("<[^>]+>", "", html)).split())


def assert_same_figures(reader, store):
    for name in names_in(store.plots):
        served = waited(lambda name=name: drawn_or_words(store.figure(name), store))
        if isinstance(served, Listing):
            rows = reader.page.locator(f".figure-{name} tbody tr")
            cells = rows.evaluate_all("(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))")
            assert cells == served.described("")["rows"], name
        elif name == "costs":  # the server goes on to time this machine
            shown = reader.page.locator(".figure-costs chirp-words").inner_html()
            assert plain(shown) == plain(f"{paper_estimate(store)}Timing a search needs the full program.")
        elif isinstance(served, str):
            assert plain(reader.page.locator(f".figure-{name} chirp-words").inner_html()) == plain(served), name
        elif isinstance(served, Chart):
            assert_same_chart(reader.plot(name).evaluate(CHART), served)


def assert_same_chart(shown, served):
    assert shown["title"] == served.title
    without_tap = [layer for layer in shown["layers"] if layer["name"] != OWN_TAP]
    for stored, layer in zip(without_tap, served.layers, strict=True):
        assert (stored["name"], stored["text"]) == (layer.name, layer.columns.get("text"))
        for key, joined in stored["columns"].items():
            values = np.ravel(layer.columns[key])
            precision = 1e-3 if layer.kind == "image" else 1.3e-4
            kept = np.array(joined.split(",") if joined else [], float)
            np.testing.assert_allclose(
                kept, values, rtol=precision, atol=1e-300, err_msg=f"{served.title}: {layer.name}"
            )


def move_a_control(reader, store):
    """The first that the step offers, on both sides. False if it offers none."""
    for name in " ".join(store.step.controls).split():
        kind = CONTROLS[name].kind
        if kind == "slider" and reader.control(name, "chirp-slider").count():
            before = reader.slider_value(name)
            for key in ("ArrowRight", "ArrowLeft"):
                if reader.slider_value(name) == before:
                    reader.control(name, "[role=slider]").press(key)
            assert reader.slider_value(name) != before
            value = reader.page.evaluate("(name) => lessonPage.view.frames.now.controls[name].value", name)
        elif kind == "choice" and name != "estimate.waveform":  # which would take seconds
            options = options_of(store, name)
            label, value = next(item for item in options.items() if item[1] not in ("", CONTROLS[name].get(store)))
            reader.control(name, "select").select_option(label=label)
        else:
            continue
        return bool(use(store, name, value))
    return False


def assert_same_marking(reader, store):
    try:
        waited(lambda: store.quantity.value(store))
        truth = store.truth()
    except InputError as error:
        reader.enter("lesson.typed", "1")
        reader.sees(str(error))
        return
    if store.quantity.choices:
        reader.page.locator("chirp-buttons").get_by_role("button", name=truth, exact=True).click()
    else:
        margin = store.quantity.margin(truth)
        reader.enter("lesson.typed", f"{truth + 1.02 * margin + 1e-3:.6g}")
        assert reader.text("reply").startswith("Not quite.")
        reader.enter("lesson.typed", f"{truth - 0.98 * margin:.6g}")
    assert reader.text("reply").startswith(f"Right. {truth_words(store.quantity, truth)}")


def test_every_step_is_walked_from_the_disk_and_shows_the_servers_numbers(read, exported):
    lessons = shipped_lessons() | {"mine": read_lesson(exported.parents[1] / "mine.toml")}
    reader = read("#start")
    inspector = Inspector(reader)
    for name, lesson in lessons.items():
        for number, step in enumerate(lesson.steps, 1):
            store = LessonStore(lessons)
            store.go(name, number - 1)
            settle(store)
            reader.press("lesson.next")
            reader.at(f"#lesson={name}&step={number}")
            view = f"Exported {name} {number}"
            if step.predict:
                assert_same_figures(reader, store)
                inspector.inspect_as_it_is(f"{view}, predicting", with_axe=number == 1)
                predict_wrongly(reader, step.predict)
                reader.settle()
                store.reveal()
                settle(store)
                reader.sees("Not quite.")
                assert wording.truth_line(step.predict, waited(store.solution)) in reader.text("foot")
            if lesson.blind:
                reader.press("search.run")
                reader.settle()
                use(store, "search.run")
                reader.page.get_by_role("button", name=store.hidden.answer, exact=True).click()
                reader.sees(f"Right. Seed 1 hides {store.hidden.truth}")
                reader.sees("Score: 1, with 1 right of 1.")
            assert_same_figures(reader, store)
            if step.question:
                assert_same_marking(reader, store)
            inspector.inspect_as_it_is(view, with_axe=number == 1)
            if move_a_control(reader, store):
                assert "With these settings" not in reader.text("reply")
                assert_same_figures(reader, store)
                if step.question:
                    assert_same_marking(reader, store)
    assert inspector.report() == ""

    reader.page.get_by_text("Save your answers").click()
    reader.control("lesson.name").fill("Émilie")
    with reader.page.expect_download() as started:
        reader.control("lesson.save", "button").click()
    handed_in = read_answers(started.value.path())
    steps = {(name, n): step for name, lesson in lessons.items() for n, step in enumerate(lesson.steps, 1)}
    assert list(handed_in.names.values()) == ["Émilie"]
    assert {(answer.lesson, answer.step) for answer in handed_in.answers} == set(steps)
    for answer in handed_in.answers:
        step = steps[answer.lesson, answer.step]
        asked = {"prediction": step.predict and step.predict.question, "question": step.question}
        assert answer.question == asked.get(answer.part, "Level 1, seed 1")


def test_the_opening_scene_mixes_and_a_search_replays(read):
    reader = read("#start", PROJECTOR)
    now = reader.page.locator(".opening-now")
    before = now.inner_text()
    for _ in range(3):
        reader.page.get_by_role("slider", name="Trial direction").press("Shift+ArrowRight")
    reader.until("(before) => components.find('.opening-now')[0].textContent !== before", before)
    inspector = Inspector(reader)
    inspector.inspect_as_it_is("Exported scene")

    reader.open("#lesson=8-real-event&step=1")
    reader.page.evaluate(
        """() => { window.filled = new Set(); addEventListener('painted', (event) => {
            const { chart } = event.composedPath()[0], bound = chart.layers.find(({ name }) => name.startsWith('Bound'))
            if (bound && /chirp time/i.test(chart.x.label)) filled.add(bound.columns.y.filter(isFinite).length) }) }"""
    )
    reader.press("lesson.choice1")
    reader.sees("Right.")
    reader.settle()
    reader.until("() => filled.size > 1")
    assert reader.page.evaluate("Math.min(...filled)") == 0
    reader.page.reload()
    reader.at("#lesson=8-real-event&step=1").sees("Right.")
    inspector.inspect_as_it_is("Exported search")

    reader.open("#lesson=1-chirp&step=1")
    give_up(reader, shipped_lessons()["1-chirp"].steps[0])
    played = reader.page.locator("audio").last.evaluate(
        "async (audio) => { await audio.play(); return audio.duration }"
    )
    assert played == pytest.approx(4, abs=0.01)
    assert inspector.report() == ""


def test_what_needs_the_full_program_says_so_and_a_lecturers_words_stay_words(read):
    reader = read("#lesson=mine&step=1", PROJECTOR)
    reader.sees("</script><script>alert(1)</script> {{ script }}")
    assert reader.page.locator(".lesson-text msub").count() == 1
    reader.sees("This figure needs the full program.")
    assert reader.text("data-seed").endswith("needs the full program.")
    for gesture in (lambda: reader.click_plot("rings", 1.0, -0.5), lambda: reader.press("sweep.ring")):
        with reader.changing("rings", "Source"):
            gesture()

    reader.open("#lesson=3-triangulation&step=4")
    for box in ("K1", "I1", "G1", "H1"):
        reader.page.get_by_label(re.compile(f"^{box} ·")).click()
        if reader.page.locator(".message p").is_visible():
            break
    reader.sees("It needs the full program.")
    reader.open("#lesson=8b-measuring&step=1").drag_plot("corner", *[
        reader.plot("corner").evaluate("(p, k) => p.valuesAt([p.layout.frame.left + k, p.layout.frame.bottom - k])", k)
        for k in (20, 60)
    ])  # fmt: skip
    reader.sees("Selecting a box needs the full program.")


def test_the_page_reads_typed_numbers_as_the_server_does(read):
    reader = read("#start")
    script = """([texts, question]) => texts.map((text) => {
        try { return readQuantity(text, question) } catch (error) {
            return error instanceof Slip ? null : String(error) } })"""
    units = [
        "550 ms",
        "3×10⁶ m",
        "3,000 KM",
        "62 percent",
        "90°",
        "1.57 rad",
        "31 Msun",
        "2 solar masses",
        "4 constructor",
    ]
    texts = [*FAIR, *REFUSED, *units, "550 milliseconds", "3 times", "1/2 s"]
    for unit in sorted({quantity.unit for quantity in QUANTITIES.values()}):
        read_there = reader.page.evaluate(script, [texts, {"unit": unit, "factors": unit_factors(unit)}])
        for text, values in zip(texts, read_there, strict=True):
            try:
                expected = pytest.approx(read_quantity(text, unit))
            except InputError:
                expected = None
            assert values == expected, (text, unit)
    numbers = [0, 0.55, -2.324, 3001.8, 123456, 1e7, 1.234e-5, 0.000123]
    written = reader.page.evaluate(f"{json.dumps(numbers)}.map((value) => withUnit(value, 'km'))")
    assert written == [with_unit(value, "km") for value in numbers]
