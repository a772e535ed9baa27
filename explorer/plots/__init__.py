"""Pure functions from results to plots, usable in a notebook."""
