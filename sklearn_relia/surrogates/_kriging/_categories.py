"""The further error in a category that has few runs.

Kriging learns one size of error from all runs. Where most lie in a few categories and
fit well, it is as sure of the others, even if their few runs follow another law. So
each such category gets a second opinion. That takes its results for a multiple of those
of the category with most runs, plus a process whose size comes from its own runs alone.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

from ..._typing import Array
from ...inputs import Points, labels_of
from .._posterior import Observations
from ._algebra import draw_errors
from ._tuning import CATEGORIES

Mean = Callable[[Points], Array]
# The variance of a term of which nothing is assumed.
_FLAT = 1e4


class CategoryErrors(NamedTuple):
    """Errors to add to those of a posterior; without categories there are none."""

    opinions: Sequence["_Opinion"] = ()

    @classmethod
    def of(cls, runs: Observations, mean: Mean) -> Self:
        """Return them for a posterior that has learned the `runs`, with this `mean`."""
        if (inputs := runs.inputs) is None or not (labels := labels_of(inputs)):
            return cls()
        opinions = []
        d = len(set(inputs.random_names) - labels.keys())
        enough = CATEGORIES.runs_per_input * d + CATEGORIES.more_runs
        for column in (inputs.columns[name] for name in labels if d):
            values, counts = np.unique(runs.X[:, column], return_counts=True)
            best = values[counts.argmax()]
            for value in values[(counts < enough) & (values != best)]:
                opinions.append(_Opinion(runs, column, value, best, mean, d))
        return cls(opinions)

    def widened(self, points: Points, mean: Mean, std: Array) -> Array:
        """Return the posterior's `std` (n, m) with these errors."""
        for opinion, rows, own in self._each(points):
            V, shapes = opinion.at(own, mean)
            left = np.maximum(opinion.prior_variance(own) - np.sum(V**2, axis=0), 0)
            variance = np.outer(left, opinion.size**2) + np.sum(shapes**2, axis=0)
            std[rows] = np.sqrt(std[rows] ** 2 + variance)
        return std

    def added(
        self, points: Points, mean: Mean, draws: Array, rng: np.random.Generator
    ) -> Array:
        """Return the posterior's `draws` (n_draws, n, m) with these errors."""
        n_draws, _, m = draws.shape
        for opinion, rows, own in self._each(points):
            V, shapes = opinion.at(own, mean)
            errors = draw_errors(opinion.kernel(own, own) - V.T @ V, n_draws * m, rng)
            errors = errors.reshape(n_draws, m, -1).mT * opinion.size
            for shape in shapes:
                errors += rng.standard_normal((n_draws, 1, m)) * shape
            draws[:, rows] += errors
        return draws

    def _each(self, points: Points) -> Iterator[tuple["_Opinion", Array, Points]]:
        for opinion in self.opinions:
            if len(rows := np.flatnonzero(opinion.holds(points))):
                yield opinion, rows, Points(points.inputs, X=points.X[rows])


class _Opinion:
    """A model of the category `value` in one `column`, from the category `best`."""

    def __init__(
        self,
        runs: Observations,
        column: int | slice,
        value: float,
        best: float,
        mean: Mean,
        d: int,
    ) -> None:
        self._column, self._value, self._best, self._d = column, value, best, d
        rows = np.flatnonzero(self.holds(runs))
        self._runs = Points(runs.inputs, X=runs.X[rows])
        n, scale = len(rows), runs.y.std(axis=0) + 1e-150
        gram = self.kernel(self._runs, self._runs) + 1e-8 * np.eye(n)
        self._root = linalg.cholesky(gram, lower=True)
        G = self._in_best(self._runs, mean)
        self._level = G.mean(axis=0)
        self._offset = (runs.y[rows] - G).mean(axis=0)
        E = self._whitened(runs.y[rows] - G - self._offset)
        self._H = self._whitened(G - self._level)
        # Two runs would fit any multiple, and so could show nothing.
        prior = scale**2 / _FLAT if n > 2 else np.inf
        self._precision = np.sum(self._H**2, axis=0) + prior
        self._slope = np.sum(self._H * E, axis=0) / self._precision
        self._residual = E - self._slope * self._H
        dof = max(n - 2, 1)
        size = np.sqrt(np.sum(self._residual**2, axis=0) / dof)
        self.size = scale if n == 1 else size * special.stdtrit(dof, 0.975) / 1.96

    def holds(self, points: Points) -> Array:
        """Tell which points are of this category."""
        return points.X[:, self._column] == self._value

    def kernel(self, first: Points, second: Points) -> Array:
        """Return the covariance of a constant, a plane and a smooth rest."""
        A, B = self._scores(first), self._scores(second)
        near = np.exp(-cdist(A, B, "sqeuclidean") / (2 * CATEGORIES.length**2))
        return _FLAT + A @ B.T + CATEGORIES.curved_share * near

    def prior_variance(self, points: Points) -> Array:
        """Return the diagonal of that."""
        return (
            _FLAT + np.sum(self._scores(points) ** 2, axis=1) + CATEGORIES.curved_share
        )

    def at(self, points: Points, mean: Mean) -> tuple[Array, Array]:
        """Return the whitened covariances with the runs, and two errors (2, n, m).

        Those are of the multiple, and the distance from the posterior's `mean`.
        """
        V = self._whitened(self.kernel(self._runs, points))
        G = self._in_best(points, mean)
        own = G + self._offset + self._slope * (G - self._level) + V.T @ self._residual
        unknown = (G - self._level - V.T @ self._H) / np.sqrt(self._precision)
        return V, np.array([self.size * unknown, own - mean(points)])

    def _scores(self, points: Points) -> Array:
        Z = points.in_space("standard") * points.relevance("standard")
        return Z / np.sqrt(self._d)

    def _whitened(self, A: Array) -> Array:
        return linalg.solve_triangular(self._root, A, lower=True, check_finite=False)

    def _in_best(self, points: Points, mean: Mean) -> Array:
        X = points.X.copy()
        X[:, self._column] = self._best
        return mean(Points(points.inputs, X=X))
