"""The data of a `fit` as the user gave them, for the user's regressor."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn.utils import _safe_indexing

from ..._typing import Array
from ...inputs import Labels, Table

# Parameters of `fit` that have one value a row, and no units.
_ROW_MARKS = "sample_weight", "groups"


@dataclass(frozen=True, eq=False)
class GivenData:
    """A `table`, whose rows are X to a study, with its results and fit parameters.

    X has columns of these `names`, with numbers for their `labels`, and no gaps.
    The rows that are `kept` are the study's runs. Those `aside` lack a value, and serve
    the regressor alone. `y_form` is an empty array of the shape and type that y had.
    """

    table: Table
    names: list[str]
    labels: Labels
    X: Array
    Y: Array
    y_form: Array
    kept: Array
    aside: Array
    params: Mapping[str, Any] = field(default_factory=dict)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    @property
    def other_columns(self) -> list[str]:
        """The columns of the table that are no inputs."""
        return [name for name in self.table.columns if name not in self.names]

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any value of the table is missing."""
        return bool(self.table.n_missing([*self.table.columns]).any())

    @cached_property
    def is_plain(self) -> bool:
        """Whether the table holds the inputs as numbers, and nothing else."""
        numbers = self.table.of_kind("number")
        every = len(numbers) == len(self.table.columns)
        return every and not (self.has_gaps or self.other_columns)

    def locate(self, X: Array) -> Array | None:
        """Return the table's row of each run; None unless it has them all."""
        left, rows = {key: [*each] for key, each in self._rows_at.items()}, []
        for x in X:
            if not (found := left.get(x.tobytes())):
                return None
            rows.append(found.pop())
        return np.array(rows)

    @cached_property
    def _rows_at(self) -> dict[bytes, list[int]]:
        found = defaultdict(list)
        for row in self.kept[::-1].tolist():
            found[self.X[row].tobytes()].append(row)
        return dict(found)

    def holding(self, X: Array) -> Any:
        """Return points of the study in the form of the table."""
        values, rows = dict(zip(self.names, X.T, strict=True)), {}
        for name, (levels, first) in self._levels.items():
            places = np.searchsorted(levels, values[name]).clip(max=len(levels) - 1)
            if np.array_equal(levels[places], values[name]):
                rows[name] = first[places]
        for name in self.labels.keys() - rows.keys():
            values[name] = self.labels[name].decode(values[name])
        return self.table.holding(values, rows)

    @cached_property
    def _levels(self) -> dict[str, tuple[Array, Array]]:
        """The values that a column of few has, and the first row that has each."""
        found = {}
        for name, x in zip(self.names, self.X.T, strict=True):
            column = self.table.columns[name]
            present = np.flatnonzero(~column.missing)
            levels, first = np.unique(x[present], return_index=True)
            if len(levels) and (column.kind != "number" or len(levels) <= 2):
                found[name] = levels, present[first]
        return found


def of_rows(params: Mapping[str, Any], rows: Array, n: int) -> dict[str, Any]:
    """Return parameters of `fit` for some rows, of those that have `n` values."""

    def is_by_row(name: str, value: Any) -> bool:
        if is_for_validation(name) or isinstance(value, str | Mapping):
            return False
        length = (len(value),) if isinstance(value, list | tuple) else np.shape(value)
        return length[:1] == (n,)

    return {
        name: _safe_indexing(value, rows) if is_by_row(name, value) else value
        for name, value in params.items()
    }


def is_for_validation(name: str) -> bool:
    """Tell whether a parameter of `fit` belongs to a validation set."""
    words = name.rpartition("__")[2].lower().split("_")
    return bool({"val", "valid", "validation", "eval"} & {*words})


def have_units(params: Mapping[str, Any]) -> bool:
    """Tell whether parameters of `fit` may refer to X or y as they were given."""
    return any(
        not name.endswith(_ROW_MARKS) and not isinstance(value, int)
        for name, value in params.items()
    )


def for_mode(params: Mapping[str, Any], mode: int) -> dict[str, Any]:
    """Return them with one column of any y of a validation set."""

    def own(name: str, value: Any) -> Any:
        if name.endswith("eval_set") and isinstance(value, list):
            return [(X, own("y_val", y)) for X, y in value]
        if name.endswith("y_val") and np.ndim(value) == 2:
            return np.asarray(value)[:, mode]
        return value

    return {name: own(name, value) for name, value in params.items()}
