"""Running points on a Dask cluster.

When a worker dies, Dask silently restarts every task that it had been given, and in
the end blames them all. So a task calls g at most once, and reports its start and its
outcome through a queue on the scheduler, where they outlive the worker.
"""

import contextlib
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..._typing import Array
from ...exceptions import LimitStateError, ReliabilityWarning
from .._external import is_cancelled
from .._limit_state import LimitState
from ._attempt import Outcome, attempt_on_worker, portable
from ._backend import PAUSE, Backend, Died, Report, Started
from ._surroundings import Surroundings
from ._transfer import Pickled, transfer_of

# Workers that may die under one task before it starts, with no run starting meanwhile.
_MAX_FAILED_STARTS = 5
# Polls without news, about a minute's worth, before we look for the workers.
_QUIET_POLLS = 600


@dataclass
class _Task:
    row: int
    future: Any
    last_form: bool
    taken: bool = False
    started: bool = False


class Dask(Backend):
    """Submits directly: joblib would run g here whenever the cluster has one worker."""

    def __init__(
        self, limit_state: LimitState, X: Array, joblib: Any, stop_at_error: bool
    ) -> None:
        from distributed import Event, Queue, rejoin, secede

        super().__init__(limit_state, X, len(X))
        self._transfer = transfer_of(limit_state)
        self._joblib, self._stop_at_error = joblib, stop_at_error
        self._surroundings = Surroundings.capture()
        self._tasks: dict[str, _Task] = {}
        self._alone: set[int] = set()
        self._failed_starts: list[int] = []
        self._n_quiet = 0

        name = f"sklearn-relia-{uuid.uuid4().hex}"
        self._messages = Queue(name, joblib.client)
        self._may_start = Event(name, joblib.client)
        self._may_start.set()
        self._cleanup = contextlib.ExitStack()
        # A study that is itself a task must not hold a thread that its runs need.
        with contextlib.suppress(ValueError, KeyError, AttributeError):
            secede()
            self._cleanup.callback(rejoin)
        self._cleanup.callback(self._messages.close)

    @property
    def busy(self) -> bool:
        # Once the batch has stopped, a task that is not yet taken cannot call g.
        tasks = self._tasks.values()
        return bool(self.waiting) or any(t.taken or not self.stopped for t in tasks)

    def poll(self) -> list[Report]:
        time.sleep(min(0.002 * self._n_quiet**2, PAUSE))
        # Noted first, so that whatever these tasks had to say is in the queue.
        done = [key for key, task in self._tasks.items() if task.future.done()]
        reports: list[Report] = []
        for key, kind, *details in map(pickle.loads, self._messages.get(batch=True)):
            if key in self._tasks:
                reports += self._hear(key, kind, details)
        for key in done:
            if key in self._tasks:
                reports += self._lost(self._tasks.pop(key))
        self._n_quiet = 0 if reports else self._n_quiet + 1
        if self._n_quiet == _QUIET_POLLS and not self._joblib.client.nthreads():
            warnings.warn(
                "The Dask cluster has no worker, and the study is waiting for one.",
                ReliabilityWarning,
                stacklevel=2,
            )
        while self.waiting and not reports:
            self._submit(self.waiting.popleft())
        return reports

    def retry(self, row: int) -> None:
        self._alone.add(row)
        super().retry(row)

    def stop(self) -> None:
        super().stop()
        self._may_start.clear()

    def close(self) -> None:
        with self._cleanup:
            if self._joblib.client.status == "running":
                self._may_start.clear()
                for task in self._tasks.values():
                    task.future.cancel()

    def _submit(self, row: int) -> None:
        from distributed import Event

        key, client = f"limit-state-{uuid.uuid4().hex}", self._joblib.client
        self._cleanup.callback(_forget, Event(key, client))
        pickled, alone = self._transfer.pickled, row in self._alone
        # Bound together, so that Dask does not search the arguments for its own keys.
        run = _Run(
            key,
            self._messages.name,
            pickled,
            self._surroundings,
            self.X[row],
            row,
            alone,
            self._stop_at_error,
        )
        future = client.submit(run, key=key, **self._joblib.submit_kwargs)
        self._tasks[key] = _Task(row, future, pickled.last)

    def _hear(self, key: str, kind: str, details: list[Any]) -> list[Report]:
        task = self._tasks[key]
        if kind == "taken":
            task.taken = True
            return []
        if kind == "started":
            task.started, self._failed_starts = True, []
            for difference in details:
                self._transfer.warn(difference)
            return [Started(task.row)]
        del self._tasks[key]
        if kind == "ended":
            return details
        if kind == "refused" and not self.stopped:
            try:
                self._transfer.refused(self.limit_state, task.last_form, *details)
            except LimitStateError as error:
                return [Outcome(task.row, None, error, fatal=True)]
            self.waiting.append(task.row)
        return []

    def _lost(self, task: _Task) -> list[Report]:
        """Account for a task that is over and has not said how it ended."""
        from distributed import KilledWorker

        # Not result(), which has to wait if the task's worker has died since.
        error = task.future.exception() if task.future.status == "error" else None
        if task.future.cancelled():
            error = RuntimeError("Dask has cancelled a run, or has lost its scheduler.")
        if error is not None and not isinstance(error, KilledWorker):
            return [Outcome(task.row, None, error, fatal=True)]
        if task.started:
            return [Died(task.row, "Dask lost it during this run")]
        self._failed_starts.append(task.row)
        if self._failed_starts.count(task.row) >= _MAX_FAILED_STARTS:
            message = "Dask's workers keep dying before they can call the limit state."
            return [Outcome(task.row, None, LimitStateError(message), fatal=True)]
        if not self.stopped:
            self.waiting.append(task.row)
        return []


