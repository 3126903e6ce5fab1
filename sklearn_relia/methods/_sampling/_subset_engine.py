"""The bare algorithm of subset simulation, in standard normal space.

Levels follow Au and Beck (2001). Chains move by adaptive conditional sampling
(Papaioannou, Betz, Zwirglmaier and Straub, 2015), all of them in one call.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..._typing import Array
from ...runs import System
from .._intervals import binomial_interval, on_rare_side
from .._samples import chunk_size, gather
from ._tuning import SAMPLING

_Stop = Literal["reached", "max_levels", "max_calls", "stalled"]


@dataclass(frozen=True)
class Exploration:
    """The samples of all levels, with stratified weights that sum to 1.

    `p` is the probability of the rarer side of g = 0: the safe side if `flipped`.
    `reached` says that the levels came down to g = 0. If they did not, `p` may be
    0, and `bound` is then an upper bound on it. `families` splits `p` by the
    first-level sample from which the chains descend.
    """

    U: Array
    weights: Array
    g: Array
    p: float
    flipped: bool
    stop: _Stop
    n_levels: int
    families: Array
    bound: float
    # All that the function returned, and each sample's row in it.
    results: list[Array]
    rows: Array

    @property
    def modes(self) -> Array:
        """Each sample's modes; gathered on demand, since there can be thousands."""
        return gather(self.results, self.rows)

    @property
    def pf(self) -> float:
        """The probability of g <= 0."""
        return 1 - self.p if self.flipped else self.p

    @property
    def reached(self) -> bool:
        """Whether the last level holds its full share of points beyond g = 0."""
        return self.stop == "reached"


class _Level(NamedTuple):
    U: Array
    row: Array
    score: Array
    ancestor: Array

    def take(self, rows: Array | slice) -> "_Level":
        return _Level(*(array[rows] for array in self))


def explore(
    function: Callable[[Array], Array],
    dimension: int,
    n_samples: int,
    rng: np.random.Generator,
    level_probability: float = 0.1,
    max_levels: int = 15,
    *,
    system: System | None = None,
    max_calls: float = math.inf,
    flipped: bool | None = None,
) -> Exploration:
    """Run subset simulation towards the rarer side of g = 0.

    `function` maps U (n, dimension) to (n,), or to (n, m) with a `system`. The first
    level is always drawn; a later one only if it fits within `max_calls`. `flipped`
    fixes the side to go for, which otherwise follows from the first level.
    """
    combine = (system or System(None)).combine
    chunk, results, values = chunk_size(dimension), list[Array](), list[Array]()

    def evaluate(U: Array) -> Array:
        parts = [function(U[i : i + chunk]) for i in range(0, len(U), chunk)]
        results.append(np.concatenate(parts, dtype=float).reshape(len(U), -1))
        values.append(combine(results[-1]))
        return results[-1]

    U = rng.standard_normal((n_samples, dimension))
    modes = evaluate(U)
    if flipped is None:
        flipped = bool(2 * np.count_nonzero(values[0] <= 0) > n_samples)
    # Unscaled, the mode with the smallest units would lead all chains its way.
    scales = _scales(modes)
    sign = -1.0 if flipped else 1.0

    def score(modes: Array) -> Array:
        g = combine(modes / scales)
        # Exact zeros fail: move them to that side, for either sign.
        return sign * np.where(g == 0, -np.finfo(float).tiny, g)

    def visit(U: Array) -> tuple[Array, Array]:
        """Return the rows that the points take among the results, and their scores."""
        return sum(map(len, values)) + np.arange(len(U)), score(evaluate(U))

    level = _Level(U, np.arange(n_samples), score(modes), np.arange(n_samples))
    n_seeds = min(max(round(level_probability * n_samples), 1), n_samples - 1)
    strata: list[tuple[Array, Array, float]] = []
    probability, step, n_calls = 1.0, 0.6, n_samples
    bound: float | None = None
    stop: _Stop = "reached"
    while np.count_nonzero(level.score < 0) < max(n_seeds, 1):
        if len(strata) + 1 >= max_levels:
            stop = "max_levels"
            break
        threshold = np.partition(level.score, n_seeds)[n_seeds]
        inside, radius = level.score < threshold, math.inf
        tied = np.flatnonzero(level.score == threshold)
        if np.ptp(level.U[tied, 0]) > 0:
            # A plateau gives no direction, so rank its points outwards. The levels
            # stay nested, and each still holds the whole rare side.
            radii = _squared_radius(level.U[tied])
            radius = np.sort(radii)[::-1][n_seeds - np.count_nonzero(inside)]
            inside[tied[radii > radius]] = True
            if bound is None and not (level.score < threshold).any():
                # Searching blind from here on, deeper levels prove nothing.
                bound = _bound(level, probability, is_first=not strata)
        n_inside = int(np.count_nonzero(inside))
        if n_calls + n_samples - n_inside > max_calls:
            stop = "max_calls"
            break
        if n_inside == 0:
            stop = "stalled"
            break
        strata.append((level.U[~inside], level.row[~inside], probability))
        probability *= n_inside / n_samples
        n_calls += n_samples - n_inside
        seeds = level.take(rng.permutation(np.flatnonzero(inside)))
        level, step = _grow(seeds, n_samples, visit, (threshold, radius), step, rng)

    if bound is None:
        bound = _bound(level, probability, is_first=not strata)
    strata.append((level.U, level.row, probability))
    g = np.concatenate(values)
    hits = on_rare_side(g[level.row], flipped)
    counts = np.bincount(level.ancestor[hits])
    rows = np.concatenate([stratum[1] for stratum in strata])
    return Exploration(
        U=np.concatenate([stratum[0] for stratum in strata]),
        weights=np.concatenate([np.full(len(u), p / n_samples) for u, _, p in strata]),
        g=g[rows],
        p=probability * int(np.count_nonzero(hits)) / n_samples,
        flipped=flipped,
        stop=stop,
        n_levels=len(strata),
        families=counts[counts > 0] * (probability / n_samples),
        bound=bound,
        results=results,
        rows=rows,
    )


