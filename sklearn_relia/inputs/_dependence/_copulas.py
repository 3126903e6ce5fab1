"""Copulas, as maps between independent normals U and the normal scores of the inputs.

Each is its own Rosenblatt transform. Working in normal scores, and not in
probabilities, keeps the digits of the upper tails.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg, special, stats
from scipy.optimize import elementwise

from ..._typing import Array
from .._marginals import CLOSED_FORMS, Frozen, MarginalMaps, log_density
from ._nataf import EDGE, cap_infinite

_GUMBEL = CLOSED_FORMS[type(stats.gumbel_r)]
_STEP = 1e-4


class Copula(ABC):
    """The dependence among some inputs."""

    @abstractmethod
    def to_scores(self, U: Array) -> Array:
        """Map independent normals (n, k) to normal scores."""

    @abstractmethod
    def to_standard(self, scores: Array) -> Array:
        """Invert `to_scores`."""

    @abstractmethod
    def logpdf(self, scores: Array) -> Array:
        """Return the log density (n,) of the copula."""


class Gaussian(Copula):
    """The copula of a multivariate normal."""

    def __init__(self, correlation: Array) -> None:
        self.correlation = correlation
        self.factor = np.linalg.cholesky(correlation)

    def to_scores(self, U: Array) -> Array:
        return U @ self.factor.T

    def to_standard(self, scores: Array) -> Array:
        return scores @ linalg.inv(self.factor).T

    def logpdf(self, scores: Array) -> Array:
        squares = (scores**2 - self.to_standard(scores) ** 2).sum(axis=1)
        return squares / 2 - np.log(np.diag(self.factor)).sum()


class Student(Copula):
    """The copula of a multivariate t.

    Given k uncorrelated components w, the next is a t with df + k degrees of freedom
    and the squared scale (df + w.w) / (df + k).
    """

    def __init__(self, correlation: Array, df: float) -> None:
        self.linear, self.df = Gaussian(correlation), df
        self.dfs = df + np.arange(len(correlation))
        self.margins = MarginalMaps([stats.t(df)] * len(correlation))
        self.conditionals = MarginalMaps([stats.t(each) for each in self.dfs])

    def to_scores(self, U: Array) -> Array:
        W, total = self.conditionals.quantile(U), np.full(len(U), self.df)
        for w, df in zip(W.T, self.dfs, strict=True):
            w *= np.sqrt(total / df)
            total = np.minimum(total + w**2, 1e300)
        return self.margins.score(self.linear.to_scores(W.clip(-1e300, 1e300)))

    def to_standard(self, scores: Array) -> Array:
        W = self.linear.to_standard(self.margins.quantile(scores))
        before = np.cumsum(np.insert(W[:, :-1] ** 2, 0, self.df, axis=1), axis=1)
        return self.conditionals.score(W / np.sqrt(before / self.dfs))

    def logpdf(self, scores: Array) -> Array:
        T = self.margins.quantile(scores)
        joint = stats.multivariate_t(shape=self.linear.correlation, df=self.df)
        return joint.logpdf(T) - stats.t.logpdf(T, self.df).sum(axis=1)


class Archimedean(Copula):
    """C(v) = psi(t_1 + ... + t_k), where v_j = psi(t_j).

    Given k components whose t add up to s, the next has the cdf
    psi^(k)(s + t) / psi^(k)(s). Every t is held as its logarithm.
    """

    def __init__(self, theta: float) -> None:
        self.theta = theta

    @abstractmethod
    def _log_t(self, scores: Array) -> Array:
        """Return log t for normal scores."""

    @abstractmethod
    def _score(self, log_t: Array) -> Array:
        """Invert `_log_t`."""

    @abstractmethod
    def _log_derivative(self, log_t: Array, order: int) -> Array:
        """Return log |psi^(order)(t)|, for an order of at least 1."""

    def _conditional(self, log_t: Array, log_s: Array, k: int) -> Array:
        """Return log(-log(cdf)) of component k."""
        log = self._log_derivative
        drop = log(log_s, k) - log(np.logaddexp(log_s, log_t), k)
        # A small drop has lost its digits; the midpoint rule has not.
        middle = np.logaddexp(log_s, log_t - np.log(2))
        small = log_t + log(middle, k + 1) - log(middle, k)
        return np.where(drop < 1e-5, small, np.log(np.fmin(drop, 1e300)))

    def _inverse(self, log_s: Array, goal: Array, k: int) -> Array:
        """Return the log t at which `_conditional` is `goal`."""

        def excess(log_t: Array, log_s: Array, goal: Array) -> Array:
            return self._conditional(log_t, log_s, k) - goal

        args = log_s, goal
        ends = elementwise.bracket_root(excess, log_s - 2, log_s + 2, args=args)
        return elementwise.find_root(
            excess, ends.bracket, args=args, tolerances={"xatol": 1e-11}
        ).x

    def to_scores(self, U: Array) -> Array:
        scores = U.clip(-EDGE, EDGE)
        log_s = self._log_t(scores[:, 0])
        for k in range(1, U.shape[1]):
            log_t = self._inverse(log_s, -_GUMBEL.quantile(scores[:, k]), k)
            scores[:, k], log_s = self._score(log_t), np.logaddexp(log_s, log_t)
        return scores

    def to_standard(self, scores: Array) -> Array:
        U, log_t = scores.copy(), self._log_t(scores)
        log_s = np.logaddexp.accumulate(log_t, axis=1)
        for k in range(1, U.shape[1]):
            U[:, k] = _GUMBEL.score(-self._conditional(log_t[:, k], log_s[:, k - 1], k))
        return U

    def logpdf(self, scores: Array) -> Array:
        log_t = self._log_t(scores)
        joint = self._log_derivative(special.logsumexp(log_t, axis=1), scores.shape[1])
        return joint - self._log_derivative(log_t, 1).sum(axis=1)


class Clayton(Archimedean):
    """psi(t) = (1 + t)^(-1 / theta), which ties the lower tails."""

    def _log_t(self, scores: Array) -> Array:
        return _log_expm1(np.log(self.theta) - _GUMBEL.quantile(scores))

    def _score(self, log_t: Array) -> Array:
        log_log1p = np.where(log_t < -40, log_t, np.log(np.logaddexp(0, log_t)))
        return _GUMBEL.score(np.log(self.theta) - log_log1p)

    def _log_derivative(self, log_t: Array, order: int) -> Array:
        power = 1 / self.theta
        factor = np.log(power + np.arange(order)).sum()
        return factor - (power + order) * np.logaddexp(0, log_t)

    def _inverse(self, log_s: Array, goal: Array, k: int) -> Array:
        return np.logaddexp(0, log_s) + _log_expm1(goal - np.log(1 / self.theta + k))


class Gumbel(Archimedean):
    """psi(t) = exp(-t^(1 / theta)), which ties the upper tails."""

    def _log_t(self, scores: Array) -> Array:
        return -self.theta * _GUMBEL.quantile(scores)

    def _score(self, log_t: Array) -> Array:
        return _GUMBEL.score(-log_t / self.theta)

    def _log_derivative(self, log_t: Array, order: int) -> Array:
        # psi(t) t^-order times a polynomial in y = t^power.
        power, terms = 1 / self.theta, np.ones(1)
        for k in range(order):
            same = (k - power * np.arange(k + 1)) * terms
            terms = np.append(same, 0) + power * np.append(0, terms)
        log_y = power * log_t
        return _log_polynomial(terms, log_y) - np.exp(log_y) - order * log_t

    def _inverse(self, log_s: Array, goal: Array, k: int) -> Array:
        if k > 1:
            return super()._inverse(log_s, goal, k)
        # With y = s^(1 / theta) and s + t = s exp(theta d), the second input has
        # -log(cdf) = y (exp(d) - 1) + (theta - 1) d. That is convex in d, so Newton's
        # method falls onto the root from any bound above it.
        y, w, rest = np.exp(log_s / self.theta), np.exp(goal), self.theta - 1
        d = np.minimum(w / (y + rest), np.logaddexp(0, goal - log_s / self.theta))
        for _ in range(50):
            d -= (step := (y * np.expm1(d) + rest * d - w) / (y * np.exp(d) + rest))
            if not np.any(np.abs(step) > 1e-14 * d):
                break
        return log_s + _log_expm1(np.log(self.theta * np.clip(d, 1e-320, None)))


class Joe(Archimedean):
    """psi(t) = 1 - (1 - exp(-t))^(1 / theta), which ties the upper tails."""

    def _log_t(self, scores: Array) -> Array:
        return _reflect(np.log(self.theta) - _GUMBEL.quantile(-scores))

    def _score(self, log_t: Array) -> Array:
        return -_GUMBEL.score(np.log(self.theta) - _reflect(log_t))

    def _log_derivative(self, log_t: Array, order: int) -> Array:
        # (1 - exp(-t))^power times a polynomial in y = 1 / (exp(t) - 1).
        power = 1 / self.theta
        terms = np.array([0, power])
        for k in range(1, order):
            j = np.arange(k + 1)
            terms = np.append(j * terms, 0) + np.append(0, (j - power) * terms)
        log_y = -_log_expm1(log_t)
        return _log_polynomial(terms, log_y) - power * np.logaddexp(0, log_y)


def _log_expm1(log_t: Array) -> Array:
    """Return log(exp(t) - 1)."""
    t = np.exp(log_t)
    return np.where(log_t < -40, log_t, t + np.log(-np.expm1(-t)))


def _reflect(log_t: Array) -> Array:
    """Return log(s), where exp(-s) + exp(-t) = 1."""
    log_y = -_log_expm1(log_t)
    return np.where(log_y < -40, log_y, np.log(np.logaddexp(0, log_y)))


def _log_polynomial(terms: Array, log_y: Array) -> Array:
    total = np.full(log_y.shape, -np.inf)
    for j in np.flatnonzero(terms > 0):
        total = np.logaddexp(total, np.log(terms[j]) + j * log_y)
    return total


class CopulaTransform:
    """Marginals joined by copulas, each over its own columns. `joint` is a label.

    `declared` are the copulas as the user gave them, unless they came from chaospy.
    """

    declared: Sequence[Any] = ()

    def __init__(
        self,
        marginals: Sequence[Frozen],
        copulas: Sequence[tuple[slice | Array, Copula]],
        joint: str,
    ) -> None:
        self.marginals, self.copulas, self.joint = marginals, copulas, joint
        self.maps = MarginalMaps(marginals)

    def to_physical(self, U: Array) -> Array:
        """Map rows of U to the random columns of X."""
        return self.maps.quantile(self.to_scores(U))

    def to_scores(self, U: Array) -> Array:
        """Map rows of U to the normal scores of the inputs."""
        scores = U.copy()
        with np.errstate(all="ignore"):
            for columns, copula in self.copulas:
                scores[:, columns] = copula.to_scores(U[:, columns])
        return cap_infinite(scores)

    def rarity(self, scores: Array) -> Array:
        """Return minus the log density of rows of normal scores, less a constant."""
        with np.errstate(all="ignore"):
            dependence = sum(
                c.logpdf(scores[:, columns]) for columns, c in self.copulas
            )
        return (scores**2).sum(axis=1) / 2 - dependence

    def rarity_slopes(self, scores: Array) -> Array:
        """Return the gradient of `rarity` at each row."""
        slopes, index = scores.copy(), np.arange(scores.shape[1])
        with np.errstate(all="ignore"):
            for columns, copula in self.copulas:
                own = scores[:, columns]
                steps = _STEP * np.eye(own.shape[1])
                for j, step in zip(index[columns], steps, strict=True):
                    rise = copula.logpdf(own + step) - copula.logpdf(own - step)
                    slopes[:, j] -= rise / (2 * _STEP)
        return np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def to_standard(self, X: Array) -> Array:
        """Map the random columns of X to U."""
        U = cap_infinite(self.maps.score(X))
        for columns, copula in self.copulas:
            U[:, columns] = copula.to_standard(U[:, columns])
        return U

    def logpdf(self, X: Array) -> Array:
        """Return the log density of each row."""
        total = np.sum(
            [log_density(m, X[:, j]) for j, m in enumerate(self.marginals)], 0
        )
        scores = cap_infinite(self.maps.score(X))
        dependence = sum(c.logpdf(scores[:, columns]) for columns, c in self.copulas)
        return np.where(total == -np.inf, total, total + dependence)
