"""Physical constants, with LAL's values, and the paper's fiducial numbers."""

SPEED_OF_LIGHT = 299_792_458.0
"""In m/s."""
SOLAR_MASS_SECONDS = 4.925490947641267e-6
"""G M☉ / c³."""
MEGAPARSEC_SECONDS = 3.085677581491367e22 / SPEED_OF_LIGHT
YEAR = 365.25 * 86_400.0
"""In seconds."""

FIDUCIAL_FREQUENCY = 40.0
"""The paper's f_s in Hz. A chirp time ξ is always counted from this frequency."""
SPHERICAL_EARTH_RADIUS = 6_371_000.0
"""In metres, as the paper takes it."""
SAME_SITE_SECONDS = 1e-4
"""Light crosses 30 km in this. No chirp is timed so well, so closer detectors have no delay worth searching."""
