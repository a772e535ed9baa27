"""The frame that the three apps share: header, theme, address bar, progress, and the life of a session."""

import json
from collections.abc import Mapping
from concurrent.futures import wait
from functools import cache
from html import escape
from typing import Any, ClassVar
from urllib.parse import urlencode

import panel as pn
import param
from panel.io.document import hold
from panel.io.state import set_curdoc

from explorer.dashboard.controls import CONTROLS, Bound, Control
from explorer.dashboard.memory import release_memory
from explorer.dashboard.state.store import Store
from explorer.plots import markup
from explorer.plots.wording.numbers import seconds_text
from explorer.resources import asset

APPS = {"workbench": "Workbench", "lessons": "Lessons", "check": "Injection check"}
_POLL_MS = 90
_FIRST_PAGE_SECONDS = 0.1
_WIDE_SCREEN = 1700

CONTROLS["theme"] = Control(
    "button",
    lambda store: "Dark" if store.theme == "light" else "Light",
    put=lambda store, _: setattr(store, "theme", "dark" if store.theme == "light" else "light"),
)


def _styles(*names: str) -> str:
    return "".join(asset("style", f"{name}.css").read_text(encoding="utf-8") for name in names)


@cache
def _bridge_class() -> Any:
    class Bridge(pn.reactive.ReactiveHTML):
        """Tells the browser what belongs in its address bar and storage, and hears of its keys and its window."""

        outgoing = param.Dict({})
        incoming = param.Dict({})
        _template = "<div></div>"
        _scripts: ClassVar = {
            "render": asset("scripts", "bridge_start.js").read_text(encoding="utf-8"),
            "outgoing": asset("scripts", "bridge_update.js").read_text(encoding="utf-8"),
        }

    return Bridge


def query() -> dict[str, str]:
    """The arguments in the address at which the page was opened."""
    return {key: values[0].decode(errors="replace") for key, values in (pn.state.session_args or {}).items() if values}


class Shell:
    """Subclasses fill ``side`` and ``main``, redraw them in ``refresh``, and say in ``address`` what a reload needs."""

    route = ""
    side_width = 21.5
    """In units of the text size."""

    def __init__(self, store: Store, actions: list[str]) -> None:
        self.store, self._wide, self._poller = store, False, None
        store.theme = "dark" if query().get("theme") == "dark" else "light"
        self._document, self._live = pn.state.curdoc, False
        self.bridge = _bridge_class()()
        self.banner = pn.pane.HTML(
            disable_math=True, sizing_mode="stretch_width", margin=(4, 10, 0, 10), css_classes=["message"]
        )
        self._progress = pn.pane.HTML(
            disable_math=True,
            sizing_mode="stretch_width",
            margin=(0, 8),
            align="center",
            styles={"text-align": "right", "overflow": "hidden"},
        )
        self._actions = [
            Bound(store, name, sizing_mode=None, width=96, align="center") for name in ("job.cancel", *actions, "theme")
        ]
        self._copy = pn.widgets.Button(
            label="Copy link", width=96, margin=(3, 5), align="center", visible=self.route != "check"
        )
        self._copy.js_on_click(code=asset("scripts", "copy_link.js").read_text(encoding="utf-8"))
        self.side = pn.Column(sizing_mode="stretch_width", margin=0)
        self.main = pn.Column(sizing_mode="stretch_both", margin=0)

    def refresh(self) -> None:
        raise NotImplementedError

    def address(self) -> tuple[Mapping[str, str], str]:
        """The arguments of the page's address, and any text that is too long for one and goes in the tab's storage."""
        return {}, ""

    def heard(self, message: Mapping[str, Any]) -> None:
        """Act on what the browser says: a ``key``, or the text that it had ``kept``."""

    def _hear(self, event: Any) -> None:
        message = event.new
        with self.store.acting(quietly=True):
            self._wide = message.get("width", _WIDE_SCREEN * self._wide) >= _WIDE_SCREEN
            self.store.visitor = message.get("visitor", self.store.visitor)
            self.heard(message)

    def _redraw(self, *events: Any) -> None:
        store = self.store
        store.text_size = 18 if store.presenter else 15 if self._wide else 13
        with hold(self._document):
            self.refresh()
            self._progress.object = self._status()
            if not events or events[0].name == "revision":
                self.banner.param.update(
                    object=f'<div role="alert">{markup.paragraphs([store.message], "warning")}</div>',
                    visible=bool(store.message),
                )
                for action in self._actions:
                    action.sync()
                arguments, kept = self.address()
                address = urlencode({**arguments, **({"theme": "dark"} if store.theme == "dark" else {})})
                self.bridge.outgoing = {
                    "address": address,
                    "kept": kept,
                    "theme": store.theme,
                    "presenter": store.presenter,
                    "revision": store.revision if self._live else 0,
                    "busy": store.busy,
                }
        if store.busy and self._poller is None and self._live and self._document:
            self._poller = self._document.add_periodic_callback(self._poll, _POLL_MS)

    def _status(self) -> str:
        if not self.store.job:
            return ""
        status = self.store.job.status
        left = f", {seconds_text(status.seconds_left)} left" if status.seconds_left else ""
        return (
            f'<span role="status">{escape(status.stage[:70])}{left}</span><progress '
            f'value="{status.fraction:.3f}"></progress>'
        )

    def _poll(self) -> None:
        session = getattr(self._document.session_context, "session", None)
        if session is not None and session.connection_count == 0:  # the tab was closed
            self.store.close()
        with set_curdoc(self._document):
            self.store.poll()
        if not self.store.busy and self._poller is not None:
            self._document.remove_periodic_callback(self._poller)
            self._poller = None

    def _connected(self) -> None:
        """Start following the store. Panel drops any change that is made before the browser has drawn the page."""
        self._live = True
        self.store.param.watch(self._redraw, ["revision", "frame"])
        self.store.revision += 1

    def _closed(self, _: Any) -> None:
        self.store.close()
        release_memory()

    def template(self) -> Any:
        """The page, drawn for the first time."""
        store, page = self.store, pn.Template(asset("page.html").read_text(encoding="utf-8"))
        variables = {
            "app_title": APPS[self.route],
            "app_links": list(APPS.items()),
            "side_width": self.side_width,
            "start_theme": store.theme,
            "page_style": _styles("colours", "shell"),
            "shadow_style": json.dumps(_styles("text", "widgets")),
        }
        for name, value in variables.items():
            page.add_variable(name, value)
        *actions, theme = (action.widget for action in self._actions)
        page.add_panel(
            "actions", pn.Row(self._progress, *actions, self._copy, theme, sizing_mode="stretch_width", margin=0)
        )
        for name in ("side", "main", "bridge"):
            page.add_panel(name, getattr(self, name))
        self._redraw()
        for _ in range(3):  # the plots come sooner in the first page than after it
            wait(store.memo.awaited, _FIRST_PAGE_SECONDS)
            if store.memo.any_arrived():
                store.revision += 1
                self._redraw()
        self.bridge.param.watch(self._hear, "incoming")
        pn.state.onload(self._connected)
        if self._document and self._document.session_context:
            self._document.on_session_destroyed(self._closed)
        return page
