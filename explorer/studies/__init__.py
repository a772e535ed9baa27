"""Whole jobs on a scenario: simulation, analysis, injection checks, campaigns and the tables of the paper."""
