"""Injections with precession, higher modes and tides, against LAL's own waveforms and PyCBC's inner product."""

import numpy as np
import pytest

from explorer import (
    Injection,
    InputError,
    Scenario,
    check_injections,
    load_scenario,
    read_injections,
    read_strain,
    run_search,
    simulate,
)
from explorer.data import link
from explorer.data.scenario_file import parse_scenario, to_toml
from explorer.physics.waveforms.injected import polarisations
from explorer.studies.analysis import template_notes
from explorer.studies.campaign.trials import draw
from explorer.studies.simulation import arrival, simulated_sources, write_simulation
from tests.oracles import T

lal = pytest.importorskip("lal")
simulation = pytest.importorskip("lalsimulation")

PLACE = {
    "time": T + 13.3, "distance_mpc": 200.0, "ra_deg": 100.0, "dec_deg": 30.0, "inclination_deg": 65.0,
    "polarization_deg": 20.0, "phase_deg": 200.0,
}  # fmt: skip
HOLES = {"chirp_mass": 12.0, "mass_ratio": 5.0, "spin1": 0.2, "spin2": -0.3}
TILTS = {"spin1x": 0.6, "spin1y": -0.5, "spin2x": 0.2, "spin2y": 0.4}
STARS = {"chirp_mass": 1.4, "mass_ratio": 1.2, "spin1": 0.03, "lambda1": 900.0, "lambda2": 2500.0}
SOURCES = {
    "IMRPhenomXHM": HOLES,
    "IMRPhenomXP": HOLES | TILTS,
    "IMRPhenomXPHM": HOLES | TILTS,
    "IMRPhenomXAS_NRTidalv3": STARS,
    "IMRPhenomXP_NRTidalv2": STARS | {"spin1x": 0.3, "spin2y": 0.2},
    "IMRPhenomD_NRTidalv2": STARS,
    "IMRPhenomNSBH": {"chirp_mass": 2.4, "mass_ratio": 4.0, "spin1": 0.5, "lambda2": 1500.0},
}
RATE = 2048
F_LOW = 40.0


def injection(waveform, **changes):
    return Injection(**PLACE | SOURCES[waveform] | {"waveform": waveform} | changes)


def quiet(*sources, seconds=16, **search):
    data = {"duration": seconds, "noise": False}
    return Scenario(detectors=["H1", "V1"], injections=sources, data=data, search={"f_low": F_LOW} | search)


def lal_strain(source, name, seconds, modes=()):
    """The spectrum in a detector of ``seconds`` that end with the data's 16, from 30 Hz and on LAL's regular grid."""
    options = lal.CreateDict()
    simulation.SimInspiralWaveformParamsInsertTidalLambda1(options, source.lambda1)
    simulation.SimInspiralWaveformParamsInsertTidalLambda2(options, source.lambda2)
    simulation.SimInspiralWaveformParamsInsertPhenomXHMThresholdMband(options, 0)  # which would interpolate
    simulation.SimInspiralWaveformParamsInsertPhenomXPHMThresholdMband(options, 0)
    if modes:
        array = simulation.SimInspiralCreateModeArray()
        for mode in modes:
            simulation.SimInspiralModeArrayActivateMode(array, *mode)
        simulation.SimInspiralWaveformParamsInsertModeArray(options, array)
    lighter = source.chirp_mass * (1 + source.mass_ratio) ** 0.2 / source.mass_ratio**0.6 * lal.MSUN_SI
    ra, dec, inclination, psi, phase = np.radians(
        [source.ra_deg, source.dec_deg, source.inclination_deg, source.polarization_deg, source.phase_deg]
    )
    plus, cross = simulation.SimInspiralChooseFDWaveform(
        source.mass_ratio * lighter, lighter, source.spin1x, source.spin1y, source.spin1, source.spin2x, source.spin2y,
        source.spin2, source.distance_mpc * 1e6 * lal.PC_SI, inclination, phase, 0, 0, 0, 1 / seconds, 19.0,
        8192.0 if source.has_tides else RATE / 2, 20.0, options, simulation.GetApproximantFromString(source.waveform),
    )  # fmt: skip
    f = np.fft.rfftfreq(seconds * RATE, 1 / RATE)
    site, time = lal.cached_detector_by_prefix[name], lal.LIGOTimeGPS(source.time)
    f_plus, f_cross = lal.ComputeDetAMResponse(site.response, ra, dec, psi, lal.GreenwichMeanSiderealTime(time))
    end = source.time - T + lal.TimeDelayFromEarthCenter(site.location, ra, dec, time) + seconds - 16
    strain = f_plus * plus.data.data[: len(f)] + f_cross * cross.data.data[: len(f)]
    return f, strain * np.sin(np.pi / 2 * np.clip((f - 30) / 5, 0, 1)) ** 2 * np.exp(-2j * np.pi * f * end)


