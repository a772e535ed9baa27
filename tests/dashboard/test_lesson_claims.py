"""Each demonstration shows what its text says. The numbers are those of the step's own figures."""

import re

import numpy as np
import pytest

from explorer import InputError
from explorer.dashboard import settings
from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.dashboard.apps.lessons.quantities import QUANTITIES
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.pages.estimate import hubble_of
from explorer.dashboard.widgets.figures import FIGURES, names_in
from explorer.physics.response import delays
from explorer.physics.sphere import fibonacci_sphere
from explorer.plots.comparisons import RANKING_LABELS
from explorer.plots.projection import Projection
from explorer.plots.wording.estimate import width_ratio
from explorer.studies.simulation import arrival
from explorer.studies.teaching.challenge import LEVELS, hide
from tests.dashboard import screen
from tests.dashboard.screen import settle, use, waited


def unrevealed(lesson, number):
    store = LessonStore(shipped_lessons())
    store.go(next(name for name in store.lessons if name.startswith(f"{lesson}-")), number - 1)
    return settle(store)


def revealed(store):
    store.reveal()
    return settle(store)


def step(lesson, number):
    return revealed(unrevealed(lesson, number))


def right_choice(store):
    return store.solution().choice


def drawn(store, figure):
    assert figure in names_in(store.plots), "the step does not show it"
    return screen.drawn(store, figure)


def plotted(store, figure, layer, column="y"):
    drawn(store, figure)
    return screen.plotted(store, figure, layer, column)


def curve(store, figure, layer):
    return plotted(store, figure, layer, "x"), plotted(store, figure, layer)


def move(store, control, value=None):
    assert control in " ".join(store.step.controls).split(), "the step does not offer it"
    return use(store, control, value)


def truth(store):
    waited(lambda: store.quantity.value(store))
    return store.truth()


def value(store, quantity):
    return waited(lambda: QUANTITIES[quantity].value(store))


def bar(store, figure, name):
    return plotted(store, figure, name, "top")[0]


def test_1_1_the_track_crosses_40_hz_a_chirp_time_before_the_end():
    store = step(1, 1)
    for mass in (12, 8):
        chart = drawn(move(store, "source.mass", mass), "spectrogram")
        power = chart.layers[0].columns["image"][0]
        assert chart.y_ticks[np.log2(40)] == "40" and chart.y_range[0] < np.log2(32)
        at_40_hz = np.abs(np.linspace(*chart.y_range, len(power)) - np.log2(40)).argmin()
        before = -np.linspace(*chart.x_range, power.shape[1])[power[at_40_hz].argmax()]
        assert before == pytest.approx(truth(store), rel=0.25)
        assert truth(store) == pytest.approx(0.55 * (12 / mass) ** (5 / 3), rel=0.02)


def test_1_2_raw_strain_is_ruled_by_low_frequencies_and_lines_and_whitening_flattens_it():
    store = step(1, 2)
    f, asd = curve(store, "spectrum", "H1")
    level = dict(zip(f, asd, strict=True))
    assert level[10] > 1000 * level[150] and level[60] > 5 * level[70] and level[505] > 100 * level[450]
    low, high = np.quantile(plotted(store, "whitened-spectrum", "H1"), [0.02, 0.98])
    assert 0.6 < low < 1 < high < 1.4
    for figure, least, most in (("strain", 0, 0.02), ("whitened", 0.2, 1)):
        chirp, data = (np.nanmax(np.abs(plotted(store, figure, name))) for name in ("Injected chirp", "H1"))
        assert least < chirp / data < most


def test_1_3_and_4_the_peak_is_the_snr_and_a_wrong_template_loses_it():
    store = step(1, 3)
    solution = waited(store.solution)
    assert plotted(store, "unshifted", "H1").max() == pytest.approx(solution.number, abs=0.1)
    assert solution.number == pytest.approx(12, abs=2) and solution.accepts("12", (12,))
    store = step(1, 4)
    xi, bound = curve(store, "scan-xi", "Bound on L")
    assert xi[np.nanargmax(bound)] == pytest.approx(store.source.binary.chirp_time, abs=0.02)
    on_target = truth(store)
    assert plotted(move(store, "view.trial_xi", 1000), "unshifted", "H1").max() < 0.6 * on_target


