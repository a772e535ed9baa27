"""From a chart to HoloViews, and the touches on its Bokeh figure that HoloViews has no option for."""

import re
from functools import cache, partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh import models, palettes
from bokeh.core.properties import value

from explorer.plots.drawing.chart import Chart, Layer
from explorer.plots.drawing.theme import THEMES
from explorer.resources import asset

FRAME = "frame"
"""The name of an unseen layer whose two points span the axes. Bokeh follows it until the viewer zooms."""
_FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"


@cache
def _script(*names: str) -> str:
    return "".join(asset("scripts", f"{name}.js").read_text(encoding="utf-8") for name in names)


def palette(name: str, theme: str) -> list[str]:
    """``fade`` rises from the background, for probabilities; ``ratio`` diverges."""
    colours = THEMES[theme]
    if name == "fade":
        stops = (
            [colours["paper"], "#fdbb84", "#d7301f", "#7f0000"]
            if theme == "light"
            else [colours["paper"], "#a8431c", "#ffa552", "#fff3c4"]
        )
        return list(palettes.interp_palette(stops, 128))
    return list(
        {
            "viridis": palettes.Viridis256,
            "reversed": palettes.Viridis256[::-1],
            "ratio": palettes.interp_palette(palettes.PuOr11, 128),
        }[name]
    )


def frame_columns(chart: Chart) -> dict[str, Any]:
    return {axis: np.array(chart.limits(axis), float) for axis in "xy"}


def _element(layer: Layer, chart: Chart, theme: str, size: int) -> Any:
    data, colour = layer.columns, THEMES[theme].get(layer.colour, layer.colour)
    style = {key: THEMES[theme].get(each, each) if key.endswith("color") else each for key, each in layer.style.items()}
    label = layer.name if layer.legend else ""
    options: dict[str, Any] = {"color": colour, "show_legend": layer.legend}
    if layer.kind == "image":
        assert chart.scale is not None
        values = data["image"][0][::-1]
        bounds = (data["x"][0], data["y"][0], data["x"][0] + data["dw"][0], data["y"][0] + data["dh"][0])
        element = hv.Image(values if np.isfinite(values).any() else np.zeros((2, 2)), bounds=bounds)
        options = {
            "cmap": palette(chart.scale.palette, theme),
            "clim": chart.scale.limits,
            "logz": chart.scale.log,
            "colorbar": chart.scale.bar,
        }
    elif layer.kind == "text":
        element = hv.Labels(data, ["x", "y"], "text")
        options = {"text_color": colour, "text_font_size": f"{size - 1}px", "text_font": _FONT, "show_legend": False}
    elif layer.kind == "bars":
        element = hv.Rectangles(data, ["left", "bottom", "right", "top"], label=label)
    else:
        element = {"line": hv.Curve, "points": hv.Scatter, "area": hv.Area}[layer.kind](data, "x", "y", label=label)
    return element.opts(backend="bokeh", **options | style)


def _dress(figure: Any, chart: Chart, theme: str, size: int) -> None:
    colours = THEMES[theme]
    font = {"text_color": colours["ink"], "text_font": _FONT, "text_font_style": "normal"}

    def lettering(prefix: str, points: int) -> dict[str, str]:
        return {f"{prefix}{key}": value for key, value in (font | {"text_font_size": f"{points}px"}).items()}

    figure.update(background_fill_color=colours["paper"], border_fill_color=colours["paper"], outline_line_color=None)
    figure.update(min_border=6, min_border_right=14, output_backend="canvas")
    figure.title.update(text=chart.title, **lettering("", size + 1) | {"text_font_style": "bold"})
    for axis, label, ticks in (
        (figure.xaxis[0], chart.x_label, chart.x_ticks),
        (figure.yaxis[0], chart.y_label, chart.y_ticks),
    ):
        axis.update(visible=chart.frame == "axes", axis_label=label, axis_label_standoff=3, minor_tick_line_color=None)
        axis.update(axis_line_color=colours["faint"], major_tick_line_color=colours["faint"], major_tick_in=0)
        axis.update(**lettering("axis_label_", size), **lettering("major_label_", size - 1))
        if ticks is not None:
            axis.update(ticker=models.FixedTicker(ticks=list(ticks)), major_label_overrides=ticks)
    for grid in figure.grid:
        grid.update(
            visible=chart.frame == "axes", grid_line_color=colours["grid"], ticker=figure.axis[grid.dimension].ticker
        )
    for bar in figure.select(models.ColorBar):
        assert chart.scale is not None
        bar.update(title=chart.scale.label, width=12, padding=4, background_fill_alpha=0, bar_line_color=None)
        bar.update(**lettering("title_", size), **lettering("major_label_", size - 1))
    for legend in list(figure.legend):
        legend.update(orientation="horizontal", location="left", click_policy="hide", margin=0, padding=2, spacing=10)
        legend.update(background_fill_alpha=0, border_line_alpha=0, glyph_width=18, **lettering("label_", size - 1))
        legend.update(
            label_height=14, glyph_height=16, inactive_fill_color=colours["paper"], ncols=min(len(legend.items), 6) or 1
        )
        figure.center.remove(legend)
        figure.add_layout(legend, "below")


