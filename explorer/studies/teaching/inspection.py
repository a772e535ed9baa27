"""A close look at the data around one chirp, injected or found: strain, spectrogram and correlations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.interpolate import CubicSpline

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned
from explorer.data.strain import Strain, StrainSource
from explorer.physics.metric import signal_vector
from explorer.physics.response import (
    delays,
    direction_from_earth,
    direction_from_sky,
    earth_from_direction,
    helicity_basis,
    project,
)
from explorer.physics.waveforms import Binary, Family, chirp_mass_from_time, family
from explorer.physics.waveforms.late_start import starting_at
from explorer.scenario import Glitch, Injection, Scenario
from explorer.search.candidates.correlations import Correlator
from explorer.search.filtering.residual import Residual, whitened_template
from explorer.search.results import Candidate, Gate
from explorer.studies.preparing import in_memory, prepare, prepare_usable, strains_near
from explorer.studies.simulation import Arrival, Part, add_part, arrival, simulate

_SHOWN_SECONDS = 0.045
"""Of the correlations on each side of the subject: twice the Earth's radius in light travel time."""
_TRACE_POINTS = 601
_SPECTRUM_SECONDS = 64.0
"""Of data around the subject that a spectrum averages."""
_SEGMENT_SECONDS = 1.0
"""Of each of its segments, which sets its resolution at 1 Hz."""
_LOWEST_SHOWN_HZ = 8.0
_QUALITY_FOR_HARMONICS = 13
"""The least Q of a spectrogram that tells the third harmonic from its neighbours."""


@dataclass(frozen=True, eq=False)
class Data:
    """A scenario's strain, raw and whitened."""

    scenario: Scenario
    strains: dict[str, Strain]
    conditioned: Conditioned
    simulated: bool

    @classmethod
    def of(cls, scenario: Scenario, strains: Sequence[StrainSource] | None = None) -> "Data":
        raw = simulate(scenario) if strains is None else list(map(in_memory, strains))
        scenario, conditioned = prepare(scenario, raw, simulated=strains is None)
        return cls(scenario, {strain.detector: strain for strain in raw}, conditioned, strains is None)

    @classmethod
    def near(cls, scenario: Scenario, strains: Sequence[StrainSource] | None, time: float) -> "Data":
        """Of long data, the few minutes around a GPS time, with the detectors that have usable data then."""
        raw = strains_near(scenario, strains, time)
        scenario, conditioned, refusals = prepare_usable(scenario, raw, simulated=strains is None)
        usable = {strain.detector: strain for strain in raw if strain.detector not in refusals}
        return cls(scenario, usable, conditioned, strains is None)

    def gated(self, gates: Sequence[Gate]) -> "Data":
        """With the whitened data as a search saw them: its gates cut out and inpainted. The raw strain is unchanged."""
        if not gates:
            return self
        residual = Residual.gated(self.conditioned, gates)
        rows, count = self.conditioned.whitened.shape
        whitened = np.array([residual.samples(row, 0, count) for row in range(rows)])
        holes = tuple(residual.sensitivity(row).holes for row in range(len(whitened)))
        return replace(self, conditioned=replace(self.conditioned, whitened=whitened, holes=holes))


@dataclass(frozen=True)
class Moment:
    """A GPS time that is looked at for its own sake."""

    time: float


