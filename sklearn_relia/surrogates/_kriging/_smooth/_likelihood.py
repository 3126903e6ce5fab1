"""The search for a Gaussian process's hyperparameters."""

from dataclasses import dataclass

import numpy as np

from ...._typing import Array
from .._algebra import FLAT, solve, trend_basis
from .._kernels import correlation_and_slope
from .._quasi_newton import minimise
from .._tuning import HYPERPRIOR
from ._gaussian_process import Hyperparameters
from ._warps import Warp

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2, "auto": 2}


def _log_effects(Z: Array, y: Array) -> Array:
    """Return the log of each input's main effect over the root mean square of all."""
    n, d = Z.shape
    if n < d + 3 or not np.ptp(y):
        return np.zeros(d)
    H = trend_basis(Z, 2)[:, 1:]
    H -= H.mean(axis=0)
    ridge = np.diag(np.repeat([0.05, 2.0], d))
    coef = np.linalg.solve(H.T @ H + ridge, H.T @ (y - y.mean()))
    # What the fit leaves unexplained may come from any input.
    effects = coef[:d] ** 2 + coef[d:] ** 2 + np.var(y - H @ coef) / d
    return np.log(effects / effects.mean() + 0.02) / 2


@dataclass(frozen=True)
class Optimum:
    """A mode of the posterior of the hyperparameters."""

    theta: Array
    log_evidence: float
    curvature: Array | None = None


