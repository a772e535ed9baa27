"""Controls of an injection's model, and of its two bodies' spins and tides."""

from collections.abc import Callable
from functools import partial

from explorer.dashboard.controls.base import CONTROLS, Control
from explorer.dashboard.controls.sources import WAVEFORMS, given, has_injection
from explorer.dashboard.state.store import Store
from explorer.physics.waveforms import family
from explorer.plots import markup
from explorer.plots.wording.opening import beyond_the_template
from explorer.scenario.bodies import Edited, SpinVector, with_bodies, with_model, with_spin
from explorer.scenario.sources import HEAVIEST_STAR

_FULLER_MODELS = {
    "IMRPhenomXHM": "higher modes",
    "IMRPhenomXP": "precession",
    "IMRPhenomXPHM": "tilts, modes",
    "IMRPhenomXAS_NRTidalv3": "tides",
    "IMRPhenomXP_NRTidalv3": "tides, tilts",
    "IMRPhenomNSBH": "one star",
}
_BODIES = {1: "heavier", 2: "lighter"}


def _models(store: Store) -> dict[str, str]:
    names = (*WAVEFORMS, *_FULLER_MODELS, store.source.waveform)
    return {f"{name} · {_FULLER_MODELS[name]}" if name in _FULLER_MODELS else name: name for name in names}


def _needs_unfolding(store: Store) -> bool:
    return store.source.precesses or store.source.has_tides


def _unfolded(store: Store) -> bool:
    return has_injection(store) and (store.view.tilts_and_tides or _needs_unfolding(store))


def _take(store: Store, edited: Edited, earlier: str = "") -> None:
    """Adopt an edited source, and keep what is said of it for as long as only its bodies are edited."""
    source, words = edited
    unfolded = _unfolded(store)
    templates = store.scenario.search.waveform
    store.edit_source(**dict(source))
    if store.scenario.search.waveform != templates:
        words = [*words, f"The search's templates are now {store.scenario.search.waveform}."]
    store.source_note = (store.injection_index, " ".join(words) or earlier)
    store.view.tilts_and_tides = unfolded  # a slider that is dragged to zero must not vanish


def _said(store: Store) -> str:
    index, words = store.source_note
    return words if index == store.injection_index else ""


def _notes(store: Store) -> list[str]:
    source = store.source
    heavy = [
        f"{mass:.3g}"
        for mass, tide in zip(source.binary.masses, (source.lambda1, source.lambda2), strict=True)
        if tide and mass > HEAVIEST_STAR
    ]
    too_heavy = (
        f"No neutron star has {' or '.join(dict.fromkeys(heavy))} M☉. For two real ones, try a chirp mass of 1.2."
    )
    return [words for words in (_said(store), too_heavy * bool(heavy)) if words]


def _put(field: str, store: Store, value: float) -> None:
    _take(store, with_bodies(store.source, **{field: given(value)}), _said(store))


def _aligned(body: int) -> Control:
    return Control(
        "number",
        f"Spin {body}",
        lambda store: getattr(store.source, f"spin{body}"),
        partial(_put, f"spin{body}"),
        lambda _: 0.1,
        shown=lambda store: has_injection(store) and store.source.waveform != "newtonian" and not _unfolded(store),
    )


def _spin(body: int, key: str, label: str, limits: tuple[float, float, float], help: str = "") -> Control:
    def get(store: Store) -> float:
        ignored = store.source.waveform == "newtonian"
        return 0.0 if ignored else round(getattr(SpinVector.of(store.source, body), key), 2)

    def put(store: Store, value: float) -> None:
        _take(store, with_spin(store.source, body, **{key: given(value)}), _said(store))

    return Control("slider", label, get, put, lambda _: limits, help, _unfolded)


def _tide(body: int) -> Control:
    return Control(
        "slider",
        f"Tide Λ{'₁₂'[body - 1]}",
        lambda store: getattr(store.source, f"lambda{body}"),
        partial(_put, f"lambda{body}"),
        lambda _: (0, 5000, 50),
        shown=_unfolded,
    )


def _words(lines: Callable[[Store], list[str]]) -> Control:
    return Control(
        "words",
        "",
        lambda store: markup.paragraphs(lines(store), "note"),
        shown=lambda store: has_injection(store) and lines(store),
    )


def _left_out_of_formulas(store: Store) -> list[str]:
    physics = beyond_the_template(store.source, tides=store.source.has_tides)
    return [f"This page shows the dominant mode with aligned spins, without the source's {physics}."] * bool(physics)


def _left_out_of_templates(store: Store) -> list[str]:
    tides = store.source.has_tides and not family(store.scenario.search.waveform).physics.neutron_stars
    physics = beyond_the_template(store.source, tides)
    return [f"The data have the source's {physics}, and the template does not, so it misses some SNR."] * bool(physics)


CONTROLS.update(
    {
        "source.waveform": Control(
            "choice",
            "Waveform",
            lambda store: store.source.waveform,
            lambda store, name: _take(store, with_model(store.source, name)),
            _models,
            shown=has_injection,
        ),
        "source.unfold": Control(
            "switch",
            "Tilted spins and tides",
            _unfolded,
            lambda store, on: setattr(store.view, "tilts_and_tides", on),
            shown=lambda store: has_injection(store) and not _needs_unfolding(store),
        ),
        "source.changed": _words(_notes),
        "source.dominant_only": _words(_left_out_of_formulas),
        "source.unmatched": _words(_left_out_of_templates),
    }
)
for _body, _which in _BODIES.items():
    CONTROLS[f"source.spin{_body}"] = _aligned(_body)
    CONTROLS[f"source.size{_body}"] = _spin(
        _body, "size", f"Spin {_body}", (0, 0.99, 0.01), f"Of the {_which} body. A black hole's cannot pass 1."
    )
    CONTROLS[f"source.tilt{_body}"] = _spin(
        _body, "tilt_deg", f"Tilt {_body} (°)", (0, 180, 1), "From the orbit's axis. A tilt makes the orbit precess."
    )
    CONTROLS[f"source.azimuth{_body}"] = _spin(_body, "azimuth_deg", f"Azim. {_body} (°)", (0, 359, 1))
    CONTROLS[f"source.lambda{_body}"] = _tide(_body)
