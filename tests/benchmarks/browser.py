"""What a visitor waits for, in headless Chromium on the same machine as the server."""

import json
import time
import zipfile
from contextlib import contextmanager

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from explorer import load_scenario, run_search
from tests.benchmarks.report import figure
from tests.browser.harness import FIND, FLAGS, Visitor, chromium_path, serving

OPENING = load_scenario("three-detectors")
# From a key press on a slider until the frame after the one that paints the server's whole answer.
REPAINT = """() => { window.repainted = new Promise((done) => document.addEventListener('keydown', (event) => {
    const watch = new MutationObserver(() => { watch.disconnect();
        requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - event.timeStamp))) });
    watch.observe(document.documentElement, {attributeFilter: ['data-revision']}) }, {once: true, capture: true})) }"""
LIVE = f"""() => {{ {FIND} window.marks = {{}}; const source = find('scan-xi').renderers[0].data_source;
    document.addEventListener('click', (event) => {{ marks.click = event.timeStamp }}, {{once: true, capture: true}});
    source.properties.data.change.connect(() => {{
        if (Array.from(source.data.y).some(isFinite))
            requestAnimationFrame(() => {{ marks.first ??= performance.now() }}) }});
    new MutationObserver(() => {{
        if (marks.first && document.querySelector('main').ariaBusy === 'false') marks.done ??= performance.now() }})
        .observe(document.documentElement, {{attributeFilter: ['data-revision']}}) }}"""


@contextmanager
def session():
    with serving() as server, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=chromium_path(), args=FLAGS)
        process = psutil.Process(server.process.pid)
        while process.cpu_percent(0.5) > 5:  # the server loads its kernels as it starts
            pass
        yield server, chromium, process


def slider_latency(visitor, name):
    times = []
    for step in range(21):
        visitor.page.evaluate(REPAINT)
        visitor.control(name, "[role=slider]").press("ArrowRight" if step < 10 else "ArrowLeft")
        times.append(visitor.page.evaluate("repainted"))
        visitor.page.wait_for_timeout(200)
    return np.median(times)


def search_seconds(visitor):
    """The time that the server reports for a search, with its live plots on the screen."""
    visitor.press("workbench.search")
    visitor.settle()
    with visitor.page.expect_download() as download:
        visitor.control("files.result", "button").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        return json.loads(archive.read("result.json"))["search_seconds"]


def browser():
    with session() as (server, chromium, _):
        firsts = []
        for _ in range(5):
            visitor, began = Visitor(chromium, server.url), time.perf_counter()
            visitor.open().data("whitened", "H1")
            firsts.append(time.perf_counter() - began)
            visitor.context.close()
        figure("First plot, with an empty browser cache", np.median(firsts), "s", most=3)

        visitor = Visitor(chromium, server.url)
        for page, name in (
            ("Sky", "source.inclination"),
            ("Delays", "source.dec"),
            ("Metric", "source.inclination"),
            ("Correlations", "view.trial_ra"),
        ):
            visitor.open(scenario=OPENING, page=page).settle()
            figure(f"Slider to repaint on {page}", slider_latency(visitor, name), "ms", most=100)

        marks = []
        for _ in range(5):
            visitor.open(scenario=OPENING, page="Search").settle()
            visitor.page.wait_for_timeout(500)
            visitor.page.evaluate(LIVE)
            visitor.control("workbench.search", "button").click()
            marks.append(visitor.page.wait_for_function("marks.done && marks").json_value())
        figure(
            "The opening example: first live frame",
            np.median([m["first"] - m["click"] for m in marks]) / 1e3,
            "s",
            most=0.5,
        )
        figure("  finished", np.median([m["done"] - m["click"] for m in marks]) / 1e3, "s", most=2)

        longer = OPENING.replace(data={"duration": 256}, search={"chirp_mass": (1.5, 40)})
        for name, scenario, repeats in (
            ("the opening example", OPENING, 7),
            ("a search of several seconds", longer, 3),
        ):
            visitor.open(scenario=scenario, page="Search", section="Files").settle()
            run_search(scenario.replace(search={"chirp_mass": (13, 15)}))
            pairs = [(search_seconds(visitor), run_search(scenario).search_seconds) for _ in range(repeats)]
            watched, alone = np.median(pairs, axis=0)
            figure(f"Live plots in {name}, over {alone:.2f} s", 100 * (watched / alone - 1), "%", most=10)


def classroom():
    with session() as (server, chromium, process):

        def lesson():
            visitors = [Visitor(chromium, server.url, (1000, 600)).open() for _ in range(20)]
            for visitor in visitors[:3]:
                visitor.control("workbench.search", "button").click()
            for visitor in visitors[:3]:
                visitor.sees("1 candidate above")
            peak = process.memory_info().rss
            for visitor in visitors:
                assert not visitor.problems
                visitor.context.close()
            time.sleep(30)
            return peak / 1e6, process.memory_info().rss / 1e6

        figure("Server memory at the start", process.memory_info().rss / 1e6, "MB")
        for turn in ("first", "second"):
            peak, after = lesson()
            figure(f"With the {turn} class of 20, three searching", peak, "MB")
            figure("  30 s after they leave", after, "MB")
        assert "Traceback" not in server.log
