"""The paper's two ways to lay out the sky, run side by side: the metric's bank, and whole-sample delays."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from explorer.physics.response import sky_from_direction
from explorer.physics.sphere import random_sources
from explorer.physics.waveforms import chirp_mass_from_time
from explorer.scenario import Scenario, SearchSettings
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import scan, whole
from explorer.search.planning.plan import make_plan
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare

_SOURCES, _SPACING, _SNR = 60, 2.0, 10.0
_PLAIN_SECONDS = 0.25
"""Of data that the paper's plain method searches to be timed."""


@dataclass(frozen=True)
class GridTrial:
    """What one sky grid costs and loses, with one template, in the same data."""

    directions: int
    fast_seconds: float
    """For the fast path to find all the sources."""
    plain_seconds: float
    """For the paper's plain method to search one second of data."""
    mean_loss: float
    """The part of a source's SNR that the best grid point misses, before any refining."""
    worst_loss: float


def compare_grids(scenario: Scenario) -> dict[str, GridTrial]:
    """Search the same noise-free sources, from all over the sky, with the ``metric`` and the ``sampling`` grid.

    All have the one template's chirp mass, so that only the grids in direction and time lose anything.
    """
    start, mass = (
        scenario.data.start,
        float(np.clip(chirp_mass_from_time((scenario.network().f_low / 40) ** (8 / 3)), 1, 400)),
    )
    times = start + 3 + _SPACING * np.arange(_SOURCES) + np.random.default_rng(0).uniform(0, 0.1, _SOURCES)
    directions, inclinations, polarizations = random_sources(np.random.default_rng(scenario.seed), _SOURCES)
    angles = np.degrees([*sky_from_direction(directions, times), inclinations, polarizations]).T
    keys = ("ra_deg", "dec_deg", "inclination_deg", "polarization_deg")
    sources = [
        {"time": time, "chirp_mass": mass, "snr": _SNR} | dict(zip(keys, row, strict=True))
        for time, row in zip(times, angles, strict=True)
    ]
    search = scenario.search
    settings = SearchSettings(
        chirp_mass=(mass, mass),
        f_low=search.f_low,
        f_high=search.f_high,
        mismatch=search.mismatch,
        threshold=0.7 * _SNR,
    )
    quiet = scenario.replace(
        injections=sources, glitches=(), search=settings, data={"duration": _SPACING * _SOURCES + 4, "noise": False}
    )
    data, trials = prepare(quiet)[1], {}
    with Workers(1) as workers:
        for name in ("metric", "sampling"):
            plan = finish(make_plan(data, settings.replace(sky_grid=name), workers))
            stretch, plain = plan.stretches()[0], replace(plan, settings=plan.settings.replace(exhaustive=True))
            finish(scan(plain, Residual(data), [(stretch, 2.0, 2.01)], workers))  # compiles its kernel, untimed
            clock = [perf_counter()]
            triggers = finish(scan(plan, Residual(data), whole([stretch]), workers)).triggers
            clock.append(perf_counter())
            finish(scan(plain, Residual(data), [(stretch, 2.0, 2.0 + _PLAIN_SECONDS)], workers))
            fast, slow = np.diff([*clock, perf_counter()]).tolist()
            found = [
                max((each.snr for each in triggers if abs(each.time + data.epoch - time) < 0.5), default=0.0)
                for time in times
            ]
            losses = np.maximum(1 - np.array(found) / _SNR, 0)
            trials[name] = GridTrial(
                plan.sky_points, fast, slow / _PLAIN_SECONDS, float(losses.mean()), float(losses.max())
            )
    return trials
