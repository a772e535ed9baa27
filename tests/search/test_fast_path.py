"""The fast path against the paper's plain method, and the grids against random signals."""

import threading

import numpy as np
import pytest
from scipy import fft as scipy_fft
from scipy import stats

from explorer import Cancelled, run_search, stream_search
from explorer.physics.response import (
    sky_from_direction,
)
from explorer.physics.sphere import random_sources
from explorer.physics.waveforms import family
from explorer.scenario.presets import PRESETS
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import scan, whole
from explorer.search.planning import plan
from explorer.search.planning.bank import build_bank, sketch_bank
from explorer.search.runtime import fft
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare
from explorer.studies.teaching.distributions import filter_samples
from tests.oracles import CHIRP, T, scenario

FIVE = ["H1", "L1", "V1", "K1", "I1"]


def grid_triggers(searched):
    """The loudest grid point of each cell, before any refinement."""
    data = prepare(searched)[1]
    with Workers() as workers:
        planned = finish(plan.make_plan(data, searched.search, workers))
        return finish(scan(planned, Residual(data), whole(planned.stretches()), workers)).triggers


def small(detectors, sources, **search):
    search = {"chirp_mass": (19.5, 20.5), "f_high": 256, "mismatch": 0.15, "threshold": 6.5} | search
    return scenario(detectors, [CHIRP | {"chirp_mass": 20} | source for source in sources], {"duration": 8}, **search)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5])
def test_fast_and_exhaustive_agree(count):
    searched = small(FIVE[:count], [{"time": T + 3.3, "snr": 8.5}, {"time": T + 5.6, "snr": 15, "ra_deg": 300}])
    plain = searched.replace(search={"exhaustive": True})
    fast, slow = grid_triggers(searched), grid_triggers(plain)
    assert [trigger.snr for trigger in fast] == pytest.approx([trigger.snr for trigger in slow], abs=0.03)
    fast, slow = run_search(searched).candidates, run_search(plain).candidates
    assert len(fast) >= 2
    assert [c.snr for c in fast] == pytest.approx([c.snr for c in slow], abs=0.03)
    assert [c.time for c in fast] == pytest.approx([c.time for c in slow], abs=0.03)


@pytest.mark.parametrize("waveform", ["newtonian", "taylorf2", "IMRPhenomXAS"])
def test_they_agree_on_a_signal_that_is_loud_in_one_detector(waveform):
    deaf = ["H1", {"name": "L1", "noise_scale": 12}, {"name": "V1", "noise_scale": 12}]
    searched = small(deaf, [{"time": T + 5.1, "snr": 10, "waveform": waveform}], waveform=waveform, max_mass_ratio=1.5)
    fast, slow = (run_search(searched.replace(search={"exhaustive": plain})).candidates for plain in (False, True))
    assert sorted(m.snr for m in fast[0].detectors.values())[-2] < 4
    assert [c.snr for c in fast] == pytest.approx([c.snr for c in slow], abs=0.03)


def test_pruning_loses_no_noise_trigger_across_a_long_bank():
    searched = scenario(["H1", "L1"], (), {"duration": 16}, chirp_mass=(4, 9), threshold=5.3, mismatch=0.1)
    fast, slow = (
        sorted(grid_triggers(searched.replace(search={"exhaustive": plain})), key=lambda t: t.time)
        for plain in (False, True)
    )
    clear = [trigger for trigger in slow if trigger.snr > 5.1]
    assert len(clear) > 10
    for trigger in clear:
        assert any(abs(other.time - trigger.time) < 0.5 and abs(other.snr - trigger.snr) < 0.03 for other in fast)


@pytest.mark.parametrize(("detectors", "threshold"), [(["H1"], 8), (["H1", "L1"], 10)])
def test_the_sparse_bound_loses_nothing_at_the_threshold(detectors, threshold):
    # The thresholds are high enough for most blocks to be cleared from every other sample.
    rng = np.random.default_rng(8)
    sources = [
        CHIRP | {"time": T + 9 + 8 * n + rng.uniform(), "chirp_mass": 6, "snr": threshold - 0.3} for n in range(60)
    ]
    searched = scenario(detectors, sources, {"duration": 492}, chirp_mass=(5.98, 6.02), threshold=threshold)
    searched = searched.replace(search={"sky_position_deg": (CHIRP["ra_deg"], CHIRP["dec_deg"])})
    fast, slow = (grid_triggers(searched.replace(search={"exhaustive": plain})) for plain in (False, True))
    clear = [trigger for trigger in slow if trigger.snr > 0.97 * threshold + 0.03]
    assert 15 < len(clear) < 50
    for trigger in clear:
        assert any(abs(other.time - trigger.time) < 0.1 and abs(other.snr - trigger.snr) < 0.03 for other in fast)


