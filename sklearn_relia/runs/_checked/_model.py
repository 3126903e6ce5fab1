"""From inputs to the model's arguments, and from its outputs to the checks."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._spelling import did_you_mean
from ..._typing import Array
from ...exceptions import InputError, LimitStateError
from ...inputs import InputModel, Labeller, Labels, can_take
from .._external import ExternalModel, names_read, outputs_of, reads_seed
from .._fingerprint import fingerprint
from .._formula import check_formula_labels
from .._layout import BARE, Layout, Named, named_outputs
from .._limit_state import ModelCall, results_by_row
from .._output import point_in_words
from .._seeds import SEED
from ._function import NamedFunction, named_functions

Functions = Mapping[str, Callable[..., Any] | str]
# The name of the matrix of all inputs.
MATRIX = "X"
_N_PROBES = 7


class CheckedModel:
    """The user's `model`, `quantities` and `checks`, bound to the inputs by name.

    `columns` has the place of each input in X, and `typical` some rows of X, on which
    the cheap functions are tried. Evidence has `observed` these names, or these numbers
    of output columns. If `seeded`, the model may ask for the seed of its run. All
    functions get the `labels` of categories, while X and `values` hold their numbers.

    Attributes
    ----------
    reads
        The inputs and quantities that are the model's arguments.
    outputs
        Their layout, once a run or a table has shown it.
    members
        The layout of the checks, once they have been tried.
    n_calls
        The calls that `find_outputs` has made, and that no study has counted yet.
    """

    seeded = _gets_seed = False
    labeller = Labeller()

    def __init__(
        self,
        model: Callable[..., Any] | None,
        quantities: Functions | None,
        checks: Functions | Callable[..., Any] | str,
        reads: Sequence[str] | None,
        columns: Mapping[str, int | slice],
        typical: Array,
        observed: Sequence[str | int] = (),
        seeded: bool = False,
        labels: Labels | None = None,
    ) -> None:
        self.observed, self.seeded = observed, seeded
        self.labeller = Labeller(dict(columns), labels or {}, MATRIX)
        self.function, self.columns, self._typical = model, dict(columns), typical
        self.outputs: Layout | None = None
        self.members, self.n_calls = Layout({}), 0
        self.quantities = named_functions(quantities or {}, "quantity")
        if not isinstance(checks, Mapping):
            self.checks = {"g": NamedFunction("The check", checks)}
        elif not (named := named_functions(checks, "check")):
            raise LimitStateError("checks is empty.")
        else:
            self.checks = named
        for each in (*self.quantities.values(), *self.checks.values()):
            check_formula_labels(each.function, self.labeller.labels)
        check_formula_labels(model, self.labeller.labels)
        # What each cheap function gets.
        self._given: dict[NamedFunction, list[str]] = {}
        self._known = list(columns)
        for name, quantity in self.quantities.items():
            if name in columns or name == MATRIX:
                raise LimitStateError(
                    f"{name!r} is the name of an input and of a quantity. Rename one."
                )
            self._given[quantity] = quantity.reads(self._known, [MATRIX])
            self._known.append(name)
        self._probe = typical[np.arange(_N_PROBES) % len(typical)]
        for quantity in self.quantities.values():
            given = self.values(self._probe, self._given[quantity])
            quantity.check_rows_apart(self.labeller(given), _N_PROBES)
        self._gets_seed = seeded and reads_seed(model, self._known)
        self.reads = self._read_by_model(reads)
        if (names := outputs_of(model)) is not None:
            self._bind_checks(names)

    def _read_by_model(self, reads: Sequence[str] | None) -> list[str]:
        model, known = self.function, self._known
        if model is not None and reads is not None:
            raise LimitStateError(
                "reads is for runs without a model; a model names what it reads by its "
                "parameters."
            )
        seed = [SEED] * self._gets_seed
        if isinstance(model, ExternalModel):
            sizes = Layout.of(self.values(self._probe, known)).widths
            names = names_read(model, {**sizes, **dict.fromkeys(seed)})
        elif model is not None:
            function = NamedFunction("The model", model)
            names = function.reads(known, [MATRIX, *seed], is_slow=True)
        elif reads is None:
            names = list(self.columns)
        else:
            names = [*dict.fromkeys([reads] if isinstance(reads, str) else reads)]
            for name in (name for name in names if name not in known):
                raise LimitStateError(
                    f"reads names {name!r}, which is no input and no quantity."
                    + did_you_mean(str(name), known)
                )
        if not (names := [name for name in names if name not in seed]):
            raise LimitStateError(f"The model reads none of {known}.")
        return names

    def _bind_checks(self, outputs: Collection[str]) -> None:
        for name in (name for name in outputs if name in self._known):
            kind = "an input" if name in self.columns else "a quantity"
            raise LimitStateError(
                f"{name!r} is the name of {kind} and of an output. Rename one."
                + " A dict names the outputs." * (name == BARE)
            )
        for check in self.checks.values():
            self._given[check] = check.reads([*outputs, *self._known], [MATRIX, BARE])

    @property
    def wanted_outputs(self) -> list[str]:
        """The names that the checks need, and that can only be outputs."""
        known = [*self._known, MATRIX]
        wanted = (n for check in self.checks.values() for n in check.unknown(known))
        return list(dict.fromkeys(wanted))

    def adopt(self, named: Named) -> Array:
        """Return outputs as rows. The first names that come give their order."""
        known, new = self.outputs, Layout.of(named)
        if known is None or (known.is_bare and len(known.labels) == len(new.labels)):
            self.outputs = known = new
        elif new.is_bare and len(known.labels) == len(new.labels):
            return np.column_stack([named[BARE]])
        return known.join(named)

    def try_checks(self, y: Array) -> None:
        """Bind the checks, and try them once on outputs like these of one run."""
        assert self.outputs is not None
        if self.members.widths:
            return
        self._bind_checks(self.outputs.widths)
        scatter = np.random.default_rng(0).standard_normal((_N_PROBES, len(y)))
        known = self.values(self._probe, self.cheap_names)
        known = self._with_outputs(known, y * np.exp(0.05 * scatter))
        members = Layout.of(
            {
                name: check.check_rows_apart(self._of(check, known), _N_PROBES)
                for name, check in self.checks.items()
            }
        )
        for name in (name for name in self.observed if name not in self.checks):
            self._observed(name, known, y[None].repeat(_N_PROBES, axis=0))
        self.members = members

    @property
    def cheap_names(self) -> list[str]:
        """The inputs and quantities that the checks read, or that were observed."""
        read = {name for check in self.checks.values() for name in self._given[check]}
        read |= {str(n).partition("[")[0] for n in self.observed} & {*self.quantities}
        return [name for name in dict.fromkeys([*self._known, MATRIX]) if name in read]

    def sources(self, names: Iterable[str]) -> set[str]:
        """Return these names, and all that the quantities among them read."""
        found = set(names)
        for name, quantity in reversed(self.quantities.items()):
            if name in found:
                found.update(self._given[quantity])
        return found

    def values(self, X: Array, names: Collection[str], strict: bool = True) -> Named:
        """Return these inputs and quantities at the points X; if `strict`, finite."""
        needed = self.sources(names)
        known = {MATRIX: X} | {n: X[:, j] for n, j in self.columns.items()}
        for name, quantity in self.quantities.items():
            if name in needed:
                known[name] = value = quantity(self._of(quantity, known), len(X))
                if strict and not np.isfinite(value).all():
                    row = np.argwhere(~np.isfinite(value))[0, 0]
                    raise self._not_finite(quantity, known, row)
        return {name: known[name] for name in names}

    def margins(
        self, known: Named, Y: Array, only: Collection[str] | None = None
    ) -> list[Array]:
        """Return each check, and then each observed value, all of shape (n, k).

        `known` has the `cheap_names` at the points that have the outputs Y. With
        `only`, any other check is a single column of ones.
        """
        known = self._with_outputs(known, Y)
        ones = np.ones((len(Y), 1))
        checks = {
            name: check(self._of(check, known), len(Y)).reshape(len(Y), -1)
            if only is None or name in only
            else ones
            for name, check in self.checks.items()
        }
        return [*checks.values()] + [
            checks[str(name)].min(axis=1, keepdims=True)
            if name in checks
            else self._observed(name, known, Y)
            for name in self.observed
        ]

    def _observed(self, name: str | int, known: Named, Y: Array) -> Array:
        assert self.outputs is not None
        if not isinstance(name, str) and name < Y.shape[1]:
            return Y[:, [name]]
        base, _, index = str(name).removesuffix("]").partition("[")
        if base in self.quantities or base in self.outputs.widths:
            values = known[base].reshape(len(Y), -1)
            if not index and values.shape[1] == 1:
                return values
            if index.isdecimal() and int(index) < values.shape[1]:
                return values[:, [int(index)]]
        names = [*self.outputs.labels, *self.quantities, *self.checks]
        raise InputError(
            f"evidence names output={name!r}, which is no single column of the outputs "
            f"{self.outputs}, of a quantity or of a check."
            + did_you_mean(str(name), names)
        )

    def require_numbers(self, margins: Sequence[Array], known: Named, Y: Array) -> None:
        """Raise an error that names the first check and point with a NaN."""
        for check, values in zip(self.checks.values(), margins, strict=False):
            for row, _ in np.argwhere(np.isnan(values))[:1]:
                raise self._not_finite(check, self._with_outputs(known, Y), row)

    def _not_finite(
        self, function: NamedFunction, known: Named, row: int
    ) -> LimitStateError:
        """Return the error for a cheap function that gave no number in this row."""
        given = {n: known[n][row] for n in self._given[function] if n in known}
        given = self.labeller(given)
        return LimitStateError(
            f"{function.subject} gave no finite number at {point_in_words(given)}. It "
            "must have one wherever the inputs can lie: bound it, or the inputs."
        )

    def _with_outputs(self, known: Named, Y: Array) -> Named:
        assert self.outputs is not None
        return {BARE: Y[:, 0] if Y.shape[1] == 1 else Y} | known | self.outputs.split(Y)

    def _of(self, function: NamedFunction, known: Named) -> Named:
        return self.labeller({name: known[name] for name in self._given[function]})

    @cached_property
    def arguments(self) -> Layout:
        """The layout of the model's arguments."""
        return Layout.of(self.values(self._probe, self.reads))

    def arguments_at(self, X: Array) -> Array:
        """Return the model's arguments at the points X, side by side."""
        return self.arguments.join(self.values(X, self.reads))

    def caller(self) -> ModelCall:
        """Return what runs rows of `arguments_at`, then a seed each if `seeded`."""
        assert self.function is not None
        call = NamedFunction("The model", self.function).call
        return ModelCall(
            self.function, call, self.arguments, self._gets_seed, self.labeller
        )

    def _at_first_seed(self, X: Array) -> Array:
        return np.hstack([self.arguments_at(X), np.zeros((len(X), int(self.seeded)))])

    def run(self, X: Array) -> Named:
        """Call the model on all rows at once; return its outputs, and the checks."""
        result = self.caller().call(self._at_first_seed(X))
        Y = self.adopt(named_outputs(result, len(X)))
        self.try_checks(Y[0])
        assert self.outputs is not None
        margins = self.margins(self.values(X, self.cheap_names), Y)
        checks = zip(self.checks, margins, strict=False)
        return self.outputs.split(Y) | {f"check {name}": g for name, g in checks}

    def find_outputs(self, x: Array) -> Layout | None:
        """Run the model at one point, only to see the names of its outputs."""
        caller, self.n_calls = self.caller(), self.n_calls + 1
        results_by_row(caller, self._at_first_seed(x[None]))
        return caller.outputs

    @cached_property
    def slow_inputs(self) -> list[str]:
        """The inputs on which the model's arguments depend; all others are cheap."""
        found = self.sources(self.reads)
        if MATRIX not in found or MATRIX in self.columns:
            return [name for name in self.columns if name in found]
        return [name for name in self.columns if name in found or self._moves(name)]

    @cached_property
    def cheap_columns(self) -> Array:
        """Tells which columns of X belong to cheap inputs."""
        cheap = np.ones(self._typical.shape[1], dtype=bool)
        for name in self.slow_inputs:
            cheap[self.columns[name]] = False
        return cheap

    def with_cheap_inputs(self, X: Array, inputs: InputModel) -> Array:
        """Return old runs, with the median of each cheap input that cannot be as given.

        Their outputs hold for any value of it.
        """
        X, medians = X.copy(), inputs.to_physical(np.zeros((1, inputs.dimension)))
        for name, marginal in inputs.marginals.items():
            if name not in self.slow_inputs:
                place = self.columns[name]
                possible = can_take(marginal, X[:, place])
                X[:, place] = np.where(possible, X[:, place], medians[:, place])
        return X

    def _moves(self, name: str) -> bool:
        """Tell whether an input reaches the arguments through the matrix X."""
        if name in self.labeller.labels:
            return True  # A few typical rows may lack the category that does.
        X, place = self._typical.copy(), self.columns[name]
        other = np.roll(X[:, place], 1, axis=0)
        X[:, place] = other if np.ptp(other) else 1.01 * other + 0.01
        try:
            return (self.arguments_at(X) != self.arguments_at(self._typical)).any()
        except LimitStateError:
            return True

    @cached_property
    def digest(self) -> str:
        """Identifies the cheap functions, as far as inspection can."""
        found: list[Any] = []
        for name, each in (*self.quantities.items(), *self.checks.items()):
            try:
                formula = getattr(each.function, "normalized", None)
                found.append((name, formula or fingerprint(each.function).digest))
            except Exception:  # No run is refused for it, so a name will do.
                found.append(name)
        return hashlib.sha256(ascii(found).encode()).hexdigest()[:12]
