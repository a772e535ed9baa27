"""The black hole that two others leave, from LAL's fits to numerical relativity (arXiv:2001.11412, 2004.06503)."""

import numpy as np

from explorer.arrays import Real
from explorer.physics.waveforms.binary import column, symmetric_mass_ratio
from explorer.physics.waveforms.lal_models import _libraries
from explorer.physics.waveforms.precession import Orbit, has_orbit


def remnant(table: Real) -> tuple[Real, Real]:
    """Its mass over the total mass, and the size of its dimensionless spin, for a table of binaries."""
    _, simulation = _libraries()
    ratio = column(table, "mass_ratio")
    across = np.zeros(len(table))
    if has_orbit(table):  # both spins across the orbit's axis, as if they were the heavier body's
        orbit = Orbit.of(table)
        across = np.abs(orbit.in_plane1 + orbit.in_plane2 * np.exp(1j * orbit.phi_12) / ratio**2)
    eta = np.minimum(symmetric_mass_ratio(ratio), 0.25)
    rows = np.column_stack([eta, column(table, "spin1"), column(table, "spin2"), across]).tolist()
    mass = [simulation.SimIMRPhenomXFinalMass2017(*row[:3]) for row in rows]
    spin = [simulation.SimIMRPhenomXPrecessingFinalSpin2017(*row) for row in rows]
    return np.array(mass), np.minimum(np.abs(spin), 1.0)
