"""One harmonic of a wave as a detector receives it, in the form of a family, so that it goes wherever a family does."""

from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from explorer.arrays import Complex, Real
from explorer.physics.network import Detector
from explorer.physics.waveforms.binary import Binary, chirp_time, column
from explorer.physics.waveforms.family import Family
from explorer.physics.waveforms.harmonics import HarmonicModel, View

_LONGEST_LEAD = 1e4
"""Seconds. LAL's phases cannot time much longer chirps, and the Newtonian time is then right to 2 %."""
_MOST_REMEMBERED = 2**16
"""Frequencies, of a spectrum that is kept for the next detector and the next direction."""
_RESOLVED_CYCLES = 0.3
"""Of the beat of two harmonics, between neighbouring frequencies of a sum."""


def _polarisations(model: HarmonicModel, order: int, binary: Binary, view: View, frequencies: bytes) -> Complex:
    alone = copy(model)
    alone.orders = (order,)
    f = np.frombuffer(frequencies)
    return alone.viewed([(binary, view)], f)[0, 0]


_remembered = lru_cache(maxsize=32)(_polarisations)


@dataclass(frozen=True, eq=False)
class Harmonic(Family):
    """F₊h₊ + F×h× of the harmonic at ``order`` times the orbit's frequency. Its view holds the orbital phase."""

    model: HarmonicModel
    order: int
    view: View
    patterns: tuple[float, float] = (1.0, 0.0)
    """F₊ and F×."""

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.model.name

    def polarisations(self, binary: Binary, frequencies: Real) -> Complex:
        """h₊ and h× at 1 Mpc, shape (2, frequencies)."""
        make = _remembered if len(frequencies) <= _MOST_REMEMBERED else _polarisations
        return make(self.model, self.order, binary, self.view, np.asarray(frequencies, float).tobytes())

    def spectrum(self, binary: Binary, frequencies: Real) -> Complex:
        plus, cross = self.polarisations(binary, frequencies)
        return self.patterns[0] * plus + self.patterns[1] * cross

    def templates(self, table: Real, frequencies: Real) -> Complex:
        return np.array([self.spectrum(Binary.from_row(row), frequencies) for row in table], np.complex64)

    def profiles(self, table: Real, frequencies: Real) -> tuple[Real, Real]:
        raise TypeError("Precession modulates a harmonic, so it cannot be sampled sparsely and makes no bank.")

    def leads(self, table: Real, frequencies: Real) -> Real:
        """It passes a frequency f when the dominant mode passes 2f/m. Precession's sidebands stray by up to 5 %."""
        dominant = 2 / self.order * frequencies
        newtonian = np.outer(chirp_time(column(table, "chirp_mass"), 1.0), dominant ** (-8 / 3))
        return np.where(newtonian < _LONGEST_LEAD, self.model.dominant.leads(table, dominant), newtonian)


def harmonics_of(model: HarmonicModel, view: View, patterns: tuple[float, float] = (1.0, 0.0)) -> list[Harmonic]:
    """All that a model has, in rising order."""
    return [Harmonic(model, order, view, patterns) for order in model.orders]


def overlaps(model: HarmonicModel, binary: Binary, view: View, detector: Detector) -> Real:
    """The inner products of every harmonic's h₊ and h× at 1 Mpc, shape (orders, orders, 2, 2).

    Two harmonics that pass a frequency long apart beat faster than the sum can follow, and add nothing there.
    """
    f, weights = detector.quadrature
    spectra = [harmonic.polarisations(binary, f) for harmonic in harmonics_of(model, view)]
    passes = [chirp_time(binary.chirp_mass, 1.0) * (2 * f / order) ** (-8 / 3) for order in model.orders]
    steps = np.gradient(f)
    products = np.empty((len(spectra), len(spectra), 2, 2))
    for m, n in product(range(len(spectra)), repeat=2):
        resolved = np.exp(-(((passes[m] - passes[n]) * steps / _RESOLVED_CYCLES) ** 4))
        products[m, n] = ((spectra[m] * weights * resolved) @ spectra[n].conj().T).real
    return products
