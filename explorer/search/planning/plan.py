"""What a search will do: its bank, sky grids, threshold, and the stretches and segments of data that it covers."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from math import ceil, floor, radians
from typing import Any

import numpy as np

from explorer.arrays import Real
from explorer.data.conditioning import Conditioned
from explorer.data.spectra import Whitener
from explorer.errors import InputError
from explorer.physics import statistics
from explorer.physics.metric import phase_moments
from explorer.physics.network import Network
from explorer.scenario import SearchSettings
from explorer.search.kernels.pruning import FINE, SkyTree
from explorer.search.planning import skygrid
from explorer.search.planning.bank import Bank, build_bank, longest_duration
from explorer.search.runtime.fft import smooth_size

_TIME_SHARE = 0.15
_SEGMENT_SECONDS = 256
PADDING = 2
"""Seconds of data on each side of what a template overlaps, for the ringing of its whitening."""
_RINGDOWN = 0.05


@dataclass(frozen=True)
class MismatchShares:
    """The mismatch, shared out between the three grids. As in the paper, each dimension gets a like part."""

    bank: float
    sky: float
    time: float

    @classmethod
    def of(cls, network: Network, settings: SearchSettings) -> "MismatchShares":
        angles = 0 if len(network) == 1 or settings.sky_position_deg else 1 if len(network) == 2 else 2
        bank = (0.8, 0.45, 1 / 3 if settings.waveform == "newtonian" else 0.45)[angles]
        return cls(*(settings.mismatch * share for share in (bank, 1 - bank - _TIME_SHARE, _TIME_SHARE)))


def correlation_rate(network: Network) -> int:
    """Complex samples a second that hold the one-sided band, with room left to interpolate between them."""
    return 128 * smooth_size(max(1.28 * (network.f_high - network.f_low), 1.1 * network.f_high) / 128)


def sky_directions(network: Network, settings: SearchSettings, mismatch: float, start: float, end: float) -> Real:
    """The whole sky, or the track of a targeted search between two GPS times."""
    if settings.sky_position_deg is None:
        return skygrid.all_sky(network, mismatch)
    ra, dec = settings.sky_position_deg
    return skygrid.along_track(network, mismatch, radians(ra), radians(dec), start, end)


def threshold_for(network: Network, settings: SearchSettings, grid_points: int) -> float:
    """The threshold that was asked for, or the one that gives the false-alarm rate."""
    rate = settings.false_alarm_rate_per_year
    return settings.threshold or statistics.threshold(rate, network.degrees_of_freedom, grid_points)


def check_length(network: Network, settings: SearchSettings, seconds: float) -> float:
    """The duration of the longest template, which must fit into the data."""
    longest = longest_duration(network, settings)
    if longest >= seconds:
        raise InputError(
            f"The data ({seconds:.4g} s without a gap) are shorter than the longest template, which lasts "
            f"{longest:.4g} s (chirp mass {settings.chirp_mass[0]:g} from {network.f_low:g} Hz). Raise the lower "
            "chirp mass or f_low, or use more data."
        )
    return longest


@dataclass(frozen=True, eq=False)
class Stretch:
    """A span in which one set of detectors has data. Times are seconds after the epoch of the conditioned data."""

    network: Network
    rows: tuple[int, ...]
    """Of these detectors in the conditioned data."""
    start: float
    end: float
    searched_from: float
    """Earlier coalescences belong to another stretch, which has more detectors."""
    directions: Real
    tree: SkyTree

    @cached_property
    def reach(self) -> float:
        """The longest delay after or before the first detector."""
        return float(self.network.light_travel_times[0].max())

    def first_time(self, durations: Any) -> Any:
        """The earliest coalescence at which templates of these durations lie wholly within the data."""
        return np.maximum(self.searched_from, self.start + durations + self.reach)

    @property
    def last_time(self) -> float:
        return self.end - self.reach - _RINGDOWN


@dataclass(frozen=True, eq=False)
class Segment:
    """Whole seconds of data that are transformed at once, and the coalescence times searched in them."""

    stretch: Stretch
    start: int
    seconds: int
    first: float
    last: float

    @classmethod
    def around(cls, stretch: Stretch, first: float, last: float, duration: float) -> "Segment":
        """The segment that holds all that templates up to ``duration`` long overlap, so that nothing wraps around."""
        start = floor(max(first - duration - PADDING, stretch.start - PADDING / 2))
        end = min(last + PADDING, stretch.end + PADDING / 2)
        return cls(stretch, start, smooth_size(end - start), first, last)


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about a search that is fixed before any data are filtered."""

    settings: SearchSettings
    network: Network
    whiteners: tuple[Whitener, ...]
    epoch: int
    bank: Bank
    rate: int
    threshold: float
    sky_points: int
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)
    """What the scan keeps from one segment to the next."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"memo": {}}

    @cached_property
    def shares(self) -> MismatchShares:
        return MismatchShares.of(self.network, self.settings)

    @property
    def trigger_threshold(self) -> float:
        """Grid points this loud are refined, since the peak between them may pass the threshold."""
        return self.threshold * (1 - min(self.settings.mismatch, 0.05))

    @property
    def cell(self) -> int:
        """Samples that share one trigger."""
        return round(self.settings.cluster_window * self.rate)

    @cached_property
    def stride(self) -> int:
        """Fine steps between trial arrival times."""
        mean, covariance = phase_moments(self.network)
        spread = covariance[:, 0, 0].max() + np.ptp(mean[:, 0]) ** 2 / 4
        longest = 2 * np.sqrt(2 * self.shares.time / spread) * self.rate * FINE
        return int(np.clip(2 ** floor(np.log2(longest)), 1, FINE))

    def stretch(self, rows: tuple[int, ...], start: float, end: float, searched_from: float) -> Stretch:
        """A stretch for some of the detectors, with their own sky grid."""
        key = (rows, self.settings.sky_position_deg and (start, end))
        if key not in self.memo:
            network = self.network
            if len(rows) < len(network):
                network = network.subset(network.names[row] for row in rows)
            directions = sky_directions(network, self.settings, self.shares.sky, self.epoch + start, self.epoch + end)
            self.memo[key] = (network, *skygrid.build_tree(network, directions, self.rate))
        network, directions, tree = self.memo[key]
        return Stretch(network, rows, start, end, searched_from, directions, tree)

    def stretches(self, data: Conditioned) -> list[Stretch]:
        """Cover every time with the detectors that have data then.

        When a detector joins, the stretch without it runs on for one template's length, as long chirps that end in
        that time began before it joined.
        """
        edges = sorted({edge for spans in data.valid for span in spans for edge in span})
        stretches = []
        for begin, finish in pairwise(edges):
            spans = {
                row: span
                for row, spans in enumerate(data.valid)
                for span in spans
                if span[0] <= begin and finish <= span[1]
            }
            # Whitening filters of different lengths leave slivers at the ends, which are no gaps.
            at_end = min(begin - edges[0], edges[-1] - finish) <= 0 and finish - begin <= 2 < len(edges) > 2
            if spans and not (at_end and len(spans) < len(data.valid)):
                start, end = max(span[0] for span in spans.values()), min(span[1] for span in spans.values())
                end = min(end, finish + self.bank.durations[-1] + 1)
                stretches.append(self.stretch(tuple(spans), start, end, begin - 0.2))
        return [stretch for stretch in stretches if stretch.first_time(self.bank.durations[0]) < stretch.last_time]

    def segments(self, stretch: Stretch, first: float = -np.inf, last: float = np.inf) -> Iterator[Segment]:
        """Segments that overlap in their data and meet exactly in the times that they search."""
        longest = float(self.bank.durations[-1])
        first, last = max(first, stretch.first_time(self.bank.durations[0])), min(last, stretch.last_time)
        if first < last:
            count = max(1, round((last - first) / max(_SEGMENT_SECONDS, 3 * longest)))
            for begin, end in pairwise(np.linspace(first, last, count + 1).tolist()):
                yield Segment.around(stretch, begin, end, longest)

    def samples(self, segment: Segment, durations: Real) -> tuple[Real, int]:
        """The first sample of a segment that each template searches, and the sample after the last."""
        first = np.maximum(segment.first, segment.stretch.first_time(durations))
        return np.ceil((first - segment.start) * self.rate).astype(np.int64), ceil(
            (segment.last - segment.start) * self.rate
        )

    def analysed_seconds(self, stretches: list[Stretch]) -> float:
        """The coalescence times that every template searches, of those that search any."""
        fitting = max(stretch.last_time - stretch.start - stretch.reach for stretch in stretches)
        duration = self.bank.durations[max(0, int(np.searchsorted(self.bank.durations, fitting)) - 1)]
        total, reached = 0.0, -np.inf
        for first, last in sorted((float(s.first_time(duration)), s.last_time) for s in stretches):
            total += max(0.0, last - max(first, reached))
            reached = max(reached, last) if last > first else reached
        return total

    def with_threshold(self, threshold: float) -> "Plan":
        return replace(self, threshold=threshold)


def make_plan(data: Conditioned, settings: SearchSettings) -> Generator[float, None, Plan]:
    """Place the bank and the sky grid. Yields the fraction done while that takes time."""
    network = data.network
    edges = max(whitener.seconds for whitener in data.whiteners) + 0.5
    check_length(
        network, settings, edges + max((end - start for spans in data.valid for start, end in spans), default=0)
    )
    shares = MismatchShares.of(network, settings)
    bank = yield from build_bank(network, settings, shares.bank)
    sky_points = len(sky_directions(network, settings, shares.sky, data.epoch, data.epoch + data.duration))
    threshold = threshold_for(network, settings, len(bank) * sky_points)
    return Plan(settings, network, data.whiteners, data.epoch, bank, correlation_rate(network), threshold, sky_points)
