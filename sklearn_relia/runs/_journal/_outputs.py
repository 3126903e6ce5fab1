"""What a journal of version 2 keeps of a run, so that it outlives the checks."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._typing import Array
from ...exceptions import JournalError, LimitStateError
from ...inputs import InputModel, constants_of, labels_of, text_labels
from .._checked import MATRIX, CheckedModel
from .._formula import Formula
from .._layout import Layout, Named, grouped
from ._format import Contents, Event, add_labels, with_inputs

# A quantity may be computed in another order, or on another processor.
_SAME, _ROUNDED = 1e-9, 1e-4


class OutputRecords:
    """Translates between a journal and a study of a `model` with these `inputs`.

    With a `formula`, the study's results are g. The outputs of each run then wait in
    `kept`, under the bytes of its point and any seed, until it is journalled.
    """

    def __init__(
        self, model: CheckedModel, inputs: InputModel, formula: Formula | None = None
    ) -> None:
        self.model, self.inputs, self.formula = model, inputs, formula
        self.kept: dict[bytes, Array] = {}
        slow, constants = model.slow_inputs, constants_of(inputs).items()
        self.slow_names = np.array(inputs.names)[~model.cheap_columns].tolist()
        cheap = [model.digest, *(pair for pair in constants if pair[0] not in slow)]
        self.digest = hashlib.sha256(ascii(cheap).encode()).hexdigest()[:8]

    def described(self, event: Event) -> Event:
        """Return an event with all that its line holds."""
        if event.kind == "asked":
            return replace(event, more={"checks": self.digest})
        model, y = self.model, event.y
        more: dict[str, Any] = {"arguments": self._arguments(event.x[None])}
        if self.formula and y is not None:
            row = event.x if event.seed is None else np.append(event.x, event.seed)
            more["formula"], y = self.formula.text, self.kept.get(row.tobytes())
        if y is not None and model.outputs:
            more["outputs"] = model.outputs.split(y[None])
        return replace(event, more=more)

    def _arguments(self, X: Array) -> Named:
        """Return the model's arguments but for texts, which the point itself holds."""
        model, texts = self.model, text_labels(labels_of(self.inputs))
        found = model.values(X, [name for name in model.reads if name not in texts])
        if texts and MATRIX in found and MATRIX not in model.columns:
            found[MATRIX] = X[:, ~np.isin(self.inputs.names, [*texts])]
        return found

    def restored(self, contents: Contents, path: Path) -> Contents:
        """Return a journal as this study reads it, or say why its runs do not hold."""
        names, labels = self.inputs.names, labels_of(self.inputs)
        new = [name for name in names if name not in contents.names]
        contents = with_inputs(contents, new)
        add_labels(
            contents, [name for name in text_labels(labels) if name in new], labels
        )
        if not contents.events:
            return contents
        order = [contents.names.index(name) for name in names]
        X = np.array([event.x for event in contents.events])
        given = X[:, order]
        X[:, order] = self.model.with_cheap_inputs(given, self.inputs)
        for j in np.flatnonzero(np.isnan(X[:, order]).any(axis=0))[:1]:
            raise _refusal(
                f"The journal {path} has runs without the input {names[j]!r}, which "
                "now reaches the model."
            )
        now, events = self._arguments(X[:, order]), []
        for i, event in enumerate(contents.events):
            if (before := event.more.get("arguments")) is not None:
                _check_arguments(before, {n: v[[i]] for n, v in now.items()}, path)
            other = event.more.get("checks", self.digest) != self.digest
            event = replace(event, x=X[i], for_other_checks=other)
            if event.y is not None and "outputs" not in event.more:
                self._check_same_g(event, given[i], X[i, order], path)
            elif event.y is not None and not self.formula:
                event = replace(event, y=self._adopted(event.more["outputs"], path))
            events.append(event)
        contents = replace(contents, events=events)
        return with_formula(contents, self.formula, path) if self.formula else contents

    def _adopted(self, outputs: Named, path: Path) -> Array:
        try:
            return self.model.adopt(outputs)
        except LimitStateError:
            raise _refusal(
                f"The journal {path} holds the outputs {Layout.of(outputs)}, but this "
                f"study has {self.model.outputs}."
            ) from None

    def _check_same_g(
        self, event: Event, before: Array, now: Array, path: Path
    ) -> None:
        """Check a run that was told as g, whose outputs nobody has."""
        if self.formula is None:
            raise only_g_error(path)
        for name, place in self.inputs.columns.items():
            same = np.allclose(before[place], now[place], _ROUNDED, 0)
            if name in self.formula.names and not same:
                raise _refusal(
                    f"The journal {path} has runs that were told as g alone, for "
                    f"another value of {name!r}."
                )


def latest_formula(contents: Contents) -> Formula | None:
    """Return the formula that made g of the last run, if that has a g."""
    texts = [e.more.get("formula") for e in contents.events if e.y is not None]
    return Formula(texts[-1]) if texts and texts[-1] else None


def with_formula(contents: Contents, formula: Formula, path: Path) -> Contents:
    """Return a journal whose results are g by this formula."""
    events = []
    for event in contents.events:
        if (outputs := event.more.get("outputs")) is not None:
            x = grouped(
                contents.names, [np.array([v]) for v in contents.shown(event.x)]
            )
            if np.isnan(g := formula(**x | outputs)).any():
                event = replace(event, y=None, cause="the formula gave NaN")
                event = replace(event, kind=event.kind.replace("finished", "failed"))
            else:
                event = replace(event, y=g)
        elif event.y is not None:
            earlier = Formula(event.more.get("formula", formula.text))
            if earlier.normalized != formula.normalized:
                raise _refusal(
                    f"The journal {path} has runs that were told as g alone, for "
                    f"another formula: {earlier}."
                )
        events.append(event)
    return replace(contents, events=events)


def only_g_error(path: Path) -> JournalError:
    """Return the error for a study that needs outputs, and finds only g."""
    return _refusal(
        f"The journal {path} holds runs of which only g is known, and not the outputs. "
        "They serve a study of that same g, as a limit state or a formula."
    )


def _check_arguments(before: Named, now: Named, path: Path) -> None:
    if not Layout.of(now).holds(Layout.of(before)):
        raise _refusal(
            f"The journal {path} is for a model that reads {Layout.of(before)}, but "
            f"this one reads {Layout.of(now)}."
        )
    for name, old in before.items():
        old, new = old.ravel(), now[name].ravel()
        for j in np.flatnonzero(~np.isclose(old, new, _SAME, _SAME * abs(old).max())):
            raise _refusal(
                f"The journal {path} was written for another model: its argument "
                f"{name!r} was {old[j]:.10g} in a run where it is now {new[j]:.10g}. A "
                "changed quantity that the model reads is a changed model."
            )


def _refusal(problem: str) -> JournalError:
    return JournalError(
        problem, "Use another path for this study.", needs_another_path=True
    )
