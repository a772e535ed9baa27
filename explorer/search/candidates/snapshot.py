"""The few milliseconds of correlations around a candidate that are kept with a result."""

import numpy as np

from explorer.search.candidates.correlations import Correlator
from explorer.search.candidates.refine import Fit
from explorer.search.filtering.residual import Residual
from explorer.search.results import Snapshot

SNAPSHOT_MARGIN = 0.012
"""Seconds kept beyond the longest delay."""


def take_snapshot(residual: Residual, fit: Fit) -> Snapshot:
    """The few milliseconds of each detector's correlation from which maps of a fit are made."""
    network = fit.stretch.network
    moment = float(fit.arrivals[0])
    correlator = Correlator(residual, fit.stretch.rows, fit.model, fit.binary, moment, fit.arrivals)
    series = correlator.correlations(fit.binary)
    reach = network.light_travel_times.max() + SNAPSHOT_MARGIN
    kept = np.flatnonzero((series.times > fit.arrivals.min() - reach) & (series.times < fit.arrivals.max() + reach))
    start = series.times[kept[0]]
    return Snapshot(
        detectors=network.names,
        start=residual.data.epoch + start,
        rate=series.rate,
        values=np.ascontiguousarray(series.values[:, kept]),
        sigma=series.sigma,
        arrivals=fit.arrivals - start,
        direction=fit.direction,
    )
