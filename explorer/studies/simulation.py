"""Simulated strain: Gaussian noise, chirps and glitches, all fixed by the scenario and its seed."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import ceil, floor, radians
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.injection_table import injections_csv
from explorer.data.outputs import claim_folder, replacing, write_files
from explorer.data.scenario_file import to_toml
from explorer.data.strain import Strain
from explorer.data.strain_files.hdf5 import write_strain
from explorer.errors import InputError
from explorer.limits import MAX_SIMULATED_SAMPLES
from explorer.physics.network import Detector, Network
from explorer.physics.response import antenna_patterns, delays, signal_factors
from explorer.physics.waveforms import Binary, Family
from explorer.physics.waveforms.received import harmonics_of, overlaps
from explorer.scenario import Glitch, Injection, Scenario
from explorer.studies.paper.response import sensitivities
from explorer.studies.simulated_noise import gaussian_noise

_MARGIN = 2.0
"""Seconds of room at each end of a chirp, for its ringdown and for the ringing of its tapers."""
_WHOLE_BELOW_HZ = 0.75
"""A chirp is at full strength from this far below the cut-off."""
_WHOLE_BELOW_SHARE = 0.8
"""But it need not be so below this part of the cut-off."""
_FADE_IN = 0.97
"""It fades in from this part of that frequency."""
_FADE_OUT = 0.025
"""It fades out over this part of the sample rate, below the Nyquist limit."""
_START_STEP = 1.05
_PRECESSING_SLACK = 1.1
"""The sidebands of precession pass a frequency up to 5 % sooner or later than an aligned binary does."""
_NEAREST_MPC = 1e-6
"""A source that would have to be nearer to reach its SNR leaves no trace at all."""
_GLITCH_WIDTHS = 7
"""Beyond this many standard deviations of its envelope, a glitch is below rounding."""
_HIGHEST_GLITCH = 0.45
"""Part of the sample rate."""
_FILE_SECONDS = 4096


class Part(NamedTuple):
    """One harmonic in one detector: ``factor`` times the spectrum of ``model``."""

    model: Family
    factor: complex


@dataclass(frozen=True, eq=False)
class Arrival:
    """An injection as a network receives it."""

    injection: Injection
    network: Network
    distance_mpc: float
    factors: Complex
    """What multiplies the dominant family's spectrum in each detector. ``parts`` adds precession and higher modes."""
    delays: Real
    """Seconds after the geocentre. Like the other arrays, shape (M,)."""
    snr: Real
    """Optimal SNR of the whole wave in each detector's band."""
    harmonic_snrs: dict[int, Real]
    """The same for each harmonic alone, by its order. They overlap a little, so their squares do not quite add up."""

    @property
    def network_snr(self) -> float:
        """The paper's b (eq. 3.18)."""
        return float(np.linalg.norm(self.snr))

    def parts(self, index: int) -> list[Part]:
        """What adds up to the wave in the detector at this place, delay apart."""
        injection = self.injection
        if not (model := injection.harmonic_model):
            return [Part(injection.dominant, self.factors[index])]
        plus, cross = _patterns(injection, self.network)[index].tolist()
        return [Part(part, 1 / self.distance_mpc) for part in harmonics_of(model, injection.view, (plus, cross))]


def _patterns(injection: Injection, network: Network) -> Real:
    """F₊ and F×, shape (M, 2)."""
    return np.column_stack(antenna_patterns(network, injection.direction, radians(injection.polarization_deg)))


def _snrs(injection: Injection, network: Network, factors: Complex) -> tuple[Real, dict[int, Real]]:
    """At 1 Mpc: of the whole wave, and of each harmonic."""
    if not (model := injection.harmonic_model):
        snr = np.abs(factors) * sensitivities(network, injection.binary, injection.waveform)
        return snr, {2: snr}
    patterns = _patterns(injection, network)
    products = np.array([overlaps(model, injection.binary, injection.view, detector) for detector in network])
    powers = np.einsum("dp,dmnpq,dq->mnd", patterns, products, patterns)
    alone = {order: np.sqrt(np.abs(powers[index, index])) for index, order in enumerate(model.orders)}
    return np.sqrt(np.abs(powers.sum(axis=(0, 1)))), alone


