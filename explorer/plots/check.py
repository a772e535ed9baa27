"""The plots of an injection check."""

from dataclasses import replace
from typing import Any

import numpy as np

from explorer.plots.correlations import network_trace
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart
from explorer.plots.signal import stacked
from explorer.studies.checking import Check, Verdict
from explorer.studies.checking.faults import Evidence
from explorer.studies.checking.verdicts import null_stream, overlay


def overview(check: Check, selected: int | None = None) -> Chart:
    """Measured against expected SNR for every injection in the data."""
    judged = [verdict for verdict in check.verdicts if verdict.expected_snr is not None]
    groups: dict[str, tuple[list[Verdict], str, dict[str, Any]]] = {
        "No fault": ([v for v in judged if v.ok], "accent", {"size": 6}),
        "Fault": ([v for v in judged if not v.ok], "second", {"size": 9, "marker": "x", "line_width": 2}),
        "Shown": ([v for v in judged if v.number == selected], "ink", {"size": 17, "fill_alpha": 0, "line_width": 2}),
    }
    top = 1.08 * max([10.0, *(max(v.expected_snr or 0, v.recovered_snr or 0) for v in judged)])
    layers = [chart.line("equal", [0, top], [0, top], "soft", False, line_dash="dashed", line_width=1)]
    for name, (verdicts, colour, style) in groups.items():
        snrs = chart.xy([(v.expected_snr or 0, v.recovered_snr or 0) for v in verdicts])
        layers += [chart.points(name, *snrs, colour, **style)] if name != "Shown" or selected else []
    return Chart("All injections", "Expected network SNR", "Measured", layers, (0, top), (0, top))


def details(evidence: Evidence) -> list[Chart]:
    """The whitened data under the table's chirp, what is left without it, and the null stream."""
    rows = {name: overlay(evidence, index) for index, name in enumerate(evidence.network.names)}
    step = float(np.ceil(1.8 * max(np.abs(part).max() for row in rows.values() for part in row[1:]))) or 1.0
    left = {name: (times, data - chirp, 0 * chirp) for name, (times, data, chirp) in rows.items()}
    labels = ("Time from arrival (s)", "Noise σ")
    offsets = np.linspace(-0.05, 0.05, 501)
    snr, null_snr = null_stream(evidence, offsets)
    trace = network_trace(offsets, snr, null_snr, None, 1.1 * max(5, snr.max(), null_snr.max()))
    return [
        stacked("Whitened data", *labels, rows, "The table's chirp", step),
        stacked("Residual", *labels, left, "", step),
        replace(trace, title="Null stream"),
    ]
