"""Places on a page that each show one figure, and keep zoom and camera when it changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any

import panel as pn

from explorer.dashboard.state.jobs import Pending, explain
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.elements import PLOTS_ONLY, ChartPane, ListingPane, WordsPane
from explorer.dashboard.widgets.scene import Scene
from explorer.plots import markup
from explorer.plots.drawing.canvas import Packer, described
from explorer.plots.drawing.chart import Chart
from explorer.plots.solids import Solid

_FILL = {"sizing_mode": "stretch_both", "margin": 0}
_described = lru_cache(maxsize=8)(described)
"""A class that follows its lecturer is sent the same few charts."""


class NothingToShow(Exception):
    """Says, in place of a figure, what would bring one."""


@dataclass(frozen=True)
class Listing:
    """A table whose rows can be sorted and chosen."""

    columns: dict[str, list[Any]]
    selected: int | None
    sortable: bool = True
    prose: str = ""
    """The last column's title, if it holds sentences that may run over several lines."""
    title: str = ""
    """Its name, for those who cannot see it."""

    def described(self, title: str) -> dict[str, Any]:
        """What ``listing.js`` shows. ``title`` serves if it has none of its own."""
        return {
            "title": self.title or title,
            "titles": list(self.columns),
            "rows": [list(map(str, row)) for row in zip(*self.columns.values(), strict=True)],
            "sortable": self.sortable,
            "prose": self.prose,
        }


@dataclass(frozen=True)
class Component:
    """A figure that draws itself in the browser. ``make`` builds it once, and ``values`` then set its parameters."""

    make: Callable[..., Any]
    """Takes the store, the values, and Panel's arguments for its size."""
    values: dict[str, Any]


@dataclass(frozen=True)
class Figure:
    """``draw`` gives a chart, a solid, a listing, a component or HTML. ``tap`` takes a click's x and y, or a row."""

    draw: Callable[[Any], Chart | Solid | Listing | Component | str]
    tap: Callable[..., None] | None = None
    live: bool = False
    """It is drawn again at each step of a running job."""
    source: str = ""
    """The kind of job whose outcome it shows, or ``subject``. Empty if it follows from the present settings alone."""
    select: Callable[..., None] | None = None
    """Takes the x and y ranges of a box that is dragged on the chart."""


FIGURES: dict[str, Figure] = {}


def figure(
    name: str,
    tap: Callable[..., None] | None = None,
    live: bool = False,
    source: str = "",
    select: Callable[..., None] | None = None,
) -> Callable[[Any], Any]:
    """Register a function of the store as a figure that pages and lessons can name."""

    def register(draw: Any) -> Any:
        FIGURES[name] = Figure(draw, tap, live, source, select)
        return draw

    return register


def names_in(rows: Sequence[str]) -> list[str]:
    """Of the figures in the rows of a ``FigureGrid``."""
    return [cell.partition(":")[0] for row in rows for cell in row.partition(" /")[0].split()]


def drawn_or_words(figure: Figure, store: Store) -> Any:
    """The figure, or words in its place. May raise ``Pending``."""
    try:
        return figure.draw(store)
    except Pending:
        raise
    except NothingToShow as reason:
        return f'<p class="empty">{escape(str(reason))}</p>'
    except Exception as error:
        return markup.paragraphs([explain(error)], "warning")


class FigurePane:
    """One figure for one visitor."""

    def __init__(self, store: Store, name: str, natural_height: bool = False) -> None:
        self.store = store
        self._sizing = _FILL | ({"sizing_mode": "stretch_width"} if natural_height else {})
        self.box = plain.Column(**self._sizing)
        self._kind: Any = None
        self._pane: Any = None
        self._packer = Packer()
        self._takes = 0
        self.take(name, FIGURES[name])

    def take(self, name: str, figure: Figure) -> None:
        """Start afresh on a figure. A pane of the same kind serves again, a chart's with no zoom and no late click."""
        self.name = name
        self.figure = figure
        self.outdated = ""
        """Why what it shows is out of date, if it is."""
        self._drawn: Any = None
        self._kind = self._kind if self._kind in (Chart, Listing, str) else None
        self._takes += 1

    def _draw(self) -> Any:
        """The figure, words in its place, or None to leave the old one up while the new one is computed."""
        try:
            return drawn_or_words(self.figure, self.store)
        except Pending:
            return None if self._drawn is not None else '<p class="empty">Working…</p>'

    def refresh(self) -> None:
        if PLOTS_ONLY.get() and isinstance(self._drawn, str | Listing):
            return
        drawn = self._draw()
        if drawn is not None:
            self._show(drawn)
        self.outdated = self.store.outdated(self.figure.source, self.figure.live)
        classes = ["figure", f"figure-{self.name.replace('.', '-')}", f"holds-{shape_of(self._drawn)}"]
        if drawn is None:
            classes.append("waiting")
        if self.outdated:
            classes.append("outdated")
        if classes != self.box.css_classes:
            self.box.css_classes = classes

    def _show(self, drawn: Any) -> None:
        """Change the pane in place if that can be done, and otherwise replace it."""
        kind = drawn.make if isinstance(drawn, Component) else type(drawn)
        if kind != self._kind:
            self._pane = self._build(drawn)
            self.box.objects = [self._pane]
        elif changes := {key: new for key, new in self._values(drawn).items() if new is not getattr(self._pane, key)}:
            self._pane.param.update(changes)
        self._drawn = drawn
        self._kind = kind

    def _values(self, drawn: Any) -> dict[str, Any]:
        """The parameters of the pane that shows it."""
        store = self.store
        title = self.name.replace("-", " ").capitalize()
        if isinstance(drawn, Chart):
            description, arrays = _described(drawn, store.theme, store.text_size)
            gestures = {"taps": bool(self.figure.tap), "selects": bool(self.figure.select), "take": self._takes}
            self._packer.pack(description | gestures, arrays)
            return {"still": self._packer.still, "moving": self._packer.moving}
        if isinstance(drawn, Solid):
            return {"figure": drawn.plotly(store.theme, store.text_size)}
        if isinstance(drawn, Listing):
            return {"listing": drawn.described(title), "selected": drawn.selected}
        if isinstance(drawn, Component):
            return drawn.values
        return {"words": {"html": drawn, "title": title}}

    def _build(self, drawn: Any) -> Any:
        values = self._values(drawn)
        if isinstance(drawn, Component):
            return drawn.make(self.store, **values, **self._sizing)
        if isinstance(drawn, Solid):
            return Scene(**values, **_FILL)
        if isinstance(drawn, str):
            return WordsPane(**values, css_classes=["scrolls"], **self._sizing | {"margin": (2, 8)})
        pane: Any
        if isinstance(drawn, Chart):
            pane = ChartPane(**values, min_height=120, min_width=120, **_FILL)
        else:
            pane = ListingPane(**values, min_height=90, **_FILL)
        pane.param.watch(self._acted, "act")
        return pane

    def _acted(self, event: Any) -> None:
        if event.obj is not self._pane or event.new.get("take", self._takes) != self._takes:
            return  # the click crossed on its way with another figure
        with self.store.acting():
            if "tap" in event.new and self.figure.tap:
                self.figure.tap(self.store, *event.new["tap"])
            elif "select" in event.new and self.figure.select:
                self.figure.select(self.store, *map(tuple, event.new["select"]))


