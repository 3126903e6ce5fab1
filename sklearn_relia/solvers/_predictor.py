"""A solver as a regressor: its predictions of outputs and of g."""

from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from .._analyses import Analysis
from .._checks import CheckedSurrogate
from .._estimator import Regressor
from .._typing import Array
from ..exceptions import InputError
from ..inputs import InputModel, given_rows, scatter_names, without_scatter
from ..runs import CheckedModel, has_names, named_outputs
from ..surrogates import GivenData, RegressorAdapter
from ._runs import FieldRuns, TableRuns


class Predictor(Regressor):
    """Predicts with the surrogate `estimator_`, which a solver has fitted."""

    inputs: InputModel | str | None = None
    estimator_: Any
    y_: Array
    _fields: FieldRuns | None = None
    _model: CheckedModel | None = None
    _analysis: Analysis | None = None
    _table: TableRuns | None = None
    _given: GivenData | None = None

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict what the model returns: its outputs, or g. It is not called.

        With `stochastic=True`, the prediction is the median over the model's scatter.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Physical points. A DataFrame is matched by name.
        return_std : bool, default=False
            Also return the standard deviation of the surrogate's error.

        Returns
        -------
        y : ndarray of shape (n_samples,) or (n_samples, n_columns)
            The columns of `y_`: the outputs of a `model`, or the modes of g.
        std : ndarray, shaped as `y`
            Only with `return_std`.
        """
        check_is_fitted(self)
        result, shape = self._as_given(X, return_std), (-1, *self.y_.shape[1:])
        if result is None or (return_std and len(result) == 1):
            found = self._at_points(self._points(X), return_std)
            result = found if result is None else (result[0], found[1])
        if return_std:
            return tuple(a.reshape(shape) for a in result)
        return result.reshape(shape)

    def _at_points(self, X: Any, return_std: bool) -> Any:
        if isinstance(surrogate := self.estimator_, CheckedSurrogate):
            return surrogate.predict_outputs(self._rows(X), return_std)
        return surrogate.predict(X, return_std)

    def _as_given(self, X: Any, return_std: bool) -> Any:
        """Return what the user's regressor makes of X itself, if it takes such an X.

        With `return_std` that is a tuple, with a std only if the regressor has one.
        """
        adapter = getattr(self.estimator_, "outputs", self.estimator_)
        if type(adapter) is not RegressorAdapter or not (fit := adapter.as_given):
            return None
        table = fit.units.given.table  # type: ignore[union-attr]
        if not table.resembles(X):
            return None
        X = table.arranged(X)
        if not return_std:
            return fit(X)
        if (both := fit.mean_and_std(X)) is None and self._analysis is None:
            for name in table.of_kind("other")[:1]:
                what = f"its column {name!r}" if table.has_columns else "such an X"
                raise InputError(
                    f"{adapter.name} has no std, and the posterior cannot read {what}."
                )
        return both or (fit(X),)

    def predict_checks(self, X: Any) -> Array:
        """Predict g: the checks of the predicted outputs. The model is not called.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Physical points. A DataFrame is matched by name.

        Returns
        -------
        g : ndarray of shape (n_samples,) or (n_samples, n_members)
            Each column of each check, in order. Without `checks` it is `predict`.
        """
        check_is_fitted(self)
        if not isinstance(self.estimator_, CheckedSurrogate):
            return self.predict(X)
        own = self._fields.rows(X) if self._fields else None
        Z, Y = self._rows(self._points(X)), self._as_given(X, False)
        G = self.estimator_.predict_members(Z, own, Y)
        return G[:, 0] if G.shape[1] == 1 else G

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the coefficient of determination of `predict`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Physical points.
        y : array-like, DataFrame or dict
            What the model returned there. Named outputs are matched by name.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        score : float
            R squared, averaged over the columns.
        """
        if self._model and self._model.outputs and has_names(y):
            y = self._model.outputs.join(named_outputs(y, len(self._points(X))))
        return super().score(X, y, sample_weight)

    def _rows(self, X: Any) -> Array:
        """Return the study's points as checked rows."""
        inputs = self.estimator_.inputs_
        return check_array(X if inputs is None else given_rows(X, inputs))

    def _points(self, X: Any) -> Any:
        """Return a user's X as the surrogate takes it."""
        check_is_fitted(self)
        if self._table and self._table.mixed:
            X = self._table.points(X, vars(self)["inputs_"])
        elif not isinstance(self.inputs, InputModel):
            names = list(getattr(self, "feature_names_in_", []))
            if names and set(getattr(X, "columns", [])) == set(names):
                X = X[names]
            X = validate_data(self, X, reset=False)
        X = self._fields.reduce(X) if self._fields else X
        if self._analysis is None or not self._n_scores:
            return X
        rows = given_rows(X, without_scatter(self._analysis.inputs.space))
        return np.pad(rows, [(0, 0), (0, self._n_scores)])

    @property
    def _n_scores(self) -> int:
        """The number of scores of the scatter, in which the study's points end."""
        return len(scatter_names(self._analysis.inputs.space)) if self._analysis else 0