def in_band(samples):
    """From 45 to 900 Hz, with the ends of the data tapered."""
    t = np.arange(len(samples)) / RATE
    f = np.fft.rfftfreq(len(samples), 1 / RATE)
    spectrum = np.fft.rfft(samples * np.sin(np.pi / 2 * np.clip(np.minimum(t, t[::-1]), 0, 1)) ** 2)
    return (spectrum * f)[(f > 45) & (f < 900)]


def difference(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


@pytest.mark.parametrize(
    ("waveform", "changes"),
    [*((name, {}) for name in SOURCES), ("IMRPhenomXPHM", {"chirp_mass": 2.5, "mass_ratio": 9.0})],
)
def test_the_strain_is_lals_and_nothing_wraps_around(waveform, changes):
    """The stars begin before the data do, and so do the higher harmonics of the lightest black holes."""
    source = injection(waveform, **changes)
    strain = simulate(quiet(source))[1]
    seconds = 128 if source.chirp_mass < 3 else 32
    expected = np.fft.irfft(lal_strain(source, "V1", seconds)[1])[-16 * RATE :] * RATE
    assert difference(in_band(strain.samples), in_band(expected)) < 1e-3
    after = strain.samples[round(13.8 * RATE) :]
    assert np.abs(after).max() < 2e-3 * np.abs(strain.samples).max()


@pytest.mark.slow
@pytest.mark.parametrize("chirp_mass", [4.0, 60.0])
def test_the_snr_of_the_whole_and_of_each_harmonic_is_pycbcs(chirp_mass):
    filters, types = pytest.importorskip("pycbc.filter"), pytest.importorskip("pycbc.types")
    source = injection("IMRPhenomXHM", chirp_mass=chirp_mass)
    network = quiet(source).network()
    found = arrival(source, network)

    def sigma(*modes):
        f, strain = lal_strain(source, "H1", 64, [(degree, sign * m) for degree, m in modes for sign in (1, -1)])
        psd = types.FrequencySeries(network["H1"].noise.psd(np.maximum(f, F_LOW)), f[1])
        return filters.sigma(types.FrequencySeries(strain, f[1]), psd, F_LOW, 800.0)

    assert found.snr[0] == pytest.approx(sigma(), rel=1e-3)
    expected = {1: sigma((2, 1)), 2: sigma((2, 2), (3, 2)), 3: sigma((3, 3)), 4: sigma((4, 4))}
    assert {order: snr[0] for order, snr in found.harmonic_snrs.items()} == pytest.approx(expected, rel=3e-3)
    scaled = arrival(source.replace(snr=30, distance_mpc=None), network)
    assert scaled.distance_mpc == pytest.approx(200 * found.network_snr / 30)


def test_a_piece_of_the_data_has_the_harmonics_that_come_before_the_dominant_one():
    scenario = quiet(injection("IMRPhenomXPHM", chirp_mass=6.0))  # 2 s from 40 Hz, and 14 s for the fourth harmonic
    piece = simulated_sources(scenario)[0].cropped(T + 4, T + 7).samples
    assert difference(piece, simulate(scenario)[0].samples[4 * RATE : 7 * RATE]) < 0.02


@pytest.mark.parametrize(
    ("waveform", "changes", "words"),
    [
        ("IMRPhenomNSBH", {"spin2": 0.1}, "ignores the star's spin"),
        ("IMRPhenomNSBH", {"chirp_mass": 6.0}, "up to 3 M☉, and the lighter body has 3.6"),
        ("IMRPhenomNSBH", {"lambda1": 100.0}, "would drop these tides"),
        ("IMRPhenomXHM", TILTS, "use IMRPhenomXPHM"),
        ("IMRPhenomXAS_NRTidalv3", TILTS, "use IMRPhenomXP_NRTidalv3"),
        ("IMRPhenomXAS_NRTidalv3", {"chirp_mass": 30.0, "mass_ratio": 20.0}, "model of neutron stars"),
    ],
)
def test_what_a_model_would_drop_or_fail_on_is_refused(waveform, changes, words):
    with pytest.raises(InputError, match=words):
        injection(waveform, **changes)


def test_files_and_links_keep_every_field():
    scenario = quiet(*map(injection, SOURCES))
    assert parse_scenario(to_toml(scenario)) == link.unpack(link.pack(scenario))[0] == scenario


def test_a_search_that_names_no_family_takes_the_dominant_one():
    source = injection("IMRPhenomXPHM")
    assert quiet(source).search.waveform == Scenario(detectors=["H1"], injections=[source]).search.waveform
    assert quiet(source).search.waveform == "IMRPhenomXAS"
    assert quiet(source, waveform="newtonian").search.waveform == "newtonian"
    assert quiet(injection("IMRPhenomNSBH")).search.waveform == "newtonian"


def test_templates_say_what_they_hold_at_zero():
    assert "has precession and tides, which" in template_notes("IMRPhenomXP_NRTidalv3")[0]
    assert "has precession, which" in template_notes("IMRPhenomPv2")[0]
    assert template_notes("IMRPhenomXAS") == []


@pytest.mark.slow
@pytest.mark.parametrize("waveform", ["IMRPhenomXPHM", "IMRPhenomXP_NRTidalv2", "IMRPhenomNSBH"])
def test_our_own_simulation_passes_the_check_and_its_table_gives_the_source_back(tmp_path, waveform):
    source = injection(waveform, time=T + 28.3, snr=100.0, distance_mpc=None)
    scenario = quiet(source, seconds=32).replace(data={"noise": True})
    scenario = scenario.replace(detectors=[spec.replace(estimate_noise=False) for spec in scenario.detectors])
    *strains, table, _ = write_simulation(scenario, tmp_path)
    table = read_injections(table)
    check = check_injections(table, read_strain(strains), scenario)
    assert (check.verdicts[0].verdict, table.doubts) == ("Matches the table", ())
    placed = source.replace(snr=None, distance_mpc=arrival(source, scenario.network()).distance_mpc)
    assert table.rows[0].as_injection().to_dict() == pytest.approx(placed.to_dict())


def row_of(tmp_path, **columns):
    columns = {"tc": T + 13, "distance": 200, "ra": 1, "dec": 0.5, "psi": 0.3, "phase": 0.8, "f_ref": 20} | columns
    path = tmp_path / "table.csv"
    path.write_text(f"{','.join(columns)}\n{','.join(map(str, columns.values()))}\n")
    return read_injections(path, tool="direct").rows[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"mass1": 8, "mass2": 30, "spin2x": 0.6, "spin1y": 0.3, "spin2z": 0.2, "inclination": 1.0},
        {"mass1": 30, "mass2": 8, "spin1x": 0.6, "spin2y": 0.3, "inclination": -1.0},
        {"mass1": 30, "mass2": 8, "a_1": 0.7, "tilt_1": 1.2, "a_2": 0.3, "tilt_2": 2, "phi_12": 1, "phi_jl": 2,
         "theta_jn": 1.0},
        {"mass1": 8, "mass2": 30, "spin2z": 0.2, "inclination": 1.0, "approximant": "IMRPhenomXHM"},
        {"mass1": 1.2, "mass2": 1.6, "lambda1": 900, "lambda2": 100, "inclination": 1.0, "f_final": 8192,
         "approximant": "IMRPhenomXAS_NRTidalv3"},
    ],
    ids=["lighter first", "negative inclination", "bilby's angles", "lighter first, aligned", "tides"],
)  # fmt: skip
def test_a_row_of_any_table_becomes_an_injection_with_the_same_wave(tmp_path, columns):
    row = row_of(tmp_path, **{"approximant": "IMRPhenomXPHM"} | columns)
    source = row.as_injection()
    f = np.arange(25.0, 500)
    network = quiet().network()
    plus, cross = polarisations(row.source, 19.0, 1.0, 1025)[:, 25:500]
    site, time = lal.cached_detector_by_prefix["H1"], lal.GreenwichMeanSiderealTime(T + 13)
    f_plus, f_cross = lal.ComputeDetAMResponse(site.response, 1, 0.5, 0.3, time)
    ours = sum(factor * model.spectrum(source.binary, f) for model, factor in arrival(source, network).parts(0))
    assert difference(ours, (f_plus * plus + f_cross * cross) / 200) < 3e-3