def shape_of(drawn: Any) -> str:
    """What the style sheet goes by to give a figure its height on a narrow screen."""
    if isinstance(drawn, Chart):
        return "map" if drawn.equal and drawn.frame != "axes" else "plot"
    return {Solid: "plot", Listing: "listing", Component: "component"}.get(type(drawn), "words")


def _share(spec: str) -> tuple[str, dict[str, str]]:
    """From ``name:weight``; weight 0 takes only the room that the content needs."""
    name, _, weight = spec.partition(":")
    return name, {"flex": "0 0 auto" if weight == "0" else f"{weight or 1} 1 0", "min-width": "0", "min-height": "0"}


class FigureGrid(pn.viewable.Viewer):
    """Figures that fill the page, laid out from rows such as ``"sky:3 delays:2 /2"``.

    A weight after a colon is a figure's share of the width, and one after a slash the row's share of the height.
    """

    def __init__(self, store: Store, rows: Sequence[str], named: Callable[[str], Figure] = FIGURES.__getitem__) -> None:
        super().__init__()
        self._store = store
        self._named = named
        self._partial: Any = None
        self._lines: list[tuple[Any, list[FigurePane]]] = []
        self._notice = plain.Html(
            disable_math=True, visible=False, sizing_mode="stretch_width", margin=(2, 6), css_classes=["notice"]
        )
        self.layout = plain.Column(sizing_mode="stretch_both", margin=(2, 4), css_classes=["fills"])
        self.arrange(rows)

    def arrange(self, rows: Sequence[str]) -> None:
        """Take other rows, in the boxes of the present ones where they serve, as new ones are slow to make."""
        self.rows = tuple(rows)
        self._revision = -1
        spare, self._lines = self._lines, []
        for row in rows:
            cells, _, height = row.partition(" /")
            sizing = "stretch_width" if height == "0" else "stretch_both"
            alike = next((n for n, (line, _) in enumerate(spare) if line.sizing_mode == sizing), None)
            new = {"sizing_mode": sizing, "margin": 0, "css_classes": ["figure-row"]}
            line, panes = (plain.Row(**new), []) if alike is None else spare.pop(alike)
            names = names_in([row])
            panes = panes[: len(names)] + [FigurePane(self._store, name, height == "0") for name in names[len(panes) :]]
            for pane, name, cell in zip(panes, names, cells.split(), strict=True):
                pane.take(name, self._named(name))
                pane.box.styles = _share(cell)[1]
            line.styles = _share(f":{height}")[1]
            plain.fill(line, [pane.box for pane in panes])
            self._lines.append((line, panes))
        self._panes = [pane for _, panes in self._lines for pane in panes]
        notices = [self._notice] if any(pane.figure.source for pane in self._panes) else []
        plain.fill(self.layout, [*notices, *(line for line, _ in self._lines)])

    def refresh(self) -> None:
        """Draw every figure after an action, and the live ones after a step of a job."""
        acted = self._revision != self._store.revision
        self._revision = self._store.revision
        latest = self._store.job and self._store.job.partial
        advanced = latest is not self._partial
        self._partial = latest
        for pane in self._panes:
            if acted or (advanced and pane.figure.live):
                pane.refresh()
        reasons = dict.fromkeys(pane.outdated for pane in self._panes if pane.outdated)
        self._notice.param.update(object=markup.paragraphs(reasons, "warning"), visible=bool(reasons))

    def __panel__(self) -> Any:
        return self.layout
