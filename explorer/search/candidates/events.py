"""From triggers to events: clustering, refinement, and the paper's rule for detectors that fail the veto."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.data.conditioning import Track
from explorer.search.candidates import veto
from explorer.search.candidates.alternatives import Explanation, explain, explain_burst
from explorer.search.candidates.correlations import Correlator
from explorer.search.candidates.early_ends import is_underrated, measured_beside_edges, with_ended_detectors
from explorer.search.candidates.harmonics import Harmonics, fit_harmonics
from explorer.search.candidates.refine import Fit, refine
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import scan
from explorer.search.filtering.triggers import Trigger
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import Stretch, merged
from explorer.search.results import DetectorMeasurement
from explorer.search.runtime.progress import always, relay
from explorer.search.runtime.workers import Workers

MOST_EVENTS = 1000
_WORTH_REFINING = 0.9
"""A trigger is dropped if less than this part of the threshold is left of it once louder events are subtracted."""
_HOPELESS = 1.5
"""No refining mends a χ² that is this many times the tolerant limit, so little time is spent on it."""
_LEAVING_LOBES = 25.0
"""From this L, what the template misses of a real signal can ring the bank above the threshold."""
_LEAST_HEARD = 0.02
"""Seconds of data before a merger. With less, a detector has only a ringdown, whose time and phase are unreliable."""
_JOINED_GAP = 8.0
"""Seconds. Suspects closer than this, and a quarter of the longest template, are searched again as one window."""


@dataclass(frozen=True, eq=False)
class Event:
    """A fit and its χ² tests. If it survives the veto of some detectors, the fit is without them."""

    trigger: Trigger
    """The grid point from which it was refined."""
    fit: Fit
    measurements: dict[str, DetectorMeasurement]
    snr_before_veto: float
    coverage: dict[str, float]
    """For each detector of the fit, the part of the chirp's squared SNR that gates and gaps leave."""
    is_alternative: bool = False
    """The fit starts late, lies past the bank's edge, has harmonics, or has a detector whose data end before it."""
    harmonics: Harmonics | None = None

    @property
    def time(self) -> float:
        """At the first detector of the fit, in seconds after the epoch."""
        return float(self.fit.arrivals[0])

    @property
    def failing(self) -> tuple[str, ...]:
        """The detectors of the fit that fail the veto."""
        return tuple(name for name in self.fit.stretch.network.names if self.measurements[name].vetoed)

    @property
    def reweighted_snr(self) -> float:
        return veto.reweighted_snr(self.fit, {name: self.measurements[name] for name in self.fit.stretch.network.names})


def examine(plan: Plan, residual: Residual, trigger: Trigger, give_up_below: float = 0.0) -> Event | None:
    """Refine a trigger and test it. If the bank fits it badly, try the alternatives."""
    binary = plan.bank.binary(trigger.template)
    correlator = Correlator(residual, trigger.stretch.rows, plan.bank.family, binary, trigger.time)

    def is_hopeless(fit: Fit) -> bool:
        return any(veto.is_misfit(measured, _HOPELESS) for measured in veto.measure(plan, correlator, fit).values())

    fit = refine(plan, correlator, trigger, give_up_below, is_hopeless)
    if fit is None:
        return None
    if narrower := _without_late_detectors(plan, trigger, fit):
        return examine(plan, residual, narrower, give_up_below)
    in_bank = measured_beside_edges(plan, residual, correlator, fit)
    if wider := with_ended_detectors(plan, residual, in_bank):
        return _event(residual, replace(trigger, stretch=wider.fit.stretch, direction=None), wider, is_alternative=True)
    best = explain(plan, residual, in_bank)
    return _event(residual, trigger, best, is_alternative=best is not in_bank)


def _without_late_detectors(plan: Plan, trigger: Trigger, fit: Fit) -> Trigger | None:
    """The trigger with fewer detectors, if the data of some begin only at the fit's merger, or after it.

    At the trigger's own time they would be expected to hear it, and their silence would count against it.
    """
    stretch = trigger.stretch
    kept = [
        index
        for index, row in enumerate(stretch.rows)
        if not any(fit.arrivals[index] - _LEAST_HEARD < start <= stretch.first for start, _ in plan.valid[row])
    ]
    if len(kept) == len(stretch.rows) or np.argmax(np.abs(fit.correlations)) not in kept:
        return None
    fewer = plan.stretch(tuple(stretch.rows[index] for index in kept), stretch.first, stretch.last)
    time = trigger.time + float(fit.arrivals[kept[0]] - fit.arrivals[0])
    return replace(trigger, stretch=fewer, time=time, direction=None)


def examine_burst(plan: Plan, residual: Residual, event: Event, time: float) -> Event:
    """The chirp outside the bank that made the burst at some time, if there is one. Otherwise the bank's ``event``."""
    found = Explanation(event.fit, event.measurements)
    best = explain_burst(plan, residual, found, time)
    return event if best is found else _event(residual, event.trigger, best, is_alternative=True)


def _event(residual: Residual, trigger: Trigger, found: Explanation, is_alternative: bool) -> Event:
    fit = found.fit
    return Event(trigger, fit, found.measurements, fit.snr, _coverage(residual, fit), is_alternative, found.harmonics)


def _coverage(residual: Residual, fit: Fit) -> dict[str, float]:
    track = Track.of(fit.model, fit.binary, fit.stretch.network)
    detectors = zip(fit.stretch.network.names, fit.stretch.rows, fit.arrivals, strict=True)
    return {name: float(residual.sensitivity(row).share(track, time)) for name, row, time in detectors}


