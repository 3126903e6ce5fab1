"""Tell measurements from numbers that only look like them: voids, codes and counts."""

import numpy as np

from ...._typing import Array
from ....exceptions import InputError

# What instruments and file formats write for "no reading", apart from 0 and -1.
_VOIDS = np.array(
    [(10**k - 1) / 10**j for k in range(1, 11) for j in range(k)]
    + [777, 888, 7777, 8888, 999.25, 32767, 32768, 65535, 2**31]
    + [1e20, 1e30, 1e35, 9.96921e36, np.finfo(np.float32).max],
    dtype=np.float32,
)
# Up to this many different values are too coarse for any continuous distribution.
_FEW_VALUES = 8
# With more whole numbers than this, even a count is close to continuous.
_MOST_NUMBERED = 50


def caution_about(x: Array, subject: str) -> str:
    """Say why some of x may be no measurements, if so; raise where that is plain."""
    values, counts = np.unique(x, return_counts=True)
    leave_out = "If it stands for no reading, or is a mistake, leave it out."
    if (value := _void(values, counts, subject)) is not None:
        return (
            f"{subject} holds {value:.10g}, which lies far from the other values, and "
            f"is fitted as a measurement. {leave_out}"
        )
    if len(values) > _FEW_VALUES:
        second, first = np.sort(counts)[-2:]
        if first >= 2 * second + 2:
            return (
                f"{subject} holds {values[counts.argmax()]:.10g} in {first} rows, far "
                f"more often than any other value. {leave_out} If it is a limit of "
                "detection or a state of its own, no continuous distribution fits."
            )
    if is_coarse(values, counts):
        return (
            f"{subject} takes only {len(values)} different values, but is fitted as a "
            "continuous quantity. If they are codes or counts, give that input a "
            "discrete distribution."
        )
    return ""


def is_coarse(values: Array, counts: Array) -> bool:
    """Tell whether repeated values are more like codes or counts than like rounding."""
    if not 1 < len(values) <= counts.sum() / 3:
        return False
    if len(values) <= _FEW_VALUES or are_numbered(values):
        return True
    # Rounding leaves even steps, but for gaps in the tails.
    steps = np.diff(values)
    even = np.isclose(steps, np.median(steps), rtol=0.01)
    return bool(even.mean() < 0.5 and np.median(counts) >= 5)


def are_numbered(values: Array) -> bool:
    """Tell whether sorted values are whole numbers that start as a count does."""
    whole = np.all(values == values.round())
    return bool(whole and values[0] in (0, 1) and len(values) <= _MOST_NUMBERED)


def _void(values: Array, counts: Array, subject: str) -> float | None:
    """Return a value that seems to stand for no reading."""
    with np.errstate(over="ignore"):
        usual = np.isin(np.abs(values).astype(np.float32), _VOIDS)
    coded = usual | np.isin(values, (0, -1))
    if coded.all():
        return next(iter(values[usual & (np.abs(values) >= 99)]), None)
    rest, found = values[~coded], []
    size = np.abs(rest).max()
    # A few values may lie close together by chance.
    chance = abs(np.median(rest)) / (2 * counts[~coded].sum())
    for value, is_usual in zip(values[coded], usual[coded], strict=True):
        gap = max(rest[0] - value, value - rest[-1])
        if is_usual and (value <= -99 or value >= 999) and gap > 3 * size:
            raise InputError(
                f"{subject} holds {value:.10g} in {counts[values == value][0]} row(s), "
                f"while its other values lie between {rest[0]:.6g} and {rest[-1]:.6g}. "
                "That is a usual code for no reading: leave those rows out."
            )
        nearest = rest[:4] if value < rest[0] else rest[-4:]
        # Among a few codes, 0 and -1 are two more.
        if gap > np.ptp(nearest) + chance and (
            is_usual or not is_coarse(values, counts)
        ):
            found.append(value)
    return next(iter(found), _outlier(values))


def _outlier(values: Array) -> float | None:
    """Return an end of the sorted values that no tail of the others could reach."""
    if len(values) < 4:
        return None
    # The other end is left out too, since it may be as far off.
    inner = values[1:-1]
    reach = 10 * np.ptp(inner) + abs(np.median(inner)) / len(inner)
    if inner[0] - values[0] > reach:
        return values[0]
    with np.errstate(all="ignore"):
        is_skewed = inner[0] > 0 and values[-1] / inner[-1] < inner[-1] / inner[0]
    return values[-1] if values[-1] - inner[-1] > reach and not is_skewed else None
