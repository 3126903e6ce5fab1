"""Named results, each of one column or several, side by side in one array."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np

from .._typing import Array
from ..exceptions import LimitStateError
from ._output import POINTWISE_HINT, as_modes, as_real

# The name of results that come without one.
BARE = "y"
_NUMBERED = re.compile(r"(.+)\[(\d+)\]")

Named = dict[str, Array]


@dataclass(frozen=True)
class Layout:
    """The width of each name, in order; None stands for the shape (n,)."""

    widths: Mapping[str, int | None]

    @classmethod
    def of(cls, named: Mapping[str, Array]) -> Self:
        """Return the layout of these arrays."""
        return cls({n: a.shape[1] if a.ndim > 1 else None for n, a in named.items()})

    def __str__(self) -> str:
        shapes = ((n, f" {w}" if w else "") for n, w in self.widths.items())
        return ", ".join(f"{name} (n,{width})" for name, width in shapes)

    @cached_property
    def places(self) -> dict[str, int | slice]:
        """The column, or the slice of columns, of each name."""
        starts = accumulate((w or 1 for w in self.widths.values()), initial=0)
        return {
            name: slice(start, start + width) if width else start
            for (name, width), start in zip(self.widths.items(), starts, strict=False)
        }

    @cached_property
    def labels(self) -> list[str]:
        """The name of each column, such as "moment[3]"."""
        return [
            label
            for name, width in self.widths.items()
            for label in ([f"{name}[{i}]" for i in range(width)] if width else [name])
        ]

    @property
    def is_bare(self) -> bool:
        """Whether it is that of one array without a name."""
        return list(self.widths) == [BARE]

    def holds(self, other: "Layout") -> bool:
        """Tell whether both have the same names and sizes, in any order."""
        own, others = (
            {name: width or 1 for name, width in each.widths.items()}
            for each in (self, other)
        )
        return own == others

    def split(self, Y: Array) -> Named:
        """Return a view of each name's part of Y."""
        return {name: Y[:, place] for name, place in self.places.items()}

    def join(self, named: Mapping[str, Array]) -> Array:
        """Undo `split`, or say how the arrays differ from this layout."""
        if not self.holds(other := Layout.of(named)):
            raise LimitStateError(
                f"The outputs are now {other}, but those of earlier runs are {self}. "
                "Every run must give the same outputs, with the same shapes."
            )
        return np.column_stack([named[name] for name in self.widths])


def has_names(result: Any) -> bool:
    """Tell whether a result names its parts, as a dict or a DataFrame does."""
    labels = list(getattr(result, "columns", ()))
    named = isinstance(result, Mapping) or hasattr(result, "_asdict")
    return named or any(isinstance(label, str) for label in labels)


def named_outputs(result: Any, n_rows: int) -> Named:
    """Return what a model gave for `n_rows` points; a bare array is named y."""
    if not has_names(result):
        Y = as_modes(result, n_rows, "The model")
        return {BARE: Y[:, 0] if Y.shape[1] == 1 and np.ndim(result) != 2 else Y}
    pairs = [*(result._asdict() if hasattr(result, "_asdict") else result).items()]
    names = [name for name, _ in pairs]
    if not names or not all(isinstance(n, str) and names.count(n) == 1 for n in names):
        raise LimitStateError(
            f"The outputs need names, as distinct texts; got {names!r:.200}."
        )
    arrays = []
    for name, value in pairs:
        # Of one point, a plain list of numbers can only be its row.
        is_row = n_rows == 1 and _is_flat(value) and len(value) > 1
        row = np.asarray(value)[None] if is_row else value
        arrays.append(as_columns(row, n_rows, f"The output {name!r}"))
    return grouped(names, arrays)


def _is_flat(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(np.isscalar, value))
    return getattr(value, "ndim", 0) == 1


def grouped(labels: Sequence[str], arrays: Sequence[Array]) -> Named:
    """Join the columns "m[0]", "m[1]" and so on into one array of the name "m"."""
    named, parts = dict[str, Any](), dict[str, dict[int, Array]]()
    for label, array in zip(labels, arrays, strict=True):
        match = _NUMBERED.fullmatch(label)
        if match and match[1] not in labels:
            named[match[1]] = None
            parts.setdefault(match[1], {})[int(match[2])] = array
        else:
            named[label] = array
    for name, columns in parts.items():
        if missing := set(range(len(columns))) - columns.keys():
            raise LimitStateError(
                f"The columns of {name!r} are counted from 0, but there is no "
                f"'{name}[{min(missing)}]'."
            )
        named[name] = np.column_stack([columns[i] for i in range(len(columns))])
    return named


def as_columns(value: Any, n_rows: int, subject: str) -> Array:
    """Return one value or row for each point, (n,) or (n, k), as floats."""
    if value is None:
        raise LimitStateError(f"{subject} is None: is `return` missing?")
    if isinstance(value, tuple | list) and any(getattr(v, "ndim", 0) for v in value):
        return as_modes(value, n_rows, subject)
    if not (isinstance(value, np.ndarray) and value.dtype == float) or np.ma.isMA(
        value
    ):
        value = as_real(value, subject)
    array = value.reshape(1) if n_rows == 1 and not value.ndim else value
    if array.ndim in (1, 2) and len(array) == n_rows and all(array.shape[1:]):
        return array
    hint = POINTWISE_HINT if n_rows == 1 else "Each row belongs to one point alone."
    raise LimitStateError(
        f"{subject} has shape {array.shape} for {n_rows} point(s); expected "
        f"({n_rows},) or ({n_rows}, k). {hint}"
    )


def stacked(results: Sequence[Any]) -> Array | Named:
    """Join the results of single points, which are all arrays or all dicts."""
    if not any(isinstance(result, Mapping) for result in results):
        return np.array(results)
    runs = [
        {name: as_real(v, f"The output {name!r}")[None] for name, v in result.items()}
        if isinstance(result, Mapping)
        else {BARE: result[None]}
        for result in results
    ]
    runs = [named_outputs(run, 1) for run in runs]
    layout = Layout.of(runs[0])
    return layout.split(np.vstack([layout.join(run) for run in runs]))
