"""Every figure, for awkward networks and scenarios, without a browser."""

import time

import numpy as np
import pytest

from explorer import load_scenario
from explorer.dashboard.pages import PAGES
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.store import Store
from explorer.dashboard.widgets.figures import FIGURES, NothingToShow
from explorer.physics.waveforms import Binary, family
from explorer.plots.drawing.chart import Chart
from explorer.scenario.presets import PRESETS
from explorer.studies.teaching.fitting import fitting_factor
from tests.oracles import CHIRP, scenario

NAMES = sorted(
    {
        cell.partition(":")[0]
        for page in PAGES.values()
        for tab in page
        for row in tab.rows
        for cell in row.partition(" /")[0].split()
    }
)
IN_LINE = [
    {"name": f"D{n}", "latitude_deg": 10, "longitude_deg": lon, "azimuth_deg": 30 * n}
    for n, lon in enumerate((0, 0, 70))
]
CASES = {
    "coincident": scenario(["H1", {"name": "H2", "site": "H1"}]),
    "triangle": scenario(PRESETS["Planned: Einstein Telescope"]),
    "collinear": scenario(IN_LINE, mismatch=0.2),
    "figure 1a": scenario(PRESETS["Paper Fig. 1a"]),
    "antipodes": scenario(PRESETS["Paper II-a"]),
    "no injection": scenario(["H1", "L1"], ()),
    "at the pole, edge-on": scenario(
        ["H1", "L1"], [CHIRP | {"dec_deg": 90, "inclination_deg": 90, "waveform": "taylorf2"}], slides=3
    ),
}


def drawn(store, name):
    while True:
        try:
            return FIGURES[name].draw(store)
        except Pending:
            time.sleep(0.01)
        except NothingToShow as reason:
            return str(reason)


def searched(described):
    store = Store(described)
    store.search()
    while store.job:
        time.sleep(0.01)
        store.poll()
    assert store.message == ""
    return store


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", list(CASES))
def test_every_figure_has_finite_axes(case):
    store = searched(CASES[case])
    for name in NAMES:
        figure = drawn(store, name)
        if isinstance(figure, Chart):
            spans = [figure.limits("x"), figure.limits("y"), *([figure.scale.limits] if figure.scale else [])]
            assert all(np.isfinite(span).all() and span[0] < span[1] for span in spans), name
        elif isinstance(figure, str):
            assert "nan" not in figure.lower(), name


@pytest.mark.parametrize(("dec_deg", "mirrored"), [(15, False), (42, True)])
def test_a_mirror_image_is_explained(dec_deg, mirrored):
    opening = load_scenario("three-detectors")
    store = searched(opening.replace(injections=[opening.injections[0].replace(dec_deg=dec_deg)]))
    assert (abs(store.candidate.dec_deg - dec_deg) > 90) == mirrored
    assert ("mirror image" in drawn(store, "parameters")) == mirrored


def test_the_papers_first_figure():
    # Face-on, the second case has the closed form 1 − x⁴, with x along the line that both planes share.
    for preset, largest, least in (("Paper Fig. 1a", 1 + 0.25**2, 0.0), ("Paper Fig. 1b", 1.0, 0.0)):
        store = Store(scenario(PRESETS[preset], [CHIRP | {"inclination_deg": 0}]))
        values = drawn(store, "sky").layers[0].columns["image"][0]
        assert (np.nanmax(values), np.nanmin(values)) == pytest.approx((largest, least), abs=0.01)


def test_the_cost_of_another_family_is_the_fitting_factor():
    merger = scenario(["H1"], [CHIRP | {"waveform": "IMRPhenomXAS", "chirp_mass": 30}], chirp_mass=(10, 60))
    f = np.arange(35, 800, 0.5)
    weight = np.sqrt(merger.network()["H1"].inverse_psd(f))
    signal, *templates = (
        h * weight / np.linalg.norm(h * weight)
        for h in (
            family("IMRPhenomXAS").spectrum(Binary(30), f),
            *(family("newtonian").spectrum(Binary(m), f) for m in np.linspace(25, 45, 200)),
        )
    )
    best = np.abs(np.fft.fft(signal * np.conj(templates), 1 << 15)).max()
    assert fitting_factor(merger, merger.injections[0]) == pytest.approx(best, abs=0.01)
