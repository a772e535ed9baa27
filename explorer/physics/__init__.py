"""Detectors, noise, waveforms and the geometry of a network. Angles are radians."""
