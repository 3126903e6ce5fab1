"""The runs of a solver that has checks: its model, given outputs, and new calls."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from ..._study import Evaluate
from ..._typing import Array
from ...exceptions import InputError, LimitStateError
from ...inputs import Evidence, InputModel, as_rows, constants_of, given_rows, labels_of
from ...runs import (
    BARE,
    CheckedModel,
    ExternalModel,
    Layout,
    Outcome,
    OutputRecords,
    ReadOutputs,
    has_names,
    named_outputs,
    point_in_words,
)

_N_TYPICAL = 16


class _NamedColumn(int):
    """The number of a column of g, which messages show by what the user called it."""

    name: str | int

    def __repr__(self) -> str:
        return repr(self.name)


def typical_rows(inputs: InputModel) -> Array:
    """Return a few rows of X on which to try cheap functions."""
    return given_rows(inputs.sample(_N_TYPICAL, random_state=0), inputs)


def check_parameters(solver: Any) -> None:
    """Raise unless a solver has g in just one way."""
    names = "model", "quantities", "checks", "reads"
    given = [name for name in names if getattr(solver, name) is not None]
    if given and getattr(solver, "limit_state", None) is not None:
        raise InputError(
            f"limit_state is g itself, so it excludes {', '.join(given)}. For checks "
            "of what a function returns, give that function as model."
        )
    if given and solver.checks is None:
        raise InputError(
            f"{given[0]} needs checks, which say when the structure fails, such as "
            'checks={"drift": lambda sway: 20 - abs(sway)}.'
        )


def numbered(
    evidence: Evidence, checks: Any, by_member: bool
) -> tuple[Evidence, list[str | int]]:
    """Return evidence by the columns of g, and what those after the checks hold."""
    observed = [*dict.fromkeys(o.output for o in evidence if o.output is not None)]
    if checks is None:
        for name in (name for name in observed if isinstance(name, str)):
            raise InputError(
                f"evidence names output={name!r}, but a limit_state's columns have "
                "only numbers. Give the number, or use model and checks."
            )
        return evidence, []
    if observed and by_member:
        raise InputError(
            "With a system and evidence of outputs, checks must be a dict."
        )
    first, columns = len(checks) if isinstance(checks, Mapping) else 1, {}
    for j, name in enumerate(observed, first):
        columns[name] = _NamedColumn(j)
        columns[name].name = name
    return tuple(replace(o, output=columns.get(o.output)) for o in evidence), observed


def with_cheap_inputs(X: Any, model: CheckedModel, inputs: InputModel) -> Array:
    """Return given rows; a table may lack a cheap input, or have an earlier value."""
    unknown = dict.fromkeys(
        np.array(inputs.names)[model.cheap_columns].tolist(), np.nan
    )
    constants = constants_of(inputs) | unknown
    rows = as_rows(X, inputs.names, constants, "X", labels_of(inputs))[0]
    return model.with_cheap_inputs(rows, inputs)


def given_outputs(
    y: Any, n_rows: int, model: CheckedModel, find_layout: Callable[[], Layout | None]
) -> Any:
    """Return given outputs as one array; `find_layout` is asked to name a bare one."""
    if y is None or not n_rows:
        return y
    try:
        if has_names(y):
            named = named_outputs(y, n_rows)
            # The table of `ask` shows the quantities.
            named = {
                n: v for n, v in named.items() if n not in model.quantities
            } or named
            Y = np.column_stack([*named.values()])
            crashed = np.isnan(Y).any(axis=1).all()
            Y = Y if crashed else model.adopt(named)
            return Y[:, 0] if Y.shape[1] == 1 else Y
        Y = np.asarray(y, dtype=float)
        Y = Y[None] if n_rows == 1 and Y.ndim < 2 else Y
        if len(Y) != n_rows or np.isnan(Y := Y.reshape(n_rows, -1)).all():
            return y
        wanted, name = [n for n in model.wanted_outputs if n != BARE], BARE
        if model.outputs is None and wanted:
            model.outputs = find_layout()
        if model.outputs is None and wanted:
            if len(model.wanted_outputs) * Y.shape[1] > 1:
                raise InputError(
                    f"The checks ask for {wanted}, but the columns of y have no names. "
                    "Give y as a DataFrame or a dict; a bare array is named y."
                )
            name = wanted[0]
        model.adopt({name: Y[:, 0] if Y.shape[1] == 1 else Y})
    except LimitStateError as error:
        raise InputError(f"y cannot be used. {error}") from None
    return y


def model_evaluator(
    model: CheckedModel, evaluate: Evaluate, n_first: int, stop_at_error: bool
) -> Evaluate:
    """Return what runs X, given what runs the model's arguments.

    Until the checks have been tried, `n_first` runs go before the rest of a batch.
    """

    def run(X: Array, count: Callable[[int], None]) -> Generator[Outcome, None, None]:
        X, seeds = _without_seeds(model, X)
        A, y, over = np.hstack([model.arguments_at(X), seeds]), None, False
        first = len(A) if model.members.widths else n_first
        for start, part in ((0, A[:first]), (first, A[first:])):
            if over or not len(part):
                return
            with closing(evaluate(part, count)) as outcomes:
                for outcome in outcomes:
                    outcome = _adopted(model, outcome)._replace(row=start + outcome.row)
                    over |= outcome.ends_batch(stop_at_error)
                    y = y if outcome.y is None else outcome.y
                    yield outcome
            if y is not None and not over:
                model.try_checks(y)

    return run


def _without_seeds(model: CheckedModel, X: Array) -> list[Array]:
    """Split off the last column, if the model is run with seeds."""
    return np.split(X, [X.shape[1] - model.seeded], axis=1)


def _adopted(model: CheckedModel, outcome: Outcome) -> Outcome:
    """Put a run's outputs in the study's order: each worker has seen only its own."""
    if outcome.y is None or outcome.outputs is None:
        return outcome
    try:
        return outcome._replace(
            y=model.adopt(outcome.outputs.split(outcome.y[None]))[0]
        )
    except LimitStateError as error:
        return Outcome(outcome.row, None, error, fatal=True)


def formula_records(
    limit_state: Any, inputs: Any, seeded: bool
) -> OutputRecords | None:
    """Return how to journal the outputs of a program whose g is a formula of them."""
    parse = limit_state.parse if type(limit_state) is ExternalModel else None
    if type(parse) is not ReadOutputs or parse.formula is None:
        return None
    if not isinstance(inputs, InputModel):
        return None
    if not parse.outputs or parse.outputs.keys() & inputs.columns.keys():
        return None
    program = clone(limit_state).set_params(parse=ReadOutputs(None, parse.outputs))
    try:
        functions, typical = (program, None, parse.formula, None), typical_rows(inputs)
        model = CheckedModel(
            *functions, inputs.columns, typical, (), seeded, labels_of(inputs)
        )
    except LimitStateError:  # Such as a program that reads no input, which g allows.
        return None
    return OutputRecords(model, inputs, parse.formula)


def formula_evaluator(
    records: OutputRecords, evaluate: Evaluate, check: Callable[[int], None]
) -> Evaluate:
    """Return what gives g and keeps the outputs, given what gives the outputs."""
    model, formula = records.model, records.formula

    def as_g(x: Array, outcome: Outcome) -> Outcome:
        assert formula is not None
        if outcome.y is None or model.outputs is None:
            return outcome
        records.kept[x.tobytes()] = outcome.y
        outputs = model.outputs.split(outcome.y[None])
        point = model.values(_without_seeds(model, x[None])[0], model.columns)
        g = np.ravel(formula(**model.labeller(point) | outputs))
        if np.isnan(g).any():
            shown = point_in_words({name: v[0] for name, v in outputs.items()})
            return Outcome(outcome.row, None, RuntimeError(f"g is NaN for {shown}"))
        check(len(g))
        return Outcome(outcome.row, g)

    def run(X: Array, count: Callable[[int], None]) -> Generator[Outcome, None, None]:
        with closing(evaluate(X, count)) as outcomes:
            for outcome in outcomes:
                yield as_g(X[outcome.row], outcome)

    return run
