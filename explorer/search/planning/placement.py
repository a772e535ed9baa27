"""Stochastic banks over chirp mass, mass ratio and aligned spins."""

import hashlib
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.arrays import Array, Real
from explorer.errors import InputError
from explorer.physics.network import Network
from explorer.physics.waveforms import chirp_mass_from_time, chirp_time, family
from explorer.physics.waveforms.binary import isco_frequency
from explorer.physics.waveforms.inspiral import cycles_per_chirp_time
from explorer.resources import code_fingerprint
from explorer.scenario import SearchSettings
from explorer.search.kernels.covering import count_matches, select_uncovered

_KNOTS = 56
_UNCOVERED = 0.004
"""Placement ends when no more than this part of a batch of random proposals finds no template."""
_LOWEST_END = 1.25
"""A TaylorF2 template must reach this multiple of the cut-off, or too little of it is left to search with."""


@dataclass(frozen=True)
class Space:
    """The binaries to cover, and the noise in which they are compared."""

    waveform: str
    chirp_mass: tuple[float, float]
    max_mass_ratio: float
    spin: tuple[float, float]
    band: tuple[float, float]
    log_weights: tuple[float, ...]
    """Of the network's summed inverse spectra around each knot; rounded, so that like spectra share a bank."""
    mismatch: float

    @classmethod
    def of(cls, network: Network, settings: SearchSettings, mismatch: float) -> "Space":
        edges = np.geomspace(network.f_low, network.f_high, _KNOTS + 1)
        weights = sum(np.histogram(d.quadrature[0], edges, weights=d.quadrature[1])[0] for d in network)
        rounded = np.round(8 * np.log(np.maximum(weights / np.max(weights), 1e-30))) / 8
        ranges = (settings.chirp_mass, settings.max_mass_ratio, settings.spin)
        return cls(settings.waveform, *ranges, (network.f_low, network.f_high), tuple(rounded.tolist()), mismatch)

    @property
    def key(self) -> str:
        return hashlib.sha256((code_fingerprint(__name__) + repr(self)).encode()).hexdigest()[:24]

    @cached_property
    def knots(self) -> Real:
        return np.geomspace(*self.band, 2 * _KNOTS + 1)[1::2].copy()

    def usable(self, table: Real) -> Array:
        """Which binaries have enough of their waveform in the band."""
        if self.waveform != "taylorf2":
            return np.ones(len(table), bool)
        return isco_frequency(table[:, 0], table[:, 1]) >= _LOWEST_END * self.band[0]

    def propose(self, rng: np.random.Generator, count: int) -> Real:
        """Random binaries: most even in ξ, as templates are, the rest even in the mass or its logarithm."""
        low, high = self.chirp_mass
        draws = [
            chirp_mass_from_time(rng.uniform(chirp_time(high), chirp_time(low), count)),
            np.exp(rng.uniform(np.log(low), np.log(high), count)),
            rng.uniform(low, high, count),
        ]
        masses = np.choose(rng.choice(3, count, p=[0.55, 0.3, 0.15]), draws)
        # Drawing past the ends and clipping puts some on the boundary, which is the hardest part to cover.
        unit = np.clip(rng.uniform(-0.05, 1.05, (3, count)), 0, 1)
        spins = self.spin[0] + unit[1:] * (self.spin[1] - self.spin[0])
        table = np.column_stack([masses, 1 + unit[0] * (self.max_mass_ratio - 1), *spins])
        table = table[self.usable(table)]
        if not len(table):
            raise InputError(
                f"TaylorF2 waveforms of these masses end below {_LOWEST_END * self.band[0]:g} Hz, at the edge of the "
                "band. Lower chirp_mass or f_low, or use a model with a merger, such as IMRPhenomXAS."
            )
        return table

    def shapes(self, table: Real) -> Real:
        """Unit-norm whitened amplitude and phase of each binary at the knots, shape (n, 2, knots)."""
        amplitude, phase = family(self.waveform).profiles(table, self.knots)
        amplitude = amplitude * np.exp(np.array(self.log_weights) / 2)
        norm = np.linalg.norm(amplitude, axis=1, keepdims=True)
        if not np.all(norm > 0):
            raise InputError(f"The heaviest templates end below {self.band[0]:g} Hz. Lower chirp_mass or f_low.")
        return np.stack([amplitude / norm, phase], axis=1)

    def sorted_proposals(self, rng: np.random.Generator, count: int) -> tuple[Real, Real, Real]:
        """Table, shapes and the ξ of the closest Newtonian chirp, in rising order of the last."""
        table = self.propose(rng, count)
        shapes = self.shapes(table)
        weights = shapes[:, 0] ** 2
        design = np.stack([np.ones(_KNOTS), self.knots / 100, -2 * np.pi * cycles_per_chirp_time(self.knots)])
        gram = np.einsum("nk,abk->nab", weights, design[:, None] * design) + 1e-12 * np.eye(3)
        keys = np.linalg.solve(gram, np.einsum("nk,ak->na", weights * shapes[:, 1], design)[..., None])[:, 2, 0]
        order = np.argsort(keys)
        return table[order], shapes[order], keys[order]


def estimate_count(space: Space) -> int:
    """The size that the bank will have, to about a factor of two, from how often random binaries match."""
    shapes = space.sorted_proposals(np.random.default_rng(0), 1500)[1]
    counts = count_matches(shapes, space.knots, space.mismatch)
    crowded = np.sum(1 / (1 + counts))
    return int(2 * max(crowded, len(shapes) ** 2 / (counts.sum() + len(shapes) * (counts.mean() > 3) + 1)))


def place(space: Space) -> Generator[int, None, Real]:
    """Add random binaries that no template matches until almost none is left. Yields the count so far."""
    rng = np.random.default_rng(0)
    table, shapes, keys = np.empty((0, 4)), np.empty((0, 2, _KNOTS)), np.empty(0)
    recent: list[tuple[int, int]] = []
    while sum(tried for tried, _ in recent) < 3000 or np.divide(*np.sum(recent, axis=0)[::-1]) > _UNCOVERED:
        new_table, new_shapes, new_keys = space.sorted_proposals(rng, int(np.clip(len(table), 1000, 20_000)))
        places = np.searchsorted(keys, new_keys)
        chosen = select_uncovered(shapes, new_shapes, places, space.knots, space.mismatch)
        table, shapes, keys = (
            np.insert(old, places[chosen], new[chosen], axis=0)
            for old, new in ((table, new_table), (shapes, new_shapes), (keys, new_keys))
        )
        recent.append((len(new_table), len(chosen)))
        while sum(tried for tried, _ in recent[1:]) >= 3000:
            recent.pop(0)
        yield len(table)
    return table
