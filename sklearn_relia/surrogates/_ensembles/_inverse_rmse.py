"""An average of regressors, weighted by their held-out accuracy."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.utils import Bunch

from ..._params import FRACTION, NON_NEGATIVE, SEED, make_rng, seeded_clone
from ..._typing import Array, Seed, override
from .._base import BaseRegressor, Scaling, check_predict_data
from .._kriging import KrigingRegressor
from .._networks import SOMCascadeRegressor
from .._weights import DistinctRows
from ._routing import check_member_data, member_weights, requesting_weights, router

# Standard deviations between a normal variable's 1 % and 99 % quantiles.
_SPAN = 2 * ndtri(0.99)


class InverseRMSEEnsemble(BaseRegressor):
    """A weighted average of regressors, with weights of 1 / RMSE on held-out rows.

    The ensemble of the paper below, section 4.2. As in `VotingRegressor`,
    `set_params(name__parameter=...)` reaches a member, `set_params(name=...)` replaces
    it, and "drop" leaves it out.

    Parameters
    ----------
    estimators : list of (str, regressor) or None, default=None
        The members. None is the paper's: two `SOMCascadeRegressor`, "network1" and
        "network2", which need the extra `neural`, and a `KrigingRegressor`, "kriging".
    validation_fraction : float, default=0.3
        Share of the distinct rows that is held out, the same for all members. Repeats
        of a row stay together.
    min_weight : float, default=30.0
        A member with a lower weight is left out of the average. If that is all of
        them, all are kept, and `meets_min_weight_` is False.
    refit : bool, default=True
        Once the weights are known, fit the members in use again, on all rows. The
        paper does not.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the split, and each member whose own `random_state` is None.

    Attributes
    ----------
    estimators_ : list of regressors
        The fitted members, without those set to "drop".
    named_estimators_ : Bunch
        The same by name.
    errors_ : ndarray of shape (n_members,)
        Held-out RMSE on scaled y; infinite if a prediction was not finite.
    weights_ : ndarray of shape (n_members,)
        1 / `errors_`, or 0 for a member that is left out. `predict` divides by their
        sum.
    meets_min_weight_ : bool
        Whether any member reached `min_weight`.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had string column names.

    Notes
    -----
    Errors refer to y scaled so that its 1 % and 99 % normal-theory quantiles are 1
    apart, that is, divided by 4.65 standard deviations. A weight of 30 is thus an RMSE
    of 0.155 standard deviations, in any units. The members see X and y unscaled.

    References
    ----------
    Javanmardi and Ahmadi-Nedushan, "A Hybrid Neural Network-Kriging Ensemble Framework
    for Efficient Structural Reliability Analysis", 2025.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import LinearRegression
    >>> from sklearn_relia.surrogates import InverseRMSEEnsemble, KrigingRegressor
    >>> X = np.linspace(0, 6, 30)[:, None]
    >>> members = [("line", LinearRegression()), ("kriging", KrigingRegressor())]
    >>> model = InverseRMSEEnsemble(members, random_state=0).fit(X, np.sin(X[:, 0]))
    >>> print(model.weights_ / model.weights_.sum())
    [0. 1.]
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "estimators": [list, tuple, None],
        "validation_fraction": [FRACTION],
        "min_weight": [NON_NEGATIVE],
        "refit": ["boolean"],
        "random_state": SEED,
    }

    def __init__(
        self,
        estimators: Sequence[tuple[str, Any]] | None = None,
        *,
        validation_fraction: float = 0.3,
        min_weight: float = 30.0,
        refit: bool = True,
        random_state: Seed = None,
    ) -> None:
        self.estimators = estimators
        self.validation_fraction = validation_fraction
        self.min_weight = min_weight
        self.refit = refit
        self.random_state = random_state

    def _members(self) -> dict[str, Any]:
        """Return the members by name; none if malformed, which only `fit` reports."""
        if self.estimators is None:
            return {
                "network1": requesting_weights(SOMCascadeRegressor()),
                "network2": requesting_weights(SOMCascadeRegressor()),
                "kriging": requesting_weights(KrigingRegressor()),
            }
        try:
            members = dict(self.estimators)
        except (TypeError, ValueError):
            return {}
        own = self._parameter_constraints
        valid = all(
            isinstance(n, str) and "__" not in n and n not in own for n in members
        )
        return members if valid and len(members) == len(self.estimators) else {}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters; if `deep`, also the members and their parameters."""
        params = super().get_params(deep=False)
        for name, member in self._members().items() if deep else ():
            params[name] = member
            if hasattr(member, "get_params"):
                params |= {f"{name}__{k}": v for k, v in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters, members by name, and their parameters as `name__key`."""
        self.estimators = params.pop("estimators", self.estimators)
        members = self._members()
        if any(key.partition("__")[0] in members for key in params):
            self.estimators = [(n, params.pop(n, m)) for n, m in members.items()]
        return super().set_params(**params)

    def get_metadata_routing(self) -> Any:
        """Return the `MetadataRouter` that takes `sample_weight` to the members."""
        return router(self, {n: m for n, m in self._members().items() if m != "drop"})

    def _checked_members(self) -> dict[str, Any]:
        members = {n: m for n, m in self._members().items() if m != "drop"}
        if not members:
            raise ValueError(
                "estimators must be (name, regressor) pairs, at least one of them not "
                "'drop', with distinct names that hold no '__' and are not parameters "
                f"of the ensemble; got {self.estimators!r}."
            )
        for name, member in members.items():
            if not (hasattr(member, "fit") and hasattr(member, "predict")):
                raise ValueError(f"The member {name!r} is not a regressor: {member!r}.")
        return members

    def _held_out(self, rows: Array, rng: np.random.Generator) -> Array:
        # A repeat on both sides of the split would give an interpolator no error.
        groups = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
        n = groups.max() + 1
        if n < 3:
            raise ValueError(
                f"InverseRMSEEnsemble needs 3 distinct rows, to hold one out; got {n}."
            )
        n_held = np.clip(round(self.validation_fraction * n), 1, n - 2)
        return rng.permutation(n)[groups] < n_held

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the members, and weigh them on the held-out rows.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs. A DataFrame reaches the members as one.
        y : array-like of shape (n_samples,)
            Targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Passed on to the members; with metadata routing, to those that request it.
            It also weighs the held-out errors. Rows of zero weight are left out.

        Returns
        -------
        self : InverseRMSEEnsemble
            The fitted ensemble.
        """
        table, rows, targets, row_weights = check_member_data(self, X, y, sample_weight)
        members = self._checked_members()
        rng = make_rng(self.random_state)
        held = self._held_out(rows, rng)
        seeded = [seeded_clone(member, rng) for member in members.values()]
        fitted = [seeded_clone(member, rng) for member in seeded]
        names, n = list(members), len(DistinctRows.of(rows, targets, row_weights).first)
        std = Scaling.standard(targets, row_weights).scale * np.sqrt(n / (n - 1))
        span = _SPAN * std or 1.0
        held_weights = None if row_weights is None else row_weights[held]
        errors = np.empty(len(fitted))
        for k, member in enumerate(fitted):
            params = member_weights(self, names[k], row_weights, ~held)
            member.fit(table[~held], targets[~held], **params)
            misses = (np.ravel(member.predict(table[held])) - targets[held]) / span
            errors[k] = np.sqrt(np.average(misses**2, weights=held_weights))
        self.errors_ = np.where(np.isnan(errors), np.inf, errors)
        weights = 1 / np.maximum(self.errors_, np.finfo(float).eps)
        if not weights.any():
            raise ValueError("No member gave finite predictions on the held-out rows.")
        good = weights >= self.min_weight
        self.meets_min_weight_ = bool(good.any())
        self.weights_ = weights * good if good.any() else weights
        for k in np.flatnonzero(self.weights_).tolist() if self.refit else ():
            fitted[k] = seeded[k]
            fitted[k].fit(table, targets, **member_weights(self, names[k], row_weights))
        self.estimators_ = fitted
        self.named_estimators_ = Bunch(**dict(zip(members, fitted, strict=True)))
        return self

    @override
    def predict(self, X: ArrayLike) -> Array:
        rows = check_predict_data(self, X)
        table = X if hasattr(X, "iloc") else rows
        total = np.zeros(len(rows))
        shares = self.weights_ / self.weights_.sum()
        for share, member in zip(shares, self.estimators_, strict=True):
            if share:
                total += share * np.ravel(member.predict(table))
        return total
