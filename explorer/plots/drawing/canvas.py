"""From a chart to the element ``<chirp-chart>``, which draws it on pages and in reports.

The element is given packets. One is the length of a JSON header, the header, and then arrays, each padded to eight
bytes. The header's chart names its arrays by keys that follow from their contents, so none need be sent twice.
"""

import json
from base64 import b64encode
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from explorer.arrays import Array
from explorer.plots.drawing.chart import Chart, Layer
from explorer.plots.drawing.describing import sentence
from explorer.plots.drawing.theme import THEMES, coloured, palette
from explorer.resources import asset

_SCRIPTS = (
    "download", "mollweide", "rows", "chart/packets", "chart/axes", "chart/lettering", "chart/ticks", "chart/layout",
    "chart/pens", "chart/marks", "chart/painting", "chart/reading", "chart/gestures", "chart/element",
    "listing", "words", "slider", "buttons",
)  # fmt: skip
_MOST_REPEATED_BYTES = 20_000
"""Of arrays that one picture sends again unchanged. Beyond this they are worth setting aside."""
Arrays = dict[str, Array]


@cache
def chart_script() -> str:
    """Defines the element, and the pages' other elements. It is one block, so that its names stay its own."""
    style = json.dumps(asset("style", "chart.css").read_text(encoding="utf-8"))
    scripts = "".join(asset("scripts", f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    return f"\n{{\nconst CHART_STYLE = {style}\n{scripts}}}\n"


def _keep(values: Array, arrays: Arrays) -> str:
    """Add an array under its key, and return that."""
    key = f"{values.dtype.char}{hash(values.tobytes()):x}"
    arrays[key] = values
    return key


@cache
def _palette_bytes(name: str, theme: str) -> Array:
    """Red, green, blue and opacity of each colour in turn."""
    return np.frombuffer(bytes.fromhex("".join(f"{colour[1:7]}ff" for colour in palette(name, theme))), np.uint8)


def _layer(layer: Layer, theme: str, arrays: Arrays) -> dict[str, Any]:
    colour, style = coloured(layer, theme)
    numbers = {
        name: np.asarray(values, float) for name, values in layer.columns.items() if name not in ("text", "image")
    }
    if layer.kind == "image":
        numbers["image"] = layer.columns["image"][0]
    return {
        "kind": layer.kind,
        "name": layer.name,
        "label": layer.label or layer.name,
        "legend": layer.legend,
        "optional": layer.optional,
        "colour": colour,
        "style": style,
        "keys": {name: _keep(values, arrays) for name, values in numbers.items()},
        "text": layer.columns.get("text"),
        "shape": numbers["image"].shape if layer.kind == "image" else None,
    }


def _span(limits: tuple[float, float], log: bool) -> list[float]:
    """An axis needs two finite ends that differ, even where there is nothing to draw."""
    low, high = map(float, limits)
    if np.isfinite(high - low) and low != high and not (log and min(low, high) <= 0):
        return [low, high]
    return [1.0, 10.0] if log else [0.0, 1.0]


def _axis(label: str, limits: tuple[float, float], log: bool, ticks: Mapping[float, str] | None) -> dict[str, Any]:
    listed = None if ticks is None else [[float(at), text] for at, text in ticks.items() if np.isfinite(at)]
    return {"label": label, "range": _span(limits, log), "log": log, "ticks": listed}


def described(chart: Chart, theme: str, size: int) -> tuple[dict[str, Any], Arrays]:
    """A chart as JSON's types, and the arrays that it names. ``size`` is that of its text, in pixels."""
    arrays: Arrays = {}
    scale = chart.scale and {
        "label": chart.scale.label,
        "limits": _span(chart.scale.limits, chart.scale.log),
        "log": chart.scale.log,
        "bar": chart.scale.bar,
        "palette": _keep(_palette_bytes(chart.scale.palette, theme), arrays),
    }
    description = {
        "title": chart.title,
        "summary": sentence(chart),
        "x": _axis(chart.x_label, chart.limits("x"), chart.log_x, chart.x_ticks),
        "y": _axis(chart.y_label, chart.limits("y"), chart.log_y, chart.y_ticks),
        "equal": chart.equal,
        "frame": chart.frame,
        "scale": scale,
        "layers": [_layer(layer, theme, arrays) for layer in chart.layers],
        "colours": THEMES[theme],
        "size": size,
    }
    return description, arrays


def packet(description: dict[str, Any] | None, arrays: Arrays) -> bytes:
    """What ``packets.js`` reads."""
    body = bytearray()
    places = {}
    for key, values in arrays.items():
        places[key] = (values.dtype.name, len(body), values.size)
        body += values.tobytes() + bytes(-values.nbytes % 8)
    header = json.dumps({"chart": description, "arrays": places}, default=lambda value: value.tolist()).encode()
    header += b" " * (-(4 + len(header)) % 8)
    return len(header).to_bytes(4, "little") + header + body


class Packer:
    """Packs the successive pictures of one figure as two packets, which together are always the whole of it.

    ``still`` holds arrays that have stopped changing, such as a map's coasts, and seldom changes itself.
    """

    def __init__(self) -> None:
        self.still = b""
        self.moving = b""
        self._still_keys: set[str] = set()
        self._last_keys: set[str] = set()

    def pack(self, description: dict[str, Any], arrays: Arrays) -> None:
        unchanged = {key: values for key, values in arrays.items() if key in self._last_keys or not self.still}
        repeated = sum(values.nbytes for key, values in unchanged.items() if key not in self._still_keys)
        if repeated > _MOST_REPEATED_BYTES or not self.still:
            self.still = packet(None, unchanged)
            self._still_keys = set(unchanged)
        self.moving = packet(
            description, {key: values for key, values in arrays.items() if key not in self._still_keys}
        )
        self._last_keys = set(arrays)


def chart_html(chart: Chart, size: int = 13) -> str:
    """An element that holds its own packet, for a document that has ``chart_script``."""
    return f'<chirp-chart data-packet="{b64encode(packet(*described(chart, "light", size))).decode()}"></chirp-chart>'
