"""A chart as a question: with something taken out, so that a student can tap where it will be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from explorer.arrays import ArrayLike, Real
from explorer.errors import InputError
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Layer
from explorer.plots.drawing.describing import number
from explorer.plots.projection import Projection

OWN_TAP = "Your prediction"
_NEAR_EXTREME = 0.01
"""The part of a layer's range of values that counts as its highest or lowest."""
_LINE_POINTS = 2000
_RESOLUTION = 0.004
"""Of the places that are kept, as a part of the plot's width."""
_BLANK_MAP = "#55606f"
"""Under coasts and names that were drawn in white for a picture."""


@dataclass(frozen=True, eq=False)
class Target:
    """A tap is right ``within`` a distance of any of the ``places``. Both are in parts of the plot's width."""

    chart: Chart
    places: Real
    within: float

    def is_hit(self, x: float, y: float) -> bool:
        return bool(np.linalg.norm(self.places - _on_frame(self.chart, x, y), axis=1).min() <= self.within)


def _on_frame(drawn: Chart, x: ArrayLike, y: ArrayLike) -> Real:
    """Places from 0 to 1 along each axis; or in units of the width for both, if they have the same scale."""
    parts = []
    for axis, values, log in (("x", x, drawn.log_x), ("y", y, drawn.log_y)):
        with np.errstate(all="ignore"):
            low, high = np.log(drawn.limits(axis)) if log else drawn.limits(axis)
            span = np.ptp(drawn.limits("x")) if drawn.equal else high - low
            parts.append(((np.log(values) if log else np.asarray(values)) - low) / span)
    return np.stack(parts, axis=-1)


def _layers_named(drawn: Chart, name: str) -> list[Layer]:
    if not (found := [layer for layer in drawn.layers if name in (layer.name, layer.label)]):
        known = ", ".join(layer.name for layer in drawn.layers)
        raise InputError(f"The lesson names a layer {name!r:.40}, and this figure has only: {known}.")
    return found


def _marks(layer: Layer) -> tuple[Real, Real, Real]:
    """x, y and the value of each of a layer's marks."""
    columns = layer.columns
    if layer.kind == "image":
        image = columns["image"][0]
        up, across = ((np.arange(count) + 0.5) / count for count in image.shape)
        x, y = np.meshgrid(columns["x"][0] + columns["dw"][0] * across, columns["y"][0] + columns["dh"][0] * up)
        return x.ravel(), y.ravel(), image.ravel()
    if layer.kind == "bars":
        return (columns["left"] + columns["right"]) / 2, columns["top"], columns["top"]
    x, y = columns["x"], columns["y"]
    if layer.kind in ("line", "area") and len(x) > 1:  # between its corners too
        along = np.linspace(0, len(x) - 1, (len(x) - 1) * (_LINE_POINTS // len(x) + 1) + 1)
        x, y = (np.interp(along, np.arange(len(values)), values) for values in (x, y))
    return x, y, y


def target_of(drawn: Chart, name: str, at: str, within: float) -> Target:
    """The marks of a layer: ``anywhere``, or where it is ``highest`` or ``lowest``."""
    x, y, values = np.hstack([_marks(layer) for layer in _layers_named(drawn, name)])
    places = _on_frame(drawn, x, y)
    kept = np.isfinite(values + places.sum(axis=1))
    if not kept.any():
        raise InputError(f"The lesson asks for a tap on {name}, which has no marks with these settings.")
    if at != "anywhere":
        values = values if at == "highest" else -values
        kept &= values >= values[kept].max() - _NEAR_EXTREME * np.ptp(values[kept])
    return Target(drawn, np.unique(np.rint(places[kept] / _RESOLUTION), axis=0) * _RESOLUTION, within)


def without(drawn: Chart, names: Sequence[str]) -> Chart:
    """On the same axes, and with no title or description that would tell what is missing."""
    gone = [layer for name in names for layer in _layers_named(drawn, name)]
    layers = [layer for layer in drawn.layers if layer not in gone]
    loses_image = any(layer.kind == "image" for layer in gone)
    is_map = drawn.frame in ("earth", "sky")
    if loses_image and is_map:
        turn = np.linspace(0, 2 * np.pi, 181)
        layers.insert(0, chart.area("map", 2 * np.cos(turn), np.sin(turn), _BLANK_MAP, False, fill_alpha=1))
    return replace(
        drawn,
        title=f"Tap the {'map' if is_map else 'plot'} to predict",
        layers=layers,
        x_range=drawn.limits("x"),
        y_range=drawn.limits("y"),
        scale=None if loses_image else drawn.scale,
        summary="",
    )


def with_own_tap(drawn: Chart, x: float, y: float) -> Chart:
    ring = chart.points(OWN_TAP, x, y, "#f59b1b", size=20, fill_alpha=0.25, line_color="second", line_width=3)
    return replace(drawn, layers=[*drawn.layers, ring], x_range=drawn.limits("x"), y_range=drawn.limits("y"))


def is_on(drawn: Chart, x: float, y: float) -> bool:
    """Whether a tap is on the chart, and not in the corners around a map."""
    return x**2 / 4 + y**2 <= 1 if drawn.frame in ("earth", "sky") else bool(np.isfinite(x + y))


def place_words(drawn: Chart, x: float, y: float) -> str:
    projection = Projection(0.0 if drawn.frame == "sky" else None)
    direction = projection.direction_at(x, y) if drawn.frame in ("earth", "sky") else None
    return f"({number(x)}, {number(y)})" if direction is None else projection.words(direction)
