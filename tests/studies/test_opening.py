"""The opening scene's ingredients, against closed forms, fresh simulations and the search's own numbers."""

import json
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from explorer import Scenario, load_scenario, read_strain, run_search
from explorer.physics.response import delays, direction_from_earth, helicity_basis, project
from explorer.physics.waveforms import Binary, family
from explorer.physics.waveforms.inspiral import newtonian_wave
from explorer.plots.opening import ingredients
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection
from explorer.studies.teaching.opening import last_cycles, record, wobble

EXAMPLE = load_scenario("three-detectors").replace(data={"start": 1_400_000_036, "duration": 16})


def inspected(data, item):
    return Inspection(data, InspectedEvent.of(item, data))


def unpacked(packed):
    if isinstance(packed, dict):
        return unpacked(packed["re"]) + 1j * unpacked(packed["im"])
    return np.frombuffer(b64decode(packed), "<f4").astype(float)


def statistic_of(scene, network):
    """The peak of L on the source, and of each |C|, from what the browser is sent."""
    network = network.subset(detector["name"] for detector in scene["detectors"])
    direction = direction_from_earth(*scene["source"])
    near = np.linspace(-0.003, 0.003, 301)
    shifted = []
    for detector, arrival, delay in zip(scene["detectors"], scene["arrivals"], delays(network, direction), strict=True):
        noise = unpacked(detector["noiseCorrelation"])
        times = scene["firstTime"] + np.arange(len(noise)) / scene["rate"]
        chirp = CubicSpline(times + arrival["delay"], unpacked(detector["chirpCorrelation"]))
        shifted.append(CubicSpline(times, noise)(near + delay) + complex(*arrival["factor"]) * chirp(near + delay))
    basis = helicity_basis(network, direction, np.array([detector["sigma"] for detector in scene["detectors"]]))
    return project(basis, np.transpose(shifted))[0].max()


def test_the_orbit_of_a_newtonian_chirp_is_the_closed_form():
    binary = Binary(14.0)
    wave = last_cycles(family("newtonian"), binary)
    shown = (wave.times >= wave.start) & (wave.times < -0.01)
    frequency, _ = newtonian_wave(binary.chirp_time, -wave.times[shown])
    assert wave.frequency[shown] == pytest.approx(frequency, rel=0.02)
    kepler_km = np.cbrt(1.3271e11 * sum(binary.masses) / (np.pi * frequency) ** 2)  # the Sun's GM, in km³/s²
    assert wave.separation_km[shown] == pytest.approx(kepler_km, rel=0.015)
    mass_seconds = 14.0 * 4.9255e-6
    amplitude = 4 * mass_seconds ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / 1.0293e14  # a megaparsec, in seconds
    assert np.abs(wave.strain[shown]) / amplitude == pytest.approx(1, rel=0.02)
    assert np.ptp(np.unwrap(np.angle(wave.strain[wave.times >= wave.start][:600]))) > 2 * np.pi * 11


@pytest.mark.parametrize("waveform", ["newtonian", "taylorf2", "IMRPhenomXAS"])
@pytest.mark.parametrize("binary", [Binary(0.1), Binary(1.2), Binary(30, 20, 0.9, -0.9), Binary(500), Binary(500, 20)])
def test_any_binary_spirals_in(waveform, binary):
    wave = last_cycles(family(waveform), binary)
    assert wave.times[0] < min(wave.start, 0) - 0.09
    assert wave.times[-1] > max(wave.merger, 0) + 0.09
    assert np.all(np.isfinite(wave.separation_km))
    assert np.all(np.diff(wave.separation_km) <= 0)
    first, last = np.interp([wave.start, wave.merger], wave.times, wave.separation_km)
    assert 0 < last < first


def test_the_orbit_wobbles_as_lals_post_newtonian_equations_say():
    lal, simulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    source = load_scenario("precessing").injections[0]
    wave = last_cycles(source.dominant, source.binary)
    heavier, lighter = source.binary.masses
    spins = (source.spin1x, 0, source.spin1, 0, 0, 0)
    speed, _, *parts = simulation.SimInspiralSpinTaylorPNEvolveOrbit(
        1 / 4096, heavier * lal.MSUN_SI, lighter * lal.MSUN_SI, 20.0, 0.0, *spins, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1,
        6, 0, 7, 0, simulation.SpinTaylorT4,
    )  # fmt: skip
    speed = speed.data.data
    spin, _, axis, _ = np.array([part.data.data for part in parts]).reshape(4, 3, -1)
    eta = heavier * lighter / (heavier + lighter) ** 2
    total = heavier * lighter / speed * (1 + (1.5 + eta / 6) * speed**2) * axis + heavier**2 * spin
    total = total[:, 0] / np.linalg.norm(total[:, 0])
    y = np.array([0.0, 1.0, 0.0])  # across the plane of L and the spin at the start
    turned = np.unwrap(np.arctan2(y @ axis, np.cross(y, total) @ axis))
    frequency = speed**3 / (np.pi * (heavier + lighter) * lal.MTSUN_SI)

    ours = wobble(source.table, wave)
    moments = np.searchsorted(wave.times, [wave.start, -0.02])
    passed = wave.frequency[moments]
    assert ours.cone[moments] == pytest.approx(np.interp(passed, frequency, np.arccos(total @ axis)), abs=0.1)
    assert np.diff(ours.turned[moments]) == pytest.approx(np.diff(np.interp(passed, frequency, turned)), rel=0.25)


