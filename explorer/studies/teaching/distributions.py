"""Samples of Λ from filtering simulated data, to set beside the χ² laws."""

from dataclasses import dataclass

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.response import delays, helicity_basis, project
from explorer.physics.waveforms import chirp_mass_from_time, family
from explorer.scenario import Injection, Scenario
from explorer.scenario.sources import IN_PLANE, TIDES
from explorer.search.candidates.correlations import Correlator
from explorer.search.filtering.exhaustive import correlate
from explorer.search.filtering.residual import Residual
from explorer.search.planning.plan import correlation_rate
from explorer.search.planning.stretches import Segment
from explorer.studies.analysis import prepare
from explorer.studies.simulation import arrival

_SECONDS = 128
_SPACING = 1 / 32
"""Seconds between samples, by which the filter's output has forgotten its last value."""


@dataclass(frozen=True, eq=False)
class FilterSamples:
    """Correlation vectors of one template and direction."""

    noise: Complex
    """Shape (samples, M)."""
    signal: Complex
    """Of a noise-free injection, scaled from its optimal network SNR to 1."""
    basis: Real

    def power(self, strength: float = 0.0) -> Real:
        """Λ for each sample of noise with the signal added at network SNR ``strength``. Filtering is linear."""
        return project(self.basis, self.noise + strength * self.signal)[0] ** 2


def filter_samples(scenario: Scenario, source: Injection) -> FilterSamples:
    """Filter the scenario's noise, and a short Newtonian chirp from the direction of ``source``."""
    xi = 2.0 * (scenario.network().f_low / 40) ** (8 / 3)
    changes = {"chirp_mass": float(np.clip(chirp_mass_from_time(xi), 0.1, 500)), "waveform": "newtonian"}
    source = source.replace(**changes, **dict.fromkeys((*IN_PLANE, *TIDES), 0.0), snr=10, distance_mpc=None)
    search = scenario.search.replace(waveform="newtonian")
    base = scenario.replace(injections=(), glitches=(), search=search, data={"duration": _SECONDS, "noise": True})
    alone = base.replace(injections=[source], data={"start": int(source.time) - 8, "duration": 12, "noise": False})
    data = prepare(alone)[1]
    offsets = arrival(source, base.network()).delays
    series = Correlator.alone(data, search, source.binary, source.time - data.epoch).correlations(source.binary)
    signal = series.at(source.time - data.epoch + offsets) / 10
    data = prepare(base)[1]
    rate = correlation_rate(data.network)
    segment = Segment.around(tuple(range(len(data.network))), 0.0, data.duration, 2.0)
    spectra = Residual(data).spectra(segment)
    template = family("newtonian").templates(source.binary.row, spectra.frequencies)[0]
    values = correlate(spectra, data.whiteners, template, rate, steps=1)[0][:, 0]
    times = np.arange(6, _SECONDS - 3, _SPACING)[:, None] + delays(data.network, source.direction) - segment.start
    noise = values[np.arange(len(values)), np.rint(times * rate).astype(int)]
    return FilterSamples(noise, signal, helicity_basis(data.network, source.direction, series.sigma))
