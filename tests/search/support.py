"""Ways to run parts of a search, and the experiments that both tests and benchmarks make."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from explorer import Scenario, Strain, run_search, simulate
from explorer.physics.constants import YEAR
from explorer.physics.response import delays, signal_factors
from explorer.physics.sphere import random_sources
from explorer.physics.waveforms import Binary, chirp_mass_from_time
from explorer.search.filtering.dechirp import Dechirped
from explorer.search.filtering.residual import Residual, whitened_template
from explorer.search.filtering.scan import scan, whole
from explorer.search.filtering.screen import screen
from explorer.search.filtering.triggers import GroupScan, PreparedSegment
from explorer.search.kernels.knots import mismatch_between
from explorer.search.planning import plan
from explorer.search.planning.bank import chirp_time_spacing
from explorer.search.planning.groups import plan_groups
from explorer.search.planning.ranges import BinaryRanges
from explorer.search.planning.shapes import KnotNoise
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare
from explorer.studies.rankings import glitchy


def planned(searched, strains=None):
    """The plan of a search, and its conditioned data."""
    searched, data = prepare(searched, strains)
    with Workers() as workers:
        return finish(plan.make_plan(data, searched.search, workers)), data


def scanned(searched):
    made, data = planned(searched)
    with Workers() as workers:
        return finish(scan(made, Residual(data), whole(made.stretches()), workers))


def grid_triggers(searched):
    """The loudest grid point of each cell, before any refinement."""
    return scanned(searched).triggers


def _sources_at_threshold(made, data, templates, times, rng):
    """For each source: its nearest template, and in each detector its two quadratures and their amplitudes.

    A third have all their SNR in one detector. Masses lie anywhere between two templates.
    """
    network, spacing = made.network, chirp_time_spacing(made.network, made.shares.bank)
    for number, (time, direction, *angles) in enumerate(zip(times, *random_sources(rng, len(times)), strict=True)):
        index = int(rng.choice(templates))
        binary = made.bank.binary(index)
        binary = replace(binary, chirp_mass=chirp_mass_from_time(binary.chirp_time + spacing * rng.uniform(-0.5, 0.5)))
        shares = signal_factors(network, direction, *map(np.array, angles)) * network.weights
        shares = np.eye(len(network))[number // 3 % len(network)] + 0j if number % 3 == 0 else shares
        arrivals = time + delays(network, direction) - delays(network, direction)[0]
        parts = []
        for row, share in enumerate(made.threshold * shares / np.linalg.norm(shares)):
            (first, cosine), (_, sine) = (
                whitened_template(data, row, made.bank.family, binary, arrivals[row], z) for z in (1, 1j)
            )
            pair = np.array([cosine, sine])[:, max(0, -first) : data.whitened.shape[1] - first]
            parts.append(
                (
                    max(first, 0),
                    pair / np.linalg.norm(pair, axis=1, keepdims=True),
                    np.array([share.real, share.imag], "f4"),
                )
            )
        yield index, time, parts


def screen_misses(searched, count, seed, strains=None, where=0.5):
    """How many of about ``count`` events whose L is exactly the threshold the screen loses, and how many were tried.

    The noise along each source's own waveform is replaced, so that L is the threshold and the exhaustive search finds
    every one. The rest is fresh Gaussian noise, or the real ``strains`` turned round. ``where`` picks the group.
    """
    (made, data), rng = planned(searched, strains), np.random.default_rng(seed)
    stretch = max(made.stretches(), key=lambda each: each.last - each.first)
    assert len(stretch.rows) == len(made.network), "sources are put into every detector"
    segment = next(made.segments(stretch))
    groups = plan_groups(made, segment.rows, segment.last - segment.first, range(len(made.bank)))
    groups = [each for each in groups if each.screen]
    group = groups[int(where * len(groups))]
    members = group.templates[:48]
    templates, hop, lost, tried = Dechirped.of(made, segment, members), made.rate // 4, 0, 0
    for attempt in itertools.count():
        if tried >= count:
            break
        if attempt % 40 == 0:
            times = np.arange(segment.first + 4, segment.last - 1, 4.0)
            sources = list(_sources_at_threshold(made, data, members, times + rng.uniform(0, 0.5, len(times)), rng))
        if strains:
            noise = np.array([np.roll(row, rng.integers(len(row))) for row in data.whitened])
        else:
            noise = rng.standard_normal(data.whitened.shape, np.float32)
        for row, (first, pair, wanted) in (part for _, _, parts in sources for part in enumerate(parts)):
            samples = noise[row, first : first + pair.shape[1]]
            samples += (wanted - pair @ samples) @ pair
        spectra = Residual(replace(data, whitened=noise)).spectra(segment)
        series = spectra.dechirped(templates.chirp_time, made.rate, (templates.knots[0], np.inf))
        marks = np.zeros((segment.seconds * made.rate // hop + 1, len(members)), np.uint16)
        prepared, record = (
            PreparedSegment(stretch, spectra, made.trigger_threshold, 0.5),
            GroupScan.empty(made, segment, members),
        )
        assert screen(
            prepared,
            templates,
            series,
            group.screen,
            np.zeros(len(members), int),
            hop,
            marks,
            record,
            np.zeros(1, np.int8),
        )
        lost += sum(
            not marks[int((time - segment.start) * made.rate // hop), index - members.start]
            for index, time, _ in sources
        )
        tried += len(sources)
    return lost, tried


def pycbc_matches(searched, count, seed, approximant="IMRPhenomXAS"):
    """PyCBC's best match of random LAL signals with the bank, in the first detector's noise; and the bank's size."""
    waveform, pycbc_filter, types = (pytest.importorskip(f"pycbc.{name}") for name in ("waveform", "filter", "types"))
    made = planned(searched)[0]
    bank, detector, noise = made.bank, made.network.detectors[0], KnotNoise.of(made.network)
    step = 2.0 ** -np.ceil(np.log2(bank.durations[-1] + 4))
    f = np.arange(0, 2048 + step, step)
    psd = types.FrequencySeries(detector.noise.psd(np.clip(f, detector.f_low, detector.f_high)), step)

    def spectrum(row):
        (mass1, mass2), spins = Binary.from_row(row).masses, {"spin1z": row[2], "spin2z": row[3]}
        plus, _ = waveform.get_fd_waveform(
            approximant=approximant,
            mass1=mass1,
            mass2=mass2,
            **spins,
            delta_f=step,
            f_lower=detector.f_low,
            f_final=1024,
        )
        plus.resize(len(f))
        return plus

    matches = []
    for row in BinaryRanges.of(searched.search).draw(np.random.default_rng(seed), count):
        # Our own comparison only shortlists the templates that PyCBC is asked about.
        near = np.argsort(np.abs(np.log(bank.table[:, 0] / row[0])))[:3000]
        amplitude, phase = noise.shapes(bank.model, np.vstack([row, bank.table[near]]))
        shapes, knots = np.stack([amplitude, phase - phase[0]], axis=1).astype("f4"), (noise.knots / 100).astype("f4")
        best = near[np.argsort([mismatch_between(shapes, 0, shapes, n + 1, knots) for n in range(len(near))])[:2]]
        band, signal = {"low_frequency_cutoff": detector.f_low, "high_frequency_cutoff": detector.f_high}, spectrum(row)
        matches.append(max(pycbc_filter.match(signal, spectrum(bank.table[n]), psd, **band)[0] for n in best))
    return np.array(matches), len(bank)


def noise_rates(seed, seconds=64):
    """The measured rates, a second, of the best candidates in three glitchy detectors with a gap; and the result."""
    settings = {
        "chirp_mass": (12, 50),
        "f_low": 30,
        "f_high": 300,
        "mismatch": 0.1,
        "slides": 150,
        "least_candidates": 4,
    }
    quiet = Scenario(
        seed=seed, detectors=["H1", "L1", "V1"], data={"duration": seconds, "sample_rate": 1024}, search=settings
    )
    strains = simulate(glitchy(quiet))
    samples, start = strains[seed % 3].samples.copy(), (10 + seed % 7) * 1024
    samples[start : start + 18 * 1024] = np.nan
    strains[seed % 3] = Strain(strains[seed % 3].detector, samples, 1024, strains[0].epoch)
    result = run_search(quiet, strains, threads=1)
    measured = [
        each for each in result.candidates if each.false_alarm_source == "measured" and not each.false_alarm_is_floor
    ]
    return [each.false_alarm_rate_per_year / YEAR for each in measured], result