def test_one_set_of_ingredients_gives_the_data_of_another_direction():
    here = Data.of(EXAMPLE)
    subject = InspectedEvent.of(EXAMPLE.injections[0], here)
    wave = last_cycles(family(subject.waveform), subject.binary)
    elsewhere = EXAMPLE.injections[0].replace(ra_deg=200, dec_deg=-40)
    there = inspected(Data.of(EXAMPLE.replace(injections=[elsewhere])), elsewhere)
    expected = there.trial()
    for row, (name, (time, factor)) in enumerate(there.subject.arrivals.items()):
        series = record(here.conditioned, name, subject, wave)
        delay = time - subject.time
        noise = CubicSpline(wave.times, series.noise_correlation)(expected.times)
        chirp = CubicSpline(wave.times + delay, series.chirp_correlation)(expected.times)
        assert np.abs(noise + factor * chirp - expected.raw[row]).max() < 0.05

        # The strain is the whitened data, less what lies above the smoothing frequency. It differs most at the
        # cut-off, where an injection fades in a little sooner than a template.
        times, whitened, _ = there.whitened(name, (wave.start, 0.03))
        chirp = CubicSpline(wave.times + delay, series.chirp)(times)
        mixed = CubicSpline(wave.times, series.noise)(times) + (factor * chirp).real
        window = np.hanning(len(times))
        low = np.fft.rfftfreq(len(times), times[1] - times[0]) < 0.7 * wave.smoothing_hz
        error = np.abs(np.fft.rfft((mixed - whitened) * window))
        assert error[low].max() < 0.02 * np.abs(np.fft.rfft(whitened * window)).max()


@pytest.fixture(scope="module")
def found():
    result = run_search(EXAMPLE.replace(search={"chirp_mass": (12, 16)}))
    return Data.of(result.scenario), result.candidates[0]


@pytest.mark.slow
def test_a_candidate_plays_with_the_statistic_that_the_search_gave(found):
    data, candidate = found
    scene = ingredients(inspected(data, candidate), candidate)
    assert statistic_of(scene, data.conditioned.network) == pytest.approx(candidate.snr, abs=0.02)
    assert (scene["kind"], scene["injection"], scene["words"]["cautions"]) == ("measured", None, "")


@pytest.mark.slow
def test_what_the_search_left_out_or_could_not_measure_is_said(found):
    data, candidate = found
    vetoed = {name: replace(measurement, vetoed=name != "V1") for name, measurement in candidate.detectors.items()}
    alone = replace(candidate, detectors=vetoed, ra_deg=None, dec_deg=None, grade="one-detector")
    scene = ingredients(inspected(data, alone), alone)
    assert [detector["name"] for detector in scene["detectors"]] == ["V1"]
    assert np.degrees(scene["source"]) == pytest.approx([10.5, 43.6], abs=0.1)
    assert statistic_of(scene, data.conditioned.network) == pytest.approx(candidate.detectors["V1"].snr, abs=0.1)
    for words in ("not confident", "direction is unknown", "left out H1, L1"):
        assert words in scene["words"]["cautions"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("event", "search"),
    [
        ("GW150914", {"waveform": "IMRPhenomXAS", "chirp_mass": (25, 40), "f_low": 20}),
        ("GW170817", {"waveform": "taylorf2", "chirp_mass": (1.19, 1.205), "max_mass_ratio": 1.3, "f_low": 30}),
    ],
)
def test_real_events_play_with_the_statistic_that_the_search_gave(shared_data, event, search):
    """GW170817 is longer than its data, and has a gate in it."""
    strains = read_strain(sorted((shared_data / event).iterdir()))
    result = run_search(Scenario(detectors=["H1"], search=search), strains)
    candidate = result.candidates[0]
    data = Data.of(result.scenario, strains).gated(result.gates)
    scene = ingredients(inspected(data, candidate), candidate)
    tolerance = 0.003 * candidate.snr if result.gates else 0.05
    assert statistic_of(scene, data.conditioned.network) == pytest.approx(candidate.snr, abs=tolerance)


@pytest.mark.parametrize("seconds", [0.05, 15.99])
def test_a_source_at_the_edge_of_the_data_still_plays(seconds):
    source = EXAMPLE.injections[0].replace(time=EXAMPLE.data.start + seconds)
    scene = ingredients(inspected(Data.of(EXAMPLE.replace(injections=[source])), source), source)
    json.dumps(scene, allow_nan=False)
    for detector in scene["detectors"]:
        assert np.all(np.isfinite(unpacked(detector["noiseCorrelation"])))
