"""The data around a chirp, in time and frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from explorer.arrays import Real
from explorer.physics.constants import FIDUCIAL_FREQUENCY
from explorer.physics.network import Network
from explorer.physics.response import delays
from explorer.physics.waveforms.inspiral import newtonian_wave
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Layer, Scale
from explorer.plots.drawing.describing import number
from explorer.plots.drawing.theme import SOURCE_COLOUR, detector_colours, detector_styles
from explorer.plots.wording.clocks import time_text
from explorer.studies.teaching.inspection import Inspection

_TRACE_POINTS = 1200
"""Of each line of strain. They are drawn one pixel wide, which a browser does several times faster than any wider."""
_GAP_ROWS = 2
"""Of blank pixels between two detectors' spectrograms."""
_FAINTEST_HARMONIC = 0.05
"""SNR. Equal masses have no odd harmonics, and a source seen face-on has only the dominant one."""
_HARMONIC_COLOURS = {1: "#9ad1ff", 2: "#ffffff", 3: "#ffb454", 4: "#ff9ec4"}
_ON_A_PICTURE: dict[str, Any] = {
    "text_font_style": "bold",
    "background_fill_color": "#000000",
    "background_fill_alpha": 0.6,
}
_PADDING = 0.05
"""The paper's τ_d: seconds of zeros that leave room for any delay on the Earth."""


def stacked(
    title: str, x_label: str, unit: str, rows: Mapping[str, tuple[Real, Real, Real]], chirp_name: str, step: float
) -> Chart:
    """Each detector's times, data and chirp on a line of its own, ``step`` apart."""
    layers = []
    chirps = []
    for index, ((name, colour), (times, data, chirp)) in enumerate(
        zip(detector_colours(list(rows)).items(), rows.values(), strict=True)
    ):
        layers.append(
            chart.line(
                name,
                *chart.thinned(times, data - index * step, _TRACE_POINTS),
                colour,
                False,
                line_width=1,
                line_alpha=0.8,
            )
        )
        chirps += [np.column_stack(chart.thinned(times, chirp - index * step, _TRACE_POINTS))] if chirp.any() else []
    layers += [chart.line(chirp_name, *chart.joined(chirps), line_width=1)] if chirps else []
    times = np.concatenate([row[0] for row in rows.values()])
    ticks: dict[float, str] = {-index * step: name for index, name in enumerate(rows)}
    span = (float(times.min()), float(times.max())) if len(times) else None
    heights = (-(len(rows) - 0.4) * step, 0.6 * step)
    summary = f"{title} ({unit}): {'; '.join(_sizes(name, *row[1:], chirp_name) for name, row in rows.items())}."
    if len(rows) == 1:
        return Chart(title, x_label, f"{unit}, {next(iter(rows))}", layers, span, heights, summary=summary)
    return Chart(title, x_label, f"{unit}, {step:g} apart", layers, span, heights, y_ticks=ticks, summary=summary)


def _sizes(name: str, data: Real, chirp: Real, chirp_name: str) -> str:
    largest = number(np.nanmax(np.abs(np.append(data, 0))))
    of_chirp = f", and its {chirp_name.lower()} {number(np.abs(chirp).max())}" if chirp.any() else ""
    return f"{name} reaches {largest}{of_chirp}"


def _round_up(value: float) -> float:
    """To a round number, so that axes stay still while a slider moves."""
    unit = 10 ** np.floor(np.log10(value or 1.0))
    return float(unit * next(step for step in (1, 1.5, 2, 3, 5, 8, 10) if step * unit >= value))


def _labels(inspection: Inspection) -> tuple[str, str]:
    return (
        f"Seconds from {time_text(inspection.subject.time, 3)}",
        "Injected chirp" if inspection.subject.injected_here else "Best template",
    )


def raw_strain(inspection: Inspection) -> Chart:
    """Each detector's strain as it was recorded, with the chirp over it."""
    rows = {name: inspection.raw(name) for name in inspection.data.conditioned.network.names}
    size = max(float(np.nanmax(np.abs(np.append(row[1], 0)))) for row in rows.values())
    unit = 10 ** np.floor(np.log10(size or 1e-21))
    rows = {name: (times, data / unit, chirp / unit) for name, (times, data, chirp) in rows.items()}
    step = _round_up(1.8 * size / unit)
    x_label, name = _labels(inspection)
    return stacked("Raw strain", x_label, f"Strain / {chart.power_text(round(np.log10(unit)))}", rows, name, step)


def whitened_strain(inspection: Inspection) -> Chart:
    """The same in units of the noise, with every frequency equally noisy."""
    rows = {name: inspection.whitened(name) for name in inspection.data.conditioned.network.names}
    step = _round_up(1.8 * max(float(np.abs(part).max()) for row in rows.values() for part in row[1:]))
    x_label, name = _labels(inspection)
    return stacked("Whitened strain", x_label, "Noise σ", rows, name, step)


