"""The posterior of a location, a scale and a shape, by Laplace's approximation.

The location is A a and the log scale B b. With the shape's two numbers they form theta,
whose prior is normal and centred. As in restricted maximum likelihood, a is integrated
out to fit the scale and the shape; else they would take its fit for less scatter.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from ...._typing import Array
from ._shape import information, information_of_bounds, log_likelihood

_MAX_STEPS, _MAX_HALVINGS, _TOL = 60, 6, 0.005
# Log scales end here, in stds of the results; the lower end serves a model without any.
LOG_SCALES = -9.0, 5.0


class Normal(NamedTuple):
    """A normal distribution of theta, with the lower `root` of its precision."""

    mean: Array
    root: Array
    log_evidence: float

    def under(self, before: Array, after: Array) -> "Normal":
        """Return the posterior for another diagonal of the prior's precision."""
        precision = self.root @ self.root.T
        pull = precision @ self.mean
        root = _cholesky(precision + np.diag(after - before))
        mean = linalg.cho_solve((root, True), pull, check_finite=False)
        gain = pull @ (mean - self.mean) + np.log(after / before).sum()
        gain = gain / 2 - np.log(root.diagonal() / self.root.diagonal()).sum()
        return Normal(mean, root, self.log_evidence + float(gain))

    def draws(self, normals: Array) -> Array:
        """Return theta for each row of standard normal values."""
        return self.mean + _solve(self.root, normals.T, "T").T


@dataclass(frozen=True)
class Runs:
    """Results t, with their `sides` if they are bounds, and the diagonal `prior`."""

    A: Array
    B: Array
    t: Array
    sides: Array
    prior: Array

    def split(self, theta: Array) -> list[Array]:
        """Return a, b and the shape."""
        return np.split(theta, [self.A.shape[1], -2], axis=-1)


class Fit:
    """The runs under one theta: their residuals, and the `value` to be maximised."""

    def __init__(self, runs: Runs, theta: Array) -> None:
        self.runs, self.theta = runs, theta
        a, b, self.shape = runs.split(theta)
        self.scale = np.exp(np.clip(runs.B @ b, *LOG_SCALES))
        self.r, bounded = (runs.t - runs.A @ a) / self.scale, runs.sides != 0
        logs, self._gradient = log_likelihood(self.r, runs.sides, *self.shape)
        logs -= np.log(self.scale) * ~bounded
        self._information = np.tile(information(*self.shape), (len(logs), 1, 1))
        if bounded.any():
            own = self.r[bounded], runs.sides[bounded], self._gradient[bounded]
            self._information[bounded] = information_of_bounds(*own, *self.shape)
        self._white = runs.A * (
            self._information[:, :1, 0] ** 0.5 / self.scale[:, None]
        )
        self._root = _cholesky(
            self._white.T @ self._white + np.diag(runs.prior[: len(a)])
        )
        self.log_joint = float(logs.sum() - runs.prior @ theta**2 / 2)
        self.value = self.log_joint - float(np.log(self._root.diagonal()).sum())

    def climbed(self) -> Self:
        """Return the fit at the mode, by Fisher scoring."""
        fit = self
        for _ in range(_MAX_STEPS):
            gradient, root = fit._slope_and_root()
            step = linalg.cho_solve((root, True), gradient, check_finite=False)
            if step @ gradient < _TOL:
                return fit
            _, b, shape = fit.runs.split(step)
            step /= max(1, np.abs(fit.runs.B @ b).max() / 1.5, np.abs(shape).max() * 2)
            for share in 0.5 ** np.arange(_MAX_HALVINGS):
                if (
                    new := type(fit)(fit.runs, fit.theta + share * step)
                ).value > fit.value:
                    break
            else:
                return fit
            fit = new
        return fit

    def posterior(self) -> Normal:
        """Return the normal distribution around this theta."""
        root = self._slope_and_root()[1]
        logs = np.log(self.runs.prior).sum() / 2 - np.log(root.diagonal()).sum()
        return Normal(self.theta, root, self.log_joint + float(logs))

    def leverage(self) -> Array:
        """Return the share of each residual that the location takes up."""
        return np.square(_solve(self._root, self._white.T)).sum(axis=0).clip(0, 0.999)

    def influence(self) -> Array:
        """Return (n + k, k), which turns normal values into the k of a draw of theta.

        They follow what each run does to theta. So columns whose runs scatter together
        also err together, if they are given the same n values.
        """
        pulls = np.hstack(
            [
                M * g[:, None]
                for M, g in zip(self._bases(), self._gradient.T, strict=True)
            ]
        )
        pulls = np.vstack([pulls, np.diag(self.runs.prior**0.5)])
        return _solve(_cholesky(pulls.T @ pulls), pulls.T).T

    def _bases(self) -> list[Array]:
        ones = np.ones((len(self.r), 1))
        return [self.runs.A / self.scale[:, None], self.runs.B, ones, ones]

    def _slope_and_root(self) -> tuple[Array, Array]:
        """Return the gradient of the value, and the root of the information."""
        runs, bases, leverage = self.runs, self._bases(), self.leverage()
        gradient, exact = self._gradient.copy(), runs.sides == 0
        gradient[:, 1] += leverage
        for j, step in enumerate(1e-4 * np.eye(2), 2):
            low, high = (information(*self.shape + s * step)[0, 0] for s in (-1, 1))
            gradient[:, j] -= exact * leverage * np.log(high / low) / 4e-4
        slope = np.concatenate([g @ M for M, g in zip(bases, gradient.T, strict=True)])
        # What a run spends on the location, it cannot tell of the scatter.
        bases[1:] = [M * np.sqrt(1 - leverage)[:, None] for M in bases[1:]]
        precision = np.block(
            [
                [(M.T * self._information[:, j, k]) @ N for k, N in enumerate(bases)]
                for j, M in enumerate(bases)
            ]
        )
        return slope - runs.prior * self.theta, _cholesky(
            precision + np.diag(runs.prior)
        )


def _cholesky(precision: Array) -> Array:
    # Rounding, relative to each term, must not outweigh a weak prior.
    return np.linalg.cholesky(precision + np.diag(1e-11 * precision.diagonal()))


def _solve(root: Array, values: Array, trans: str = "N") -> Array:
    return linalg.solve_triangular(root, values, trans, lower=True, check_finite=False)
