"""The metric beside the exact mismatch."""

from functools import lru_cache

import numpy as np

from explorer.arrays import Real
from explorer.physics.metric import SignalPoint, displaced, maximise_over_time, network_metric
from explorer.physics.sphere import fibonacci_sphere
from explorer.plots.drawing import chart
from explorer.plots.drawing.chart import Chart, Scale
from explorer.plots.projection import Projection
from explorer.plots.sky import source_marks

AXES = ("Δξ (ms)", "Δθ, south (°)", "Δφ, east (° of arc)")
UNITS = np.array([1e3, 180 / np.pi, 180 / np.pi])
_WIDEST = np.array([1.0, 0.6, 0.6])
_GRID = 15


def _templates(gamma: Real, mismatch: float, dimensions: int) -> Real:
    """The paper's lattice around the origin, along the principal axes that are not degenerate."""
    values, vectors = np.linalg.eigh(gamma)
    steps = (vectors * 2 * np.sqrt(mismatch / dimensions / np.maximum(values, 1e-9))).T[values > 1e-2]
    index = (
        np.stack(np.meshgrid(*[np.arange(-2, 3)] * len(steps)), axis=-1).reshape(-1, len(steps))
        if len(steps)
        else np.zeros((1, 0))
    )
    return index @ steps


def metric_slice(point: SignalPoint, axes: tuple[int, int], mismatch: float) -> Chart:
    """The plane of two of ξ, θ and φ through the signal: the exact mismatch, and the metric's ellipse for it."""
    pair = list(axes)
    gamma = point.gamma[np.ix_(pair, pair)]
    softened = gamma + np.diag(mismatch / (3 * _WIDEST[pair]) ** 2)
    extent = np.sqrt(mismatch * np.diag(np.linalg.inv(softened)))
    reach = np.minimum(np.minimum(1.7 * extent, 5 * np.sqrt(mismatch / np.diag(softened))), _WIDEST[pair])
    reach = 1.4 ** np.ceil(np.log(0.88 * reach) / np.log(1.4))  # in steps, so that the axes mostly stay still
    offsets = np.zeros((_GRID, _GRID, 3))
    offsets[..., pair] = np.stack(np.meshgrid(*(np.linspace(-r, r, _GRID) for r in reach)), axis=-1)
    smooth = _upsampling()
    exact = np.maximum(smooth @ point.exact_mismatch(offsets) @ smooth.T, 0)
    x, y = (np.linspace(-r, r, len(smooth)) for r in reach)
    quadratic = gamma[0, 0] * x**2 + 2 * gamma[0, 1] * x * y[:, None] + gamma[1, 1] * y[:, None] ** 2
    (x_unit, y_unit), dimensions = UNITS[pair], int(np.count_nonzero(point.principal_axes[0]))
    x, y, lattice = x * x_unit, y * y_unit, _templates(gamma, mismatch, max(1, dimensions)) * UNITS[pair]
    layers = [
        chart.image("exact mismatch", 100 * exact, (x[0], x[-1]), (y[0], y[-1])),
        chart.line("Exact", *chart.contours(x, y, exact, mismatch), "#2f6fe0", line_width=2),
        chart.line("Metric", *chart.contours(x, y, quadratic, mismatch), "#ff3d6e", line_width=2.5, line_dash="dashed"),
        chart.points("Templates", *chart.xy(lattice), "#ffffff", size=6, line_color="#000000"),
    ]
    title = " and ".join("ξθφ"[axis] for axis in axes)
    scale = Scale("Mismatch (%)", (0, 400 * mismatch), "reversed", bar=0 not in axes)
    return Chart(title, AXES[axes[0]], AXES[axes[1]], chart.on_top(*layers), (x[0], x[-1]), (y[0], y[-1]), scale=scale)


@lru_cache(maxsize=1)
def _upsampling() -> Real:
    """The matrix of cubic interpolation from the computed grid to the drawn one."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.arange(_GRID), np.eye(_GRID))(np.linspace(0, _GRID - 1, 4 * _GRID - 3))


def sky_tiles(point: SignalPoint, mismatch: float, projection: Projection) -> Chart:
    """The patch of sky that one template covers, in many directions. Degenerate ones are cut short at 10°."""
    centres, turn = fibonacci_sphere(150), np.linspace(0, 2 * np.pi, 25)
    gamma = maximise_over_time(network_metric(point.network, centres, point.inclination, point.polarization))
    values, vectors = np.linalg.eigh(gamma[:, 1:, 1:])
    radii = np.minimum(np.sqrt(mismatch / np.maximum(values, 1e-9)), np.radians(10))
    south, east = np.moveaxis(vectors * radii[:, None, :] @ np.array([np.cos(turn), np.sin(turn)]), 1, 0)
    tiles = projection.paths(displaced(centres[:, None], south, east) if point.network.baseline_rank else [])
    layers = [chart.line("Edge of the mismatch", *tiles, "accent", line_width=1.5)]
    return projection.chart(
        "What one template covers", [], layers + source_marks(point.network, point.direction, projection)[-1:]
    )
