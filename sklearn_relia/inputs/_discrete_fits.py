"""The discrete columns of a sample: their laws, and their dependence."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ._marginals import Frozen, are_numbered, from_table, is_coarse, quiet

_SIGNIFICANCE = 1e-3
# The test of two discrete columns pools the values that are seen less often than this.
_RARE = 20


def fit_counts(
    values: Array, times: Array, continuous: Any, plausible: float
) -> list[Frozen]:
    """Return the laws of counts within `plausible` of the best BIC, the best first.

    There are none if the column is no count, or is better taken as a measurement of the
    `continuous` distribution, rounded to whole numbers.
    """
    n = times.sum()
    if not 1 < len(values) <= n / 3 or values[0] < 0 or (values % 1).any():
        return []
    with quiet():
        fits = [
            (k * np.log(n) - 2 * law.logpmf(values) @ times, law)
            for law, k in _laws(values, times)
        ]
        cells = continuous.cdf(values + 0.5) - continuous.cdf(values - 0.5)
        rival = 2 * np.log(n) - 2 * np.log(cells + 1e-300) @ times
    fits.sort(key=lambda fit: fit[0])
    plainly = are_numbered(values) and is_coarse(values, times)
    if not plainly and not fits[0][0] < rival:
        return []
    return [law for bic, law in fits if bic <= fits[0][0] + plausible]


def _laws(values: Array, times: Array) -> Iterator[tuple[Frozen, int]]:
    """Yield laws that are fitted by their moments, each with its parameters' number."""
    x = np.repeat(values, times)
    yield from_table(values, times / len(x)), 2 * (len(values) - 1)
    if len(values) == 2:
        return
    # A count may begin at 1.
    for start in {0, int(values[0] == 1)}:
        mean, variance = x.mean() - start, x.var(ddof=1)
        yield stats.poisson(mean, loc=start), 1 + start
        if (p := mean / variance) < 0.99:
            yield stats.nbinom(mean * p / (1 - p), p, loc=start), 2 + start
        elif p > 1.01:
            trials = max(round(mean / (1 - 1 / p)), int(values[-1]) - start)
            yield stats.binom(trials, mean / trials, loc=start), 2 + start


def strongest_dependence(
    X: Array, j: int, discrete: Collection[int]
) -> tuple[float, int]:
    """Return how strongly a discrete column j goes with another, from 0 to 1, and that.

    It is the correlation ratio of ranks, or Cramer's V; 0 unless that is significant.
    """
    found = [(0.0, j)]
    for k in range(X.shape[1]):
        own, other = X[~np.isnan(X[:, [j, k]]).any(axis=1)][:, [j, k]].T
        if k == j or len(own) < 2 or not (np.ptp(own) and np.ptp(other)):
            continue
        if k in discrete:
            table = stats.contingency.crosstab(_pooled(own), _pooled(other)).count
            test, scale = stats.chi2_contingency(table), max(min(table.shape) - 1, 1)
        else:
            test, scale = stats.kruskal(*(other[own == x] for x in np.unique(own))), 1
        if test.pvalue < _SIGNIFICANCE:
            found.append((float(np.sqrt(test.statistic / scale / len(own))), k))
    return max(found)


def _pooled(x: Array) -> Array:
    """Return x with the commonest value in place of each rare one."""
    values, places, times = np.unique(x, return_inverse=True, return_counts=True)
    return np.where(times[places] < _RARE, values[times.argmax()], x)
