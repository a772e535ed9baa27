"""Laws from which trial masses and spins are drawn, as points in the coordinates of ``priors``.

A chirp's phase ties the effective spin to the mass ratio, and the chirp mass to both, so the posterior is a thin curved
sheet. Subtracting a fitted polynomial from each of those two coordinates flattens it and changes no volume. A few
Student laws then cover what is left.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from explorer.arrays import Array, Real
from explorer.inference.priors import Prior

_FREEDOM = 7
"""Of the Student laws. Their tails bound the weights, and cost a tenth of the efficiency for a Gaussian."""
_EM_STEPS = 12
_FITTED_A_DIMENSION = 300
_CURVATURE_DAMPING = 1e-3
"""Ridge on the polynomial's higher terms, which keeps it tame outside the points that it was fitted to."""
_GUARD_WIDTH = 3.0
_START_WIDTHS = 5.0 ** -np.arange(4)
"""Of the first trials about the candidate's chirp mass, over the prior's. One of them suits any SNR and length."""


class _Recipe(NamedTuple):
    samples_a_number: float
    """Effective samples needed for each number that is fitted: a component's share, mean and scale matrix."""
    clipped_a_dimension: int
    """So many of the largest weights are made equal, so that no few points decide a fit."""
    most_components: int
    guard_share: float
    """Of the trials that stray further from the sheet."""


_SMOOTH = _Recipe(6, 3, 6, 0.0)
_PRECESSING = _Recipe(1.2, 6, 8, 0.1)
"""Precession curves the posterior in more ways, and wrinkles its sheet as no trend does."""


class Proposal(Protocol):
    def draw(self, count: int, rng: np.random.Generator) -> Real:
        """Points, shape (count, dimension)."""

    def log_density(self, points: Real) -> Real:
        """Normalised, shape (n,)."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student laws over the points."""

    shares: Real
    means: Real
    roots: Real
    """Cholesky factors of the scale matrices, shape (components, dimension, dimension)."""

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    @classmethod
    def around(cls, prior: Prior, chirp_mass: float) -> "Mixture":
        """The whole prior, with more of the trials near one chirp mass."""
        count = len(_START_WIDTHS)
        means = np.tile([coordinate.centre for coordinate in prior.coordinates], (count, 1))
        widths = np.tile([coordinate.width for coordinate in prior.coordinates], (count, 1))
        axis = prior.names.index("chirp_mass")
        means[:, axis] = prior.mass_coordinate(chirp_mass)
        widths[:, axis] *= _START_WIDTHS
        return cls(np.full(count, 1 / count), means, np.array([np.diag(row) for row in widths]))

    @classmethod
    def fitted(cls, points: Real, weights: Real, recipe: _Recipe, rng: np.random.Generator) -> "Mixture":
        """By expectation and maximisation, from points whose weights add to one."""
        effective = 1 / (weights @ weights)
        dimension = points.shape[1]
        numbers = (dimension + 1) * (dimension + 2) // 2
        count = int(np.clip(effective / (recipe.samples_a_number * numbers), 1, recipe.most_components))
        spread = np.cov(points.T, aweights=weights, ddof=0) + 1e-20 * np.eye(dimension)
        means = points[rng.choice(len(points), count, replace=False, p=weights)]
        mixture = cls(np.full(count, 1 / count), means, np.tile(np.linalg.cholesky(spread), (count, 1, 1)))
        for _ in range(_EM_STEPS):
            memberships = special.softmax(mixture._log_terms(points), axis=0) * weights + 1e-300
            shares = memberships.sum(axis=1)
            means = memberships @ points / shares[:, None]
            offsets = points - means[:, None]
            scatter = np.swapaxes(offsets * memberships[..., None], 1, 2) @ offsets
            # Each component is drawn towards the whole as if by two more samples, so that none collapses.
            pull = 2 / effective
            scales = (scatter + pull * spread) / (shares + pull)[:, None, None]
            mixture = cls(shares / shares.sum(), means, np.linalg.cholesky(scales))
        return mixture

    def guarded(self, axes: list[int], share: float) -> "Mixture":
        """With a wider copy of each component along some axes."""
        stretch = np.ones((self.dimension, 1))
        stretch[axes] = _GUARD_WIDTH
        shares = np.append((1 - share) * self.shares, share * self.shares)
        return Mixture(shares, np.vstack([self.means] * 2), np.vstack([self.roots, stretch * self.roots]))

    def _log_terms(self, points: Real) -> Real:
        """ln of each component's share times its density, shape (components, n)."""
        standard = np.linalg.inv(self.roots) @ (points.T - self.means[..., None])
        power = (_FREEDOM + self.dimension) / 2
        constant = special.gammaln(power) - special.gammaln(_FREEDOM / 2)
        constant -= self.dimension / 2 * np.log(_FREEDOM * np.pi)
        heights = constant + np.log(self.shares) - np.log(np.diagonal(self.roots, 0, 1, 2)).sum(axis=1)
        return heights[:, None] - power * np.log1p(np.sum(standard**2, axis=1) / _FREEDOM)

    def log_density(self, points: Real) -> Real:
        return np.log(np.exp(self._log_terms(points)).sum(axis=0) + 1e-300)

    def draw(self, count: int, rng: np.random.Generator) -> Real:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        steps = rng.standard_normal((count, self.dimension)) / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return self.means[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], steps)


