"""The lessons, for ``panel serve apps/*.py``."""

from explorer.dashboard.server import app

app("lessons").servable()
