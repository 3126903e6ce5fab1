"""The result of a calibration."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _html
from ..._typing import Array
from ...inputs import aligned
from .._estimate import Estimate
from .._result import as_plain


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration:
    """The factors that `calibrate_factors` found, and the beta that they give.

    Attributes
    ----------
    factors, start : dict
        The value of each factor, after and before.
    names : list of str
        Those of the situations; of a list, their numbers from 1.
    weights : ndarray of shape (n_situations,)
        Their weights, which sum to 1.
    target_beta : float
        The target.
    designs : list of dict
        The constants that the rule gives in each situation, with `factors`.
    estimates, start_estimates : list of Estimate
        The method's result in each situation, after and before.
    n_calls : int
        All rows that were sent to the limit state.
    converged : bool
        Whether the search has ended by itself, and all `estimates` have converged.
    message : str
        Why not, if not.
    warnings : tuple of str
        Factors that rest on a bound, or that the situations do not determine.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import FORM, calibrate_factors
    >>> situation = InputModel({"size": 1, "load": normal(mean=1, std=0.2)})
    >>> found = calibrate_factors(
    ...     lambda size, load: size - load,
    ...     [situation],
    ...     rule=lambda factors, situation: {"size": factors["gamma"]},
    ...     start={"gamma": 1.5},
    ...     target_beta=4,
    ...     method=FORM(),
    ... )
    >>> found.start_beta.round(2), found.beta.round(2)
    (array([2.5]), array([4.]))
    """

    factors: dict[str, float]
    start: dict[str, float]
    names: list[str]
    weights: Array
    target_beta: float
    designs: list[dict[str, float]]
    estimates: list[Estimate]
    start_estimates: list[Estimate]
    n_calls: int
    converged: bool
    message: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def beta(self) -> Array:
        """The reliability index in each situation, with `factors`."""
        return np.array([each.beta for each in self.estimates])

    @property
    def start_beta(self) -> Array:
        """The same with `start`."""
        return np.array([each.beta for each in self.start_estimates])

    @property
    def beta_interval(self) -> Array:
        """The 95 % interval of each `beta`; NaN if the method gives none."""
        return np.array([e.beta_interval or (np.nan,) * 2 for e in self.estimates])

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain Python types, ready for strict JSON."""
        names = [name for name in vars(self) if not name.endswith("estimates")]
        names += ["beta", "start_beta", "beta_interval"]
        return as_plain({name: getattr(self, name) for name in names})

    def _tables(self) -> list[list[list[str]]]:
        factors = [["factor", "before", "after"]]
        for name, value in self.factors.items():
            factors.append([name, f"{self.start[name]:.3f}", f"{value:.3f}"])
        betas = [["situation", "weight", "beta before", "beta after"]]
        for name, weight, before, after in zip(
            self.names, self.weights, self.start_beta, self.estimates, strict=True
        ):
            ends = after.beta_interval
            within = "  (95 %: {:.3f} to {:.3f})".format(*ends) if ends else ""
            cells = f"{weight:.3g}", f"{before:.3f}", f"{after.beta:.3f}{within}"
            betas.append([name, *cells])
        return [factors, betas]

    def _alerts(self) -> list[str]:
        alerts = [f"NOT CONVERGED. {self.message}"] * (not self.converged)
        return alerts + [f"WARNING. {text}" for text in self.warnings]

    def __repr__(self) -> str:
        lines = [f"Calibration to a beta of {self.target_beta:g}"]
        for rows in self._tables():
            lines += [*(f"  {line}" for line in aligned(rows)), ""]
        return "\n".join([*lines, *(f"  {text}" for text in self._alerts())]).rstrip()

    def _repr_html_(self) -> str:
        return _html.panel(
            f"Calibration to a beta of {self.target_beta:g}",
            *(_html.table(rows, header) for header, *rows in self._tables()),
            *map(_html.paragraph, self._alerts()),
        )
