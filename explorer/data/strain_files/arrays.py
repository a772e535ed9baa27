"""Strain as plain numbers: GWOSC text, tables with a time column, bare columns, and NumPy files."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from explorer.arrays import Array, Real
from explorer.data.strain import detector_in
from explorer.data.strain_files.piece import Intake, Piece
from explorer.data.table import Table
from explorer.errors import InputError
from explorer.limits import MAX_STRAIN_TEXT_BYTES

NUMPY_SIGNATURE = b"\x93NUMPY"
_EARLIEST_GPS = 1e8
"""A time column that starts below this counts seconds from some start of its own."""
_Blame = Callable[[int, str], InputError]


def _timing(times: Real, blame: _Blame) -> tuple[float, Array]:
    """The sample rate, and the index of each row, from times that may be rounded and may skip rows."""
    steps = np.diff(times)
    if not np.all(np.isfinite(times)):
        raise blame(int(np.argmin(np.isfinite(times))), "the time is missing")
    if len(times) < 16 or not np.all(steps > 0):
        text = "the times must rise; if they were rounded, save them with more digits"
        raise blame(int(np.argmin(steps > 0)) + 1 if len(steps) else 0, text if len(times) >= 16 else "too few rows")
    typical = steps[steps < 1.7 * np.median(steps)].mean()
    index = np.concatenate([[0], np.cumsum(np.maximum(np.rint(steps / typical), 1))])
    rate = index[-1] / (times[-1] - times[0])
    for guess in (2.0 ** np.rint(np.log2(rate)), np.rint(rate) or rate, rate):
        exact = np.rint((times - times[0]) * guess)
        error = np.abs((times - times[0]) * guess - exact)
        if error.max() < 0.3 and np.all(np.diff(exact) > 0) and abs(guess / rate - 1) < 0.01:
            return float(guess), exact.astype(np.int64)
    raise blame(int(np.argmax(np.abs(steps / typical - 1))) + 1, "the times are not evenly spaced")


def _time_column(header: tuple[str, ...]) -> int | None:
    return next((n for n, title in enumerate(header) if re.match(r"time|gps|utc|date|unix|t\b", title, re.I)), None)


def _pieces(name: str, values: Real, header: tuple[str, ...], intake: Intake, blame: _Blame) -> list[Piece]:
    if values.shape[1] == 1:
        return [Piece(values[:, 0], detector=detector_in(" ".join(header)))]
    if (at := _time_column(header)) is None:
        at = int(np.argmax(np.nan_to_num(np.abs(values[-1]))))
    others = [n for n in range(values.shape[1]) if n != at and not (header and not header[n])]
    detectors = {n: detector_in(header[n]) if header else None for n in others}
    if len(others) > 1:
        others = [n for n in others if detectors[n]] or [n for n in others if header and "strain" in header[n].lower()]
        if len({detectors[n] for n in others}) != len(others) or not others:
            raise InputError(f"{name} has {values.shape[1]} columns. Name them in a header, such as time, H1, L1.")
    times = values[:, at] * (1e-3 if header and re.search(r"\bms\b|_ms", header[at]) else 1)
    rate, index = _timing(times, blame)
    start = float(times[0] + np.mean(times[:65_536] - times[0] - index[:65_536] / rate))
    start = start if abs(start - times[0]) > 2e-6 else float(times[0])
    pieces = []
    for column in others:
        intake.samples -= len(values)
        samples = np.full(index[-1] + 1, np.nan, intake.admit(int(index[-1]) + 1, name))
        samples[index] = values[:, column]
        pieces.append(Piece(samples, rate, start if start > _EARLIEST_GPS else None, detectors[column]))
    return pieces


def read_text(path: Path, intake: Intake) -> list[Piece]:
    table, parts = Table.open(path, MAX_STRAIN_TEXT_BYTES), []
    for part in table.numbers(intake.progress):
        intake.admit(len(part) * max(1, len(table.numeric) - 1), path.name)
        parts.append(part)
    values = np.vstack(parts)
    del parts
    header = table.numeric_header
    if (at := _time_column(header)) is not None:
        table.check_times(header[at])
    pieces = _pieces(path.name, values, header, intake, lambda row, text: table.error(table.line_of(row), text))
    preamble, first = " ".join(table.preamble), pieces[0]
    if len(pieces) == 1:
        first.detector = first.detector or detector_in(preamble)
    if rate := re.search(r"(\d+) samples per second", preamble, re.I):
        first.sample_rate = first.sample_rate or float(rate[1])
    if span := re.search(r"starting GPS (\d+(?:\.\d+)?) duration (\d+)", preamble, re.I):
        first.start = first.start or float(span[1])
        if first.sample_rate and len(first.samples) != (promised := round(int(span[2]) * first.sample_rate)):
            raise InputError(
                f"{path.name} is truncated or was edited: its header promises {promised:,} samples, and it has "
                f"{len(first.samples):,}."
            )
    return pieces


def read_numpy(path: Path, intake: Intake) -> list[Piece]:
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise InputError(f"{path.name} is a truncated NumPy file, or holds objects instead of numbers.") from error
    if values.dtype.kind != "f" or values.ndim not in (1, 2) or not values.size:
        raise InputError(f"{path.name} must hold real numbers: strain alone, or time and strain.")
    intake.admit(max(values.shape), path.name)
    values = np.array(values, float).reshape(len(values), -1)
    values = values.T if values.shape[0] < values.shape[1] else values
    return _pieces(path.name, values, (), intake, lambda row, text: InputError(f"{path.name}, row {row}: {text}."))
