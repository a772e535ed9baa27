"""Tables of injections: LIGO_LW ``sim_inspiral``, PyCBC's HDF, and CSV, which is also the form that we write."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from explorer.arrays import Real
from explorer.data import hdf5, ligolw
from explorer.data.table import Table, write_csv
from explorer.data.text import first_bytes
from explorer.errors import InputError
from explorer.limits import MAX_TABLE_ROWS
from explorer.physics.waveforms import Binary
from explorer.scenario import Injection

FORMAT = 1
# The spellings of each quantity, most trusted first, without separators or units.
_NAMES = {
    "time": "geocentendtime tc geocenttime time gpstime gps timegps tgps coalescencetime mergertime endtime utc date",
    "nanoseconds": "geocentendtimens",
    "mass1": "mass1 m1 mass1det m1det",
    "mass2": "mass2 m2 mass2det m2det",
    "chirp_mass": "chirpmass mchirp mc",
    "mass_ratio": "massratio q",
    "eta": "eta symmetricmassratio",
    "distance": "distance luminositydistance dist dl",
    "snr": "snr networksnr",
    "ra": "ra rightascension longitude",
    "dec": "dec declination latitude",
    "inclination": "inclination iota thetajn incl inc",
    "polarization": "polarization polarisation psi pol",
    "phase": "coaphase phase phi phic phiref",
    "spin1": "spin1z spin1 s1z chi1 chi1z",
    "spin2": "spin2z spin2 s2z chi2 chi2z",
    "waveform": "waveform approximant waveformapproximant",
    "f_lower": "flower flow fmin",
    "f_ref": "fref referencefrequency",
    **{name: name for name in ("spin1x", "spin1y", "spin2x", "spin2y")},
}
_UNIT = re.compile(r"[\s_(\[/]+(deg|degrees?|°|rad|radians?|[kmg]?pc|m_?sun|m☉|s|hz|gps|utc)[)\]]?$")
_MPC = {"pc": 1e-6, "kpc": 1e-3, "mpc": 1.0, "gpc": 1e3}
_LARGEST_RADIANS = {"ra": 2.0, "dec": 0.5, "inclination": 1.0, "polarization": 2.0, "phase": 2.0}
"""In units of π."""


@dataclass(frozen=True)
class Listed:
    """One row: an injection, with what else its waveform needs."""

    injection: Injection
    names_waveform: bool = True
    in_plane_spins: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    f_lower: float = 0.0
    f_ref: float = 0.0


@dataclass(frozen=True)
class InjectionTable:
    """The rows of a file, and how its columns were understood."""

    name: str
    rows: tuple[Listed, ...]
    readings: tuple[tuple[str, str], ...] = ()
    """A column's name in the file, and what it was taken for."""
    warnings: tuple[str, ...] = ()


@dataclass
class _Columns:
    """A file's columns under our names, with a record of each choice."""

    name: str
    raw: dict[str, Sequence[Any]]
    places: list[str]
    """How to point at each row."""
    table: Table | None = None
    readings: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def find(self, quantity: str) -> tuple[str, str] | None:
        """The column that holds a quantity, and the unit in its name."""
        for spelling in _NAMES[quantity].split():
            found = [title for title in self.raw if re.sub(r"[\W_]", "", _UNIT.sub("", title.lower())) == spelling]
            if len(found) > 1:
                raise InputError(f"{self.name} has two columns for {quantity}: {found[0]!r:.40} and {found[1]!r:.40}.")
            if found:
                unit = _UNIT.search(found[0].lower())
                return found[0], unit[1] if unit else ""
        return None

    def numbers(self, quantity: str, meaning: str = "", default: float | None = None) -> Real:
        found = self.find(quantity)
        if found is None and default is None:
            raise InputError(f"{self.name} has no column for {quantity}. Its columns are {', '.join(self.raw):.300}.")
        if found is None:
            return np.full(len(self.places), default)
        values = np.empty(len(self.places))
        for row, (cell, place) in enumerate(zip(self.raw[found[0]], self.places, strict=True)):
            try:
                values[row] = self.table.number(cell, int(place.split()[1])) if self.table else float(cell or 0)
            except InputError:
                raise
            except (TypeError, ValueError):
                values[row] = np.nan
            if not np.isfinite(values[row]):
                raise InputError(f"{self.name}, {place}: {found[0]} needs a finite number, not {cell!r:.40}.")
        if meaning:
            self.readings.append((found[0], meaning))
        return values


