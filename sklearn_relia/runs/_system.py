"""How failure modes combine into the failure of a system."""

from collections.abc import Iterable, Sequence
from functools import reduce
from numbers import Integral
from typing import Any

import numpy as np

from .._spelling import did_you_mean
from .._typing import Array, SystemSpec
from ..exceptions import LimitStateError

_CHOICES = '"series", "parallel" or a list of cut sets such as [[0], [1, 2]]'
# numpy reduces a last axis up to this length more slowly than column by column.
_SHORT_AXIS = 16


class System:
    """A system that fails when every mode of some cut set fails.

    The `observed` columns are no modes, unless a cut set names them. Cut sets may hold
    the `names` of the modes in place of their numbers.
    """

    observed: tuple[int, ...] = ()
    names: Sequence[str] = ()

    def __init__(
        self, spec: SystemSpec, observed: Iterable[int] = (), names: Sequence[str] = ()
    ) -> None:
        self.observed, self.names = tuple(sorted({*map(int, observed)})), names
        if isinstance(spec, str) and spec not in ("series", "parallel"):
            raise LimitStateError(f"system must be {_CHOICES}; got {spec!r}.")
        self.spec = (
            spec if spec is None or isinstance(spec, str) else _parse(spec, names)
        )

    def __repr__(self) -> str:
        observed = f", observed={self.observed}" * bool(self.observed)
        return f"System({self.spec!r}{observed})"

    def modes(self, n_columns: int) -> list[int]:
        """Return the columns that are not observed."""
        return [j for j in range(n_columns) if j not in self.observed]

    def label(self, mode: int) -> str:
        """Return what a message calls a mode."""
        named = mode < len(self.names)
        return f"check {self.names[mode]!r}" if named else f"mode {mode}"

    def explicit(self, n_columns: int) -> "System":
        """Return the same system with a `spec` that says all of it."""
        return System(self.cut_sets(n_columns)) if self.observed else self

    def check(self, n_modes: int) -> None:
        """Raise unless the system can combine `n_modes` columns."""
        if self.observed and self.observed[-1] >= n_modes:
            raise LimitStateError(
                f"evidence names output={self.observed[-1]}, but the limit state has "
                f"{n_modes} column(s), numbered from 0."
            )
        if len(self.observed) == n_modes > 0 and not isinstance(self.spec, list):
            raise LimitStateError(
                "evidence names every column of the limit state by output=, so none is "
                "left as a failure mode. Return the observed quantity beside g."
            )
        if self.spec is None and n_modes > 1 + len(self.observed):
            raise LimitStateError(
                f"The limit state has {n_modes} columns (failure modes), so system "
                f"must say how they combine: {_CHOICES}."
            )
        if isinstance(self.spec, list):
            highest = max(map(max, self.spec))
            if highest >= n_modes:
                raise LimitStateError(
                    f"system names mode {highest}, but the limit state has "
                    f"{n_modes} column(s), numbered from 0."
                )

    def cut_sets(self, n_modes: int) -> list[list[int]]:
        """Return the system as cut sets of `n_modes` modes."""
        self.check(n_modes)
        if isinstance(self.spec, list):
            return self.spec
        modes = self.modes(n_modes)
        return [modes] if self.spec == "parallel" else [[mode] for mode in modes]

    def combine(self, G: Array) -> Array:
        """Map mode values (..., m) to the system's value (...)."""
        plain = isinstance(self.spec, str) and not self.observed
        if G.shape[-1] > _SHORT_AXIS and plain:
            return G.max(axis=-1) if self.spec == "parallel" else G.min(axis=-1)
        values = (
            reduce(np.maximum, (G[..., mode] for mode in cut))
            for cut in self.cut_sets(G.shape[-1])
        )
        return reduce(np.minimum, values)

    def governing(self, G: Array) -> Array:
        """Return the index (...) of the mode whose value `combine` returns."""
        if isinstance(self.spec, str) and not self.observed:
            return G.argmax(axis=-1) if self.spec == "parallel" else G.argmin(axis=-1)
        cuts = [np.array(cut) for cut in self.cut_sets(G.shape[-1])]
        leaders = np.stack([cut[G[..., cut].argmax(axis=-1)] for cut in cuts], axis=-1)
        weakest = np.take_along_axis(G, leaders, axis=-1).argmin(axis=-1, keepdims=True)
        return np.take_along_axis(leaders, weakest, axis=-1)[..., 0]


def _parse(spec: Any, names: Sequence[str]) -> list[list[int]]:
    try:
        cuts: list[list[Any]] = [
            [c] if names and isinstance(c, str) else list(c) for c in spec
        ]
    except TypeError:
        raise LimitStateError(f"system must be {_CHOICES}; got {spec!r}.") from None
    if not cuts or not all(cuts):
        raise LimitStateError(f"system and its cut sets must not be empty: {spec!r}.")
    for cut in cuts:
        for i, mode in enumerate(cut):
            if names and isinstance(mode, str | Integral):
                if mode not in [*names, *range(len(names))]:
                    raise LimitStateError(
                        f"system names {mode!r}, but the checks are {list(names)}."
                        + did_you_mean(str(mode), names)
                    )
                cut[i] = names.index(mode) if isinstance(mode, str) else mode
            elif isinstance(mode, bool) or not isinstance(mode, Integral) or mode < 0:
                raise LimitStateError(
                    "The cut sets of system must hold column numbers, counted from "
                    f"0; got {mode!r} in {spec!r}."
                )
    return [[int(mode) for mode in cut] for cut in cuts]
