"""A failure probability in words, as a table and as JSON."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from .. import _html
from ._samples import WeightedSamples


@dataclass(frozen=True, kw_only=True)
class Result:
    """The fields and views of an `Estimate`, which documents them."""

    pf: float
    interval: tuple[float, float] | None = None
    coef_of_variation: float | None = None
    n_calls: int
    converged: bool
    method: str = ""
    message: str = ""
    warnings: tuple[str, ...] = ()
    assumptions: str = field(default="", repr=False)
    period: float | None = field(default=None, repr=False)
    out_of_calls: bool = field(default=False, repr=False, compare=False)
    on_surrogate: bool = field(default=False, repr=False, compare=False)
    samples: WeightedSamples | None = field(default=None, repr=False, compare=False)

    @property
    def beta(self) -> float:
        """The reliability index, ``-Phi^-1(pf)``; negative when `pf` exceeds 0.5."""
        return _beta(self.pf)

    @property
    def beta_interval(self) -> tuple[float, float] | None:
        """The 95 % interval of `beta`, lower end first."""
        if self.interval is None:
            return None
        return _beta(self.interval[1]), _beta(self.interval[0])

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain Python types, ready for strict JSON.

        Returns
        -------
        result : dict
            Every attribute but `samples`, with `beta` and `beta_interval`. Tuples and
            arrays become lists. JSON has no NaN or infinity, so they become None: that
            is `beta` for a `pf` of 0 or 1, and the open end of its interval.

        Examples
        --------
        >>> from sklearn_relia.methods import Estimate
        >>> result = Estimate(pf=0.0, interval=(0.0, 0.5), n_calls=5, converged=False)
        >>> result.to_dict()["beta_interval"]
        [0.0, None]
        """
        return {name: as_plain(value) for name, value in self._entries().items()}

    def _entries(self) -> dict[str, Any]:
        names = ["method", "pf", "interval", "beta", "beta_interval"]
        names += ["coef_of_variation", "n_calls", "converged", "message", "warnings"]
        names += ["assumptions"] * bool(self.assumptions)
        names += ["period"] * bool(self.period)
        return {name: getattr(self, name) for name in names}

    def _rows(self) -> list[tuple[str, str]]:
        period = [("period", f"{self.period:g} year(s)")] if self.period else []
        return [*headline(self), *period, ("calls", f"{self.n_calls:,}")]

    def _details_html(self) -> str:
        return ""

    def _repr_html_(self) -> str:
        rows = self._rows()
        if self.interval is None and self.converged:
            rows.append(("error", "unknown: this result has no interval"))
        if not self.converged:
            rows.append(("NOT CONVERGED", self.message))
        rows += [("assumes", self.assumptions)] * bool(self.assumptions)
        rows += [("warning", text) for text in self.warnings]
        title = self.method or "Estimate"
        return _html.panel(title, _html.table(rows), self._details_html())

    def __str__(self) -> str:
        rows = self._rows()
        lines = [self.method or "Estimate"]
        lines += [f"  {label:<7}{text}" for label, text in rows]
        lines += [f"  {self.assumptions}"] * bool(self.assumptions)
        if not self.converged:
            lines.append(f"  NOT CONVERGED. {self.message}".rstrip())
        lines += [f"  WARNING. {text}" for text in self.warnings]
        return "\n".join(lines)


def headline(result: Result) -> list[tuple[str, str]]:
    """Return Pf and beta with their intervals, each after its label."""
    pf, beta = _format(result.pf), f"{result.beta:.3f}"
    if result.interval is not None:
        low, high = result.interval
        if result.pf == 0:
            pf, beta = f"< {_format(high)}", f"> {_beta(high):.3f}"
        elif result.pf == 1:
            pf, beta = f"> {_format(low)}", f"< {_beta(low):.3f}"
        else:
            pf += f"  (95 %: {_format(low)} to {_format(high)})"
            beta += f"  (95 %: {_beta(high):.3f} to {_beta(low):.3f})"
    return [("Pf", pf), ("beta", beta)]


def as_plain(value: Any) -> Any:
    """Return a value in the types of strict JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: as_plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _beta(pf: float) -> float:
    return 0.0 - float(ndtri(pf))


def _format(pf: float) -> str:
    return f"1 - {1 - pf:.3e}" if 0.99 < pf < 1 else f"{pf:.3e}"
