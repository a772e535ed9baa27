"""What a class has answered. Each function takes the first vote, and the second if there has been one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Layer

_VOTES = (("First vote", "accent"), ("Second vote", "second"))
_TAP_MARKS = (("ink", "circle"), ("#c02ca8", "inverted_triangle"))
"""Unlike those of the first three detectors, which share their maps."""
_BINS = 15
_FAR_OUT = 3.0
"""Widths of the middle 80 % of the answers, beyond which one is left off the axis."""


def _bars(left: np.ndarray, width: float, counts: Sequence[np.ndarray]) -> list[Layer]:
    """Each vote's bar beside the other's, with its count over it."""
    layers = []
    share = 0.86 * width / len(counts)
    for n, ((name, colour), heights) in enumerate(zip(_VOTES, counts, strict=False)):
        start = left + 0.07 * width + n * share
        words = [f"{height:.0f}" if height else "" for height in heights]
        layers.append(chart.bars(name, start, start + 0.94 * share, heights, colour, legend=len(counts) > 1))
        layers.append(
            chart.text(f"{name}: counts", start + 0.47 * share, heights, words, optional=True, text_baseline="bottom")
        )
    return layers


def _counted(title: str, x_label: str, layers: list[Layer], most: float, span: tuple[float, float]) -> Chart:
    top = 1.2 * max(most, 3)
    stride = next(step for step in (1, 2, 5, 10, 20, 50, 100, int(top)) if top / step <= 8)
    ticks: dict[float, str] = {count: str(count) for count in range(0, int(top) + 1, stride)}
    return Chart(title, x_label, "Students", layers, span, (0, top), y_ticks=ticks)


def choice_tally(title: str, labels: Sequence[str], votes: Sequence[Sequence[int]]) -> Chart:
    """``votes`` holds the index of each student's choice."""
    counts = [np.bincount(np.array(vote, int), minlength=len(labels)) for vote in votes]
    layers = _bars(np.arange(len(labels)) - 0.5, 1.0, counts)
    drawn = _counted(title, "", layers, float(np.max(counts)), (-0.5, len(labels) - 0.5))
    return replace(drawn, x_ticks=dict(enumerate(labels)))


def number_tally(title: str, unit: str, votes: Sequence[Sequence[float]], truth: float | None) -> Chart:
    """A histogram. Answers far from the rest are counted in the axis's label, so that they do not squeeze it."""
    values = np.clip(np.concatenate([[], *votes]), -1e100, 1e100)
    low, high = np.quantile(values, [0.1, 0.9], method="nearest") if len(values) else (0.0, 1.0)
    reach = _FAR_OUT * ((high - low) or abs(high) or 1.0)
    near = [*values[(values >= low - reach) & (values <= high + reach)], *([] if truth is None else [truth])] or [0, 1]
    least = (np.ptp(near) or abs(near[0]) or 1.0) / _BINS
    power = 10 ** np.floor(np.log10(least))
    width = power * next(step for step in (1, 2, 5, 10) if step * power >= least)
    centres = width * np.arange(np.floor(min(near) / width) - 1, np.ceil(max(near) / width) + 2)
    edges = np.append(centres, centres[-1] + width) - width / 2
    counts = [np.histogram(vote, edges)[0] for vote in votes]
    layers = _bars(edges[:-1], width, counts)
    most = float(np.max(counts))
    if truth is not None:
        layers.append(chart.line("The answer", [truth, truth], [0, 1.2 * max(most, 3)], line_dash="dashed"))
    beyond = len(values) - int(np.sum(counts))
    label = f"Answer{f' ({unit})' * bool(unit)}{f'; {beyond} more beyond this axis' * bool(beyond)}"
    return _counted(title, label, layers, most, (edges[0], edges[-1]))


def tap_tally(title: str, drawn: Chart, votes: Sequence[Sequence[tuple[float, float]]]) -> Chart:
    """The taps, on the chart that was tapped."""
    marks = [
        chart.points(name, *chart.xy(vote), colour, size=13, marker=marker, line_color="#ffffff", line_width=1.5)
        for (name, _), (colour, marker), vote in zip(_VOTES, _TAP_MARKS, votes, strict=False)
    ]
    ranges = {"x_range": drawn.limits("x"), "y_range": drawn.limits("y")}
    return replace(drawn, title=title, layers=[*drawn.layers, *marks], summary="", **ranges)  # type: ignore[arg-type]
