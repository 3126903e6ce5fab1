"""The journal: a file that keeps every run of a study as it finishes."""

import contextlib
import dataclasses
import io
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator

from .._typing import Array, LimitStateFunction
from ..exceptions import JournalError
from ._fingerprint import fingerprint
from ._journal_format import (
    Contents,
    Event,
    check_event,
    event_line,
    header_line,
    parse,
)
from ._journal_lock import locked

__all__ = ["Event", "Journal", "OpenJournal"]


class Journal(BaseEstimator):
    """A file that records each run as it finishes, so that a study can be resumed.

    Parameters
    ----------
    path : str or path-like
        The file, in JSON lines. The first study that uses it creates it.
    model_id : str, default=None
        Your name for this version of the model. A journal refuses a model other
        than the one that it was started with. With None, the model is known by a
        fingerprint of the limit state's code and of the values that it reads, which
        does not cover the files that it opens or the programs that it starts.

    Examples
    --------
    >>> from sklearn.base import clone
    >>> journal = Journal("study.jsonl", model_id="frame, mesh 3")
    >>> clone(journal).model_id
    'frame, mesh 3'
    """

    _parameter_constraints = {"path": [str, os.PathLike], "model_id": [str, None]}

    def __init__(
        self, path: str | os.PathLike[str], model_id: str | None = None
    ) -> None:
        self.path = path
        self.model_id = model_id

    def read(self) -> tuple[Array, Array]:
        """Return the finished runs, in the order in which they finished.

        This takes no lock and changes nothing, so it can watch a running study.

        Returns
        -------
        X : ndarray of shape (n, d)
            The points, with the inputs in the order that the study started with.
        y : ndarray of shape (n,), or (n, m) for m > 1 failure modes
            The results.
        """
        path = self._checked_path()
        if not path.exists():
            raise JournalError(f"There is no journal at {path}.")
        with path.open("rb") as file:
            contents = parse(file, path)
        if contents is None:
            return np.empty((0, 0)), np.empty(0)
        self._check_model(contents, self.model_id, path)
        runs = [event for event in contents.events if event.kind == "finished"]
        if not runs:
            return np.empty((0, len(contents.names))), np.empty(0)
        y = np.array([run.y for run in runs])
        return np.array([run.x for run in runs]), y[:, 0] if y.shape[1] == 1 else y

    @contextlib.contextmanager
    def _open(
        self,
        names: Sequence[str],
        limit_state: LimitStateFunction | None,
        seed: int | None,
    ) -> Iterator["OpenJournal"]:
        """Lock the journal, check that it is this study's, and open it to append."""
        path = self._checked_path()
        names = [str(name) for name in names]
        model = self.model_id
        if model is None and limit_state is not None:
            model = fingerprint(limit_state)

        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(path) as file:
            contents = parse(file, path)
            if contents is None:
                seed = None if seed is None else int(seed)
                header = header_line(names, model, seed)
                file.truncate(0)
                try:
                    _write(file, 0, header)
                except OSError as error:
                    raise OSError(error.errno, error.strerror, str(path)) from error
                _sync_folder(path.parent)
                contents = Contents(names, model, seed, [], len(header))
            if sorted(contents.names) != sorted(names):
                raise JournalError(
                    f"The journal {path} is for the inputs {contents.names}, but this "
                    f"study has {names}. Use another path for another study."
                )
            self._check_model(contents, model, path)
            yield OpenJournal(file, path, names, contents)

    def _checked_path(self) -> Path:
        self._validate_params()
        path = Path(self.path).expanduser()
        if path.exists() and not path.is_file():
            raise JournalError(f"{path} is not a journal: it is not a regular file.")
        return path

    @staticmethod
    def _check_model(contents: Contents, model: str | None, path: Path) -> None:
        if None not in (contents.model, model) and contents.model != model:
            raise JournalError(
                f"The journal {path} was written for another model: it has "
                f"{contents.model!r}, and this one is {model!r}. If the model has "
                "changed, the old runs no longer hold: use another path. If it gives "
                "the same results as before, go on with "
                f"journal=Journal({str(path)!r}, model_id={contents.model!r})."
            )


class OpenJournal:
    """A locked journal: its `seed`, its `events` so far, and a way to add more."""

    def __init__(
        self, file: io.FileIO, path: Path, names: list[str], contents: Contents
    ) -> None:
        self.seed = contents.seed
        order = [contents.names.index(name) for name in names]
        self.events = [dataclasses.replace(e, x=e.x[order]) for e in contents.events]
        self._file, self._path, self._names = file, path, names
        self._file_order = [names.index(name) for name in contents.names]
        self._n_modes: int | None = None
        for event in self.events:
            self._n_modes = check_event(event, len(names), self._n_modes)
        self._mutex = threading.Lock()

        self._size = contents.size
        if file.seek(0, os.SEEK_END) > self._size:
            file.truncate(self._size)
        file.seek(self._size - 1)
        if file.read(1) != b"\n":
            _write(file, self._size, b"\n")
            self._size += 1

    def append(self, events: Iterable[Event]) -> None:
        """Add `events`; they are on the disk when this returns."""
        with self._mutex:
            self._append(list(events))

    def _append(self, events: list[Event]) -> None:
        if not events:
            return
        n_modes = self._n_modes
        for event in events:
            n_modes = check_event(event, len(self._names), n_modes)
        lines = [event_line(event, self._file_order) for event in events]
        data, n_before = b"".join(lines), len(self.events)
        self._n_modes = n_modes
        try:
            try:
                try:
                    _write(self._file, self._size, data)
                except (KeyboardInterrupt, SystemExit):
                    # The run may have taken hours: finish saving it, then stop.
                    _write(self._file, self._size, data)
                    raise
            finally:
                self._keep_whole_lines(events, lines)
        except OSError as error:
            # With every line written, it was the sync that failed: trust none.
            lost = events[len(self.events) - n_before :] or events
            raise OSError(
                error.errno,
                f"Could not write to the journal {self._path} "
                f"({error.strerror or error}). Its earlier lines are intact. "
                f"Not saved: {'; '.join(map(self._describe, lost))}",
            ) from error

    def _keep_whole_lines(self, events: list[Event], lines: list[bytes]) -> None:
        end = self._file.seek(0, os.SEEK_END)
        for event, line in zip(events, lines, strict=True):
            if self._size + len(line) > end:
                break
            self._size += len(line)
            self.events.append(event)
        if end > self._size:
            with contextlib.suppress(OSError):  # Else the next opening drops it.
                self._file.truncate(self._size)
                os.fsync(self._file.fileno())

    def _describe(self, event: Event) -> str:
        point = dict(zip(self._names, event.x.tolist(), strict=True))
        result = "" if event.y is None else f" with y = {event.y.tolist()}"
        cause = "" if event.cause is None else f" ({event.cause})"
        return f"{event.kind} {point}{result}{cause}"


def _write(file: io.FileIO, offset: int, data: bytes) -> None:
    file.seek(offset)
    while data:
        data = data[os.write(file.fileno(), data) :]
    os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """Make a new file's name last through a power cut, where the system allows."""
    with contextlib.suppress(OSError):
        fd = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(fd)
        finally:
            os.close(fd)