class Likelihood:
    """Restricted likelihood times the priors, with its analytic gradient.

    theta holds the logarithms of whichever are free among the length scales, the
    variances of the linear and quadratic terms, and the nugget. The process variance
    is profiled out, unless a known noise ties it to the nugget. With a `warp` of y, its
    parameter comes just before the nugget. If the trend is `graded`, an input with a
    small main effect has small terms in it, and above all a small square.
    """

    def __init__(
        self,
        Z: Array,
        y: Array,
        kernel: str,
        trend: str,
        lengths: Array | None,
        noise: float | None,
        warp: Warp | None = None,
        weights: Array | float = 1.0,
        graded: bool = False,
    ) -> None:
        self.warp, self.weights = warp, weights
        self.Z, self.y, self.kernel = Z, y, kernel
        self.lengths, self.noise = lengths, noise
        self.degree = _DEGREES[trend]
        self.H = trend_basis(Z, self.degree)
        self.d = Z.shape[1]
        self.n_lengths = self.d if lengths is None else 0
        self.n_trend = 2 if trend == "auto" else 0
        self.dof = max(len(y) - (1 if trend == "auto" else self.H.shape[1]), 1)
        effects = _log_effects(Z, y)
        self.centre = HYPERPRIOR.log_lengths(effects)
        shares = np.exp(np.outer([2, 4], effects * graded))
        self._shares = shares / shares.sum(axis=1, keepdims=True)
        self.bounds = [HYPERPRIOR.length_bounds] * self.n_lengths
        self.bounds += [HYPERPRIOR.trend_bounds] * self.n_trend
        self._at_warp = len(self.bounds)
        if warp:
            self.bounds.append(warp.bounds)
        if noise is None:
            self.bounds.append(HYPERPRIOR.nugget_bounds)
        elif noise > 0:
            self.bounds.append((2 * np.log(noise) - 16, 2 * np.log(noise) + 25))

    def start(
        self, shorter: float = 0.0, log_nugget: float = HYPERPRIOR.first_nugget
    ) -> Array:
        """Return a starting point, `shorter` below the prior's log length."""
        theta = [*(self.centre - shorter)[: self.n_lengths]] + [0.0] * self.n_trend
        if self.warp:
            theta.append(self.warp.start)
        if self.noise is None:
            theta.append(log_nugget)
        elif self.noise > 0:
            theta.append(2 * np.log(self.noise))
        return np.array(theta)

    def hyperparameters(self, theta: Array) -> Hyperparameters:
        """Unpack `theta`."""
        values = np.exp(theta)
        ridge = np.full(self.H.shape[1], FLAT)
        if self.n_trend:
            trend = values[self.n_lengths : self.n_lengths + 2]
            ridge[1:] = 1 / (trend[:, None] * self._shares).ravel()
        nugget = 0.0 if self.noise == 0 else float(values[-1])
        return Hyperparameters(
            kernel=self.kernel,
            degree=self.degree,
            lengths=values[: self.d] if self.lengths is None else self.lengths,
            ridge=ridge,
            nugget=nugget,
            variance=self.noise**2 / nugget if self.noise else None,
        )

    def warp_parameter(self, theta: Array) -> float:
        """Return the warp's parameter s, its position in its family; 0 without one."""
        return float(theta[self._at_warp]) if self.warp else 0.0

    def _warped(self, s: float) -> tuple[Array, float]:
        """Return the warped y, and what its slopes and its prior add to the value."""
        assert self.warp is not None
        y, log_slope = self.warp.forward(s)
        return y, self.warp.penalty(s) - self.dof * float(log_slope.sum()) / len(y)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """Return the negative log posterior and its gradient."""
        prior, d = self.hyperparameters(theta), self.d
        Z = self.Z / prior.lengths
        R, slope = correlation_and_slope(Z, self.kernel)
        position = self.warp_parameter(theta)
        y, cost = self._warped(position) if self.warp else (self.y, 0.0)
        nugget = prior.nugget / self.weights
        s = solve(R, nugget, self.H, prior.ridge, y)
        variance = prior.variance or s.misfit / self.dof
        value = (s.misfit / variance + self.dof * np.log(variance) + s.log_det) / 2
        gradient = np.empty(len(theta))
        # d(value) = trace(W dR) / 2
        W = s.precision() - np.outer(s.dual / variance, s.dual)

        if self.warp:
            moved, moved_cost = self._warped(position + 1e-6)
            change = s.dual @ (moved - y) / variance + moved_cost - cost
            value, gradient[self._at_warp] = value + cost, change / 1e-6
        if self.n_lengths:
            slope *= W
            # The diagonal adds nothing but rounding error.
            np.fill_diagonal(slope, 0.0)
            gradient[:d] = slope.sum(axis=1) @ (Z * Z) - (Z * (slope @ Z)).sum(axis=0)
            offset = theta[:d] - self.centre
            level = offset.sum() * (1 / HYPERPRIOR.level_divisor(d))
            pull = (offset - level) / HYPERPRIOR.length_scatter**2
            value += offset @ pull / 2
            gradient[:d] += pull
        if self.n_trend:
            where = slice(self.n_lengths, self.n_lengths + 2)
            pull = theta[where] / HYPERPRIOR.trend_scatter**2
            value += (theta[where] @ pull - np.log(prior.ridge[1:]).sum()) / 2
            gradient[where] = s.trend_gradient(s.coef**2 / variance, prior.ridge) + pull
        if self.noise is None:
            value += HYPERPRIOR.nugget_cost(theta[-1])
            gradient[-1] = (nugget * W.diagonal()).sum() / 2 + HYPERPRIOR.nugget_penalty
        elif self.noise > 0:
            tied = s.misfit / variance - self.dof
            gradient[-1] = ((nugget * W.diagonal()).sum() + tied) / 2
        return float(value), gradient

    def maximise(
        self, starts: list[Optimum | Array], max_iter: int, tol: float
    ) -> Optimum:
        """Climb from each start to within `tol` of a mode, and return the best."""
        bounds, found = np.reshape(self.bounds, (-1, 2)), []
        for start in starts:
            if not isinstance(start, Optimum):
                start = Optimum(start, -np.inf)
            curvature = start.curvature
            if curvature is None:
                curvature = self._first_curvature()
            theta, value, curvature = minimise(
                self, start.theta, curvature, bounds, max_iter, tol
            )
            found.append(Optimum(theta, -value, curvature))
        return max(found, key=lambda optimum: optimum.log_evidence)

    def _first_curvature(self) -> Array:
        """Guess the curvature: the runs say more of lengths than of variances."""
        diagonal = np.full(len(self.bounds), 0.5)
        diagonal[: self.n_lengths] = 2 + len(self.y) / self.d / 2
        if self.warp:
            diagonal[self._at_warp] = len(self.y) / 2
        return np.diag(diagonal)
