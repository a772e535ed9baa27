"""Our sky maps against BAYESTAR's, from the same correlations, on one core each."""

import logging
import time
from types import SimpleNamespace

import lal
import numpy as np
from ligo.skymap import bayestar, postprocess

from explorer import Scenario, run_search, skymap_of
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
        area = postprocess.crossmatch(theirs, contours=[0.9]).contour_areas[0]
        rows.append((*seconds, ours.area(0.9) / area, ours.distance_mean_mpc / theirs.meta["distmean"]))
    ours, theirs, areas, distances = np.array(rows).T
    figure(f"BAYESTAR, median of {SIGNALS} signals", np.median(theirs), "s")
    figure("Chirp Explorer", np.median(ours), "s", most=round(np.median(theirs), 2))
    figure(f"90 % area over BAYESTAR's, median ({areas.min():.2f} to {areas.max():.2f})", np.median(areas), "×")
    figure(
        f"Mean distance over BAYESTAR's, median ({distances.min():.2f} to {distances.max():.2f})",
        np.median(distances),
        "×",
    )
