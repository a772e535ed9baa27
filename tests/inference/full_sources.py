"""Sources with precession, higher modes or tides, drawn from the priors and made by LAL without our code."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pytest

from explorer import EstimateSettings, Scenario, Strain, run_search, simulate, stream_estimate
from tests.inference.sources import RATE, volumes
from tests.oracles import T

LOUDEST = 60
COMMON = ("chirp_mass", "mass_ratio", "chi_eff", "luminosity_distance", "theta_jn", "psi", "phase", "ra", "dec")
PRECESSING = ("a_1", "a_2", "tilt_1", "tilt_2", "phi_12", "phi_jl", "chi_p")
TIDAL = ("chi_1", "lambda_2", "lambda_tilde")


@dataclass(frozen=True)
class Case:
    waveform: str
    detectors: tuple
    chirp_mass: tuple
    mass_ratio: tuple
    farthest: float
    max_spin: float = 0.99
    f_low: float = 20.0
    seconds: int = 16

    @property
    def precesses(self):
        return "XP" in self.waveform

    @property
    def stars(self):
        return 2 * ("Tidal" in self.waveform) + ("NSBH" in self.waveform)

    @property
    def parameters(self):
        return (*COMMON, "geocent_time", *PRECESSING * self.precesses, *TIDAL * bool(self.stars))

    def settings(self, **more):
        ranges = {"chirp_mass": self.chirp_mass, "mass_ratio": self.mass_ratio, "distance_mpc": (1, self.farthest)}
        return EstimateSettings(waveform=self.waveform, max_spin=self.max_spin, **ranges | more)

    def scenario(self, noise=True):
        spin = 0.6 * self.max_spin
        bank = {"chirp_mass": self.chirp_mass, "max_mass_ratio": 0.8 / self.mass_ratio[0], "spin": (-spin, spin)}
        search = {"waveform": "IMRPhenomXAS", "f_low": self.f_low, "mismatch": 0.15, "threshold": 8}
        return Scenario(
            detectors=[{"name": name, "estimate_noise": False} for name in self.detectors],
            data={"duration": self.seconds, "sample_rate": RATE, "noise": noise},
            search=bank | search | {"veto": "off", "gating": False},
        )


def draw(case, rng):
    """Uniform in both masses and in each Λ, with isotropic spins of uniform size."""
    corners = np.array([[mass * (1 + q) ** 0.2 / q**0.6 * side for side in (1, q)]
                        for mass in case.chirp_mass for q in case.mass_ratio])  # fmt: skip
    while True:
        heavy, light = rng.uniform(corners.min(axis=0), corners.max(axis=0))
        chirp_mass, q = (light * heavy) ** 0.6 / (light + heavy) ** 0.2, light / heavy
        if case.chirp_mass[0] < chirp_mass < case.chirp_mass[1] and case.mass_ratio[0] < q < case.mass_ratio[1]:
            break
    sizes = case.max_spin * rng.uniform(size=2) * [1, case.stars != 1]
    tilts = np.arccos(rng.uniform(-1, 1, 2))
    along, across = sizes * np.cos(tilts), sizes * np.sin(tilts)
    if not case.precesses:
        sizes, tilts, across = np.abs(along), np.pi * (along < 0), 0 * across
    first, second = rng.uniform(0, 5000, 2) * [case.stars == 2, case.stars > 0]
    tilde = (heavy + 12 * light) * heavy**4 * first + (light + 12 * heavy) * light**4 * second
    turns = dict(zip(("phi_12", "phi_jl", "phase", "ra"), rng.uniform(0, 2 * np.pi, 4), strict=True))
    return turns | {
        "mass_1": heavy, "mass_2": light, "chirp_mass": chirp_mass, "mass_ratio": q,
        "a_1": sizes[0], "a_2": sizes[1], "tilt_1": tilts[0], "tilt_2": tilts[1], "chi_1": along[0], "chi_2": along[1],
        "chi_eff": (along[0] + q * along[1]) / (1 + q),
        "chi_p": max(across[0], q * (4 * q + 3) / (3 * q + 4) * across[1]),
        "lambda_1": first, "lambda_2": second, "lambda_tilde": 16 / 13 * tilde / (heavy + light) ** 5,
        "luminosity_distance": np.interp(rng.uniform(), *volumes(case.farthest)[::-1]),
        "theta_jn": np.arccos(rng.uniform(-1, 1)), "psi": rng.uniform(0, np.pi), "dec": np.arcsin(rng.uniform(-1, 1)),
        "geocent_time": T + case.seconds - 3.5 + rng.uniform(),
    }  # fmt: skip


def lal_spectra(case, source, seconds):
    """In each detector, for a record of so many seconds that ends with the case's."""
    lal, simulation = pytest.importorskip("lal"), pytest.importorskip("lalsimulation")
    masses = source["mass_1"] * lal.MSUN_SI, source["mass_2"] * lal.MSUN_SI
    inclination, spins = source["theta_jn"], (0, 0, source["chi_1"], 0, 0, source["chi_2"])
    if case.precesses:
        angles = (source[name] for name in ("theta_jn", "phi_jl", "tilt_1", "tilt_2", "phi_12", "a_1", "a_2"))
        transform = simulation.SimInspiralTransformPrecessingNewInitialConditions
        inclination, *spins = transform(*angles, *masses, 20.0, source["phase"])
    options = lal.CreateDict()
    simulation.SimInspiralWaveformParamsInsertTidalLambda1(options, source.get("lambda_1", 0))
    simulation.SimInspiralWaveformParamsInsertTidalLambda2(options, source.get("lambda_2", 0))
    view = (source["luminosity_distance"] * 1e6 * lal.PC_SI, inclination, source["phase"], 0, 0, 0)
    band = (1 / seconds, min(0.8 * case.f_low, 20), 8192 if case.stars else RATE / 2, 20.0)
    code = simulation.GetApproximantFromString(case.waveform)
    waves = simulation.SimInspiralChooseFDWaveform(*masses, *spins, *view, *band, options, code)
    f = np.fft.rfftfreq(round(seconds * RATE), 1 / RATE)
    fade = np.clip((f / case.f_low - 0.8) / 0.15, 0, 1) * np.clip((0.5 - f / RATE) / 0.02, 0, 1)
    plus, cross = (wave.data.data[: len(f)] * np.sin(np.pi / 2 * fade) ** 2 for wave in waves)
    time, sky, spectra = lal.LIGOTimeGPS(source["geocent_time"]), (source["ra"], source["dec"]), {}
    for name in case.detectors:
        site = lal.cached_detector_by_prefix[name]
        factors = lal.ComputeDetAMResponse(site.response, *sky, source["psi"], lal.GreenwichMeanSiderealTime(time))
        arrival = source["geocent_time"] - T - case.seconds + lal.TimeDelayFromEarthCenter(site.location, *sky, time)
        spectra[name] = (factors[0] * plus + factors[1] * cross) * np.exp(-2j * np.pi * f * arrival)
    return f, spectra


