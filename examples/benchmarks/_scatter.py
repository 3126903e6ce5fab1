"""Models with scatter of their own, each with an exact Pf by quadrature.

A family gives g of standard normal scores: `u` of the inputs, and `e` of the scatter.
Its first argument is a margin, which is solved for so that beta is that of the seed.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

from sklearn_relia import InputModel
from sklearn_relia.inputs import gumbel, lognormal, normal

R, S = (
    lognormal(mean=1, coef_of_variation=0.12),
    lognormal(mean=1, coef_of_variation=0.18),
)
N = normal(mean=0, std=1)
# The std of log(R / S), which makes a scatter half of the variance.
HALF = float(np.sqrt(np.log1p(0.12**2) + np.log1p(0.18**2)))


def standardised(distribution):
    """Return the map from a normal score to a quantile, with mean 0 and std 1."""
    grid = np.linspace(-8, 8, 1601)
    x = np.where(grid < 0, distribution.ppf(ndtr(grid)), distribution.isf(ndtr(-grid)))
    x = (x - distribution.mean()) / distribution.std()
    return lambda e: np.interp(e, grid, x)


GUMBEL, GAMMA = standardised(stats.gumbel_r()), standardised(stats.gamma(6))
STUDENT, LOGISTIC = standardised(stats.t(6)), standardised(stats.logistic())


class Family(NamedTuple):
    """g falls as e rises."""

    marginals: list
    g: object


TUNED = {
    "constant": Family([N, N], lambda m, x, e: m + 0.6 * x[0] - 0.8 * x[1] - e),
    "factor": Family([R, S], lambda m, x, e: m * x[0] - x[1] * np.exp(HALF * e)),
    "growing": Family(
        [N, N], lambda m, x, e: m + 0.6 * x[0] - 0.8 * x[1] - 0.7 * np.exp(x[1] / 5) * e
    ),
    "skewed": Family(
        [N, N], lambda m, x, e: m + 0.6 * x[0] - 0.8 * x[1] - 0.8 * GUMBEL(e)
    ),
}
UNSEEN = {
    "constant_curved": Family(
        [N] * 5,
        lambda m, x, e: m - x.sum(0) / 5**0.5 + 0.06 * (x[0] - x[1]) ** 2 - e,
    ),
    "factor_of_power": Family(
        [R, S, gumbel(mean=1, std=0.15)],
        lambda m, x, e: 1 - x[1] ** 1.2 * x[2] / (m * x[0]) * np.exp(0.29 * e),
    ),
    "growing_with_load": Family(
        [normal(mean=1, std=0.08), gumbel(mean=1, std=0.2)],
        lambda m, x, e: m * x[0] - x[1] - (0.05 + 0.15 * x[1] ** 2) * e,
    ),
    "skewed_gamma": Family(
        [R, S, N], lambda m, x, e: m * x[0] - x[1] * (1 + 0.25 * GAMMA(e)) + 0.05 * x[2]
    ),
    "skewed_to_safety": Family(
        [N] * 3, lambda m, x, e: m - x.sum(0) / 3**0.5 + GUMBEL(-e)
    ),
    "heavy_tailed": Family(
        [N] * 3, lambda m, x, e: m - x.sum(0) / 3**0.5 - 0.8 * STUDENT(e)
    ),
    "slight": Family(
        [R, S, N],
        lambda m, x, e: m * x[0] - x[1] - 0.1 * np.sin(x[2]) - 0.08 * LOGISTIC(e),
    ),
    "dominant": Family([R, S], lambda m, x, e: m * x[0] - x[1] * np.exp(0.5 * e)),
}
FAMILIES = TUNED | UNSEEN


class Problem(NamedTuple):
    inputs: InputModel
    limit_state: object
    beta: float


@functools.cache
def load(name, beta=3.0):
    """Return a family's problem with this beta. Its model takes X and a seed."""
    marginals, g = FAMILIES[name]
    inputs, d = InputModel(marginals), len(marginals)
    # Sobol points of a wider normal, and the exact chance of failure at each.
    U = 1.5 * ndtri(stats.qmc.Sobol(d, rng=0).random_base2(15) + 2.0**-31)
    weights = np.exp(-(1 - 1 / 1.5**2) * (U**2).sum(axis=1) / 2)
    x, weights = inputs.to_physical(U).T, weights / weights.sum()

    def beta_at(margin):
        low, high = np.full((2, len(U)), [[-8.0], [8.0]])
        for _ in range(20):
            safe = g(margin, x, middle := (low + high) / 2) > 0
            low, high = np.where(safe, middle, low), np.where(safe, high, middle)
        return -ndtri(weights @ ndtr(-middle))

    margin = optimize.brentq(lambda m: beta_at(m) - beta, 1.0, 12.0, xtol=1e-4)

    def limit_state(X, seed):
        e = [np.random.default_rng([each, *name.encode()]).normal() for each in seed]
        return g(margin, X.T, np.array(e))

    return Problem(inputs, limit_state, float(beta_at(margin)))
