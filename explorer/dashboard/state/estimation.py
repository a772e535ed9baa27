"""What a visitor has asked of the posterior, and what has come of it."""

from dataclasses import dataclass, field

from explorer.inference.estimate import Estimate
from explorer.inference.settings import EstimateSettings
from explorer.plots.corner import Selection
from explorer.search.results import Candidate

_SAMPLES = 4000
"""More than a script's default, which takes another second and gives smooth contours."""


@dataclass(frozen=True, eq=False)
class Posteriors:
    """An estimate, and for comparison the one from all detectors with a free direction, if it is not that itself."""

    shown: Estimate
    whole: Estimate | None = None


@dataclass(eq=False)
class Estimation:
    """A part of the store."""

    settings: EstimateSettings = field(default_factory=lambda: EstimateSettings(samples=_SAMPLES))
    """Without the detectors, which follow from ``left_out`` and the candidate."""
    left_out: tuple[str, ...] = ()
    group: str = "Overview"
    selection: Selection = field(default_factory=dict)
    finished: Posteriors | None = None
    whole_settings: EstimateSettings | None = None
    """As they were asked for, of the finished estimate from all detectors."""

    def of(self, candidate: Candidate | None) -> Posteriors | None:
        """The finished posteriors, if they are this candidate's."""
        return self.finished if self.finished and self.finished.shown.candidate is candidate else None

    def whole_of(self, candidate: Candidate | None) -> Estimate | None:
        """The candidate's estimate from all detectors with a free direction, if it has been made."""
        finished = self.of(candidate)
        return (finished.whole or finished.shown) if finished else None
