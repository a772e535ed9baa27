"""Physical constants, with LAL's values, and the paper's fiducial numbers."""

SPEED_OF_LIGHT = 299_792_458.0
SOLAR_MASS_SECONDS = 4.925490947641267e-6
MEGAPARSEC_SECONDS = 3.085677581491367e22 / SPEED_OF_LIGHT
YEAR = 365.25 * 86_400.0

FIDUCIAL_FREQUENCY = 40.0
"""The paper's f_s in Hz. A chirp time ξ is always counted from this frequency."""
SPHERICAL_EARTH_RADIUS = 6_371_000.0
