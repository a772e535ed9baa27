"""The course and the outcome of a search."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from explorer.arrays import Real
from explorer.data.strain import Strain
from explorer.physics.constants import YEAR
from explorer.physics.waveforms import chirp_time
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart
from explorer.plots.drawing.theme import detector_colours
from explorer.scenario import Scenario
from explorer.search.results import Candidate, Gate, SearchResult, Traces


def _scan(title: str, label: str, x: Real, bound: Real, triggers: tuple[Real, Real], threshold: float) -> Chart:
    span = (x[0], x[-1]) if len(x) > 1 else (x[0] - 0.01, x[0] + 0.01)
    layers = [
        chart.line("Bound on L", x, bound, "accent", line_width=1.2),
        chart.points("L of triggers", *triggers, "second", size=8),
        chart.line("Threshold", span, threshold, "soft", line_dash="dashed"),
    ]
    top = 1.1 * float(np.nanmax(np.concatenate([[1.3 * threshold], *(layer.columns["y"] for layer in layers)])))
    return Chart(title, label, "L", layers, span, (0, top))


def against_time(traces: Traces, threshold: float, gates: Sequence[Gate] = ()) -> Chart:
    """The largest statistic at each time, over templates and directions."""
    start = float(np.floor(traces.times[0]))
    triggers = (traces.trigger_times - start, traces.trigger_snr)
    drawn = _scan(
        "L against time", f"Seconds from GPS {start:.0f}", traces.times - start, traces.time_bound, triggers, threshold
    )
    if not gates:
        return drawn
    spans = chart.xy([(gate.start - 0.1 - start, gate.end + 0.1 - start) for gate in gates])
    return replace(drawn, layers=[chart.bars("Gated", *spans, drawn.limits("y")[1], "faint"), *drawn.layers])


def against_chirp_time(traces: Traces, threshold: float) -> Chart:
    """The largest statistic of each template, over time and directions."""
    triggers = (traces.trigger_chirp_times, traces.trigger_snr)
    return _scan("L against ξ", "Chirp time ξ (s)", traces.chirp_times, traces.template_bound, triggers, threshold)


def blank_traces(scenario: Scenario, strains: Sequence[Strain] = ()) -> Traces:
    """The axes of a search that has not begun."""
    span = (
        (max(s.start for s in strains), min(s.end for s in strains))
        if strains
        else (scenario.data.start, scenario.data.end)
    )
    blank, none = np.full(2, np.nan), np.empty(0)
    return Traces(np.array(span), blank, chirp_time(np.array(scenario.search.chirp_mass[::-1])), blank, *[none] * 6)


def chi2_bins(candidate: Candidate) -> Chart:
    """How each detector's SNR is spread over bands that a chirp would fill equally."""
    layers, ticks, bands = [], {}, []
    most = max(
        max(np.abs(m.bin_snr).max(), m.snr / len(m.bin_snr) + 1 / np.sqrt(len(m.bin_snr)))
        for m in candidate.detectors.values()
    )
    step = 1.5 * float(most)
    for index, ((name, colour), m) in enumerate(
        zip(detector_colours(list(candidate.detectors)).items(), candidate.detectors.values(), strict=True)
    ):
        count, base = len(m.bin_snr), -index * step
        at = np.arange(count) + 1
        layers.append(chart.bars(name, at - 0.4, at + 0.4, base + np.array(m.bin_snr), colour, base, False))
        bands.append((0.5, count + 0.5, base + m.snr / count, 1 / np.sqrt(count)))
        ticks[base] = name
    left, right, level, sigma = np.array(bands).T
    layers += [
        chart.bars("± 1 σ of noise", left, right, level + sigma, "soft", level - sigma, fill_alpha=0.25),
        chart.line("Even share, as for a chirp", *chart.segments(left, level, right, level), line_width=1.5),
    ]
    labels = ("Band, from low to high frequency", f"SNR in band, lines {step:.2g} apart")
    return Chart(
        "The χ² test", *labels, layers, (0.3, right.max() + 0.2), (min(ticks) - 0.35 * step, 0.8 * step), y_ticks=ticks
    )


def background(result: SearchResult) -> Chart:
    """The rate of events at or above each ranking, in the slides and in the data."""
    assert result.background is not None
    slid, seconds = np.array(result.background.rankings), result.background.seconds
    passed = np.array([candidate.ranking for candidate in result.candidates if not candidate.vetoed])
    rates = [
        (np.arange(len(values)) + 1) * YEAR / time
        for values, time in ((slid, seconds), (passed, result.analysed_seconds))
    ]
    span = (
        float(min(np.append(slid, result.background.threshold))) - 0.3,
        float(max(np.concatenate([slid, passed, [result.threshold]]))) + 0.7,
    )
    layers = [
        chart.line(
            f"Background, {result.background.slides} slides",
            np.repeat(slid, 2)[1:],
            np.repeat(rates[0], 2)[:-1],
            "accent",
        ),
        chart.points("background events", slid, rates[0], "accent", False, size=5),
        chart.points("Foreground", passed, rates[1], "second", size=15, marker="star"),
        chart.line("One event in all the slides", span, YEAR / seconds, "soft", line_dash="dashed"),
    ]
    heights = (0.5 * YEAR / seconds, 2 * float(np.concatenate([*rates, [YEAR / result.analysed_seconds]]).max()))
    return Chart(
        "Foreground and measured background",
        "L reweighted by χ² and null SNR",
        "Events a year at or above",
        layers,
        span,
        heights,
        log_y=True,
        y_ticks=chart.power_ticks(range(10), (1, 3)),
    )
