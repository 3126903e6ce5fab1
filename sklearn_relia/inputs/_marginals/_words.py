"""A marginal in the words of an engineer."""

import numpy as np

from ._adapters import Adapter, Frozen, Truncated
from ._categories import categories_of, quoted
from ._discrete import is_discrete, levels_of
from ._frozen import parameters
from ._maximum import Maximum, SharedMaximum

_NAMES = {
    "norm": "normal",
    "lognorm": "lognormal",
    "gumbel_r": "Gumbel",
    "gumbel_l": "Gumbel of minima",
    "weibull_min": "Weibull",
    "weibull_max": "Weibull of maxima",
    "invweibull": "Frechet",
    "genextreme": "generalised extreme value",
    "genpareto": "generalised Pareto",
    "expon": "exponential",
    "truncnorm": "truncated normal",
    "triang": "triangular",
    "t": "Student's t",
    "log_t": "log-Student's t",
    "binom": "binomial",
    **{name: name.title() for name in ("poisson", "rayleigh", "pareto", "cauchy")},
}
# A mean and a std say all of these, if they are not shifted.
_BY_MOMENTS = ("lognorm", "weibull_min", "gamma", "poisson")
_MOST_LISTED = 6


def in_words(marginal: Frozen) -> str:
    """Return a family with its moments, and whatever else it takes to define it."""
    if categories := categories_of(marginal):
        table = zip(*levels_of(marginal), strict=True)
        listed = (f"{quoted(categories.label(x))} with {p:.4g}" for x, p in table)
        return f"categorical: {', '.join(listed)}"
    family, values = marginal.dist, parameters(marginal)
    moved = (values.pop("loc"), values.pop("scale", 1)) != (0, 1)
    if (
        is_discrete(marginal)
        and len((levels := levels_of(marginal)).values) <= _MOST_LISTED
    ):
        pairs = (f"{x:.6g} with {p:.4g}" for x, p in zip(*levels, strict=True))
        return f"discrete: {', '.join(pairs)}"
    low, high = marginal.support()
    # An end at 0 comes back from loc and scale with a rounding error.
    tiny = 1e-12 * abs(marginal.median())
    low, high = (0 if abs(x) < tiny else x for x in (low, high))
    if isinstance(family, Truncated) and not moved:
        return f"{in_words(family.base)}, then cut to {_range(low, high)}"
    if isinstance(family, Maximum) and not moved:
        base, n, *_ = family.base
        shared = " that share the tests' error" * isinstance(family, SharedMaximum)
        return f"the largest of {n:g} values{shared}, each {in_words(base)}"
    if family.name == "uniform":
        return f"uniform, {_range(low, high)}"
    name = _NAMES.get(family.name, family.name)
    if isinstance(family, Adapter) or name == "Distribution":
        name = (
            family.source.label
            if isinstance(family, Adapter)
            else type(family).__name__
        )
    with np.errstate(all="ignore"):
        mean, std = marginal.mean(), marginal.std()
    parts = [name, f"mean {mean:.6g}", f"std {std:.6g}"]
    if not np.isfinite(std):
        parts[1:] = [
            f"median {marginal.median():.6g}",
            f"5 % fractile {marginal.ppf(0.05):.6g}",
        ]
    if family.name not in (*_BY_MOMENTS, "truncnorm", "log_t"):
        parts += [f"{key} {value:.6g}" for key, value in values.items()]
    parts += [f"df {values['df']:g}"] if family.name == "log_t" else []
    if np.isfinite(high) or (np.isfinite(low) and (low or family.name == "truncnorm")):
        parts.append(_range(low, high))
    return ", ".join(parts)


def _range(low: float, high: float) -> str:
    if not np.isfinite(high):
        return f"at least {low:.6g}"
    return f"{low:.6g} to {high:.6g}" if np.isfinite(low) else f"at most {high:.6g}"
