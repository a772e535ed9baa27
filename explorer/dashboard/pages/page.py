"""A page as a description, and the view that one visitor gets of it."""

from dataclasses import dataclass
from typing import Any

import panel as pn

from explorer.dashboard.controls import Form
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.figures import FigureGrid


@dataclass(frozen=True)
class Tab:
    """One screenful. ``blurb`` is two sentences, formulas between dollar signs; ``rows`` fill a FigureGrid."""

    name: str
    blurb: str
    controls: str
    rows: tuple[str, ...]


Page = tuple[Tab, ...]


class PageView(pn.viewable.Viewer):
    """The chosen tab of a page: its words, its controls and its figures."""

    def __init__(self, store: Store, page: Page) -> None:
        super().__init__()
        self._store, self._tabs = store, {tab.name: tab for tab in page}
        self._tab: Tab | None = None
        self._form: Form | None = None
        self._board: FigureGrid | None = None
        self._revision = -1
        self._chooser = plain.Tabs(
            options=list(self._tabs),
            visible=len(page) > 1,
            margin=(3, 4, 3, 10),
            align="center",
            css_classes=["sub-tabs"],
        )
        self._chooser.param.watch(self._choose, "value")
        self._blurb = pn.pane.LaTeX(
            renderer="katex", sizing_mode="stretch_width", margin=(0, 10), align="center", css_classes=["blurb"]
        )
        self._head = plain.Row(self._chooser, self._blurb, sizing_mode="stretch_width", margin=0, css_classes=["head"])
        self._layout = plain.Column(sizing_mode="stretch_both", margin=0, css_classes=["fills"])

    def _choose(self, event: Any) -> None:
        if self._tab and event.new != self._tab.name:
            with self._store.acting():
                self._store.view.tab = event.new

    def refresh(self) -> None:
        store = self._store
        tab = self._tabs.get(store.view.tab) or next(iter(self._tabs.values()))
        rows, rebuilt = tab.rows, False
        if tab is not self._tab or self._form is None:
            self.retire()
            self._tab, self._form, rebuilt = tab, Form(store, [tab.controls], widest=290), True
            self._chooser.value, self._blurb.object = tab.name, tab.blurb
        elif self._revision != store.revision:
            self._form.sync()
        self._revision = store.revision
        if self._board is None or rows != self._board.rows:
            self._board, rebuilt = FigureGrid(store, rows), True
        self._board.refresh()
        if rebuilt:
            self._layout.objects = [self._head, self._form.layout, self._board.layout]

    def retire(self) -> None:
        """Ignore whatever is still on its way from the browser."""
        if self._form:
            self._form.retire()

    def __panel__(self) -> Any:
        return self._layout
