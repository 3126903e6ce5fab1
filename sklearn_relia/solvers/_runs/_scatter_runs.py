"""The runs of a model with scatter, whose seeds users, models and journals see."""

from collections import Counter
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._study import (
    SEED_LIMIT,
    Evaluate,
    EventLog,
    RunLog,
    distances,
    same_points,
    same_result,
    scale_of,
    split_seeds,
    spread_of,
    stand_in_seeds,
    with_seeds,
)
from ..._typing import Array
from ...exceptions import InputError
from ...inputs import InputModel, without_scatter
from ...runs import SEED, Event, Outcome


def take_seeds(X: Any, seeds: Any, inputs: Any, stochastic: bool) -> tuple[Any, Any]:
    """Return a user's X and its checked seeds, which a table may have as a column."""
    if not stochastic:
        if seeds is not None:
            raise InputError("seeds are for a solver with stochastic=True.")
        return X, None
    is_input = isinstance(inputs, InputModel) and SEED in inputs.names
    if not is_input and SEED in getattr(X, "columns", X if type(X) is dict else ()):
        if seeds is not None:
            raise InputError("Give seeds either as a column of X or as seeds=.")
        rest = [name for name in getattr(X, "columns", X) if name != SEED]
        X, seeds = {n: X[n] for n in rest} if type(X) is dict else X[rest], X[SEED]
    if seeds is None:
        return X, None
    try:
        values = np.atleast_1d(np.asarray(seeds, dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"seeds must be integers: {error}") from None
    known = values[~np.isnan(values)]
    for seed in known[(known != known.round()) | (known < -1) | (known >= SEED_LIMIT)]:
        raise InputError(
            f"A seed must be an integer from 0 to {SEED_LIMIT - 1}, or -1 if it is not "
            f"known; got {seed:.15g}."
        )
    return X, np.nan_to_num(values, nan=-1).astype(np.int64)


def seeded_runs(
    inputs: InputModel, X: Array, y: Array, seeds: Any, log: RunLog | None = None
) -> Array:
    """Return given runs as the study's points.

    One without a seed is the `log`'s run with that point and result, or else its
    pending point there, or else a new run.
    """
    seeds = np.full(len(X), -1) if seeds is None else seeds.copy()
    if seeds.shape != (len(X),):
        raise InputError(
            f"seeds must have one value for each of the {len(X)} runs; got shape "
            f"{seeds.shape}."
        )
    unknown = np.flatnonzero(seeds < 0)
    seeds[unknown] = stand_in_seeds(np.column_stack([X, y])[unknown])
    if log is None or not len(unknown):
        return with_seeds(inputs, X, seeds)
    runs, spread = log.runs, spread_of(without_scatter(inputs))
    points = np.vstack([log.X[:0], *(run.x for run in runs), log.pending])
    places, own = split_seeds(inputs, points)
    free = ~np.isin(own, seeds)
    for i in unknown:
        result = None if np.isnan(y[i]).any() else np.ravel(y[i])
        rows = [
            j
            for j in same_points(places[: len(runs)], X[i], spread)
            if same_result(runs[j].y, result, scale_of(log.y))
        ]
        apart = distances(places[len(runs) :], X[i], spread)
        rows += [len(runs) + j for j in np.argsort(apart) if apart[j] <= 1]
        for j in [j for j in rows if free[j]][:1]:
            seeds[i], free[j] = own[j], False
    return with_seeds(inputs, X, seeds)


def seeded_evaluator(
    inputs: InputModel, whole: Callable[[Array], Array], evaluate: Evaluate
) -> Evaluate:
    """Return what runs the study's points, given what runs X followed by seeds."""

    def run(Z: Array, count: Callable[[int], None]) -> Generator[Outcome, None, None]:
        seeds = split_seeds(inputs, Z)[1] % SEED_LIMIT
        return evaluate(np.column_stack([whole(Z), seeds]), count)

    return run


class SeededJournal:
    """An open journal of points and seeds, as one of the points of these `inputs`."""

    def __init__(self, journal: EventLog, inputs: InputModel) -> None:
        self._journal, self._inputs = journal, inputs
        self.seed, self.path = journal.seed, journal.path
        self.events = list[Event]()
        # Runs from before the scatter was declared have no seeds.
        asked, ended, last = Counter[bytes](), Counter[bytes](), dict[Any, Any]()
        for event in journal.events:
            x, seed = event.x[None], event.seed
            if seed is None and event.kind == "withdrawn":
                seed = last.get(event.key[1:])
            if seed is None:
                seed = stand_in_seeds(x, asked if event.kind == "asked" else ended)[0]
                last[event.key[1:]] = seed
            z = with_seeds(inputs, x, np.array([seed]))[0]
            self.events.append(replace(event, x=z, seed=None))

    def check_writable(self) -> None:
        """Raise before anything is done that could not be saved."""
        self._journal.check_writable()

    def append(self, events: Iterable[Event]) -> None:
        """Add events, each with its seed."""
        events, before = list(events), len(self._journal.events)
        parts = [split_seeds(self._inputs, event.x[None]) for event in events]
        try:
            self._journal.append(
                replace(event, x=X[0], seed=int(seeds[0]))
                for event, (X, seeds) in zip(events, parts, strict=True)
            )
        finally:
            self.events += events[: len(self._journal.events) - before]
