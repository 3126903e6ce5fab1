"""A user's X of any kind: its columns as inputs, and new points in its own form."""

import copy
from numbers import Real
from typing import Any, NamedTuple, Self

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse
from sklearn.utils import _safe_indexing, indexable

from .._typing import Array
from ..exceptions import InputError
from ._marginals import Categories

# Of more texts than this, a column in which most rows have their own is no category.
_FEW_TEXTS = 10
# The posterior is left so many rows for each column, even if it must fill some in.
_ROWS_A_COLUMN = 3


class Column(NamedTuple):
    """Floats with NaN, or labels with None, where a value is `missing`.

    The `kind` is "number", "label", or "other" for what no distribution describes.
    """

    values: Array
    missing: Array
    kind: str

    def filled(self, like: Self) -> Array:
        """Return the values, with a typical one of another column for each gap."""
        if not self.missing.any():
            return self.values
        seen = np.sort(like.values[~like.missing])
        return np.where(self.missing, seen[len(seen) // 2], self.values)


class Table:
    """X as it was given: a data frame, an array, or anything else that has rows.

    Attributes
    ----------
    data
        A copy of X.
    columns : dict
        By name, in the order of X. What is no table has one column, of row numbers.
    is_frame : bool
        Whether X names its columns.
    """

    def __init__(self, X: Any, names: list[str] | None = None) -> None:
        frame = _as_frame(X)
        self.is_frame = frame is not None
        self.data = copy.deepcopy(indexable(X)[0])
        if frame is not None:
            self.columns = {name: _of_series(frame[name]) for name in frame.columns}
        elif (rows := _as_matrix(X)) is None:
            n = X.shape[0] if hasattr(X, "shape") else len(X)
            self.columns = {"x0": _row_numbers(n)}
        else:
            if not (names and len(names) == rows.shape[1]):
                names = [f"x{j}" for j in range(rows.shape[1])]
            self.columns = dict(zip(names, map(_of_array, rows.T), strict=True))
            self.data = rows.copy()
        self.has_columns = self.is_frame or rows is not None

    @classmethod
    def read(cls, X: Any, names: list[str] | None = None) -> Self | None:
        """Return None for an X that no regressor could take, or that has no rows."""
        if X is None or isinstance(X, dict | str):
            return None
        try:
            table = cls(X, names)
        except (TypeError, ValueError):
            return None
        return table if table.columns and len(table) else None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).values)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def of_kind(self, kind: str) -> list[str]:
        """Return the names of the columns of one kind."""
        return [name for name, column in self.columns.items() if column.kind == kind]

    def n_missing(self, names: list[str]) -> Array:
        """Return how many of these columns each row lacks."""
        return np.sum([self.columns[name].missing for name in names], axis=0)

    def fullest_rows(self, names: list[str]) -> Array:
        """Return the rows that have all these columns, or else most of them."""
        lacking = self.n_missing(names)
        least = min(_ROWS_A_COLUMN * (len(names) + 1), len(lacking))
        return np.flatnonzero(lacking <= np.sort(lacking)[least - 1])

    def labels(self) -> dict[str, Categories]:
        """Return the categories of each column of labels."""
        columns = {name: self.columns[name] for name in self.of_kind("label")}
        return {
            name: Categories.of(set(each.values[~each.missing]), f"Column {name!r}")
            for name, each in columns.items()
        }

    def filled(self, names: list[str], like: Self | None = None) -> dict[str, Array]:
        """Return some columns, with their gaps filled from this or another table."""
        return {n: self.columns[n].filled((like or self).columns[n]) for n in names}

    def numbers(self, names: list[str]) -> Array:
        """Return some columns as a study has them, with NaN in their gaps."""
        labels, found = self.labels(), []
        for name, values in self.filled(names).items():
            x = labels[name].encode(values, name) if name in labels else values
            found.append(np.where(self.columns[name].missing, np.nan, x))
        return np.column_stack(found)

    @property
    def float_type(self) -> type:
        """float32 if that is the widest float in X, and else float64."""
        if self.is_frame:
            types = set(nw.from_native(self.data).schema.values())
            narrow = nw.Float32() in types and nw.Float64() not in types
        else:
            narrow = getattr(self.data, "dtype", None) == np.float32
        return np.float32 if narrow else np.float64

    def resembles(self, X: Any) -> bool:
        """Tell whether another X is of the same kind, and has the same columns."""
        if (frame := _as_frame(X)) is not None or self.is_frame:
            return frame is not None and {*frame.columns} == self.columns.keys()
        if not self.has_columns:
            return True
        return not sparse.issparse(X) and np.asarray(X).shape[1:] == (
            len(self.columns),
        )

    def arranged(self, X: Any) -> Any:
        """Return such an X with its columns in the order of this one."""
        if not self.is_frame:
            return _as_matrix(X) if self.has_columns else X
        return nw.from_native(X).select(list(self.columns)).to_native()

    def take(self, rows: Array) -> Any:
        """Return a copy of some rows."""
        return _safe_indexing(self.data, rows)

    def holding(self, values: dict[str, Array], rows: dict[str, Array]) -> Any:
        """Return an X of this form, with the `values` of some columns.

        A column with `rows` is taken from those, and so keeps its very type. One with
        neither repeats its first row.
        """
        n = len(next(iter(values.values())))
        if not self.has_columns:
            return self.take(rows["x0"])
        if not self.is_frame:
            X = self.data[np.zeros(n, int)]
            if not all(_fits(x, X.dtype) for x in values.values()):
                X = X.astype(object if self.of_kind("label") else float)
            for j, name in enumerate(self.columns):
                if name in values:
                    X[:, j] = self.data[rows[name], j] if name in rows else values[name]
            return X
        frame, found = nw.from_native(self.data), {}
        for name in self.columns:
            if name in values and name not in rows:
                found[name] = _series_like(frame[name], values[name])
            else:
                taken = frame[name][rows.get(name, np.zeros(n, int))]
                found[name] = nw.maybe_reset_index(taken)
        columns = [column.to_frame() for column in found.values()]
        return nw.concat(columns, how="horizontal").to_native()


