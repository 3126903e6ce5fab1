"""An answer to any question, with the judge's findings on it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from .._assessment import Probabilities, ScenarioResult
from .._findings import Finding, of_kind
from .._judge import FARTHEST_BETA, beta_row, untested
from ..methods import Estimate
from ._base import Analysis, Answer
from ._causes import FIT_OF_INPUTS, blame, fitted_inputs
from ._step import Step

_UNTESTED = Finding(
    "untested", "The interval is narrow enough, but its claim was not fully tested."
)
_NO_GAIN = Finding("no_gain", "more runs would not narrow the interval")


@dataclass(frozen=True)
class Assessment:
    """An answer; `causes` say why it has not converged, if so.

    Attributes
    ----------
    verdict
        Whether the user's target is met, if there is one.
    reference
        The answer of the posterior and the default method, if the user's parts gave
        `answer`.
    prior, evidence
        With evidence: the answer without it, and its probability in each row.
    deciding
        Runs are chosen for these probabilities. They are the step's own, as are all
        fields below, and are not stored for a later release.
    claims
        Why they need no refining, if so: by the user's parts, and by the reference.
    tested
        Those in which runs are to test that, with the beta that each is said to reach.
    start
        Plain values from which the next step's assessment starts.
    complete
        False if part of `answer` was left out or only interpolated, to save time.
    searched
        False if it rests on points that were found for an earlier posterior.
    record
        Further entries for the step's history.
    """

    answer: Answer
    causes: tuple[Finding, ...] = ()
    verdict: Finding | None = None
    warnings: tuple[Finding, ...] = ()
    reference: Answer | None = None
    prior: Answer | None = None
    evidence: tuple[float, ...] = ()
    deciding: tuple[ScenarioResult, ...] = ()
    claims: tuple[Finding | None, Finding | None] = None, None
    tested: tuple[tuple[ScenarioResult, float | None], ...] = ()
    start: Any = None
    complete: bool = True
    searched: bool = True
    record: Mapping[str, Any] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        """Whether the answer is as exact as the user asked."""
        return not self.causes

    @property
    def message(self) -> str:
        """Why it has not converged."""
        return " ".join(self.causes)

    @property
    def met(self) -> bool:
        """Whether it says that a target is met."""
        return self.verdict is not None and self.verdict.kind == "met"

    def untested(self) -> Self:
        """Return the same answer, for a study whose runs have not tested it."""
        causes = self.causes or (_UNTESTED,)
        return replace(self, causes=causes, verdict=untested(self.verdict))


def assess(
    analysis: Analysis, probability: Probabilities, start: Any, thorough: bool
) -> Assessment:
    """Answer a question, completely if `thorough`; `start` may be None."""
    setting = analysis.goal, analysis.inputs.inputs, analysis.empirical
    step = Step(probability, *setting, start, thorough)
    analysis.compute(step)
    results, rows = step.results, step.rows[0]
    answer, reference = analysis.answer(step, _estimates(step, 0)), None
    if any(result.own_parts for result in results.values()):
        reference = analysis.answer(step, _estimates(step, 1))

    worst = max((k for k in rows if rows[k].causes), key=step.excess, default=None)
    causes = [*([] if worst is None else rows[worst].causes), *step.causes]
    causes = [*filter(None, [analysis.objection]), *causes]
    if not causes and (wide := [e for e in answer.every if not e.converged]):
        causes = [Finding("too_wide", "{text}", text=wide[0].message)]
    verdict = None
    if analysis.target_beta is not None:
        exact = not causes or bool(of_kind(causes, "out_of_reach"))
        verdict = analysis.verdict(answer, analysis.target_beta, exact)
    claims = [_claim(step, i, causes) for i in (0, 1)]
    tested = step.tested or _tested(step, analysis, answer)

    chances = [result.evidence.pf for result in results.values() if result.evidence]
    start = {"pf": {key: float(r.reference.pf) for key, r in results.items()}}
    pools = {key: result.pool for key, result in results.items() if result.pool}
    start["pools"] = {
        k: pools[k] for k in pools if k in step.start["pools"] or not thorough
    }
    if claims[1] and len(results) > 1:
        step.record.setdefault("deciding", _intervals(step))
    return Assessment(
        answer,
        causes=tuple(causes),
        verdict=verdict,
        warnings=tuple(_warnings(step, analysis, next(iter(tested)))),
        reference=reference,
        evidence=tuple(chances[: 1 if answer.more or analysis.is_scalar else None]),
        deciding=tuple(results.values()),
        claims=(claims[0], claims[1]),
        tested=tuple((results[key], target) for key, target in tested.items()),
        start=start | step.following,
        complete=step.complete,
        searched=all(p.n_searched == len(probability.runs) for p in pools.values()),
        record=step.record,
    )


def with_prior(
    assessment: Assessment, analysis: Analysis, probability: Probabilities
) -> Assessment:
    """Add the answer without the evidence. No run is chosen for it, so it can wait."""
    if not analysis.evidence or assessment.prior or not assessment.complete:
        return assessment
    before = analysis.without_evidence(assessment.answer)
    return replace(assessment, prior=assess(before, probability, None, True).answer)


def _estimates(step: Step, which: int) -> dict[Hashable, Estimate]:
    """Return the rows; only a lone one keeps its samples."""
    rows = step.rows[which]
    return {
        key: row.estimate if len(rows) == 1 else replace(row.estimate, samples=None)
        for key, row in rows.items()
    }


def _claim(step: Step, which: int, causes: list[Finding]) -> Finding | None:
    """Say why the study may stop, once that has been tested."""
    claims = [result.claims[which] for result in step.results.values()]
    if not all(claims):
        return None
    known = [claim for claim in claims if claim]
    if len(impossible := of_kind(known, "impossible_evidence")) == len(known):
        return impossible[0]
    if of_kind(causes, FIT_OF_INPUTS.kind, "y_is_not_g"):
        return _NO_GAIN
    return step.claim or (of_kind(known, "within_tol") or known)[0]


def _tested(
    step: Step, analysis: Analysis, answer: Answer
) -> dict[Hashable, float | None]:
    """Return the keys of the largest and the least beta, each with any target."""
    betas = {
        key: beta_row(result.reference)[0]
        for key, result in step.results.items()
        if key not in step.passing
    }
    keys = sorted(betas, key=lambda key: abs(betas[key]))
    keys = [key for key in keys if abs(betas[key]) < FARTHEST_BETA] or [*betas][:1]
    tested: dict[Hashable, float | None] = dict.fromkeys(
        (keys[-1], keys[0]), analysis.goal.target_beta
    )
    if (target := analysis.target_beta) is not None and not analysis.is_scalar:
        # A life's total lies below the beta of any one time, by the same margin.
        margin = analysis.margin(answer, target)
        if margin >= 0:
            least = min(tested, key=betas.__getitem__)
            tested[least] = float(betas[least] - margin)
    return tested


def _intervals(step: Step) -> dict[str, list[float]]:
    """Return what later steps compare themselves with."""
    return {
        str(key): [
            float(v)
            for v in (r.reference.pf, *(r.reference.interval or (0, 1)), r.goal)
        ]
        for key, r in step.results.items()
    }


def _warnings(step: Step, analysis: Analysis, tested: Hashable) -> list[Finding]:
    found, rows = step.probability.evidence_warnings(step.results[tested]), step.rows[0]
    blamed = [r for key, r in step.results.items() if r.disagrees and r.claims[0]]
    found += [blame(result, analysis.goal) for result in blamed[:1]]
    key = max(rows, key=lambda key: rows[key].estimate.pf)
    if step.fit and (wider := rows[key].with_fit):
        where = step.labels[key]
        found.append(fitted_inputs(step.fit.n_rows, wider, analysis.empirical, where))
    return found + step.warnings
