"""The scenario that a visitor edits, and which of its detectors and sources they have selected."""

from typing import Any

import numpy as np
import param

from explorer.arrays import Real
from explorer.dashboard.state.view import View
from explorer.physics.response import sky_from_direction
from explorer.scenario import DetectorSpec, Injection, Scenario, editing


class ScenarioState(param.Parameterized):
    """The part of the store that needs no data."""

    scenario = param.ClassSelector(class_=Scenario)

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario=scenario)
        self.view = View()
        self.probe = editing.probe_source(scenario)
        """Stands in for the injection on the geometry pages while there is none."""
        self.source_note = (0, "")
        """An injection's place, and what else the last edits of its bodies had to change."""

    @property
    def names(self) -> tuple[str, ...]:
        """Of the detectors that are switched on."""
        return tuple(spec.name for spec in self.scenario.detectors)

    def adopt(self, scenario: Scenario) -> None:
        """Take a changed scenario, unless its network is unusable."""
        scenario.network()
        self.scenario = scenario
        self.source_note = (0, "")
        if scenario.injections:
            self.view.subject = ""

    def edit(self, **changes: Any) -> None:
        self.adopt(self.scenario.replace(**changes))

    def replace_item(self, part: str, index: int, **changes: Any) -> None:
        """Change one of the scenario's ``detectors``, ``injections`` or ``glitches``."""
        items = list(getattr(self.scenario, part))
        items[index] = items[index].replace(**changes)
        self.edit(**{part: items})

    @property
    def detector_index(self) -> int:
        return self.names.index(self.view.detector) if self.view.detector in self.names else 0

    @property
    def detector(self) -> DetectorSpec:
        """The one that is being edited."""
        return self.scenario.detectors[self.detector_index]

    @property
    def injection_index(self) -> int:
        return min(self.view.injection, len(self.scenario.injections) - 1)

    @property
    def source(self) -> Injection:
        """The injection that is being edited, or the probe."""
        return self.scenario.injections[self.injection_index] if self.scenario.injections else self.probe

    def edit_source(self, **changes: Any) -> None:
        if self.scenario.injections:
            self.replace_item("injections", self.injection_index, **changes)
        else:
            self.probe = self.probe.replace(**changes)

    def place_source(self, direction: Real) -> None:
        """Move the source to an Earth-fixed direction."""
        ra, dec = np.degrees(sky_from_direction(direction, self.source.time)).tolist()
        self.edit_source(ra_deg=round(ra, 3), dec_deg=round(dec, 3))

    def shift_time(self, seconds: float) -> None:
        """Turn the Earth under the sources."""
        self.probe = self.probe.replace(time=self.probe.time + seconds)
        self.adopt(editing.shifted(self.scenario, seconds))
