"""A class that follows its lecturer, and the lessons that it takes home."""

import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.limits import MAX_EXPORT_BYTES
from tests.benchmarks.browser import idle
from tests.benchmarks.phones import Phones
from tests.benchmarks.report import figure
from tests.browser.harness import FLAGS, Visitor, chromium_path, serving

LESSONS = ("7-glitches", "8b-measuring")
KEY = "benchmark"
# Notes when the lecturer's page is first told, after an action, that it has all of the step.
WATCH = """() => { window.marks = {began: Date.now()}; window.watching?.disconnect()
    window.watching = new MutationObserver(() => {
        if (document.querySelector('main').ariaBusy === 'false') marks.done ??= Date.now() })
    watching.observe(document.documentElement, {attributeFilter: ['data-revision']}) }"""


def lecture(count=60):
    """The lecturer is in Chromium. Each step is opened, voted on by all if it asks for a prediction, and revealed."""
    with (
        tempfile.TemporaryDirectory() as folder,
        serving("--classroom", "127.0.0.1", "--answers", folder, "--lecturer-key", KEY) as server,
        sync_playwright() as playwright,
    ):
        process = idle(server)
        memory = [process.memory_info().rss]
        ended = threading.Event()

        def watch_memory():
            while not ended.wait(0.1):
                memory.append(process.memory_info().rss)

        threading.Thread(target=watch_memory, daemon=True).start()
        chromium = playwright.chromium.launch(executable_path=chromium_path(), args=FLAGS)
        lecturer = Visitor(chromium, server.url).open(f"join?key={KEY}&next=/lecturer")
        phones = Phones(server.url, count)
        lecturer.sees(f"{count} connected")
        lecturer.press("class.follow")
        phones.settled("lesson=", 0)
        lags = []

        def timed(what, address, action, *arguments):
            lecturer.page.evaluate(WATCH)
            spent = sum(process.cpu_times()[:2])
            action(*arguments)
            marks = lecturer.until("() => marks.done && marks").json_value()
            last = phones.settled(address, marks["began"] / 1e3)
            lags.append(last - marks["done"] / 1e3)
            waits = f"the lecturer waits {(marks['done'] - marks['began']) / 1e3:.1f} s"
            figure(f"{what}: {waits}, {sum(process.cpu_times()[:2]) - spent:.1f} s of CPU", lags[-1], "s later")

        for name in LESSONS:
            lesson = shipped_lessons()[name]
            title = f"{list(shipped_lessons()).index(name) + 1}. {lesson.title}"
            for number, step in enumerate(lesson.steps, 1):
                address = f"lesson={name}&step={number}"
                move = (lecturer.press, "lesson.next") if number > 1 else (lecturer.choose, "lesson", title)
                timed(f"{name} {number}", address, *move)
                if step.predict:
                    phones.choose_first()
                    lecturer.sees(f"{count} answered")
                    phones.settled(address, 0)
                    timed("  revealed", address, lecturer.press, "class.reveal")
        ended.set()
        figure(f"The last of {count} phones after the lecturer, at the slowest step", max(lags), "s", most=3)
        figure("Sent to each phone", phones[0].bytes / 1e6, "MB")
        figure("Server memory at the start", memory[0] / 1e6, "MB")
        figure("  at its peak", max(memory) / 1e6, "MB", most=2000)
        assert "Traceback" not in server.log and not lecturer.problems, server.log


def export():
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "explorer", "export", "--output", folder], check=True, capture_output=True
        )
        figure("Exporting all the lessons", time.perf_counter() - began, "s")
        figure("  the page", Path(folder, "index.html").stat().st_size / 1e6, "MB", most=MAX_EXPORT_BYTES / 1e6)
