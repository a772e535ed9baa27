"""The opening scene. What the browser mixes during a drag is held against the core, for the scenario that results."""

from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from explorer import load_scenario
from explorer.data import link
from explorer.physics.response import antenna_patterns, wave_axes
from explorer.scenario.presets import PAPER_NETWORKS, PRESETS
from explorer.studies.simulation import arrival, simulate
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection
from explorer.studies.teaching.opening import last_cycles, wobble
from tests.browser.harness import PHONE
from tests.browser.opening import Opening

EXAMPLE = load_scenario("three-detectors").replace(data={"start": 1_400_000_036, "duration": 16})
AT_A_DISTANCE = EXAMPLE.injections[0].replace(snr=None, distance_mpc=60, inclination_deg=120, polarization_deg=70)
PRECESSING = load_scenario("precessing").replace(data={"start": 1_400_000_014, "duration": 16})
MIXED = """({
    distance: signals.distance,
    delays: signals.received.map(({ delay }) => delay),
    factors: signals.received.map(({ factor }) => factor),
    peaks: signals.received.map(({ snr }) => snr),
    onTarget: signals.onTarget.peak,
    tried: signals.tried.peak,
})"""
RECORD_PEAKS = """({ scene: { traces } }) => {
    window.peaks = []
    traces.hill = (points) => peaks.push(points.reduce((top, point) => (point[1] < top[1] ? point : top))[0]) }"""
RECORD_ANSWERS = """({ scene }) => {
    const show = scene.show.bind(scene)
    window.answers = []
    scene.show = (...answer) => { answers.push(answer); show(...answer) } }"""


def shared(visitor):
    """The scenario and the view, as "Copy link" would give them."""
    return link.unpack(parse_qs(urlsplit(visitor.page.evaluate("currentLink")).query)["link"][0])


def assert_is_the_cores(mixed, scenario, view):
    source = scenario.injections[0]
    expected = arrival(source, scenario.network())
    assert mixed["delays"] == pytest.approx(expected.delays, abs=5e-6)
    factors = np.array(mixed["factors"]) @ [1, 1j]
    plus, cross = antenna_patterns(scenario.network(), source.direction, np.radians(source.polarization_deg))
    wanted = (plus + 1j * cross) / expected.distance_mpc if source.harmonic_model else expected.factors
    assert np.abs(factors - wanted).max() < 1e-3 * np.abs(wanted).max()
    assert mixed["distance"] == pytest.approx(expected.distance_mpc, rel=1e-3)
    data = Data.of(scenario)
    inspection = Inspection(data, InspectedEvent.of(source, data))
    assert mixed["peaks"] == pytest.approx(np.abs(inspection.trial().raw).max(axis=1), abs=0.05)
    assert mixed["onTarget"] == pytest.approx(inspection.trial().snr.max(), abs=0.05)
    tried = inspection.trial(view.get("trial_ra", 0.0), view.get("trial_dec", 0.0))
    assert mixed["tried"] == pytest.approx(tried.snr.max(), abs=0.05)


@pytest.mark.parametrize(
    ("scenario", "detector"),
    [
        (EXAMPLE, "H1"),
        (EXAMPLE.replace(detectors=PAPER_NETWORKS["III"], injections=[AT_A_DISTANCE], search={"f_low": None}), "D1"),
        (PRECESSING, "H1"),
    ],
    ids=["fixed SNR", "aligned detectors and a fixed distance", "precession and higher modes"],
)
def test_drags_follow_the_core_and_edit_the_scenario(visit, scenario, detector):
    visitor = visit().open(scenario=scenario, page="Start")
    scene = Opening(visitor)
    before = scene.get(MIXED)
    assert_is_the_cores(before, scenario, {})
    for name, across, down in (("Drag the source", -35, -50), (detector, 25, 20), ("Trial direction", -70, 60)):
        scene.hold(name, across, down)
        mixed = scene.get(MIXED)
        assert abs(mixed["tried"] - before["tried"]) > 0.01
        assert f"L = {mixed['tried']:.1f}" in scene.says()
        scene.let_go()
        assert_is_the_cores(mixed, *shared(visitor))
        before = mixed
    assert before["tried"] < 0.9 * before["onTarget"]
    with visitor.acting():
        scene.root.get_by_role("button", name="Aim the trial").click()
    assert "trial_ra" not in shared(visitor)[1]
    assert "The trial is on the source" in scene.says()


