"""The probabilities of one step, each computed and put before the judge."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .._assessment import (
    IMPOSSIBLE,
    Precision,
    Probabilities,
    Scenario,
    ScenarioResult,
    WarmStart,
    as_reported,
    failure_of,
    precision_for,
    with_input_error,
)
from .._findings import Finding, prefixed
from .._judge import Goal, beta_row, largest_error
from ..inputs import InputModel, sample_fit
from ..methods import Estimate
from ._causes import FIT_OF_INPUTS, causes_of, is_undefined, undefined_as_nan


class Row(NamedTuple):
    """A judged probability as users get it, and why it has not converged, if so.

    `with_fit` is the same with the error of fitted inputs, if they were fitted.
    """

    estimate: Estimate
    causes: list[Finding]
    with_fit: Estimate | None = None


class Step:
    """Computes and judges the probabilities of one assessment, each under a key.

    It is `thorough` if every row of the answer is wanted. `start` is what the last step
    left in `following`. An analysis may set the attributes below.

    Attributes
    ----------
    tested
        The keys in which runs are to test the answer, each with a target or None. By
        default the judge takes those of the least and the largest beta.
    passing
        Keys that are computed in this step alone, and so are left out of those.
    causes, warnings
        Further reasons why the answer has not converged, and further warnings.
    claim
        Why the study may stop once all probabilities are known, if not for that alone.
    record
        Further entries for the step's history.
    """

    def __init__(
        self,
        probability: Probabilities,
        goal: Goal,
        inputs: InputModel,
        empirical: bool = False,
        start: dict[str, Any] | None = None,
        thorough: bool = False,
    ) -> None:
        self.probability, self.goal, self.thorough = probability, goal, thorough
        self.start: dict[str, Any] = {
            "pf": {},
            "pools": {},
            "rows": [],
            **(start or {}),
        }
        self.following: dict[str, Any] = {"rows": list(self.start["rows"])}
        self.fit, self._empirical = sample_fit(inputs), empirical
        self._declared = inputs
        self.results: dict[Hashable, ScenarioResult] = {}
        self.labels: dict[Hashable, str] = {}
        # The rows of the user's own parts, and those of the reference.
        self.rows: tuple[dict[Hashable, Row], dict[Hashable, Row]] = {}, {}
        self.tested: dict[Hashable, float | None] = {}
        self.passing: set[Hashable] = set()
        self.causes, self.warnings = list[Finding](), list[Finding]()
        self.claim: Finding | None = None
        self.record: dict[str, Any] = {}
        self.complete = True

    def guiding(
        self, x: Sequence[float], n: int, noun: str
    ) -> tuple[list[int], list[int]]:
        """Return the rows that guide the runs, and all that are to be computed.

        The first are `n` that are spread over `x`, and those that were found wanting.
        """
        spread = np.argsort(x)[np.linspace(0, len(x) - 1, n).round().astype(int)]
        rows = sorted({*spread.tolist(), *self.start["rows"]})
        if self.thorough or len(rows) == len(x):
            return rows, list(range(len(x)))
        self.complete = False
        text = f"Until the study ends, only {{n}} of the {len(x)} {noun} are computed."
        self.causes.append(Finding("interpolated", text, n=len(rows)))
        return rows, rows

    def compute(
        self,
        key: Hashable,
        scenario: Scenario,
        precision: Precision | None = None,
        warm: WarmStart | None = None,
        guess: float | None = None,
    ) -> ScenarioResult:
        """Return a probability, by default sampled finely enough for the goal.

        It starts from the last step's, or else from `warm` and `guess`.
        """
        precision, guess = (
            precision or precision_for(self.goal),
            self.start["pf"].get(key, guess),
        )
        return self.probability(
            scenario, guess, precision, self.warm_start(key) or warm
        )

    def warm_start(self, key: Hashable) -> WarmStart | None:
        """Return the pool that the last step left; a thorough one searches anew."""
        if (pool := self.start["pools"].get(key)) is None:
            return None
        return WarmStart(pool._replace(n_searched=0) if self.thorough else pool)

    def judge(
        self,
        key: Hashable,
        result: ScenarioResult,
        label: str = "",
        *,
        passing: bool = False,
        **goal: Any,
    ) -> ScenarioResult:
        """Keep a result, judged by the step's goal with any changes to it.

        Its estimates then hold only the errors that runs can lower.
        """
        own, claim = replace(self.goal, **goal), None
        if result.own_parts:
            alone = replace(
                result,
                estimate=result.reference,
                own_parts="",
                disagrees=False,
                method_failure=failure_of(result.reference),
            )
            reference, claim, self.rows[1][key] = self._judged(alone, own, label)
            result = replace(result, reference=reference)
        estimate, own_claim, self.rows[0][key] = self._judged(result, own, label)
        if not result.own_parts:
            self.rows[1][key], claim = self.rows[0][key], own_claim
        elif estimate.pf in {0, 1} - {result.reference.pf} and not estimate.converged:
            own_claim = None  # Only the regressor finds no failure.
        reference = (
            result.reference if result.own_parts or result.is_sampled else estimate
        )
        if passing:
            self.passing.add(key)
            estimate, reference = (
                replace(e, samples=None) for e in (estimate, reference)
            )
        pf, self.labels[key] = reference.pf, label
        self.results[key] = result = replace(
            result,
            estimate=estimate,
            reference=reference,
            goal=own.relative(pf) * min(pf, 1 - pf),
            claims=(own_claim, claim),
        )
        return result

    def _judged(
        self, result: ScenarioResult, goal: Goal, label: str
    ) -> tuple[Estimate, Finding | None, Row]:
        causes, shown, wider = causes_of(result, goal), undefined_as_nan(result), None
        estimate = as_reported(result.estimate, " ".join(causes))
        flat = not np.ptp(self.probability.system.combine(self.probability.runs.y))
        sure = not result.surrogate_error or (flat and not result.unspanned)
        claim = goal.claim(estimate, sure)
        if is_undefined(result):
            text = IMPOSSIBLE.lower().rstrip(".")
            claim = None if result.surrogate_error else Finding(IMPOSSIBLE.kind, text)
        elif self.fit:
            wider = with_input_error(shown, result.reference, self._declared, self.fit)
            if self._empirical:
                shown = wider
                causes += [FIT_OF_INPUTS] * (not causes and not goal.is_met(wider))
        shown = as_reported(shown, " ".join(causes))
        if label and causes:
            causes[0] = prefixed(causes[0], f"At {label}: ", place=label)
        return estimate, claim, Row(shown, causes, wider)

    def settle(self, key: Hashable, claim: Finding) -> None:
        """Say that a probability needs no refining, however wide its interval is."""
        self.results[key] = replace(self.results[key], claims=(claim, claim))

    def forget(self, keys: Sequence[Hashable], also_results: bool) -> None:
        """Leave probabilities out of the answer; they may still guide the runs."""
        for key in keys:
            del self.rows[0][key], self.rows[1][key]
            if also_results:
                del self.results[key]

    def excess(self, key: Hashable) -> float:
        """Return a probability's error over the one that is allowed."""
        result = self.results[key]
        return largest_error(result.reference) / (result.goal + 1e-300)

    def carry_wanting(self, keys: Sequence[tuple[str, int]]) -> None:
        """Let the few rows that are farthest from their goal guide the next steps."""
        wanting = [key for key in keys if not self.results[key].claims[1]]
        worst = sorted(wanting, key=self.excess)[-3:]
        self.following["rows"] = sorted(
            {*self.following["rows"], *(i for _, i in worst)}
        )


def interpolated(known: dict[int, Estimate], x: Sequence[float]) -> list[Estimate]:
    """Fill in the rows between the `known`, with intervals that hold both sides."""
    rows = sorted(known, key=lambda i: x[i])
    places = [x[i] for i in rows]
    betas = [beta_row(known[i], 30)[0] for i in rows]

    def between(value: float) -> Estimate:
        after = int(np.searchsorted(places, value))
        ends = [
            known[i].interval or (0, 1) for i in rows[max(after - 1, 0) : after + 1]
        ]
        return Estimate(
            pf=float(ndtr(-np.interp(value, places, betas))),
            interval=(float(np.min(ends)), float(np.max(ends))),
            n_calls=0,
            converged=False,
            message="It is interpolated until the study ends.",
            on_surrogate=True,
        )

    return [known[i] if i in known else between(value) for i, value in enumerate(x)]
