"""The range of a parameter, and marginals that cover ranges and other marginals."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ._marginals import (
    MarginalMaps,
    is_discrete,
    levels_of,
    lognormal,
    normal,
)

# The normal scores of the ends of a constant's range, and of a moving input's. With
# them a default design just reaches the ends.
_CONSTANT_END, _MEAN_END, _FARTHEST = 2.5, 3.5, 8.0
ENDS = np.array([-_FARTHEST, -_MEAN_END, _MEAN_END, _FARTHEST])
# Told runs may have been rounded in a table.
ROUNDED = 1e-4


class Parameter(NamedTuple):
    """A constant's value or a random input's mean, between `low` and `high`.

    If there are `values`, a constant takes only those.
    """

    name: str
    low: float
    high: float
    values: tuple[float, ...] = ()

    @classmethod
    def of(cls, name: str, values: Iterable[float]) -> "Parameter":
        """Return the parameter that takes these values."""
        ordered = tuple(sorted(set(values)))
        return cls(name, ordered[0], ordered[-1], ordered)

    def legal(self, x: Array) -> Array:
        """Return the nearest values that it may take."""
        if not self.values:
            return np.clip(x, self.low, self.high)
        values = np.array(self.values)
        return values[np.searchsorted((values[1:] + values[:-1]) / 2, x)]


def covering(
    name: str, X: Array, positive: bool | None = None
) -> tuple[Any, Parameter]:
    """Return a marginal, and its limits, over some whose `ENDS` are the rows of X."""
    if positive is None:
        positive = X[0].min() > 0 and X[1].min() > X[2].max() / 50
    marginal = _between(X[1].min(), X[2].max(), _MEAN_END, positive)
    return marginal, Parameter(name, X[0].min(), X[3].max())


def ends_of(marginal: Any) -> Array:
    """Return the values of a marginal at the scores `ENDS`."""
    if isinstance(marginal, float):
        return np.full(len(ENDS), marginal)
    return MarginalMaps([marginal]).quantile(ENDS[:, None])[:, 0]


def fingerprint(marginal: Any) -> list[float]:
    """Return numbers that tell a marginal from any other."""
    if isinstance(marginal, float):
        return [float(marginal)]
    if is_discrete(marginal):
        return np.concatenate(levels_of(marginal)).tolist()
    return [*ends_of(marginal).tolist(), float(marginal.median())]


def pooled_levels(marginals: list[Any]) -> tuple[Array, Array]:
    """Return the values of constants and discrete marginals, and their mean chances."""
    tables = [([m], [1.0]) if isinstance(m, float) else levels_of(m) for m in marginals]
    values, chances = (np.concatenate(part) for part in zip(*tables, strict=True))
    values, places = np.unique(values, return_inverse=True)
    return values, np.bincount(places, chances) / len(marginals)


def covering_constant(
    ranges: list[Parameter], given: Array, journalled: Array
) -> tuple[Any, tuple[float, float]]:
    """Return a marginal over a constant's values (or its one value), and a span."""
    low, high = min(p.low for p in ranges), max(p.high for p in ranges)
    given = given[np.isfinite(given)]
    # A few stray values, or a range that lies elsewhere, are more likely a mistake.
    varied = low < high or len(np.unique(given)) > 2
    varied = varied and len(given) > 1 and np.ptp(given) > 1e-3 * abs(low)
    if varied and given.min() <= high and given.max() >= low:
        low, high = min(low, given.min()), max(high, given.max())
    beyond = journalled[
        np.abs(journalled - journalled.clip(low, high)) > ROUNDED * np.abs(journalled)
    ]
    low, high = float(beyond.min(initial=low)), float(beyond.max(initial=high))
    if low == high:
        return low, (low, high)
    values = ranges[0].values
    even = len(values) > 1 and np.median(values) > (low + high) / 3 and high > 4 * low
    return _between(low, high, _CONSTANT_END, low > 0 and not even), (low, high)


def _between(low: float, high: float, end: float, logarithmic: bool) -> Any:
    """Return the marginal that has `low` and `high` at the scores -`end` and `end`."""
    if not logarithmic:
        return normal(mean=(low + high) / 2, std=(high - low) / (2 * end))
    variance = (np.log(high / low) / (2 * end)) ** 2
    mean = np.sqrt(low * high) * np.exp(variance / 2)
    return lognormal(mean=mean, std=mean * np.sqrt(np.expm1(variance)))
