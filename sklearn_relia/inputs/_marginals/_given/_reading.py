"""Check a marginal and turn it into a classic frozen scipy distribution."""

import reprlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import stats

from ....exceptions import InputError
from .._adapters import Frozen, NewStyle, Source
from .._categories import Categories, FixedCategory, is_bare_label
from .._chaospy import convert_marginal, is_chaospy
from .._consistency import LOG_PARAMETERS, checked
from .._discrete import as_discrete, is_discrete
from .._frozen import describe, is_number, parameters, truncate
from .._numerical import evaluate, from_cdf, from_density, vectorised
from .._origin import derived

_DISCRETE = "is discrete, but must be continuous"
_NOT_SCALAR = (
    "is multivariate or has array parameters: give one distribution for each "
    "variable, and their dependence through correlation= or InputModel.from_chaospy"
)


def as_marginal(value: Any, subject: str) -> Frozen | float:
    """Return a constant as a float, and anything else as a frozen distribution."""
    if isinstance(value, FixedCategory):
        return value
    if is_bare_label(value):
        return FixedCategory(0.0, Categories.of([value], subject))
    if not is_number(value):
        found = as_discrete(value, subject)
        return as_distribution(value, subject) if found is None else found
    if not np.isfinite(float(value)):
        raise InputError(f"{subject} is a constant, so it must be finite; got {value}.")
    return float(value)


def as_marginals(
    values: Mapping[str, Any], label: str = "Input {!r}"
) -> dict[str, Any]:
    """Check the marginal of each name; one that several names share, only once."""
    done: dict[int, Any] = {}
    for name, value in values.items():
        if id(value) not in done:
            subject = label.format(name)
            marginal = as_marginal(value, subject)
            if not isinstance(marginal, float) and not is_discrete(marginal):
                marginal = checked(marginal, subject)
            done[id(value)] = derived(marginal, value)
    return {name: done[id(value)] for name, value in values.items()}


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
        return _completed(frozen, subject)
    if type(frozen.dist) is type(stats.lognorm):
        cause += f". {LOG_PARAMETERS}"
    raise InputError(f"{subject} is {describe(frozen)}, which is invalid: {cause}.")


def _completed(frozen: Frozen, subject: str) -> Frozen:
    """Return `frozen`, unless scipy would make up what it lacks slowly or badly."""
    family = type(frozen.dist)

    def has(*names: str) -> bool:
        generic = stats.rv_continuous
        return any(getattr(family, n) is not getattr(generic, n) for n in names)

    if family is type(stats.truncnorm):
        *_, loc, scale = parameters(frozen).values()
        low, high = frozen.support()
        cut = truncate(stats.norm(loc, scale), low, high, subject)
        return frozen if type(cut.dist) is family else cut
    if not has("_pdf", "_logpdf", "_cdf"):
        raise InputError(f"{subject} is {describe(frozen)}, which needs _pdf or _cdf.")
    if not has("_pdf", "_logpdf"):
        return from_cdf(vectorised(frozen), describe(frozen), subject)
    if not has("_cdf"):
        return from_density(vectorised(frozen), describe(frozen), subject)
    if not has("_ppf") and not family.__module__.startswith("scipy."):
        return _from_both(vectorised(frozen), describe(frozen), subject)
    return frozen


def _from_both(base: Any, label: str, subject: str) -> Frozen:
    """Return the distribution of a density, if the cdf of `base` bears it out."""
    frozen = from_density(base, label, subject)
    levels = np.array([1e-3, 0.1, 0.5, 0.9, 1 - 1e-3])
    x = frozen.ppf(levels)
    own = evaluate(base.cdf, x)
    excess = np.abs(own - levels) / np.minimum(levels, 1 - levels)
    if not excess[j := np.argmax(excess)] < 0.01:
        raise InputError(
            f"{subject} is {label}, whose density and cdf disagree: below {x[j]:.6g} "
            f"they have {levels[j]:g} and {own[j]:.6g}. Check their formulas."
        )
    return frozen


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
        f"{subject} must be a scipy.stats or chaospy distribution (or, in "
        f"an InputModel, a number); got {reprlib.repr(value)} of type "
        f"{type(value).__name__}.{_hint(value)}"
    )


def _hint(value: Any) -> str:
    """Return the likely fix for something that is no marginal."""
    if value is None or isinstance(value, bool):
        return ""
    if callable(value):
        return " Call it with its parameters, as in normal(mean=10, std=2)."
    if isinstance(value, str):
        return (
            " Text is not read: write a number, or normal(mean=10, std=2). If this is "
            "the label of a category, write categorical({label: 1})."
        )
    return (
        " For a mean and a std, name the family, as in normal(mean=10, std=2). For "
        "measurements, use InputModel.from_data."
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
    if _is_truncated(value):
        # scipy integrates these numerically: slowly, and to five digits only.
        return truncate(_convert_new_style(value._dist, subject), low, high, subject)
    label = " ".join(str(value).split())
    parts = list(_parts(value))
    families = [
        p for p in parts if hasattr(p, "_overrides") and not hasattr(p, "_dist")
    ]

    def all_have(*names: str) -> bool:
        return all(any(f._overrides(f"_{n}_formula") for n in names) for f in families)

    if any(map(_is_truncated, parts)) and all_have("pdf", "logpdf"):
        return from_density(value, label, subject)
    if all_have("icdf") and all_have("cdf") and all_have("pdf", "logpdf"):
        return NewStyle(Source(value, label), a=float(low), b=float(high))()
    if not all_have("pdf", "logpdf"):
        return from_cdf(value, label, subject)
    if all_have("cdf"):
        return _from_both(value, label, subject)
    return from_density(value, label, subject)


def _is_truncated(value: Any) -> bool:
    return type(value).__name__ == "TruncatedDistribution" and hasattr(value, "_dist")


def _parts(value: Any) -> Iterator[Any]:
    """Yield a new-style distribution, and all that it transforms or mixes."""
    yield value
    for part in getattr(value, "components", [getattr(value, "_dist", None)]):
        if part is not None:
            yield from _parts(part)
