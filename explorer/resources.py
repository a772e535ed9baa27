"""Where the shipped assets and the per-user cache are."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).parent


def asset(*parts: str) -> Path:
    """Path of a shipped file: inside the package when installed from a wheel, beside it in a checkout."""
    root = _PACKAGE / "assets"
    return (root if root.is_dir() else _PACKAGE.parent / "assets").joinpath(*parts)


def cache_dir(*parts: str) -> Path:
    """A folder of the user's cache, which ``CHIRP_EXPLORER_CACHE`` moves. It may be absent or read-only."""
    root = os.environ.get("CHIRP_EXPLORER_CACHE") or platformdirs.user_cache_dir("chirp-explorer", appauthor=False)
    return Path(root).joinpath(*parts)
