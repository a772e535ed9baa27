"""The compiled loops of the posterior. Times are in samples of the correlations.

``dominant`` and ``harmonic`` average a likelihood over the extrinsic parameters. ``series`` and ``drawing`` serve both,
and ``scoring`` the second.
"""
