"""Our posteriors beside cogwheel's, from the same whitened data, waveform and priors, on one core each.

It needs the package cogwheel-pe. Each of its runs takes minutes, and is kept in the user's cache until deleted.
"""

import pickle
import time

import numpy as np
from scipy import stats

from explorer import EstimateSettings, run_estimate
from explorer.inference.evidence import TIME_PRIOR
from explorer.resources import cache_dir
from tests.benchmarks.estimates import event
from tests.benchmarks.report import figure

RUNS = (("GW150914", "IMRPhenomXPHM"), ("GW170814", "IMRPhenomXAS"))
PRIORS = {"IMRPhenomXAS": "IntrinsicAlignedSpinLVCPrior", "IMRPhenomXPHM": "IntrinsicLVCPrior"}
FARTHEST = 15_000.0
SAMPLER = {"n_live": 500, "n_eff": 1000, "n_networks": 1, "verbose": False, "seed": 1}
"""Cheaper than nautilus's defaults, which are 2000 live points and four networks."""
WITH_PRECESSION = {"discard_exploration": True, "n_eff": 2000}
"""As nautilus advises for final results."""


def event_data(name, excerpt):
    from cogwheel.data import EventData

    rate = excerpt.data.sample_rate
    f, before = np.fft.rfftfreq(excerpt.size, 1 / rate), excerpt.time - excerpt.first / rate
    strain, whitening = np.zeros((2, len(excerpt.network), len(f)), complex)
    heard = excerpt.weights > 0
    strain[:, excerpt.bins] = heard * excerpt.spectra / np.where(heard, excerpt.weights, 1)
    whitening[:, excerpt.bins] = excerpt.weights / np.sqrt(4 * f[1])
    sites = "".join(detector[0] for detector in excerpt.network.names)
    strain *= np.exp(-2j * np.pi * f * before)
    return EventData(name, f, strain, whitening.real, sites, excerpt.data.epoch + excerpt.time, before)


def leaning_spins(found):
    """By LAL's own transformation, from the spins that cogwheel gives with the line of sight as their origin."""
    import lalsimulation

    rows = found[["iota", "s1x_n", "s1y_n", "s1z", "s2x_n", "s2y_n", "s2z", "m1", "m2", "f_ref"]].to_numpy()
    angles = np.array([lalsimulation.SimInspiralTransformPrecessingWvf2PE(*row, 0.0) for row in rows.tolist()])
    columns = dict(zip(("theta_jn", "phi_jl", "tilt_1", "tilt_2", "phi_12", "a_1", "a_2"), angles.T, strict=True))
    q = found.m2 / found.m1
    across = np.hypot(found.s1x_n, found.s1y_n), np.hypot(found.s2x_n, found.s2y_n)
    return columns | {"chi_p": np.maximum(across[0], q * (4 * q + 3) / (3 * q + 4) * across[1])}


def run_cogwheel(name, ours):
    """Its weighted samples under our names, its ln Bayes factor, and the processor seconds of set-up and sampling."""
    from cogwheel.posterior import Posterior
    from cogwheel.sampling import Nautilus

    data, began = event_data(name, ours.setup.extrinsic.likelihood.reference.excerpt), time.process_time()
    table = {"d_luminosity_prior_name": "comoving", "d_luminosity_max": FARTHEST}
    posterior = Posterior.from_event(
        data,
        ours.candidate.chirp_mass,
        ours.settings.waveform,
        PRIORS[ours.settings.waveform],
        prior_kwargs={"mchirp_range": ours.settings.chirp_mass},
        likelihood_kwargs={"coherent_score": {"lookup_table": table}},
        ref_wf_finder_kwargs={"f_ref": 20.0},
    )
    posterior.likelihood.asd_drift = None  # it would scale the spectra by what it measures in these few seconds
    sampler = SAMPLER | (WITH_PRECESSION if "chi_p" in ours.samples else {})
    runner, ready = Nautilus(posterior, run_kwargs=sampler), time.process_time()
    runner._run()  # run() would add a profiler, which slows it
    found = runner.load_samples()
    seconds = time.process_time() - ready
    samples = {
        "chirp_mass": found.mchirp,
        "mass_ratio": found.m2 / found.m1,
        "chi_eff": (found.m1 * found.s1z + found.m2 * found.s2z) / (found.m1 + found.m2),
        "chi_1": found.s1z,
        "chi_2": found.s2z,
        "luminosity_distance": found.d_luminosity,
        "theta_jn": found.iota,
        "psi": found.psi % np.pi,
        "phase": found.phi_ref % (2 * np.pi),
        "ra": found.ra % (2 * np.pi),
        "dec": found.dec,
        "geocent_time": data.tgps + found.t_geocenter,
    }
    if "chi_p" in ours.samples:
        samples |= leaning_spins(found)
    # nautilus averages the prior times the likelihood over a box, and cogwheel's prior of time is one a second.
    log_factor = runner.sampler.log_z + np.log(np.prod(posterior.prior.folded_cubesize) / TIME_PRIOR)
    samples = {key: np.asarray(values) for key, values in samples.items()}
    return samples, found.weights.to_numpy(), log_factor, ready - began, seconds


def largest_gap(ours, theirs, weights):
    """Between the two cumulative distributions."""
    rising = np.argsort(theirs)
    return np.abs(np.cumsum(weights[rising]) / weights.sum() - stats.ecdf(ours).cdf.evaluate(theirs[rising])).max()


def cogwheel(runs=RUNS):
    for name, waveform in runs:
        result, strains = event(name)
        settings = EstimateSettings(waveform=waveform, distance_mpc=(1, FARTHEST))
        ours = run_estimate(result, strains, settings.replace(samples=100), threads=1)
        # Rounded, so that only a real change in the data asks for a new run.
        loudness = np.linalg.norm(ours.setup.extrinsic.likelihood.reference.excerpt.spectra)
        kept = cache_dir("benchmarks", f"cogwheel-{name}-{waveform}-{loudness:.3f}.pickle")
        if not kept.exists():
            run = run_cogwheel(name, ours)
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_bytes(pickle.dumps(run))
        theirs, weights, log_factor, set_up, sampling = pickle.loads(kept.read_bytes())
        effective = weights.sum() ** 2 / (weights @ weights)

        began = time.process_time()
        ours = run_estimate(result, strains, settings.replace(samples=int(effective)), threads=1)
        seconds = time.process_time() - began
        print(f"  {name} with {waveform}")
        figure(f"cogwheel, {effective:.0f} effective samples, after {set_up:.0f} s of set-up", sampling, "s")
        figure(f"  Chirp Explorer, {ours.effective_samples:.0f}, with set-up and every Bayes factor", seconds, "s")
        figure("  Speed over cogwheel's", sampling / seconds, "×", least=20)
        gaps = {key: largest_gap(ours.samples[key], values, weights) for key, values in theirs.items()}
        # What sampling error alone exceeds in one run of 20, among all the marginals of all the events.
        scale = np.sqrt(1 / effective + 1 / ours.effective_samples)
        allowed = scale * stats.kstwobign.isf(0.05 / len(gaps) / len(RUNS))
        print("   ", ", ".join(f"{key} {gap:.3f}" for key, gap in gaps.items()))
        figure("  Largest gap between cumulative marginals", max(gaps.values()), most=round(allowed, 3))
        difference = ours.log_bayes_factor - log_factor
        figure(f"  ln Bayes factor, less nautilus's {log_factor:.2f}", difference, least=-0.5, most=0.5)
