"""A page as a description, and the view that one visitor gets of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import panel as pn

from explorer.dashboard.controls import Form
from explorer.dashboard.pages.guide import guide
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.elements import PLOTS_ONLY
from explorer.dashboard.widgets.figures import FigureGrid


@dataclass(frozen=True)
class Tab:
    """One screenful. ``blurb`` is two sentences, formulas between dollar signs; ``rows`` fill the ``board``."""

    name: str
    blurb: str
    controls: str
    rows: tuple[str, ...]
    board: Callable[[Store, Sequence[str]], Any] = FigureGrid
    """Lays out the rows. It has a ``layout`` and can ``refresh``."""


Page = tuple[Tab, ...]


class PageView(pn.viewable.Viewer):
    """The chosen tab of a page: its words, its controls and its figures."""

    def __init__(self, store: Store, key: str, page: Page) -> None:
        super().__init__()
        self.key = key
        self._store = store
        self._tabs = {tab.name: tab for tab in page}
        self._shown: Tab | None = None
        self._forms: list[Form] = []
        self._board: Any = None
        self._revision = -1
        self._chooser = plain.Tabs(
            options=list(self._tabs),
            visible=len(page) > 1,
            margin=(3, 4, 3, 10),
            align="center",
            css_classes=["chooser", "sub-tabs"],
        )
        self._chooser.param.watch(self._choose, "value")
        self._blurb = pn.pane.LaTeX(
            renderer="katex", sizing_mode="stretch_width", margin=(0, 10), align="center", css_classes=["blurb"]
        )
        self._head = plain.Row(
            self._chooser, self._blurb, sizing_mode="stretch_width", margin=(4, 0, 0, 0), css_classes=["head"]
        )
        self._layout = plain.Column(sizing_mode="stretch_both", margin=0, css_classes=["fills", f"page-{key}"])

    @property
    def tab(self) -> Tab:
        return self._tabs.get(self._store.view.tab) or next(iter(self._tabs.values()))

    def _choose(self, event: Any) -> None:
        if self._shown and event.new != self._shown.name:
            with self._store.acting():
                self._store.view.tab = event.new

    def _build(self, tab: Tab) -> None:
        self.retire()
        self._shown = tab
        self._forms = [Form(self._store, [tab.controls], widest=290)]
        if caveat := guide(self.key, tab.name).caveat:
            self._forms.append(Form(self._store, [caveat]))
        self._board = tab.board(self._store, tab.rows)
        self._board.refresh()
        self._chooser.value = tab.name
        self._blurb.object = tab.blurb
        head = [self._head] if tab.blurb or len(self._tabs) > 1 else []
        self._layout.objects = [*head, *(form.layout for form in self._forms), self._board.layout]

    def refresh(self) -> None:
        if self.tab is not self._shown:
            self._build(self.tab)
        else:
            if self._revision != self._store.revision and not PLOTS_ONLY.get():
                for form in self._forms:
                    form.sync()
            self._board.refresh()
        self._revision = self._store.revision

    def retire(self) -> None:
        """Ignore whatever is still on its way from the browser."""
        for form in self._forms:
            form.retire()

    def __panel__(self) -> Any:
        return self._layout
