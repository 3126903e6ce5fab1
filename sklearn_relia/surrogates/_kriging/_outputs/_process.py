"""One Gaussian process of all outputs, each under a warp of its own."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from sklearn.utils import gen_batches

from ...._typing import Array
from ....inputs import Points
from .._algebra import (
    Solution,
    covariance_left,
    square_root,
    squares,
    trend_basis,
    unit_columns,
)
from .._shared import Axes
from .._tuning import OUTPUTS
from ._likelihood import OutputLikelihood, linear_slopes

# A warp bends at these shares of an output's median size; 0 stands for none.
_KNEES = 0.0, 2.0, 0.7, 0.2, 0.02
_LARGEST_EXPONENT = 30.0
# Values in one block of draws, which should stay in the processor's cache.
_BLOCK = 2**16


class Warps(NamedTuple):
    """t = asinh(y / knee), which is a logarithm far from 0; t = y for a knee of 0."""

    knees: Array

    def forward(self, Y: Array) -> Array:
        """Return t."""
        return np.where(self.knees > 0, np.arcsinh(Y / self._divisors), Y)

    def log_slopes(self, Y: Array) -> Array:
        """Return the mean of log(dt/dy) in each column."""
        return -np.log(np.hypot(Y, self._divisors)).mean(axis=0) * (self.knees > 0)

    def restore(self, T: Array) -> Array:
        """Return y for t, (n_outputs, ...), in place."""
        edges = np.flatnonzero(np.diff(self.knees > 0, prepend=False, append=False))
        for start, end in edges.reshape(-1, 2):
            part = T[start:end]
            np.clip(part, -_LARGEST_EXPONENT, _LARGEST_EXPONENT, out=part)
            np.sinh(part, out=part)
            part *= self.knees[start:end].reshape(-1, *[1] * (T.ndim - 1))
        return T

    @property
    def _divisors(self) -> Array:
        return np.where(self.knees > 0, self.knees, 1.0)

    @classmethod
    def likeliest(cls, Y: Array, solution: Solution, ridge: Array) -> Self:
        """Return the warps under which a kernel explains each output best."""
        knees, costs = np.outer(_KNEES, np.median(np.abs(Y), axis=0)), []
        for each in map(cls, knees):
            T = each.forward(Y)
            misfit = squares(solution.whiten(T - T.mean(axis=0), ridge)[0].T)
            cost = (len(Y) - 1) * (np.log(misfit + 1e-300) / 2 - each.log_slopes(Y))
            costs.append(cost + OUTPUTS.warp_penalty * (each.knees > 0))
        return cls(np.choose(np.argmin(costs, axis=0), knees))


class OutputProcess:
    """The posterior of the outputs Y. Its arrays have a row for each output.

    The kernel suits the outputs by their `weights`. Its search starts from the
    `previous` fit, or else from the outputs' logarithms if the arguments are such.
    """

    n_apart: float
    _mixing: Array | None

    def __init__(
        self,
        axes: Axes,
        kernel: str,
        runs: Points,
        Y: Array,
        weights: Array,
        previous: "OutputProcess | None",
    ) -> None:
        self.axes, self.name, Z = axes, kernel, axes(runs)
        columns, shares = _counting(weights)
        rows = np.linspace(0, len(Y) - 1, min(len(Y), OUTPUTS.search_rows)).astype(int)
        theta: Array | None = None
        if previous and len(previous.theta) == 2 * Z.shape[1] + 5:
            theta, self.n_apart = previous.theta, previous.n_apart
            self.warps: Warps = previous.warps
        else:
            logged = (axes.space == "log") & ((Y > 0).all(axis=0) | (Y < 0).all(axis=0))
            self.warps = Warps(_KNEES[-1] * np.median(np.abs(Y), axis=0) * logged)
            self.n_apart = 1.0
        for _ in range(2 if theta is None else 1):
            warps, seen = Warps(self.warps.knees[columns]), Y[np.ix_(rows, columns)]
            T = warps.forward(seen)
            scale = T.std(axis=0) + 1e-100
            T = (T - T.mean(axis=0)) / scale
            slopes = linear_slopes(Z[rows], T, shares)
            search = OutputLikelihood(Z[rows], T, shares, slopes, self.n_apart, kernel)
            theta, evidence = search.maximise(
                search.start if theta is None else theta, 30 if theta is None else 10
            )
            self._kernel = search.kernel(theta)
            self._solution = self._kernel.solve(Z)
            self.warps = Warps.likeliest(Y, self._solution, self._kernel.ridge)
            self._condition(Y, columns, shares)
        assert theta is not None
        self.theta: Array = theta
        self._F = Z @ self._kernel.metric
        # The Jacobians of the warp and the scaling put all evidence in the units of y.
        jacobian = (warps.log_slopes(seen) - np.log(scale)) @ shares
        self.evidence = float(evidence + (len(rows) - 1) * jacobian)

    def _condition(self, Y: Array, columns: Array, shares: Array) -> None:
        s, T = self._solution, self.warps.forward(Y)
        self._offset = T.mean(axis=0)
        T -= self._offset
        dual, coef, misfit = s.for_columns(T, self._kernel.ridge)
        # Each run's residual without that run, over the std of a unit process there.
        residuals = dual / np.sqrt(s.left_out_precision())[:, None]
        variance = np.maximum(misfit / (len(T) - 1), np.mean(residuals**2, axis=0))
        self._std = np.sqrt(variance) * (np.ptp(Y, axis=0) > 0)
        self.noise_share = self._kernel.nugget**0.5

        # Outputs err together as they did at the runs.
        unit = unit_columns(residuals)
        cosines = unit[:, columns].T @ unit[:, columns]
        self.n_apart = min(
            1 / max(shares @ cosines**2 @ shares, 1e-9), OUTPUTS.most_apart
        )
        self.n_apart = max(self.n_apart, 1.0)
        basis = _leading(unit[:, columns] * shares**0.5, 0.01, OUTPUTS.most_fields)
        self._loadings = unit_columns(basis.T @ unit + 1e-12).T.copy()

        self._weights, self._mixing = np.vstack([dual, coef]), None
        self._left_out = np.zeros(T.shape[1])
        if T.shape[1] > OUTPUTS.most_components:
            self._reduce(
                T,
                np.sqrt(np.mean((dual / s.left_out_precision()[:, None]) ** 2, axis=0)),
            )

    def _reduce(self, T: Array, errors: Array) -> None:
        """Predict a few components, and count what they leave out as error."""
        scale = errors + 1e-6 * T.std(axis=0) + 1e-100
        _, sizes, rows = np.linalg.svd(T / scale, full_matrices=False)
        # The variance of each output beyond the first 1, 2, ... components.
        beyond = np.cumsum(((sizes[:, None] * rows) ** 2)[::-1], axis=0)[::-1] / len(T)
        enough = beyond.max(axis=1) < OUTPUTS.left_out**2
        k = int(np.clip(np.sum(~enough), 1, OUTPUTS.most_components))
        self._weights = self._weights / scale @ rows[:k].T
        self._mixing = np.column_stack([rows[:k].T * scale[:, None], self._offset])
        if k < len(beyond):
            self._left_out = np.sqrt(beyond[k]) * scale

    def _basis(self, points: Points) -> tuple[Array, Array, Array]:
        """Return the features, the covariances with the runs and the trend's basis."""
        Z = self.axes(points)
        F = Z @ self._kernel.metric
        return F, self._kernel(F, self._F), trend_basis(Z, 1)

    def _warped_mean(self, K: Array, H: Array) -> Array:
        n = K.shape[1]
        T = self._weights[:n].T @ K.T + self._weights[n:].T @ H.T
        if self._mixing is None:
            return T + self._offset[:, None]
        return self._mixing @ np.vstack([T, H[:, 0]])

    def mean(self, points: Points) -> Array:
        """Return the posterior median, (n_outputs, n)."""
        return self.warps.restore(self._warped_mean(*self._basis(points)[1:]))

    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        """Return that median, and the std of its error to first order."""
        F, K, H = self._basis(points)
        explained, trend = self._solution.parts(K, H)
        share = self._kernel.variance(F) - squares(explained) + squares(trend)
        share = np.maximum(share, 0) + self._kernel.nugget
        mean = self.warps.restore(self._warped_mean(K, H))
        variance = np.outer(self._std**2, share)
        variance += self._left_out[:, None] ** 2
        knees = self.warps.knees[:, None]
        if knees.any():
            variance *= np.where(knees > 0, mean**2 + knees**2, 1.0)
        return mean, np.sqrt(variance, out=variance)

    @property
    def loadings(self) -> Array:
        """Unit rows, whose products are the correlations of the outputs' errors."""
        return self._loadings

    def error_root(self, points: Points) -> Array:
        """Return a root of the covariance of a unit process between the points."""
        F, K, H = self._basis(points)
        cov = covariance_left(self._kernel(F, F), *self._solution.parts(K, H))
        cov.flat[:: len(cov) + 1] += self._kernel.nugget
        return square_root(cov)

    def samples(
        self, points: Points, factors: Array, rng: np.random.Generator
    ) -> Iterator[Array]:
        """Yield a draw for each factor on the error, in blocks (n_outputs, k, n)."""
        mean, root = (
            self._warped_mean(*self._basis(points)[1:]),
            self.error_root(points),
        )
        (m, n), r, share = mean.shape, self._loadings.shape[1], OUTPUTS.common_share
        # Part of the error has one sign at all points, and does not cancel in Pf.
        common = share**0.5 * np.linalg.norm(root, axis=1)
        root = np.column_stack([(1 - share) ** 0.5 * root, common]).astype(np.float32)
        mixing = np.column_stack([self._loadings * self._std[:, None], self._left_out])
        for group in gen_batches(len(factors), max(8 * _BLOCK // (r * n), 1)):
            own = factors[group]
            normals = rng.standard_normal((r * len(own), root.shape[1]), np.float32)
            fields = np.empty((r + 1, len(own), n))
            fields[:r] = (normals @ root.T).reshape(r, len(own), n)
            fields[r] = rng.standard_normal((len(own), 1))
            fields *= own[:, None]
            for rows in gen_batches(len(own), max(_BLOCK // (m * n), 1)):
                T = (mixing @ fields[:, rows].reshape(r + 1, -1)).reshape(m, -1, n)
                T += mean[:, None]
                yield self.warps.restore(T)


def _counting(weights: Array) -> tuple[Array, Array]:
    """Return a few columns that stand for all by their weights, and their shares."""
    marks = (np.arange(OUTPUTS.search_columns) + 0.5) / OUTPUTS.search_columns
    picks = np.searchsorted(np.cumsum(weights), marks * weights.sum())
    columns, counts = np.unique(picks, return_counts=True)
    return columns, counts / counts.sum()


def _leading(A: Array, left_out: float, most: int) -> Array:
    """Return orthonormal columns that span all but a share of the columns of A."""
    basis, sizes, _ = np.linalg.svd(A, full_matrices=False)
    explained = np.cumsum(sizes**2)
    k = np.searchsorted(explained, (1 - left_out) * explained[-1]) + 1
    return basis[:, : min(k, most)]
