"""What else would explain an event that the bank fits badly, before it is taken for a glitch.

The chirp may start at a higher frequency, lie past the bank's edge, or precess and hold higher modes. Each of these is
kept only if it gains far more than noise would, and the whole only if it passes χ² and no burst fits as well.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import ceil, floor

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.errors import InputError
from explorer.physics.waveforms import Family
from explorer.physics.waveforms.late_start import starting_at
from explorer.search.candidates import sweep, veto
from explorer.search.candidates.correlations import Correlator
from explorer.search.candidates.edges import past_the_bank, reaches_mass_edge
from explorer.search.candidates.harmonics import Harmonics, fit_harmonics
from explorer.search.candidates.ranking import glitches
from explorer.search.candidates.refine import Fit, fit_template, refine_again
from explorer.search.filtering.residual import Residual
from explorer.search.planning.plan import Plan
from explorer.search.results import DetectorMeasurement

LEAST_SNR = 7.0
"""Below this L an event may be noise, whatever it is fitted with."""
_LEAST_GAIN = 14.0
"""Of Λ, for an alternative to be kept. Noise gives a few more parameters as much about once in 1000."""
_GAIN_SHARE = 0.03
"""It must gain this part of Λ besides, as no waveform is exact."""
_DOUBTFUL_CHANCE = 0.01
"""A χ² that noise passes this seldom, beyond a template's usual misfit, is worth explaining."""
_START_BANDS = 100
"""A late start is sought between so many bands of equal SNR, in each detector."""
_LEAST_LEFT = 0.04
"""It leaves at least this part of the template's squared SNR."""
_MOST_CLIMBS = 6
"""Each begins where the last ended, so that the fit can follow a long ridge away from the bank."""
_SETTLED_GAIN = 2.0
"""Of Λ, below which no further climb is made."""
_COINCIDENT_SNR = 6.0
"""The other detectors bear out the loudest if together they have this SNR."""
_COINCIDENT_SHARE = 0.15
"""They must also have this part of its SNR."""
LONE_BURST_SHARE = 0.85
"""Blips look like heavy chirps that start late or have extreme spins. So in one detector alone, an alternative counts
only if the best burst has less than this part of its squared SNR."""
_LATE_BURST_SHARE = 0.9
"""A chirp that starts at its merger is a ringdown, and fits a glitch of any frequency and width. So even in several
detectors, a late start counts only if the best bursts have less than this part of its squared SNR."""
_LONGEST_LOOKBACK = 27.0
"""Seconds before a merger in which bursts are sought."""


@dataclass(frozen=True, eq=False)
class Explanation:
    """A fit and its χ² tests, which are of the data without the ``harmonics``."""

    fit: Fit
    measurements: dict[str, DetectorMeasurement]
    harmonics: Harmonics | None = None

    @property
    def power(self) -> float:
        return self.fit.snr**2

    @property
    def whole_power(self) -> float:
        """With that of the harmonics."""
        return self.power + (float(self.harmonics.power.sum()) if self.harmonics else 0.0)

    @property
    def loudest(self) -> DetectorMeasurement:
        return max(self.measurements.values(), key=lambda measured: measured.snr)

    @property
    def is_misfit(self) -> bool:
        return any(map(veto.is_misfit, self.measurements.values()))

    @property
    def is_lone(self) -> bool:
        """As ``is_lone``, counting what the harmonics hold beyond noise."""
        excess = np.maximum(self.harmonics.power - 2 * self.harmonics.count, 0) if self.harmonics else 0.0
        return _in_one_detector(np.sqrt(np.abs(self.fit.correlations) ** 2 + excess))


def bears_out(snr: float, other_snr: float) -> bool:
    """Whether what other detectors have at the same time is too loud to be chance."""
    return other_snr > max(_COINCIDENT_SNR, _COINCIDENT_SHARE * snr)


def _in_one_detector(snrs: Real) -> bool:
    *others, loudest = np.sort(snrs)
    return not bears_out(float(loudest), float(np.linalg.norm(others)))


def is_lone(fit: Fit) -> bool:
    """Whether nearly all of a fit's SNR is in one detector."""
    return _in_one_detector(np.abs(fit.correlations))


