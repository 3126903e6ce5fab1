"""A Gaussian process conditioned on scaled data, at given hyperparameters.

The model is y = H b + f + e: trend coefficients b ~ N(0, s2 V), a stationary process
f with covariance s2 R, and noise e ~ N(0, s2 nugget / w) on a row of weight w.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...._typing import Array
from .._algebra import covariance_left, solve, trend_basis, variance_left
from .._kernels import correlation, correlation_matrix, left_operand, right_operand

# Entries of one block of correlations: it should stay in the processor's cache.
_BLOCK = 2**16


@dataclass(frozen=True)
class Hyperparameters:
    """Everything that defines the prior, in scaled units."""

    kernel: str
    degree: int
    lengths: Array
    ridge: Array
    nugget: float
    variance: float | None  # None: estimate it from the misfit


class GaussianProcess:
    """The posterior of the noise-free function, in scaled units."""

    def __init__(
        self, Z: Array, y: Array, prior: Hyperparameters, weights: Array | float = 1.0
    ) -> None:
        self.prior = prior
        scaled = Z / prior.lengths
        self._right = right_operand(scaled, prior.kernel)
        R = np.empty((len(Z), len(Z)))
        for rows in self._blocks(len(Z)):
            R[rows] = self._cross(Z[rows])
        H = trend_basis(Z, prior.degree)
        self._solution = solve(R, prior.nugget / weights, H, prior.ridge, y)
        dof = max(len(y) - int(np.count_nonzero(prior.ridge < 1e-15)), 1)
        self.variance = prior.variance or self._solution.misfit / dof
        self.noise = float(np.sqrt(self.variance * prior.nugget))

    def _blocks(self, n_rows: int, at_least: int = 16) -> list[slice]:
        size = max(_BLOCK // max(self._right.shape), at_least)
        return [slice(start, start + size) for start in range(0, n_rows, size)]

    def _cross(self, Z: Array) -> Array:
        S = left_operand(Z / self.prior.lengths) @ self._right
        return correlation(S, self.prior.kernel)

    def _parts(self, Z: Array) -> tuple[Array, Array, Array]:
        """Return the mean, what the data explain, and what the trend leaves open."""
        s = self._solution
        K, H = self._cross(Z), trend_basis(Z, self.prior.degree)
        return K @ s.dual + H @ s.coef, *s.parts(K, H)

    def mean(self, Z: Array) -> Array:
        """Return the posterior mean."""
        s = self._solution
        d, degree = Z.shape[1], self.prior.degree
        # The trend without its basis, which is slow to build.
        out = Z @ s.coef[1 : 1 + d] if degree else np.zeros(len(Z))
        out += s.coef[0]
        if degree == 2:
            squares = s.coef[1 + d :] * 0.5**0.5
            out += (Z * Z) @ squares - squares.sum()
        left, blocks = left_operand(Z / self.prior.lengths), self._blocks(len(Z))
        scratch = np.empty((min(blocks[0].stop, len(Z)), len(s.dual)))
        for rows in blocks:
            part = left[rows]
            S = np.matmul(part, self._right, out=scratch[: len(part)])
            out[rows] += correlation(S, self.prior.kernel) @ s.dual
        return out

    def mean_and_std(self, Z: Array) -> tuple[Array, Array]:
        """Return the posterior mean and standard deviation."""
        mean, share = np.empty(len(Z)), np.empty(len(Z))
        for rows in self._blocks(len(Z), at_least=256):
            mean[rows], explained, trend = self._parts(Z[rows])
            share[rows] = variance_left(explained, trend)
        return mean, np.sqrt(self.variance * share)

    def mean_and_cov(self, Z: Array) -> tuple[Array, Array]:
        """Return the posterior mean and covariance."""
        mean, explained, trend = self._parts(Z)
        prior = correlation_matrix(Z / self.prior.lengths, self.prior.kernel)
        cov = covariance_left(prior, explained, trend)
        cov *= self.variance
        return mean, cov

    def with_values(self, Z: Array, y: Array) -> "GaussianProcess":
        """Return the process on other values at its rows `Z`, at the same variance."""
        return GaussianProcess(Z, y, replace(self.prior, variance=self.variance))

    def left_out_errors(self, values: Array) -> Array:
        """Return the residuals of `leave_one_out` for each row of other `values`."""
        precision = self._solution.precision()
        centred = values - values.mean(axis=-1, keepdims=True)
        return centred @ precision / np.maximum(precision.diagonal(), 1e-30)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Return each row's residual and its std, without that row (Dubrule 1983)."""
        s = self._solution
        diagonal = s.left_out_precision()
        return s.dual / diagonal, np.sqrt(self.variance / diagonal)