def _forget(event: Any) -> None:
    if event.client.status == "running":
        event.clear()


class _Access:
    """Lets runs share a worker's process, or gives it to one of them alone."""

    def __init__(self) -> None:
        self._entry = threading.Lock()
        self._left = threading.Condition()
        self._n_inside = 0

    @contextlib.contextmanager
    def hold(self, alone: bool) -> Iterator[None]:
        if alone:
            with self._entry:
                with self._left:
                    self._left.wait_for(lambda: not self._n_inside)
                yield
            return
        with self._entry, self._left:
            self._n_inside += 1
        try:
            yield
        finally:
            with self._left:
                self._n_inside -= 1
                self._left.notify()


# One for all studies: a point is blamed only for a death that nothing else can explain.
_ACCESS = _Access()


@dataclass
class _Run:
    """The task that runs one point on a worker."""

    key: str
    batch: str
    pickled: Pickled
    surroundings: Surroundings
    x: Array
    row: int
    alone: bool
    stop_at_error: bool

    def __call__(self) -> None:
        from distributed import Event, Queue, get_client, get_worker

        client, worker = get_client(), get_worker()
        may_start, taken = Event(self.batch, client), Event(self.key, client)
        if taken.is_set():  # Dask has restarted it. The study decides about that.
            return

        def say(*message: Any) -> None:
            messages.put(pickle.dumps((self.key, *message)))

        def cancelled() -> bool:
            task = worker.state.tasks.get(self.key)
            return task is None or task.state == "cancelled"

        with (
            contextlib.closing(Queue(self.batch, client)) as messages,
            _ACCESS.hold(self.alone),
        ):
            if not may_start.is_set():
                return say("skipped")
            taken.set()
            say("taken")
            differences = self.surroundings.differences()
            limit_state, difference = self.pickled.load()
            if limit_state is None:
                return say("refused", difference)
            if cancelled() or not may_start.is_set():
                return say("skipped")
            say("started", difference, differences)
            token = is_cancelled.set(cancelled)
            outcome = attempt_on_worker(limit_state, self.x, self.row)
            is_cancelled.reset(token)
            say("ended", portable(outcome))
            # This thread's next task would start before the study has heard.
            if outcome.ends_batch(self.stop_at_error):
                may_start.clear()
