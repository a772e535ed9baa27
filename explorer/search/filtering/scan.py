"""Running the bank over segments on all workers, and gathering what they find."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from explorer.arrays import Real
from explorer.search.filtering import exhaustive, fast
from explorer.search.filtering.dechirp import groups
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.triggers import GroupScan, PreparedSegment, Trigger
from explorer.search.kernels.filtering import BOUND_BIN
from explorer.search.planning.plan import Plan, Segment
from explorer.search.runtime.workers import Workers


@dataclass(eq=False)
class ScanSummary:
    """Everything found so far. Bounds are on Λ, and zero where nothing has been filtered yet."""

    plan: Plan
    by_time: Real
    by_template: Real
    loudest: Trigger | None = None
    """Where the bound is largest."""
    cells: dict[tuple[Segment, int], Trigger] = field(default_factory=dict)
    fraction: float = 0.0

    @classmethod
    def empty(cls, plan: Plan, seconds: float) -> "ScanSummary":
        return cls(
            plan, np.zeros(round(seconds * plan.rate) // BOUND_BIN, np.float32), np.zeros(len(plan.bank), np.float32)
        )

    @property
    def triggers(self) -> list[Trigger]:
        """The loudest of each cell, loudest first."""
        return sorted(self.cells.values(), key=lambda trigger: (-trigger.snr, trigger.time))

    def add(self, segment: Segment, scanned: GroupScan) -> None:
        offset = segment.start * self.plan.rate // BOUND_BIN
        values = scanned.bounds.by_time[max(0, -offset) : len(self.by_time) - offset]
        for total, new in (
            (self.by_time[max(0, offset) :][: len(values)], values),
            (self.by_template[scanned.templates.start : scanned.templates.stop], scanned.bounds.by_template),
        ):
            np.maximum(total, new, out=total)
        peak = scanned.loudest_bound(self.plan, segment)
        if peak.snr > 0 and _beats(peak, self.loudest):
            self.loudest = peak
        for cell, trigger in scanned.triggers_by_cell(self.plan, segment).items():
            if _beats(trigger, self.cells.get((segment, cell))):
                self.cells[segment, cell] = trigger


def _beats(trigger: Trigger, other: Trigger | None) -> bool:
    return other is None or (trigger.snr, -trigger.template) > (other.snr, -other.template)


def _scattered(items: Sequence[range]) -> list[range]:
    """An order that visits all parts of the bank early, so that a loud signal soon raises the level to beat."""
    return [items[index] for index in np.argsort(np.arange(len(items)) * 0.6180339887 % 1)]


def scan(
    plan: Plan,
    residual: Residual,
    segments: Iterable[Segment],
    workers: Workers,
    *,
    bounds_only: bool = False,
    templates: Sequence[range] | None = None,
    masks: Sequence[tuple[float, float]] = (),
) -> Generator[ScanSummary, None, ScanSummary]:
    """Scan segments with the whole bank, or with some of it. Yields the one summary as it grows, and returns it."""
    plain = plan.settings.exhaustive and not bounds_only
    if templates is None:
        templates = _scattered([range(index, index + 1) for index in range(len(plan.bank))] if plain else groups(plan))
    segments, summary = list(segments), ScanSummary.empty(plan, residual.data.duration)
    total = sum(map(len, templates)) * sum(segment.last - segment.first for segment in segments)
    shared_plan = workers.share(plan)

    def tasks() -> Iterator[tuple[Segment, tuple[Any, ...]]]:
        for segment in segments:
            prepared = PreparedSegment(
                residual.spectra(segment), np.inf if bounds_only else plan.trigger_threshold, tuple(masks)
            )
            shared = workers.share(prepared)
            for group in templates:
                yield segment, (shared_plan, shared, group, workers.stop)

    for finished in workers.run(exhaustive.scan_group if plain else fast.scan_group, tasks()):
        if finished:
            segment, scanned = finished
            summary.add(segment, scanned)
            summary.fraction += len(scanned.templates) * (segment.last - segment.first) / total
        yield summary
    return summary