def _tools(figure: Any, chart: Chart, drawn: list[Any]) -> None:
    name = re.sub(r"\W+", "-", chart.title.lower()).strip("-") or "plot"
    arguments = {"layers": drawn, "name": name, "frame": chart.frame, "axes": [chart.x_label, chart.y_label]}
    numbers = models.CustomAction(icon=".bk-tool-icon-list", description="Save the numbers as CSV")
    numbers.callback = models.CustomJS(args=arguments, code=_script("mollweide", "download", "csv"))
    # Dragging pans and the wheel zooms; their buttons are hidden to leave room for the title.
    wheel, pan = models.WheelZoomTool(zoom_on_axis=False, visible=False), models.PanTool(visible=False)
    tools = [pan, wheel, models.ResetTool(), models.SaveTool(filename=name, description="Save as a picture"), numbers]
    if chart.scale:
        place = models.CustomJSHover(args={"frame": chart.frame}, code=_script("mollweide", "hover"))
        tips = [("value", "@image{%.3g}"), ("at", "$x{place}")]
        images = [renderer for renderer in drawn if isinstance(renderer.glyph, models.Image)]
        tools.append(
            models.HoverTool(
                tooltips=tips, formatters={"@image": "printf", "$x": place}, renderers=images, visible=False
            )
        )
    figure.toolbar.update(tools=tools, logo=None, active_drag=pan, active_scroll=wheel)
    figure.toolbar_location = "above"


def _lift_legend(legend: Any) -> None:
    """Paint a legend with the layers on top. Bokeh blanks it when any of its layers changes, until it is painted."""
    legend.level = "overlay"
    repaint = models.CustomJS(args={"legend": legend}, code="cb_context.index.find_one(legend)?.request_paint()")
    for renderer in (each for item in legend.items for each in item.renderers):
        if renderer.level != "overlay":
            renderer.data_source.js_on_change("data", repaint)


def _finish(chart: Chart, theme: str, size: int, plot: Any, _: Any) -> None:
    figure = plot.state
    *drawn, frame = (subplot.handles["glyph_renderer"] for subplot in plot.subplots.values())
    for renderer, layer in zip(drawn, chart.layers, strict=True):
        renderer.update(
            name=layer.name, selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None
        )
        renderer.level = "overlay" if layer.on_top else renderer.level
        renderer.data_source.data = layer.columns
        if layer.kind == "image":
            renderer.glyph.color_mapper.nan_color = (0, 0, 0, 0)
        if layer.kind == "text":
            renderer.glyph.text_font = value(_FONT)
    frame.name = FRAME
    figure.x_range, figure.y_range = (models.DataRange1d(renderers=[frame], range_padding=0) for _ in "xy")
    figure.match_aspect = chart.equal
    _dress(figure, chart, theme, size)
    _tools(figure, chart, drawn)
    if any(layer.on_top for layer in chart.layers):
        for legend in figure.legend:
            _lift_legend(legend)


def overlay(chart: Chart, theme: str = "light", size: int = 13) -> Any:
    """One element for each layer, in order, then the frame."""
    elements = [_element(layer, chart, theme, size) for layer in chart.layers]
    elements.append(
        hv.Scatter(frame_columns(chart), "x", "y").opts(backend="bokeh", size=0, alpha=0, show_legend=False)
    )
    return hv.Overlay(elements).opts(
        backend="bokeh",
        title=chart.title.replace("{", "{{").replace("}", "}}"),
        logx=chart.log_x,
        logy=chart.log_y,
        responsive=True,
        height=380,
        shared_axes=False,
        legend_limit=100,
        hooks=[partial(_finish, chart, theme, size)],
    )


def bokeh_figure(chart: Chart, theme: str = "light", size: int = 13) -> Any:
    """The figure that HoloViews draws for a chart. Its renderers are the chart's layers in order, then the frame."""
    return hv.Store.renderers["bokeh"].get_plot(overlay(chart, theme, size), doc=None).state
