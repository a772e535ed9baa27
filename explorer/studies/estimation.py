"""The whole job of measuring a source: from a search's candidate to the posterior of all its parameters."""

import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from explorer.data.strain import StrainSource
from explorer.errors import InputError
from explorer.inference.estimate import Estimate
from explorer.inference.hubble import GW170817_TIME, NGC_4993
from explorer.inference.models import fuller_model
from explorer.inference.settings import EstimateSettings
from explorer.physics.times import NO_RA, is_relative
from explorer.physics.waveforms import BUILT_IN, whole_model
from explorer.scenario import Scenario
from explorer.search.result_file import load_result
from explorer.search.results import Candidate, SearchResult
from explorer.search.runtime.progress import relay
from explorer.search.runtime.workers import Workers
from explorer.studies.measuring import SAME_EVENT, EstimateProgress, Measurement, nearest_injection
from explorer.studies.neighbours import Target, target_of
from explorer.studies.preparing import prepare_near
from explorer.studies.searched_strain import StrainOrFiles, searched_strains

_TIDAL_BAND = 1000.0
"""Hz up to which a tidal model hears, if the strain allows. A search stops where the SNR does, and tides lie above."""
_ALIGNED = "IMRPhenomXAS"
_ALIGNED_SHARE = 0.1
"""Of the time of a run in which a fuller model follows, for the progress bar."""
_WORTH_SHOWING = 100
"""Effective samples from which the fuller model's posterior replaces the aligned one."""
_HOSTS = {GW170817_TIME: NGC_4993}
"""RA and Dec in degrees, by GPS time."""


def choose_candidate(result: SearchResult, candidate: int = 0, time: float | None = None) -> Candidate:
    """The candidate nearest to a GPS time, if one is given, or else the one at an index."""
    if not result.candidates:
        raise InputError(
            f"The search found nothing above its threshold of {result.threshold:.2f}, so there is no source to "
            "measure. Lower the threshold, or widen the bank."
        )
    if time is not None:
        if not np.isfinite(time):
            raise InputError(f"The time must be a number of GPS seconds, not {time}.")
        return min(result.candidates, key=lambda found: abs(found.time - time))
    if not 0 <= candidate < len(result.candidates):
        raise InputError(f"There is no candidate at index {candidate}: the search found {len(result.candidates)}.")
    return result.candidates[candidate]


def likely_host(
    scenario: Scenario, candidate: Candidate | None, strains: Sequence[StrainSource] = ()
) -> tuple[float, float]:
    """RA and Dec in degrees to offer as a host galaxy's: a real host, or else an injection, or else the best fit."""
    source = nearest_injection(scenario, candidate.time) if candidate else next(iter(scenario.injections), None)
    if source:
        return source.ra_deg, source.dec_deg
    if candidate is None:
        if held := [at for time, at in _HOSTS.items() if any(strain.start < time < strain.end for strain in strains)]:
            return held[0]
        raise InputError("Search first, so that there is a candidate to give a host to.")
    known = (place for time, place in _HOSTS.items() if abs(time - candidate.time) < SAME_EVENT)
    return next(known, (round(candidate.ra_deg or 0.0, 2), round(candidate.dec_deg or 0.0, 2)))


def _aligned_then_fuller(
    measure: Callable[[EstimateSettings, bool], Generator[EstimateProgress, None, Estimate]], settings: EstimateSettings
) -> Generator[EstimateProgress, None, Estimate]:
    def first(step: EstimateProgress) -> EstimateProgress:
        return replace(step, fraction=_ALIGNED_SHARE * step.fraction)

    simple = yield from relay(measure(settings.replace(waveform=_ALIGNED), False), first)
    name = fuller_model(simple.samples)
    meanwhile = replace(simple, notes=(f"This is the aligned answer. {name} will replace it.", *simple.notes))

    def second(step: EstimateProgress) -> EstimateProgress:
        so_far = step.estimate
        shown = (
            replace(so_far, simple=meanwhile) if so_far and so_far.effective_samples >= _WORTH_SHOWING else meanwhile
        )
        return EstimateProgress(step.stage, _ALIGNED_SHARE + (1 - _ALIGNED_SHARE) * step.fraction, shown)

    try:
        full = yield from relay(measure(settings.replace(waveform=name), True), second)
    except InputError as error:
        doubt = f"This is the aligned answer, without precession, higher modes or tides, as {name} failed. {error}"
        return replace(simple, warnings=(doubt, *simple.warnings))
    return replace(full, simple=simple, estimate_seconds=simple.estimate_seconds + full.estimate_seconds)