def test_2_1_and_2_the_map_runs_from_0_to_1_and_edge_on_is_a_quarter_at_best():
    power = plotted(step(2, 1), "sky", "response", "image")[0]
    assert (np.nanmin(power), np.nanmax(power)) == pytest.approx((0, 1), abs=0.01)
    store = move(step(2, 2), "source.inclination", 90)
    edge_on = [plotted(move(store, "source.polarization", psi), "sky", "response", "image") for psi in range(0, 90, 10)]
    assert np.nanmax(edge_on) == pytest.approx(0.25, abs=0.01)


def test_2_1_the_deaf_spots_are_on_the_horizon_between_the_arms():
    store = step(2, 1)
    target, site = waited(store.solution).target, store.network["L1"].site
    assert np.degrees([site.x_azimuth, site.y_azimuth]) % 360 == pytest.approx([247.5, 157.5], abs=11)

    def is_hit(direction):
        return target.is_hit(*np.ravel(Projection().place(direction / np.linalg.norm(direction))))

    around = [np.array([np.cos(angle), np.sin(angle)]) @ site.arms for angle in np.radians(range(0, 360, 45))]
    assert list(map(is_hit, around)) == [False, True] * 4
    assert not is_hit(site.local_axes[2]) and not is_hit(-site.local_axes[2])
    assert 0.05 < np.mean([is_hit(direction) for direction in fibonacci_sphere(500)]) < 0.3


def test_2_3_powers_add():
    store = step(2, 3)
    before = {name: bar(store, "powers", name) for name in ("H1", "L1", "V1", "Network")}
    sky = plotted(store, "sky", "response", "image")[0]
    move(store, "network.on", ["H1", "L1", "V1", "I1"])
    assert bar(store, "powers", "H1") == pytest.approx(before["H1"])
    assert bar(store, "powers", "Network") == pytest.approx(before["Network"] + bar(store, "powers", "I1"))
    assert np.nanmin(plotted(store, "sky", "response", "image")[0] - sky) > -1e-5
    assert truth(store) == max(store.names, key=lambda name: bar(store, "powers", name))


def test_3_1_and_2_the_ring_has_one_delay_and_its_map_shows_the_sites_and_baseline():
    store = step(3, 1)
    hanford, livingston = (x[y.argmax()] for x, y in (curve(store, "unshifted", name) for name in ("H1", "L1")))
    assert livingston - hanford == pytest.approx(truth(store), abs=0.4)
    store, direction_at = step(3, 2), screen.pages.sky.projection(store).direction_at

    def directions(layer):
        places = np.column_stack(curve(store, "rings", layer))
        return np.array([direction_at(*(0.99999 * place)) for place in places[np.isfinite(places[:, 0])]])

    assert np.ptp(np.diff(delays(store.network, directions("Delay rings")))) < 1e-4
    along = 1e3 * np.diff(delays(store.network, directions("Along H1–L1"))).ravel()
    assert sorted(along) == pytest.approx(plotted(store, "window", "Window", "x"), abs=0.01)
    assert directions("Baselines")[[0, -1]] == pytest.approx(np.vstack([directions("H1"), directions("L1")]), abs=1e-3)
    assert 300 * along.max() == pytest.approx(truth(store), rel=0.01)


def test_3_3_the_images_are_opposite_at_the_centre_and_merge_on_the_edge():
    store = step(3, 3)
    target, source = waited(store.solution).target, store.source.direction
    assert target.is_hit(*np.ravel(curve(store, "rings", "Mirror direction")))
    assert not any(target.is_hit(*np.ravel(Projection().place(direction))) for direction in (source, -source))
    edge = [values[40] for values in curve(store, "window", "Window")]
    for place, angle in (((0, 0), 180), (edge, 0)):
        FIGURES["window"].tap(store, *place)
        assert truth(store) == pytest.approx(angle, abs=2)


