"""What a study's parts see of a step, and its record in the history."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._analyses import Assessment
from .._assessment import N_DRAWS, Scenario, ScenarioResult, SurrogateLimitState
from .._findings import Finding
from .._judge import Goal, History, step_record
from .._typing import Array
from ..inputs import Points
from ..learning import ScenarioState, StudyState
from ..runs import System
from ..surrogates import Observations
from ._crashes import METHOD_ERROR, crash_stop_reason, is_exhausted
from ._parts import Options
from ._pooling import in_run_space, pooled
from ._run_log import RunLog
from ._summary import StudySummary

# A Monte Carlo population with this many failures has a 5 % coefficient of variation.
_POPULATION_FAILURES = 400
# Once the posterior knows Pf, a regressor has this many runs, or this share of all runs
# so far, to halve its distance from it. Otherwise it is taken to be unfit. One that has
# come within tol gets twice as long.
_PATIENCE, _PATIENCE_SHARE = 8, 0.3
_UNDECLARED = Finding(
    "undeclared_scatter", "g has scatter of its own, which needs stochastic=True"
)


def history_entry(
    assessment: Assessment, goal: Goal, n_calls: int, n_runs: int
) -> dict[str, Any]:
    """Return a step, for the solver's `history_`."""
    (result, tol), (claim, reference_claim) = (
        pooled(assessment, goal),
        assessment.claims,
    )
    step = {"n_calls": n_calls, "n_runs": n_runs, **step_record(result.estimate, claim)}
    step["surrogate_error"] = result.surrogate_error
    if result.own_parts:
        step["reference"] = step_record(result.reference, reference_claim)
    if result.crashes is not None:
        step["n_failed"] = result.crashes.region.n_crashed
        step["exhausted"] = is_exhausted(result, tol)
    return step | dict(assessment.record)


def study_state(
    summary: StudySummary, log: RunLog, options: Options, own_method: bool
) -> StudyState:
    """Return what acquisitions and stopping rules get to see."""
    assert summary.assessment is not None
    goal, pending, claims = (
        summary.question.goal,
        log.pending,
        summary.assessment.claims,
    )
    inputs, limit_state = log.inputs, summary.limit_state
    system = limit_state.system
    key = [summary.seed, 2, len(summary.y), len(pending)]
    rng = np.random.default_rng(key + [len(summary.crashed)] * bool(summary.crashed))
    result, tol = pooled(summary.assessment, goal)
    if result.scenario is not None:
        result = in_run_space(result, summary.assessment, limit_state.reference, rng)
    state = StudyState(
        inputs=inputs,
        X=summary.X,
        U=limit_state.runs.U,
        g=summary.g,
        pending=Points(inputs, X=pending).U,
        estimator=summary.surrogate,
        estimate=replace(result.estimate, n_calls=summary.n_calls or 0),
        history=summary.history,
        tol=tol,
        target_beta=goal.target_beta,
        candidates=result.candidates,
        population=_population(result, own_method, rng),
        predict=partial(_predict, limit_state),
        draw=lambda U: limit_state.sample(U, N_DRAWS, rng),
        governing=system.governing,
        rng=rng,
        forecast_ratio=_forecast_ratio(summary, system),
        forecast_errors=_forecast_errors(summary),
        findings=tuple(summary.fitted.posterior_.findings_),
        stagnation_reason=_stagnation_reason(result, summary, tol),
        claim=claims[0] or "",
        n_spent=log.n_spent,
        max_calls=options.max_calls,
        crashes_count=options.on_error == "failure",
        scenarios=tuple(
            _scenario_state(each, target, summary, limit_state.reference, pending, rng)
            for each, target in summary.assessment.tested
            if each.scenario is not None
        ),
    )
    if not result.own_parts:
        return state
    reference = replace(
        state,
        estimator=summary.fitted.posterior_,
        estimate=result.reference,
        claim=claims[1] or "",
        history=[{**step, **step.get("reference", {})} for step in summary.history],
        predict=partial(_predict, limit_state.reference),
    )
    return replace(state, reference=reference)


def _predict(model: SurrogateLimitState, U: Array) -> tuple[Array, Array]:
    mean, std = model.mean_and_std(U)
    # Among modes in different units, the least sure sign is the one that counts.
    mode = np.arange(len(U)), model.system.governing(mean / (std + 1e-150))
    return mean[mode], std[mode]


