"""Doing once, as the server starts, the slow first steps that its first visitor would wait for."""

from explorer.data.scenario_file import OPENING_EXAMPLE, load_scenario
from explorer.plots import signal
from explorer.plots.drawing.render import bokeh_figure
from explorer.studies.analysis import search_size
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection


def warm_up() -> None:
    scenario = load_scenario(OPENING_EXAMPLE)
    search_size(scenario)
    data = Data.of(scenario)
    inspection = Inspection(data, InspectedEvent.injected(scenario.injections[0], data))
    for chart in (signal.whitened_strain(inspection), signal.spectrogram(inspection, scenario.detectors[0].name)):
        bokeh_figure(chart)
