"""From one detector's strain to runs that can be filtered to their very ends, with a note on all that was done."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from explorer.arrays import Real
from explorer.data.conditioning import scale
from explorer.data.conditioning.filters import RESAMPLER_REACH
from explorer.data.conditioning.gate_tapers import with_gate_tapers
from explorer.data.conditioning.levels import BUCKET_HZ, NoiseFloor, in_bucket, local_level, measure_floor
from explorer.data.conditioning.prediction import Predictor
from explorer.data.conditioning.runs import (
    SHORTEST_RUN,
    Run,
    bridged,
    is_settled,
    resampled_runs,
    without_transients,
)
from explorer.data.conditioning.tapers import divide_out, find_tapers
from explorer.data.spectra import estimate_psd, segment_seconds
from explorer.data.strain import Strain
from explorer.errors import InputError
from explorer.physics.noise import SEISMIC_PLATEAU, NoiseCurve
from explorer.physics.times import clock

USABLE_BAND = 0.47
"""Part of the sample rate up to which a file's content is trusted."""
EDGE_SECONDS = 1 / 8
"""Dropped at each end of a run, where our resampling, or that of whoever made the file, has not settled.
Beside a gap, only what our resampling spoils is dropped if the rest shows no transient."""
_PREDICTION_SEGMENTS = 128
"""A spectrum from this many segments predicts within 1 % as well as the true one."""
_PREDICTION_FLOOR = 0.3
"""Of the PSD in the bucket: just below any real noise."""
_SEISMIC_HZ = 20.0
"""Below this, the noise of every detector on the ground only rises."""
_CURVE_SECONDS = 2.0
"""A built-in curve is resolved by frequencies the inverse of this apart."""
_MOST_LISTED = 8
Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Cleaned:
    """One detector's usable data, still unfiltered."""

    runs: list[Run]
    predictor: Predictor
    spectrum: tuple[Real, Real] | None
    """Frequencies and a rough PSD. None for simulated data, and for data without noise."""
    is_strain: bool
    """False if the values are in some unknown unit."""
    tapers: list[Span]
    """The slow tapers that were divided out: when each was zero, and when it was one."""
    notes: list[str]


def _listed(spans: list[Span], epoch: int) -> str:
    texts = [f"{epoch + start:.2f} to {epoch + end:.2f}" for start, end in spans[:_MOST_LISTED]]
    return f"{clock(epoch)} " + ", ".join(texts) + (", …" if len(spans) > _MOST_LISTED else "")


def _outside(span: Span, runs: list[Run], least: float) -> list[Span]:
    """The parts of a span, longer than ``least`` seconds, that no run covers."""
    edges = np.clip([span[0], *(edge for run in runs for edge in (run.start, run.end)), span[1]], *span)
    return [(start, end) for start, end in edges.reshape(-1, 2).tolist() if end - start > least]


def _curve_predictor(curve: NoiseCurve, cut_off: float, rate: int) -> Predictor:
    """For simulated and noise-free data. The curve is continued level beyond its ends and across its zeros."""
    frequencies = fft.rfftfreq(round(_CURVE_SECONDS * rate), 1 / rate)
    psd = curve.psd(np.clip(frequencies, max(curve.f_min, SEISMIC_PLATEAU * cut_off), curve.f_max))
    known = np.isfinite(psd)
    return Predictor(np.interp(frequencies, frequencies[known], psd[known]) if known.any() else np.ones(len(psd)), rate)


def _measured_predictor(frequencies: Real, psd: Real, f_max: float, rate: int) -> Predictor:
    """From the data's own spectrum, which has their lines and their seismic wall."""
    # A band that was filtered away is not relied on to be empty, or the least leakage into it would be blown up.
    floor = _PREDICTION_FLOOR * np.median(psd[in_bucket(frequencies, f_max)])
    psd = np.maximum(psd, floor)
    # Nor is any quiet spot below the seismic wall, where the noise comes in spells that a spectrum leaves out.
    downwards = psd[frequencies <= _SEISMIC_HZ][::-1]
    psd[: len(downwards)] = np.maximum.accumulate(downwards)[::-1]
    return Predictor(psd, rate)


