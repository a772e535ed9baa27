"""The window of delays, with the points at which a search tries it."""

from functools import lru_cache

import numpy as np

from explorer.arrays import Real
from explorer.physics.delays import baselines, window_outline
from explorer.physics.network import Network
from explorer.physics.statistics import PAPER_SAMPLE_RATE
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Layer
from explorer.plots.projection import Projection
from explorer.plots.sky import source_marks

_STEP = 1e3 / PAPER_SAMPLE_RATE
MOST_POINTS = 12_000


def _source(x: float, y: float) -> Layer:
    return chart.points("Source", x, y, "#ff3d6e", size=19, marker="star", line_color="ink")


def _segment(network: Network, direction: Real, bank: Real) -> Chart:
    names = network.names
    row = 1e3 * baselines(network)[0] if len(network) > 1 else np.zeros(3)
    reach = float(np.linalg.norm(row))
    samples = _STEP * np.arange(-(reach // _STEP), reach // _STEP + 1)
    layers = [
        chart.line("Window", [-reach, reach], 2.0, "ink", False, line_width=6, line_cap="round"),
        chart.line("Samples", *chart.segments(samples, 0.8, samples, 1.2), "soft", False, line_width=1),
        chart.line("Bank", *chart.segments(bank @ row, -0.2, bank @ row, 0.2), "accent", False, line_width=1),
        _source(float(row @ direction), 2.0),
    ]
    label = f"{names[1]} after {names[0]} (ms)" if len(names) > 1 else "Delay (ms)"
    span = (-1.08 * reach - 0.5, 1.08 * reach + 0.5)
    return Chart(
        "The window of delays", label, "", layers, span, (-0.7, 2.7), y_ticks={0: "Bank", 1: "Samples", 2: "Window"}
    )


@lru_cache(maxsize=8)
def _lattice(network: Network) -> tuple[Real, Real]:
    """Lines at each whole sample of either delay, cut to the ellipse."""
    rows = 1e3 * baselines(network)[:2]
    gram, pieces = rows @ rows.T + 1e-12 * np.eye(2), []
    for k in (0, 1):
        own = _STEP * np.arange(-(np.sqrt(gram[k, k]) // _STEP), np.sqrt(gram[k, k]) // _STEP + 1)
        middle = own * gram[0, 1] / gram[k, k]
        half = np.sqrt(np.maximum(np.linalg.det(gram) / gram[k, k] * (1 - own**2 / gram[k, k]), 0))
        pieces.append(np.column_stack(chart.segments(own, middle - half, own, middle + half))[:, :: 1 - 2 * k])
    return chart.joined(pieces)


def window(network: Network, direction: Real, bank: Real) -> Chart:
    """The first one or two delays of a network. ``bank`` holds the directions of the search's sky grid."""
    bank = bank[:: -(-len(bank) // MOST_POINTS) or 1]
    if len(network) < 3:
        return _segment(network, direction, bank)
    rows, (first, second, third) = 1e3 * baselines(network)[:2], network.names[:3]
    layers = [
        chart.line("Sampling lattice", *_lattice(network), "faint", line_width=1, line_alpha=0.7),
        chart.points("Bank", *chart.xy(bank @ rows.T), "accent", size=2, marker="square", line_color=None),
        chart.line("Window", *(1e3 * window_outline(network)).T),
        *chart.on_top(_source(*(rows @ direction))),
    ]
    x_reach, y_reach = (1.06 * np.linalg.norm(rows, axis=1) + 0.3).tolist()
    labels = (f"{second} after {first} (ms)", f"{third} after {first} (ms)")
    return Chart("The window of delays", *labels, layers, (-x_reach, x_reach), (-y_reach, y_reach))


def directions_map(network: Network, direction: Real, projection: Projection) -> Chart:
    """The directions that share the source's delays."""
    return projection.chart("Directions with these delays", [], source_marks(network, direction, projection))
