"""Any scenario as a parallel system on the surrogate.

A sample of the scenario has one or more sites: the points at which it needs g. Each
condition on them is one term, which is at most zero where the condition holds. A
measurement with the likelihood L becomes the condition Phi(v) <= L on a further
standard normal v, after Straub, so every sampler and the surrogate's error apply as
they are. The surrogate still learns the observed quantity, and not that condition.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from .._typing import Array, override
from ..inputs import (
    InputModel,
    Observation,
    Points,
    discrete_names,
    levels_of,
    merge,
    normal,
    renewal_axes,
    repeats,
)
from ..runs import System
from ..surrogates import Observations, Surrogate
from ._limit_state import Scenario, SurrogateLimitState

_SURE = 1e6
# Values that differ by less than this share of their scatter are the same.
_ROUNDING = 1e-9


class _Term(NamedTuple):
    """A value with its std, and the site and the column on which it rests most."""

    value: Array
    std: Any = 0.0
    site: Any = 0
    column: Any = 0


@dataclass(frozen=True, eq=False)
class EventLimitState(SurrogateLimitState):
    """Fails where a scenario's event and all of its evidence hold.

    Its first mode is the event, or with `opposite` the event's absence. `modes` is the
    system of the model's own columns.
    """

    modes: System
    opposite: bool = False

    @cached_property
    @override
    def inputs(self) -> InputModel:
        own = self.scenario.inputs
        n_more = len(self._axes) * len(self._elsewhere) + len(self._measurements)
        return _standard_normal(own.dimension + n_more) if n_more else own

    @cached_property
    @override
    def on_runs(self) -> SurrogateLimitState:
        assert self.runs.inputs is not None
        return SurrogateLimitState(
            self.surrogate, self.runs, self.modes, Scenario(self.runs.inputs)
        )

    @cached_property
    def failure_system(self) -> System:
        """The system that decides the scenario's failure."""
        return self.scenario.failure_system(self.modes)

    @cached_property
    @override
    def scales(self) -> Array:
        return np.ones(1 + len(self._bounds) + len(self._measurements))

    @property
    @override
    def noise_std(self) -> Array:
        return 0 * self.scales

    @property
    @override
    def g(self) -> Array:
        return self.margin(self.runs.y) * (-1 if self.opposite else 1)

    def margin(self, G: Array) -> Array:
        """Map the model's columns to one value, which is at most 0 at failure."""
        g = self.failure_system.combine(G / self.on_runs.scales)
        return g - self.scenario.threshold

    def stands(
        self, U: Array, at: Mapping[str, float], rng: np.random.Generator
    ) -> Array:
        """Tell which points stand with other constants, and newly renewed inputs."""
        X = self._site(U, at, rng.standard_normal((len(U), len(self._axes))))
        return self.margin(self._mean(X[None])[0]) > 0

    def observed(self, U: Array) -> Array:
        """Return the quantity (n_observations, n) that each observation is of."""
        X = self._sites(U)
        G = self._mean(X)
        return np.array([self._quantity(o, X, G, None).value for o in self.evidence])

    def locate(self, U: Array) -> tuple[Array, Array]:
        """Return the run that would best settle each point, and its column."""
        X = self._sites(U)
        term = _largest(self._uncertain_terms(U, X))
        X = X[term.site.astype(int), np.arange(len(U))]
        return Points(self.runs.inputs, X=X).U, term.column.astype(int)

    @override
    def to_run_space(self, U: Array) -> Array:
        own = self.scenario.inputs
        return Points(self.runs.inputs, X=own.to_physical(U[:, : own.dimension])).U

    @override
    def from_run_space(self, U: Array) -> Array:
        own = Points(self.scenario.inputs, X=Points(self.runs.inputs, U=U).X).U
        return np.pad(own, [(0, 0), (0, self.inputs.dimension - own.shape[1])])

    @override
    def crash_sites(self, U: Array) -> tuple[Array, Array | None]:
        X = self._sites(U)
        G = self._mean(X)
        adds = self.margin(G[0]) > 0
        for term in self._terms(U, X, G)[1:]:
            adds &= term.value <= 0
        if self.scenario.survived is None:
            return adds, None
        return adds & (self.margin(G[1]) > 0), Points(self.runs.inputs, X=X[1]).U

    @override
    def __call__(self, X: Array, /) -> Array:
        return self.evaluate_standard(self.inputs.to_standard(X))

    @override
    def evaluate_standard(self, U: Array) -> Array:
        X = self._sites(U)
        return np.stack([term.value for term in self._terms(U, X, self._mean(X))], -1)

    @override
    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        U = self.inputs.to_standard(X)
        return self.mean_and_std(U) if return_std else self.evaluate_standard(U)

    @override
    def mean_and_std(self, U: Array) -> tuple[Array, Array]:
        terms = self._uncertain_terms(U, self._sites(U))
        mean, std = np.array(
            [np.broadcast_arrays(*term[:2]) for term in terms]
        ).T.swapaxes(0, 1)
        return mean, std

    @override
    def sample(self, U: Array, n_draws: int, rng: np.random.Generator) -> Array:
        X = self._sites(U)
        draws = self.on_runs.sample(self._points_at(X).U, n_draws, rng)
        G = np.moveaxis(draws.reshape(len(draws), *X.shape[:2], -1), 1, 0)
        values = [term.value for term in self._terms(U, X, G)]
        return np.stack(np.broadcast_arrays(*values), axis=-1)

    @cached_property
    def evidence(self) -> list[Observation]:
        """The observations, with one for all measurements of the same quantity."""
        return [merge(group)[0] for group in repeats(self.scenario.evidence)]

    @cached_property
    def _bounds(self) -> list[Observation]:
        return [self._strict(item) for item in self.evidence if not item.error]

    def _strict(self, item: Observation) -> Observation:
        """Move a bound off a value that its quantity takes, and so does not exceed."""
        inputs, tie = self.scenario.inputs, _ROUNDING * self._spread(item)
        if item.input in discrete_names(inputs):
            levels = levels_of(inputs.marginals[item.input]).values
            below, above = np.split(levels, [int(np.sum(levels <= item.value + tie))])
            if len(below) and len(above):
                return replace(item, value=(below[-1] + above[0]) / 2)
        elif item.output is not None:
            seen = np.sort(self.runs.y[:, item.output]) - item.value
            above = seen[seen > tie]
            # Results that repeat, at the bound and next above it, show a step between.
            stepped = len(above) > 1 and above[1] - above[0] <= tie
            if stepped and np.any(np.abs(seen) <= tie):
                return replace(item, value=item.value + above[0] / 2)
        return replace(item, value=item.value + tie)

    @cached_property
    def _measurements(self) -> list[list[Observation]]:
        """Those of inputs and those of outputs; each group is one term."""
        measured = [item for item in self.evidence if item.error]
        groups = [
            [o for o in measured if (o.input is None) == k] for k in (False, True)
        ]
        return [group for group in groups if group]

    @cached_property
    def _elsewhere(self) -> list[Mapping[str, float]]:
        """The constants of each site after the first."""
        places = [] if self.scenario.survived is None else [self.scenario.survived]
        first = len(places)
        for item in self.evidence:
            if item.at is not None and item.at not in places[first:]:
                places.append(item.at)
        return places

    @cached_property
    def _axes(self) -> Array:
        return renewal_axes(self.scenario.inputs, self.scenario.renewed)

    def _site(self, U: Array, at: Mapping[str, float], V: Array) -> Array:
        """Return the physical points with other constants, and renewed by scores V."""
        inputs, axes = self.scenario.inputs, self._axes
        X = inputs.to_physical(U + (V - U @ axes.T) @ axes if len(axes) else U)
        for name, value in at.items():
            X[:, inputs.names.index(name)] = value
        return X

    def _sites(self, U: Array) -> Array:
        """Return the physical points, (n_sites, n, n_features)."""
        d, r = self.scenario.inputs.dimension, len(self._axes)
        others = (
            self._site(U[:, :d], at, U[:, d + r * k : d + r * (k + 1)])
            for k, at in enumerate(self._elsewhere)
        )
        return np.array([self.scenario.inputs.to_physical(U[:, :d]), *others])

    def _points_at(self, X: Array) -> Points:
        return Points(self.runs.inputs, X=X.reshape(-1, X.shape[-1]))

    def _mean(self, X: Array) -> Array:
        return self.surrogate.mean(self._points_at(X)).reshape(*X.shape[:2], -1)

    def _uncertain_terms(self, U: Array, X: Array) -> list[_Term]:
        mean, std = self.surrogate.mean_and_std(self._points_at(X))
        std = np.hypot(std, self.surrogate.noise_std_) + 1e-14 * self.on_runs.scales
        shape = *X.shape[:2], -1
        # Where a term without error holds, nearness to its edge is no doubt.
        return [
            term._replace(value=np.where(term.value > 0, term.value, -_SURE))
            if not np.any(term.std)
            else term
            for term in self._terms(U, X, mean.reshape(shape), std.reshape(shape))
        ]

    def _terms(
        self, U: Array, X: Array, G: Array, S: Array | None = None
    ) -> list[_Term]:
        """Return the terms; G and its std S have the site as their first axis."""
        event = self._failure(G, S, 0)
        if self.scenario.survived is not None:
            stood = _negated(self._failure(G, S, 1))
            if S is None:
                event = _Term(np.maximum(event.value, stood.value))
            else:
                event = _largest([event, stood])
        terms = [_negated(event) if self.opposite else event]
        for item in self._bounds:
            seen, spread = self._quantity(item, X, G, S), self._spread(item)
            value, std = (item.value - seen.value) / spread, seen.std / spread
            terms.append(seen._replace(value=value, std=std))
        for k, group in enumerate(self._measurements, 1):
            radius = np.sqrt(-2 * log_ndtr(U[:, -k]))
            terms.append(self._misfit(group, radius, X, G, S))
        return terms

    def _failure(self, G: Array, S: Array | None, site: int) -> _Term:
        if S is None:
            return _Term(self.margin(G[site]))
        column = self.failure_system.governing(G[site] / S[site])
        place, scales = (np.arange(len(column)), column), self.on_runs.scales[column]
        return _Term(G[site][place] / scales, S[site][place] / scales, site, column)

    def _misfit(
        self,
        group: list[Observation],
        radius: Array,
        X: Array,
        G: Array,
        S: Array | None,
    ) -> _Term:
        """Return the distance from the measured values, in errors, less `radius`."""
        seen = [self._quantity(item, X, G, S) for item in group]
        Z = np.array(
            [(q.value - o.value) / o.error for q, o in zip(seen, group, strict=True)]
        )
        distance = np.sqrt((Z**2).sum(axis=0))
        unit = min(min(item.error / self._spread(item) for item in group), 1.0)
        if S is None or group[0].input is not None:
            return _Term(unit * (distance - radius))
        stds = np.array([q.std / o.error for q, o in zip(seen, group, strict=True)])
        parts = stds * np.abs(Z) / (distance + 1e-300)
        site, column = np.array([(q.site, q.column) for q in seen])[parts.argmax(0)].T
        return _Term(unit * (distance - radius), unit * parts.sum(axis=0), site, column)

    def _quantity(
        self, item: Observation, X: Array, G: Array, S: Array | None
    ) -> _Term:
        if item.input is not None:
            return _Term(X[0, :, self.scenario.inputs.names.index(item.input)])
        first, site = int(self.scenario.survived is not None), 0
        if item.at is not None:
            site = 1 + self._elsewhere.index(item.at, first)
        std = 0.0 if S is None else S[site, :, item.output]
        return _Term(G[site, ..., item.output], std, site, item.output)

    def _spread(self, item: Observation) -> float:
        return self._spreads[item.input if item.output is None else item.output]

    @cached_property
    def _spreads(self) -> dict[Any, float]:
        """The scatter of each input, by name, and of each column, by number."""
        inputs = self.scenario.inputs
        X = inputs.to_physical(
            np.random.default_rng(0).normal(size=(50, inputs.dimension))
        )
        found: dict[Any, Any] = {
            **dict(zip(inputs.names, X.std(axis=0), strict=True)),
            **dict(enumerate(self._mean(X[None])[0].std(axis=0))),
        }
        return {key: float(value) or 1.0 for key, value in found.items()}


def event_limit_state(
    surrogate: Surrogate, runs: Observations, system: System, scenario: Scenario
) -> EventLimitState:
    """Return a scenario's limit state, for a model whose columns form `system`."""
    return EventLimitState(surrogate, runs, System("parallel"), scenario, system)


def _negated(term: _Term) -> _Term:
    # g = 0 is failure, and so must not count as its absence too.
    return term._replace(value=np.where(term.value == 0, 1e-300, -term.value))


def _largest(terms: list[_Term]) -> _Term:
    """Return, at each point, the term that is most surely above zero."""
    table = np.array([np.broadcast_arrays(*term) for term in terms])
    pick = (table[:, 0] / (table[:, 1] + 1e-30)).argmax(axis=0)
    return _Term(*table[pick, :, np.arange(len(pick))].T)


@cache
def _standard_normal(dimension: int) -> InputModel:
    return InputModel([normal(mean=0, std=1)] * dimension)
