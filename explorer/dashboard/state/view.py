"""What a visitor is looking at, apart from the scenario. It travels with the scenario in a link."""

from collections.abc import Mapping
from typing import Any

import param

from explorer.errors import InputError


class View(param.Parameterized):
    """Names that depend on the scenario, such as a detector's, fall back to the first choice where they do not fit."""

    page = param.String("Signal", doc="The default is for a link that names none. With no link, it is Start.")
    tab = param.String("")
    section = param.String("Source", doc="Of the sidebar.")
    all_settings = param.Boolean(False, doc="The sidebar also has those that do not act on the page.")
    tilts_and_tides = param.Boolean(False, doc="The Source section has their sliders, even while they are zero.")
    injection = param.Integer(0, bounds=(0, None))
    glitch = param.Integer(0, bounds=(0, None))
    detector = param.String("")
    subject = param.String("", doc="Such as 'candidate 2'. Empty for the injection that is being edited.")
    event = param.String("", regex=r"^[\w-]{0,30}$", doc="Whose open data are loaded.")
    files = param.String("", regex=r"(?s)^.{0,300}$", doc="Names of the strain files that the scenario is meant for.")
    layer = param.String("power")
    frame = param.Selector(objects={"Earth-fixed": "earth", "RA and Dec": "sky"}, label="Coordinates")
    angle = param.Selector(objects={"ξ and θ": "theta", "ξ and φ": "phi"}, label="Left slice")
    compare = param.String("O4: H1 L1")
    delays = param.String("")
    left_out = param.List([], item_type=str)
    click = param.Selector(objects={"Adds or removes": "add", "Moves the selected": "move"}, label="A click on the map")
    trial_ra = param.Number(0.0, bounds=(-180, 180), step=1, label="Trial RA, off by (°)")
    trial_dec = param.Number(0.0, bounds=(-90, 90), step=1, label="Trial Dec, off by (°)")
    trial_xi = param.Number(0.0, bounds=(-1000, 1000), label="Trial ξ, off by (ms)")
    template_xi = param.Number(0.3, bounds=(0.1, 1.0), step=0.01, label="Chirp time ξ (s)")
    strength = param.Number(12.0, bounds=(1, 40), step=0.5, label="Network SNR b")
    level = param.Number(9.0, bounds=(5, 12), step=0.05, label="Threshold on L")
    lightest = param.Number(0.5, bounds=(0.2, 10), step=0.1, label="Lightest mass (M☉)")
    count = param.Integer(100, bounds=(1, 10_000), label="Sources")

    openings = 0
    """How often ``open_section`` has been called. It is no parameter, and so no part of a link."""

    def open_section(self, section: str) -> None:
        """Show a section of the sidebar, and unfold the sidebar if it is folded away."""
        self.section = section
        self.openings += 1

    def changed(self) -> dict[str, Any]:
        """The fields that differ from their defaults, which are all that a link needs."""
        return {
            name: value
            for name, value in self.param.values().items()
            if name != "name" and value != self.param[name].default
        }

    def restore(self, values: Mapping[str, Any]) -> None:
        """Take what can be used, then complain of the rest."""
        refused = []
        for name, value in values.items():
            try:
                if name not in self.param or name == "name" or callable(value):
                    raise ValueError
                setattr(self, name, value)
            except (ValueError, TypeError):
                refused.append(name)
        if refused:
            raise InputError(f"Part of this link's view is broken and was left out: {', '.join(refused):.100}.")
