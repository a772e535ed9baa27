"""The physics of the paper, as functions on plain arrays. It knows nothing of files, scenarios or searches.

Sections and equations are those of Pai, Dhurandhar and Bose, gr-qc/0009078. M is the number of detectors. Angles are
in radians, times in seconds and frequencies in Hz. docs/conventions.md lists where we depart from what is printed.
"""
