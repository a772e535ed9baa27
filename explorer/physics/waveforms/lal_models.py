"""LAL's dominant-mode frequency-domain approximants, such as IMRPhenomXAS and IMRPhenomD."""

import warnings
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from explorer.arrays import Complex, Real
from explorer.errors import InputError
from explorer.physics.waveforms.binary import Binary, chirp_time, column
from explorer.physics.waveforms.family import Family, Physics
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time, lead_per_chirp_time

REFERENCE_FREQUENCY = 20.0
"""Hz at which the orbital phase of these waveforms is defined."""
_NUDGE = 2e-5
"""Hz between the two frequencies whose phases give a time; unambiguous for chirps of up to 25,000 s."""
_GRID_END = 2048.0
"""Fixed, because some older models place their time origin by where the grid ends."""
_PAST_ANY_MERGER = 8192.0
"""Hz."""
_LOWEST_TIDAL_MERGER = 25.0
"""Hz. NRTidalv3 crashes the process if its merger comes before the first frequency, which is at most 20 Hz."""


@cache
def _libraries() -> tuple[ModuleType, ModuleType]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Wswiglal-redir-stdio")
        import lal
        import lalsimulation
    lal.swig_redirect_standard_output_error(False)
    lal.ClobberDebugLevel(0)  # failures reach us as exceptions, and we word the message
    return lal, lalsimulation


def tidal_options(name: str, binary: Binary) -> Any:
    """LAL's dictionary for a binary's tides. It serves once, as LAL writes the stars' quadrupoles into it."""
    lal, simulation = _libraries()
    if name.endswith("NRTidalv3"):
        bodies = (sum(binary.masses), binary.lambda1, binary.lambda2, binary.mass_ratio, binary.spin1, binary.spin2)
        if not simulation.SimNRTunedTidesMergerFrequency_v3(*bodies) > _LOWEST_TIDAL_MERGER:
            raise InputError(
                f"{name} is a model of neutron stars, and fails for masses of {binary.masses[0]:.3g} and "
                f"{binary.masses[1]:.3g} M☉. Lower the chirp mass or the mass ratio."
            )
    options = lal.CreateDict()
    simulation.SimInspiralWaveformParamsInsertTidalLambda1(options, binary.lambda1)
    simulation.SimInspiralWaveformParamsInsertTidalLambda2(options, binary.lambda2)
    return options


def frequency_sequence(frequencies: Real, name: str) -> Any:
    """LAL's vector of some frequencies, between two more. Some models fail if the first is above the reference."""
    last = max(frequencies[-1], last_frequency(name)) * (1 + 1e-9)
    sequence = _libraries()[0].CreateREAL8Vector(len(frequencies) + 2)
    sequence.data = np.concatenate([[min(REFERENCE_FREQUENCY, 0.99 * frequencies[0])], frequencies, [last]])
    return sequence


def last_frequency(name: str) -> float:
    """Hz up to which a model must be made for its merger to be at time zero; zero if any frequency will do.

    The tidal models of the PhenomX line, and IMRPhenomNSBH, put time zero at the last frequency that they are given if
    that comes before the merger.
    """
    name = name.lower()
    return _PAST_ANY_MERGER if name == "imrphenomnsbh" or ("phenomx" in name and "nrtidal" in name) else 0.0


def cannot_generate(name: str, binary: Binary) -> InputError:
    """For when LAL fails."""
    return InputError(
        f"LAL cannot generate {name} for chirp mass {binary.chirp_mass:.4g}, mass ratio "
        f"{binary.mass_ratio:.3g} and spins {binary.spin1:.2g}, {binary.spin2:.2g}. Narrow those ranges."
    )


