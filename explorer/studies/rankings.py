"""How far each way of ranking sees, at the same rate of false alarms, in the same noise.

For each ranking the noise is searched with all its time slides, which gives the ranking that a false alarm passes once
an hour or once a day. Sources are then injected, and those that pass it give the sensitive volume. Events are not
refined, in the slides or among the injections, so all three rankings are compared on the grid.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec

import numpy as np

from explorer.arrays import Array, Real
from explorer.data.conditioning import Conditioned
from explorer.errors import InputError
from explorer.physics.response import delays, signal_factors
from explorer.physics.sphere import random_sources
from explorer.physics.waveforms import Binary
from explorer.scenario import Glitch, Scenario, SearchSettings
from explorer.search.candidates.loud import LoudPass
from explorer.search.candidates.ranking import slides
from explorer.search.candidates.ranking.coincidences import Ring, score_ring
from explorer.search.filtering.residual import Patch, Residual, whitened_template
from explorer.search.filtering.scan import ScanSummary, scan
from explorer.search.filtering.seeds import SeedList
from explorer.search.planning.plan import Plan, make_plan
from explorer.search.planning.population import draw_sources, log_priors
from explorer.search.planning.ranges import BinaryRanges
from explorer.search.planning.stretches import Span
from explorer.search.results import Background
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare

RANKINGS = ("snr", "reweighted", "evidence")
HOUR, DAY = 3600.0, 86_400.0
_SNRS = (4.0, 24.0)
"""Injections are even in the logarithm of their network SNR. Quieter ones are never found, and louder ones are few."""
_SPACING = 5.0
"""Seconds between injections, which keeps them from raising one another's noise level much."""
_FOUND_WITHIN = 0.15
_DEMONSTRATION = {"waveform": "IMRPhenomXAS", "chirp_mass": (20, 100), "f_low": 25, "f_high": 400, "mismatch": 0.07}
_WITHOUT_LAL = {"waveform": "newtonian", "chirp_mass": (15, 60)}
_GLITCH_SPACING = 25.0
"""Seconds between the glitches of one detector in the demonstration: about ten times as many as LIGO has."""


@dataclass(frozen=True, eq=False)
class RankedNoise:
    """One stretch of noise and the sources injected into it."""

    backgrounds: dict[str, Background]
    """For each ranking."""
    volumes: Real
    """The volume that each injection stands for, in any one unit."""
    rankings: dict[str, Real]
    """Of each injection, or 0 where it left no coincidence."""


def _coincidences(
    plans: dict[str, Plan],
    priors: dict[str, Real],
    residual: Residual,
    ring: Ring,
    workers: Workers,
    uninjected: Residual | None = None,
) -> dict[str, Array]:
    """Each ranking's coincidences in a ring."""
    found = {}
    for name, plan in plans.items():
        if name != "reweighted":  # it has no prior either, and shares the seeds of L, which comes before it
            seeds, levels = SeedList(priors[name]), slides.seed_snrs(plan, priors[name], ring.last - ring.first)
            window, summary = (
                (ring.stretch, ring.first, ring.last),
                ScanSummary.empty(plan, residual.data.duration, seeds),
            )
            finish(scan(plan, residual, [window], workers, bounds_only=True, seed_snrs=levels, summary=summary))
        found[name] = finish(
            score_ring(plan, residual, ring, seeds.best(), priors[name], workers, uninjected=uninjected)
        )
    return found


def _inject(
    plan: Plan, noise: Residual, ring: Ring, times: Real, table: Real, rng: np.random.Generator
) -> tuple[Residual, Real]:
    """The noise with a source at each time, and the volume that each stands for."""
    network, residual = ring.stretch.network, noise.copy()
    directions, inclinations, polarizations = random_sources(rng, 50 * len(times))
    factors = signal_factors(network, directions, inclinations, polarizations)
    # At a given SNR, each direction and orientation counts with the cube of the distance that it then has.
    reach = np.linalg.norm(factors * network.weights, axis=1) ** 3
    snrs = np.exp(rng.uniform(np.log(_SNRS[0]), np.log(_SNRS[1]), len(times)))
    for time, row, snr, index in zip(
        times, table, snrs, rng.choice(len(reach), len(times), p=reach / reach.sum()), strict=True
    ):
        each = zip(
            ring.stretch.rows,
            time + delays(network, directions[index]),
            factors[index] * np.exp(2j * np.pi * rng.uniform()),
            strict=True,
        )
        parts = [
            Patch(at, *whitened_template(noise.data, at, plan.bank.family, Binary.from_row(row), *rest))
            for at, *rest in each
        ]
        scale = snr / np.sqrt(sum(np.sum(part.values.astype(float) ** 2) for part in parts))
        residual.patches += [part._replace(values=-scale * part.values) for part in parts]
    return residual, snrs**-3


