"""LAL's precessing signals with higher modes, in strain that drifts, has gaps and gates, and starts late.

What each signal's SNR is, and how much of it an aligned template can match, is worked out with LAL and SciPy alone.
"""

from dataclasses import dataclass, field
from functools import cache

import h5py
import numpy as np
import pytest
from scipy import linalg, optimize, signal

from explorer import InputError, Scenario, Strain, run_search
from tests import drifting
from tests.drifting import BAND, RATE
from tests.oracles import DATA_FOLDER, T

NETWORKS = (("H1", "L1"), ("H1", "L1", "V1"), ("L1", "V1"), ("H1", "L1", "V1"), ("H1", "V1", "K1"))
SEARCH = {
    "waveform": "IMRPhenomXAS", "chirp_mass": (6, 90), "max_mass_ratio": 12, "spin": (-0.9, 0.9),
    "plausible_only": True, "f_low": BAND[0], "f_high": BAND[1], "mismatch": 0.07, "all_slides": True,
}  # fmt: skip
"""The search with no settings, without its light binaries."""
SECONDS = 152
"""Of each data set. Its signals merge at about even intervals."""
LEAST_SNR = 9
_WINDOW = 32
"""Seconds of a waveform, which merges ``_AFTER`` seconds before their end."""
_AFTER = 2
_F = np.fft.rfftfreq(_WINDOW * RATE, 1 / RATE)
_GATE_TAPER = 0.25
_NOISE = 3.5
"""By this much noise may move L."""
_SPECTRUM = 0.05
"""By this part a spectrum that is measured from a few tens of seconds may move it."""


@cache
def _real_noise():
    with h5py.File(DATA_FOLDER / "long-noise" / "real_noise.hdf") as file:
        samples = signal.resample_poly(file["data"][:], 1, 2)[RATE:-RATE]
    return samples, signal.welch(samples, RATE, nperseg=8 * RATE, average="median")


@dataclass
class Detector:
    """One detector's noise, and all that befalls it. Times are seconds after T."""

    name: str
    noise: np.ndarray
    spectrum: tuple
    """Frequencies and the PSD, before the change."""
    change: drifting.Change = drifting.STEADY
    gaps: list = field(default_factory=list)
    gates: list = field(default_factory=list)

    def window(self):
        """1 where there are data, 0 in a gate, and NaN in a gap."""
        times = np.arange(len(self.noise)) / RATE
        window = np.ones(len(times))
        for start, end in self.gates:
            window *= np.sin(np.pi / 2 * np.clip(np.maximum(start - times, times - end) / _GATE_TAPER, 0, 1)) ** 2
        for start, end in self.gaps:
            window[(start <= times) & (times < end)] = np.nan
        return window

    def _weight(self):
        f = np.fft.rfftfreq(len(self.noise), 1 / RATE)
        return ((BAND[0] <= f) & (f <= BAND[1])) / np.sqrt(np.interp(f, *self.spectrum) * RATE / 2)

    def _whole(self, chirp):
        return np.fft.irfft(np.fft.rfft(self.change.applied(chirp, power=-1)) * self._weight())

    def whitened(self, chirp):
        """A chirp in units of the noise of each time, and only as far as the data hold it."""
        return self._whole(chirp) * np.nan_to_num(self.window())

    def recorded_snr(self, chirp):
        """The most that any filter gets of a chirp: what is left if the missing samples may have had any values.

        A gate's taper lowers the noise too, and so takes nothing. Nor is the ringing counted that whitening would
        spread from a missing merger into the data, and which ``whitened`` holds.
        """
        weight, left = self._weight(), self._whole(chirp)
        covariance = np.fft.irfft(weight**2)
        covariance[0] *= 1 + 1e-6  # or frequencies outside the band would be free
        for start, end in self.gaps + self.gates:
            missing = slice(max(0, round(start * RATE)), round(end * RATE))
            if np.linalg.norm(left[missing]) > 0.02 * np.linalg.norm(left):
                overlaps = np.fft.irfft(np.fft.rfft(left) * weight)[missing]
                fill = np.zeros(len(left))
                fill[missing] = linalg.solve_toeplitz(covariance[: len(overlaps)], overlaps)
                left = left - np.fft.irfft(np.fft.rfft(fill) * weight)
        return float(np.linalg.norm(left))

    def strain(self, chirps):
        samples = (self.change.applied(self.noise) + chirps) * self.window()
        kept = np.flatnonzero(np.isfinite(samples))
        return Strain(self.name, samples[kept[0] : kept[-1] + 1], RATE, T, kept[0] / RATE)


