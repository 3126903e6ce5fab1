"""A user's regressor, beside the posterior that judges its error."""

import contextlib
import warnings
from functools import cache
from typing import Any

import numpy as np

from ..._findings import Finding
from ..._typing import Array, override
from ...inputs import InputModel, Points
from .._kriging import Reach
from .._posterior import Observations
from .._surrogate import Surrogate
from .._tuning import WRAPPING
from ._cross_fits import CrossFits, jackknife_std
from ._fit import Learner
from ._traits import is_frozen, short_name
from ._units import RegressorFit

_TRIAL_ROWS, _MOST_QUOTED = (100, 1000), 200


class RegressorAdapter(Surrogate):
    """Clones of a user's regressor, which the posterior may take as a prior mean.

    `estimators_` holds one fitted clone for each mode, or one for all. `space_` is what
    they saw: "physical", "standard", or "scaled" for standardised physical X.
    """

    _parameter_constraints: dict[str, list[Any]] = {}
    _fit: RegressorFit
    _runs: Observations
    _is_judged: bool
    # Why the regressor cannot be fitted yet. Until it can, the posterior predicts.
    _refusal = ""
    _reach: Reach | None = None

    def __init__(
        self, learner: Learner, posterior: Surrogate, inputs: InputModel | None
    ) -> None:
        self.learner = learner
        self.posterior = posterior
        self.inputs = inputs

    @property
    def estimator(self) -> Any:
        """The user's regressor."""
        return self.learner.estimator

    @property
    @override
    def name(self) -> str:
        return short_name(self.estimator)

    @property
    @override
    def learns(self) -> bool:
        return not is_frozen(self.estimator)

    @property
    def posterior_(self) -> Surrogate:
        """The posterior, fitted on first use: a plain regression never needs it."""
        if not self._is_judged:
            self.posterior.update(self._runs)
            self._is_judged = True
        return self.posterior

    @property
    def as_given(self) -> RegressorFit | None:
        """The fit, if it takes X in the form of the table that the user gave."""
        return self._fit if not self._refusal and self._fit.units.given else None

    referee_ = posterior_  # its name in the first release

    @property
    @override
    def caveats(self) -> list[str]:
        if self._refusal:
            text = (
                "{name} needs more than the {n} runs so far, so the result is that of "
                "the posterior. It said: {cause}"
            )
            values = {"name": self.name, "n": len(self._runs), "cause": self._refusal}
            return [Finding("too_few_rows", text, **values)]
        share = np.min(self._reach.share) if self._reach else np.inf
        if not WRAPPING.poor_reach < share < np.inf:
            return []
        text = (
            "{name} cannot extrapolate beyond its rows, and g = 0 lies at their edge "
            "or beyond. Fitted without the rows nearest to g = 0, it misses those by "
            "{share:.0%} of their distance. Add runs near g = 0, or take a regressor "
            "that follows a trend."
        )
        return [Finding("no_extrapolation", text, name=self.name, share=float(share))]

    def _update(self, runs: Observations) -> None:
        if not hasattr(self, "estimators_"):
            self._cross_fits = CrossFits(self.learner)
        self._runs, self._is_judged = runs, False
        if not self.learns:
            self._learn(standard_is_simpler=False)
            self.posterior.assume(self._fit)
            return
        # The posterior's evidence tells in which space g is simpler, at no cost. It
        # must also score its forecast of new runs before the regressor has seen them.
        self._learn(self.inputs is not None and self.posterior_.space_ == "standard")
        if self.inputs is not None and not self._refusal:
            unseen = cache(lambda: self._cross_fits.at_runs(runs, self.space_))
            self.posterior.join(self._fit, unseen)
            if getattr(self.posterior, "use_estimator", True):
                self._reach = self._cross_fits.reach(runs, self.space_)
                self.posterior.extrapolate_as(self._reach, unseen)

    def _learn(self, standard_is_simpler: bool) -> None:
        """Fit the regressor, or leave that until there are rows enough for it."""
        runs, space = self._runs, self.learner.choose_space(standard_is_simpler)
        previous = self._fit if getattr(self, "estimators_", None) else None
        try:
            fit = self.learner.fit(self._shown(runs), space, previous)
        except Exception as error:
            if not (self._refusal or self._fits_on_more_rows(space)):
                raise
            self._refusal = " ".join(str(error).split())[:_MOST_QUOTED] or "nothing"
            self.estimators_, self.space_ = [], space
        else:
            self._fit, self._refusal = fit, ""
            self.estimators_, self.space_ = fit.estimators, fit.units.space
        self.noise_std_ = np.zeros(runs.y.shape[1])

    def _fits_on_more_rows(self, space: str) -> bool:
        """Tell a want of rows from any other fault, on rows that cost no call."""
        inputs = self._runs.inputs
        if inputs is None or not (self.learner.waits and self.learns):
            return False
        for n in _TRIAL_ROWS:
            U = np.random.default_rng(0).standard_normal((n, inputs.dimension))
            points = Points(inputs, U=U)
            rows = Observations(inputs, points.X, self.posterior_.mean(points))
            with (
                contextlib.suppress(Exception),
                warnings.catch_warnings(action="ignore"),
            ):
                self.learner.fit(self._shown(rows), space)
                return n > len(self._runs)
        return False

    def _shown(self, runs: Observations) -> Observations:
        """Return runs as the regressor learns them."""
        return runs

    @override
    def mean(self, points: Points) -> Array:
        return self.posterior_.mean(points) if self._refusal else self._fit(points)

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        if self._refusal:
            return self.posterior_.mean_and_std(points)
        if own := self._fit.mean_and_std(points):
            return own
        # Folds show how much the fit hangs on single runs, but not an error that all
        # of them share. That bias is the distance from the posterior.
        mean = self.mean(points)
        expected, std = self.posterior_.mean_and_std(points)
        folds = self._cross_fits.fits(self._runs, self.space_) if self.learns else []
        spread = jackknife_std(np.array([f(points) for f in folds])) if folds else 0.0
        return mean, np.sqrt(spread**2 + (mean - expected) ** 2 + std**2)

    @override
    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        return self.posterior_.sample(points, n_draws, rng)