def rank_noise(
    data: Conditioned,
    settings: SearchSettings,
    count: int,
    seed: int,
    workers: Workers,
    signals: Sequence[Span] = (),
    astrophysical: bool = True,
) -> Generator[float, None, RankedNoise]:
    """Slide the longest stretch of some data, and inject about ``count`` sources into it. Yields the fraction done.

    ``signals`` are spans, in seconds after the epoch, that hold real events. The sources follow the population that the
    evidence assumes, or without ``astrophysical`` are spread evenly over the bank's ranges.
    """
    rng, plan = np.random.default_rng(seed), finish(make_plan(data, settings.replace(all_slides=True), workers))
    shared = [
        stretch for stretch in plan.stretches() if len(stretch.rows) > 1 and stretch.last - stretch.first > 3 * _SPACING
    ]
    if not shared:
        raise InputError(f"Comparing rankings needs two detectors with {3 * _SPACING:g} s of data at the same time.")
    stretch = max(shared, key=lambda each: each.last - each.first)
    loud = LoudPass(plan, Residual(data), workers)
    finish(loud.clean(stretch))
    plans = {name: replace(plan, settings=plan.settings.replace(ranking=name)) for name in RANKINGS}
    priors = {name: log_priors(plan.bank, plan.network, each.settings) for name, each in plans.items()}
    ring, excluded, backgrounds = slides.plan_rings(plan, [stretch])[0], [*signals, *loud.masks], {}
    for name, found in _coincidences(plans, priors, loud.residual, ring, workers).items():
        background = slides.measure_background(plans[name], [(ring, found)], excluded)
        assert background is not None
        backgrounds[name] = background
    yield 0.3

    in_step, ranges = replace(ring, floors=ring.floors[:1]), BinaryRanges.of(settings)
    volumes: list[float] = []
    rankings: dict[str, list[float]] = {name: [] for name in plans}
    while len(volumes) < count:
        times = np.arange(ring.first + 2 + rng.uniform(0, _SPACING), ring.last - 1, _SPACING)
        times = np.array([time for time in times if not any(start < time < end for start, end in excluded)])
        table = draw_sources(ranges, rng, len(times)) if astrophysical else ranges.draw(rng, len(times))
        residual, weights = _inject(plan, loud.residual, ring, times, table, rng)
        volumes += weights.tolist()
        for name, found in _coincidences(plans, priors, residual, in_step, workers, loud.residual).items():
            best = [found["score"][np.abs(found["time"] - time) < _FOUND_WITHIN].max(initial=-np.inf) for time in times]
            rankings[name] += slides.ranking_of(plans[name], np.array(best)).tolist()
        yield 0.3 + 0.7 * min(1.0, len(volumes) / count)
    return RankedNoise(backgrounds, np.array(volumes), {name: np.array(values) for name, values in rankings.items()})


def threshold_at(noises: Sequence[RankedNoise], ranking: str, seconds: float) -> float:
    """The ranking that false alarms pass once in so many seconds, in all these stretches together."""
    backgrounds = [noise.backgrounds[ranking] for noise in noises]
    shares = np.array([each.seconds / each.slides for each in backgrounds])
    events = [
        (value, share / each.seconds)
        for each, share in zip(backgrounds, shares, strict=True)
        for value in each.rankings
    ]
    events += [
        (value, share / time) for each, share in zip(backgrounds, shares, strict=True) for value, time in each.quieter
    ]
    values, rates = np.reshape(sorted(events, reverse=True), (-1, 2)).T
    passing = np.flatnonzero(np.cumsum(rates) / shares.sum() > 1 / seconds)
    return float(values[passing[0]]) if len(passing) else max(each.floor for each in backgrounds)


def sensitive_volumes(noises: Sequence[RankedNoise], seconds: float) -> dict[str, tuple[float, float]]:
    """Each ranking's volume at one false alarm in so many seconds, and its standard error from the injections.

    The unit is the volume within which a source has a network SNR above 8.
    """
    weights = np.concatenate([noise.volumes for noise in noises]) * 3 * 8.0**3 * np.log(_SNRS[1] / _SNRS[0])
    louder = (8.0 / _SNRS[1]) ** 3  # sources too loud to be injected are all taken as found
    volumes = {}
    for name in RANKINGS:
        found = weights * (
            np.concatenate([noise.rankings[name] for noise in noises]) > threshold_at(noises, name, seconds)
        )
        volumes[name] = (float(found.mean() + louder), float(found.std() / np.sqrt(len(found))))
    return volumes


def glitchy(scenario: Scenario, spacing: float = _GLITCH_SPACING) -> Scenario:
    """The scenario with seeded blips in every detector, about one in ``spacing`` seconds, too quiet to be gated."""
    rng, data = np.random.default_rng([scenario.seed, 7]), scenario.data
    glitches = []
    for spec in scenario.detectors:
        for _ in range(round(data.duration / spacing)):
            time, snr = rng.uniform(data.start + 1, data.end - 1), min(17.0, 6 / np.sqrt(rng.uniform()))
            shape = {
                "frequency": 40 * 4 ** rng.uniform(),
                "quality": rng.uniform(1.5, 6),
                "phase_deg": rng.uniform(0, 360),
            }
            glitches.append(Glitch.from_dict({"detector": spec.name, "time": time, "snr": snr} | shape))
    return scenario.replace(glitches=glitches)


def compare_rankings(
    scenario: Scenario, with_glitches: bool = True, count: int = 150
) -> Generator[float, None, RankedNoise]:
    """A quick comparison in the scenario's simulated noise, with black holes. Yields the fraction done."""
    quiet = scenario.replace(injections=(), glitches=(), data={"duration": 128, "noise": True, "sample_rate": 1024})
    quiet = quiet.replace(
        search=SearchSettings.from_dict(_DEMONSTRATION | ({} if find_spec("lalsimulation") else _WITHOUT_LAL))
    )
    with Workers() as workers:
        return (
            yield from rank_noise(
                prepare(glitchy(quiet) if with_glitches else quiet)[1], quiet.search, count, scenario.seed, workers
            )
        )
