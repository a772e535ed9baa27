"""A close look at the data around one moment, in which any nearby template is cheap to try.

Every reported number comes from here. SciPy's transforms make them the same in every process, which FFTW's do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor, log2

import numpy as np
from scipy import fft

from explorer.arrays import Complex, Real
from explorer.data.conditioning import Conditioned, Track
from explorer.physics.network import Network
from explorer.physics.waveforms import Binary, Family, family
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time, lead_per_chirp_time, phasor
from explorer.physics.waveforms.late_start import starting_at
from explorer.scenario import SearchSettings
from explorer.search.candidates.cut_mergers import CutMerger, cuts_merger
from explorer.search.filtering.dechirp import cut_frequency
from explorer.search.filtering.residual import EDGE, UNIT, Residual
from explorer.search.kernels.polishing import Series, extend_filter, value_at
from explorer.search.planning.plan import correlation_rate
from explorer.search.planning.stretches import Segment, Span, merged

OVERSAMPLING = 4
HALF_SPAN = 0.3
"""Seconds on each side of the moment over which correlations are given."""
_LEAD_POINTS = 24
_LEAST_BESIDE_HOLES = 0.25
"""Where holes leave less of a template's squared SNR, how much is too uncertain, and its SNR is underrated instead.
If gaps or holes leave only so little of an inspiral, the template ends there, which is as safe and loses less."""
_PASSAGE = np.linspace(-0.01, 0.01, 5)
"""Seconds over which a chirp passes one frequency, at the least."""
_NORM_POINTS = 61
_ROOM = ((2.0, 8.0), (0.7, 1.5))
"""Durations of a template, and the seconds that are kept on each side for the templates that refining it may try."""


@dataclass(frozen=True, eq=False)
class Correlations:
    """C_I(t) of one template, in units of the noise. Times are seconds after the epoch of the data."""

    start: float
    rate: int
    values: Complex
    sigma: Real
    """Each detector's SNR for the template face-on, overhead, at 1 Mpc."""

    @property
    def times(self) -> Real:
        return self.start + np.arange(self.values.shape[1]) / self.rate

    def at(self, times: Real) -> Complex:
        """One value for each detector, at its own time."""
        return np.array(
            [value_at(row, (time - self.start) * self.rate) for row, time in zip(self.values, times, strict=True)]
        )

    def series(self, network: Network, anchor: int) -> Series:
        """The form that the kernels take, with times counted at the detector ``anchor``."""
        baselines = (network.positions - network.positions[anchor]) * self.rate
        return Series(self.values, self.sigma, baselines, network.tensors)


def _outside(holes: Sequence[Span], times: Real) -> Real:
    """For each time at which a chirp passes some frequency, the part of that passage that lies in no hole."""
    return 1 - np.mean(np.searchsorted(np.ravel(merged(holes)), times[:, None] + _PASSAGE) % 2, axis=1)


def _inspiral_stop(power: Real, heard: Real) -> int | None:
    """The bin after the last that was heard, if those up to it hold only a small part of a template's ``power``."""
    stop = int(np.flatnonzero(heard > 0.5).max(initial=-1)) + 1
    return stop if 0 < power[:stop].sum() < _LEAST_BESIDE_HOLES * power.sum() else None


