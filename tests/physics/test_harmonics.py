"""Waveforms by harmonic, tides, the angle of precession and remnants, against LAL and numerical relativity."""

import numpy as np
import pytest

from explorer.physics.remnant import remnant
from explorer.physics.waveforms import Binary, family, table_of, whole_model
from explorer.physics.waveforms.binary import effective_tide
from explorer.physics.waveforms.harmonics import HARMONIC_MODELS, View
from explorer.physics.waveforms.precession import Orbit, angle_turned, cone_angle, precessing_spin

lal = pytest.importorskip("lal")
simulation = pytest.importorskip("lalsimulation")
F = np.arange(20.0, 400.0, 4.0)


def from_lal(name, binary, orbit, phase):
    """h₊ and h× on LAL's regular grid, with all harmonics at once."""
    theta_jn, phi_jl, phi_12, *across = orbit
    along = (binary.spin1, binary.spin2)
    masses = np.multiply(binary.masses, lal.MSUN_SI)
    inclination, spins = theta_jn, (0, 0, along[0], 0, 0, along[1])
    if any(across):
        angles = (theta_jn, phi_jl, *np.arctan2(across, along), phi_12, *np.hypot(across, along))
        inclination, *spins = simulation.SimInspiralTransformPrecessingNewInitialConditions(*angles, *masses, 20, phase)
    options = lal.CreateDict()
    values = {"TidalLambda1": binary.lambda1, "TidalLambda2": binary.lambda2}
    for key, value in (values | {"PhenomXHMThresholdMband": 0, "PhenomXPHMThresholdMband": 0}).items():
        getattr(simulation, f"SimInspiralWaveformParamsInsert{key}")(options, value)
    view = (1e6 * lal.PC_SI, inclination, phase, 0, 0, 0)
    code = simulation.GetApproximantFromString(name)
    waves = simulation.SimInspiralChooseFDWaveform(*masses, *spins, *view, 4.0, 20, 8192, 20, options, code)
    return np.array([wave.data.data[5:100] for wave in waves])


@pytest.mark.parametrize("name", HARMONIC_MODELS)
def test_harmonics_at_zero_phase_give_lals_waveform_at_any_phase_and_its_mirror_image(name):
    model = whole_model(name.lower())
    rng = np.random.default_rng(1)
    masses = (1.2, 1.3) if model.physics.neutron_stars else (20, 5)
    tides = {"lambda1": [300, 0, 900], "lambda2": [800, 100, 2000]} if model.physics.neutron_stars else {}
    binaries = table_of([masses[0]] * 3, mass_ratio=masses[1], spin1=[0.3, -0.5, 0.1], spin2=-0.2, **tides)
    across = rng.uniform(0, 0.6, (2, 3)) * model.physics.precession
    table = Orbit(rng.uniform(0, 1.5, 3), *rng.uniform(0, 6, (2, 3)), *across).joined_to(binaries)
    turns = np.exp(0.8j * np.array(model.orders))
    for row, ours in zip(table, np.tensordot(turns, model.harmonics(table, F), 1), strict=True):
        theta_jn, phi_jl, *rest = row[-5:]
        binary = Binary.from_row(row)
        close = {"rtol": 0, "atol": 1e-4 * np.abs(ours).max()}
        np.testing.assert_allclose(ours, from_lal(name, binary, row[-5:], 0.8), **close)
        mirrored = from_lal(name, binary, (np.pi - theta_jn, phi_jl + np.pi, *rest), 0.8)
        np.testing.assert_allclose(ours * [[1], [-1]], mirrored, **close)


@pytest.mark.parametrize("name", ["IMRPhenomXAS_NRTidalv3", "IMRPhenomD_NRTidalv2", "IMRPhenomNSBH"])
def test_a_tidal_family_has_lals_tides_and_time_origin_whatever_the_band(name):
    first = 0 if "NSBH" in name else 400
    table = table_of([1.3, 1.3], mass_ratio=1.4, spin1=0.3, lambda1=first, lambda2=[3000, 200])
    for row, ours in zip(table, family(name).templates(table, F), strict=True):
        theirs = from_lal(name, Binary.from_row(row), np.zeros(5), 0.0)[0]
        np.testing.assert_allclose(ours, theirs, rtol=2e-3)
    without = family(name).spectrum(Binary(1.3, 1.4, 0.3), F)
    assert np.abs(np.angle(family(name).spectrum(Binary.from_row(table[0]), F) / without)).max() > 1


