"""What a fitted solver's pickle holds, and how any later release rebuilds it.

Beside the parameters and the fitted attributes, it has the runs and the answer as plain
values. All else is one string of bytes, which only the release that wrote it reads.
Another release fits the surrogate to the runs again, and calls nothing.
"""

import io
import pickle
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from types import FunctionType
from typing import Any

import numpy as np

from .._analyses import Answer, Assessment
from .._assessment import Verification
from .._estimator import State, release
from .._findings import from_dict
from .._study import RunLog, Setup, Study, regression, split_seeds, with_seeds
from ..inputs import (
    InputModel,
    Table,
    given_rows,
    labels_of,
    leading_coordinates,
    without_scatter,
)
from ..runs import Event, Layout, StudyJournal
from ..surrogates import GivenData
from ._runs import FieldRuns, TableRuns, typical_rows

_PRIVATE = {
    "estimator_",
    "_summary",
    "_study",
    "_analysis",
    "_fields",
    "_journal",
    "_model",
    "_table",
    "_given",
    "_notes",
}
# Code from anywhere else is left to the user's own pickler, which may store it whole.
_LIBRARIES = {
    "sklearn_relia",
    "sklearn",
    "numpy",
    "scipy",
    "torch",
    "skorch",
    "chaospy",
    *sys.stdlib_module_names,
} - {"__main__"}
_ANSWERS = "answer", "reference", "prior"
_GIVEN = "names", "X", "Y", "y_form", "kept", "aside", "params"
_QUEUES = "waiting", "pending", "asked"


def stored(solver: Any, state: State) -> State:
    """Return what to pickle, of a solver's whole `state`."""
    if "_summary" not in state:
        return state
    private = {name: state.pop(name) for name in sorted(_PRIVATE & state.keys())}
    plain = _plain(solver)
    own = [*solver.get_params(deep=False).values(), *solver._started_with.values()]
    own += [plain["table"]["X"]] if "table" in plain else []
    pickler = _Pickler(
        buffer := io.BytesIO(), [*own, plain["inputs"], solver._fit_params]
    )
    pickler.dump(private)
    return state | {
        "_plain": plain,
        "_private": (release(), buffer.getvalue(), pickler.shared),
    }


def restore(solver: Any, state: State, adopt: Callable[[State], None]) -> None:
    """Undo `stored`; `adopt` sets the attributes of a state."""
    plain, (written_by, data, shared) = (
        state.pop("_plain", None),
        state.pop("_private", ("", b"", [])),
    )
    if written_by == release():
        state |= _Unpickler(data, shared).load()
    adopt(state)
    if plain is not None and written_by != release():
        # The study is that of the parameters with which it began.
        vars(solver).update(state["_started_with"])
        with warnings.catch_warnings(action="ignore"):
            _rebuild(solver, plain, state.get("estimator_"))
        vars(solver).update(state)


def _plain(solver: Any) -> State:
    summary, study = solver._summary, vars(solver).get("_study")
    assessment, whole, model = summary.assessment, solver._whole, solver._model
    own = summary.inputs and without_scatter(summary.inputs)
    plain = {
        "inputs": solver._fields.inputs if solver._fields else own,
        "seed": summary.seed,
        "setup": dict(vars(summary.setup)),
        "findings": {
            role: [finding.to_dict() for finding in found]
            for role, found in summary.findings.items()
        },
        "notes": [*map(str, solver._notes)],
        "forecasts": summary.forecasts,
        "outputs": model and model.outputs and dict(model.outputs.widths),
        "verification": summary.verification and tuple(summary.verification),
    }
    if table := solver._table:
        plain["table"] = {"X": table.table.data, "names": table.names}
        plain["table"] |= {"columns": [*table.table.columns], "mixed": table.mixed}
    if given := solver._given:
        plain["given"] = {name: getattr(given, name) for name in _GIVEN}
    if solver._n_scores:
        space = summary.question.inputs.space
        crashed = np.vstack([summary.X[:0], *(run["x"] for run in summary.crashed)])
        points = {"runs": summary.X, "crashed": crashed}
        points |= {name: getattr(study.log, name) for name in _QUEUES if study}
        plain["seeds"] = {name: split_seeds(space, Z)[1] for name, Z in points.items()}
    if assessment:
        answers = {name: getattr(assessment, name) for name in _ANSWERS}
        plain |= {name: each and dict(vars(each)) for name, each in answers.items()}
        plain["evidence"] = assessment.evidence
    if study:
        log, journal = study.log, vars(solver).get("_journal")
        plain["study"] = {
            **{name: whole(getattr(log, name)) for name in _QUEUES},
            "n_spent": log.n_spent,
            "n_events": study.n_events,
            "cut_short": study.cut_short,
            "unsaved": [
                (e.kind, whole(e.x[None])[0], e.y, e.cause) for e in study.unsaved
            ],
            "journal": journal and dict(vars(journal)),
        }
        if solver._n_scores:
            unsaved = np.vstack([log.X[:0], *(e.x for e in study.unsaved)])
            plain["seeds"]["unsaved"] = split_seeds(log.inputs, unsaved)[1]
    return plain


