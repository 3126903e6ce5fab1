"""Pf from the fewest runs: the active-learning loop."""

import warnings
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from tqdm.auto import tqdm

from .._params import POSITIVE, HasMethods, Interval, at_least, one_of
from .._threads import few_threads
from .._typing import Array, LimitStateFunction, Seed, SystemSpec
from ..exceptions import InputError, LimitStateError
from ..inputs import InputModel
from ..inputs._columns import as_rows, check_finite
from ..learning import IntervalWidth, LatinHypercube, StudyState, VarianceReduction
from ..runs import LimitState
from ._assessment import Assessment
from ._base import BaseReliability
from ._given_runs import check_given_runs
from ._queue import Queue
from ._step import dead_end, record, shortfall, study_state


class ActiveReliability(BaseReliability):
    """Run the limit state where it teaches most, until Pf is known well enough.

    Each step fits a surrogate, computes Pf on it, and either stops or picks the next
    run. `fit` drives that loop; `ask` and `tell` let you drive it.

    Parameters
    ----------
    estimator : regressor, default=None
        Any scikit-learn regressor, Pipeline or search. None averages Kriging models,
        and needs the fewest calls.
    limit_state : callable, default=None
        The model g; the structure fails where g <= 0. It takes one column for each
        input by name, or one (n, d) array, and returns shape (n,) or (n, n_modes).
    inputs : InputModel, "empirical" or None, default=None
        The distribution of X. "empirical" fits it to the rows given to `fit`, which
        must then be a random sample. With None the solver is only a regressor.
    system : {"series", "parallel"} or list of cut sets, default=None
        How the modes combine; needed if there are several.
    method : object, default=None
        Computes Pf on the surrogate. None is adaptive importance sampling.
    space : {"auto", "physical", "standard"}, default="auto"
        What `estimator` sees, as in `SurrogateReliability`.
    multioutput : {"separate", "joint"}, default="separate"
        One clone of `estimator` for each mode, or one for all.
    design : object, default=None
        The first runs; None is `LatinHypercube()`. Each given run replaces one.
    acquisition : object, default=None
        Picks the later runs; None is `VarianceReduction()`.
    stopping : object, default=None
        Ends the loop; None is `IntervalWidth()`.
    tol : float, default=0.05
        The wanted half-width of `pf_interval_`, relative to Pf.
    target_beta : float, default=None
        Also stop once `beta_interval_` lies wholly on one side of this value.
    max_calls : int, default=500
        A cap on calls of the limit state. Reaching it gives the best estimate so far
        and a `ConvergenceWarning`.
    verbose : bool or "auto", default="auto"
        Show a progress bar; "auto" does in a terminal or a notebook.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the solver, and every part whose own `random_state` is None.

    Attributes
    ----------
    pf_, beta_ : float
        The failure probability and the reliability index.
    pf_interval_, beta_interval_ : tuple of two floats
        95 % intervals that join sampling error and surrogate error.
    estimate_ : Estimate
        The same, as one object.
    converged_ : bool
        Whether the interval is within `tol`, or clear of `target_beta`.
    stop_reason_ : str or None
        Why the loop ended; None while it wants more runs.
    n_calls_ : int
        Rows sent to `limit_state` or told. Runs given to `fit` are not counted.
    history_ : list of dict
        For each step: n_calls, n_runs, pf, pf_interval, beta, beta_interval,
        converged, and surrogate_error (the half-width that is not sampling error).
    estimator_, space_, inputs_, X_, y_, n_features_in_, feature_names_in_
        As in `SurrogateReliability`.

    Notes
    -----
    A search or cross-validation around this solver pays for a whole study in every
    fold. Put it inside, as `estimator`.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability, InputModel
    >>> from sklearn_relia.inputs import normal
    >>> inputs = InputModel({"r": normal(mean=25, std=3), "s": normal(mean=5, std=4)})
    >>> solver = ActiveReliability(
    ...     limit_state=lambda r, s: r - s, inputs=inputs, random_state=0
    ... ).fit()
    >>> round(solver.beta_, 1), solver.converged_
    (4.0, True)
    """

    stop_reason_: str | None
    _queue: Queue

    _parameter_constraints: dict[str, list[Any]] = {
        **BaseReliability._parameter_constraints,
        "limit_state": [callable, None],
        "design": [HasMethods(["generate"]), None],
        "acquisition": [HasMethods(["select"]), None],
        "stopping": [HasMethods(["check"]), None],
        "tol": [POSITIVE],
        "target_beta": [Interval(Real, None, None, closed="neither"), None],
        "max_calls": [at_least(0)],
        "verbose": ["verbose", one_of("auto")],
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        limit_state: LimitStateFunction | None = None,
        inputs: InputModel | str | None = None,
        system: SystemSpec = None,
        method: Any = None,
        space: str = "auto",
        multioutput: str = "separate",
        design: Any = None,
        acquisition: Any = None,
        stopping: Any = None,
        tol: float = 0.05,
        target_beta: float | None = None,
        max_calls: int = 500,
        verbose: bool | str = "auto",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.limit_state = limit_state
        self.inputs = inputs
        self.system = system
        self.method = method
        self.space = space
        self.multioutput = multioutput
        self.design = design
        self.acquisition = acquisition
        self.stopping = stopping
        self.tol = tol
        self.target_beta = target_beta
        self.max_calls = max_calls
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: ArrayLike | None = None, y: ArrayLike | None = None) -> Self:
        """Start a study afresh, and run the limit state until it ends.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), default=None
            Runs already made, in physical units.
        y : array-like of shape (n_samples,) or (n_samples, n_modes), default=None
            Their values of g.

        Returns
        -------
        self : ActiveReliability
            The fitted solver. Without a `limit_state` it is fitted on X and y alone,
            and `ask` goes on from there.
        """
        if self.limit_state is None and X is None and y is None:
            raise InputError(
                "fit needs a limit_state, or runs X and y. To run the model yourself, "
                "use ask and tell."
            )
        self._start(X, y, active=self.limit_state is not None)
        if self.limit_state is None:
            if len(self.y_) < 2:
                raise InputError(
                    f"X and y must hold at least 2 runs; got {len(self.y_)} sample(s)."
                )
            self._step()
            self.stop_reason_ = self.stop_reason_ or "there is no limit_state to call"
            return self

        limit_state = LimitState(self.limit_state, self.inputs_, self.system)
        if len(self.y_) + self.max_calls < 2:
            raise InputError(
                f"max_calls={self.max_calls} leaves fewer than 2 runs to learn from."
            )
        hidden = None if self.verbose == "auto" else not self.verbose
        with tqdm(unit=" calls", disable=hidden) as bar:
            if len(self.y_) and not (len(self._queue.waiting) and self.max_calls):
                self._step()
            while self.stop_reason_ is None:
                X_new = self.ask()
                # Counted first: a call that raises was still paid for.
                self.n_calls_ += len(X_new)
                self._add(X_new, limit_state.modes(X_new))
                low, high = self.pf_interval_ or (0, 1)
                bar.set_postfix_str(f"Pf {self.pf_:.3e} [{low:.3e}, {high:.3e}]", False)
                bar.update(len(X_new))
        if not self.converged_ or self._cut_short:
            warnings.warn(
                f"The study stopped after {self.n_calls_} calls: {self.stop_reason_}. "
                + (self.estimate_.message or "Its claim was not fully tested."),
                ConvergenceWarning,
                stacklevel=2,
            )
        return self

    def ask(self, n: int | None = None) -> Array:
        """Return the next points to run. Points that are still out are not repeated.

        Parameters
        ----------
        n : int, default=None
            Number of points. By default the whole first design, and then as many as
            the acquisition wants, usually one, within `max_calls`.

        Returns
        -------
        X : ndarray of shape (n, n_features)
            The points, in physical units, in the order of `inputs.names`.
        """
        if n is not None and (not isinstance(n, Integral) or n < 1):
            raise ValueError(f"n must be a positive integer or None; got {n!r}.")
        self._ensure_started()
        queue = self._queue
        wanted = n or 1
        X = queue.take(n or self._n_allowed(len(queue.waiting)))
        while len(X) < wanted:
            queue.waiting = self._propose(wanted - len(X))
            more = n - len(X) if n else self._n_allowed(len(queue.waiting))
            X = np.vstack([X, queue.take(more)])
        return X

    def tell(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Add finished runs, asked for or not, and update the result.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The points, in physical units.
        y : array-like of shape (n_samples,) or (n_samples, n_modes)
            Their values of g.

        Returns
        -------
        self : ActiveReliability
            The solver. The study is over when `stop_reason_` is no longer None.
        """
        self._ensure_started()
        X, y = check_given_runs(self, X, y, self.inputs_, self._system)
        if len(y):
            self._check_modes(y)
            self.n_calls_ += len(y)
            self._add(X, y)
        return self

    def _ensure_started(self) -> None:
        if getattr(self, "inputs_", None) is None:
            self._start(None, None, active=True)

    def _start(self, X: Any, y: Any, active: bool) -> None:
        if active and (
            self.inputs is None or (self.inputs == "empirical" and X is None)
        ):
            raise InputError(
                "To choose runs, the solver needs inputs=InputModel(...), or "
                "inputs='empirical' and a sample X given to fit."
            )
        runs = self._reset(X, y)
        self.X_, self.y_ = runs or (np.empty((0, self.n_features_in_)), np.empty(0))
        self.n_calls_, self.converged_, self._cut_short = 0, False, False
        self.stop_reason_ = None
        self.history_: list[dict[str, Any]] = []
        self._result: Assessment | None = None
        self._design = self._seeded(self.design or LatinHypercube(), 2)
        self._acquisition = self._seeded(self.acquisition or VarianceReduction(), 3)
        self._stopping = self._seeded(self.stopping or IntervalWidth(), 4)
        for part in (self.estimator, self._method, self._acquisition, self._stopping):
            # A typo in a part should not wait until the first runs are paid for.
            if part is not None and hasattr(part, "_parameter_constraints"):
                part._validate_params()
        if self.inputs_ is not None:
            self._queue = Queue(self.inputs_)
            design = self._checked(self._design.generate(self.inputs_), self._design)
            self._queue.plan_design(design, self.X_)

    def _n_allowed(self, n: int) -> int:
        left = self.max_calls - self.n_calls_ - len(self._queue.pending)
        return min(n, max(left, 1))

    def _state(self) -> StudyState:
        assert self._result is not None
        return study_state(self, self._result, self._queue.pending)

    def _propose(self, n: int) -> Array:
        if self._result is None:
            # Nothing is known yet, so all that can be done is to fill the space.
            filler = self._seeded(
                LatinHypercube(max(n, 10)), 5 + len(self._queue.pending)
            )
            return filler.generate(self.inputs_)[:n]
        with few_threads(self.estimator is None):
            state = self._state()
            if hasattr(self._stopping, "challenge"):
                X = self._stopping.challenge(state, n)
                if X is not None:
                    return self._checked(X, self._stopping)
            return self._checked(self._acquisition.select(state, n), self._acquisition)

    def _checked(self, X: Any, part: Any) -> Array:
        rows, _ = as_rows(
            X, self.inputs_.names, {}, f"The result of {type(part).__name__}"
        )
        check_finite(rows, self.inputs_.names)
        if not len(rows):
            raise InputError(f"{type(part).__name__} returned no points.")
        return rows

    def _check_modes(self, y: Array) -> None:
        if len(self.y_) and y[0].size != self.y_[0].size:
            raise LimitStateError(
                f"The new runs have {y[0].size} mode(s), but the earlier ones have "
                f"{self.y_[0].size}."
            )

    def _add(self, X: Array, y: Array) -> None:
        self._check_modes(y)
        y = y[:, 0] if y.shape[1:] == (1,) else y
        self.X_ = np.vstack([self.X_, X])
        self.y_ = np.concatenate([self.y_.reshape(-1, *y.shape[1:]), y])
        self._queue.settle(X)
        if len(self.y_) >= 2:
            self._step()

    def _step(self) -> None:
        """Learn from all runs, publish the result, and decide whether to stop."""
        self._result = result = self._learn(self.tol)
        if result is None:
            return
        doubt = shortfall(result, self.tol, self.target_beta)
        self._publish(result.estimate, self.n_calls_, doubt)
        self.converged_ = not doubt
        self.history_.append(record(self, result))

        reason = None
        if not len(self._queue.waiting):
            reason = self._stopping.check(self._state())
            if not reason and isinstance(self._stopping, IntervalWidth):
                reason = dead_end(self, result)
        self._cut_short = not reason and self.n_calls_ >= self.max_calls
        if self._cut_short:
            reason = f"max_calls={self.max_calls} was reached"
        if reason and not isinstance(reason, str):
            reason = f"{type(self._stopping).__name__} said so"
        self.stop_reason_ = reason or None
