"""What a lesson's question can ask for, each computed from the state on the screen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import radians
from typing import Any

import numpy as np

from explorer.dashboard.apps.lessons.posterior_quantities import (
    hubble_from_median,
    percent_width,
    sirens_for_two_percent,
    wider_than_metric,
)
from explorer.dashboard.pages import correlations, costs, metric, rankings, search, statistics
from explorer.dashboard.state.store import Store
from explorer.errors import InputError
from explorer.physics import statistics as laws
from explorer.physics.constants import SPEED_OF_LIGHT
from explorer.physics.delays import baselines, mirror_direction
from explorer.physics.response import extended_patterns
from explorer.studies.simulation import arrival

_WHOLE_SKY = 41_253
"""Square degrees."""


@dataclass(frozen=True)
class Quantity:
    """A number with its unit and how far off an answer may be, or a word with its ``choices``."""

    value: Callable[[Store], Any]
    unit: str = ""
    within: float = 0.1
    """Relative, unless ``absolute``."""
    absolute: bool = False
    choices: Callable[[Store], Sequence[str]] | None = None
    source: str = ""
    """As for a figure. An answer is not marked against plots that are out of date."""

    def margin(self, truth: float) -> float:
        return self.within if self.absolute else self.within * abs(truth)

    def accepts(self, answer: float, truth: float) -> bool:
        return abs(answer - truth) <= self.margin(truth)


def _powers(store: Store) -> Any:
    """Each detector's |E|² for the source, with the largest g taken as 1."""
    source = store.source
    angles = radians(source.inclination_deg), radians(source.polarization_deg)
    return np.abs(extended_patterns(store.network, source.direction, *angles)) ** 2


def _names(store: Store) -> Sequence[str]:
    return store.names


def _yes_or_no(test: Callable[[Store], Any], source: str = "") -> Quantity:
    return Quantity(lambda store: "Yes" if test(store) else "No", choices=lambda _: ("Yes", "No"), source=source)


def _at_peak(store: Store, trace: str) -> float:
    trial = correlations.trial(store)
    return float(getattr(trial, trace)[trial.peak])


def _mirror_angle(store: Store) -> float:
    mirror = mirror_direction(store.network, store.source.direction)
    return 0.0 if mirror is None else float(np.degrees(np.arccos(np.clip(mirror @ store.source.direction, -1, 1))))


def _half_overtone_inclination(store: Store) -> float:
    """The least inclination at which m = 3 has half of its edge-on SNR, beside that of m = 2."""
    tilts = np.linspace(0, 90, 7)
    snrs = [arrival(store.source.replace(inclination_deg=tilt), store.network).harmonic_snrs for tilt in tilts]
    if 3 not in snrs[0]:
        raise InputError("This source's waveform has no overtone.")
    ratios = [np.linalg.norm(each[3]) / np.linalg.norm(each[2]) for each in snrs]
    return float(np.interp(ratios[-1] / 2, ratios, tilts))


def _roc_at(store: Store, name: str) -> float:
    """The chance of detection at a false-alarm probability of 1e-12."""
    false_alarm, detection = laws.roc_curves(statistics.detector_snrs(store), store.network.degrees_of_freedom)[name]
    return float(np.interp(-12, np.log10(false_alarm[::-1]), detection[::-1]))


def _arrival_order(store: Store) -> list[tuple[float, str]]:
    return sorted((m.time, name) for name, m in search.candidate_of(store).detectors.items())


def _chance_of_detection(store: Store) -> float:
    view = store.view
    dof = store.network.degrees_of_freedom
    return 100 * float(laws.detection_probability(view.strength, view.level, dof))


def _half_detected_snr(store: Store) -> float:
    """The median of L² is about b² + dof − 1."""
    return float(np.sqrt(store.view.level**2 - store.network.degrees_of_freedom + 1))


def _ellipse_half_width(store: Store) -> float:
    """In ms, where γ_ξξ Δξ² reaches the mismatch."""
    return 1e3 * float(np.sqrt(store.scenario.search.mismatch / metric.point(store).gamma[0, 0]))


def _highest_peak_detector(store: Store) -> str:
    return store.inspection().data.conditioned.network.names[np.abs(correlations.trial(store).raw).max(axis=1).argmax()]


def _threshold(store: Store) -> float:
    """For one false alarm a year."""
    return laws.threshold(1.0, store.network.degrees_of_freedom, statistics.grid_points(store))


def _delay(store: Store) -> float:
    """In ms, of the second detector after the first."""
    if len(store.names) < 2:
        raise InputError("A delay needs two detectors. Switch another on.")
    return 1e3 * float(baselines(store.network)[0] @ store.source.direction)


