"""A whole analysis of a scenario: simulate or take strain, condition it, search it, and map the best candidate."""

import contextlib
import threading
from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import cache
from time import perf_counter

import numpy as np

from explorer.arrays import Real
from explorer.data.conditioning import Conditioned, condition, with_detectors_of
from explorer.data.strain import Strain
from explorer.errors import InputError
from explorer.inference.localisation import localise
from explorer.physics.network import Network
from explorer.physics.skymap import Skymap
from explorer.scenario import Scenario
from explorer.search.pipeline import search
from explorer.search.planning import plan
from explorer.search.planning.bank import bank_size
from explorer.search.results import Progress, SearchResult, SearchSize
from explorer.search.runtime.fft import BACKWARD, aligned, transform
from explorer.search.runtime.workers import Workers, available_cores
from explorer.studies.simulation import simulate
from explorer.studies.warm_up import compile_kernels

_SEARCH_OVER_FFT = 2.3
"""Time of the fast path over that of bare transforms of as many samples."""
_PROJECTION_OVER_FFT = 0.4
"""Time of the exhaustive method for a detector, direction and arrival time, over that of one point of a transform."""
_SPECTRUM_SECONDS = 256


def prepare(
    scenario: Scenario, strains: Sequence[Strain] | None = None, simulated: bool = False
) -> tuple[Scenario, Conditioned]:
    """Whitened data, simulated here unless ``strains`` are given, and the scenario that describes them."""
    if strains is None or simulated:
        return scenario, condition(scenario, strains or simulate(scenario), simulated=True)
    if not strains or len({strain.detector for strain in strains}) < len(strains):
        raise InputError("Give one strain for each detector, and at least one.")
    scenario = with_detectors_of(scenario, strains)
    return scenario, condition(scenario, strains)


def measured_network(scenario: Scenario, strains: Sequence[Strain]) -> Network:
    """The network with the spectra that a search of these strains would use, from their first few minutes."""
    start = max(strain.start for strain in strains)
    with contextlib.suppress(InputError):  # those minutes may be a gap
        if min(strain.end for strain in strains) > start + 2 * _SPECTRUM_SECONDS:
            return prepare(scenario, [strain.cropped(start, start + _SPECTRUM_SECONDS) for strain in strains])[
                1
            ].network
    return prepare(scenario, strains)[1].network


@cache
def _seconds_per_point() -> float:
    """This machine's time for one point of a transform that stays in the cache."""
    size, times = 2048, []
    fft, (source, target) = transform(size, BACKWARD, hot=True), aligned(2, size)
    for _ in range(200):
        began = perf_counter()
        fft(source, target)
        times.append(perf_counter() - began)
    return 0.6 * float(np.quantile(times, 0.2)) / size  # the rest is the cost of the call from Python


def search_size(scenario: Scenario, strains: Sequence[Strain] | None = None, threads: int | None = None) -> SearchSize:
    """What a search will cost, without touching the data. It refuses what the search itself would refuse for size."""
    start, end = scenario.data.start, scenario.data.end
    if strains:
        scenario = with_detectors_of(scenario, strains)
        start, end = max(strain.start for strain in strains), min(strain.end for strain in strains)
    network, settings = scenario.network(), scenario.search
    shares = plan.MismatchShares.of(network, settings)
    templates = bank_size(network, settings, shares.bank, end - start)[0]
    longest = 0.0
    sky_points = len(plan.sky_directions(network, settings, shares.sky, start, end))
    samples = templates * len(network) * max(0.0, end - start - longest / 2) * plan.correlation_rate(network)
    cost = _PROJECTION_OVER_FFT * 2 * sky_points + 200 if settings.exhaustive else _SEARCH_OVER_FFT
    seconds = samples * cost * _seconds_per_point() / (0.15 + 0.85 * (threads or available_cores()))
    seconds += 0.3 + templates * (4e-4 if settings.waveform != "newtonian" else 0)
    threshold = plan.threshold_for(network, settings, templates * sky_points)
    return SearchSize(
        templates, sky_points, threshold, max(0.0, end - start - longest - 2.5), seconds * (1 + settings.slides)
    )


def sky_grid(scenario: Scenario) -> Real:
    """The directions that a search of the scenario tries."""
    network, data = scenario.network(), scenario.data
    share = plan.MismatchShares.of(network, scenario.search).sky
    return plan.sky_directions(network, scenario.search, share, data.start, data.end)


def geometry_of(result: SearchResult) -> Network:
    """A result's detectors with white noise, since a band that suited measured spectra may not suit built-in ones."""
    specs = [spec.replace(noise="white", f_low=None) for spec in result.scenario.detectors]
    return Scenario.from_dict({"detectors": specs}).network()


def skymap_of(result: SearchResult, candidate: int = 0, detectors: Sequence[str] | None = None) -> Skymap:
    """The sky map of one of a result's first ten candidates, from all its detectors or from some."""
    if not 0 <= candidate < len(result.snapshots):
        raise InputError("Sky maps are made for the first ten candidates, unless they are vetoed.")
    return localise(geometry_of(result), result.snapshots[candidate], detectors)


def analyse(
    scenario: Scenario, data: Conditioned, workers: Workers, live: bool = False
) -> Generator[Progress, None, SearchResult]:
    """Search conditioned data and map the best candidate. Yields progress."""
    yield from compile_kernels(workers)
    result = yield from search(scenario, data, workers, live)
    if result.snapshots and result.candidates[0].grade != "glitch":
        yield Progress("Mapping the sky", 0.97, None, result.threshold, result.traces if live else None)
        result = replace(result, skymap=skymap_of(result))
    return result


def stream_search(
    scenario: Scenario,
    strains: Sequence[Strain] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    cancel: threading.Event | None = None,
    live: bool = False,
) -> Generator[Progress, None, None]:
    """Search ``strains``, or the scenario's simulated data, yielding progress. The last step carries the result.

    Closing the generator stops the work. So does setting ``cancel`` from any thread, which raises ``Cancelled``.
    With ``live``, steps carry traces to plot. ``scheduler`` is the address of a dask.distributed scheduler.
    """
    if strains is None:
        search_size(scenario)
    with Workers(threads, scheduler, cancel) as workers:
        yield Progress("Simulating the data" if strains is None else "Conditioning the data", 0.0)
        result = yield from analyse(*prepare(scenario, strains), workers, live)
    yield Progress("Done", 1.0, 0.0, result.threshold, result.traces, result)


def run_search(
    scenario: Scenario,
    strains: Sequence[Strain] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
) -> SearchResult:
    """Run ``stream_search`` to its end."""
    *_, last = stream_search(scenario, strains, threads=threads, scheduler=scheduler)
    assert last.result is not None
    return last.result
