"""The default stopping rule: a narrow interval that real runs have tested."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from ..._judge import TESTING, UNDECLARED, Goal, claim_at, n_survived
from ..._params import at_least
from ..._typing import Array, override
from .._acquisitions import (
    claimed_failure,
    claims_target,
    hidden_mode_test,
    least_explored_point,
    nearest_to_crossing,
)
from .._protocols import ChallengingRule, SamplingRule, StoppingRule
from .._state import ScenarioState, StudyState
from ._margin import is_capped, is_only_bounded, margin_holds, run_at_target
from ._repeat import run_to_repeat
from ._stall import is_stalled


class IntervalWidth(BaseEstimator, ChallengingRule, SamplingRule):
    """Stop when the interval meets the solver's goal, and further runs confirm it.

    The goal is a Pf within the solver's `tol` of both ends (relative to 1 - Pf, when
    that is smaller), or an interval of beta on one side of its `target_beta`. Once it
    is met, the next runs test the claim: where a failure mode could still hide, and
    where the structure is said to fail. A surprise starts the count again. It also
    stops, unconverged, when runs are no longer what limits the interval. If
    refining has stalled, it has the remaining calls sample the surrogate's error.

    That a target is met needs more. Runs beyond the target's distance must rule out
    nearly all hidden modes, however many inputs there are. While the interval is wide,
    runs at that distance must also come out close to their forecasts.

    If forecasts keep missing, one run is repeated, to see whether g has scatter.

    Parameters
    ----------
    n_checks : int, default=4
        The least number of testing runs that the claim must survive; 0 stops at once.
        Up to four times as many are made while one would rule out many hidden modes,
        and more for a target that is met.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability
    >>> from sklearn_relia.learning import IntervalWidth
    >>> ActiveReliability(stopping=IntervalWidth(n_checks=6))
    ActiveReliability(stopping=IntervalWidth(n_checks=6))
    """

    _parameter_constraints: dict[str, list[Any]] = {"n_checks": [at_least(0)]}
    tests_targets = True

    def __init__(self, n_checks: int = 4) -> None:
        self.n_checks = n_checks

    @override
    def check(self, state: StudyState) -> str | None:
        self._validate_params()
        # It is the posterior's claim that runs test: the interval always holds its own.
        tested = state.reference or state
        if _claim(tested.history[-1], tested) is None:
            return state.stagnation_reason
        if _unsure_of_margin(tested, self.n_checks) or _untested(tested, self.n_checks):
            return None
        if self.n_checks and run_to_repeat(tested) is not None:
            return None
        return (
            state.claim or _claim(state.history[-1], state) or state.stagnation_reason
        )

    @override
    def should_sample(self, state: StudyState) -> bool:
        return is_stalled(state)

    @override
    def challenge(self, state: StudyState, n: int) -> Array | None:
        state = state.reference or state
        if _claim(state.history[-1], state) is None:
            due = self.n_checks and len(state.g) >= UNDECLARED.runs_to_repeat
            return run_to_repeat(state) if due else None
        unsure = _unsure_of_margin(state, self.n_checks)
        if any(map(is_capped, unsure)):
            return None  # Only a narrow interval can show the margin, so learn on.
        if not (views := unsure or _untested(state, self.n_checks)):
            return run_to_repeat(state) if self.n_checks else None
        done = _n_survived(state) + len(state.pending)
        # Load cases may differ in which inputs are random.
        plans, X = dict[tuple[str, ...], Array](), state.X[:0]
        for turn in range(done, done + n):
            view = views[turn // 2 % len(views)]
            planned = plans.get(key := (*view.inputs.random_names,), view.U[:0])
            if unsure:
                point = run_at_target(view, planned)
            else:
                point = _testing_run(view, planned, turn, _least_gain(state, view))
            plans[key] = np.vstack([planned, point])
            X = np.vstack([X, view.inputs.to_physical(point)])
        return X


def target_tests(rule: StoppingRule, state: StudyState, n: int) -> Array | None:
    """Return the runs that a met target still needs, if `rule` does not see to that."""
    if not _leaves_target_untested(rule, state):
        return None
    return IntervalWidth().challenge(state, n)


def awaits_target_tests(rule: StoppingRule, state: StudyState) -> bool:
    """Tell whether a met target needs further runs, which `rule` does not see to."""
    if not _leaves_target_untested(rule, state):
        return False
    state, n_checks = state.reference or state, IntervalWidth().n_checks
    return _claim(state.history[-1], state) is not None and bool(
        _unsure_of_margin(state, n_checks)
        or _untested(state, n_checks)
        or run_to_repeat(state) is not None
    )


def _leaves_target_untested(rule: StoppingRule, state: StudyState) -> bool:
    own = getattr(rule, "tests_targets", False)
    return not own and any(map(claims_target, _views(state)))


def meets_target_by_a_bound(state: StudyState) -> bool:
    """Tell whether any interval that lies above its target is still wide."""
    return any(map(is_only_bounded, _views(state.reference or state)))


def _views(state: StudyState) -> Sequence[ScenarioState]:
    return state.scenarios or (state,)


def _untested(state: StudyState, n_checks: int) -> Sequence[ScenarioState]:
    """Return the probabilities in which to look further for hidden modes."""
    done, views = _n_survived(state), _views(state)
    # A target's margin takes testing runs of its own.
    most = TESTING.most_checks * (2 if any(map(claims_target, views)) else 1)
    if done >= most * n_checks:
        return ()
    # A claim that no run has ever crossed g = 0 for rests on extrapolation alone.
    one_sided = np.all(state.g > 0) or np.all(state.g <= 0)
    # But where runs crash, it may be that none can cross.
    one_sided &= not state.history[-1].get("n_failed")
    # A claim about a target is tested at that target's distance instead.
    one_sided &= state.target_beta is None and not any(map(claims_target, views))
    if done < n_checks or one_sided:
        return views
    for view in views:
        if not claims_target(view) and view.estimate.pf in (0, 1):
            continue
        if hidden_mode_test(view, view.U[:0])[1] >= _least_gain(state, view):
            return (view,) if claims_target(view) else views
    return ()


def _unsure_of_margin(state: StudyState, n_checks: int) -> Sequence[ScenarioState]:
    """Return the probabilities whose bound the testing runs have yet to bear out."""
    testing = np.zeros(len(state.g), dtype=bool)
    for before, after in pairwise(state.history):
        testing[before["n_runs"] : after["n_runs"]] = bool(_claim(before, state))
    return [
        view
        for view in _views(state)
        if n_checks and is_only_bounded(view)
        if not margin_holds(view, testing, n_checks)
    ]


def _testing_run(
    state: ScenarioState, planned: Array, turn: int, least_gain: float
) -> Array:
    """Return the point that tests a claim in this turn."""
    point, gain = None, 0.0
    if 0 < state.estimate.pf < 1 or claims_target(state):
        point, gain = hidden_mode_test(state, planned)
    if turn == 1 or (turn % 2 and gain < least_gain):
        point = claimed_failure(state, planned, central=turn % 4 == 1)
    if state.estimate.pf in (0, 1) and turn % 3 and gain < least_gain:
        point = nearest_to_crossing(state, planned, n_std=2.0 * (turn % 3 - 1))
    if point is None:
        point = least_explored_point(state, planned)
    seen = np.vstack([state.U, state.pending, planned])
    if np.abs(seen - point).max(axis=1).min() < 1e-3:
        point = point + 0.3 * state.rng.standard_normal(len(point))
    return point


def _least_gain(state: StudyState, view: ScenarioState) -> float:
    wary = state.findings or state.crashes_count or claims_target(view)
    return TESTING.least_gain_if_rough if wary else TESTING.least_gain


def _goal(state: StudyState) -> Goal:
    return Goal(state.tol, target_beta=state.target_beta)


def _claim(step: dict[str, Any], state: StudyState) -> str | None:
    return claim_at(step, _goal(state))


def _n_survived(state: StudyState) -> int:
    return n_survived(state.history, _goal(state))
