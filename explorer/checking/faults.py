"""The mistakes that injection codes make with a right waveform: in its amplitude, delay, polarisation or extent.

Each is a prediction of every detector's signal from the table's own two templates, so all are cheap to weigh. A
mistake's score is its log likelihood ratio over noise, less a charge for the choices that it was free to make. Such
a charge is about the logarithm of the number of distinct signals among which the mistake chose.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from math import radians

import numpy as np

from explorer.arrays import Complex, Real
from explorer.checking.evidence import REACH, TIME_STEP, RowCorrelations
from explorer.checking.sky_fit import fitted_direction
from explorer.checking.templates import Coefficients, FittedSignal
from explorer.physics.response import antenna_patterns, signal_factors, sky_from_direction
from explorer.physics.times import NO_RA, is_relative

CHARGE_FOR_A_CONVENTION = 0.5
"""For a mistake that fits nothing, but is one of a few of its kind."""
CHARGE_FOR_A_COMMON_NUMBER = 2.0
"""For one fitted number that all detectors share, and that the data fix to about a tenth of its range."""
CHARGE_FOR_A_RARE_NUMBER = 3.5
"""The same, where there is also a choice of detector, or the number is seldom wrong by itself."""
_CHARGE_FOR_A_TIME = 4.0
"""There are some fifty distinct arrival times within reach."""
_CHARGE_FOR_A_DIRECTION = 3.0
"""With ``_IMITATION``, about the logarithm of the number of directions that the network can tell apart."""
_CHARGE_FOR_A_LONE_PEAK = 9.0
"""For a detector's own amplitude, phase and time. The highest peak of noise within reach scores about 5."""
_CHARGE_FOR_A_FAINT_SIGNAL = 3.0
"""Added for a signal that is found below ``_FAINT``, as it is then more simply called missing."""
_FAINT = 5.0
_IMITATION = 0.01
"""Part of the squared SNR that is charged to a wrong geometry, which can imitate most other mistakes."""
_LONGEST_DELAY = 0.06
"""Seconds. The Earth is 0.043 across."""
_GAINS = np.geomspace(0.2, 5, 100)
"""Amplitudes tried in one detector. Below these it counts as missing."""
_TURNS = np.radians(np.arange(-150, 151, 3))
"""Phases tried in one detector. Beyond these its sign counts as flipped."""


@dataclass(frozen=True, eq=False)
class Fault:
    """A mistake, and the signal that it would give."""

    kind: str
    """One of a few fixed words, for scripts."""
    cause: str
    """The mistake in words that many rows can share."""
    score: float
    evidence: RowCorrelations
    """That of the waveform from which the signal is made."""
    coefficients: Coefficients
    shifts: Real | None = None
    placed: FittedSignal | None = None
    """The signal, if it is more than those two at the best common phase and time."""
    wording: str = ""
    """The mistake with this row's numbers, if it has any."""
    factor: float | None = None
    """By which an amplitude or the masses are wrong."""

    @property
    def text(self) -> str:
        return self.wording or self.cause

    def fit(self) -> FittedSignal:
        return self.placed or self.evidence.fit(self.coefficients, self.shifts)


def weigh(
    evidence: RowCorrelations,
    kind: str,
    cause: str,
    charge: float,
    coefficients: Coefficients,
    shifts: Real | None = None,
) -> Fault:
    """The fault that gives these coefficients, shape (M, 2), and shifts."""
    score = float(evidence.likelihood(coefficients, shifts)) - charge
    return Fault(kind, cause, score, evidence, coefficients, shifts)


def _likeliest(evidence: RowCorrelations, choices: Coefficients) -> int:
    return int(np.argmax(evidence.likelihood(choices)))


