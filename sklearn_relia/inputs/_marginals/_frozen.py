"""Read, print and truncate classic frozen scipy distributions."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from ...exceptions import InputError
from ._adapters import Adapter, Frozen, Source, Truncated, mass_between
from ._categories import categories_of, quoted
from ._numerical import cut_density

# A cut that leaves less than this takes its probabilities from the density.
_SMALL_MASS = 1e-3


def is_number(value: Any) -> bool:
    """Tell whether `value` is one real number, which a bool is not."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, Real) and not isinstance(value, bool)


def parameters(frozen: Frozen) -> dict[str, Any]:
    """Return the shapes, loc and scale of `frozen`, in that order."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc"]
    names += ["scale"] * isinstance(frozen.dist, stats.rv_continuous)
    given = dict(zip(names, frozen.args, strict=False))
    values = {"loc": 0.0, "scale": 1.0, **given, **frozen.kwds}
    return {name: values[name] for name in names}


def describe(marginal: Frozen | float) -> str:
    """Return a marginal as one line of text."""
    categories = categories_of(marginal)
    if isinstance(marginal, float):
        return repr(categories.label(marginal) if categories else marginal)
    if isinstance(marginal.dist, Adapter):
        label, (loc, scale) = marginal.dist.source.label, parameters(marginal).values()
        return label if (loc, scale) == (0, 1) else f"{loc:.6g} + {scale:.6g} * {label}"
    if hasattr(marginal.dist, "xk"):
        shift = marginal.support()[0] - marginal.dist.xk[0]
        table = zip(marginal.dist.xk[:8] + shift, marginal.dist.pk, strict=False)
        more = ", ..." * (len(marginal.dist.xk) > 8)
        pairs = ", ".join(
            f"{quoted(categories.label(x)) if categories else f'{x:.6g}'}: {p:.6g}"
            for x, p in table
        )
        return f"{'categorical' if categories else 'discrete'}({{{pairs}{more}}})"
    values = ", ".join(
        f"{name}={value:.6g}" if is_number(value) else f"{name}={value!r}"
        for name, value in parameters(marginal).items()
        if not (
            name == "loc" and marginal.dist.shapes and is_number(value) and value == 0
        )
    )
    name = marginal.dist.name
    if name == "Distribution":  # scipy's name for every class of the user's
        name = type(marginal.dist).__name__
    return f"{name}({values})"


def affine(frozen: Frozen, shift: float, factor: float) -> Frozen:
    """Return the distribution of ``shift + factor * X``, for a positive factor."""
    *shapes, loc, scale = parameters(frozen).values()
    return frozen.dist(*shapes, loc=shift + factor * loc, scale=factor * scale)


def truncate(base: Frozen, low: float, high: float, subject: str) -> Frozen:
    """Return `base` cut to [low, high], in a family of scipy's where there is one."""
    bottom, top = base.support()
    a, b = float(max(low, bottom)), float(min(high, top))
    name = describe(base)
    empty = f"{subject}: {name} has no probability between low={low} and high={high}"
    if not a < b:
        raise InputError(f"{empty}: its support is [{bottom:.6g}, {top:.6g}].")
    if type(base.dist) is type(stats.uniform):
        return stats.uniform(a, b - a)
    if type(base.dist) in (type(stats.norm), type(stats.truncnorm)):
        *_, loc, scale = parameters(base).values()
        cuts = (a - loc) / scale, (b - loc) / scale
        # Further out, or narrower, scipy's variance loses its digits.
        if max(cuts[0], -cuts[1]) < 50 and cuts[1] - cuts[0] > 1e-2:
            return stats.truncnorm(*cuts, loc, scale)
        base = stats.norm(loc, scale)
    label = f"truncated({name}, low={a:.6g}, high={b:.6g})"
    with np.errstate(all="ignore"):
        mass = float(mass_between(base, a, b))
    if mass > _SMALL_MASS:
        return Truncated(Source(base, label, mass), a=a, b=b)()
    if getattr(base.dist, "has_density", True):
        if (cut := cut_density(base, a, b, label)) is not None:
            return cut
    elif mass > 1e-9 * base.cdf(b):  # A difference of the cdf still has digits.
        return Truncated(Source(base, label, mass), a=a, b=b)()
    raise InputError(
        f"{empty}, or too little for floating point. If the cut is meant, and in the "
        "right units, give a distribution with a logpdf that holds there."
    )
