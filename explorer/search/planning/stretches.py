"""Cutting the data into stretches, each with one set of detectors, and those into segments that are filtered at once.

Times are seconds after the epoch of the conditioned data.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import floor

import numpy as np

from explorer.arrays import Real
from explorer.physics.network import Network
from explorer.search.kernels.pruning import SkyTree
from explorer.search.runtime.fft import quick_seconds, smooth_size

Span = tuple[float, float]

PADDING = 2
"""Seconds of data on each side of what a template overlaps, for the ringing of its whitening."""
_SEGMENT_SECONDS = 256
"""Longer transforms fall out of the cache, and shorter ones spend more on their overlap."""
_OVERLAPS_A_SEGMENT = 3
"""For very long templates, a segment searches this many times the length that it shares with the one before."""
_EDGE_MARGIN = 0.08
"""Seconds at the ends of the data that are not searched: a ringdown, and the longest delay between sites."""
_SHORTEST_STRETCH = 0.3
"""Files of different rates or starts leave slivers at the ends, which are no gaps and are not searched."""


@dataclass(frozen=True, eq=False)
class SkyGrid:
    """Some detectors, the directions that they search, shape (n, 3), and the tree over those."""

    network: Network
    directions: Real
    tree: SkyTree


@dataclass(frozen=True, eq=False)
class Stretch:
    """Coalescence times, at the first of its detectors, at which one set of detectors has data."""

    grid: SkyGrid
    rows: tuple[int, ...]
    """Of these detectors in the conditioned data."""
    first: float
    last: float

    @property
    def network(self) -> Network:
        return self.grid.network

    @property
    def reach(self) -> float:
        """The longest delay after or before the first detector."""
        return float(self.network.light_travel_times[0].max())


@dataclass(frozen=True, eq=False)
class Segment:
    """Whole seconds of data that are transformed at once, and the coalescence times searched in them."""

    rows: tuple[int, ...]
    start: int
    seconds: int
    first: float
    last: float
    history: float
    """Seconds of a template that fit before ``first``. A longer one must start at a higher frequency."""

    @classmethod
    def around(cls, rows: tuple[int, ...], first: float, last: float, longest: float) -> "Segment":
        """The segment that holds all that templates up to ``longest`` seconds overlap, so that nothing wraps around."""
        history = min(longest, max(last, 1.0))  # there are no data before time zero
        start = floor(first - history - PADDING)
        return cls(rows, start, smooth_size(last + PADDING - start), first, last, history)


def split_by_detectors(valid: Sequence[Sequence[Span]]) -> list[tuple[tuple[int, ...], float, float]]:
    """The rows, first time and last time of each stretch, from each detector's usable spans."""

    def rows_at(time: float) -> tuple[int, ...]:
        return tuple(row for row, spans in enumerate(valid) if any(start < time < end for start, end in spans))

    edges = sorted({edge for spans in valid for span in spans for edge in span})
    stretches = []
    for begin, end in pairwise(edges):
        rows = rows_at((begin + end) / 2)
        first = begin if rows_at(begin - _SHORTEST_STRETCH) else begin + _EDGE_MARGIN
        last = end if rows_at(end + _SHORTEST_STRETCH) else end - _EDGE_MARGIN
        is_sliver = end - begin < _SHORTEST_STRETCH and (first > begin or last < end)
        if rows and not is_sliver:
            stretches.append((rows, first, last))
    return stretches


def segment_seconds(seconds: float, longest: float) -> float:
    """The coalescence times that each segment searches, when there are so many in all."""
    return seconds / max(1, round(seconds / max(_SEGMENT_SECONDS, _OVERLAPS_A_SEGMENT * longest)))


def segments_of(stretch: Stretch, longest: float, rate: int, first: float, last: float) -> Iterator[Segment]:
    """Segments that overlap in their data and meet exactly in the times that they search, to be sampled at ``rate``."""
    first, last = max(first, stretch.first), min(last, stretch.last)
    if first < last:
        count = round((last - first) / segment_seconds(last - first, longest))
        for begin, end in pairwise(np.linspace(first, last, count + 1).tolist()):
            segment = Segment.around(stretch.rows, begin, end, longest)
            yield replace(segment, seconds=quick_seconds(segment.seconds, rate))


def merged(spans: Iterable[Span], gap: float = 0.0) -> list[Span]:
    """The spans in order, with those joined that overlap or lie within ``gap`` of one another."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1] + gap:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined
