"""The frame that the three apps share: header, theme, address bar, progress, and the tie to a visitor's store."""

import json
import re
import secrets
from collections.abc import Callable, Mapping
from concurrent.futures import wait
from dataclasses import replace
from functools import cache
from html import escape
from typing import Any
from urllib.parse import urlencode

import panel as pn
from panel.io.document import hold
from panel.io.state import set_curdoc

from explorer.dashboard.controls import CONTROLS, Bound, Control
from explorer.dashboard.controls.base import IN_USE
from explorer.dashboard.frame.blame import Blame
from explorer.dashboard.frame.glossary import glossary_json
from explorer.dashboard.frame.session import Session, query
from explorer.dashboard.state.memory import release_memory
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.visits import KEPT_MINUTES, VISITS
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.bridge import Bridge, PageState, Place
from explorer.dashboard.widgets.elements import DRAGGING, PLOTS_ONLY
from explorer.plots.drawing.canvas import chart_script
from explorer.plots.wording.numbers import seconds_text
from explorer.resources import asset

APPS = {"workbench": "Workbench", "lessons": "Lessons", "check": "Injection check"}
COOKIE = "chirp-explorer-browser"
_POLL_MS = 90
"""Between looks at a running job: about ten live frames a second."""
_FIRST_PAGE_SECONDS = 0.1
"""For which the first page waits for its figures' data."""
_FIRST_PAGE_ROUNDS = 3
"""Of that wait, as one figure's data may need another's."""
_PAGE_SCRIPTS = ("components.js", "names.js", "glossary.js", "tables.js", "message.js", "connection.js")
_WIDE_SCREEN = 1700
"""Pixels from which the text is larger, as in shell.css."""
_TEXT_SIZES = {"usual": 13, "wide": 15, "presenter": 17}
_EXPIRED = f"Your earlier files and results are gone: the server keeps them for {KEPT_MINUTES} minutes, while it runs."

CONTROLS["theme"] = Control(
    "button",
    lambda store: "Dark" if store.theme == "light" else "Light",
    put=lambda store, _: setattr(store, "theme", "dark" if store.theme == "light" else "light"),
)


@cache
def asset_text(folder: str, *names: str) -> str:
    return "".join(asset(folder, name).read_text(encoding="utf-8") for name in names)


@cache
def component_styles() -> str:
    sheets = [path.read_text(encoding="utf-8") for path in sorted(asset("style", "components").glob("*.css"))]
    return asset_text("style", "text.css", "widgets.css", "message.css", "narrow.css") + "".join(sheets)


@cache
def _compiled_page() -> Any:
    return pn.Template(asset_text("", "page.html")).template


class Shell:
    """Subclasses make a store in ``new_store``, fill ``side``, ``main`` and ``foot``, and redraw them in ``refresh``.

    After a reload or a lost connection, the new shell is given the store of the old one.
    """

    route = ""
    links: Mapping[str, str] = APPS
    """The header's, by route."""
    side_width = 21.5
    """In units of the text size."""
    holds_files = True
    """Then a visitor is told when their visit has expired."""
    drawer = "Settings"
    """The button that opens the sidebar on a narrow screen. With none, the sidebar stands above the figures."""

    def __init__(self, actions: list[str]) -> None:
        self._document = pn.state.curdoc
        self._session = Session(self._document)
        self._begin_or_resume()
        self._width = self._remembered_width()
        self._watcher: Any = None
        """Of the store, while this page follows it."""
        self._poller: Any = None
        self._action_waits = False
        self._blame = Blame(self.store)
        self.bridge = Bridge()
        self._progress = plain.Html(
            disable_math=True, sizing_mode="stretch_width", margin=(0, 8), align="center", css_classes=["progress"]
        )
        self._action_names = ("job.cancel", *actions, "theme")
        self._actions: list[Bound] = []
        self._copy = plain.Button(
            label="Copy link", margin=(3, 5), align="center", visible=self.route != "check", css_classes=["copy-link"]
        )
        self._copy.js_on_click(code=asset_text("scripts", "copy_link.js"))
        self.pages = plain.Row(sizing_mode="stretch_width", margin=0, css_classes=["navigation"])
        self.side = plain.Column(sizing_mode="stretch_width", margin=0)
        self.main = plain.Column(sizing_mode="stretch_both", margin=0, css_classes=["fills"])
        self.foot = plain.Column(sizing_mode="stretch_width", margin=0, css_classes=["foot"])

    def _begin_or_resume(self) -> None:
        arguments = query()
        browser = pn.state.cookies.get(COOKIE, "")
        known = bool(re.fullmatch("[0-9a-f]{32}", browser))
        browser = browser if known else secrets.token_hex(16)
        visit = VISITS.find(browser, self.route, arguments.get("visit", ""))
        self.resumed = visit is not None
        self._visit = visit or VISITS.begin(browser, self.route, self.new_store)
        VISITS.show(self._visit, self)
        self.store = store = self._visit.store
        store.theme = "dark" if arguments.get("theme") == "dark" else "light"
        store.sweep = ""
        if "visit" in arguments and not self.resumed and known and self.holds_files:
            store.message = f"{_EXPIRED} {store.message}".strip()

    @staticmethod
    def _remembered_width() -> int:
        """Of the window, from the last page's cookie, so that the figures need not be drawn twice."""
        width = pn.state.cookies.get("chirp-explorer-width", "")
        return int(width[:5]) if width.isdecimal() else 0

    # What subclasses fill in

    def new_store(self) -> Store:
        """For a new visitor, from the arguments in the address."""
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def address(self) -> tuple[Mapping[str, str], str]:
        """The arguments of the page's address, and any text that is too long for one and goes in the tab's storage."""
        return {}, ""

    def place(self) -> Place:
        return Place()

    def moves(self) -> int:
        """A count that rises with each move that the browser's Back button should undo."""
        return 0

    def receive(self, message: Mapping[str, Any]) -> None:
        """Act on what the browser says: a ``key``, the ``address`` that it went back to, or the text it ``kept``."""

    # Following the store

    def _on_message(self, event: Any) -> None:
        message = event.new
        if "ping" in message:  # Bokeh has acknowledged it, which is all that the browser wanted
            return
        with self.store.acting(quietly=True):
            self._width = int(message.get("width", self._width))
            self.store.visitor = message.get("visitor", self.store.visitor)
            self.receive(message)

    def _page_state(self) -> PageState:
        store = self.store
        arguments, kept = self.address()
        theme = {"theme": "dark"} if store.theme == "dark" else {}
        data_kind, data_label = store.data_label()
        return PageState(
            address=urlencode({**arguments, **theme}),
            visit=self._visit.name,
            kept=kept,
            moves=self.moves(),
            theme=store.theme,
            presenter=store.presenter,
            data_kind=data_kind,
            data_label=data_label,
            message=store.message,
            message_at=self._blame.control_class(),
            place=self.place(),
            revision=store.revision if self._watcher else 0,
            busy=store.busy,
        )

    def _redraw(self, *events: Any) -> None:
        store = self.store
        look = "presenter" if store.presenter else "wide" if self._width >= _WIDE_SCREEN else "usual"
        store.text_size = _TEXT_SIZES[look]
        with hold(self._document):
            self.refresh()
            self._progress.object = self._status()
            if not events or (events[0].name == "revision" and not self._can_wait_for_release()):
                for action in self._actions:
                    action.sync()
                self.bridge.tell(self._page_state())
        if self._awaits_work() and self._poller is None and self._watcher and self._document:
            self._poller = self._document.add_periodic_callback(self._poll, _POLL_MS)

    def _awaits_work(self) -> bool:
        """The end of another visitor's job is brought to the page, and need not be looked for."""
        store = self.store
        return bool(store.memo.awaited) if store.job and not store.job.is_own else store.busy

    def _can_wait_for_release(self) -> bool:
        """While a slider is held, the header and the address need not follow it, unless there is news."""
        told = self.bridge.outgoing
        return DRAGGING.get() and (told.get("message"), told.get("busy")) == (self.store.message, self.store.busy)

    def _status(self) -> str:
        if not self.store.job:
            return ""
        status = self.store.job.status
        left = f", {seconds_text(status.seconds_left)} left" if status.seconds_left else ""
        bar = f'<progress value="{status.fraction:.3f}"></progress>'
        return f'<span role="status">{escape(status.stage[:70])}{left}</span>{bar}'

    def _poll(self) -> None:
        IN_USE.set("")  # a callback inherits the context of the action that scheduled it
        DRAGGING.set(False)
        PLOTS_ONLY.set(False)
        attended = self.is_live()
        if attended:
            with set_curdoc(self._document):
                self.store.poll()
        if not (attended and self._awaits_work()) and self._poller is not None:
            self._document.remove_periodic_callback(self._poller)
            self._poller = None

    def _follow(self) -> None:
        """Start following the store. Panel drops any change that is made before the browser has drawn the page."""
        if self._visit.page is not self:
            self.give_way()
            return
        self._session.send_at_once()
        self._watcher = self.store.param.watch(self._redraw, ["revision", "frame"])
        self.store.revision += 1

    def _stop_following(self) -> None:
        if self._watcher:
            self.store.param.unwatch(self._watcher)
        self._watcher = None

    def is_connected(self) -> bool:
        return self._session.is_connected()

    def is_live(self) -> bool:
        """It is drawn in a browser, and follows its store."""
        return bool(self._watcher) and self.is_connected()

    def act_soon(self, action: Callable[[], None]) -> None:
        """Act on the store from outside the page, as soon as the page's document is free."""

        def act() -> None:
            self._action_waits = False
            if self.is_live():
                with set_curdoc(self._document):
                    action()

        if not self._action_waits:  # a phone that has stopped listening collects no backlog
            self._action_waits = True
            self._document.add_next_tick_callback(act)

    def give_way(self) -> None:
        """Leave the store to a newer page, and say so in case this one is still open."""
        self._stop_following()
        if self.is_connected():
            self.bridge.tell(replace(self._page_state(), displaced=True))

    def _closed(self, _: Any) -> None:
        self._stop_following()
        if self._visit.page is self:  # only what cannot be worked out again is kept
            self._visit.page = None
            self.store.memo.clear()
        release_memory()

    def template(self) -> Any:
        """The page, drawn for the first time."""
        store = self.store
        page = pn.Template(_compiled_page())
        variables = {
            "app_title": self.links[self.route],
            "app_route": self.route,
            "app_links": list(self.links.items()),
            "side_width": self.side_width,
            "drawer": self.drawer,
            "start_theme": store.theme,
            "start_presenter": json.dumps(store.presenter),
            "browser_cookie": f"{COOKIE}={self._visit.browser}",
            "page_style": asset_text("style", "colours.css", "shell.css", "message.css"),
            "glossary": glossary_json(),
            "shadow_style": json.dumps(component_styles()),
            "page_script": asset_text("scripts", *_PAGE_SCRIPTS) + chart_script(),
        }
        for name, value in variables.items():
            page.add_variable(name, value)
        self._actions = [Bound(store, name, sizing_mode=None, align="center") for name in self._action_names]
        *actions, theme = (action.widget for action in self._actions)
        buttons = [self._progress, *actions, self._copy, theme]
        page.add_panel("actions", plain.Row(*buttons, sizing_mode="stretch_width", margin=0, css_classes=["actions"]))
        for name in ("pages", "main", "side", "foot", "bridge"):
            page.add_panel(name, getattr(self, name))
        if self.resumed:  # a job may have ended meanwhile
            store.poll()
        self._redraw()
        for _ in range(_FIRST_PAGE_ROUNDS):  # the plots come sooner in the first page than after it
            wait(store.memo.awaited, _FIRST_PAGE_SECONDS)
            if store.memo.any_arrived():
                store.revision += 1
                self._redraw()
        page.add_variable("start_full_width", json.dumps(self.place().full_width))
        self.bridge.param.watch(self._on_message, "incoming")
        pn.state.onload(self._follow)
        if self._document and self._document.session_context:
            self._document.on_session_destroyed(self._closed)
        return page
