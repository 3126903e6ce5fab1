"""A fitted surrogate in the shape of a limit state, under one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Array
from ..inputs import Evidence, InputModel, Points, scatter_names
from ..methods import Estimate
from ..runs import System
from ..surrogates import Observations, Surrogate, typical_size

# The most draws times modes to hold at once, which is 120 MB at 150 points.
_MODE_DRAWS, _FEWEST_DRAWS = 75_000, 50


@dataclass(frozen=True)
class Scenario:
    """One probability: that of g <= `threshold` under `inputs`, given the `evidence`.

    With a `mode`, only that column counts. With `survived`, the structure must also
    have stood when these constants had other values. There, and at each observation
    with an `at`, the `renewed` inputs are drawn anew. A `level` is a threshold for the
    system, in the typical size of each mode.
    """

    inputs: InputModel
    threshold: float = 0.0
    mode: int | None = None
    evidence: Evidence = ()
    survived: Mapping[str, float] | None = None
    renewed: tuple[str, ...] = ()
    level: float = 0.0

    def __post_init__(self) -> None:
        # Each run of a model draws its scatter anew.
        if scatter := [n for n in scatter_names(self.inputs) if n not in self.renewed]:
            object.__setattr__(self, "renewed", (*self.renewed, *scatter))

    def failure_system(self, system: System) -> System:
        """Return the system that decides failure, given that of the model."""
        return system if self.mode is None else System([[self.mode]])


@dataclass(frozen=True)
class Place:
    """What a question's `at` names: failure in a `scenario`, at these parameters.

    With `times`, it is failure at any of these constants, of which the scenario has the
    last. `label` names it, unless the question has no other. `estimate` is its Pf in
    the answer, if that has one.
    """

    scenario: Scenario
    times: tuple[Mapping[str, float], ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict, compare=False)
    label: str = field(default="", compare=False)
    estimate: Estimate | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class SurrogateLimitState:
    """What a solver hands to a method. U is in the space of the scenario's inputs."""

    surrogate: Surrogate
    runs: Observations
    system: System
    scenario: Scenario

    @property
    def reference(self) -> Self:
        """The same on the posterior; this very object, if it is on the posterior."""
        posterior = self.surrogate.posterior_
        return (
            self if posterior is self.surrogate else replace(self, surrogate=posterior)
        )

    @property
    def inputs(self) -> InputModel:
        """The inputs whose standard normal space U is in."""
        return self.scenario.inputs

    @property
    def on_runs(self) -> "SurrogateLimitState":
        """The limit state of the model itself, in the space of the runs."""
        return self

    @property
    def noise_std(self) -> Array:
        """The scatter of each mode that `mean_and_std` leaves out."""
        return self.surrogate.noise_std_

    def to_own_space(self, U: Array) -> Array:
        """Return the points in the standard normal space of the scenario's inputs."""
        return U

    def to_run_space(self, U: Array) -> Array:
        """Return the points in the standard normal space of the runs."""
        return U

    def from_run_space(self, U: Array) -> Array:
        """Return the points of this space that come closest to those of the runs'."""
        return U

    def crash_sites(self, U: Array) -> tuple[Array, Array | None]:
        """Tell where a crash would add to the event; not if the second points crash."""
        return self.system.combine(self.evaluate_standard(U)) > 0, None

    @cached_property
    def scales(self) -> Array:
        """Each mode's typical size, by which modes in different units compare."""
        return np.array([typical_size(y) if y.any() else 1.0 for y in self.runs.y.T])

    @property
    def g(self) -> Array:
        """The system's value at each run."""
        return self.system.combine(self.runs.y) - self.scenario.threshold

    def __call__(self, X: Array, /) -> Array:
        """Return each mode's value at physical points."""
        return self._less_threshold(self.surrogate.mean(Points(self.runs.inputs, X=X)))

    def evaluate_standard(self, U: Array) -> Array:
        """Return each mode's value at points of standard normal space."""
        return self._less_threshold(self.surrogate.mean(self._points(U)))

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """Return the surrogate's own prediction at physical points, with its std."""
        return self.surrogate.predict(X, return_std=return_std)

    def mean_and_std(self, U: Array) -> tuple[Array, Array]:
        """Return each mode's value, and the std of its error."""
        mean, std = self.surrogate.mean_and_std(self._points(U))
        return self._less_threshold(mean), std

    def sample(self, U: Array, n_draws: int, rng: np.random.Generator) -> Array:
        """Return joint draws of the modes, (n_draws, n, m); fewer if m is large."""
        draws = self.surrogate.sample(self._points(U), self.room_for(n_draws), rng)
        return self._less_threshold(draws)

    def room_for(self, n_draws: int) -> int:
        """Return how many of these draws may be held at once."""
        return min(n_draws, max(_MODE_DRAWS // self.runs.y.shape[1], _FEWEST_DRAWS))

    def _less_threshold(self, G: Array) -> Array:
        # With many modes, a needless copy is a large part of the time and the memory.
        return G - self.scenario.threshold if self.scenario.threshold else G

    def _points(self, U: Array) -> Points:
        learned, inputs = self.runs.inputs, self.scenario.inputs
        if inputs is learned:
            return Points(learned, U=U)
        return Points(learned, X=inputs.to_physical(U))
