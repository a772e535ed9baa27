"""A search's result as JSON, from which it reopens whole."""

import base64
import zlib
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from explorer.data.json_file import check_format, read_json, strict_json
from explorer.data.skymap_file import skymap_fits
from explorer.errors import InputError
from explorer.physics.skymap import Skymap
from explorer.scenario import Scenario
from explorer.search.results import Background, Candidate, FunnelStage, Gate, SearchResult, Snapshot, Traces
from explorer.version import VERSION

FORMAT = 1
_LARGEST_ARRAY = 1 << 24
_TYPES = ("<f8", "<f4", "<c8", "<i8")
_SCALARS = {
    "threshold": float,
    "degrees_of_freedom": int,
    "templates": int,
    "sky_points": int,
    "analysed_seconds": float,
    "search_seconds": float,
}
_RECORDS = {
    "candidates": tuple[Candidate, ...],
    "gates": tuple[Gate, ...],
    "background": Background | None,
    "notes": tuple[str, ...],
    "strain_files": tuple[str, ...],
}
_LATER_RECORDS = {"searched": tuple[tuple[float, float], ...], "funnel": tuple[FunnelStage, ...]}
"""Absent from results that release 0.1.0 saved."""


def _packed(record: Any) -> dict[str, Any]:
    """A dataclass with its arrays compressed, bit for bit."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    for name, array in values.items():
        if isinstance(array, np.ndarray):
            data = base64.b64encode(zlib.compress(array.tobytes())).decode()
            values[name] = {"type": array.dtype.str, "shape": array.shape, "zlib": data}
    return values


def _unpacked(kind: Any, values: dict[str, Any]) -> Any:
    def restore(value: Any, annotation: Any) -> Any:
        if annotation in (bool, int, float, tuple[str, ...]):
            return TypeAdapter(annotation).validate_python(value)
        data = zlib.decompressobj().decompress(base64.b64decode(value["zlib"]), _LARGEST_ARRAY)
        return np.frombuffer(data, _TYPES[_TYPES.index(value["type"])]).reshape(value["shape"]).copy()

    # A field with a default was added later, and older files lack it.
    stored = [field for field in fields(kind) if values.get(field.name) is not None or field.default is MISSING]
    return kind(**{field.name: restore(values[field.name], field.type) for field in stored})


def summary(result: SearchResult) -> dict[str, Any]:
    """What scripts read: all of a result but its arrays."""
    skymap = result.skymap
    return {
        "format": FORMAT,
        "kind": "search result",
        "version": VERSION,
        "seed": result.scenario.seed,
        **{name: getattr(result, name) for name in _SCALARS},
        "searched": result.searched,
        "funnel": [asdict(stage) for stage in result.funnel],
        "candidates": [asdict(candidate) for candidate in result.candidates],
        "localisation": skymap
        and {
            "area_50_deg2": skymap.area(0.5),
            "area_90_deg2": skymap.area(0.9),
            **dict(zip(("ra_deg", "dec_deg"), np.degrees(skymap.peak).tolist(), strict=True)),
            "distance_mean_mpc": skymap.distance_mean_mpc,
            "distance_std_mpc": skymap.distance_std_mpc,
        },
        "gates": [asdict(gate) for gate in result.gates],
        "background": result.background and asdict(result.background),
        "notes": result.notes,
        "strain_files": result.strain_files,
        "scenario": result.scenario.to_dict(),
    }


def result_json(result: SearchResult) -> str:
    """The text of result.json."""
    arrays = {
        "traces": _packed(result.traces),
        "snapshots": [_packed(snapshot) for snapshot in result.snapshots],
        "skymap": result.skymap and _packed(result.skymap),
    }
    return strict_json(summary(result) | {"arrays": arrays})


def result_fits(skymap: Skymap) -> bytes:
    """The bytes of skymap.fits."""
    return skymap_fits(skymap)


def load_result(path: str | Path) -> SearchResult:
    """The result in a result.json, or in the folder that holds one."""
    path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    document = read_json(path)
    check_format(document, "search result", FORMAT, path.name)
    try:
        arrays = document["arrays"]
        kinds: dict[str, Any] = (
            _SCALARS | _RECORDS | {name: kind for name, kind in _LATER_RECORDS.items() if name in document}
        )
        result = SearchResult(
            scenario=Scenario.from_dict(document["scenario"]),
            traces=_unpacked(Traces, arrays["traces"]),
            snapshots=tuple(_unpacked(Snapshot, values) for values in arrays["snapshots"]),
            skymap=arrays["skymap"] and _unpacked(Skymap, arrays["skymap"]),
            **{name: TypeAdapter(kind).validate_python(document[name]) for name, kind in kinds.items()},
        )
        for snapshot in result.snapshots:
            count, samples = snapshot.values.shape
            inside = np.all((snapshot.arrivals > 0) & (snapshot.arrivals * snapshot.rate < samples - 1))
            if not (inside and count == len(snapshot.detectors) == len(snapshot.sigma) == len(snapshot.arrivals)):
                raise ValueError("a snapshot does not fit its detectors")
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, zlib.error) as error:
        raise InputError(
            f"{path.name} is damaged, or is --json output and not a saved result: {error!r:.200}"
        ) from error
    return result
