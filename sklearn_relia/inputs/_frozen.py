"""Read, print and truncate classic frozen scipy distributions."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from ..exceptions import InputError
from ._adapters import Adapter, Frozen, Source, Truncated, mass_between


def is_number(value: Any) -> bool:
    """Tell whether `value` is one real number, which a bool is not."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def parameters(frozen: Frozen) -> dict[str, Any]:
    """Return the shapes, loc and scale of `frozen`, in that order."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, frozen.args, strict=False))
    values = {"loc": 0.0, "scale": 1.0, **given, **frozen.kwds}
    return {name: values[name] for name in names}


def describe(marginal: Frozen | float) -> str:
    """Return a marginal as one line of text."""
    if isinstance(marginal, float):
        return repr(marginal)
    if isinstance(marginal.dist, Adapter):
        return marginal.dist.source.label
    values = ", ".join(
        f"{name}={value:.6g}" if is_number(value) else f"{name}={value!r}"
        for name, value in parameters(marginal).items()
        if not (
            name == "loc" and marginal.dist.shapes and is_number(value) and value == 0
        )
    )
    return f"{marginal.dist.name}({values})"


def truncate(base: Frozen, low: float, high: float, subject: str) -> Frozen:
    """Return `base` cut to [low, high], in a family of scipy's where there is one."""
    bottom, top = base.support()
    a, b = float(max(low, bottom)), float(min(high, top))
    with np.errstate(all="ignore"):
        mass = float(mass_between(base, a, b))
    if not mass > 0:
        raise InputError(
            f"{subject}: {describe(base)} has no probability between low={low} and "
            f"high={high}."
        )
    if type(base.dist) in (type(stats.norm), type(stats.truncnorm)):
        *_, loc, scale = parameters(base).values()
        return stats.truncnorm((a - loc) / scale, (b - loc) / scale, loc, scale)
    if type(base.dist) is type(stats.uniform):
        return stats.uniform(a, b - a)
    label = f"truncated({describe(base)}, low={a:.6g}, high={b:.6g})"
    return Truncated(Source(base, label, mass), a=a, b=b)()
