"""Tables of injections, as PyCBC, bilby, LAL and the LVK write them, and as CSV, which is also the form that we write.

Every column is either used, or known to leave the signal alone, or named among the table's ``doubts``.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import degrees, radians
from pathlib import Path
from typing import Any, cast

import numpy as np

from explorer.arrays import Real
from explorer.data.injection_table.angles import Angles
from explorer.data.injection_table.columns import Columns
from explorer.data.injection_table.files import FORMAT, read_columns
from explorer.data.injection_table.masses import read_distances, read_masses
from explorer.data.injection_table.names import SPELLINGS, is_harmless, spelling_of
from explorer.data.injection_table.options import read_modes, read_options, read_tapers
from explorer.data.table import write_csv
from explorer.errors import InputError
from explorer.physics.times import EARLIEST_TIME, LATEST_TIME
from explorer.physics.waveforms import BUILT_IN
from explorer.physics.waveforms.injected import TOOL_NAMES, Source, Tool
from explorer.physics.waveforms.lal_models import REFERENCE_FREQUENCY, last_frequency
from explorer.scenario import Injection
from explorer.scenario.sources import IN_PLANE, TIDES

__all__ = ["FORMAT", "InjectionTable", "Listed", "injections_csv", "read_injections"]

_ALWAYS_MATTER = ("seconds added", "nanoseconds", "delta_lambda_tilde", "tilt1", "tilt2", "cos tilt1", "cos tilt2")
"""Quantities that follow from no others, unless the spins are also given as vectors."""
_LAL_TIDES = ("TidalLambda1", "TidalLambda2")


@dataclass(frozen=True)
class Listed:
    """One row. ``injection`` gives its time, direction and distance, and ``source`` all that its waveform needs.

    The former keeps the table's own frame and reference frequency. For a scenario, use ``as_injection``.
    """

    injection: Injection
    names_waveform: bool = True
    in_plane_spins: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    """x and y of the heavier body, then of the lighter, in the frame of ``injection``."""
    f_lower: float = 0.0
    f_ref: float = 0.0
    source: Source = None  # type: ignore[assignment]
    """It follows from the fields above, unless it is given."""
    gives_phase: bool = True
    redshift: float | None = None
    added_after_taper: bool = True
    """Where the strain's ends are tapered: whether the signal was put in afterwards, and so escaped the taper."""

    def __post_init__(self) -> None:
        if self.source is None:
            injection = self.injection
            own = [getattr(injection, name) for name in IN_PLANE]
            x1, y1, x2, y2 = own if injection.precesses else self.in_plane_spins
            tides = zip(_LAL_TIDES, (injection.lambda1, injection.lambda2), strict=True)
            spins = (x1, y1, injection.spin1), (x2, y2, injection.spin2)
            angles = radians(injection.inclination_deg), radians(injection.phase_deg)
            masses = injection.binary.masses
            source = Source(injection.waveform, *masses, *spins, *angles, f_lower=self.f_lower, f_ref=self.f_ref)
            object.__setattr__(self, "source", replace(source, options=tuple(tide for tide in tides if tide[1])))

    def as_injection(self) -> Injection:
        """The row for a scenario. Raises ``InputError`` if it has anything that a scenario would have to leave out.

        A wave of one harmonic may give its phase at any frequency, and the scenario takes that phase at its own.
        """
        source = self.source
        reference = source.f_ref or (REFERENCE_FREQUENCY if source.tool == "direct" else 0.0)
        if not source.has_one_harmonic and reference != REFERENCE_FREQUENCY:
            raise InputError(
                f"A scenario defines spins and phase at {REFERENCE_FREQUENCY:g} Hz, and this row "
                + (f"does so at {reference:g} Hz." if reference else "gives no reference frequency.")
            )
        further = [name for name, _ in source.options if name not in _LAL_TIDES]
        further += ["eccentricity"] * bool(source.eccentricity) + ["choice of modes"] * bool(source.modes)
        further += ["ascending node"] * bool(source.ascending_node)
        if further:
            raise InputError(f"A scenario cannot hold this row's {', '.join(further)}.")
        if not self.names_waveform:
            raise InputError("This row names no waveform, which a scenario needs.")
        source = source.in_orbital_frame()
        # A negative inclination is a view from the orbit's other side.
        phase = degrees(source.phase) + 180 * (source.inclination % (2 * np.pi) > np.pi)
        return self.injection.replace(**_bodies(source), phase_deg=phase % 360)

    def with_source(self, **changes: Any) -> "Listed":
        """The same row, with its waveform made otherwise."""
        return replace(self, source=replace(self.source, **changes))


