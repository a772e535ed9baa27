"""Controls of the injections."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from math import hypot
from typing import Any

from explorer.dashboard.controls.base import CONTROLS, Control, Kind
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.errors import InputError
from explorer.physics.times import utc_from_gps
from explorer.plots import markup
from explorer.plots.drawing.theme import detector_colours
from explorer.scenario import editing
from explorer.studies.simulation import arrival
from explorer.studies.teaching.fitting import fitting_factor

WAVEFORMS = ("newtonian", "taylorf2", "IMRPhenomXAS", "IMRPhenomD")
_PROBE = "Nothing is injected. These place a trial source on the Sky, Delays, Metric and Statistics pages only."

_arrival = lru_cache(maxsize=16)(arrival)


def given(value: Any) -> Any:
    """The value of a number field that may not be left blank."""
    if value is None:
        raise InputError("That field needs a number.")
    return value


def _field(kind: Kind, key: str, label: str, choices: Any, **more: Any) -> Control:
    return Control(
        kind,
        label,
        lambda store: getattr(store.source, key),
        lambda store, value: store.edit_source(**{key: given(value)}),
        lambda _: choices,
        **more,
    )


def has_injection(store: Store) -> bool:
    return bool(store.scenario.injections)


def _post_newtonian(store: Store) -> bool:
    return has_injection(store) and store.source.waveform != "newtonian"


def _snr(store: Store) -> float:
    return store.source.snr or round(_arrival(store.source, store.network).network_snr, 2)


def _set_snr(store: Store, value: float) -> None:
    store.edit_source(snr=given(value), distance_mpc=None)


def _distance(store: Store) -> float:
    return store.source.distance_mpc or float(f"{_arrival(store.source, store.network).distance_mpc:.4g}")


def _add_injection(store: Store, _: Any) -> None:
    store.edit(injections=[*store.scenario.injections, store.source.replace(time=editing.free_time(store.scenario))])
    store.view.injection = len(store.scenario.injections) - 1


def remove_item(store: Store, part: str, index: int) -> None:
    store.edit(**{part: [item for n, item in enumerate(getattr(store.scenario, part)) if n != index]})


def _expected(store: Store) -> str:
    """The SNR in each detector, and what another family of templates would lose of it."""
    try:
        expected = _arrival(store.source, store.network)
    except InputError as error:
        return markup.paragraphs([str(error)], "warning")
    colours = detector_colours(store.names).items()
    shares = " ".join(
        f'<span class="short"><span class="swatch" style="background:{colour}"></span> {name} {snr:.1f}</span>'
        for (name, colour), snr in zip(colours, expected.snr, strict=True)
    )
    text = f"<p><b>Expected SNR {expected.network_snr:.1f}</b><br>{shares}</p>"
    if store.source.has_higher_modes:
        snrs = ", ".join(f"{hypot(*snr):.1f}" for snr in expected.harmonic_snrs.values())
        text += f"<p>In the harmonics m = 1 to {len(expected.harmonic_snrs)}:<br>{snrs}</p>"
    if store.source.waveform != store.scenario.search.waveform or store.source.precesses or store.source.has_tides:
        text += markup.paragraphs([_family_loss(store)], "note")
    return text


def _family_loss(store: Store) -> str:
    name = store.scenario.search.waveform
    try:
        part = store.memo.get("fitting", fitting_factor, store.scenario, store.source)
    except Pending:
        return f"Working out what {name} templates lose…"
    except InputError as error:
        return str(error)
    return f"The best {name} template recovers {f'{min(part, 1):.0%}' if part else 'under 30%'} of it."


def numbered(part: str) -> Callable[[Store], dict[str, int]]:
    return lambda store: {str(n + 1): n for n in range(len(getattr(store.scenario, part)))}


def is_simulated(store: Store) -> bool:
    return not store.strains and not store.lacks_strain


def _hour(store: Store) -> float:
    date = utc_from_gps(store.source.time)
    return round(date.hour + date.minute / 60, 1)


def _sweep(kind: str, label: str) -> Control:
    return Control(
        "toggle",
        lambda store: f"{'■' if store.sweep == kind else '▶'} {label}",
        lambda store: store.sweep == kind,
        lambda store, on: setattr(store, "sweep", kind if on else ""),
    )


CONTROLS.update(
    {
        "source": Control(
            "choice",
            "Injection",
            lambda store: store.injection_index,
            lambda store, n: store.choose_subject(f"injection {n + 1}"),
            numbered("injections"),
            shown=has_injection,
        ),
        "source.add": Control(
            "button",
            lambda store: "Add" if has_injection(store) else "Inject a chirp",
            put=_add_injection,
            shown=is_simulated,
        ),
        "source.remove": Control(
            "button",
            "Remove",
            put=lambda store, _: remove_item(store, "injections", store.injection_index),
            shown=has_injection,
        ),
        "source.chirp_mass": _field("number", "chirp_mass", "Chirp mass (M☉)", 0.5, shown=has_injection),
        "source.mass": _field("slider", "chirp_mass", "Chirp mass (M☉)", (5, 30, 0.5), shown=has_injection),
        "source.time": Control(
            "number",
            "Time (s)",
            lambda store: round(store.source.time - store.scenario.data.start, 4),
            lambda store, value: store.edit_source(time=store.scenario.data.start + given(value)),
            help="Coalescence at the geocentre, from the start of the data.",
            shown=has_injection,
        ),
        "source.snr": Control(
            "number", "Network SNR", _snr, _set_snr, help="Setting it works out the distance.", shown=has_injection
        ),
        "source.loudness": Control("slider", "Network SNR", _snr, _set_snr, lambda _: (3, 60, 1), shown=has_injection),
        "source.distance": Control(
            "number",
            "Distance (Mpc)",
            _distance,
            lambda store, value: store.edit_source(distance_mpc=given(value), snr=None),
            lambda _: 10.0,
            shown=has_injection,
        ),
        "source.ratio": _field("number", "mass_ratio", "m₁/m₂", 0.1, shown=_post_newtonian),
        "source.ra": _field("slider", "ra_deg", "Right ascension (°)", (0, 360, 1)),
        "source.dec": _field("slider", "dec_deg", "Declination (°)", (-90, 90, 1)),
        "source.inclination": _field("slider", "inclination_deg", "Inclination ε (°)", (0, 180, 1)),
        "source.polarization": _field("slider", "polarization_deg", "Polarisation ψ (°)", (0, 180, 1)),
        "source.phase": replace(
            _field("slider", "phase_deg", "Orbital phase (°)", None, shown=has_injection),
            choices=lambda store: (0, 360 if store.source.harmonic_model else 180, 1),
        ),
        "source.probe": Control(
            "words", "", lambda _: markup.paragraphs([_PROBE], "note"), shown=lambda store: not has_injection(store)
        ),
        "source.expected": Control("words", "", _expected, shown=has_injection),
        "source.hour": Control(
            "slider",
            "Hour (UTC)",
            _hour,
            lambda store, hour: store.shift_time(round(3600 * (hour - _hour(store)))),
            lambda _: (0, 23.9, 0.1),
        ),
        "sweep.ring": _sweep("ring", "Sweep the ring"),
        "sweep.earth": _sweep("earth", "Turn the Earth"),
    }
)
