"""The linear algebra that all Gaussian processes here share.

A trend H b with b ~ N(0, V) is solved for in weight space, so flat priors (1/V = 0) and
nearly exact trends stay well conditioned (Rasmussen and Williams 2006, section 2.7).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array

# The ridge 1/V of a term with a flat prior.
FLAT = 1e-20
# What is added to a diagonal in turn, as a share of it, until the matrix factorises.
_JITTERS = [1e-11 * 100.0**power for power in range(6)]
_JITTERS_BESIDE_NOISE = 1e-13 * 100.0 ** np.arange(7)
# Rounding makes a posterior indefinite where the runs leave almost no variance.
_JITTERS_OF_DRAWS = 1e-6 * 10.0 ** np.arange(12)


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


def unit_columns(A: Array) -> Array:
    """Return the columns of `A` at unit length; a zero column stays so."""
    return A / (np.linalg.norm(A, axis=0) + 1e-300)


def _cholesky(A: Array, diagonals: Iterable[Array | float]) -> tuple[Array, bool]:
    """Factorise `A` with each diagonal in turn; tell whether one has served."""
    for diagonal in diagonals:
        A.flat[:: len(A) + 1] = diagonal
        factor, failed = lapack.dpotrf(A.T, lower=True)
        if not failed:
            break
    return factor, not failed


def _whitening(A: Array, diagonals: Iterable[Array | float]) -> tuple[Array, float]:
    factor, found = _cholesky(A, diagonals)
    if not found:
        raise np.linalg.LinAlgError("The covariance matrix cannot be factorised.")
    log_det = 2 * float(np.log(factor.diagonal()).sum())
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0], log_det


def whitening(K: Array, noise: Array) -> tuple[Array, float]:
    """Return the inverse Cholesky factor of K + diag(noise), and its log determinant.

    The diagonal of `K` is overwritten.
    """
    if not len(K):
        return K, 0.0
    diagonal = K.diagonal().copy()
    return _whitening(K, (diagonal * (1 + j) + noise for j in _JITTERS_BESIDE_NOISE))


@dataclass
class Solution:
    """A process with a trend on the runs, for its likelihood and its predictions."""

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

    def left_out_precision(self) -> Array:
        """Return its diagonal: 1 / the variance of each run, given all the others.

        `dual` over it is the residual of a run that is left out (Dubrule 1983).
        """
        side = self.whitener.T @ self.trend_span
        return np.maximum(squares(self.whitener.T) - squares(side), 1e-30)

    def whiten(self, Y: Array, ridge: Array) -> tuple[Array, Array]:
        """Return columns whose squares sum to the misfits of `Y`, and its `coef`."""
        white = self.whitener @ Y
        along = self.trend_span.T @ white
        coef = self.trend_root @ along
        white -= self.trend_span @ along
        return np.vstack([white, np.sqrt(ridge)[:, None] * coef]), coef

    def for_columns(self, Y: Array, ridge: Array) -> tuple[Array, Array, Array]:
        """Return `dual`, `coef` and `misfit` for each column of other values `Y`."""
        white, coef = self.whiten(Y, ridge)
        return self.whitener.T @ white[: len(Y)], coef, squares(white.T) + 1e-30

    def parts(self, K: Array, H: Array) -> tuple[Array, Array]:
        """Return what the runs explain at points, and what the trend leaves open.

        `K` has a row of correlations with the runs for each point, and `H` its basis.
        """
        explained = K @ self.whitener.T
        return explained, H @ self.trend_root - explained @ self.trend_span

    def trend_gradient(self, coef_squares: Array, ridge: Array) -> Array:
        """Return the gradient of -log likelihood in the trend's two log variances.

        `coef_squares` are the squares of `coef` over the variance of the process.
        """
        second = (self.trend_root**2).sum(axis=1) + coef_squares
        used = (second * ridge)[1:].reshape(2, -1)
        return (used.shape[1] - used.sum(axis=1)) / 2


@lru_cache(maxsize=8)
def _upper_triangle(size: int) -> Array:
    return np.triu(np.ones((size, size)))


def solve(
    R: Array, nugget: float | Array, H: Array, ridge: Array, y: Array
) -> Solution:
    """Condition on `y`; `ridge` is the diagonal of 1/V. `R` is overwritten."""
    n, p = H.shape
    whitener, log_det = _whitening(R, (1.0 + nugget + j for j in _JITTERS))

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


def squares(A: Array) -> Array:
    """Return the sum of squares of each row."""
    return np.einsum("ij,ij->i", A, A)


def variance_left(explained: Array, trend: Array) -> Array:
    """Return the share of the prior's variance that remains, from `Solution.parts`."""
    return np.maximum(1.0 - squares(explained) + squares(trend), 0)


def covariance_left(cov: Array, explained: Array, trend: Array | None = None) -> Array:
    """Turn the prior's covariance into the posterior's, in place."""
    cov -= explained @ explained.T
    if trend is not None:
        cov += trend @ trend.T
    np.fill_diagonal(cov, np.maximum(cov.diagonal(), 0.0))
    return cov


def square_root(cov: Array, pivoted: bool = True) -> Array:
    """Return F with F F' = cov, by a Cholesky factorisation.

    A `pivoted` one stops at the rank. Without pivots, alike covariances draw alike.
    """
    std = np.sqrt(cov.diagonal()) + 1e-150
    correlation = np.clip(cov / std / std[:, None], -1, 1)
    if pivoted:
        factor, pivots, rank, _ = lapack.dpstrf(correlation, tol=1e-4, lower=True)
        root = np.zeros((len(cov), rank))
        root[pivots - 1] = np.tril(factor[:, :rank])
    else:
        root = _cholesky(correlation.T, 1 + _JITTERS_OF_DRAWS)[0]
    # Rounding can make the matrix indefinite; the variances must survive that.
    return root * (std / (np.linalg.norm(root, axis=1) + 1e-150))[:, None]


def draw_errors(cov: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Return normal draws of mean zero, (n_draws, len(cov))."""
    root = square_root(cov)
    return rng.standard_normal((n_draws, root.shape[1])) @ root.T
