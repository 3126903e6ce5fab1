"""Check that the parts of a marginal that we did not write agree, tails included."""

import warnings

import numpy as np
from scipy import special, stats

from ..._typing import Array
from ...exceptions import InputError, ReliabilityWarning
from ._adapters import Frozen
from ._closed_forms import CLOSED_FORMS
from ._exact import ExactMap, quiet
from ._frozen import describe, parameters
from ._numerical import Numerical, from_cdf
from ._quadrature import cells

# Less probability than this beyond a bound cannot move a Pf of 1e-9.
NEGLIGIBLE = 1e-12
LOG_PARAMETERS = (
    "Its parameters are those of log(X); for the mean and std of X itself, use "
    "lognormal(mean=..., std=...)"
)
_SCORES = np.arange(-6, 6.5, 0.5)
# The largest relative difference between two accounts of one probability.
_TOLERANCE = 0.01


def checked(frozen: Frozen, subject: str) -> Frozen:
    """Return `frozen`, or its cdf alone if its density is at odds with the rest."""
    if type(frozen.dist) is type(stats.lognorm):
        _check_lognormal(frozen, subject)
    if type(frozen.dist) in CLOSED_FORMS or getattr(frozen.dist, "is_checked", False):
        return frozen
    label = describe(frozen)
    with quiet():
        exact = ExactMap(frozen)
        if not 0 < exact.width < np.inf:
            raise InputError(
                f"{subject} is {label}, which is invalid: its quartiles are "
                f"{frozen.ppf([0.25, 0.5, 0.75])}, and must be finite and increase."
            )
        clipped = _clipped(exact)
        start = None if isinstance(frozen.dist, Numerical) else _first_conflict(exact)
    for bound, lost in clipped:
        warn_of_clipping(subject, label, bound, lost)
    if start is None:
        return frozen
    conflict = f"its density and its cdf disagree from u = {start:g} on"
    levels = special.ndtr(np.arange(-3.0, 4))
    with quiet():
        inverts = np.allclose(frozen.cdf(frozen.ppf(levels)), levels, _TOLERANCE, 0)
    if not inverts:
        raise InputError(
            f"{subject} is {label}, which is invalid: {conflict}, and its quantiles "
            "fit neither. Check its formulas and parameters."
        )
    warnings.warn(
        f"{subject} is {label}: {conflict}. Its cdf is used, and its density is not. "
        "Check its formulas.",
        ReliabilityWarning,
        stacklevel=2,
    )
    return from_cdf(frozen, label, subject)


def warn_of_clipping(subject: str, label: str, bound: float, lost: float) -> None:
    """Say where a tail ends early, and how much probability lies beyond."""
    warnings.warn(
        f"{subject}: {label} clips a tail at {bound:.6g}, from |u| = "
        f"{-special.ndtri(min(lost, 0.5)):.3g} on, which cuts off a probability of "
        f"{lost:.1e}. If Pf may be nearly that small, use a scipy.stats distribution "
        "with full tails.",
        ReliabilityWarning,
        stacklevel=2,
    )


def _check_lognormal(frozen: Frozen, subject: str) -> None:
    """Catch the mean and std of X, given where those of log(X) belong."""
    sigma, _, median = parameters(frozen).values()
    label = f"{subject} is {describe(frozen)}"
    if np.log(median) + sigma**2 > np.log(np.finfo(float).max) / 2:
        raise InputError(f"{label}, whose variance overflows. {LOG_PARAMETERS}.")
    if sigma >= 5 or median > 1e30:
        warnings.warn(
            f"{label}, whose mean is {frozen.mean():.3g}. {LOG_PARAMETERS}.",
            ReliabilityWarning,
            stacklevel=2,
        )


def _clipped(exact: ExactMap) -> list[tuple[float, float]]:
    """Return each bound on which probability is heaped, with that probability."""
    found = []
    for bound, inwards, tail in (
        (exact.low, 1, exact.frozen.cdf),
        (exact.high, -1, exact.frozen.sf),
    ):
        if np.isfinite(bound):
            inset = max(1e-12 * exact.width, 8 * np.spacing(abs(bound)))
            near, further = tail(bound + inwards * inset * np.array([1, 100]))
            if near > max(0.999 * further, NEGLIGIBLE):
                found.append((bound, float(near)))
    return found


def _first_conflict(exact: ExactMap) -> float | None:
    """Return the score nearest 0 at which the density and the cdf part, if any."""

    def density(x: Array) -> Array:
        return np.nan_to_num(exact.frozen.pdf(x), posinf=0)

    x = exact.quantile(_SCORES)
    # Floating point cannot tell the values next to a bound apart.
    inset = np.minimum(x - exact.low, exact.high - x)
    x = np.unique(x[inset > 1e6 * np.spacing(np.abs(x)) + 1e-290])
    if len(x) < 2:
        return None
    u = exact.score(x)
    edges, mass = cells(density, x, tolerance=_TOLERANCE / 1000)
    mass = np.add.reduceat(mass, np.searchsorted(edges, x[:-1]))
    expected = np.diff(special.ndtr(u))
    wrong = ~(np.abs(mass - expected) <= _TOLERANCE * expected)
    starts = np.where(u[1:] > 0.25, u[:-1], u[1:])[wrong].round(1) + 0.0
    return float(starts[np.abs(starts).argmin()]) if len(starts) else None
