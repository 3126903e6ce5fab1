"""What a result says of a smooth g behind it: its value, or only bounds on it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...._typing import Array
from .._smooth import typical_size
from .._tuning import PIECES

# The bounds that the user knows of; None asks that none be recognised either.
Declared = Mapping[str, Any] | None
KEYS = ("cap", "floor", "stand_in", "step", "signs")
_FEWEST_LEVELS, _MOST_STEPS, _MOST_SKIPPED = 6, 1e5, 8


class Censoring(NamedTuple):
    """How a program reports g.

    Results at a `cap` or a `floor` stand for anything beyond it, and a `stand_in` for
    any failure. With a `step`, results lie on a grid through `origin`; a `fine` one
    gives no bounds. `levels` are the only results seen, where they lie on no grid; two
    of them are just signs.
    """

    cap: float = np.inf
    floor: float = -np.inf
    stand_in: float = np.nan
    step: float = 0.0
    origin: float = 0.0
    fine: bool = True
    levels: tuple[float, ...] = ()

    @property
    def shift(self) -> float:
        """Where g <= 0 ends: a result printed as 0.00 may stand for 0.004."""
        if not self.step:
            return self.levels[1] / 2 if self.levels[:1] == (0,) else 0.0
        last_failing = np.floor(-self.origin / self.step + 1e-6)
        return self.origin + self.step * (last_failing + 0.5)

    def bounds(self, y: Array) -> tuple[Array, Array]:
        """Return the least and the largest g that each result may stand for."""
        if self.levels:
            edges = np.r_[-np.inf, self.levels if len(self.levels) > 2 else [], np.inf]
            low = edges[np.searchsorted(edges, y) - 1]
            high = edges[np.searchsorted(edges, y, side="right")]
            low[y > 0], high[y <= 0] = low[y > 0].clip(min=0), high[y <= 0].clip(max=0)
            return low, high
        half = 0.0 if self.fine else self.step / 2
        ends = y - self.shift + np.array([[-half], [half]])
        # The edge between failing and safe steps is zero exactly.
        low, high = np.where(np.abs(ends) < 1e-6 * half, 0.0, ends)
        low[(y <= self.floor) | (y == self.stand_in)] = -np.inf
        high[y >= self.cap] = np.inf
        high[y == self.stand_in] = 0.0
        return low, high

    def reported(self, g: Array) -> Array:
        """Return values that are equal wherever the program would report the same."""
        if self.levels:
            return np.searchsorted(np.sort([0, *self.levels[1:-1]]), g).astype(float)
        if not self.fine:
            g = self.step * np.ceil(g / self.step)
        return np.clip(g, self.floor if np.isnan(self.stand_in) else 0, self.cap)

    def in_words(self) -> list[str]:
        """Return a phrase for each kind of bound."""
        n, stand_in = len(self.levels), not np.isnan(self.stand_in)
        phrases = {
            "only pass or fail": n == 2,
            f"only {n} levels": n > 2,
            f"a cap at {self.cap:.6g}": np.isfinite(self.cap),
            f"a floor at {self.floor:.6g}": np.isfinite(self.floor),
            f"{self.stand_in:.6g} as a floor or a stand-in for failure": stand_in,
            f"steps of {self.step:.6g}": not self.fine,
        }
        return [phrase for phrase, applies in phrases.items() if applies]


def check_declared(declared: Mapping[str, Any]) -> None:
    """Raise unless `declared` is a usable value of the parameter `censoring`."""
    for key, value in declared.items():
        if key not in KEYS:
            raise ValueError(f"censoring has the key {key!r}; its keys can be {KEYS}.")
        if not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise ValueError(f"censoring[{key!r}] must be a number; got {value!r}.")
    if declared.get("step", 1) <= 0 or declared.get("stand_in", 0) > 0:
        raise ValueError("In censoring, step must be above 0, and stand_in at most 0.")
    if not declared.get("floor", 0) <= 0 < declared.get("cap", 1):
        raise ValueError("In censoring, cap must be above 0, and floor at most 0.")


def find_censoring(X: Array, y: Array, declared: Mapping[str, Any]) -> Censoring:
    """Recognise bounds from repeated values and a grid, beside those declared."""
    # A point that was run twice repeats its value for another reason.
    distinct = np.unique(np.column_stack([X, y]), axis=0)[:, -1]
    levels, counts = np.unique(distinct, return_counts=True)
    two = declared.get("signs") or len(levels) == 2 < len(distinct)
    if two and levels[0] <= 0 < levels[-1]:
        return Censoring(levels=(levels[0], levels[-1]))
    step, ties = _step(X, y, levels), counts[1:-1].max(initial=1)
    few = ties > 2 and 2 * len(levels) <= len(distinct)
    if few and not step and not declared and not _follows_round_columns(X, y):
        return Censoring(levels=tuple(levels))
    # Steps and symmetry repeat inner values too.
    low, high = counts[[0, -1]] >= (2 if ties == 1 and not step else max(ties, 3) + 1)
    if len(levels) > 4 and not step and _has_digits(levels[1:-1][:20], 4).mean() < 0.3:
        # Among results with many digits, 0 or -999 is no accident even the first time.
        low, high = _has_digits(levels[[0, -1]], 3) | [low, high]
    found: dict[str, Any] = {"step": step, "origin": levels[len(levels) // 2]}
    if high and levels[-1] > 0:
        found["cap"] = levels[-1]
    if low and levels[0] <= 0:
        found["stand_in"] = np.nan if "floor" in declared else levels[0]
    found |= {key: float(value) for key, value in declared.items() if key != "signs"}
    fine = found["step"] <= PIECES.fine_step * typical_size(y)
    return Censoring(**found, fine=fine)


def rounding_shift(X: Array, y: Array) -> float:
    """Return the `shift` of results that lie on a grid, and look for nothing else."""
    levels = np.unique(y)
    return Censoring(step=_step(X, y, levels), origin=levels[len(levels) // 2]).shift


def _step(X: Array, y: Array, levels: Array) -> float:
    # A cap or a stand-in at either end need not lie on the grid.
    inner = levels[1:-1] if len(levels) >= _FEWEST_LEVELS + 2 else levels
    step = _grid_step(inner) if len(inner) >= _FEWEST_LEVELS else 0.0
    return 0.0 if step and _follows_round_columns(X, y) else step


def _follows_round_columns(X: Array, y: Array) -> bool:
    """Tell whether even an exact g may lie on a grid, and repeat its values."""
    R = X[:, [_is_round(np.unique(column)) for column in X.T]]
    if R.shape[1] in (0, X.shape[1]):
        return bool(R.shape[1])
    # Not if g also depends on the other columns, as it does beside a curve's parameter.
    return len(np.unique(np.column_stack([R, y]), axis=0)) == len(np.unique(R, axis=0))


def _has_digits(values: Array, n: int) -> Array:
    """Tell which values have at most `n` significant digits."""
    return np.isclose([float(f"{v:.{n}g}") for v in values], values, rtol=1e-11, atol=0)


def is_zero_or_one(y: Array) -> bool:
    """Tell whether results are labels: 0 and one positive value, or 0 alone."""
    levels = np.unique(y)
    return len(y) > 2 >= len(levels) and levels[0] == 0


def _is_round(levels: Array) -> bool:
    if len(levels) < _FEWEST_LEVELS + 2:
        return len(levels) > 1
    return bool(_grid_step(levels) or _has_digits(levels, 4).all())


def _grid_step(levels: Array) -> float:
    """Return the largest step of which all gaps of sorted values are multiples."""
    for step in np.diff(levels).min() / np.arange(1, _MOST_SKIPPED + 1):
        count = (levels - levels[0]) / step
        if count[-1] <= _MOST_STEPS and np.abs(count - count.round()).max() <= 1e-5:
            return float(step)
    return 0.0
