"""The lognormal curve that fits a curve of Pf, and those that its intervals allow."""

import numpy as np
from scipy.optimize import linprog

from ..._judge import beta_row
from ..._typing import Array
from ...exceptions import InputError
from .._spacing import bounded_if_far
from ._integration import Curve, LognormalFit


def fit_lognormal(
    curve: Curve, beta_tol: float
) -> tuple[LognormalFit, list[LognormalFit], list[str]]:
    """Return the fit of beta by weighted least squares, its range, and any cautions."""
    x = np.array(curve.values)
    rows = np.array([beta_row(bounded_if_far(e), np.inf) for e in curve.estimates])
    if np.any(x < 0):
        raise InputError(f"A lognormal fit needs values of 0 or more; got {x.min():g}.")
    usable = np.isfinite(rows).all(axis=1) & (x > 0)
    if usable.sum() < 2 or not np.ptp(rows[usable, 0]):
        raise InputError(
            "A lognormal fit needs two positive values at which Pf differs, and is "
            "known to be neither 0 nor 1. A beta beyond 7 is only a bound."
        )
    logs, (beta, low, high) = np.log(x[usable]), rows[usable].T
    slope, level = np.polyfit(logs, beta, 1, w=1 / (high - low))
    fitted = level + slope * logs
    miss = np.abs(fitted - np.clip(fitted, low, high)).max()
    fit = LognormalFit(float(np.exp(-level / slope)), float(-1 / slope))
    first, last = x[usable].min(), x[usable].max()
    cautions = {
        f"The curve is not lognormal: the fit misses an interval by {miss:.2f} in "
        "beta. For a probability, use integrate.": miss > beta_tol,
        "The fit rests on two values, which any lognormal curve can pass through. Add "
        "values to test that form.": len(logs) == 2,
        f"The median, {fit.median:.4g}, is extrapolated: the fit rests on the values "
        f"from {first:g} to {last:g}, and no run shows that it holds beyond them.": (
            not fitted.min() - beta_tol <= 0 <= fitted.max() + beta_tol
        ),
    }
    ends = _allowed(logs, low - miss, high + miss, -np.sign(slope))
    return fit, ends, list(filter(cautions.get, cautions))


def _allowed(logs: Array, low: Array, high: Array, sign: float) -> list[LognormalFit]:
    """Return the least and the largest parameters of curves within bounds on beta.

    Such a curve has low <= (log median - log x) / dispersion <= high, which is linear
    in the two once the `sign` of the dispersion is known.
    """
    ones = np.ones(len(logs))
    A = sign * np.column_stack([np.r_[-ones, ones], np.r_[low, -high]])
    bounds, ends = [(None, None), (0, None) if sign > 0 else (None, 0)], []
    for aim in (np.eye(2), -np.eye(2)):
        found = [linprog(c, A, sign * np.r_[-logs, logs], bounds=bounds) for c in aim]
        ends.append([f.fun if f.success else -np.inf for f in found] * aim.diagonal())
    return [LognormalFit(float(np.exp(m)), float(s)) for m, s in ends]
