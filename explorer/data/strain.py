"""Strain as it comes from a file or a simulation."""

from dataclasses import dataclass

from explorer.arrays import Real


@dataclass(frozen=True, eq=False)
class Strain:
    """One detector's evenly sampled strain. Samples that are missing or of bad quality are NaN.

    The first sample is at GPS ``epoch + offset``, held in two parts so that no precision is lost.
    """

    detector: str
    samples: Real
    sample_rate: float
    epoch: int
    offset: float = 0.0
    source: str = ""
    """The file names, without folders."""
    notes: tuple[str, ...] = ()
    """What the reader assumed or left out, for the user to see."""

    @property
    def start(self) -> float:
        return self.epoch + self.offset

    @property
    def duration(self) -> float:
        return len(self.samples) / self.sample_rate

    @property
    def end(self) -> float:
        return self.start + self.duration
