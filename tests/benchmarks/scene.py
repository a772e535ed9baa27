"""The opening scene: how fast it follows a drag, and the animation at the top of the README."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from explorer import load_scenario
from tests.benchmarks.browser import session
from tests.benchmarks.report import figure
from tests.browser.harness import Visitor
from tests.browser.opening import Opening

ANIMATION = Path(__file__).parents[2] / "assets" / "pictures" / "scene.webp"
FRAME_MS = 70
WIDTH = 920
SHOTS = ((3.6, 5.4, 24), (6.8, 9.6, 24), (13.6, 16.6, 32), (18.6, 21.4, 12), (22.8, 25.2, 12), (26, 29.3, 16))
"""From which second of the scene to which, in how many frames."""


def rates():
    with session() as (server, chromium, _):
        visitor = Visitor(chromium, server.url).open()
        scene = Opening(visitor)
        for name in ("Drag the source", "H1 · LIGO Hanford", "Trial direction", "The Earth"):
            rate, lag = scene.drag_rate(name)
            figure(f"Start: {name}, {lag:.0f} ms behind", rate, "a second", least=30)
        visitor.open(scenario=load_scenario("precessing"), page="Start")
        rate, lag = Opening(visitor).drag_rate("Drag the source")
        figure(f"Start: a precessing source, {lag:.0f} ms behind", rate, "a second", least=30)
        assert not visitor.problems


def animation():
    """Each act in brief, and then a drag of the trial direction."""
    with session() as (server, chromium, _):
        visitor = Visitor(chromium, server.url).open()
        scene = Opening(visitor)
        box = scene.root.bounding_box()
        box["height"] = scene.root.locator(".opening-transport").bounding_box()["y"] - box["y"]
        frames = []
        durations = []

        def capture(milliseconds=FRAME_MS):
            picture = Image.open(io.BytesIO(visitor.page.screenshot(clip=box))).convert("RGB")
            frames.append(picture.resize((WIDTH, round(WIDTH * picture.height / picture.width)), Image.LANCZOS))
            durations.append(milliseconds)

        for first, last, count in SHOTS:
            for seconds in np.linspace(first, last, count):
                scene.get(f"scene.seek({seconds}, false)")
                scene.painted()
                capture()
        capture(700)
        x, y = scene.centre("Trial direction")
        scene.hold("Trial direction", 0, 0)
        for part in np.linspace(0.1, 1, 12):
            visitor.page.mouse.move(x - 130 * part, y + 150 * part)
            scene.painted()
            capture()
        durations[-1] = 1000
    encoding = {"quality": 55, "kmin": 0, "kmax": 0}  # with no key frames, only what changes is stored
    frames[0].save(ANIMATION, save_all=True, append_images=frames[1:], duration=durations, loop=0, **encoding)
    figure(f"{ANIMATION.name}, {sum(durations) / 1e3:.1f} s long", ANIMATION.stat().st_size / 1e6, "MB", most=1.5)
