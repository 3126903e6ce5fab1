"""Draws of a bounded process that keep every bound.

The normal posterior of expectation propagation has a tail across each bound. That tail
is small, but where it reaches the bulk of the inputs it dwarfs Pf. So its draws at the
runs are reflected off the bounds (Motzkin and Schoenberg 1954), and the process is then
conditioned on each of them.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ...._typing import Array
from .._algebra import covariance_left, draw_errors, squares, whitening
from ._bounded_process import BoundedProcess

_N_DRAWS, _MAX_REFLECTIONS = 150, 80
# The farthest of that many normal draws, in stds.
_EXTREME = 2.6
# Bounds beyond this many stds are out of the draws' reach.
_FAR = 5.0


class BoundedDraws:
    """A `process` on the rows Z, whose error between the bounds has been `widened`."""

    def __init__(
        self,
        process: BoundedProcess,
        Z: Array,
        widened: float,
        rng: np.random.Generator,
    ) -> None:
        low, high, (mean, std) = process.low, process.high, process.left_out
        exact = np.flatnonzero(low == high)
        near = np.minimum(mean - low, high - mean) < _FAR * widened * std
        bounded = np.flatnonzero((low < high) & (near | np.isfinite(process.variance)))
        self.process, self._Z, n = process, Z[np.r_[exact, bounded]], len(exact)
        K = process.covariance(self._Z, self._Z)
        self._root = whitening(K, np.full(len(K), process.noise**2))[0]
        # The values at the runs are factor @ v, for v standard normal under the prior.
        self._v = self._root[:, :n] @ low[exact]
        self._deviations = np.zeros((len(bounded), _N_DRAWS))
        if not len(bounded):
            return
        factor = solve_triangular(self._root, np.eye(len(K)), lower=True)[n:]
        given, factor = factor[:, :n] @ self._v[:n], factor[:, n:]
        weighted = factor.T / process.variance[bounded]
        root = whitening(weighted @ factor, np.ones(len(bounded)))[0].T
        white = root.T @ (weighted @ (process.value[bounded] - given))
        self._v[n:] = root @ white

        errors = widened * rng.standard_normal((_N_DRAWS, len(bounded)))
        ends = np.r_[low, high]
        if not ends[np.isfinite(ends)].any():
            # Signs say nothing of the scale, which must not shrink to nothing.
            errors -= np.outer(errors @ white, white / (white @ white + 1e-300))
        centre = given + factor @ self._v[n:]
        _reflect(errors, factor @ root, low[bounded] - centre, high[bounded] - centre)
        self._deviations = root @ errors.T

    def _parts(self, Z: Array) -> tuple[Array, Array, Array]:
        """Return the mean, each draw's deviation from it, and what the runs explain."""
        explained = self.process.covariance(Z, self._Z) @ self._root.T
        first = len(self._v) - len(self._deviations)
        return explained @ self._v, explained[:, first:] @ self._deviations, explained

    def mean_and_score(self, Z: Array) -> tuple[Array, Array]:
        """Return the mean, and how sure its sign is, as a normal score."""
        mean, deviations, explained = self._parts(Z)
        left = self.process.prior_variance(Z) - squares(explained)
        left, size = np.maximum(left, 0) + self.process.noise**2, np.abs(mean)
        inward = (
            np.where(mean > 0, deviations.min(axis=1), deviations.max(axis=1))
            / _EXTREME
        )
        score = size / np.sqrt(inward**2 + left)
        # Beyond the farthest draw, the bounds leave hardly any tail.
        beyond = size * (1 - _EXTREME / np.maximum(score, _EXTREME))
        score = np.minimum(score, _EXTREME) + beyond / np.sqrt(inward**2 / 16 + left)
        return mean, np.copysign(score, mean)

    def sample(self, Z: Array, widening: Array, rng: np.random.Generator) -> Array:
        """Return a joint draw for each row of `widening`, which scales what is left."""
        mean, deviations, explained = self._parts(Z)
        cov = covariance_left(self.process.covariance(Z, Z), explained)
        np.fill_diagonal(cov, cov.diagonal() + self.process.noise**2)
        n_draws = len(widening)
        errors = widening * draw_errors(cov, n_draws, rng)
        picked = rng.permutation(n_draws + _N_DRAWS)[:n_draws] % _N_DRAWS
        return mean + deviations.T[picked] + errors


def _reflect(errors: Array, normals: Array, low: Array, high: Array) -> None:
    """Move each row of `errors`, in place, until low <= normals @ row <= high."""
    lengths = np.linalg.norm(normals, axis=1) + 1e-300
    normals, low, high = normals / lengths[:, None], low / lengths, high / lengths
    cosines, values, rows = (
        normals @ normals.T,
        errors @ normals.T,
        np.arange(len(errors)),
    )
    for _ in range(_MAX_REFLECTIONS):
        excess = np.clip(values, low, high) - values
        worst = np.abs(excess).argmax(axis=1)
        move = excess[np.arange(len(rows)), worst]
        rows, values, worst, move = (a[move != 0] for a in (rows, values, worst, move))
        if not len(rows):
            return
        move += np.sign(move) * (np.abs(move) % (high - low)[worst])
        values += move[:, None] * cosines[worst]
        errors[rows] += move[:, None] * normals[worst]
