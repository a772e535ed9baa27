"""A search's best-fit values in words, each with its error and no more digits than that justifies."""

from functools import lru_cache
from math import floor
from typing import NamedTuple

import numpy as np

from explorer.inference.fisher import BestFitRange, best_fit_errors, best_fit_ranges
from explorer.inference.samples import injected_values
from explorer.physics.response import delays, direction_from_sky
from explorer.physics.skymap import Skymap, pixel_centres
from explorer.physics.waveforms import family
from explorer.plots.wording.clocks import ra_title, time_text
from explorer.plots.wording.estimate import TITLES
from explorer.plots.wording.numbers import (
    Table,
    justified,
    last_place,
    number,
    rounded,
    two_digits,
    with_error,
    with_interval,
)
from explorer.scenario import Injection
from explorer.search.results import Candidate, SearchResult
from explorer.studies.analysis import geometry_of, skymap_of
from explorer.studies.simulation import arrival

ERRORS_NOTE = (
    "A best fit is no measurement: an estimate gives that. Two ends are a rough 90 % range, and ± a rough standard "
    "deviation. The orientation may be far off."
)
_FIXED = "fixed by the bank"
_UNKNOWN_DELAY = 0.012
"""Seconds: the spread of a detector's delay after the geocentre, when the direction could be any."""


class _Row(NamedTuple):
    title: str
    value: float | None
    error: float | None = None
    """None for an angle whose error is not known."""
    text: str = ""
    """In place of the value and its error."""

    @classmethod
    def of_range(cls, name: str, fit: BestFitRange) -> "_Row":
        return cls(TITLES[name], fit.value, (fit.high - fit.low) / 4, _range_text(name, fit))

    @property
    def cell(self) -> str:
        if self.text:
            return self.text
        return (
            with_error(self.value, self.error) if self.error and self.value is not None else number(self.value, ".0f")
        )


def _range_text(name: str, fit: BestFitRange) -> str:
    return with_interval(fit.value, fit.low, fit.high) if fit.measured or name == "chirp_mass" else "not measured"


def fixes_chirp_mass(result: SearchResult) -> bool:
    """The bank has a single one, so a best fit's is a setting, and has no range."""
    lightest, heaviest = result.scenario.search.chirp_mass
    return lightest == heaviest


def distance_text(skymap: Skymap) -> str:
    """A candidate's one distance: the mean and standard deviation of its posterior, in Mpc."""
    return with_error(skymap.distance_mean_mpc, skymap.distance_std_mpc)


def area_text(square_degrees: float) -> str:
    """A sky area to two digits, which is as well as one is known."""
    return two_digits(square_degrees)


def chirp_mass_text(result: SearchResult, candidate: Candidate) -> str:
    """The best fit in M☉ in the detector's frame, with its rough 90 % range."""
    if fixes_chirp_mass(result):
        return f"{candidate.chirp_mass:.4g}, {_FIXED}"
    return _range_text("chirp_mass", best_fit_ranges(candidate, result.scenario.search)["chirp_mass"])


@lru_cache(maxsize=4)
def skymap_if_any(result: SearchResult, index: int) -> Skymap | None:
    """Only the first ten candidates that are not vetoed have one."""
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
    arrived = arrival(source, result.scenario.network())
    quarters, polarization = divmod(source.polarization_deg, 90)  # a quarter turn of ψ is one of the phase
    return injected_values(source, arrived.distance_mpc, {}) | {
        "snr": arrived.network_snr,
        "ra_deg": source.ra_deg % 360,
        "chirp_time": source.binary.chirp_time,
        "polarization_deg": polarization,
        "phase_deg": (source.phase_deg + 90 * quarters) % 180,
    }


def best_fit_table(result: SearchResult, candidate: Candidate, source: Injection | None) -> Table:
    """A candidate's parameters, beside those of the injection that it recovers, if any."""
    errors = best_fit_errors(candidate, family(result.scenario.search.waveform))
    ranges = best_fit_ranges(candidate, result.scenario.search)
    skymap = skymap_if_any(result, result.candidates.index(candidate))
    ra_error, dec_error, delay_error = _sky_errors(result, candidate, skymap)
    xi_error = 5 / 3 * candidate.chirp_time * errors.chirp_mass / candidate.chirp_mass
    distance = (skymap.distance_mean_mpc, skymap.distance_std_mpc) if skymap else (None, None)
    second = floor(candidate.time)
    rows: dict[str, _Row] = {
        "time": _Row(
            f"Seconds after {time_text(second, 0)}",
            candidate.time - second,
            float(np.hypot(errors.time, delay_error or 0.0)),
        ),
        "snr": _Row("Network SNR", candidate.snr, 1.0),
        **{
            name: _Row.of_range(name, ranges[name])
            for name in ("chirp_mass", "mass_ratio", "chi_eff")
            if name in ranges
        },
        "chirp_time": _Row("Chirp time ξ (s)", candidate.chirp_time, xi_error),
        "ra_deg": _Row(ra_title(candidate.time), candidate.ra_deg, ra_error),
        "dec_deg": _Row("Dec (°)", candidate.dec_deg, dec_error),
        "luminosity_distance": _Row("Mean distance (Mpc)", *distance),
        "inclination_deg": _Row("Inclination ε (°)", candidate.inclination_deg),
        "polarization_deg": _Row("Polarisation ψ (°, mod 90)", candidate.polarization_deg),
        "phase_deg": _Row("Phase (°, mod 180)", candidate.phase_deg),
    }
    if fixes_chirp_mass(result):
        rows["chirp_mass"] = rows["chirp_mass"]._replace(text=chirp_mass_text(result, candidate))
        rows["chirp_time"] = rows["chirp_time"]._replace(text=f"{candidate.chirp_time:.4g}, {_FIXED}")
    cells = [[row.title, row.cell] for row in rows.values()]
    if source is None:
        return ["", "Best fit"], cells
    truth = _injected(result, source) | {"time": source.time - second}
    for line, (key, row) in zip(cells, rows.items(), strict=True):
        fine = row.error and last_place(row.error) > 0
        line.insert(1, justified(truth[key], row.error) if fine else rounded(truth[key], 0))
    return ["", "Injected", "Best fit"], cells
