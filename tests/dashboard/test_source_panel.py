"""Spins, tides and models in the Source section, and what the pages make of such a source."""

import re
import time

import numpy as np
import pytest

from explorer import InputError, load_scenario
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.pages import PAGES
from explorer.dashboard.state.store import Store
from explorer.studies.simulation import arrival
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection
from explorer.studies.teaching.superposing import superposed
from tests.dashboard.screen import drawn, use, waited
from tests.oracles import CHIRP, scenario

pytest.importorskip("lalsimulation")


def says(store, control="source.changed"):
    return waited(lambda: CONTROLS[control].get(store)) if CONTROLS[control].shown(store) else ""


def unfolded(**source):
    return use(Store(scenario(injections=[CHIRP | source])), "source.unfold", True)


def test_a_plain_source_has_no_sliders_for_tilts_and_tides():
    store = Store(scenario())
    assert not any(CONTROLS[f"source.{name}"].shown(store) for name in ("tilt1", "lambda2", "changed", "unmatched"))


def test_a_tilt_moves_to_a_model_that_has_it_and_says_so():
    store = use(unfolded(), "source.tilt1", 30)
    assert (store.source.waveform, store.scenario.search.waveform) == ("IMRPhenomXPHM", "IMRPhenomXAS")
    use(use(store, "source.size1", 0.8), "source.azimuth1", 90)
    source = store.source
    assert (source.spin1x, source.spin1y, source.spin1) == pytest.approx((0, 0.4, 0.4 * 3**0.5), abs=1e-5)
    assert [CONTROLS[f"source.{name}1"].get(store) for name in ("size", "tilt", "azimuth")] == [0.8, 30, 90]
    for words in ("now IMRPhenomXPHM", "given a size of 0.7", "templates are now IMRPhenomXAS"):
        assert words in says(store)
    assert "precession and higher modes" in says(store, "source.dominant_only")
    assert says(use(store, "source.ra", 10)) == ""


def test_a_spin_against_the_orbit_needs_no_other_model():
    store = use(use(unfolded(waveform="taylorf2"), "source.size2", 0.5), "source.tilt2", 180)
    assert (store.source.waveform, store.source.spin2, store.source.precesses) == ("taylorf2", -0.5, False)
    assert use(unfolded(), "source.size1", 0.3).source.waveform == "IMRPhenomXAS"


def test_a_tide_moves_to_a_tidal_model_and_a_simpler_model_says_what_it_drops():
    tilted = CHIRP | {"waveform": "IMRPhenomXPHM", "spin1x": 0.3, "spin1": 0.1}
    store = use(Store(scenario(injections=[tilted])), "source.lambda2", 500)
    assert "now IMRPhenomXP_NRTidalv3, which has no higher modes" in says(store)
    assert "No neutron star has 9.19" in says(store)
    with pytest.raises(InputError, match="lower the chirp mass"):
        use(store, "source.waveform", "IMRPhenomNSBH")
    use(store, "source.waveform", "IMRPhenomD")
    assert (store.source.spin1, store.source.spin1x, store.source.lambda2) == (0.1, 0, 0)
    assert "no tilted spins or tides" in says(store)


def test_each_harmonics_track_follows_its_power_and_has_its_snr():
    loud = load_scenario("higher-modes").replace(data={"noise": False})
    store = Store(loud)
    labels = {layer.name: layer.columns.get("text") for layer in drawn(store, "spectrogram").layers}
    snrs = arrival(loud.injections[0], loud.network()).harmonic_snrs
    assert all(labels[f"SNR of {order}"] == [f"m = {order}: SNR {snrs[order][0]:.1f}"] for order in (1, 2, 3, 4))
    inspection = waited(store.inspection)
    times, f, power = inspection.spectrogram("H1", rows=200)
    column = power[:, np.searchsorted(times, -0.3)]
    ridges = f[1:-1][(column[1:-1] > column[:-2]) & (column[1:-1] > column[2:]) & (column[1:-1] > 3e-3 * column.max())]
    tracks = [f[np.nanargmin(np.abs(inspection.track("H1", f, order) + 0.3))] for order in (2, 3, 4)]
    assert ridges[-3:] == pytest.approx(tracks, rel=0.04)
    rest = inspection.spectrogram("H1", rows=200, residual=True, order=2)[2][:, np.searchsorted(times, -0.3)]
    assert f[np.argmax(rest)] == pytest.approx(tracks[1], rel=0.04)
    assert len(drawn(Store(scenario()), "spectrogram").layers) == 1


def test_the_chirp_that_is_drawn_over_the_data_is_the_whole_wave():
    quiet = load_scenario("precessing").replace(data={"noise": False}, search={"f_low": 40})
    for data in (Data.of(quiet), superposed(quiet)):
        inspection = Inspection(data, InspectedEvent.of(quiet.injections[0], data))
        for _, recorded, chirp in (inspection.raw("L1"), inspection.whitened("L1")):
            assert np.linalg.norm(recorded - chirp) < 0.06 * np.linalg.norm(recorded)


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        {"waveform": "IMRPhenomXPHM", "mass_ratio": 3, "spin1x": 0.7},
        {"waveform": "IMRPhenomXP_NRTidalv3", "spin2y": 0.2, "lambda1": 400},
    ],
    ids=["higher modes", "tides"],
)
def test_every_page_without_a_job_draws_such_a_source(source):
    store = Store(scenario(injections=[CHIRP | source]))
    for page in ("Start", "Signal", "Sky", "Delays", "Correlations", "Metric", "Statistics"):
        for tab in (tab for tab in PAGES[page] if tab.name != "Rankings"):
            figures = [drawn(store, name) for name in re.findall(r"[a-z][\w-]*", " ".join(tab.rows))]
            assert not all(isinstance(figure, str) for figure in figures), tab.name  # as an excuse would be
    while "Working out" in (expected := says(store, "source.expected")):
        time.sleep(0.05)
    assert 70 < int(re.search(r"recovers (\d+)%", expected)[1]) < 100