class Correlator:
    """The data of some detectors, dechirped by a template near ``binary`` and cut to a few seconds around ``time``."""

    def __init__(
        self,
        residual: Residual,
        rows: tuple[int, ...],
        model: Family,
        binary: Binary,
        time: float,
        arrivals: Real | None = None,
    ) -> None:
        """With the ``arrivals`` of a fit, each detector's gaps and holes are placed exactly on the template."""
        data = residual.data
        network = data.network
        self.model = model
        self._rate = correlation_rate(network)

        # The Newtonian chirp that is taken out, and the seconds over which the template is spread without it.
        duration = model.duration(binary, network.f_low)
        f_start = cut_frequency(network, duration, Segment.around(rows, time, time, duration))
        knots = np.geomspace(f_start - EDGE, network.f_high, _LEAD_POINTS)
        leads = model.leads(binary.row, knots)[0]
        chirp_time = max(0.0, float(leads[0] / lead_per_chirp_time(knots[0])))
        spread = np.abs(leads - chirp_time * lead_per_chirp_time(knots)).max()
        reach = 1.5 * spread + np.interp(duration, *_ROOM)
        size = self._size = 2 ** ceil(log2(2 * reach * self._rate))

        # The spectra of that many seconds of dechirped data.
        half = size / 2 / self._rate
        segment = Segment.around(rows, time - half, time + half, duration)
        dechirped = residual.spectra(segment).dechirped_exactly(chirp_time, self._rate, f_start - EDGE)
        first = round((time - segment.start) * self._rate) - size // 2
        self._start = segment.start + first / self._rate
        self._spectra = fft.fft(dechirped.take(np.arange(first, first + size), axis=1, mode="wrap"))

        # The bins of the band, and a tapered skirt on each side that keeps a filter short.
        step = self._rate / size
        self._first_bin = max(1, floor((f_start - EDGE) / step))
        self._frequencies = f = step * np.arange(self._first_bin, ceil((network.f_high + EDGE) / step) + 1)
        self._edges = np.append(f, f[-1] + step) - step / 2
        chirp_phase = 2 * np.pi * chirp_time * cycles_per_chirp_time(f)
        self._reference = (f ** (7 / 6) / UNIT).astype(np.float32) * phasor(chirp_phase)
        self._skirt = (size - len(f)) // 2
        self._taper = np.cos(np.pi / 2 * np.arange(1, self._skirt + 1) / (self._skirt + 1)) ** 2
        self._lowest = self._first_bin - self._skirt
        """The bin of lowest frequency, negative if the filter's skirt reaches below zero."""

        # A frequency counts only if the chirp passes it while the detector has data.
        before_merger = np.interp(f, knots, np.maximum(leads, 0) * knots ** (8 / 3)) * f ** (-8 / 3)
        edges = np.maximum(self._edges, f_start - EDGE)
        template = model.templates(binary.row, f)[0] / np.float32(UNIT)
        self._power = np.empty((len(rows), len(f)))
        """Each detector's squared SNR in each bin, for a filter of unit size."""
        self._outside_holes = np.empty_like(self._power)
        self._stops: list[int | None] = []
        """For each detector that heard only the start of the chirp, the bin at which its template ends."""
        for index, row in enumerate(rows):
            sensitivity = residual.sensitivity(row)
            arrival = time if arrivals is None else float(arrivals[index])
            passing = arrival - before_merger
            has_data = np.sum([(start <= passing) & (passing <= end) for start, end in sensitivity.valid], axis=0)
            outside = _outside(sensitivity.holes, passing)
            if arrivals is not None and cuts_merger(sensitivity, arrival):
                whitened = template * (UNIT * sensitivity.whitener.weight(f))
                cut = CutMerger(whitened, step, before_merger, arrival)
                has_data = cut.within(sensitivity.valid, has_data)
                outside = 1 - cut.within(merged(sensitivity.holes), 1 - outside)
            power = sensitivity.whitener.chirp_power(edges)
            stop = _inspiral_stop(power * np.abs(template * f ** (7 / 6)) ** 2, has_data * outside)
            self._stops.append(stop)
            self._power[index] = UNIT**2 * power * has_data * sensitivity.gain(f, passing) ** 2
            self._outside_holes[index] = outside
            if stop is not None:
                self._power[index, stop:] = 0
        sensitivities = [data.sensitivities[row] for row in rows]

        # Where the noise changes, σ is not the same at every time around the moment.
        self._norm_times = time + np.linspace(-HALF_SPAN, HALF_SPAN, _NORM_POINTS)
        self._norms = None
        if any(each.drift for each in sensitivities):
            track = Track.of(model, binary, network)
            sigmas = np.array([each.sigma(track, self._norm_times, whole=True) for each in sensitivities]) + 1e-300
            self._norms = sigmas / sigmas[:, _NORM_POINTS // 2, None]

    def _relative_norms(self, times: Real) -> Real | float:
        """σ at each detector's row of ``times``, over σ at the moment."""
        if self._norms is None:
            return 1.0
        times = np.broadcast_to(times, (len(self._norms), times.shape[-1]))
        return np.array([np.interp(at, self._norm_times, norms) for at, norms in zip(times, self._norms, strict=True)])

    @classmethod
    def alone(
        cls, data: Conditioned, settings: SearchSettings, binary: Binary, time: float, f_start: float | None = None
    ) -> "Correlator":
        """A look at all the detectors outside any search, with templates of the search's family."""
        model = starting_at(family(settings.waveform), f_start)
        return cls(Residual(data), tuple(range(len(data.network))), model, binary, time)

    def _products(self, binary: Binary) -> tuple[Complex, Real, Real]:
        """Each detector's terms of C from the lowest bin up, each template bin's squared SNR, and σ."""
        ratio = self.model.templates(binary.row, self._frequencies)[0] * self._reference
        response = np.empty(self._size, np.complex64)
        extend_filter(ratio, self._first_bin, self._taper, response)
        power = self._power * (ratio.real**2 + ratio.imag**2)
        least = _LEAST_BESIDE_HOLES * power.sum(axis=1)
        power *= self._outside_holes
        products = np.roll(self._spectra * response, -self._lowest, axis=1)
        for index, stop in enumerate(self._stops):
            if stop is not None:
                products[index, self._skirt + stop :] = 0
        left = power.sum(axis=1)
        scale = np.divide(1, np.sqrt(np.maximum(left, least)), out=np.zeros_like(left), where=left > 0)
        sigma = left * scale
        products *= scale.astype(np.float32)[:, None]
        return products, power, sigma

    def correlations(self, binary: Binary, oversampling: int = OVERSAMPLING) -> Correlations:
        """C_I(t) of one template within HALF_SPAN of the moment (section IV A)."""
        products, _, sigma = self._products(binary)
        rate = oversampling * self._rate
        size = oversampling * self._size
        half = round(HALF_SPAN * rate)
        below = max(0, -self._lowest)
        padded = np.zeros((len(sigma), size), np.complex64)
        padded[:, self._lowest + below : self._lowest + self._size] = products[:, below:]
        padded[:, size - below :] = products[:, :below]
        values = fft.ifft(padded, norm="forward", overwrite_x=True)[:, size // 2 - half : size // 2 + half].copy()
        start = self._start + (size // 2 - half) / rate
        if self._norms is not None:
            values /= self._relative_norms(start + np.arange(2 * half) / rate)
        return Correlations(start, rate, values, sigma)

    def sub_bands(self, binary: Binary, times: Real, bins: int) -> list[tuple[Real, Real, Complex]]:
        """For each detector, bands of about equal expected SNR: their edges, their shares, and their parts of C."""
        products, power, sigma = self._products(binary)
        f = (self._lowest + np.arange(self._size)) * self._rate / self._size
        terms = products * np.exp(2j * np.pi * f * (times[:, None] - self._start))
        terms /= self._relative_norms(times[:, None])
        bands: list[tuple[Real, Real, Complex]] = []
        for term, weights, norm in zip(terms, power, sigma, strict=True):
            if norm == 0:
                bands.append((self._edges[[0, -1]], np.ones(1), np.zeros(1, complex)))
                continue
            share = np.cumsum(weights) / weights.sum()
            cuts = np.unique(np.searchsorted(share, np.arange(1, bins) / bins) + 1)
            cuts = cuts[share[cuts - 1] < 1 - 0.25 / bins]
            ends = np.flatnonzero(weights)[[0, -1]] + [0, 1]
            edges = self._edges[np.concatenate([ends[:1], cuts, ends[1:]])]
            parts = np.add.reduceat(term, np.concatenate([[0], cuts + self._skirt]))
            bands.append((edges, np.diff(np.concatenate([[0], share[cuts - 1], [1]])), parts))
        return bands
