"""Runs: the stretches of one detector's strain without a gap, at the rate of the search, and their ends and holes."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from explorer.arrays import Real
from explorer.data.conditioning.filters import resample
from explorer.data.conditioning.prediction import Predictor, rise
from explorer.data.strain import Strain, true_runs, zero_filled_gaps

SHORTEST_RUN = 4.0
"""Seconds. Less has too little past from which to predict its ends."""
_LONGEST_HOLE = 3.0
"""Seconds. A longer gate is a gap, as hardly a chirp is heard on both sides of it."""
_SHORTEST_PIECE = 0.5
"""Seconds. Less between two holes, or between a hole and an end, does not keep their inpainting apart."""
_INPAINTING_ROUNDS = 3
"""Holes and ends within a filter's length depend on each other, and are filled in turn this often."""
_TRANSIENT_STEP = 1 / 16
_TRANSIENT_SIGMAS = 6.0
_LONGEST_TRANSIENT = 1.5
"""Seconds. With its tail, that is as much as a zero-phase filter of 4 s spoils."""
_PEAK_RATIO = 3.0
"""A transient rings, and so its power may rise by this factor on its way in."""
_DECAY_RATIO = 5.0
"""Its power falls by far more than this factor."""
_TRANSIENT_TAIL = 1.5
"""A transient is taken to last this many times as long as it stands out from the noise."""
_LOUDEST_MARGIN = 18.0
"""An SNR. Less beside a gap may be a merger, and is left to the ranking. A transient's tail holds little of it."""
_MEDIAN_POWER = 0.455
"""Of Gaussian noise of unit variance."""


@dataclass(frozen=True, eq=False)
class Run:
    """Evenly spaced samples. The first is ``start`` seconds after the epoch."""

    start: float
    samples: Real
    rate: int
    holes: tuple[slice, ...] = ()
    """Samples that hold no data, and are to be inpainted."""

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    @property
    def end(self) -> float:
        return self.start + self.seconds

    def part(self, first: int, stop: int) -> "Run":
        return Run(self.start + first / self.rate, self.samples[first : max(first, stop)], self.rate)

    def between(self, start: float, end: float) -> "Run":
        """The part between two times in seconds after the epoch."""
        return self.part(*(max(0, round((time - self.start) * self.rate)) for time in (start, end)))


def resampled_runs(strain: Strain, epoch: int, rate: int, simulated: bool) -> list[Run]:
    """The runs without gaps, as copies at a new rate."""
    origin = strain.epoch - epoch + strain.offset
    samples = strain.samples
    ratio = Fraction(rate / strain.sample_rate).limit_denominator(20_000)
    usable = np.isfinite(samples)
    for start, stop in () if simulated else zero_filled_gaps(samples, strain.sample_rate):
        usable[start:stop] = False
    runs = []
    for start, stop in true_runs(usable):
        if stop - start < SHORTEST_RUN * strain.sample_rate:
            continue
        values = np.array(samples[start:stop], dtype=float)
        if ratio != 1:
            values = resample(values, ratio.numerator, ratio.denominator)
        runs.append(Run(origin + start / strain.sample_rate, values, rate))
    return runs


def _transient_samples(samples: Real, beyond: Real, predictor: Predictor) -> int:
    """How many of the last samples are spoiled by a filter or a taper that was applied before we got them.

    ``beyond`` are the samples that follow them, and are dropped in any case.
    """
    rate = predictor.sample_rate
    step = round(_TRANSIENT_STEP * rate)
    count = round(_LONGEST_TRANSIENT / _TRANSIENT_STEP)
    if len(samples) < 2 * count * step:
        return 0
    inward = predictor.innovations(samples, count * step)[::-1].reshape(count, step)
    power = np.mean(inward**2, axis=1)
    loud = power > 1 + _TRANSIENT_SIGMAS * np.sqrt(2 / step)
    length = count if loud.all() else int(np.argmin(loud))
    # A filter's transient is loudest at the end, and dies away. What peaks further in is a chirp or a glitch, and
    # what lasts is a noisy spell: both stay.
    at_end = power[:2].max()
    peaks_inside = power[: length + 1].max() > _PEAK_RATIO * at_end
    lasts = at_end - 1 < _DECAY_RATIO * (np.median(power) - 1)
    if peaks_inside or lasts or not length:
        return 0
    # It is louder still in what was dropped, whereas a merger just inside the end outshines that.
    if len(beyond):
        outside = predictor.innovations(np.concatenate([predictor.recent(samples), beyond]), len(beyond))
        if np.mean(outside**2) < at_end:
            return 0
    return round(_TRANSIENT_TAIL * length * step)


def without_transients(run: Run, untrimmed: Run, predictor: Predictor) -> Run:
    """The run, less any part at either end in which someone's filter had not settled. It was cut from ``untrimmed``."""
    before, after = untrimmed.between(untrimmed.start, run.start), untrimmed.between(run.end, untrimmed.end)
    at_start = _transient_samples(run.samples[::-1], before.samples[::-1], predictor)
    at_end = _transient_samples(run.samples, after.samples, predictor)
    return run.part(at_start, len(run.samples) - at_end)


def is_settled(samples: Real, margin: Real, predictor: Predictor) -> bool:
    """Whether a ``margin`` that follows some samples, and runs up to a gap, is free of any filter's transient."""
    compared = min(len(samples), predictor.sample_rate)
    power = predictor.innovations(np.concatenate([predictor.recent(samples), margin]), compared + len(margin)) ** 2
    usual = max(1.0, np.median(power[:compared]) / _MEDIAN_POWER)  # this run may be a noisy one
    return bool(np.sum(power[compared:] / usual - 1) < _LOUDEST_MARGIN**2)


def bridged(pieces: list[Run]) -> list[Run]:
    """The pieces of one run, joined across short gates, which become holes. What is too short is left out."""
    groups: list[list[Run]] = []
    for piece in (piece for piece in pieces if piece.seconds >= _SHORTEST_PIECE):
        if groups and piece.start - groups[-1][-1].end <= _LONGEST_HOLE:
            groups[-1].append(piece)
        else:
            groups.append([piece])
    return [_joined(group) for group in groups]


def _joined(pieces: list[Run]) -> Run:
    first = pieces[0]
    if len(pieces) == 1:
        return first
    starts = [round((piece.start - first.start) * first.rate) for piece in pieces]
    places = [slice(start, start + len(piece.samples)) for start, piece in zip(starts, pieces, strict=True)]
    samples = np.zeros(places[-1].stop)
    for place, piece in zip(places, pieces, strict=True):
        samples[place] = piece.samples
    holes = tuple(slice(before.stop, after.start) for before, after in pairwise(places))
    return replace(first, samples=samples, holes=holes)


def extended(run: Run, predictor: Predictor, padding: int) -> Real:
    """The samples with their holes inpainted, and ``padding`` predicted samples at each end that fade to zero."""
    samples = np.pad(run.samples, padding)
    holes = [slice(hole.start + padding, hole.stop + padding) for hole in run.holes]
    fade = rise(padding // 2)
    for round_number in range(_INPAINTING_ROUNDS + 1 if holes else 1):
        for hole in holes if round_number else ():
            predictor.inpaint(samples, hole)
        for forwards in (samples, samples[::-1]):
            forwards[-padding:] = predictor.continuation(forwards[padding:-padding], padding)
            forwards[-len(fade) :] *= fade[::-1]
    return samples