def test_each_arm_stretches_as_the_wave_says(visit):
    scenario = EXAMPLE.replace(data={"noise": False})
    source = scenario.injections[0]
    scene = Opening(visit().open(scenario=scenario, page="Start"))
    west, north = wave_axes(source.direction)
    turn = np.radians(source.polarization_deg)
    x = np.cos(turn) * west + np.sin(turn) * north
    y = np.cos(turn) * north - np.sin(turn) * west
    for row, (strain, detector) in enumerate(zip(simulate(scenario), scenario.network(), strict=True)):
        times = np.arange(len(strain.samples)) / strain.sample_rate + (strain.start - source.time)
        shown = (times > -0.14) & (times < -0.04)
        arms = np.array(scene.get(f"{times[shown].tolist()}.map((time) => signals.armStrains({row}, time))"))
        recorded = strain.samples[shown]
        assert np.abs(arms[:, 0] - arms[:, 1] - recorded).max() < 0.03 * np.abs(recorded).max()

        # An arm along u stretches by h(u, u) / 2, so the two arms' amplitudes are in this ratio.
        cosine = np.cos(np.radians(source.inclination_deg))
        along, across = detector.site.arms @ x, detector.site.arms @ y
        amplitudes = np.hypot((1 + cosine**2) / 2 * (along**2 - across**2), 2 * cosine * along * across)
        assert arms[:, 0].std() / arms[:, 1].std() == pytest.approx(amplitudes[0] / amplitudes[1], rel=0.03)

    # No arm moves, and no trace is written, until the front arrives.
    scene.seek(7.9)
    assert scene.root.locator(".trace-label span").all_text_contents()[:3] == ["waiting", "first", "2.6 ms later"]

    # Each |C| is drawn with its peak at the wave's arrival, and slides from there to the geocentre's time.
    scene.root.evaluate(RECORD_PEAKS)
    for seconds, times in ((22, arrival(source, scenario.network()).delays.tolist()), (26, [0, 0, 0])):
        scene.seek(seconds)
        places = scene.get(f"{times}.map((time) => scene.traces.x(time))")
        assert scene.get("peaks.slice(-3)") == pytest.approx(places, abs=3)


def test_a_precessing_orbit_wobbles_and_its_whole_wave_stretches_the_arms(visit):
    scenario = PRECESSING.replace(data={"noise": False})
    source = scenario.injections[0]
    visitor = visit().open(scenario=scenario, page="Start")
    scene = Opening(visitor)
    visitor.sees("The template lacks the precession and higher modes")
    for row, strain in enumerate(simulate(scenario)):
        times = np.arange(len(strain.samples)) / strain.sample_rate + (strain.start - source.time)
        shown = (times > -0.14) & (times < -0.03)
        arms = np.array(scene.get(f"{times[shown].tolist()}.map((time) => signals.armStrains({row}, time))"))
        recorded = strain.samples[shown]
        assert np.abs(arms[:, 0] - arms[:, 1] - recorded).max() < 0.03 * np.abs(recorded).max()

    wave = last_cycles(source.dominant, source.binary)
    turned, cone, _ = np.array(wobble(source.table, wave))[:, 400:1000:5]
    x, y, normal = np.swapaxes(scene.get(f"{wave.times[400:1000:5].tolist()}.map((t) => signals.orbitAxes(t))"), 0, 1)
    across = np.sin(cone) * np.exp(1j * turned)
    assert normal == pytest.approx(np.column_stack([across.real, across.imag, np.cos(cone)]), abs=1e-4)
    assert np.cross(x, y) == pytest.approx(normal, abs=1e-6)
    # The axes from which the orbit's phase is counted do not spin about the normal.
    assert abs(np.sum(np.diff(x, axis=0) * (y[1:] + y[:-1]) / 2)) < 0.01 * np.ptp(turned)
    scene.seek(3)
    visitor.sees("The wobble is approximate")


def test_it_plays_once_sounds_when_asked_and_then_rests(visit):
    visitor = visit(motion="no-preference").open()
    scene = Opening(visitor)
    scene.wait("scene.playing && scene.seconds > 0")
    scene.root.get_by_role("button", name="Pause").click()
    assert scene.get("scene.tones") is None

    scene.seek(13)
    scene.root.get_by_role("switch", name="Sound").click()
    scene.wait("scene.tones.voices.length === 3 && scene.tones.voices.every(({ level }) => level.gain.value > 0.01)")
    assert 300 + 60 < scene.get("scene.tones.voices[0].tone.frequency.value") < 300 + 800
    scene.seek(29.5)
    scene.wait("scene.tones.voices.every(({ level }) => level.gain.value < 0.001)")

    scene.root.get_by_role("button", name="Play").click()
    scene.root.get_by_role("button", name="Replay").wait_for()
    assert scene.get("[scene.seconds, scene.playing, scene.request]") == [30, False, None]


