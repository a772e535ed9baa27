"""How the work is run, with no physics in it: threads or a cluster, progress, and Fourier transforms."""
