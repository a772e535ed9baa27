"""From a chart to a Bokeh figure, for pages and reports."""

from typing import Any

from bokeh import models
from bokeh.core.properties import value

from explorer.plots.drawing.chart import Chart, Layer, Scale
from explorer.plots.drawing.dressing import FONT, FRAME, coloured, dress, frame_columns, palette

_FILLED = {"points": models.Scatter, "area": models.Patch, "bars": models.Quad}


def _colour_mapper(scale: Scale, theme: str) -> Any:
    mapper = models.LogColorMapper if scale.log else models.LinearColorMapper
    low, high = scale.limits
    return mapper(palette=palette(scale.palette, theme), low=low, high=high, nan_color=(0, 0, 0, 0))


def _glyph(layer: Layer, chart: Chart, theme: str, size: int) -> Any:
    colour, style = coloured(layer, theme)
    columns = {name: name for name in layer.columns}
    if layer.kind == "image":
        assert chart.scale is not None
        return models.Image(**columns, color_mapper=_colour_mapper(chart.scale, theme))
    if layer.kind == "text":
        font = {"text_color": colour, "text_font_size": f"{size - 1}px", "text_font": value(FONT)}
        return models.Text(**columns, **font | {"text_align": "center", "text_baseline": "middle"} | style)
    if layer.kind == "line":
        return models.Line(**columns, **{"line_color": colour} | style)
    return _FILLED[layer.kind](**columns, **{"fill_color": colour, "line_color": colour} | style)


def _renderer(name: str, columns: dict[str, Any], glyph: Any, on_top: bool = False) -> Any:
    return models.GlyphRenderer(
        name=name,
        data_source=models.ColumnDataSource(data=columns),
        glyph=glyph,
        level="overlay" if on_top else "glyph",
        # Nothing is ever selected, and the browser would build a second and third glyph for it.
        selection_glyph=None,
        nonselection_glyph=None,
        muted_glyph=None,
    )


def bokeh_figure(chart: Chart, theme: str = "light", size: int = 13) -> Any:
    """The figure of a chart. Its renderers are the chart's layers in order, then the frame."""
    drawn = [
        _renderer(layer.name, layer.columns, _glyph(layer, chart, theme, size), layer.on_top) for layer in chart.layers
    ]
    frame = _renderer(FRAME, frame_columns(chart), models.Line(x="x", y="y", line_color=None))
    x_scale, y_scale = (models.LogScale() if log else models.LinearScale() for log in (chart.log_x, chart.log_y))
    figure = models.Plot(
        renderers=[*drawn, frame], x_scale=x_scale, y_scale=y_scale, sizing_mode="stretch_width", height=380
    )
    if chart.frame == "axes":
        x_axis, y_axis = (models.LogAxis() if log else models.LinearAxis() for log in (chart.log_x, chart.log_y))
        grids = [models.Grid(dimension=0), models.Grid(dimension=1)]
        figure.update(below=[x_axis], left=[y_axis], center=grids)
    if chart.scale and chart.scale.bar:
        figure.right = [models.ColorBar(color_mapper=drawn[0].glyph.color_mapper)]
    items = [
        models.LegendItem(label=value(layer.label or layer.name), renderers=[renderer])
        for layer, renderer in zip(chart.layers, drawn, strict=True)
        if layer.legend
    ]
    if items:
        figure.below = [*figure.below, models.Legend(items=items)]
    dress(figure, chart, theme, size)
    return figure
