"""The search for one kernel that serves several columns (Gu and Berger 2016).

Each column has its own trend and variance, so one factorisation serves them all. The
kernel measures distance along each input, and along the columns' own slopes: a member
or a section mostly bends in the direction in which it changes.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...._typing import Array
from .._kernels import correlation, correlation_and_slope, left_operand, right_operand
from .._smooth import Solution, solve, trend_basis

# The priors on lengths, trend and nugget are those of a single column.
_TREND_SCATTER, _NUGGET_PENALTY, _LEAST_NUGGET, _RELEVANCE = 4.0, 0.15, -27.0, 0.8
# The scatter of the log length along the slopes, and of an input's part in them.
_SLOPE_LENGTH_SCATTER, _PART_SCATTER = 1.5, 0.5
_MAX_AXES = 4


class Factorisation(NamedTuple):
    """A kernel on the runs. `metric` maps scaled inputs to units of length scales."""

    kernel: str
    metric: Array
    nugget: float
    ridge: Array
    on_basis: Array
    on_slopes: float
    solution: Solution

    def correlations(self, H: Array) -> Array:
        """Return the correlations (n_runs, n) with points whose trend basis is H'."""
        d = len(self.metric)
        along = self.metric[:, d:].T @ H[1 : 1 + d]
        S = self.on_basis @ H
        S += self.on_slopes * np.einsum("ij,ij->j", along, along)
        return correlation(S, self.kernel)

    def whiten(self, T: Array) -> Array:
        """Return columns whose squares sum to the misfit of each column of `T`."""
        return _whiten(self.solution, self.ridge, T)[0]

    def coefficients(self, T: Array) -> tuple[Array, Array, Array]:
        """Return each column's weights of the runs and of the trend, and its misfit."""
        return _coefficients(self.solution, self.ridge, T)


def _whiten(s: Solution, ridge: Array, T: Array) -> tuple[Array, Array]:
    white = s.whitener @ T
    along = s.trend_span.T @ white
    coef = s.trend_root @ along
    white -= s.trend_span @ along
    return np.vstack([white, np.sqrt(ridge)[:, None] * coef]), coef


def _coefficients(s: Solution, ridge: Array, T: Array) -> tuple[Array, Array, Array]:
    white, coef = _whiten(s, ridge, T)
    misfit = np.einsum("ij,ij->j", white, white) + 1e-30
    return s.whitener.T @ white[: len(T)], coef, misfit


def unit_columns(A: Array) -> Array:
    """Return the columns of `A` at unit length; a zero column stays so."""
    return A / (np.linalg.norm(A, axis=0) + 1e-300)