def subtract(residual: Residual, event: Event) -> None:
    """Take a signal out of the data, so that its side lobes are not found as further events."""
    fit = event.fit
    if (event.is_alternative or fit.snr >= _LEAVING_LOBES) and (rest := fit_harmonics(residual, fit, freely=True)):
        rest.take_out_of(residual)
    for row, time, value, sigma in zip(fit.stretch.rows, fit.arrivals, fit.correlations, fit.sigma, strict=True):
        if sigma > 0:
            residual.subtract(row, fit.model, fit.binary, time, value / sigma)


def _near(plan: Plan, time: float, events: Sequence[Event]) -> bool:
    return any(abs(time - event.time) <= plan.settings.cluster_window for event in events)


def _is_subtracted(plan: Plan, event: Event) -> bool:
    return event.fit.snr >= plan.threshold and not event.failing


def _expected_of_best_few(plan: Plan, trigger: Trigger, events: Sequence[Event]) -> float:
    """The L that one of the best few triggers should still have. It is dropped only as a louder event's side lobe."""
    if any(_is_subtracted(plan, event) and abs(trigger.time - event.time) < plan.longest + 1 for event in events):
        return min(trigger.snr * _WORTH_REFINING, plan.trigger_threshold)
    return 0.0


def _loudest_around(plan: Plan, triggers: Sequence[Trigger]) -> list[Trigger]:
    """The triggers above the threshold of which an earlier one in the list may be a side lobe."""
    loud = [trigger for trigger in triggers if trigger.snr >= plan.trigger_threshold]
    times = np.array([trigger.time for trigger in loud])
    snrs = np.array([trigger.snr for trigger in loud])
    found = []
    for index, trigger in enumerate(loud):
        apart = np.abs(times - trigger.time)
        in_reach = apart < plan.longest + 1
        if trigger.snr == snrs[in_reach].max() and np.any((in_reach & (apart > plan.settings.cluster_window))[:index]):
            found.append(trigger)
    return found


def follow_up(
    plan: Plan,
    residual: Residual,
    triggers: Sequence[Trigger],
    workers: Workers,
    known: Sequence[Event] = (),
    least: int = 0,
    refined: Sequence[Event] = (),
) -> Generator[float, None, list[Event]]:
    """Events from triggers given best first, apart from those already ``known``. Yields the fraction done.

    Each event that passes the veto is taken out of ``residual`` before the next trigger is looked at. Until there are
    ``least`` events, those below the threshold are kept too. ``refined`` events spare refining their triggers again.
    """
    events = list(known)
    ready = {event.trigger: event for event in refined}
    # A chirp that the bank misfits ranks below its own side lobes, and must be taken out ahead of them.
    for trigger in _loudest_around(plan, triggers):
        if trigger not in ready and not _near(plan, trigger.time, events):
            workers.check()
            if event := examine(plan, residual, trigger, _WORTH_REFINING * plan.trigger_threshold):
                ready[trigger] = event
    triggers = sorted(triggers, key=lambda trigger: not (trigger in ready and ready[trigger].is_alternative))
    for number, trigger in enumerate(triggers, 1):
        if len(events) >= MOST_EVENTS:
            break
        needed = len(events) - len(known) < least
        is_loud = trigger.snr >= plan.trigger_threshold
        if _near(plan, trigger.time, events) or not (needed or is_loud or is_underrated(plan, residual, trigger)):
            continue
        workers.check()
        expected = plan.trigger_threshold if is_loud and not needed else _expected_of_best_few(plan, trigger, events)
        event = ready.get(trigger) or examine(plan, residual, trigger, _WORTH_REFINING * expected)
        if event and (needed or event.fit.snr >= plan.threshold) and not _near(plan, event.time, events):
            events.append(event)
            if _is_subtracted(plan, event) and number < len(triggers):
                subtract(residual, event)
        yield number / len(triggers)
    return events


def rescue(
    plan: Plan, residual: Residual, events: Sequence[Event], workers: Workers
) -> Generator[float, None, list[Event]]:
    """The paper's rule (section VII B): where only some detectors fail the veto, search again with the others."""
    events = list(events)
    suspects: dict[tuple[Stretch, tuple[str, ...]], list[Event]] = {}
    for event in events:
        if 0 < len(event.failing) < len(event.fit.stretch.rows):
            suspects.setdefault((event.fit.stretch, event.failing), []).append(event)
    for (stretch, failing), group in suspects.items():
        for survivor in (yield from _without(plan, residual, stretch, failing, group, workers)):
            suspect = min(group, key=lambda event: abs(event.time - survivor.time))
            if suspect in events and not survivor.failing:
                measurements = suspect.measurements | survivor.measurements
                events[events.index(suspect)] = replace(
                    survivor, measurements=measurements, snr_before_veto=suspect.snr_before_veto
                )
    return events


def _without(
    plan: Plan, residual: Residual, stretch: Stretch, failing: tuple[str, ...], suspects: list[Event], workers: Workers
) -> Generator[float, None, list[Event]]:
    """Search the suspects' clusters again with the other detectors, as a glitch may have hidden a signal there."""
    rows = tuple(row for row, name in zip(stretch.rows, stretch.network.names, strict=True) if name not in failing)
    healthy = plan.stretch(rows, stretch.first, stretch.last)
    window = plan.settings.cluster_window
    spans = merged([(event.time - window, event.time + window) for event in suspects], _JOINED_GAP + plan.longest / 4)
    summary = yield from relay(scan(plan, residual, [(healthy, *span) for span in spans], workers), always(1.0))
    triggers = [trigger for trigger in summary.triggers if _near(plan, trigger.time, suspects)]
    residual = residual.copy()
    events = yield from relay(follow_up(plan, residual, triggers, workers), always(1.0))
    return (yield from rescue(plan, residual, events, workers))
