"""No page, tab or lesson step has overflow, clipped text, colliding labels, or a serious fault by axe's rules.

Choose pages and lessons with -k. inspector.py says how to choose tabs, steps and sizes, and how to get pictures.
"""

import pytest

from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.dashboard.apps.workbench.sidebar import SECTIONS
from explorer.dashboard.pages import PAGES
from explorer.dashboard.pages.guide import GROUPS
from explorer.data.scenario_file import OPENING_EXAMPLE, load_scenario
from tests.browser.harness import serving
from tests.browser.inspector import Inspector, wanted
from tests.browser.lessons import give_up, predict_wrongly
from tests.browser.opening import Opening

RUN_BY = {
    ("Estimate", "Corner"): "estimate.run",
    ("Statistics", "Rankings"): "rankings.run",
    ("Campaign", "Campaign"): "campaign.run",
}
"""The buttons that bring a tab's results."""


def eventful():
    """The opening example, with a glitch and time slides so that a result has notes, rates and several rows."""
    example = load_scenario(OPENING_EXAMPLE)
    glitches = [
        {"detector": name, "time": example.data.start + seconds, "snr": snr}
        for name, seconds, snr in (("L1", 9, 25), ("H1", 13, 300))
    ]
    return example.replace(glitches=glitches, search={"slides": 10, "least_candidates": 3})


@pytest.fixture
def inspected(visit):
    """Opens a tab with an inspector."""

    def open_tab(*server):
        visitor = visit(*server)
        return visitor, Inspector(visitor)

    return open_tab


def assert_faultless(inspector):
    if report := inspector.report():
        pytest.fail(f"\n{report}", pytrace=False)


@pytest.mark.parametrize("page", PAGES)
def test_page(inspected, page):
    visitor, inspector = inspected()
    visitor.open(scenario=eventful(), page=page, count=5).settle()
    if page in GROUPS["Result"]:
        inspector.inspect(f"{page}, before a search")
        visitor.press("workbench.search")
        visitor.settle()
        visitor.tab("page", page)
    for tab in PAGES[page]:
        if len(PAGES[page]) > 1:
            visitor.tab("sub", tab.name)
        view = f"{page}, {tab.name}"
        if (page, tab.name) in RUN_BY and (wanted(view) or page == "Estimate"):
            visitor.press(RUN_BY[page, tab.name])
        visitor.settle()
        inspector.inspect(view)
    assert_faultless(inspector)


def test_real_event(inspected, shared_data):
    """Real data bring longer notes, labels and tables than simulated ones."""
    visitor, inspector = inspected()
    visitor.open().drop("files.open", *(shared_data / "GW170814").iterdir())
    visitor.page.get_by_role("button", name="Measure").wait_for()
    for page in ("Answer", "Search", "Start"):
        visitor.tab("page", page)
        visitor.settle()
        inspector.inspect(f"GW170814, {page}")
    assert_faultless(inspector)


def test_whole_waveforms(inspected):
    """Precession and higher modes bring more sliders, labels and small print."""
    visitor, inspector = inspected()
    visitor.open(scenario=load_scenario("precessing"), page="Start").settle()
    Opening(visitor).seek(3.5)
    inspector.inspect("Precessing, Start")
    visitor.open(scenario=load_scenario("higher-modes"), page="Signal").settle()
    with visitor.acting():
        visitor.control("source.unfold").check()
    visitor.slide("source.tilt1", 2)
    visitor.sees("The waveform is now IMRPhenomXPHM")
    visitor.sees("template recovers")
    inspector.inspect("Tilted, Signal")
    visitor.tab("sub", "Harmonics")
    visitor.settle()
    inspector.inspect("Tilted, Harmonics")
    visitor.tab("page", "Correlations")
    visitor.sees("the template does not")
    visitor.settle()
    inspector.inspect("Tilted, Correlations")
    assert_faultless(inspector)


def test_precessing_estimate(inspected):
    visitor, inspector = inspected()
    scenario = load_scenario("precessing").replace(search={"mismatch": 0.15})
    fainter = scenario.replace(injections=[scenario.injections[0].replace(snr=20)])
    visitor.open(scenario=fainter, page="Estimate", tab="Numbers and priors").settle()
    visitor.enter("estimate.samples", "600")
    visitor.press("estimate.run")
    for tab in ("Numbers and priors", "Spins and evidence", "Corner"):
        visitor.tab("sub", tab)
        visitor.settle()
        inspector.inspect(f"Precessing estimate, {tab}")
    assert_faultless(inspector)


def test_sidebar(inspected):
    visitor, inspector = inspected()
    scenario = eventful().replace(search={"waveform": "taylorf2", "sky_position_deg": (10, 20)})
    visitor.open(scenario=scenario, page="Network", all_settings=True).settle()
    visitor.page.evaluate("document.body.classList.add('drawer-open')")
    for section in SECTIONS:
        visitor.tab("section", section)
        visitor.settle()
        inspector.inspect(f"Sidebar, {section}")
    assert_faultless(inspector)


@pytest.mark.parametrize("name", shipped_lessons())
def test_lesson(inspected, name):
    lesson = shipped_lessons()[name]
    visitor, inspector = inspected()
    visitor.open(f"lessons?lesson={name}")
    for number, step in enumerate(lesson.steps, 1):
        if number > 1:
            visitor.press("lesson.next")
        view = f"{name} {number}"
        if not wanted(view) and not wanted(f"{view}, presented"):
            continue
        visitor.settle()
        if step.predict:
            inspector.inspect(f"{view}, predicting")
            inspector.inspect_presented(f"{view}, predicting, presented")
            predict_wrongly(visitor, step.predict)
            visitor.settle()
        if lesson.blind:
            visitor.press("search.run")
            visitor.settle()
            visitor.press("lesson.choice0")
        elif step.question:
            give_up(visitor, step)
        visitor.settle()
        inspector.inspect(view)
        inspector.inspect_presented(f"{view}, presented")
    assert_faultless(inspector)


def test_injection_check(inspected):
    visitor, inspector = inspected()
    visitor.open("check").settle()
    visitor.page.evaluate("document.body.classList.add('drawer-open')")
    inspector.inspect("Injection check")
    assert_faultless(inspector)


def test_classroom(inspected):
    with serving("--classroom", "127.0.0.1", "--class-key", "Kepler") as server:
        visitor, inspector = inspected(server)
        visitor.page.goto(f"{server.url}class")
        inspector.inspect("Class, asking for the key")
        visitor.page.get_by_label("Class key").fill("Kepler")
        visitor.page.get_by_role("button", name="Join").click()
        visitor.page.locator("svg").wait_for()
        inspector.inspect("Class")
    assert_faultless(inspector)
