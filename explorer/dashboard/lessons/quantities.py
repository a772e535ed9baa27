"""What a lesson's question can ask for, each computed from the state on the screen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import radians
from typing import Any

import numpy as np

from explorer.dashboard.pages import correlations, costs, metric, search, statistics
from explorer.dashboard.state.store import Store
from explorer.physics import statistics as laws
from explorer.physics.delays import baselines, mirror_direction
from explorer.physics.response import extended_patterns
from explorer.studies.simulation import arrival


@dataclass(frozen=True)
class Quantity:
    """A number with its unit and how far off an answer may be, or a word with its ``choices``."""

    value: Callable[[Store], Any]
    unit: str = ""
    within: float = 0.1
    """Relative, unless ``absolute``."""
    absolute: bool = False
    choices: Callable[[Store], Sequence[str]] | None = None

    def accepts(self, answer: float, truth: float) -> bool:
        return abs(answer - truth) <= (self.within if self.absolute else self.within * abs(truth))


def _powers(store: Store) -> Any:
    source = store.source
    return (
        np.abs(
            extended_patterns(
                store.network, source.direction, radians(source.inclination_deg), radians(source.polarization_deg)
            )
        )
        ** 2
    )


def _names(store: Store) -> Sequence[str]:
    return store.network.names


def _yes_or_no(test: Callable[[Store], Any]) -> Quantity:
    return Quantity(lambda store: "Yes" if test(store) else "No", choices=lambda _: ("Yes", "No"))


def _at_peak(store: Store, trace: str) -> float:
    trial = correlations.trial(store)
    return float(getattr(trial, trace)[trial.peak])


def _mirror_angle(store: Store) -> float:
    mirror = mirror_direction(store.network, store.source.direction)
    return 0.0 if mirror is None else float(np.degrees(np.arccos(np.clip(mirror @ store.source.direction, -1, 1))))


def _roc_at(store: Store, name: str) -> float:
    """The chance of detection at a false-alarm probability of 1e-12."""
    false_alarm, detection = laws.roc_curves(statistics.detector_snrs(store), store.network.degrees_of_freedom)[name]
    return float(np.interp(-12, np.log10(false_alarm[::-1]), detection[::-1]))


def _arrival_order(store: Store) -> list[tuple[float, str]]:
    return sorted((m.time, name) for name, m in search.candidate_of(store).detectors.items())


QUANTITIES = {
    "chirp_time": Quantity(lambda store: store.source.binary.chirp_time, "s", 0.25),
    "network_snr": Quantity(lambda store: arrival(store.source, store.network).network_snr),
    "snr_twice_as_far": Quantity(lambda store: arrival(store.source, store.network).network_snr / 2),
    "highest_peak_detector": Quantity(
        lambda store: _names(store)[np.abs(correlations.trial(store).raw).max(axis=1).argmax()], choices=_names
    ),
    "patches_factor": Quantity(lambda store: store.scenario.search.mismatch / 0.01),
    "peak": Quantity(lambda store: _at_peak(store, "snr"), within=0.7, absolute=True),
    "null_snr": Quantity(lambda store: _at_peak(store, "null_snr"), within=0.7, absolute=True),
    "power": Quantity(lambda store: float(_powers(store).sum()), within=0.08, absolute=True),
    "distance_fraction": Quantity(lambda store: float(np.sqrt(_powers(store).sum())), within=0.07, absolute=True),
    "loudest_detector": Quantity(lambda store: _names(store)[_powers(store).argmax()], choices=_names),
    "quietest_detector": Quantity(lambda store: _names(store)[_powers(store).argmin()], choices=_names),
    "delay": Quantity(lambda store: 1e3 * float(baselines(store.network)[0] @ store.source.direction), "ms", 1.0, True),
    "baseline": Quantity(lambda store: 299_792.458 * float(store.network.light_travel_times.max()), "km"),
    "mirror_angle": Quantity(_mirror_angle, "°", 20, True),
    "has_mirror": _yes_or_no(lambda store: store.network.baseline_rank == 2),
    "coherent_chance": Quantity(lambda store: _roc_at(store, "coherent"), within=0.1, absolute=True),
    "coincident_chance": Quantity(lambda store: _roc_at(store, "coincident"), within=0.1, absolute=True),
    "ellipse_half_width": Quantity(
        lambda store: 1e3 * float(np.sqrt(store.scenario.search.mismatch / metric.point(store).gamma[0, 0])), "ms", 0.25
    ),
    "volume_lost": Quantity(lambda store: 100 * (1 - (1 - store.scenario.search.mismatch) ** 3), "%", 0.15),
    "templates_exponent": Quantity(
        lambda store: float(np.log10(costs.current(store).templates)), within=0.5, absolute=True
    ),
    "threshold": Quantity(
        lambda store: laws.threshold(1.0, store.network.degrees_of_freedom, statistics.grid_points(store)),
        within=0.2,
        absolute=True,
    ),
    "detection_chance": Quantity(
        lambda store: (
            100
            * float(laws.detection_probability(store.view.strength, store.view.level, store.network.degrees_of_freedom))
        ),
        "%",
        5,
        True,
    ),
    "half_detected_snr": Quantity(
        lambda store: float(np.sqrt(store.view.level**2 - store.network.degrees_of_freedom + 1)),
        within=0.4,
        absolute=True,
    ),
    "typical_noise": Quantity(
        lambda store: float(np.sqrt(store.network.degrees_of_freedom - 1)), within=0.35, absolute=True
    ),
    "candidates": Quantity(lambda store: len(search.result_of(store).candidates), within=0.0, absolute=True),
    "candidate_snr": Quantity(lambda store: search.candidate_of(store).snr, within=0.7, absolute=True),
    "candidate_chirp_mass": Quantity(lambda store: search.candidate_of(store).chirp_mass, "M☉", 0.05),
    "candidate_vetoed": _yes_or_no(lambda store: search.candidate_of(store).vetoed),
    "first_detector": Quantity(lambda store: _arrival_order(store)[0][1], choices=_names),
    "sky_percent": Quantity(lambda store: search.skymap(store).area(0.9) / 412.53, "%", 0.2),
}
