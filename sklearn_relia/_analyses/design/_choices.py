"""The designs to choose among: their bounds, their cost and their cheap constraints."""

import inspect
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.stats import qmc

from ..._typing import Array
from ...exceptions import InputError
from ...inputs import (
    Categories,
    FixedCategory,
    InputModel,
    Labels,
    Parameter,
    check_parameter_name,
    constants_of,
    finite_numbers,
    labels_of,
    with_marginals,
)
from ...runs import check_formula_labels

_LOGGER = logging.getLogger("sklearn_relia")
_MOST_PARAMETERS, _LONGEST_CATALOGUE = 20, 10_000
# Catalogues with up to this many combinations are searched in full.
_EVERY_COMBINATION = 1024
_N_SCREENED, _N_TRIED_LOG2 = 128, 13
# A constraint this close to 0, as a share of the size of its terms, is met exactly.
_ROUNDING, _N_SIZED, _STEP = 1e-12, 16, 1e-6


def with_catalogues(inputs: InputModel, bounds: Any) -> InputModel:
    """Return the inputs with a constant for each catalogue of labels in `bounds`.

    That constant knows all the labels, and a design gives it one of them.
    """
    labels, changes = labels_of(inputs), {}
    for name, given in bounds.items() if isinstance(bounds, Mapping) else ():
        has_texts = isinstance(given, list) and any(isinstance(x, str) for x in given)
        if name in labels or (has_texts and name in constants_of(inputs)):
            own = Categories.of(_listed(name, given), subject := f"bounds[{name!r}]")
            if name in inputs.random_names:
                # Its own labels are all that there are, so any other is misspelt.
                labels[name].encode(given, subject)
            every = Categories.of({*labels.get(name, own).labels, *own.labels}, subject)
            changes[name] = FixedCategory(
                float(every.encode(own.labels[0], subject)), every
            )
    return with_marginals(inputs, changes) if changes else inputs


def _listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | tuple | Mapping) or not np.ndim(given) == 1:
        raise InputError(
            f"The categories of {name!r} have no range, so bounds[{name!r}] must be a "
            f"list of the labels to choose from; got {given!r}."
        )
    return list(given)


def read_bounds(bounds: Any, inputs: InputModel) -> list[Parameter]:
    """Return the parameters of a design: a tuple is a range, and a list a catalogue."""
    if not isinstance(bounds, Mapping) or not 0 < len(bounds) <= _MOST_PARAMETERS:
        raise InputError(
            f"bounds must be a dict of 1 to {_MOST_PARAMETERS} parameters, such as "
            f"{{'depth': (100, 600)}}; got {bounds!r}."
        )
    parameters = []
    for name, given in bounds.items():
        if categories := labels_of(inputs).get(name):
            labels = categories.encode(_listed(name, given), f"bounds[{name!r}]")
            parameters.append(Parameter.of(name, labels.tolist()))
            continue
        check_parameter_name(name, inputs, "bounds")
        values = finite_numbers(given, f"bounds[{name!r}]", _LONGEST_CATALOGUE)
        if not isinstance(given, tuple):
            parameters.append(Parameter.of(name, values))
        elif len(values) != 2 or values[0] >= values[1]:
            raise InputError(
                f"bounds[{name!r}] must be a range (low, high) with low < high, or a "
                f"list of the values to choose from; got {given!r}."
            )
        else:
            parameters.append(Parameter(name, values[0], values[1]))
    return parameters


