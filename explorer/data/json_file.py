"""Strict JSON documents that carry a kind and a format version."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from explorer.data.text import read_text
from explorer.errors import InputError


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def strict_json(document: Any, indent: int | None = 1) -> str:
    """JSON with ``null`` for whatever is not a finite number."""
    return json.dumps(_finite(document), indent=indent, allow_nan=False)


def check_format(document: Any, kind: str, newest: int, name: str) -> None:
    """Refuse a stored document of another kind, or of a later release."""
    if not isinstance(document, dict) or document.get("kind") != kind or not isinstance(document.get("format"), int):
        raise InputError(f"{name} is not a {kind} saved by Chirp Explorer.")
    if document["format"] > newest:
        raise InputError(
            f"{name} has format {document['format']}, and this release reads up to {newest}. Upgrade Chirp Explorer."
        )


def read_json(path: Path) -> Any:
    """The document in a file of any common encoding."""
    try:
        return json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is truncated or is not JSON: {error}.") from error
