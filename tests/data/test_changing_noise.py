"""Noise that changes, held to PyCBC's matched filter with the true spectrum of each time."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

from explorer.data.conditioning import Track
from explorer.physics.waveforms import Binary, family
from explorer.search.candidates.correlations import Correlator
from explorer.search.filtering.residual import Residual
from tests import drifting
from tests.drifting import RATE, STEADY, Change, chirp, conditioned, with_chirp
from tests.oracles import T

pytestmark = pytest.mark.slow


CHANGES = {
    "rises by 30 %": (Change.step(20, 1.3), 20, 35),
    "trebles a second later": (Change.step(20, 3), 20, 19),
    "falls tenfold": (Change.step(30, 0.1), 20, 40),
    "doubles over six seconds": (Change.step(20, 2, seconds=6), 30, 24),
    "drifts threefold": (Change((0, 48), (3, 1)), 10, 40),
    "trebles below 60 Hz": (Change.step(24, 3, band=(0, 60)), 40, 12),
    "trebles during a long chirp": (Change.step(38, 3), 3, 42),
    "is quiet for five seconds": (Change((20, 20.01, 25, 25.01), (1, 0.3, 0.3, 1)), 20, 23),
}


@pytest.mark.parametrize(
    ("kind", "spec"),
    [
        *((kind, {}) for kind in CHANGES),
        ("rises by 30 %", {"noise": "aligo-o3", "estimate_noise": False}),
    ],
)
def test_snr_and_distance_are_those_of_the_noise_at_the_signals_time(kind, spec):
    change, chirp_mass, time = CHANGES[kind]
    strain, sigma, snr = with_chirp(change, chirp_mass, time)
    data = conditioned([strain], **spec)
    model, binary = family("IMRPhenomXAS"), Binary(chirp_mass)
    found = Correlator(Residual(data), (0,), model, binary, time).correlations(binary)
    assert np.abs(found.values).max() == pytest.approx(snr, rel=0.05)
    assert found.sigma[0] == pytest.approx(sigma, rel=0.05)
    assert data.sensitivities[0].sigma(Track.of(model, binary, data.network), time) == pytest.approx(sigma, rel=0.05)
    assert (data.valid, data.holes) == ((((0.125, 47.875),),), ((),))
    (note,) = (note for note in data.notes if "range" in note)
    assert ("given curve is scaled" in note) == bool(spec)


def test_the_range_is_pycbcs_before_and_after_a_step_and_the_note_times_it():
    waveform, filters, types = (pytest.importorskip(f"pycbc.{name}") for name in ("waveform", "filter", "types"))
    plus, _ = waveform.get_fd_waveform(approximant="TaylorF2", mass1=1.4, mass2=1.4, delta_f=1 / 8, f_lower=19)
    psd = types.FrequencySeries(drifting.design_psd(8), 1 / 8)
    expected = filters.sigma(plus[: len(psd)], psd, *drifting.BAND) / 8 / 2.2648
    data = conditioned(drifting.strains({"H1": Change.step(20, 2)}, 40, 2))
    before, after, beyond = data.sensitivities[0].range_mpc([19, 21, 50])
    assert (before, after) == pytest.approx((expected, expected / 2), rel=0.03)
    assert np.isnan(beyond)
    assert float(data.notes[0].partition("changes at GPS ")[2].partition(",")[0]) == pytest.approx(T + 20, abs=0.2)


def test_the_share_that_a_gap_and_a_gate_leave_is_that_of_the_whitened_chirp():
    (strain,) = drifting.strains({"H1": STEADY}, 48, 3)
    strain.samples[30 * RATE : 34 * RATE] = np.nan
    residual = Residual(conditioned([strain]))
    residual.gate(0, 39.0, 39.7)
    f = np.fft.rfftfreq(48 * RATE, 1 / RATE)
    in_band = (f >= drifting.BAND[0]) & (f <= drifting.BAND[1])
    power = np.fft.irfft(np.fft.rfft(chirp(3, 40, 48)) * in_band / np.sqrt(drifting.design_psd(48))) ** 2
    lost = power[30 * RATE - 24 : 34 * RATE + 24].sum() + power[39 * RATE : round(39.7 * RATE)].sum()
    track = Track.of(family("IMRPhenomXAS"), Binary(3), residual.data.network)
    assert residual.sensitivity(0).share(track, 40.0) == pytest.approx(1 - lost / power.sum(), abs=0.02)


@pytest.mark.parametrize(
    ("chirp_mass", "time", "seconds", "snr"),
    [(1.5, 120, 128, 300), (4, 31, 32, 100), (8, 20, 32, 1000), (30, 31.5, 32, 300), (30, 1.5, 32, 300)],
)
def test_a_loud_chirp_is_no_change_of_the_noise(chirp_mass, time, seconds, snr):
    assert conditioned([with_chirp(STEADY, chirp_mass, time, seconds, snr)[0]]).drifts == (None,)


def test_glitches_are_no_change_of_the_noise():
    (strain,) = drifting.strains({"H1": Change((20, 20.1, 22, 22.1), (1, 5, 5, 1))}, 40, 4)
    times = np.arange(40 * RATE) / RATE
    for time, size in ((5, 1e-19), (11, 1e-20), (12, 1e-21), (39, 1e-20)):
        strain.samples[:] += size * np.exp(-(((times - time) / 0.01) ** 2)) * np.cos(500 * (times - time))
    assert conditioned([strain]).drifts == (None,)


@pytest.mark.parametrize("change", [Change.step(24, 5), Change.step(24, 0.2), Change((0, 48), (1, 4))])
def test_tapers_and_gates_are_found_in_both_the_quiet_and_the_loud_part(change):
    (strain,) = drifting.strains({"H1": change}, 48, 5)
    times = np.arange(48 * RATE) / RATE
    window = scipy.signal.windows.tukey(len(times), 2 / 48)
    for centre in (10, 38):
        window *= np.sin(np.pi / 2 * np.clip((np.abs(times - centre) - 0.125) / 0.25, 0, 1)) ** 2
    data = conditioned([replace(strain, samples=strain.samples * window)])
    assert np.ravel(data.valid) == pytest.approx([1.1, 46.9], abs=0.4)
    assert np.ravel(data.holes) == pytest.approx([9.7, 10.3, 37.7, 38.3], abs=0.25)


def test_a_new_lock_has_its_own_level_and_each_detector_keeps_all_its_data():
    hanford, livingston = drifting.strains({"H1": Change.step(30, 3), "L1": STEADY}, 60, 6)
    hanford.samples[20 * RATE : 40 * RATE] = np.nan
    data = conditioned([hanford, livingston.cropped(T + 15, T + 50)])
    assert data.valid == (((0.125, 20 - 24 / RATE), (40 + 24 / RATE, 59.875)), ((15.125, 49.875),))
    before, after = data.sensitivities[0].range_mpc([19.8, 40.2])
    assert before / after == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("change", "chirp_mass", "time"),
    [(Change.step(12, 0.38, seconds=5, band=(0, 60)), 15, 19), (Change.step(16, 2.2, band=(0, 60)), 60, 15.6)],
)
def test_a_loud_chirp_does_not_draw_a_change_of_the_low_frequencies_to_itself(change, chirp_mass, time, seed):
    strain, sigma, _ = with_chirp(change, chirp_mass, time, seconds=32, snr=40, seed=seed)
    data = conditioned([strain])
    track = Track.of(family("IMRPhenomXAS"), Binary(chirp_mass), data.network)
    assert data.sensitivities[0].sigma(track, time) == pytest.approx(sigma, rel=0.1)
