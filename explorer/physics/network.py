"""A network: detectors with their geometry, noise and band."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.arrays import ArrayLike, Real
from explorer.physics.constants import FIDUCIAL_FREQUENCY, SAME_SITE_SECONDS, SPEED_OF_LIGHT
from explorer.physics.detectors import Site
from explorer.physics.noise import NoiseCurve

_QUADRATURE_POINTS = 4096
"""Evenly spaced in ln f, they lie 0.1 % apart, which resolves the lines of a measured spectrum below 250 Hz."""
_ALIKE = 1e-6
"""Tensors that differ by less than this part are the same but for rounding."""


@dataclass(frozen=True, eq=False)
class Detector:
    """One interferometer, used between ``f_low`` and ``f_high`` Hz."""

    name: str
    site: Site
    noise: NoiseCurve
    f_low: float
    f_high: float
    orientation: Site
    """The site whose arm directions it has: its own, except in the paper's identically oriented networks."""

    def inverse_psd(self, frequencies: ArrayLike) -> Real:
        """1/s_h(f) in Hz within the band, and zero outside it, at frequencies in Hz."""
        f = np.asarray(frequencies, dtype=float)
        return np.where((f >= self.f_low) & (f <= self.f_high), 1 / self.noise.psd(f), 0.0)

    @cached_property
    def quadrature(self) -> tuple[Real, Real]:
        """Frequencies and weights such that ``weights @ abs(h(frequencies))**2`` is the squared SNR of h.

        This is the inner product 4 ∫ |h|² / s_h df (eq. 2.19) by the midpoint rule in ln f.
        """
        edges = np.geomspace(self.f_low, self.f_high, _QUADRATURE_POINTS + 1)
        f = np.sqrt(edges[1:] * edges[:-1])
        return f, 4 * np.diff(edges) / self.noise.psd(f)

    @cached_property
    def weight(self) -> float:
        """The paper's g (eq. 3.12): how strongly this detector hears a Newtonian chirp."""
        f, weights = self.quadrature
        return float(np.sqrt(2 / 3 * FIDUCIAL_FREQUENCY ** (4 / 3) * (weights @ f ** (-7 / 3))))

    def average(self, power: float) -> float:
        """Mean of (f in Hz) ** ``power`` over a Newtonian chirp's SNR: the paper's ⟨·⟩ (eq. 5.19)."""
        f, weights = self.quadrature
        density = weights * f ** (-7 / 3)
        return float(density @ f**power / density.sum())


@dataclass(frozen=True, eq=False)
class Network:
    """One or more detectors. The first is the paper's fiducial detector."""

    detectors: tuple[Detector, ...]

    def __len__(self) -> int:
        return len(self.detectors)

    def __iter__(self) -> Iterator[Detector]:
        return iter(self.detectors)

    def __getitem__(self, name: str) -> Detector:
        return self.detectors[self.names.index(name)]

    def subset(self, names: Iterable[str]) -> "Network":
        """The network of the named detectors, in that order."""
        return Network(tuple(self[name] for name in names))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(detector.name for detector in self)

    @cached_property
    def positions(self) -> Real:
        """Earth-fixed positions in light-seconds, shape (M, 3)."""
        return np.array([detector.site.position for detector in self]) / SPEED_OF_LIGHT

    @cached_property
    def tensors(self) -> Real:
        """Response tensors, shape (M, 3, 3)."""
        return np.array([detector.orientation.tensor for detector in self])

    @cached_property
    def weights(self) -> Real:
        """The paper's g of each detector, over the largest of them, shape (M,)."""
        g = np.array([detector.weight for detector in self])
        return g / g.max()

    @property
    def f_low(self) -> float:
        """The lowest frequency that any detector uses, in Hz."""
        return min(detector.f_low for detector in self)

    @property
    def f_high(self) -> float:
        """The highest frequency that any detector uses, in Hz."""
        return max(detector.f_high for detector in self)

    @cached_property
    def light_travel_times(self) -> Real:
        """Seconds between each pair, shape (M, M)."""
        return np.linalg.norm(self.positions[:, None] - self.positions, axis=-1)

    @cached_property
    def polarisations(self) -> int:
        """Dimension of the helicity plane: 1 if all detectors are oriented alike, else 2."""
        singular = np.linalg.svd(self.tensors.reshape(len(self), 9), compute_uv=False)
        return min(2, int(np.sum(singular > _ALIKE * singular[0])))

    @property
    def degrees_of_freedom(self) -> int:
        """Of the χ² distribution that Λ follows in noise (eq. 7.4 has four)."""
        return 2 * self.polarisations

    @cached_property
    def baseline_rank(self) -> int:
        """Independent delays: 0 for coincident sites (within 30 km), 1 on a line, 2 in a plane, else 3."""
        return int(np.linalg.matrix_rank(self.positions - self.positions[0], tol=SAME_SITE_SECONDS))

    @property
    def one_delay_decides(self) -> bool:
        """Whether L depends on the direction through a single delay at most, and so is the same all round a ring."""
        return self.baseline_rank <= 1 and (len(self) == 2 or self.polarisations == 1)
