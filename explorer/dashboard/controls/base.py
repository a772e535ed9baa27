"""A control: a named, two-way tie between the store and a widget. Pages, the sidebar and lessons share them."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal

import panel as pn

from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.elements import ButtonsPane, Slider, WordsPane
from explorer.dashboard.widgets.opener import Opener
from explorer.errors import InputError
from explorer.studies.teaching.typed_numbers import read_number

Kind = Literal[
    "slider", "number", "text", "choice", "several", "switch", "button", "toggle", "download", "drop", "words"
]


@dataclass(frozen=True)
class Control:
    """``get`` gives the value; or a download's bytes, a drop zone's purpose, or the HTML of words."""

    kind: Kind
    label: str | Callable[[Any], str]
    get: Callable[[Any], Any] = lambda _: None
    put: Callable[[Any, Any], None] = lambda *_: None
    choices: Callable[[Any], Any] = lambda _: None
    """Labels and values; a slider's start, end and step; a number's step; or the name of a download's file."""
    help: str = ""
    shown: Callable[[Any], Any] = lambda _: True
    primary: bool = False
    """A button that stands out; or a text that is sent at each Enter, even if it has not changed."""


CONTROLS: dict[str, Control] = {}
IN_USE: ContextVar[str] = ContextVar("control in use", default="")
"""The name of the control whose action is under way."""
_WIDGETS = {
    "slider": Slider,
    "number": plain.TextInput,  # Bokeh's own number field drops a comma, and so reads 12,5 as 125
    "text": plain.TextInput,
    "choice": plain.Select,
    "several": plain.Checkboxes,
    "switch": plain.Checkbox,
    "button": plain.Button,
    "toggle": plain.Toggle,
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "several": {"inline": True},
}


def css_class(name: str) -> str:
    """By which scripts, sheets and tests find a control."""
    return name.replace(".", "-")


def _number_text(value: float) -> str:
    """All the figures of a GPS time or a seed, and none of the dust that arithmetic leaves."""
    return str(value) if isinstance(value, int) else f"{value:.14g}"


@contextmanager
def _using(store: Store, name: str) -> Iterator[None]:
    token = IN_USE.set(name)
    try:
        with store.acting():
            yield
    finally:
        IN_USE.reset(token)


def label_of(control: Control, store: Store) -> str:
    return control.label(store) if callable(control.label) else control.label


class Bound:
    """A control's widget for one visitor."""

    def __init__(self, store: Store, name: str, **layout: Any) -> None:
        self.store = store
        self.name = name
        self.control = CONTROLS[name]
        self.retired = False
        """Its form has left the page, though the browser may not know yet."""
        self._syncing = False
        classes = [css_class(name), f"kind-{self.control.kind}"]
        if self.control.kind == "number":  # the page's script steps the field by this with the arrow keys
            classes.append(f"step-{self.control.choices(store) or 1}")
        layout = {"margin": (3, 5), "sizing_mode": "stretch_width", "css_classes": classes} | layout
        self.widget = self._make(layout)
        self.sync()

    def _make(self, layout: dict[str, Any]) -> Any:
        control = self.control
        kind = control.kind
        if kind == "words":
            return WordsPane(**layout)
        if kind == "download":
            return pn.widgets.FileDownload(callback=self._download, filename="file", **layout)
        if kind == "drop":
            return Opener(self.store, str(control.label), control.get(self.store), **layout)
        extra = dict(_OPTIONS.get(kind, {}))
        if control.primary and kind == "button":
            extra["color"] = "primary"
        widget = _WIDGETS[kind](**layout | extra)
        widget.param.watch(self._changed, "clicks" if kind == "button" else "value")
        if control.primary and kind == "text":
            widget.param.watch(self._changed, "enter_pressed")
        return widget

    def _download(self) -> io.BytesIO | None:
        with _using(self.store, self.name):
            return io.BytesIO(self.control.get(self.store))
        return None  # the page says what failed

    def _changed(self, _: Any) -> None:
        if self._syncing or self.retired:
            return
        control = self.control
        value = self.widget.value
        with _using(self.store, self.name):
            # A click can cross on its way with the change that hid its control, and then means nothing.
            if control.shown(self.store):
                control.put(self.store, read_number(value) if control.kind == "number" else value)

    def _state(self) -> dict[str, Any]:
        store = self.store
        control = self.control
        kind = control.kind
        label = label_of(control, store)
        if kind == "words":
            return {"words": {"html": control.get(store)}}
        if kind == "download":
            return {"label": label, "filename": control.choices(store)}
        if kind == "drop":
            return {}
        state: dict[str, Any] = {"label": label} if kind == "button" else {"label": label, "value": control.get(store)}
        if kind == "slider":
            start, end, step = control.choices(store)
            state |= {"start": min(start, state["value"]), "end": max(end, state["value"]), "step": step}
        elif kind in ("choice", "several"):
            state["options"] = control.choices(store)
        elif kind == "number":
            state["value"] = "" if state["value"] is None else _number_text(state["value"])
        return state

    def sync(self) -> None:
        """Show the store's value, which also undoes an edit that was refused."""
        self._syncing = True
        try:
            with suppress(Pending, InputError):  # the plots beside it say why
                shown = bool(self.control.shown(self.store))
                state = {"visible": shown} | (self._state() if shown else {})
                if changes := {key: value for key, value in state.items() if getattr(self.widget, key) != value}:
                    self.widget.param.update(changes)
        finally:
            self._syncing = False