@pytest.mark.parametrize(("columns", "words"), [({"f_ref": 50}, "at 50 Hz"), ({"mode_array": "22"}, "choice of modes")])
def test_a_row_that_a_scenario_cannot_hold_is_refused(tmp_path, columns, words):
    row = row_of(tmp_path, mass1=30, mass2=8, spin1x=0.5, inclination=1, approximant="IMRPhenomXPHM", **columns)
    with pytest.raises(InputError, match=words):
        row.as_injection()


def drawn(count=12, **population):
    scenario = quiet(chirp_mass=(10, 20)).replace(population={"distance_mpc": (100, 200)} | population)
    return [draw(scenario, index).injections[0] for index in range(count)]


def test_a_campaign_draws_tilts_and_tides_when_asked():
    holes = drawn(waveform="IMRPhenomXPHM", in_plane_spin=(0.5, 0.6))
    assert all(0.5 < np.hypot(source.spin2x, source.spin2y) < 0.6 for source in holes)
    assert max(source.phase_deg for source in holes) > 180
    mixed = drawn(waveform="IMRPhenomNSBH", chirp_mass=(2, 2.5), spin=(0.1, 0.5), deformability=(300, 400))
    assert all(source.lambda1 == source.spin2 == 0 and 300 < source.lambda2 < 400 for source in mixed)
    with pytest.raises(InputError, match=r"population.*up to 3 M☉"):
        drawn(1, waveform="IMRPhenomNSBH", chirp_mass=(2, 2.7))
    with pytest.raises(InputError, match=r"population.*would drop the spins"):
        drawn(1, waveform="IMRPhenomXHM", in_plane_spin=(0, 0.5))


def loud(name):
    """Seen nearly edge-on at SNR 60, where the aligned template misses most."""
    if name == "tides":
        source = injection("IMRPhenomXAS_NRTidalv3", time=T + 28.3, lambda1=3000.0, lambda2=5000.0)
        search = {"waveform": "IMRPhenomXAS_NRTidalv3", "chirp_mass": (1.395, 1.405), "max_mass_ratio": 2, "f_low": 45}
        scenario = Scenario(detectors=["H1", "L1"], injections=[source], search=search, seed=8)
    else:
        scenario = load_scenario(name)
    return scenario.replace(injections=[scenario.injections[0].replace(snr=60, distance_mpc=None, inclination_deg=80)])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["precessing", "higher-modes", "tides"])
def test_the_search_does_not_veto_what_its_templates_lack(name):
    scenario = loud(name)
    result = run_search(scenario, threads=1)
    best = result.candidates[0]
    assert abs(best.time - scenario.injections[0].time) < 0.1
    assert (best.grade, result.gates) == ("confident", ())
    assert not any(measured.vetoed for measured in best.detectors.values())
    assert 40 < best.snr < 62
    assert any("hold at zero" in note for note in result.notes) == (name == "tides")
