"""The deciding probabilities of a question, as the one that a study's parts see."""

from dataclasses import replace

import numpy as np

from .._analyses import Assessment
from .._assessment import N_DRAWS, ScenarioResult, SurrogateLimitState, pool_candidates
from .._judge import Goal
from ..inputs import Points
from ..methods import Estimate

# No probability gets more of the runs than one whose error is this many times its goal.
_LARGEST_SHARE = 10.0


def pooled(assessment: Assessment, goal: Goal) -> tuple[ScenarioResult, float]:
    """Return the least known result, converged only if all are, and its own `tol`."""
    focus = max(_open(assessment), key=_excess)
    rare = min(focus.reference.pf, 1 - focus.reference.pf)
    if goal.beta_tol is None and len(assessment.deciding) == 1:
        return focus, goal.tol
    estimate, reference = (
        replace(each, converged=bool(claim))
        for each, claim in zip(
            (focus.estimate, focus.reference), assessment.claims, strict=True
        )
    )
    tol = focus.goal / rare if focus.goal and rare else goal.relative(0.0)
    return replace(focus, estimate=estimate, reference=reference), tol


def in_run_space(
    result: ScenarioResult,
    assessment: Assessment,
    posterior: SurrogateLimitState,
    rng: np.random.Generator,
) -> ScenarioResult:
    """Give a `pooled` result all open candidates, and samples that can be run."""
    parts = _open(assessment)
    shares = [min(_excess(part), _LARGEST_SHARE) for part in parts]
    near = pool_candidates([part.candidates for part in parts], shares, rng)
    near = replace(near, draws=posterior.sample(near.U, N_DRAWS, rng))

    def moved(estimate: Estimate) -> Estimate:
        if (
            (samples := estimate.samples) is None
            or samples.inputs is None
            or not len(samples)
        ):
            return replace(estimate, samples=None)
        U = Points(posterior.inputs, X=samples.inputs.to_physical(samples.U)).U
        return replace(estimate, samples=replace(samples, U=U, inputs=posterior.inputs))

    reference = moved(result.reference)
    estimate = (
        moved(result.estimate)
        if result.own_parts
        else replace(result.estimate, samples=reference.samples)
    )
    return replace(result, estimate=estimate, reference=reference, candidates=near)


def _open(assessment: Assessment) -> list[ScenarioResult]:
    results = list(assessment.deciding)
    return [result for result in results if not result.claims[0]] or results


def _excess(result: ScenarioResult) -> float:
    return result.surrogate_error / (result.goal + 1e-200)