@dataclass(frozen=True, eq=False)
class InspectedEvent:
    """The chirp that is looked at. Times are GPS."""

    time: float
    binary: Binary
    waveform: str
    direction: Real
    arrivals: dict[str, tuple[float, complex]]
    """For each detector, the time and what multiplies the family's spectrum."""
    injected_here: bool = False
    orientation_deg: tuple[float, float] | None = None
    """ε and ψ."""
    start_frequency: float | None = None
    """In Hz, if the chirp begins inside the band."""
    whole: Arrival | None = None
    """Of an injection with precession or higher modes. The fields above then describe its dominant, aligned part."""

    @property
    def model(self) -> Family:
        return starting_at(family(self.waveform), self.start_frequency)

    @property
    def has_higher_modes(self) -> bool:
        return bool(self.whole and self.whole.injection.has_higher_modes)

    def parts(self, name: str, order: int | None = None) -> list[Part]:
        """What adds up to its wave in a detector, or else only the harmonic of one order."""
        if self.whole:
            parts = zip(self.whole.harmonic_snrs, self.whole.parts(self.whole.network.names.index(name)), strict=True)
            return [part for its_order, part in parts if order in (None, its_order)]
        return [Part(self.model, self.arrivals.get(name, (self.time, 0j))[1])]

    def time_at(self, name: str) -> float:
        """When it coalesces in a detector."""
        return self.arrivals.get(name, (self.time, 0j))[0]

    @classmethod
    def of(cls, item: Injection | Candidate | Glitch | Gate | Moment | None, data: Data) -> "InspectedEvent":
        """Whatever is given, or else the middle of the data."""
        if isinstance(item, Injection):
            return cls.injected(item, data)
        if isinstance(item, Candidate):
            return cls.found(item, data.scenario.search.waveform, data)
        if isinstance(item, Gate):
            return cls.moment(min(item.end, item.start + 0.5), data)
        return cls.moment(item.time if item else data.conditioned.epoch + data.conditioned.duration / 2, data)

    @classmethod
    def injected(cls, injection: Injection, data: Data) -> "InspectedEvent":
        source = arrival(injection, data.conditioned.network)
        times_and_factors = zip((injection.time + source.delays).tolist(), source.factors.tolist(), strict=True)
        arrivals = dict(zip(source.network.names, times_and_factors, strict=True))
        angles = (injection.inclination_deg, injection.polarization_deg)
        model = injection.harmonic_model
        dominant = (injection.binary, model.dominant.name if model else injection.waveform)
        whole = source if model else None
        return cls(injection.time, *dominant, injection.direction, arrivals, True, angles, whole=whole)

    @classmethod
    def moment(cls, time: float, data: Data) -> "InspectedEvent":
        """A time at which no chirp is known, to be tried with a short template."""
        search = data.scenario.search
        overhead = data.conditioned.network.detectors[0].orientation.local_axes[2]
        return cls(time, Binary(float(np.clip(25.0, *search.chirp_mass))), search.waveform, overhead, {})

    @classmethod
    def found(cls, candidate: Candidate, waveform: str, data: Data) -> "InspectedEvent":
        network = data.conditioned.network
        direction = network.detectors[0].orientation.local_axes[2]
        time = candidate.time
        if candidate.ra_deg is None or candidate.dec_deg is None:
            time -= float(delays(network, direction)[0])
        else:
            direction = direction_from_sky(np.radians(candidate.ra_deg), np.radians(candidate.dec_deg), time)
        arrivals = {
            name: (m.time, complex(np.exp(1j * np.radians(m.phase_deg)) / (m.effective_distance_mpc or np.inf)))
            for name, m in candidate.detectors.items()
        }
        inclination = candidate.inclination_deg
        polarization = candidate.polarization_deg
        angles = None if inclination is None or polarization is None else (inclination, polarization)
        return cls(time, candidate.binary, waveform, direction, arrivals, False, angles, candidate.start_frequency_hz)


@dataclass(frozen=True, eq=False)
class TrialCorrelations:
    """The correlations with one trial template, against seconds from the subject's time."""

    times: Real
    raw: Complex
    """Shape (M, times), each on its own detector's clock."""
    shifted: Complex
    """The same, moved back by the delays of the trial direction."""
    snr: Real
    null_snr: Real
    basis: Real
    delays: Real

    @property
    def peak(self) -> int:
        return int(np.argmax(self.snr))


