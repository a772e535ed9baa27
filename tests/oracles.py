"""Signals and noise made by LAL and PyCBC, never by our code, and short ways to build scenarios."""

import os
from pathlib import Path

import numpy as np
import pytest

from explorer import Scenario, Strain

DATA_FOLDER = Path(os.environ.get("CHIRP_EXPLORER_TEST_DATA") or Path(__file__).parents[2] / "shared" / "data")
T = 1_400_000_000
CHIRP = {
    "time": T + 20.3, "chirp_mass": 8.0, "snr": 20.0, "ra_deg": 100.0, "dec_deg": 30.0, "inclination_deg": 40.0,
    "polarization_deg": 20.0, "phase_deg": 10.0,
}  # fmt: skip


def scenario(detectors=("H1", "L1", "V1"), injections=(CHIRP,), data=None, **search):
    search = {"chirp_mass": (6, 12), "f_low": 35} | search
    return Scenario(detectors=detectors, injections=injections, data=data or {}, search=search)


def angle_between(ra1, dec1, ra2, dec2):
    ra1, dec1, ra2, dec2 = np.radians([ra1, dec1, ra2, dec2])
    return np.degrees(np.arccos(min(1, np.sin(dec1) * np.sin(dec2) + np.cos(dec1) * np.cos(dec2) * np.cos(ra1 - ra2))))


def lal_spectra(source, names, start, seconds, rate, f_low, approximant="newtonian"):
    """Each detector's strain spectrum for a source given as a dictionary with our keys."""
    lal, simulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    options = lal.CreateDict()
    if approximant == "newtonian":
        simulation.SimInspiralWaveformParamsInsertPNPhaseOrder(options, 0)
    ratio = source.get("mass_ratio", 1.0)
    lighter = source["chirp_mass"] * (1 + ratio) ** 0.2 / ratio**0.6 * lal.MSUN_SI
    ra, dec, inclination, psi, phase = np.radians(
        [source[f"{key}_deg"] for key in ("ra", "dec", "inclination", "polarization", "phase")]
    )
    plus, cross = simulation.SimInspiralChooseFDWaveform(
        ratio * lighter, lighter, 0, 0, source.get("spin1", 0), 0, 0, source.get("spin2", 0),
        source["distance_mpc"] * 1e6 * lal.PC_SI, inclination, phase, 0, 0, 0, 1 / seconds, 0.8 * f_low, rate / 2, 0,
        options, simulation.GetApproximantFromString("TaylorF2" if approximant == "newtonian" else approximant),
    )  # fmt: skip
    f = np.fft.rfftfreq(seconds * rate, 1 / rate)
    taper = np.sin(np.pi / 2 * np.clip((f / f_low - 0.8) / 0.15, 0, 1) * np.clip((0.5 - f / rate) / 0.02, 0, 1)) ** 2
    time, spectra = lal.LIGOTimeGPS(source["time"]), {}
    for name in names:
        detector = lal.cached_detector_by_prefix[name]
        f_plus, f_cross = lal.ComputeDetAMResponse(detector.response, ra, dec, psi, lal.GreenwichMeanSiderealTime(time))
        arrival = source["time"] - start + lal.TimeDelayFromEarthCenter(detector.location, ra, dec, time)
        strain = f_plus * plus.data.data[: len(f)] + f_cross * cross.data.data[: len(f)]
        spectra[name] = strain * taper * np.exp(-2j * np.pi * f * arrival)
    return f, spectra


def as_strains(spectra, start, rate):
    return [Strain(name, np.fft.irfft(spectrum) * rate, rate, start) for name, spectrum in spectra.items()]


def pycbc_noise(names, start, seconds, rate, seed):
    """Advanced LIGO design noise as PyCBC time series."""
    noise, psd = pytest.importorskip("pycbc.noise"), pytest.importorskip("pycbc.psd")
    curve = psd.aLIGOZeroDetHighPower(8 * rate // 2 + 1, 1 / 8, 15.0)
    series = {
        name: noise.noise_from_psd(seconds * rate, 1 / rate, curve, seed=seed + n) for n, name in enumerate(names)
    }
    for each in series.values():
        each.start_time = start
    return series