def _grow(
    seeds: _Level,
    n_samples: int,
    visit: Callable[[Array], tuple[Array, Array]],
    limits: tuple[float, float],
    step: float,
    rng: np.random.Generator,
) -> tuple[_Level, float]:
    """Extend a chain from each seed until the level holds `n_samples` points."""
    threshold, radius = limits
    n_chains = len(seeds.U)
    level = seeds.take(np.arange(n_samples) % n_chains)
    for move, start in enumerate(range(n_chains, n_samples, n_chains), start=1):
        size = min(n_chains, n_samples - start)
        old = level.take(slice(start - n_chains, start - n_chains + size))
        new = level.take(slice(start, start + size))
        # This move leaves the normal law unchanged, so only the level can reject it.
        U = rng.standard_normal(old.U.shape)
        U *= step
        U += math.sqrt(1 - step**2) * old.U
        rows, values = visit(U)
        accept = values < threshold
        if radius < math.inf:
            accept |= (values == threshold) & (_squared_radius(U) > radius)
        new.U[:] = np.where(accept[:, None], U, old.U)
        new.row[:] = np.where(accept, rows, old.row)
        new.score[:] = np.where(accept, values, old.score)
        surplus = (np.count_nonzero(accept) - SAMPLING.acceptance * size) / n_chains
        step = min(step * math.exp(2 * surplus / math.sqrt(move)), 1.0)
    return level, step


def _squared_radius(U: Array) -> Array:
    return np.einsum("ij,ij->i", U, U)


def _scales(modes: Array) -> Array:
    """Return a positive, robust measure of the scatter of each mode."""
    scales = np.ones(modes.shape[1])
    if len(scales) > 1:
        for mode, column in enumerate(modes[:2_000].T):
            values = np.sort(column[np.isfinite(column)])
            if len(values):
                centre = values[len(values) // 2]
                scales[mode] = centre - values[len(values) // 20] or abs(centre) or 1.0
    return scales


def _bound(level: _Level, probability: float, is_first: bool) -> float:
    """Bound the probability of a part of `level` that none of its points hit."""
    n_samples = len(level.U)
    if is_first:
        return binomial_interval(0, n_samples)[1]
    # Count a family as one point, since its members are correlated.
    n_families = n_samples**2 / np.square(np.bincount(level.ancestor)).sum()
    return probability * 3.7 / n_families
