"""Our posteriors beside cogwheel's, from the same whitened data, waveform and priors, on one core each.

It needs the package cogwheel-pe. Each of its runs takes minutes, and is kept in the user's cache until deleted.
"""

import pickle
import time

import numpy as np
from scipy import stats

from explorer import EstimateSettings, run_estimate
from explorer.resources import cache_dir
from tests.benchmarks.estimates import event
from tests.benchmarks.report import figure

EVENTS = ("GW150914", "GW151226", "GW170814")
FARTHEST = 15_000.0
SAMPLER = {"n_live": 500, "n_eff": 1000, "n_networks": 1, "verbose": False, "seed": 1}
"""Cheaper than nautilus's defaults, which are 2000 live points and four networks."""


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


def run_cogwheel(name, ours, **sampler):
    """Its weighted samples under our names, and the processor seconds of its set-up and of its sampling."""
    from cogwheel.posterior import Posterior
    from cogwheel.sampling import Nautilus

    data, began = event_data(name, ours.setup.extrinsic.likelihood.reference.excerpt), time.process_time()
    table = {"d_luminosity_prior_name": "comoving", "d_luminosity_max": FARTHEST}
    posterior = Posterior.from_event(
        data,
        ours.candidate.chirp_mass,
        "IMRPhenomXAS",
        "IntrinsicAlignedSpinLVCPrior",
        prior_kwargs={"mchirp_range": ours.settings.chirp_mass},
        likelihood_kwargs={"coherent_score": {"lookup_table": table}},
        ref_wf_finder_kwargs={"f_ref": 20.0},
    )
    runner, ready = Nautilus(posterior, run_kwargs=SAMPLER | sampler), time.process_time()
    runner._run()  # run() would add a profiler, which slows it
    found = runner.load_samples()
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
    samples = {key: values.to_numpy() for key, values in samples.items()}
    return samples, found.weights.to_numpy(), ready - began, time.process_time() - ready


def largest_gap(ours, theirs, weights):
    """Between the two cumulative distributions."""
    rising = np.argsort(theirs)
    return np.abs(np.cumsum(weights[rising]) / weights.sum() - stats.ecdf(ours).cdf.evaluate(theirs[rising])).max()


def cogwheel(events=EVENTS):
    for name in events:
        result, strains = event(name)
        settings = EstimateSettings(distance_mpc=(1, FARTHEST))
        ours = run_estimate(result, strains, settings, threads=1)
        # Rounded, so that only a real change in the data asks for a new run.
        loudness = np.linalg.norm(ours.setup.extrinsic.likelihood.reference.excerpt.spectra)
        kept = cache_dir("benchmarks", f"cogwheel-{name}-{loudness:.3f}.pickle")
        if not kept.exists():
            run = run_cogwheel(name, ours)
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_bytes(pickle.dumps(run))
        theirs, weights, set_up, sampling = pickle.loads(kept.read_bytes())
        effective = weights.sum() ** 2 / (weights @ weights)

        began = time.process_time()
        ours = run_estimate(result, strains, settings.replace(samples=int(effective)), threads=1)
        seconds = time.process_time() - began
        figure(f"{name}: cogwheel, {effective:.0f} effective samples, after {set_up:.0f} s of set-up", sampling, "s")
        figure(f"  Chirp Explorer, {ours.effective_samples:.0f}, with conditioning and set-up", seconds, "s")
        figure("  Speed over cogwheel's", sampling / seconds, "×", least=20)
        gaps = {key: largest_gap(ours.samples[key], values, weights) for key, values in theirs.items()}
        # What sampling error alone exceeds in one run of 20, among all the marginals of all the events.
        scale = np.sqrt(1 / effective + 1 / ours.effective_samples)
        allowed = scale * stats.kstwobign.isf(0.05 / len(gaps) / len(EVENTS))
        print("   ", ", ".join(f"{key} {gap:.3f}" for key, gap in gaps.items()))
        figure("  Largest gap between cumulative marginals", max(gaps.values()), most=round(allowed, 3))
