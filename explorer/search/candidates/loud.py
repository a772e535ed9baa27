"""Dealing first with what is loud enough to ring the whole bank: signals are subtracted, glitches gated.

A few scout templates and a search for excess power point at suspects. The best template near each then decides,
with the detectors that have data when that template coalesces.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from math import floor

import numpy as np

from explorer.arrays import Array
from explorer.data.strain import true_runs
from explorer.search.candidates import veto
from explorer.search.candidates.alternatives import LONE_BURST_SHARE, bears_out, burst_power, is_lone
from explorer.search.candidates.bursts import Burst, loudest_burst, narrowest_gate
from explorer.search.candidates.events import Event, examine, examine_burst, subtract
from explorer.search.candidates.ranking import glitches
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import ScanSummary, Window, scan, whole
from explorer.search.kernels.filtering import BOUND_BIN
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import PADDING, Segment, Span, Stretch
from explorer.search.results import Gate
from explorer.search.runtime.workers import Workers

LOUD_SNR = 40.0
"""From here up a signal's side lobes pass the threshold in much of the bank, so it is subtracted before the scan."""
GATE_SNR = 18.0
"""Quieter bursts are left to the veto and the ranking, which cannot mistake a signal for one."""
_TEMPLATES_PER_SCOUT = 1500
"""A signal that slips between the scouts rings only a small part of the bank."""
_MOST_SCOUTS = 10
"""Each costs a long transform."""
_RINGING_LEVEL = 120.0
"""A scout rings when its Σ|C|² passes this, which noise never does."""
_RINGING_PER_DETECTOR = 12.0
"""That level rises by so much for each detector."""
_MOST_ROUNDS = 300
"""Of suspects for each segment, so that data that are all glitches still come to an end."""
_WINDOW = 0.3
"""Seconds on each side of a suspect within which its coalescence is sought."""
_WIDEST_WINDOW = 30.0
"""The most seconds that the gaps between scouts may add to that."""
_PEAK_FREQUENCY = 100.0
"""Hz. A chirp's whitened power peaks above this, so it ends soon after its burst."""
_QUICK_TEMPLATES = 6000
"""A burst is tried with the shortest so many templates, unless it builds up or the longer scouts respond too."""
_LONGER = 4.0
"""A template that lasts so many times longer than the best one follows another track through a burst."""
_PARTIAL = (0.2, 0.9)
"""If those recover a part of the burst's SNR within this range, the whole bank is tried after all."""
_NOISE_BOUND = 8.5
"""Noise alone gives them less than this in a second."""
_LONG_CHIRP_SHARE = 0.3
"""Long scouts recover less than this part of a glitch's SNR, and more of the burst at the end of a long chirp."""
_NOISE_SNR = 7.5
"""Noise alone gives a few scouts less than this in a few seconds."""
_BOUND_SHARE = 0.7
"""The bound of a coarse template in the low band is at least this part of the refined L."""
_EXPLAINED_SHARE = 0.7
"""A template that passes χ² explains a burst if it has this part of its SNR."""
_COINCIDENT_SECONDS = 0.1
"""A burst is spared if another detector has one this close in time."""
_LONGEST_FALL = 0.2
"""Seconds after its peak within which a merger's power is back to the noise's."""
_BURST_MARGIN = 4.0
"""Seconds on each side of a segment's times in which bursts are sought too, so that one at its end is seen whole."""
_LEFTOVER = (-2.0, 0.5)
"""Seconds from a subtracted signal within which a burst is what its template missed."""
_LOBE_SECONDS = 1.0
"""Within this of a loud event, another is taken for a part of it."""
_LEFTOVER_SHARE = 1 / 3
"""Unless that was subtracted, and the other is a clean chirp with more than this part of its L."""
_SPARED_MARGIN = 0.25
"""Seconds around a spared burst that are not looked at again."""
_MASK_BRIDGE = 0.5
"""Ringing spans this close, in seconds, are one mask, which must come within twice that of its event."""


