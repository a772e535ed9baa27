"""An estimate's stored forms: its samples as CSV, and its summary as JSON."""

from dataclasses import asdict
from typing import Any

from explorer.data.table import write_csv
from explorer.inference.estimate import Estimate
from explorer.physics import cosmology
from explorer.physics.times import is_relative
from explorer.version import VERSION

FORMAT = 1
NO_RA_COLUMN = "ra_has_no_meaning"
"""In samples.csv, if the times are not GPS times."""


def samples_csv(estimate: Estimate) -> str:
    """A row for each sample. Constants are columns too, so that any reader of CSV takes the file as it is."""
    columns = [values.tolist() for values in estimate.samples.values()]
    constants = {"reference_frequency": estimate.reference_frequency, "format": FORMAT}
    constants |= {NO_RA_COLUMN: 1} if is_relative(estimate.candidate.time) else {}
    rows = ([*row, *constants.values()] for row in zip(*columns, strict=True))
    return write_csv([*estimate.samples, *constants], rows)


def _intervals(estimate: Estimate) -> dict[str, dict[str, float]]:
    return {name: interval._asdict() for name, interval in estimate.parameters.items()}


def _in_brief(estimate: Estimate) -> dict[str, Any]:
    return {
        "effective_samples": estimate.effective_samples,
        "parameters": _intervals(estimate),
        "settings": estimate.settings.to_dict(),
    }


def summary(estimate: Estimate) -> dict[str, Any]:
    """What scripts read: all but the samples."""
    noise = estimate.bayes_factors.get("noise")
    return {
        "format": FORMAT,
        "kind": "estimate",
        "version": VERSION,
        "seed": estimate.settings.seed,
        "effective_samples": estimate.effective_samples,
        "estimate_seconds": estimate.estimate_seconds,
        "converged": estimate.converged,
        "waveform": estimate.settings.waveform,
        "reference_frequency": estimate.reference_frequency,
        "parameters": _intervals(estimate),
        "log_bayes_factor": noise and noise.log,
        "log_bayes_factor_error": noise and noise.error,
        "bayes_factors": {name: factor._asdict() for name, factor in estimate.bayes_factors.items()},
        "unmeasured": estimate.unmeasured,
        "relative_times": is_relative(estimate.candidate.time),
        "injected": estimate.injected,
        "warnings": estimate.warnings,
        "notes": estimate.notes,
        "settings": estimate.settings.to_dict(),
        "cosmology": cosmology.NAME,
        "candidate": asdict(estimate.candidate),
        "simple": estimate.simple and _in_brief(estimate.simple),
    }
