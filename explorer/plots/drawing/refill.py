"""Changing a drawn figure in place."""

from typing import Any

import numpy as np
from bokeh.core.properties import value

from explorer.plots.drawing.chart import Chart
from explorer.plots.drawing.dressing import frame_columns

_FEW_NUMBERS = 400
"""Columns shorter than this are sent as JSON."""


def structure(drawn: Chart) -> tuple[Any, ...]:
    """What cannot be changed in place. A figure can be refilled from any chart for which this is the same."""
    layers = [(layer.kind, layer.name, layer.colour, layer.legend, layer.style) for layer in drawn.layers]
    scale = drawn.scale and (drawn.scale.palette, drawn.scale.log, drawn.scale.bar)
    return (
        layers,
        scale,
        drawn.log_x,
        drawn.log_y,
        drawn.equal,
        drawn.frame,
        drawn.x_ticks is None,
        drawn.y_ticks is None,
    )


def _differ(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return old is not new and any(not np.array_equal(old[key], new[key], equal_nan=key != "text") for key in new)


def refill(plot: Any, old: Chart, new: Chart) -> None:
    """Turn the Bokeh figure of ``old`` into that of ``new``, sending only what has changed."""
    pairs = [(before.columns, after.columns) for before, after in zip(old.layers, new.layers, strict=True)]
    for renderer, (before, after) in zip(
        plot.renderers, [*pairs, (frame_columns(old), frame_columns(new))], strict=True
    ):
        if _differ(before, after):
            # An array travels as a message of its own, which for a few numbers costs more than JSON.
            renderer.data_source.data = {
                key: v.tolist() if isinstance(v, np.ndarray) and len(v) < _FEW_NUMBERS else v
                for key, v in after.items()
            }
    plot.title.text = new.title
    listed = [(was, now) for was, now in zip(old.layers, new.layers, strict=True) if now.legend]
    for index, (was, now) in enumerate(listed):
        if was.label != now.label:
            plot.below[-1].items[index].label = value(now.label or now.name)
    axes = (plot.below[0], plot.left[0]) if new.frame == "axes" else ()
    for axis, label, ticks in zip(axes, (new.x_label, new.y_label), (new.x_ticks, new.y_ticks), strict=False):
        axis.axis_label = label
        if ticks is not None and ticks != axis.major_label_overrides:
            axis.ticker.ticks, axis.major_label_overrides = list(ticks), ticks
    if new.scale and new.scale != old.scale:
        for bar in plot.right:
            bar.title = new.scale.label
        plot.renderers[0].glyph.color_mapper.update(low=new.scale.limits[0], high=new.scale.limits[1])
