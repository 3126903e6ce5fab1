"""All that reports and plots may know of a study."""

from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from .._analyses import Assessment
from .._assessment import (
    Probabilities,
    Scenario,
    SurrogateLimitState,
    SurrogateSensitivity,
    Verification,
)
from .._typing import Array
from ..inputs import InputModel
from ..learning import History
from ..runs import System
from ..surrogates import Observations, Surrogate, is_zero_or_one
from ._run_log import Crash

R = TypeVar("R")


@dataclass(frozen=True)
class Setup:
    """How a solver was set up, in words; `random_state` repeats its study."""

    solver: str = ""
    names: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    random_state: int = 0


@dataclass(frozen=True, eq=False)
class StudySummary(Generic[R]):
    """A study after its latest step.

    Without `inputs` it is a plain regression. There is no `surrogate` and no
    `assessment` before the first step, and no `n_calls` for a solver that makes none.
    The surrogate's standard normal space is that of `space`, which spans parameters.
    `forecasts` holds the modes of the first runs, as predicted before each was learned.
    """

    inputs: InputModel | None
    system: System
    X: Array
    y: Array
    seed: int
    surrogate: Surrogate | None
    assessment: Assessment[R] | None = None
    warnings: tuple[str, ...] = ()
    history: History = ()
    crashed: tuple[Crash, ...] = ()
    crashes_count_in_pf: bool = False
    n_calls: int | None = None
    stop_reason: str | None = None
    cut_short: bool = False
    verification: Verification | None = None
    setup: Setup = Setup()
    space: InputModel | None = None
    probability: Probabilities | None = None
    forecasts: Array | None = None

    @property
    def result(self) -> R:
        """The answer."""
        assert self.assessment is not None
        return self.assessment.result

    @property
    def fitted(self) -> Surrogate:
        """The surrogate, which must be there."""
        assert self.surrogate is not None
        return self.surrogate

    @property
    def all_warnings(self) -> list[str]:
        """All that a reviewer should know, with a lack of convergence first."""
        message = self.assessment.message if self.assessment else ""
        return [f"NOT CONVERGED. {message}"] * bool(message) + list(self.warnings)

    @property
    def g(self) -> Array:
        """The system's value at each run."""
        return self.system.combine(self.y.reshape(len(self.y), -1))

    @property
    def limit_state(self) -> SurrogateLimitState:
        """The surrogate, as a limit state."""
        assert self.inputs is not None
        runs = Observations(self.space or self.inputs, self.X, self.y)
        system = self.system.explicit(runs.y.shape[1])
        return SurrogateLimitState(self.fitted, runs, system, Scenario(self.inputs))

    def sensitivity(self, declared: InputModel | None = None) -> SurrogateSensitivity:
        """Return what drives failure; with fields, for the `declared` inputs."""
        return SurrogateSensitivity(
            self.limit_state, self.seed, self.all_warnings, declared
        )


def label_warnings(y: Array) -> list[str]:
    """Name the columns of y that may mean the opposite of what we read."""
    Y = y[:, None] if y.ndim == 1 else y
    columns = [j for j, column in enumerate(Y.T) if is_zero_or_one(column)]
    if not columns:
        return []
    where = "The results" if Y.shape[1] == 1 else f"The results in column(s) {columns}"
    other = f"{Y[:, columns].max() or 1:g}"
    return [
        f"{where} look like labels, 0 or {other}, which is ambiguous. Failure is "
        f"g <= 0, so 0 was read as failed and {other} as safe. If {other} means "
        "failed, Pf is that of the opposite event. Give -1 for failed and 1 for safe, "
        "or better, the margin itself."
    ]
