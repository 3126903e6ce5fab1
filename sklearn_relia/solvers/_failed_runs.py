"""Where to run next, once some runs have failed."""

from collections.abc import Callable
from typing import Any

from .._typing import Array
from ..learning import StudyState
from ._assessment import Assessment


def steer(
    solver: Any,
    result: Assessment,
    state: StudyState,
    n: int,
    propose: Callable[[StudyState, int], Array],
) -> Array:
    """Return the next points to run, in physical units."""
    return propose(state, n)