class LalFamily(Family):
    """One approximant, by LAL's name for it in any letter case."""

    pointwise: bool
    """LAL gives it at any frequencies. Other models come on a regular grid, which is far slower."""

    def __init__(self, name: str) -> None:
        try:
            _, simulation = _libraries()
        except ImportError as error:
            raise InputError(
                f"The waveform {name!r} is not built in, and the package lalsuite, which provides the others, is not "
                "installed. Install lalsuite (Linux and macOS), or use newtonian or taylorf2."
            ) from error
        try:
            self._code = simulation.GetApproximantFromString(name)
        except RuntimeError as error:
            raise InputError(
                f"Unknown waveform {name!r}. Use newtonian, taylorf2, or a LAL approximant such as IMRPhenomXAS."
            ) from error
        self.name = simulation.GetStringFromApproximant(self._code)
        if not simulation.SimInspiralImplementedFDApproximants(self._code):
            raise InputError(f"{self.name} is a time-domain model. Use a frequency-domain one, such as IMRPhenomXAS.")
        if "NSBH" in self.name:
            self.physics = Physics(neutron_stars=1)
        elif "NRTidal" in self.name or self.name == "SEOBNRv4T_surrogate":
            self.physics = Physics(neutron_stars=2)
        spins = simulation.SimInspiralGetSpinSupportFromApproximant(self._code)
        besides = {
            "precession": spins in (simulation.SIM_INSPIRAL_PRECESSINGSPIN, simulation.SIM_INSPIRAL_SINGLESPIN),
            "eccentricity": "Ecc" in self.name,
            "tides": "Tid" in self.name and not self.physics.neutron_stars,
        }
        self.unused = tuple(word for word, has in besides.items() if has)
        self._check_dominant_mode()
        try:
            self._at_frequencies(Binary(2.0, 2.0), frequency_sequence(np.array([20.0, 30.0]), self.name))
            self.pointwise = True
        except RuntimeError:
            self.pointwise = False

    def _check_dominant_mode(self) -> None:
        binary = Binary(2.0, 2.0) if self.physics.neutron_stars else Binary(5.0, 2.0)
        try:
            face_on, edge_on = (
                np.abs(self._on_grid(binary, 1.0, 20.0, 200.0, tilt)[30:190]) for tilt in (0, np.pi / 2)
            )
        except RuntimeError as error:
            raise InputError(
                f"LAL cannot generate {self.name} here; it may need data files that are absent."
            ) from error
        if not np.allclose(2 * edge_on, face_on, rtol=1e-3, atol=0):
            raise InputError(
                f"{self.name} has higher modes. Search with a dominant-mode model, such as IMRPhenomXAS. Injections "
                "and estimates also take IMRPhenomXHM and IMRPhenomXPHM."
            )

    def _bodies(self, binary: Binary) -> tuple[float, ...]:
        if self.physics.neutron_stars == 1:  # at equal masses, the model prints a complaint on standard output
            binary = replace(binary, mass_ratio=max(binary.mass_ratio, 1 + 1e-6))
        mass1, mass2 = (mass * _libraries()[0].MSUN_SI for mass in binary.masses)
        return mass1, mass2, 0.0, 0.0, binary.spin1, 0.0, 0.0, binary.spin2

    def _options(self, binary: Binary) -> Any:
        return tidal_options(self.name, binary) if self.physics.neutron_stars else None

    def _on_grid(self, binary: Binary, step: float, low: float, high: float, inclination: float = 0.0) -> Complex:
        lal, simulation = _libraries()
        orbit = (1e6 * lal.PC_SI, inclination, 0.0, 0.0, 0.0, 0.0)
        plus, _ = simulation.SimInspiralChooseFDWaveform(
            *self._bodies(binary), *orbit, step, low, high, REFERENCE_FREQUENCY, self._options(binary), self._code
        )
        return plus.data.data

    def _at_frequencies(self, binary: Binary, sequence: Any) -> Complex:
        lal, simulation = _libraries()
        view = (REFERENCE_FREQUENCY, 1e6 * lal.PC_SI, 0.0)
        plus, _ = simulation.SimInspiralChooseFDWaveformSequence(
            0.0, *self._bodies(binary), *view, self._options(binary), self._code, sequence
        )
        return plus.data.data[1:-1]

    def _interpolated(self, binary: Binary, frequencies: Real) -> Complex:
        """For models that LAL only gives on a regular grid: interpolate what is left after the Newtonian phase."""
        low = min(REFERENCE_FREQUENCY, 0.95 * frequencies[0])
        step = 2.0 ** -np.ceil(np.log2(8 + chirp_time(binary.chirp_mass, low)))
        values = self._on_grid(binary, step, low, max(frequencies[-1] + 1, _GRID_END))
        first = int(low / step) + 1
        grid = step * np.arange(first, len(values))
        values = values[first:]
        turn = -2 * np.pi * binary.chirp_time
        rest = np.unwrap(np.angle(values * np.exp(-1j * turn * cycles_per_chirp_time(grid))))
        phase = np.interp(frequencies, grid, rest) + turn * cycles_per_chirp_time(frequencies)
        return np.interp(frequencies, grid, np.abs(values), right=0.0) * np.exp(1j * phase)

    def spectrum(self, binary: Binary, frequencies: Real) -> Complex:
        return self._spectra(binary.row, frequencies)[0]

    def _spectra(self, table: Real, frequencies: Real) -> Complex:
        spectra = np.empty((len(table), len(frequencies)), complex)
        generate = self._at_frequencies if self.pointwise else self._interpolated
        places = frequency_sequence(frequencies, self.name) if self.pointwise else frequencies
        for spectrum, row in zip(spectra, table, strict=True):
            binary = Binary.from_row(row)
            try:
                spectrum[:] = generate(binary, places)
            except RuntimeError as error:
                raise cannot_generate(self.name, binary) from error
        return spectra

    def templates(self, table: Real, frequencies: Real) -> Complex:
        return self._spectra(table, frequencies).astype(np.complex64)

    def _with_leads(self, table: Real, frequencies: Real) -> tuple[Complex, Real]:
        pairs = self._spectra(table, np.add.outer(frequencies, [0.0, _NUDGE]).ravel())
        values = pairs[:, ::2]
        leads = np.angle(pairs[:, 1::2] * values.conj()) / (2 * np.pi * _NUDGE)
        return values, np.where(values == 0, 0.0, leads)

    def leads(self, table: Real, frequencies: Real) -> Real:
        return self._with_leads(table, frequencies)[1]

    def profiles(self, table: Real, frequencies: Real) -> tuple[Real, Real]:
        values, leads = self._with_leads(table, frequencies)
        # The leads say how many whole turns lie between samples; their Newtonian part is integrated exactly.
        xi = chirp_time(column(table, "chirp_mass"))[:, None]
        rest = leads - xi * lead_per_chirp_time(frequencies)
        turns = np.diff(frequencies) * (rest[:, 1:] + rest[:, :-1]) / 2
        turns -= xi * np.diff(cycles_per_chirp_time(frequencies))
        phase = np.angle(values)
        phase[:, 1:] += 2 * np.pi * np.cumsum(np.round(turns - np.diff(phase) / (2 * np.pi)), axis=1)
        return np.abs(values), phase
