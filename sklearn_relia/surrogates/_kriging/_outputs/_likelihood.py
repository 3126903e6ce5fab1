"""The search for the kernel that all outputs share (Gu and Berger 2016).

Most outputs of a program are nearly linear in its arguments, and what is left is mostly
products of two of them. So the kernel is a constant, a linear part, the square of a
linear part, and a stationary part.
"""

from typing import NamedTuple

import numpy as np

from ...._typing import Array
from .._algebra import FLAT, Solution, solve, trend_basis, unit_columns
from .._kernels import correlation, correlation_and_slope, left_operand, right_operand
from .._quasi_newton import minimise
from .._tuning import HYPERPRIOR, OUTPUTS, TUNING


class Kernel(NamedTuple):
    """All but the linear part, whose `ridge` is 1 over its variances.

    `metric` maps scaled arguments to features, in which the stationary part has the
    `length`. Its variance is 1, and that of the products is `products`.
    """

    name: str
    metric: Array
    length: float
    products: float
    ridge: Array
    nugget: float

    def __call__(self, F: Array, others: Array) -> Array:
        """Return the covariances between two sets of features."""
        right = right_operand(others / self.length, self.name)
        K = correlation(left_operand(F / self.length) @ right, self.name)
        inner = F @ (others.T * self.products**0.5)
        K += np.square(inner, out=inner)
        return K

    def variance(self, F: Array) -> Array:
        """Return the diagonal of that."""
        return 1 + self.products * np.einsum("ij,ij->i", F, F) ** 2

    def solve(self, Z: Array, K: Array | None = None) -> Solution:
        """Factorise it on the runs Z, whose covariances may be known."""
        F = Z @ self.metric
        K = self(F, F) if K is None else K
        diagonal = self.variance(F) * (1 + 1e-12) - 1 + self.nugget
        return solve(K, diagonal, trend_basis(Z, 1), self.ridge, np.zeros(len(Z)))