def _in_strain_units(name: str, runs: list[Run], floor: NoiseFloor, notes: list[str]) -> float:
    """Divide out PyCBC's factor, in place, if the data carry it. Returns the factor, or 1."""
    if scale.is_strain(floor) or not scale.carries_pycbc_factor(floor):
        return 1.0
    for run in runs:
        run.samples[:] /= scale.PYCBC_FACTOR
    notes.append(
        f"{name}: the values are too large for strain, but fit PyCBC's factor of 2^69, which is divided out. If they "
        "were scaled by another factor, distances and this detector's weight are wrong."
    )
    return scale.PYCBC_FACTOR


def _untapered(run: Run, levels: Real, step: int, divided: list[Span]) -> list[Run]:
    """The pieces of a run that are at full strength. Slow tapers are divided out, and added to ``divided``."""
    tapers = find_tapers(levels, step, len(run.samples), run.rate)
    divide_out(run.samples, tapers)
    at_start, at_end = (length / run.rate for length in tapers.slow)
    both = ((run.start, run.start + at_start), (run.end, run.end - at_end))
    divided += [(zero, one) for zero, one in both if zero != one]
    return [run.part(first, stop) for first, stop in tapers.kept]


def _trimmed(runs: list[Run], pieces: list[list[Run]], seconds: float) -> list[list[Run]]:
    """Each run's pieces, without so many seconds at both ends of the run."""
    return [
        [piece.between(run.start + seconds, run.end - seconds) for piece in group]
        for run, group in zip(runs, pieces, strict=True)
    ]


def _up_to_gaps(piece: Run, run: Run, gaps: list[Span], trim: float, unsettled: float, predictor: Predictor) -> Run:
    """A piece of a run, with what ``trim`` took from it beside a gap, unless that holds a transient."""

    def coincide(time: float, other: float) -> bool:
        return abs(time - other) < 1 / run.rate

    if not len(piece.samples):
        return piece
    start, end = piece.start, piece.end
    before, after = run.between(run.start, start), run.between(end, run.end)
    after_a_gap = any(coincide(start - trim, resumes) for _, resumes in gaps)
    if after_a_gap and is_settled(piece.samples[::-1], before.samples[::-1], predictor):
        start = run.start + unsettled
    if any(coincide(end + trim, stops) for stops, _ in gaps) and is_settled(piece.samples, after.samples, predictor):
        end = run.end - unsettled
    return run.between(start, end)