@dataclass(frozen=True, eq=False)
class Inspection:
    """Data and a subject in them."""

    data: Data
    subject: InspectedEvent

    @cached_property
    def span(self) -> tuple[float, float]:
        """Seconds from the subject's time that show most of its SNR."""
        network = self.data.conditioned.network
        seconds = family(self.subject.waveform).duration(self.subject.binary, max(network.f_low, 30.0))
        seconds = float(np.clip(1.12 * seconds, 0.3, 4.0))
        return -seconds, 0.06 + 0.06 * seconds

    def _cut(self, samples: Real, start: float, rate: float, span: tuple[float, float]) -> tuple[Real, Real]:
        """Times from the subject's, and the samples, which start at GPS ``start``; zero outside them."""
        origin = self.subject.time - start
        index = np.arange(ceil((origin + span[0]) * rate), ceil((origin + span[1]) * rate))
        inside = (index >= 0) & (index < len(samples))
        return index / rate - origin, np.where(inside, samples.take(index, mode="clip"), 0.0)

    def raw(self, name: str) -> tuple[Real, Real, Real]:
        """Times, a detector's strain, and the chirp in it."""
        strain = self.data.strains[name]
        subject = self.subject
        network = self.data.conditioned.network
        times, values = self._cut(strain.samples, strain.start, strain.sample_rate, self.span)
        chirp = np.zeros(len(times))
        delay = subject.time_at(name) - subject.time
        # A late start is made in time, as the program that injected the chirp will have made it.
        for part in replace(subject, start_frequency=None).parts(name):
            add_part(chirp, strain.sample_rate, delay - times[0], part, subject.binary, network[name].f_low)
        if subject.start_frequency:
            chirp[times < delay - subject.model.duration(subject.binary, subject.start_frequency)] = 0
        return times, values, chirp

    def whitened(
        self, name: str, span: tuple[float, float] | None = None, order: int | None = None
    ) -> tuple[Real, Real, Real]:
        """Times, a detector's whitened strain in units of its noise, and the chirp in it, or one harmonic of that."""
        data = self.data.conditioned
        subject = self.subject
        span = span or self.span
        row = data.network.names.index(name)
        rate = data.sample_rate
        times, values = self._cut(data.whitened[row], data.epoch, rate, span)
        chirp = np.zeros(len(times))
        for model, factor in subject.parts(name, order):
            first, part = whitened_template(
                data, row, model, subject.binary, subject.time_at(name) - data.epoch, factor
            )
            chirp += np.resize(self._cut(part, data.epoch + first / rate, rate, span)[1], len(times))
        return times, values, chirp

    def spectrum(self, name: str, whitened: bool = False) -> tuple[Real, Real]:
        """Frequencies in Hz and the amplitude spectral density of a detector's data near the subject.

        It is in 1/√Hz for raw strain. For whitened strain it is 1 in noise, and is given within the band only.
        """
        strain = self.data.strains[name]
        data = self.data.conditioned
        samples = strain.samples
        start = strain.start
        rate = strain.sample_rate
        if whitened:
            samples = data.whitened[data.network.names.index(name)]
            start = data.epoch
            rate = data.sample_rate
        middle = round((self.subject.time - start) * rate)
        half = round(_SPECTRUM_SECONDS / 2 * rate)
        near = np.asarray(samples[max(0, middle - half) : middle + half], float)
        size = round(_SEGMENT_SECONDS * rate)
        segments = sliding_window_view(near, size)[:: size // 4]
        segments = segments[np.all(np.isfinite(segments) & (segments != 0), axis=1)]  # not in gaps, nor at the ends
        window = np.blackman(size)  # Hann's would let the seismic wall leak over the band
        f = fft.rfftfreq(size, 1 / rate)
        power = np.sum(np.abs(fft.rfft(segments * window)) ** 2, axis=0) / (len(segments) or np.nan) / (window @ window)
        if whitened:
            shown = (f > data.network[name].f_low) & (f < data.network[name].f_high)
            return f[shown], np.sqrt(power[shown])
        shown = (f >= _LOWEST_SHOWN_HZ) & (f < 0.45 * rate)
        return f[shown], np.sqrt(2 * power[shown] / rate)

    def track(self, name: str, frequencies: Real, order: int = 2) -> Real:
        """Times from the subject's at which a harmonic passes these frequencies in a detector; NaN after its end."""
        subject = self.subject
        frequencies = 2 / order * frequencies  # those of the dominant mode at the same times
        model = family(self.subject.waveform)
        arrival_time = subject.arrivals.get(name, (np.nan, 0j))[0]
        # Past a merger's ringdown the amplitude drops far below the f^(−7/6) of the inspiral.
        relative = np.abs(model.spectrum(subject.binary, frequencies)) * frequencies ** (7 / 6)
        times = arrival_time - subject.time - model.leads(subject.binary.row, frequencies)[0]
        return np.where(relative > 0.3 * relative[0], times, np.nan)

    def spectrogram(
        self, name: str, columns: int = 240, rows: int = 72, residual: bool = False, order: int | None = None
    ) -> tuple[Real, Real, Real]:
        """Times, frequencies evenly spaced in their logarithm, and constant-Q power over that of noise.

        The power has shape (rows, columns). With ``residual``, the subject's chirp is first taken out of the data,
        or only its harmonic of some ``order``.
        """
        data = self.data.conditioned
        first, last = self.span
        row = data.network.names.index(name)
        rate = data.sample_rate
        times, values = self._cut(data.whitened[row], data.epoch, rate, (first - 1, last + 1))
        if residual:
            values = values - self.whitened(name, (first - 1, last + 1), order)[2]
        size = fft.next_fast_len(len(values))
        detector = data.network[name]
        centres = np.geomspace(detector.f_low, min(detector.f_high, 512.0 + detector.f_low), rows)[:, None]
        # A tile of quality Q follows a chirp best when Q grows as the root of the chirp's duration.
        quality = float(
            np.clip(12 * np.sqrt(-first), _QUALITY_FOR_HARMONICS if self.subject.has_higher_modes else 6, 30)
        )
        windows = np.exp(-(((fft.fftfreq(size, 1 / rate) - centres) * quality / centres) ** 2) / 2).astype(np.float32)
        windows /= np.sqrt(np.mean(windows**2, axis=1, keepdims=True))
        shown = np.linspace(first, last, columns)
        tiles = fft.ifft(fft.fft(values.astype(np.float32), size) * windows)[:, np.searchsorted(times, shown)]
        return shown, centres[:, 0], np.abs(tiles) ** 2

    @cached_property
    def _correlator(self) -> Correlator:
        data = self.data.conditioned
        subject = self.subject
        search = self.data.scenario.search
        return Correlator.alone(data, search, subject.binary, subject.time - data.epoch, subject.start_frequency)

    @cached_property
    def ceiling(self) -> float:
        """An SNR that no trial much exceeds, for axes that stay still."""
        return 1.12 * max(10.0, float(np.linalg.norm(np.abs(self.trial().raw).max(axis=1))))

    @property
    def signal_vector(self) -> Complex | None:
        """The paper's Q of the subject, if its orientation is known."""
        angles = self.subject.orientation_deg
        return angles and signal_vector(self.data.conditioned.network, self.subject.direction, *np.radians(angles))

    def trial(
        self, ra_offset_deg: float = 0.0, dec_offset_deg: float = 0.0, chirp_time_offset: float = 0.0
    ) -> TrialCorrelations:
        """Correlations with a template of the search's family, from another direction or with another ξ."""
        return self._remembering_last(ra_offset_deg, dec_offset_deg, chirp_time_offset)

    @cached_property
    def _remembering_last(self) -> Callable[[float, float, float], TrialCorrelations]:
        """Several figures ask for the same trial, and for the one on target."""
        return lru_cache(maxsize=2)(self._correlate)

    def _correlate(self, ra_offset_deg: float, dec_offset_deg: float, chirp_time_offset: float) -> TrialCorrelations:
        data = self.data.conditioned
        binary = self.subject.binary
        place = earth_from_direction(self.subject.direction) + np.radians([ra_offset_deg, dec_offset_deg])
        direction = direction_from_earth(*place)
        xi = max(binary.chirp_time + chirp_time_offset, 0.3 * binary.chirp_time)
        series = self._correlator.correlations(replace(binary, chirp_mass=chirp_mass_from_time(xi)))
        times = np.linspace(-_SHOWN_SECONDS, _SHOWN_SECONDS, _TRACE_POINTS)
        offsets = delays(data.network, direction)
        clock = series.times - (self.subject.time - data.epoch)
        near = np.abs(clock) < _SHOWN_SECONDS + 0.03
        splines = [CubicSpline(clock[near], row[near]) for row in series.values]
        raw, shifted = (
            np.array([spline(times + by) for spline, by in zip(splines, shifts, strict=True)])
            for shifts in (0 * offsets, offsets)
        )
        basis = helicity_basis(data.network, direction, series.sigma)
        snr, null_snr = project(basis, shifted.T)
        return TrialCorrelations(
            times, raw, shifted, snr, null_snr * (len(data.network) > data.network.polarisations), basis, offsets
        )