def _rising(steps: Generator[EstimateProgress, None, Estimate]) -> Generator[EstimateProgress, None, Estimate]:
    """With a fraction that never falls. A stage may begin again, and one heavy trial lowers the effective samples."""
    highest = 0.0

    def held(step: EstimateProgress) -> EstimateProgress:
        nonlocal highest
        highest = max(highest, step.fraction)
        return replace(step, fraction=highest)

    return relay(steps, held)


def stream_estimate(
    result: SearchResult | str | Path,
    strains: StrainOrFiles | None = None,
    settings: EstimateSettings | None = None,
    *,
    candidate: int = 0,
    time: float | None = None,
    threads: int | None = None,
    cancel: threading.Event | None = None,
) -> Generator[EstimateProgress, None, None]:
    """Measure a search's candidate, yielding the posterior as it sharpens. The last step carries the final one.

    Unless the settings name a waveform, or the search's is a built-in one, the aligned posterior comes first, and a
    model chosen by its masses then replaces it.

    ``strains`` are those that were searched, unless the data were simulated. The candidate is the one at that index,
    or the signal at a GPS ``time``, even if a louder neighbour hid it from the search, or else the nearest candidate
    with a warning. Closing the generator stops the work. So does setting ``cancel`` from any
    thread, which raises ``Cancelled``.

    A saved result and the strain may also be given by their paths. Strain that was not searched is refused.
    """
    result = load_result(result) if isinstance(result, str | Path) else result
    chosen = choose_candidate(result, candidate, time)
    needed = (settings and settings.detectors) or chosen.detectors
    strains, notes = searched_strains(result, strains, chosen.time, needed)
    search = result.scenario.search
    settings = settings or EstimateSettings()
    workers = Workers(threads, cancel=cancel)

    @cache
    def target(f_high: float) -> Target:
        data = prepare_near(result.scenario.replace(search={"f_high": f_high}), strains, chosen.time)[1]
        return target_of(result, data, chosen, time, workers)

    def measure(asked: EstimateSettings, is_final: bool) -> Generator[EstimateProgress, None, Estimate]:
        has_tides = whole_model(asked.waveform or search.waveform).physics.neutron_stars
        found = target(asked.f_high or max(search.f_high, _TIDAL_BAND if has_tides else 0.0))
        estimate = yield from Measurement(result, found.data, found.candidate, workers).estimate(asked, is_final)
        return replace(estimate, warnings=(*found.warnings, *estimate.warnings), notes=(*found.notes, *estimate.notes))

    is_single = settings.waveform or search.waveform in BUILT_IN
    with workers:
        yield EstimateProgress("Conditioning the data", 0.0)
        estimate = yield from _rising(measure(settings, True) if is_single else _aligned_then_fuller(measure, settings))
    if strains and estimate.settings.sky_position_deg and is_relative(chosen.time):
        doubt = f"{NO_RA}, so the fixed direction may be far from the host's. Give the strain its GPS start."
        estimate = replace(estimate, warnings=(doubt, *estimate.warnings))
    yield EstimateProgress("Done", 1.0, replace(estimate, notes=(*notes, *estimate.notes)))


def run_estimate(
    result: SearchResult | str | Path,
    strains: StrainOrFiles | None = None,
    settings: EstimateSettings | None = None,
    *,
    candidate: int = 0,
    time: float | None = None,
    threads: int | None = None,
) -> Estimate:
    """Run ``stream_estimate`` to its end.

    >>> from explorer import load_scenario, run_estimate, run_search
    >>> estimate = run_estimate(run_search(load_scenario("three-detectors")))
    >>> median, low, high = estimate.parameters["chirp_mass"]
    """
    *_, last = stream_estimate(result, strains, settings, candidate=candidate, time=time, threads=threads)
    assert last.estimate is not None
    return last.estimate