def test_the_thread_count_changes_nothing():
    searched = scenario(threshold=6.3)
    assert run_search(searched, threads=1).candidates == run_search(searched, threads=5).candidates


def test_the_route_through_pyfftw_gives_the_same_result(monkeypatch):
    searched = small(["H1", "L1"], [{"time": T + 5}])
    direct = run_search(searched).candidates[0].snr
    monkeypatch.setattr(fft, "_library", lambda: None)
    fft.transform.cache_clear()
    try:
        assert run_search(searched).candidates[0].snr == pytest.approx(direct, abs=1e-3)
    finally:
        fft.transform.cache_clear()


def test_a_search_streams_progress_and_can_be_cancelled():
    steps = list(stream_search(scenario(), live=True))
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)
    assert [step.result is not None for step in steps] == [False] * (len(steps) - 1) + [True]
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        for step in stream_search(scenario(chirp_mass=(3, 30)), cancel=cancel):
            if step.stage == "Filtering":
                cancel.set()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("chirp-explorer_")]


@pytest.mark.parametrize(("detectors", "dof"), [(["H1"], 2), (PRESETS["Paper III"], 2), (["H1", "L1"], 4), (FIVE, 4)])
def test_filtered_noise_and_signals_follow_their_chi_squared_laws(detectors, dof):
    searched = scenario(detectors)
    samples = filter_samples(searched, searched.injections[0])
    assert searched.network().degrees_of_freedom == dof
    assert stats.kstest(samples.power(), stats.chi2(dof).cdf).pvalue > 0.005
    assert stats.kstest(samples.power(6.0), stats.ncx2(dof, 36).cdf).pvalue > 0.005


@pytest.mark.parametrize("detectors", [["H1", "L1", "V1"], ["H1", "L1"], PRESETS["Paper LHV"]])
def test_99_percent_of_1000_injections_lose_no_more_than_the_mismatch(detectors):
    rng, count = np.random.default_rng(4), 1000
    directions, inclinations, polarizations = random_sources(rng, count)
    times = T + 6 + 4 * np.arange(count) + rng.uniform(0, 1, count)
    ra, dec = np.degrees(sky_from_direction(directions, times))
    columns = (
        times,
        rng.uniform(11, 12, count),
        ra,
        dec,
        *np.degrees([inclinations, polarizations]),
        rng.uniform(0, 180, count),
    )
    keys = ("time", "chirp_mass", "ra_deg", "dec_deg", "inclination_deg", "polarization_deg", "phase_deg")
    sources = [dict(zip(keys, row, strict=True)) | {"snr": 10} for row in zip(*columns, strict=True)]
    searched = scenario(
        detectors, sources, {"duration": 4 * count + 8, "noise": False}, chirp_mass=(11, 12), threshold=9
    )
    triggers = np.array([(trigger.time, trigger.snr) for trigger in grid_triggers(searched)])
    kept = [triggers[np.abs(triggers[:, 0] - (time - T)) < 0.5, 1].max(initial=0) / 10 for time in times]
    assert np.mean(np.array(kept) >= 0.97) >= 0.99
    assert max(kept) < 1.005


@pytest.mark.parametrize(("waveform", "masses", "spin"), [("taylorf2", (3, 4), 0.0), ("IMRPhenomXAS", (15, 50), 0.5)])
def test_stochastic_banks_cover_99_percent_by_direct_overlaps(waveform, masses, spin):
    searched = scenario(["H1"], waveform=waveform, chirp_mass=masses, spin=(-spin, spin), f_low=30, f_high=500)
    network, model, rng = searched.network(), family(waveform), np.random.default_rng(5)
    share = plan.MismatchShares.of(network, searched.search).bank
    with Workers() as workers:
        bank = finish(build_bank(network, searched.search, share, workers))
    f = np.arange(30, 500, 1 / 4)
    sources = rng.uniform([masses[0], 1, -spin, -spin], [masses[1], 4, spin, spin], (300, 4))
    templates, signals = (
        model.templates(table, f) * np.sqrt(network["H1"].inverse_psd(f)) for table in (bank.table, sources)
    )
    templates, signals = (
        (h / np.linalg.norm(h, axis=1, keepdims=True)).astype(np.complex64) for h in (templates, signals)
    )
    nearby = [np.argsort(np.abs(np.log(bank.table[:, 0] / source[0])))[:150] for source in sources]
    matches = [
        np.abs(scipy_fft.fft(signal * templates[near].conj(), 8192)).max()
        for signal, near in zip(signals, nearby, strict=True)
    ]
    assert np.mean(np.array(matches) >= 0.97) >= 0.99
    cached, unplaced = sketch_bank(network, searched.search, share)
    assert (len(cached), unplaced) == (len(bank), False)
