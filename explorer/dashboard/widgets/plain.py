"""Panel's commonest components, without its style sheets and its delay.

Panel links four sheets into each component, for its own themes and loading spinner. Each link makes the browser lay out
and paint the page again as it loads, and a page has fifty components. Our own sheet does all the styling.
"""

from typing import Any

import panel as pn


class Plain:
    _debounce = 0
    """Milliseconds that Panel waits before it passes on a change. Its own is 50."""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        wanted = {name: value for name, value in params.items() if name != "stylesheets"}
        return super()._process_param_change(wanted)  # type: ignore[misc]


def _plain(component: type) -> Any:
    return type(component.__name__, (Plain, component), {"priority": False})  # Panel is never to pick one by itself


Column = _plain(pn.Column)
Row = _plain(pn.Row)
Html = _plain(pn.pane.HTML)
Button = _plain(pn.widgets.Button)
Toggle = _plain(pn.widgets.Toggle)
Tabs = _plain(pn.widgets.RadioButtonGroup)
TextInput = _plain(pn.widgets.TextInput)
Select = _plain(pn.widgets.Select)
Checkbox = _plain(pn.widgets.Checkbox)
Checkboxes = _plain(pn.widgets.CheckBoxGroup)


def fill(layout: Any, parts: list[Any]) -> None:
    """Panel takes any new list of parts for a change, and lays them all out again."""
    if layout.objects != parts:
        layout.objects = parts
