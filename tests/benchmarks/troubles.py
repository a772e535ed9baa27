"""Loud, precessing signals among the ordinary troubles of real strain. ``tests/troubles.py`` draws them."""

from itertools import count

import numpy as np

from tests.benchmarks.report import figure
from tests.troubles import searched

SIGNALS_A_SEARCH = 9


def troubles(signals=500, first_seed=3000):
    """Odd seeds have real noise, and even ones Gaussian noise."""
    outcomes = []
    false_detections = 0
    for seed in count(first_seed):
        found, others = searched(seed, SIGNALS_A_SEARCH, real=seed % 2)
        outcomes += found
        false_detections += len(others)
        for source, candidate, fault in found:
            if fault:
                snrs = ", ".join(f"{name} {snr:.1f}" for name, snr in source.snrs.items())
                said = f"; L {candidate.snr:.1f}: {candidate.reason}" if candidate else ""
                print(f"  Seed {seed} at {source.time:.1f} s, {fault}: SNR {snrs}{said}", flush=True)
        if len(outcomes) >= signals:
            break
    faults = [fault for *_, fault in outcomes]
    figure(f"Of {len(faults)}, confident with the right L", 100 * faults.count(None) / len(faults), "%", least=99)
    figure("Refused", sum(str(fault).startswith("refused") for fault in faults), most=0)
    figure("Other candidates that are confident", false_detections, most=0)
    ratios = [candidate.snr / source.snr for source, candidate, _ in outcomes if candidate]
    for share in (5, 50, 95):
        figure(f"L over the true SNR, at {share} %", np.percentile(ratios, share))
