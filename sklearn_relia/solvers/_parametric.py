"""What the solvers share whose question has parameters."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr
from sklearn.utils.validation import check_is_fitted

from .._analyses import Analysis, Assessment, WithTarget, precision_for
from .._assessment import relative_tol
from .._params import POSITIVE, Interval
from .._study import Options
from .._typing import Array
from ..inputs import ParametricInputs
from ..methods import Estimate
from ._stepwise import StepwiseSolver


class Arrays(NamedTuple):
    """Estimates as arrays, with one row for each."""

    pf: Array
    pf_interval: Array
    beta: Array
    beta_interval: Array


def arrays_of(estimates: Sequence[Estimate]) -> Arrays:
    """Return the columns of a table of estimates."""
    names = "pf", "interval", "beta", "beta_interval"
    return Arrays(*(np.array([getattr(e, name) for e in estimates]) for name in names))


class ParametricSolver(StepwiseSolver):
    """A solver whose answer has several probabilities, each within `beta_tol`."""

    beta_tol: float
    _parameter_constraints: dict[str, list[Any]] = {
        **StepwiseSolver._parameter_constraints,
        "beta_tol": [POSITIVE],
    }

    @property
    def _varied(self) -> ParametricInputs:
        assert self._setting.varied is not None
        return self._setting.varied

    def _options(self) -> Options:
        # A probability has its own tolerance; this one serves only where it is 0 or 1.
        tol = relative_tol(self.beta_tol, float(ndtr(-3)))
        return Options(tol, precision_for(self.beta_tol))

    def _answer(self) -> Any:
        """Return the fitted answer, or raise an error that says what is missing."""
        check_is_fitted(self)
        self.pf_  # noqa: B018
        return self._summary.result

    def _estimates(self, result: Any) -> Sequence[Estimate]:
        """Return the estimates of an answer that `pf_` shows."""
        return result.estimates

    def _shaped(self, column: Array) -> Any:
        """Return a column of those estimates as users get it."""
        return column

    def _publish_answer(self, assessment: Assessment[Any]) -> None:
        def shown(result: Any) -> list[Any]:
            return [self._shaped(c) for c in arrays_of(self._estimates(result))]

        own, reference = (
            shown(assessment.result),
            shown(assessment.reference or assessment.result),
        )
        self.pf_, self.pf_interval_, self.beta_, self.beta_interval_ = own
        self.reference_beta_, self.reference_beta_interval_ = reference[2:]
        for name in ("prior_pf_", "evidence_probability_"):
            self.__dict__.pop(name, None)
        if assessment.prior is not None:
            chances = np.array([each.pf for each in assessment.evidence])
            self.prior_pf_ = shown(assessment.prior)[0]
            self.evidence_probability_ = chances if len(chances) > 1 else chances.item()


class TableSolver(ParametricSolver):
    """A solver of one beta for each row of a table, which may be held to a target."""

    target_beta: float | None = None
    _parameter_constraints: dict[str, list[Any]] = {
        **ParametricSolver._parameter_constraints,
        "target_beta": [Interval(Real, None, None, closed="neither"), None],
    }

    def _question(self) -> tuple[Analysis[Any], Options]:
        analysis, options = super()._question()
        if self.target_beta is not None:
            analysis = WithTarget(analysis, self.target_beta)
        return analysis, options