@pytest.mark.parametrize("names", ["H1", "H1 L1", "H1 L1 V1", "H1 L1 V1 K1", "H1 L1 V1 I1"])
def test_3_4_another_direction_shares_the_delays_until_there_are_four_sites(names):
    store = move(step(3, 4), "network.on", names.split())
    sky, source = fibonacci_sphere(40_000), store.source.direction
    others = np.diff(delays(store.network, sky[sky @ source < 0.99]))
    shared = np.any(np.all(np.abs(others - np.diff(delays(store.network, source))) < 4e-4, axis=1))
    assert truth(store) == ("Yes" if shared else "No") == ("Yes" if len(store.names) < 4 else "No")


def test_4_1_and_2_on_target_l_gathers_the_peaks_and_little_sticks_out():
    store = step(4, 1)
    peaks = [plotted(store, "shifted", name).max() for name in store.names]
    on_target = plotted(store, "statistic", "L").max()
    assert on_target == pytest.approx(np.linalg.norm(peaks), rel=0.02) and on_target > max(peaks)
    assert on_target < 0.7 * sum(peaks) and right_choice(store) == "The root of the sum of their squares"
    assert plotted(move(store, "view.trial_ra", 40), "statistic", "L").max() < 0.9 * on_target
    store = unrevealed(4, 2)
    peak, null = value(store, "peak"), value(store, "null_snr")
    moved = value(revealed(store), "null_snr")
    assert np.ptp(plotted(store, "helicity", "Left over: null")) == pytest.approx(moved, rel=0.01)
    assert moved > 4 > 2 > null and value(store, "peak") < peak - 0.5 and right_choice(store).startswith("L shrinks")
    assert np.hypot(value(store, "peak"), moved) > 0.9 * peak  # "little is lost"


def test_4_3_a_wave_cancels_and_a_glitch_only_in_a_direction_that_hides_it():
    store = unrevealed(4, 3)
    peak, null = value(store, "peak"), value(store, "null_snr")
    assert value(revealed(store), "peak") == pytest.approx(3 * peak, rel=0.05)
    assert max(null, value(store, "null_snr")) < 2 and right_choice(store) == "It stays near 1"
    assert value(move(store, "view.best"), "null_snr") < 2.5
    move(store, "view.subject", "glitch 1")
    peak = value(store, "peak")
    assert plotted(store, "statistic", "Null stream").max() > value(store, "null_snr") > 4
    assert value(move(store, "view.best"), "null_snr") < 2 and value(store, "peak") > peak
    assert np.sum(screen.pages.correlations.trial(store).basis[:, 1] ** 2) > 0.95
    assert value(move(store, "network.on", ["L1", "V1"]), "null_snr") == 0


def test_4_4_the_answer_falls_as_the_bars_grow_uneven_and_the_coherent_curve_stays():
    store, second_loudest, chances = step(4, 4), [], []
    coherent = plotted(store, "roc", "Coherent")
    for ra in range(0, 360, 15):
        move(store, "source.ra", ra)
        second_loudest.append(sorted(bar(store, "shares", name) for name in store.names)[-2])
        chances.append(truth(store))
        assert plotted(store, "roc", "Coherent") == pytest.approx(coherent)
    x, y = curve(store, "roc", "Coincident")
    assert y[np.abs(np.log10(x) + 12).argmin()] == pytest.approx(chances[-1], abs=0.02)
    assert np.corrcoef(second_loudest, chances)[0, 1] > 0.9 and np.ptp(chances) > 0.3


