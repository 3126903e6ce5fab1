"""Showing that a design meets its targets, and that none is cheaper."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._assessment import Probabilities, Scenario, ScenarioResult
from ..._threads import few_threads
from ..._typing import Array, override
from ...exceptions import InputError
from ...inputs import Evidence, InputModel, ParametricInputs
from ...methods import Estimate
from .._analysis import Analysis, Assessment
from .._goal import Step, beta_error, beta_row, precision_for
from .._messages import fitted_inputs
from ._choices import Choices
from ._margins import Margins
from ._search import Found, Search

# Beta is aimed this share of beta_tol above its target, and is corrected so often.
_AIM, _N_CORRECTIONS = 0.25, 5
# A design that moves by this share of a range is another, and must be tested anew.
_MOVED = 0.1
_OPTIMAL = "beta is within beta_tol, and no cheaper design meets the target"
_OUT_OF_REACH = "no design within the bounds meets the target"


@dataclass(frozen=True)
class DesignResult:
    """A design, with an estimate for each target; `modes` has None for a system."""

    design: dict[str, float]
    cost: float | None
    inputs: InputModel
    modes: tuple[int | None, ...]
    targets: tuple[float, ...]
    estimates: tuple[Estimate, ...]
    parametric: ParametricInputs
    evidence: Evidence


@dataclass(frozen=True)
class DesignAnalysis(Analysis[DesignResult]):
    """The cheapest design that meets `target_beta`; with `each_mode`, in every mode."""

    inputs: ParametricInputs
    choices: Choices
    target_beta: tuple[float, ...]
    each_mode: bool
    beta_tol: float
    evidence: Evidence = ()

    @property
    @override
    def key(self) -> str:
        setting = self.inputs.parameters, self.inputs.keep, self.choices.costs.tolist()
        return repr(("design", setting, self.target_beta, self.beta_tol, self.evidence))

    @override
    def assess(
        self, probability: Probabilities, start: Any, thorough: bool
    ) -> Assessment[DesignResult]:
        with few_threads(True):
            return _DesignStep(self, probability, start or {}).assess(thorough)


class _DesignStep:
    """One assessment; `start` has the last design, and the first that was claimed."""

    def __init__(
        self,
        analysis: DesignAnalysis,
        probability: Probabilities,
        start: dict[str, Any],
    ) -> None:
        self.analysis, self.probability, self.start = analysis, probability, start
        self.choices, self.tol = analysis.choices, analysis.beta_tol
        self.step = Step(probability, self.tol, None)
        columns = probability.system.modes(probability.runs.y.shape[1])
        several = analysis.each_mode and len(columns) > 1
        self.modes: list[int | None] = [*columns] if several else [None]
        if len(analysis.target_beta) not in (1, len(self.modes)):
            raise InputError(
                f"target_beta has {len(analysis.target_beta)} values, but the limit "
                f"state has {len(columns)} failure mode(s)."
            )
        self.targets = np.broadcast_to(analysis.target_beta, len(self.modes))
        grid = self.choices.grid
        middle = grid[self.choices.distance(grid, grid.mean(axis=0)).argmin()]
        self.first = np.array(start.get("design", middle))
        if not self.choices.allows(self.first):
            self.first = middle
        self.search = Search(self.choices, self._margins, self.first)

    def assess(self, thorough: bool) -> Assessment[DesignResult]:
        found, results = self._corrected()
        design, rival = np.array(found.design), None
        if all(result.reference.converged for result in self._judged(results, found)):
            design, results, rival = self._challenged(found, results)
        keys = [("design", j) for j in range(len(self.modes))]
        self._judged(results, found._replace(shortfall=not self._meets(results)))
        message, verdict, claim = self._words(results, rival)
        margins = self._betas(results)[:, 0] - self.targets
        active = [
            k for k, m in zip(keys, margins, strict=True) if m <= margins.min() + 0.3
        ]
        shared = self.step.shared(active, claim)
        if self._meets(results):
            shared |= self._said_to_meet(keys, shared["tested"])
        shared["warnings"] += (
            *self._notes(design, margins),
            *fitted_inputs(self.analysis.inputs.inputs),
        )
        result = self._result(design, [self.step.row(key) for key in keys])
        reference = prior = None
        if self.step.has_reference:
            reference = self._result(design, [self.step.row(key, True) for key in keys])
        if self.analysis.evidence and thorough:
            alone = Step(self.probability, self.tol, None)
            for key, scenario in zip(keys, self._scenarios(design), strict=True):
                alone.judge(key, alone.compute(key, replace(scenario, evidence=())))
            prior = self._result(design, [alone.row(key) for key in keys])
        start, surprise = self._following(design)
        return Assessment(
            result,
            message=message,
            verdict=verdict,
            met=self._meets(results) and not message,
            reference=reference,
            start=start,
            complete=thorough or not self.analysis.evidence,
            record={"design": result.design, "cost": result.cost, "surprise": surprise},
            prior=prior,
            evidence=tuple(filter(None, [results[0].evidence])),
            **shared,
        )

    def _said_to_meet(
        self, keys: list[tuple[str, int]], tested: tuple[ScenarioResult, ...]
    ) -> dict[str, Any]:
        """Return the results to test, with their targets.

        Of those that are only bounded, the one with the least margin joins them.
        """
        results = [self.step.results[key] for key in keys]
        rows = [j for j, r in enumerate(results) if any(r is each for each in tested)]
        bounded = {
            j: beta_row(result.reference)[1] - self.targets[j]
            for j, result in enumerate(results)
            if j not in rows and beta_error(result.reference) > self.tol
        }
        rows += sorted(bounded, key=bounded.__getitem__)[:1]
        return {
            "tested": tuple(results[j] for j in rows),
            "targets": tuple(self.targets[rows].tolist()),
        }

    def _scenarios(self, design: Array) -> list[Scenario]:
        inputs = self.analysis.inputs.at(self.choices.named(design))
        evidence = self.analysis.evidence
        return [Scenario(inputs, mode=mode, evidence=evidence) for mode in self.modes]

    def _margins(self, design: Array) -> Margins:
        scenarios, inputs = self._scenarios(design), self.analysis.inputs
        return Margins(self.probability, inputs, design, scenarios, self.targets)

    def _sampled(self, design: Array) -> list[ScenarioResult]:
        """Return each target's probability; one that is met by far, only roughly."""
        margins, results = self.search.margins(design), []
        for scenario, target, margin in zip(
            self._scenarios(design), self.targets, margins, strict=True
        ):
            tol = self.tol * (5 if margin > max(margins.min(), 1) else 1)
            guess = float(ndtr(-target - margin))
            results.append(self.probability(scenario, guess, precision_for(tol)))
        return results

    def _betas(self, results: list[ScenarioResult]) -> Array:
        return np.array([beta_row(result.estimate, 40) for result in results])

    def _meets(self, results: list[ScenarioResult]) -> bool:
        return bool(np.all(self._betas(results)[:, 0] >= self.targets))

    def _corrected(self) -> tuple[Found, list[ScenarioResult]]:
        """Return the best design, moved until its sampled beta just meets target."""
        search, aim = self.search, _AIM * self.tol
        search.offset = -aim * self.choices.continuous.any()
        found = search.best(self.first)
        for attempt in range(_N_CORRECTIONS + 1):
            design = np.array(found.design)
            results = self._sampled(design)
            actual, expected = (
                self._betas(results)[:, 0] - self.targets,
                search.margins(design),
            )
            j, bound = actual.argmin(), (expected < 0.01) & (actual < 1)
            if attempt == _N_CORRECTIONS or not np.isfinite(actual).all():
                break
            short = actual[j] < 0 and not found.shortfall
            if not short and not np.any(
                bound & (actual > 2 * aim * (not found.shortfall))
            ):
                break
            # While beta is rough, a small correction is not worth its time.
            if beta_error(results[j].reference) > max(1.5 * self.tol, abs(actual[j])):
                break
            # A discrete design needs no room for the error of the next sample.
            room = aim * (1 + short * attempt / 4) * self.choices.continuous.any()
            change = np.where(np.abs(actual) < 2, actual - room - expected, 0.0)
            search.offset = search.offset + change - 0.003 * short * (not room)
            found = (
                search.refined(design)
                if room and abs(change).max() < 0.2
                else search.best(design)
            )
        return found, results

    def _judged(
        self, results: list[ScenarioResult], found: Found
    ) -> list[ScenarioResult]:
        """Judge the design's own results. Only the closest must be within beta_tol."""
        betas, judged = self._betas(results), []
        closest = np.nan_to_num(betas[:, 0] - self.targets).argmin()
        missed = found.shortfall and np.any(betas[:, 2] < self.targets)
        for j, result in enumerate(results):
            above = np.inf if j == closest else self.targets[j]
            judged.append(self.step.judge(("design", j), result, above=above))
            if missed and not (result.gap or result.method_failure):
                # It is shown to miss, and by how much decides nothing.
                self.step.results["design", j] = judged[-1] = _settled(judged[-1])
        return judged

    def _challenged(
        self, found: Found, results: list[ScenarioResult]
    ) -> tuple[Array, list[ScenarioResult], Array | None]:
        """Return the design, its results, and any cheaper one still in question."""
        design, meets = np.array(found.design), self._meets(results)
        room = self.tol if self.choices.continuous.any() and meets else 0.0
        best = found._replace(shortfall=float(not meets))
        for rival in self.search.rivals(best, room or -self.tol / 2):
            if np.array_equal(rival, design):
                continue
            theirs = self._sampled(rival)
            if self._meets(theirs):
                return rival, theirs, None
            upper = [beta_row(result.reference, 40)[2] for result in theirs]
            if np.any(upper < self.targets + room):
                continue
            trial = Step(self.probability, self.tol, None)
            judged = [
                trial.judge(("rival", j), result, above=self.targets[j])
                for j, result in enumerate(theirs)
            ]
            if not all(result.reference.converged for result in judged):
                self.step.results |= trial.results
                return design, results, rival
        return design, results, None

    def _words(
        self, results: list[ScenarioResult], rival: Array | None
    ) -> tuple[str, str, str]:
        """Return the message, the verdict, and the reason to stop."""
        rows = [self.step.row(("design", j)) for j in range(len(results))]
        doubts = [self._of_mode(j) + r.message for j, r in enumerate(rows) if r.message]
        doubts = doubts[:1]
        if rival is not None:
            named = self.choices.named(rival).items()
            other = ", ".join(f"{name} = {value:g}" for name, value in named)
            doubts.append(f"The design {other} may meet the target too.")
        if self._meets(results):
            verdict = "MET: beta is at or above the target, within beta_tol."
            if doubts:
                verdict = "UNDECIDED: beta seems to meet the target, but unconverged."
            return " ".join(doubts), verdict, _OPTIMAL
        margins = np.array([row.beta for row in rows]) - self.targets
        j = int(margins.argmin())
        short = (
            f"{self._of_mode(j)}The best design found has a beta of "
            f"{rows[j].beta:.3f}, for a target of {self.targets[j]:g}."
        )
        done = all(result.estimate.converged for result in self.step.results.values())
        if done and margins[j] < 0:
            message = f"The target is out of reach. {short}"
            return message, f"NOT MET: {_OUT_OF_REACH}.", _OUT_OF_REACH
        verdict = "UNDECIDED: no design is yet known to meet the target."
        return " ".join([short, *doubts]), verdict, _OUT_OF_REACH

    def _of_mode(self, j: int) -> str:
        return "" if self.modes[j] is None else f"Mode {self.modes[j]}: "

    def _notes(self, design: Array, margins: Array) -> list[str]:
        if not self.choices.continuous.all() or not margins.min() > self.tol:
            return []
        return [
            "Beta is above the target, since the bounds or the constraints allow no "
            "cheaper design."
        ]

    def _result(self, design: Array, estimates: list[Estimate]) -> DesignResult:
        named = self.choices.named(design)
        return DesignResult(
            named,
            None if self.choices.is_sizing else self.choices.cost(design),
            self.analysis.inputs.at(named),
            tuple(self.modes),
            tuple(self.targets.tolist()),
            tuple(estimates),
            self.analysis.inputs,
            self.analysis.evidence,
        )

    def _following(self, design: Array) -> tuple[dict[str, Any], bool]:
        """Return the next step's start, and whether the first claim proved wrong."""
        claimed, surprise = self.start.get("claimed"), False
        if claimed is not None:
            before, now = (
                self.search.margins(np.array(d)).min() for d in (claimed, design)
            )
            moved = self.choices.distance(np.array(claimed), design) > _MOVED
            surprise = bool(moved or before < min(now, 0) - 4 / 3 * self.tol)
        if surprise or claimed is None:
            settled = all(r.reference.converged for r in self.step.results.values())
            claimed = design.tolist() if settled else None
        return {"design": design.tolist(), "claimed": claimed}, surprise


def _settled(result: ScenarioResult) -> ScenarioResult:
    return replace(
        result,
        estimate=replace(result.estimate, converged=True),
        reference=replace(result.reference, converged=True),
    )
