"""Weighing the table as written against the mistakes that injection codes make.

Each mistake is a prediction of every detector's correlation. Its score is its log likelihood ratio, less a charge
for each thing that it may fit. A phase, and a few milliseconds, common to all detectors are free throughout.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import radians

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.constants import SOLAR_MASS_SECONDS
from explorer.physics.network import Network
from explorer.physics.response import delays, signal_factors
from explorer.scenario import Injection
from explorer.studies.checking.expectation import REACH, Expected

_NEEDED = 6.5
"""Log likelihood ratio over the table as written. Noise gives any one mistake this about once in 5000 injections."""
_AS_LIKELY = 1.5
_MODEL_ERROR = 0.025
"""Part of a signal by which two honest codes may differ, through tapers, interpolation and time origins."""
_LONGEST_DELAY = 0.06


@dataclass(frozen=True)
class Fault:
    """A mistake, by a fixed ``kind`` and in words."""

    kind: str
    text: str
    score: float
    starts: float | None = None
    """Seconds before coalescence, for a chirp that lacks its start in every detector."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """One injection's correlations."""

    injection: Injection
    network: Network
    detectors: list[Expected]

    @cached_property
    def sigma(self) -> Real:
        return np.array([detector.sigma for detector in self.detectors])

    @cached_property
    def amplitudes(self) -> Complex:
        return self.sigma * np.array([detector.factor for detector in self.detectors])

    @cached_property
    def offsets(self) -> Real:
        """Common shifts that are a convention: models differ by several total masses on when a merger happens."""
        allowed = 0.002 + 25 * sum(self.injection.binary.masses) * SOLAR_MASS_SECONDS
        return np.linspace(-allowed, allowed, 2 * int(allowed / 5e-5) + 1)

    def table(self, shifts: Real | None = None, offsets: Real | None = None) -> Complex:
        """C by detector and common offset, with each detector's own shift added."""
        offsets = self.offsets if offsets is None else offsets
        shifts = np.zeros(len(self.detectors)) if shifts is None else shifts
        return np.array([d.correlation(offsets + shift) for d, shift in zip(self.detectors, shifts, strict=True)])

    @cached_property
    def _on_time(self) -> Complex:
        return self.table()

    def likelihood(self, amplitudes: Complex, shifts: Real | None = None) -> Real:
        """The log likelihood ratio over noise of amplitudes (..., M), at the best common phase and offset."""
        overlap = np.abs(amplitudes.conj() @ (self._on_time if shifts is None else self.table(shifts))).max(axis=-1)
        return overlap - np.sum(np.abs(amplitudes) ** 2, axis=-1) / 2

    def common(self, amplitudes: Complex | None = None) -> tuple[float, complex]:
        """The best common offset, and the overlap there, whose argument is the common phase."""
        overlap = (self.amplitudes if amplitudes is None else amplitudes).conj() @ self._on_time
        best = int(np.argmax(np.abs(overlap)))
        return float(self.offsets[best]), complex(overlap[best])


def _in_one_detector(evidence: Evidence, index: int) -> Iterator[Fault]:
    name, detector = evidence.network.names[index], evidence.detectors[index]
    alone = np.arange(len(evidence.detectors)) == index
    own, others = evidence.amplitudes[index], evidence.amplitudes * ~alone
    rest = float(evidence.likelihood(others))
    yield Fault("missing", f"missing from {name}, where SNR {abs(own):.1f} is expected", rest)
    flipped = float(evidence.likelihood(evidence.amplitudes * (1 - 2 * alone)))
    yield Fault("sign", f"sign flipped in {name}", flipped)
    scales = np.geomspace(0.2, 5, 60)
    scaled = evidence.likelihood(others + np.outer(scales, own * alone))
    text = f"wrong amplitude in {name}: {scales[np.argmax(scaled)]:.2f} times that expected"
    yield Fault("amplitude", text, float(scaled.max()) - 2.5)
    turns = np.radians(np.arange(-150, 151, 3))
    turned = evidence.likelihood(others + np.outer(np.exp(1j * turns), own * alone))
    yield Fault(
        "phase", f"phase off by {np.degrees(turns[np.argmax(turned)]):+.0f}° in {name}", float(turned.max()) - 3.5
    )
    offset, overlap = evidence.common(others)
    lags = np.arange(-_LONGEST_DELAY, _LONGEST_DELAY, 5e-5)
    late = np.abs(overlap + own.conjugate() * detector.correlation(offset + lags))
    lag = float(lags[np.argmax(late)])
    score = float(evidence.likelihood(evidence.amplitudes, lag * alone))
    yield Fault(
        "delay",
        f"wrong delay: it reaches {name} {abs(lag) * 1e3:.1f} ms too {'late' if lag > 0 else 'early'}",
        score - 3.5,
    )


def _between_detectors(evidence: Evidence) -> Iterator[Fault]:
    network, injection, amplitudes = evidence.network, evidence.injection, evidence.amplitudes
    arrivals, factors = delays(network, injection.direction), np.array([d.factor for d in evidence.detectors])
    for text, shifts in (
        ("reversed delays: each has the wrong sign", -2 * arrivals),
        ("reversed delays: each has the wrong sign", 2 * (arrivals[0] - arrivals)),
        ("wrong delays: none was applied", -arrivals),
    ):
        yield Fault("delay", text, float(evidence.likelihood(amplitudes, shifts)) - 0.5)
    for first, second in combinations(range(len(network)), 2):
        order = np.arange(len(network))
        order[[first, second]] = second, first
        score = float(evidence.likelihood(evidence.sigma * factors[order], arrivals[order] - arrivals))
        yield Fault(
            "swap",
            f"detectors swapped: {network.names[first]} and {network.names[second]} hold each other's signal",
            score - 0.5,
        )


