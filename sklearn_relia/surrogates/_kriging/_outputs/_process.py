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
from .._tuning import OUTPUTS, TUNING
from ._likelihood import OutputLikelihood, linear_slopes

# A warp bends at these multiples of an output's size. The first leaves it as it is.
_KNEES = 1e9, 2.0, 0.7, 0.2, 0.02
_LARGEST_EXPONENT = 30.0
# Values in one block of draws, which should stay in the processor's cache.
_BLOCK = 2**15


class Warps(NamedTuple):
    """t = asinh(y / knee), which is a logarithm far from 0. Not all are `bent`."""

    knees: Array
    bent: bool

    @classmethod
    def of(cls, Y: Array, choices: Array) -> Self:
        """Return the warps of outputs that have these numbers among the knees."""
        sizes = np.maximum(np.median(np.abs(Y), axis=0), 1e-6 * np.abs(Y).max(axis=0))
        return cls(
            np.take(_KNEES, choices) * (sizes + (sizes == 0)), bool(choices.any())
        )

    @classmethod
    def likeliest(cls, Y: Array, solution: Solution, ridge: Array) -> Self:
        """Return the warps under which a kernel explains each output best."""
        sizes = cls.of(Y, np.zeros(Y.shape[1], int)).knees / _KNEES[0]
        costs: list[Array] = []
        for knee in _KNEES:
            each = cls(knee * sizes, True)
            T = each.forward(Y)
            misfit = squares(solution.whiten(T - T.mean(axis=0), ridge)[0].T)
            cost = (len(Y) - 1) * (np.log(misfit + 1e-300) / 2 - each.log_slopes(Y))
            costs.append(cost + OUTPUTS.warp_penalty * bool(costs))
        return cls.of(Y, np.argmin(costs, axis=0) * (np.ptp(Y, axis=0) > 0))

    def forward(self, Y: Array) -> Array:
        """Return t."""
        return np.arcsinh(Y / self.knees)

    def log_slopes(self, Y: Array) -> Array:
        """Return the mean of log(dt/dy) in each column."""
        return -np.log(np.hypot(Y, self.knees)).mean(axis=0)

    def restore(self, T: Array) -> Array:
        """Return y for t, in place."""
        if self.bent:
            if not -_LARGEST_EXPONENT < T.min() <= T.max() < _LARGEST_EXPONENT:
                np.clip(T, -_LARGEST_EXPONENT, _LARGEST_EXPONENT, out=T)
            np.sinh(T, out=T)
        T *= self.knees
        return T


