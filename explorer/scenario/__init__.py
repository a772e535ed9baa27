"""The one validated, immutable description of a network, its data, its sources and the search."""

from explorer.scenario.detector import DetectorSpec, NoiseTable
from explorer.scenario.scenario import FORMAT, Scenario
from explorer.scenario.settings import DataSettings, Population, SearchSettings
from explorer.scenario.sources import Glitch, Injection

__all__ = [
    "FORMAT",
    "DataSettings",
    "DetectorSpec",
    "Glitch",
    "Injection",
    "NoiseTable",
    "Population",
    "Scenario",
    "SearchSettings",
]
