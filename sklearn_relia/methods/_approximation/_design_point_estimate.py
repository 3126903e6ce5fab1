"""The result of a method that expands g about a point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtri

from ... import _html
from ..._typing import Array
from ...inputs import InputModel, alpha_by_input, random_inputs, summed_by_input, tables
from ...runs import LimitState
from .._design_values import DesignValues, design_values
from .._estimate import Estimate
from .._shares import (
    copulas_of,
    correlated_groups,
    scores_and_slopes,
    without_negatives,
)
from ._design_points import Findings


@dataclass(frozen=True, kw_only=True)
class DesignPointEstimate(Estimate):
    """An `Estimate` with the most likely point of failure, and what drives it.

    If it has not converged, every number but `n_calls` is NaN, and `design_points`
    is empty. The arrays are read-only, and left out of comparisons.

    Attributes
    ----------
    design_point : ndarray of shape (n_features,)
        The nearest design point, in physical units.
    alpha : ndarray of shape (dimension,)
        Its direction cosines, in the order of ``inputs.random_names``. In standard
        space it lies at ``betas[0] * alpha``, so a load is positive and a resistance
        negative. With correlated inputs, entry i belongs to the part of input i
        that the inputs before it do not explain, and so depends on their order.
    gamma : ndarray of shape (dimension,)
        Der Kiureghian's importance vector: the slope of -g along each input times
        that input's equivalent normal std, scaled to unit length. It equals `alpha`
        for independent inputs. With `correlation` or a copula, it does not depend
        on their order.
    design_points : ndarray of shape (k, n_features)
        All design points that make up `pf`, nearest first.
    betas : ndarray of shape (k,)
        Their distances from the origin, negative when the origin fails.
    reliability : float
        ``1 - pf``, without the rounding of that difference.
    inputs : InputModel, default=None
        The inputs, which give the arrays their names and units.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import FORM
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=10, std=4)})
    >>> FORM().estimate(lambda r, s: r - s, inputs).importance.round(2)
    array([0.36, 0.64])
    """

    design_point: Array = field(compare=False)
    alpha: Array = field(compare=False)
    gamma: Array = field(compare=False, repr=False)
    design_points: Array = field(compare=False, repr=False)
    betas: Array = field(compare=False, repr=False)
    reliability: float = field(compare=False, repr=False)
    inputs: InputModel | None = field(default=None, compare=False, repr=False)
    _importance: Array | None = field(default=None, compare=False, repr=False)
    _likeliest: Array | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def beta(self) -> float:
        """The reliability index, ``-Phi^-1(pf)``; negative when `pf` exceeds 0.5."""
        return float(ndtri(self.reliability)) if self.pf > 0.5 else super().beta

    @property
    def importance(self) -> Array:
        """Each input's share in the variance of the linearised g; they sum to 1.

        For independent inputs these are the squares of `alpha`. For correlated ones
        they do not depend on the order, or on how finely a quantity is cut. A field has
        one share.
        """
        return self.alpha**2 if self._importance is None else self._importance

    def design_values(
        self, characteristic: Mapping[str, float] | None = None
    ) -> DesignValues:
        """Return alpha, the design value and the partial factor of each random input.

        Parameters
        ----------
        characteristic : dict, default=None
            Name -> characteristic value. An input that is left out has the
            characteristic or nominal value that it was defined by, or else its mean.

        Returns
        -------
        values : DesignValues
            At the nearest design point. Under a copula that depends on the order of
            the inputs, so they are at the likeliest point of g = 0, which does not.
        """
        if self.inputs is None or not self.converged:
            raise ValueError(f"There is no design point. {self.message}".strip())
        x = self.design_point if self._likeliest is None else self._likeliest
        return design_values(self.inputs, x, self.gamma, characteristic)

    def report(self) -> str:
        """Return the result, the inputs and the design values as plain text.

        Returns
        -------
        report : str
        """
        sections = {"": str(self).splitlines()}
        if self.converged:
            sections[""].append(
                "  It has no interval: the error of linearising g is unknown."
            )
        if self.inputs is not None:
            sections["Inputs"] = tables(self.inputs).text()
            if self.converged:
                sections["Design point"] = [
                    *repr(self.design_values()).splitlines(),
                    "Alpha is positive for a load, and negative for a resistance.",
                ]
        lines = sections.pop("")
        for title, section in sections.items():
            lines += ["", title, *(f"  {line}" for line in section)]
        return "\n".join(lines)

    def _entries(self) -> dict[str, Any]:
        names = ["reliability", "design_point", "alpha", "gamma", "importance"]
        names += ["design_points", "betas"]
        entries = super()._entries() | {name: getattr(self, name) for name in names}
        for name in ("names", "random_names", "units"):
            entries[name] = getattr(self.inputs, name, None)
        return entries

    def _details_html(self) -> str:
        if self.inputs is None or not self.converged:
            return ""
        inputs, units = self.inputs, self.inputs.units
        columns = {
            "alpha": [f"{value:+.3f}" for value in alpha_by_input(inputs, self.alpha)],
            "importance": [f"{100 * value:.1f} %" for value in self.importance],
        }
        if inputs.correlation is not None:
            columns["gamma"] = [
                f"{value:+.3f}" for value in alpha_by_input(inputs, self.gamma)
            ]
        shares = dict(
            zip(random_inputs(inputs), zip(*columns.values(), strict=True), strict=True)
        )
        rows = [
            [
                name,
                f"{self.design_point[place].mean():.6g} {units.get(name, '')}".rstrip(),
                *shares.get(name, [""] * len(columns)),
            ]
            for name, place in inputs.columns.items()
        ]
        html = _html.table(rows, ["input", "design point", *columns])
        if len(self.betas) > 1:
            html += _html.paragraph(f"The nearest of {len(self.betas)} design points.")
        return html


def refusal(method: str, limit_state: LimitState, message: str) -> DesignPointEstimate:
    """Return a result that holds nothing to mistake for an answer."""
    inputs = limit_state.inputs
    return DesignPointEstimate(
        pf=math.nan,
        reliability=math.nan,
        n_calls=limit_state.n_calls,
        converged=False,
        method=method,
        message=message,
        design_point=np.full(inputs.n_features, np.nan),
        alpha=np.full(inputs.dimension, np.nan),
        gamma=np.full(inputs.dimension, np.nan),
        design_points=np.empty((0, inputs.n_features)),
        betas=np.empty(0),
        inputs=inputs,
    )


def answer(
    method: str,
    limit_state: LimitState,
    found: Findings,
    p: float,
    X: Array,
    factor: Array,
    likeliest: Array | None = None,
) -> DesignPointEstimate:
    """Return the result for a probability `p` of the side away from the origin.

    `X` holds the physical design points, and `factor` is dz/du at the first. Under
    a copula, `likeliest` is the point of standard space that gamma belongs to.
    """
    sign, nearest = -1 if found.flipped else 1, found.points[0]
    at_corner = len(nearest.normals) > 1 and nearest.distance > 0
    alpha = sign * (
        nearest.u / nearest.distance
        if at_corner
        else nearest.normals[nearest.offsets.argmax()]
    )
    inputs = limit_state.inputs
    if likeliest is None:
        (z,), (gamma,) = scores_and_slopes(alpha[None], factor)
    else:
        both = scores_and_slopes(likeliest[None], factor, copulas_of(inputs))
        (z,), (gamma,) = sign * np.array(both)
    shares = without_negatives(gamma * z, correlated_groups(factor))
    return DesignPointEstimate(
        pf=1 - p if found.flipped else p,
        reliability=p if found.flipped else 1 - p,
        n_calls=limit_state.n_calls,
        converged=True,
        method=method,
        design_point=X[0],
        alpha=alpha + 0.0,
        gamma=gamma / norm(gamma) + 0.0,
        _importance=summed_by_input(inputs, shares / shares.sum()),
        _likeliest=None if likeliest is None else inputs.to_physical(likeliest),
        design_points=X,
        betas=np.array([sign * point.distance for point in found.points]),
        inputs=inputs,
    )
