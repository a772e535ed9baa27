"""Correlating the data with every template, and keeping the loudest grid point of each moment as a trigger."""
