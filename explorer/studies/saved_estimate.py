"""A posterior that is saved whole, and one that is reopened. Neither the data nor the sampler are needed for it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from explorer.data.json_file import check_format, read_json, strict_json
from explorer.data.packing import DAMAGE, damaged, packed, packed_array, unpacked, unpacked_array
from explorer.data.table import Table
from explorer.errors import InputError
from explorer.inference.ellipse import Ellipse
from explorer.inference.estimate import Estimate
from explorer.inference.evidence import BayesFactor
from explorer.inference.fit import Reconstruction
from explorer.inference.samples import Samples, interval, readable
from explorer.inference.segment import AnalysedSegment
from explorer.inference.settings import EstimateSettings
from explorer.physics.skymap import Skymap
from explorer.search.results import Candidate
from explorer.studies.estimate_file import FORMAT, NO_RA_COLUMN, summary

KIND = "estimate"
_RECORDS: dict[str, Any] = {
    "effective_samples": float,
    "estimate_seconds": float,
    "candidate": Candidate,
    "injected": dict[str, float] | None,
    "converged": bool,
    "warnings": tuple[str, ...],
    "notes": tuple[str, ...],
}
_ONLY_SAMPLES = "This estimate was saved with its samples alone. Estimate again, with its strain open, to see this."


@dataclass(frozen=True, eq=False)
class SavedEstimate(Estimate):
    """It has no ``setup``. What follows from that is read, unless the file held only samples."""

    saved_skymap: Skymap | None = field(default=None, repr=False)
    saved_ellipse: Ellipse | None = field(default=None, repr=False)
    saved_reconstruction: Reconstruction | None = field(default=None, repr=False)
    saved_segment: AnalysedSegment | None = field(default=None, repr=False)

    @cached_property
    def segment(self) -> AnalysedSegment | None:
        return self.saved_segment

    @cached_property
    def skymap(self) -> Skymap | None:
        return self.saved_skymap

    @cached_property
    def metric_ellipse(self) -> Ellipse:
        if self.saved_ellipse is None:
            raise InputError(_ONLY_SAMPLES)
        return self.saved_ellipse

    @cached_property
    def reconstruction(self) -> Reconstruction:
        if self.saved_reconstruction is None:
            raise InputError(_ONLY_SAMPLES)
        return self.saved_reconstruction


def has_only_samples(estimate: Estimate) -> bool:
    """Whether it has no ``metric_ellipse`` and no ``reconstruction``."""
    return isinstance(estimate, SavedEstimate) and estimate.saved_ellipse is None


def _packed_samples(estimate: Estimate) -> dict[str, Any]:
    return {name: packed_array(values) for name, values in estimate.samples.items()}


def posterior_json(estimate: Estimate) -> str:
    """The document of estimate.json, with the arrays from which all its plots are drawn."""
    arrays: dict[str, Any] = {
        "samples": _packed_samples(estimate),
        "segment": estimate.segment and packed(estimate.segment),
    }
    if estimate.simple:
        arrays["simple_samples"] = _packed_samples(estimate.simple)
    if not has_only_samples(estimate):
        arrays["skymap"] = estimate.skymap and packed(estimate.skymap)
        arrays["metric_ellipse"] = [packed_array(part) for part in estimate.metric_ellipse]
        arrays["reconstruction"] = packed(estimate.reconstruction)
    return strict_json(summary(estimate) | {"arrays": arrays})


def _samples_beside(document: Any, name: str, tables: Iterable[Path]) -> Samples:
    """From the samples.csv that gives the document's own intervals."""
    for path in tables:
        table = Table.open(path)
        samples = dict(zip(table.numeric_header, np.vstack(list(table.numbers())).T, strict=True))
        for constant in ("format", "reference_frequency", NO_RA_COLUMN):
            samples.pop(constant, None)
        stated = document["parameters"]["luminosity_distance"]
        if np.allclose(interval(samples["luminosity_distance"]), (stated["median"], stated["low"], stated["high"])):
            return samples
    raise InputError(f"{name} holds no samples. Open it together with the samples.csv that was saved beside it.")


def _checked(samples: Samples) -> Samples:
    if not np.isfinite(np.vstack(list(readable(samples).values()))).all():
        raise ValueError("a sample is not a number")
    return samples


def _unpacked_samples(packed_samples: dict[str, Any]) -> Samples:
    return {name: unpacked_array(values) for name, values in packed_samples.items()}


def _simple(document: Any, candidate: Candidate) -> SavedEstimate:
    """The aligned estimate that the document's replaced."""
    samples = _checked(_unpacked_samples(document["arrays"]["simple_samples"]))
    effective = float(document["simple"]["effective_samples"])
    settings = EstimateSettings.from_dict(document["simple"]["settings"])
    return SavedEstimate(samples, effective, 0.0, settings, candidate, None, setup=None)  # type: ignore[arg-type]


def read_estimate(path: Path, tables: Iterable[Path] = ()) -> SavedEstimate:
    """From a posterior's JSON, or from an estimate.json and whichever of ``tables`` holds its samples."""
    document = read_json(path)
    check_format(document, KIND, FORMAT, path.name)
    try:
        arrays = document.get("arrays", {})
        samples = _checked(_unpacked_samples(arrays.get("samples", {})) or _samples_beside(document, path.name, tables))
        factors = TypeAdapter(dict[str, BayesFactor]).validate_python(document.get("bayes_factors", {}))
        derived: dict[str, Any] = {"bayes_factors": factors}
        if arrays.get("segment"):
            derived["saved_segment"] = unpacked(AnalysedSegment, arrays["segment"])
        if "metric_ellipse" in arrays:
            derived["saved_skymap"] = arrays["skymap"] and unpacked(Skymap, arrays["skymap"])
            derived["saved_ellipse"] = Ellipse(*map(unpacked_array, arrays["metric_ellipse"]))
            derived["saved_reconstruction"] = unpacked(Reconstruction, arrays["reconstruction"])
        records = {key: TypeAdapter(kind).validate_python(document[key]) for key, kind in _RECORDS.items()}
        settings = EstimateSettings.from_dict(document["settings"])
        if "simple_samples" in arrays:
            derived["simple"] = _simple(document, records["candidate"])
    except InputError:
        raise
    except DAMAGE as error:
        raise damaged(path.name, error) from error
    return SavedEstimate(samples=samples, settings=settings, setup=None, **records, **derived)  # type: ignore[arg-type]
