"""The state of fitted solvers, as earlier releases stored it."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._analyses import ProbabilityAnalysis
from .._assessment import (
    Scenario,
    ScenarioResult,
    SurrogateLimitState,
    SurrogateSensitivity,
    Verification,
)
from .._estimator import UPGRADES, State
from .._study import Checkpoint, RunLog, Study, StudySummary
from ..inputs import Points
from ..solvers import ActiveReliability, BaseReliability
from ..surrogates import Observations
from ._modules import REPLACED, converted, renamed


def _sensitivity(state: State) -> State:
    surrogate, inputs = state.pop("_surrogate"), state["_inputs"]
    # Only the system's value at the runs was kept, so the modes are predicted.
    X = inputs.to_physical(state.pop("_runs"))
    runs = Observations(inputs, X, surrogate.predict(X))
    limit_state = SurrogateLimitState(
        surrogate, runs, state["_system"], Scenario(inputs)
    )
    state.pop("_present", None)
    return state | {"_limit_state": limit_state, "_warnings": [], "_declared": inputs}


def _solver(solver: Any, old: State) -> State:
    """Rebuild the study and the summary around the stored surrogate and result."""
    vars(solver).update({k: v for k, v in old.items() if k[0] != "_"}, posterior=None)
    if "X_" not in old:
        return dict(vars(solver))
    inputs, system, seed = old["inputs_"], old["_system"], old["_seed"]
    parts, assessment = solver._make_parts(), None
    solver._words, solver._notes = old["_parts"], []
    if "inputs" in solver._words:
        solver._notes.append(
            "The inputs were fitted to the rows of X. The interval does not cover the "
            "error of that fit; fit again for one that does."
        )
    if estimate := old.get("estimate_"):
        estimate = replace(estimate, on_surrogate=True)
        candidates: Any = None  # The step is taken again before they are needed.
        result = ScenarioResult(estimate, estimate, candidates, 0.0, estimate.message)
        analysis = ProbabilityAnalysis(
            inputs, False, np.inf, old["_options"].get("target_beta")
        )
        assessment = analysis.judge(result)
        assessment = replace(assessment, result=estimate, message=estimate.message)
    summary = StudySummary(
        inputs,
        system,
        old["X_"],
        old["y_"],
        seed,
        old.get("estimator_"),
        assessment,
        stop_reason=old.get("stop_reason_"),
    )
    if isinstance(solver, ActiveReliability) and inputs is not None:
        ledger = dict(vars(old["_ledger"]))
        log = RunLog(inputs, ledger["X"], ledger["y"], ledger["failed"])
        study = solver._study = Study(*solver._question(), parts, system, log, seed)
        if assessment:
            study.restore(
                Checkpoint(0, log.X, log.y, old["history_"], (None, None), None)
            )
            log.n_entered += old["_stale"]
        vars(log).update(renamed(ledger, _turns="_places", failed="crashed"))
        used = {
            n: old[f"_{n}"]
            for n in ("method", "acquisition", "stopping")
            if f"_{n}" in old
        }
        study.parts, study.surrogate = replace(study.parts, **used), old["_surrogate"]
        study.assessment, study.n_events = assessment, old["_n_events"]
        study.n_calls, study.stop_reason = old["n_calls_"], old["stop_reason_"]
        study.cut_short = old["_cut_short"]
        study.verification = old["_verification"] if "verification_" in old else None
        summary = study.summary()
    solver._publish(summary)
    setup = replace(solver._summary.setup, options=old.get("_options", {}))
    return {**vars(solver), "_summary": replace(solver._summary, setup=setup)}


REPLACED["solvers", "Points"] = Points
REPLACED["solvers", "Verification"] = Verification
REPLACED["solvers", "SurrogateSensitivity"] = converted(
    SurrogateSensitivity, _sensitivity
)
UPGRADES[BaseReliability] = _solver
