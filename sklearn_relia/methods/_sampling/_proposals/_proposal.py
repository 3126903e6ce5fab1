"""Building a proposal for importance sampling from points on the rare side."""

import math

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.special import chdtri, log_ndtr, softmax

from ...._typing import Array
from ....runs import LimitState
from ..._approximation import find_design_points
from ..._estimate import Estimate
from ..._samples import select
from .._tuning import PROPOSAL
from ._mixture import Component, Gaussian, Mixture, Shell

_Parts = list[tuple[float, Component]]


def around(centers: Array, shares: Array | None = None) -> Mixture:
    """Return unit normals at `centers`, equal by default, and the defensive parts."""
    dimension = centers.shape[1]
    distance = float(np.square(centers).sum(axis=1).min())
    spread = math.sqrt(4 * distance + 2 * dimension)
    shares = np.ones(len(centers)) if shares is None else shares
    shares = (PROPOSAL.fitted + PROPOSAL.twin) * shares / shares.sum()
    return Mixture(
        [
            *zip(shares, map(Gaussian, centers), strict=True),
            (PROPOSAL.shell, Shell(dimension, distance + dimension, spread)),
            (PROPOSAL.standard, Gaussian(np.zeros(dimension))),
        ]
    )


def design_points(
    limit_state: LimitState, budget: int, rng: np.random.Generator
) -> Array:
    """Return the design points to sample around, found within `budget` calls."""
    most = PROPOSAL.max_design_points
    return find_design_points(limit_state, max_points=most, max_calls=budget, rng=rng)


def shares_by_distance(points: Array) -> Array:
    """Share the samples out among design points.

    The square root of each one's first-order probability leaves enough for a far
    point whose region is larger than its distance suggests.
    """
    return np.asarray(softmax(log_ndtr(-np.linalg.norm(points, axis=1)) / 2))


def undetermined(method: str, limit_state: LimitState, message: str) -> Estimate:
    """Return the result of a sampler that could draw no sample."""
    return Estimate(
        pf=math.nan,
        interval=(0.0, 1.0),
        coef_of_variation=math.inf,
        n_calls=limit_state.n_calls,
        converged=False,
        method=method,
        message=message,
    )


def no_design_point(method: str, limit_state: LimitState, advice: str) -> Estimate:
    """Return the result of a sampler that has nothing to sample around."""
    message = (
        f"No design point was found in {limit_state.n_calls} calls. g may be flat "
        f"or rough, or max_calls too low; {advice}."
    )
    return undetermined(method, limit_state, message)


def stage_size(dimension: int) -> int:
    """Return the size of a sample that a proposal is fitted to."""
    return max(2_500, min(40 * dimension, 10_000))


def everywhere(dimension: int) -> Mixture:
    """Return a proposal that looks in all directions, out to a Pf of about 1e-10."""
    means = chdtri(dimension, [1e-4, 1e-7, 1e-10])
    shells: _Parts = [(1.0, Shell(dimension, m, (m - dimension) / 5)) for m in means]
    return Mixture([*shells, (0.1, Gaussian(np.zeros(dimension)))])


def effective_size(weights: Array) -> float:
    """Return Kish's effective sample size."""
    if not len(weights):
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled @ scaled))


