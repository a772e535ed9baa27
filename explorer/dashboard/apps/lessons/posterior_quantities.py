"""What a lesson's question can ask about a posterior."""

import numpy as np

from explorer.dashboard.pages.estimate import hubble_of, posteriors
from explorer.dashboard.state.store import Store
from explorer.inference import ellipse
from explorer.inference.hubble import HOST_SPEED

_WIDTH_90 = 3.29
"""Standard deviations across a Gaussian's 90 % interval."""


def percent_width(store: Store, name: str) -> float:
    """Of a parameter's 90 % interval, over its median."""
    median, low, high = posteriors(store, live=False).shown.parameters[name]
    return 100 * (high - low) / median


def wider_than_metric(store: Store) -> float:
    """The width of the chirp mass's 90 % interval, over that which the paper's metric predicts."""
    estimate = posteriors(store, live=False).shown
    index = ellipse.NAMES.index("chirp_mass")
    _, low, high = estimate.parameters["chirp_mass"]
    return float((high - low) / (_WIDTH_90 * np.sqrt(estimate.metric_ellipse.covariance[index, index])))


def hubble_from_median(store: Store) -> float:
    """The speed of GW170817's host over the median distance."""
    return HOST_SPEED / posteriors(store, live=False).shown.parameters["luminosity_distance"].median


def sirens_for_two_percent(store: Store) -> float:
    """How many events like this one would give the Hubble constant to 2 %."""
    found = hubble_of(store)
    return ((found.high - found.low) / 2 / found.peak / 0.02) ** 2
