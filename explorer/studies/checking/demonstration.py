"""A small simulated data set with one of each common fault planted in it."""

from dataclasses import replace
from functools import cache

import numpy as np

from explorer.data.injection_table import InjectionTable, Listed
from explorer.scenario import Injection, Scenario
from explorer.studies.checking import Check, check_injections
from explorer.studies.simulation import add_chirp, arrival, simulate

# For each injection: its SNR, and what the faulty code does to each detector's amplitude and to its delay.
_PLANTED = (
    (25, (1, 1, 1), 1), (30, (1, -1, 1), 1), (18, (1, 1, 1), 1), (32, (0, 1, 1), 1), (38, (1, 1, 1), 1),
    (28, (1, 1, 1), -1), (4, (1, 1, 1), 1), (22, (1.6, 1.6, 1.6), 1), (12, (1, 1, 1), 1),
)  # fmt: skip


@cache
def demonstration() -> Check:
    specs = [{"name": name, "estimate_noise": False} for name in ("H1", "L1", "V1")]
    scenario = Scenario.from_dict(
        {"detectors": specs, "data": {"duration": 6 * len(_PLANTED) + 6}, "search": {"f_low": 30}}
    )
    strains, rng, rows = simulate(scenario), np.random.default_rng(4), []
    for number, (snr, amplitudes, sense) in enumerate(_PLANTED, 1):
        place = {"ra_deg": rng.uniform(90, 150), "dec_deg": rng.uniform(45, 70), "inclination_deg": rng.uniform(0, 50)}
        source = Injection.from_dict(
            {"time": scenario.data.start + 6 * number, "chirp_mass": rng.uniform(15, 25), "snr": snr} | place
        )
        heard = arrival(source, scenario.network())
        for index, strain in enumerate(strains):
            add_chirp(
                strain.samples,
                strain.start,
                strain.sample_rate,
                replace(heard, factors=heard.factors * amplitudes, delays=sense * heard.delays),
                index,
            )
        rows.append(Listed(source))
    return check_injections(InjectionTable("a simulated example", tuple(rows)), strains, scenario)
