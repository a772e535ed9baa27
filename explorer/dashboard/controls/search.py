"""Controls of the search, and of a campaign's population."""

from collections.abc import Callable
from typing import Any

from explorer.dashboard.controls.base import CONTROLS, Control, Kind
from explorer.dashboard.controls.sources import WAVEFORMS, given
from explorer.dashboard.state.jobs import Pending, explain
from explorer.dashboard.state.loading import choose_search
from explorer.dashboard.state.store import Store
from explorer.errors import InputError
from explorer.physics.waveforms import family
from explorer.plots import markup
from explorer.plots.comparisons import GRID_LABELS, RANKING_LABELS
from explorer.plots.wording.search import size_line
from explorer.plots.wording.verdicts import bank_line
from explorer.scenario import SearchSettings


def _setting(kind: Kind, key: str, label: str, choices: Any = None, **more: Any) -> Control:
    return Control(
        kind,
        label,
        lambda store: getattr(store.scenario.search, key),
        lambda store, value: store.edit(search={key: value}),
        lambda _: choices,
        SearchSettings.model_fields[key].description or "",
        **more,
    )


def range_end(
    part: str, key: str, end: int, label: str, current: Callable[[Store], Any] | None = None, **more: Any
) -> Control:
    """One end of a range. Moving it past the other end takes that along."""

    def pair(store: Store) -> Any:
        return current(store) if current else getattr(getattr(store.scenario, part), key)

    def put(store: Store, value: float) -> None:
        low, high = pair(store)
        store.edit(**{part: {key: (min(low, given(value)), value) if end else (given(value), max(high, value))}})

    return Control("number", label, lambda store: pair(store)[end], put, **more)


def _post_newtonian(store: Store) -> bool:
    return store.scenario.search.waveform != "newtonian"


def _choose_templates(store: Store, name: str) -> None:
    family(name)
    store.edit(search={"waveform": name})


def _can_slide(store: Store) -> bool:
    return len(store.names) > 1


def _counts_slides(store: Store) -> bool:
    return _can_slide(store) and not store.scenario.search.all_slides


def _has_grid(store: Store) -> bool:
    return len(store.names) > 1 and store.scenario.search.sky_position_deg is None


def _bank_words(store: Store) -> str:
    settings = store.scenario.search
    whose = "Chosen for these data" if settings in store.unchosen_searches else "Your settings"
    return markup.paragraphs([f"{whose}. {bank_line(settings)}"])


def _no_threshold(store: Store) -> bool:
    return store.scenario.search.threshold is None


def _target(store: Store, on: bool) -> None:
    store.edit(search={"sky_position_deg": (store.source.ra_deg, store.source.dec_deg) if on else None})


def _target_angle(index: int, label: str) -> Control:
    def put(store: Store, value: float) -> None:
        angles = list(store.scenario.search.sky_position_deg)
        angles[index] = given(value)
        store.edit(search={"sky_position_deg": angles})

    return Control(
        "number",
        label,
        lambda store: store.scenario.search.sky_position_deg[index],
        put,
        shown=lambda store: store.scenario.search.sky_position_deg,
    )


def size_words(store: Store) -> str:
    try:
        return markup.paragraphs([size_line(store.size())])
    except Pending:
        return markup.paragraphs(["Sizing the search…"], "note")
    except InputError as error:
        return markup.paragraphs([explain(error)], "warning")


CONTROLS.update(
    {
        "search.waveform": Control(
            "choice",
            "Templates",
            lambda store: store.scenario.search.waveform,
            _choose_templates,
            lambda store: list(dict.fromkeys([*WAVEFORMS, store.scenario.search.waveform])),
        ),
        "search.lightest": range_end("search", "chirp_mass", 0, "Chirp mass from"),
        "search.heaviest": range_end("search", "chirp_mass", 1, "to (M☉)"),
        "search.ratio": _setting("number", "max_mass_ratio", "m₁/m₂ up to", shown=_post_newtonian),
        "search.spin_low": range_end("search", "spin", 0, "Spin from", choices=lambda _: 0.1, shown=_post_newtonian),
        "search.spin_high": range_end("search", "spin", 1, "to", choices=lambda _: 0.1, shown=_post_newtonian),
        "search.f_low": _setting("number", "f_low", "From (Hz)"),
        "search.f_high": _setting("number", "f_high", "to (Hz)", 50.0),
        "search.mismatch": _setting("slider", "mismatch", "Mismatch μ", (0.005, 0.2, 0.005)),
        "search.threshold": _setting("number", "threshold", "Threshold", 0.5),
        "search.rate": _setting("number", "false_alarm_rate_per_year", "or alarms a year", shown=_no_threshold),
        "search.veto": _setting(
            "choice", "veto", "χ² veto", {"Tolerant": "tolerant", "The paper's": "paper", "Off": "off"}
        ),
        "search.ranking": _setting(
            "choice", "ranking", "Rank by", {label: name for name, label in reversed(RANKING_LABELS.items())}
        ),
        "search.slides": _setting("number", "slides", "Time slides", 10.0, shown=_counts_slides),
        "search.all_slides": _setting("switch", "all_slides", "All slides", shown=_can_slide),
        "search.least": _setting("number", "least_candidates", "List at least"),
        "search.plausible": _setting("switch", "plausible_only", "Known stars", shown=_post_newtonian),
        "search.max_duration": _setting("number", "max_duration", "Longest (s)", 8.0),
        "search.sky_grid": _setting(
            "choice", "sky_grid", "Sky grid", {label: name for name, label in GRID_LABELS.items()}, shown=_has_grid
        ),
        "search.suit": Control(
            "button",
            "Choose settings for this strain",
            put=lambda store, _: choose_search(store),
            shown=lambda store: store.strains and store.scenario.search not in store.unchosen_searches,
        ),
        "files.search": Control("words", "", _bank_words, shown=lambda store: store.strains),
        "search.gating": _setting("switch", "gating", "Gate glitches"),
        "search.exhaustive": _setting("switch", "exhaustive", "Exhaustive"),
        "search.targeted": Control(
            "switch", "One direction only", lambda store: store.scenario.search.sky_position_deg is not None, _target
        ),
        "search.ra": _target_angle(0, "RA (°)"),
        "search.dec": _target_angle(1, "Dec (°)"),
        "search.size": Control("words", "", size_words),
        "search.run": Control(
            "button", "Search", put=lambda store, _: store.search(), shown=lambda store: not store.job, primary=True
        ),
        "job.cancel": Control(
            "button",
            "Cancel",
            put=lambda store, _: store.job and store.job.cancel.set(),
            shown=lambda store: store.job and store.job.is_own,
        ),
    }
)
