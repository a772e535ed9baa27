"""The controls of an estimate, and the job that they start."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

from explorer.dashboard.controls.base import CONTROLS, Control, Kind
from explorer.dashboard.controls.files import zipped
from explorer.dashboard.controls.network import spelled_out
from explorer.dashboard.controls.sources import given
from explorer.dashboard.state.estimation import Posteriors
from explorer.dashboard.state.jobs import Job
from explorer.dashboard.state.store import Store
from explorer.errors import InputError
from explorer.inference.estimate import Estimate
from explorer.inference.models import BLACK_HOLES, LOW_SPIN, MIXED_PAIR, TWO_STARS
from explorer.inference.settings import EstimateSettings
from explorer.plots.corner import GROUPS, groups_of
from explorer.plots.estimate import estimate_files
from explorer.search.results import SearchResult
from explorer.studies.analysis import stream_search
from explorer.studies.estimation import likely_host, stream_estimate

_MOST_SAMPLES = 20_000
"""On a page, so that one visitor does not hold the server for long."""
_WAVEFORMS = {
    "Automatic": "",
    "Newtonian": "newtonian",
    "TaylorF2": "taylorf2",
    "Aligned spins": "IMRPhenomXAS",
    "Higher modes": "IMRPhenomXHM",
    "Precession": "IMRPhenomXP",
    "Precession and modes": BLACK_HOLES,
    "Tides, two stars": TWO_STARS,
    "Tides, one star": MIXED_PAIR,
}


def _detectors(store: Store) -> list[str]:
    return list(store.candidate.detectors if store.candidate else store.names)


def _used(store: Store) -> list[str]:
    return [name for name in _detectors(store) if name not in store.estimation.left_out] or _detectors(store)


def start_estimate(store: Store) -> None:
    """Measure the chosen candidate, after a search if there has been none. A running estimate makes way."""
    if store.running("estimate"):
        store.drop_job()
    state = store.estimation
    found = store.result
    index = store.candidate_index
    strains = (store.made_from["search"].strains or None) if found else store.chosen_strains
    scenario = store.scenario
    notes = store.notes
    inputs = store.inputs("search")
    settings = state.settings.replace(detectors=None if _used(store) == _detectors(store) else _used(store))
    plain = settings.replace(detectors=None, sky_position_deg=None)
    earlier = state.of(store.candidate)
    known = state.whole_of(store.candidate) if earlier and plain == earlier.whole_settings else None
    store.claim_memory()

    def search(job: Job) -> SearchResult:
        with closing(stream_search(scenario, strains, cancel=job.cancel)) as steps:
            for step in steps:
                job.report(step.stage, step.fraction, step.seconds_left)
        assert step.result is not None
        return replace(step.result, notes=(*notes, *step.result.notes))

    def measure(job: Job, result: SearchResult, asked: EstimateSettings, whole: Estimate | None) -> Estimate:
        with closing(stream_estimate(result, strains, asked, candidate=index, cancel=job.cancel)) as steps:
            for step in steps:
                job.partial = Posteriors(step.estimate, whole) if step.estimate else job.partial
                job.report(step.stage, step.fraction)
        assert step.estimate is not None
        return step.estimate

    def work(job: Job) -> tuple[SearchResult, Posteriors]:
        result = found or search(job)
        whole = known or measure(job, result, plain, None)
        if whole.simple:
            whole.skymap  # noqa: B018 - it takes seconds, for which the aligned answer should stay on the page
        if settings == plain:
            return result, Posteriors(whole, None, plain)
        return result, Posteriors(measure(job, result, settings, whole), whole, plain)

    def done(outcome: tuple[SearchResult, Posteriors]) -> None:
        result, posteriors = outcome
        if not found:
            store.show_result(result, inputs)
        state.add(posteriors)

    store.start("estimate", work, done)


def _again(store: Store) -> None:
    """A change takes effect at once where there is a posterior to change."""
    if store.running("estimate") or (store.estimation.of(store.candidate) and not store.job):
        start_estimate(store)


def _change(store: Store, **changes: Any) -> None:
    store.estimation.settings = store.estimation.settings.replace(**changes)
    _again(store)


def _use(store: Store, names: list[str]) -> None:
    if not names:
        raise InputError("An estimate needs at least one detector.")
    store.estimation.left_out = tuple(name for name in _detectors(store) if name not in names)
    _again(store)


def _open(store: Store, _: Any) -> None:
    if not store.estimation.of(store.candidate):
        start_estimate(store)
    store.view.param.update(page="Estimate", tab="")


def _setting(kind: Kind, key: str, label: str, choices: Any, cleaned: Callable[[Any], Any] = given) -> Control:
    return Control(
        kind,
        label,
        lambda store: getattr(store.estimation.settings, key),
        lambda store, value: _change(store, **{key: cleaned(value)}),
        lambda _: choices,
    )


def _pair(store: Store, key: str) -> tuple[float, float] | None:
    """A setting of two numbers, or the one that the finished estimate chose for itself."""
    finished = store.estimation.of(store.candidate)
    chosen = finished.shown.settings.chirp_mass if finished and key == "chirp_mass" else None
    return getattr(store.estimation.settings, key) or chosen


def _half(key: str, index: int, label: str, step: float = 1.0) -> Control:
    def put(store: Store, value: float | None) -> None:
        """A blank field gives the setting back its default."""
        pair: list[float | None] = list(_pair(store, key) or ())
        pair[index] = value
        _change(store, **{key: getattr(EstimateSettings(), key) if value is None else pair})

    def get(store: Store) -> float | None:
        pair = _pair(store, key)
        return pair and float(f"{pair[index]:.6g}")

    return Control("number", label, get, put, lambda _: step, shown=lambda store: _pair(store, key))


def _groups(store: Store) -> list[str]:
    """Those that the finished estimate has, and the one that is chosen."""
    finished = store.estimation.of(store.candidate) or store.estimation.alone
    offered = groups_of(finished.shown) if finished else GROUPS
    return [group for group in GROUPS if group in offered or group == store.estimation.group]


def _may_be_stars(store: Store) -> bool:
    finished = store.estimation.of(store.candidate)
    return store.estimation.settings.max_spin == LOW_SPIN or bool(finished and "lambda_2" in finished.shown.samples)


def _fix(store: Store, fixed: bool) -> None:
    _change(store, sky_position_deg=likely_host(store.scenario, store.candidate, store.strains) if fixed else None)


def _zipped(store: Store) -> bytes:
    finished = store.estimation.of(store.candidate)
    assert finished is not None
    return zipped(estimate_files(finished.shown))


CONTROLS.update(
    {
        "estimate.run": Control("button", "Estimate", put=lambda store, _: start_estimate(store), primary=True),
        "estimate.open": Control("button", "Measure it", put=_open, shown=lambda store: store.candidate, primary=True),
        "estimate.group": Control(
            "choice",
            "Parameters",
            lambda store: store.estimation.group,
            lambda store, name: setattr(store.estimation, "group", name),
            _groups,
        ),
        "estimate.detectors": Control(
            "several", "Detectors", _used, _use, lambda store: spelled_out(_detectors(store))
        ),
        "estimate.host": Control(
            "switch", "Known host galaxy", lambda store: bool(store.estimation.settings.sky_position_deg), _fix
        ),
        "estimate.ra": _half("sky_position_deg", 0, "Host's RA (°)"),
        "estimate.dec": _half("sky_position_deg", 1, "Host's Dec (°)"),
        "estimate.clear": Control(
            "button",
            "Clear the selection",
            put=lambda store, _: setattr(store.estimation, "selection", {}),
            shown=lambda store: store.estimation.selection,
        ),
        "estimate.waveform": Control(
            "choice",
            "Waveforms",
            lambda store: store.estimation.settings.waveform or "",
            lambda store, name: _change(store, waveform=name or None),
            lambda _: _WAVEFORMS,
        ),
        "estimate.lightest": _half("chirp_mass", 0, "Chirp mass from"),
        "estimate.heaviest": _half("chirp_mass", 1, "to (M☉)"),
        "estimate.ratio_low": _half("mass_ratio", 0, "m₂/m₁ from", 0.05),
        "estimate.ratio_high": _half("mass_ratio", 1, "to", 0.05),
        "estimate.max_spin": _setting("number", "max_spin", "Largest spin", 0.1),
        "estimate.low_spin": Control(
            "switch",
            "Low spins, as in binary pulsars",
            lambda store: store.estimation.settings.max_spin == LOW_SPIN,
            lambda store, low: _change(store, max_spin=LOW_SPIN if low else EstimateSettings().max_spin),
            shown=_may_be_stars,
        ),
        "estimate.nearest": _half("distance_mpc", 0, "Distance from", 10),
        "estimate.farthest": _half("distance_mpc", 1, "to (Mpc)", 100),
        "estimate.samples": _setting("number", "samples", "Samples", 1000, lambda n: int(min(given(n), _MOST_SAMPLES))),
        "estimate.save": Control(
            "download",
            "Save files",
            _zipped,
            choices=lambda _: "estimate.zip",
            shown=lambda store: store.estimation.of(store.candidate),
        ),
    }
)