def arrival(injection: Injection, network: Network) -> Arrival:
    """Amplitudes, delays and expected SNRs of an injection, with its distance worked out if it gives an SNR."""
    direction = injection.direction
    factors = signal_factors(
        network, direction, radians(injection.inclination_deg), radians(injection.polarization_deg)
    )
    factors = factors * np.exp(2j * radians(injection.phase_deg))  # the wave's phase is twice the orbit's
    snr, by_order = _snrs(injection, network, factors)
    distance = injection.distance_mpc or float(np.linalg.norm(snr)) / (injection.snr or 1.0)
    if not distance > _NEAREST_MPC:
        raise InputError(
            f"The injection at GPS {injection.time:.3f} cannot be scaled to an SNR, as no detector hears it: it lies "
            "in a blind direction or ends below the cut-off."
        )
    by_order = {order: values / distance for order, values in by_order.items()}
    lags = delays(network, direction)
    return Arrival(injection, network, distance, factors / distance, lags, snr / distance, by_order)


def _rise(x: Real) -> Real:
    """A smooth step from 0 to 1, over x from 0 to 1."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def _add(samples: Real, first: int, values: Real) -> None:
    """Add values from index ``first`` on, as far as they fall within the samples."""
    start, stop = max(first, 0), min(first + len(values), len(samples))
    if start < stop:
        samples[start:stop] += values[start - first : stop - first]


def add_chirp(samples: Real, start: float, rate: float, source: Arrival, index: int) -> None:
    """Add a chirp to the samples of one detector. Whatever falls outside them is cut, never wrapped around.

    ``start`` is the GPS time of the first sample, ``rate`` is in Hz, and ``index`` is the detector's place.
    """
    injection = source.injection
    end = injection.time - start + source.delays[index]
    if end < -_MARGIN:
        return
    slack = _PRECESSING_SLACK if injection.precesses else 1.0
    for part in source.parts(index):
        add_part(samples, rate, end, part, injection.binary, source.network.detectors[index].f_low, slack)


def add_part(
    samples: Real, rate: float, end: float, part: Part, binary: Binary, f_low: float, slack: float = 1.0
) -> None:
    """Add one harmonic that coalesces ``end`` seconds after the first sample, for a detector's cut-off in Hz.

    Its true duration may differ from its model's by the factor ``slack``.
    """
    model = part.model
    # It is whole from just below the cut-off, or from before the first sample if that comes later.
    whole = max(f_low - _WHOLE_BELOW_HZ, _WHOLE_BELOW_SHARE * f_low)
    while model.duration(binary, _START_STEP * whole) > slack * (end + 2 * _MARGIN):
        whole *= _START_STEP
    silent = _FADE_IN * whole
    first = floor((end - slack * model.duration(binary, silent) - 2 * _MARGIN) * rate)
    if first >= len(samples):
        return
    size = fft.next_fast_len(ceil((end + _MARGIN) * rate) - first, real=True)
    f = fft.rfftfreq(size, 1 / rate)
    band = slice(int(np.searchsorted(f, silent)), None)
    f = f[band]
    spectrum = np.zeros(size // 2 + 1, complex)
    taper = _rise((f - silent) / (whole - silent)) * _rise((0.5 - f / rate) / _FADE_OUT)
    spectrum[band] = model.spectrum(binary, f) * taper * np.exp(-2j * np.pi * f * (end - first / rate))
    _add(samples, first, fft.irfft(spectrum * (part.factor * rate), size))


def _add_glitch(samples: Real, start: float, rate: int, glitch: Glitch, detector: Detector) -> None:
    """Add a sine-Gaussian, scaled to its optimal SNR in this detector. The first sample is at GPS ``start``."""
    width = glitch.quality / (2 * np.pi * glitch.frequency)
    highest = min(detector.f_high, _HIGHEST_GLITCH * rate)
    if not detector.f_low <= glitch.frequency <= highest:
        raise InputError(
            f"The glitch at {glitch.frequency:g} Hz lies outside the band of {detector.name}, "
            f"{detector.f_low:g} to {highest:g} Hz."
        )
    centre = glitch.time - start
    half = ceil((_GLITCH_WIDTHS * width + _MARGIN) * rate)
    first = round(centre * rate) - half
    t = (first + np.arange(2 * half)) / rate - centre
    burst = np.exp(-0.5 * (t / width) ** 2) * np.cos(2 * np.pi * glitch.frequency * t + radians(glitch.phase_deg))
    f = fft.rfftfreq(len(t), 1 / rate)
    power = 4 * f[1] * np.abs(fft.rfft(burst) / rate) ** 2 @ detector.inverse_psd(f)
    _add(samples, first, burst * glitch.snr / np.sqrt(power))


def _check_times(scenario: Scenario) -> None:
    data = scenario.data
    times = {
        "Injection": [source.time for source in scenario.injections],
        "Glitch": [glitch.time for glitch in scenario.glitches],
    }
    for kind in times:
        for number, time in enumerate(times[kind], 1):
            if not data.start <= time <= data.end:
                raise InputError(
                    f"{kind} {number} is at GPS {time:.3f}, outside the data, which run from "
                    f"{data.start:.3f} to {data.end:.3f}."
                )


@dataclass(frozen=True, eq=False)
class SimulatedStrain:
    """One detector's simulated strain, of which any part is made when it is asked for. It is a ``StrainSource``."""

    scenario: Scenario
    row: int
    """The detector's place in the network."""
    arrivals: tuple[Arrival, ...]
    source: str = ""
    notes: tuple[str, ...] = ()

    @property
    def detector(self) -> str:
        return self.scenario.detectors[self.row].name

    @property
    def sample_rate(self) -> float:
        return self.scenario.data.sample_rate

    @property
    def epoch(self) -> int:
        return floor(self.start)

    @property
    def offset(self) -> float:
        return self.start - self.epoch

    @property
    def start(self) -> float:
        return self.scenario.data.start

    @property
    def duration(self) -> float:
        return self.scenario.data.duration

    @property
    def end(self) -> float:
        return self.scenario.data.end

    def cropped(self, start: float, end: float) -> Strain:
        """The part between two GPS times."""
        scenario = self.scenario
        rate = scenario.data.sample_rate
        detector = scenario.network().detectors[self.row]
        size = round(self.duration * rate)
        first = min(max(0, round((start - self.start) * rate)), size)
        stop = size if end >= self.end else max(first, round((end - self.start) * rate))
        if scenario.data.noise:
            samples = gaussian_noise(detector, size, rate, scenario.seed, range(first, stop))
        else:
            samples = np.zeros(stop - first)
        begins = self.start + first / rate
        for source in self.arrivals:
            add_chirp(samples, begins, rate, source, self.row)
        for glitch in scenario.glitches:
            if glitch.detector == detector.name:
                _add_glitch(samples, begins, rate, glitch, detector)
        return Strain(detector.name, samples, rate, self.epoch, self.offset + first / rate)