def test_keys_and_fingers_move_things(visit):
    visitor = visit(size=PHONE).open()
    scene = Opening(visitor)
    assert scene.get("[scene.seconds, scene.playing]") == [30, False]  # reduced motion
    assert visitor.on_screen(scene.root.locator(".trace-label.total"))

    scene.root.evaluate(RECORD_ANSWERS)
    with visitor.acting():
        scene.handle("Drag the source").press("Shift+ArrowUp")
    assert shared(visitor)[0].injections[0].dec_deg == pytest.approx(30)
    assert scene.handle("Drag the source").get_attribute("aria-valuetext") == "30° N, 44° W"
    facing = scene.get("scene.globe.view")
    scene.handle("The Earth").press("ArrowLeft")
    assert scene.get("scene.globe.view")[0] > facing[0]
    scene.painted()

    x, y = scene.centre("L1 · LIGO Livingston")
    finger = visitor.context.new_cdp_session(visitor.page)
    with visitor.acting():
        for kind, points in (("touchStart", [y]), ("touchMove", [y - 20]), ("touchMove", [y - 30]), ("touchEnd", [])):
            finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for y in points]})
    visitor.sees("L1 · LIGO Livingston, moved")
    assert shared(visitor)[0].detectors[1].latitude_deg > 40

    # Were the answer to the first move to come only now, it would not undo the second.
    scene.get("scene.show(...answers.find(([, , answered]) => answered === 1))")
    assert np.degrees(scene.get("signals.places[1][1]")) > 40


def test_a_triangle_has_no_delays_and_a_trial_may_lie_beyond_the_pole(visit):
    triangle = EXAMPLE.replace(detectors=PRESETS["Planned: Einstein Telescope"])
    scene = Opening(visit().open(scenario=triangle, page="Start", trial_dec=90.0))
    trial = scene.handle("Trial direction")
    assert trial.get_attribute("aria-valuetext") == "75° N, 136° E"
    trial.press("ArrowDown")
    scene.painted()
    assert trial.get_attribute("aria-valuetext") == "72° N, 136° E"
    scene.seek(10)
    assert scene.says() == "The wave reaches all the detectors together."
    assert not any(scene.root.locator(".trace-label span").all_text_contents())


def test_a_real_event_plays_as_it_was_measured(visit, shared_data):
    visitor = visit().open()
    with visitor.acting():
        visitor.page.get_by_role("button", name="Open real data").click()
    visitor.drop("files.open", *(shared_data / "GW150914").iterdir())
    visitor.sees("Two black holes")
    visitor.settle()
    heavier = visitor.page.locator(".figure-answer dd:not(.note)").first.text_content()
    visitor.tab("page", "Start")
    scene = Opening(visitor)
    scene.wait("scene.signals.kind === 'measured'")
    hanford, livingston = scene.get(MIXED)["delays"]
    assert hanford - livingston == pytest.approx(7e-3, abs=5e-4)
    assert 23 < scene.get(MIXED)["tried"] < 25
    assert scene.root.locator(".handle.movable").all_text_contents() == ["Trial direction"]
    scene.hold("Trial direction", -160, -260)  # off the ring of equal delay
    assert scene.get(MIXED)["tried"] < 22
    scene.let_go()
    scene.seek(1)
    visitor.sees(f"heavier mass {heavier}")


def test_the_ways_lead_on(visit):
    visitor = visit().open(scenario=EXAMPLE.replace(injections=[]), page="Start", theme="dark")
    assert float(Opening(visitor).get("signals.tried.peak")) < 6
    visitor.sees("No source")
    scene = Opening(visitor)
    scene.hold("H1", 40, 30)
    held = scene.get("signals.trial")
    scene.let_go()
    scene.wait("scene.signals.detectors[0].title.endsWith('moved')")
    assert scene.get("signals.trial") == pytest.approx(held, abs=1e-3)  # the server's answer does not make it jump
    with visitor.acting():
        visitor.page.get_by_role("button", name="Try a search").click()
    assert shared(visitor)[1]["page"] == "Answer"
    visitor.tab("page", "Start")
    visitor.page.get_by_role("link", name="Take a lesson").click()
    visitor.page.wait_for_url("**/lessons?*theme=dark*")
    visitor.ready()
