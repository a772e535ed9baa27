"""The opening scene as the browser gets it. ``assets/scripts/opening/physics.js`` mixes these ingredients."""

from base64 import b64encode
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.constants import SOLAR_MASS_SECONDS, SPEED_OF_LIGHT
from explorer.physics.network import Detector, Network
from explorer.physics.response import DEGENERATE_RATIO, delays, earth_from_direction
from explorer.physics.waveforms import family
from explorer.physics.waveforms.received import overlaps
from explorer.plots.drawing.theme import detector_styles
from explorer.plots.projection import coastline
from explorer.plots.sound import RAISED_HZ
from explorer.plots.wording import opening as wording
from explorer.plots.wording.answer import Answer
from explorer.scenario import Injection
from explorer.search.results import Candidate
from explorer.studies.paper.response import sensitivities
from explorer.studies.teaching.inspection import InspectedEvent, Inspection
from explorer.studies.teaching.opening import RATE, Wave, last_cycles, polarisations_of, record, wobble


def _packed(values: Real | Complex) -> Any:
    """Single-precision bytes as text, which cross to the browser far faster than a list does."""
    if np.iscomplexobj(values):
        return {"re": _packed(values.real), "im": _packed(values.imag)}
    return b64encode(np.asarray(values, "<f4").tobytes()).decode()


@cache
def packed_coastline() -> str:
    """Longitudes and latitudes in radians, in turn, with NaN between shores."""
    return _packed(np.radians(coastline()))


def _site(detector: Detector, network: Network) -> dict[str, Any]:
    """What places a detector anywhere on the Earth. Lengths are in light-seconds."""
    site = detector.site
    equator = replace(site, latitude=0.0, elevation=0.0)
    pole = replace(site, latitude=np.pi / 2, elevation=0.0)
    return {
        "place": [site.longitude, site.latitude],
        "elevation": site.elevation / SPEED_OF_LIGHT,
        "earthRadii": [float(np.linalg.norm(point.position)) / SPEED_OF_LIGHT for point in (equator, pole)],
        "localArms": (site.arms @ site.local_axes.T).tolist(),
        "armsOf": next(
            (row for row, other in enumerate(network) if other.site == detector.orientation != site),
            network.names.index(detector.name),
        ),
    }


def _wave(wave: Wave, masses: tuple[float, float]) -> dict[str, Any]:
    peak = float(np.abs(wave.strain).max())
    return {
        "start": wave.start,
        "merger": wave.merger,
        "peakStrain": peak,
        "strain": _packed(wave.strain / peak),
        "phase": _packed(np.unwrap(np.angle(wave.strain))),
        "frequency": _packed(wave.frequency),
        "separationKm": _packed(wave.separation_km),
        "horizonsKm": [2 * mass * SOLAR_MASS_SECONDS * SPEED_OF_LIGHT / 1e3 for mass in masses],
    }


def _injected(injection: Injection, network: Network) -> dict[str, Any]:
    """What decides each detector's factor, apart from the geometry."""
    return {
        "inclination": np.radians(injection.inclination_deg).item(),
        "polarization": np.radians(injection.polarization_deg).item(),
        "phase": np.radians(injection.phase_deg).item(),
        "distance": injection.distance_mpc,
        "snr": injection.snr,
        "sensitivities": sensitivities(network, injection.binary, injection.dominant.name).tolist(),
    }


def _whole(injection: Injection, network: Network, wave: Wave) -> dict[str, Any] | None:
    """What precession and higher modes add: h₊ and h×, their inner products in each detector, and the wobble."""
    if not (model := injection.harmonic_model):
        return None
    seen = (model, injection.binary, injection.view)
    plus, cross = polarisations_of(*seen, wave) / np.abs(wave.strain).max()
    angles = wobble(injection.table, wave)._asdict() if injection.precesses else {}
    return {
        "plus": _packed(plus),
        "cross": _packed(cross),
        "largest": float(np.hypot(plus, cross).max()),
        "overlaps": [overlaps(*seen, detector).sum(axis=(0, 1)).tolist() for detector in network],
        "wobble": {name: _packed(values) for name, values in angles.items()} or None,
    }


def _chirp(series: Complex, cross: Complex | None) -> dict[str, Any]:
    return _packed(series) | ({} if cross is None else {"cross": _packed(cross)})


def _measured(subject: InspectedEvent, network: Network) -> list[dict[str, Any]]:
    """Each detector's delay and factor, as they were found. With no chirp, both are zero."""
    arrivals = [subject.arrivals.get(name, (subject.time, 0j)) for name in network.names]
    return [{"delay": time - subject.time, "factor": [factor.real, factor.imag]} for time, factor in arrivals]


def _counted(network: Network, candidate: Candidate) -> Network:
    """The detectors whose correlations make up a candidate's L."""
    passed = [name for name, measurement in candidate.detectors.items() if not measurement.vetoed]
    return network.subset(passed if passed and not candidate.vetoed else candidate.detectors)


def _overhead(subject: InspectedEvent, network: Network) -> InspectedEvent:
    """The subject above the first detector, which stands in for a direction that was not measured."""
    direction = network.detectors[0].orientation.local_axes[2]
    time = subject.arrivals[network.names[0]][0] - float(delays(network, direction)[0])
    return replace(subject, direction=direction, time=time)


def ingredients(inspection: Inspection, item: object, answer: Answer | None = None) -> dict[str, Any]:
    """All that the scene needs to play ``item``.

    That is an injection, a candidate with its ``answer``, or anything else, which is played as a moment of data.
    """
    data = inspection.data
    subject = inspection.subject
    network = data.conditioned.network
    if isinstance(item, Candidate):
        network = _counted(network, item)
        subject = _overhead(subject, network) if item.ra_deg is None else subject
    kind = "injected" if isinstance(item, Injection) else "measured" if isinstance(item, Candidate) else "none"

    wave = last_cycles(family(subject.waveform), subject.binary)
    styles = detector_styles(data.conditioned.network.names)
    specs = {spec.name: spec for spec in data.scenario.detectors}
    detectors = []
    for detector in network:
        series = record(data.conditioned, detector.name, subject, wave)
        detectors.append(
            _site(detector, network)
            | {
                "name": detector.name,
                "title": wording.detector_title(specs[detector.name]),
                "colour": styles[detector.name].colour,
                "dash": list(styles[detector.name].dash),
                "sigma": series.sigma,
                "noise": _packed(series.noise),
                "chirp": _chirp(series.chirp, series.cross),
                "noiseCorrelation": _packed(series.noise_correlation),
                "chirpCorrelation": _chirp(series.chirp_correlation, series.cross_correlation),
            }
        )

    return {
        "kind": kind,
        "simulated": data.simulated,
        "story": f"{kind} {subject.time:.1f} {' '.join(network.names)}",
        "rate": RATE,
        "firstTime": float(wave.times[0]),
        "degenerateRatio": DEGENERATE_RATIO,
        "raisedHz": RAISED_HZ,
        "source": [float(angle) for angle in earth_from_direction(subject.direction)],
        "injection": _injected(item, network) if isinstance(item, Injection) else None,
        "whole": _whole(item, network, wave) if isinstance(item, Injection) else None,
        "arrivals": _measured(subject, network),
        "wave": _wave(wave, subject.binary.masses),
        "detectors": detectors,
        "words": wording.scene_words(item, data, network, wave, answer),
    }
