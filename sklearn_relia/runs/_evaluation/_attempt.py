"""Calling the limit state, with whatever happens as the result."""

import pickle
import traceback
from typing import NamedTuple

from ..._files import is_full_disk
from ..._typing import Array
from ...exceptions import LimitStateError
from .._layout import Layout
from .._limit_state import LimitState, results_by_row


class Outcome(NamedTuple):
    """One run: its modes, or the error that ended it."""

    row: int
    y: Array | None
    error: BaseException | None = None
    # The limit state broke its contract, or the disk is full: that is no crashed run.
    fatal: bool = False
    # The names in `y`, if it holds a model's outputs.
    outputs: Layout | None = None

    def ends_batch(self, stop_at_error: bool) -> bool:
        """Tell whether no run may start after this one."""
        return self.fatal or (stop_at_error and self.error is not None)


def attempt(limit_state: LimitState, X: Array, first: int) -> list[Outcome]:
    """Call the limit state once on X, whose rows are numbered from `first`."""
    try:
        G = results_by_row(limit_state, X)
    except Exception as error:
        fatal = type(error) is LimitStateError or is_full_disk(error)
        return [Outcome(first + i, None, error, fatal) for i in range(len(X))]
    return [
        Outcome(row, None, y)
        if isinstance(y, Exception)
        else Outcome(row, y, outputs=limit_state.outputs)
        for row, y in enumerate(G, first)
    ]


def attempt_on_worker(limit_state: LimitState, x: Array, row: int) -> Outcome:
    """Run one point. An exit or interrupt in g is the study's, not the worker's."""
    try:
        return attempt(limit_state, x[None], row)[0]
    except BaseException as error:
        return Outcome(row, None, error, fatal=True)


def portable(outcome: Outcome) -> Outcome:
    """Return `outcome` in a form that can be pickled, with its traceback as a note."""
    if (error := outcome.error) is None:
        return outcome
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"On the worker:\n{trace}")
    return outcome._replace(error=error)
