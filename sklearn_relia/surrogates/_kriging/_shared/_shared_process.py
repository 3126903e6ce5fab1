"""Kriging of several columns with one kernel, and a warp for each."""

from typing import NamedTuple, Self

import numpy as np

from ...._typing import Array
from ....inputs import Points
from .._algebra import (
    covariance_left,
    square_root,
    trend_basis,
    unit_columns,
    variance_left,
)
from .._kernels import correlation_matrix
from .._smooth import Coordinates
from .._tuning import COLUMNS
from ._shared_likelihood import Factorisation, SharedLikelihood

_LARGEST_EXPONENT = 30.0
# Columns that others give to this share of their size are mixed from those.
_RANK_TOLERANCE = 1e-9


class Axes(NamedTuple):
    """Scaled coordinates; the space "log" has logarithms of the positive inputs."""

    space: str
    logged: Array
    floor: Array
    scaled: Coordinates | None = None

    @classmethod
    def of(cls, runs: Points, space: str, positive: Array) -> Self:
        """Return the axes for these runs."""
        logged = np.flatnonzero(positive & (space == "log"))
        least = runs.in_space("physical")[:, logged].min(axis=0)
        axes = cls(space, logged, 1e-3 * least)
        return axes._replace(
            scaled=Coordinates.of(axes(runs), None, runs.relevance(space))
        )

    def __call__(self, points: Points) -> Array:
        """Map points."""
        X = points.in_space(self.space)
        if len(self.logged):
            X = np.array(X, dtype=float)
            X[:, self.logged] = np.log(np.maximum(X[:, self.logged], self.floor))
        return self.scaled(X) if self.scaled else X


class Bases(dict[str, Array]):
    """The trend basis of `points` in each space, (n_terms, n), built on first use."""

    def __init__(self, points: Points, spaces: dict[str, Axes]) -> None:
        self._points, self._spaces = points, spaces

    def __missing__(self, space: str) -> Array:
        self[space] = trend_basis(self._spaces[space](self._points), 2).T.copy()
        return self[space]


class SharedSpec(NamedTuple):
    """A space, whether the columns are warped, and a kernel."""

    space: str
    warped: bool
    kernel: str


