"""What one row of an injection table should look like in whitened data, and the data's correlation with that."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, log2, radians

import numpy as np
from scipy import fft, signal

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned
from explorer.data.injection_table import Listed
from explorer.physics.response import antenna_patterns, delays, signal_factors
from explorer.physics.waveforms import BUILT_IN, chirp_time, family
from explorer.physics.waveforms.inspiral import phasor
from explorer.physics.waveforms.lal_models import lal_polarisations
from explorer.studies.simulation import arrival

REACH = 0.25
"""Seconds on each side of the expected arrival over which the correlation is known."""
_UPSAMPLING = 16
_MARGIN = 1.5
Spans = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Expected:
    """One detector. The chirp is the real part of ``factor * template``, and times are seconds after the epoch."""

    first: int
    rate: int
    data: Real
    template: Complex
    """Whitened and analytic, for a face-on source overhead; zero where the data are not usable."""
    factor: complex
    arrival: float
    share_in_file: float
    """Of the chirp's squared SNR, within the detector's file and outside its gaps."""

    @cached_property
    def sigma(self) -> float:
        return float(np.linalg.norm(self.template.astype(complex)) / np.sqrt(2))

    @property
    def snr(self) -> float:
        return abs(self.factor) * self.sigma

    @cached_property
    def _correlation(self) -> tuple[Real, Complex]:
        half = round(1.3 * REACH * self.rate)
        if self.sigma == 0:
            return np.array([-REACH, REACH]), np.zeros(2, complex)
        whole = fft.ifft(fft.fft(self.data) * fft.fft(self.template).conj()) / self.sigma
        # Centring the one-sided band on zero frequency lets a plain resampler interpolate it.
        near = np.roll(whole, half)[: 2 * half] * signal.windows.tukey(2 * half, 0.2) * (-1j) ** np.arange(2 * half)
        steps = np.arange(2 * half * _UPSAMPLING) / _UPSAMPLING
        return (steps - half) / self.rate, signal.resample(near, len(steps)) * phasor(np.pi / 2 * steps)

    def correlation(self, offsets: Real | float) -> Complex:
        """C at these seconds after the expected arrival. If the table is right, C(0) is σ × factor plus unit noise."""
        return np.asarray(np.interp(offsets, *self._correlation))

    @cached_property
    def frequency(self) -> tuple[float, float]:
        """Mean and standard deviation in Hz over the chirp's SNR."""
        power, f = (
            np.abs(fft.fft(self.template)).astype(float) ** 2 + 1e-300,
            np.linspace(0, self.rate, len(self.template), endpoint=False),
        )
        kept = f < self.rate / 2
        mean = float(np.average(f[kept], weights=power[kept]))
        return mean, float(np.sqrt(np.average((f[kept] - mean) ** 2, weights=power[kept])))

    def chirp(self, offset: float = 0.0) -> Complex:
        """The analytic chirp, arriving ``offset`` seconds late."""
        f = fft.fftfreq(len(self.template), 1 / self.rate)
        return self.factor * fft.ifft(fft.fft(self.template) * phasor(-2 * np.pi * f * offset))


def _mask(spans: Spans, first: int, size: int, rate: int) -> Real:
    mask = np.zeros(size, np.float32)
    for span in spans:
        mask[slice(*(max(0, round(edge * rate) - first) for edge in span))] = 1
    return mask


def _polarisations(row: Listed, distance: float, f_low: float, step: float, count: int) -> tuple[Complex, Complex]:
    injection = row.injection
    inclination, phase = radians(injection.inclination_deg), radians(injection.phase_deg)
    start = row.f_lower or f_low
    if injection.waveform not in BUILT_IN:
        # Spins in the plane are given at the reference frequency, so only other waveforms may start later.
        start = start if any(row.in_plane_spins) else max(start, f_low)
        band = (start, max(row.f_ref, start), step * (count - 1))
        pair = lal_polarisations(
            injection.waveform, injection.binary, row.in_plane_spins, (inclination, phase), band, step
        )
        plus, cross = (np.pad(values[:count], (0, max(0, count - len(values)))) / distance for values in pair)
        return plus, cross
    face_on, first = np.zeros(count, complex), ceil(max(start, f_low) / step)
    face_on[first:] = family(injection.waveform).spectrum(injection.binary, step * np.arange(first, count))
    face_on *= np.exp(2j * phase) / distance
    return (1 + np.cos(inclination) ** 2) / 2 * face_on, -1j * np.cos(inclination) * face_on


def duration(row: Listed, f_low: float) -> float:
    """A safe bound on the seconds that a row's chirp lasts in the band."""
    return 1.15 * chirp_time(row.injection.chirp_mass, max(row.f_lower, f_low)) + 0.5


def expect(row: Listed, data: Conditioned, in_file: list[Spans]) -> list[Expected]:
    """A row in each detector. ``in_file`` holds each detector's gap-free spans, before any edges were dropped."""
    injection, network, rate = row.injection, data.network, data.sample_rate
    f_low = 0.9 * network.f_low
    seconds = 2 ** ceil(log2(duration(row, f_low) + 2 * _MARGIN))
    size, end = seconds * rate, injection.time - data.epoch
    first = floor((end + _MARGIN) * rate) - size
    f = fft.rfftfreq(size, 1 / rate)
    distance = injection.distance_mpc or arrival(injection, network).distance_mpc
    plus, cross = _polarisations(row, distance, f_low, 1 / seconds, len(f))
    direction, polarization = injection.direction, radians(injection.polarization_deg)
    patterns = zip(*antenna_patterns(network, direction, polarization), strict=True)
    factors = signal_factors(network, direction, radians(injection.inclination_deg), polarization)
    expected = []
    for index, ((f_plus, f_cross), factor, delay) in enumerate(
        zip(patterns, factors, delays(network, direction), strict=True)
    ):
        shape = (f_plus * plus + f_cross * cross) / factor if abs(factor) > 1e-6 else plus
        spectrum = shape * data.whiteners[index].weight(f) * (2 * np.sqrt(2 * rate))
        template = fft.ifft(spectrum.astype(np.complex64) * phasor(-2 * np.pi * f * (end + delay - first / rate)), size)
        power = template.real**2 + template.imag**2
        share = float(power @ _mask(in_file[index], first, size, rate) / (power.sum() + 1e-30))
        samples = data.whitened[index].take(np.arange(first, first + size), mode="clip")
        usable = _mask(data.valid[index], first, size, rate)
        expected.append(Expected(first, rate, samples * usable, template * usable, complex(factor), end + delay, share))
    return expected
