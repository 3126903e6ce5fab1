"""A Gaussian process that is known at each run only to lie between two bounds.

Expectation propagation (Rasmussen and Williams 2006, section 3.6) turns each bound into
a noisy observation, so that prediction is ordinary Kriging. The kernel is a constant,
a linear term and a rational quadratic, which share one relevance for each input. Inputs
are in standard deviations, and values are scaled to a slope of about 1.
"""

import numpy as np
from scipy import special

from ...._typing import Array
from .._algebra import squares, whitening
from .._kernels import left_operand, right_operand
from .._quasi_newton import minimise
from .._tuning import PIECES, TUNING

_LEAST_LOG_NOISE = -9.0
_LOG_2PI = float(np.log(2 * np.pi))


def truncated_normal(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Return the log mass, mean and variance of a standard normal between bounds."""
    flip = np.where(low > -high, -1.0, 1.0)  # The lower tail keeps its digits.
    a, b = np.where(flip < 0, -high, low), np.where(flip < 0, -low, high)
    b = np.clip(b, -1e3, 40)
    a = np.clip(a, b - 80, b - 1e-4 / (1 + np.abs(b)))
    upper = special.log_ndtr(b)
    log_mass = upper + np.log(-np.expm1(special.log_ndtr(a) - upper))
    at_a, at_b = (np.exp(-(end**2 + _LOG_2PI) / 2 - log_mass) for end in (a, b))
    mean = at_a - at_b
    variance = 1 + a * at_a - b * at_b - mean**2
    return log_mass, flip * mean, np.clip(variance, 1e-8, 1 - 1e-5)


class BoundedProcess:
    """The posterior given `low <= f <= high` at the rows of Z; equal bounds are exact.

    It starts from a `previous` fit, on the first of these rows. `theta` holds the
    logarithms of each input's relevance, the rational quadratic's std and length, and
    the noise. `left_out` is the mean and std at each row without that row's bounds.
    """

    def __init__(
        self,
        Z: Array,
        low: Array,
        high: Array,
        previous: "BoundedProcess | None",
        tune: bool,
    ) -> None:
        n, d = Z.shape
        self.low, self.high, self.n_tuned = low, high, n
        self._exact = exact = low == high
        # Each row as an observation: its value, and the variance of its noise.
        self.value, self.variance = (
            np.where(exact, low, 0.0),
            np.where(exact, 0.0, np.inf),
        )
        self.theta: Array = np.r_[
            np.full(d, -np.log(d) / 2), np.log([PIECES.curved_std, PIECES.length]), -6.0
        ]
        self.curvature: Array = np.diag(np.r_[np.full(d + 2, 3.0), 1.0])
        if previous is not None:
            self.curvature = previous.curvature
            self.theta, m = previous.theta, len(previous.low)
            self.n_tuned = n if tune else previous.n_tuned
            same = np.flatnonzero(
                (previous.low == low[:m]) & (previous.high == high[:m])
            )
            self.value[same], self.variance[same] = (
                previous.value[same],
                previous.variance[same],
            )
        if tune:
            # Exact rows say more of the hyperparameters than bounds under wrong ones.
            if exact.sum() > d + 2 or (previous is None and exact.any()):
                self._tune(Z)
            else:
                self._propagate(Z)
                self._tune(Z)
            if previous is None and not exact.any():
                self._propagate(Z)
                self._tune(Z)
        self.log_evidence = self._propagate(Z) - _prior(self.theta)[0]

    def _kernel(self, Z: Array, theta: Array) -> tuple[Array, Array, Array]:
        """Return the covariance with noise, its stationary part, and the weighted Z."""
        P = Z * np.exp(theta[:-3])
        K = P @ P.T
        halves = K.diagonal() / 2
        R = 1 / (1 + np.exp(-2 * theta[-2]) * (halves[:, None] + halves - K))
        K += np.exp(2 * theta[-3]) * R + PIECES.level**2
        K.flat[:: len(K) + 1] += np.exp(2 * theta[-1])
        return K, R, P

    def _tune(self, Z: Array) -> None:
        """Climb the evidence with the observations held, as its gradient allows."""
        rows = np.flatnonzero(np.isfinite(self.variance))
        if not len(rows):
            return
        Z, value, variance = Z[rows], self.value[rows], self.variance[rows]

        def objective(theta: Array) -> tuple[float, Array]:
            K, R, P = self._kernel(Z, theta)
            root, log_det = whitening(K, variance)
            W = root.T @ root
            dual = W @ value
            W -= np.outer(dual, dual)
            G = W * R * np.exp(2 * theta[-3])
            by_std = G.sum()
            G *= R * np.exp(-2 * theta[-2])
            spread = G.sum(axis=1) @ (P * P) - (P * (G @ P)).sum(axis=0)
            gradient = np.r_[
                (P * (W @ P)).sum(axis=0) - spread,
                by_std,
                spread.sum(),
                np.exp(2 * theta[-1]) * W.trace(),
            ]
            penalty, pull = _prior(theta)
            return (dual @ value + log_det) / 2 + penalty, gradient + pull

        start = np.r_[self.theta[:-1], max(self.theta[-1], -6.0)]
        bounds = [(-9.0, 7.0)] * (len(start) - 1) + [(_LEAST_LOG_NOISE, 3.0)]
        self.theta, _, self.curvature = minimise(
            objective, start, self.curvature, np.array(bounds), 15, TUNING.search_tol
        )

    def _propagate(self, Z: Array) -> float:
        """Match every bound by damped parallel updates; return the log evidence."""
        K = self._kernel(Z, self.theta)[0]
        value, variance, exact = self.value, self.variance, self._exact
        bounded = np.flatnonzero(
            ~exact & (np.isfinite(self.low) | np.isfinite(self.high))
        )
        low, high = self.low[bounded], self.high[bounded]
        for sweep in range(PIECES.max_sweeps + 1):
            rows = np.flatnonzero(np.isfinite(variance))
            root, log_det = whitening(K[np.ix_(rows, rows)], variance[rows])
            white = root @ value[rows]
            dual, explained = root.T @ white, root @ K[rows]
            mean = white @ explained
            var = K.diagonal() - squares(explained.T)
            posterior, diagonal = mean[bounded], squares(root.T)
            mean[rows], var[rows] = (
                value[rows] - dual / diagonal,
                1 / diagonal - variance[rows],
            )
            std = np.sqrt(np.maximum(var, np.exp(2 * self.theta[-1])))
            m, s = mean[bounded], std[bounded]
            log_mass, move, share = truncated_normal((low - m) / s, (high - m) / s)
            matched = np.abs(m + s * move - posterior) < 0.05 * s * np.sqrt(share)
            matched &= np.isfinite(variance[bounded]) | (share > 0.9)
            if sweep == PIECES.max_sweeps or matched.all():
                break
            # Many bounds that say the same overshoot together, so take half a step.
            precision, target = (1 / share - 1) / s**2, m + s * move / (1 - share)
            old = 1 / variance[bounded]
            new = (old + precision) / 2
            value[bounded] = (old * value[bounded] + precision * target) / (2 * new)
            active = (np.minimum(m - low, high - m) < PIECES.inactive_bound * s) | (
                old * s**2 > 0.02
            )
            variance[bounded] = np.where(active, 1 / new, np.inf)
        self.left_out = mean, std
        self._P, self._root, self._dual = Z[rows] * np.exp(self.theta[:-3]), root, dual
        used = np.isfinite(variance[bounded])
        total = s[used] ** 2 + variance[bounded][used]
        sites = (
            (value[bounded][used] - m[used]) ** 2 / total + np.log(total) + _LOG_2PI
        ).sum()
        return float(
            log_mass.sum()
            + (sites - white @ white - log_det - len(rows) * _LOG_2PI) / 2
        )

    @property
    def slope(self) -> float:
        """The size of the gradient that the prior expects."""
        return float(np.linalg.norm(np.exp(self.theta[:-3])))

    def _stationary(self, P: Array, other: Array) -> Array:
        # 1 + r^2 / 2, from one product.
        right = right_operand(other, "matern52") * (np.exp(-2 * self.theta[-2]) / 10)
        right[-1] += 1
        S = left_operand(P) @ right
        return np.divide(np.exp(2 * self.theta[-3]), S, out=S)

    @property
    def noise(self) -> float:
        """The std of what the smooth part leaves out."""
        return float(np.exp(self.theta[-1]))

    def covariance(self, Z: Array, other: Array) -> Array:
        """Return the prior covariance between two sets of rows, without noise."""
        P, Q = Z * np.exp(self.theta[:-3]), other * np.exp(self.theta[:-3])
        return self._stationary(P, Q) + P @ Q.T + PIECES.level**2

    def prior_variance(self, Z: Array) -> Array:
        """Return the diagonal of `covariance`."""
        return (
            Z**2 @ np.exp(2 * self.theta[:-3])
            + np.exp(2 * self.theta[-3])
            + PIECES.level**2
        )

    def mean(self, Z: Array) -> Array:
        """Return the posterior mean."""
        P, size = Z * np.exp(self.theta[:-3]), 2**16 // max(len(self._P), 1)
        out = P @ (self._dual @ self._P) + PIECES.level**2 * self._dual.sum()
        for start in range(0, len(P), size):
            out[start : start + size] += (
                self._stationary(P[start : start + size], self._P) @ self._dual
            )
        return out

    def mean_and_std(self, Z: Array) -> tuple[Array, Array]:
        """Return the posterior mean, and its std with the noise."""
        K = self.covariance(Z, self._P / np.exp(self.theta[:-3]))
        var = self.prior_variance(Z) - ((K @ self._root.T) ** 2).sum(axis=1)
        return K @ self._dual, np.sqrt(np.maximum(var, 0) + self.noise**2)


def _prior(theta: Array) -> tuple[float, Array]:
    """Return the negative log prior and its gradient. All sizes are the slope's."""
    variances = np.exp(2 * theta[:-3])
    slope = np.log(variances.sum()) / 2
    scatter = (theta[:-3] - theta[:-3].mean()) / PIECES.relevance_scatter
    scales = np.array(
        [PIECES.slope_scatter, PIECES.curved_scatter, PIECES.length_scatter]
    )
    z = (
        np.r_[slope, theta[-3:-1] - slope - np.log([PIECES.curved_std, PIECES.length])]
        / scales
    )
    pull = z / scales
    gradient = (
        scatter / PIECES.relevance_scatter
        + (pull[0] - pull[1:].sum()) * variances / variances.sum()
    )
    value = (scatter @ scatter + z @ z) / 2 + PIECES.noise_penalty * (
        theta[-1] - _LEAST_LOG_NOISE
    )
    return float(value), np.r_[gradient, pull[1:], PIECES.noise_penalty]