class Form(pn.viewable.Viewer):
    """Controls in rows, each row being their names with spaces between."""

    def __init__(self, store: Store, rows: Sequence[str], widest: int | None = None) -> None:
        super().__init__()
        self._store = store
        self._widest = widest
        self._bound: list[Bound] = []
        self.layout = plain.Column(sizing_mode="stretch_width", margin=(0, 6))
        self.arrange(rows)

    def arrange(self, rows: Sequence[str]) -> None:
        """Take other controls in place of the present ones, which retire."""
        store = self._store
        widest = self._widest
        self.retire()
        bound = []
        for names in map(str.split, rows):
            align = "end" if len(names) > 1 else "start"  # side by side, fields line up under labels of any height
            bound.append([Bound(store, name, align=align, max_width=widest) for name in names])
        self._bound = [control for row in bound for control in row]
        classes = ["control-row", "across-page"] if widest else ["control-row"]
        lines = [
            plain.Row(*(control.widget for control in row), sizing_mode="stretch_width", margin=0, css_classes=classes)
            if len(row) > 1
            else row[0].widget
            for row in bound
            if row
        ]
        plain.fill(self.layout, lines)

    def sync(self) -> None:
        for control in self._bound:
            control.sync()

    def retire(self) -> None:
        """Ignore whatever is still on its way from the browser."""
        for control in self._bound:
            control.retired = True

    def __panel__(self) -> Any:
        return self.layout


class Buttons:
    """Buttons that come and go often. They are one component, as each of Bokeh's takes a server 4 ms to make."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._names: Sequence[str] = ()
        self._stacked = False
        self._number = 0
        self.widget = ButtonsPane(sizing_mode="stretch_width", margin=(0, 11))
        self.widget.param.watch(self._pressed, "act")

    def offer(self, names: Sequence[str], stacked: bool = False) -> None:
        """These in place of the last, for which any press that is still on its way is ignored."""
        self._names = names
        self._stacked = stacked
        self._number += 1

    def sync(self) -> None:
        store = self._store
        buttons = [
            {"name": name, "className": css_class(name), "label": label_of(control, store), "primary": control.primary}
            for name in self._names
            if (control := CONTROLS[name]).shown(store)
        ]
        self.widget.listed = {"buttons": buttons, "number": self._number, "stacked": self._stacked}

    def _pressed(self, event: Any) -> None:
        name = event.new.get("name")
        if event.new.get("number") == self._number and name in self._names:
            with _using(self._store, name):
                if CONTROLS[name].shown(self._store):
                    CONTROLS[name].put(self._store, None)