@dataclass(eq=False)
class LoudPass:
    """Cleans ``residual``, and records what it took out."""

    plan: Plan
    residual: Residual
    workers: Workers
    events: list[Event] = field(default_factory=list)
    gates: list[Gate] = field(default_factory=list)
    masks: list[Span] = field(default_factory=list)
    """Spans that still ring after that, and so count as the cluster of a loud event."""

    def __post_init__(self) -> None:
        self._stretches: Sequence[Stretch] = ()
        self._spared: list[Span] = []
        self._subtracted: list[Event] = []
        count = len(self.plan.bank)
        even = np.linspace(0, count - 1, min(count // _TEMPLATES_PER_SCOUT + 2, _MOST_SCOUTS))
        # Short templates differ fast with their duration, so they get two more.
        indices = np.unique(np.append(even, [count / 8, count / 40]).astype(int))
        self._scouts = [range(index, index + 1) for index in indices.tolist()]
        durations = np.minimum(self.plan.bank.durations[indices], self.plan.longest)
        self._scout_gap = float(np.diff(durations, prepend=durations[0]).max())

    def _bounds(
        self, windows: list[Window], templates: list[range] | None = None
    ) -> Generator[ScanSummary, None, ScanSummary]:
        return scan(self.plan, self.residual, windows, self.workers, bounds_only=True, templates=templates)

    @property
    def _bin_seconds(self) -> float:
        """The spacing of a scan's bounds in time."""
        return BOUND_BIN / self.plan.rate

    def clean(self, *stretches: Stretch) -> Generator[ScanSummary, None, None]:
        """Look at every suspect of these stretches: bursts first, then times at which scouts ring. Yields meanwhile."""
        self._stretches = stretches
        segments = [segment for stretch in stretches for segment in self.plan.segments(stretch)]
        bursts = [(burst.snr, segment) for segment in segments if (burst := self._loudest_burst(segment))]
        # The loudest go first, as the others may be the early part of the same chirp.
        for _, segment in sorted(bursts, key=lambda pair: -pair[0]):
            yield from self._clean_bursts(segment)
        yield from self._clean_ringing(_MOST_ROUNDS * len(segments))

    def _windows(self, start: float, end: float, row: int | None = None) -> list[Window]:
        """The coalescences between two times, each in the stretch that owns it; with a ``row``, where that has data."""
        owners = [stretch for stretch in self._stretches if stretch.first < end and start < stretch.last]
        return [(stretch, start, end) for stretch in owners if row is None or row in stretch.rows]

    def _bins(self, start: float, end: float) -> slice:
        return slice(max(0, int(start / self._bin_seconds)), max(0, int(end / self._bin_seconds) + 1))

    def _clean_bursts(self, segment: Segment) -> Generator[ScanSummary, None, None]:
        """Subtract, spare or gate one burst after another, until none is left."""
        for _ in range(_MOST_ROUNDS):
            if (burst := self._loudest_burst(segment)) is None:
                return
            event = yield from self._best_near(burst)
            if event and not self._is_explained(burst, event) and self._may_be_merger(burst):
                event = examine_burst(self.plan, self.residual, event, burst.peak)
            if event and event.is_alternative and event.fit.binary.chirp_mass > self.plan.settings.chirp_mass[1]:
                event = yield from self._or_lighter(burst, event)
            is_explained = self._is_explained(burst, event)
            if event and (is_explained or event.fit.snr >= LOUD_SNR) and self._subtract_if_chirp(event):
                continue
            if is_explained or self._is_coincident(burst) or self._is_leftover(burst):
                self._spared.append((burst.start - _SPARED_MARGIN, burst.end + _SPARED_MARGIN))
            else:
                self._gate(burst, event)

    def _clean_ringing(self, most_rounds: int) -> Generator[ScanSummary, None, None]:
        """Try the whole bank wherever a scout rings, loudest first."""
        level = _RINGING_LEVEL + _RINGING_PER_DETECTOR * max(len(stretch.rows) for stretch in self._stretches)
        bounds = (yield from self._bounds(whole(self._stretches), self._scouts)).by_time
        searched: list[Span] = []
        for _ in range(most_rounds):
            for start, end in searched + self.masks:
                bounds[self._bins(start, end)] = 0
            if bounds.max() <= level:
                return
            peak = (np.argmax(bounds) + 0.5) * self._bin_seconds
            reach = _WINDOW + min(self._scout_gap / 2, _WIDEST_WINDOW)
            best = (yield from self._bounds(self._windows(peak - reach, peak + reach))).loudest
            event = examine(self.plan, self.residual, best) if best and best.snr >= _BOUND_SHARE * LOUD_SNR else None
            if event and self._subtract_if_chirp(event):
                rung = (event.time - self.plan.longest - PADDING, event.time + self.plan.longest + PADDING)
                rescanned = yield from self._bounds(self._windows(*rung), self._scouts)
                bounds[self._bins(*rung)] = rescanned.by_time[self._bins(*rung)]
                continue
            searched.append((peak - reach, peak + reach))
            if event and event.fit.snr >= LOUD_SNR:
                self._mask(event, bounds > level)

    def _loudest_burst(self, segment: Segment) -> Burst | None:
        """Of those that are loud enough to be gated, and have not been spared."""
        if not self.plan.settings.gating:
            return None
        start, end = max(segment.first - _BURST_MARGIN, 0), segment.last + _BURST_MARGIN
        bursts = [loudest_burst(self.residual, row, start, end, self._spared) for row in segment.rows]
        return max((burst for burst in bursts if burst.snr >= GATE_SNR), key=lambda burst: burst.snr, default=None)

    def _windows_after(self, burst: Burst, templates: int) -> list[Window]:
        """Where a chirp may coalesce that made a burst, and is one of the shortest so many templates."""
        bank = self.plan.bank
        lead = bank.family.duration(bank.binary(templates - 1), max(_PEAK_FREQUENCY, self.plan.network.f_low))
        return self._windows(burst.peak - _WINDOW, burst.peak + _WINDOW + max(lead, _WINDOW), burst.row)

    def _best_near(self, burst: Burst) -> Generator[ScanSummary, None, Event | None]:
        """The best fit of the chirps that might have made a burst."""
        size = count = len(self.plan.bank)
        long_scouts = [scout for scout in self._scouts if scout.start >= _QUICK_TEMPLATES]
        if long_scouts and not burst.builds_up:
            loudest = (yield from self._bounds(self._windows_after(burst, size), long_scouts)).loudest
            if loudest is None or loudest.snr < max(_LONG_CHIRP_SHARE * burst.snr, _NOISE_SNR):
                count = _QUICK_TEMPLATES
        best = (yield from self._bounds(self._windows_after(burst, count), [range(count)])).loudest
        # Short templates match nothing of scattered light, and only a part of a chirp that lies between the scouts.
        is_partial = best and max(_NOISE_BOUND, _PARTIAL[0] * burst.snr) < best.snr < _PARTIAL[1] * burst.snr
        if count < size and is_partial and not self._is_blip(burst):
            best = (yield from self._bounds(self._windows_after(burst, size))).loudest
        event = examine(self.plan, self.residual, best) if best else None
        # A chirp that is over as a detector's data begin is fitted without it, and says nothing of its burst.
        return event if event and burst.row in event.fit.stretch.rows else None

    def _or_lighter(self, burst: Burst, heavy: Event) -> Generator[ScanSummary, None, Event]:
        """A lighter chirp that fits better than one past the bank's heavy edge, which an abrupt start resembles."""
        durations = self.plan.bank.durations
        first = int(np.searchsorted(durations, _LONGER * durations[heavy.trigger.template]))
        stop = min(first + _QUICK_TEMPLATES, len(durations))
        if first == stop:
            return heavy
        best = (yield from self._bounds(self._windows_after(burst, stop), [range(first, stop)])).loudest
        event = examine(self.plan, self.residual, best) if best else None
        if event is None or burst.row not in event.fit.stretch.rows or event.fit.snr <= heavy.fit.snr:
            return heavy
        return heavy if any(map(veto.is_misfit, event.measurements.values())) else event

    def _is_new(self, event: Event) -> bool:
        """Whether an event is more than a side lobe of one that is recorded, or than what its template missed."""
        is_chirp = not any(map(veto.is_misfit, event.measurements.values()))

        def is_apart(other: Event) -> bool:
            stands_out = is_chirp and other in self._subtracted and event.fit.snr > _LEFTOVER_SHARE * other.fit.snr
            window = max(self.plan.settings.cluster_window, 0.0 if stands_out else _LOBE_SECONDS)
            return abs(event.time - other.time) > window

        return all(map(is_apart, self.events))

    def _is_lone_burst(self, event: Event) -> bool:
        """Whether the event is in one detector alone, and a burst fits it better. χ² is lenient with loud blips."""
        power = np.abs(event.fit.correlations) ** 2
        loudest = int(np.argmax(power))
        limit = glitches.allowance(self.plan) * float(power[loudest])
        return is_lone(event.fit) and burst_power(self.residual, event.fit, loudest) > limit

    def _subtract_if_chirp(self, event: Event) -> bool:
        """Record a new, loud chirp, and subtract it unless it is vetoed. Says whether the data changed."""
        least = 0.0 if event.is_alternative else LOUD_SNR  # the scan would find its side lobes
        if event.fit.snr < max(least, self.plan.threshold) or not self._is_new(event):
            return False
        if any(map(veto.is_misfit, event.measurements.values())) or self._is_lone_burst(event):
            return False
        self.events.append(event)
        if event.failing:
            return False
        subtract(self.residual, event)
        self._subtracted.append(event)
        return True

    def _is_explained(self, burst: Burst, event: Event | None) -> bool:
        if event is None:
            return False
        measured = event.measurements[self.plan.network.names[burst.row]]
        fits = not veto.is_misfit(measured) and measured.snr > _EXPLAINED_SHARE * burst.snr
        return fits and not self._is_lone_burst(event)

    def _is_coincident(self, burst: Burst) -> bool:
        start, end = burst.peak - _WINDOW / 2, burst.peak + _WINDOW / 2
        rows = [row for row in range(len(self.plan.network)) if row != burst.row]
        others = [loudest_burst(self.residual, row, start, end) for row in rows]
        at_once = [other for other in others if abs(other.peak - burst.peak) < _COINCIDENT_SECONDS]
        return any(bears_out(burst.snr, other.snr) for other in at_once)

    def _is_blip(self, burst: Burst) -> bool:
        """Whether a burst is in one detector alone, and a few cycles hold nearly all its energy."""
        evidence = glitches.burst_evidence(self.residual, burst.row, floor(burst.peak - _WINDOW), 2).max()
        return 2 * evidence > LONE_BURST_SHARE * burst.snr**2 and not self._is_coincident(burst)

    def _may_be_merger(self, burst: Burst) -> bool:
        """Whether a burst is worth trying with heavier chirps than the bank's. Scattered light dies away too slowly."""
        ends_abruptly = burst.builds_up or burst.end - burst.peak < _LONGEST_FALL
        return (ends_abruptly or self._is_coincident(burst)) and not self._is_blip(burst)

    def _is_leftover(self, burst: Burst) -> bool:
        return any(_LEFTOVER[0] < burst.peak - event.time < _LEFTOVER[1] for event in self.events if not event.failing)

    def _gate(self, burst: Burst, event: Event | None) -> None:
        start, end = narrowest_gate(self.residual, burst)
        self.residual.gate(burst.row, start, end)
        name = self.plan.network.names[burst.row]
        chi2 = event.measurements[name].chi2 if event else None
        limit = veto.tolerant_limit(event.measurements[name]) if event else None
        self.gates.append(Gate(name, self.plan.epoch + start, self.plan.epoch + end, burst.snr, chi2, limit))

    def _mask(self, event: Event, ringing: Array) -> None:
        """Leave the span that a loud misfit rings to that event."""
        step = self._bin_seconds
        bridged = np.convolve(ringing, np.ones(2 * round(_MASK_BRIDGE / step) + 1), "same") > 0
        spans = [(start * step, stop * step) for start, stop in true_runs(bridged)]
        reach = 2 * _MASK_BRIDGE
        self.masks += [(start, end) for start, end in spans if start - reach <= event.time <= end + reach]
        if self._is_new(event) and event.fit.snr >= self.plan.threshold:
            self.events.append(event)