def _evidence_gain(store: Store) -> float:
    """The volume that the evidence reaches among glitches, over that of L lowered for χ²."""
    volumes = rankings.volumes(store)[rankings.GLITCHY]
    return volumes["evidence"][0] / volumes["reweighted"][0]


def _within(margin: float, value: Callable[[Store], Any], unit: str = "", source: str = "") -> Quantity:
    """A number that may be off by a fixed margin, which is about what can be read from its plot."""
    return Quantity(value, unit, margin, absolute=True, source=source)


QUANTITIES = {
    # The source
    "chirp_time": Quantity(lambda store: store.source.binary.chirp_time, "s", 0.25),
    "network_snr": Quantity(lambda store: arrival(store.source, store.network).network_snr),
    "snr_twice_as_far": Quantity(lambda store: arrival(store.source, store.network).network_snr / 2),
    "power": _within(0.08, lambda store: float(_powers(store).sum())),
    "distance_fraction": _within(0.07, lambda store: float(np.sqrt(_powers(store).sum()))),
    "loudest_detector": Quantity(lambda store: store.names[_powers(store).argmax()], choices=_names),
    "quietest_detector": Quantity(lambda store: store.names[_powers(store).argmin()], choices=_names),
    # The trial template
    "highest_peak_detector": Quantity(_highest_peak_detector, choices=_names, source="subject"),
    "peak": _within(0.7, lambda store: _at_peak(store, "snr"), source="subject"),
    "null_snr": _within(0.7, lambda store: _at_peak(store, "null_snr"), source="subject"),
    # Delays
    "delay": _within(1.0, _delay, "ms"),
    "baseline": Quantity(lambda store: SPEED_OF_LIGHT / 1e3 * float(store.network.light_travel_times.max()), "km"),
    "mirror_angle": _within(20, _mirror_angle, "°"),
    # With fewer than three sites, a whole ring or the whole sky shares the delays.
    "has_mirror": _yes_or_no(lambda store: store.network.baseline_rank <= 2),
    # The bank
    "ellipse_half_width": Quantity(_ellipse_half_width, "ms", 0.25),
    "volume_lost": Quantity(lambda store: 100 * (1 - (1 - store.scenario.search.mismatch) ** 3), "%", 0.2),
    "patches_factor": Quantity(lambda store: store.scenario.search.mismatch / 0.01),
    "patches_at_a_tenth": Quantity(lambda store: 10 * metric.patches(store), within=0.15),
    "templates_exponent": _within(1.0, lambda store: float(np.log10(costs.current(store).templates))),
    # Statistics
    "coherent_chance": _within(0.1, lambda store: _roc_at(store, "coherent")),
    "coincident_chance": _within(0.1, lambda store: _roc_at(store, "coincident")),
    "threshold": _within(0.2, _threshold),
    "detection_chance": _within(5, _chance_of_detection, "%"),
    "half_detected_snr": _within(0.3, _half_detected_snr),
    "typical_noise": _within(0.35, lambda store: float(np.sqrt(store.network.degrees_of_freedom - 1))),
    "evidence_gain": Quantity(_evidence_gain, within=0.35, source="comparison"),
    # The search's result
    "candidates": _within(0.0, lambda store: len(search.result_of(store).candidates), source="search"),
    "candidate_snr": _within(0.7, lambda store: search.candidate_of(store).snr, source="search"),
    "candidate_chirp_mass": Quantity(lambda store: search.candidate_of(store).chirp_mass, "M☉", 0.05, source="search"),
    "candidate_vetoed": _yes_or_no(lambda store: search.candidate_of(store).vetoed, "search"),
    "first_detector": Quantity(lambda store: _arrival_order(store)[0][1], choices=_names, source="search"),
    "chirp_mass_percent": Quantity(lambda store: percent_width(store, "chirp_mass"), "%", 0.3, source="search"),
    "distance_percent": Quantity(lambda store: percent_width(store, "luminosity_distance"), "%", 0.2, source="search"),
    "wider_than_metric": Quantity(wider_than_metric, within=0.4, source="search"),
    "hubble_from_median": Quantity(hubble_from_median, within=0.05, source="search"),
    "sirens_for_two_percent": Quantity(sirens_for_two_percent, within=0.35, source="search"),
    "half_overtone_inclination": Quantity(_half_overtone_inclination, "°", 5, absolute=True),
    "sky_percent": Quantity(lambda store: 100 * search.skymap(store).area(0.9) / _WHOLE_SKY, "%", 0.2, source="search"),
}
