"""LAL's models with precession or higher modes, taken apart by harmonic and polarisation.

The harmonic of order m is at m times the orbit's frequency. With the spins held still as the observer sees them, an
orbital phase φ multiplies it by exp(imφ), whatever the precession (Roulet et al., arXiv:2207.03508). The mirror image
of a binary, with θ_JN → π − θ_JN and φ_JL → φ_JL + π, has the same h₊ and the opposite h×.
"""

from collections.abc import Sequence
from math import atan2, hypot
from typing import Any, NamedTuple

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.waveforms.binary import Binary
from explorer.physics.waveforms.family import Family, Physics
from explorer.physics.waveforms.lal_models import (
    REFERENCE_FREQUENCY,
    _libraries,
    cannot_generate,
    frequency_sequence,
    tidal_options,
)
from explorer.physics.waveforms.precession import Orbit


class _Known(NamedTuple):
    physics: Physics
    dominant: str
    """The family that it becomes without precession and higher modes."""


HARMONIC_MODELS = {
    "IMRPhenomXHM": _Known(Physics(higher_modes=True), "IMRPhenomXAS"),
    "IMRPhenomXP": _Known(Physics(precession=True), "IMRPhenomXAS"),
    "IMRPhenomXPHM": _Known(Physics(higher_modes=True, precession=True), "IMRPhenomXAS"),
    "IMRPhenomXP_NRTidalv2": _Known(Physics(precession=True, neutron_stars=2), "IMRPhenomXAS_NRTidalv2"),
    "IMRPhenomXP_NRTidalv3": _Known(Physics(precession=True, neutron_stars=2), "IMRPhenomXAS_NRTidalv3"),
}
WITHOUT_MULTIBANDING = {"PhenomXHMThresholdMband": 0.0, "PhenomXPHMThresholdMband": 0.0}
"""LAL's options for its higher modes. Its own interpolation can return infinities at sparse frequencies."""
_DEGREES = {1: (2,), 2: (2, 3), 3: (3,), 4: (4,)}
"""The l of the modes in each harmonic."""


class View(NamedTuple):
    """A binary's orientation and its spins across L, as LAL's models take them, at the reference frequency."""

    inclination: float
    """Between L and the line of sight, in radians."""
    phase: float = 0.0
    spin1x: float = 0.0
    spin1y: float = 0.0
    spin2x: float = 0.0
    spin2y: float = 0.0

    @classmethod
    def of(cls, binary: Binary, orbit: Sequence[float], phase: float = 0.0) -> "View":
        """From the values of an ``Orbit`` for one binary."""
        theta_jn, phi_jl, phi_12, in_plane1, in_plane2 = orbit
        if not (in_plane1 or in_plane2):
            return cls(theta_jn, phase)
        lal, simulation = _libraries()
        tilts = atan2(in_plane1, binary.spin1), atan2(in_plane2, binary.spin2)
        sizes = hypot(in_plane1, binary.spin1), hypot(in_plane2, binary.spin2)
        masses = (mass * lal.MSUN_SI for mass in binary.masses)
        inclination, x1, y1, _, x2, y2, _ = simulation.SimInspiralTransformPrecessingNewInitialConditions(
            theta_jn, phi_jl, *tilts, phi_12, *sizes, *masses, REFERENCE_FREQUENCY, phase
        )
        return cls(inclination, phase, x1, y1, x2, y2)

    def table(self, binary: Binary) -> Real:
        """The binary with its ``Orbit``, as a table of one row."""
        sizes = hypot(self.spin1x, self.spin1y), hypot(self.spin2x, self.spin2y)
        angles = (self.inclination, 0.0, 0.0)
        if any(sizes):
            spins = (self.spin1x, self.spin1y, binary.spin1, self.spin2x, self.spin2y, binary.spin2)
            theta_jn, phi_jl, _, _, phi_12, _, _ = _libraries()[1].SimInspiralTransformPrecessingWvf2PE(
                self.inclination, *spins, *binary.masses, REFERENCE_FREQUENCY, self.phase
            )
            angles = (theta_jn, phi_jl, phi_12)
        return Orbit(*np.array([[*angles, *sizes]]).T).joined_to(binary.row)


class HarmonicModel:
    """One of ``HARMONIC_MODELS``. Spectra are in 1/Hz at 1 Mpc, for coalescence at time zero."""

    unused: tuple[str, ...] = ()

    def __init__(self, name: str, dominant: Family) -> None:
        self.name = name
        self.dominant = dominant
        self.physics = HARMONIC_MODELS[name].physics
        self.orders = tuple(_DEGREES) if self.physics.higher_modes else (2,)
        self._code = _libraries()[1].GetApproximantFromString(name)

    def _options(self, order: int) -> Any:
        """LAL's dictionary that selects one harmonic."""
        if not self.physics.higher_modes:
            return None
        lal, simulation = _libraries()
        modes = simulation.SimInspiralCreateModeArray()
        for degree in _DEGREES[order]:
            # A precessing model adds each mode's mirror image by itself.
            for sign in (1,) if self.physics.precession else (1, -1):
                simulation.SimInspiralModeArrayActivateMode(modes, degree, sign * order)
        options = lal.CreateDict()
        simulation.SimInspiralWaveformParamsInsertModeArray(options, modes)
        for name, value in WITHOUT_MULTIBANDING.items():
            getattr(simulation, f"SimInspiralWaveformParamsInsert{name}")(options, value)
        return options

    def viewed(self, sources: Sequence[tuple[Binary, View]], frequencies: Real) -> Complex:
        """h₊ and h× of each harmonic, shape (orders, n, 2, frequencies)."""
        lal, simulation = _libraries()
        sequence = frequency_sequence(frequencies, self.name)
        by_order = [self._options(order) for order in self.orders]
        spectra = np.empty((len(self.orders), len(sources), 2, len(frequencies) + 2), complex)
        for row, (binary, view) in enumerate(sources):
            mass1, mass2 = binary.masses
            spins = (view.spin1x, view.spin1y, binary.spin1, view.spin2x, view.spin2y, binary.spin2)
            bodies = (view.phase, mass1 * lal.MSUN_SI, mass2 * lal.MSUN_SI, *spins)
            arguments = (*bodies, REFERENCE_FREQUENCY, 1e6 * lal.PC_SI, view.inclination)
            if self.physics.neutron_stars:
                by_order = [tidal_options(self.name, binary)]
            for index, options in enumerate(by_order):
                try:
                    pair = simulation.SimInspiralChooseFDWaveformSequence(*arguments, options, self._code, sequence)
                except RuntimeError as error:
                    raise cannot_generate(self.name, binary) from error
                spectra[index, row, 0] = pair[0].data.data
                spectra[index, row, 1] = pair[1].data.data
        if not (finite := np.isfinite(spectra).all(axis=(0, 2, 3))).all():
            raise cannot_generate(self.name, sources[int(np.argmin(finite))][0])
        return spectra[..., 1:-1]

    def harmonics(self, table: Real, frequencies: Real) -> Complex:
        """The same for a table with its ``Orbit``, at zero phase."""
        binaries = map(Binary.from_row, table)
        orbits = np.transpose(Orbit.of(table)).tolist()
        sources = [(binary, View.of(binary, orbit)) for binary, orbit in zip(binaries, orbits, strict=True)]
        return self.viewed(sources, frequencies)
