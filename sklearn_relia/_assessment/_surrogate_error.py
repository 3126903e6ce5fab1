"""Where the sign of g is in doubt, and how far that can move Pf."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._typing import Array
from ..learning import Candidates
from ..methods import explore
from ._limit_state import SurrogateLimitState

# The band of doubt is the mean plus or minus this many standard deviations.
_BAND = 3.0
_LEVEL_SIZE, _N_CANDIDATES, N_DRAWS = 1500, 300, 600
# With more modes than this, there are half as many candidates. With several
# hundred, there are also fewer draws.
_MANY_MODES, _LEAST_DRAWS = 100, 400
# A band that holds less than this share of Pf cannot matter.
_NEGLIGIBLE, _SMALLEST = 1e-3, 1e-13
# A band that holds this many times Pf needs this many samples within one std of g = 0.
_WIDE, _LEAST_CLOSE = 10, 30

# Points in standard normal space, their values, and the probability of each.
Pool = tuple[Array, Array, Array]


@dataclass(frozen=True)
class SurrogateError:
    """The candidates, and the 95 % range of the true Pf less the surrogate's."""

    candidates: Candidates
    below: float
    above: float

    @property
    def size(self) -> float:
        """Half the width of that range."""
        return (self.below + self.above) / 2


def estimate_surrogate_error(
    posterior: SurrogateLimitState,
    rare: float,
    rng: np.random.Generator,
    pool: tuple[Array, Array] | None = None,
) -> SurrogateError:
    """Sample the band of doubt, and count how draws of g move Pf within it.

    `rare` is the smaller of Pf and 1 - Pf. Subset simulation reaches the band however
    thin or far out it is. A `pool` of weighted points takes its place.
    """
    system, scales = posterior.system, posterior.scales

    def predict(U: Array) -> tuple[Array, Array]:
        mean, std = posterior.mean_and_std(U)
        std = np.hypot(std, posterior.noise_std)
        return mean / scales, std / scales + 1e-12

    def outside(U: Array) -> Array:
        mean, std = predict(U)
        low, high = (system.combine(mean + k * std) for k in (-_BAND, _BAND))
        return np.maximum(low, -high)

    def score(U: Array) -> Array:
        return system.combine(np.divide(*predict(U)))

    # A search that stops short of the band finds no error. Failure together with
    # evidence counts however rare it is, since the evidence may be nearly as rare.
    least = 0.0 if rare and posterior.scenario.evidence else _SMALLEST
    depth = int(np.ceil(-np.log10(max(_NEGLIGIBLE * rare, least))))

    def levels(function: Callable[[Array], Array], flipped: bool | None) -> Pool:
        d = posterior.inputs.dimension
        pool = explore(function, d, _LEVEL_SIZE, rng, max_levels=depth, flipped=flipped)
        # Chains repeat their points.
        _, first, group = np.unique(
            pool.U[:, 0], return_index=True, return_inverse=True
        )
        return pool.U[first], pool.g[first], np.bincount(group, pool.weights)

    def nearest(U: Array, distance: Array, weights: Array) -> Pool:
        # With a band too thin to sample, the points nearest to it are the ones to run.
        near = np.argsort(distance)[: max(np.count_nonzero(distance <= 0), 50)]
        return U[near], np.divide(*predict(U[near])), weights[near]

    U, distance, weights = (
        (pool[0], outside(pool[0]), pool[1]) if pool else levels(outside, False)
    )
    wide = not pool and weights[distance <= 0].sum() > _WIDE * rare > 0
    U, scores, weights = nearest(U, distance, weights)
    shares = weights
    if wide and np.count_nonzero(np.abs(system.combine(scores)) < 1) < _LEAST_CLOSE:
        # The fringe of a wide band takes all samples, and few draws change sign there.
        # Without samples at g = 0, the error would come out as zero.
        U, signed, weights = levels(score, None)
        U, scores, weights = nearest(U, np.abs(signed) - _BAND, weights)
        shares = np.ones(len(U))  # Each level of this pool gets its part of the draws.

    wrong = special.ndtr(-np.abs(system.combine(scores)))
    size = _N_CANDIDATES // (1 if len(scales) <= _MANY_MODES and not pool else 2)
    rows, chance = priority_sample(shares * np.sqrt(wrong + 1e-12), rng, size)
    U, weights, scores = U[rows], weights[rows] / chance, scores[rows]

    # The draws of very many modes come in batches, and the candidates keep the last.
    failed = np.empty((0, len(U)), dtype=bool)
    while len(failed) < _LEAST_DRAWS:
        draws = np.empty(0)  # Frees the batch before.
        draws = posterior.sample(U, N_DRAWS, rng)
        failed = np.vstack([failed, system.combine(draws) <= 0])
    flips = failed - (system.combine(scores) <= 0).astype(float)
    low, high = np.quantile(flips @ weights, [0.025, 0.975])
    candidates = Candidates(U, weights, wrong[rows], system.governing(scores), draws)
    return SurrogateError(candidates, max(-float(low), 0.0), max(float(high), 0.0))


def priority_sample(
    importance: Array, rng: np.random.Generator, size: int = _N_CANDIDATES
) -> tuple[Array, Array]:
    """Keep `size` rows by priority sampling; return each one's chance too.

    Duffield, Lund and Thorup (2007): weights divided by it stay unbiased.
    """
    if len(importance) <= size:
        return np.arange(len(importance)), np.ones(len(importance))
    priority = importance / (1 - rng.random(len(importance)))
    order = np.argsort(-priority)
    rows = order[:size]
    return rows, np.minimum(importance[rows] / priority[order[size]], 1.0)


def pool_candidates(
    parts: Sequence[Candidates], shares: Sequence[float], rng: np.random.Generator
) -> Candidates:
    """Give each part its share of the doubt. The result has no draws."""
    U, doubt, mode = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("U", "doubt", "mode")
    )
    weights = np.concatenate(
        [
            part.weights * (share + 1e-9) / (part.weights @ (part.doubt + 1e-12))
            for part, share in zip(parts, shares, strict=True)
        ]
    )
    rows, chance = priority_sample(weights * np.sqrt(doubt + 1e-12), rng)
    return Candidates(
        U[rows], weights[rows] / chance, doubt[rows], mode[rows], np.empty(0)
    )
