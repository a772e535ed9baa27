"""A search's best-fit values in words, each with its error and no more digits than that justifies."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from explorer.inference.fisher import best_fit_errors
from explorer.physics.response import delays, direction_from_sky
from explorer.physics.skymap import Skymap, pixel_centres
from explorer.physics.waveforms import family
from explorer.plots.wording.numbers import Table, justified, last_place, number, rounded, with_error
from explorer.scenario import Injection
from explorer.search.results import Candidate, SearchResult
from explorer.studies.analysis import geometry_of, skymap_of
from explorer.studies.simulation import arrival

ERRORS_NOTE = (
    "Errors are rough standard deviations, from the curvature of the likelihood and from the sky map. The orientation "
    "is the best fit alone, and may be far off. An estimate gives the true intervals of all."
)
_UNKNOWN_DELAY = 0.012
"""Seconds: the spread of a detector's delay after the geocentre, when the direction could be any."""


class _Row(NamedTuple):
    title: str
    value: float | None
    error: float | None = None
    """None for an angle whose error is not known."""


def distance_text(skymap: Skymap) -> str:
    """A candidate's one distance: the mean and standard deviation of its posterior, in Mpc."""
    return with_error(skymap.distance_mean_mpc, skymap.distance_std_mpc)


def area_text(square_degrees: float) -> str:
    """A sky area to two digits, which is as well as one is known."""
    return rounded(square_degrees, 1 - int(np.floor(np.log10(max(square_degrees, 1e-9)))))


def chirp_mass_text(result: SearchResult, candidate: Candidate) -> str:
    """The best fit in M☉, with its error."""
    errors = best_fit_errors(candidate, family(result.scenario.search.waveform))
    return with_error(candidate.chirp_mass, errors.chirp_mass)


@lru_cache(maxsize=4)
def _skymap(result: SearchResult, index: int) -> Skymap | None:
    if index == 0 and result.skymap:
        return result.skymap
    return skymap_of(result, index) if index < len(result.snapshots) else None


def _sky_errors(result: SearchResult, candidate: Candidate, skymap: Skymap | None) -> tuple[float | None, ...]:
    """The map's spread about the best fit: degrees of RA and of Dec, and seconds of the geocentre's delay."""
    if skymap is None or candidate.ra_deg is None or candidate.dec_deg is None:
        return None, None, 0.0 if candidate.ra_deg is None else _UNKNOWN_DELAY
    if result.scenario.search.sky_position_deg:
        return None, None, 0.0
    ra, dec = pixel_centres(skymap.uniq)
    loudest = geometry_of(result).subset([max(candidate.detectors, key=lambda name: candidate.detectors[name].snr)])
    best = direction_from_sky(np.radians(candidate.ra_deg), np.radians(candidate.dec_deg), skymap.time)
    offsets = (
        (np.degrees(ra) - candidate.ra_deg + 180) % 360 - 180,
        np.degrees(dec) - candidate.dec_deg,
        delays(loudest, direction_from_sky(ra, dec, skymap.time) - best)[:, 0],
    )
    return tuple(float(np.sqrt((skymap.density * skymap.areas) @ offset**2)) for offset in offsets)


def _injected(result: SearchResult, source: Injection) -> dict[str, float]:
    heard = arrival(source, result.scenario.network())
    quarters, polarization = divmod(source.polarization_deg, 90)  # a quarter turn of ψ is one of the phase
    return dict(source) | {
        "snr": heard.network_snr,
        "distance_mpc": heard.distance_mpc,
        "ra_deg": source.ra_deg % 360,
        "chirp_time": source.binary.chirp_time,
        "polarization_deg": polarization,
        "phase_deg": (source.phase_deg + 90 * quarters) % 180,
    }


def best_fit_table(result: SearchResult, candidate: Candidate, source: Injection | None) -> Table:
    """A candidate's parameters, beside those of the injection that it recovers, if any."""
    errors = best_fit_errors(candidate, family(result.scenario.search.waveform))
    skymap = _skymap(result, result.candidates.index(candidate))
    ra_error, dec_error, delay_error = _sky_errors(result, candidate, skymap)
    xi_error = 5 / 3 * candidate.chirp_time * errors.chirp_mass / candidate.chirp_mass
    distance = (skymap.distance_mean_mpc, skymap.distance_std_mpc) if skymap else (None, None)
    second = int(candidate.time)
    rows = {
        "time": _Row(
            f"Seconds after GPS {second}", candidate.time - second, float(np.hypot(errors.time, delay_error or 0.0))
        ),
        "snr": _Row("Network SNR", candidate.snr, 1.0),
        "chirp_mass": _Row("Chirp mass (M☉)", candidate.chirp_mass, errors.chirp_mass),
        "chirp_time": _Row("Chirp time ξ (s)", candidate.chirp_time, xi_error),
        "mass_ratio": _Row("Mass ratio m₁/m₂", candidate.mass_ratio, errors.mass_ratio),
        "spin1": _Row("Spin 1", candidate.spin1, errors.spin),
        "spin2": _Row("Spin 2", candidate.spin2, errors.spin),
        "ra_deg": _Row("RA (°)", candidate.ra_deg, ra_error),
        "dec_deg": _Row("Dec (°)", candidate.dec_deg, dec_error),
        "distance_mpc": _Row("Mean distance (Mpc)", *distance),
        "inclination_deg": _Row("Inclination ε (°)", candidate.inclination_deg),
        "polarization_deg": _Row("Polarisation ψ (°, mod 90)", candidate.polarization_deg),
        "phase_deg": _Row("Phase (°, mod 180)", candidate.phase_deg),
    }
    if candidate.mass_ratio is None:
        rows = {key: row for key, row in rows.items() if key not in ("mass_ratio", "spin1", "spin2")}
    cells = [
        [
            row.title,
            with_error(row.value, row.error) if row.error and row.value is not None else number(row.value, ".0f"),
        ]
        for row in rows.values()
    ]
    if source is None:
        return ["", "Best fit"], cells
    truth = _injected(result, source) | {"time": source.time - second}
    for line, (key, row) in zip(cells, rows.items(), strict=True):
        fine = row.error and last_place(row.error) > 0
        line.insert(1, justified(truth[key], row.error) if fine else rounded(truth[key], 0))
    return ["", "Injected", "Best fit"], cells