def lal_strains(case, source):
    """Cut from a record that is long enough for the highest harmonic, so that nothing wraps around."""
    lowest = 0.8 * case.f_low / (2 if "HM" in case.waveform else 1)
    seconds = 2 ** int(
        np.ceil(np.log2(case.seconds + 1.3 * 6.5e5 * source["chirp_mass"] ** (-5 / 3) * lowest ** (-8 / 3)))
    )
    spectra = lal_spectra(case, source, seconds)[1]
    return [Strain(name, np.fft.irfft(h)[-case.seconds * RATE :] * RATE, RATE, T) for name, h in spectra.items()]


def optimal_snr(case, source):
    f, spectra = lal_spectra(case, source, 2)
    network = case.scenario().network()
    return np.sqrt(sum(4 * f[1] * np.abs(spectra[each.name]) ** 2 @ each.inverse_psd(f) for each in network))


def found(case, seed):
    """The first source from this seed that a search finds at L of 8 to 60, with the search and its strain.

    Only the data decide which sources are kept, so the posteriors of those kept must still be calibrated.
    """
    rng = np.random.default_rng(seed)
    described = case.scenario()
    while True:
        source = draw(case, rng)
        if not 4.5 < optimal_snr(case, source) < 2 * LOUDEST:  # the others would hardly ever be kept
            continue
        noises = simulate(described.replace(seed=int(rng.integers(1 << 31))))
        pairs = zip(noises, lal_strains(case, source), strict=True)
        strains = [replace(noise, samples=noise.samples + signal.samples) for noise, signal in pairs]
        result = run_search(described, strains, threads=1)
        if result.candidates and result.candidates[0].snr < LOUDEST:
            return source, result, strains


def posterior(result, strains, settings):
    """The estimate as soon as its samples are complete, without the runs for its Bayes factors."""
    with closing(stream_estimate(result, strains, settings, threads=1)) as steps:
        return next(step.estimate for step in steps if step.stage.startswith(("Weighing", "Done")))


def ranks(case, source, estimate):
    """For each parameter, the part of the posterior below the truth."""
    return [np.mean(estimate.samples[name] < source[name]) for name in case.parameters]
