"""From strain to whitened data on one clock: resample, high-pass, find the spectrum, whiten, drop spoiled edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil, floor, log2

import numpy as np
import scipy  # its signal module, which is slow to load, loads on first use

from explorer.arrays import Real
from explorer.data.spectra import Whitener, estimate_psd
from explorer.data.strain import Strain, true_runs
from explorer.errors import InputError
from explorer.limits import MAX_DURATION
from explorer.physics.network import Network
from explorer.physics.noise import NoiseCurve, tabulated
from explorer.scenario import DetectorSpec, Scenario

_SETTLING_SECONDS = 0.25
"""Dropped at each edge for the resampling and high-pass filters, besides half the whitening filter."""
_SHORTEST_RUN = 4.0
_USABLE_BAND = 0.47
"""Part of the sample rate up to which a file's content is trusted."""


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Whitened data. Sample i of every detector is at GPS ``epoch + i / sample_rate``.

    The sum of a signal's squared samples is its squared SNR. Samples outside the ``valid`` spans are zero.
    """

    network: Network
    epoch: int
    sample_rate: int
    whitened: Real
    """Shape (M, samples), single precision."""
    valid: tuple[tuple[tuple[float, float], ...], ...]
    """For each detector, its usable spans in seconds after the epoch."""
    whiteners: tuple[Whitener, ...]
    notes: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        return self.whitened.shape[1] / self.sample_rate


def with_detectors_of(scenario: Scenario, strains: Sequence[Strain]) -> Scenario:
    """The scenario for these files: their detectors, as it describes them where it does, and nothing injected."""
    known = {spec.name: spec for spec in scenario.detectors}
    names = sorted((strain.detector for strain in strains), key=lambda n: (n not in known, [*known, n].index(n), n))
    specs = [known.get(name) or DetectorSpec(name=name) for name in names]
    return scenario.replace(detectors=specs, injections=(), glitches=(), data=type(scenario.data)())


def _common_span(strains: Sequence[Strain], notes: list[str]) -> tuple[int, float, float]:
    epoch = floor(max(strain.start for strain in strains))
    starts = [strain.epoch - epoch + strain.offset for strain in strains]
    ends = [start + strain.duration for start, strain in zip(starts, strains, strict=True)]
    start, end = max(starts), min(ends)
    spans = "; ".join(f"{strain.detector} {strain.start:.2f} to {strain.end:.2f}" for strain in strains)
    if end <= start:
        raise InputError(f"The detectors' data do not overlap in time (GPS: {spans}).")
    if end - start < _SHORTEST_RUN:
        raise InputError(
            f"The data cover only {end - start:.3g} s together, and need {_SHORTEST_RUN:g} s (GPS: {spans})."
        )
    if end - start > MAX_DURATION:
        raise InputError(
            f"The data last {end - start:.0f} s, above the limit of {MAX_DURATION:.0f} s. Give fewer files."
        )
    if start - min(starts) > 0.01 or max(ends) - end > 0.01:
        notes.append(f"Only the {end - start:.2f} s that all files share are used (GPS: {spans}).")
    return epoch, start, end


def _filtered_runs(
    strain: Strain, epoch: int, span: tuple[float, float], rate: int, f_low: float, notes: list[str]
) -> list[tuple[float, Real]]:
    """Start and samples of each gap-free run within the span, resampled and high-passed."""
    origin = strain.epoch - epoch + strain.offset
    first, last = (max(0, round((edge - origin) * strain.sample_rate)) for edge in span)
    samples = strain.samples[first:last]
    origin += first / strain.sample_rate
    ratio = Fraction(rate / strain.sample_rate).limit_denominator(20_000)
    up, down = ratio.numerator, ratio.denominator
    high_pass = scipy.signal.butter(8, 0.6 * f_low, "highpass", fs=rate, output="sos")
    usable = np.isfinite(samples)
    runs = []
    for start, stop in true_runs(usable):
        if stop - start < _SHORTEST_RUN * strain.sample_rate:
            usable[start:stop] = False
            continue
        run = np.asarray(samples[start:stop], dtype=float)
        if ratio != 1:
            low_pass = scipy.signal.firwin(48 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 9.0))
            run = scipy.signal.resample_poly(run, up, down, window=low_pass, padtype="antireflect")
        runs.append((origin + start / strain.sample_rate, scipy.signal.sosfiltfilt(high_pass, run, padlen=rate)))
    if not runs:
        raise InputError(f"{strain.detector} has no {_SHORTEST_RUN:g} s of data without gaps in the span to search.")
    if gaps := [epoch + origin + np.array(gap) / strain.sample_rate for gap in true_runs(~usable)]:
        listed = ", ".join(f"{start:.2f} to {end:.2f}" for start, end in gaps[:8]) + (", …" if len(gaps) > 8 else "")
        total = sum(end - start for start, end in gaps)
        notes.append(f"{strain.detector}: skipped {total:.2f} s of gaps or bad data, at GPS {listed}.")
    return runs


def _measured_curve(name: str, runs: list[Real], rate: int, seconds: float) -> NoiseCurve:
    margin = round(_SETTLING_SECONDS * rate)
    frequencies, psd = estimate_psd([run[margin:-margin] for run in runs], rate, seconds)
    # Gaussian noise never leaves most of the time this quiet; a noise-free simulation does.
    quiet = np.median(np.abs(runs[0])) < 1e-3 * np.std(runs[0]) and np.std(runs[0]) < 1e-19
    if not np.all(psd[1:-1] > 0) or quiet:
        raise InputError(
            f"The {name} data hold no noise to measure a spectrum from. Name a curve: --noise {name}=NAME."
        )
    return tabulated(frequencies, psd, f"measured from the {name} data")


def _band_notes(scenario: Scenario, network: Network) -> list[str]:
    notes = []
    for spec, detector in zip(scenario.detectors, network, strict=True):
        asked = max(spec.f_low or 0, scenario.search.f_low or 0) or detector.f_low
        if detector.f_low > asked or detector.f_high < scenario.search.f_high:
            notes.append(
                f"{detector.name}: only {detector.f_low:g} to {detector.f_high:g} Hz are used; the noise curve "
                f"({detector.noise.title}) or the sample rate covers no more, and nothing is extrapolated."
            )
        if np.any(detector.quadrature[1] == 0):
            notes.append(
                f"{detector.name}: the noise curve has zeros in the band, and those frequencies get no weight."
            )
    return notes


def condition(scenario: Scenario, strains: Sequence[Strain], simulated: bool = False) -> Conditioned:
    """Whiten one strain for each of the scenario's detectors.

    Simulated data are whitened by the scenario's curves. Other data are whitened by their own measured spectrum,
    except for detectors with ``estimate_noise`` off.
    """
    by_name = {strain.detector: strain for strain in strains}
    ordered = [by_name[spec.name] for spec in scenario.detectors]
    notes = [note for strain in ordered for note in strain.notes]
    epoch, start, end = _common_span(ordered, notes)
    top = min(scenario.search.f_high, _USABLE_BAND * max(strain.sample_rate for strain in ordered))
    rate = max(256, 2 ** ceil(log2(2.3 * top)))
    whitened = np.zeros((len(ordered), ceil(end) * rate), np.float32)
    curves, valid, whiteners = {}, [], []
    for row, (spec, strain) in enumerate(zip(scenario.detectors, ordered, strict=True)):
        measure = spec.estimate_noise and not simulated
        cut_off = max(spec.f_low or 0, scenario.search.f_low or 0) or spec.curve().f_low
        runs = _filtered_runs(strain, epoch, (start, end), rate, min(cut_off, 0.4 * rate), notes)
        lengths = [len(run) / rate for _, run in runs]
        seconds = 4.0 if sum(lengths) >= 24 and max(lengths) >= 12 else 2.0 if sum(lengths) >= 12 else 1.0
        if measure:
            curve = _measured_curve(spec.name, [run for _, run in runs], rate, seconds)
            curve = replace(curve, f_low=cut_off)
        else:
            curve = spec.curve()
            seconds = min(seconds, 2.0) if isinstance(spec.noise_or_default, str) else seconds
        curves[spec.name] = replace(curve, f_max=min(curve.f_max, _USABLE_BAND * strain.sample_rate))
        alone = scenario.replace(detectors=[spec.replace(aligned_with=None)], glitches=(), injections=())
        whiteners.append(Whitener(alone.network(curves).detectors[0], rate, seconds))
        valid.append(tuple(filter(None, (_whiten(whiteners[-1], *run, whitened[row]) for run in runs))))
    plain = all(curves[spec.name].f_max >= scenario.search.f_high for spec in scenario.detectors) and simulated
    network = scenario.network(None if plain else curves)
    notes += _band_notes(scenario, network) + _level_notes(network, whitened, valid, rate, simulated)
    sources = tuple(strain.source for strain in ordered if strain.source)
    return Conditioned(network, epoch, rate, whitened, tuple(valid), tuple(whiteners), tuple(notes), sources)


def _whiten(whitener: Whitener, start: float, run: Real, out: Real) -> tuple[float, float] | None:
    """Write a whitened run into ``out``, and return the span that is free of edge effects."""
    rate = whitener.sample_rate
    first = round(start * rate)
    spoiled = round((whitener.seconds / 2 + _SETTLING_SECONDS) * rate)
    if len(run) <= 2 * spoiled:
        return None
    values = scipy.signal.oaconvolve(run, whitener.taps(delay=start - first / rate), "same")[spoiled:-spoiled]
    if np.abs(values).max() > 1e12:
        name = whitener.detector.name
        raise InputError(f"The {name} data are over 1e12 times louder than their noise curve. Are they strain?")
    out[first + spoiled : first + spoiled + len(values)] = values
    return (first + spoiled) / rate, (first + spoiled + len(values)) / rate


def _level_notes(
    network: Network, whitened: Real, valid: list[tuple[tuple[float, float], ...]], rate: int, simulated: bool
) -> list[str]:
    """Warn where a file is much louder than the curve given for it, as every SNR is then too high."""
    notes = []
    for detector, samples, spans in zip(network, whitened, valid, strict=True):
        if simulated or not spans:
            continue
        level = np.median(np.abs(samples[int(spans[0][0] * rate) : int(spans[0][1] * rate)][: 256 * rate])) / 0.6745
        level /= np.sqrt(2 * (detector.f_high - detector.f_low) / rate)
        if level > 1.5:
            notes.append(f"{detector.name}: the data are {level:.3g} times louder than the noise curve predicts.")
    return notes