class OutputProcess:
    """The posterior of the outputs Y.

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
            self.warps = Warps.of(Y, np.where(logged, len(_KNEES) - 1, 0))
            self.n_apart = 1.0
        for _ in range(2 if theta is None else 1):
            warps, seen = (
                Warps(self.warps.knees[columns], True),
                Y[np.ix_(rows, columns)],
            )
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
        # The algebra has floors, which suit columns of about unit size.
        sizes = T.std(axis=0) + 1e-100
        dual, coef, misfit = s.for_columns(T / sizes, self._kernel.ridge)
        # Each run's residual without that run, over the std of a unit process there.
        residuals = dual / np.sqrt(s.left_out_precision())[:, None]
        variance = np.maximum(misfit / (len(T) - 1), np.mean(residuals**2, axis=0))
        self._std = np.sqrt(variance) * sizes * (np.ptp(Y, axis=0) > 0)

        # Outputs err together as they did at the runs.
        unit = unit_columns(residuals)
        cosines = unit[:, columns].T @ unit[:, columns]
        self.n_apart = min(
            1 / max(shares @ cosines**2 @ shares, 1e-9), OUTPUTS.most_apart
        )
        self.n_apart = max(self.n_apart, 1.0)
        basis = _leading(unit[:, columns] * shares**0.5, 0.01, OUTPUTS.most_fields)
        self._loadings = unit_columns(basis.T @ unit + 1e-12).T.copy()

        self._weights, self._mixing = np.vstack([dual, coef]) * sizes, None
        self._left_out = np.zeros(T.shape[1])
        errors = np.sqrt(np.mean((dual / s.left_out_precision()[:, None]) ** 2, axis=0))
        if T.shape[1] > OUTPUTS.most_components:
            self._reduce(T, sizes * errors)
        self._seen = T.min(axis=0) + self._offset, T.max(axis=0) + self._offset
        self.errors = errors
        self._bending = np.minimum(OUTPUTS.bending * errors, TUNING.extrapolation_error)

    def _beyond(self, T: Array) -> Array:
        """Return the error of predicting values beyond those that were seen.

        Runs cannot show whether a response stiffens or softens further out, and like
        outputs all do the same. One that the kernel fits closely does little of either.
        """
        excess = np.maximum(T, self._seen[0])
        np.minimum(excess, self._seen[1], out=excess)
        excess -= T
        excess *= self._bending
        return excess

    def _reduce(self, T: Array, errors: Array) -> None:
        """Predict a few components, and count what they leave out as error."""
        scale = errors + 1e-6 * T.std(axis=0) + 1e-100
        _, sizes, rows = np.linalg.svd(T / scale, full_matrices=False)
        # The variance of each output beyond the first 1, 2, ... components.
        beyond = np.cumsum(((sizes[:, None] * rows) ** 2)[::-1], axis=0)[::-1] / len(T)
        enough = beyond.max(axis=1) < OUTPUTS.left_out**2
        k = int(np.clip(np.sum(~enough), 1, OUTPUTS.most_components))
        self._weights = self._weights / scale @ rows[:k].T
        self._mixing = np.vstack([rows[:k] * scale, self._offset])
        if k < len(beyond):
            self._left_out = np.sqrt(beyond[k]) * scale

    def _basis(self, points: Points) -> tuple[Array, Array, Array]:
        """Return the features, the covariances with the runs and the trend's basis."""
        Z = self.axes(points)
        F = Z @ self._kernel.metric
        return F, self._kernel(F, self._F), trend_basis(Z, 1)

    def _warped_mean(self, K: Array, H: Array) -> Array:
        n = K.shape[1]
        T = K @ self._weights[:n] + H @ self._weights[n:]
        if self._mixing is None:
            return T + self._offset
        return np.column_stack([T, H[:, 0]]) @ self._mixing

    def mean(self, points: Points) -> Array:
        """Return the posterior median, (n, n_outputs)."""
        return self.warps.restore(self._warped_mean(*self._basis(points)[1:]))

    def mean_and_variance(self, points: Points, factor: float) -> tuple[Array, Array]:
        """Return that median, and to first order its variance times a `factor`."""
        F, K, H = self._basis(points)
        explained, trend = self._solution.parts(K, H)
        share = self._kernel.variance(F) - squares(explained) + squares(trend)
        share = np.maximum(share, 0) + self._kernel.nugget
        T, parts = self._warped_mean(K, H), np.square([self._std, self._left_out])
        variance = np.column_stack([share, H[:, 0]]) @ (factor * parts)
        variance += np.square(beyond := self._beyond(T), out=beyond)
        mean = self.warps.restore(T)
        slopes = np.square(mean, out=beyond)
        slopes += self.warps.knees**2
        variance *= slopes
        return mean, variance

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
        """Yield a draw for each factor on the error, in blocks (k, n, n_outputs)."""
        mean, root = (
            self._warped_mean(*self._basis(points)[1:]),
            self.error_root(points),
        )
        (n, m), r, share = mean.shape, self._loadings.shape[1], OUTPUTS.common_share
        # Part of the error has one sign at all points, and does not cancel in Pf.
        common = share**0.5 * np.linalg.norm(root, axis=1)
        root = np.column_stack([(1 - share) ** 0.5 * root, common]).astype(np.float32)
        mixing = np.vstack([self._loadings.T * self._std, self._left_out])
        beyond = self._beyond(mean)
        for group in gen_batches(len(factors), max(8 * _BLOCK // (r * n), 1)):
            own = factors[group]
            normals = rng.standard_normal((r * len(own), root.shape[1]), np.float32)
            fields = np.empty((r + 1, len(own), n))
            fields[:r] = (normals @ root.T).reshape(r, len(own), n)
            fields[r] = rng.standard_normal((len(own), 1))
            fields *= own[:, None]
            for rows in gen_batches(len(own), max(_BLOCK // (m * n), 1)):
                T = (fields[:, rows].reshape(r + 1, -1).T @ mixing).reshape(-1, n, m)
                T += mean
                T += rng.standard_normal((len(T), 1, 1)) * beyond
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
