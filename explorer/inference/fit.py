"""One source of the posterior against the data themselves, with no spline between: its waveform and its residual."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.inference.excerpt import Excerpt
from explorer.inference.samples import Samples, best_row, binaries_of
from explorer.physics.network import Network
from explorer.physics.response import antenna_patterns, delays, direction_from_sky, signal_factors
from explorer.physics.waveforms import Binary, Family, HarmonicModel
from explorer.search.filtering.residual import Residual

_CHI2_BANDS = 12
_BAND_SAMPLES = 120
"""Waveforms behind the band, which leaves six beyond each of its edges."""
_SHOWN_CYCLES = 14
_WINDOW_SECONDS = 4
"""Of the transform in which waveforms are drawn."""


def strains(
    model: Family | HarmonicModel, network: Network, samples: Samples, row: int, frequencies: Real, origin: float
) -> Complex:
    """One sample's h(f) in each detector, shape (M, frequencies), with the time origin at GPS ``origin``."""
    source = {name: values[row] for name, values in samples.items()}
    direction = direction_from_sky(source["ra"], source["dec"], source["geocent_time"])
    table = binaries_of(samples, [row], model.physics)
    if isinstance(model, HarmonicModel):
        turns = np.exp(1j * source["phase"] * np.array(model.orders))
        polarisations = np.tensordot(turns, model.harmonics(table, frequencies)[:, 0], 1)
        waves = np.transpose(antenna_patterns(network, direction, source["psi"])) @ polarisations
    else:
        factors = signal_factors(network, direction, source["theta_jn"], source["psi"]) * np.exp(2j * source["phase"])
        waves = factors[:, None] * model.templates(table, frequencies)[0]
    times = source["geocent_time"] - origin + delays(network, direction)
    return waves / source["luminosity_distance"] * np.exp(-2j * np.pi * times[:, None] * frequencies)


@dataclass(frozen=True)
class Residue:
    """How well one source explains one detector's data."""

    detector: str
    log_likelihood: float
    """⟨d|h⟩ − ⟨h|h⟩/2."""
    chi2: float
    """Of d − h along h, with both phases, in bands of equal SNR²: the paper's veto, with no amplitude fitted."""
    degrees_of_freedom: int


def residues(excerpt: Excerpt, model: Family | HarmonicModel, samples: Samples, row: int) -> list[Residue]:
    """For each detector, of one sample."""
    origin = excerpt.data.epoch + excerpt.time
    whitened = excerpt.weights * strains(model, excerpt.network, samples, row, excerpt.frequencies, origin)
    found = []
    for index, (name, signal) in enumerate(zip(excerpt.network.names, whitened, strict=True)):
        power = np.real(signal.conj() * excerpt.surviving(index, signal))
        overlap = excerpt.spectra[index] * signal.conj()
        share = np.cumsum(np.abs(power)) / (np.abs(power).sum() + 1e-300)
        bands = np.minimum(_CHI2_BANDS * share, _CHI2_BANDS - 1).astype(int)
        expected, real, imaginary = (np.bincount(bands, part) for part in (power, overlap.real, overlap.imag))
        filled = expected > 0
        chi2 = np.sum(((real - expected) ** 2 + imaginary**2)[filled] / expected[filled])
        found.append(Residue(name, float(real.sum() - expected.sum() / 2), float(chi2), 2 * int(filled.sum())))
    return found


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """Whitened data and the posterior's waveform around the merger, both with the same frequencies removed."""

    detectors: tuple[str, ...]
    origin: float
    """GPS."""
    times: Real
    """Seconds after the origin."""
    data: Real
    """Shape (M, times), in standard deviations of the noise."""
    quantiles: Real
    """Shape (3, M, times): the 5 %, 50 % and 95 % points of the waveform."""
    highest_frequency: float
    """Hz above which both are faded out, as there is only noise there."""


def reconstruct(excerpt: Excerpt, model: Family | HarmonicModel, samples: Samples) -> Reconstruction:
    """The last cycles of the signal in each detector."""
    data = excerpt.data
    network = excerpt.network
    best = Binary.from_row(binaries_of(samples, [best_row(samples)])[0])
    size = _WINDOW_SECONDS * data.sample_rate
    first = round((excerpt.time + 1) * data.sample_rate) - size
    f = fft.rfftfreq(size, 1 / data.sample_rate)
    band = (f >= network.f_low) & (f <= network.f_high)
    dominant = model.dominant if isinstance(model, HarmonicModel) else model
    leads = dominant.leads(best.row, f[band])[0]
    weights = np.array([data.whiteners[row].weight(f[band]) for row in excerpt.rows])
    weights *= [data.sensitivities[row].gain(f[band], excerpt.time - np.maximum(leads, 0)) for row in excerpt.rows]

    # Keep the frequencies that hold 98 % of the SNR², and of a long chirp only the end, which fits the window.
    power = np.cumsum(np.sum(weights**2, axis=0) * np.abs(dominant.spectrum(best, f[band])) ** 2)
    highest = float(f[band][np.searchsorted(power, 0.98 * power[-1])])
    fade = np.clip(5 - 4 * f[band] / highest, 0, 1) * np.clip(_WINDOW_SECONDS - 1.5 - leads, 0, 1)
    fade = np.sin(np.pi / 2 * fade) ** 2

    def in_time(spectra: Complex) -> Real:
        full = np.zeros((len(network), len(f)), complex)
        full[:, band] = spectra * fade
        return fft.irfft(full, size) / np.sqrt(2 * np.sum(fade**2) / size)

    cycles_left = np.cumsum((f[band] * -np.gradient(leads) * (f[band] < highest))[::-1])[::-1]
    before = float(np.clip(leads[np.argmax(cycles_left < _SHOWN_CYCLES)], 0.1, 1.0))
    times = (first + np.arange(size)) / data.sample_rate - excerpt.time
    shown = (times > -before) & (times < 0.05)

    start = data.epoch + first / data.sample_rate
    scale = weights * np.sqrt(2 * data.sample_rate)
    rows = range(min(_BAND_SAMPLES, len(samples["ra"])))
    waves = [in_time(scale * strains(model, network, samples, row, f[band], start))[:, shown] for row in rows]
    residual = Residual.gated(data, excerpt.gates)
    observed = in_time(fft.rfft([residual.samples(row, first, size) for row in excerpt.rows])[:, band])[:, shown]
    quantiles = np.quantile(waves, [0.05, 0.5, 0.95], axis=0)
    return Reconstruction(network.names, data.epoch + excerpt.time, times[shown], observed, quantiles, highest)
