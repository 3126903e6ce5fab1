"""All that reports and plots may know of a study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._analyses import Analysis, Answer, Assessment, Description, undefined_as_nan
from .._assessment import (
    Place,
    Probabilities,
    Scenario,
    SurrogateLimitState,
    SurrogateSensitivity,
    Verification,
    as_reported,
    assumed_shape,
    parts_of,
    scatter_model,
    total,
)
from .._checks import Checks
from .._findings import Finding, prefixed
from .._judge import History
from .._typing import Array
from ..inputs import InputModel
from ..methods import Estimate
from ..runs import System
from ..surrogates import Observations, Surrogate, is_zero_or_one
from ._conditions import conditions_of
from ._parts import Parts
from ._run_log import Crash


@dataclass(frozen=True)
class Setup:
    """How a solver was set up, in words; `random_state` repeats its study."""

    solver: str = ""
    names: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    random_state: int = 0


@dataclass(frozen=True, eq=False)
class StudySummary:
    """A study after its latest step.

    Without an `analysis` it is a plain regression. There is no `surrogate` and no
    `assessment` before the first step, and no `n_calls` for a solver that makes none.
    `forecasts` holds the modes of the first runs, as predicted before each was learned.
    With `checks`, `y` has the model's outputs, and `modes` has g.
    """

    analysis: Analysis | None
    system: System
    X: Array
    y: Array
    seed: int
    surrogate: Surrogate | None
    assessment: Assessment | None = None
    warnings: tuple[Finding, ...] = ()
    history: History = ()
    crashed: tuple[Crash, ...] = ()
    crashes_count_in_pf: bool = False
    n_calls: int | None = None
    stop_reason: Finding | None = None
    verification: Verification | None = None
    setup: Setup = Setup()
    probability: Probabilities | None = None
    forecasts: Array | None = None
    checks: Checks | None = None

    @cached_property
    def modes(self) -> Array:
        """The columns of g at each run, (n, m)."""
        Y = self.y.reshape(len(self.y), -1)
        return self.checks.at_runs(self.X, Y) if self.checks else Y

    @property
    def question(self) -> Analysis:
        """The analysis, which must be there."""
        assert self.analysis is not None
        return self.analysis

    @property
    def inputs(self) -> InputModel | None:
        """The inputs as they were declared, with fields by their leading modes."""
        return self.analysis.inputs.inputs if self.analysis else None

    @property
    def answer(self) -> Answer:
        """The answer, which must be there."""
        assert self.assessment is not None
        return self.assessment.answer

    @property
    def description(self) -> Description:
        """The answer in words."""
        return self.question.describe(self.answer)

    @property
    def fitted(self) -> Surrogate:
        """The surrogate, which must be there."""
        assert self.surrogate is not None
        return self.surrogate

    @property
    def cautions(self) -> list[Finding]:
        """The warnings, after a target that is not shown to be met."""
        assessment = self.assessment
        missed = assessment and not assessment.met and assessment.verdict
        return [*([prefixed(missed, "Target ")] if missed else []), *self.warnings]

    @property
    def all_warnings(self) -> list[str]:
        """All that a reviewer should know, with a lack of convergence first."""
        message = self.assessment.message if self.assessment else ""
        return [f"NOT CONVERGED. {message}"] * bool(message) + [
            *map(str, self.cautions)
        ]

    @property
    def conditions(self) -> list[Finding]:
        """What the answer takes for granted, since no run can show it."""
        if self.assessment is None:
            return []
        counted = self.setup.options.get("on_error") == "failure"
        found = conditions_of(len(self.y), len(self.crashed), counted)
        if model := scatter_model(self.fitted):
            outputs = self.checks and self.checks.model.outputs
            modes = [f"column {j}" for j in range(len(model.estimators_))]
            found.append(assumed_shape(model, outputs.labels if outputs else modes))
        return found

    @property
    def findings(self) -> dict[str, list[Finding]]:
        """All findings, by their role."""
        assessment = self.assessment
        roles: dict[str, Sequence[Any]] = {
            "verdict": [assessment and assessment.verdict],
            "stop": [self.stop_reason],
            "unconverged": assessment.causes if assessment else (),
            "warning": self.warnings,
            "condition": self.conditions,
        }
        return {role: [f for f in found if f] for role, found in roles.items()}

    @property
    def g(self) -> Array:
        """The system's value at each run."""
        return self.system.combine(self.modes)

    @property
    def limit_state(self) -> SurrogateLimitState:
        """The surrogate, as a limit state of the inputs that span all parameters."""
        runs = Observations(space := self.question.inputs.space, self.X, self.modes)
        system = self.system.explicit(runs.y.shape[1])
        return SurrogateLimitState(self.fitted, runs, system, Scenario(space))

    def estimate_at(self, place: Place) -> Estimate:
        """Return the Pf of a place: that in the answer, or else a new one."""
        if place.estimate is not None:
            return place.estimate
        assert self.probability is not None
        parts = parts_of(self.probability, place, self.probability.precision)
        found = total(parts) if place.times else undefined_as_nan(parts[0])
        met = self.question.goal.is_met(found)
        return as_reported(found, "" if met else self.question.goal.shortfall(found))

    def sensitivity(
        self,
        place: Place,
        declared: Callable[[InputModel], InputModel] = lambda own: own,
    ) -> SurrogateSensitivity:
        """Return what drives failure; with fields, for the `declared` inputs."""
        assert self.probability is not None
        return SurrogateSensitivity(
            self.probability, place, self.all_warnings, declared
        )


def label_warnings(y: Array) -> list[Finding]:
    """Name the columns of y that may mean the opposite of what we read."""
    Y = y[:, None] if y.ndim == 1 else y
    columns = [j for j, column in enumerate(Y.T) if is_zero_or_one(column)]
    if not columns:
        return []
    where = "The results" if Y.shape[1] == 1 else f"The results in column(s) {columns}"
    other = f"{Y[:, columns].max() or 1:g}"
    text = (
        f"{where} look like labels, 0 or {other}, which is ambiguous. Failure is "
        f"g <= 0, so 0 was read as failed and {other} as safe. If {other} means "
        "failed, Pf is that of the opposite event. Give -1 for failed and 1 for safe, "
        "or better, the margin itself."
    )
    return [Finding("results_are_labels", text)]


def regression(
    parts: Parts,
    system: System,
    X: Array,
    y: Array,
    seed: int,
    fitted: Surrogate | None = None,
) -> StudySummary:
    """Return the summary of a solver without inputs, which has only a surrogate."""
    if fitted is None:
        fitted = parts.surrogate(None, seed, X.shape[1]).update(
            parts.observe(None, X, y)
        )
    return StudySummary(None, system, X, y, seed, fitted, checks=parts.checks)
