"""The workbench, for ``panel serve apps/*.py``."""

from explorer.dashboard.server import app

app("workbench").servable()
