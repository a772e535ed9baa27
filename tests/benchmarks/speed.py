"""The search against its peers, and how it scales. A rate is templates × seconds analysed ÷ core-seconds."""

import logging
import time
import tracemalloc

import numba
import numpy as np

from explorer import Glitch, Scenario, load_scenario, simulate, stream_search
from explorer.search.kernels.intrinsics import call
from explorer.search.pipeline import search
from explorer.search.planning import plan
from explorer.search.runtime import fft
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare
from tests.benchmarks.report import figure
from tests.oracles import T

SOURCE = {"time": T + 200.3, "chirp_mass": 3.0, "snr": 12, "ra_deg": 85, "dec_deg": 42, "inclination_deg": 35}
BASE = Scenario(
    detectors=["H1", "L1", "V1"],
    data={"duration": 256},
    injections=[SOURCE],
    search={"f_low": 40, "chirp_mass": (1.2, 10), "threshold": 8},
)
TAYLOR = BASE.replace(
    injections=[SOURCE | {"waveform": "taylorf2", "chirp_mass": 4.0}],
    search={"waveform": "taylorf2", "chirp_mass": (3, 10)},
)


def timed(scenario, threads=1, repeats=3):
    """The run of median time. Every injection must be found, and pass the veto."""
    data, results = prepare(scenario)[1], []
    for _ in range(repeats):
        with Workers(threads) as workers:
            results.append(finish(search(scenario, data, workers)))
        for source in scenario.injections:
            assert any(abs(c.time - source.time) < 0.1 and not c.vetoed for c in results[-1].candidates), (
                "the injection was lost"
            )
    return sorted(results, key=lambda result: result.search_seconds)[repeats // 2]


def rate(result):
    return result.templates * result.analysed_seconds / result.search_seconds


def some_templates(scenario, count):
    bank = finish(plan.make_plan(prepare(scenario)[1], scenario.search)).bank
    return [bank.binary(index) for index in np.linspace(0, len(bank) - 1, count + 2, dtype=int)[1:-1]]


@numba.njit
def _repeat(function, handle, source, target, count):
    for _ in range(count):
        call(function, handle, source.ctypes.data, target.ctypes.data)


def bare_transform_seconds():
    """For one point, at the fastest of the sizes from 2¹⁰ to 2¹³."""
    times = []
    for size in (1024, 2048, 4096, 8192):
        transform, (source, target) = fft.transform(size, fft.BACKWARD, hot=True), fft.aligned(2, size)
        runs = []
        for _ in range(9):
            began = time.perf_counter()
            _repeat(*transform, source, target, 2**24 // size)
            runs.append((time.perf_counter() - began) / 2**24)
        times.append(np.median(runs))
    return min(times)


def peers():
    from tests.benchmarks import pycbc_peers

    logging.disable(logging.WARNING)
    timed(BASE.replace(search={"chirp_mass": (2.9, 3.1)}), repeats=1)
    alone = BASE.replace(detectors=["H1"])
    strain, binaries, rounds = simulate(alone)[0], some_templates(alone, 20), []
    for _ in range(7):  # in turns, so that both meet the same load on the machine
        single = timed(alone, repeats=1)
        theirs = [
            pycbc_peers.matched_filter_rate(alone, strain, binaries, name, single.analysed_seconds)
            for name in pycbc_peers.backends()
        ]
        rounds.append([rate(single), *theirs])
    ours, *theirs = np.median(rounds, axis=0)
    for name, value in zip(pycbc_peers.backends(), theirs, strict=True):
        figure(f"MatchedFilterControl, one detector, {name}", value)
    backend = pycbc_peers.backends()[np.argmax(theirs)]
    figure("Chirp Explorer, one detector", ours)
    figure("  over PyCBC's fastest", ours / max(theirs), "×", least=10)

    for scenario, least in ((BASE, 100), (TAYLOR, 30)):
        name, strains, source = scenario.search.waveform, simulate(scenario), scenario.injections[0]
        times, snrs = pycbc_peers.multi_inspiral(scenario, strains, [source.binary], backend)[2]
        assert snrs[np.abs(times - source.time) < 0.1].max() > 9, "PyCBC lost the injection"
        seconds, analysed, _ = pycbc_peers.multi_inspiral(scenario, strains, some_templates(scenario, 24), backend)
        theirs = figure(f"pycbc_multi_inspiral, {name}, {pycbc_peers.SKY_POINTS:,} directions", 24 * analysed / seconds)
        rounds = [(timed(scenario, repeats=1), bare_transform_seconds()) for _ in range(5)]
        result = sorted((each for each, _ in rounds), key=rate)[2]
        figure(
            f"Chirp Explorer, {name}, {result.templates:,} templates, {result.sky_points:,} directions", rate(result)
        )
        figure("  over pycbc_multi_inspiral", rate(result) / theirs, "×", least=least)
        if scenario is BASE:
            samples = result.templates * result.analysed_seconds * 3 * plan.correlation_rate(BASE.network())
            point = figure(
                "Bare FFTW transform in the cache", 1e9 * np.median([bare for _, bare in rounds]), "ns a point"
            )
            figure(
                "  whole search over as many transformed samples",
                1e9 * result.search_seconds / samples / point,
                "×",
                most=3,
            )


def working_memory(scenario):
    data = prepare(scenario)[1]
    tracemalloc.start()
    with Workers(2) as workers:
        finish(search(scenario, data, workers))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling():
    one, two = timed(BASE), timed(BASE, 2)
    assert one.candidates == two.candidates
    figure("Two threads over one", one.search_seconds / two.search_seconds, "×", least=1.7)

    opening = load_scenario("three-detectors")
    pairs = [
        [list(stream_search(opening, live=live))[-1].result.search_seconds for live in (True, False)] for _ in range(15)
    ]
    figure(
        "Cost of making live traces in the opening example",
        100 * (np.divide(*np.median(pairs, axis=0)) - 1),
        "%",
        most=10,
    )

    noise = timed(BASE.replace(injections=()), 2).search_seconds
    loud = timed(BASE.replace(injections=[SOURCE | {"snr": 1000}]), 2)
    figure("With an SNR 1000 injection, over noise", loud.search_seconds / noise, "×", most=3)
    figure("  its error in SNR", 100 * abs(loud.candidates[0].snr / 1000 - 1), "%", most=1)
    glitch = Glitch(detector="L1", time=T + 120, snr=1000)
    figure(
        "With an SNR 1000 glitch, over noise",
        timed(BASE.replace(glitches=[glitch]), 2).search_seconds / noise,
        "×",
        most=3,
    )

    small = BASE.replace(search={"chirp_mass": (2.9, 4.0)})
    for name, (before, after) in {"data": (BASE, BASE.replace(data={"duration": 2560})), "bank": (small, BASE)}.items():
        first, second = timed(before, 2), timed(after, 2, 1)
        work = second.templates * second.analysed_seconds / (first.templates * first.analysed_seconds)
        figure(
            f"{work:.1f} times the {name}: time",
            second.search_seconds / first.search_seconds,
            "×",
            most=round(1.15 * work, 1),
        )
        figure(f"  working memory, from {working_memory(before):.0f} MB", working_memory(after), "MB")