def _in_one_detector(evidence: RowCorrelations, index: int) -> Iterator[Fault]:
    name = evidence.network.names[index]
    alone = np.arange(len(evidence.network)) == index
    # The table's coefficients, split into this detector's and the others'.
    this = evidence.patterns * alone[:, None]
    others = evidence.patterns - this

    fault = weigh(evidence, "missing", f"missing from {name}", 0.0, others)
    yield replace(fault, wording=f"{fault.cause}, where SNR {evidence.snrs[index]:.1f} is expected")
    yield weigh(evidence, "sign", f"sign flipped in {name}", 0.0, others - this)

    gain = float(_GAINS[_likeliest(evidence, others + np.multiply.outer(_GAINS, this))])
    charge = CHARGE_FOR_A_COMMON_NUMBER + CHARGE_FOR_A_CONVENTION
    fault = weigh(evidence, "amplitude", f"wrong amplitude in {name}", charge, others + gain * this)
    yield replace(fault, wording=f"{fault.cause}: {gain:.2f} times that expected", factor=gain)

    turn = _TURNS[_likeliest(evidence, others + np.multiply.outer(np.exp(1j * _TURNS), this))]
    fault = weigh(
        evidence, "phase", f"phase off in {name}", CHARGE_FOR_A_RARE_NUMBER, others + np.exp(1j * turn) * this
    )
    yield replace(fault, wording=f"phase off by {np.degrees(turn):+.0f}° in {name}")

    # The other detectors fix the common time and phase, and this one's delay is then sought against them.
    offset, overlap = evidence.common(others)
    lags = np.arange(-_LONGEST_DELAY, _LONGEST_DELAY, TIME_STEP)
    lag = lags[np.argmax(np.abs(overlap + evidence.snrs[index] * evidence.correlations(offset + lags)[index]))]
    fault = weigh(evidence, "delay", f"wrong delay in {name}", CHARGE_FOR_A_RARE_NUMBER, evidence.patterns, lag * alone)
    sense = "late" if lag > 0 else "early"
    yield replace(fault, wording=f"wrong delay: it reaches {name} {abs(lag) * 1e3:.1f} ms too {sense}")


def _between_detectors(evidence: RowCorrelations) -> Iterator[Fault]:
    names = evidence.network.names
    delays = evidence.templates.delays
    patterns = evidence.patterns
    for cause, shifts in (
        ("reversed delays: each has the wrong sign", -2 * delays),
        ("reversed delays: each has the wrong sign", 2 * (delays[0] - delays)),  # counted from the first detector
        ("wrong delays: none was applied", -delays),
    ):
        yield weigh(evidence, "delay", cause, CHARGE_FOR_A_CONVENTION, patterns, shifts)
    for first, second in combinations(range(len(names)), 2):
        order = np.arange(len(names))
        order[[first, second]] = second, first
        cause = f"detectors swapped: {names[first]} and {names[second]} hold each other's signal"
        yield weigh(evidence, "swap", cause, CHARGE_FOR_A_CONVENTION, patterns[order], delays[order] - delays)


def _polarisation(evidence: RowCorrelations) -> Iterator[Fault]:
    injection = evidence.injection
    listed = radians(injection.polarization_deg)

    def patterns(angle: Real | float) -> Real:
        return np.stack(antenna_patterns(evidence.network, injection.direction, angle), axis=-1)

    # Turning ψ by 90° flips the sign everywhere, which the common phase takes up.
    angles = listed + np.radians(np.arange(0.0, 90.0, 0.5))
    angle = angles[_likeliest(evidence, patterns(angles))]
    fault = weigh(evidence, "polarisation", "wrong polarisation angle", CHARGE_FOR_A_COMMON_NUMBER, patterns(angle))
    found = f"ψ fits as {np.degrees(angle) % 90:.0f}° (modulo 90°), not {injection.polarization_deg % 90:.0f}°"
    yield replace(fault, wording=f"wrong polarisation: {found}")
    for cause, coefficients in (
        ("h× has the wrong sign", evidence.patterns * [1, -1]),
        ("F× or ψ has the wrong sign", patterns(-listed) * [1, -1]),
        ("ψ has the wrong sign", patterns(-listed)),
    ):
        yield weigh(evidence, "polarisation", f"wrong polarisation: {cause}", 2 * CHARGE_FOR_A_CONVENTION, coefficients)


def fitted_inclination(evidence: RowCorrelations) -> tuple[float, Complex]:
    """The likeliest inclination in radians, and its coefficients, which are exact only for a single harmonic."""
    injection = evidence.injection
    inclinations = np.arccos(np.linspace(-1, 1, 101))
    factors = signal_factors(evidence.network, injection.direction, inclinations, radians(injection.polarization_deg))
    # h₊ never vanishes, so it stands for the face-on waveform.
    plus = factors / ((1 + np.cos(radians(injection.inclination_deg)) ** 2) / 2)
    choices = np.stack([plus, np.zeros_like(plus)], axis=-1)
    best = _likeliest(evidence, choices)
    return float(inclinations[best]), choices[best]


