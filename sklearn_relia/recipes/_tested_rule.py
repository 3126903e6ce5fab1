"""A paper's stopping rules, with runs that look for a failure region they missed."""

import numpy as np

from .._judge import TESTING
from .._typing import Array, override
from ..learning import EitherRule, StudyState, hidden_mode_test


class EitherRuleWithTests(EitherRule):
    """An `EitherRule` that does not stop while a run could rule out many hidden modes.

    A surrogate that has found a minor failure region is sure and stable there. The runs
    are those with which `IntervalWidth` looks for other regions.
    """

    @override
    def check(self, state: StudyState) -> str | None:
        reason = super().check(state)
        return reason if reason and _testing_run(state) is None else None

    @override
    def challenge(self, state: StudyState, n: int) -> Array | None:
        X = super().challenge(state, n)
        return _testing_run(state) if X is None and super().check(state) else X


def _testing_run(state: StudyState) -> Array | None:
    for view in state.scenarios or (state,):
        if 0 < view.estimate.pf < 1:
            point, gain = hidden_mode_test(view, view.U[:0])
            if gain >= TESTING.least_gain:
                return view.inputs.to_physical(np.atleast_2d(point))
    return None