def test_5_1_and_2_the_loss_is_quadratic_and_the_ellipse_grows_as_its_root():
    store = step(5, 1)
    peak, near, far = (plotted(move(store, "view.trial_xi", ms), "statistic", "L").max() for ms in (0, 0.4, 0.8))
    assert (peak - far) / (peak - near) == pytest.approx(4, rel=0.1)
    assert truth(store) == pytest.approx(9, abs=0.5)
    store, widths = step(5, 2), []
    for mismatch in (0.03, 0.12):
        x, y = curve(move(store, "search.mismatch", mismatch), "xi-slice", "Metric")
        widths.append(abs(x[np.nanargmin(np.abs(y))]))
        assert widths[-1] == pytest.approx(truth(store), rel=0.05)
    assert widths[1] / widths[0] == pytest.approx(2, rel=0.05)


def test_5_3_the_patches_that_are_drawn_multiply_as_their_count_does():
    store, counts, lines = step(5, 3), [], []
    answer = truth(store)
    for mismatch in (0.12, 0.06, 0.012):
        counts.append(int(re.sub(r"\D", "", drawn(move(store, "search.mismatch", mismatch), "tiling").title)))
        lines.append(np.isfinite(plotted(store, "tiling", "Patches")).sum())
    assert counts[1:] == pytest.approx([2 * counts[0], answer], rel=0.01)
    assert (lines[2] / lines[0]) ** 2 == pytest.approx(10, rel=0.25)


def test_5_4_light_stars_cost_the_most():
    store = step(5, 4)
    light = truth(store)
    assert light - truth(move(store, "view.lightest", 5)) == pytest.approx(5 / 3, abs=0.01)
    assert np.all(np.diff(plotted(store, "online-speed", "By bank")) < 0)


def test_6_1_and_2_noise_peaks_at_root_three_and_the_threshold_gives_one_a_year():
    store = step(6, 1)
    x, y = curve(store, "densities", "p₀, noise")
    assert x[y.argmax()] == pytest.approx(truth(store), abs=0.05)
    store = step(6, 2)
    levels, rates = curve(store, "false-alarms", "Rate")
    once, rarer = (np.interp(-np.log(rate), -np.log(rates), levels) for rate in (1, 0.01))
    assert once == pytest.approx(truth(store), abs=0.01) and rarer - once == pytest.approx(0.5, abs=0.05)


def test_6_3_half_are_found_a_little_below_the_threshold():
    store = step(6, 3)
    snr, chance = curve(store, "detections", "Chance")
    half, most = np.interp([0.5, 0.95], chance, snr)
    assert half == pytest.approx(truth(store), abs=0.02) and half < store.view.level
    assert most - half == pytest.approx(1.7, abs=0.06)


def listed(store, column):
    return drawn(store, "candidates").columns[column]


def seconds(store):
    return [round(float(time) - store.scenario.data.start) for time in listed(store, "GPS time")]


@pytest.mark.slow
def test_7_1_to_4_the_glitch_fools_loudness_and_the_tests_catch_it():
    store = step(7, 1)
    peaks = {name: plotted(store, "unshifted", name).max() for name in store.names}
    assert truth(store) == "L1" and peaks["L1"] > 10 > 5 > max(peaks["H1"], peaks["V1"])

    store = step(7, 2)
    loudness = list(map(float, listed(store, "L")))
    assert seconds(store) == [13, 22] and loudness == sorted(loudness, reverse=True)
    assert right_choice(store) == "Both, with the glitch first"
    assert set(listed(store, "Veto")) == {"not tested"} and "Grade" not in drawn(store, "candidates").columns

    store = step(7, 3)
    for row, second in enumerate(seconds(store)):
        FIGURES["candidates"].tap(store, row)
        chi2 = int(re.search(r"L1<.*?>(\d+) / 38", drawn(store, "chi2-table"))[1])
        found = (value(store, "candidate_vetoed"), chi2 > 200, chi2 < 70)
        assert found == (("Yes", True, False) if second == 13 else ("No", False, True))
    assert right_choice(store) == "The chirp's near 38, the glitch's far above"

    store = unrevealed(7, 4)
    before = dict(zip(seconds(store), listed(store, "L"), strict=True))
    left, right = (plotted(revealed(store), "scan-time", "Gated", side)[0] for side in ("left", "right"))
    assert seconds(store) == [22] and left < 13 < right < left + 1
    assert float(listed(store, "L")[0]) == pytest.approx(float(before[22]), abs=0.2) and 13 in before
    assert right_choice(store) == "The chirp alone, as loud as before"
    assert value(move(move(store, "search.gating", False), "search.run"), "candidates") == 2