def _polarisation(evidence: Evidence) -> Iterator[Fault]:
    injection, turns = evidence.injection, np.arange(0.0, 90.0, 1.0)
    inclination, polarization = radians(injection.inclination_deg), radians(injection.polarization_deg)

    def scores(tilt: Real | float, angle: Real | float) -> Real:
        return evidence.likelihood(evidence.sigma * signal_factors(evidence.network, injection.direction, tilt, angle))

    turned = scores(np.array(inclination), polarization + np.radians(turns))
    text = (
        f"wrong polarisation: ψ fits as {(injection.polarization_deg + turns[np.argmax(turned)]) % 90:.0f}° "
        "(modulo 90°)"
    )
    yield Fault("polarisation", f"{text}, not {injection.polarization_deg % 90:.0f}°", float(turned.max()) - 2)
    for text, angle in (("h× has the wrong sign", polarization), ("F× or ψ has the wrong sign", -polarization)):
        yield Fault(
            "polarisation", f"wrong polarisation: {text}", float(scores(np.array(np.pi - inclination), angle)) - 1
        )
    tilts = np.arccos(np.linspace(-1, 1, 61))
    tilted = scores(tilts, polarization)
    text = f"wrong polarisation: the inclination fits as {np.degrees(tilts[np.argmax(tilted)]):.0f}°"
    yield Fault("polarisation", f"{text}, not {injection.inclination_deg:.0f}°", float(tilted.max()) - 3.5)


def _cut_off(evidence: Evidence) -> Iterator[Fault]:
    """The chirp stops, or starts, part of the way through: in every detector, or in one."""
    offset, _ = evidence.common()
    chirps = [detector.chirp(offset) for detector in evidence.detectors]
    overlaps = np.array(
        [np.cumsum(d.data * chirp.conj())[::8] for d, chirp in zip(evidence.detectors, chirps, strict=True)]
    )
    powers = np.array([np.cumsum(np.abs(chirp) ** 2)[::8] / 2 for chirp in chirps])
    first, count = evidence.detectors[0], len(chirps)
    places = {"every detector": np.ones(count, bool)} | {
        name: np.arange(count) == n for n, name in enumerate(evidence.network.names) if count > 1
    }
    for place, cut in places.items():
        for part in ("end", "start"):
            overlap, power = (
                (total[cut].sum(0) if part == "end" else total[cut, -1].sum() - total[cut].sum(0))
                + total[~cut, -1].sum()
                for total in (overlaps, powers)
            )
            lost = (powers[:, -1].sum() - power) / (powers[cut, -1].sum() + 1e-30)
            scores = np.where((lost > 0.1) & (lost < 0.93), np.abs(overlap) - power / 2, -np.inf)
            best = int(np.argmax(scores))
            before = first.arrival - (first.first + 8 * best) / first.rate
            text = f"cut off at an edge: in {place} it lacks its {part}, cut {before:.3f} s before coalescence"
            yield Fault("cut", text, float(scores[best]) - 3.5, before if part == "start" and cut.all() else None)


def _in_all_detectors(evidence: Evidence) -> Iterator[Fault]:
    amplitudes, power = evidence.amplitudes, float(np.sum(np.abs(evidence.amplitudes) ** 2))
    yield Fault("missing", "missing from every detector: check its time, its masses and the files", 0.0)
    overlap = abs(evidence.common()[1])
    text = f"wrong amplitude: {overlap / power:.2f} times that expected in every detector; check the distance"
    yield Fault("amplitude", text, overlap**2 / power / 2 - 2 - 3 * (overlap**2 / power < 25))
    offsets = np.arange(-REACH + _LONGEST_DELAY, REACH - _LONGEST_DELAY, 1e-4)
    shifted = np.abs(amplitudes.conj() @ evidence.table(offsets=offsets))
    text = f"wrong time: it is {offsets[np.argmax(shifted)] * 1e3:+.1f} ms off in every detector"
    yield Fault("time", text, float(shifted.max()) - power / 2 - 4)
    peaks = np.abs(evidence.table(offsets=offsets)).max(axis=1)
    text = "a chirp is there, but its amplitudes and delays do not follow from the table; check the sky position"
    yield Fault("geometry", text, float(np.sum(peaks**2 / 2 - 9)) - 0.01 * power)


def diagnose(evidence: Evidence) -> list[Fault]:
    """Nothing if the table fits. Otherwise the likeliest mistake, then any of another kind that fit about as well."""
    if not np.any(evidence.amplitudes):
        return []
    faults = [*_in_all_detectors(evidence), *_polarisation(evidence), *_cut_off(evidence)]
    if len(evidence.detectors) > 1:
        faults += [*_between_detectors(evidence)]
        faults += [fault for index in range(len(evidence.detectors)) for fault in _in_one_detector(evidence, index)]
    variance = 1 + _MODEL_ERROR**2 * float(np.sum(np.abs(evidence.amplitudes) ** 2))
    best, *rest = sorted(faults, key=lambda fault: -fault.score)
    if (best.score - float(evidence.likelihood(evidence.amplitudes))) / variance < _NEEDED:
        return []
    close = {
        fault.text: fault
        for fault in rest
        if best.score - fault.score < _AS_LIKELY * variance and fault.text != best.text
    }
    return [best, *close.values()][:3]
