"""Simulated data that follow a slider. Whitening is linear, so the noise is whitened once and chirps are added."""

from dataclasses import replace
from functools import lru_cache

from explorer.scenario import Injection, Scenario
from explorer.search.filtering.residual import whitened_template
from explorer.studies.simulation import add_chirp, arrival
from explorer.studies.teaching.inspection import Data

_CLEAR_SECONDS = 2.0
"""Between a chirp and either end of the data, where conditioning predicts samples and so is not linear."""
_LOWEST_PART = 0.75
"""Of the cut-off: a frequency below which a simulated chirp is silent."""


@lru_cache(maxsize=4)
def _without_chirps(scenario: Scenario) -> Data:
    return Data.of(scenario)


def _is_clear_of_the_ends(injection: Injection, scenario: Scenario) -> bool:
    highest_order = max(model.orders) if (model := injection.harmonic_model) else 2
    lowest = _LOWEST_PART * scenario.network().f_low * 2 / highest_order
    seconds = injection.dominant.duration(injection.binary, lowest)
    return scenario.data.start + _CLEAR_SECONDS + seconds < injection.time < scenario.data.end - _CLEAR_SECONDS


def superposed(scenario: Scenario) -> Data:
    """``Data.of(scenario)``, ten times sooner if only the injections have changed. For plots, and not for a search.

    The raw strain is the same. Correlations agree to 0.2 % of the SNR, and below the band a chirp fades in sooner.
    """
    if not all(_is_clear_of_the_ends(injection, scenario) for injection in scenario.injections):
        return Data.of(scenario)
    noise = _without_chirps(scenario.replace(injections=()))
    conditioned = noise.conditioned
    whitened = conditioned.whitened.copy()
    strains = {name: replace(strain, samples=strain.samples.copy()) for name, strain in noise.strains.items()}
    for injection in scenario.injections:
        source = arrival(injection, scenario.network())
        for row, strain in enumerate(strains.values()):
            add_chirp(strain.samples, scenario.data.start, strain.sample_rate, source, row)
            time = injection.time - conditioned.epoch + source.delays[row]
            for model, factor in source.parts(row):
                first, chirp = whitened_template(conditioned, row, model, injection.binary, time, factor)
                inside = chirp[max(0, -first) : whitened.shape[1] - first]
                whitened[row, max(0, first) :][: len(inside)] += inside
    return Data(scenario, strains, replace(conditioned, whitened=whitened), simulated=True)
