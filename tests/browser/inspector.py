"""Looks at what a visitor has on the screen, at every size and in both themes, and notes what is wrong with it.

Three environment variables choose a slice: CHIRP_EXPLORER_TEST_VIEWS is a pattern for the views' names, such as
"Sky map|7-glitches 5"; CHIRP_EXPLORER_TEST_SIZES lists widths, such as "390 1280"; and CHIRP_EXPLORER_TEST_PICTURES
is a folder for screenshots.
"""

import os
import re
from collections import defaultdict
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

from tests.browser.harness import LAPTOP, PHONE, PROJECTOR, TABLET

_LEGIBILITY = Path(__file__).with_name("legibility.js").read_text(encoding="utf-8")
_AT_REST = "async () => { for (let n = 0; n < 4; n++) await new Promise(requestAnimationFrame) }"
_MOST_OF_A_KIND = 3
"""Faults that are spelled out for one figure of one view."""


def wanted(view):
    return re.search(os.environ.get("CHIRP_EXPLORER_TEST_VIEWS", ""), view)


def _sizes():
    widths = os.environ.get("CHIRP_EXPLORER_TEST_SIZES", "").split()
    return [size for size in (PROJECTOR, LAPTOP, TABLET, PHONE) if not widths or str(size[0]) in widths]


class Inspector:
    def __init__(self, visitor):
        self._visitor = visitor
        self._page = visitor.page
        self._emulation = visitor.context.new_cdp_session(visitor.page)
        self._found = defaultdict(lambda: defaultdict(list))

    def resize(self, size):
        self._emulation.send("Emulation.setTouchEmulationEnabled", {"enabled": size in (PHONE, TABLET)})
        self._page.set_viewport_size({"width": size[0], "height": size[1]})
        self._page.evaluate(_AT_REST)

    def illegible(self):
        """What overflows, is clipped or collides. A fault that passes in a moment is the layout still on its way."""
        script = f"(width) => {{ {_LEGIBILITY}; return illegible(width) }}"
        width = self._page.viewport_size["width"]
        if not self._page.evaluate(script, width):
            return []
        self._page.wait_for_timeout(400)
        self._page.evaluate(_AT_REST)
        return self._page.evaluate(script, width)

    def inaccessible(self):
        """What axe calls serious or critical."""
        if not self._page.evaluate("'axe' in window"):
            self._page.evaluate(Axe().axe_script)
        violations = self._page.evaluate("axe.run({ resultTypes: ['violations'] }).then((run) => run.violations)")
        return [
            f"axe {violation['id']}: {node['html'][:110]} {(node['any'] or [{}])[0].get('message', '')[:130]}"
            for violation in violations
            for node in violation["nodes"]
            if node["impact"] in ("serious", "critical")
        ]

    def _note(self, view, faults):
        for fault in faults:
            kind, _, detail = fault.partition(": ")
            self._found[f"{view}: {kind}"][detail].append(self._page.viewport_size["width"])

    def _photograph(self, view):
        if folder := os.environ.get("CHIRP_EXPLORER_TEST_PICTURES"):
            screen = self._page.viewport_size
            name = re.sub(r"\W+", "-", f"{view} {screen['width']}")
            # Playwright's own picture of a whole page would switch touch off.
            self._page.set_viewport_size(
                screen | {"height": self._page.evaluate("document.documentElement.scrollHeight")}
            )
            self._page.screenshot(path=Path(folder, f"{name}.png"))
            self._page.set_viewport_size(screen)

    def _change_theme(self):
        if self._page.locator("#actions").count():
            self._visitor.press("theme")
            self._visitor.settle()

    def inspect(self, view):
        """axe runs at the first size in the present theme, and at the last in the other."""
        if not wanted(view):
            return
        self._page.mouse.move(0, 0)
        for n, size in enumerate(_sizes()):
            self.resize(size)
            self._note(view, self.illegible())
            self._photograph(view)
            if n == 0:
                self._note(view, self.inaccessible())
        self._change_theme()
        self._note(view, self.inaccessible())
        self.resize(PROJECTOR)

    def inspect_as_it_is(self, view, with_axe=True):
        """At the tab's own size alone."""
        if wanted(view):
            self._page.evaluate(_AT_REST)
            self._note(view, self.illegible() + (self.inaccessible() if with_axe else []))
            self._photograph(view)

    def inspect_presented(self, view):
        """A lesson's step in large type, on a projector."""
        if wanted(view) and PROJECTOR in _sizes():
            self._visitor.press("lesson.presenter")
            self.resize(PROJECTOR)
            self._note(view, self.illegible())
            self._photograph(view)
            self._visitor.press("lesson.presenter")

    def report(self):
        """A line for each kind of fault in each figure of each view, with the widths at which it shows."""
        lines = []
        for place, details in self._found.items():
            listed = [f"{detail} at {sorted(set(widths))}" for detail, widths in details.items()]
            more = f"; and {len(listed) - _MOST_OF_A_KIND} more" if len(listed) > _MOST_OF_A_KIND else ""
            lines.append(f"{place}: {'; '.join(listed[:_MOST_OF_A_KIND])}{more}")
        return "\n".join(lines)