def simulated_sources(scenario: Scenario) -> list[SimulatedStrain]:
    """The strain of ``simulate``, without its samples."""
    _check_times(scenario)
    network = scenario.network()
    arrivals = tuple(arrival(injection, network) for injection in scenario.injections)
    return [SimulatedStrain(scenario, row, arrivals) for row in range(len(network))]


def _fits_in_memory(scenario: Scenario) -> bool:
    return scenario.data.duration * scenario.data.sample_rate * len(scenario.detectors) <= MAX_SIMULATED_SAMPLES


def simulate(scenario: Scenario) -> list[Strain]:
    """The strain in each of the scenario's detectors: Gaussian noise, chirps (eq. 3.14) and glitches.

    The same scenario, with its seed, always gives the same samples.

    >>> hanford, livingston = simulate(Scenario(detectors=["H1", "L1"], data={"duration": 8}))
    >>> livingston.detector, livingston.start, livingston.samples.shape
    ('L1', 1400000000.0, (16384,))
    """
    data = scenario.data
    if not _fits_in_memory(scenario):
        raise InputError(
            f"{data.duration:,.0f} s at {data.sample_rate} Hz are more than the {MAX_SIMULATED_SAMPLES:.3g} samples "
            "that can be held at once. They can be searched, or written to files. For this, lower data.duration."
        )
    return [strain.cropped(data.start, data.end) for strain in simulated_sources(scenario)]


def _file_spans(scenario: Scenario) -> list[tuple[float, float]]:
    """One file for each detector, or as many as GWOSC would make if the data do not fit in memory."""
    data = scenario.data
    if _fits_in_memory(scenario):
        return [(data.start, data.end)]
    return list(pairwise([*np.arange(data.start, data.end, _FILE_SECONDS).tolist(), data.end]))


def write_simulation(scenario: Scenario, folder: Path, overwrite: bool = False) -> list[Path]:
    """Write each detector's strain, the table of injections, and the scenario."""
    network = scenario.network()
    files = {
        f"{strain.detector[0]}-{strain.detector}_SIMULATED-{floor(start)}-{ceil(round(end - start, 5))}.hdf5": (
            partial(strain.cropped, start, end)
        )
        for strain in simulated_sources(scenario)
        for start, end in _file_spans(scenario)
    }
    # Other programs know distances, and not our SNRs.
    placed = [
        source.replace(distance_mpc=arrival(source, network).distance_mpc, snr=None) for source in scenario.injections
    ]
    texts = {
        "injections.csv": injections_csv(placed, max(detector.f_low for detector in network)).encode(),
        "scenario.toml": to_toml(scenario).encode(),
    }
    claim_folder(folder, [*files, *texts], overwrite)
    with ExitStack() as stack:
        for name, make in files.items():
            write_strain(make(), stack.enter_context(replacing(folder / name)))
        write_files(folder, texts)
    return [folder / name for name in (*files, *texts)]
