"""The pages' own elements, as Panel components. ``chart_script`` defines them in the browser.

A change to any of them costs the browser no new layout of the page, which a change to Panel's own panes does.
"""

from contextvars import ContextVar
from typing import Any, ClassVar

import panel as pn
import param

from explorer.dashboard.widgets.plain import Plain

DRAGGING: ContextVar[bool] = ContextVar("dragging", default=False)
"""The action under way comes from a slider that is still held. Another follows when it is let go."""
PLOTS_ONLY: ContextVar[bool] = ContextVar("plots_only", default=False)
"""It need only redraw plots. The slider soon sends another move, at which words and controls catch up."""
_PASS_ON_ACTS = "element.addEventListener('act', (event) => { data.act = {...event.detail, at: performance.now()} })"


class ChartPane(Plain, pn.reactive.ReactiveHTML):
    """Shows the packets of a ``Packer``. ``act`` is the latest ``tap`` or ``select``."""

    still = param.Parameter(b"")
    moving = param.Parameter(b"")
    act = param.Dict({})
    _template = '<chirp-chart id="element"></chirp-chart>'
    _scripts: ClassVar = {
        "render": f"{_PASS_ON_ACTS}; self.moving()",
        "still": "self.moving()",
        "moving": "element.show(data.moving, data.still)",
    }


class ListingPane(Plain, pn.reactive.ReactiveHTML):
    """A table. ``act`` holds the row that was last chosen, as its ``tap``."""

    listing = param.Dict({})
    selected = param.Parameter(None)
    act = param.Dict({})
    _template = '<chirp-listing id="element"></chirp-listing>'
    _scripts: ClassVar = {
        "render": f"{_PASS_ON_ACTS}; self.listing()",
        "listing": "element.show(data.listing); self.selected()",
        "selected": "element.select(data.selected)",
    }


class WordsPane(Plain, pn.reactive.ReactiveHTML):
    """``words`` has the ``html`` and may have a ``title``."""

    words = param.Dict({})
    _template = '<chirp-words id="element"></chirp-words>'
    _scripts: ClassVar = {"render": "self.words()", "words": "element.show(data.words)"}


class ButtonsPane(Plain, pn.reactive.ReactiveHTML):
    """``listed`` has the ``buttons`` and a ``number``. ``act`` has that number, and the ``name`` that was pressed."""

    listed = param.Dict({})
    act = param.Dict({})
    _template = '<chirp-buttons id="element"></chirp-buttons>'
    _scripts: ClassVar = {"render": f"{_PASS_ON_ACTS}; self.listed()", "listed": "element.show(data.listed)"}


class Slider(Plain, pn.reactive.ReactiveHTML):
    """A slider that never runs far ahead of the server: each move is numbered, and waits for earlier ones' answers."""

    label = param.String("", precedence=-1)
    value = param.Number(0.0, precedence=-1)
    start = param.Number(0.0, precedence=-1)
    end = param.Number(1.0, precedence=-1)
    step = param.Number(0.1, precedence=-1)
    shown = param.Dict({}, doc="All of the above, and the number of the last move that was ``answered``.")
    move = param.Dict({}, doc="From the browser: a ``value``, its ``number``, ``held`` and ``plotsOnly``.")
    _template = '<chirp-slider id="element"></chirp-slider>'
    _scripts: ClassVar = {
        "render": "element.addEventListener('move', (event) => { data.move = event.detail }); self.shown()",
        "shown": "element.show(data.shown)",
    }
    _busy__ignore: ClassVar = ["move"]
    """Panel counts each event in and out for its own spinner, which would be a tenth of the time of a move."""
    _SETTINGS = ("label", "value", "start", "end", "step")

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self._answering = False
        self.param.watch(self._show, list(self._SETTINGS))
        self.param.watch(self._moved, "move")
        self._show()

    def _show(self, *_: Any) -> None:
        if not self._answering:
            self.shown = {name: getattr(self, name) for name in self._SETTINGS} | {
                "answered": self.move.get("number", 0)
            }

    def _moved(self, _: Any) -> None:
        value = min(max(float(self.move["value"]), self.start), self.end)
        dragging = DRAGGING.set(bool(self.move.get("held")))
        plots_only = PLOTS_ONLY.set(bool(self.move.get("plotsOnly")))
        self._answering = True
        with pn.io.hold():  # the answer travels with the picture
            try:
                if value == self.value:  # it has been let go
                    self.param.trigger("value")
                else:
                    self.value = value
            finally:
                DRAGGING.reset(dragging)
                PLOTS_ONLY.reset(plots_only)
                self._answering = False
                self._show()
