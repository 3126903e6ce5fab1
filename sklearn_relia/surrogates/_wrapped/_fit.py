"""Fitting a user's regressor to runs, in the units that suit it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._params import make_rng, seeded_clone
from ..._typing import Array, Seed
from ...inputs import Points, labels_of, refuse_columns
from .._base import Scaling
from .._posterior import Observations
from ._given import GivenData, for_mode, have_units, of_rows
from ._traits import (
    continues_fits,
    expects_physical_x,
    expects_physical_y,
    fits_several,
    is_frozen,
    short_name,
    takes_labels,
    tensor_type,
)
from ._units import RegressorFit, Units

# Whether a regressor reads columns that are no inputs is tried on so many rows.
_N_TRIED = 500


@dataclass(frozen=True, eq=False)
class Learner:
    """A user's regressor with the solver's settings for it.

    `names` are those of X's columns, and `fit_params` go to every `fit`. It `centres` y
    if that holds outputs, to which 0 means nothing. Some runs may have been `given`.
    It `waits` if more runs can come, for a regressor that needs them.
    """

    estimator: Any
    names: list[str] | None
    space: str
    multioutput: str
    seed: Seed
    fit_params: Mapping[str, Any] = field(default_factory=dict)
    centres: bool = False
    given: GivenData | None = None
    waits: bool = False

    def choose_space(self, standard_is_simpler: bool) -> str:
        """Return the space in which the regressor sees X."""
        if self.space != "auto":
            return self.space
        if self._has_own_table or have_units(self.fit_params):
            return "physical"
        if expects_physical_x(self.estimator):
            return "physical"
        return "standard" if standard_is_simpler else "scaled"

    @property
    def _has_own_table(self) -> bool:
        """Whether X holds more than numbers, other than as the inputs declare it."""
        if (given := self.given) is None or given.is_plain:
            return False
        return given.table.is_frame or given.has_gaps or self.names is None

    def fit(
        self, runs: Observations, space: str, previous: RegressorFit | None = None
    ) -> RegressorFit:
        """Fit clones; with `warm_start`, go on with those of a `previous` fit.

        A regressor that refuses scaled data gets them as given, and one that refuses
        the labels of a table gets a column for each.
        """
        units = self._units(runs, space, as_given=True)
        if is_frozen(self.estimator):
            return self._checked(RegressorFit([self.estimator], units), runs)
        joint = self.multioutput == "joint" and runs.y.shape[1] > 1
        if joint and not fits_several(self.estimator):
            raise ValueError(
                f"multioutput='joint' needs a regressor that fits several outputs, "
                f"and {short_name(self.estimator)} does not. Use 'separate'."
            )
        try:
            fit = self._fit(runs, units, joint, previous)
        except (TypeError, ValueError) as error:
            if (other := self._other_units(runs, units)) is None:
                raise
            try:
                fit = self._fit(runs, other, joint, previous)
            except (TypeError, ValueError):
                raise error from None
        return self._checked(fit, runs)

    def fit_rows(self, runs: Observations, rows: Array, space: str) -> RegressorFit:
        """Fit on some of the runs alone."""
        params = of_rows(self.fit_params, rows, len(runs))
        return replace(self, fit_params=params).fit(runs.take(rows), space)

    def _units(self, runs: Observations, space: str, as_given: bool) -> Units:
        Y, (y_scale, y_offset) = runs.y, np.outer([1.0, 0.0], np.ones(runs.y.shape[1]))
        scales = self.space == "auto" and space != "physical"
        if scales and not expects_physical_y(self.estimator):
            # g is not shifted, so that the regressor sees where g = 0 lies.
            y_scale = np.where(np.ptp(Y, axis=0) > 0, Y.std(axis=0), 1.0)
            y_offset = Y.mean(axis=0) if self.centres else y_offset
        scaling = Scaling.standard(runs.in_space("physical"))
        given, dtype = self.given, tensor_type(self.estimator)
        dtype = dtype or (given.table.float_type if given else np.float64)
        labels_pass = self._has_own_table or takes_labels(self.estimator)
        if not (
            given
            and as_given
            and space == "physical"
            and (self.names or given.names) == given.names
            and runs.X.shape[1] == len(given.names)
            and given.table.columns.keys() >= {*given.names}
            and (labels_pass or not labels_of(runs.inputs))
        ):
            given = None
        return Units(space, scaling, y_scale, self.names, y_offset, given, dtype)

    def _other_units(self, runs: Observations, refused: Units) -> Units | None:
        if self.space == "auto" and refused.space != "physical":
            return self._units(runs, "physical", as_given=True)
        given = refused.given
        if not (given and labels_of(runs.inputs)) or takes_labels(self.estimator):
            return None
        if given.has_gaps or given.other_columns:
            return None
        scales = self.space == "auto" and not expects_physical_x(self.estimator)
        return self._units(runs, "scaled" if scales else "physical", as_given=False)

    def _fit(
        self,
        runs: Observations,
        units: Units,
        joint: bool,
        previous: RegressorFit | None,
    ) -> RegressorFit:
        given, Y, params = self.given, runs.y, self.fit_params
        same_columns = given and runs.X.shape[1] == given.X.shape[1]
        rows = given.locate(runs.X) if given and same_columns else None
        if given and rows is not None:
            if units.given:
                rows, Y = np.r_[rows, given.aside], np.vstack([Y, given.Y[given.aside]])
                rows, Y = np.sort(rows), Y[np.argsort(rows)]
            params = of_rows(given.params, rows, len(given.table))
        Y = (Y - units.y_offset) / units.y_scale
        rng, targets = make_rng(self.seed), [Y] if joint else list(Y.T)
        if (
            previous
            and previous.units.space == units.space
            and continues_fits(self.estimator)
        ):
            estimators = previous.estimators
        else:
            estimators = [seeded_clone(self.estimator, rng) for _ in targets]
        for j, (estimator, y) in enumerate(zip(estimators, targets, strict=True)):
            if units.given and rows is not None:
                X = units.named(units.given.table.take(rows), estimator)
            else:
                X = units.features(runs, estimator)
            own = for_mode(params, j) if len(targets) > 1 else params
            estimator.fit(X, self._as_target(y, len(targets)), **own)
        fit = RegressorFit(estimators, units)
        fit(runs.take(slice(1)))  # Too few neighbours, say, show only in `predict`.
        return fit

    def _as_target(self, y: Array, n_targets: int) -> Array:
        """Return a copy of results, in the shape and the type that y had."""
        if dtype := tensor_type(self.estimator):
            return y.reshape(len(y), -1).astype(dtype)
        form = self.given.y_form if self.given else np.empty(0)
        if n_targets == 1 and form.ndim == 2:
            y = y.reshape(len(y), -1)
        whole = form.dtype.kind == "i" and not (y % 1).any()
        return y.astype(form.dtype if whole or form.dtype == np.float32 else float)

    def _checked(self, fit: RegressorFit, runs: Observations) -> RegressorFit:
        """Raise if the predictions hang on columns that have no distribution."""
        if not (self.given and (others := self.given.other_columns)):
            return fit
        if (given := fit.units.given) is None:
            raise refuse_columns(others, "they cannot be passed on in this space")
        rows = given.kept[:: len(given.kept) // _N_TRIED + 1]
        rows = rows[given.table.n_missing(given.names)[rows] == 0]
        if len(rows):
            without = fit(Points(runs.inputs, X=given.X[rows]))
            error = np.abs(fit(given.table.take(rows)) - without)
            if (error > 1e-5 * without.std(axis=0) + 1e-12 * np.abs(without)).any():
                name = short_name(self.estimator)
                why = f"they have no distribution, yet {name} predicts from them"
                raise refuse_columns(others, why)
        return fit
