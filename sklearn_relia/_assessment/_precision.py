"""How finely a probability is sampled."""

from typing import NamedTuple

from .._judge import INTERVAL, Goal, relative_tol

_ROUGH_COV = 0.04
# Two estimates that differ by less than this share are close enough for any use.
CLOSE = 0.05
# A sampling error this many times below the surrogate's hardly widens the interval.
_SMALLER = 6
# What that leaves of the goal holds this many, so that a worn sample still fits.
_COVS_IN_ROOM = 5.0


class Precision(NamedTuple):
    """The range of the sampling error; a wide interval is not worth sampling finely.

    With a `beta_tol`, the finest error also follows from that. One of very many
    probabilities may be sampled `coarser` than that, by this factor.
    """

    finest_cov: float
    roughest_cov: float = _ROUGH_COV
    beta_tol: float | None = None
    coarser: float = 1.0

    def finest(self, rare: float) -> float:
        """Return the finest coefficient of variation of the rarer outcome."""
        if self.beta_tol is None:
            return self.finest_cov
        return min(
            self.finest_cov, relative_tol(self.beta_tol, rare) / INTERVAL.covs_in_tol
        )

    def useful_cov(self, error: float, rare: float, final: bool = True) -> float:
        """Return the coefficient of variation that suits a surrogate's error in Pf.

        Unless the result is `final`, it need only leave the interval within its goal.
        """
        if not rare:
            return self.roughest_cov
        finest = self.finest(rare) * self.coarser
        goal, error = INTERVAL.covs_in_tol * self.finest(rare), error / rare
        room = 0.0 if final else (goal**2 - min(error, goal) ** 2) ** 0.5
        cov = max(error / _SMALLER, finest, room / _COVS_IN_ROOM)
        return min(cov, self.roughest_cov)


def precision_for(goal: Goal) -> Precision:
    """Return the precision that meets a goal."""
    if goal.given_runs:
        # The one step is the answer, so it is sampled finely however wide it is.
        return Precision(CLOSE / INTERVAL.covs_in_tol, CLOSE / INTERVAL.covs_in_tol)
    return Precision(goal.tol / INTERVAL.covs_in_tol, beta_tol=goal.beta_tol)
