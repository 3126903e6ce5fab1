"""Fitting a user's regressor to runs, in the units that suit it."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._params import make_rng, seeded_clone
from ..._std import predict_with_std
from ..._typing import Array, Seed
from ...inputs import Points, labelled, labels_of, one_hot
from .._base import Scaling
from .._posterior import Observations
from ._traits import (
    continues_fits,
    expects_physical_x,
    expects_physical_y,
    fits_several,
    is_frozen,
    short_name,
    takes_labels,
)


class Units(NamedTuple):
    """What a regressor sees: X in a `space`, maybe with `names`, and g over a scale.

    The space is "physical", "standard", or "scaled" for standardised physical X.
    """

    space: str
    scaling: Scaling
    y_scale: Array
    names: list[str] | None
    y_offset: Array | float = 0.0

    def features(self, points: Points, estimator: Any = None) -> Any:
        """Return a new X, which a regressor may overwrite; a frozen one's own kind."""
        if self.space == "scaled":
            return self.scaling.forward(points.in_space("physical"))
        X, names = points.in_space(self.space).copy(), self.names
        if self.space == "physical" and labels_of(points.inputs):
            assert points.inputs is not None
            if takes_labels(estimator):
                X = labelled(points.inputs, points.X.copy())
            elif names:
                names = one_hot(points.X, points.X, points.inputs.names, points.inputs)[
                    1
                ]
        columns = names
        if is_frozen(estimator) and hasattr(estimator, "n_features_in_"):
            columns = list(getattr(estimator, "feature_names_in_", [])) or None
            if columns and names and not set(columns) <= set(names):
                raise ValueError(
                    f"The frozen model was trained on the columns {columns}, but the "
                    f"inputs are {names}."
                )
        if self.space == "physical" and columns is not None:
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

    def __call__(self, points: Points) -> Array:
        """Return the prediction of each mode, in the units of g."""
        parts = [e.predict(self.units.features(points, e)) for e in self.estimators]
        G, scale = np.column_stack(parts), self.units.y_scale
        if G.shape[1] != len(scale):
            raise ValueError(
                f"{short_name(self.estimators[0])} predicts {G.shape[1]} column(s), "
                f"but g has {len(scale)}."
            )
        return G * scale + self.units.y_offset

    def mean_and_std(self, points: Points) -> tuple[Array, Array] | None:
        """Return the regressors' own mean and std, or None if they have no std."""
        own = []
        for estimator in self.estimators:
            both = predict_with_std(estimator, self.units.features(points, estimator))
            if both is None:
                return None
            own.append(both)
        mean, std = (np.column_stack(part) for part in zip(*own, strict=True))
        units = self.units
        return mean * units.y_scale + units.y_offset, std * units.y_scale


@dataclass(frozen=True, eq=False)
class Learner:
    """A user's regressor with the solver's settings for it.

    `names` are those of X's columns, and `fit_params` go to every `fit`. It `centres` y
    if that holds outputs, to which 0 means nothing.
    """

    estimator: Any
    names: list[str] | None
    space: str
    multioutput: str
    seed: Seed
    fit_params: Mapping[str, Any] = field(default_factory=dict)
    centres: bool = False

    def choose_space(self, standard_is_simpler: bool) -> str:
        """Return the space in which the regressor sees X."""
        if self.space != "auto":
            return self.space
        if expects_physical_x(self.estimator):
            return "physical"
        return "standard" if standard_is_simpler else "scaled"

    def fit(
        self, runs: Observations, space: str, previous: RegressorFit | None = None
    ) -> RegressorFit:
        """Fit clones; with `warm_start`, go on with those of a `previous` fit."""
        Y, (y_scale, y_offset) = runs.y, np.outer([1.0, 0.0], np.ones(runs.y.shape[1]))
        if self.space == "auto" and not expects_physical_y(self.estimator):
            # g is not shifted, so that the regressor sees where g = 0 lies.
            y_scale = np.where(np.ptp(Y, axis=0) > 0, Y.std(axis=0), 1.0)
            if self.centres:
                Y = Y - (y_offset := Y.mean(axis=0))
        scaling = Scaling.standard(runs.in_space("physical"))
        units = Units(space, scaling, y_scale, self.names, y_offset)
        if is_frozen(self.estimator):
            return RegressorFit([self.estimator], units)
        joint = self.multioutput == "joint" and Y.shape[1] > 1
        if joint and not fits_several(self.estimator):
            raise ValueError(
                f"multioutput='joint' needs a regressor that fits several outputs, "
                f"and {short_name(self.estimator)} does not. Use 'separate'."
            )
        rng, targets = make_rng(self.seed), [Y / y_scale] if joint else (Y / y_scale).T
        if (
            previous
            and previous.units.space == space
            and continues_fits(self.estimator)
        ):
            estimators = previous.estimators
        else:
            estimators = [seeded_clone(self.estimator, rng) for _ in targets]
        for estimator, y in zip(estimators, targets, strict=True):
            estimator.fit(units.features(runs, estimator), y.copy(), **self.fit_params)
        return RegressorFit(estimators, units)

    def fit_rows(self, runs: Observations, rows: Array, space: str) -> RegressorFit:
        """Fit on some of the runs alone."""
        params = of_rows(self.fit_params, rows, len(runs))
        return replace(self, fit_params=params).fit(runs.take(rows), space)


def of_rows(params: Mapping[str, Any], rows: Array, n: int) -> dict[str, Any]:
    """Return parameters of `fit` for some rows, of those that have `n` values."""
    return {
        name: np.asarray(value)[rows] if np.shape(value)[:1] == (n,) else value
        for name, value in params.items()
    }
