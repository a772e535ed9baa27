"""A whole analysis of a scenario: simulate or take strain, condition it, search it, and map the best candidate."""

import threading
from collections.abc import Generator, Sequence
from dataclasses import replace

from explorer.arrays import Real
from explorer.data.conditioning import Conditioned
from explorer.data.fingerprint import Fingerprint
from explorer.data.strain import StrainSource
from explorer.data.strain_files import StoredStrain
from explorer.errors import InputError
from explorer.inference.localisation import localise
from explorer.physics.network import Network
from explorer.physics.skymap import Skymap
from explorer.physics.waveforms import family
from explorer.scenario import Scenario
from explorer.search.pipeline import search
from explorer.search.planning import plan
from explorer.search.planning.bank import sketch_bank
from explorer.search.planning.sizing import estimate_size
from explorer.search.planning.stretches import Span, merged
from explorer.search.results import Progress, SearchResult, SearchSize
from explorer.search.runtime.workers import Workers, available_cores
from explorer.studies.chunked import search_in_chunks
from explorer.studies.chunked.chunks import CHUNK_SECONDS
from explorer.studies.preparing import SPECTRUM_SECONDS, in_memory, is_long, measured_network, prepare, span_of
from explorer.studies.warm_up import compile_kernels

__all__ = [
    "analyse",
    "geometry_of",
    "measured_network",
    "prepare",
    "run_search",
    "search_size",
    "sky_grid",
    "skymap_of",
    "stream_search",
]


def _covered(strain: StrainSource) -> list[Span]:
    return strain.spans if isinstance(strain, StoredStrain) else [(strain.start, strain.end)]


def search_size(
    scenario: Scenario, strains: Sequence[StrainSource] | None = None, threads: int | None = None
) -> SearchSize:
    """What a search will cost. It refuses what the search itself would refuse for size.

    With ``strains``, the bank is counted for their measured spectra.

    >>> size = search_size(Scenario(detectors=["H1"], search={"chirp_mass": (10, 40), "f_low": 30}))
    >>> size.sky_points, 20 < size.templates < 200
    (1, True)
    """
    network = measured_network(scenario, strains) if strains else scenario.network()
    start, end = span_of(scenario, strains)
    spans = merged(span for strain in strains for span in _covered(strain)) if strains else [(start, end)]
    seconds = sum(last - first for first, last in spans)
    at_once = min(seconds, CHUNK_SECONDS) if is_long(scenario, strains) else seconds
    chunks = seconds / at_once if at_once else 1.0
    return estimate_size(network, scenario.search, start, start + at_once, threads or available_cores(), chunks)


def sky_grid(scenario: Scenario) -> Real:
    """The directions that a search of the scenario tries."""
    network = scenario.network()
    share = plan.MismatchShares.of(network, scenario.search).sky
    return plan.sky_directions(network, scenario.search, share, scenario.data.start, scenario.data.end)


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
    return (yield from _completed(result, live))


def template_notes(waveform: str) -> list[str]:
    """What a family's model has that a bank does not vary.

    >>> template_notes("taylorf2")
    []
    """
    model = family(waveform)
    held = [*model.unused, *["tides"] * bool(model.physics.neutron_stars)]
    if not held:
        return []
    return [
        f"{model.name} has {' and '.join(held)}, which the search's templates hold at zero. A signal with any is found "
        "with less SNR, and its best fit may be biased."
    ]


def _completed(result: SearchResult, live: bool) -> Generator[Progress, None, SearchResult]:
    """With the notes on its templates, and the best candidate's sky map."""
    result = replace(result, notes=(*result.notes, *template_notes(result.scenario.search.waveform)))
    if result.snapshots and result.candidates[0].grade != "glitch":
        yield Progress("Mapping the sky", 0.97, None, result.threshold, result.traces if live else None)
        result = replace(result, skymap=skymap_of(result))
    return result


def stream_search(
    scenario: Scenario,
    strains: Sequence[StrainSource] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
    cancel: threading.Event | None = None,
    live: bool = False,
) -> Generator[Progress, None, None]:
    """Search ``strains``, or the scenario's simulated data, yielding progress. The last step carries the result.

    Closing the generator stops the work. So does setting ``cancel`` from any thread, which raises ``Cancelled``.
    With ``live``, steps carry traces to plot. ``scheduler`` is the address of a dask.distributed scheduler.

    Data of more than 4200 s are searched chunk by chunk, and the same call resumes a search that was interrupted.
    """
    if strains is None and scenario.data.duration > SPECTRUM_SECONDS:  # too large a bank is refused before a long wait
        network = scenario.network()
        share = plan.MismatchShares.of(network, scenario.search).bank
        sketch_bank(network, scenario.search, share, scenario.data.duration)
    with Workers(threads, scheduler, cancel) as workers:
        if is_long(scenario, strains):
            yield from compile_kernels(workers)
            result = yield from search_in_chunks(scenario, strains, workers, live)
            result = yield from _completed(result, live)
        else:
            yield Progress("Simulating the data" if strains is None else "Conditioning the data", 0.0)
            whole = None if strains is None else list(map(in_memory, strains))
            result = yield from analyse(*prepare(scenario, whole), workers, live)
            result = replace(result, fingerprints=tuple(map(Fingerprint.of, whole or ())))
    yield Progress("Done", 1.0, 0.0, result.threshold, result.traces, result)


def run_search(
    scenario: Scenario,
    strains: Sequence[StrainSource] | None = None,
    *,
    threads: int | None = None,
    scheduler: str | None = None,
) -> SearchResult:
    """Run ``stream_search`` to its end.

    >>> chirp = {"time": 1_400_000_020, "chirp_mass": 20, "snr": 15}
    >>> scenario = Scenario(detectors=["H1", "L1"], injections=[chirp], search={"chirp_mass": (15, 25)})
    >>> best = run_search(scenario).candidates[0]
    >>> round(best.time), best.grade
    (1400000020, 'confident')
    """
    *_, last = stream_search(scenario, strains, threads=threads, scheduler=scheduler)
    assert last.result is not None
    return last.result