class ProposalLearner:
    """Pools weighted points of the rare side, and fits a mixture to them."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._dimension = dimension
        self._rng = rng
        self._batches: list[tuple[Array, Array, Array]] = []

    @property
    def is_empty(self) -> bool:
        """Whether no point of the rare side has been seen."""
        return not self._batches

    def add(self, U: Array, weights: Array, worth: float | None = None) -> None:
        """Take points that are worth as much as `worth` independent ones."""
        if not len(U):
            return
        # Clipping keeps a few heavy points from erasing what the others show.
        clipped = np.minimum(weights, np.sort(weights)[-math.isqrt(len(U))])
        room = max(1_500, min(40 * self._dimension, 5_000))
        worth = min(worth or effective_size(clipped), room)
        score = weights / weights.sum() + clipped / clipped.sum()
        rows, chance = select(score, room, self._rng)
        self._batches.append(
            (
                U[rows],
                clipped[rows] / chance * (worth / clipped.sum()),
                weights[rows] / chance * (worth / weights.sum()),
            )
        )

    def fit(self, searching: bool) -> Mixture:
        """Return the mixture of least variance; broader while still `searching`."""
        U, weights, unclipped = (
            np.concatenate(part) for part in zip(*self._batches, strict=True)
        )
        squared_radius = np.einsum("ij,ij->i", U, U)
        mean = np.average(squared_radius, weights=weights)
        std = math.sqrt(np.average((squared_radius - mean) ** 2, weights=weights))
        defensive: _Parts = [
            (
                PROPOSAL.shell * (5 if searching else 1),
                Shell(self._dimension, mean, max(1.3 * std, 0.1 * mean**0.5)),
            ),
            (PROPOSAL.standard, Gaussian(np.zeros(self._dimension))),
        ]
        # When failure lies all around, the shell alone is the best proposal.
        best: _Parts = [(PROPOSAL.fitted + PROPOSAL.twin, defensive[0][1]), *defensive]
        lowest = math.log(weights @ Mixture(best).weights(U))
        if searching:
            lowest += 1.0
        n_worse, previous = 0, math.inf
        patience = 2 if self._dimension <= 30 else 1
        for n_clusters in PROPOSAL.cluster_counts:
            price = n_clusters * ((self._dimension + 2) / weights.sum() + 0.01)
            if n_clusters > max(len(U) // 3, 1) or n_worse >= patience:
                break
            parts = self._clusters(U, weights, n_clusters, searching) + defensive
            # The log of the estimator's second moment, and Akaike's price for it.
            cost = math.log(weights @ Mixture(parts).weights(U))
            cost += price * (0.5 if searching else 1.0)
            n_worse = 0 if cost < previous else n_worse + 1
            previous = min(previous, cost)
            if cost < lowest:
                best, lowest = parts, cost

        # A lone point that dominates the variance may be all we know of its region.
        for _ in range(4):
            moments = unclipped * Mixture(best).weights(U)
            if moments.max() < 0.2 * moments.sum():
                break
            best = [*best, (0.08, Gaussian(U[moments.argmax()]))]
        total = sum(share for share, _ in best)
        top_up = PROPOSAL.standard * (total - 1) / (1 - PROPOSAL.standard)
        return Mixture([*best, (top_up, defensive[1][1])] if top_up > 1e-9 else best)

    def _clusters(
        self, U: Array, weights: Array, n_clusters: int, searching: bool
    ) -> _Parts:
        labels = np.zeros(len(U), dtype=int)
        if n_clusters > 1:
            labels = _cluster(U, weights, n_clusters, self._rng)
        masses = np.bincount(labels, weights)
        shares = masses ** (0.5 if searching else 0.8)  # small regions need a floor
        shares /= shares.sum()
        parts: _Parts = []
        for label in np.flatnonzero(masses):
            member = labels == label
            fitted = _fit_gaussian(U[member], weights[member])
            parts.append((shares[label] * PROPOSAL.fitted, fitted))
            twin = PROPOSAL.twin * (3 if searching else 1)
            parts.append((shares[label] * twin, Gaussian(fitted.mean)))
        return parts


def _cluster(
    U: Array, weights: Array, n_clusters: int, rng: np.random.Generator
) -> Array:
    """Label the points by k-means; scikit-learn's would cost more than the sampling."""
    sample = U[select(weights, max(500, 20 * U.shape[1]), rng)[0]]
    # Starts far from each other (Arthur and Vassilvitskii, 2007).
    centers: list[Array] = []
    nearest = np.full(len(sample), 1e300 / len(sample))
    while len(centers) < n_clusters and nearest.any():
        ends = np.cumsum(nearest)
        centers.append(sample[np.searchsorted(ends, rng.random() * ends[-1])])
        nearest = np.minimum(nearest, np.square(sample - centers[-1]).sum(axis=1))
    fitted, _ = kmeans(sample, np.array(centers), thresh=3e-3, check_finite=False)
    return vq(U, fitted, check_finite=False)[0]


def _fit_gaussian(U: Array, weights: Array) -> Gaussian:
    """Fit a normal density that leaves the standard one only where the data insist."""
    dimension = U.shape[1]
    size = min(effective_size(weights), float(weights.sum()))
    weights = weights / weights.sum()
    mean = weights @ U
    # Noise in the mean multiplies the variance of the weights by exp(|noise|^2), so
    # shrink the coordinates that are within noise of zero (the non-negative garrote).
    noise = math.log(dimension) / max(size, 1.0)
    direction = mean * (1 - noise / np.maximum(mean**2, max(noise, 1e-300)))
    length = np.linalg.norm(direction)
    if length == 0:
        direction, length = mean, np.linalg.norm(mean)
    direction = direction / length
    along = U @ direction
    distance = weights @ along
    if size < 5:
        return Gaussian(distance * direction)

    axes, variances = direction[None], np.array([weights @ (along - distance) ** 2])
    rest = 1.0
    if dimension > 1:
        across = (U - np.outer(along, direction)) * np.sqrt(weights)[:, None]
        covariance = across.T @ across
        bulk = (
            max(np.trace(covariance) / (dimension - 1), 1.0) if dimension > 8 else 1.0
        )
        # At the bulk's value, the direction itself is never taken for a second axis.
        values, vectors = np.linalg.eigh(
            covariance + bulk * np.outer(direction, direction)
        )
        # Sampling noise alone spreads the eigenvalues this far (Marchenko-Pastur).
        spread = math.sqrt(dimension / size) + 1 / math.sqrt(size)
        real = (values > bulk * 1.1 * (1 + spread) ** 2) | (
            values < bulk * 0.7 * max(1 - spread, 0.0) ** 2 - 1e-9
        )
        axes = np.vstack([axes, vectors.T[real]])
        variances = np.concatenate([variances, values[real]])
        # A slight curvature in many directions shows only in their average.
        n_rest = dimension - len(axes)
        if n_rest:
            average = (values[~real].sum() - bulk) / n_rest
            if abs(average - 1) > 4 * math.sqrt(2 / (size * n_rest)) + 0.02:
                rest = max(float(average), 0.1)
    variances = np.maximum(variances, 1e-6) * (1.2 + 5 / size)
    return Gaussian(distance * direction, axes, variances, rest)
