"""The outcome of checking one injection, and the pictures behind it."""

from dataclasses import dataclass, field

import numpy as np

from explorer.arrays import Real
from explorer.physics.response import helicity_basis, project
from explorer.studies.checking.faults import Evidence, Fault

QUIETEST = 7.0
"""Below this expected network SNR, even a missing injection could pass for noise."""
_LEAST_SHARE = 0.98
_SEARCHED = 0.05


@dataclass(frozen=True)
class DetectorCheck:
    """Expected against measured in one detector. The errors are one σ; that of the SNR is always 1."""

    expected_snr: float
    recovered_snr: float
    expected_time: float
    time_offset_ms: float | None
    """None, like the phase, where the peak is too weak to place."""
    time_error_ms: float | None
    phase_offset_deg: float | None
    """At the expected time, less the phase common to all detectors."""
    phase_error_deg: float | None


@dataclass(frozen=True)
class Verdict:
    """One injection. ``ok`` means that no fault was found, which includes one that is too quiet to judge."""

    number: int
    time: float
    ok: bool
    verdict: str
    kinds: tuple[str, ...] = ()
    """Of the problems: missing, sign, delay, swap, amplitude, polarisation, phase, cut, time, geometry, outside."""
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    expected_snr: float | None = None
    recovered_snr: float | None = None
    null_snr: float | None = None
    detectors: dict[str, DetectorCheck] = field(default_factory=dict)
    f_lower: float | None = None
    """Hz from which it was checked, where the table gives no start and the data show one."""


def not_checked(number: int, time: float, kind: str, problem: str) -> Verdict:
    return Verdict(number, time, False, problem[0].upper() + problem[1:], (kind,), (problem,))


def _measure(evidence: Evidence, index: int, offset: float, turn: complex, epoch: int) -> DetectorCheck:
    detector, lags = evidence.detectors[index], np.arange(-_SEARCHED, _SEARCHED, 2e-5)
    series, value = np.abs(detector.correlation(offset + lags)), complex(detector.correlation(offset))
    placed = series.max() > 5.5
    time_error = 1e3 / (2 * np.pi * max(detector.frequency[1], 1.0) * series.max()) if placed else None
    heard = min(abs(value), detector.snr) > 3
    return DetectorCheck(
        expected_snr=detector.snr,
        recovered_snr=float(series.max()) if placed else abs(value),
        expected_time=epoch + detector.arrival,
        time_offset_ms=1e3 * float(offset + lags[np.argmax(series)]) if placed else None,
        time_error_ms=time_error and float(time_error),
        phase_offset_deg=float(np.angle(value * np.conj(detector.factor * turn), deg=True)) if heard else None,
        phase_error_deg=float(np.degrees(1 / abs(value))) if heard else None,
    )


def null_stream(evidence: Evidence, offsets: Real) -> tuple[Real, Real]:
    """L and the null SNR for the table's direction, at seconds after its time."""
    basis = helicity_basis(evidence.network, evidence.injection.direction, evidence.sigma)
    snr, null_snr = project(basis, evidence.table(offsets=offsets).T)
    return snr, null_snr * (len(evidence.network) > evidence.network.polarisations)


def judge(number: int, evidence: Evidence, faults: list[Fault], epoch: int) -> Verdict:
    """Compare one injection with the data. ``faults`` are its diagnosis."""
    names, time = evidence.network.names, evidence.injection.time
    shares = dict(zip(names, (detector.share_in_file for detector in evidence.detectors), strict=True))
    if max(shares.values()) < 1 - _LEAST_SHARE:
        return not_checked(number, time, "outside", "outside the data, or in a gap, in every detector")
    expected, (offset, overlap) = float(np.linalg.norm(evidence.amplitudes)), evidence.common()
    turn = overlap / (abs(overlap) or 1.0)
    checks = {name: _measure(evidence, index, offset, turn, epoch) for index, name in enumerate(names)}
    recovered = float(np.linalg.norm([check.recovered_snr for check in checks.values()]))
    quiet = expected < QUIETEST and recovered < QUIETEST + 2
    faults = [] if quiet else faults
    problems = [faults[0].text + "".join(f"; or, as likely, {fault.text}" for fault in faults[1:])] if faults else []
    kinds, notes = [fault.kind for fault in faults], []
    if cut := {name: share for name, share in shares.items() if share < _LEAST_SHARE}:
        lost = ", ".join(f"{1 - share:.0%} in {name}" for name, share in cut.items())
        problems.append(f"cut off at an edge: of its squared SNR, {lost} falls outside the data or in a gap")
        kinds.append("cut")
    if not faults and not quiet:
        mean, spread = evidence.detectors[int(np.argmax(np.abs(evidence.amplitudes)))].frequency
        # Time and phase trade off, so each is less certain than the SNR alone suggests.
        if abs(np.angle(turn)) > 0.05 + 4 * np.hypot(mean, spread) / (spread * expected):
            notes.append(f"The phase differs by {np.angle(turn, deg=True):+.0f}° in all detectors alike: a convention.")
        if abs(offset) > 1e-4 + 4 / (2 * np.pi * spread * expected):
            notes.append(f"It is {offset * 1e3:+.1f} ms off in all detectors alike, as models' time origins differ.")
    words = "; ".join(problems) or (
        f"too quiet to judge: SNR {expected:.1f} expected" if quiet else "matches the table"
    )
    null_snr = float(null_stream(evidence, np.array([offset]))[1][0])
    words = words[0].upper() + words[1:]
    return Verdict(
        number,
        time,
        not problems,
        words,
        tuple(kinds),
        tuple(problems),
        tuple(notes),
        expected,
        recovered,
        null_snr,
        checks,
    )


def overlay(evidence: Evidence, index: int) -> tuple[Real, Real, Real]:
    """Seconds from the table's time, one detector's whitened data, and the chirp at the common phase and time."""
    detector, (offset, overlap) = evidence.detectors[index], evidence.common()
    chirp = (detector.chirp(offset) * overlap / (abs(overlap) or 1.0)).real
    times = (detector.first + np.arange(len(chirp))) / detector.rate - np.mean([d.arrival for d in evidence.detectors])
    begins = times[np.searchsorted(np.cumsum(chirp**2), 0.15 * np.sum(chirp**2))]
    shown = (times > np.clip(begins, -1.5, -0.2)) & (times < 0.08)
    return times[shown], detector.data[shown], chirp[shown]
