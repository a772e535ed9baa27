"""Timing a short real search, from which the time of the paper's long ones follows."""

from dataclasses import dataclass

from explorer.physics.waveforms import chirp_mass_from_time
from explorer.scenario import DetectorSpec, Scenario
from explorer.search.planning.bank import chirp_time_spacing
from explorer.search.planning.plan import MismatchShares
from explorer.search.runtime.workers import available_cores
from explorer.studies.analysis import run_search, sky_grid

_TEMPLATES, _SECONDS = 640, 128


@dataclass(frozen=True)
class Timing:
    """A Newtonian search of noise. Its time grows in proportion to the templates and to the data."""

    templates: int
    seconds: float
    threads: int
    real_time_templates: float
    spacing: float
    """Of the bank in ξ."""

    def seconds_for(self, chirp_times: float, data_seconds: float) -> float:
        return max(1.0, chirp_times / self.spacing) * data_seconds / self.real_time_templates


def time_paper_search(detectors: tuple[DetectorSpec, ...], f_low: float | None, mismatch: float) -> Timing:
    scenario = Scenario.from_dict({"detectors": detectors, "search": {"f_low": f_low, "mismatch": mismatch}})
    network = scenario.network()
    spacing = chirp_time_spacing(network, MismatchShares.of(network, scenario.search).bank)
    longest = min(_TEMPLATES * spacing, _SECONDS / 4 * (network.f_low / 40) ** (8 / 3))
    masses = (min(chirp_mass_from_time(longest), 400.0), 500.0)
    sky_grid(scenario)  # a long search spends no noticeable part of its time on this
    result = run_search(scenario.replace(search={"chirp_mass": masses}, data={"duration": _SECONDS}))
    rate = result.templates * result.analysed_seconds / result.search_seconds
    return Timing(result.templates, result.search_seconds, available_cores(), rate, spacing)
