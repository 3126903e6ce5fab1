"""Any scenario as a parallel system on the surrogate.

A sample of the scenario has one or more sites: the points at which it needs g. Each
condition on them is one term, which is at most zero where the condition holds. A
measurement with the likelihood L becomes the condition Phi(v) <= L on a further
standard normal v, after Straub, so every sampler and the surrogate's error apply as
they are. The surrogate still learns the observed quantity, and not that condition.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr

from ..._typing import Array, override
from ...inputs import (
    InputModel,
    Observation,
    Points,
    category_tables,
    discrete_names,
    levels_of,
    merge,
    normal,
    renewal_axes,
    repeats,
)
from ...runs import System
from ...surrogates import Observations, Surrogate
from .._limit_state import Scenario, SurrogateLimitState
from ._measured_inputs import Cell, MeasuredInputs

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
    """Fails where a scenario's `outcome` and all of its evidence hold.

    Its first mode is that outcome; without one, only the evidence counts. `modes` is
    the system of the model's own columns, of which the `cells` are known exactly. With
    `among`, a further score picks one of these sets of constants for the outcome.
    """

    modes: System
    outcome: Literal["failure", "survival"] | None = "failure"
    cells: Mapping[int, Cell] = field(default_factory=dict)
    among: Sequence[Mapping[str, float]] = ()

    @cached_property
    @override
    def inputs(self) -> InputModel:
        n_more = len(self._axes) * len(self._elsewhere) + len(self._measurements)
        n_more += len(self.cells) + bool(self.among)
        own = self.scenario.inputs
        if not n_more:
            return own
        # Samplers look into each category, so they must know where those are.
        kept = {j: own.marginals[own.random_names[j]] for j in category_tables(own)}
        return _standard_normal(own.dimension + n_more, tuple(kept.items()))

    @cached_property
    def measured(self) -> MeasuredInputs:
        """The inputs given the measurements of them."""
        return MeasuredInputs(self.scenario.inputs, self.evidence, self.cells)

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
    def failure_columns(self) -> list[int]:
        """The columns that this system reads."""
        cut_sets = self.failure_system.cut_sets(self.runs.y.shape[1])
        return sorted({column for cut in cut_sets for column in cut})

    @cached_property
    def observed_columns(self) -> list[list[int]]:
        """For each site, the columns that the evidence reads there."""
        found: list[list[int]] = [[] for _ in range(1 + len(self._elsewhere))]
        for item in self.evidence:
            if item.output is not None and item.output not in self.cells:
                found[self._site_of(item)].append(item.output)
        return found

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
        return self.margin(self.runs.y) * (1 if self.outcome == "failure" else -1)

    def margin(self, G: Array) -> Array:
        """Map the model's columns to one value, which is at most 0 at failure."""
        G = (G - self.scenario.threshold) / self.on_runs.scales
        return self.failure_system.combine(G) - self.scenario.level

    def margin_at(self, U: Array, at: Mapping[str, Any], V: Array) -> Array:
        """Return it at scores of the inputs, with other constants and renewed by V."""
        points = self._points_at(self.site(U, at, V))
        return self.margin(self._view(self.failure_columns).mean(points))

    def observed(self, U: Array) -> Array:
        """Return the quantity (n_observations, n) that each observation is of.

        U is not conditioned on any of them.
        """
        G = self._mean(X := self._sites(U))
        return np.array([self._quantity(o, U, X, G).value for o in self.evidence])

    def misfits(self, U: Array) -> tuple[Array, Array]:
        """Return minus the log likelihood at scores of the inputs, and the bounds.

        Renewed inputs have their medians at the times of the observations.
        """
        d = self.scenario.inputs.dimension
        U = np.pad(U, [(0, 0), (0, self.inputs.dimension - d)])
        values = self.measured.with_likeliest_rest(U[:, :d])
        U[:, : values.shape[1]] = values
        seen = dict(zip(map(id, self.evidence), self.observed(U), strict=True))
        misfit = np.square(values[:, d:]).sum(axis=1) + sum(
            ((seen[id(o)] - o.value) / o.error) ** 2 for o in self.evidence if o.error
        )
        plain = (o for o in self.evidence if not o.error)
        bounds = [
            (strict.value - seen[id(o)]) / self._spread(o)
            for o, strict in zip(plain, self._bounds, strict=True)
        ]
        return misfit / 2, np.reshape(bounds, (-1, len(U))).T

    def agrees(self, Z: Array, G: Array | None = None) -> Array:
        """Tell which points agree with the evidence; without G, with that on inputs."""
        U, X = self.sites(Z)
        unknown = np.full((*X.shape[:2], self.runs.y.shape[1]), np.nan)
        terms = self._evidence_terms(U, X, unknown if G is None else G, None)
        return ~np.any([np.zeros(len(Z)), *(term.value > 0 for term in terms)], axis=0)

    def locate(self, Z: Array) -> tuple[Array, Array]:
        """Return the run that would best settle each point, and its column."""
        U, X = self.sites(Z)
        term = _largest(self._uncertain_terms(U, X))
        X = X[term.site.astype(int), np.arange(len(U))]
        return Points(self.runs.inputs, X=X).U, term.column.astype(int)

    @override
    def to_own_space(self, U: Array) -> Array:
        return self._conditioned(U)[:, : self.scenario.inputs.dimension]

    @override
    def to_run_space(self, U: Array) -> Array:
        X = self.scenario.inputs.to_physical(self.to_own_space(U))
        return Points(self.runs.inputs, X=X).U

    @override
    def from_run_space(self, U: Array) -> Array:
        own = Points(self.scenario.inputs, X=Points(self.runs.inputs, U=U).X).U
        Z = np.pad(own, [(0, 0), (0, self.inputs.dimension - own.shape[1])])
        d = self.measured.dimension
        Z[:, :d] = self.measured.standardised(Z[:, :d])
        return Z

    @override
    def crash_sites(self, U: Array) -> tuple[Array, Array | None]:
        G = self._mean(X := self.sites(U)[1])
        adds = (self.margin(G[0]) > 0) & self.agrees(U, G)
        if self.scenario.survived is None:
            return adds, None
        return adds & (self.margin(G[1]) > 0), Points(self.runs.inputs, X=X[1]).U

    @override
    def __call__(self, X: Array, /) -> Array:
        return self.evaluate_standard(self.inputs.to_standard(X))

    @override
    def evaluate_standard(self, U: Array) -> Array:
        U, X = self.sites(U)
        return np.stack([term.value for term in self._terms(U, X, self._mean(X))], -1)

    @override
    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        U = self.inputs.to_standard(X)
        return self.mean_and_std(U) if return_std else self.evaluate_standard(U)

    @override
    def mean_and_std(self, U: Array) -> tuple[Array, Array]:
        terms = self._uncertain_terms(*self.sites(U))
        both = np.empty((2, len(U), len(terms)))
        for k, term in enumerate(terms):
            both[0, :, k], both[1, :, k] = term[:2]
        return both[0], both[1]

    @override
    def sample(self, U: Array, n_draws: int, rng: np.random.Generator) -> Array:
        (U, X), needed = self.sites(U), self._needed
        columns = sorted({column for each in needed for column in each})
        # Columns with models of their own are drawn only where they are read.
        apart = self.surrogate.errs_by_column
        n_draws = self.on_runs.room_for(n_draws)
        G = np.ones((len(X), n_draws, len(U), self.runs.y.shape[1]))
        for group in [[j] for j in columns] if apart else [columns] * bool(columns):
            sites = [k for k, each in enumerate(needed) if set(each) & set(group)]
            draws = self._view(group).sample(self._points_at(X[sites]), n_draws, rng)
            draws = draws.reshape(n_draws, len(sites), len(U), -1)
            for i, site in enumerate(sites):
                G[site][..., group] = draws[:, i][..., group]
        values = [term.value for term in self._terms(U, X, G)]
        return np.stack(np.broadcast_arrays(G[0, ..., 0], *values)[1:], axis=-1)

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
        groups = [[o for o in measured if self._is_exact(o) == k] for k in (1, 0)]
        return [group for group in groups if group]

    def _is_exact(self, item: Observation) -> bool:
        return item.output is None or item.output in self.cells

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

    @cached_property
    def _needed(self) -> list[list[int]]:
        """For each site, the columns that any term reads there."""
        n_judged = bool(self.outcome) * (1 + (self.scenario.survived is not None))
        return [
            columns + self.failure_columns * (site < n_judged)
            for site, columns in enumerate(self.observed_columns)
        ]

    @cached_property
    def _views(self) -> dict[tuple[int, ...], Surrogate]:
        return {}

    def _view(self, columns: list[int]) -> Surrogate:
        if (key := tuple(columns)) not in self._views:
            self._views[key] = self.surrogate.for_columns(columns)
        return self._views[key]

    def _site_of(self, item: Observation) -> int:
        first = int(self.scenario.survived is not None)
        return 0 if item.at is None else 1 + self._elsewhere.index(item.at, first)

    def site(self, U: Array, at: Mapping[str, Any], V: Array | None = None) -> Array:
        """Return the physical points with other constants, and renewed by scores V."""
        inputs, axes = self.scenario.inputs, self._axes
        renewed = V is not None and len(axes)
        X = inputs.to_physical(U + (V - U @ axes.T) @ axes if renewed else U)
        for name, value in at.items():
            X[:, inputs.names.index(name)] = value
        return X

    def sites(self, Z: Array) -> tuple[Array, Array]:
        """Return the scores given measured inputs, and X, (n_sites, n, n_features)."""
        U = self._conditioned(Z)
        return U, self._sites(U)

    @property
    def picking_score(self) -> int:
        """The column of the score that picks among the constants."""
        return -1 - len(self._measurements)

    def picks(self, Z: Array) -> Array:
        """Return the number of the constants that each point has, of those `among`."""
        n, score = len(self.among), Z[:, self.picking_score]
        return np.minimum(n * ndtr(score), n - 1).astype(int)

    def _conditioned(self, Z: Array) -> Array:
        if not self._measurements:
            return Z
        d = self.measured.dimension
        return np.hstack([self.measured.conditioned(Z[:, :d]), Z[:, d:]])

    def _sites(self, U: Array) -> Array:
        own, r = U[:, : self.scenario.inputs.dimension], len(self._axes)
        V = U[:, own.shape[1] + len(self.cells) :]
        picked = {
            name: np.array([at[name] for at in self.among])[self.picks(U)]
            for name in (self.among[0] if self.among else ())
        }
        others = (
            self.site(own, at, V[:, r * k : r * (k + 1)])
            for k, at in enumerate(self._elsewhere)
        )
        return np.array([self.site(own, picked), *others])

    def _points_at(self, X: Array) -> Points:
        return Points(self.runs.inputs, X=X.reshape(-1, X.shape[-1]))

    def _mean(self, X: Array) -> Array:
        G = np.ones((*X.shape[:2], self.runs.y.shape[1]))
        for site, columns in enumerate(self._needed):
            if columns:
                G[site] = self._view(columns).mean(self._points_at(X[site]))
        return G

    def _uncertain_terms(self, U: Array, X: Array) -> list[_Term]:
        G, S = np.ones((2, *X.shape[:2], self.runs.y.shape[1]))
        for site, columns in enumerate(self._needed):
            if columns:
                points = self._points_at(X[site])
                G[site], S[site] = self._view(columns).mean_and_std(points)
        S = np.hypot(S, self.surrogate.noise_std_) + 1e-14 * self.on_runs.scales
        # Where a term without error holds, nearness to its edge is no doubt.
        return [
            term._replace(value=np.where(term.value > 0, term.value, -_SURE))
            if not np.any(term.std)
            else term
            for term in self._terms(U, X, G, S)
        ]

    def _terms(
        self, U: Array, X: Array, G: Array, S: Array | None = None
    ) -> list[_Term]:
        """Return the terms; G and its std S have the site as their first axis."""
        if self.outcome is None:
            return [_Term(-np.ones(len(U))), *self._evidence_terms(U, X, G, S)]
        event = self._failure(G, S, 0)
        if self.scenario.survived is not None:
            stood = _negated(self._failure(G, S, 1))
            if S is None:
                event = _Term(np.maximum(event.value, stood.value))
            else:
                event = _largest([event, stood])
        event = event if self.outcome == "failure" else _negated(event)
        return [event, *self._evidence_terms(U, X, G, S)]

    def _evidence_terms(
        self, U: Array, X: Array, G: Array, S: Array | None
    ) -> list[_Term]:
        terms = []
        for item in self._bounds:
            seen, spread = self._quantity(item, U, X, G, S), self._spread(item)
            value, std = (item.value - seen.value) / spread, seen.std / spread
            terms.append(seen._replace(value=value, std=std))
        for k, group in enumerate(self._measurements, 1):
            radius = np.sqrt(-2 * log_ndtr(U[:, -k]))
            terms.append(self._misfit(group, radius, U, X, G, S))
        return terms

    def _failure(self, G: Array, S: Array | None, site: int) -> _Term:
        if S is None:
            return _Term(self.margin(G[site]))
        G, S = G[site] - self.scenario.threshold, S[site]
        column = self.failure_system.governing(G / S)
        place, scales = (np.arange(len(column)), column), self.on_runs.scales[column]
        return _Term(G[place] / scales, S[place] / scales, site, column)

    def _misfit(
        self,
        group: list[Observation],
        radius: Array,
        U: Array,
        X: Array,
        G: Array,
        S: Array | None,
    ) -> _Term:
        """Return the distance from the measured values, in errors, less `radius`."""
        seen = [self._quantity(item, U, X, G, S) for item in group]
        Z = np.array(
            [(q.value - o.value) / o.error for q, o in zip(seen, group, strict=True)]
        )
        squares, exact = (Z**2).sum(axis=0), self._is_exact(group[0])
        if exact:
            squares -= self.measured.misfit(U[:, : self.measured.dimension])
        distance = np.sqrt(np.maximum(squares, 0))
        unit = min(min(item.error / self._spread(item) for item in group), 1.0)
        if S is None or exact:
            return _Term(unit * (distance - radius))
        stds = np.array([q.std / o.error for q, o in zip(seen, group, strict=True)])
        parts = stds * np.abs(Z) / (distance + 1e-300)
        site, column = np.array([(q.site, q.column) for q in seen])[parts.argmax(0)].T
        return _Term(unit * (distance - radius), unit * parts.sum(axis=0), site, column)

    def _quantity(
        self, item: Observation, U: Array, X: Array, G: Array, S: Array | None = None
    ) -> _Term:
        if item.output is None:
            return _Term(X[0, :, self.scenario.inputs.names.index(str(item.input))])
        if item.output in self.cells:
            scores = U[:, : self.measured.dimension]
            return _Term(self.measured.value(item.output, scores))
        site = self._site_of(item)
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
            **dict(enumerate(self.surrogate.mean(self._points_at(X)).std(axis=0))),
        }
        return {key: float(value) or 1.0 for key, value in found.items()}


def event_limit_state(
    surrogate: Surrogate,
    runs: Observations,
    system: System,
    scenario: Scenario,
    cells: Mapping[int, Cell],
) -> EventLimitState:
    """Return a scenario's limit state, for a model whose columns form `system`."""
    observed = {item.output for item in scenario.evidence}
    cells = {column: cell for column, cell in cells.items() if column in observed}
    return EventLimitState(
        surrogate, runs, System("parallel"), scenario, system, cells=cells
    )


def _negated(term: _Term) -> _Term:
    # g = 0 is failure, and so must not count as its absence too.
    return term._replace(value=np.where(term.value == 0, 1e-300, -term.value))


def _largest(terms: list[_Term]) -> _Term:
    """Return, at each point, the term that is most surely above zero."""
    table = np.array([np.broadcast_arrays(*term) for term in terms])
    pick = (table[:, 0] / (table[:, 1] + 1e-30)).argmax(axis=0)
    return _Term(*table[pick, :, np.arange(len(pick))].T)


@lru_cache
def _standard_normal(dimension: int, but: tuple[tuple[int, Any], ...]) -> InputModel:
    marginals = dict.fromkeys(range(dimension), normal(mean=0, std=1)) | dict(but)
    return InputModel([*marginals.values()])
