"""A blind challenge: a seed hides a signal, a glitch or nothing in simulated noise."""

from dataclasses import dataclass

import numpy as np

from explorer.physics.response import sky_from_direction
from explorer.physics.sphere import random_sources
from explorer.scenario import Scenario

ANSWERS = ("A signal", "A glitch", "Nothing")


@dataclass(frozen=True)
class Hidden:
    answer: str
    scenario: Scenario
    """With whatever is hidden in it."""
    truth: str


def hide(base: Scenario, seed: int) -> Hidden:
    """What a seed hides. Each can be found with the base scenario's search, and none is obvious by eye."""
    rng, scenario = np.random.default_rng([seed, 1]), base.replace(seed=seed, injections=(), glitches=())
    answer, seconds = ANSWERS[rng.choice(3, p=[0.45, 0.35, 0.2])], base.data.duration * rng.uniform(0.35, 0.85)
    time = base.data.start + seconds
    if answer == "A signal":
        direction, inclination, polarization = (values[0] for values in random_sources(rng, 1))
        angles = np.degrees([*sky_from_direction(direction, time), inclination, polarization]).tolist()
        source = dict(zip(("ra_deg", "dec_deg", "inclination_deg", "polarization_deg"), angles, strict=True))
        source |= {"time": time, "snr": rng.uniform(12, 16), "chirp_mass": rng.uniform(*base.search.chirp_mass)}
        truth = (
            f"a chirp of {source['chirp_mass']:.1f} M☉ and network SNR {source['snr']:.1f}, {seconds:.1f} s "
            "into the data"
        )
        return Hidden(answer, scenario.replace(injections=[source]), truth)
    if answer == "A glitch":
        name, frequency = base.detectors[rng.integers(len(base.detectors))].name, rng.uniform(60, 110)
        glitch = {
            "detector": name,
            "time": time,
            "snr": rng.uniform(28, 40),
            "frequency": frequency,
            "quality": rng.uniform(4, 8),
        }
        return Hidden(
            answer,
            scenario.replace(glitches=[glitch]),
            f"a glitch at {frequency:.0f} Hz in {name}, {seconds:.1f} s into the data",
        )
    return Hidden(answer, scenario, "only Gaussian noise")
