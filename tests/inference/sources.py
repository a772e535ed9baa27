"""Sources drawn from the priors without our code, made by LAL, and their places in our posteriors."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from explorer import EstimateSettings, Scenario, run_estimate, run_search, simulate
from tests.drifting import random_change
from tests.oracles import T, as_strains, lal_spectra

RATE = 2048
F_LOW = 25.0  # lal_spectra then sets the reference frequency to 20 Hz, as ours is
MASS_RATIO = (0.25, 1.0)
MAX_SPIN = 0.8
PARAMETERS = (
    "chirp_mass", "mass_ratio", "chi_1", "chi_2", "chi_eff", "luminosity_distance", "theta_jn", "psi", "phase", "ra",
    "dec", "geocent_time",
)  # fmt: skip


@dataclass(frozen=True)
class Case:
    detectors: tuple
    chirp_mass: tuple
    farthest: float
    seconds: int = 12
    drifts: bool = False
    """Each detector's noise changes in its own way, its spectrum is measured, and the source may come at any time."""


@cache
def volumes(farthest):
    """Distances, and the part of all mergers within each."""
    from astropy.cosmology import Planck18

    z = np.geomspace(1e-4, 2, 600)
    distance = Planck18.luminosity_distance(z).value
    within = np.cumsum(Planck18.differential_comoving_volume(z).value / (1 + z) * np.gradient(z))
    within -= np.gradient(within) / 2
    return distance, within / np.interp(farthest, distance, within)


def draw(case, rng):
    while True:
        light, heavy = np.sort(rng.uniform(0.5 * case.chirp_mass[0], 2.5 * case.chirp_mass[1], 2))
        chirp_mass = (light * heavy) ** 0.6 / (light + heavy) ** 0.2
        ratio = light / heavy
        if case.chirp_mass[0] < chirp_mass < case.chirp_mass[1] and ratio > MASS_RATIO[0]:
            break
    spins = MAX_SPIN * rng.uniform(0, 1, 2) * rng.uniform(-1, 1, 2)
    return {
        "chirp_mass": chirp_mass,
        "mass_ratio": ratio,
        "chi_1": spins[0],
        "chi_2": spins[1],
        "chi_eff": (spins[0] + ratio * spins[1]) / (1 + ratio),
        "luminosity_distance": np.interp(rng.uniform(), *volumes(case.farthest)[::-1]),
        "theta_jn": np.arccos(rng.uniform(-1, 1)),
        "psi": rng.uniform(0, np.pi),
        "phase": rng.uniform(0, 2 * np.pi),
        "ra": rng.uniform(0, 2 * np.pi),
        "dec": np.arcsin(rng.uniform(-1, 1)),
        "geocent_time": T + case.seconds - 3.5 + rng.uniform(-case.drifts * (case.seconds - 12), 1),
    }


def lal_strains(truth, names, seconds):
    angles = {"ra": "ra", "dec": "dec", "inclination": "theta_jn", "polarization": "psi", "phase": "phase"}
    source = {f"{ours}_deg": np.degrees(truth[theirs]) for ours, theirs in angles.items()} | {
        "time": truth["geocent_time"],
        "chirp_mass": truth["chirp_mass"],
        "mass_ratio": 1 / truth["mass_ratio"],
        "spin1": truth["chi_1"],
        "spin2": truth["chi_2"],
        "distance_mpc": truth["luminosity_distance"],
    }
    f, spectra = lal_spectra(source, names, T, seconds, RATE, F_LOW, "IMRPhenomXAS")
    return f, spectra, as_strains(spectra, T, RATE)


def trial(case, seed, samples=1000):
    """The first source from this seed that a search finds at SNR 8 to 100, and its estimate.

    Only the data decide which sources are kept, so the posteriors of those kept must still be calibrated.
    """
    rng = np.random.default_rng(seed)
    bank = {"chirp_mass": case.chirp_mass, "max_mass_ratio": 2, "spin": (-0.3, 0.3), "mismatch": 0.15}
    described = Scenario(
        detectors=[{"name": name, "estimate_noise": case.drifts} for name in case.detectors],
        data={"duration": case.seconds, "sample_rate": RATE},
        search=bank | {"waveform": "IMRPhenomXAS", "f_low": F_LOW, "threshold": 8, "veto": "off", "gating": False},
    )
    priors = {"chirp_mass": case.chirp_mass, "mass_ratio": MASS_RATIO, "max_spin": MAX_SPIN}
    settings = EstimateSettings(
        waveform="IMRPhenomXAS", **priors, distance_mpc=(1, case.farthest), samples=samples, seed=seed
    )
    while True:
        truth = draw(case, rng)
        f, spectra, signals = lal_strains(truth, case.detectors, case.seconds)
        changes = {name: random_change(rng, case.seconds) for name in case.detectors if case.drifts}
        for signal in signals if changes else ():
            spectra[signal.detector] = np.fft.rfft(changes[signal.detector].applied(signal.samples, RATE, -1)) / RATE
        snr = np.sqrt(sum(4 * f[1] * np.abs(spectra[d.name]) ** 2 @ d.inverse_psd(f) for d in described.network()))
        if not 4.5 < snr < 105:  # noise would take fewer than 1 in 300 of these into the range
            continue
        noises = simulate(described.replace(seed=int(rng.integers(1 << 31))))
        if changes:
            noises = [replace(n, samples=changes[n.detector].applied(n.samples, RATE)) for n in noises]
        strains = [replace(n, samples=n.samples + s.samples) for n, s in zip(noises, signals, strict=True)]
        result = run_search(described, strains, threads=1)
        if result.candidates and result.candidates[0].snr < 100:
            return truth, run_estimate(result, strains, settings, threads=1)


def ranks(truth, estimate):
    """For each parameter, the part of the posterior below the truth."""
    return [np.mean(estimate.samples[name] < truth[name]) for name in PARAMETERS]
