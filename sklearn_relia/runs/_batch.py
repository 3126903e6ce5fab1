"""Running a batch of points, and reporting each run as soon as it ends."""

import pickle
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from .._typing import Array
from ..exceptions import LimitStateError
from ._external import ExternalModel
from ._limit_state import LimitState
from ._pointwise import _Pointwise


class Outcome(NamedTuple):
    """One run: its modes, or the error that ended it."""

    row: int
    y: Array | None
    error: Exception | None = None
    # The limit state broke its contract, which no policy for failed runs can excuse.
    fatal: bool = False


def runs_row_by_row(function: object) -> bool:
    """Tell whether a limit state loops over its rows, so batching saves nothing."""
    return isinstance(function, _Pointwise | ExternalModel)


def run_batch(
    limit_state: LimitState,
    X: Array,
    count: Callable[[int], None],
    *,
    n_jobs: int | None,
    together: bool,
    stop_at_error: bool,
) -> Iterator[Outcome]:
    """Yield the outcome of each row of X, in the order in which they end.

    `count` hears of every call before it is made. With `together`, one process hands
    the limit state all rows at once. `stop_at_error` starts no run after an error;
    those already under way on other workers are seen to their end.
    """
    backend = get_active_backend()[0]
    if type(backend).__name__ == "DaskDistributedBackend":
        yield from _on_dask(backend.client, limit_state, X, count)
        return
    if n_jobs not in (None, 1) or effective_n_jobs(n_jobs) > 1:
        yield from _in_parallel(limit_state, X, list(range(len(X))), count, n_jobs)
        return
    size = len(X) if together else 1
    for start in range(0, len(X), size):
        count(size)
        outcomes = _attempt(limit_state, X[start : start + size], start)
        yield from outcomes
        if any(o.fatal or (o.error and stop_at_error) for o in outcomes):
            return


def _attempt(limit_state: LimitState, X: Array, first: int) -> list[Outcome]:
    try:
        G = limit_state._run(limit_state._call, X)
    except Exception as error:
        fatal = type(error) is LimitStateError
        return [Outcome(first + i, None, error, fatal) for i in range(len(X))]
    return [
        Outcome(first + i, None, limit_state._nan_error(y[None], X[i : i + 1]))
        if np.isnan(y).any()
        else Outcome(first + i, y)
        for i, y in enumerate(G)
    ]


def _on_worker(limit_state: LimitState, x: Array, row: int) -> Outcome:
    (outcome,) = _attempt(limit_state, x[None], row)
    if (error := outcome.error) is None:
        return outcome
    trace = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        # An error that cannot travel would take the whole batch down with it.
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"On the worker:\n{trace}")
    return outcome._replace(error=error)


def _on_dask(
    client: Any, limit_state: LimitState, X: Array, count: Callable[[int], None]
) -> Iterator[Outcome]:
    """Submit directly: joblib would run g here whenever the cluster has one worker."""
    from distributed import KilledWorker, as_completed

    count(len(X))
    # Not pure, or Dask would merge equal calls.
    rows = {
        client.submit(_on_worker, limit_state, x, row, pure=False): row
        for row, x in enumerate(X)
    }
    try:
        for future in as_completed(rows):
            try:
                yield future.result()
            except KilledWorker as error:
                yield Outcome(rows[future], None, error)
    finally:
        client.cancel([future for future in rows if not future.done()])


def _in_parallel(
    limit_state: LimitState,
    X: Array,
    rows: list[int],
    count: Callable[[int], None],
    n_jobs: int | None,
    retry: bool = True,
) -> Iterator[Outcome]:
    count(len(rows))
    parallel = Parallel(
        n_jobs, return_as="generator_unordered", batch_size=1, pre_dispatch="all"
    )
    left = list(rows)
    try:
        for outcome in parallel(
            delayed(_on_worker)(limit_state, X[i], i) for i in rows
        ):
            left.remove(outcome.row)
            yield outcome
    except BrokenExecutor as error:
        # A dying worker ends its whole pool. Run alone, only the culprit dies again.
        for row in left:
            if retry:
                yield from _in_parallel(limit_state, X, [row], count, n_jobs, False)
            else:
                yield Outcome(
                    row, None, RuntimeError(f"The worker died twice: {error}")
                )
