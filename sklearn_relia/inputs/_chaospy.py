"""Read chaospy distributions. The one module here that touches their internals.

chaospy clips every tail (a lognormal at u = 6.37) and has no survival function, so
its families are swapped for their scipy twins wherever that is possible.
"""

import sys
import warnings
from typing import Any

import numpy as np
from scipy import special, stats

from .._typing import Array
from ..exceptions import InputError, ReliabilityWarning
from ._adapters import Chaospy, Frozen, Source
from ._frozen import truncate

# chaospy's name -> scipy's, for families whose parameters come in the same order.
_TWINS = {
    "normal": "norm",
    "log_normal": "lognorm",
    "log_weibull": "gumbel_r",
    "weibull": "weibull_min",
    "gamma": "gamma",
    "beta_": "beta",
    "triangle": "triang",
    "logistic": "genlogistic",
    "laplace": "laplace",
    "student_t": "t",
    "cauchy": "cauchy",
    "chi": "chi",
    "burr": "burr12",
    "fisk": "fisk",
    "nakagami": "nakagami",
    "pareto1": "pareto",
    "pareto2": "lomax",
    "log_gamma": "loggamma",
    "inverse_gamma": "invgamma",
    "fatigue_life": "fatiguelife",
    "generalized_extreme": "genextreme",
    "generalized_gamma": "gengamma",
    "exponential_weibull": "exponweib",
    "frechet": "weibull_min",
}
_LEVELS = np.array([1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-3])
# Less probability than this beyond chaospy's bounds cannot move a Pf of 1e-9.
_NEGLIGIBLE = 1e-12


def is_chaospy(value: Any) -> bool:
    """Tell whether `value` is a chaospy distribution, without the slow import."""
    chaospy = sys.modules.get("chaospy")
    return chaospy is not None and isinstance(value, chaospy.Distribution)


def _scalar(value: Any) -> float:
    return float(np.asarray(value, dtype=float).item())


def _find_twin(dist: Any) -> tuple[Any, list[float], float, float]:
    """Return the scipy family, shapes, loc and scale; raise if there is none."""
    name, values = type(dist).__name__, dist._parameters
    if name == "J":
        return _find_twin(*values.values())
    if hasattr(dist, "_dist"):
        family, shapes, loc, scale = _find_twin(dist._dist)
        if "shift" in values:
            shift, factor = _scalar(values["shift"]), _scalar(values["scale"])
        else:
            shift = _scalar(values["lower"])
            factor = _scalar(values["upper"]) - shift
        return family, shapes, shift + factor * loc, factor * scale
    if name in ("Add", "Multiply"):
        number, inner = sorted((values["left"], values["right"]), key=is_chaospy)
        family, shapes, loc, scale = _find_twin(inner)
        if name == "Add":
            return family, shapes, loc + _scalar(number), scale
        return family, shapes, loc * _scalar(number), scale * _scalar(number)
    numbers = [_scalar(value) for value in values.values()]
    if name == "uniform":
        return stats.uniform, [], 0.0, 1.0
    if name == "trunc_normal":
        low, high, mu, sigma = numbers
        return stats.truncnorm, [(low - mu) / sigma, (high - mu) / sigma], mu, sigma
    return getattr(stats, _TWINS[name]), numbers, 0.0, 1.0


def _build_twin(dist: Any, subject: str) -> Frozen:
    if type(dist).__name__ == "Trunc":
        low, high = (_scalar(dist._parameters[end]) for end in ("lower", "upper"))
        base = _build_twin(dist._dist, subject)
        # A side that was left open holds the bound at which chaospy clips.
        low = -np.inf if low <= _scalar(dist._dist.lower) else low
        high = np.inf if high >= _scalar(dist._dist.upper) else high
        return truncate(base, low, high, subject)
    family, shapes, loc, scale = _find_twin(dist)
    return family(*shapes, loc=loc, scale=scale)


def _is_discrete(dist: Any) -> bool:
    if not is_chaospy(dist):
        return False
    return bool(dist.interpret_as_integer) or any(
        _is_discrete(part) for part in dist._parameters.values()
    )


def _check_continuous(dist: Any, subject: str) -> None:
    if _is_discrete(dist):
        raise InputError(
            f"{subject} is discrete, but only continuous distributions map to normal "
            "space."
        )


def convert_marginal(dist: Any, subject: str) -> Frozen:
    """Return a univariate chaospy distribution as a frozen scipy one."""
    _check_continuous(dist, subject)
    with np.errstate(all="ignore"):
        try:
            quantiles = dist.inv(_LEVELS)
        except (AssertionError, AttributeError, ValueError) as error:
            raise InputError(
                f"{subject} is {dist}, which is invalid or beyond chaospy: {error!r}"
            ) from error
        if not np.all(np.diff(quantiles) > 0):
            raise InputError(
                f"{subject} is {dist}, which is invalid: its quantiles do not "
                "increase. Is its scale positive?"
            )
        try:
            twin = _build_twin(dist, subject)
        except (AttributeError, KeyError, TypeError, ValueError):
            pass
        else:  # Internals may change, so a twin has to prove itself.
            if np.allclose(twin.cdf(quantiles), _LEVELS, rtol=1e-7, atol=0):
                return twin
        low, high = _scalar(dist.lower), _scalar(dist.upper)
        lost = float(dist.fwd(low) + 1 - dist.fwd(high))
    if lost > _NEGLIGIBLE:
        warnings.warn(
            f"{subject}: chaospy clips {dist} to [{low:.6g}, {high:.6g}], which cuts "
            f"off a probability of {lost:.1e}. If Pf may be nearly that small, use a "
            "scipy.stats distribution.",
            ReliabilityWarning,
            stacklevel=2,
        )
    return Chaospy(Source(dist, str(dist)), a=low, b=high)()


def split_joint(joint: Any) -> tuple[list[Any], Array | None] | None:
    """Return marginals and a correlation that equal `joint`, if there are any."""
    if not is_chaospy(joint):
        raise InputError(f"joint must be a chaospy distribution; got {joint!r}.")
    if len(joint) == 1:
        return [joint], None
    name = type(joint).__name__
    if name in ("J", "Iid") and not joint.stochastic_dependent:
        return [joint[i] for i in range(len(joint))], None
    _check_continuous(joint, "A component of joint")
    if name == "MvNormal" and not is_chaospy(joint._parameters.get("mean")):
        # The map is linear, so one step along each axis gives its matrix.
        steps = np.column_stack([np.zeros(len(joint)), np.eye(len(joint))])
        points = joint.inv(special.ndtr(steps))
        mean, factor = points[:, 0], points[:, 1:] - points[:, :1]
        std = np.linalg.norm(factor, axis=1)
        marginals = [stats.norm(*pair) for pair in zip(mean, std, strict=True)]
        return marginals, factor @ factor.T / np.outer(std, std)
    return None


class Rosenblatt:
    """The Rosenblatt transform of a chaospy joint distribution."""

    def __init__(self, joint: Any) -> None:
        self.joint = joint

    def to_physical(self, U: Array) -> Array:
        """Map rows of U to the random columns of X."""
        levels = np.clip(special.ndtr(U.T), 2.0**-53, 1 - 2.0**-53)
        return self.joint.inv(levels).T if len(U) else U.copy()

    def to_standard(self, X: Array) -> Array:
        """Map the random columns of X to U, with infinities beyond the bounds."""
        return special.ndtri(self.joint.fwd(X.T)).T if len(X) else X.copy()

    def logpdf(self, X: Array) -> Array:
        """Return the log density of each row."""
        return np.log(self.joint.pdf(X.T, decompose=True)).sum(axis=0)