def _from_text(path: Path) -> _Columns:
    table = Table.open(path)
    version = re.search(r"Chirp Explorer injections, format (\d{1,6})", " ".join(table.preamble))
    if version and int(version[1]) > FORMAT:
        raise InputError(f"{path.name} has format {version[1]}, and this release reads up to {FORMAT}. Upgrade it.")
    if not table.header:
        raise InputError(f"{path.name} needs a header line with a name for each of its {table.columns} columns.")
    if repeated := [name for name in table.header if name and table.header.count(name) > 1]:
        raise InputError(f"{path.name} has two columns named {repeated[0]!r:.40}.")
    rows = list(table.rows())
    columns = {name: [cells[index] for _, cells in rows] for index, name in enumerate(table.header)}
    return _Columns(path.name, dict(columns), [f"line {line}" for line, _ in rows], table)


def _from_hdf5(path: Path) -> _Columns:
    with hdf5.open_hdf5(path) as (file, datasets):
        series = {name.rpartition("/")[2]: data for name, data in datasets.items() if data.ndim == 1}
        count = max(map(len, series.values()), default=1)
        _check_count(path, count)
        raw = {name: [value] * count for name, value in file.attrs.items() if np.ndim(value) == 0}
        raw |= {name: list(data[()]) for name, data in series.items() if len(data) == count}
    return _Columns(path.name, dict(raw), [f"row {row + 1}" for row in range(count)])


def _from_xml(path: Path) -> _Columns:
    raw = ligolw.read_table(path, "sim_inspiral")
    return _Columns(path.name, dict(raw), [f"row {row + 1}" for row in range(len(next(iter(raw.values()))))])


def _check_count(path: Path, count: int) -> None:
    if not 0 < count <= MAX_TABLE_ROWS:
        raise InputError(f"{path.name} has {count:,} injections; 1 to {MAX_TABLE_ROWS:,} can be checked at once.")


def _angles(columns: _Columns) -> dict[str, Real]:
    """The five angles in degrees, brought into their usual ranges."""
    values = {name: columns.numbers(name, default=0.0 if name == "phase" else None) for name in _LARGEST_RADIANS}
    found = {name: columns.find(name) or ("", "rad") for name in values}
    in_degrees = {name for name in values if found[name][1][:1] in ("d", "°")}
    suspect = [
        n for n in values if n not in in_degrees and np.abs(values[n]).max() > 1.01 * np.pi * _LARGEST_RADIANS[n]
    ]
    for name in suspect:
        # LAL and PyCBC take their own formats as radians whatever was meant; a plain table has no such rule.
        guessed = columns.table is not None and not found[name][1]
        in_degrees |= {name} if guessed else set()
        columns.warnings.append(
            f"The column {found[name][0]!r:.40} reaches {np.abs(values[name]).max():.4g}, so it looks like degrees "
            "given as radians. It is read as "
            f"{'degrees; name it ' + name + '_deg to be sure' if guessed else 'radians'}."
        )
    if in_degrees & set(suspect) and len(columns.places) < 4:  # too few rows to judge the other columns alone
        in_degrees |= {name for name in values if not found[name][1]}
    for name, (title, _) in found.items():
        values[name] = np.radians(values[name]) if name in in_degrees else values[name]
        if title:
            columns.readings.append((title, f"{name} in {'degrees' if name in in_degrees else 'radians'}"))
    over_pole = np.cos(values["dec"]) < -1e-12
    values["ra"] = values["ra"] + np.pi * over_pole
    values["dec"] = np.arctan2(np.sin(values["dec"]), np.abs(np.cos(values["dec"])))
    values["inclination"] = np.abs((values["inclination"] + np.pi) % (2 * np.pi) - np.pi)
    return {
        f"{name}_deg": np.degrees(value) % 360 if name != "dec" else np.degrees(value) for name, value in values.items()
    }


