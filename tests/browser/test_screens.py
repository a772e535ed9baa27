"""Phones, tablets and projectors."""

import re
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import numpy as np
import pytest
import segno

from tests.browser.harness import PHONE, TABLET, serving
from tests.oracles import scenario


def assert_fits(visitor, plots):
    """Nothing is wider than the screen, and the plots stand one under another at a size that can be read."""
    visitor.settle()
    width = visitor.page.viewport_size["width"]
    visitor.until(f"() => components.find('chirp-chart').filter((p) => p.layout?.x.length > 220).length >= {plots}")
    frames = visitor.plot_frames()
    assert len(frames) == plots and all(np.diff([frame["top"] for frame in frames]) > 200)
    assert all(f["width"] > 0.6 * width and f["height"] > 130 and 0 <= f["left"] < f["right"] <= width for f in frames)
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= width
    return frames


def tap(visitor, locator):
    with visitor.acting():
        locator.tap()


@pytest.mark.parametrize("size", [PHONE, TABLET], ids=["phone", "tablet"])
def test_a_lesson_and_the_workbench_work_by_touch(visit, size):
    visitor = visit(size=size).open("lessons?lesson=3-triangulation")
    text = visitor.page.locator(".lesson-text").bounding_box()
    assert assert_fits(visitor, 2)[0]["top"] > text["y"] + text["height"]
    following = visitor.control("lesson.next", "button")
    assert visitor.on_screen(following) and following.bounding_box()["height"] >= 40
    with visitor.changing("rings", "Source"):
        visitor.control("source.dec", "input").tap(position={"x": 60, "y": 18})
    with visitor.changing("rings", "Source"):
        visitor.click_plot("rings", 1.0, 0.0, touch=True)
    assert visitor.data("rings", "Source", "x")[0] == pytest.approx(1, abs=0.03)
    # A finger that moves up over a plot must scroll the page.
    assert (
        visitor.page.locator("chirp-chart canvas").first.evaluate("(e) => getComputedStyle(e).touchAction") == "pan-y"
    )
    tap(visitor, following)
    visitor.sees("One delay, one ring")
    visitor.enter("lesson.typed", "3e6 m")
    visitor.sees("Right.")
    assert visitor.control("lesson.typed").input_value() == "3e6 m" and visitor.on_screen(following)

    visitor.open(scenario=scenario(mismatch=0.1))
    assert_fits(visitor, 3)
    assert all(visitor.on_screen(button) for button in visitor.page.locator(".page-tabs button").all())
    visitor.page.locator("#drawer").tap()
    visitor.enter("source.snr", "12,5")
    visitor.sees("Expected SNR 12.5")
    with visitor.acting():
        visitor.control("source.snr").press("ArrowUp")
    visitor.sees("Expected SNR 13.5")
    visitor.page.locator("#drawer").tap()
    tap(visitor, visitor.control("workbench.search", "button"))
    visitor.settle()
    visitor.tab("page", "Search")
    visitor.sees("1 candidate")
    assert_fits(visitor, 4)
    assert visitor.on_screen(visitor.page.locator("#data-label"))


def test_a_presenter_has_a_clicker_a_back_button_and_the_answer_on_the_screen(visit):
    visitor = visit().open("lessons?lesson=6-thresholds&step=2&presenter=1")
    visitor.settle()
    visitor.enter("lesson.typed", "7")
    visitor.sees("Hint:")
    assert "With these settings" not in visitor.text("reply")
    visitor.press("lesson.reveal")
    visitor.sees("With these settings it is")
    for part in (".lesson-text", ".question", ".lesson-typed", ".reply", ".view-level"):
        assert visitor.on_screen(visitor.page.locator(part)), part

    visitor.nudge("view.level")
    with visitor.acting():
        visitor.page.keyboard.press("PageDown")
    visitor.sees("What a threshold costs")
    for move, title in (
        (visitor.page.go_back, "Trillions of chances"),
        (visitor.page.go_forward, "What a threshold costs"),
    ):
        with visitor.acting():
            move()
        visitor.sees(title)

    # An answer that is sent before the page has heard of Next belongs to no question.
    visitor.open("lessons?lesson=2-deaf&step=3").settle()
    buttons = [visitor.control(name, "button").element_handle() for name in ("lesson.next", "lesson.choice2")]
    visitor.page.evaluate("(buttons) => buttons.forEach((button) => button.click())", buttons)
    visitor.sees("The wave arrives twice")
    visitor.press("theme")
    assert not visitor.page.locator(".message p").is_visible() and not visitor.text("reply")


def test_a_class_key_lets_in_those_who_have_it(visit):
    with serving("--classroom", "127.0.0.1", "--class-key", "Kepler 9") as server:
        visitor = visit(server, size=PHONE)
        visitor.page.goto(f"{server.url}lessons?lesson=2-deaf")
        for key, words in (("newton", "That is not the key"), ("kepler 9", "An ear, not a telescope")):
            visitor.page.get_by_label("Class key").fill(key)
            visitor.page.get_by_role("button", name="Join").tap()
            visitor.sees(words)
            visitor.page.wait_for_timeout(1000)
        visitor.page.goto(f"{server.url}class")
        visitor.sees("Kepler 9")
        scanned = f"{server.url}join?key=Kepler+9&next=%2Flessons"
        drawn = re.findall(r' d="([^"]+)"', segno.make_qr(scanned).svg_inline())[-1]
        assert visitor.page.locator("svg path").last.get_attribute("d") == drawn
        phone = build_opener(ProxyHandler({}), HTTPCookieProcessor())
        for route in ("", "lessons", "check", "class"):
            assert "<title>This server is for a class" in phone.open(server.url + route).read().decode()
        assert "<title>Lessons" in phone.open(scanned).read().decode()
