"""The network on the Earth, and its noise."""

from typing import Any

import numpy as np

from explorer.arrays import Real
from explorer.physics.delays import separated_pairs
from explorer.physics.detectors import SITES
from explorer.physics.network import Network
from explorer.physics.response import earth_from_direction
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import ROUND_TICKS, Chart
from explorer.plots.drawing.theme import detector_colours
from explorer.plots.projection import broken_at_edges, coastline, great_circle

CLICKABLE_SITES = ("H1", "L1", "V1", "K1", "G1", "I1")
_ARM_DEGREES = 13.0
"""The drawn length of an arm, at which its bearing can be seen."""


def _arc(first: Real, second: Real) -> Real:
    """Rows of longitude and latitude in degrees, between two zeniths."""
    longitude, latitude = earth_from_direction(great_circle(first, second))
    return np.degrees(np.column_stack(broken_at_edges(longitude, latitude, longitude)))


def world_map(network: Network, selected: str | None = None) -> Chart:
    """Coasts, baselines, and each detector's arms, far longer than life. The thicker arm is x."""
    zeniths = [detector.site.local_axes[2] for detector in network]
    baselines = chart.joined(_arc(zeniths[i], zeniths[j]) for i, j in separated_pairs(network))
    idle = [
        name for name in CLICKABLE_SITES if max(SITES[name].site.local_axes[2] @ zenith for zenith in zeniths) < 0.999
    ]
    spots = chart.xy(np.degrees([[SITES[name].site.longitude, SITES[name].site.latitude] for name in idle]))
    coasts = chart.xy(coastline())
    layers = [
        chart.line(
            "coasts", *broken_at_edges(*coasts, np.radians(coasts[0])), "soft", False, line_width=1, line_alpha=0.7
        ),
        chart.line("Baselines", *baselines, "soft", line_width=1.5, line_dash="dashed"),
        chart.points("Other sites", *spots, "soft", size=9, fill_alpha=0, line_width=1.5),
        chart.text("site names", spots[0] + 4, spots[1], idle, "soft", text_align="left"),
    ]
    placed: list[Real] = []
    for detector, (name, colour) in zip(network, detector_colours(network.names).items(), strict=True):
        corner = np.degrees(earth_from_direction(detector.site.local_axes[2]))
        arms = detector.orientation.arms @ detector.site.local_axes[:2].T
        x_end, y_end = corner + _ARM_DEGREES * arms
        # The name goes opposite the arms, and then down until it clears the names that are already placed.
        away = -arms.sum(axis=0) / (np.linalg.norm(arms.sum(axis=0)) + 1e-9)
        label = corner + away * [9 + 1.5 * len(name), 9]
        while any(np.all(np.abs(label - other) < [20, 8]) for other in placed):
            label = label - [0, 9]
        placed.append(label)
        layers += [
            chart.line(f"{name} arms", *chart.xy([y_end, corner, x_end]), colour, False, line_width=3),
            chart.line(f"{name} x arm", *chart.xy([corner, x_end]), colour, False, line_width=6),
            chart.text(f"{name} name", *chart.xy(label), [name], colour, text_font_style="bold"),
        ]
    chosen = [np.degrees(earth_from_direction(d.site.local_axes[2])) for d in network if d.name == selected]
    layers.append(chart.points("Selected", *chart.xy(chosen), "ink", size=16, fill_alpha=0, line_width=1.5))
    ticks: dict[str, Any] = {
        "x_ticks": {x: f"{x}°" for x in range(-180, 181, 60)},
        "y_ticks": {y: f"{y}°" for y in range(-90, 91, 30)},
    }
    return Chart("The network", "Longitude", "Latitude", layers, (-185, 185), (-92, 92), equal=True, **ticks)


def noise_curves(network: Network) -> Chart:
    """Each detector's amplitude spectral density over its band."""
    layers = []
    for index, (name, colour) in enumerate(detector_colours(network.names).items()):
        detector = network[name]
        f = np.geomspace(detector.f_low, detector.f_high, 700)
        psd = detector.noise.psd(f)
        asd = np.where(np.isfinite(psd), 1e24 * np.sqrt(psd), np.nan)
        # Twin detectors have the same curve, so one that would cover an earlier one is dashed.
        twin = any(other.noise is detector.noise for other in network.detectors[:index])
        layers.append(chart.line(name, f, asd, colour, line_dash="dashed" if twin else "solid", line_width=2.5))
    ticks: dict[str, Any] = {"x_ticks": ROUND_TICKS, "y_ticks": ROUND_TICKS}
    labels = ("Frequency (Hz)", "ASD (10⁻²⁴/√Hz)")
    return Chart("Noise in the search's band", *labels, layers, log_x=True, log_y=True, **ticks)
