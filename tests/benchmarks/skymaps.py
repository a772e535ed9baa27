"""Our sky maps against BAYESTAR's, from the same correlations, on one core each.

BAYESTAR's ``rescale_loglikelihood`` is set to 1, not its default of 0.83, so that both compute the same posterior.
"""

import logging
import time
from io import BytesIO
from types import SimpleNamespace

import lal
import numpy as np
from astropy.io import fits
from ligo.skymap import bayestar, io, postprocess

from explorer import Scenario, run_search, skymap_of
from explorer.search.result_file import result_fits
from explorer.studies.campaign.trials import draw
from tests.benchmarks.report import figure

SIGNALS = 5
POPULATION = Scenario(
    detectors=["H1", "L1", "V1"],
    search={"waveform": "taylorf2", "chirp_mass": (2.9, 3.1), "max_mass_ratio": 1.2, "f_low": 35},
    population={"snr": (11, 25)},
)


def as_event(result):
    snapshot, best, singles = result.snapshots[0], result.candidates[0], []
    for detector, values, arrival in zip(result.scenario.network(), snapshot.values, snapshot.arrivals, strict=True):
        centre, half = round(arrival * snapshot.rate), round(0.026 * snapshot.rate)  # as BAYESTAR keeps
        epoch = lal.LIGOTimeGPS(snapshot.start) + (centre - half) / snapshot.rate
        series = lal.CreateCOMPLEX8TimeSeries("snr", epoch, 0, 1 / snapshot.rate, lal.DimensionlessUnit, 2 * half + 1)
        series.data.data = values[centre - half : centre + half + 1]
        psd = lal.CreateREAL8FrequencySeries("psd", 0, 30, 0.25, lal.SecondUnit, 3081)
        psd.data.data = detector.noise.psd(30 + 0.25 * np.arange(3081))
        moment = epoch + half / snapshot.rate
        singles.append(
            SimpleNamespace(
                detector=detector.name,
                snr=abs(values[centre]),
                phase=np.angle(values[centre]),
                time=moment,
                zerolag_time=moment,
                psd=psd,
                snr_series=series,
            )
        )
    return SimpleNamespace(
        singles=singles, template_args=dict(zip(("mass1", "mass2"), best.binary.masses, strict=True))
    )


def skymaps():
    logging.getLogger("BAYESTAR").setLevel(logging.ERROR)
    rows = []
    for index in range(SIGNALS):
        result = run_search(draw(POPULATION, index))
        event, began = as_event(result), time.perf_counter()
        ours = skymap_of(result)
        middle = time.perf_counter()
        theirs = bayestar.localize(event, "TaylorF2threePointFivePN", f_low=35, rescale_loglikelihood=1.0)
        seconds = (middle - began, time.perf_counter() - middle)
        table = io.read_sky_map(fits.open(BytesIO(result_fits(ours))), moc=True)
        our, their = (postprocess.crossmatch(each, contours=[0.9]) for each in (table, theirs))
        sizes = (our.contour_areas[0] / their.contour_areas[0], our.contour_vols[0] / their.contour_vols[0])
        rows.append((*seconds, *sizes, ours.distance_mean_mpc / theirs.meta["distmean"]))
    ours, theirs, *ratios = np.array(rows).T
    figure(f"BAYESTAR, median of {SIGNALS} signals", np.median(theirs), "s")
    figure("Chirp Explorer", np.median(ours), "s", most=round(np.median(theirs), 2))
    for name, values in zip(("90 % area", "90 % volume", "Mean distance"), ratios, strict=True):
        figure(f"{name} over BAYESTAR's, median ({values.min():.2f} to {values.max():.2f})", np.median(values), "×")