def spectrum(inspection: Inspection, whitened: bool) -> Chart:
    """Each detector's amplitude spectral density. Both forms have the same axes' spans, to be compared by eye."""
    styles = detector_styles(inspection.data.conditioned.network.names)
    raw = {name: inspection.spectrum(name) for name in styles}
    shown = {name: inspection.spectrum(name, True) for name in styles} if whitened else raw
    layers = [
        chart.line(name, *shown[name], style.colour, len(styles) > 1, line_width=1.5, line_dash=style.dash)
        for name, style in styles.items()
    ]
    as_raw = Chart("", "", "", [chart.line(name, *raw[name]) for name in raw], log_x=True, log_y=True)
    low, high = as_raw.limits("y")
    spread = max(np.sqrt(high / low), 4.0)
    middle = 1.0 if whitened else np.sqrt(high * low)
    return Chart(
        "Whitened spectrum" if whitened else "Spectrum",
        "Frequency (Hz)",
        "ASD over noise" if whitened else "ASD (1/√Hz)",
        layers,
        as_raw.limits("x"),
        (middle / spread, middle * spread),
        log_x=True,
        log_y=True,
        x_ticks={f: f"{f}" for f in (10, 30, 100, 300, 1000, 3000)},
        y_ticks={10.0**n: f"{10.0**n:g}" for n in range(-3, 4)} if whitened else chart.power_ticks(range(-27, -14)),
    )


def _harmonic_tracks(inspection: Inspection, name: str, f: Real) -> tuple[list[Layer], list[str]]:
    """Of an injection with higher modes: each harmonic's track in octaves, and its label with its SNR in a detector.

    A track bears only its order, so that it stays in sight. The labels stand in the corner that a chirp leaves empty.
    """
    whole = inspection.subject.whole
    if not (whole and inspection.subject.has_higher_modes):
        return [], []
    row = whole.network.names.index(name)
    first, last = inspection.span
    left = first + 0.03 * (last - first)
    f = np.geomspace(f[0], f[-1], 400)
    layers = []
    labels: list[str] = []
    for order, snrs in reversed(whole.harmonic_snrs.items()):
        if snrs[row] < _FAINTEST_HARMONIC:
            continue
        path = np.column_stack([inspection.track(name, f, order), np.log2(f)])
        path = path[path[:, 0] > left]
        colour = _HARMONIC_COLOURS[order]
        label = f"m = {order}: SNR {snrs[row]:.1f}"
        corner: dict[str, Any] = dict(
            _ON_A_PICTURE, text_align="left", text_baseline="top", y_offset=4 + 17 * len(labels)
        )
        layers += [
            chart.line(f"m = {order}", *chart.xy(path), colour, False, line_width=1.5, line_dash="dotted"),
            chart.text(f"order {order}", *chart.xy(path[:1]), [str(order)][: len(path)], colour, **_ON_A_PICTURE),
            chart.text(f"SNR of {order}", left, np.log2(f[-1]) - 1e-6, [label], colour, **corner),
        ]
        labels.append(label)
    return layers, labels[::-1]


def spectrogram(inspection: Inspection, name: str, overtones: bool = False) -> Chart:
    """One detector's power against time and frequency, with a tick at each octave of the paper's 40 Hz.

    With ``overtones``, the dominant harmonic is first taken out.
    """
    times, f, power = inspection.spectrogram(name, residual=overtones, order=2)
    span = (times[0], times[-1])
    octaves = tuple(np.log2(f[[0, -1]]))
    row, column = np.unravel_index(np.argmax(power), power.shape)
    peak = f"{f[row]:.0f} Hz and {times[column]:z.2f} s"
    ticks: dict[float, str] = {np.log2(5 * 2**octave): str(5 * 2**octave) for octave in range(10)}
    top = _round_up(max(float(power.max()), 1e-3))
    harmonics, labels = _harmonic_tracks(inspection, name, f)
    # Beside the dominant mode, the others would not show on a linear scale.
    log = bool(labels) and not overtones
    scale = Scale("Power over noise", (min(1.0, top / 100) if log else 0, top), log=log)
    layers = [chart.image("power", power, span, octaves), *harmonics]
    return Chart(
        f"{name}, less the harmonic m = 2" if overtones else f"Spectrogram of {name}",
        _labels(inspection)[0],
        "Frequency (Hz)",
        layers,
        span,
        octaves,
        scale=scale,
        y_ticks=ticks,
        summary=f"The power peaks at {number(power.max())} times the noise's, at {peak}."
        + f" The harmonics are {'; '.join(labels)}." * bool(labels),
    )