class SharedLikelihood:
    """The restricted likelihood of columns with these `slopes`, (d, m), at runs `Z`.

    Similar columns repeat each other, so their log likelihoods are averaged, not added.
    theta holds the d log lengths, each input's part in the slopes, the log length along
    the slopes, and the logs of the two variances of the trend and of the nugget.
    """

    def __init__(self, Z: Array, slopes: Array, kernel: str) -> None:
        self.Z, self.kernel, self.H = Z, kernel, trend_basis(Z, 2)
        self.d = d = Z.shape[1]
        unit = unit_columns(slopes) / np.sqrt(slopes.shape[1])
        axes, sizes, _ = np.linalg.svd(unit, full_matrices=False)
        self.axes = (axes * sizes)[:, :_MAX_AXES]
        effects = np.log(d * (unit**2).sum(axis=1) + 0.02) / 2
        lengths = np.log(2 * np.sqrt(d)) - _RELEVANCE * effects
        self.start = np.r_[lengths, np.ones(d), 1.5, 0.0, 0.0, -14.0]
        self._scatter = np.r_[
            np.ones(d),
            np.full(d, _PART_SCATTER),
            _SLOPE_LENGTH_SCATTER,
            _TREND_SCATTER,
            _TREND_SCATTER,
        ]

    def _unpack(self, theta: Array) -> tuple[Array, Array, float]:
        d = self.d
        along = theta[d : 2 * d, None] * self.axes * np.exp(-theta[-4])
        ridge = np.r_[1e-20, np.repeat(d * np.exp(-theta[-3:-1]), d)]
        metric = np.hstack([np.diag(np.exp(-theta[:d])), along])
        return metric, ridge, float(np.exp(theta[-1]))

    def factorise(self, theta: Array, Z: Array) -> Factorisation:
        """Return the kernel that `theta` stands for, on the runs `Z`."""
        metric, ridge, nugget = self._unpack(theta)
        right = right_operand(Z @ metric, self.kernel)
        R = correlation(left_operand(Z @ metric) @ right, self.kernel)
        solution = solve(R, nugget, trend_basis(Z, 2), ridge, np.zeros(len(Z)))
        # But for its part along the slopes, a squared distance is linear in the basis
        # of the trend, which all kernels of a space share.
        squares = np.outer(right[-2], metric.diagonal() ** 2)
        on_basis = np.column_stack(
            [right[-1] + squares.sum(axis=1), (metric @ right[:-2]).T, 2**0.5 * squares]
        )
        return Factorisation(
            self.kernel, metric, nugget, ridge, on_basis, right[-2, 0], solution
        )

    def __call__(self, theta: Array, T: Array) -> tuple[float, Array]:
        """Return the negative log posterior for the columns `T`, and its gradient."""
        (n, m), d, Z = T.shape, self.d, self.Z
        metric, ridge, nugget = self._unpack(theta)
        F = Z @ metric
        R, slope = correlation_and_slope(
            left_operand(F) @ right_operand(F, self.kernel), self.kernel
        )
        s = solve(R, nugget, self.H, ridge, T[:, 0])
        dual, coef, misfit = _coefficients(s, ridge, T)
        share = (n - 1) / misfit / m
        value = (n - 1) * np.log(misfit).mean() + s.log_det - np.log(ridge[1:]).sum()
        # d(value) = trace(W dR) / 2
        W = s.precision() - (dual * share) @ dual.T
        slope *= W
        np.fill_diagonal(slope, 0.0)
        by_metric = Z.T @ (slope @ F - slope.sum(axis=1)[:, None] * F)
        second = (s.trend_root**2).sum(axis=1) + coef**2 @ share

        gradient = np.empty(len(theta))
        gradient[:d] = -by_metric.diagonal() * metric.diagonal()
        by_part = (by_metric[:, d:] * self.axes).sum(axis=1) * np.exp(-theta[-4])
        gradient[d : 2 * d], gradient[-4] = by_part, -by_part @ theta[d : 2 * d]
        gradient[-3:-1] = (d - (second * ridge)[1:].reshape(2, d).sum(axis=1)) / 2
        gradient[-1] = nugget * W.trace() / 2 + _NUGGET_PENALTY

        offset = (theta - self.start)[:-1]
        pull = offset / self._scatter**2
        pull[:d] -= offset[:d].sum() / (1 + d)  # The lengths share a common level.
        gradient[:-1] += pull
        prior = offset @ pull / 2 + _NUGGET_PENALTY * (theta[-1] - _LEAST_NUGGET)
        return float(value / 2 + prior), gradient

    def maximise(self, T: Array, start: Array, max_iter: int) -> Array:
        """Climb from `start`, and return theta."""
        bounds = [(-5.0, 9.0)] * self.d + [(-1.0, 3.0)] * self.d
        bounds += [(-5.0, 9.0), (-14.0, 20.0), (-14.0, 20.0), (_LEAST_NUGGET, 14.0)]
        options = {"maxiter": max_iter, "maxls": 6, "ftol": 1e-4, "gtol": 0.05}
        return minimize(
            self, start, (T,), "L-BFGS-B", jac=True, bounds=bounds, options=options
        ).x
