"""A posterior against the data, and its report."""

from pathlib import Path

import numpy as np

from explorer.data.json_file import strict_json
from explorer.data.outputs import save_set
from explorer.data.skymap_file import coarsening_note, skymap_fits
from explorer.inference.estimate import Estimate
from explorer.inference.fit import Reconstruction
from explorer.inference.hubble import Hubble
from explorer.plots import markup
from explorer.plots.corner import METRIC_COLOUR, Corner
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart
from explorer.plots.drawing.theme import detector_colours
from explorer.plots.report import Part, page
from explorer.plots.spin_discs import spin_discs
from explorer.plots.wording import estimate as wording
from explorer.plots.wording.best_fit import area_text
from explorer.plots.wording.clocks import time_text
from explorer.studies.bilby_file import bilby_json
from explorer.studies.estimate_file import samples_csv, summary
from explorer.studies.saved_estimate import has_only_samples

ESTIMATE_FILES = ("samples.csv", "estimate.json", "bilby_result.json", "skymap.fits", "report.html")
_OTHER_HUBBLE_CONSTANTS = {
    "Microwave background (Planck)": (67.7, 0.4, METRIC_COLOUR),  # arXiv:1807.06209
    "Supernovae (SH0ES)": (73.0, 1.0, "second"),  # arXiv:2112.04510
}


def waveform_band(rebuilt: Reconstruction) -> Chart:
    """Each detector's whitened data, one above the other, with the 90 % band of the waveform."""
    low, _, high = rebuilt.quantiles
    spacing = 2.1 * float(max(np.abs(rebuilt.data).max(), high.max()))
    levels = spacing * np.arange(len(rebuilt.detectors))[::-1]
    times = 1e3 * rebuilt.times
    colours = detector_colours(rebuilt.detectors)
    traces = chart.joined(np.column_stack([times, row]) for row in rebuilt.data + levels[:, None])
    layers = [chart.line("Data", *traces, "soft", line_width=1)]
    for row, (name, colour) in enumerate(colours.items()):
        outline = np.append(times, times[::-1]), levels[row] + np.append(low[row], high[row, ::-1])
        layers.append(chart.area(f"{name}, 90 %", *outline, colour, fill_alpha=0.7, line_width=1, line_color=colour))
    mark = max(2, 2 * int(spacing / 7))
    ticks = {float(level + step): f"{step:+d}".replace("-", "−") for level in levels for step in (-mark, mark)}
    return Chart(
        f"Whitened data below {rebuilt.highest_frequency:.0f} Hz, and the waveform",
        f"Milliseconds after {time_text(rebuilt.origin, 3)}",
        "Standard deviations of the noise",
        layers,
        (times[0], times[-1]),
        y_ticks=ticks | dict(zip(levels.tolist(), rebuilt.detectors, strict=True)),
    )


def hubble_constant(found: Hubble) -> Chart:
    """The posterior, beside the two values that other methods give."""
    values, density = found.values, found.density
    inside = (found.low <= values) & (values <= found.high)
    top = 1.15 * density.max()
    layers = [
        chart.area("68 %", np.pad(values[inside], 1, "edge"), np.pad(density[inside], 1), "accent"),
        *(
            chart.bars(name, middle - error, middle + error, top, colour, fill_alpha=0.6)
            for name, (middle, error, colour) in _OTHER_HUBBLE_CONSTANTS.items()
        ),
        chart.line("From this chirp", values, density, "accent"),
    ]
    title = f"The Hubble constant: {found.peak:.0f}, and {found.low:.0f} to {found.high:.0f} at 68 %"
    return Chart(title, "H₀ (km/s/Mpc)", "Probability for each km/s/Mpc", layers, (50, 150), (0, top))


def further_charts(estimate: Estimate) -> list[Chart]:
    """Besides the corner plot: the waveform's band and the spins' discs, as far as it has them."""
    band = [] if has_only_samples(estimate) else [waveform_band(estimate.reconstruction)]
    return band + ([spin_discs(estimate)] if "chi_p" in estimate.samples else [])


def estimate_files(estimate: Estimate) -> dict[str, bytes]:
    """``ESTIMATE_FILES``, but for skymap.fits if the direction was fixed."""
    files = {"samples.csv": samples_csv(estimate).encode(), "estimate.json": strict_json(summary(estimate)).encode()}
    files["bilby_result.json"] = bilby_json(estimate).encode()
    lines = [wording.estimate_line(estimate)]
    if skymap := estimate.skymap:
        files["skymap.fits"] = skymap_fits(skymap)
        lines.append(f"It lies within {area_text(skymap.area(0.9))} deg² (90 %).")
        lines.append(coarsening_note(skymap) or "")
    parts: list[Part] = [
        markup.paragraphs([" ".join(lines)]) + markup.paragraphs(estimate.warnings, "warning"),
        markup.table(*wording.estimate_table(estimate)),
        markup.table(*wording.bayes_table(estimate)) if estimate.bayes_factors else "",
        markup.paragraphs([*estimate.notes, wording.prior_line(estimate)], "note"),
        # A corner plot needs more height than a report gives its other charts.
        "<style>.tall .row > div, .tall .row > div > div { height: 760px !important }</style><div class='tall'>",
        [Corner.of(estimate).chart()],
        "</div>",
        further_charts(estimate) or "",
    ]
    return files | {"report.html": page("The source's parameters", parts)}


def save_estimate(estimate: Estimate, folder: str | Path, overwrite: bool = False) -> list[Path]:
    """Write samples.csv, estimate.json, bilby_result.json, skymap.fits and report.html, and return their paths.

    Earlier ones need ``overwrite``. There is no sky map if the direction was fixed.
    """
    return save_set(Path(folder), ESTIMATE_FILES, lambda: estimate_files(estimate), overwrite)
