"""Controls that change what is shown, and nothing in the scenario."""

from dataclasses import replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from explorer.dashboard.controls.base import CONTROLS, Control, Kind
from explorer.dashboard.controls.network import spelled_out
from explorer.dashboard.controls.sources import given, is_simulated
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.plots.sky import LAYERS
from explorer.scenario.presets import PRESETS
from explorer.search.planning.bank import chirp_time_spacing
from explorer.studies.teaching.aiming import best_offsets

_MOST_LISTED = 200


def _from_parameter(name: str) -> Control:
    """A list or a slider for one field of the view, with the label and range that it declares."""
    parameter = View.param[name]
    choices = parameter.get_range() if hasattr(parameter, "objects") else (*parameter.bounds, parameter.step)
    kind: Kind = "choice" if hasattr(parameter, "objects") else "slider"
    return Control(
        kind,
        parameter.label,
        lambda store: getattr(store.view, name),
        lambda store, value: setattr(store.view, name, value),
        lambda _: choices,
    )


def layers(store: Store) -> dict[str, str]:
    usable = {
        title: name for name, title in LAYERS.items() if name != "resolution" or store.scenario.network().baseline_rank
    }
    return usable | {f"{label} alone": name for label, name in spelled_out(store.names).items()}


def layer(store: Store) -> str:
    return store.view.layer if store.view.layer in layers(store).values() else "power"


def compared(store: Store) -> str:
    return store.view.compare if store.view.compare in PRESETS else next(iter(PRESETS))


def _groups(store: Store) -> list[str]:
    first, *others = store.names
    return [" ".join([first, *group]) for group in combinations(others, min(3, len(others)))]


def delay_group(store: Store) -> str:
    """The first detector, and the three whose delays after it are drawn."""
    return store.view.delays if store.view.delays in _groups(store) else _groups(store)[0]


def trial_reach(store: Store) -> float:
    """Milliseconds of ξ on each side, which is about as far as any correlation is left."""
    return float(f"{min(250.0, 4e3 * chirp_time_spacing(store.network, 0.03)):.1g}")


def _aim(store: Store, _: Any) -> None:
    ra, dec = best_offsets(store.inspection(), 1e-3 * CONTROLS["view.trial_xi"].get(store))
    store.view.param.update(trial_ra=ra, trial_dec=dec)


def mapped_detectors(store: Store) -> list[str]:
    known = store.result and store.candidate_index < len(store.result.snapshots)
    return list(store.result.snapshots[store.candidate_index].detectors) if known else []


def used_detectors(store: Store) -> list[str]:
    return [name for name in mapped_detectors(store) if name not in store.view.left_out] or mapped_detectors(store)


def _candidates(store: Store) -> dict[str, str]:
    count = max(min(len(store.result.candidates), _MOST_LISTED), store.candidate_index + 1)
    return {f"Candidate {number}": f"candidate {number}" for number in range(1, count + 1)}


def _subjects(store: Store) -> dict[str, str]:
    return {name.capitalize(): name for name in [*islice(store.subjects(), _MOST_LISTED), store.subject]}


CONTROLS.update(
    {
        f"view.{name}": _from_parameter(name)
        for name in ("frame", "angle", "trial_ra", "trial_dec", "template_xi", "strength", "level", "lightest")
    }
)
CONTROLS.update(
    {
        "view.click": replace(_from_parameter("click"), shown=is_simulated),
        "view.subject": Control(
            "choice", "Looking at", lambda store: store.subject, Store.choose_subject, _subjects, shown=Store.subjects
        ),
        "view.candidate": Control(
            "choice",
            "Looking at",
            lambda store: f"candidate {store.candidate_index + 1}",
            Store.choose_subject,
            _candidates,
            shown=lambda store: store.candidate,
        ),
        "view.layer": Control("choice", "Layer", layer, lambda store, name: setattr(store.view, "layer", name), layers),
        "view.compare": Control(
            "choice",
            "The other network",
            compared,
            lambda store, name: setattr(store.view, "compare", name),
            lambda _: list(PRESETS),
        ),
        "view.delays": Control(
            "choice",
            "Detectors",
            delay_group,
            lambda store, name: setattr(store.view, "delays", name),
            _groups,
            shown=lambda store: len(store.names) > 4,
        ),
        "view.trial_xi": Control(
            "slider",
            "Trial ξ, off by (ms)",
            lambda store: float(np.clip(store.view.trial_xi, -trial_reach(store), trial_reach(store))),
            lambda store, value: setattr(store.view, "trial_xi", value),
            lambda store: (-trial_reach(store), trial_reach(store), trial_reach(store) / 100),
        ),
        "view.reset": Control(
            "button",
            "Back on target",
            put=lambda store, _: store.view.param.update(trial_ra=0.0, trial_dec=0.0, trial_xi=0.0),
        ),
        "view.best": Control("button", "Aim at best L", put=_aim),
        "view.used": Control(
            "several",
            "Detectors in the map",
            used_detectors,
            lambda store, names: setattr(
                store.view, "left_out", [name for name in mapped_detectors(store) if name not in names]
            ),
            lambda store: spelled_out(mapped_detectors(store)),
            shown=mapped_detectors,
        ),
        "view.count": Control(
            "number",
            "Sources",
            lambda store: store.view.count,
            lambda store, n: setattr(store.view, "count", int(np.clip(given(n), 1, 10_000))),
            lambda _: 50.0,
        ),
    }
)
