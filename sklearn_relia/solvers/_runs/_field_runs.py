"""The runs of a study with random fields, which sees only their leading coordinates.

Users, the limit state and the journal have X, with every value of each field. The modes
that the study does not see are random in each run, so to it they are noise in g.
"""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._assessment import Cell
from ..._findings import Finding, relayed
from ..._study import Evaluate
from ..._typing import Array
from ...exceptions import InputError
from ...inputs import (
    FieldCoding,
    InputModel,
    MarginalMaps,
    check_finite,
    given_rows,
    rounded,
)
from ...runs import Event, OpenJournal, Outcome

# Results are equal if they agree as a printed table does, in at least so many runs.
_SAME, _FEWEST = 1e-5, 5


class FieldRuns:
    """Translates between X of the `inputs` and Z of the `coordinates`."""

    def __init__(
        self, inputs: InputModel, coordinates: InputModel, coding: FieldCoding
    ) -> None:
        self.inputs, self.coordinates, self.coding = inputs, coordinates, coding
        self._known: dict[bytes, Array] = {}

    def reduce(self, X: Any) -> Array:
        """Return Z for any points."""
        return rounded(self.coordinates, self.coding.reduce(self.rows(X)))

    def rows(self, X: Any) -> Array:
        """Return any points with whole fields, as checked rows."""
        rows = given_rows(X, self.inputs)
        check_finite(rows, self.inputs.names)
        return rows

    def take(self, X: Any) -> Array:
        """Return Z for runs, which `expand` will give back as they are."""
        X = self.rows(X)
        Z = rounded(self.coordinates, self.coding.reduce(X))
        self._known |= {z.tobytes(): x.copy() for z, x in zip(Z, X, strict=True)}
        return Z

    def expand(self, Z: Array) -> Array:
        """Return the run at each Z."""
        for z in Z:
            if z.tobytes() not in self._known:
                # One by one, since a product's last digit depends on its size.
                self._known[z.tobytes()] = self.coding.expand(z[None], rest=True)[0]
        return np.reshape(
            [self._known[z.tobytes()] for z in Z], (len(Z), self.inputs.n_features)
        )

    def check_given(self, X: Any) -> list[str]:
        """Raise for fields in other units, and warn of those that are too smooth."""
        X, notes = self.rows(X), []
        for name, field in self.coding.fields.items():
            values = X[:, self.coding.in_x[name]]
            least, most = field.marginal.ppf(1e-30), field.marginal.isf(1e-30)
            if np.sum((values < least) | (values > most)) > values.size / 2:
                raise InputError(
                    f"The field {name!r} lies mostly outside its marginal: its median "
                    f"is {np.median(values):.6g}, while that of the input is "
                    f"{field.marginal.median():.6g}. Is X in other units than the "
                    "inputs?"
                )
            shares = field.variances[field.n_modes :]
            rest = field.to_standard(values)[:, field.n_modes :]
            if shares.sum() > 0.01 and np.mean(rest**2 @ shares) < shares.sum() / 20:
                notes.append(
                    f"The given runs of {name!r} are far smoother than that field. "
                    "They say nothing of its fine variation, and Pf leaves that out."
                )
        return notes

    def advice(self) -> list[Finding]:
        """Name the fields whose further modes may keep a study from converging."""
        texts = [
            f"The surrogate learns from the first {field.n_modes} modes of {name!r}. "
            f"The others hold {share:.0%} of its variance, and act as noise. If g "
            "depends on its value at a few points, raise n_modes, or return a column "
            "for each."
            for name, field in self.coding.fields.items()
            if (share := field.variances[field.n_modes :].sum()) > 0.01
        ]
        return [relayed("fine_modes", text) for text in texts]

    def cells(self, Z: Array, Y: Array) -> dict[int, Cell]:
        """Return the columns of Y that equal one value of a field, in every run."""
        found, X = {}, self.expand(Z[:1])
        for name, field in self.coding.fields.items() if len(Z) >= _FEWEST else ():
            place = self.coding.in_x[name]
            first = np.isclose(X[0, place, None], Y[0], rtol=_SAME, atol=0)
            for point, column in np.argwhere(first).tolist():
                values = self.expand(Z)[:, place]
                loadings = field.modes[point] * np.sqrt(
                    field.variances * len(field.points)
                )
                scores = field.to_standard(values) @ loadings[:, None]
                # The scores of a field from a few tests are no sum of its modes.
                plain = MarginalMaps([field.marginal]).quantile(scores)[:, 0]
                if np.allclose([values[:, point], plain], Y[:, column], _SAME, 0):
                    found[column] = Cell(
                        field.marginal, self.coding.modes[name].names, loadings
                    )
        return found

    def declared(self, coordinates: InputModel) -> InputModel:
        """Return the inputs with whole fields, but otherwise as these `coordinates`."""
        if coordinates is self.coordinates:
            return self.inputs
        own, others = self.inputs.marginals, coordinates.marginals.items()
        return self.inputs.with_changes({n: m for n, m in others if n in own})

    def evaluator(self, evaluate: Evaluate) -> Evaluate:
        """Return what runs Z, given what runs X."""

        def run(
            Z: Array, count: Callable[[int], None]
        ) -> Generator[Outcome, None, None]:
            return evaluate(self.expand(Z), count)

        return run


class FieldJournal:
    """An open journal of X, as one of Z."""

    def __init__(self, journal: OpenJournal, runs: FieldRuns) -> None:
        self._journal, self._runs = journal, runs
        self.seed, self.path = journal.seed, journal.path
        self.events = [replace(e, x=runs.take(e.x)[0]) for e in journal.events]

    def check_writable(self) -> None:
        """Raise before anything is done that could not be saved."""
        self._journal.check_writable()

    def append(self, events: Iterable[Event]) -> None:
        """Add events, with the whole of each field."""
        events, before = list(events), len(self._journal.events)
        try:
            self._journal.append(
                replace(e, x=self._runs.expand(e.x[None])[0]) for e in events
            )
        finally:
            self.events += events[: len(self._journal.events) - before]
