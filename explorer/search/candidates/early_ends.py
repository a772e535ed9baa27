"""Detectors that hold a chirp's inspiral, though their data end or are gated before its merger."""

from explorer.data.conditioning import Track
from explorer.search.candidates import veto
from explorer.search.candidates.alternatives import Explanation, explain
from explorer.search.candidates.correlations import Correlator
from explorer.search.candidates.cut_mergers import cuts_merger
from explorer.search.candidates.refine import Fit, fit_template, refine_again
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.triggers import Trigger
from explorer.search.planning.plan import Plan

LEAST_SNR = 6.0
"""The L without such a detector from which it is asked. A template that is fitted to less is too rough a guide."""
_TELLING_SHARE = 0.03
"""Of the chirp's squared SNR. With less, such a detector seldom lifts an event over the threshold."""
_LEAST_SHARE = 0.005
"""Of the chirp's squared SNR, that a detector must have recorded."""
_LEAST_GAIN = 25.0
"""Of Λ. Noise in one more detector, at any delay, gives as much about once in 10,000."""
_NEAR_END = 0.1
"""Seconds before the end of a detector's data within which the merger may reach it too late."""


def is_underrated(plan: Plan, residual: Residual, trigger: Trigger) -> bool:
    """Whether a trigger may pass the threshold with a detector that lost the merger, for which the scan has no ear."""
    if trigger.snr < LEAST_SNR:
        return False
    detectors = [residual.sensitivity(row) for row in range(len(plan.network))]
    deaf = [each for each in detectors if not any(start < trigger.time < end for start, end in each.live)]
    if not deaf:
        return False
    track = Track.of(plan.bank.family, plan.bank.binary(trigger.template), plan.network)
    return any(each.share(track, trigger.time) > _TELLING_SHARE for each in deaf)


def measured_beside_edges(plan: Plan, residual: Residual, correlator: Correlator, fit: Fit) -> Explanation:
    """A fit with its χ² tests. If a gap or a hole cuts a merger, it is first made again for the exact times."""
    rows = fit.stretch.rows
    if any(cuts_merger(residual.sensitivity(row), time) for row, time in zip(rows, fit.arrivals, strict=True)):
        correlator = Correlator(residual, rows, fit.model, fit.binary, float(fit.arrivals[0]), fit.arrivals)
        fit = refine_again(plan, correlator, fit, ranges=None)
    return Explanation(fit, veto.measure(plan, correlator, fit))


def _ended_rows(plan: Plan, residual: Residual, fit: Fit) -> list[int]:
    """The detectors that recorded a part of the chirp, but not its end."""
    time = float(fit.arrivals[0])
    rows = [
        row
        for row, spans in enumerate(plan.valid)
        if row not in fit.stretch.rows
        and any(start < time - _NEAR_END for start, _ in spans)
        and not any(start < time < end - _NEAR_END for start, end in spans)
    ]
    if not rows:
        return []
    track = Track.of(fit.model, fit.binary, plan.network)
    return [row for row in rows if residual.sensitivity(row).share(track, time) > _LEAST_SHARE]


def with_ended_detectors(plan: Plan, residual: Residual, found: Explanation) -> Explanation | None:
    """The best explanation with such detectors too, if there are any and they bear the chirp out."""
    fit = found.fit
    if fit.snr < LEAST_SNR or not (ended := _ended_rows(plan, residual, fit)):
        return None
    time = float(fit.arrivals[0])
    stretch = plan.stretch(tuple(sorted([*fit.stretch.rows, *ended])), fit.stretch.first, fit.stretch.last)
    correlator = Correlator(residual, stretch.rows, fit.model, fit.binary, time)
    joint = refine_again(plan, correlator, fit_template(plan, correlator, stretch, fit.binary, time), ranges=None)
    if joint.snr**2 < found.power + _LEAST_GAIN:
        return None
    best = explain(plan, residual, measured_beside_edges(plan, residual, correlator, joint))
    return None if best.is_misfit or any(measured.vetoed for measured in best.measurements.values()) else best