@dataclass(frozen=True)
class InjectionTable:
    """The rows of a file, and how its columns were understood."""

    name: str
    rows: tuple[Listed, ...]
    readings: tuple[tuple[str, str], ...] = ()
    """A column's name in the file, and what it was taken for."""
    warnings: tuple[str, ...] = ()
    origin: str = "a table made in Python"
    """What kind of table it is, in words."""
    tools: tuple[Tool, ...] = ("direct",)
    """The tools that may have injected it, the likeliest first."""
    tool_is_given: bool = False
    """The user named the tool, so no other is tried."""
    doubts: tuple[str, ...] = ()
    """Reasons why an honest signal might differ from what was read. While there are any, no row is accused."""


def _read_times(columns: Columns) -> Real:
    if columns.text_table and columns.has("time"):
        columns.text_table.check_times(columns.title("time"))
    times = columns.numbers("time", "time of coalescence at the geocentre")
    times += 1e-9 * columns.numbers("nanoseconds", "nanoseconds of that time", 0.0)
    times += columns.numbers("seconds added", "seconds added to that time", 0.0)
    possible = (times >= EARLIEST_TIME) & (times <= LATEST_TIME)
    columns.require(possible, f"the time must be GPS seconds, or seconds on the strain's clock, up to {LATEST_TIME:g}")
    return times


def _read_models(columns: Columns) -> list[str]:
    models = ["" if name.lower() == "nan" else name for name in columns.texts("waveform", "name of the waveform model")]
    for row, name in enumerate(models):
        if not re.fullmatch(r"\w{0,64}", name):
            raise columns.error(row, f"{name!r:.40} is not the name of a waveform, such as IMRPhenomXPHM")
    # Only LAL has a TaylorF2 in just that spelling.
    return [name.lower() if name.lower() in BUILT_IN and name != "TaylorF2" else name for name in models]


def _read_last_frequencies(columns: Columns) -> Real:
    """LAL's time series have no last frequency. Only sim_inspiral's ``f_final`` counts there, as the reference."""
    if "lal" in columns.tools and spelling_of(columns.title("f_final")) == "ffinal":
        return columns.numbers("f_final", "last frequency in Hz; LAL takes it as the reference", 0.0)
    if columns.tools == ("lal",):
        return np.zeros(len(columns))
    return columns.numbers("f_final", "last frequency in Hz", 0.0)


def _read_sources(columns: Columns, angles: Angles, mass1: Real, mass2: Real) -> list[Source]:
    turned = angles.orientation()
    by_field: dict[str, Any] = {
        "mass1": mass1,
        "mass2": mass2,
        "inclination": turned.inclination,
        "phase": angles.read("phase", 0.0),
        "eccentricity": columns.numbers("eccentricity", "eccentricity", 0.0),
        "mean_anomaly": columns.numbers("mean_anomaly", "mean anomaly in radians", 0.0),
        "ascending_node": columns.numbers("ascending_node", "longitude of the ascending node in radians", 0.0),
        "f_lower": columns.numbers("f_lower", "start in Hz", 0.0),
        "f_ref": columns.numbers("f_ref", "reference frequency in Hz", 0.0),
        "f_final": _read_last_frequencies(columns),
    }
    for name in ("f_lower", "f_ref", "f_final", "eccentricity"):
        columns.require(by_field[name] >= 0, f"{name} cannot be negative")
    if turned.phi_jl is not None:
        by_field["phi_jl"] = turned.phi_jl
    by_field = {name: values.tolist() for name, values in by_field.items()} | {
        "spin1": map(tuple, turned.spin1.tolist()),
        "spin2": map(tuple, turned.spin2.tolist()),
        "model": _read_models(columns),
        "options": read_options(columns, mass1, mass2),
        "modes": read_modes(columns),
        "taper": read_tapers(columns),
    }
    rows = zip(*by_field.values(), strict=True)
    return [Source(**dict(zip(by_field, row, strict=True)), tool=columns.tools[0]) for row in rows]


def _bodies(source: Source) -> dict[str, float]:
    """The fields of ``Injection`` that tell of the two bodies, with the heavier first, and how they are inclined."""
    in_plane: tuple[float, ...] = source.spin1[:2] + source.spin2[:2]
    tides = [dict(source.options).get(name, 0.0) for name in _LAL_TIDES]
    if source.mass1 < source.mass2:  # the PhenomX models exchange the bodies, and turn neither spins nor phase
        in_plane = source.spin2[:2] + source.spin1[:2]
        tides.reverse()
    inclination = {"inclination_deg": abs((degrees(source.inclination) + 180) % 360 - 180)}
    return vars(source.binary) | dict(zip((*IN_PLANE, *TIDES), (*in_plane, *tides), strict=True)) | inclination


def _listed(source: Source, place: dict[str, float], gives_phase: bool, redshift: float | None) -> Listed:
    model = source.model.lower() if source.model.lower() in BUILT_IN else source.model
    bodies = _bodies(source)
    turn = -1 if source.mass1 < source.mass2 else 1  # LAL's frame turns by half a turn with the labels
    in_plane = tuple(turn * bodies[name] for name in IN_PLANE)
    # Not validated, as real tables pass the limits of a scenario on mass ratio and spin.
    injection = Injection.model_construct(
        None, **bodies, **place, phase_deg=degrees(source.phase) % 360, waveform=model or "taylorf2"
    )
    named = replace(source, model=source.model or "taylorf2")
    return Listed(injection, bool(model), in_plane, source.f_lower, source.f_ref, named, gives_phase, redshift)