def _scenario_state(
    result: ScenarioResult,
    target_beta: float | None,
    summary: StudySummary,
    posterior: SurrogateLimitState,
    pending: Array,
    rng: np.random.Generator,
) -> ScenarioState:
    assert result.scenario is not None
    inputs, runs = result.scenario.inputs, posterior.runs
    system = result.scenario.failure_system(posterior.system)
    model = replace(posterior, system=system, scenario=Scenario(inputs))
    return ScenarioState(
        inputs=inputs,
        U=Points(inputs, X=runs.X).U,
        g=model.g,
        pending=Points(inputs, X=pending).U,
        estimator=posterior.surrogate,
        estimate=result.reference,
        target_beta=target_beta,
        predict=partial(_predict, model),
        governing=system.governing,
        rng=rng,
        forecast_ratio=_forecast_ratio(summary, system),
    )


def _forecast_ratio(summary: StudySummary, system: System) -> Array:
    ratio, forecasts = np.full(len(summary.y), np.nan), summary.forecasts
    if forecasts is not None:
        rows = np.flatnonzero(system.combine(forecasts) > 0)
        y = summary.modes[rows]
        # Mode by mode, since they may have different units.
        ratio[rows] = system.combine(y / (np.abs(forecasts[rows]) + 1e-150))
    return ratio


def _forecast_errors(summary: StudySummary) -> Array | None:
    if summary.forecasts is None:
        return None
    modes = Observations(None, summary.X, summary.modes).y
    # No step is taken while the surrogate's error is sampled, and so no forecast made.
    errors, n = np.full(modes.shape, np.nan), len(summary.forecasts)
    errors[:n] = np.abs(modes[:n] - summary.forecasts)
    return errors / (modes.std(axis=0) + 1e-300)


def _stagnation_reason(
    result: ScenarioResult, summary: StudySummary, tol: float
) -> Finding | None:
    """Say why no further run can help, if the runs are not what limits the interval."""
    steps, surrogate = summary.history, summary.fitted
    if result.estimate.converged:
        return None
    if result.scatter_decides:
        return _UNDECLARED
    if result.crashes is not None:
        reason = crash_stop_reason(result, steps, tol)
        if reason or result.crashes.region.explained.any():
            return reason
    goal = tol * min(result.reference.pf, 1 - result.reference.pf)
    known = result.own_parts and result.reference.converged
    if not (known or result.surrogate_error <= goal / 2):
        return None
    if not surrogate.learns:
        text = "{name} is frozen, so more runs cannot improve its Pf"
        return Finding("frozen_regressor", text, name=surrogate.name)
    if any(step["converged"] for step in steps[-5:]):
        return None
    if surrogate.posterior_ is surrogate:
        if len(steps) >= 5 and all(s["surrogate_error"] < goal for s in steps[-5:]):
            return METHOD_ERROR
        return None
    if _has_stopped_improving(steps, goal, tol):
        text = "{parts} cannot fit g closely enough for tol"
        return Finding("parts_inexact", text, parts=result.own_parts)
    return None


def _has_stopped_improving(steps: History, goal: float, tol: float) -> bool:
    """Tell whether a regressor's Pf no longer approaches that of the posterior."""
    since, least = None, np.inf
    for step in steps:
        reference = step.get("reference", step)
        if since is None and not (
            reference["converged"] or step["surrogate_error"] <= goal
        ):
            continue
        distance = abs(np.log((step["pf"] + 1e-300) / (reference["pf"] + 1e-300)))
        if distance < least / 2:
            since, least = step["n_runs"], distance
    if since is None:
        return False
    patience = max(_PATIENCE, _PATIENCE_SHARE * since) * (2 if least < tol else 1)
    return bool(steps[-1]["n_runs"] >= since + patience)


def _population(
    result: ScenarioResult, own_method: bool, rng: np.random.Generator
) -> Array:
    if own_method and result.estimate.samples is not None:
        return result.estimate.samples.U
    samples, pf = result.reference.samples, result.reference.pf
    if samples is None:
        return result.candidates.U
    expected = samples.weights * _POPULATION_FAILURES
    return samples.U[rng.random(len(expected)) * min(pf, 1 - pf) < expected]