def wrong_inclination(evidence: RowCorrelations, inclination: float, coefficients: Coefficients) -> Fault:
    fault = weigh(evidence, "polarisation", "wrong inclination", CHARGE_FOR_A_RARE_NUMBER, coefficients)
    found = f"the inclination fits as {np.degrees(inclination):.0f}°, not {evidence.injection.inclination_deg:.0f}°"
    return replace(fault, wording=f"wrong polarisation: {found}")


def wrong_amplitude(evidence: RowCorrelations) -> Fault:
    """The table's signal, at the amplitude that fits."""
    gain = evidence.recovered_snr / evidence.snr
    charge = CHARGE_FOR_A_COMMON_NUMBER + _CHARGE_FOR_A_FAINT_SIGNAL * (evidence.recovered_snr < _FAINT)
    fault = weigh(evidence, "amplitude", "wrong amplitude in every detector", charge, gain * evidence.patterns)
    wording = f"wrong amplitude: {gain:.2f} times that expected in every detector; check the distance"
    return replace(fault, wording=wording, factor=gain)


def _sky_advice(evidence: RowCorrelations) -> str:
    if is_relative(evidence.injection.time):
        return f"{NO_RA}, so the table may be right: give the strain (--start) and the table their true times"
    return "check the sky position"


def _in_all_detectors(evidence: RowCorrelations) -> Iterator[Fault]:
    patterns = evidence.patterns
    snrs = evidence.snrs
    fault = weigh(evidence, "missing", "missing from every detector", 0.0, 0 * patterns)
    yield replace(fault, wording=f"{fault.cause}: check its time, its masses and the files")
    yield wrong_amplitude(evidence)

    offsets = np.arange(-REACH + _LONGEST_DELAY, REACH - _LONGEST_DELAY, TIME_STEP)
    correlations = evidence.correlations(offsets)
    offset = offsets[np.argmax(np.abs(snrs @ correlations))]
    cause = "wrong time in every detector"
    fault = weigh(evidence, "time", cause, _CHARGE_FOR_A_TIME, patterns, np.full(len(snrs), offset))
    yield replace(fault, wording=f"wrong time: it is {offset * 1e3:+.1f} ms off in every detector")

    places = np.argmax(np.abs(correlations), axis=1)
    peaks = correlations[np.arange(len(snrs)), places]
    score = float(np.sum(np.abs(peaks) ** 2 / 2 - _CHARGE_FOR_A_LONE_PEAK)) - _IMITATION * evidence.snr**2
    cause = f"a chirp is there, but its amplitudes and delays do not follow from the table; {_sky_advice(evidence)}"
    gains = peaks / np.where(snrs > 0, snrs, 1.0)
    yield Fault("geometry", cause, score, evidence, gains[:, None] * patterns, offsets[places])


def wrong_direction(evidence: RowCorrelations) -> Fault:
    """The table's source, in the direction that fits. It takes a search of the sky, so honest rows are spared it."""
    direction, coefficients, shifts = fitted_direction(evidence)
    charge = _CHARGE_FOR_A_DIRECTION + _IMITATION * evidence.snr**2
    cause = f"it comes from another direction; {_sky_advice(evidence)}"
    ra, dec = np.degrees(sky_from_direction(direction, evidence.injection.time))
    fault = weigh(evidence, "geometry", cause, charge, coefficients, shifts)
    if is_relative(evidence.injection.time):
        return replace(fault, wording=f"{cause}. A direction that fits has Dec {dec:.0f}°")
    return replace(fault, wording=f"{cause}: one that fits is RA {ra:.0f}°, Dec {dec:.0f}°")


def response_faults(evidence: RowCorrelations) -> list[Fault]:
    """The mistakes that leave the waveform whole, and as the table has it."""
    faults = [*_in_all_detectors(evidence), *_polarisation(evidence)]
    faults.append(wrong_inclination(evidence, *fitted_inclination(evidence)))
    if len(evidence.network) > 1:
        faults += _between_detectors(evidence)
        for index in range(len(evidence.network)):
            faults += _in_one_detector(evidence, index)
    return faults
