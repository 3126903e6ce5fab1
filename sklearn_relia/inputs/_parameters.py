"""Inputs of which some vary as parameters, and the space that holds them all."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import InputError
from ._cases import CASE
from ._changes import changed_marginals, require_changeable
from ._labels import labels_of
from ._marginals import (
    Categories,
    MarginalMaps,
    from_table,
    is_discrete,
    over,
)
from ._model import InputModel, constants_of, field_modes, transform_of, with_marginals
from ._ranges import (
    ENDS,
    ROUNDED,
    Parameter,
    covering,
    covering_constant,
    ends_of,
    fingerprint,
    pooled_levels,
)

_N_MEANS, _MOST_KEPT = 17, 1000


def finite_number(value: Any, subject: str) -> float:
    """Return a real, finite number, or raise an error that starts with `subject`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not math.isfinite(value)
    ):
        raise InputError(f"{subject} must be a finite number; got {value!r}.")
    return float(value)


def finite_numbers(values: Any, subject: str, most: int) -> list[float]:
    """Return between 1 and `most` such numbers."""
    if isinstance(values, str | Mapping) or not hasattr(values, "__len__"):
        raise InputError(f"{subject} must be a list of numbers; got {values!r}.")
    if not 0 < len(values) <= most:
        raise InputError(f"{subject} must hold 1 to {most} numbers; got {len(values)}.")
    return [finite_number(value, f"Each of {subject}") for value in values]


def check_parameter_name(name: Any, inputs: InputModel, subject: str) -> None:
    """Raise unless `name` is one of the inputs."""
    if isinstance(name, str) and name in field_modes(inputs):
        raise InputError(
            f"{subject} names the field {name!r}. Vary a constant that scales it in "
            "the limit state."
        )
    if isinstance(name, str) and name in labels_of(inputs):
        raise InputError(
            f"{subject} names {name!r}, whose categories have no order. Only the "
            "catalogue of a design can vary it; by_category() gives their shares of Pf."
        )
    if not isinstance(name, str) or name not in inputs.names:
        raise InputError(
            f"{subject} names {name!r}, but the inputs are {inputs.names}. A parameter "
            "is one of the inputs: a constant, or a random input whose mean varies."
        )