def _monomials(variables: Real, degree: int) -> Real:
    """All products of up to ``degree`` rows, by rising degree; shape (terms, n)."""
    terms: dict[tuple[int, ...], Real] = {(): np.ones(variables.shape[1])}
    for order in range(1, degree + 1):
        for factors in combinations_with_replacement(range(len(variables)), order):
            terms[factors] = terms[factors[:-1]] * variables[factors[-1]]
    return np.array(list(terms.values()))


@dataclass(frozen=True, eq=False)
class Trend:
    """A polynomial that predicts one coordinate from those before it."""

    prior: Prior
    axis: int
    degree: int
    centre: Real
    scale: Real
    coefficients: Real

    @classmethod
    def fitted(cls, prior: Prior, axis: int, points: Real, weights: Real) -> "Trend":
        """By weighted least squares, with about ten effective samples or more for each term."""
        predictors = prior.predictors(points, axis)
        count = max(len(predictors), 3)
        degree = 1 + int(np.searchsorted([6 * comb(count + 2, 2), 9 * comb(count + 3, 3)], 1 / (weights @ weights)))
        centre = (predictors @ weights)[:, None]
        scale = np.sqrt((predictors - centre) ** 2 @ weights)[:, None] + 1e-9
        terms = _monomials((predictors - centre) / scale, degree)
        damping = np.where(np.arange(len(terms)) > len(predictors), _CURVATURE_DAMPING, 1e-9)
        normal = (terms * weights) @ terms.T + np.diag(damping)
        return cls(prior, axis, degree, centre, scale, np.linalg.solve(normal, terms @ (weights * points[:, axis])))

    def __call__(self, points: Real) -> Real:
        predictors = self.prior.predictors(points, self.axis)
        return self.coefficients @ _monomials((predictors - self.centre) / self.scale, self.degree)


def _flattened(points: Real, trends: tuple[Trend, ...]) -> Real:
    flat = points.copy()
    for trend in trends:
        flat[:, trend.axis] -= trend(points)
    return flat


@dataclass(frozen=True, eq=False)
class CurvedMixture:
    """A mixture of what is left of the points when their trends are taken out."""

    trends: tuple[Trend, ...]
    mixture: Mixture

    @classmethod
    def fitted(cls, prior: Prior, points: Real, log_weights: Real, rng: np.random.Generator) -> "CurvedMixture":
        """To weighted points."""
        recipe = _PRECESSING if prior.physics.precession else _SMOOTH
        usable = np.sort(log_weights[np.isfinite(log_weights)])
        ceiling = usable[-min(len(usable), recipe.clipped_a_dimension * prior.dimension)]
        weights = special.softmax(np.minimum(log_weights, ceiling))
        # Thinning by weight keeps the fit quick however many points there are.
        counts = copies(weights, _FITTED_A_DIMENSION * prior.dimension, rng)
        points = points[counts > 0]
        weights = counts[counts > 0] / counts.sum()
        axes = [axis for axis, coordinate in enumerate(prior.coordinates) if coordinate.follows_trend]
        trends = tuple(Trend.fitted(prior, axis, points, weights) for axis in axes)
        mixture = Mixture.fitted(_flattened(points, trends), weights, recipe, rng)
        return cls(trends, mixture.guarded(axes, recipe.guard_share) if recipe.guard_share else mixture)

    def log_density(self, points: Real) -> Real:
        return self.mixture.log_density(_flattened(points, self.trends))

    def draw(self, count: int, rng: np.random.Generator) -> Real:
        points = self.mixture.draw(count, rng)
        for trend in self.trends:
            points[:, trend.axis] += trend(points)
        return points


def copies(weights: Real, count: int, rng: np.random.Generator) -> Array:
    """How often each point appears among ``count`` of equal weight, by systematic resampling."""
    cumulative = np.cumsum(weights)
    return np.diff(np.floor(cumulative / cumulative[-1] * count + rng.random()), prepend=0).astype(int)
