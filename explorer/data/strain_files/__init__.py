"""Reading strain from files of any format, told apart by their content, and joining each detector's files."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import floor, isfinite
from pathlib import Path

import numpy as np

from explorer.arrays import Real
from explorer.data.hdf5 import SIGNATURE as HDF5_SIGNATURE
from explorer.data.strain import Strain, detector_in, true_runs
from explorer.data.strain_files import arrays, frames, hdf5
from explorer.data.strain_files.piece import Intake, Piece
from explorer.data.text import first_bytes
from explorer.errors import InputError, MissingDetail
from explorer.limits import MAX_DURATION

__all__ = ["StrainFile", "read_strain"]

_READERS = {HDF5_SIGNATURE: hdf5.read, frames.SIGNATURE: frames.read, arrays.NUMPY_SIGNATURE: arrays.read_numpy}
_SHORTEST_ZERO_GAP = 1 / 64


@dataclass(frozen=True)
class StrainFile:
    """A file, and the detector to take it for whatever it says itself."""

    path: Path
    detector: str | None = None

    @classmethod
    def parse(cls, text: str) -> "StrainFile":
        """From ``FILE`` or ``IFO=FILE``."""
        match = re.fullmatch(r"([A-Za-z][\w-]{0,15})=(.+)", text)
        return cls(Path(match[2]), match[1].upper()) if match and not Path(text).exists() else cls(Path(text))


def _complete(piece: Piece, file: StrainFile, start: float | None, rate: float | None) -> None:
    """Fill in what the file does not say: from the caller, else from a name such as H-H1_X-1126259446-32."""
    name = file.path.name
    if file.detector and piece.detector and file.detector != piece.detector:
        piece.notes.append(f"{name} says that it is {piece.detector}, but is used as {file.detector} as asked.")
    piece.detector = file.detector or piece.detector or detector_in(name)
    if piece.detector is None:
        raise MissingDetail(
            f"{name} does not say which detector it is from. Name it, as in H1={name}.", "detector", name
        )
    span = re.search(r"-(\d{9,10})-(\d+)\.", name)
    if piece.start is None and start is None and span:
        piece.notes.append(f"{name} holds no start time, so it is taken from the name: GPS {span[1]}.")
    if piece.start is None:
        piece.start = start if start is not None else float(span[1]) if span else None
    if piece.sample_rate is None:
        guess = len(piece.samples) / int(span[2]) if span and int(span[2]) else 0.0
        piece.sample_rate = rate or (guess if guess in (512, 1024, 2048, 4096, 8192, 16_384) else None)
    if piece.start is None:
        raise MissingDetail(f"{name} does not say when it starts. Give the GPS time with --start.", "start", name)
    if piece.sample_rate is None:
        raise MissingDetail(f"{name} does not give its sample rate. Give it with --sample-rate.", "sample_rate", name)
    if not (isfinite(piece.start) and 0 <= piece.start <= 4e9):
        raise InputError(f"{name} would start at {piece.start:g}, which is not a GPS time.")
    if not 128 <= piece.sample_rate <= 262_144:
        raise InputError(f"{name} would have {piece.sample_rate:g} samples a second; 128 to 262,144 can be searched.")
    if abs(piece.sample_rate / round(piece.sample_rate) - 1) < 1e-9:
        piece.sample_rate = float(round(piece.sample_rate))


def _blank_zero_gaps(samples: Real, rate: float) -> None:
    """Runs of exact zeros are filled-in gaps, unless the rest is a noise-free simulation."""
    runs = [(start, stop) for start, stop in true_runs(samples == 0) if stop - start >= _SHORTEST_ZERO_GAP * rate]
    if not runs:
        return
    some = np.abs(samples[:: max(1, len(samples) // 200_000)])
    some = some[some > 0]
    # Noise runs at full strength right up to a gap, where a simulated chirp fades in and out.
    edges = np.concatenate(
        [np.r_[samples[max(0, start - 8) : start], samples[stop : stop + 8]] for start, stop in runs]
    )
    if len(some) and np.nanmedian(np.abs(edges)) > 0.05 * np.median(some) > 0.004 * np.quantile(some, 0.99):
        for start, stop in runs:
            samples[start:stop] = np.nan


def _join(detector: str, named: list[tuple[str, Piece]], intake: Intake) -> Strain:
    named = sorted(named, key=lambda item: item[1].start or 0.0)
    first = named[0][1]
    start, rate, samples = first.start or 0.0, first.sample_rate or 1.0, first.samples
    if len(named) > 1:
        places = [((piece.start or 0.0) - start) * rate for _, piece in named]
        size = max(round(place) + len(piece.samples) for place, (_, piece) in zip(places, named, strict=True))
        if size / rate > MAX_DURATION:
            raise InputError(
                f"The {detector} files span {size / rate:,.0f} s, above the limit of {MAX_DURATION:,.0f} s."
            )
        intake.samples -= sum(len(piece.samples) for _, piece in named)
        samples = np.full(size, np.nan, intake.admit(size, named[-1][0]))
        for place, (name, piece) in zip(places, named, strict=True):
            if piece.sample_rate != rate or abs(place - round(place)) > 0.01:
                raise InputError(
                    f"{name} and {named[0][0]} are both {detector}, but are not sampled at the same times."
                )
            target = samples[round(place) :][: len(piece.samples)]
            shared = np.isfinite(target) & np.isfinite(piece.samples)
            if not np.allclose(target[shared], piece.samples[shared], rtol=1e-4, atol=0):
                raise InputError(f"{name} overlaps another {detector} file, with other values. Is it another detector?")
            np.copyto(target, piece.samples, where=~np.isfinite(target), casting="same_kind")
    notes = tuple(note for _, piece in named for note in piece.notes)
    return Strain(
        detector, samples, rate, floor(start), start - floor(start), ", ".join(name for name, _ in named), notes
    )


def read_strain(
    files: Iterable[str | Path | StrainFile],
    start: float | None = None,
    sample_rate: float | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> list[Strain]:
    """One ``Strain`` for each detector in the files, which are paths or ``IFO=path``.

    ``start`` (GPS) and ``sample_rate`` (Hz) serve files that do not give their own. ``progress`` gets a file's name
    and the fraction of all files that has been read.
    """
    if start is not None and not 0 <= start <= 4e9:
        raise InputError(f"The start must be a GPS time, not {start:g}.")
    if sample_rate is not None and not 0 < sample_rate < np.inf:
        raise InputError(f"The sample rate must be positive and finite, not {sample_rate:g}.")
    given = [f if isinstance(f, StrainFile) else StrainFile.parse(str(f)) for f in files]
    by_detector: dict[str, list[tuple[str, Piece]]] = {}
    intake = Intake(lambda done: progress(file.path.name, (number + done) / len(given)) if progress else None)
    for number, file in enumerate(given):  # noqa: B007
        intake.progress(0.0)
        beginning = first_bytes(file.path)
        reader = next((read for mark, read in _READERS.items() if beginning.startswith(mark)), arrays.read_text)
        pieces = reader(file.path, intake)
        if len(pieces) > 1 and file.detector:
            pieces = [piece for piece in pieces if piece.detector == file.detector]
        if not pieces or not len(pieces[0].samples):
            raise InputError(f"{file.path.name} holds no strain for {file.detector or 'any detector'}.")
        for piece in pieces:
            _complete(piece, file, start, sample_rate)
            _blank_zero_gaps(piece.samples, piece.sample_rate or 1.0)
            by_detector.setdefault(piece.detector or "", []).append((file.path.name, piece))
    return [_join(detector, by_detector.pop(detector), intake) for detector in list(by_detector)]
