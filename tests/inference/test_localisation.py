import itertools

import numpy as np
import pytest
from scipy import special, stats
from scipy.interpolate import CubicSpline

from explorer import run_campaign, run_search
from explorer.physics.response import delays, direction_from_sky, signal_factors
from explorer.physics.skymap import pixel_centres
from explorer.search.result_file import result_fits
from explorer.studies.campaign.summaries import pulls
from explorer.studies.campaign.trials import draw, run_trial
from explorer.studies.simulation import arrival
from tests.oracles import CHIRP, scenario


@pytest.fixture(scope="module")
def result():
    return run_search(scenario(injections=[CHIRP | {"snr": 13}]))


def test_posterior_equals_a_brute_force_sum(result):
    skymap, snapshot, network = result.skymap, result.snapshots[0], result.scenario.network()
    pixels = np.argsort(skymap.credible_levels)[
        np.searchsorted(np.sort(skymap.credible_levels), [0.01, 0.3, 0.7, 0.95])
    ]
    clock, times = (
        np.arange(snapshot.values.shape[1]) / snapshot.rate,
        snapshot.arrivals[0] + np.linspace(-3e-3, 3e-3, 81),
    )
    inclination, polarization = (
        grid.ravel() for grid in np.meshgrid(np.arccos(np.linspace(-0.98, 0.98, 50)), np.arange(16) * np.pi / 16)
    )
    distance, totals = np.linspace(50, 3000, 120)[:, None, None], []
    for direction in direction_from_sky(*pixel_centres(skymap.uniq[pixels]), skymap.time):
        lags = delays(network, direction)
        values = np.array(
            [CubicSpline(clock, row)(times + lag - lags[0]) for lag, row in zip(lags, snapshot.values, strict=True)]
        )
        signal = snapshot.sigma * signal_factors(network, direction, inclination, polarization)
        overlap, power = (
            np.abs(signal.conj() @ values) / distance,
            np.sum(np.abs(signal) ** 2, axis=1)[:, None] / distance**2,
        )
        totals.append(np.sum(distance**2 * special.i0e(overlap) * np.exp(overlap - power / 2)))
    np.testing.assert_allclose(
        np.array(totals) / totals[0], skymap.density[pixels] / skymap.density[pixels[0]], rtol=0.1
    )


def test_ligo_skymap_reads_the_fits_and_finds_the_same_area(result, tmp_path):
    io, postprocess = pytest.importorskip("ligo.skymap.io"), pytest.importorskip("ligo.skymap.postprocess")
    (tmp_path / "skymap.fits").write_bytes(result_fits(result.skymap))
    table = io.read_sky_map(tmp_path / "skymap.fits", moc=True)
    assert postprocess.crossmatch(table, contours=[0.9]).contour_areas[0] == pytest.approx(
        result.skymap.area(0.9), rel=0.01
    )
    assert table.meta["gps_time"] == pytest.approx(result.candidates[0].time, abs=1e-3)
    assert table.meta["instruments"] == {"H1", "L1", "V1"}


def test_the_pp_curve_of_200_signals_is_straight():
    searched = scenario(injections=(), chirp_mass=(15, 21), mismatch=0.1, f_high=400, threshold=9)
    # The population reaches past the horizon, as the prior does. Sources that no search could find are not tried.
    searched = searched.replace(
        population={"chirp_mass": (17, 19), "distribution": "volume", "distance_mpc": (100, 3500)}
    )
    audible = (
        n for n in itertools.count() if arrival(draw(searched, n).injections[0], searched.network()).network_snr > 7
    )
    found = (trial for trial in (run_trial(searched, n) for n in audible) if trial.found)
    levels = [trial.credible_level for trial in itertools.islice(found, 200)]
    assert stats.kstest(levels, "uniform").pvalue > 0.01, levels


def test_errors_at_high_snr_scatter_as_the_metric_predicts(tmp_path):
    aligned = ["H1", *({"name": name, "aligned_with": "H1", "noise": "aligo-o4"} for name in ("L1", "V1", "K1"))]
    searched = scenario(aligned, (), chirp_mass=(17, 19), mismatch=0.2, f_high=300)
    *_, campaign = run_campaign(
        searched.replace(population={"chirp_mass": (17.5, 18.5), "snr": (30, 35)}), 60, tmp_path
    )
    for ratios in pulls(campaign).values():
        assert len(ratios) == 60
        assert np.std(ratios) == pytest.approx(1, abs=0.25)
