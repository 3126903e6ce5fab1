"""What a solver asks of its design, its acquisition and its stopping rule."""

from typing import Protocol, runtime_checkable

from .._typing import Array
from ..inputs import InputModel
from ._state import StudyState


@runtime_checkable
class Design(Protocol):
    """Chooses the first runs of a study."""

    def generate(self, inputs: InputModel) -> Array:
        """Return the points, in physical units, of shape (n_samples, n_features)."""


@runtime_checkable
class Acquisition(Protocol):
    """Chooses the later runs."""

    def select(self, state: StudyState, n: int) -> Array:
        """Return `n` physical points, (n, n_features); a block may hold more."""


@runtime_checkable
class StoppingRule(Protocol):
    """Ends a study."""

    def check(self, state: StudyState) -> str | None:
        """Return a reason to stop, or None to go on."""


@runtime_checkable
class ChallengingRule(StoppingRule, Protocol):
    """A stopping rule that can ask for runs of its own.

    Before a target is called met, the solver makes the testing runs of `IntervalWidth`,
    unless the rule has the attribute `tests_targets` and that is True.
    """

    def challenge(self, state: StudyState, n: int) -> Array | None:
        """Return about `n` physical points to run; None lets the acquisition pick."""


@runtime_checkable
class SamplingRule(StoppingRule, Protocol):
    """A stopping rule that can give up on learning g."""

    def should_sample(self, state: StudyState) -> bool:
        """Tell whether the remaining calls should sample the surrogate's error."""


def should_sample(rule: StoppingRule | None, state: StudyState) -> bool:
    """Ask a rule that, if it is one that can tell."""
    return isinstance(rule, SamplingRule) and bool(rule.should_sample(state))


def challenge(rule: StoppingRule | None, state: StudyState, n: int) -> Array | None:
    """Return the runs that a rule asks for, if it is one that can."""
    return rule.challenge(state, n) if isinstance(rule, ChallengingRule) else None
