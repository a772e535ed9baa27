"""From a grid point to the maximum of L over masses, spin, time and direction."""

from dataclasses import dataclass
from math import radians

import numpy as np
import scipy

from explorer.arrays import Complex, Real
from explorer.physics.delays import delay_ring, mirror_direction
from explorer.physics.response import (
    antenna_patterns,
    delays,
    direction_from_earth,
    direction_from_sky,
    earth_from_direction,
    helicity_basis,
    project,
)
from explorer.physics.waveforms import Binary, chirp_mass_from_time, chirp_time
from explorer.search.candidates.correlations import Correlations, Correlator
from explorer.search.filtering.triggers import Trigger
from explorer.search.kernels.polishing import Series, best_times, climb
from explorer.search.planning.placement import Space
from explorer.search.planning.plan import Plan, Stretch

_SKY_STARTS = 10
_FIRST_STEP_MISMATCH = 0.004
_TIME_DRIFT = 0.1
"""Seconds by which the best arrival time may move when the masses change."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum of L. Times are seconds after the epoch of the data."""

    stretch: Stretch
    binary: Binary
    direction: Real
    located: bool
    """False where L does not depend on the direction, which is then arbitrary."""
    arrivals: Real
    correlations: Complex
    sigma: Real
    snr: float
    null_snr: float

    @property
    def time(self) -> float:
        """At the geocentre, or at the first detector if there is no direction."""
        return float(self.arrivals[0] - (delays(self.stretch.network, self.direction)[0] if self.located else 0))


class _Intrinsic:
    """Coordinates around a binary in which a unit step costs about the same mismatch every way.

    They move ξ, the symmetric mass ratio and both spins together, and fold back at the ends of the bank's ranges.
    """

    def __init__(self, plan: Plan, binary: Binary) -> None:
        settings = plan.settings
        self._binary, self._spin_range = binary, settings.spin
        ratio, spin = binary.mass_ratio, (binary.spin1 + binary.spin2) / 2
        self._centre = np.array([binary.chirp_time, ratio / (1 + ratio) ** 2, spin])
        most = settings.max_mass_ratio
        self._low = np.array([chirp_time(settings.chirp_mass[1]), most / (1 + most) ** 2, settings.spin[0]])
        self._range = np.array([chirp_time(settings.chirp_mass[0]), 0.25, settings.spin[1]]) - self._low
        if settings.waveform == "newtonian":
            self._range[1:] = 0
        self._free = np.flatnonzero(self._range > 0)
        self._space = Space.of(plan.network, settings, settings.mismatch)
        self.axes = self._find_axes() if len(self._free) else np.empty((0, 3))

    def _at(self, point: Real) -> Binary:
        xi, eta, spin = point
        root = np.sqrt(max(0.0, 1 - 4 * eta))
        change = spin - self._centre[2]
        spins = np.clip([self._binary.spin1 + change, self._binary.spin2 + change], *self._spin_range).tolist()
        if not self._range[2]:
            spins = [self._binary.spin1, self._binary.spin2]
        return Binary(float(chirp_mass_from_time(xi)), float((1 + root) / (1 - root)), *spins)

    def _find_axes(self) -> Real:
        scales = np.eye(3)[self._free] * np.minimum(self._range, [self._centre[0], 1, 2])
        inwards = np.where(self._centre > self._low + self._range / 2, -1e-5, 1e-5)
        points = self._centre + np.vstack([np.zeros(3), scales * inwards])
        shapes = self._space.shapes(np.vstack([self._at(point).row for point in points]))
        slopes = (shapes[1:] - shapes[0]) / inwards[self._free, None, None]
        trivial = np.linalg.qr(shapes[0, 0, :, None] * np.vander(self._space.knots, 2))[0]
        phase = slopes[:, 1] * shapes[0, 0]
        phase -= phase @ trivial @ trivial.T
        values, vectors = np.linalg.eigh((phase @ phase.T + slopes[:, 0] @ slopes[:, 0].T) / 2)
        return np.minimum(np.sqrt(_FIRST_STEP_MISMATCH / np.maximum(values, 1e-12)), 0.2)[:, None] * vectors.T @ scales

    def binary(self, x: Real) -> Binary:
        point = self._centre + x @ self.axes
        span = self._range[self._free]
        point[self._free] = self._low[self._free] + span - np.abs((point - self._low)[self._free] % (2 * span) - span)
        moved = self._at(point)
        return moved if self._space.usable(moved.row)[0] else self._binary


