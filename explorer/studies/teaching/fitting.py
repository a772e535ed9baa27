"""What templates of one family lose of a signal from another."""

from math import ceil

import numpy as np

from explorer.scenario import Injection, Scenario
from explorer.search.planning.bank import longest_duration
from explorer.studies.analysis import run_search


def fitting_factor(scenario: Scenario, injection: Injection) -> float:
    """The part of an injection's SNR that the best template of the search's family, within its ranges, recovers."""
    network = scenario.network()
    longest = injection.dominant.duration(injection.binary, network.f_low)
    low, high = scenario.search.chirp_mass
    width = min(0.5, 0.02 + 0.2 / longest**0.5) if longest else 0.5
    masses = np.clip(injection.chirp_mass * np.array([1 - width / 2, 1 + width]), low, high).tolist()
    seconds = ceil(longest_duration(network, scenario.search.replace(chirp_mass=masses)) + longest) + 8
    quiet = scenario.replace(
        data={"start": int(injection.time) + 4 - seconds, "duration": seconds, "noise": False},
        injections=[injection.replace(snr=20, distance_mpc=None)],
        glitches=(),
        search={"chirp_mass": masses, "threshold": 6, "veto": "off", "gating": False, "slides": 0, "exhaustive": False},
    )
    return max((candidate.snr for candidate in run_search(quiet, threads=1).candidates), default=0.0) / 20