def _detectors(rng, seconds, real):
    names = NETWORKS[rng.integers(len(NETWORKS))]
    if real:  # pieces of one long record that do not overlap
        record, spectrum = _real_noise()
        share = len(record) // len(names)
        starts = share * rng.permutation(len(names)) + rng.integers(share - seconds * RATE, size=len(names))
        noises = [record[start : start + seconds * RATE] for start in starts]
    else:
        spectrum = np.fft.rfftfreq(seconds * RATE, 1 / RATE), drifting.design_psd(seconds)
        noises = [drifting.noise(drifting.STEADY, seconds, rng) for _ in names]
    detectors = []
    for name, noise in zip(names, noises, strict=True):
        scale = 1.0 if name in ("H1", "L1") else rng.uniform(1, 2.5)
        detector = Detector(name, scale * noise, (spectrum[0], scale**2 * spectrum[1]))
        if rng.uniform() < 0.6:
            detector.change = drifting.random_change(rng, seconds)
        detectors.append(detector)
    return detectors


def _add_trouble(rng, detectors, mergers, seconds):
    """Near half of the mergers, one detector gets a gap or a gate; or it starts late, or ends early."""
    for number, merger in enumerate(mergers):
        detector = detectors[rng.integers(len(detectors))]
        kind = rng.uniform()
        if kind < 0.25:
            start = merger + rng.uniform(-3, 1.5)
            detector.gates.append((start, start + rng.uniform(0.1, 1)))
        elif kind < 0.5:
            start = merger + rng.uniform(-9, 3)
            detector.gaps.append((start, start + rng.uniform(0.5, 6)))
        elif kind < 0.75 and number == 0:
            detector.gaps.append((0, merger - rng.uniform(1, 8)))
        elif kind < 0.75 and number == len(mergers) - 1:
            detector.gaps.append((merger + rng.uniform(0.5, 6), seconds))


def _polarisations(model, chirp_mass, ratio, spins, inclination=0.0, phase=0.0):
    """At 1 Gpc, on the frequencies ``_F``."""
    lal, simulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    lighter = chirp_mass * (1 + ratio) ** 0.2 / ratio**0.6 * lal.MSUN_SI
    waves = simulation.SimInspiralChooseFDWaveform(
        ratio * lighter, lighter, *spins, 1e9 * lal.PC_SI, inclination, phase, 0, 0, 0, 1 / _WINDOW, 16.0, RATE / 2,
        20.0, lal.CreateDict(), simulation.GetApproximantFromString(model),
    )  # fmt: skip
    taper = np.sin(np.pi / 2 * np.clip((_F - 16) / 3, 0, 1) * np.clip((RATE / 2 - _F) / 20, 0, 1)) ** 2
    return [wave.data.data[: len(_F)] * taper for wave in waves]


def _placed(spectrum, merger, size):
    """The samples of a waveform that merges at this time, among ``size`` in all."""
    first = round((merger + _AFTER - _WINDOW) * RATE)
    samples = np.fft.irfft(spectrum * np.exp(-2j * np.pi * _F * (merger - first / RATE))) * RATE
    samples *= signal.windows.tukey(len(samples), 0.05)
    return np.pad(samples, (max(first, 0), size))[max(-first, 0) :][:size]


@dataclass
class Source:
    time: float
    chirp_mass: float
    ratio: float
    spins: np.ndarray
    start_hz: float
    """Where the chirp starts abruptly, or 0."""
    chirps: dict
    snrs: dict

    @property
    def snr(self):
        return float(np.linalg.norm(list(self.snrs.values())))


def _draw_source(rng, detectors, merger):
    """Black holes with spins in any direction, as loud as ``LEAST_SNR`` or more in their second detector."""
    lal = pytest.importorskip("lal")
    chirp_mass = np.exp(rng.uniform(np.log(7), np.log(70)))
    ratio = 1 / rng.uniform(1 / 6, 1)
    spins = np.concatenate([axis / np.linalg.norm(axis) * rng.uniform(0, 0.9) for axis in rng.normal(size=(2, 3))])
    ra, psi, phase = rng.uniform(0, 2 * np.pi, 3)
    dec = np.arcsin(rng.uniform(-1, 1))
    plus, cross = _polarisations("IMRPhenomXPHM", chirp_mass, ratio, spins, np.arccos(rng.uniform(-1, 1)), phase)
    start_hz = rng.uniform(25, 40) if chirp_mass < 25 and rng.uniform() < 0.3 else 0.0
    time = lal.LIGOTimeGPS(T + merger)
    chirps = {}
    for detector in detectors:
        site = lal.cached_detector_by_prefix[detector.name]
        f_plus, f_cross = lal.ComputeDetAMResponse(site.response, ra, dec, psi, lal.GreenwichMeanSiderealTime(time))
        arrival = merger + lal.TimeDelayFromEarthCenter(site.location, ra, dec, time)
        chirps[detector.name] = _placed(f_plus * plus + f_cross * cross, arrival, len(detector.noise))
        if start_hz:
            lasts = 5 / 256 * (chirp_mass * lal.MTSUN_SI) ** (-5 / 3) * (np.pi * start_hz) ** (-8 / 3)
            chirps[detector.name][: round((arrival - lasts) * RATE)] = 0
    snrs = {detector.name: np.linalg.norm(detector.whitened(chirps[detector.name])) for detector in detectors}
    *_, second, loudest = sorted(snrs.values())
    if second < loudest / 5:  # such a source is too rare, or its second detector is missing
        return None
    scale = LEAST_SNR * min(rng.uniform() ** (-1 / 3), 5) / second  # uniform in volume
    chirps = {name: scale * chirp for name, chirp in chirps.items()}
    return Source(merger, chirp_mass, ratio, spins, start_hz, chirps, {name: scale * snr for name, snr in snrs.items()})


