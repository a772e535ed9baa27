"""Users' noise curves: ASD or PSD, as a text table or as LIGO_LW XML."""

import re
from pathlib import Path

import numpy as np

from explorer.arrays import Real
from explorer.data import ligolw
from explorer.data.table import Table
from explorer.errors import InputError
from explorer.limits import MAX_NOISE_ROWS
from explorer.scenario import NoiseTable

_PSD_BELOW = 1e-32
"""No detector's ASD is this small, and no detector's PSD this large at its best frequency."""
_ASD_BELOW = 1e-15


def _column(table: Table, detector: str) -> tuple[int, int]:
    """The columns of frequency and of noise: by their names, else the first two."""
    names = [name.lower() for name in table.numeric_header]
    frequency = next((n for n, name in enumerate(names) if re.match(r"freq|f\b|f_hz", name)), 0)
    others = [n for n in range(len(table.numeric)) if n != frequency]
    for pattern in (rf"(?<![a-z0-9]){re.escape(detector.lower())}(?![a-z0-9])", "total|sum", "asd|psd|strain"):
        if named := [n for n in others if names and re.search(pattern, names[n])]:
            return frequency, named[0]
    return frequency, others[0]


def _from_text(path: Path, detector: str) -> tuple[Real, Real, str]:
    table = Table.open(path)
    if len(table.numeric) < 2:
        raise InputError(
            f"{path.name} has one column of numbers. A noise curve needs frequency in Hz, then ASD or PSD."
        )
    at, column = _column(table, detector)
    f, values = np.vstack([rows[:, [at, column]] for rows in table.numbers()]).T
    if table.header and "khz" in table.numeric_header[at].lower():
        f = f * 1000
    step = np.diff(f, prepend=-np.inf if f[-1] >= f[0] else np.inf) * (1 if f[-1] >= f[0] else -1)
    faults = {
        "the frequency is missing, infinite or negative": ~(np.isfinite(f) & (f >= 0)),
        "the value is missing, not a number, or negative": ~(values >= 0),
        "the frequencies are out of order": step < 0,
    }
    for text, wrong in faults.items():
        if wrong.any():
            raise table.error(table.line_of(int(np.argmax(wrong))), text)
    named = f" ({table.numeric_header[column]!r:.40})" if table.header else ""
    return f, values, f"column {table.numeric[column] + 1}{named} of {table.columns}"


def _from_xml(path: Path, detector: str) -> tuple[Real, Real, str]:
    spectra = ligolw.read_spectra(path)
    name = detector if detector in spectra or len(spectra) > 1 else next(iter(spectra))
    if name not in spectra:
        raise InputError(f"{path.name} has spectra for {', '.join(spectra)}, but none for {detector}.")
    if not np.all(spectra[name][1] >= 0):
        raise InputError(f"The {name} spectrum in {path.name} has values that are negative or not numbers.")
    return *spectra[name], f"the spectrum of {name or 'one detector'}"


def read_noise(path: str | Path, detector: str = "") -> tuple[NoiseTable, str]:
    """The curve in a file, and a sentence on how it was read. ``detector`` chooses among several in one file."""
    path = Path(path)
    f, values, where = (_from_xml if ligolw.is_xml(path) else _from_text)(path, detector.upper() or "?")
    if len(f) > MAX_NOISE_ROWS:
        raise InputError(f"{path.name} has {len(f):,} rows, above the limit of {MAX_NOISE_ROWS:,}. Thin it out.")
    f, first = np.unique(f, return_index=True)
    values = np.where(np.isinf(values), 0.0, values)[first]
    known = (values > 0) & (f > 0)
    if known.sum() < 2:
        raise InputError(f"{path.name} needs at least two rows with a positive frequency and value.")
    least = np.quantile(values[known], 0.1)
    if not 1e-60 < least < _ASD_BELOW:
        raise InputError(
            f"The values of {path.name}, {where}, are near {least:.0e}: neither a strain ASD (about 1e-23 /√Hz) nor a "
            "PSD (about 1e-46 /Hz). Check the columns and any scale factor."
        )
    is_psd = least < _PSD_BELOW
    curve = NoiseTable(
        title=path.name[:200], frequency=f.tolist(), asd=(np.sqrt(values) if is_psd else values).tolist()
    )
    reading = f"{path.name}: {where} is read as {'a PSD in 1/Hz' if is_psd else 'an ASD in 1/√Hz'}, by its magnitude"
    zeros = int(np.sum((values == 0) & (f > 0)))
    blank = f", nor do its {zeros} zero or infinite rows" if zeros else ""
    return curve, f"{reading}. Frequencies outside {f[known][0]:g} to {f[known][-1]:g} Hz get no weight{blank}."
