"""The injection check, for ``panel serve apps/*.py``."""

from explorer.dashboard.server import app

app("check").servable()
