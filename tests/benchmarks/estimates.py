"""Posteriors: their speed, their calibration, and their agreement with the catalogue."""

import csv
import itertools
import time
from dataclasses import replace

import numpy as np
from scipy import stats

from explorer import EstimateSettings, Scenario, read_strain, run_estimate, run_search
from explorer.physics.response import direction_from_sky
from tests.benchmarks.report import figure
from tests.inference.sources import PARAMETERS, Case, ranks, trial
from tests.oracles import DATA_FOLDER

BANKS = {
    "GW150914": {"chirp_mass": (25, 36)},
    "GW151226": {"chirp_mass": (9.2, 10.2), "spin": (0, 0.3), "mismatch": 0.05},
    "GW170814": {"chirp_mass": (23, 31)},
    "GW170817": {"chirp_mass": (1.196, 1.199), "max_mass_ratio": 1.1, "f_low": 42, "mismatch": 0.05},
}
"""Narrow, as they only have to give the estimate a candidate. Its priors do not depend on them."""
ALIGNED = EstimateSettings(waveform="IMRPhenomXAS")
HOST, HOST_DISTANCE = (197.45, -23.38), 40.0
NETWORKS = [("H1", "L1"), ("H1", "L1", "V1"), ("L1", "V1"), ("H1", "L1", "V1"), ("H1", "L1", "V1", "K1")]
POPULATIONS = [((12, 35), 4000, 12), ((12, 35), 1200, 12), ((12, 35), 350, 12), ((5.5, 6), 500, 16)]
CASES = [Case(names, *population) for names in NETWORKS for population in POPULATIONS]


def searched(folder, bank):
    strains = read_strain(sorted((DATA_FOLDER / folder).glob("*.hdf5")))
    search = {"waveform": "IMRPhenomXAS", "max_mass_ratio": 2, "f_low": 20, "mismatch": 0.1} | bank
    return run_search(Scenario(detectors=[strain.detector for strain in strains], search=search), strains), strains


def event(name):
    """A result and its strain. The band starts at 20 Hz, even where the bank had to start higher."""
    result, strains = searched(name, BANKS[name])
    return replace(result, scenario=result.scenario.replace(search={"f_low": 20})), strains


def estimates():
    for name in BANKS:
        result, strains = event(name)
        run_estimate(result, strains, ALIGNED.replace(samples=100))
        runs, began = [], time.process_time()
        runs += [run_estimate(result, strains, ALIGNED.replace(seed=seed), threads=2) for seed in range(3)]
        seconds = np.median([run.estimate_seconds for run in runs])
        figure(f"{name}, 1000 effective samples on two cores", seconds, "s", most=10 if name == "GW170817" else 2)
        figure("  processor time, with conditioning", (time.process_time() - began) / len(runs), "s")
    for host in (None, HOST):
        estimate = run_estimate(result, strains, ALIGNED.replace(sky_position_deg=host))
        _, low, high = estimate.parameters["luminosity_distance"]
        figure(f"GW170817, {'host' if host else 'free'} direction: nearest (90 %)", low, "Mpc", most=HOST_DISTANCE)
        figure("  farthest", high, "Mpc", least=HOST_DISTANCE)


def catalogue():
    """With no settings, on two cores. The medians are compared where the SNR is 10 or more."""
    with (DATA_FOLDER / "catalogue" / "published.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    inside, widths, seconds = [], [], []
    for row in rows:
        mass = float(row["chirp_mass_source"]) * (1 + float(row["redshift"]))
        reach = 1.07 if mass < 15 else 1.5
        bank = {"chirp_mass": (mass / reach, mass * reach), "spin": (-0.3, 0.3), "threshold": 6.5}
        result, strains = searched(f"catalogue/{row['name']}", bank)
        estimate = run_estimate(result, strains, time=float(row["gps"]), threads=2)
        assert estimate.settings.waveform == "IMRPhenomXPHM"
        seconds.append(estimate.estimate_seconds if estimate.converged else np.inf)
        cells = [f"{seconds[-1]:5.1f} s"]
        for name in ("chirp_mass_source", "chi_eff", "luminosity_distance"):
            theirs, below, above = (float(row[name + end]) for end in ("", "_lower", "_upper"))
            median, low, high = estimate.parameters[name]
            holds, width = below <= median - theirs <= above, (high - low) / (above - below)
            cells.append(f"{median:8.4g} ({theirs:6g}){' ' if holds else '!'} ×{width:.2f}")
            if float(row["network_matched_filter_snr"]) >= 10:
                inside.append(holds)
                widths.append(width)
        print(f"  {row['name']}", *cells, *estimate.warnings, flush=True)
    figure(f"Medians in the published intervals, of {len(inside)}", 100 * np.mean(inside), "%", least=90)
    figure("Narrowest interval over the published one", min(widths), "×", least=0.5)
    figure("Widest", max(widths), "×", most=2)
    figure(f"Both estimates and every Bayes factor, median of {len(seconds)} events", np.median(seconds), "s")
    figure(f"  nine in ten (longest {max(seconds):.0f} s)", np.quantile(seconds, 0.9, method="higher"), "s", most=60)


def has_mirror_mode(estimate):
    """Whether three detectors leave over 5 % of the probability on each side of their plane, and well clear of it."""
    network, samples = estimate.setup.extrinsic.likelihood.network, estimate.samples
    if len(network) != 3:
        return False
    normal = np.cross(*(network.positions[1:] - network.positions[0]))
    heights = (
        direction_from_sky(samples["ra"], samples["dec"], samples["geocent_time"]) @ normal / np.linalg.norm(normal)
    )
    return min(np.mean(heights > 0.2), np.mean(heights < -0.2)) > 0.05


def calibration(count=200, first_seed=10_000, cases=CASES):
    """The P–P test. A correct sampler fails it once in 20 runs, as the level of 5 % is shared among the parameters."""
    places, snrs, seconds, mirrored, unconverged = [], [], [], 0, 0
    for seed, case in zip(range(first_seed, first_seed + count), itertools.cycle(cases)):
        truth, estimate = trial(case, seed)
        places.append(ranks(truth, estimate))
        snrs.append(estimate.candidate.snr)
        seconds.append(estimate.estimate_seconds)
        mirrored += has_mirror_mode(estimate)
        unconverged += not estimate.converged
    print(
        f"  {count} sources at SNR {min(snrs):.1f} to {max(snrs):.0f}, median {np.median(snrs):.0f};",
        f"{mirrored} with mirror modes",
    )
    for name, column in zip(PARAMETERS, np.transpose(places), strict=True):
        chance = stats.kstest(column, "uniform").pvalue
        inside = 100 * np.mean(np.abs(column - 0.5) < 0.45)
        figure(
            f"{name}: Kolmogorov–Smirnov p ({inside:.0f} % in the 90 % interval)", chance, least=0.05 / len(PARAMETERS)
        )
    figure("Runs that did not converge", unconverged, most=0)
    figure(f"Median time on one core (longest {max(seconds):.1f} s)", np.median(seconds), "s")


def calibration_in_changing_noise():
    """The same where each detector's noise steps or drifts by 1.3 to 3 times, and all spectra are measured."""
    populations = [((12, 35), 1500), ((12, 35), 800), ((5.5, 6), 400)]
    cases = [Case(names, *population, seconds=40, drifts=True) for names in NETWORKS[:2] for population in populations]
    calibration(100, 20_000, cases)