class OutputLikelihood:
    """The restricted likelihood of the columns T, with `weights` that sum to 1.

    Columns repeat each other, so together they count for `n_apart` independent ones.
    theta holds logarithms: each argument's relevance to the linear part, and to the
    rest; the weight of the columns' own `slopes` as further features; the variances of
    the linear part and of the products; the length; and the nugget.
    """

    def __init__(
        self,
        Z: Array,
        T: Array,
        weights: Array,
        slopes: Array,
        n_apart: float,
        kernel: str,
    ) -> None:
        self.Z, self.T, self.weights, self.n_apart = Z, T, weights, n_apart
        self._name, self._p = kernel, (p := Z.shape[1])
        axes, sizes, _ = np.linalg.svd(unit_columns(slopes) * weights**0.5, False)
        self._axes = (axes * sizes)[:, sizes >= 0.1 * sizes[0]]
        self._centre = np.array([OUTPUTS.slope_level, 4.0, -2.0, np.log(2.0)])
        self._scatter = np.array([OUTPUTS.slope_scatter, 4.0, 3.0, 1.0])
        effects = np.log(p * unit_columns(slopes) ** 2 @ weights + 0.02) / 2
        self.start = np.r_[
            effects, 0.8 * effects, self._centre, HYPERPRIOR.first_nugget
        ]

    def kernel(self, theta: Array) -> Kernel:
        """Return the kernel that `theta` stands for."""
        p, values = self._p, np.exp(theta)
        along, linear, products, length, nugget = values[2 * p :]
        metric = np.hstack([np.diag(values[p : 2 * p] / p**0.5), along * self._axes])
        ridge = np.r_[FLAT, p / (linear * values[:p] ** 2)]
        return Kernel(self._name, metric, length, products, ridge, nugget)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """Return the negative log posterior, and its gradient."""
        kernel, n, p = self.kernel(theta), len(self.Z), self._p
        F, ridge = self.Z @ kernel.metric, kernel.ridge
        R, slope = correlation_and_slope(F / kernel.length, self._name)
        inner = F @ F.T
        s = kernel.solve(self.Z, R + kernel.products * inner**2)
        dual, coef, misfit = s.for_columns(self.T, ridge)
        share = (n - 1) * self.weights / misfit
        value = (n - 1) * self.weights @ np.log(misfit) + s.log_det
        value -= np.log(ridge[1:]).sum()

        # d(value) = trace(W dK), and half of it is the negative log likelihood.
        W = s.precision() - (dual * share) @ dual.T
        slope *= W
        np.fill_diagonal(slope, 0.0)
        by_length = slope.sum(axis=1) @ F**2 - (F * (slope @ F)).sum(axis=0)
        by_length /= kernel.length**2
        by_products = 2 * kernel.products * (F * ((W * inner) @ F)).sum(axis=0)
        by_feature = by_products - by_length
        by_linear = 1 - (((s.trend_root**2).sum(axis=1) + coef**2 @ share) * ridge)[1:]
        gradient = np.r_[
            by_linear,
            by_feature[:p],
            by_feature[p:].sum(),
            by_linear.sum() / 2,
            by_products.sum() / 4,
            by_length.sum(),
            kernel.nugget * W.trace() / 2,
        ]
        cost, pull = self._prior(theta)
        return self.n_apart * value / 2 + cost, self.n_apart * gradient + pull

    def _prior(self, theta: Array) -> tuple[float, Array]:
        p, tie = self._p, HYPERPRIOR.relevance
        linear, rest = theta[:p], theta[p : 2 * p] - tie * theta[:p]
        offset = np.r_[linear, rest, theta[2 * p : -1] - self._centre]
        scatter = np.repeat([OUTPUTS.linear_scatter, OUTPUTS.rest_scatter], p)
        pull = offset / np.r_[scatter, self._scatter] ** 2
        cost = offset @ pull / 2 + HYPERPRIOR.nugget_cost(theta[-1])
        pull[:p] -= tie * pull[p : 2 * p]
        return float(cost), np.r_[pull, HYPERPRIOR.nugget_penalty]

    def maximise(self, start: Array, max_iter: int) -> tuple[Array, float]:
        """Climb from `start`; return theta, and the log evidence of one column."""
        bounds = [(-7.0, 4.0)] * (2 * self._p + 1) + [HYPERPRIOR.trend_bounds]
        bounds += [(-12.0, 8.0), (-3.0, 5.0), HYPERPRIOR.nugget_bounds]
        runs = len(self.Z) / self._p
        curvature = np.repeat([1.5, 0.5 + min(runs, 8) / 2, 1.0], [self._p] * 2 + [5])
        theta, value, _ = minimise(
            self,
            start,
            np.diag(1 + self.n_apart * curvature),
            np.array(bounds),
            max_iter,
            TUNING.search_tol,
        )
        return theta, -value / self.n_apart


def linear_slopes(Z: Array, T: Array, weights: Array) -> Array:
    """Return the slopes (p, m) of a linear fit that is shrunk by relevance.

    The columns share each argument's relevance, which MacKay's (1992) updates find.
    With hardly more runs than arguments, plain slopes would mostly be noise.
    """
    (n, p), gram, products = Z.shape, Z.T @ Z, Z.T @ T
    ridge = np.full(p, 0.1 * p)
    for _ in range(10):
        inverse = np.linalg.inv(gram + np.diag(ridge))
        slopes = inverse @ products
        used = 1 - ridge * inverse.diagonal()
        residuals = np.sum((T - Z @ slopes) ** 2, axis=0) @ weights
        noise = residuals / max(n - 1 - used.sum(), 1.0)
        sizes = slopes**2 @ weights
        # A weak prior keeps every argument in.
        ridge = noise * (used + 0.1) / (sizes + 0.01 * sizes.mean() + 1e-12) + 1e-9
    return np.linalg.solve(gram + np.diag(ridge), products)
