"""The largest of n independent values, whose cdf is F^n if it is known."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from ..._typing import Array
from ...exceptions import InputError
from ._adapters import Adapter, Frozen, Source
from ._categories import categories_of
from ._discrete import from_table, is_discrete, levels_of
from ._frozen import describe, parameters
from ._given import as_marginals, read_number
from ._maps import MarginalMaps
from ._origin import derived, origin_in_tests, with_tests
from ._shared_error import score_of_largest


def maximum_of(distribution: Any, n: float) -> Frozen:
    """Return the distribution of the largest of `n` independent values.

    It turns the largest load of one year into that of a reference period.

    Parameters
    ----------
    distribution : scipy.stats or chaospy distribution
        That of one value, or of one period's largest.
    n : float
        Any positive number. A fraction gives a shorter period: 1 / 50 turns the largest
        of 50 years into that of one.

    Returns
    -------
    distribution : frozen scipy.stats distribution
        With the cdf F^n, exact in both tails. It keeps any characteristic value.
        The values of a distribution `from_tests` share the error of its fit, so there
        F^n is averaged over that error.

    Examples
    --------
    >>> from sklearn_relia.inputs import gumbel
    >>> yearly = gumbel(characteristic=10, fractile=0.98, coef_of_variation=0.4)
    >>> print(maximum_of(yearly, 50).mean().round(3))
    10.899
    """
    n = read_number("maximum_of", "n", n, positive=True)
    (base,) = as_marginals({"maximum_of: distribution": distribution}, "{}").values()
    if categories_of(base):
        raise InputError(
            f"maximum_of: distribution is {describe(base)}, but categories have no "
            "order, and so no largest."
        )
    if isinstance(base, float):
        return base
    label = f"maximum_of({describe(base)}, {n:g})"
    low, high = map(float, base.support())
    if tests := origin_in_tests(base):
        source = Source((base, n, score_of_largest(tests, n)), label)
        largest = derived(SharedMaximum(source, a=low, b=high)(), base)
        return with_tests(largest, tests._replace(n=tests.n * n))
    if is_discrete(base):
        levels = levels_of(base)
        logs = n * special.log_ndtr(np.r_[-np.inf, levels.scores()[0], np.inf])
        largest = from_table(
            levels.values, np.exp(logs[1:]) * -np.expm1(-np.diff(logs))
        )
    elif type(base.dist) is type(stats.gumbel_r):
        loc, scale = parameters(base).values()
        largest = stats.gumbel_r(loc + scale * np.log(n), scale)
    else:
        largest = Maximum(Source((base, n), label), a=low, b=high)()
    return derived(largest, base)


class Maximum(Adapter):
    """Works with log F, from the normal score, so that no tail cancels."""

    trusts_tails = is_checked = True

    @cached_property
    def _maps(self) -> MarginalMaps:
        return MarginalMaps([self.base[0]])

    def _base_score(self, x: Array) -> Array:
        scores = self._maps.score(np.reshape(x, (-1, 1)).astype(float))
        return scores.reshape(np.shape(x))

    def _base_quantile(self, scores: Array) -> Array:
        return self._maps.quantile(scores.reshape(-1, 1)).reshape(scores.shape)

    def _logcdf(self, x: Array) -> Array:
        return self.base[1] * special.log_ndtr(self._base_score(x))

    def _at(self, log_cdf: Array) -> Array:
        return self._base_quantile(special.ndtri_exp(log_cdf / self.base[1]))

    def _logpdf(self, x: Array) -> Array:
        base, n = self.base
        log = special.log_ndtr(self._base_score(x))
        with np.errstate(invalid="ignore"):
            return np.where(
                log > -np.inf, np.log(n) + (n - 1) * log + base.logpdf(x), log
            )

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._logpdf(x))

    def _cdf(self, x: Array) -> Array:
        return np.exp(self._logcdf(x))

    def _sf(self, x: Array) -> Array:
        return -np.expm1(self._logcdf(x))

    def _ppf(self, q: Array) -> Array:
        return self._at(np.log(q))

    def _isf(self, q: Array) -> Array:
        return self._at(np.log1p(-q))

    def _stats(self) -> tuple[Any, ...]:
        mean, variance, *_ = super()._stats()
        # A heavy tail outlives the maximum.
        own_mean, own_variance = self.base[0].stats("mv")
        mean = mean if np.isfinite(own_mean) else np.inf
        return mean, variance if np.isfinite(own_variance) else np.inf, None, None


class SharedMaximum(Maximum):
    """Of values that share an error. Its base ends in the map between the scores."""

    def _logcdf(self, x: Array) -> Array:
        return special.log_ndtr(self.base[2](self._base_score(x)))

    def _at(self, log_cdf: Array) -> Array:
        return self._base_quantile(self.base[2].inverse(special.ndtri_exp(log_cdf)))

    def _logpdf(self, x: Array) -> Array:
        old = self._base_score(x)
        new, slope = self.base[2].with_slope(old)
        with np.errstate(invalid="ignore"):
            log = self.base[0].logpdf(x) + np.log(slope) + (old**2 - new**2) / 2
        return np.where(np.isinf(old), -np.inf, log)