def _binaries(columns: _Columns) -> list[Binary]:
    spins = [columns.numbers(name, f"aligned spin of body {name[-1]}", 0.0) for name in ("spin1", "spin2")]
    if columns.find("mass1") or not columns.find("chirp_mass"):
        masses = [columns.numbers(name, "detector-frame mass in solar masses") for name in ("mass1", "mass2")]
        if (wrong := np.flatnonzero((np.minimum(*masses) <= 0) | (np.maximum(*masses) > 1e6))).size:
            raise InputError(f"{columns.name}, {columns.places[wrong[0]]}: masses must be positive, in solar masses.")
        return [Binary.from_masses(*row) for row in np.column_stack([*masses, *spins]).tolist()]
    chirp_mass = columns.numbers("chirp_mass", "detector-frame chirp mass in solar masses")
    if columns.find("eta") and not columns.find("mass_ratio"):
        root = np.sqrt(np.clip(1 - 4 * columns.numbers("eta", "symmetric mass ratio"), 0, 1 - 1e-9))
        ratio = (1 + root) / (1 - root)
    else:
        ratio = columns.numbers("mass_ratio", "mass ratio, either way up; body 1 is the heavier", 1.0)
        ratio = np.divide(1, ratio, out=ratio.copy(), where=(ratio > 1e-9) & (ratio < 1))
    return [Binary(*row) for row in np.column_stack([chirp_mass, ratio, *spins]).tolist()]


def read_injections(path: str | Path) -> InjectionTable:
    """The injections in a file of any of the formats. Angles are radians unless a column's name says otherwise."""
    path = Path(path)
    reader = (
        _from_hdf5 if first_bytes(path).startswith(hdf5.SIGNATURE) else _from_xml if ligolw.is_xml(path) else _from_text
    )
    columns = reader(path)
    _check_count(path, len(columns.places))
    if columns.table and (times := columns.find("time")):
        columns.table.check_times(times[0])
    values = {"time": columns.numbers("time", "GPS time of coalescence at the geocentre")}
    values["time"] += 1e-9 * columns.numbers("nanoseconds", "nanoseconds of that time", 0.0)
    binaries = _binaries(columns)
    if (distance := columns.find("distance")) or not columns.find("snr"):
        unit = distance[1] if distance and distance[1] in _MPC else "mpc"
        meaning = f"luminosity distance in {unit.replace('mpc', 'Mpc').replace('gpc', 'Gpc')}"
        values["distance_mpc"] = columns.numbers("distance", meaning) * _MPC[unit]
    else:
        values["snr"] = columns.numbers("snr", "optimal network SNR, from which the distance follows")
    values |= _angles(columns)
    named = columns.find("waveform")
    waveforms = [hdf5.as_text(cell) for cell in columns.raw[named[0]]] if named else [""] * len(binaries)
    columns.readings += [(named[0], "name of the waveform model")] if named else []
    in_plane = np.column_stack(
        [columns.numbers(f"spin{n}", "spin in the orbital plane", 0.0) for n in ("1x", "1y", "2x", "2y")]
    )
    if columns.find("mass1"):
        swapped = columns.numbers("mass1") < columns.numbers("mass2")
        in_plane[swapped] = -in_plane[swapped][:, [2, 3, 0, 1]]  # the frame turns by half a turn with the labels
    f_lower, f_ref = (columns.numbers(name, f"{name} in Hz", 0.0) for name in ("f_lower", "f_ref"))
    rows = []
    for row, (binary, waveform, place) in enumerate(zip(binaries, waveforms, columns.places, strict=True)):
        try:
            numbers = {name: float(column[row]) for name, column in values.items()}
            injection = Injection.from_dict(vars(binary) | numbers | {"waveform": waveform or "taylorf2"})
        except InputError as error:
            raise InputError(f"{path.name}, {place}: {error}") from None
        rows.append(
            Listed(injection, bool(waveform), tuple(in_plane[row].tolist()), float(f_lower[row]), float(f_ref[row]))
        )
    if unused := [title for title in columns.raw if title and title not in dict(columns.readings)]:
        columns.readings.append((", ".join(unused), "not used"))
    return InjectionTable(path.name, tuple(rows), tuple(columns.readings), tuple(columns.warnings))


def injections_csv(injections: Sequence[Injection], f_lower: float) -> str:
    """Our own table. Every injection must give its distance, and is whole from ``f_lower`` Hz up."""
    names = [name for name in Injection.model_fields if name != "snr"]
    rows: list[list[object]] = [[*(getattr(injection, name) for name in names), f_lower] for injection in injections]
    return f"# Chirp Explorer injections, format {FORMAT}\n{write_csv([*names, 'f_lower'], rows)}"
