"""How exact one probability must be, and what its interval lets a study claim."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from .._findings import Finding
from .._typing import Array
from ..methods import Estimate

# Beyond this beta, or below this Pf, no reliability is decided by the model any more.
FARTHEST_BETA, NEGLIGIBLE = 7.0, 1e-12


def half_width(estimate: Estimate) -> float:
    """Return half the length of the interval of Pf."""
    low, high = estimate.interval or (0.0, 1.0)
    return (high - low) / 2


def largest_error(estimate: Estimate) -> float:
    """Return the distance from Pf to the farther end of its interval."""
    low, high = estimate.interval or (0.0, 1.0)
    return max(estimate.pf - low, high - estimate.pf)


def beta_row(estimate: Estimate, most: float = FARTHEST_BETA) -> Array:
    """Return beta and the two ends of its interval, within `most` of zero."""
    ends = estimate.beta_interval or (-np.inf, np.inf)
    return np.clip([estimate.beta, *ends], -most, most)


def beta_error(estimate: Estimate) -> float:
    """Return the distance from beta to the farther end of its interval."""
    beta, low, high = beta_row(estimate)
    return float(np.nan_to_num(max(beta - low, high - beta), nan=np.inf))


def relative_tol(beta_tol: float, rare: float) -> float:
    """Return the share by which a probability falls when beta rises by `beta_tol`."""
    rare = min(max(rare, 1e-100), 0.5)
    return float(1 - ndtr(ndtri(rare) - beta_tol) / rare)


@dataclass(frozen=True)
class Goal:
    """Both ends of an interval within `beta_tol` of beta, or else within `tol` of Pf.

    An interval on one side of `target_beta` is enough too, and so is one that lies
    `above` a beta. An `error` in Pf takes the place of `beta_tol`. With `given_runs`
    the user has set no tolerance, and can ask for no runs.
    """

    tol: float = 1.0
    beta_tol: float | None = None
    target_beta: float | None = None
    above: float = math.inf
    error: float | None = None
    given_runs: bool = False

    def relative(self, pf: float) -> float:
        """Return the error that is allowed, as a share of the rarer outcome."""
        if self.beta_tol is None:
            return self.tol
        rare = min(pf, 1 - pf)
        if self.error and rare:
            return self.error / rare
        return relative_tol(self.beta_tol, rare or float(ndtr(-3)))

    def is_met(self, estimate: Estimate) -> bool:
        """Tell whether an interval is narrow enough."""
        _, low, high = beta_row(estimate, np.inf)
        if self.target_beta is not None and not low <= self.target_beta <= high:
            return True
        if self.beta_tol is None:
            bound = self.given_runs and estimate.pf in (0, 1)
            return not bound and largest_error(estimate) <= self.tol * estimate.pf
        if self.error is None:
            return bool(low >= self.above or beta_error(estimate) <= self.beta_tol)
        return bool(low >= FARTHEST_BETA or largest_error(estimate) <= self.error)

    def shortfall(self, estimate: Estimate) -> Finding:
        """Say that an interval is too wide."""
        pf, (beta, low, high) = estimate.pf, beta_row(estimate, np.inf).tolist()
        if self.given_runs and pf in (0, 1):
            text = "The surrogate never crosses g = 0: the interval is only a bound."
            return Finding("only_a_bound", text)
        if self.given_runs:
            return Finding(
                "too_wide",
                "The runs leave Pf uncertain: use the interval, or add runs near "
                "g = 0.",
            )
        if pf == 0:
            text = "No failure was found, so Pf has only a bound: {bound:.3g}."
            return Finding("only_a_bound", text, bound=largest_error(estimate))
        if self.beta_tol is not None:
            return Finding(
                "too_wide",
                "Beta is {beta:.3f}, with an interval from {low:.3f} to {high:.3f}, "
                "and beta_tol is {beta_tol:g}.",
                beta=beta,
                low=low,
                high=high,
                beta_tol=self.beta_tol,
            )
        below, above = (end / pf - 1 for end in estimate.interval or (0.0, 1.0))
        return Finding(
            "too_wide",
            "The interval reaches from {below:+.1%} to {above:+.1%} of Pf, and tol is "
            "{tol:.1%}.",
            below=below,
            above=above,
            tol=self.tol,
        )

    def claim(self, estimate: Estimate, sure_of_sign: bool) -> Finding | None:
        """Say why an estimate, which is marked as converged or not, needs no refining.

        A surrogate that is `sure_of_sign` everywhere has nothing left to learn.
        """
        pf, target = estimate.pf, self.target_beta
        _, low, high = beta_row(estimate, np.inf)
        if target is not None and not low <= target <= high:
            side = "above" if low > target else "below"
            text = f"beta is {side} the target {{target:g}}"
            return Finding(f"{side}_target", text, target=target)
        if estimate.converged and self.beta_tol is not None:
            return Finding("within_tol", "every beta is within beta_tol")
        if estimate.converged and largest_error(estimate) <= self.tol * min(pf, 1 - pf):
            return Finding("within_tol", "the interval is within tol")
        if pf in (0, 1) and sure_of_sign:
            outcome = "safe" if pf else "failure"
            return Finding("one_sided", f"no {outcome} region was found")
        if self.beta_tol is None and (estimate.interval or (0, 1))[1] < NEGLIGIBLE:
            return Finding("negligible", f"Pf is below {NEGLIGIBLE:g}")
        return None
