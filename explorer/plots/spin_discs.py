"""The size and tilt of each spin, as two half discs."""

import numpy as np
from scipy import ndimage

from explorer.arrays import Real
from explorer.inference.estimate import Estimate
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Scale
from explorer.plots.wording.estimate import value_text

_RINGS, _WEDGES = 10, 12
"""Of equal steps in size and in the tilt's cosine, so that the usual prior gives each cell the same."""
_PIXELS = 360
_GAP = 0.08
"""Between each half disc and the axis."""
_EDGE = 1 + _GAP
_SIDES = {1: -1, 2: 1}
"""The heavier body is on the left."""


def _over_prior(estimate: Estimate, body: int) -> Real:
    """Each cell's share of the samples over that of an isotropic spin of uniform size, shape (rings, wedges)."""
    samples = estimate.samples
    size = samples[f"a_{body}"] / max(estimate.settings.max_spin, 1e-9)
    counts = np.histogram2d(size, np.cos(samples[f"tilt_{body}"]), (_RINGS, _WEDGES), [(0, 1), (-1, 1)])[0]
    return ndimage.gaussian_filter(counts / counts.mean(), 0.6)


def spin_discs(estimate: Estimate) -> Chart:
    """For an estimate with precession. Up is along the orbit's axis, and the rim is the largest spin of the prior."""
    x = np.linspace(-_EDGE, _EDGE, _PIXELS)
    y = np.linspace(-1, 1, _PIXELS)[:, None]
    radius = np.hypot(np.abs(x) - _GAP, y)
    ring = np.minimum(radius * _RINGS, _RINGS - 1).astype(int)
    wedge = np.minimum((y / (radius + 1e-12) + 1) / 2 * _WEDGES, _WEDGES - 1).astype(int)
    values = np.where(x < 0, _over_prior(estimate, 1)[ring, wedge], _over_prior(estimate, 2)[ring, wedge])
    values[(radius > 1) | (np.abs(x) < _GAP)] = np.nan

    def place(side: int, size: Real | float, tilt_deg: Real | float) -> Real:
        tilt = np.radians(tilt_deg)
        return np.column_stack([side * (_GAP + size * np.sin(tilt)), size * np.cos(tilt)])

    largest = estimate.settings.max_spin
    arcs = [place(side, size, np.linspace(0, 180, 60)) for side in _SIDES.values() for size in (0.5, 1.0)]
    tilts = np.array([45, 90, 135])
    rim = np.vstack([place(side, 1.13, tilts) for side in _SIDES.values()])
    sizes = [f"{largest * part:.2g}" for part in (0, 0.5, 1)]
    layers = [
        chart.image("density", values, (-_EDGE, _EDGE), (-1, 1)),
        chart.line("rings", *chart.joined(arcs), "white", False, line_width=1, line_alpha=0.6),
        chart.text("tilts", *chart.xy(rim), [f"{tilt}°" for tilt in tilts] * 2, "soft", text_baseline="middle"),
        chart.text("sizes", 0, [0, 0.5, 1.0], sizes, "soft", True, text_baseline="middle"),
        chart.text(
            "bodies",
            [-0.85, 0, 0.85],
            [1.05, 1.12, 1.05],
            ["Heavier", "Along the orbit's axis", "Lighter"],
            optional=True,
        ),
    ]
    if truth := estimate.injected:
        crosses = [
            place(side, truth[f"a_{body}"] / max(largest, 1e-9), truth[f"tilt_{body}_deg"])
            for body, side in _SIDES.items()
        ]
        layers.append(chart.points("Injected", *chart.xy(crosses), "second", size=16, marker="x", line_width=3))
    summary = "; ".join(
        f"{name} spin's size {value_text(estimate, f'a_{body}')}, tilt {value_text(estimate, f'tilt_{body}_deg')}°"
        for body, name in ((1, "The heavier"), (2, "the lighter"))
    )
    scale = Scale("Posterior over prior", (0, max(2.0, float(np.nanmax(values)))))
    title = f"Size and tilt of each spin at {estimate.reference_frequency:g} Hz"
    return Chart(
        title, "", "", layers, (-1.4, 1.4), (-1.1, 1.25), equal=True, scale=scale, frame="none", summary=f"{summary}."
    )