class ParametricInputs:
    """`inputs` at any value of the `parameters`; `keep` is a moving input's scatter.

    One surrogate learns g for all of them, in the `space` of an `InputModel` that is
    wide enough. It also holds the constants' values in `visited`, at which g may be
    run too, and their range among the `given` runs, if that reaches their own. The
    `journalled` runs are known to be this model's, so it holds all of their values. It
    holds the inputs of all `cases` too, which the key `CASE` names as if a parameter.
    """

    cases: Mapping[str, InputModel] = {}

    def __init__(
        self,
        inputs: InputModel,
        parameters: Sequence[Parameter],
        keep: str = "std",
        visited: Sequence[Mapping[str, float]] = (),
        given: Array | None = None,
        journalled: Mapping[str, Array] | None = None,
        cases: Mapping[str, InputModel] | None = None,
    ) -> None:
        self.inputs, self.parameters, self.keep = inputs, list(parameters), keep
        constants, own = constants_of(inputs), {p.name: p for p in parameters}
        self._legal: dict[int, list[Parameter]] = {}
        self._means: dict[str, tuple[Array, MarginalMaps]] = {}
        self._spans: dict[str, tuple[float, float]] = {}
        self._models: dict[tuple[Any, ...], InputModel] = {}
        self._replaced: dict[str, dict[str, Any]] = {}
        # The constants that the question or its given runs vary.
        self.varied: list[str] = []
        self.cases, labels = cases or {}, labels_of(inputs)
        wider = self._covering_cases(own)
        for j, name in enumerate(inputs.names):
            if name in wider:
                self.varied += [name] * (name in constants)
            elif name in labels and name in own:
                values = np.array(own[name].values)
                wider[name] = over(labels[name], values, np.ones(len(values)))
                self.varied.append(name)
            elif name in constants and name not in labels:
                ranges = [own.get(name) or Parameter.of(name, [constants[name]])]
                ranges += [
                    Parameter.of(name, [at[name]]) for at in visited if name in at
                ]
                column = np.empty(0) if given is None else given[:, j]
                facts = (journalled or {}).get(name, np.empty(0))
                marginal, self._spans[name] = covering_constant(ranges, column, facts)
                if covering_constant(ranges, column, facts[:0])[0] != constants[name]:
                    self.varied.append(name)
                if marginal != constants[name]:
                    wider[name], self._legal[j] = marginal, ranges
            elif name in own:
                wider[name], limits = self._covering_means(own[name])
                self._legal[j], self._spans[name] = [limits], own[name][1:3]
        self.space = with_marginals(inputs, wider) if wider else inputs

    def at(self, values: Mapping[str, Any]) -> InputModel:
        """Return the inputs with these values of the parameters."""
        if (key := tuple(values.items())) and key not in self._models:
            if len(self._models) > _MOST_KEPT:
                del self._models[next(iter(self._models))]
            changes = {
                name: self._change(name, x) for name, x in self.own(values).items()
            }
            base = self.cases[values[CASE]] if self.names_case(values) else self.inputs
            self._models[key] = base.with_changes(changes) if changes else base
        return self._models[key] if key else self.inputs

    def names_case(self, values: Mapping[str, Any]) -> bool:
        """Tell whether values of parameters name a case too."""
        return bool(self.cases) and CASE in values

    def own(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return values of parameters without any case."""
        return {n: x for n, x in values.items() if n != CASE or not self.cases}

    def replaced(self, case: str) -> dict[str, Any]:
        """Return the marginals of a case that are not those of the inputs."""
        if case not in self._replaced:
            base = self.inputs.marginals
            self._replaced[case] = {
                name: marginal
                for name, marginal in self.cases[case].marginals.items()
                if marginal is not base[name]
                and fingerprint(marginal) != fingerprint(base[name])
            }
        return self._replaced[case]

    @property
    def cases_key(self) -> list[Any]:
        """Plain values that tell these cases from any others."""
        return [
            (case, [(n, fingerprint(m)) for n, m in self.replaced(case).items()])
            for case in self.cases
        ]

    def checked(self, at: Mapping[str, Any]) -> dict[str, Any]:
        """Return given values of parameters or constants, if the space holds them."""
        labels, chosen = labels_of(self.inputs), {}
        catalogues = {p.name: p.values for p in self.parameters if p.name in labels}
        if self.names_case(at):
            if not isinstance(at[CASE], str) or at[CASE] not in self.cases:
                raise InputError(
                    f"at names {at[CASE]!r}, but the cases are {[*self.cases]}."
                )
            chosen[CASE] = at[CASE]
        for name, value in self.own(at).items():
            if name in catalogues:
                own = Categories(tuple(map(labels[name].label, catalogues[name])))
                chosen[name] = own.label(float(own.encode(value, f"at: {name}")))
                continue
            if name not in self._spans:
                raise InputError(
                    f"at names {name!r}, but the parameters and constants are "
                    f"{[*catalogues, *self._spans]}."
                )
            self._require_within(name, finite_number(value, f"at: {name}"), "at has")
        return {n: chosen[n] if n in chosen else float(x) for n, x in at.items()}

    def require_learned(self, other: InputModel) -> None:
        """Raise unless the space varies all that other inputs vary, and far enough."""
        own, theirs, labels = (
            constants_of(self.inputs),
            constants_of(other),
            labels_of(self.space),
        )
        if labels_of(other) != labels:
            raise InputError("The inputs must have the categories of the study's own.")
        for name in constants_of(self.space).keys() - theirs.keys():
            raise InputError(
                f"{name!r} was a constant in every run, so it cannot be random now."
            )
        for name, value in constants_of(self.space).items():
            if name in labels and theirs[name] != value:
                raise InputError(
                    f"Every run had one label of {name!r}, and not this one."
                )
        for name in own.keys() & theirs.keys() & self._spans.keys():
            self._require_within(name, theirs[name], "The inputs have")

    def _require_within(self, name: str, value: float, subject: str) -> None:
        low, high = self._spans[name]
        if not low <= value <= high:
            known = f"= {low:g}" if low == high else f"from {low:g} to {high:g}"
            raise InputError(
                f"{subject} {name} = {value:g}, but the surrogate has only learned "
                f"{name} {known}."
            )

    def legal(self, X: Array) -> Array:
        """Return the nearest points at which the limit state may be run."""
        X = X.copy()
        for j, ranges in self._legal.items():
            options = np.array([each.legal(X[:, j]) for each in ranges])
            X[:, j] = options[np.abs(options - X[:, j]).argmin(axis=0), range(len(X))]
        return X

    def spans(self, x: Array) -> bool:
        """Tell whether a point has the value of each constant that the space holds."""
        names, constants = self.space.names, constants_of(self.space)
        return all(
            math.isclose(x[names.index(name)], value, rel_tol=2 * ROUNDED)
            for name, value in constants.items()
        )

    def may_ask(self, x: Array, X: Array) -> bool:
        """Tell whether a study of these parameters may have chosen x after runs X."""
        moving = [
            self.space.names.index(p.name) for p in self.parameters if p.low < p.high
        ]
        unvaried = len(X) > 2 and not np.ptp(X[:, moving], axis=0).all()
        return (
            not unvaried and self.spans(x) and np.array_equal(self.legal(x[None])[0], x)
        )

    def mapping(self, U: Array, case: Mapping[str, str]) -> Callable[[Array], Array]:
        """Return the map from k sets of parameters to the points U of a `case` in each.

        It gives shape (k, len(U), n_features), and is quick enough for a search. It is
        only close for a marginal that changes its shape with its mean.
        """
        X, names, quantiles = self.at(case).to_physical(U), self.inputs.names, {}
        for name, (means, maps) in self._means.items():
            base = MarginalMaps([self.inputs.marginals[name]])
            scores = base.score(X[:, [names.index(name)]]).clip(-30, 30)
            quantiles[name] = maps.quantile(np.tile(scores, len(means))).T

        def points(values: Array) -> Array:
            out = np.tile(X, (len(values), 1, 1))
            for (name, *_), value in zip(self.parameters, values.T, strict=True):
                column = value[:, None]
                if name in quantiles:
                    place = np.interp(value, self._means[name][0], range(_N_MEANS))
                    i = np.minimum(place.astype(int), _N_MEANS - 2)
                    low, high = quantiles[name][i], quantiles[name][i + 1]
                    column = low + (place - i)[:, None] * (high - low)
                out[..., names.index(name)] = column
            return out

        return points

    def _change(self, name: str, value: Any) -> Any:
        value = value if isinstance(value, str) else float(value)
        if name in constants_of(self.inputs):
            return value
        j = self.inputs.names.index(name)
        if self.keep == "std":
            return {"mean": value}
        return {"mean": value, "std": self.inputs.std[j] * value / self.inputs.mean[j]}

    def _covering_cases(self, own: dict[str, Parameter]) -> dict[str, Any]:
        """Return a marginal for each input that cases replace, which covers them all.

        One that is a constant in every case joins the `own` parameters instead.
        """
        wider, labels, base = {}, labels_of(self.inputs), self.inputs.marginals
        for name in dict.fromkeys(
            n for case in self.cases for n in self.replaced(case)
        ):
            if name in own:
                raise InputError(
                    f"{name!r} is a parameter, so no case can replace it. Let the "
                    "cases replace another input."
                )
            every = [inputs.marginals[name] for inputs in self.cases.values()]
            every += [base[name]] * (not isinstance(base[name], float))
            if name not in labels and all(isinstance(m, float) for m in every):
                own[name] = Parameter.of(name, every)
            elif all(isinstance(m, float) or is_discrete(m) for m in every):
                values, chances = pooled_levels(every)
                wider[name] = (
                    over(labels[name], values, chances)
                    if name in labels
                    else from_table(values, chances)
                )
            else:
                wider[name], limits = covering(name, np.array([*map(ends_of, every)]).T)
                self._legal[self.inputs.names.index(name)] = [limits]
        return wider

    def _covering_means(self, parameter: Parameter) -> tuple[Any, Parameter]:
        """Return a marginal that covers all of a moving input's, and its limits."""
        require_changeable(transform_of(self.inputs))
        name, low, high, _ = parameter
        mean = self.inputs.mean[self.inputs.names.index(name)]
        if self.keep != "std" and (mean * low <= 0 or mean * high <= 0):
            raise InputError(
                f"With keep='coef_of_variation', the mean of {name!r} must keep the "
                f"sign of {mean:g} and not be 0; got {low:g} to {high:g}."
            )
        means, marginals = np.linspace(low, high, _N_MEANS), []
        for value in means.tolist():
            change = {name: self._change(name, value)}
            try:
                marginals.append(changed_marginals(self.inputs.marginals, change)[name])
                if value in (low, high):
                    self.at({name: value})  # Its correlations must be within reach too.
            except InputError as error:
                raise InputError(
                    f"The mean of {name!r} cannot be {value:g}. {error}"
                ) from None
        maps = MarginalMaps(marginals)
        self._means[name] = means, maps
        X = maps.quantile(np.tile(ENDS[:, None], _N_MEANS))
        # Logarithms would crowd the design into a tail that falls through decades.
        positive = maps.low.min() >= 0 and X[1].min() > low / 20
        return covering(name, X, positive)
