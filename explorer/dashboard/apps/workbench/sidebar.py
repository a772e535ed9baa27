"""The sidebar, which edits the scenario. It offers only what acts on the visible page, unless asked for everything."""

from contextlib import suppress

from explorer.dashboard.apps.workbench.navigation import Chooser
from explorer.dashboard.controls import CONTROLS, Bound, Control, Form
from explorer.dashboard.pages.guide import Guide
from explorer.dashboard.pages.page import Tab
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets import plain
from explorer.errors import InputError

SECTIONS = {
    "Network": (
        "network.preset", "network.on", "network.add", "detector", "detector.noise", "detector.scale detector.f_low",
        "detector.file", "files.loaded", "source.expected",
    ),
    "Source": (
        "source source.add source.remove", "source.waveform", "source.chirp_mass source.time",
        "source.snr source.distance", "source.ratio source.spin1 source.spin2", "source.size1 source.size2",
        "source.tilt1 source.tilt2", "source.azimuth1 source.azimuth2", "source.lambda1 source.lambda2",
        "source.unfold", "source.changed", "source.probe", "source.ra", "source.dec", "source.inclination",
        "source.polarization", "source.phase", "source.expected",
    ),
    "Noise": (
        "data.start", "data.duration data.rate", "data.seed data.noise", "glitch glitch.add glitch.remove",
        "glitch.detector", "glitch.time glitch.snr", "glitch.frequency glitch.quality", "files.loaded",
        "source.expected",
    ),
    "Search": (
        "search.suit", "search.size", "search.waveform search.ratio", "search.lightest search.heaviest",
        "search.spin_low search.spin_high", "search.f_low search.f_high", "search.mismatch",
        "search.threshold search.rate", "search.ranking search.veto", "search.slides search.least",
        "search.sky_grid search.max_duration", "search.all_slides search.gating", "search.plausible search.exhaustive",
        "search.targeted", "search.ra search.dec",
    ),
    "Files": (
        "files.example", "files.shared", "files.loaded", "files.search", "files.clear", "files.event files.name",
        "files.save files.result", "files.kept",
    ),
}  # fmt: skip
SECTION_TITLES = {"Search": "Method"}
"""Where the title on the screen is not the key that links use."""

_TRIAL_SOURCE = ("source.probe", "source.ra", "source.dec", "source.inclination", "source.polarization")
"""With nothing injected, these place a source that only some pages draw."""

Rows = tuple[str, ...]

CONTROLS["view.all_settings"] = Control(
    "switch",
    "Show all settings",
    lambda store: store.view.all_settings,
    lambda store, on: setattr(store.view, "all_settings", on),
    help="Otherwise the sidebar has only those that change what this page shows.",
)


def _can_be_used(store: Store, name: str) -> bool:
    with suppress(Pending, InputError):
        return CONTROLS[name].kind != "words" and bool(CONTROLS[name].shown(store))
    return False


def acting_sections(store: Store, tab: Tab, guide: Guide) -> dict[str, Rows]:
    """The sections, cut down to the controls that act on a tab and that it does not have itself."""
    left_out = set(tab.controls.split()) - {"detector"}  # which says whose noise the controls under it change
    if not store.scenario.injections and not guide.draws_trial_source:
        left_out.update(_TRIAL_SOURCE)
    sections = {}
    for section, rows in SECTIONS.items():
        kept = [[name for name in row.split() if guide.is_changed_by(name) and name not in left_out] for row in rows]
        if any(_can_be_used(store, name) for row in kept for name in row):
            sections[section] = tuple(" ".join(row) for row in kept if row)
    return sections


class Sidebar:
    """One visitor's. Only the visible section exists."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._everything = Bound(store, "view.all_settings", margin=(6, 11, 0, 11))
        self._chooser = Chooser("section", self._choose)
        self._form: Form | None = None
        self._rows: Rows = ()
        self._tab: Tab | None = None
        self._section = ""
        self._revision = -1
        self._asked_for = ""
        """A section that a link or a button has opened, and that is shown whole although it does not act on the tab."""
        self.layout = plain.Column(sizing_mode="stretch_width", margin=0)

    def _choose(self, section: str) -> None:
        with self._store.acting(quietly=True):
            self._store.view.section = section

    def _offered(self, tab: Tab, guide: Guide) -> dict[str, Rows]:
        view = self._store.view
        acting = acting_sections(self._store, tab, guide)
        if tab is not self._tab:
            self._asked_for = ""
        if view.section != self._section and view.section not in acting:
            self._asked_for = view.section
        return {
            section: rows if view.all_settings or section == self._asked_for else acting[section]
            for section, rows in SECTIONS.items()
            if view.all_settings or section == self._asked_for or section in acting
        }

    def refresh(self, tab: Tab, guide: Guide) -> None:
        store = self._store
        if store.revision == self._revision:
            return
        offered = self._offered(tab, guide)
        if store.view.section not in offered:
            store.view.section = "Files" if store.strains else next(iter(offered))
        self._tab = tab
        self._section = store.view.section
        self._revision = store.revision
        self._chooser.show({SECTION_TITLES.get(section, section): section for section in offered}, self._section)
        self._everything.sync()
        if self._form and offered[self._section] == self._rows:
            self._form.sync()
            return
        if self._form:
            self._form.retire()
        self._rows = offered[self._section]
        self._form = Form(store, self._rows)
        self.layout.objects = [self._everything.widget, self._chooser.widget, self._form.layout]
