"""Conditioning, held to data that were never cut, tapered or scaled."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

from explorer import InputError, Scenario, Strain, read_strain, simulate
from explorer.data.conditioning import condition
from explorer.data.conditioning.filters import resample
from explorer.data.spectra import estimate_psd
from explorer.physics.noise import named_curve
from explorer.physics.waveforms import Binary, family
from tests import precessing
from tests.oracles import CHIRP, T, scenario

GW150914 = 1126259462.42


def conditioned(*strains, f_low=20, **spec):
    detectors = [{"name": strain.detector} | spec for strain in strains]
    return condition(Scenario(detectors=detectors, search={"f_low": f_low}), strains)


def snr(data, start, end, chirp_mass=31.0, model="IMRPhenomXAS"):
    """|C| of the first detector between two GPS times, by plain transforms."""
    rate = data.sample_rate
    size = data.whitened.shape[1] + 8 * data.sample_rate
    f = np.fft.rfftfreq(size, 1 / rate)
    weight = data.whiteners[0].weight(f)
    template = np.zeros(len(f), complex)
    template[weight > 0] = family(model).spectrum(Binary(chirp_mass), f[weight > 0]) * weight[weight > 0]
    series = np.fft.ifft(np.fft.rfft(data.whitened[0].astype(float), size) * template.conj(), size)
    series *= np.sqrt(2 * size) / np.linalg.norm(template)
    return np.abs(series[round((start - data.epoch) * rate) : round((end - data.epoch) * rate)])


def energy(data, start, end):
    first, stop = (round((time - data.epoch) * data.sample_rate) for time in (start, end))
    return float(np.sum(data.whitened[0, first:stop].astype(float) ** 2))


def span(data):
    ((start, end),) = data.valid[0]
    return data.epoch + start, data.epoch + end


@pytest.fixture(scope="module")
def hanford(shared_data):
    pytest.importorskip("lalsimulation")
    return read_strain(shared_data / "GW150914")[0]


@pytest.fixture(scope="module")
def untouched(hanford):
    return conditioned(hanford)


@pytest.fixture(scope="module")
def whole_snr(untouched):
    return snr(untouched, GW150914 - 0.1, GW150914 + 0.1).max()


def assert_no_new_trigger(data, untouched, times):
    for mass in (10, 100):
        assert snr(data, *times, mass).max() < max(4.2, 1.05 * snr(untouched, *times, mass).max())


@pytest.mark.slow
def test_real_strain_cut_anywhere_has_no_excess_and_no_trigger_at_its_ends(shared_data):
    rng = np.random.default_rng(1)
    excess = []
    cut_peaks = []
    whole_peaks = []
    for strain in (s for event in ("GW150914", "GW151226", "GW170814") for s in read_strain(shared_data / event)):
        whole = conditioned(strain)
        for seconds in (6, 13, 25):
            start = strain.start + rng.uniform(2.5, 29.5 - seconds)
            cut = conditioned(strain.cropped(start, start + seconds))
            first, last = span(cut)
            assert (first, last) == pytest.approx((start, start + seconds), abs=0.13)
            for edge in ((first, first + 0.5), (last - 0.5, last)):
                # Against the middle of the same cut, as a shorter spectrum whitens lines a little differently.
                middle = (first + 1, last - 1)
                gain = energy(cut, *middle) / energy(whole, *middle)
                excess.append(energy(cut, *edge) / energy(whole, *edge) / gain - 1)
                for mass in (10, 80):
                    cut_peaks.append(snr(cut, *edge, mass, "newtonian").max())
                    whole_peaks.append(snr(whole, *edge, mass, "newtonian").max())
    assert abs(np.mean(excess)) < 0.02
    assert np.quantile(excess, 0.95) < 0.1  # twice the scatter of half a second of noise
    assert np.all(np.array(cut_peaks) < np.maximum(4.5, 1.1 * np.array(whole_peaks)))
    assert np.mean(cut_peaks) < np.mean(whole_peaks) + 0.05


@pytest.mark.parametrize("after", [0.3, 2.0])
def test_a_real_merger_just_before_the_end_keeps_its_snr(hanford, whole_snr, after):
    data = conditioned(hanford.cropped(hanford.start, GW150914 + after))
    assert snr(data, GW150914 - 0.1, GW150914 + 0.1).max() == pytest.approx(whole_snr, rel=0.04)


@pytest.mark.parametrize(("masses", "loudness"), [((55, 38), 25), ((20, 15), 35), ((90, 70), 35)])
@pytest.mark.parametrize(("side", "inside"), [("start", 0.18), ("start", 0.22), ("end", 0.18)])
def test_a_loud_merger_just_inside_an_end_is_no_filters_transient(masses, loudness, side, inside):
    chirp = precessing.spectra(masses, names=["H1"], model="IMRPhenomXAS")
    (whole,) = precessing.in_noise(chirp, loudness, seed=12)
    merger = T + precessing.MERGER - 0.01
    cut = whole.cropped(merger - inside, whole.end) if side == "start" else whole.cropped(T, merger + inside)
    data = conditioned(cut)
    assert span(data) == pytest.approx((cut.start + 0.125, cut.end - 0.125), abs=0.002, rel=0)
    assert not any("spoiled" in note for note in data.notes)


def test_a_curve_that_lacks_the_lines_brings_no_excess_at_the_ends(hanford):
    given = {"noise": "aligo-o3", "estimate_noise": False}
    whole = conditioned(hanford, **given)
    cut = conditioned(hanford.cropped(GW150914 - 13, GW150914 - 1), **given)
    first, last = span(cut)
    for edge in ((first, first + 0.5), (last - 0.5, last)):
        assert snr(cut, *edge).max() < 1.2 * snr(whole, *edge).max()


@pytest.mark.parametrize("simulated", [True, False])
def test_a_noise_free_chirp_at_the_end_has_its_optimal_snr_and_no_echo(simulated):
    chosen = scenario(["H1"], [CHIRP | {"time": T + 31.6}], {"noise": False})
    chosen = chosen.replace(detectors=[{"name": "H1", "estimate_noise": False}])
    data = condition(chosen, simulate(chosen), simulated)
    assert (data.valid, data.notes) == ((((0.125, 31.875),),), ())
    assert snr(data, T + 31.5, T + 31.7, CHIRP["chirp_mass"], "newtonian").max() == pytest.approx(
        CHIRP["snr"], rel=0.01
    )
    assert energy(data, T, T + 20) < 1e-3


def test_noise_free_data_ask_for_a_curve():
    with pytest.raises(InputError, match="no noise to measure"):
        conditioned(*simulate(scenario(["H1"], [CHIRP | {"chirp_mass": 1.2, "time": T + 31}], {"noise": False})))


def _high_pass(samples, rate):
    return scipy.signal.sosfiltfilt(scipy.signal.butter(8, 15, "highpass", fs=rate, output="sos"), samples)


def _causal_high_pass(samples, rate):
    return scipy.signal.sosfilt(scipy.signal.butter(2, 3, "highpass", fs=rate, output="sos"), samples)


def _halved_and_doubled(samples):
    return scipy.signal.resample(scipy.signal.resample(samples, len(samples) // 2), len(samples))


def _linear_window(size):
    return np.interp(np.arange(size), [0, 0.15 * size, 0.85 * size, size], [0, 1, 1, 0])


SPOILED = {
    "quick Tukey": (lambda x, rate: x * scipy.signal.windows.tukey(len(x), 0.4 / 32), 0.7),
    "1 s Tukey": (lambda x, rate: x * scipy.signal.windows.tukey(len(x), 2 / 32), 1.6),
    "slow Tukey": (lambda x, rate: x * scipy.signal.windows.tukey(len(x), 0.25), 0.6),
    "slow ramp": (lambda x, rate: x * _linear_window(len(x)), 7.5),
    "high-passed": (_high_pass, 1.0),
    "high-passed one way": (_causal_high_pass, 1.0),
    "resampled by transform": (lambda x, rate: _halved_and_doubled(x), 1.0),
}


@pytest.mark.parametrize("kind", SPOILED)
def test_ends_that_arrive_tapered_or_filtered_neither_ring_nor_bias_the_snr(hanford, untouched, whole_snr, kind):
    spoil, most_lost = SPOILED[kind]
    data = conditioned(replace(hanford, samples=spoil(hanford.samples, hanford.sample_rate)))
    first, last = span(data)
    assert max(first - hanford.start, hanford.end - last) < most_lost
    assert ("taper" in " ".join(data.notes)) or "Tukey" not in kind
    assert snr(data, GW150914 - 0.1, GW150914 + 0.1).max() == pytest.approx(whole_snr, rel=0.03)
    for edge in ((first, first + 1), (last - 1, last)):
        assert energy(data, *edge) == pytest.approx(2 * 780, rel=0.2)
        assert_no_new_trigger(data, untouched, edge)


@pytest.mark.parametrize(("taps", "delayed"), [(2049, False), (4097, False), (1025, True), (1401, True)])
def test_the_transient_of_a_long_filter_is_skipped(hanford, taps, delayed):
    high_pass = scipy.signal.firwin(taps, 25, fs=hanford.sample_rate, pass_zero=False)
    filtered = scipy.signal.fftconvolve(hanford.samples, high_pass, "full" if delayed else "same")
    data = conditioned(replace(hanford, samples=filtered[: len(hanford.samples)]), f_low=30)
    first, _ = span(data)
    assert first - hanford.start > 0.2 and "spoiled by a filter" in data.notes[0]
    assert energy(data, first, first + 1) == pytest.approx(2 * 770, rel=0.2)


def gated(strain, centre, half_width, taper):
    times = strain.start - centre + np.arange(len(strain.samples)) / strain.sample_rate
    window = np.sin(np.pi / 2 * np.clip((np.abs(times) - half_width) / taper, 0, 1)) ** 2
    return replace(strain, samples=strain.samples * window)


@pytest.mark.parametrize(
    ("offset", "half_width", "taper"), [(-1.5, 0.03, 0.125), (1.2, 0.125, 0.25), (-6, 0.5, 0.5), (14.2, 0.1, 0.25)]
)
def test_a_short_gate_is_inpainted(hanford, untouched, whole_snr, offset, half_width, taper):
    centre = GW150914 + offset
    data = conditioned(gated(hanford, centre, half_width, taper))
    ((start, end),) = data.holes[0]
    assert 2 * half_width < end - start < 2 * (half_width + 1.5 * taper + 0.15)
    assert "arrived gated" in data.notes[0]
    assert snr(data, GW150914 - 0.1, GW150914 + 0.1).max() == pytest.approx(whole_snr, rel=0.02)
    around = (data.epoch + start - 0.5, data.epoch + end + 0.5)
    assert energy(data, *around) < 1.15 * 2 * 780
    assert_no_new_trigger(data, untouched, around)


@pytest.mark.parametrize(("zeros_after", "least_kept"), [(0.18, 0.9), (0.1, 0.75)])
def test_a_merger_within_a_gates_taper_is_won_back(hanford, whole_snr, zeros_after, least_kept):
    data = conditioned(gated(hanford, GW150914 + zeros_after + 0.2, 0.2, 0.25))
    ((start, end),) = data.holes[0]
    assert end - start == pytest.approx(0.5, abs=0.03)
    assert least_kept * whole_snr < snr(data, GW150914 - 0.1, GW150914 + 0.1).max() < 1.03 * whole_snr


def test_the_strain_after_a_gate_keeps_its_time(hanford, untouched):
    data = conditioned(gated(hanford, GW150914 - 0.5, 0.1, 0.25))
    ((start, end),) = data.holes[0]
    assert end - start == pytest.approx(0.3, abs=0.03)
    ours, theirs = (snr(each, GW150914 - 0.1, GW150914 + 0.1).argmax() for each in (data, untouched))
    assert ours == pytest.approx(theirs, abs=1)


def test_a_taper_that_a_loud_merger_spoils_is_taken_from_the_gates_other_side():
    (loud,) = precessing.in_noise(precessing.spectra((20, 15), names=["H1"], model="IMRPhenomXAS"), 60, seed=1)
    ((start, end),) = conditioned(gated(loud, T + precessing.MERGER + 0.36, 0.2, 0.25)).holes[0]
    assert precessing.MERGER < start < end < precessing.MERGER + 0.36 + 0.2 + 0.1


def test_a_gates_straight_taper_is_cut_away_and_not_divided_by_another(hanford):
    from_centre = np.abs(np.arange(len(hanford.samples)) / hanford.sample_rate - 8)
    data = conditioned(replace(hanford, samples=hanford.samples * np.clip((from_centre - 0.2) / 0.25, 0, 1)))
    ((start, end),) = data.holes[0]
    assert start < 8 - 0.45 < 8 + 0.45 < end


def test_a_long_gate_is_a_gap_and_its_zeros_stay_out_of_the_spectrum(hanford, whole_snr):
    data = conditioned(gated(hanford, GW150914 + 7, 3, 0.5))
    assert (len(data.valid[0]), data.holes, "gated" in data.notes[0]) == (2, ((),), True)
    assert snr(data, GW150914 - 0.1, GW150914 + 0.1).max() == pytest.approx(whole_snr, rel=0.03)


def test_a_band_that_was_filtered_away_is_not_used(hanford, whole_snr):
    band_pass = scipy.signal.butter(8, (35, 350), "bandpass", fs=hanford.sample_rate, output="sos")
    data = conditioned(replace(hanford, samples=scipy.signal.sosfiltfilt(band_pass, hanford.samples)))
    assert (data.network.f_low, data.network.f_high) == (pytest.approx(32, abs=4), pytest.approx(350, abs=20))
    assert 0.9 * whole_snr < snr(data, GW150914 - 0.1, GW150914 + 0.1).max() < whole_snr


def test_pycbcs_factor_is_divided_out_and_another_is_refused(hanford):
    plain = conditioned(hanford)
    scaled = conditioned(replace(hanford, samples=hanford.samples * 2.0**69))
    assert scaled.network["H1"].weight == pytest.approx(plain.network["H1"].weight)
    assert "2^69" in scaled.notes[0]
    with pytest.raises(InputError, match="L1 are far too large"):
        conditioned(hanford, replace(hanford, detector="L1", samples=hanford.samples * 1e30))


def test_white_noise_of_unit_variance_is_not_taken_for_scaled_strain():
    (note,) = conditioned(Strain("H1", np.random.default_rng(2).normal(size=16 * 2048), 2048, T)).notes
    assert "distances mean nothing" in note


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1, None),
        (5, "times above the data"),
        (0.2, "times louder"),
        (1.7, "times above the data"),
        (0.6, "times louder"),
    ],
)
def test_a_curve_far_from_the_data_is_noted_with_its_factor(factor, words):
    strains = simulate(scenario(["H1"], [], {"duration": 16}, f_low=20))
    notes = conditioned(*strains, noise_scale=factor, estimate_noise=False).notes
    assert [words in note for note in notes] == ([True] if words else [])
    for note in notes:
        assert float(note.partition(" times")[0].split()[-1]) == pytest.approx(max(factor, 1 / factor), rel=0.06)


def test_a_spectrum_from_32_s_is_unbiased_and_loses_little_snr_despite_glitches():
    glitches = [{"detector": "H1", "time": T + time, "snr": 300, "quality": 2} for time in (7, 22)]
    levels = []
    losses = []
    for seed in range(4):
        (strain,) = simulate(scenario(["H1"], [], f_low=20).replace(seed=seed, glitches=glitches))
        f, psd = estimate_psd([strain.samples], strain.sample_rate, 4.0)
        band = (f >= 20) & (f <= 800)
        true = named_curve("aligo-o4").psd(f[band])
        weight = f[band] ** (-7 / 3) / true
        ratio = true / psd[band]
        levels.append(np.average(ratio, weights=weight))
        losses.append(1 - levels[-1] / np.sqrt(np.average(ratio**2, weights=weight)))
    assert np.mean(levels) == pytest.approx(1, abs=0.03)
    assert np.mean(losses) < 0.01


def test_a_spell_of_noise_below_the_band_leaves_no_click_at_the_end(hanford, untouched):
    times = np.arange(len(hanford.samples)) / hanford.sample_rate - 24
    spell = 1e-20 * np.exp(-((times / 0.7) ** 2)) * np.cos(2 * np.pi * 2.5 * times)
    data = conditioned(replace(hanford, samples=hanford.samples + spell).cropped(hanford.start, hanford.start + 24.2))
    _, last = span(data)
    assert last == pytest.approx(hanford.start + 24.075, abs=0.01)
    assert_no_new_trigger(data, untouched, (last - 0.5, last))


def test_zeros_in_a_users_own_array_are_a_gap(hanford):
    samples = hanford.samples.copy()
    samples[40_960:41_472] = 0
    data = conditioned(replace(hanford, samples=samples))
    assert data.valid == (((0.125, 10 - 24 / 2048), (10.125 + 24 / 2048, 31.875)),)
    assert "skipped 0.12 s of gaps" in data.notes[0]


@pytest.mark.parametrize("rate", [128, 1000])
def test_strain_at_any_rate_comes_out_white_to_its_ends(hanford, rate):
    samples = scipy.signal.resample_poly(hanford.samples, rate, 4096, window=("kaiser", 12), padtype="antireflect")
    data = conditioned(replace(hanford, samples=samples, sample_rate=rate))
    first, last = span(data)
    assert (data.network.f_low, data.network.f_high, last - first > 31) == (20, pytest.approx(0.47 * rate), True)
    ends = energy(data, first, first + 2) + energy(data, last - 2, last)
    assert ends == pytest.approx(4 * 2 * (0.47 * rate - 20), rel=0.25)


@pytest.mark.slow
def test_snrs_from_32_s_agree_with_pycbc_given_the_published_spectra(shared_data):
    types = pytest.importorskip("pycbc.types")
    matching = pytest.importorskip("pycbc.filter")
    psds = pytest.importorskip("pycbc.psd")
    merger = 1186741861.53
    for strain in read_strain(shared_data / "GW170814")[:2]:
        series = matching.highpass(types.TimeSeries(strain.samples, 1 / 4096, epoch=strain.epoch), 15)
        series.data *= scipy.signal.windows.tukey(len(series), 0.2)
        f = np.fft.rfftfreq(len(series), 1 / 4096)
        known, asd = np.loadtxt(shared_data / "noise" / f"GW170814_{strain.detector}_ASD.txt", unpack=True)
        psd = psds.inverse_spectrum_truncation(
            types.FrequencySeries(np.interp(f, known, asd) ** 2, f[1]), 8192, low_frequency_cutoff=20
        )
        template = np.zeros(len(f), complex)
        template[f > 15] = family("IMRPhenomXAS").spectrum(Binary(26.3), f[f > 15])
        theirs = matching.matched_filter(types.FrequencySeries(template, f[1]), series, psd, 20, 800)
        ours = snr(conditioned(strain), merger - 0.1, merger + 0.1, 26.3).max()
        # The published spectra are up to 5 % off in level for these files, which the noise around the event shows.
        level = np.median(abs(theirs.time_slice(merger - 9, merger + 9)).numpy()) / np.sqrt(2 * np.log(2))
        assert ours == pytest.approx(abs(theirs.time_slice(merger - 0.1, merger + 0.1)).max() / level, rel=0.03)


def test_the_tapered_ends_of_real_files_come_out_at_the_level_of_their_middle(shared_data):
    for strain in read_strain(shared_data / "catalogue" / "GW190421_213856"):
        data = conditioned(strain)
        first, last = span(data)
        ends = energy(data, first, first + 6) + energy(data, last - 6, last)
        assert (last - first > 63, "slow taper" in data.notes[0]) == (True, True)
        np.testing.assert_allclose(np.array(data.tapers[0]) + data.epoch - strain.start, [[0, 8], [64, 56]], atol=0.4)
        assert ends == pytest.approx(energy(data, first + 10, first + 22), rel=0.08)


@pytest.mark.parametrize(("up", "down", "count"), [(1, 2, 4096), (1, 8, 4099), (1, 3, 1000), (4, 5, 1001)])
def test_resampling_is_scipys(up, down, count):
    samples = np.random.default_rng(0).standard_normal(count).cumsum()
    taps = scipy.signal.firwin(48 * down + 1, 1 / down, window=("kaiser", 9.0))
    expected = scipy.signal.resample_poly(samples, up, down, window=taps, padtype="antireflect")
    np.testing.assert_allclose(resample(samples, up, down), expected, atol=1e-10)


@pytest.mark.parametrize("kind", ["noise", "merger", "transient"])
def test_data_count_right_up_to_a_gap_unless_a_transient_lies_there(kind):
    chirp = precessing.spectra((35, 30), names=["H1"], model="IMRPhenomXAS")
    (strain,) = precessing.in_noise(chirp, 12 * (kind == "merger"), seed=4)
    resumes = round((precessing.MERGER - 0.09) * precessing.RATE)
    strain.samples[resumes - precessing.RATE : resumes] = np.nan
    if kind == "transient":
        times = np.arange(100) / precessing.RATE
        strain.samples[resumes : resumes + 100] += 3e-21 * np.exp(-times / 0.015) * np.cos(600 * times)
    data = conditioned(strain)
    lost = data.valid[0][1][0] - resumes / precessing.RATE
    assert lost == pytest.approx(0.125 if kind == "transient" else 0.023, abs=0.002)
    if kind == "merger":
        assert snr(data, T + precessing.MERGER - 0.05, T + precessing.MERGER + 0.05, 28.2).max() > 7
