"""Every control, by name. Importing the modules below fills ``CONTROLS``."""

from explorer.dashboard.controls import bodies, files, network, noise, search, sources, views  # noqa: F401
from explorer.dashboard.controls.base import CONTROLS, Bound, Buttons, Control, Form

__all__ = ["CONTROLS", "Bound", "Buttons", "Control", "Form"]
