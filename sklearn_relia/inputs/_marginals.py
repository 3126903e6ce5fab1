"""Check a marginal and turn it into a classic frozen scipy distribution."""

from typing import Any

import numpy as np
from scipy import stats

from ..exceptions import InputError
from ._adapters import Frozen, NewStyle, Source
from ._chaospy import convert_marginal, is_chaospy
from ._frozen import describe, is_number, parameters, truncate

_DISCRETE = "is discrete, but only continuous distributions map to normal space"
_NOT_SCALAR = (
    "is multivariate or has array parameters: give one distribution for each "
    "variable, and their dependence through correlation= or InputModel.from_chaospy"
)


def as_marginal(value: Any, subject: str) -> Frozen | float:
    """Return a constant as a float, and anything else as a frozen distribution."""
    if not is_number(value):
        return as_distribution(value, subject)
    if not np.isfinite(float(value)):
        raise InputError(f"{subject} is a constant, so it must be finite; got {value}.")
    return float(value)


def as_distribution(value: Any, subject: str) -> Frozen:
    """Return `value` as a valid frozen distribution; errors start with `subject`."""
    frozen = _convert(value, subject)
    values = parameters(frozen)
    if not all(is_number(each) for each in values.values()):
        raise InputError(f"{subject} {_NOT_SCALAR}.")
    with np.errstate(all="ignore"):
        low, high = frozen.support()
    if not 0 < values["scale"] < np.inf:
        cause = "its scale (the std of a normal) must be positive and finite"
    elif not np.isfinite(values["loc"]):
        cause = "its loc must be finite"
    elif not low < high:
        cause = "its shape parameters are out of range"
    else:
        return frozen
    raise InputError(f"{subject} is {describe(frozen)}, which is invalid: {cause}.")


def _convert(value: Any, subject: str) -> Frozen:
    family = getattr(value, "dist", value)
    if isinstance(family, stats.rv_discrete):
        raise InputError(f"{subject} {_DISCRETE}.")
    if isinstance(family, stats.rv_continuous):
        if family is not value:
            return value
        # A histogram or a user's own class without shapes has nothing to freeze.
        if not value.shapes and getattr(stats, value.name, None) is not value:
            return value()
    if isinstance(value, stats.rv_continuous) or (
        isinstance(value, type) and (hasattr(value, "icdf") or hasattr(value, "inv"))
    ):
        raise InputError(
            f"{subject} is an unfrozen distribution: call it with its parameters, as "
            "in scipy.stats.norm(10, 2)."
        )
    if is_chaospy(value):
        if len(value) != 1:
            raise InputError(f"{subject} {_NOT_SCALAR}.")
        return convert_marginal(value, subject)
    if hasattr(value, "icdf") and hasattr(value, "iccdf"):
        return _convert_new_style(value, subject)
    if type(value).__module__ == "scipy.stats._multivariate":
        raise InputError(f"{subject} {_NOT_SCALAR}.")
    raise InputError(
        f"{subject} must be a continuous scipy.stats or chaospy distribution (or, in "
        f"an InputModel, a number); got {value!r} of type {type(value).__name__}."
    )


def _convert_new_style(value: Any, subject: str) -> Frozen:
    # scipy does not export the base classes.
    if any(cls.__name__ == "DiscreteDistribution" for cls in type(value).__mro__):
        raise InputError(f"{subject} {_DISCRETE}.")
    low, high = value.support()
    if np.ndim(low):
        raise InputError(f"{subject} {_NOT_SCALAR}.")
    if not low < high:
        raise InputError(
            f"{subject} is a {type(value).__name__} with invalid parameters, such as "
            "a scale that is not positive."
        )
    if isinstance(value, stats.Normal):
        return stats.norm(float(value.mean()), float(value.standard_deviation()))
    if isinstance(value, stats.Uniform):
        return stats.uniform(float(low), float(high - low))
    if type(value).__name__ == "TruncatedDistribution" and hasattr(value, "_dist"):
        # scipy integrates these numerically: slowly, and to five digits only.
        return truncate(_convert_new_style(value._dist, subject), low, high, subject)
    label = " ".join(str(value).split())
    return NewStyle(Source(value, label), a=float(low), b=float(high))()
