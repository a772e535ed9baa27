"""One trial of a campaign: draw a source, simulate it in fresh noise, search, and compare."""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, radians
from typing import Any

import numpy as np

from explorer.errors import InputError
from explorer.inference.localisation import localise
from explorer.physics.metric import SignalPoint, sky_axes
from explorer.physics.response import direction_from_sky, sky_from_direction
from explorer.physics.sphere import random_sources
from explorer.physics.waveforms import searchable, whole_model
from explorer.scenario import Injection, Scenario, SearchSettings
from explorer.scenario.sources import IN_PLANE, TIDES
from explorer.search.pipeline import search
from explorer.search.planning.bank import longest_duration
from explorer.search.results import Candidate
from explorer.search.runtime.progress import finish
from explorer.search.runtime.workers import Workers
from explorer.studies.analysis import prepare, search_size
from explorer.studies.simulation import arrival

_FOUND_WITHIN = 0.15
"""Seconds between a candidate and the injection that it counts as."""
_DISTANCE_RANGE = (0.15, 2.4)
"""Unless one is given, in units of the distance at which a typical source is at the threshold."""
_NO_EXTRAS = {"slides": 0, "all_slides": False, "least_candidates": 0}
"""A trial counts only what passes the threshold."""


@dataclass(frozen=True)
class Trial:
    """A source and what the search made of it. The rest is None for one that was missed."""

    index: int
    injection: Injection
    expected_snr: float
    threshold: float
    false_alarms: int
    found: bool
    recovered_snr: float | None = None
    errors: tuple[float | None, ...] | None = None
    """Recovered minus true ξ in seconds, and arc south and east in radians."""
    predicted_errors: tuple[float | None, ...] | None = None
    """The Newtonian metric's σ for each of those; None where it has none."""
    credible_level: float | None = None
    """Of the true direction, in a sky map whose prior is the population."""
    area_90_deg2: float | None = None


def _stars(scenario: Scenario) -> int:
    """How many of a source's bodies have tides in its model. If it is one, that is the lighter, which does not spin."""
    return whole_model(scenario.population.waveform or scenario.search.waveform).physics.neutron_stars


def _spins_and_tides(scenario: Scenario, rng: np.random.Generator) -> dict[str, float]:
    """The fields that only some populations draw."""
    population = scenario.population
    values: dict[str, float] = {}
    if population.in_plane_spin:
        spins = rng.uniform(*population.in_plane_spin, 2) * np.exp(2j * np.pi * rng.uniform(size=2))
        values |= zip(IN_PLANE, spins.view(float).tolist(), strict=True)
    if population.deformability:
        values |= zip(TIDES, rng.uniform(*population.deformability, 2).tolist(), strict=True)
    return values | ({"lambda1": 0.0, "spin2": 0.0} if _stars(scenario) == 1 else {})


def _check_extremes(scenario: Scenario, sources: SearchSettings) -> None:
    """Refuse a population now if its model would refuse one of its draws later."""
    population = scenario.population
    spin = max(sources.spin, key=abs)
    across = max(population.in_plane_spin or (0.0,))
    tide = max(population.deformability or (0.0,))
    bodies = {"chirp_mass": sources.chirp_mass[1], "spin1": spin, "spin1x": across, "lambda2": tide}
    try:
        for ratio in (1.0, sources.max_mass_ratio):
            Injection.from_dict(bodies | {"time": 0, "snr": 1, "waveform": sources.waveform, "mass_ratio": ratio})
    except InputError as error:
        raise InputError(f"The population has sources that cannot be made: {error}") from None


def _oriented(scenario: Scenario, rng: np.random.Generator, time: float) -> Injection:
    """A source from the population, at 1 Mpc."""
    population = scenario.population
    settings = scenario.search
    direction, inclination, polarization = (values[0] for values in random_sources(rng, 1))
    ra, dec = settings.sky_position_deg or np.degrees(sky_from_direction(direction, time)).tolist()
    spin1, spin2 = rng.uniform(*(population.spin or settings.spin), 2).tolist()
    waveform = population.waveform or settings.waveform
    period = 180 if searchable(waveform) == waveform else 360  # odd harmonics tell the orbit's two halves apart
    return Injection.from_dict(
        {
            "time": time,
            "waveform": waveform,
            "chirp_mass": rng.uniform(*(population.chirp_mass or settings.chirp_mass)),
            "mass_ratio": rng.uniform(1, population.max_mass_ratio or settings.max_mass_ratio),
            "spin1": spin1,
            "spin2": spin2,
            "distance_mpc": 1.0,
            "ra_deg": ra,
            "dec_deg": dec,
            "inclination_deg": np.degrees(inclination),
            "polarization_deg": np.degrees(polarization),
            "phase_deg": rng.uniform(0, period),
        }
        | _spins_and_tides(scenario, rng)
    )


