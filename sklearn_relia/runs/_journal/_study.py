"""What one study remembers of its journal from one opening to the next."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._typing import Array, LimitStateFunction
from ...exceptions import JournalError, ReliabilityWarning
from ...inputs import Labels
from .._layout import Layout
from ._format import Contents, parse
from ._journal import DescribedJournal, Journal, OpenJournal, open_journal
from ._outputs import OutputRecords


def study_journal(
    parameter: Any, previous: "StudyJournal | None", starting: bool
) -> "StudyJournal | None":
    """Return the journal that a solver's `parameter` names; `previous` if it holds."""
    if parameter is None:
        return None
    journal = parameter if isinstance(parameter, Journal) else Journal(parameter)
    journal._validate_params()
    given = os.path.expanduser(journal.path)
    if previous is None or previous.given != given:
        kept = StudyJournal(given, _absolute(given))
    else:
        kept = (
            StudyJournal(given, previous.path_for_new_fit()) if starting else previous
        )
    kept.model_id, kept.digest = journal.model_id, getattr(journal, "digest", None)
    return kept


class StudyJournal:
    """A journal at a fixed absolute `path`, and the `warnings` that it has given."""

    model_id: str | None = None
    digest: str | None = None

    def __init__(self, given: str, path: str) -> None:
        self.given, self.path = given, path
        self.warnings: list[str] = []
        self._calling = True
        self._last_resolved: str | None = None
        self._seed: int | None = None
        self._n_events = 0

    @contextlib.contextmanager
    def open(
        self,
        names: list[str],
        constants: dict[str, float],
        limit_state: LimitStateFunction | None,
        seed: int,
        parameters: Sequence[str] = (),
        records: OutputRecords | None = None,
        labels: Labels | None = None,
    ) -> Iterator[OpenJournal]:
        """Lock and check the journal, and warn once of runs that may not hold."""
        if self._n_events and not os.path.exists(self.path):
            self.path = self._moved_path()
        journal = DescribedJournal(self.path, self.model_id, self.digest)
        with open_journal(
            journal, names, limit_state, seed, constants, parameters, records, labels
        ) as file:
            # Runs that this study has made or been told need no warning.
            if any(event.kind != "asked" for event in file.events[self._n_events :]):
                for text in file.warnings:
                    if text not in self.warnings:
                        warnings.warn(text, ReliabilityWarning, stacklevel=7)
                        self.warnings.append(text)
            file.warnings = list(self.warnings)
            self._seed = file.seed
            self._calling = (
                records.model.function if records else limit_state
            ) is not None
            try:
                yield file
            finally:
                self._n_events = len(file.events)
                with contextlib.suppress(OSError):  # The folder may have been removed.
                    self._last_resolved = _absolute(self.given)

    def columns(self) -> dict[str, Array]:
        """Return the numbers of each input in the journal so far; it takes no lock."""
        if (found := self._contents()) is None or not found.events:
            return {}
        X = np.array([event.x for event in found.events])
        pairs = zip(found.names, X.T, strict=True)
        return {name: values for name, values in pairs if name not in found.labels}

    def outputs(self) -> Layout | None:
        """Return the layout of the outputs in the journal, if it has any."""
        if (found := self._contents()) is None:
            return None
        known = (e.more["outputs"] for e in found.events if "outputs" in e.more)
        return next(map(Layout.of, known), None)

    def _contents(self) -> Contents | None:
        # Opening it for the study says what is wrong with a file that cannot be read.
        if (path := Path(self.path)).is_file():
            with contextlib.suppress(PermissionError), path.open("rb") as file:
                return parse(file, path)
        return None

    def path_for_new_fit(self) -> str:
        """Keep the path, unless the user has since gone to another study's folder."""
        here = _absolute(self.given)
        elsewhere = here != self._last_resolved
        # Without a limit state, a new file would have no runs to fit.
        moves = elsewhere and (self._calling or os.path.exists(here))
        return here if moves else self.path

    def _moved_path(self) -> str:
        """Find the journal of a pickled solver whose folder has been moved."""
        path = Path(self.given).absolute()
        if path.is_file():
            with path.open("rb") as file:
                found = parse(file, path)
            if (
                found
                and found.seed == self._seed
                and len(found.events) >= self._n_events
            ):
                return str(path)
        raise JournalError(
            f"The journal of this study is no longer at {self.path}. Put it back, or "
            "give its new place with set_params(journal=...); None goes on without."
        )


def _absolute(path: str) -> str:
    # Not abspath, which would drop a ".." that follows a symbolic link.
    return str(Path(path).absolute())
