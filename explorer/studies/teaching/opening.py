"""The ingredients of the opening scene, from which a browser can mix the data for any source direction and any sites.

A detector's data are its noise plus a complex factor times one chirp, delayed. Correlation is linear, so the same holds
for C. Only the factor and the delay depend on the geometry, so the series here are made once for a whole drag.
With precession or higher modes the chirp is F₊h₊ + F×h×, and there is a series for each polarisation.
"""

from dataclasses import dataclass
from math import ceil, floor
from typing import NamedTuple

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned
from explorer.physics.constants import FIDUCIAL_FREQUENCY, SOLAR_MASS_SECONDS, SPEED_OF_LIGHT
from explorer.physics.waveforms import Binary, Family, HarmonicModel
from explorer.physics.waveforms.binary import start_frequency
from explorer.physics.waveforms.harmonics import View
from explorer.physics.waveforms.precession import angle_turned, cone_angle
from explorer.physics.waveforms.received import harmonics_of
from explorer.search.filtering.residual import whitened_template
from explorer.studies.simulation import Part
from explorer.studies.teaching.inspection import InspectedEvent

RATE = 4096
"""Hz, of every series. A cubic through four samples then delays a chirp with an error below a part in a thousand."""
_CYCLES, _FEWEST_CYCLES = 14, 6
"""Of the wave that are shown: enough to see the chirp, and few enough to tell its crests apart on the globe."""
_SHOWN_SECONDS = (0.08, 0.2)
"""Limits on their duration, so that delays of some milliseconds can be seen beside them."""
_MARGIN_SECONDS = 0.1
"""Kept on each side of the chirp, for the delays of the source and of a trial direction."""
_LOWEST_TOP_HZ = 800.0
_LEAST_SMOOTHING_HZ = 300.0


@dataclass(frozen=True, eq=False)
class Wave:
    """The last cycles of a binary, against seconds from its coalescence at the geocentre."""

    times: Real
    """At ``RATE``. Every series of the scene is sampled at these."""
    strain: Complex
    """Its real part is h₊, face-on at 1 Mpc."""
    frequency: Real
    separation_km: Real
    """By Kepler's law. Like the frequency, it keeps its last value after the merger."""
    start: float
    """From when it is shown."""
    merger: float
    """When it is strongest."""
    band: tuple[float, float]
    """Hz between which the dominant mode was made, fading in and out."""
    size: int
    """Samples in which it was made, with room for its whole length."""

    @property
    def smoothing_hz(self) -> float:
        """Above this, strain would show much noise and little of these cycles."""
        return max(_LEAST_SMOOTHING_HZ, 4 * float(np.interp(self.start, self.times, self.frequency)))


@dataclass(frozen=True, eq=False)
class Record:
    """One detector's whitened data and correlation, each split into the chirp and the rest."""

    noise: Real
    chirp: Complex
    """Face-on, overhead, at 1 Mpc and with no delay. Its real part is what the detector would record."""
    noise_correlation: Complex
    chirp_correlation: Complex
    sigma: float
    """The SNR of that chirp."""
    cross: Complex | None = None
    """With precession or higher modes, this is h× as the source is seen, and ``chirp`` is h₊."""
    cross_correlation: Complex | None = None


class Wobble(NamedTuple):
    """How the orbit lies at each time of a ``Wave``: three Euler angles from the frame of J, in radians."""

    turned: Real
    """By L about J, since the wave's start."""
    cone: Real
    """Between L and J."""
    twist: Real
    """About L. It makes up for the first turn, so that the orbit's phase is counted from axes that do not spin."""


def _step(x: Real) -> Real:
    """A smooth rise from 0 to 1, over x from 0 to 1."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def _faded(f: Real, silent: float, top: float) -> Real:
    return _step((f / silent - 1) / 0.3) * _step((1 - f / top) / 0.3)


def _seconds_of_cycles(binary: Binary, cycles: float) -> float:
    """How long a Newtonian chirp's last cycles take. It has 8/5 f t of them left at frequency f."""
    return binary.chirp_time * (cycles / (8 / 5 * FIDUCIAL_FREQUENCY * binary.chirp_time)) ** (8 / 5)


