"""The contract between a study and its question."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Protocol, Self, TypeVar

from .._assessment import Probabilities, ScenarioResult
from ..methods import Estimate

R = TypeVar("R")
_UNTESTED = "The interval is narrow enough, but its claim was not fully tested."
_SEEMS_MET = "UNDECIDED: beta seems to meet the target, but runs have yet to test that."


@dataclass(frozen=True)
class Assessment(Generic[R]):
    """An answer, with its interval; `message` says why it has not converged, if so.

    Attributes
    ----------
    deciding
        Runs are chosen for these scenarios. Their estimates hold only the errors that
        runs can lower, and are `converged` when runs have done all that is needed.
    verdict, met
        Whether the user's target is met, in words if there is one, and as a flag.
    alarms
        Those of the `warnings` that a solver also raises.
    reference
        The answer of the posterior and the default method, if the user's parts gave
        `result`.
    start
        Plain values from which the next step's assessment starts.
    complete
        False if part of `result` was only interpolated, to save time.
    claim
        Why the study may stop once all `deciding` have converged. It is empty for a
        single Pf, whose stopping rule says that itself.
    tested
        The scenarios in which runs are to test that claim.
    targets
        The beta that each of them is said to reach, if not the study's `target_beta`.
    record
        Further entries for the step's history.
    prior, evidence
        With evidence: the answer without it, and its probability in each scenario.
    """

    result: R
    deciding: tuple[ScenarioResult, ...]
    message: str
    verdict: str = ""
    warnings: tuple[str, ...] = ()
    reference: R | None = None
    alarms: tuple[str, ...] = ()
    start: Any = None
    complete: bool = True
    claim: str = ""
    tested: tuple[ScenarioResult, ...] = ()
    record: Mapping[str, Any] = field(default_factory=dict)
    prior: R | None = None
    evidence: tuple[Estimate, ...] = ()
    targets: tuple[float | None, ...] = ()
    met: bool = False

    @property
    def converged(self) -> bool:
        """Whether the answer is as exact as the user asked."""
        return not self.message

    def untested(self) -> Self:
        """Return the same answer, for a study whose runs have not tested it."""
        untested = replace(self, message=self.message or _UNTESTED)
        if not self.met:
            return untested
        warnings = f"Target {_SEEMS_MET}", *self.warnings
        return replace(untested, verdict=_SEEMS_MET, met=False, warnings=warnings)


class Analysis(Protocol[R]):
    """One question, answered from probabilities."""

    @property
    def key(self) -> str:
        """The question in words, as far as the study's options do not say it."""

    def assess(
        self, probability: Probabilities, start: Any, thorough: bool
    ) -> Assessment[R]:
        """Answer it, completely if `thorough`; `start` may be None."""