class _Refiner:
    """A place is (time in samples at the anchor detector, longitude, latitude, Λ)."""

    def __init__(self, correlator: Correlator, binary: Binary, time: float, direction: Real | None) -> None:
        self.correlator, self.stretch, self.binary = correlator, correlator.stretch, binary
        self.network, self.target = correlator.stretch.network, correlator.plan.settings.sky_position_deg
        self.correlations = correlations = correlator.correlations(binary)
        if self.target:
            direction = direction_from_sky(
                radians(self.target[0]), radians(self.target[1]), correlator.plan.epoch + time
            )
        self.free = self.target is None and len(self.stretch.directions) > 1
        # Times are counted at the loudest detector, whose own arrival time hardly depends on the direction.
        if direction is None:
            near = np.abs(correlations.values) * (np.abs(correlations.times - time) < self.stretch.reach + 0.02)
            self.anchor, position = (int(index) for index in np.unravel_index(np.argmax(near), near.shape))
            direction = self.stretch.directions[0]
        else:
            arrivals = self._arrivals(direction, 0, time)
            self.anchor = int(np.argmax(np.abs(correlations.at(arrivals))))
            position = (arrivals[self.anchor] - correlations.start) * correlations.rate
        self.steps = np.array([0.5, 0.01 * self.free, 0.01 * self.free])
        self.place = climb(
            self.series(correlations), np.array([position, *earth_from_direction(direction)], float), self.steps
        )

    def _arrivals(self, direction: Real, anchor: int, time: float) -> Real:
        offsets = delays(self.network, direction)
        return time + offsets - offsets[anchor]

    def series(self, correlations: Correlations) -> Series:
        return correlations.series(self.stretch, self.anchor)

    def _climb_from(self, series: Series, time: float, direction: Real) -> Real:
        return climb(series, np.array([time, *earth_from_direction(direction)]), self.steps)

    def search_sky(self) -> bool:
        """Climb from the best few separate points of the whole grid. Says whether that found a higher peak."""
        if not self.free:
            return False
        series, directions = self.series(self.correlations), self.stretch.directions
        times = self.place[0] + np.arange(-4.0, 5.0) * 1.5
        power, time = best_times(series, np.column_stack(earth_from_direction(directions)), times).T
        order, places = np.argsort(-power)[:600], [self.place]
        while len(order) and len(places) <= _SKY_STARTS:
            places.append(self._climb_from(series, time[order[0]], directions[order[0]]))
            order = order[directions[order] @ directions[order[0]] < np.cos(0.06)]
        best = max(places, key=lambda place: place[3])
        if (mirror := mirror_direction(self.network, direction_from_earth(best[1], best[2]))) is not None:
            best = max(best, self._climb_from(series, best[0], mirror), key=lambda place: place[3])
        improved = best[3] > self.place[3] * (1 + 1e-5)
        self.place = climb(series, best[:3].copy(), self.steps)
        return bool(improved)

    def search_masses(self) -> None:
        coordinates = _Intrinsic(self.correlator.plan, self.binary)
        size, drift = len(coordinates.axes), round(_TIME_DRIFT * self.correlations.rate)
        start = self.place.copy()

        def loss(x: Real) -> float:
            binary = coordinates.binary(x)
            correlations = self.correlator.correlations(binary)
            series = self.series(correlations)
            time = best_times(series, start[None, 1:3].copy(), start[0] + np.arange(-drift, drift + 1.0))[0, 1]
            place = climb(series, np.array([time, *start[1:3]]), self.steps)
            if place[3] > self.place[3]:
                self.binary, self.correlations, self.place = binary, correlations, place
            return -place[3]

        if size:
            options = {
                "initial_simplex": np.vstack([np.zeros(size), np.eye(size)]),
                "xatol": 0.1 if start[3] < 1e4 else 0.02,
                "fatol": max(2e-3, 1e-6 * start[3]),
                "maxfev": 60 * size,
            }
            scipy.optimize.minimize(loss, np.zeros(size), method="Nelder-Mead", options=options)

    def _likeliest_on_ring(self, direction: Real, values: Complex) -> Real:
        """Where L is the same all round a ring, take the point at which a face-on source is most probable."""
        ring = delay_ring(self.network, 0, int(np.argmax(self.network.light_travel_times[0])), direction, 720)
        plus, cross = antenna_patterns(self.network, ring)
        pattern = (plus + 1j * cross) * self.correlations.sigma
        gain = np.sum(np.abs(pattern) ** 2, axis=1) + 1e-300
        power = np.maximum(np.abs(pattern @ values), np.abs(pattern.conj() @ values)) ** 2 / gain
        return ring[np.argmax(power / 2 + 1.5 * np.log(gain))]

    def fit(self) -> Fit:
        network, correlations = self.network, self.correlations
        direction = direction_from_earth(self.place[1], self.place[2])
        time = correlations.start + self.place[0] / correlations.rate
        if self.free and network.one_delay_decides:
            direction = self._likeliest_on_ring(
                direction, correlations.at(self._arrivals(direction, self.anchor, time))
            )
        arrivals = self._arrivals(direction, self.anchor, time)
        values = correlations.at(arrivals)
        snr, null_snr = map(float, project(helicity_basis(network, direction, correlations.sigma), values))
        located = self.free or self.target is not None
        null_snr = null_snr if len(network) > network.polarisations else 0.0
        return Fit(self.stretch, self.binary, direction, located, arrivals, values, correlations.sigma, snr, null_snr)


def refine(correlator: Correlator, trigger: Trigger, give_up_below: float = 0.0) -> Fit | None:
    """The maximum near a trigger, or None if the data at the trigger itself have L below ``give_up_below``."""
    refiner = _Refiner(correlator, correlator.plan.bank.binary(trigger.template), trigger.time, trigger.direction)
    if trigger.direction is None:
        refiner.search_sky()
    if refiner.place[3] < give_up_below**2:
        return None
    for _ in range(3):
        refiner.search_masses()
        if not refiner.search_sky():
            break
    return refiner.fit()


def sky_trace(correlator: Correlator, binary: Binary, time: float, direction: Real | None, directions: Real) -> Real:
    """L in each of ``directions`` for one template, maximised over the arrival time near a peak."""
    refiner = _Refiner(correlator, binary, time, direction)
    times = refiner.place[0] + np.arange(-3.0, 4.0) * 1.5
    places = np.column_stack(earth_from_direction(directions))
    return np.sqrt(best_times(refiner.series(refiner.correlations), places, times)[:, 0])
