"""A curve of Pf, integrated over the distribution or the hazard of its parameter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from ..._assessment import as_reported
from ..._findings import Finding
from ..._judge import beta_error, beta_row
from ..._typing import Array
from ...exceptions import InputError
from ...inputs import InputModel, finite_numbers
from ...methods import Estimate
from .._spacing import bounded_if_far
from ._gaps import directions, gaps_of

_N_CELLS, _MOST_LEVELS, _MOST_ADDED, _LARGEST_BETA = 4000, 100_000, 14, 12.0
# Values are added until the steps in beta between them hide less than this share.
_SMOOTH_ENOUGH = 0.02
# A share of the result above this is named in a warning.
_NOTABLE = 0.01
_UNSEEN = (
    "g was run at {n} values of {name}. A peak that fits between two of them, such as "
    "a sharp resonance, is not in the interval."
)


class Curve(NamedTuple):
    """An estimate at each of the `values` of a `parameter`."""

    parameter: str
    values: tuple[float, ...]
    estimates: tuple[Estimate, ...]


@dataclass(frozen=True, kw_only=True)
class IntegratedEstimate(Estimate):
    """An `Estimate` that `ReliabilityCurve.integrate` returns.

    Attributes
    ----------
    beyond_grid : float
        The share of `pf` that comes from beyond the curve's `values`. There the curve
        is extrapolated, and the interval allows for any that keeps its direction.
    rate : float or None
        With a hazard curve, the rate of failure; `pf` is then ``1 - exp(-rate)``.
    findings : tuple of Finding
        The warnings of the integration itself, with their kinds.

    Examples
    --------
    >>> from sklearn_relia.solvers import IntegratedEstimate
    >>> IntegratedEstimate(pf=1e-3, n_calls=30, converged=True).beyond_grid
    0.0
    """

    beyond_grid: float = 0.0
    rate: float | None = None
    findings: tuple[Finding, ...] = ()

    def _entries(self) -> dict[str, Any]:
        own = {"beyond_grid": self.beyond_grid, "rate": self.rate}
        findings = [{"role": "warning", **each.to_dict()} for each in self.findings]
        return super()._entries() | own | {"findings": findings}


class Exposure(NamedTuple):
    """How often the parameter takes each value `x`.

    Of a hazard curve, the last `mass` is the rate at or above the last level.
    """

    x: Array
    mass: Array
    is_rate: bool


def from_distribution(distribution: Any) -> Exposure:
    """Return narrow cells of a distribution, far into both tails."""
    scores = np.linspace(-8, 8, _N_CELLS + 1)
    model = InputModel({"distribution": distribution})
    x = model.to_physical((scores[1:, None] + scores[:-1, None]) / 2)[:, 0]
    return Exposure(x, np.abs(np.diff(ndtr(-np.abs(scores)))), False)


def from_hazard(levels: Any, exceedance_rate: Any) -> Exposure:
    """Return narrow cells of a hazard curve, which is taken as straight in log-log."""
    x = np.array(finite_numbers(levels, "levels", _MOST_LEVELS))
    rates = np.array(finite_numbers(exceedance_rate, "exceedance_rate", _MOST_LEVELS))
    if len(x) != len(rates) or len(x) < 2:
        raise InputError(
            "levels and exceedance_rate must have the same length, at least 2; got "
            f"{len(x)} and {len(rates)}."
        )
    if np.any(np.diff(x) <= 0):
        raise InputError("levels must be in rising order, without repeats.")
    if np.any(np.diff(rates) > 0) or rates[-1] < 0 or not rates[0]:
        raise InputError(
            "exceedance_rate is how often each level is exceeded, so it must start "
            "above 0, never rise, and not be negative."
        )
    steps = np.linspace(0, 1, max(_N_CELLS // len(x), 2), endpoint=False)

    def filled(values: Array) -> Array:
        low, high = values[:-1, None], values[1:, None]
        with np.errstate(all="ignore"):
            geometric = low * (high / low) ** steps
        inner = np.where((low > 0) & (high > 0), geometric, low + (high - low) * steps)
        return np.r_[inner.ravel(), values[-1]]

    x, rates = filled(x), filled(rates)
    middles = np.r_[(x[1:] + x[:-1]) / 2, x[-1]]
    return Exposure(middles, np.r_[-np.diff(rates), rates[-1]], True)


def integrate(
    curve: Curve,
    exposure: Exposure,
    at: Callable[[float], Estimate],
    run_at: Array | None,
    beta_tol: float,
) -> IntegratedEstimate:
    """Integrate; `at` gives Pf between the curve's values, from the surrogate.

    `run_at` are the values at which g was run, if the parameter is a constant.
    """
    if len(curve.values) < 2:
        raise InputError("To be integrated, a curve needs at least 2 values.")
    nodes = dict(zip(curve.values, curve.estimates, strict=True))
    x, mass, is_rate = exposure
    for n_added in range(_MOST_ADDED + 1):
        values = np.array(sorted(nodes))
        betas = np.array([beta_row(nodes[v], _LARGEST_BETA) for v in values.tolist()])
        if np.isnan(betas).any():
            raise InputError("The curve has no Pf at some value; see its report.")
        pf, low, high = _on_cells(values, betas, x)
        segment = np.searchsorted(values, x)
        hidden = np.bincount(segment, mass * high, len(values) + 1)[1:-1]
        hidden *= np.diff(betas[:, 0]) ** 2 / 8
        if hidden.sum() <= _SMOOTH_ENOUGH * (mass @ pf) or n_added == _MOST_ADDED:
            break
        middle = float(values[hidden.argmax() :][:2].mean())
        nodes[middle] = bounded_if_far(at(middle))

    notes, unknown = [], ""
    if run_at is not None:
        own = np.isin(values, curve.values)
        gaps = gaps_of(values[own], betas[own], run_at)
        low, high = gaps.widened(x, low, high)
        unknown = gaps.in_words(curve.parameter, x, mass * high)
        if not unknown:
            notes.append(
                Finding("between_values", _UNSEEN, name=curve.parameter, n=len(run_at))
            )
    if is_rate:
        # Of the levels above the last, only their total rate is known.
        beyond_last = betas[values >= x[-1]]
        low[-1] = ndtr(-beyond_last[:, 2]).min(initial=low[-1])
        high[-1] = 1.0 if betas[-1, 0] < betas[0, 0] else high[-1]
        if mass.sum() * pf[0] > _NOTABLE * (mass @ pf):
            text = (
                "Pf is not negligible at the first level of the hazard curve, and "
                "lower levels are left out. The result is too low if they occur."
            )
            notes.append(Finding("below_hazard_curve", text))
    total = np.array([pf, low, high]) @ mass
    outside = (x < values[0]) | (x > values[-1])
    share = float(mass[outside] @ pf[outside] / total[0]) if total[0] else 0.0
    if share > _NOTABLE:
        text = (
            "{share:.1%} of the result comes from beyond the curve's values, "
            f"{values[0]:g} to {values[-1]:g}, where it is extrapolated."
        )
        notes.append(Finding("beyond_values", text, share=share))
    p, least, most = (-np.expm1(-total) if is_rate else np.minimum(total, 1)).tolist()
    result = IntegratedEstimate(
        pf=p,
        interval=(least, most),
        n_calls=0,
        converged=True,
        method="The curve, integrated",
        warnings=tuple(map(str, notes)),
        findings=tuple(notes),
        beyond_grid=share,
        rate=float(total[0]) if is_rate else None,
    )
    message = unknown
    if beta_error(result) > beta_tol:
        width = mass * (high - low)
        causes = [unknown] if unknown else []
        if width[outside].sum() > width.sum() / 4:
            causes += ["Much of it lies beyond the curve's values: add values there."]
        other = "The curve itself is too uncertain: it needs more runs, or more values."
        cause = " ".join(causes) or other
        message = f"The interval is wider than beta_tol={beta_tol:g}. {cause}"
    return bounded_if_far(as_reported(result, message))


def _on_cells(values: Array, betas: Array, x: Array) -> Array:
    """Return Pf and the two ends of its interval at x, from rows of `beta_row`."""
    if values[0] > 0:
        values, x = np.log(values), np.log(np.maximum(x, 1e-9 * values[0]))
    inside = np.clip(x, values[0], values[-1])
    beta, low, high = PchipInterpolator(values, betas)(inside).T
    # How far two ways to interpolate differ is taken for the error of either.
    error = np.abs(beta - np.interp(inside, values, betas[:, 0]))
    low, high = low - error, high + error
    for end, inner, beyond in ((0, 1, x < inside), (-1, -2, x > inside)):
        change = betas[end, 0] - betas[inner, 0]
        # A change within the interval has no direction: the whole curve then says it.
        if abs(change) < np.ptp(betas[end, 1:]) or not change:
            inner = -1 - end
            change = betas[end, 0] - betas[inner, 0]
        beta[beyond] += change / (values[end] - values[inner]) * (x - inside)[beyond]
        change *= directions(betas[[inner, end]])[0] != 0
        low[beyond & (change <= 0)], high[beyond & (change >= 0)] = -np.inf, np.inf
    return ndtr(-np.array([beta, high, low]))


class LognormalFit(NamedTuple):
    """The fragility curve ``Phi(ln(x / median) / dispersion)``.

    Attributes
    ----------
    median : float
        The value at which Pf is one half.
    dispersion : float
        The standard deviation of the logarithm; negative if Pf falls as x rises.

    Examples
    --------
    >>> from sklearn_relia.solvers import LognormalFit
    >>> median, dispersion = LognormalFit(median=0.8, dispersion=0.4)
    """

    median: float
    dispersion: float
