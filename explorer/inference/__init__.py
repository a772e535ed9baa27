"""What a candidate says about its source, with uncertainties.

``localisation`` maps the sky for the best-fitting template. The posterior of all parameters is built in this order:

- ``settings`` and ``priors``: what is assumed;
- ``excerpt``: the data around the candidate, and the exact likelihood;
- ``likelihood``: the same from a few dozen frequencies, for many binaries at once;
- ``extrinsic``, ``directions`` and ``kernels``: the integral over direction, time, orientation, distance and phase;
- ``proposals`` and ``sampler``: adaptive importance sampling of masses and spins;
- ``posterior``: those steps in order;
- ``harmonics``: the same with precession or higher modes;
- ``evidence``: Bayes factors, against noise and against the simpler ``models``;
- ``samples`` and ``estimate``: the table of samples, and the result that holds it;
- ``fit``, ``diagnostics`` and ``omissions``: samples against the data, and what to distrust;
- ``segment``: what another code needs to set up the same likelihood.

``ellipse`` and ``fisher`` give the Gaussian approximations to it: the paper's, and that of a search's best fit.
"""
