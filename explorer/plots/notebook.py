"""The public plots, as HoloViews objects."""

from collections.abc import Iterable, Sequence
from math import radians
from typing import Any

import holoviews as hv

from explorer.data.strain import StrainSource
from explorer.errors import InputError
from explorer.inference.estimate import Estimate
from explorer.physics.metric import SignalPoint
from explorer.plots import campaign, correlations, delays, metric, network, search, signal, sky
from explorer.plots.corner import Corner, groups_of
from explorer.plots.drawing.chart import Chart
from explorer.plots.drawing.overlay import overlay
from explorer.plots.estimate import further_charts
from explorer.plots.projection import Projection
from explorer.plots.ranges import range_against_time
from explorer.plots.wording.search import matching_injection
from explorer.scenario import Injection, Scenario
from explorer.scenario.editing import probe_source
from explorer.search.results import SearchResult
from explorer.studies.analysis import geometry_of, sky_grid, skymap_of
from explorer.studies.campaign import Campaign
from explorer.studies.preparing import is_long
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection


def _layout(charts: Iterable[Chart]) -> Any:
    overlays = [overlay(chart).opts(backend="bokeh", responsive=False, width=520) for chart in charts]
    return hv.Layout(overlays).cols(2).opts(backend="bokeh", shared_axes=False, merge_tools=False)


def _source(scenario: Scenario) -> Injection:
    return scenario.injections[0] if scenario.injections else probe_source(scenario)


def plot_network(scenario: Scenario) -> Any:
    """The detectors on the Earth, and their noise."""
    return _layout([network.world_map(scenario.network()), network.noise_curves(scenario.network())])


def plot_response(scenario: Scenario, layer: str = "power") -> Any:
    """A map for the first injection: ``power``, ``average``, ``horizon``, ``second``, ``resolution`` or a detector."""
    if layer not in (*sky.LAYERS, *scenario.network().names):
        raise InputError(f"The layer must be a detector or one of {', '.join(sky.LAYERS)}, not {layer!r}.")
    return overlay(sky.response_map(scenario.network(), _source(scenario), layer, Projection(), 12.0))


def plot_delays(scenario: Scenario) -> Any:
    """The window of delays, and the directions that share the first injection's."""
    detectors = scenario.network()
    direction = _source(scenario).direction
    return _layout(
        [
            delays.window(detectors, direction, sky_grid(scenario)),
            delays.directions_map(detectors, direction, Projection()),
            delays.close_up(detectors, direction, sky_grid(scenario)),
        ]
    )


def plot_metric(scenario: Scenario) -> Any:
    """Slices of the metric's ellipsoid around the first injection, over the exact mismatch."""
    source = _source(scenario)
    point = SignalPoint(
        scenario.network(), source.direction, radians(source.inclination_deg), radians(source.polarization_deg)
    )
    return _layout(metric.metric_slice(point, axes, scenario.search.mismatch) for axes in ((0, 1), (0, 2), (2, 1)))


def plot_signal(
    scenario: Scenario, result: SearchResult | None = None, strains: Sequence[StrainSource] | None = None
) -> Any:
    """Whitened strain, a spectrogram and correlations around a result's best candidate, or else the first injection."""
    found = result is not None and result.candidates
    if is_long(scenario, strains):
        data = Data.near(scenario, strains, result.candidates[0].time if result and found else _source(scenario).time)
    else:
        data = Data.of(scenario, strains)
    subject = (
        InspectedEvent.found(result.candidates[0], result.scenario.search.waveform, data)
        if result and found
        else InspectedEvent.injected(_source(scenario), data)
    )
    inspection = Inspection(data, subject)
    names = data.conditioned.network.names
    trial = inspection.trial()
    return _layout(
        [
            signal.whitened_strain(inspection),
            signal.spectrogram(inspection, names[0]),
            correlations.detector_traces(trial, names, False, inspection.ceiling),
            correlations.network_trace(trial.times, trial.snr, trial.null_snr, None, inspection.ceiling),
        ]
    )


def plot_search(result: SearchResult) -> Any:
    """L against time, against ξ and over the sky, the best candidate's χ² bins, any background, and the ranges."""
    charts = [
        search.against_time(result.traces, result.threshold, result.gates, result.searched),
        search.against_chirp_time(result.traces, result.threshold),
        sky.statistic_map(result.traces, result.scenario.injections, next(iter(result.candidates), None)),
        *map(search.chi2_bins, result.candidates[:1]),
    ]
    charts += [search.background(result)] if result.background else []
    return _layout(charts + ([range_against_time(result.ranges)] if result.ranges else []))


def plot_skymap(result: SearchResult, candidate: int = 0, detectors: Sequence[str] | None = None) -> Any:
    """A candidate's posterior over the sky and close up."""
    skymap = skymap_of(result, candidate, detectors)
    truth = matching_injection(result, result.candidates[candidate])
    return _layout([sky.posterior_map(skymap, geometry_of(result), truth), sky.posterior_close_up(skymap, truth)])


def plot_estimate(estimate: Estimate, group: str = "Overview") -> Any:
    """The corner plot of one ``group`` of parameters, such as "Tides"; the waveform's band; and any spins' discs."""
    if group not in (groups := groups_of(estimate)):
        raise InputError(f"For this estimate the group must be one of {', '.join(groups)}, not {group!r}.")
    corner = overlay(Corner.of(estimate, group).chart()).opts(backend="bokeh", responsive=False, width=900, height=800)
    charts = further_charts(estimate)
    return hv.Layout([corner, *(_layout(charts) if charts else ())]).cols(1).opts(backend="bokeh", shared_axes=False)


def plot_campaign(trials: Campaign) -> Any:
    """Found and missed, efficiency, recovered SNR, errors and the P–P curve."""
    return _layout(draw(trials) for draw in campaign.ALL.values())
