"""What a user's regressor sees of points, and what its predictions mean."""

import contextlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._std import predict_with_std
from ..._typing import Array
from ...inputs import Points, labelled, labels_of, one_hot
from .._base import Scaling
from ._given import GivenData
from ._traits import is_frozen, short_name, takes_labels, tensor_type


class Units(NamedTuple):
    """What a regressor sees: X in a `space`, maybe with `names`, and g over a scale.

    The space is "physical", "standard", or "scaled" for standardised physical X. With
    `given`, X has the form of the user's table. Else its numbers are of `dtype`.
    """

    space: str
    scaling: Scaling
    y_scale: Array
    names: list[str] | None
    y_offset: Array | float = 0.0
    given: GivenData | None = None
    dtype: Any = np.float64

    def features(self, points: Points, estimator: Any = None) -> Any:
        """Return a new X, which a regressor may overwrite."""
        if self.space == "scaled":
            X = self.scaling.forward(points.in_space("physical"))
            return X.astype(self.dtype, copy=False)
        if self.space == "standard":
            return points.in_space("standard").astype(self.dtype)
        if self.given:
            return self.named(self.given.holding(points.X), estimator)
        inputs, names = points.inputs, self.names
        if inputs is not None and labels_of(inputs):
            if takes_labels(estimator):
                return self.named(labelled(inputs, points.X.copy()), estimator)
            names = names and one_hot(points.X, points.X, inputs.names, inputs)[1]
        X = points.in_space("physical").astype(self.dtype)
        return self._replace(names=names).named(X, estimator)

    def named(self, X: Any, estimator: Any) -> Any:
        """Return X with the names of its columns; a frozen regressor's own columns."""
        is_frame = bool(self.given and self.given.table.is_frame)
        columns = names = list(X.columns) if is_frame else self.names
        if is_frozen(estimator) and hasattr(estimator, "n_features_in_"):
            columns = list(getattr(estimator, "feature_names_in_", [])) or None
            if columns and names and not set(columns) <= set(names):
                raise ValueError(
                    f"The frozen model was trained on the columns {columns}, but the "
                    f"inputs are {names}."
                )
        if is_frame:
            return X[columns] if columns else np.asarray(X)
        if columns is not None and not tensor_type(estimator):
            with contextlib.suppress(ImportError):
                import pandas as pd

                frame = pd.DataFrame(X, columns=names or columns).infer_objects()
                return frame if columns == names else frame[columns]
        return X


@dataclass(frozen=True, eq=False)
class RegressorFit:
    """Fitted regressors, one for each mode or one for all, as a function of points."""

    estimators: list[Any]
    units: Units

    def __call__(self, points: Any) -> Array:
        """Return the prediction of each mode, in the units of g.

        In place of `Points`, it takes an X in the form of the table that was given.
        """
        parts = [e.predict(self._features(points, e)) for e in self.estimators]
        G, scale = np.column_stack(parts), self.units.y_scale
        if G.shape[1] != len(scale):
            raise ValueError(
                f"{short_name(self.estimators[0])} predicts {G.shape[1]} column(s), "
                f"but g has {len(scale)}."
            )
        return G * scale + self.units.y_offset

    def mean_and_std(self, points: Any) -> tuple[Array, Array] | None:
        """Return the regressors' own mean and std, or None if they have no std."""
        own = []
        for estimator in self.estimators:
            both = predict_with_std(estimator, self._features(points, estimator))
            if both is None:
                return None
            own.append(both)
        mean, std = (np.column_stack(part) for part in zip(*own, strict=True))
        units = self.units
        return mean * units.y_scale + units.y_offset, std * units.y_scale

    def _features(self, points: Any, estimator: Any) -> Any:
        if isinstance(points, Points):
            return self.units.features(points, estimator)
        return self.units.named(points, estimator)
