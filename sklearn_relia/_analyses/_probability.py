"""The question of one failure probability."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._assessment import (
    IMPOSSIBLE,
    Probabilities,
    Scenario,
    ScenarioResult,
    as_reported,
    failure_of,
    largest_error,
    with_input_error,
)
from .._typing import override
from ..inputs import Evidence, InputModel, sample_fit
from ..methods import Estimate
from ._analysis import Analysis, Assessment
from ._messages import (
    blame,
    failed_method,
    fitted_inputs,
    is_impossible,
    is_to_blame,
    is_undefined,
    only_a_bound,
    verdict_on,
)


@dataclass(frozen=True)
class ProbabilityAnalysis(Analysis[Estimate]):
    """Pf within `tol`, or clear of `target_beta`. `empirical` adds the fit's error.

    An `objection` to the given runs leaves every answer unconverged.
    """

    inputs: InputModel
    empirical: bool
    tol: float
    target_beta: float | None = None
    objection: str = ""
    evidence: Evidence = ()

    @property
    @override
    def key(self) -> str:
        return repr(self.evidence)

    @override
    def assess(
        self, probability: Probabilities, start: Any, thorough: bool
    ) -> Assessment[Estimate]:
        result = probability(Scenario(self.inputs, evidence=self.evidence), start)
        assessment = replace(self.judge(result), start=result.reference.pf)
        if result.scenario is not None:
            assessment = replace(assessment, tested=assessment.deciding)
        if result.evidence is None:
            return assessment
        plain = replace(self, evidence=(), target_beta=None)
        prior = plain.judge(probability(Scenario(self.inputs))).result
        alarms = tuple(probability.evidence_warnings(result))
        assessment = replace(
            assessment,
            warnings=(*alarms, *assessment.warnings),
            alarms=alarms,
            prior=replace(prior, samples=None),
            evidence=(result.evidence,),
        )
        if is_undefined(result):
            unknown = replace(assessment.result, pf=math.nan)
            assessment = replace(assessment, result=unknown, reference=None)
        if is_impossible(result):
            done = replace(result.reference, converged=True)
            deciding = (replace(result, estimate=done, reference=done),)
            claim = IMPOSSIBLE.lower().rstrip(".")
            assessment = replace(assessment, deciding=deciding, claim=claim)
        return assessment

    def judge(self, result: ScenarioResult) -> Assessment[Estimate]:
        """Say whether a probability meets the goal."""
        reference = None
        if result.own_parts:
            alone = replace(
                result, estimate=result.reference, own_parts="", disagrees=False
            )
            alone = replace(alone, method_failure=failure_of(result.reference))
            plain = self._assess(alone)
            reference = plain.result
            result = replace(result, reference=plain.deciding[0].estimate)
        return replace(self._assess(result), reference=reference)

    def _assess(self, result: ScenarioResult) -> Assessment[Estimate]:
        estimate, warnings = result.estimate, []
        message = self._message(result)
        if result.disagrees and not message:
            warnings.append(blame(result))
        result = replace(result, estimate=as_reported(estimate, message))
        if self.evidence:
            warnings += fitted_inputs(self.inputs)
        elif fit := sample_fit(self.inputs):
            wider = with_input_error(estimate, result.reference, self.inputs, fit)
            low, high = wider.interval or (0.0, 1.0)
            effect = (
                "takes them as true. With the error of that fit it is "
                f"{low:.3e} to {high:.3e}"
            )
            if self.empirical:
                estimate, effect = wider, "includes the error of that fit"
            warnings.append(
                f"The inputs were fitted to {fit.n_rows} rows. The interval {effect}, "
                "but no tail heavier than the families tried."
            )
        if not message and not self._meets_goal(estimate):
            message = (
                "The fit of the inputs leaves Pf uncertain: only a larger sample can "
                "help."
            )
        message = f"{self.objection} {message}".strip()
        estimate = as_reported(estimate, message)
        met, verdict = verdict_on(estimate, self.target_beta)
        warnings = warnings if met else [f"Target {verdict}", *warnings]
        met &= self.target_beta is not None
        return Assessment(
            estimate, (result,), message, verdict, tuple(warnings), met=met
        )

    def _meets_goal(self, estimate: Estimate) -> bool:
        low, high = estimate.beta_interval or (-np.inf, np.inf)
        if self.target_beta is not None and not low <= self.target_beta <= high:
            return True
        return bool(largest_error(estimate) <= self.tol * estimate.pf)

    def _message(self, result: ScenarioResult) -> str:
        estimate = result.estimate
        if result.method_failure:
            return failed_method(result)
        if result.gap or self._meets_goal(estimate):
            return result.gap
        if is_to_blame(result):
            return blame(result)
        if estimate.pf == 0:
            return only_a_bound(result)
        low, high = np.array(estimate.interval or (0.0, 1.0)) / estimate.pf - 1
        return (
            f"The interval reaches from {low:+.1%} to {high:+.1%} of Pf, and tol is "
            f"{self.tol:.1%}."
        )


class GivenRunsProbability(ProbabilityAnalysis):
    """The same, in words for a user who has no `tol` and cannot ask for runs."""

    def alarm(self, result: ScenarioResult) -> str:
        """Say why there is no usable Pf, as opposed to a rough one."""
        if not result.method_failure and result.disagrees:
            return blame(result)
        if result.estimate.pf in (0, 1) and not is_undefined(result):
            return "The surrogate never crosses g = 0: the interval is only a bound."
        return result.method_failure

    def _message(self, result: ScenarioResult) -> str:
        met = self._meets_goal(result.estimate)
        alarm = "" if met and result.disagrees else self.alarm(result)
        if (message := f"{alarm} {result.gap}".strip()) or met:
            return message
        if is_to_blame(result):
            return blame(result)
        return "The runs leave Pf uncertain: use the interval, or add runs near g = 0."
