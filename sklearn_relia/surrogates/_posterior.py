"""The contract of a model that knows its own error."""

from collections.abc import Callable, Collection
from typing import Protocol, Self, runtime_checkable

import numpy as np

from .._typing import Array
from ..inputs import InputModel, Points


class Observations(Points):
    """The runs from which a `Posterior` learns: `Points` with their results.

    The results are g, or with a solver's `checks` the outputs of its model. X then has
    the model's arguments, and the attribute `importance` says how much each output
    moves g, and `margins` has g. Both are None for g itself.

    Parameters
    ----------
    inputs : InputModel or None
        Defines standard normal space.
    X : ndarray of shape (n, n_features)
        The runs, in physical units.
    y : ndarray of shape (n,) or (n, n_modes)
        Their results. The attribute `y` always has two axes. In it, an infinite value
        is replaced by the largest finite size in its column, and keeps its sign.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_relia.learning import Observations
    >>> Observations(None, np.eye(2), np.array([3, -np.inf])).y.tolist()
    [[3.0], [-3.0]]
    """

    importance: Array | None = None
    margins: Array | None = None

    def __init__(self, inputs: InputModel | None, X: Array, y: Array) -> None:
        super().__init__(inputs, X=X)
        Y = np.asarray(y, dtype=float).reshape(len(X), -1)
        finite = np.isfinite(Y)
        size = np.abs(Y, where=finite, out=np.zeros(Y.shape)).max(axis=0)
        self.y: Array = np.where(finite, Y, np.sign(Y) * np.where(size > 0, size, 1.0))

    def take(self, rows: Array | slice) -> "Observations":
        """Return some of the runs."""
        return Observations(self.inputs, self.X[rows], self.y[rows])


@runtime_checkable
class Posterior(Protocol):
    """What the runs say of g, with its uncertainty. It gives a solver its interval.

    With a solver's `checks` it learns the model's outputs, which then stand for g and
    its modes in all that follows.

    Any object with these four methods will do. One that smooths over scatter in g can
    give that scatter's standard deviation, for each mode, as an attribute `noise_std_`.
    Sentences in an attribute `findings_` go into the report, and mark g as not smooth.
    The report also shows the attributes `name`, `space_` and `prior_weight_`, if there
    are any. Further abilities have protocols of their own: `ConfigurablePosterior`,
    `PriorMeanPosterior`, `CensoredPosterior` and `ColumnwisePosterior`.

    Examples
    --------
    >>> from sklearn_relia.learning import Posterior
    >>> from sklearn_relia.surrogates import AveragedKrigingRegressor
    >>> isinstance(AveragedKrigingRegressor(), Posterior)
    True
    """

    def update(self, runs: Observations) -> Self:
        """Learn from all runs so far, from the last fit if it helps; return self."""

    def mean(self, points: Points) -> Array:
        """Return the prediction of each mode, of shape (n, n_modes)."""

    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        """Return the prediction and the std of its error, both (n, n_modes)."""

    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        """Return draws of g, joint over the points, of shape (n_draws, n, n_modes)."""


@runtime_checkable
class ConfigurablePosterior(Posterior, Protocol):
    """A posterior that takes its settings from the solver that uses it."""

    def for_solver(
        self, inputs: InputModel | None, space: str | None, n_features: int, seed: int
    ) -> Posterior:
        """Return an unfitted copy; `space` is None if it is that of an `estimator`."""


@runtime_checkable
class PriorMeanPosterior(Posterior, Protocol):
    """A posterior that can start from the solver's `estimator`."""

    def assume(self, prior_mean: Callable[[Points], Array]) -> None:
        """Hear, before an update, of a model of g that has seen none of the runs."""

    def join(
        self, prior_mean: Callable[[Points], Array], unseen: Callable[[], Array | None]
    ) -> None:
        """Hear, after an update, of a model of g that was fitted to the same runs.

        `unseen()` gives K fits' predictions of all runs, (K, n, n_modes), or None. Fit
        number i % K has not seen run i.
        """


@runtime_checkable
class CensoredPosterior(Posterior, Protocol):
    """A posterior of a smooth g behind results that are capped or rounded."""

    def reported(self, draws: Array, mode: int) -> Array:
        """Map draws of one mode to values that are equal where g would report alike."""


@runtime_checkable
class ColumnwisePosterior(Posterior, Protocol):
    """A posterior that saves time when only some columns are needed."""

    def for_columns(self, columns: Collection[int]) -> Posterior:
        """Return a view of the same shape, in which only these columns are right.

        One whose columns err together returns itself.
        """
