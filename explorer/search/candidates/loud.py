"""Dealing first with what is loud enough to ring the whole bank: signals are subtracted, glitches gated.

A few scout templates and a search for excess power point at suspects. The best template near each then decides.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from explorer.data.strain import true_runs
from explorer.search.candidates import veto
from explorer.search.candidates.bursts import Burst, loudest_burst
from explorer.search.candidates.events import Event, examine, subtract
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import ScanSummary, scan
from explorer.search.kernels.filtering import BOUND_BIN
from explorer.search.planning.plan import Plan, Segment
from explorer.search.results import Gate
from explorer.search.runtime.workers import Workers

LOUD_SNR = 40.0
GATE_SNR = 18.0
_TEMPLATES_PER_SCOUT = 400
_MOST_ROUNDS = 300


@dataclass(eq=False)
class LoudPass:
    """Cleans ``residual``, and records what it took out."""

    plan: Plan
    residual: Residual
    workers: Workers
    events: list[Event] = field(default_factory=list)
    gates: list[Gate] = field(default_factory=list)
    masks: list[tuple[float, float]] = field(default_factory=list)
    """Spans that still ring after that, and so count as the cluster of a loud event."""

    def __post_init__(self) -> None:
        count = len(self.plan.bank)
        even = np.linspace(0, count - 1, count // _TEMPLATES_PER_SCOUT + 2)
        indices = np.unique(np.append(even, [count / 8, count / 40]).astype(int))
        self._scouts = [range(index, index + 1) for index in indices.tolist()]
        self._scout_gap = float(np.diff(self.plan.bank.durations[indices], prepend=self.plan.bank.durations[0]).max())

    def _bounds(self, segments: list[Segment], scouts: bool = False) -> Generator[ScanSummary, None, ScanSummary]:
        templates = self._scouts if scouts else None
        return scan(self.plan, self.residual, segments, self.workers, bounds_only=True, templates=templates)

    def clean(self, segment: Segment) -> Generator[ScanSummary, None, None]:
        """Repeat until the segment holds no suspect that has not been looked at. Yields while it works."""
        plan, stretch, step = self.plan, segment.stretch, BOUND_BIN / self.plan.rate
        level = 120.0 + 12 * len(stretch.rows)
        cleared: list[tuple[float, float]] = []
        spared: list[tuple[float, float]] = []
        changed = True
        for _ in range(_MOST_ROUNDS):
            if changed:
                ringing = (yield from self._bounds([segment], scouts=True)).by_time
            for start, end in cleared + self.masks:
                ringing[max(0, int(start / step)) : max(0, int(end / step) + 1)] = 0
            span = (max(segment.start, stretch.start), min(segment.start + segment.seconds, stretch.end))
            bursts = (
                [loudest_burst(self.residual, row, *span, spared) for row in stretch.rows]
                if plan.settings.gating
                else []
            )
            burst = max((b for b in bursts if b.snr >= GATE_SNR), key=lambda b: b.snr, default=None)
            if burst:
                # A chirp's whitened power peaks well above 100 Hz, so it ends soon after.
                lead = plan.bank.family.duration(plan.bank.binary(len(plan.bank) - 1), max(100.0, plan.network.f_low))
                window = (burst.peak - 0.3, burst.peak + 0.3 + lead)
            elif ringing.max() > level:
                peak, reach = (np.argmax(ringing) + 0.5) * step, 0.3 + min(self._scout_gap / 2, 30.0)
                window = (peak - reach, peak + reach)
            else:
                return
            best = (yield from self._bounds(list(plan.segments(stretch, *window)))).loudest
            event = examine(plan, self.residual, best) if best and (burst or best.snr >= 0.9 * LOUD_SNR) else None
            if burst:
                changed = self._judge_burst(burst, event, stretch.rows)
                spared += [] if changed else [(burst.start - 0.25, burst.end + 0.25)]
            else:
                changed = bool(event and self._take(event))
                cleared += [] if changed else [window]
                if event and not changed and event.fit.snr >= LOUD_SNR:
                    self._mask(event, ringing > level, step)

    def _is_new(self, event: Event) -> bool:
        window = max(1.0, self.plan.settings.cluster_window)
        return all(abs(event.fit.arrivals[0] - other.fit.arrivals[0]) > window for other in self.events)

    @staticmethod
    def _misfits(event: Event) -> dict[str, float]:
        """The limit of each detector that no chirp would exceed, whichever veto the user chose."""
        limits = {name: veto.chi2_limit("tolerant", m.chi2_dof, m.snr) for name, m in event.measurements.items()}
        return {name: limit for name, limit in limits.items() if limit and event.measurements[name].chi2 > limit}

    def _take(self, event: Event) -> bool:
        """Subtract the event if it is a new, loud chirp."""
        if event.fit.snr < max(LOUD_SNR, self.plan.threshold) or self._misfits(event) or not self._is_new(event):
            return False
        self.events.append(event)
        if not event.failing:
            subtract(self.plan, self.residual, event.fit)
        return not event.failing

    def _judge_burst(self, burst: Burst, event: Event | None, rows: tuple[int, ...]) -> bool:
        """Subtract a chirp or gate a glitch. Says whether the data changed."""
        if event and self._take(event):
            return True
        name = self.plan.network.names[burst.row]
        measured = event.measurements[name] if event else None
        explained = bool(event and measured and name not in self._misfits(event) and measured.snr > 0.7 * burst.snr)
        others = [
            loudest_burst(self.residual, row, burst.peak - 0.15, burst.peak + 0.15) for row in rows if row != burst.row
        ]
        coincident = any(
            other.snr > max(6.0, 0.15 * burst.snr) and abs(other.peak - burst.peak) < 0.1 for other in others
        )
        leftover = any(-2 < burst.peak - other.fit.arrivals[0] < 0.5 and not other.failing for other in self.events)
        if explained or coincident or leftover:
            return False
        self.residual.gates.append((burst.row, burst.start, burst.end))
        limit = veto.chi2_limit("tolerant", measured.chi2_dof, measured.snr) if measured else None
        epoch = self.plan.epoch
        self.gates.append(
            Gate(name, epoch + burst.start, epoch + burst.end, burst.snr, measured.chi2 if measured else None, limit)
        )
        return True

    def _mask(self, event: Event, ringing: np.ndarray, step: float) -> None:
        """Leave the span that a loud misfit rings to that event."""
        time = float(event.fit.arrivals[0])
        runs = true_runs(np.convolve(ringing, np.ones(2 * round(0.5 / step) + 1), "same") > 0)
        spans = [(start * step, stop * step) for start, stop in runs if start * step - 1 <= time <= stop * step + 1]
        if self._is_new(event) and event.fit.snr >= self.plan.threshold:
            self.events.append(event)
        self.masks += spans