def _rebuild(solver: Any, plain: State, surrogate: Any) -> None:
    """Give a solver its private state; a `surrogate` that was stored is kept."""
    inputs, seed, X, y = plain["inputs"], plain["seed"], solver.X_, solver.y_
    found = {role: [*map(from_dict, each)] for role, each in plain["findings"].items()}
    solver._notes, solver._analysis, solver._fields = plain["notes"], None, None
    names = {name: j for j, name in enumerate(plain["setup"]["names"])}
    labels = labels_of(inputs)
    if kept := plain.get("table"):
        table = Table(kept["X"], kept["columns"])
        solver._table = TableRuns(table, kept["names"], kept["mixed"])
        labels = dict(solver._table.labels(inputs))
        if "given" in plain:
            solver._given = GivenData(table, labels=labels, **plain["given"])
    solver._model = solver._checked_model(
        inputs.columns if inputs else names,
        lambda: typical_rows(inputs) if inputs else X,
        labels,
    )
    if plain.get("outputs"):
        solver._model.outputs = Layout(plain["outputs"])
    if inputs is None:
        parts, system = solver._make_parts(), solver._make_system()
        summary = regression(parts, system, X, y, seed, surrogate)
    else:
        study = _study(solver, inputs, plain, surrogate)
        study.stop_reason = next(iter(found["stop"]), None)
        if plain["verification"]:
            study.verification = Verification(*plain["verification"])
        if "answer" in plain:
            answer, reference, prior = (
                plain[n] and Answer(**plain[n]) for n in _ANSWERS
            )
            verdict, causes = (
                next(iter(found["verdict"]), None),
                (*found["unconverged"],),
            )
            assessment = Assessment(
                answer, causes, verdict, (), reference, prior, plain["evidence"]
            )
            study.adopt(assessment, surrogate, plain["forecasts"])
        summary = replace(study.summary(), assessment=study.assessment)
        if "study" not in plain:
            summary = replace(summary, n_calls=None)
    warned, setup = tuple(found["warning"]), Setup(**plain["setup"])
    solver._summary = replace(summary, warnings=warned, setup=setup)
    if summary.surrogate is not None:
        solver.estimator_ = summary.surrogate


def _study(solver: Any, inputs: InputModel, plain: State, surrogate: Any) -> Study:
    """Return the study, with its runs and without a step."""
    kept, names, X = plain.get("study"), inputs.names, given_rows(solver.X_, inputs)
    crashed = [
        run | {"x": given_rows(run["x"], inputs)[0]}
        for run in getattr(solver, "failed_runs_", [])
    ]
    if leading := leading_coordinates(inputs):
        solver._fields, inputs = FieldRuns(inputs, *leading), leading[0]

    def own(X: Any) -> Any:
        return (
            solver._fields.take(X)
            if solver._fields and len(X)
            else X[:, : inputs.n_features]
        )

    journalled = dict(zip(names, X.T, strict=True))
    analysis = solver._ask(inputs, own(X), journalled, solver._model)
    objections = [
        f for f in plain["findings"]["unconverged"] if f["kind"] == "y_is_not_g"
    ]
    solver._analysis = replace(
        analysis, objection=next(map(from_dict, objections), None)
    )
    if surrogate is not None and analysis.inputs.space is not inputs:
        analysis.inputs.space = surrogate.inputs_

    def seeded(X: Any, name: str, rows: Any = slice(None)) -> Any:
        if "seeds" not in plain:
            return own(X)
        return with_seeds(analysis.inputs.space, own(X), plain["seeds"][name][rows])

    crashed = [
        run | {"x": seeded(np.array([run["x"]]), "crashed", [i])[0]}
        for i, run in enumerate(crashed)
    ]
    log = RunLog(analysis.inputs.space, seeded(X, "runs"), solver.y_, crashed)
    study = solver._make_study(log, solver._make_parts(), plain["seed"])
    if kept is None:
        return study
    log.waiting, log.pending, asked = (seeded(kept[name], name) for name in _QUEUES)
    for x in asked:
        log.reserve_place(x)
    log.n_spent, study.n_calls, study.history = (
        kept["n_spent"],
        solver.n_calls_,
        [*solver.history_],
    )
    study.n_events, study.cut_short = kept["n_events"], kept["cut_short"]
    study.unsaved = tuple(
        Event(kind, seeded(x[None], "unsaved", [i])[0], *rest)
        for i, (kind, x, *rest) in enumerate(kept["unsaved"])
    )
    solver._study, solver._journal = study, None
    if kept["journal"]:
        solver._journal = StudyJournal("", "")
        vars(solver._journal).update(kept["journal"])
    return study


class _Pickler(pickle.Pickler):
    """Refers by number to the `shared` objects, which the user's pickler stores."""

    def __init__(self, file: io.BytesIO, given: list[Any]) -> None:
        super().__init__(file, 5)
        self._given = {
            id(each) for each in given if not np.isscalar(each) and each is not None
        }
        self.shared: list[Any] = []
        self._places: dict[int, int] = {}

    def persistent_id(self, value: Any) -> int | None:
        if id(value) not in self._given:
            if not isinstance(value, type | FunctionType):
                return None
            package = (value.__module__ or "").partition(".")[0]
            if package in _LIBRARIES and "<" not in value.__qualname__:
                return None
        if id(value) not in self._places:
            self._places[id(value)] = len(self.shared)
            self.shared.append(value)
        return self._places[id(value)]


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, shared: list[Any]) -> None:
        super().__init__(io.BytesIO(data))
        self._shared = shared

    def persistent_load(self, key: Any) -> Any:
        return self._shared[key]
