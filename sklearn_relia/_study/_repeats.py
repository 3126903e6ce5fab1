"""Telling a new run from one that is told again: as it was, rounded or corrected."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inputs import InputModel, value_in_words
from ..runs import Event

# Spreadsheets keep 15 digits, and some readers of text miss the last one.
_NOISE = 1e-13
# A value with three digits may be a rounding of one with six. Shorter ones, such as 2.5
# and 2.54, are what people type for different runs.
_FEWEST_DIGITS, _MANY_DIGITS = 3, 6


def spread_of(inputs: InputModel) -> Array:
    """Return about two standard deviations of each input."""
    ends = inputs.to_physical(np.outer([-1, 1], np.ones(inputs.dimension)))
    return np.abs(ends[1] - ends[0])


def distances(X: Array, x: Array, spread: Array) -> Array:
    """Return the distance of `x` from each row; up to 1, rounding may explain it."""
    # Three significant digits, or a twentieth of a standard deviation.
    slack = 5e-3 * np.abs(X) + 0.025 * spread + 1e-300
    return (np.abs(X - x) / slack).max(axis=1)


def _digits(a: Array, b: Array) -> tuple[int, int] | None:
    """Return the most digits of the shorter and of the longer of values that differ.

    None means that, in some pair, neither value is a rounding of the other.
    """
    short = long = 0
    for pair in zip(a.tolist(), b.tolist(), strict=True):
        distance, noise = abs(pair[0] - pair[1]), _NOISE * abs(pair[0])
        if pair[0] == pair[1] or distance <= noise < np.inf:
            continue
        if not np.isfinite(distance):
            return None
        spelled = [Decimal(repr(value)).normalize().as_tuple() for value in pair]
        if distance > 10.0 ** max(int(each.exponent) for each in spelled) / 2 + noise:
            return None
        counts = [len(each.digits) for each in spelled]
        short, long = max(short, min(counts)), max(long, *counts)
    return short, long


def same_points(
    X: Array, x: Array, spread: Array, asked: Array | None = None
) -> list[int]:
    """Return the rows that are the point `x`, but for rounding, the nearest first.

    Two short spellings are the same point if both are roundings of an `asked` one.
    """
    distance, rows = distances(X, x, spread), []
    for i in sorted(np.flatnonzero(distance <= 1), key=distance.__getitem__):
        if (digits := _digits(X[i], x)) is None:
            continue
        short, long = digits
        drawn = long >= _MANY_DIGITS or (
            asked is not None and same_points(asked, x, spread)
        )
        if not long or (short >= _FEWEST_DIGITS and drawn):
            rows.append(int(i))
    return rows


def same_result(a: Array | None, b: Array | None, scale: Array) -> bool:
    """Tell whether two results, or crashes, are the same but for rounding."""
    if a is None or b is None or len(a) != len(b):
        return a is None and b is None
    # A formula gives other last digits once a spreadsheet has cut those of the point.
    differ = ~np.isclose(a, b, rtol=0, atol=1e-11 * scale)
    near = np.isclose(a, b, rtol=5e-3, atol=1e-3 * scale).all()
    return bool(near) and _digits(a[differ], b[differ]) is not None


def scale_of(y: Array) -> Array:
    """Return the usual size of each mode's results, which no single typo changes."""
    if not len(y):
        return np.zeros(1)
    sizes = np.abs(np.where(np.isfinite(y), y, 0)).reshape(len(y), -1)
    return np.quantile(sizes, 0.5, axis=0, method="lower")


class Told(NamedTuple):
    """What a table adds to a study, and what its user should hear of."""

    events: list[Event]
    warnings: list[str]


def sort_out(
    told: Sequence[Event],
    known: Sequence[Event],
    pending: Array,
    asked: Array,
    scale: Array,
    inputs: InputModel,
    whole: Callable[[Array], Array],
) -> Told:
    """Return the events that bring the `known` runs up to date with those `told`.

    Points are compared as users have them: `whole` gives them for these `inputs`.
    """
    runs, n_known, spread = [*known, *told], len(known), spread_of(inputs)
    X = whole(np.array([run.x for run in runs]))
    pending, asked = whole(pending), whole(asked)
    # Which runs the study will hold, and which of them the table vouches for.
    held, listed = np.arange(len(runs)) < n_known, set[int]()
    others: dict[int, list[int]] = {}
    for i in range(n_known, len(runs)):
        here = [j for j in same_points(X[:i], X[i], spread, asked) if held[j]]
        same = [j for j in here if same_result(runs[j].y, runs[i].y, scale)]
        unlisted = [j for j in same if j not in listed]
        out = same_points(pending, X[i], spread)[:1]
        # The study may itself ask for a point again, or for one very near it.
        to_known = distances(X[here], X[i], spread).min(initial=np.inf)
        distance = distances(pending[out], X[i], spread).min(initial=np.inf)
        if out and (distance < to_known or (distance == to_known and not unlisted)):
            pending, here = np.delete(pending, out, axis=0), []
        elif same:
            listed.update(unlisted[:1])
            continue
        held[i], others[i] = True, here
        listed.add(i)

    events, cautions = [], dict[str, list[str]]()
    for i, here in others.items():
        run, results = runs[i], [j for j in here if held[j] and runs[j].y is not None]
        # A result replaces a crash, and else one that the table no longer has.
        stale = [j for j in results if j not in listed]
        gone = [j for j in here if held[j] and runs[j].y is None] or stale[:1]
        if results:
            caution = _KEPT if run.y is None else _REPLACED if stale else _BOTH
            before = runs[(stale or results)[0]]
            cautions.setdefault(caution, []).append(_change(inputs, X[i], before, run))
        if run.y is None and results:
            held[i] = False
        elif run.y is not None:
            held[gone] = False
        withdrawn = [runs[j] for j in gone if j < n_known and not held[j]]
        events.append((i, [Event("withdrawn", old.x, old.y) for old in withdrawn]))
    return Told(
        [event for i, first in events if held[i] for event in (*first, runs[i])],
        [text.format(n=len(cases), first=cases[0]) for text, cases in cautions.items()],
    )


_REPLACED = (
    "{n} told result(s) replace an earlier one at the same point, such as {first}. If "
    "both are runs of a model with scatter, declare stochastic=True."
)
_BOTH = (
    "{n} point(s) have different results in one table, such as {first}. All are kept, "
    "as runs of a model with scatter, which needs stochastic=True. If one is a "
    "mistake, delete its line from the journal, or fit again without it."
)
_KEPT = (
    "{n} run(s) told as crashed have a result already, such as {first}. The results "
    "are kept."
)


def _change(inputs: InputModel, x: Array, before: Event, now: Event) -> str:
    point = [
        value_in_words(inputs, *pair) for pair in zip(inputs.names, x, strict=True)
    ]
    old, new = (
        "no result" if run.y is None else ", ".join(f"{v:.10g}" for v in run.y)
        for run in (before, now)
    )
    where = ", ".join(point[:5] + ["..."] * (len(point) > 5))
    return f"g = {old} and then {new} at {where}"
