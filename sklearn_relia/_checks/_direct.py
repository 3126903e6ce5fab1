"""A model of g itself, for outputs that are rougher than the checks make of them."""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..surrogates import (
    AveragedKrigingRegressor,
    Observations,
    Surrogate,
    log_score,
    running_lead,
    typical_size,
)

# While it trails by this much log score, it is fitted only at this growth of the runs.
_FAR_BEHIND, _REFIT_GROWTH = 6.0, 1.15
# Errors below this share of a check's typical size tell no model from another.
_RESOLUTION = 1e-3
# The log score of a run that it must gain: with a tie, the exact checks are the safer.
_HANDICAP = 0.1


class DirectModel:
    """A `model` of each check over all inputs, as if they were a `limit_state`.

    Check by check, it competes with the surrogate of the outputs by the log score of
    their forecasts. `lead` has its running advantage in each.
    """

    def __init__(self, model: AveragedKrigingRegressor) -> None:
        self.model, self.lead, self._n_runs = model, np.zeros(0), 0

    def start(self, n_columns: int) -> None:
        """Begin the competition anew."""
        self.lead, self._n_runs = np.zeros(n_columns), 0

    @property
    def leads(self) -> Array:
        """Tells for which columns it has forecast the latest runs better."""
        return self.lead > 0

    def knows(self, n_runs: int) -> bool:
        """Tell whether it has learned just so many runs."""
        return 0 < n_runs == self._n_runs

    def update(self, runs: Observations) -> None:
        """Learn the runs, unless that can wait."""
        if self.lead.max() < -_FAR_BEHIND and len(runs) < _REFIT_GROWTH * self._n_runs:
            return
        self.model.update(runs)
        self._n_runs = len(runs)
        self._sizes = np.array([typical_size(y) if y.any() else 1 for y in runs.y.T])

    def compete(self, new: Observations, mean: Array, std: Array) -> None:
        """Score its forecast of new runs against the one that the outputs gave."""
        least = _RESOLUTION * self._sizes
        own, own_std = self.model.mean_and_std(new)
        gains = log_score(new.y, own, own_std, np.hypot(self.model.noise_std_, least))
        gains -= log_score(new.y, mean, std, least)
        self.lead = running_lead(self.lead, gains - _HANDICAP)

    def joined(
        self, own: Callable[[Surrogate], Array], others: Callable[[], Array]
    ) -> Array:
        """Return its `own` values in the columns that it leads, and else the `others`.

        The columns are the last axis. What is not needed is not computed.
        """
        if not self.leads.any():
            return others()
        values = own(self.model.for_columns(np.flatnonzero(self.leads).tolist()))
        return values if self.leads.all() else np.where(self.leads, values, others())
