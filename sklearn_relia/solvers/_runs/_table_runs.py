"""Given runs whose table holds more than the inputs as numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import validate_data

from ..._findings import Finding
from ..._typing import Array
from ...exceptions import InputError
from ...inputs import (
    InputModel,
    Labels,
    Table,
    as_rows,
    constants_of,
    labels_of,
    refuse_columns,
)
from ...surrogates import GivenData, Observations

_NO_DISTRIBUTION = (
    "they hold neither numbers nor up to 100 labels of one line each, so no "
    "distribution can be fitted to them"
)


@dataclass(frozen=True)
class TableRuns:
    """A `table`, of whose columns a study has those of these `names`.

    It is `mixed` if it must be read before the usual checks of runs can take it.
    """

    table: Table
    names: list[str]
    mixed: bool

    @classmethod
    def read(cls, X: Any, inputs: Any, wraps: bool, calls: bool) -> Self | None:
        """Read X for a solver, which maybe `wraps` a regressor and `calls` a model.

        What the solver cannot take is left for the usual checks to refuse.
        """
        declared = isinstance(inputs, InputModel)
        if not (wraps or inputs == "empirical"):
            return None
        table = Table.read(X, inputs.names if declared else None)
        if table is None or not (table.has_columns or inputs is None):
            return None
        every, others = list(table.columns), table.of_kind("other")
        if declared:
            others = [name for name in every if name not in inputs.names]
            if {*inputs.names} - {*every} - constants_of(inputs).keys():
                return None
        elif inputs is None:
            others = []
        names = [name for name in every if name not in others]
        if not names or (others and not table.is_frame):
            return None
        has_gaps = bool(table.n_missing(names).any())
        if (others or has_gaps) and (calls or not wraps):
            if others and not declared:
                raise refuse_columns(others, _NO_DISTRIBUTION)
            if not declared and table.of_kind("label"):
                _refuse_gaps(table)
            return None
        has_labels = not declared and table.of_kind("number") != every
        return cls(table, names, bool(others) or has_gaps or has_labels)

    def as_numbers(self) -> Array:
        """Return the rows with numbers for their labels, and with no gaps."""
        X = self.table.numbers(self.names)
        gaps = np.isnan(X)
        seen = np.sort(np.where(gaps.all(axis=0), 0, X), axis=0)
        middle = np.take_along_axis(seen, (~gaps).sum(axis=0)[None] // 2, axis=0)
        return np.where(gaps, middle, X)

    def labels(self, inputs: InputModel | None) -> Labels:
        """Return the categories that the numbers of the study stand for."""
        return self.table.labels() if inputs is None else labels_of(inputs)

    def kept(self, inputs: InputModel | None) -> Array:
        """Return the rows that a posterior can learn from."""
        if inputs is None:
            return np.arange(len(self.table))
        return self.table.fullest_rows(self.names)

    def note(self, inputs: InputModel | None) -> list[Finding]:
        """Say what the rows with gaps are used for, if there are any."""
        n = int(np.count_nonzero(self.table.n_missing(self.names)))
        if inputs is None or not n:
            return []
        text = (
            "{n} rows lack a value. The regressor learns from them, but the interval "
            "rests on the {n_kept} fullest rows, and Pf takes the values to be missing "
            "at random."
        )
        return [Finding("missing_values", text, n=n, n_kept=len(self.kept(inputs)))]

    def given(
        self,
        inputs: InputModel | None,
        X: Array,
        y: Array,
        y_form: Array,
        params: Mapping[str, Any],
    ) -> GivenData:
        """Return the table for a regressor, of all its rows as the study has them."""
        Y = Observations(None, X, np.nan_to_num(y, posinf=np.inf, neginf=-np.inf)).y
        finished = np.flatnonzero(~np.isnan(y.reshape(len(y), -1)).any(axis=1))
        rows, kept = (
            np.intersect1d(finished, weighed_rows(params, len(X))),
            self.kept(inputs),
        )
        parts = np.intersect1d(rows, kept), np.setdiff1d(rows, kept)
        names, labels = inputs.names if inputs else self.names, self.labels(inputs)
        return GivenData(self.table, names, labels, X, Y, y_form, *parts, params)

    def describe(self, solver: Any) -> None:
        """Give a solver scikit-learn's attributes of the columns that it was given."""
        if not self.mixed:
            return
        for name in "n_features_in_", "feature_names_in_":
            vars(solver).pop(name, None)
        validate_data(solver, self.table.data, skip_check_array=True)

    def points(self, X: Any, inputs: InputModel | None) -> Any:
        """Return another X without its gaps, and with only the study's columns."""
        if not self.table.resembles(X):
            return X
        other = Table(self.table.arranged(X), [*self.table.columns])
        if self.table.of_kind("other") and inputs is None:
            return np.zeros((len(other), len(self.names)))
        columns = other.filled(self.names, self.table)
        if inputs is not None:
            return columns
        return as_rows(columns, self.names, {}, "X", self.labels(None))[0]


def weighed_rows(params: Mapping[str, Any], n: int) -> Array:
    """Return those of `n` rows whose weight is not 0."""
    found = np.ones(n, dtype=bool)
    for name, weights in params.items():
        if name.endswith("sample_weight") and np.ndim(weights):
            if np.shape(weights) != (n,):
                raise ValueError(
                    f"{name} must have shape {(n,)}; got {np.shape(weights)}."
                )
            found &= np.asarray(weights) != 0
    return np.flatnonzero(found)


def form_of(y: Any) -> Array:
    """Return an array with no rows, and with the axes and the type of given results."""
    try:
        values = np.asarray(y)
    except (TypeError, ValueError):
        return np.empty(0)
    return values[:0].copy() if values.ndim else np.empty(0)


def _refuse_gaps(table: Table) -> None:
    for name, column in table.columns.items():
        for row in np.flatnonzero(column.missing):
            raise InputError(
                f"X lacks a value in column {name!r}, row {row} (counted from 0). Only "
                "an estimator that takes missing values can learn from such a row, in "
                "a solver that calls no model."
            )
