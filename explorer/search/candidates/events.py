"""From triggers to events: clustering, refinement, and the paper's rule for detectors that fail the veto."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.physics import statistics
from explorer.physics.response import estimate_orientation, sky_from_direction
from explorer.search.candidates import veto
from explorer.search.candidates.correlations import Correlator
from explorer.search.candidates.refine import Fit, refine
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import scan
from explorer.search.filtering.triggers import Trigger
from explorer.search.planning.plan import Plan, Stretch
from explorer.search.results import Candidate, DetectorMeasurement
from explorer.search.runtime.progress import always, relay
from explorer.search.runtime.workers import Workers

MOST_EVENTS = 1000


@dataclass(frozen=True, eq=False)
class Event:
    """A fit and its χ² tests. If it survives the veto of some detectors, the fit is without them."""

    fit: Fit
    measurements: dict[str, DetectorMeasurement]
    snr_before_veto: float

    @property
    def failing(self) -> tuple[str, ...]:
        """The detectors of the fit that fail the veto."""
        return tuple(name for name in self.fit.stretch.network.names if self.measurements[name].vetoed)

    @property
    def ranking(self) -> float:
        return veto.ranking(self.fit, {name: self.measurements[name] for name in self.fit.stretch.network.names})


def examine(plan: Plan, residual: Residual, trigger: Trigger, give_up_below: float = 0.0) -> Event | None:
    """Refine a trigger and test it."""
    correlator = Correlator(plan, residual, trigger.stretch, plan.bank.binary(trigger.template), trigger.time)
    fit = refine(correlator, trigger, give_up_below)
    return Event(fit, veto.measure(correlator, fit), fit.snr) if fit else None


def subtract(plan: Plan, residual: Residual, fit: Fit) -> None:
    """Take a signal out of the data, so that its side lobes are not found as further events."""
    for row, time, value, sigma in zip(fit.stretch.rows, fit.arrivals, fit.correlations, fit.sigma, strict=True):
        if sigma > 0:
            residual.subtract(row, plan.bank.family, fit.binary, time, value / sigma)


def _near(plan: Plan, time: float, events: Sequence[Event]) -> bool:
    return any(abs(time - event.fit.arrivals[0]) <= plan.settings.cluster_window for event in events)


def follow_up(
    plan: Plan, residual: Residual, triggers: Sequence[Trigger], workers: Workers, known: Sequence[Event] = ()
) -> Generator[float, None, list[Event]]:
    """Events from triggers given loudest first, apart from those already ``known``. Yields the fraction done.

    Each event that passes the veto is taken out of ``residual`` before the next trigger is looked at.
    """
    events = list(known)
    for number, trigger in enumerate(triggers, 1):
        if len(events) >= MOST_EVENTS:
            break
        if _near(plan, trigger.time, events):
            continue
        workers.check()
        event = examine(plan, residual, trigger, 0.9 * plan.trigger_threshold)
        if event and event.fit.snr >= plan.threshold and not _near(plan, event.fit.arrivals[0], events):
            events.append(event)
            if not event.failing and number < len(triggers):
                subtract(plan, residual, event.fit)
        yield number / len(triggers)
    suspects: dict[tuple[Stretch, tuple[str, ...]], list[Event]] = {}
    for event in events:
        if 0 < len(event.failing) < len(event.fit.stretch.rows):
            suspects.setdefault((event.fit.stretch, event.failing), []).append(event)
    for (stretch, failing), group in suspects.items():
        for survivor in (yield from _without(plan, residual, stretch, failing, group, workers)):
            suspect = min(group, key=lambda event: abs(event.fit.arrivals[0] - survivor.fit.arrivals[0]))
            if suspect in events and not survivor.failing:
                measurements = suspect.measurements | survivor.measurements
                events[events.index(suspect)] = Event(survivor.fit, measurements, suspect.snr_before_veto)
    return events


def _merged(spans: list[tuple[float, float]], gap: float) -> Iterator[tuple[float, float]]:
    spans = sorted(spans)
    first, last = spans[0]
    for start, end in spans[1:]:
        if start > last + gap:
            yield first, last
            first = start
        last = max(last, end)
    yield first, last


def _without(
    plan: Plan, residual: Residual, stretch: Stretch, failing: tuple[str, ...], suspects: list[Event], workers: Workers
) -> Generator[float, None, list[Event]]:
    """Search the suspects' clusters again with the other detectors, as a glitch may have hidden a signal there."""
    rows = tuple(row for row, name in zip(stretch.rows, stretch.network.names, strict=True) if name not in failing)
    healthy = plan.stretch(rows, stretch.start, stretch.end, stretch.searched_from)
    window = plan.settings.cluster_window
    spans = [(event.fit.arrivals[0] - window, event.fit.arrivals[0] + window) for event in suspects]
    segments = [
        segment for span in _merged(spans, 8 + plan.bank.durations[-1] / 4) for segment in plan.segments(healthy, *span)
    ]
    summary = yield from relay(scan(plan, residual, segments, workers), always(1.0))
    triggers = [trigger for trigger in summary.triggers if _near(plan, trigger.time, suspects)]
    return (yield from relay(follow_up(plan, residual.copy(), triggers, workers), always(1.0)))


def to_candidate(plan: Plan, event: Event) -> Candidate:
    """The event in the user's units, with the four analytic parameters and its rate in Gaussian noise."""
    fit, network = event.fit, event.fit.stretch.network
    time, binary, vetoed = plan.epoch + fit.time, fit.binary, bool(event.failing)
    ra, dec = np.degrees(sky_from_direction(fit.direction, time)).tolist() if fit.located else (None, None)
    ra, dec = plan.settings.sky_position_deg or (ra, dec)
    orientation = estimate_orientation(network, fit.direction, fit.correlations, fit.sigma) if fit.located else None
    grid_points = len(plan.bank) * len(fit.stretch.directions)
    rate = float(statistics.false_alarm_rate(fit.snr, network.degrees_of_freedom, grid_points))
    candidate = Candidate(
        time=time,
        snr=fit.snr,
        null_snr=fit.null_snr,
        vetoed=vetoed,
        false_alarm_rate_per_year=None if vetoed else rate,
        chirp_mass=binary.chirp_mass,
        chirp_time=binary.chirp_time,
        ra_deg=ra,
        dec_deg=dec,
        distance_mpc=orientation.distance if orientation else None,
        inclination_deg=float(np.degrees(orientation.inclination)) if orientation else None,
        polarization_deg=float(np.degrees(orientation.polarization)) if orientation else None,
        phase_deg=float(np.degrees(orientation.phase)) if orientation else None,
        detectors=event.measurements,
        mass_ratio=binary.mass_ratio,
        spin1=binary.spin1,
        spin2=binary.spin2,
        snr_before_veto=event.snr_before_veto,
        ranking=event.ranking,
    )
    return (
        replace(candidate, mass_ratio=None, spin1=None, spin2=None) if plan.bank.waveform == "newtonian" else candidate
    )