def _recorded_snrs(source, detectors):
    return [detector.recorded_snr(source.chirps[detector.name]) for detector in detectors]


def _has_second_detector(source, detectors):
    """False if the SNR that it was given there is mostly the ringing of a merger that the data lack."""
    return sorted(_recorded_snrs(source, detectors))[-2] > 2 / 3 * LEAST_SNR


def draw(seed, count, real):
    """The detectors, and up to ``count`` sources. One is left out if the trouble leaves it no second detector."""
    rng = np.random.default_rng([seed, 21])
    detectors = _detectors(rng, SECONDS, real)
    mergers = (SECONDS - 8) / count * (np.arange(count) + 1) - rng.uniform(0, 6, count)
    _add_trouble(rng, detectors, mergers, SECONDS)
    tries = ((_draw_source(rng, detectors, merger) for _ in range(4)) for merger in mergers.tolist())
    sources = [next(filter(None, drawn), None) for drawn in tries]
    return detectors, [source for source in sources if source and _has_second_detector(source, detectors)]


def aligned_match(source, detectors):
    """The part of a source's SNR that the best aligned waveform near it keeps, with any delay and phase."""
    near = slice(max(0, round((source.time - 14) * RATE)), round((source.time + 2) * RATE))
    size = 16 * RATE
    held = [np.fft.rfft(detector.whitened(source.chirps[detector.name])[near], size) for detector in detectors]
    f = _F[::2]
    weight = ((max(BAND[0], source.start_hz) <= f) & (f <= BAND[1])) / np.sqrt(np.interp(f, *detectors[0].spectrum))

    def match(point):
        spin = np.clip(point[2], -0.99, 0.99)
        ratio = np.exp(min(abs(point[1]), 3))
        plus, _ = _polarisations("IMRPhenomXAS", source.chirp_mass * np.exp(point[0]), ratio, (0, 0, spin, 0, 0, spin))
        template = plus[::2] * weight / np.linalg.norm(plus[::2] * weight)
        peaks = [2 * size * np.abs(np.fft.ifft(data * template.conj(), 2 * size)).max() for data in held]
        return np.linalg.norm(peaks) / np.linalg.norm(held)

    chi_eff = (source.ratio * source.spins[2] + source.spins[5]) / (1 + source.ratio)
    start = np.array([0, np.log(source.ratio), chi_eff])
    simplex = np.vstack([start, start + np.diag([2e-4 * source.chirp_mass ** (5 / 3), 0.2, 0.05])])
    options = {"initial_simplex": simplex, "maxfev": 120}
    return -optimize.minimize(lambda point: -match(point), start, method="Nelder-Mead", options=options).fun


def fault_of(source, candidate, detectors):
    """Why the candidate is not what the source deserves, or None."""
    if candidate is None:
        return "missed"
    if candidate.grade != "confident":
        return candidate.grade
    needed = (candidate.snr - _NOISE) / (1 + _SPECTRUM)
    if source.snr < needed and np.linalg.norm(_recorded_snrs(source, detectors)) < needed:
        return "L too high"
    least = (1 - _SPECTRUM) * source.snr
    if candidate.snr < least - _NOISE and candidate.snr < aligned_match(source, detectors) * least - _NOISE:
        return "L too low"
    return None


def searched(seed, count, real, **settings):
    """For each source, its candidate and its fault; and the confident candidates that are no source."""
    detectors, sources = draw(seed, count, real)
    strains = [detector.strain(sum(source.chirps[detector.name] for source in sources)) for detector in detectors]
    try:
        left = list(run_search(Scenario(detectors=["H1"], search=SEARCH | settings), strains, threads=1).candidates)
    except InputError as error:
        return [(source, None, f"refused: {error}") for source in sources], []
    outcomes = []
    for source in sources:
        candidate = next((candidate for candidate in left if abs(candidate.time - T - source.time) < 0.2), None)
        left = [other for other in left if other is not candidate]
        outcomes.append((source, candidate, fault_of(source, candidate, detectors)))
    return outcomes, [candidate for candidate in left if candidate.grade == "confident"]