def test_a_family_names_the_physics_that_it_holds_at_zero():
    unused = {name: family(name).unused for name in ("IMRPhenomXAS", "IMRPhenomPv2", "IMRPhenomXAS_NRTidalv3")}
    assert unused == {"IMRPhenomXAS": (), "IMRPhenomPv2": ("precession",), "IMRPhenomXAS_NRTidalv3": ()}


def test_the_effective_tide_and_the_precessing_spin_are_bilbys():
    conversion = pytest.importorskip("bilby.gw.conversion")
    binary = Binary.from_masses(1.7, 1.1, 0.1, 0.2)
    table = table_of(binary.chirp_mass, mass_ratio=binary.mass_ratio, lambda1=100, lambda2=2000)
    assert effective_tide(table)[0] == pytest.approx(conversion.lambda_1_lambda_2_to_lambda_tilde(100, 2000, 1.7, 1.1))
    for across in ((0.5, 0.1), (0.1, 0.8)):
        ours = precessing_spin(Orbit(*np.array([[1, 2, 3, *across]]).T).joined_to(table))[0]
        spins = {"spin_1x": across[0], "spin_1y": 0, "spin_2x": 0, "spin_2y": across[1], "spin_1z": 0, "spin_2z": 0}
        sizes = {"a_1": across[0], "a_2": across[1], "tilt_1": np.pi / 2, "tilt_2": np.pi / 2}
        rest = dict.fromkeys(("theta_jn", "phi_jl", "phi_12", "phase"), 1.0) | {"reference_frequency": 20}
        given = spins | sizes | rest | {"mass_1": 1.7, "mass_2": 1.1, "mass_ratio": 1.1 / 1.7}
        assert ours == pytest.approx(conversion.generate_spin_parameters(given)["chi_p"])


def test_lals_spins_and_bilbys_angles_turn_into_each_other():
    binary = Binary(12, 3, 0.2, -0.4)
    orbit = (2.0, 4.0, 1.0, 0.5, 0.3)
    back = View.of(binary, orbit, phase=0.7).table(binary)[0, -5:]
    np.testing.assert_allclose(back % (2 * np.pi), orbit, atol=1e-9)


def test_the_orbit_wobbles_about_as_in_lals_multiple_scale_solution():
    binary = Binary.from_masses(12, 2, 0.2, 0.0)
    table = Orbit(*np.array([[1, 0, 0, 0.6, 0]]).T).joined_to(binary.row)
    f = lal.CreateREAL8Vector(200)
    f.data = np.linspace(20, 60, 200)
    masses = np.multiply(binary.masses, lal.MSUN_SI)
    alpha, _, cosine = simulation.SimIMRPhenomXPMSAAngles(f, *masses, 0.6, 0, 0.2, 1e-4, 0, 0, 1.0, 20, 2, None)
    turned = np.unwrap(alpha.data)
    assert angle_turned(table, 20, 60)[0, 0] == pytest.approx(turned[-1] - turned[0], rel=0.2)
    assert cone_angle(table, 60)[0, 0] == pytest.approx(np.arccos(cosine.data[-1]), rel=0.2)


def test_remnants_are_those_of_numerical_relativity():
    # Scheel et al., arXiv:0810.1767, for no spins; Hemberger et al., arXiv:1305.5991, for both at 0.8.
    mass, spin = remnant(table_of([30, 30], spin1=[0, 0.8], spin2=[0, 0.8]))
    np.testing.assert_allclose(mass, [0.9516, 0.9112], atol=1e-3)
    np.testing.assert_allclose(spin, [0.6865, 0.9075], atol=2e-3)
    # A light companion leaves the heavy hole's spin as it was, whichever way that points.
    tilted = Orbit(*np.array([[0, 0, 0, 0.7, 0]]).T).joined_to(table_of(3, mass_ratio=500))
    assert remnant(tilted)[1][0] == pytest.approx(0.7, abs=0.01)
