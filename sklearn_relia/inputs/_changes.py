"""The same inputs, with other means, standard deviations or marginals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..exceptions import InputError
from ._dependence import Nataf
from ._marginals import (
    Categories,
    FixedCategory,
    Frozen,
    as_marginals,
    categories_of,
    gamma,
    is_discrete,
    levels_of,
    lognormal,
    moved,
    over,
    parameters,
    read_moments,
    weibull,
)

# Families that meet two moments by their shape, and leave their lower bound alone.
_RESHAPED = {
    type(stats.lognorm): lognormal,
    type(stats.weibull_min): weibull,
    type(stats.gamma): gamma,
}
_KEYS = {"mean", "std", "coef_of_variation"}


def changes_shape(marginal: Frozen) -> bool:
    """Tell whether other moments reshape `marginal`, or only move and stretch it."""
    return type(marginal.dist) in _RESHAPED


def with_moments(marginal: Frozen, mean: float, std: float) -> Frozen:
    """Return the member of the family of `marginal` that has these moments."""
    *shapes, loc, scale = parameters(marginal).values()
    if changes_shape(marginal):
        new = _RESHAPED[type(marginal.dist)](mean=mean - loc, std=std)
        *shapes, _, scale = parameters(new).values()
    else:
        stretch = std / marginal.std()
        loc, scale = mean + stretch * (loc - marginal.mean()), scale * stretch
    return moved(marginal.dist(*shapes, loc=loc, scale=scale), marginal)


def require_changeable(transform: object) -> None:
    """Raise unless one marginal under `transform` can change on its own."""
    if not isinstance(transform, Nataf) and not getattr(transform, "declared", ()):
        raise InputError(
            "These inputs are a general chaospy joint, in which one marginal cannot "
            "change on its own. Build the changed InputModel, and give it to what_if."
        )


def changed_marginals(
    marginals: dict[str, Any], changes: Mapping[str, Any]
) -> dict[str, Any]:
    """Return `marginals`, which is overwritten, after `changes`."""
    if not isinstance(changes, Mapping):
        raise InputError(
            "changes must be a dict such as {'load': {'std': 20}}; got "
            f"{type(changes).__name__}."
        )
    for name, change in changes.items():
        if name not in marginals:
            raise InputError(f"{name!r} is not among the inputs {[*marginals]}.")
        if isinstance(change, Mapping):
            change = _from_moments(name, marginals[name], change)
        if categories := categories_of(marginals[name]):
            change = recoded(name, change, categories)
        marginals[name] = change
    return marginals


def recoded(name: str, change: Any, old: Categories) -> Any:
    """Return an input's new categories, in which the `old` keep their numbers in X."""
    subject = f"Input {name!r}"
    if np.isscalar(change) and not categories_of(change):
        return FixedCategory(float(old.encode(change, subject)), old)
    new = as_marginals({name: change})[name]
    if (own := categories_of(new)) is None:
        raise InputError(f"{subject} is categorical, so give a label or categorical().")
    both = old.joined(own, subject)
    if isinstance(new, float):
        return FixedCategory(float(both.encode(own.label(new), subject)), both)
    values, chances = levels_of(new)
    return over(both, both.encode(own.decode(values), subject), chances)


def _from_moments(name: str, marginal: Any, change: Mapping[str, Any]) -> Frozen:
    if not change or set(change) - _KEYS:
        raise InputError(
            f"A change of {name!r} takes mean, std or coef_of_variation; got "
            f"{list(change)}."
        )
    if is_discrete(marginal) or (
        not hasattr(marginal, "dist") and not isinstance(marginal, float)
    ):
        raise InputError(
            f"{name!r} is discrete or a field, so its moments cannot simply change. "
            "Give its new distribution."
        )
    if isinstance(marginal, float) or not np.isfinite(marginal.std()):
        raise InputError(
            f"{name!r} is a constant or has no finite variance, so it has no moments "
            "to change. Give its new value or distribution."
        )
    variation = change.get("coef_of_variation")
    std = change.get("std", marginal.std() if variation is None else None)
    moments = read_moments(
        repr(name), change.get("mean", marginal.mean()), std, variation
    )
    try:
        return with_moments(marginal, *moments)
    except InputError as error:
        raise InputError(f"Input {name!r}: {error}") from None