class Choices:
    """Designs are rows of parameter values; `grid` has some that keep the constraints.

    Without a `cost` there is one parameter, which the search moves towards failure.
    A constraint whose attribute `strict` is true must be above 0.
    """

    # For each value of the constraints: its rounding error, and whether 0 fails it.
    _rounding: Array | float = 0.0
    _strict: Array | bool = False
    _unordered: Array | bool = False
    _labels: Labels = {}

    def __init__(
        self,
        parameters: list[Parameter],
        inputs: InputModel,
        cost: Any,
        constraints: Any,
    ) -> None:
        if cost is None and len(parameters) > 1:
            raise InputError(
                f"With {len(parameters)} parameters, many designs meet the target, so "
                "there must be a cost to choose among them."
            )
        self.parameters, self.names = parameters, [p.name for p in parameters]
        self._labels = labels_of(inputs)
        self._unordered = np.array([name in self._labels for name in self.names])
        if cost is None and self._unordered.any():
            raise InputError(
                f"The labels of {self.names[0]!r} have no order, so there must be a "
                "cost to choose among them."
            )
        self.low, high = np.array([p[1:3] for p in parameters], dtype=float).T
        self.length = np.where(high > self.low, high - self.low, 1.0)
        self.continuous = np.array([not p.values for p in parameters])
        self._constants = self._shown(constants_of(inputs))
        self._cost = None if cost is None else self._bound(cost, "cost")
        functions = [constraints] if callable(constraints) else constraints or ()
        if not isinstance(functions, Sequence) or not all(map(callable, functions)):
            raise InputError(
                "constraints must be a function or a list of functions, each >= 0 for "
                f"a design that is allowed; got {constraints!r}."
            )
        self._constraints = [
            self._bound(function, f"constraints[{i}]")
            for i, function in enumerate(functions)
        ]
        tried, most = self._tried_designs()
        self._strict = np.array(
            [
                getattr(each[0], "strict", False)
                for each in self._constraints
                for _ in self._call(each, tried[0])
            ],
            dtype=bool,
        )
        self._rounding = _ROUNDING * self._term_sizes(tried)
        self.grid = self._allowed_designs(tried, most)
        self.costs = np.array([self.cost(design) for design in self.grid])
        slacks = np.array([self.slack(design) for design in self.grid])
        self.slack_scale = np.where(slacks.any(axis=0), slacks.max(axis=0), 1.0)

    @property
    def is_sizing(self) -> bool:
        """Whether there is no cost."""
        return self._cost is None

    def named(self, design: Array) -> dict[str, Any]:
        """Return a design as a dict, with the labels of categories."""
        return self._shown(dict(zip(self.names, design.tolist(), strict=True)))

    def as_row(self, named: Mapping[str, Any]) -> Array:
        """Undo `named`."""
        labels = self._labels
        return np.array(
            [labels[n].encode(x, n) if n in labels else x for n, x in named.items()]
        )

    def _shown(self, values: Mapping[str, float]) -> dict[str, Any]:
        labels = self._labels
        return {n: labels[n].label(x) if n in labels else x for n, x in values.items()}

    def cost(self, design: Array) -> float:
        """Return a design's cost; in sizing, its only value."""
        if self._cost is None:
            return float(design[0])
        values = self._call(self._cost, design)
        if values.size != 1:
            raise InputError(f"cost must return one number; got {values.size}.")
        return float(values[0])

    def slack(self, design: Array) -> Array:
        """Return the values of all constraints; 0 for one that is met exactly."""
        values = [self._call(c, design) for c in self._constraints]
        slack = np.concatenate([[], *values])
        return np.where(np.abs(slack) <= self._rounding, 0.0, slack)

    def allows(self, design: Array) -> bool:
        """Tell whether a design keeps all constraints."""
        slack = self.slack(design)
        return bool(np.all(np.where(self._strict, slack > 0, slack >= 0)))

    def distance(self, designs: Array, other: Array) -> Array:
        """Return the largest difference of a parameter, as a share of its range.

        Any two categories are the whole range apart.
        """
        shares = np.abs(designs - other) / self.length
        return np.max(np.where(self._unordered, shares > 0, shares), axis=-1)

    def neighbours(self, design: Array) -> list[Array]:
        """Return the allowed designs one step away in one or two catalogues."""
        moves = []
        for j, (*_, values) in enumerate(self.parameters):
            if self.names[j] in self._labels:
                moves += [(j, value) for value in values if value != design[j]]
            elif values:
                i = values.index(design[j])
                moves += [
                    (j, values[k]) for k in (i - 1, i + 1) if 0 <= k < len(values)
                ]
        changes: list[Any] = [[move] for move in moves]
        if not self.continuous.any():
            changes += [
                pair for pair in combinations(moves, 2) if pair[0][0] != pair[1][0]
            ]
        found = [
            np.array(list((dict(enumerate(design)) | dict(c)).values()))
            for c in changes
        ]
        return [each for each in found if self.allows(each)]

    def _term_sizes(self, tried: Array) -> Array:
        """Return the usual size of the terms of each constraint, whatever its units."""
        sizes = []
        for design in tried[:_N_SIZED]:
            slack = self.slack(design)
            sizes.append(np.abs(slack))
            # Terms that cancel show when a parameter moves. A table may refuse that.
            for step in np.diag(np.where(self._unordered, 0, _STEP * design)):
                try:
                    sizes[-1] += np.abs(self.slack(design + step) - slack) / _STEP
                except Exception as error:
                    _LOGGER.debug("The constraints refuse a nearby design: %r", error)
        return np.median(sizes, axis=0)

    def _tried_designs(self) -> tuple[Array, int]:
        """Return the designs to try for the grid, and the most to keep."""
        catalogues, d = [p.values for p in self.parameters], len(self.parameters)
        if 0 < math.prod(map(len, catalogues)) <= _EVERY_COMBINATION:
            tried, most = np.array(list(product(*catalogues))), _EVERY_COMBINATION
        else:
            corners = list(product([0, 1], repeat=d)) if d <= 4 else [[0] * d, [1] * d]
            inner = qmc.Sobol(d, scramble=False).random_base2(_N_TRIED_LOG2)[1:]
            levels = np.vstack([corners, inner])
            tried, most = self.low + levels * self.length, _N_SCREENED
            for j, (_, _, high, values) in enumerate(self.parameters):
                tried[:, j] = np.minimum(tried[:, j], high)
                if values:
                    rows = np.minimum(levels[:, j] * len(values), len(values) - 1)
                    tried[:, j] = np.array(values)[rows.astype(int)]
        return tried, most

    def _allowed_designs(self, tried: Array, most: int) -> Array:
        allowed: dict[bytes, Array] = {}
        for design in tried:
            if len(allowed) < most and self.allows(design):
                allowed[design.tobytes()] = design
        if not allowed:
            raise InputError(
                f"None of {len(tried)} designs within the bounds keeps the "
                "constraints, which must be >= 0. Write an equality into the limit "
                "state instead."
            )
        return np.array(list(allowed.values()))

    def _bound(self, function: Callable[..., Any], label: str) -> tuple[Any, ...]:
        """Return a function with its label, and the names that it takes."""
        check_formula_labels(function, self._labels)
        try:
            taken = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            return function, label, self.names
        known = [*self.names, *self._constants]
        for each in taken:
            variable = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            if each.name not in known and each.default is each.empty and not variable:
                raise InputError(
                    f"{label} takes {each.name!r}, but its arguments must be named "
                    f"after the parameters {self.names}, or after constant inputs."
                )
        names = [each.name for each in taken if each.name in known]
        if any(each.kind == each.VAR_KEYWORD for each in taken):
            names = list(dict.fromkeys([*names, *self.names]))
        if not set(names) & set(self.names):
            raise InputError(f"{label} must take some of the parameters {self.names}.")
        return function, label, names

    def _call(self, bound: tuple[Any, ...], design: Array) -> Array:
        function, label, names = bound
        values = self._constants | self.named(design)
        try:
            with np.errstate(all="ignore"):
                result = function(**{name: values[name] for name in names})
            numbers = np.ravel(np.asarray(result, dtype=float))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{label} gave no number for {self.named(design)}: "
                f"{type(error).__name__}: {error}"
            ) from error
        if label != "cost" and np.asarray(result).dtype == bool:
            raise InputError(
                f"{label} returned {result}, but must return a number that is >= 0 for "
                "a design that is allowed. For a <= b, return b - a."
            )
        if not np.isfinite(numbers).all():
            shown = "NaN" if result is not None and np.isnan(numbers).any() else result
            raise InputError(f"{label} returned {shown} for {self.named(design)}.")
        return numbers