def clean(strain: Strain, epoch: int, rate: int, cut_off: float, curve: NoiseCurve | None, simulated: bool) -> Cleaned:
    """Resample a strain to ``rate`` Hz, and take out what whitening could not bear.

    Times are seconds after the GPS ``epoch``. ``curve`` is the noise curve, unless the spectrum is to be measured.
    """
    name = strain.detector
    notes: list[str] = []
    lower_rate = min(rate, strain.sample_rate)
    f_max = USABLE_BAND * lower_rate
    too_little = InputError(f"Too little of the {name} data is free of tapers and gates to be searched.")

    # Split at the gaps.
    whole = resampled_runs(strain, epoch, rate, simulated)
    if not whole:
        raise InputError(f"{name} has no {SHORTEST_RUN:g} s of data without gaps.")
    start = strain.epoch - epoch + strain.offset
    if gaps := _outside((start, start + strain.duration), whole, least=0.9 / lower_rate):
        total = sum(end - start for start, end in gaps)
        notes.append(f"{name}: skipped {max(total, 0.01):.2f} s of gaps or bad data, at {_listed(gaps, epoch)}.")

    # Undo scale factors and tapers. Each run becomes a group of pieces, with its gates between them.
    pieces = [[run] for run in whole]
    has_noise = False
    is_strain = True
    divided: list[Span] = []
    if not simulated:
        floor = measure_floor([run.samples for run in whole], rate, f_max)
        levels = [floor.levels(run.samples) for run in whole] if len(floor.bins) else []
        curve_is_strain = curve is None or curve.psd(BUCKET_HZ).min() < scale.LARGEST_PSD
        unit = _in_strain_units(name, whole, floor, notes) if curve_is_strain else 1.0
        has_noise = floor.is_noise(unit)
        is_strain = unit != 1 or scale.is_strain(floor)
        if has_noise and levels and floor.is_steady(np.concatenate([level / local_level(level) for level in levels])):
            pieces = [_untapered(run, level, floor.step, divided) for run, level in zip(whole, levels, strict=True)]
    if curve is None and not has_noise:
        raise InputError(
            f"The {name} data hold no noise to measure a spectrum from. Name a curve: --noise {name}=NAME."
        )

    # Drop the ends, and any transient that the prediction of the noise shows there.
    unsettled = RESAMPLER_REACH / lower_rate
    trim = max(EDGE_SECONDS, unsettled)
    inner = [run.between(run.start + trim, run.end - trim) for run in whole]
    settled = _trimmed(whole, pieces, unsettled)
    pieces = _trimmed(whole, pieces, trim)
    spectrum = None
    if has_noise:
        samples = [piece.samples for group in pieces for piece in group]
        seconds = segment_seconds([len(piece) / rate for piece in samples])
        if not seconds:
            raise too_little
        spectrum = estimate_psd(samples, rate, seconds, _PREDICTION_SEGMENTS, window_power=2)
        predictor = _measured_predictor(*spectrum, f_max, rate)
        pieces = [
            [without_transients(piece, untrimmed, predictor) for piece, untrimmed in zip(*groups, strict=True)]
            for groups in zip(pieces, settled, strict=True)
        ]
        between = [(before.end, after.start) for before, after in pairwise(whole)]
        pieces = [
            [_up_to_gaps(piece, run, between, trim, unsettled, predictor) for piece in group]
            for run, group in zip(whole, pieces, strict=True)
        ]
        pieces = [with_gate_tapers(run, group, predictor) for run, group in zip(whole, pieces, strict=True)]
    else:
        assert curve is not None
        predictor = _curve_predictor(curve, cut_off, rate)
    runs = [run for group in pieces for run in bridged(group) if run.seconds >= SHORTEST_RUN / 2]
    if not runs:
        raise too_little
    notes += _repair_notes(name, epoch, inner, runs, divided)
    return Cleaned(runs, predictor, spectrum, is_strain, divided, notes)


def hole_spans(run: Run) -> list[Span]:
    """In seconds after the epoch."""
    return [(run.start + hole.start / run.rate, run.start + hole.stop / run.rate) for hole in run.holes]


def _repair_notes(name: str, epoch: int, before: list[Run], after: list[Run], divided: list[Span]) -> list[str]:
    notes = []
    if divided := [(min(taper), max(taper)) for taper in divided]:
        notes.append(
            f"{name}: the strain arrived with a slow taper, which is divided out, at {_listed(divided, epoch)}."
        )
    if cut := [gap for run in before for gap in _outside((run.start, run.end), after, least=2 / run.rate)]:
        total = sum(end - start for start, end in cut)
        notes.append(
            f"{name}: skipped {total:.2f} s that arrived tapered, gated or spoiled by a filter, at "
            f"{_listed(cut, epoch)}."
        )
    if holes := [span for run in after for span in hole_spans(run)]:
        notes.append(
            f"{name}: the strain arrived gated at {_listed(holes, epoch)}. That is inpainted, so {name} hears nothing "
            "there. Tapers beside it are divided out where they could be fitted."
        )
    return notes