def refuse_columns(names: list[str], why: str) -> InputError:
    """Return the error for columns that are no inputs."""
    return InputError(
        f"The columns {names} of X are no inputs: {why}. Leave them out of X, or let "
        "a ColumnTransformer in the estimator drop them."
    )


def _as_frame(X: Any) -> Any:
    if not nw.dependencies.is_into_dataframe(X):
        return None
    frame = nw.from_native(X, eager_only=True)
    return frame if all(isinstance(name, str) for name in frame.columns) else None


def _as_matrix(X: Any) -> Array | None:
    """Return X as an array of two axes; None if it has rows, but no columns."""
    if sparse.issparse(X) or (isinstance(X, list) and X and isinstance(X[0], dict)):
        return None
    if np.ma.is_masked(X):
        X = np.where(X.mask, np.nan, X.data)
    rows = np.asarray(X)
    if rows.dtype.kind in "US":
        rows = np.asarray(X, dtype=object)
    if rows.dtype.kind == "c" or not rows.ndim:
        raise TypeError("X is no table.")
    if rows.ndim == 1 and not all(isinstance(x, str) for x in rows):
        raise ValueError("X is one point, or one column.")
    return rows if rows.ndim == 2 else None


def _row_numbers(n: int) -> Column:
    return Column(np.arange(float(n)), np.zeros(n, bool), "other")


def _of_numbers(values: Array) -> Column:
    missing = np.isnan(values)
    return Column(values, missing, "number") if not missing.all() else _empty(values)


def _empty(values: Array) -> Column:
    return Column(np.zeros(len(values)), np.ones(len(values), bool), "other")


def _of_array(values: Array) -> Column:
    try:
        return _of_numbers(values.astype(float))
    except (TypeError, ValueError):
        # NaN is the one value that differs from itself.
        missing = [x is None or (isinstance(x, Real) and x != x) for x in values]
        return _of_objects(values, np.array(missing), False)


def _of_series(series: Any) -> Column:
    if series.dtype.is_numeric():
        return _of_numbers(series.cast(nw.Float64).to_numpy().astype(float))
    values = np.fromiter(series.to_list(), dtype=object, count=len(series))
    missing = series.is_null().to_numpy().astype(bool)
    return _of_objects(values, missing, series.dtype in (nw.Categorical, nw.Enum))


def _of_objects(values: Array, missing: Array, is_category: bool) -> Column:
    present, n = values[~missing], len(values)
    if not len(present):
        return _empty(values)
    if all(isinstance(x, Real | np.bool_) for x in present):
        numbers = np.where(missing, np.nan, values).astype(float)
        return Column(numbers, missing, "label" if is_category else "number")
    if not (is_category or all(isinstance(x, str) for x in present)):
        return _row_numbers(n)
    texts = np.array([str(x) for x in values], dtype=object)
    try:
        distinct = Categories.of({*texts[~missing]}, "").labels
    except InputError:
        distinct = ()
    if distinct and (is_category or len(distinct) <= max(n / 2, _FEW_TEXTS)):
        texts[missing] = None
        return Column(texts, missing, "label")
    try:
        return _of_numbers(np.where(missing, np.nan, texts).astype(float))
    except ValueError:
        return _row_numbers(n)


def _fits(values: Array, dtype: np.dtype) -> bool:
    """Tell whether an array of a type can hold these values, but for rounding."""
    if dtype.kind in "fO":
        return True
    with np.errstate(invalid="ignore"):
        return bool((values.astype(dtype) == values).all())


def _series_like(given: Any, values: Array) -> Any:
    """Return values as a column, of the `given` one's type as far as they allow."""
    is_text = values.dtype.kind in "UO"
    found = nw.new_series(
        given.name, values.tolist() if is_text else values, backend=given.implementation
    )
    if given.dtype in (nw.Categorical, nw.Enum):
        return found.cast(nw.Categorical) if is_text else found
    if given.dtype.is_float() or (given.dtype.is_integer() and not (values % 1).any()):
        return found.cast(given.dtype)
    return found
