"""Sizes past which input is refused, before any memory is allocated for it."""

MAX_DETECTORS = 10
MAX_INJECTIONS = 1000
MAX_DURATION = 32_768.0
"""Seconds of data in one search."""
MAX_SIMULATED_SAMPLES = 400_000_000
"""Over all detectors."""
MAX_TEMPLATES = 1_000_000
MAX_SKY_POINTS = 2_000_000
MAX_SLIDES = 1000
MAX_NOISE_ROWS = 1_000_000