@pytest.mark.slow
def test_7_5_glitches_hardly_trouble_the_evidence():
    store = step(7, 5)
    plain, lowered, evidence = (plotted(store, "rankings", name, "top") for name in RANKING_LABELS.values())
    assert 0.7 < plain[0] / evidence[0] < 1.1 and 0.7 < lowered[0] / evidence[0] < 1.1
    assert evidence[1] > 0.75 * evidence[0] and max(plain[1] / plain[0], lowered[1] / lowered[0]) < 0.5
    assert truth(store) == pytest.approx(evidence[1] / lowered[1])


def snr_gained_by_the_merger(scenario):
    newtonian, merger = (
        screen.searched(scenario.replace(search={"waveform": name})).candidate for name in ("newtonian", "IMRPhenomXAS")
    )
    return merger.snr - newtonian.snr


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True], ids=["stand-in", "real"])
def test_8_merger_templates_fit_better_and_place_the_event(real, request, monkeypatch):
    if real:
        monkeypatch.setenv(settings.DATA, str(request.getfixturevalue("shared_data")))
    store = unrevealed(8, 1)
    _, strain, _ = waited(store.inspection).raw("H1")
    _, _, chirp = waited(revealed(store).inspection).raw("H1")
    assert np.abs(chirp).max() < 3 * strain.std()
    assert store.data_label()[0] == ("real" if real else "simulated")
    assert plotted(store, "scan-time", "Threshold")[0] < 9 and value(store, "candidate_snr") > 19
    times, bound = curve(store, "scan-time", "Bound on L")
    assert np.ptp(times[bound > 9]) < 0.5 and right_choice(store).startswith("As one narrow spike")
    store.move(1)
    hanford, livingston = (x[y.argmax()] for x, y in (curve(store, "unshifted", name) for name in ("H1", "L1")))
    assert truth(store) == "L1" and hanford - livingston == pytest.approx(7, abs=1)

    store.move(1)
    newtonian = store.candidate
    merger = revealed(store).candidate
    assert merger.chirp_mass == pytest.approx(31, abs=1.5) and newtonian.chirp_mass > 33
    assert right_choice(store) == "L rises, and χ² falls"
    assert sum(m.chi2 for m in merger.detectors.values()) < sum(m.chi2 for m in newtonian.detectors.values()) - 30
    gains = [merger.snr - newtonian.snr]
    if not real:  # noise scatters the gain by 0.3 about 1.4, and the lesson's own seed gives 0.86
        gains += [snr_gained_by_the_merger(store.scenario.replace(seed=seed)) for seed in (9, 10, 11)]
    assert np.mean(gains) > 1 and min(gains) > 0.5

    store.move(1)
    distance = re.search(r"(\d+) ± (\d+) Mpc", drawn(settle(store), "areas"))
    assert store.result.scenario.search.waveform == "IMRPhenomXAS"
    assert int(distance[1]) == pytest.approx(440, abs=1.5 * int(distance[2])) and 0.2 < truth(store) < 3
    use(store, "search.waveform", "newtonian")
    with pytest.raises(InputError, match="from before your change"):
        store.truth()


