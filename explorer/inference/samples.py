"""Posterior samples of equal weight, under the names and in the units that bilby uses."""

from typing import NamedTuple

import numpy as np
from scipy import special

from explorer.arrays import Real
from explorer.inference.extrinsic import KEPT
from explorer.inference.proposals import copies
from explorer.inference.sampler import Weighted, effective_count
from explorer.physics import cosmology
from explorer.physics.remnant import remnant
from explorer.physics.response import sky_from_direction
from explorer.physics.waveforms import BUILT_IN, Family, HarmonicModel, Physics
from explorer.physics.waveforms.binary import COLUMNS, column, effective_spin, effective_tide, table_of, total_mass
from explorer.physics.waveforms.precession import Orbit, has_orbit, precessing_spin
from explorer.scenario import Injection

Samples = dict[str, Real]
"""Columns by name. Masses are in M☉, distances in Mpc, angles in radians and times in GPS seconds."""
_ROWS_A_SAMPLE = 2.0
"""Rows for each effective sample of the weighted trials. Fewer would throw information away."""
_CIRCULAR = {"ra_deg": 360.0, "polarization_deg": 180.0, "phase_deg": 360.0}
_IN_DEGREES = {"inclination": "theta_jn", "ra": "ra", "dec": "dec", "polarization": "psi", "phase": "phase"}
_TILTS = ("tilt_1", "tilt_2")
_RENAMED = {"spin1": "chi_1", "spin2": "chi_2", "lambda1": "lambda_1", "lambda2": "lambda_2"}
_BILBY_NAMES = {name: _RENAMED.get(name, name) for name in COLUMNS}
"""For each column of a table of binaries. bilby's mass ratio is also the inverse of the table's."""
_PLAIN = (
    "chirp_mass", "mass_ratio", "mass_1", "mass_2", "chi_eff", "chi_1", "chi_2", "luminosity_distance",
    "redshift", "chirp_mass_source", "mass_1_source", "mass_2_source", "geocent_time", "network_matched_filter_snr",
)  # fmt: skip
"""What every estimate has, and people read as it is, in order."""
_FURTHER = (
    "chi_p", "a_1", "a_2", "lambda_tilde", "lambda_1", "lambda_2", "final_mass_source", "final_spin", "radiated_energy",
)  # fmt: skip
"""The same, of what only some estimates have."""
_ALIGNED = Physics()
_LIGHTEST_HOLE = 3.0
"""Source-frame solar masses of the heavier body, below which a remnant is not given."""


class Interval(NamedTuple):
    """A median, and the ends of the central 90 % interval."""

    median: float
    low: float
    high: float


class Resampled(NamedTuple):
    samples: Samples
    effective: float
    """The rows are worth this many independent ones, counting rows that share their masses and spins as one."""
    lags: Real
    """Of each row, in seconds from the middle of the time's prior."""


def _leaning_spins(table: Real) -> Samples:
    orbit = Orbit.of(table)
    columns = {"chi_p": precessing_spin(table), "phi_12": orbit.phi_12, "phi_jl": orbit.phi_jl}
    for body, across in ((1, orbit.in_plane1), (2, orbit.in_plane2)):
        along = column(table, f"spin{body}") + 0.0  # a spin of −0 would have a tilt of 180°
        columns |= {f"a_{body}": np.hypot(across, along), f"tilt_{body}": np.arctan2(across, along)}
    return columns


def _bodies(table: Real, distance: Real, physics: Physics) -> Samples:
    """What a model reads of a table of binaries, with the masses in both frames, the distance and the redshift."""
    intrinsic = {theirs: column(table, ours) for ours, theirs in _BILBY_NAMES.items()}
    if physics.neutron_stars:
        intrinsic["lambda_tilde"] = effective_tide(table)
    else:
        del intrinsic["lambda_1"], intrinsic["lambda_2"]
    if physics.precession:
        intrinsic |= _leaning_spins(table)
    total = total_mass(intrinsic["chirp_mass"], intrinsic["mass_ratio"])
    intrinsic["mass_ratio"] = 1 / intrinsic["mass_ratio"]
    heavier = total / (1 + intrinsic["mass_ratio"])
    masses = {"chirp_mass": intrinsic["chirp_mass"], "mass_1": heavier, "mass_2": total - heavier, "total_mass": total}
    redshift = cosmology.redshift(distance)
    return {
        **masses,
        **intrinsic,
        "chi_eff": effective_spin(table),
        "luminosity_distance": distance,
        "redshift": redshift,
        **{f"{name}_source": values / (1 + redshift) for name, values in masses.items()},
    }


def _physics_of(samples: Samples) -> Physics:
    """Precession and tides, as far as the columns tell."""
    return Physics(precession="a_1" in samples, neutron_stars=2 * ("lambda_2" in samples))


def binaries_of(samples: Samples, rows: slice | list[int], physics: Physics = _ALIGNED) -> Real:
    """Some of the samples as the table that a model takes. A column that they lack takes its default."""
    intrinsic = {ours: samples[theirs][rows] for ours, theirs in _BILBY_NAMES.items() if theirs in samples}
    table = table_of(**intrinsic | {"mass_ratio": 1 / intrinsic["mass_ratio"]})
    if physics.precession:
        across = (samples[f"a_{body}"][rows] * np.sin(samples[f"tilt_{body}"][rows]) for body in (1, 2))
        return Orbit(*(samples[name][rows] for name in ("theta_jn", "phi_jl", "phi_12")), *across).joined_to(table)
    if physics.higher_modes:
        return Orbit(samples["theta_jn"][rows], *np.zeros((4, len(table)))).joined_to(table)
    return table


