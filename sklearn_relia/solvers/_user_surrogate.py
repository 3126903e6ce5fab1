"""A user's regressor, fitted to each mode in the chosen space."""

import contextlib
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._params import make_rng, seeded_clone
from .._std import predict_with_std
from .._typing import Array, Seed
from ..surrogates import CommitteeRegressor
from ._kriging_average import KrigingAverage
from ._points import Points
from ._surrogate import Surrogate

# Parameters whose values are in the user's units, when they are set.
_PHYSICAL_PARAMETERS = ("marginals", "length_scale", "noise")


class UserSurrogate(Surrogate):
    """Clones of a regressor, and a Kriging average that judges their error.

    Attributes
    ----------
    estimators_ : list of regressors
        One fitted clone for each mode, or one for all.
    space_ : {"physical", "standard", "scaled"}
        What they saw; "scaled" is physical X, standardised.
    referee_ : regressor
        The default surrogate, fitted on the same runs.
    """

    def __init__(
        self,
        estimator: Any = None,
        inputs: Any = None,
        names: list[str] | None = None,
        space: str = "auto",
        multioutput: str = "separate",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.inputs = inputs
        self.names = names
        self.space = space
        self.multioutput = multioutput
        self.random_state = random_state

    def _fit(self, points: Points, Y: Array) -> None:
        if not hasattr(self, "referee_"):
            # Enough to judge by, without costing more than the regressor itself.
            n_runs = max(300, 10 * points.X.shape[1])
            self.referee_ = KrigingAverage(
                self.inputs, "auto", self.random_state, n_runs
            )
        self._runs, self._refereed = (points.X, Y[:, 0] if self._single else Y), False
        before = getattr(self, "space_", None)
        self.space_, self._y_scale = self.space, np.ones(Y.shape[1])
        if self.space == "auto" and _expects_units(self.estimator):
            self.space_ = "physical"
        elif self.space == "auto":
            # The referee's evidence tells in which space g is simpler, at no cost.
            standard = self.inputs is not None and self._referee().space_ == "standard"
            self.space_ = "standard" if standard else "scaled"
            # No shift, so that the regressor sees where g = 0 lies.
            self._y_scale = np.where(np.ptp(Y, axis=0) > 0, Y.std(axis=0), 1.0)
        self._offset = points.X.mean(axis=0)
        self._scale = np.where(np.ptp(points.X, axis=0) > 0, points.X.std(axis=0), 1.0)

        Y = Y / self._y_scale
        joint = self.multioutput == "joint" and Y.shape[1] > 1
        if (
            joint
            and hasattr(self.estimator, "__sklearn_tags__")
            and not _fits_several(self.estimator)
        ):
            raise ValueError(
                f"multioutput='joint' needs a regressor that fits several outputs, "
                f"and {type(self.estimator).__name__} does not. Use 'separate'."
            )
        rng, features = make_rng(self.random_state), self._features(points)
        targets = [Y] if joint else list(Y.T)
        self._training = features, targets
        self._folds: list[CommitteeRegressor] | None = None
        if not (getattr(self.estimator, "warm_start", False) and before == self.space_):
            self.estimators_ = [seeded_clone(self.estimator, rng) for _ in targets]
        for estimator, y in zip(self.estimators_, targets, strict=True):
            estimator.fit(features, y)

    def _referee(self) -> KrigingAverage:
        """Fit the referee on first use: a plain regression never needs it."""
        if not self._refereed:
            self.referee_.fit(*self._runs)
            self._refereed = True
        return self.referee_

    def _features(self, points: Points) -> Any:
        if self.space_ == "scaled":
            return (points.X - self._offset) / self._scale
        if self.space_ == "physical" and self.names is not None:
            with contextlib.suppress(ImportError):
                import pandas as pd

                return pd.DataFrame(points.X, columns=self.names)
        return points.in_space(self.space_)

    def _mean(self, points: Points) -> Array:
        features = self._features(points)
        return self._y_scale * np.column_stack(
            [e.predict(features) for e in self.estimators_]
        )

    def _mean_and_std(self, points: Points) -> tuple[Array, Array]:
        features = self._features(points)
        own = [
            both for e in self.estimators_ if (both := predict_with_std(e, features))
        ]
        if len(own) == len(self.estimators_):
            mean, std = (np.column_stack(part) for part in zip(*own, strict=True))
            return self._y_scale * mean, self._y_scale * std
        # Folds show how much the fit hangs on single runs, but not an error that all
        # of them share. That bias is the distance from the referee.
        mean = self._mean(points)
        expected, std = self._referee()._mean_and_std(points)
        folds = [c.predict(features, return_std=True)[1] for c in self._committees()]
        spread = np.column_stack(folds) * self._y_scale if folds else 0.0
        return mean, np.sqrt(spread**2 + (mean - expected) ** 2 + std**2)

    def _committees(self) -> list[CommitteeRegressor]:
        """Cross-validate on first use: the default loop needs no std of this kind."""
        if self._folds is None:
            features, targets = self._training
            committee = CommitteeRegressor(
                self.estimator, resampling="folds", random_state=self.random_state
            )
            try:
                self._folds = [clone(committee).fit(features, y) for y in targets]
            except ValueError:
                # A fold can hold too few runs for a regressor that fits on all.
                self._folds = []
        return self._folds


def _fits_several(estimator: Any) -> bool:
    while isinstance(estimator, Pipeline) or hasattr(estimator, "cv"):
        if isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        elif hasattr(estimator, "estimator"):
            estimator = estimator.estimator
        else:
            break
    return bool(get_tags(estimator).target_tags.multi_output)


def _expects_units(estimator: Any) -> bool:
    """Tell whether a regressor, or one inside it, was set up for physical units."""
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    if any(isinstance(part, Pipeline) for part in (estimator, *params.values())):
        return True
    return any(
        name.rpartition("__")[2] in _PHYSICAL_PARAMETERS
        # scikit-learn's kernels start from unit length scales, and tune them.
        and "kernel__" not in name
        and not (value is None or isinstance(value, str))
        for name, value in params.items()
    )