class SharedProcess:
    """The posterior of the columns `Y`, none of which is constant.

    A `search` improves the kernel, and then the warps and slopes. It starts from the
    `previous` fit of the same columns in the same space, if there is one.
    """

    def __init__(
        self,
        spec: SharedSpec,
        axes: Axes,
        runs: Points,
        Y: Array,
        search: bool,
        previous: "SharedProcess | None" = None,
    ) -> None:
        self.spec, Z = spec, axes(runs)
        (n, m), d = Y.shape, Z.shape[1]
        self._scale = Y.std(axis=0)
        self._offset = np.zeros(m) if spec.warped else Y.mean(axis=0)
        Y = (Y - self._offset) / self._scale
        rows = _spread(n, COLUMNS.search_rows)
        columns = _spread(m, COLUMNS.search_columns)
        self.positions: Array
        self.slopes: Array
        self.theta: Array
        if previous is not None and len(previous.slopes) == d:
            self.positions, self.slopes = previous.positions, previous.slopes
            self.theta = previous.theta
            likelihood = SharedLikelihood(Z[rows], self.slopes, spec.kernel)
            T = self._warp(Y, None)
        else:
            self.positions = np.zeros(m)
            self.slopes = np.linalg.solve(Z.T @ Z + 0.05 * np.eye(d), Z.T @ Y)
            likelihood = SharedLikelihood(Z[rows], self.slopes, spec.kernel)
            self.theta = likelihood.start
            # A nearly linear model shows best which warp straightens a column.
            linear = np.r_[self.theta[:-3], 6.0, 0.0, -4.0]
            self._factors = likelihood.factorise(linear, Z)
            T = self._warp(Y, self._factors)
            self._condition(T)
            likelihood = SharedLikelihood(Z[rows], self.slopes, spec.kernel)
        if search:
            self.theta = likelihood.maximise(T[np.ix_(rows, columns)], self.theta, 10)
            self._factors = likelihood.factorise(self.theta, Z)
            T = self._warp(Y, self._factors)
            self._condition(T)
            self._compress(T)

        # The Jacobians of the scaling and of the warp put all evidence in units of y.
        own = np.log(self._scale) + np.log1p(-self._bends * Y).mean(axis=0)
        own = -(len(rows) - 1) * own - spec.warped * (np.hypot(1, self.positions) + 1.0)
        self.column_evidence: Array = own - (n - 1) * np.log(self._variance) / 2
        value = likelihood(self.theta, T[np.ix_(rows, columns)])[0]
        self.evidence = float(own[columns].mean() - value)
        zero = -self._offset / self._scale
        beyond = np.abs(zero - np.clip(zero, T.min(axis=0), T.max(axis=0)))
        # How far zero lies beyond the runs, in their standard deviations.
        self.distance: Array = beyond / (T.std(axis=0) + 1e-100)

    def _warp(self, Y: Array, factors: Factorisation | None) -> Array:
        """Return the warped columns; with `factors`, fit the warps first."""
        if not self.spec.warped:
            self._bends = np.zeros(Y.shape[1])
            return Y
        if factors is not None:
            self.positions = _fit_warps(Y, self.positions, factors)
        self._bends = _bends(Y, self.positions)
        return -np.log1p(-self._bends * Y) / self._bends

    def _condition(self, T: Array) -> None:
        s, d = self._factors.solution, len(self.slopes)
        dual, coef, misfit = s.for_columns(T, self._factors.ridge)
        self._dual, self._coef, self._variance = dual, coef, misfit / (len(T) - 1)
        self._mixing: Array | None = None
        self.noise: Array = self._scale * np.sqrt(self._variance * self._factors.nugget)
        # Each run's residual without that run, in standard deviations.
        precision = s.left_out_precision()[:, None]
        self.residuals: Array = dual / np.sqrt(precision * self._variance)
        widening = np.maximum(np.mean(self.residuals**2, axis=0), 1.0)
        self._std = np.sqrt(self._variance * widening)
        ahead, behind = (trend_basis(k * np.eye(d), 2).T for k in (0.5, -0.5))
        self.slopes = (self._mean(ahead)[0] - self._mean(behind)[0]).T.copy()

    def _compress(self, T: Array) -> None:
        """Predict a few columns that span all of `T`, and mix the rest from them."""
        _, sizes, rows = np.linalg.svd(unit_columns(T), full_matrices=False)
        rows = rows[sizes > _RANK_TOLERANCE * sizes[0]]
        if 2 * len(rows) < T.shape[1]:
            lengths = np.linalg.norm(T, axis=0)
            self._dual, self._coef = (
                weights / lengths @ rows.T for weights in (self._dual, self._coef)
            )
            self._mixing = rows.T * lengths[:, None]

    def _mean(self, H: Array) -> tuple[Array, Array]:
        """Return the mean of the process, and the correlations with the runs."""
        T, K = self._unmixed_mean(H)
        return (T if self._mixing is None else self._mixing @ T), K

    def _unmixed_mean(self, H: Array) -> tuple[Array, Array]:
        K = self._factors.correlations(H)
        return self._dual.T @ K + self._coef.T @ H, K

    def _parts(self, H: Array) -> tuple[Array, Array, Array]:
        """Return the mean, what the runs explain, and what the trend leaves open."""
        T, K = self._mean(H)
        return T, *self._factors.solution.parts(K.T, H.T)

    def restore(self, T: Array, rows: slice = slice(None)) -> Array:
        """Map values of the process, (m, ...), to the units of y, in place."""
        scale, offset, bends = (
            values[rows].reshape(-1, *[1] * (T.ndim - 1))
            for values in (self._scale, self._offset, self._bends)
        )
        if not self.spec.warped:
            T *= scale
            T += offset
            return T
        T *= -bends
        np.expm1(np.minimum(T, _LARGEST_EXPONENT, out=T), out=T)
        T *= -scale / bends
        return T

    def mean(self, bases: Bases) -> Array:
        """Return the posterior median, (m, n)."""
        H = bases[self.spec.space]
        if self._mixing is None or self.spec.warped:
            return self.restore(self._mean(H)[0])
        # Scaled and shifted in the same product: each pass over all columns counts.
        mixing = np.column_stack([self._mixing * self._scale[:, None], self._offset])
        return mixing @ np.vstack([self._unmixed_mean(H)[0], H[0]])

    def mean_and_std(self, bases: Bases) -> tuple[Array, Array]:
        """Return that median, and a std that keeps its distance from zero in stds."""
        T, explained, trend = self._parts(bases[self.spec.space])
        share = variance_left(explained, trend)
        if not self.spec.warped:
            return self.restore(T), np.outer(self._std * self._scale, np.sqrt(share))
        T[T == 0] = 1e-100
        mean = self.restore(T.copy())
        return mean, np.outer(self._std, np.sqrt(share)) * (mean / T)

    def mean_and_root(self, bases: Bases) -> tuple[Array, Array, Array, Array]:
        """Return the process's mean, a root of its covariance, and column factors.

        The two factors scale that root, and white noise, for each column.
        """
        H, (kernel, metric, nugget, *_) = bases[self.spec.space], self._factors
        T, explained, trend = self._parts(H)
        F = H[1 : 1 + len(metric)].T @ metric
        cov = covariance_left(correlation_matrix(F, kernel), explained, trend)
        root = square_root(cov, pivoted=False)
        return T, root, self._std, np.sqrt(self._variance * nugget)


def _spread(n: int, most: int) -> Array:
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


def _bends(Y: Array, positions: Array) -> Array:
    """Return k of each column's `LogWarp`, at these values of its parameter."""
    floor = 0.1 * np.abs(Y).max(axis=0)
    above, below = np.maximum(Y.max(axis=0), floor), np.maximum(-Y.min(axis=0), floor)
    bends = np.expm1(positions) / (np.exp(positions) * above + below)
    return np.where(bends == 0, 1e-30, bends)


def _fit_warps(Y: Array, positions: Array, factors: Factorisation) -> Array:
    """Improve the warps of all columns at once, by Gauss-Newton steps."""

    def residuals(positions: Array) -> Array:
        bends = _bends(Y, positions)
        logs = np.log1p(-bends * Y)
        # Divided by its mean slope, a warp has no Jacobian (Box and Cox 1964).
        T = logs * (np.exp(logs.mean(axis=0)) / bends)
        return factors.solution.whiten(T, factors.ridge)[0]

    for _ in range(8):
        here = residuals(positions)
        slope = (residuals(positions + 1e-4) - here) / 1e-4
        weight = (len(Y) - 1) / ((here**2).sum(axis=0) + 1e-30)
        prior = 1 / np.hypot(1, positions)
        gradient = weight * (here * slope).sum(axis=0) + prior * positions
        step = gradient / (weight * (slope**2).sum(axis=0) + prior)
        positions = np.clip(positions - np.clip(step, -1.5, 1.5), -9.0, 9.0)
        if np.abs(step).max() < 1e-3:
            break
    return positions
