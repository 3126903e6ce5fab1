"""The runs of a study: what was run, what crashed, and what is still to come."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array
from ..exceptions import LimitStateError
from ..inputs import InputModel, Points, key_levels
from ..runs import Event
from ._repeats import distances, same_points, same_result, scale_of, spread_of
from ._scatter_seeds import with_seed_of

Crash = dict[str, Any]
_FEWEST_NEW = 4


class RunLog:
    """`waiting` points have not been handed out yet; `pending` ones have.

    `n_spent` counts the calls of the whole study, those of a journal included.
    `n_entered` counts the runs that have ended since the start. `answers` has each
    result, None for a crash, under the bytes of the point as it was asked for.
    `revised` says that a run which a surrogate has learned was withdrawn since.
    """

    revised = False
    # Holds `pending` and room for more, so that adding a point copies no others.
    _room: Array | None = None

    def __init__(
        self, inputs: InputModel, X: Array, y: Array, crashed: list[Crash]
    ) -> None:
        self.inputs, self.X, self.y = inputs, X, y
        self.waiting: Array = X[:0]
        self.pending: Array = X[:0]
        self.crashed = crashed
        self.n_spent = self.n_entered = 0
        self.answers: dict[bytes, Array | None] = {}
        self._places: dict[bytes, int] = {}
        self._n_learned = len(y)
        self._spread = spread_of(inputs)

    @property
    def searched(self) -> bool:
        """Whether any point was chosen by a solver, and not just given."""
        return bool(self._places)

    @property
    def asked(self) -> Array:
        """Every point that has been handed out."""
        return np.frombuffer(b"".join(self._places)).reshape(-1, self.X.shape[1])

    @property
    def runs(self) -> list[Event]:
        """The finished runs, and then the crashed ones."""
        finished = zip(self.X, self.y, strict=True)
        return [
            *(Event("finished", x, y) for x, y in finished),
            *(Event("failed", run["x"]) for run in self.crashed),
        ]

    def enter(self, events: Sequence[Event]) -> None:
        """Take in points that were asked for, and runs that ended or are withdrawn."""
        for kind, alike in groupby(events, lambda event: event.kind):
            if kind == "asked":
                self.mark_pending(np.array([event.x for event in alike]))
                continue
            for event in alike:
                (self._withdraw if kind == "withdrawn" else self._end)(event)

    def _end(self, event: Event) -> None:
        if event.y is None:
            self.crashed = [*self.crashed, {"x": event.x, "cause": event.cause or ""}]
        else:
            self._add(event.x, event.y)
        # A crashed run that is made again is no longer pending.
        asked = self.resolve_pending(event.x)
        self.answers[(event.x if asked is None else asked).tobytes()] = event.y
        self.n_spent, self.n_entered = self.n_spent + 1, self.n_entered + 1

    def _withdraw(self, event: Event) -> None:
        """Take a run back. Its point is out again, for the run that replaces it."""
        if event.y is None:
            self._forget_crash(event.x)
        elif rows := self._rows_of(event.x, event.y)[:1]:
            self.X, self.y = (np.delete(a, rows, axis=0) for a in (self.X, self.y))
            self.revised |= rows[0] < self._n_learned
            self._n_learned -= rows[0] < self._n_learned
            # A corrected result is no further call, though a crash's second try is.
            self.n_spent, self.n_entered = self.n_spent - 1, self.n_entered + 1
        asked = self.asked
        if (
            len(asked)
            and (distance := distances(asked, event.x, self._spread)).min() <= 1
        ):
            self.mark_pending(asked[[distance.argmin()]])

    def plan_design(self, design: Array, cheap: Sequence[str] = ()) -> None:
        """Queue a design, less one point for each known one: the nearest.

        The runs need not vary the `cheap` inputs.
        """
        known = np.vstack([self.X, self.pending, *(run["x"] for run in self.crashed)])
        keep = np.full(len(design), len(known) < len(design))
        if keep.any():
            # Most known points are the design's own, and need no search.
            rows = {x.tobytes(): i for i, x in reversed(list(enumerate(design)))}
            own = np.array([rows.pop(x.tobytes(), -1) for x in known], dtype=int)
            keep[own[own >= 0]] = False
            distance = cdist(
                *(Points(self.inputs, X=X).U for X in (design, known[own < 0]))
            )
            distance[~keep] = np.inf
            for _ in distance.T:
                point, run = np.unravel_index(distance.argmin(), distance.shape)
                keep[point], distance[point], distance[:, run] = False, np.inf, np.inf
        if len(known) > 2 and np.any(
            (np.ptp(known, axis=0) < np.ptp(design, axis=0) / 1e3)
            & ~np.isin(self.inputs.names, cheap)
        ):
            # Runs that hold an input still say nothing of its effect.
            keep[:_FEWEST_NEW] = True
        self.waiting = design[keep]
        for j, (values, _) in key_levels(self.inputs, cheap).items():
            seen = np.r_[known[:, j], self.waiting[:, j]]
            missing = values[~np.isclose(values[:, None], seen, 1e-4, 0).any(axis=1)]
            more = design[np.arange(len(missing)) % len(design)]
            more[:, j] = missing
            self.waiting = np.vstack([self.waiting, more])

    def mark_pending(self, X: Array) -> None:
        """Note that points were asked for, by us or by another solver."""
        room, start, end = self._room, len(self.pending), len(self.pending) + len(X)
        if room is None or self.pending.base is not room or end > len(room):
            room = self._room = np.zeros((2 * end, X.shape[1]))
            room[:start] = self.pending
        room[start:end] = X
        self.pending = room[:end]
        handed = set(map(tuple, X.tolist()))
        left = [tuple(x) not in handed for x in self.waiting.tolist()]
        self.waiting = self.waiting[left]
        for x in X:
            self.answers.pop(x.tobytes(), None)
            self.reserve_place(x)

    def was_asked(self, x: Array) -> bool:
        """Tell whether this very point has been handed out."""
        return x.tobytes() in self._places

    def reserve_place(self, x: Array) -> None:
        """Fix the place of a point among the runs, whenever it ends."""
        self._places[x.tobytes()] = len(self._places)

    def holds(self, x: Array, y: Array | None) -> bool:
        """Tell whether this run is known, maybe rounded; None stands for a crash."""
        if y is None:
            X = np.vstack([self.X[:0], *(run["x"] for run in self.crashed)])
            return bool(same_points(X, x, self._spread))
        return bool(self._rows_of(x, y))

    def _rows_of(self, x: Array, y: Array) -> list[int]:
        rows = [
            i
            for i in same_points(with_seed_of(self.inputs, self.X, x), x, self._spread)
            if same_result(np.ravel(self.y[i]), y, scale_of(self.y))
        ]
        return sorted(rows, key=lambda i: (self.y[i] != y).any())

    def retry_crashed(self) -> None:
        """Put the crashed runs back among the pending ones."""
        for run in self.crashed:
            self.mark_pending(run["x"][None])
        self.crashed = []

    def check_modes(self, y: Array | None) -> None:
        """Raise unless a new result has as many modes as the earlier ones."""
        if y is not None and len(self.y) and len(y) != self.y[0].size:
            raise LimitStateError(
                f"The new runs have {len(y)} mode(s), but the earlier ones have "
                f"{self.y[0].size}."
            )

    def _add(self, x: Array, y: Array) -> None:
        """Enter a finished run; it replaces an earlier crash at that point."""
        self.check_modes(y)
        shape = y.shape if len(y) > 1 else ()
        self.X = np.vstack([self.X, x])
        self.y = np.concatenate([self.y.reshape(-1, *shape), y.reshape(1, *shape)])
        self._forget_crash(x)

    def _forget_crash(self, x: Array) -> None:
        self.crashed = [run for run in self.crashed if not np.array_equal(run["x"], x)]

    def close_batch(self) -> None:
        """Put new runs in the order of asking, so that timing changes no result."""
        old = self._n_learned
        places = [self._places.get(x.tobytes(), np.inf) for x in self.X[old:]]
        order = np.r_[:old, old + np.argsort(places, kind="stable")]
        self.X, self.y, self._n_learned = self.X[order], self.y[order], len(order)

    def adopt_order(self, X: Array, y: Array) -> None:
        """Take the same runs in the order that an earlier process gave them."""
        self.X, self.y, self._n_learned = X, y, len(y)
        self.revised = False

    def resolve_pending(self, x: Array, exactly: bool = False) -> Array | None:
        """Strike off and return the pending point that `x` answers, maybe rounded."""
        if len(self.pending):
            distance = distances(self.pending, x, self._spread)
            if distance.min() <= (0 if exactly else 1):
                asked = self.pending[distance.argmin()]
                self.pending = np.delete(self.pending, distance.argmin(), axis=0)
                return asked
        return None
