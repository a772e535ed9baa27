"""The Metric page."""

from functools import partial
from math import radians

import numpy as np

from explorer.dashboard.pages.page import Tab
from explorer.dashboard.pages.sky import place_source, projection
from explorer.dashboard.slots import figure
from explorer.dashboard.store import Store
from explorer.physics.metric import SignalPoint, noise_moments
from explorer.plots import markup, metric, solids
from explorer.plots.chart import Chart
from explorer.plots.solids import Solid
from explorer.studies.paper import MOMENT_COLUMNS

_DEGENERATE = {
    1: "One direction is degenerate: along the delay ring nothing changes, so the metric is zero there.",
    2: "Both sky directions are degenerate: with no delay to measure, the metric constrains only ξ.",
    3: "No detector hears this source, so there is no metric.",
}


def point(store: Store) -> SignalPoint:
    source = store.shown_source
    return SignalPoint(
        store.network, source.direction, radians(source.inclination_deg), radians(source.polarization_deg)
    )


def _slice(axes: tuple[int, int], store: Store) -> Chart:
    return metric.metric_slice(point(store), axes, store.scenario.search.mismatch)


for _name, _axes in (("xi-theta", (0, 1)), ("xi-phi", (0, 2)), ("theta-phi", (2, 1))):
    figure(_name)(partial(_slice, _axes))


@figure("mismatch-ellipsoid")
def ellipsoid(store: Store) -> Solid:
    return solids.mismatch_ellipsoid(point(store), store.scenario.search.mismatch)


@figure("tiles", tap=place_source)
def tiles(store: Store) -> Chart:
    return metric.sky_tiles(point(store), store.scenario.search.mismatch, projection(store))


@figure("errors")
def errors(store: Store) -> str:
    signal, snr = point(store), store.view.strength
    sigmas = signal.errors(snr) * metric.UNITS
    rows = [
        [name, *(f"{factor * sigma:.3g}" if np.isfinite(sigma) else "not measured" for sigma in sigmas)]
        for name, factor in (("Cramér–Rao", 1.0), ("The paper's", np.sqrt(2)))
    ]
    flat = int(np.sum(signal.principal_axes[0] == 0))
    return markup.table(["σ", "ξ (ms)", "θ (°)", "φ (° of arc)"], rows, f"Errors at SNR {snr:g}") + markup.paragraphs(
        [_DEGENERATE.get(flat, "")], "note"
    )


def _matrix(values: np.ndarray, names: str, caption: str) -> str:
    tidy = np.where(np.abs(values) < 1e-6, 0.0, values)
    return markup.table(
        ["", *names],
        [
            [name, *(f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}" for value in row)]
            for name, row in zip(names, tidy, strict=True)
        ],
        caption,
    )


@figure("g")
def g(store: Store) -> str:
    return _matrix(point(store).g, "tξθφ", "g, in seconds and radians")


@figure("gamma")
def gamma(store: Store) -> str:
    return _matrix(point(store).gamma, "ξθφ", "γ: g maximised over time")


@figure("moments")
def moments(store: Store) -> str:
    rows = [
        [f"{d.name} from {d.f_low:g} Hz", *(f"{value:.4g}" for value in noise_moments(d).values())]
        for d in store.network
    ]
    return markup.table(["", *MOMENT_COLUMNS.values()], rows, "Noise moments")


_CONTROLS = "source.inclination source.polarization source.dec search.mismatch view.strength"
PAGE = (
    Tab(
        "Slices",
        "A template that is off by $\\Delta$ loses about $\\gamma_{ij}\\Delta^i\\Delta^j$ of the SNR. The "
        "dashed ellipse is where "
        "that reaches $\\mu$; where it leaves the solid, exact contour, the quadratic form fails.",
        _CONTROLS,
        ("xi-theta xi-phi theta-phi", "g gamma errors /0"),
    ),
    Tab(
        "3-D",
        "The ellipsoid $\\gamma_{ij}\\Delta^i\\Delta^j=\\mu$ around the signal, among its neighbouring "
        "templates. Each template "
        "answers for the box that fits inside its own ellipsoid.",
        _CONTROLS,
        ("mismatch-ellipsoid:2 errors",),
    ),
    Tab(
        "Over the sky",
        "The patch of sky that one template covers is smallest square on to the baselines. Click to move the source.",
        "source.inclination source.polarization search.mismatch view.frame",
        ("tiles /3", "moments"),
    ),
)
