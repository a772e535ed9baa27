"""What a scan of one segment leaves behind, the same for the fast and the exhaustive method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.arrays import Real
from explorer.search.filtering.residual import Spectra
from explorer.search.kernels.filtering import BOUND_BIN, Bounds
from explorer.search.kernels.pruning import FINE, Triggers
from explorer.search.planning.plan import Plan, Segment, Stretch


@dataclass(frozen=True, eq=False)
class Trigger:
    """A grid point. Its time is the arrival at the stretch's first detector, in seconds after the epoch."""

    snr: float
    template: int
    time: float
    direction: Real | None
    stretch: Stretch


@dataclass(frozen=True, eq=False)
class PreparedSegment:
    """A segment that is ready to be scanned."""

    spectra: Spectra
    threshold: float
    """Infinite when only the bounds are wanted."""
    masks: tuple[tuple[float, float], ...] = ()
    """Spans that belong to a louder event."""

    @cached_property
    def _floors(self) -> dict[int, Real]:
        return {}

    def floor(self, plan: Plan) -> Real:
        """The Λ to beat in each cell, which the threads that scan this segment raise as they go."""
        segment = self.spectra.segment
        levels = np.full(segment.seconds * plan.rate // plan.cell + 1, self.threshold**2)
        for span in self.masks:
            first, last = ((edge - segment.start) * plan.rate / plan.cell for edge in span)
            levels[max(0, round(first)) : max(0, round(last))] = np.inf
        return self._floors.setdefault(0, levels)


@dataclass(frozen=True, eq=False)
class GroupScan:
    """The result of running some templates over a segment."""

    templates: range
    triggers: Triggers
    bounds: Bounds

    @classmethod
    def empty(cls, plan: Plan, segment: Segment, templates: range) -> "GroupScan":
        samples = segment.seconds * plan.rate
        cells, count = samples // plan.cell + 1, len(templates)
        triggers = Triggers(np.zeros(cells), *np.zeros((3, cells), np.int64))
        by_time = np.zeros(samples // BOUND_BIN + 2, np.float32)
        return cls(templates, triggers, Bounds(by_time, np.zeros(count, np.float32), np.zeros(count, np.int64)))

    def triggers_by_cell(self, plan: Plan, segment: Segment) -> dict[int, Trigger]:
        power, template, step, sky = self.triggers
        return {
            cell: Trigger(
                float(np.sqrt(power[cell])),
                int(template[cell]),
                segment.start + int(step[cell]) / (FINE * plan.rate),
                segment.stretch.directions[sky[cell]],
                segment.stretch,
            )
            for cell in np.flatnonzero(power).tolist()
        }

    def loudest_bound(self, plan: Plan, segment: Segment) -> Trigger:
        """Where Σ|C_I|² is largest. No direction goes with it."""
        index = int(np.argmax(self.bounds.by_template))
        time = segment.start + int(self.bounds.sample[index]) / plan.rate
        return Trigger(
            float(np.sqrt(self.bounds.by_template[index])), self.templates[index], time, None, segment.stretch
        )