def burst_power(residual: Residual, fit: Fit, index: int, lookback: float = 1.0) -> float:
    """The squared SNR of the best burst in one of a fit's detectors, from ``lookback`` seconds before the merger."""
    start = floor(fit.arrivals[index] - lookback)
    seconds = ceil(fit.arrivals[index]) + 1 - start
    shapes = glitches.ALL_SHAPES if fit.start_frequency else glitches.COMMON_SHAPES
    return 2 * float(glitches.burst_evidence(residual, fit.stretch.rows[index], start, seconds, shapes).max())


def _is_doubtful(found: Explanation, misfit: float) -> bool:
    """Whether χ² is too high, in one detector or in all together, even if it may hold this part of ρ²."""
    each = np.array([(m.chi2 - misfit * m.snr**2, m.chi2_dof) for m in found.measurements.values()])
    chi2, dof = np.vstack([each, each.sum(axis=0)]).T
    return bool(np.any(chi2 > special.chdtri(np.maximum(dof, 1), _DOUBTFUL_CHANCE)))


def _gains(power: float, over: float) -> bool:
    return power > _LEAST_GAIN + (1 + _GAIN_SHARE) * over


def _may_start_late(found: Explanation) -> bool:
    """Whether the bands of χ² give more without the lowest few."""
    parts = np.linspace(0, 1, 21)[:-1]
    power = np.zeros(len(parts))
    for measured in found.measurements.values():
        below = np.cumsum([0.0, *measured.bin_snr])
        power += (below[-1] - np.interp(parts, np.linspace(0, 1, len(below)), below)) ** 2 / (1 - parts)
    return _gains(power.max() + _LEAST_GAIN / 3, power[0])  # fitting the masses again will add a little


@dataclass(eq=False)
class _Fitter:
    """Fits of one event by other waveforms than the bank's."""

    plan: Plan
    residual: Residual

    def _correlator(self, fit: Fit, model: Family) -> Correlator:
        return Correlator(self.residual, fit.stretch.rows, model, fit.binary, float(fit.arrivals[0]), fit.arrivals)

    def _best_start(self, fit: Fit) -> float | None:
        """The frequency from which a fit's template gives the largest Σ|C|², unless that is all of the band."""
        bands = self._correlator(fit, self.plan.bank.family).sub_bands(fit.binary, fit.arrivals, _START_BANDS)
        trials = np.unique(np.concatenate([edges[:-1] for edges, _, _ in bands]))
        power = np.zeros(len(trials))
        for edges, shares, parts in bands:
            share, total = (np.interp(trials, edges, np.cumsum([0, *terms[::-1]])[::-1]) for terms in (shares, parts))
            power += np.abs(total) ** 2 / np.where(share > _LEAST_LEFT, share, np.inf)
        return float(trials[np.argmax(power)]) if power.max() > power[0] + _LEAST_GAIN / 2 else None

    def climbed(self, found: Explanation, late: bool, past_edge: bool) -> Explanation:
        """The best fit that may start ``late``, or lie past the bank's edge. It is ``found`` unless that gains much."""
        best = found
        for _ in range(_MOST_CLIMBS):
            start = self._best_start(best.fit) if late else best.fit.start_frequency
            correlator = self._correlator(best.fit, starting_at(self.plan.bank.family, start))
            ranges = past_the_bank(best.fit.binary) if past_edge else None
            try:
                fit = refine_again(self.plan, correlator, best.fit, ranges)
            except InputError:  # the family has no waveform that far out
                break
            gain = fit.snr**2 - best.power
            if gain > 0:
                best = Explanation(fit, veto.measure(self.plan, correlator, fit))
            if gain < max(_SETTLED_GAIN, _GAIN_SHARE / 10 * best.power):
                break
        return best if _gains(best.power, found.power) else found

    def swept(self, found: Explanation, trials: Iterable[sweep.Trials]) -> Explanation:
        """The fit that the best of some trials leads to. It is ``found`` unless that gains much."""
        stretch = found.fit.stretch
        trial = sweep.best_trial(self.plan, self.residual, found.fit, trials)
        if trial is None:
            return found
        binary, time = trial
        correlator = Correlator(self.residual, stretch.rows, self.plan.bank.family, binary, time)
        fit = fit_template(self.plan, correlator, stretch, binary, time)
        start = Explanation(fit, veto.measure(self.plan, correlator, fit))
        best = self.climbed(start, late=_may_start_late(start), past_edge=True)
        return best if _gains(best.power, found.power) else found

    def with_harmonics(self, found: Explanation) -> Explanation:
        """With precession and higher modes, if they are there and the template remains the greater part."""
        harmonics = fit_harmonics(self.residual, found.fit)
        if harmonics is None or harmonics.power.sum() > found.power:
            return found
        cleaned = replace(self, residual=self.residual.copy())
        harmonics.take_out_of(cleaned.residual)
        measurements = veto.measure(self.plan, cleaned._correlator(found.fit, found.fit.model), found.fit)
        return Explanation(found.fit, measurements, harmonics)

    def is_lone_burst(self, found: Explanation) -> bool:
        """Whether one detector has the event alone, and a burst holds nearly all that lies along its track."""
        fit = found.fit
        if not is_lone(fit):
            return False
        loudest = int(np.argmax(np.abs(fit.correlations)))
        measured = found.loudest
        # A long template meets a glitch wherever its loudest band lies.
        frequency = measured.bin_edges_hz[int(np.argmax(measured.bin_snr))]
        lookback = min(1 + fit.model.duration(fit.binary, frequency), _LONGEST_LOOKBACK)
        along_track = measured.snr**2 + max(0.0, measured.chi2 - measured.chi2_dof)
        return burst_power(self.residual, fit, loudest, lookback) > LONE_BURST_SHARE * along_track

    def beats_bursts(self, found: Explanation) -> bool:
        """Whether no detector holds a burst that fits as well. A glitch on top of a chirp is still a glitch."""
        power = np.abs(found.fit.correlations) ** 2
        if is_lone(found.fit):
            loudest = int(np.argmax(power))
            return bool(burst_power(self.residual, found.fit, loudest) < LONE_BURST_SHARE * power[loudest])
        if found.harmonics:
            power = power + found.harmonics.power
        bursts = np.array([burst_power(self.residual, found.fit, index) for index in range(len(power))])
        heard = power > _COINCIDENT_SNR**2  # in the others, the best burst is noise
        if found.fit.start_frequency and bursts[heard].sum() > _LATE_BURST_SHARE * power[heard].sum():
            return False
        return bool(np.all(bursts < glitches.allowance(self.plan) * power + _COINCIDENT_SNR**2))


