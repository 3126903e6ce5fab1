"""A Gaussian process conditioned on scaled data, at given hyperparameters.

The model is y = H b + f + e: trend coefficients b ~ N(0, s2 V), a stationary process
f with covariance s2 R, and noise e ~ N(0, s2 nugget / w) on a row of weight w. The
trend is solved for in weight space, so flat priors (1/V = 0) and nearly exact trends
stay well conditioned (Rasmussen and Williams 2006, section 2.7).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ...._typing import Array
from .._kernels import correlation, left_operand, right_operand

JITTER = 1e-11
_JITTERS = [JITTER * 100.0**power for power in range(6)]
# Entries of one block of correlations: it should stay in the processor's cache.
_BLOCK = 2**16


def trend_basis(Z: Array, degree: int) -> Array:
    """Return the constant, linear and pure quadratic terms, up to `degree`."""
    d = Z.shape[1]
    H = np.empty((len(Z), 1 + degree * d))
    H[:, 0] = 1.0
    if degree >= 1:
        H[:, 1 : 1 + d] = Z
    if degree == 2:
        H[:, 1 + d :] = (Z * Z - 1.0) * 0.5**0.5
    return H


@dataclass
class Solution:
    """The linear algebra that the likelihood and the predictions share."""

    whitener: Array  # inverse Cholesky factor of R + nugget I
    trend_root: Array  # T with T T' = (1/V + H' inv(R) H)^-1
    trend_span: Array  # whitener H T
    coef: Array
    dual: Array
    misfit: float
    log_det: float

    def precision(self) -> Array:
        """Return the inverse covariance of y, with the trend integrated out."""
        side = self.whitener.T @ self.trend_span
        return self.whitener.T @ self.whitener - side @ side.T


@lru_cache(maxsize=8)
def _upper_triangle(size: int) -> Array:
    return np.triu(np.ones((size, size)))


def solve(
    R: Array, nugget: float | Array, H: Array, ridge: Array, y: Array
) -> Solution:
    """Condition on `y`; `ridge` is the diagonal of 1/V. `R` is overwritten."""
    n, p = H.shape
    for jitter in _JITTERS:
        R.flat[:: n + 1] = 1.0 + nugget + jitter
        factor, failed = lapack.dpotrf(R.T, lower=True)
        if not failed:
            break
    else:
        raise np.linalg.LinAlgError("The correlation matrix cannot be factorised.")
    log_det = 2 * np.log(factor.diagonal()).sum()
    whitener = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

    # Least squares by QR, with y as a last column: its pivot is the misfit.
    stacked = np.zeros((n + p, p + 1), order="F")
    white_H, white_y = whitener @ H, whitener @ y
    stacked[:n, :p], stacked[:n, p] = white_H, white_y
    np.fill_diagonal(stacked[n:], np.sqrt(ridge))
    upper = lapack.dgeqrf(stacked, lwork=32 * (p + 1), overwrite_a=True)[0]
    root = lapack.dtrtri(upper[:p, :p] * _upper_triangle(p))[0]
    coef = root @ upper[:p, p]
    return Solution(
        whitener=whitener,
        trend_root=root,
        trend_span=white_H @ root,
        coef=coef,
        dual=whitener.T @ (white_y - white_H @ coef),
        misfit=max(upper[p, p] ** 2, 1e-30),
        log_det=log_det + 2 * np.log(np.abs(upper.diagonal()[:p])).sum(),
    )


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
        explained = K @ s.whitener.T
        trend = H @ s.trend_root - explained @ s.trend_span
        return K @ s.dual + H @ s.coef, explained, trend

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
            left_over = 1.0 - np.einsum("ij,ij->i", explained, explained)
            share[rows] = np.maximum(left_over + np.einsum("ij,ij->i", trend, trend), 0)
        return mean, np.sqrt(self.variance * share)

    def mean_and_cov(self, Z: Array) -> tuple[Array, Array]:
        """Return the posterior mean and covariance."""
        mean, explained, trend = self._parts(Z)
        kernel, scaled = self.prior.kernel, Z / self.prior.lengths
        cov = correlation(left_operand(scaled) @ right_operand(scaled, kernel), kernel)
        cov -= explained @ explained.T
        cov += trend @ trend.T
        np.fill_diagonal(cov, np.maximum(cov.diagonal(), 0.0))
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
        side = s.whitener.T @ s.trend_span
        diagonal = np.einsum("ij,ij->j", s.whitener, s.whitener)
        diagonal = np.maximum(diagonal - np.einsum("ij,ij->i", side, side), 1e-30)
        return s.dual / diagonal, np.sqrt(self.variance / diagonal)


def square_root(cov: Array) -> Array:
    """Return F with F F' = cov, by a pivoted Cholesky that stops at the rank."""
    std = np.sqrt(cov.diagonal()) + 1e-150
    correlation = np.clip(cov / std / std[:, None], -1, 1)
    factor, pivots, rank, _ = lapack.dpstrf(correlation, tol=1e-4, lower=True)
    root = np.zeros((len(cov), rank))
    root[pivots - 1] = np.tril(factor[:, :rank])
    # Rounding can make the matrix indefinite; the variances must survive that.
    return root * (std / (np.linalg.norm(root, axis=1) + 1e-150))[:, None]