def tracks(inspection: Inspection, residual: bool) -> Chart:
    """Every detector's spectrogram, one under another, with the chirp's track; or those of what the chirp leaves.

    Both have the colour scale of the data, so that they can be compared.
    """
    names = inspection.data.conditioned.network.names
    rows = 48
    shown = rows / (rows + _GAP_ROWS)  # each detector has one unit of height, of which this is picture
    pictures: list[Real] = []
    ticks: dict[float, str] = {}
    paths = []
    peaks = []
    loudest = 0.0
    for index, name in enumerate(names):
        times, f, power = inspection.spectrogram(name, rows=rows)
        loudest = max(loudest, float(power.max()))
        base = len(names) - 1 - index
        if residual:
            power = inspection.spectrogram(name, rows=rows, residual=True)[2]
        peaks.append(f"{number(power.max())} in {name}")
        pictures.insert(0, np.pad(power, ((0, _GAP_ROWS), (0, 0)), constant_values=np.nan))
        heights = base + shown * (np.arange(rows) + 0.5) / rows
        paths.append(np.column_stack([inspection.track(name, f), heights]))
        marked = [mark for mark in (30, 100, 300) if f[0] <= mark <= f[-1]] if len(names) < 6 else []
        ticks |= {float(np.interp(np.log(mark), np.log(f), heights)): str(mark) for mark in marked}
    span = (times[0], times[-1])
    whole = (0.0, float(len(names)))
    labels = (span[0] + 0.02 * np.ptp(span), np.arange(len(names))[::-1] + 0.97 * shown, names, "#ffffff")
    layers = [
        chart.image("power", np.vstack(pictures), span, whole),
        chart.line("Template's track", *chart.joined(paths), SOURCE_COLOUR, line_width=1.5, line_dash="dashed"),
        chart.text("detectors", *labels, text_align="left", text_baseline="top", text_font_style="bold"),
    ]
    scale = Scale("Power over noise", (0, _round_up(max(loudest, 10.0))), bar=residual)
    title = "Less the best template" if residual else "The whitened data"
    summary = f"{title}: the greatest power over the noise's is {', '.join(peaks)}."
    axes = (_labels(inspection)[0], "Frequency (Hz)")
    return Chart(title, *axes, layers, span, whole, scale=scale, y_ticks=ticks, summary=summary)


def network_template(network: Network, direction: Real, xi: float, delayed: bool) -> Chart:
    """The paper's Fig. 2: one padded template for each detector, all as long as the lowest cut-off needs."""
    longest = xi * (network.f_low / FIDUCIAL_FREQUENCY) ** (-8 / 3)
    offsets = (delays(network, direction) - delays(network, direction)[0]) * delayed
    before = longest * np.linspace(1, 0, 1500) ** 1.6
    f, wave = newtonian_wave(xi, before[:-1])
    kept = f < 260
    before = before[:-1][kept]
    f = f[kept]
    wave = 0.42 * wave[kept] / np.abs(wave[kept]).max()
    end = 2 * _PADDING + 1.35 * longest
    layers = []
    padding = []
    unused = []
    fiducial = []
    for index, (detector, offset, (name, colour)) in enumerate(
        zip(network, offsets, detector_colours(network.names).items(), strict=True)
    ):
        times = _PADDING + offset + longest - before
        in_band = f >= detector.f_low - 1e-6
        layers.append(chart.line(name, times[in_band], wave[in_band] - index, colour, False, line_width=1.5))
        unused.append(np.column_stack([times, wave - index])[~in_band])
        padding += [np.array([[0, -index], [times[0], -index]]), np.array([[times[-1], -index], [end, -index]])]
        moment = _PADDING + offset + longest - xi
        fiducial.append(np.array([[moment, -index - 0.42], [moment, -index + 0.42]]))
    layers += [
        chart.line("Zeros", *chart.joined(padding), "soft", line_dash="dotted"),
        chart.line("Below the detector's cut-off", *chart.joined(unused), "soft", line_width=1.5, line_dash="dashdot"),
        chart.line("40 Hz", *chart.joined(fiducial), "ink", line_width=1.5),
    ]
    ticks: dict[float, str] = {-index: name for index, name in enumerate(network.names)}
    title = "Shifted by the source's delays" if delayed else "The padded network template"
    shifts = ", ".join(f"{name} by {1e3 * offset:z.1f} ms" for name, offset in zip(network.names, offsets, strict=True))
    summary = f"Each template lasts {longest:.2f} s from {network.f_low:g} Hz, and {xi:.2f} s from 40 Hz"
    summary += f", and is shifted: {shifts}." if delayed else "."
    return Chart(title, "Time (s)", "", layers, (0, end), (0.45 - len(network), 0.55), y_ticks=ticks, summary=summary)
