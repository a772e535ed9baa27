"""The opening scene on a page. The browser animates it, and tells the server only where a drag has ended."""

import json
from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn
import param

from explorer.dashboard.widgets.plain import Plain
from explorer.plots.opening import packed_coastline
from explorer.resources import asset

_SCRIPTS = ("physics", "timeline", "canvas", "binary", "earth", "globe", "traces", "handles", "tones", "words", "scene")
"""In assets/scripts/opening. They are joined in this order."""


def scene_script() -> str:
    """The body of a function of the ``holder``, the component's ``data`` and its ``state``."""
    given = {"MARKUP": asset("opening.html").read_text(encoding="utf-8"), "COASTLINE": packed_coastline()}
    lines = [f"const {name} = {json.dumps(value)}" for name, value in given.items()]
    lines += [asset("scripts", "opening", f"{name}.js").read_text(encoding="utf-8") for name in (*_SCRIPTS, "start")]
    return "\n".join(lines)


class OpeningScene(Plain, pn.reactive.ReactiveHTML):
    """Plays ``ingredients``. ``moved`` takes the handles that the visitor has moved, with their places in degrees."""

    ingredients = param.Dict({})
    trial = param.List([0.0, 0.0], doc="Degrees by which the trial direction is off, in RA and Dec.")
    revision = param.Integer(0, doc="Of the store, when the ingredients were last found to be current.")
    moves = param.Dict({}, doc="From the browser: the handles that were moved, and a count of such messages.")
    answered = param.Dict({}, doc="Which count the ingredients reflect. Until it is the latest, the browser leads.")
    _template = '<div id="holder" class="opening"></div>'
    _scripts: ClassVar = {
        "render": scene_script(),
        "answered": "state.show()",
        "remove": "state.scene?.close()",
    }

    def __init__(self, moved: Callable[[dict[str, Any]], None], **values: Any) -> None:
        super().__init__(**values)
        self._moved = moved
        self._count = 0

    @param.depends("moves", watch=True)
    def _move(self) -> None:
        self._count = self.moves["count"]
        self._moved(self.moves["places"])

    @param.depends("revision", watch=True)
    def _answer(self) -> None:
        self.answered = {"count": self._count, "revision": self.revision}


class Ways(Plain, pn.reactive.ReactiveHTML):
    """The three ways on from the scene. ``take`` is told ``search`` or ``files``; the third is a link."""

    _template = """
    <div class="ways" role="group" aria-label="Where to go next">
      <button id="search" type="button" onclick="${_search}">
        <b>Try a search</b><span>Find a chirp in these data</span>
      </button>
      <button id="files" type="button" onclick="${_files}">
        <b>Open real data</b><span>Or drop strain files anywhere</span>
      </button>
      <a id="lessons" href="lessons" onclick="${script('resume')}">
        <b>Take a lesson</b><span>Step by step, with questions</span>
      </a>
    </div>"""
    # The header's link keeps the theme, and the step at which this tab left the lessons.
    _scripts: ClassVar = {"resume": "lessons.href = document.querySelector('a[data-route=lessons]').href"}

    def __init__(self, take: Callable[[str], None], **sizing: Any) -> None:
        super().__init__(**sizing)
        self._take = take

    def _search(self, _: Any) -> None:
        self._take("search")

    def _files(self, _: Any) -> None:
        self._take("files")