def last_cycles(model: Family, binary: Binary) -> Wave:
    """The end of a family's waveform in time, with the orbit that goes with it."""
    shown = float(np.clip(_seconds_of_cycles(binary, _CYCLES), *_SHOWN_SECONDS))
    shown = max(shown, _seconds_of_cycles(binary, _FEWEST_CYCLES))
    mass = sum(binary.masses) * SOLAR_MASS_SECONDS

    # The band fades in well before what is shown. It fades out where the model ends, or else where the horizons touch.
    silent = min(start_frequency(binary.chirp_mass, 5 * (shown + _MARGIN_SECONDS)), binary.isco_frequency / 4)
    size = fft.next_fast_len(ceil(RATE * (3 * model.duration(binary, silent) + 4 * shown + 1)))
    f = fft.rfftfreq(size, 1 / RATE)
    touching = 1 / (2**1.5 * np.pi * mass)
    band = np.flatnonzero((f > silent) & (f < min(1.4 * touching, max(_LOWEST_TOP_HZ, 5 * silent))))
    spectrum = np.zeros(size, complex)
    spectrum[band] = model.spectrum(binary, f[band])
    top = f[np.flatnonzero(spectrum)[-1]]
    spectrum[band] *= _faded(f[band], silent, top)
    strain = fft.ifft(2 * RATE * spectrum)

    peak = (int(np.argmax(np.abs(strain))) + size // 2) % size - size // 2
    margin = round(_MARGIN_SECONDS * RATE)
    index = np.arange(min(peak - round(shown * RATE), 0) - margin, max(peak, 0) + round(shown * RATE / 4) + margin)
    strain = strain.take(index, mode="wrap")

    frequency = np.gradient(np.unwrap(np.angle(strain))) * RATE / (2 * np.pi)
    frequency = np.maximum.accumulate(np.where(index <= peak, frequency, 0.0))
    separation = np.cbrt(mass / (np.pi * frequency) ** 2) * SPEED_OF_LIGHT / 1e3
    return Wave(index / RATE, strain, frequency, separation, peak / RATE - shown, peak / RATE, (silent, top), size)


def polarisations_of(model: HarmonicModel, binary: Binary, view: View, wave: Wave) -> Real:
    """h₊ and h× with every harmonic, at 1 Mpc and at the times of the dominant mode's ``wave``; shape (2, times)."""
    f = fft.rfftfreq(wave.size, 1 / RATE)
    spectra = np.zeros((2, len(f)), complex)
    for harmonic in harmonics_of(model, view):
        silent, top = np.minimum(np.multiply(wave.band, harmonic.order / 2), RATE / 2)
        if len(band := np.flatnonzero((f > silent) & (f < top))):
            spectra[:, band] += harmonic.polarisations(binary, f[band]) * _faded(f[band], silent, top)
    return fft.irfft(RATE * spectra, wave.size).take(np.rint(wave.times * RATE).astype(int), axis=1, mode="wrap")


def wobble(table: Real, wave: Wave) -> Wobble:
    """Of one binary with its ``Orbit``, in simple precession at leading order."""
    turned = angle_turned(table, float(np.interp(wave.start, wave.times, wave.frequency)), wave.frequency)[0]
    cone = cone_angle(table, wave.frequency)[0]
    return Wobble(turned, cone, -np.cumsum(np.cos(cone) * np.diff(turned, prepend=turned[0])))


def _analytic(spectrum: Complex, seconds: int, times: Real) -> Complex:
    """The complex series with only the positive frequencies of ``spectrum``, which are 1 / ``seconds`` apart."""
    size = seconds * RATE
    folded = np.pad(spectrum, (0, -len(spectrum) % size)).reshape(-1, size).sum(axis=0)  # which changes no sample
    return fft.ifft(folded, norm="forward").take(np.rint(times * RATE).astype(int), mode="wrap")


def record(data: Conditioned, name: str, subject: InspectedEvent, wave: Wave) -> Record:
    """One detector's series around the subject, with the subject's own dominant mode as the template."""
    row = data.network.names.index(name)
    rate = data.sample_rate
    moment = subject.time - data.epoch
    first, template = whitened_template(data, row, subject.model, subject.binary, moment, 1.0)

    # All are cut to the span in which the detector has data, and padded so that nothing wraps into what is shown.
    # As in the search, the template also loses what falls into a gate.
    index = first + np.arange(len(template))
    valid = np.zeros(len(index), bool)
    for start, end in data.valid[row]:
        valid |= (index >= ceil(start * rate)) & (index < floor(end * rate))
    kept = valid.copy()
    for start, end in data.sensitivities[row].holes:
        kept[(start * rate <= index) & (index < end * rate)] = False
    samples = data.whitened[row].take(index, mode="clip") * valid
    seconds = fft.next_fast_len(ceil(len(index) / rate + np.ptp(wave.times)))
    size = seconds * rate
    f = fft.rfftfreq(size, 1 / rate)
    to_moment = np.exp(2j * np.pi * f * (moment - first / rate))
    chirp = fft.rfft(template * kept, size) * to_moment

    def whitened(parts: list[Part]) -> Complex:
        """The spectrum of their sum over the template's span, with no delay."""
        total = np.zeros(len(index))
        for model, factor in parts:
            begins, values = whitened_template(data, row, model, subject.binary, moment, factor)
            total += np.pad(values, 1).take(index - begins + 1, mode="clip")
        return fft.rfft(total * kept, size) * to_moment

    arrival, factor = subject.arrivals.get(name, (subject.time, 0j))
    received, plus, cross = factor * chirp, chirp, None
    if subject.whole and (model := subject.whole.injection.harmonic_model):
        received = whitened(subject.parts(name))
        plus, cross = (
            whitened([Part(harmonic, 1.0) for harmonic in harmonics_of(model, subject.whole.injection.view, patterns)])
            for patterns in ((1.0, 0.0), (0.0, 1.0))
        )
    noise = fft.rfft(samples, size) * to_moment - received * np.exp(-2j * np.pi * f * (arrival - subject.time))

    # As in the search, the filter keeps to the band, while whitened data run on a little past it.
    whitener = data.whiteners[row]
    response = whitener.response(f)
    in_band = chirp * np.divide(whitener.weight(f), response, out=np.zeros_like(f), where=response > 0)
    sigma = float(np.linalg.norm(in_band) * np.sqrt(2 / size))
    matched = 2 / size * in_band.conj() / (sigma or 1.0)
    smoothed = 2 / size * _step((1.25 - f / wave.smoothing_hz) / 0.5)
    return Record(
        noise=_analytic(noise * smoothed, seconds, wave.times).real,
        chirp=_analytic(plus * smoothed, seconds, wave.times),
        noise_correlation=_analytic(noise * matched, seconds, wave.times),
        chirp_correlation=_analytic(plus * matched, seconds, wave.times),
        sigma=sigma,
        cross=None if cross is None else _analytic(cross * smoothed, seconds, wave.times),
        cross_correlation=None if cross is None else _analytic(cross * matched, seconds, wave.times),
    )
