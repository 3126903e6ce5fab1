"""Copies of one regressor, whose disagreement is a standard deviation."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags, get_tags

from ..._params import SEED, HasMethods, at_least, draw_seed, make_rng, one_of, seeds_of
from ..._typing import Array, Seed
from .._base import BaseRegressor, Scaling, check_predict_data, in_chunks
from .._networks import ScreenedELMRegressor
from .._weights import DistinctRows
from ._routing import check_member_data, member_weights, requesting_weights, router


class CommitteeRegressor(BaseRegressor):
    """The mean of several fits of one regressor, with their spread as its std.

    From Teng et al. (2026), "Efficient Structural Reliability Analysis via Adaptive
    Hidden Neuron Screening in Extreme Learning Machines", section 3.3.2. There the
    members differ only in their seeds. That gives a deterministic regressor no
    spread at all, so here they can also differ in their rows.

    Parameters
    ----------
    estimator : regressor, default=None
        The regressor to copy; None is ``ScreenedELMRegressor()``. Every
        `random_state` in it is replaced, even one that is set. Data frames reach it
        with their column names, and it may have several outputs.
    n_members : int, default=5
        The paper's K; 2 or more.
    resampling : {"auto", "folds", "bootstrap"} or None, default="auto"
        None fits every member on all rows, as in the paper, and refuses members that
        come out identical. With "folds", each leaves out another K-th of the rows.
        With "bootstrap", each draws its rows with replacement. "auto" is None if two
        seeds give fits that differ by over a tenth of their residual and over 1e-4
        of the standard deviation of y; otherwise it is "folds". Repeats of a row stay
        together, so there are no more folds than distinct rows.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the members and the resampling.

    Attributes
    ----------
    estimators_ : list of regressors
        The fitted members.
    resampling_ : {"folds", "bootstrap"} or None
        The resampling in use.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had string column names.

    Notes
    -----
    The std is the members' sample standard deviation (Eq. 23). Folds share most of
    their rows, so theirs is multiplied by ``(K - 1) / sqrt(K)``, which makes it the
    jackknife standard error. An error that all members share, such as that of a
    plane on a curved function, does not show in the spread.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_relia.surrogates import CommitteeRegressor
    >>> X = np.linspace(0, 6, 30)[:, None]
    >>> model = CommitteeRegressor(random_state=0).fit(X, np.sin(X[:, 0]))
    >>> mean, std = model.predict([[np.pi / 2], [12]], return_std=True)
    >>> print(mean[0].round(2), std[1] > 100 * std[0])
    1.0 True
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "estimator": [HasMethods(["fit", "predict"]), None],
        "n_members": [at_least(2)],
        "resampling": [one_of("auto", "folds", "bootstrap"), None],
        "random_state": SEED,
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        n_members: int = 5,
        resampling: str | None = "auto",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.n_members = n_members
        self.resampling = resampling
        self.random_state = random_state

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the members.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs. A DataFrame reaches the members as one.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs)
            Targets; several only if `estimator` fits several outputs.
        sample_weight : array-like of shape (n_samples,), default=None
            Passed on to the members; with metadata routing, to those that request it.
            Rows of zero weight are left out, and the others are resampled alike.

        Returns
        -------
        self : CommitteeRegressor
            The fitted committee.
        """
        X, rows, targets, weights = check_member_data(self, X, y, sample_weight)
        data = _frame_or(X, rows)
        distinct = DistinctRows.of(rows, targets, weights)
        once, y_once = data.take(distinct.first, axis=0), targets[distinct.first]
        self._shape = targets.shape[1:]
        rng = make_rng(self.random_state)

        members: list[Any] = []
        resampling = self.resampling
        if resampling in ("auto", None):
            resampling = None
            params = member_weights(self, "estimator", weights)
            members = [self._member(rng).fit(data, targets, **params) for _ in range(2)]
            apart, residual = self._compare(
                members, once, y_once, distinct.weights, rng
            )
            spread = Scaling.standard(y_once, distinct.weights)
            floor, varying = (
                np.maximum(0.1 * residual, 1e-4 * spread.scale),
                spread.varying,
            )
            if self.resampling == "auto" and np.any(varying & (apart <= floor)):
                members, resampling = [], "folds"
        for subset in self._subsets(resampling, distinct, rng)[len(members) :]:
            part = data.take(subset, axis=0)
            params = member_weights(self, "estimator", weights, subset)
            members.append(self._member(rng).fit(part, targets[subset], **params))
        if self.resampling is None and np.any(varying):
            votes = self._votes(members, _shuffled(once, rng))
            if not np.ptp(votes, axis=0).any():
                raise ValueError(
                    "With resampling=None the members are identical, so the std would "
                    "be 0 everywhere. Use resampling='auto' for this estimator."
                )
        self.estimators_, self.resampling_ = members, resampling
        return self

    def predict(
        self, X: ArrayLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
        """Return the members' mean, and their spread if asked.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs, in the units of `fit`.
        return_std : bool, default=False
            Whether to return the spread too.

        Returns
        -------
        mean : ndarray of shape (n_samples,) or (n_samples, n_outputs)
            Predictions.
        std : ndarray of the same shape
            The spread; only if `return_std`.
        """
        data = _frame_or(X, check_predict_data(self, X))
        k = len(self.estimators_)
        factor = (k - 1) / np.sqrt(k) if self.resampling_ == "folds" else 1.0

        def summary(part: Array) -> Array:
            votes = self._votes(self.estimators_, part)
            if not return_std:
                return votes.mean(axis=0)
            return np.stack([votes.mean(axis=0), factor * votes.std(axis=0, ddof=1)], 1)

        out = in_chunks(summary, data, 16_384)
        return (out[:, 0], out[:, 1]) if return_std else out

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__"):
            inner = get_tags(self.estimator).target_tags
            tags.target_tags.multi_output = inner.multi_output
        return tags

    def get_metadata_routing(self) -> Any:
        """Return the `MetadataRouter` that takes `sample_weight` to `estimator`."""
        return router(self, {"estimator": self._base()})

    def _base(self) -> Any:
        if self.estimator is None:
            return requesting_weights(ScreenedELMRegressor())
        return self.estimator

    def _member(self, rng: np.random.Generator) -> Any:
        member = clone(self._base())
        seeds = {name: draw_seed(rng) for name in sorted(seeds_of(member))}
        return member.set_params(**seeds)

    def _votes(self, members: list[Any], data: Any) -> Array:
        shape = (len(data), *self._shape)
        return np.stack([np.reshape(m.predict(data), shape) for m in members])

    def _compare(
        self,
        pair: list[Any],
        data: Any,
        targets: Array,
        weights: Array,
        rng: np.random.Generator,
    ) -> tuple[Array, Array]:
        """Return, for each output, two fits' RMS difference and their residual."""
        first, second = self._votes(pair, _shuffled(data, rng))
        errors = self._votes(pair, data) - targets
        apart = np.sqrt(np.mean((first - second) ** 2, axis=0))
        return apart, np.sqrt(np.average((errors**2).mean(axis=0), 0, weights))

    def _subsets(
        self, resampling: str | None, distinct: DistinctRows, rng: np.random.Generator
    ) -> list[Array]:
        k, n, n_rows = self.n_members, len(distinct.first), len(distinct.group)
        if resampling is None:
            return [np.arange(n_rows)] * k
        if resampling == "bootstrap":
            return [distinct.rows_of(drawn) for drawn in rng.integers(n, size=(k, n))]
        if n_rows < k or n < 2:
            raise ValueError(
                f"X has {n} rows, too few to leave one out for each of n_members={k}. "
                "Add rows that are no repeats, or lower n_members."
            )
        fold = rng.permutation(n)[distinct.group] % k
        return [np.flatnonzero(fold != i) for i in range(min(k, n))]


def _frame_or(X: Any, rows: Array) -> Any:
    """Keep a data frame, since the members may pick its columns by name."""
    return X.reset_index(drop=True) if hasattr(X, "iloc") else rows


def _shuffled(data: Any, rng: np.random.Generator) -> Any:
    """Shuffle each column on its own: interpolators all agree on the rows seen."""
    if hasattr(data, "iloc"):
        return data.apply(rng.permutation)
    return rng.permuted(data, axis=0)