def _remnant(table: Real, total_mass_source: Real) -> Samples:
    kept, spin = remnant(table)
    left = kept * total_mass_source
    return {"final_mass_source": left, "final_spin": spin, "radiated_energy": total_mass_source - left}


def with_remnant(samples: Samples, model: Family | HarmonicModel) -> Samples:
    """With the last black hole's mass and spin, and the energy radiated in M☉c², if two black holes merge."""
    if model.name in BUILT_IN or model.physics.neutron_stars or np.median(samples["mass_1_source"]) < _LIGHTEST_HOLE:
        return samples
    return samples | _remnant(binaries_of(samples, slice(None), model.physics), samples["total_mass_source"])


def best_row(samples: Samples) -> int:
    """The sample of the highest likelihood."""
    return int(np.argmax(samples["log_likelihood"]))


def injected_values(source: Injection, distance: float, like: Samples) -> dict[str, float]:
    """A simulated source at its distance in Mpc, under the names that ``readable`` gives to some samples."""
    table = source.table
    bodies = _bodies(table, np.array([distance]), _physics_of(like))
    if "final_spin" in like:
        bodies |= _remnant(table, bodies["total_mass_source"])
    values = {name: float(bodies[name][0]) for name in (*_PLAIN, *_FURTHER) if name in bodies}
    values |= {f"{name}_deg": getattr(source, f"{name}_deg") for name in _IN_DEGREES}
    values |= {f"{name}_deg": float(np.degrees(bodies[name][0])) for name in _TILTS if name in bodies}
    if source.precesses:
        values["inclination_deg"] = float(np.degrees(Orbit.of(table).theta_jn[0]))
    return values | {name: values[name] % period for name, period in _CIRCULAR.items()} | {"geocent_time": source.time}


def on_same_turn(name: str, value: float, near: float) -> float:
    """An angle moved by whole periods to lie closest to another. Any other parameter is left as it is."""
    period = _CIRCULAR.get(name)
    return value if period is None else value - period * round((value - near) / period)


def _any_phase(
    best_phase: Real, psi: Real, expected: Real, matched: Real, rng: np.random.Generator
) -> tuple[Real, ...]:
    """For a wave of one harmonic: the orbit's phase, ψ, and the matched SNR at that phase."""
    phase_error = rng.vonmises(0, expected * matched)
    # The signal is unchanged by half a turn of the orbit, and by a quarter turn of both ψ and the orbit.
    quarters = np.pi / 2 * rng.integers(2, size=len(psi))
    halves = np.pi * rng.integers(2, size=len(psi))
    return (best_phase + phase_error) / 2 + quarters + halves, psi + quarters, matched * np.cos(phase_error)


def resample(weighted: Weighted, epoch: int, rng: np.random.Generator, physics: Physics = _ALIGNED) -> Resampled:
    """Rows of equal weight, in random order. ``epoch`` is the GPS second from which the draws' times count."""
    count = round(_ROWS_A_SAMPLE * effective_count(weighted.log_weights))
    counts = copies(special.softmax(weighted.log_weights), count, rng)
    trial = np.repeat(np.arange(len(counts)), counts)
    order = rng.permutation(len(trial))
    chosen = (trial[order], order % KEPT)  # a trial's copies take its draws in turn

    draws = weighted.draws
    time = epoch + draws.time[chosen]
    ra, dec = sky_from_direction(draws.direction[chosen], time)

    expected = draws.expected_snr[chosen]
    matched = draws.matched_snr[chosen]
    table = weighted.table[trial[order]]
    phase: Real = draws.best_phase[chosen] / 2
    psi = draws.polarization[chosen]
    if has_orbit(table):  # a source that faces away is the mirror image of the one in the table
        phi_jl = Orbit.of(table).phi_jl
        phi_jl[:] = (phi_jl + np.pi * (draws.cosine[chosen] < 0)) % (2 * np.pi)
    else:
        phase, psi, matched = _any_phase(2 * phase, psi, expected, matched, rng)

    samples = _bodies(table, draws.distance[chosen], physics) | {
        "theta_jn": np.arccos(np.clip(draws.cosine[chosen], -1, 1)),
        "psi": psi % np.pi,
        "phase": phase % (2 * np.pi),
        "ra": ra,
        "dec": dec,
        "geocent_time": time,
        "network_optimal_snr": expected,
        "network_matched_filter_snr": matched,
        "log_likelihood": expected * (matched - expected / 2),
    }
    return Resampled(samples, len(trial) ** 2 / float(counts @ counts), draws.lag[chosen])


def _unbroken(angles: Real, period: float) -> Real:
    """Angles with the cut moved into their widest gap, so that a cloud across zero stays whole."""
    rising = np.sort(angles)
    gaps = np.diff(rising, append=rising[0] + period)
    if gaps.max() < period / 20:  # they go all round
        return angles
    moved = np.where(angles > rising[np.argmax(gaps)], angles - period, angles)
    return moved + period * (np.median(moved) < 0)


def readable(samples: Samples) -> Samples:
    """The parameters that people read, with angles in degrees. An angle may run a little past its usual range."""
    columns = {name: samples[name] for name in (*_PLAIN, *(name for name in _FURTHER if name in samples))}
    columns |= {f"{name}_deg": np.degrees(samples[name]) for name in _TILTS if name in samples}
    columns |= {f"{name}_deg": np.degrees(samples[key]) for name, key in _IN_DEGREES.items()}
    return columns | {name: _unbroken(columns[name], period) for name, period in _CIRCULAR.items()}


def interval(values: Real) -> Interval:
    """Of one column."""
    return Interval(*np.quantile(values, [0.5, 0.05, 0.95]).tolist())
