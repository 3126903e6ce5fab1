"""One column in one space and under one warp: t = location + scale * residual.

The location is a Gaussian process with a trend, as in stochastic Kriging (Ankenman,
Nelson and Staum 2010). The log scale varies with the inputs, as in Binois, Gramacy and
Ludkovski (2018), but on a few smooth terms.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import chdtri, logsumexp

from ...._typing import Array
from ....inputs import Points
from .._algebra import covariance_left, draw_errors, trend_basis
from .._kernels import correlation, correlation_matrix, left_operand, right_operand
from .._smooth import Coordinates
from ._laplace import LOG_SCALES, Fit, Runs
from ._search import KERNEL, Found, search
from ._shape import residual_at, score_of
from ._tuning import SCATTER

# The process rests on at most so many runs, which are picked among so many.
_MOST_CENTRES, _MOST_RIVALS = 300, 1000
# What the centres leave of the process is at most this share of the scatter.
_LEFT_OUT = 0.1
# The scale stops changing this many stds out, where no run could show its course.
_REACH = 4.0
_BLOCK = 2048


class Chance(NamedTuple):
    """What the draws of all columns share, with a row for each draw.

    `normals` has a column for each run. `picks` choose among models, and `spread` is
    the quantile of the draw's own width.
    """

    normals: Array
    picks: Array
    spread: Array


class Results(NamedTuple):
    """Results y. Where `sides` is 1 or -1, they only lie above or below `limits`."""

    y: Array
    limits: Array
    sides: Array


class Variant:
    """The posterior for results y, which lie around 0 with a std near 1.

    With `ends`, it fits a warp that maps all values between them. It starts from the
    `last` one, whose lengths and warp it keeps unless it is to `search_again`.

    Attributes
    ----------
    scores
        The normal score of each run's scatter.
    shape, growth
        The skew and the weight of the tails, and the std of the log scale at the runs.
    """

    def __init__(
        self,
        space: str,
        points: Points,
        results: Results,
        ends: Array | None,
        last: "Variant | None",
        search_again: bool,
    ) -> None:
        self.space, y = space, results.y
        if last and not search_again and last.found.maps(y):
            self.scaled: Coordinates = last.scaled
            self.found: Found = last.found
            self._fit(points, results)
            return
        relevance = points.relevance(space)
        self.scaled = Coordinates.of(points.in_space(space), relevance=relevance)
        # The search weighs the runs by their scatter, which only a fit can give.
        for guide in [last] if last else [None, self]:
            logs = guide.location_and_log_scale(points)[1] if guide else 0 * y
            Z = self._coordinates(points)
            self.found = search(Z, y, ends, logs, guide.found if guide else None)
            self._fit(points, results)

    def _fit(self, points: Points, results: Results) -> None:
        (t, limits, sides), log_slope = results, np.zeros(len(results.y))
        if self.found.warp:
            t, log_slope = self.found.warp.of(t).forward(self.found.position)
            limits = t
        self._level, self._unit = t.mean(), t.std() or 1.0
        t, limits = (np.array([t, limits]) - self._level) / self._unit
        # Bounds hide how far the results behind them range. Signs have no scale at all.
        hidden, signs = 1 + 2 * np.mean(sides != 0), bool(sides.all())
        size, Z = hidden * self.found.size / self._unit, self._coordinates(points)
        noise = np.clip(self.found.noise / self._unit, np.exp(LOG_SCALES[0] + 1), 1.0)
        self._roughness = max(1.5 * size, hidden * SCATTER.roughness)
        self._place_centres(Z, _LEFT_OUT * noise / self._roughness)
        A, d = self._basis(Z), Z.shape[1]
        least = hidden * np.repeat([1.0, SCATTER.squares], d) / d**0.5
        trend = np.maximum(1.5 * size / np.sqrt(self.found.prior.ridge[1:]), least)
        own = np.r_[10.0, trend, np.full(len(self._centres), self._roughness)] ** -2
        self._first = np.linalg.solve(
            A.T @ A * (1 + 1e-11 * np.eye(len(own))) + np.diag(own) * noise**2, A.T @ t
        )
        self._reach = max(float(np.std(A @ self._first)), 0.3)
        B = self._scale_basis(Z, A @ self._first)
        growth = np.full(B.shape[1] - 1, SCATTER.growth)
        others = np.r_[
            0.01 if signs else SCATTER.log_scale, growth, SCATTER.skew, SCATTER.weight
        ]
        runs = Runs(A, B, limits, sides, prior := np.r_[own, others**-2])
        start = np.r_[self._first, 0.0 if signs else np.log(noise), 0 * growth, 0, 0]
        fit = Fit(runs, start).climbed()
        widest, self._members, self._curvatures = fit.posterior(), [], []
        counts = [1 + d, len(own) - 1 - d, 1, len(growth), 2]
        for curvature, growing in product(SCATTER.curvatures, SCATTER.growths):
            factors = np.repeat([1, curvature, 1, growing, 1], counts)
            self._members.append(widest.under(prior, prior / factors**2))
            self._curvatures.append(curvature)
        self._average(fit, log_slope)

    def _average(self, fit: Fit, log_slope: Array) -> None:
        """Weigh the priors by their evidence, and keep what the runs say of the fit."""
        logs, runs = np.array([each.log_evidence for each in self._members]), fit.runs
        self._weights = np.exp(logs - logsumexp(logs))
        cost = (
            self.found.warp.penalty(self.found.position) + 1 if self.found.warp else 0.0
        )
        units = (log_slope - np.log(self._unit)) @ (runs.sides == 0)
        self.log_evidence = float(logsumexp(logs) + units - cost)
        kept = np.flatnonzero(self._weights > 0.005)
        self._members = [self._members[k] for k in kept]
        self._curvatures = [self._curvatures[k] for k in kept]
        self._weights = self._weights[kept] / self._weights[kept].sum()
        means = np.array([each.mean for each in self._members])
        theta = self._weights @ means
        roots = [lapack.dtrtri(each.root, lower=True)[0] for each in self._members]
        self._covariance = (means - theta).T * self._weights @ (means - theta) + sum(
            w * root.T @ root for w, root in zip(self._weights, roots, strict=True)
        )
        self._a, self._b, self.shape = runs.split(theta)
        self.growth = float(np.std(runs.B @ self._b))
        self._influence, leverage = fit.influence(), fit.leverage()
        self._dof = max(len(leverage) - leverage.sum(), 3.0)
        self.scores = score_of(fit.r / np.sqrt(1 - leverage), *fit.shape)

    def _place_centres(self, Z: Array, tol: float) -> None:
        """Pick the runs whose kernels span the process, by pivoted Cholesky."""
        rows = np.linspace(0, len(Z) - 1, min(len(Z), _MOST_RIVALS)).astype(int)
        scaled = Z[rows] / self.found.prior.lengths
        R = correlation_matrix(scaled, KERNEL)
        root, order, rank, _ = lapack.dpstrf(R, max(tol**2, 1e-10), lower=True)
        rank = min(max(rank, 1), _MOST_CENTRES)
        self._centres = scaled[order[:rank] - 1]
        self._whitener = lapack.dtrtri(np.tril(root[:rank, :rank]), lower=True)[0].T

    def _coordinates(self, points: Points) -> Array:
        return self.scaled(points.in_space(self.space))

    def _kernels(self, Z: Array) -> Array:
        S = left_operand(Z / self.found.prior.lengths) @ right_operand(
            self._centres, KERNEL
        )
        return correlation(S, KERNEL)

    def _basis(self, Z: Array) -> Array:
        return np.hstack([trend_basis(Z, 2), self._kernels(Z) @ self._whitener])

    def _scale_basis(self, Z: Array, location: Array) -> Array:
        """Return 1, the location, each input, and each input's distance from 0."""
        Z, level = (_REACH * np.tanh(a / _REACH) for a in (Z, location / self._reach))
        each = np.hstack([Z, np.sqrt(1 + Z**2) - 1.35]) / np.sqrt(Z.shape[1])
        return np.column_stack([np.ones(len(Z)), level, each])

    def location_and_log_scale(self, points: Points) -> Array:
        """Return both, (2, n), in the units of the warped results."""
        Z, n = self._coordinates(points), len(self._centres)
        trend, own = np.split(np.column_stack([self._a, self._first]), [-n])
        found, dual = np.empty((2, len(Z))), self._whitener @ own
        for start in range(0, len(Z), _BLOCK):
            part = Z[rows := slice(start, start + _BLOCK)]
            location, first = (
                trend_basis(part, 2) @ trend + self._kernels(part) @ dual
            ).T
            found[:, rows] = location, self._scale_basis(part, first) @ self._b
        found[1] = found[1].clip(*LOG_SCALES)
        return found

    def _restore(self, t: Array) -> Array:
        t = self._level + self._unit * t
        return self.found.warp.inverse(t, self.found.position) if self.found.warp else t

    def quantile(self, points: Points, scores: Array) -> Array:
        """Return y at these normal scores of the scatter."""
        location, logs = self.location_and_log_scale(points)
        return self._restore(location + np.exp(logs) * residual_at(scores, *self.shape))

    def _bases(self, points: Points) -> tuple[Array, Array, Array]:
        """Return the bases of the location and the scale, and the process's part."""
        A = self._basis(Z := self._coordinates(points))
        return A, self._scale_basis(Z, A @ self._first), A[:, -len(self._centres) :]

    def quantile_and_std(self, points: Points, scores: Array) -> tuple[Array, Array]:
        """Return the same, and the std of its error to first order."""
        A, B, process = self._bases(points)
        scale = np.exp(np.clip(B @ self._b, *LOG_SCALES))
        here, *moved = (
            scale * residual_at(scores, *self.shape + step)
            for step in np.eye(3, 2, -1) * 1e-4
        )
        slopes = np.column_stack([A, B * here[:, None], *((moved - here) / 1e-4)])
        variance = np.einsum("ij,ij->i", slopes @ self._covariance, slopes)
        left = np.maximum(1 - np.einsum("ij,ij->i", process, process), 0)
        variance += (
            left * self._roughness**2 * (self._weights @ np.square(self._curvatures))
        )
        t = A @ self._a + here
        std = np.sqrt(np.maximum(variance, 0) * self._dof / (self._dof - 2))
        low, mean, high = self._restore(np.array([t - std, t, t + std]))
        return mean, (high - low) / 2

    def sample(
        self, points: Points, scores: Array, chance: Chance, rng: np.random.Generator
    ) -> Array:
        """Return draws of y, at `scores` that have a row for each draw."""
        n, k = len(chance.picks), len(self._covariance)
        normals = np.hstack([chance.normals, rng.standard_normal((n, k))])
        widths = np.sqrt(self._dof / chdtri(self._dof, chance.spread))[:, None]
        normals, theta = normals @ self._influence * widths, np.empty((n, k))
        picks = rng.choice(len(self._weights), n, p=self._weights)
        for j, member in enumerate(self._members):
            theta[picks == j] = member.draws(normals[picks == j])
        (A, B, process), (a, b, shape) = (
            self._bases(points),
            np.split(theta, [len(self._a), -2], axis=1),
        )
        left = correlation_matrix(
            self._coordinates(points) / self.found.prior.lengths, KERNEL
        )
        sizes = self._roughness * np.array(self._curvatures)[picks, None] * widths
        t = a @ A.T + sizes * draw_errors(covariance_left(left, process), n, rng)
        scale = np.exp(np.clip(b @ B.T, *LOG_SCALES))
        return self._restore(
            t + scale * residual_at(scores, shape[:, :1], shape[:, 1:])
        )