def test_without_lal_a_lesson_falls_back_on_taylorf2_and_says_so(monkeypatch):
    for module in ("files", "controls"):
        monkeypatch.setattr(f"explorer.dashboard.apps.lessons.{module}.has_lal", lambda: False)
    store = LessonStore(shipped_lessons())
    store.go("8-real-event", 2)
    store.drop_job()
    store.reveal()
    store.drop_job()
    assert (store.source.waveform, store.scenario.search.waveform) == ("taylorf2", "taylorf2")
    assert "Without lalsuite" in CONTROLS["lesson.data"].get(store)


def offsets(store, title):
    """The median and the way to each end of the interval, as the step's table has them."""
    row = re.search(
        rf"{re.escape(title)}</td><td[^>]*>([\d.]+) \+([\d.]+) −([\d.]+)<", drawn(store, "estimate-summary")
    )
    return tuple(map(float, row.groups()))


@pytest.mark.slow
def test_8b_the_interval_is_on_the_screen_and_a_host_narrows_it_a_little():
    store = step("8b", 1)
    median, up, down = offsets(store, "Detector chirp mass (M☉)")
    assert 100 * (up + down) / median == pytest.approx(truth(store), rel=0.1)

    store = unrevealed("8b", 4)
    before = sum(offsets(store, "Distance (Mpc)")[1:])
    after = sum(offsets(revealed(store), "Distance (Mpc)")[1:])
    ratio = float(re.search(r"interval is ([\d.]+) times as wide", drawn(store, "estimate-summary"))[1])
    assert 0.5 < ratio < 0.95 and after / before == pytest.approx(ratio, abs=0.1)
    assert right_choice(store) == "Narrow it, but by less than half"


@pytest.mark.slow
def test_9_each_level_brings_a_glitchs_chi_squared_closer_to_a_chirps():
    store, medians = unrevealed(9, 1), []
    for store.level in LEVELS:
        seeds = [seed for seed in range(40) if hide(store.lesson.scenario, seed, store.level).answer == "A glitch"]
        worst = []
        for seed in seeds[:2]:
            move(move(store, "challenge.seed", seed), "search.run")
            loudest = max(store.result.candidates, key=lambda candidate: candidate.snr)
            assert loudest.snr > 7
            worst.append(max(measured.chi2 for measured in loudest.detectors.values()))
        medians.append(np.median(worst))
    assert medians[0] > 300 > medians[1] > 120 > medians[2] > 38


def test_the_overtone_vanishes_face_on_and_grows_as_the_sine():
    before = unrevealed("8c", 1)
    snrs = arrival(before.source, before.network).harmonic_snrs
    assert np.linalg.norm(snrs[3]) == pytest.approx(11, abs=0.5)
    store = revealed(before)
    assert np.linalg.norm(arrival(store.source, store.network).harmonic_snrs[3]) < 0.1
    assert store.quantity.accepts(30, truth(store))


@pytest.mark.slow
def test_the_overtone_narrows_the_distance_by_a_third_or_more():
    equal_masses = truth(step("8c", 2))
    store = step("8c", 3)
    full = store.estimation.of(store.candidate).shown
    _, low, high = full.parameters["luminosity_distance"]
    assert equal_masses > 10 * 100 / 40 and low < full.injected["luminosity_distance"] < high
    assert QUANTITIES["distance_percent"].value(store) < 2 / 3 * equal_masses
    assert width_ratio(full, full.simple, "luminosity_distance") < 2 / 3
    assert len(plotted(store, "corner", "IMRPhenomXAS, 90 %")) > 50


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True])
def test_the_hubble_constant_is_the_published_one_with_its_tail_upwards(real, shared_data, monkeypatch):
    if real:
        monkeypatch.setenv(settings.DATA, str(shared_data))
    store = step("8d", 2)
    assert bool(store.strains) == real
    found = hubble_of(store)
    assert found.peak == pytest.approx(70, abs=5) and found.high - found.peak > found.peak - found.low
    assert (found.low, found.high) == pytest.approx((62, 82), abs=7)
    assert found.values[np.argmax(plotted(store, "hubble", "From this chirp"))] == found.peak
    assert 20 < truth(store) < 100
