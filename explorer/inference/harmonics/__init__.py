"""The posterior with precession or higher modes, where the binary's inclination is sampled with its masses and spins.

- ``likelihood``: the correlations of each harmonic and polarisation;
- ``extrinsic``: their average over direction, time, handedness, polarisation, phase and distance;
- ``annealing``: the way from the aligned posterior to this one.
"""
