"""How a source is shared among the detectors, as bars."""

from collections.abc import Sequence

import numpy as np

from explorer.arrays import Real
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart
from explorer.plots.drawing.theme import detector_colours


def share_bars(title: str, label: str, names: Sequence[str], each: Real, whole: float, top: float) -> Chart:
    """A bar for each detector and one for the network, with their values over them, on an axis up to ``top``."""
    colours = detector_colours(names) | {"Network": "soft"}
    values, at = np.append(each, whole), np.arange(len(colours))
    layers = [
        chart.bars(name, x - 0.35, x + 0.35, value, colour, legend=False)
        for (name, colour), x, value in zip(colours.items(), at, values, strict=True)
    ]
    words = [f"{value:.{2 if top < 6 else 1}f}" for value in values]
    layers.append(chart.text("values", at, values + 0.01 * top, words, text_baseline="bottom"))
    return Chart(title, "", label, layers, (-0.6, at[-1] + 0.6), (0, 1.15 * top), x_ticks=dict(enumerate(colours)))
