"""Subset simulation within each category, since no slope of g leads to a rare one."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from ..._typing import Array
from ...inputs import InputModel, category_tables
from ...runs import System
from ._subset_engine import Exploration, explore

_FEWEST_SAMPLES = 300
# A category is followed down to this share of the probability that others have shown.
_NEGLIGIBLE = 1e-3


def explore_inputs(
    function: Callable[[Array], Array],
    inputs: InputModel,
    n_samples: int,
    rng: np.random.Generator,
    level_probability: float = 0.1,
    max_levels: int = 15,
    *,
    system: System | None = None,
    max_calls: float = math.inf,
    flipped: bool | None = None,
) -> Exploration:
    """Run `explore` on the inputs, or on each category of each input that has some."""
    run = partial(
        explore,
        dimension=inputs.dimension,
        rng=rng,
        level_probability=level_probability,
        system=system,
    )
    tables, strata = category_tables(inputs), []
    for j, table in tables.items():
        edges = np.r_[-np.inf, table.scores()[0], np.inf]
        strata += [(p, j, *edges[k : k + 2]) for k, p in enumerate(table.chances)]
    size = max(n_samples // max(len(strata), 1), min(n_samples, _FEWEST_SAMPLES))
    # What is left once each has its first level.
    spare = max_calls - size * (len(strata) + 1)
    if not strata or spare < 0:
        options = {"max_calls": max_calls, "flipped": flipped}
        return run(function, n_samples=n_samples, max_levels=max_levels, **options)  # type: ignore[arg-type]
    if flipped is None:
        flipped = run(function, n_samples=size, max_levels=1).flipped

    parts: list[Exploration] = []
    for chance, *cell in sorted(strata, reverse=True):
        least = level_probability**max_levels
        enough = _NEGLIGIBLE * sum(part.p for part in parts)
        depth = math.log(max(least, enough) / chance, level_probability)
        found = run(
            lambda U, cell=cell: function(_within(U, *cell)),  # type: ignore[misc]
            n_samples=size,
            max_levels=max(math.ceil(depth - 1e-9), 1),
            max_calls=size + spare,
            flipped=flipped,
        )
        spare -= sum(map(len, found.results)) - size
        # The categories of each input stand for the whole space once.
        share = chance / len(tables)
        parts.append(
            replace(
                found,
                U=_within(found.U, *cell),
                weights=share * found.weights,
                p=share * found.p,
                families=share * found.families,
                bound=share * found.bound,
            )
        )
    return _joined(parts)


def _within(U: Array, column: int, low: float, high: float) -> Array:
    """Map one column of standard normal points to the scores between two edges."""
    # The lower tail keeps its digits.
    sign = -1.0 if low > 0 else 1.0
    start, end = ndtr(sign * low), ndtr(sign * high)
    place = ndtr(U[:, column]).clip(1e-6, 1 - 1e-6)
    U = U.copy()
    U[:, column] = sign * ndtri(start + place * (end - start))
    return U


def _joined(parts: list[Exploration]) -> Exploration:
    """Return the explorations of all categories as one."""
    p, sizes = sum(part.p for part in parts), [sum(map(len, e.results)) for e in parts]
    # Some categories may never fail. One that stops short counts if it could matter.
    short = [e.stop for e in parts if not e.reached and e.bound > 10 * _NEGLIGIBLE * p]
    starts = np.cumsum(sizes) - sizes
    return Exploration(
        U=np.vstack([part.U for part in parts]),
        weights=np.concatenate([part.weights for part in parts]),
        g=np.concatenate([part.g for part in parts]),
        p=p,
        flipped=parts[0].flipped,
        stop=min(short, default="reached"),
        n_levels=max(part.n_levels for part in parts),
        families=np.concatenate([part.families for part in parts]),
        bound=sum(part.bound for part in parts),
        results=[result for part in parts for result in part.results],
        rows=np.concatenate([e.rows + n for e, n in zip(parts, starts, strict=True)]),
    )
