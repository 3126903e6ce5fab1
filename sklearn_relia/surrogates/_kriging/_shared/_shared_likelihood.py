"""The search for one kernel that serves several columns (Gu and Berger 2016).

Each column has its own trend and variance, so one factorisation serves them all. The
kernel measures distance along each input, and along the columns' own slopes: a member
or a section mostly curves in the direction in which it changes.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...._typing import Array
from .._algebra import FLAT, Solution, solve, trend_basis, unit_columns
from .._kernels import correlation, correlation_and_slope, left_operand, right_operand
from .._tuning import COLUMNS, HYPERPRIOR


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
        self.axes = (axes * sizes)[:, : COLUMNS.max_axes]
        effects = np.log(d * (unit**2).sum(axis=1) + 0.02) / 2
        lengths = HYPERPRIOR.log_lengths(effects)
        self.start = np.r_[lengths, np.ones(d), 1.5, 0.0, 0.0, HYPERPRIOR.first_nugget]
        self._scatter = np.r_[
            np.full(d, HYPERPRIOR.length_scatter),
            np.full(d, COLUMNS.part_scatter),
            COLUMNS.slope_length_scatter,
            np.full(2, HYPERPRIOR.trend_scatter),
        ]

    def _unpack(self, theta: Array) -> tuple[Array, Array, float]:
        d = self.d
        along = theta[d : 2 * d, None] * self.axes * np.exp(-theta[-4])
        ridge = np.r_[FLAT, np.repeat(d * np.exp(-theta[-3:-1]), d)]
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
        R, slope = correlation_and_slope(F, self.kernel)
        s = solve(R, nugget, self.H, ridge, T[:, 0])
        dual, coef, misfit = s.for_columns(T, ridge)
        share = (n - 1) / misfit / m
        value = (n - 1) * np.log(misfit).mean() + s.log_det - np.log(ridge[1:]).sum()
        # d(value) = trace(W dR) / 2
        W = s.precision() - (dual * share) @ dual.T
        slope *= W
        np.fill_diagonal(slope, 0.0)
        by_metric = Z.T @ (slope @ F - slope.sum(axis=1)[:, None] * F)

        gradient = np.empty(len(theta))
        gradient[:d] = -by_metric.diagonal() * metric.diagonal()
        by_part = (by_metric[:, d:] * self.axes).sum(axis=1) * np.exp(-theta[-4])
        gradient[d : 2 * d], gradient[-4] = by_part, -by_part @ theta[d : 2 * d]
        gradient[-3:-1] = s.trend_gradient(coef**2 @ share, ridge)
        gradient[-1] = nugget * W.trace() / 2 + HYPERPRIOR.nugget_penalty

        offset = (theta - self.start)[:-1]
        pull = offset / self._scatter**2
        level = offset[:d].sum() / HYPERPRIOR.level_divisor(d)
        pull[:d] -= level / HYPERPRIOR.length_scatter**2
        gradient[:-1] += pull
        prior = offset @ pull / 2 + HYPERPRIOR.nugget_cost(theta[-1])
        return float(value / 2 + prior), gradient

    def maximise(self, T: Array, start: Array, max_iter: int) -> Array:
        """Climb from `start`, and return theta."""
        length, trend = HYPERPRIOR.length_bounds, HYPERPRIOR.trend_bounds
        bounds = [length] * self.d + [(-1.0, 3.0)] * self.d
        bounds += [length, trend, trend, HYPERPRIOR.nugget_bounds]
        options = {"maxiter": max_iter, "maxls": 6, "ftol": 1e-4, "gtol": 0.05}
        return minimize(
            self, start, (T,), "L-BFGS-B", jac=True, bounds=bounds, options=options
        ).x