@lru_cache(maxsize=8)
def trial_scenario(scenario: Scenario) -> Scenario:
    """The scenario of every trial before its source is drawn: just enough data, and a definite range of distance."""
    network = scenario.network()
    population = scenario.population
    drawn = {key: getattr(population, key) for key in ("waveform", "chirp_mass", "max_mass_ratio", "spin")}
    sources = scenario.search.replace(**{key: value for key, value in drawn.items() if value is not None})
    _check_extremes(scenario, sources)
    sources = sources.replace(waveform=searchable(sources.waveform))
    seconds = ceil(max(longest_duration(network, settings) for settings in (scenario.search, sources))) + 6
    base = scenario.replace(injections=(), glitches=(), data={"duration": seconds}, search=_NO_EXTRAS)
    threshold = search_size(base).threshold
    if population.distance_mpc or population.snr:
        return base
    rng = np.random.default_rng(0)
    typical = np.median([arrival(_oriented(base, rng, base.data.start), network).network_snr for _ in range(60)])
    if not typical > 0:
        raise InputError("Most sources of this population end below the band. Lower its chirp_mass, or f_low.")
    distances = tuple(float(f"{typical / threshold * factor:.2g}") for factor in _DISTANCE_RANGE)
    return base.replace(population={"distance_mpc": distances})


def draw(scenario: Scenario, index: int) -> Scenario:
    """The scenario of one trial, which depends on the seed and the index alone."""
    base = trial_scenario(scenario)
    population = base.population
    rng = np.random.default_rng([scenario.seed, index])
    source = _oriented(base, rng, base.data.end - 3 + rng.uniform(0, 0.5))
    if population.snr:
        scaled = source.replace(distance_mpc=None, snr=rng.uniform(*population.snr))
        distance = arrival(scaled, base.network()).distance_mpc
    else:
        power = 3 if population.distribution == "volume" else 1
        distance = rng.uniform(*np.power(population.distance_mpc or (), power)) ** (1 / power)
    return base.replace(seed=int(rng.integers(2**53)), injections=[source.replace(distance_mpc=distance)])


def _errors(scenario: Scenario, candidate: Candidate, snr: float) -> dict[str, Any]:
    source = scenario.injections[0]
    errors: list[float | None] = [candidate.chirp_time - source.binary.chirp_time, None, None]
    if candidate.ra_deg is not None and candidate.dec_deg is not None:
        found = direction_from_sky(radians(candidate.ra_deg), radians(candidate.dec_deg), source.time)
        across = sky_axes(source.direction) @ found
        errors[1:] = (across / np.sinc(np.arccos(np.clip(found @ source.direction, -0.999, 1)) / np.pi)).tolist()
    point = SignalPoint(
        scenario.network(), source.direction, radians(source.inclination_deg), radians(source.polarization_deg)
    )
    newtonian = scenario.search.waveform == source.waveform == "newtonian" and not scenario.search.sky_position_deg
    predicted = [sigma if newtonian and np.isfinite(sigma) else None for sigma in point.errors(snr).tolist()]
    return {"errors": tuple(errors), "predicted_errors": tuple(predicted)}


def run_trial(scenario: Scenario, index: int) -> Trial:
    """Search for one source, on one thread."""
    scenario = draw(scenario, index)
    source = scenario.injections[0]
    with Workers(1) as workers:
        result = finish(search(*prepare(scenario), workers))
    snr = arrival(source, scenario.network()).network_snr
    passed = [candidate for candidate in result.candidates if not candidate.vetoed]
    found = [candidate for candidate in passed if abs(candidate.time - source.time) < _FOUND_WITHIN][:1]
    trial = Trial(index, source, snr, result.threshold, len(passed) - len(found), bool(found))
    if not found:
        return trial
    rank = passed.index(found[0])
    skymap = None
    if rank < len(result.snapshots):
        prior = "snr" if scenario.population.snr else scenario.population.distribution
        skymap = localise(scenario.network(), result.snapshots[rank], uniform_in=prior)
    return replace(
        trial,
        recovered_snr=found[0].snr,
        credible_level=skymap.credible_level(radians(source.ra_deg), radians(source.dec_deg)) if skymap else None,
        area_90_deg2=skymap.area(0.9) if skymap else None,
        **_errors(scenario, found[0], snr),
    )
