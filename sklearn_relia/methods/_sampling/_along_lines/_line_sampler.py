"""What directional simulation and line sampling have in common."""

from dataclasses import replace
from numbers import Real
from typing import Any

from ...._params import Interval
from ....runs import LimitState
from ..._base import Sampler
from ..._estimate import Estimate
from ..._intervals import binomial_interval, log_interval
from ..._samples import Reservoir
from .._proposals import undetermined
from .._tally import Tally
from .._tuning import SAMPLING


class LineSampler(Sampler):
    """A sampler that scans each of its lines on a grid, and refines the roots."""

    _parameter_constraints: dict[str, list[Any]] = {
        **Sampler._parameter_constraints,
        "step": [Interval(Real, 0, 2, closed="right")],
    }
    # What messages call one line, and the most lines in the first batch.
    _noun: str
    _n_first: int

    def _n_lines(
        self, limit_state: LimitState, tally: Tally, reservoir: Reservoir, n_steps: int
    ) -> int:
        """Return how many lines of `n_steps` points to scan next."""
        wanted = self._n_wanted(tally.n, tally.cov, tally.is_degenerate)
        room = self.max_calls - limit_state.n_calls
        return min(
            wanted if tally.n else min(wanted, self._n_first),
            room // (n_steps + SAMPLING.calls_for_roots),
            max(reservoir.batch_size // n_steps, 1),
        )

    def _conclude(
        self,
        limit_state: LimitState,
        tally: Tally,
        reservoir: Reservoir,
        *,
        unplaced: float,
        resolved: bool,
        least_share: float,
        flipped: bool,
    ) -> Estimate:
        """Return the estimate.

        `unplaced` sums the probability in the brackets of roots, and beyond the scans.
        No weight exceeds 1 / `least_share`.
        """
        if not tally.n:
            text = f"max_calls={self.max_calls} is too few for a single {self._noun}."
            found = undetermined(type(self).__name__, limit_state, text)
            return replace(found, out_of_calls=True)
        p, cov, unplaced = max(tally.p, 0.0), tally.cov, unplaced / tally.n
        message, shortfall = "", self._shortfall(tally.n, cov)
        if not resolved:
            shortfall = f"max_calls={self.max_calls} stopped the search for roots."
        if p == 0:
            # Any line that was not drawn could fail all along.
            low, high = 0.0, binomial_interval(0, tally.n)[1] / least_share
        else:
            low, high = log_interval(p, cov, tally.effective_size - 1)
            if tally.is_degenerate:
                message = (
                    f"A few {self._noun}s carry the estimate: {tally.n} count for only "
                    f"{tally.effective_size:.1f}, so the interval cannot be trusted. "
                    "Raise n_samples, or use ImportanceSampling."
                )
        return self._result(
            limit_state,
            reservoir.collect(tally.n),
            p=p,
            interval=(low - unplaced, high + unplaced),
            cov=cov,
            flipped=flipped,
            message=message,
            shortfall=shortfall,
        )
