"""Noticing that a search or a cross-validation fits a solver that calls a model.

scikit-learn does not tell an estimator so. It is read from the stack of calls.
"""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from typing import Any

from ..exceptions import ReliabilityWarning
from ..runs import waiting_for_locks

_MODULES = "sklearn.model_selection."
_ADVICE = (
    "To tune a regressor, put the search inside the solver as its estimator, or around "
    "a SurrogateReliability, which calls nothing."
)


@contextlib.contextmanager
def announcing_repeated_fits(max_calls: int, has_journal: bool) -> Iterator[None]:
    """If this fit is one of many, warn of the cost, and wait for their journal."""
    frame, names = inspect.currentframe(), dict[str, Any]()
    while frame := frame and frame.f_back:
        if frame.f_globals.get("__name__", "").startswith(_MODULES):
            names = dict(frame.f_locals) | names
    if not names:
        yield
        return
    # A search's last fit, on all rows, has no `train`.
    progress = names.get("candidate_progress"), names.get("split_progress")
    if "train" in names and not any(each and each[0] for each in progress):
        cost = (
            f"They share the journal, and so max_calls={max_calls} holds for all."
            if has_journal
            else f"Each may call the model up to max_calls={max_calls} times. Give "
            "journal= a path, and they share their runs and that limit."
        )
        warnings.warn(
            f"A search or cross-validation makes {_count(names)} fits of this solver. "
            f"{cost} {_ADVICE}",
            ReliabilityWarning,
            stacklevel=4,
        )
    with waiting_for_locks():
        yield


def _count(names: dict[str, Any]) -> str:
    """Return the number of fits, as far as the callers' variables show it."""
    with contextlib.suppress(KeyError, TypeError):
        n = names["candidate_progress"][1] * names["split_progress"][1]
        # A worker process does not see the search itself.
        refit = getattr(names.get("self"), "refit", None)
        return f"{n} or more" if refit is None else str(n + bool(refit))
    with contextlib.suppress(AttributeError, KeyError, TypeError, ValueError):
        n = names["cv"].get_n_splits(names["X"], names["y"], names.get("groups"))
        sizes = names.get("param_range", names.get("train_sizes_abs", [0]))
        return str(n * len(sizes) * (1 + names.get("n_permutations", 0)))
    return "several"