def _verdict(fitter: _Fitter, found: Explanation, best: Explanation) -> Explanation:
    """The ``best`` alternative, with harmonics if it needs them, or else what was ``found`` at first."""
    # What a Newtonian template misses is post-Newtonian, and would only be mistaken for precession.
    has_harmonics = fitter.plan.bank.waveform != "newtonian"
    usual_misfit = 2 * (np.sqrt(glitches.allowance(fitter.plan)) - 1)
    if has_harmonics and (best.is_misfit or _is_doubtful(best, usual_misfit)):
        best = fitter.with_harmonics(best)
        # A template also gains by dropping the low frequencies at which precession takes a chirp out of step with it.
        if best.fit.start_frequency and best.harmonics:
            best = max(best, fitter.with_harmonics(found), key=lambda explanation: explanation.whole_power)
    # With no other detector to bear it out, a fit with this much freedom must leave little but noise.
    fits_badly = best.is_misfit or (best.is_lone and _is_doubtful(best, usual_misfit))
    return found if best is found or fits_badly or not fitter.beats_bursts(best) else best


def explain(plan: Plan, residual: Residual, found: Explanation) -> Explanation:
    """A better explanation of an event than its best fit within the bank, or else that fit."""

    def may_lie_beyond(best: Explanation) -> bool:
        return _is_doubtful(best, veto.RANKING_MISFIT) or reaches_mass_edge(plan.settings, best.fit.binary)

    fitter = _Fitter(plan, residual)
    late = _may_start_late(found)
    if found.fit.snr < LEAST_SNR or not (late or may_lie_beyond(found)) or fitter.is_lone_burst(found):
        return found
    best = fitter.climbed(found, late=True, past_edge=False) if late else found
    if may_lie_beyond(best):
        best = fitter.climbed(best, late=best is not found, past_edge=True)
    if best.is_misfit:
        best = fitter.swept(best, sweep.crossing(plan, best.fit, best.loudest))
    return _verdict(fitter, found, best)


def explain_burst(plan: Plan, residual: Residual, found: Explanation, time: float) -> Explanation:
    """A chirp heavier than the bank's that peaks at the time of a burst, or else the bank's best fit there."""
    fitter = _Fitter(plan, residual)
    best = fitter.swept(found, sweep.ending_in_burst(plan, time))
    return found if best is found else _verdict(fitter, found, best)