def _read_rows(columns: Columns) -> list[Listed]:
    places = {"time": _read_times(columns)}
    distances, redshifts = read_distances(columns)
    masses = read_masses(columns, distances, redshifts)
    if distances is None:
        places["snr"] = columns.numbers("snr", "optimal network SNR, from which the distance follows")
        columns.require(places["snr"] > 0, "the SNR must be positive")
    else:
        places["distance_mpc"] = distances
    angles = Angles(columns)
    ra, dec = angles.read("ra"), angles.read("dec")
    # A declination past the pole is the same direction as one on the far side, with the wave frame turned by 180°.
    places["ra_deg"] = np.degrees(ra + np.pi * (np.cos(dec) < -1e-12)) % 360
    places["dec_deg"] = np.degrees(np.arctan2(np.sin(dec), np.abs(np.cos(dec))))
    places["polarization_deg"] = np.degrees(angles.read("polarization")) % 360
    gives_phase = columns.has("phase")
    return [
        _listed(
            source,
            {name: float(values[row]) for name, values in places.items()},
            gives_phase,
            None if redshifts is None else float(redshifts[row]),
        )
        for row, source in enumerate(_read_sources(columns, angles, *masses))
    ]


def _account_for_the_rest(columns: Columns, ignored: list[str]) -> None:
    """Sort the columns that were not read into those that cannot matter, and those that might."""
    spins_are_vectors = columns.title("spin1x") in columns.readings
    needed = [] if spins_are_vectors else [part for name in _ALWAYS_MATTER for part in SPELLINGS[name].split()]
    unused = list(ignored)
    unknown: list[str] = []
    for title in columns.cells:
        if title and title not in columns.readings:
            follows_from_others = columns.is_quantity(title) and spelling_of(title) not in needed
            is_safe = follows_from_others or is_harmless(title) or columns.is_blank(title)
            (unused if is_safe else unknown).append(title)
    if unknown:
        listed = ", ".join(f"{title!r:.40}" for title in unknown[:5]) + (" and more" if len(unknown) > 5 else "")
        doubt = f"the column {listed} is" if len(unknown) == 1 else f"the columns {listed} are"
        columns.readings[", ".join(unknown)] = "not understood"
        columns.doubts.append(f"{doubt} not understood")
        columns.warnings.append(
            f"T{doubt[1:]} not understood and might change the signal, so no injection is called faulty. "
            "Ignore a column that changes nothing (--ignore-column NAME)."
        )
    if unused:
        columns.readings[", ".join(unused)] = "not used"


def read_injections(
    path: str | Path,
    *,
    tool: str | None = None,
    ignore: Collection[str] = (),
    span: tuple[float, float] | None = None,
) -> InjectionTable:
    """The injections in a file of any of the formats. Angles are radians unless a column's name says otherwise.

    ``tool`` is pycbc, bilby, lal or direct, and overrides what the file suggests. The columns named in ``ignore`` are
    passed over. An HDF table that is too long to check whole is cut to ``span``, a pair of GPS times.
    """
    if tool is not None and tool.lower() not in TOOL_NAMES:
        raise InputError(f"Unknown tool {tool!r:.40}. Use one of {', '.join(TOOL_NAMES)}.")
    columns = read_columns(Path(path), span)
    if tool is not None:
        columns.tools = (cast(Tool, tool.lower()),)
    if absent := [title for title in ignore if title not in columns.cells]:
        raise columns.lacks(f"{absent[0]!r:.40}, which was to be ignored")
    columns.cells = {title: cells for title, cells in columns.cells.items() if title not in ignore}
    rows = _read_rows(columns)
    _account_for_the_rest(columns, list(ignore))
    return InjectionTable(
        columns.name,
        tuple(rows),
        tuple(columns.readings.items()),
        tuple(columns.warnings),
        columns.origin,
        columns.tools,
        tool is not None,
        tuple(columns.doubts),
    )


def injections_csv(injections: Sequence[Injection], f_lower: float) -> str:
    """Our own table. Every injection must give its distance, and is whole from ``f_lower`` Hz up."""
    names = [name for name in Injection.model_fields if name not in ("snr", *IN_PLANE, *TIDES)]
    names += ["f_lower", *IN_PLANE, *TIDES, "f_ref", "f_final"]
    rows = []
    for injection in injections:
        model = injection.waveform
        reference = 0.0 if model in BUILT_IN else REFERENCE_FREQUENCY
        values = dict(injection) | {"f_lower": f_lower, "f_ref": reference, "f_final": last_frequency(model)}
        rows.append([values[name] for name in names])
    return f"# Chirp Explorer injections, format {FORMAT}\n{write_csv(names, rows)}"
