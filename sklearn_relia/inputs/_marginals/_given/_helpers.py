"""Marginals by their mean or their characteristic value, and their scatter."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from ....exceptions import InputError, ReliabilityWarning
from .._adapters import Frozen
from .._frozen import is_number, truncate
from .._origin import derived, with_characteristic
from ._reading import as_distribution

# A coefficient of variation this large is more often a percentage than meant.
_LIKELY_PERCENT = 5
_POSITIVE = ("lognormal", "weibull", "gamma")


def read_number(helper: str, name: str, value: Any, *, positive: bool = False) -> float:
    if not is_number(value) or not np.isfinite(float(value)):
        raise InputError(f"{helper}: {name} must be a finite number; got {value!r}.")
    if positive and value <= 0:
        no_scatter = value == 0 and name in ("std", "coef_of_variation")
        hint = " For a constant, give a plain number." if no_scatter else ""
        raise InputError(f"{helper}: {name} must be positive; got {value}.{hint}")
    return float(value)


def read_moments(
    helper: str, mean: Any, std: Any, variation: Any, *, positive: bool = False
) -> tuple[float, float]:
    mean = read_number(helper, "mean", mean, positive=positive)
    if (std is None) == (variation is None):
        raise InputError(f"{helper}: give exactly one of std and coef_of_variation.")
    if variation is None:
        return mean, read_number(helper, "std", std, positive=True)
    variation = read_number(helper, "coef_of_variation", variation, positive=True)
    if mean == 0:
        raise InputError(
            f"{helper}: coef_of_variation means nothing for mean=0; give std."
        )
    if variation >= _LIKELY_PERCENT:
        warnings.warn(
            f"{helper}: coef_of_variation={variation:g} makes the std {variation:g} "
            f"times the mean. For {variation:g} %, give {variation / 100:g}; if it is "
            "meant, give std.",
            ReliabilityWarning,
            stacklevel=4,
        )
    return mean, variation * abs(mean)


class _Level(NamedTuple):
    """The three ways to say where a distribution lies."""

    mean: Any
    characteristic: Any
    fractile: Any
    nominal: Any
    bias: Any


def _build(
    helper: str,
    family: Callable[[float, float], Frozen],
    level: _Level,
    std: Any,
    variation: Any,
    shift: float = 0.0,
) -> Frozen:
    given = [name for name, value in level._asdict().items() if value is not None]
    if given not in (["mean"], ["characteristic", "fractile"], ["nominal", "bias"]):
        raise InputError(
            f"{helper}: give exactly one of mean, characteristic with fractile, and "
            f"nominal with bias; got {' and '.join(given) or 'none'}."
        )
    positive, mean, value = helper in _POSITIVE, level.mean, None
    if mean is None:
        value = read_number(
            helper, given[0], getattr(level, given[0]), positive=positive
        )
    if level.bias is not None:
        mean = read_number(helper, "bias", level.bias, positive=True) * (value or 0.0)
    if level.fractile is not None:
        fractile = read_number(helper, "fractile", level.fractile)
        if not 0 < fractile < 1:
            raise InputError(
                f"{helper}: fractile must lie strictly between 0 and 1, such as 0.05 "
                f"for 5 %; got {level.fractile}."
            )
        mean = _mean_for(helper, family, value or 0.0, fractile, std, variation, shift)
    moments = read_moments(helper, mean, std, variation, positive=positive)
    return with_characteristic(family(*moments), value, level.nominal is not None)


def _mean_for(
    helper: str,
    family: Callable[[float, float], Frozen],
    value: float,
    fractile: float,
    std: Any,
    variation: Any,
    shift: float,
) -> float:
    """Return the mean at which the family has `value` at this `fractile`."""
    with warnings.catch_warnings(action="ignore"):  # The caller warns.
        _, scatter = read_moments(helper, 1.0, std, variation)
    unreachable = InputError(
        f"{helper}: no mean gives characteristic={value:g} at fractile={fractile:g} "
        "with this scatter. Check the fractile, and the std or coef_of_variation."
    )
    if variation is not None and not shift:
        sign = np.sign(value) or 1.0
        ratio = value / family(sign, scatter).ppf(fractile)
        if not 0 < ratio < np.inf:
            raise unreachable
        return float(sign * ratio)
    if helper not in _POSITIVE and not shift:
        return float(value - family(0.0, scatter).ppf(fractile))

    def excess(room: float) -> float:
        own = scatter * (1 if variation is None else abs(shift + room))
        return family(shift + room, own).ppf(fractile) - value

    # From above, since a very skewed member may have the same fractile.
    size = scatter if variation is None else max(abs(value), abs(shift)) * 4 * scatter
    high = value - shift + size / np.sqrt(fractile)
    reachable = value > shift and excess(high) > 0
    for low in high * 0.9 ** np.arange(1, 80) if reachable else ():
        if excess(low) < 0:
            return shift + float(optimize.brentq(excess, low, high, xtol=1e-14 * high))
    raise unreachable


def normal(
    *,
    mean: float | None = None,
    std: float | None = None,
    coef_of_variation: float | None = None,
    characteristic: float | None = None,
    fractile: float | None = None,
    nominal: float | None = None,
    bias: float | None = None,
) -> Frozen:
    """Return a normal distribution.

    Parameters
    ----------
    mean : float, default=None
        Mean of the variable.
    std : float, default=None
        Standard deviation of the variable.
    coef_of_variation : float, default=None
        ``std / abs(mean)``, in place of `std`.
    characteristic, fractile : float, default=None
        In place of `mean`: a value, and the probability of falling below it.
    nominal, bias : float, default=None
        In place of `mean`: a value, and the mean over that value.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(normal(mean=200, coef_of_variation=0.1).std())
    20.0
    """
    level = _Level(mean, characteristic, fractile, nominal, bias)
    return _build("normal", _normal, level, std, coef_of_variation)


def lognormal(
    *,
    mean: float | None = None,
    std: float | None = None,
    coef_of_variation: float | None = None,
    characteristic: float | None = None,
    fractile: float | None = None,
    nominal: float | None = None,
    bias: float | None = None,
    shift: float = 0.0,
) -> Frozen:
    """Return a lognormal distribution, by the moments of X and not of log(X).

    Parameters
    ----------
    mean : float, default=None
        Mean of the variable; positive.
    std : float, default=None
        Standard deviation of the variable.
    coef_of_variation : float, default=None
        ``std / abs(mean)``, in place of `std`.
    characteristic, fractile : float, default=None
        In place of `mean`: a value, and the probability of falling below it.
    nominal, bias : float, default=None
        In place of `mean`: a value, and the mean over that value.
    shift : float, default=0.0
        The lower bound: log(X - shift) is normal. All other arguments are still of X.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(lognormal(mean=200, std=20).median().round(2))
    199.01
    """
    level = _Level(mean, characteristic, fractile, nominal, bias)
    if not (low := read_number("lognormal", "shift", shift)):
        return _build("lognormal", _lognormal, level, std, coef_of_variation)
    family = partial(_lognormal, shift=low)
    return _build("shifted lognormal", family, level, std, coef_of_variation, low)


def gumbel(
    *,
    mean: float | None = None,
    std: float | None = None,
    coef_of_variation: float | None = None,
    characteristic: float | None = None,
    fractile: float | None = None,
    nominal: float | None = None,
    bias: float | None = None,
) -> Frozen:
    """Return a Gumbel distribution of maxima.

    Parameters
    ----------
    mean : float, default=None
        Mean of the variable.
    std : float, default=None
        Standard deviation of the variable.
    coef_of_variation : float, default=None
        ``std / abs(mean)``, in place of `std`.
    characteristic, fractile : float, default=None
        In place of `mean`: a value, and the probability of falling below it.
    nominal, bias : float, default=None
        In place of `mean`: a value, and the mean over that value.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(gumbel(mean=100, std=15).ppf(0.98).round(1))
    138.9
    """
    level = _Level(mean, characteristic, fractile, nominal, bias)
    return _build("gumbel", _gumbel, level, std, coef_of_variation)


def weibull(
    *,
    mean: float | None = None,
    std: float | None = None,
    coef_of_variation: float | None = None,
    characteristic: float | None = None,
    fractile: float | None = None,
    nominal: float | None = None,
    bias: float | None = None,
) -> Frozen:
    """Return a two-parameter Weibull distribution of minima.

    Parameters
    ----------
    mean : float, default=None
        Mean of the variable; positive.
    std : float, default=None
        Standard deviation of the variable.
    coef_of_variation : float, default=None
        ``std / abs(mean)``, in place of `std`.
    characteristic, fractile : float, default=None
        In place of `mean`: a value, and the probability of falling below it.
    nominal, bias : float, default=None
        In place of `mean`: a value, and the mean over that value.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(weibull(mean=3, std=0.5).std().round(6))
    0.5
    """
    level = _Level(mean, characteristic, fractile, nominal, bias)
    return _build("weibull", _weibull, level, std, coef_of_variation)


def gamma(
    *,
    mean: float | None = None,
    std: float | None = None,
    coef_of_variation: float | None = None,
    characteristic: float | None = None,
    fractile: float | None = None,
    nominal: float | None = None,
    bias: float | None = None,
) -> Frozen:
    """Return a gamma distribution.

    Parameters
    ----------
    mean : float, default=None
        Mean of the variable; positive.
    std : float, default=None
        Standard deviation of the variable.
    coef_of_variation : float, default=None
        ``std / abs(mean)``, in place of `std`.
    characteristic, fractile : float, default=None
        In place of `mean`: a value, and the probability of falling below it.
    nominal, bias : float, default=None
        In place of `mean`: a value, and the mean over that value.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(gamma(mean=4, std=2).var())
    4.0
    """
    level = _Level(mean, characteristic, fractile, nominal, bias)
    return _build("gamma", _gamma, level, std, coef_of_variation)


def uniform(*, low: float, high: float) -> Frozen:
    """Return a uniform distribution.

    Parameters
    ----------
    low, high : float
        The ends of the support.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(uniform(low=70, high=80).mean())
    75.0
    """
    low, high = read_number("uniform", "low", low), read_number("uniform", "high", high)
    if low >= high:
        raise InputError(f"uniform: low={low} must be less than high={high}.")
    return stats.uniform(low, high - low)


def beta(
    *,
    mean: float,
    std: float | None = None,
    coef_of_variation: float | None = None,
    low: float = 0.0,
    high: float = 1.0,
) -> Frozen:
    """Return a beta distribution, by its moments and its bounds.

    Parameters
    ----------
    mean : float
        Mean of the variable, between `low` and `high`.
    std : float, default=None
        Standard deviation of the variable. Its square must be less than
        ``(mean - low) * (high - mean)``.
    coef_of_variation : float, default=None
        ``std / abs(mean)``, in place of `std`.
    low : float, default=0.0
        The lower end of the support.
    high : float, default=1.0
        Its upper end.

    Returns
    -------
    distribution : frozen scipy.stats distribution

    Examples
    --------
    >>> print(beta(mean=30, std=2, low=20, high=45).std().round(6))
    2.0
    """
    mean, std = read_moments("beta", mean, std, coef_of_variation)
    low, high = read_number("beta", "low", low), read_number("beta", "high", high)
    if not low < mean < high:
        raise InputError(
            f"beta: mean={mean:g} must lie between low={low:g} and high={high:g}."
        )
    if std >= (most := np.sqrt((mean - low) * (high - mean))):
        raise InputError(
            f"beta: with this mean and these bounds, the std must be below {most:g}; "
            f"got {std:g}."
        )
    total, share = (most / std) ** 2 - 1, (mean - low) / (high - low)
    return stats.beta(share * total, (1 - share) * total, low, high - low)


def truncated(
    distribution: Any, *, low: float | None = None, high: float | None = None
) -> Frozen:
    """Return `distribution`, given that it lies between `low` and `high`.

    Parameters
    ----------
    distribution : scipy.stats or chaospy distribution
        The distribution before the cut, which changes its mean and std.
    low, high : float, default=None
        The cuts. None leaves that side as it is; give at least one.

    Returns
    -------
    distribution : frozen scipy.stats distribution
        It keeps any characteristic value.

    Examples
    --------
    >>> print(truncated(normal(mean=0, std=1), low=0).mean().round(4))
    0.7979
    """
    base = as_distribution(distribution, "truncated: distribution")
    if low is None and high is None:
        raise InputError("truncated: give low, high or both.")
    low, high = -np.inf if low is None else low, np.inf if high is None else high
    for name, value in (("low", low), ("high", high)):
        if not is_number(value) or np.isnan(value):
            raise InputError(f"truncated: {name} must be a number; got {value!r}.")
    if low >= high:
        raise InputError(f"truncated: low={low} must be less than high={high}.")
    return derived(truncate(base, low, high, "truncated"), distribution)


def _normal(mean: float, std: float) -> Frozen:
    return stats.norm(mean, std)


def _lognormal(mean: float, std: float, shift: float = 0.0) -> Frozen:
    if (room := mean - shift) <= 0:
        raise InputError(f"lognormal: mean={mean:g} must be above shift={shift:g}.")
    variance = np.log1p((std / room) ** 2)
    shifted = {"loc": shift} if shift else {}
    scale = room * np.exp(-variance / 2)
    return stats.lognorm(np.sqrt(variance), **shifted, scale=scale)


def _gumbel(mean: float, std: float) -> Frozen:
    scale = std * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _weibull(mean: float, std: float) -> Frozen:
    if not 1e-5 <= std / mean <= 1e5:
        raise InputError(
            f"weibull: std / mean must lie between 1e-5 and 1e5; got {std / mean:g}."
        )
    target = np.log1p((std / mean) ** 2)
    # 1 + (std / mean)^2 = Gamma(1 + 2 t) / Gamma(1 + t)^2, where t = 1 / shape.
    t = optimize.brentq(
        lambda t: special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t) - target,
        1e-6,
        50,
        xtol=1e-16,
    )
    return stats.weibull_min(1 / t, scale=mean / special.gamma(1 + t))


def _gamma(mean: float, std: float) -> Frozen:
    return stats.gamma((mean / std) ** 2, scale=std * (std / mean))
