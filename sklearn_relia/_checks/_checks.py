"""The checks of a study: its columns of g, for any outputs at any of its points."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from .._typing import Array, override
from ..inputs import FieldCoding, InputModel, Points, lognormal, normal, scatter_names
from ..runs import MATRIX, CheckedModel, Layout, Named
from ..surrogates import Observations

# Stands for an infinite margin, and leaves room to square it.
_LARGEST = 1e100
# Beyond this probability, an input's tail may hold values that make no sense.
_FAR = 1e-6
_N_TYPICAL, _N_NEAREST, _MOST_BLOCKS = 2000, 16, 128


class Fields(Protocol):
    """Gives whole random fields, of which a study has only the leading coordinates."""

    coding: FieldCoding

    def expand(self, Z: Array) -> Array:
        """Return X of runs."""


class Checks:
    """A `model` on the points of a study, whose inputs have these `names`.

    g has a column for each check, which is its least member, and then one for each name
    that is observed. With `by_member`, each member is a column of its own.

    Attributes
    ----------
    argument_names, argument_inputs
        The columns that a surrogate of the outputs sees, and their distributions. That
        of a quantity only has its mean and its scatter. They end in any scores of the
        model's own scatter.
    cheap
        The columns of the study's points that do not reach the model.
    """

    def __init__(
        self,
        model: CheckedModel,
        inputs: InputModel | None,
        by_member: bool = False,
        fields: Fields | None = None,
    ) -> None:
        self.model, self.inputs = model, inputs
        self.by_member, self._fields = by_member, fields
        self._places = fields.coding.in_z if fields else model.columns
        self._scatter = scatter_names(inputs)
        every = inputs.names if inputs else list(model.columns)
        self._n_own = len(every) - len(self._scatter)
        names = np.array(every[: self._n_own], dtype=object)
        own = {n: np.ravel(names[place]).tolist() for n, place in self._places.items()}
        self.cheap = [c for n in own if n not in model.slow_inputs for c in own[n]]
        self._derived = [name for name in model.reads if name in model.quantities]
        widths = model.arguments.widths
        own |= {n: Layout({n: widths[n]}).labels for n in self._derived}
        self.argument_names = [c for n in model.reads for c in own.get(n, names)]
        self.argument_names += self._scatter

    def __deepcopy__(self, memo: Any) -> Self:
        # It never changes, and a user's functions may hold what cannot be copied.
        return self

    @property
    def key(self) -> str:
        """All that decides g but the outputs, in words."""
        return repr(
            (self.model.digest, self.model.reads, self.model.observed, self.by_member)
        )

    @cached_property
    def argument_inputs(self) -> InputModel | None:
        """See the class."""
        if (inputs := self.inputs) is None or self.argument_names == inputs.names:
            return inputs
        U = np.random.default_rng(0).standard_normal((_N_TYPICAL, inputs.dimension))
        A, own = self._arguments(inputs.to_physical(U)), inputs.marginals
        if not np.ptp(A, axis=0).any():
            return None
        return InputModel(
            [
                own[name] if name in own else _like(values)
                for name, values in zip(self.argument_names, A.T, strict=True)
            ]
        )

    def arguments(self, points: Points, X: Array | None = None) -> Points:
        """Return the points as a surrogate of the outputs sees them."""
        if self.argument_inputs is self.inputs and self.inputs is not None:
            return points
        return Points(self.argument_inputs, X=self._arguments(points.X, X))

    def _arguments(self, Z: Array, X: Array | None = None) -> Array:
        Z, scores = np.split(Z, [self._n_own], axis=1)
        found = self._values(Z, self._derived, X)
        found |= {name: Z[:, place] for name, place in self._places.items()}
        return np.column_stack([*(found.get(n, Z) for n in self.model.reads), scores])

    def defined(self, points: Points, y: Array) -> Points:
        """Move the points inwards at which a cheap function gives no number.

        Samplers go to the far tails, where a normal strength is negative. Only there
        are points moved; `y` stands for their outputs.
        """
        if self.inputs is None:
            return points
        Z, model = points.X, self.model
        far = np.flatnonzero(
            ((self._bounds[0] > Z) | (self._bounds[1] < Z)).any(axis=1)
        )
        if not len(far):
            return points
        known = self._values(Z[far], [*model.cheap_names, *self._derived], None, False)
        margins = model.margins(known, np.tile(y, (len(far), 1)))
        finite = (np.isfinite(known[n]).reshape(len(far), -1) for n in self._derived)
        fine = np.column_stack([*finite, *(~np.isnan(each) for each in margins)])
        if len(rows := far[~fine.all(axis=1)]):
            Z = Z.copy()
            Z[rows] = Z[rows].clip(*self._bounds)
            return Points(points.inputs, X=Z)
        return points

    @cached_property
    def _bounds(self) -> Array:
        assert self.inputs is not None
        return np.transpose(
            [
                (m, m) if isinstance(m, float) else (m.ppf(_FAR), m.isf(_FAR))
                for m in self.inputs.marginals.values()
            ]
        )

    def _values(
        self, Z: Array, names: Sequence[str], X: Array | None, strict: bool = True
    ) -> Named:
        Z = Z[:, : self._n_own]
        if X is None and self._fields:
            coding = self._fields.coding
            reads_field = self.model.sources(names) & {MATRIX, *coding.fields}
            X = coding.with_fine_modes(Z) if reads_field else coding.without_fields(Z)
        return self.model.values(Z if X is None else X, names, strict)

    def whole(self, Z: Array) -> Array:
        """Return X of real runs, with all modes of their fields."""
        Z = Z[:, : self._n_own]
        return self._fields.expand(Z) if self._fields else Z

    def known(self, Z: Array, X: Array | None = None) -> Named:
        """Return what the checks read beside outputs; X may have Z's whole fields."""
        return self._values(Z, self.model.cheap_names, X)

    def least(self, members: Sequence[Array], most: float = _LARGEST) -> Array:
        """Return the columns of g of these members, at `most` so large."""
        if self.by_member:
            G = np.hstack(members)
        else:
            G = np.column_stack([each.min(axis=1) for each in members])
        return np.clip(G, -most, most, out=G)

    def at_runs(self, Z: Array, Y: Array) -> Array:
        """Return g of real runs, (n, m)."""
        Y = Y.reshape(len(Z), -1)
        self.model.try_checks(Y[0])
        known = self.known(Z, self.whole(Z))
        members = self.model.margins(known, Y)
        self.model.require_numbers(members, known, Y)
        return self.least(members, np.inf)

    @property
    def names(self) -> list[str]:
        """What to call each column of g that is not observed."""
        return self.model.members.labels if self.by_member else list(self.model.checks)

    def label(self, column: int) -> str:
        """Return what a message calls any column of g."""
        return repr([*self.names, *self.model.observed][column])

    def observe(self, Z: Array, Y: Array) -> "CheckedRuns":
        """Return runs with their g."""
        return CheckedRuns(self, Z, Y.reshape(len(Z), -1))

    def learned_from(self, runs: "CheckedRuns") -> Observations:
        """Return the runs as a surrogate of the outputs learns them."""
        Z, X = runs.X, self.whole(runs.X)
        found = Observations(self.argument_inputs, self._arguments(Z, X), runs.outputs)
        found.importance = self._importance(self.known(Z, X), found.y)
        found.margins = runs.y
        return found

    def _importance(self, known: Named, Y: Array) -> Array:
        """Return how much each output moves the members that come closest to 0."""
        n_columns = Y.shape[1]
        G = np.nan_to_num(np.hstack(self.model.margins(known, Y))).clip(
            -_LARGEST, _LARGEST
        )
        scatter = G.std(axis=0)
        scatter = np.where(scatter > 0, scatter, np.inf)
        distance = np.where(scatter < np.inf, np.abs(G) / scatter, _LARGEST)
        rows = np.argsort(distance.min(axis=1), kind="stable")[:_N_NEAREST]
        near = np.exp(2 * (distance[rows].min(axis=1, keepdims=True) - distance[rows]))
        near[:, G.shape[1] - len(self.model.observed) :] = 1.0
        known, step = {name: v[rows] for name, v in known.items()}, 0.1 * Y.std(axis=0)
        importance = np.zeros(n_columns)
        for block in np.array_split(np.arange(n_columns), min(n_columns, _MOST_BLOCKS)):
            moved = Y[rows]
            moved[:, block] += step[block]
            with np.errstate(all="ignore"):
                change = (
                    np.hstack(self.model.margins(known, moved)) - G[rows]
                ) / scatter
            change = np.nan_to_num(change).clip(-1, 1)
            importance[block] = np.sum(near * change**2) / len(block)
        return importance


class CheckedRuns(Observations):
    """Runs whose `y` is g, by these `checks` of their `outputs`."""

    def __init__(self, checks: Checks, X: Array, outputs: Array) -> None:
        super().__init__(checks.inputs, X, checks.at_runs(X, outputs))
        self.checks, self.outputs = checks, outputs

    @override
    def take(self, rows: Array | slice) -> "CheckedRuns":
        return CheckedRuns(self.checks, self.X[rows], self.outputs[rows])


def _like(values: Array) -> Any:
    """Return a marginal with the mean and the scatter of these values."""
    if values.std() <= 1e-12 * np.abs(values).max():
        return float(values[0])
    family = lognormal if values.min() > 0 else normal
    return family(mean=float(values.mean()), std=float(values.std()))
