"""A 3-D plot on a page. Plotly takes a second to load, so unlike Panel's pane this fetches it on first use."""

from functools import cache
from pathlib import Path
from typing import ClassVar

import panel as pn
import param

from explorer.resources import asset


@cache
def _library() -> str:
    """The address of the copy of Plotly that Panel ships."""
    path = next(Path(pn.__file__).parent.glob("dist/bundled/plotlyplot/plotly-*.min.js"))
    return f"static/extensions/panel/bundled/plotlyplot/{path.name}"


class Scene(pn.reactive.ReactiveHTML):
    """Shows ``figure``, with buttons that save it as a picture or as CSV."""

    figure = param.Dict({})
    _template = """
    <div id="plot" class="scene"></div>
    <div class="scene-buttons">
      <button id="picture" type="button" onclick="${script('picture')}">Picture</button>
      <button id="numbers" type="button" onclick="${script('numbers')}">CSV</button>
    </div>"""
    _scripts: ClassVar = {
        "render": f"state.library = '{_library()}'; self.figure()",
        "figure": asset("scripts", "scene.js").read_text(encoding="utf-8"),
        "after_layout": "if (plot.layout) Plotly.Plots.resize(plot)",
        "picture": (
            "Plotly.downloadImage(plot, {format: 'png', filename: 'scene', width: plot.clientWidth, height: "
            "plot.clientHeight})"
        ),
        "numbers": asset("scripts", "download.js").read_text(encoding="utf-8")
        + asset("scripts", "scene_csv.js").read_text(encoding="utf-8"),
        "remove": "if (plot.layout) Plotly.purge(plot)",
    }
