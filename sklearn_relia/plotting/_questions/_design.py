"""Beta around a design, along one of its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._analyses import DesignAnalysis, in_words, undefined_as_nan
from ..._assessment import precision_for
from ..._judge import Goal, beta_row
from ...exceptions import InputError
from ...inputs import Parameter, labels_of
from ...solvers import ReliabilityDesign
from .._canvas import (
    INK,
    draw_band,
    label_axes,
    label_categories,
    legend_below,
    open_axes,
)
from .._study import read_summary, titled, with_unit

# A picture needs beta only to this much, and no more values than these.
_BETA_TOL, _N_VALUES, _REACH = 0.06, 9, 0.2


class DesignDisplay:
    """Beta against one design parameter, with the others at the design.

    The band widens away from the design, where the study needed no runs. Make one with
    `from_estimator`.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        Values of the parameter, in rising order; or the labels of its categories.
    beta : dict
        For the label of each target, an array of shape (n_values, 3): beta, and the
        lower and upper end of its interval.
    targets : list of float
        The targets.
    chosen : float or str
        The parameter's value in the design.
    label, title : str, default=""
        The label of the horizontal axis, and the title.

    Attributes
    ----------
    lines_, bands_ : list of matplotlib Artist
        The curves and their intervals.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn_relia.plotting import DesignDisplay
    >>> beta = {"Beta": [[2, 1.9, 2.1], [4, 3.9, 4.1]]}
    >>> display = DesignDisplay(values=[10, 20], beta=beta, targets=[3], chosen=15)
    >>> len(display.plot().lines_)
    1
    """

    ax_: Any
    figure_: Any

    def __init__(
        self,
        *,
        values: ArrayLike,
        beta: Mapping[str, ArrayLike],
        targets: Sequence[float],
        chosen: float | str,
        label: str = "",
        title: str = "",
    ) -> None:
        self.values = values
        self.beta = beta
        self.targets = targets
        self.chosen = chosen
        self.label = label
        self.title = title

    @classmethod
    def from_estimator(
        cls, solver: ReliabilityDesign, *, ax: Any = None, parameter: str | None = None
    ) -> Self:
        """Sample the surrogate around the design. A beta beyond 7 is drawn at 7.

        Parameters
        ----------
        solver : ReliabilityDesign
            A fitted solver.
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        parameter : str, default=None
            The one to vary; by default the first of `bounds`.

        Returns
        -------
        display : DesignDisplay
            The numbers and the artists.
        """
        summary = read_summary(solver, cls, kinds=(ReliabilityDesign,))
        analysis, design = summary.question, summary.answer.values["design"]
        assert isinstance(analysis, DesignAnalysis)
        name = next(iter(design)) if parameter is None else parameter
        if name not in design:
            raise InputError(f"parameter must be one of {[*design]}; got {name!r}.")
        own = analysis.inputs.parameters[[*design].index(name)]
        if categories := labels_of(summary.inputs).get(name):
            values = [categories.label(x) for x in own.values]
        else:
            values = _around(own, design[name])
        beta, precision = {}, precision_for(Goal(beta_tol=_BETA_TOL))
        assert summary.probability is not None
        for at, mode in zip(
            analysis.parameters_of(summary.answer),
            summary.answer.values["_modes"],
            strict=True,
        ):
            around = (analysis.scenario(at | {name: x}) for x in values)
            scenarios = (replace(each, mode=mode) for each in around)
            found = (summary.probability(each, None, precision) for each in scenarios)
            rows = np.array([beta_row(undefined_as_nan(each)) for each in found])
            words = [in_words({k: v for k, v in at.items() if k not in design})]
            words += [] if mode is None else [summary.system.label(mode)]
            label = ", ".join(filter(None, words)) or "beta, with its 95 % band"
            beta[label[0].upper() + label[1:]] = rows
        label = with_unit(summary, name)
        shown = [in_words({key: value}, ".4g") for key, value in design.items()]
        return cls(
            values=np.array(values),
            beta=beta,
            targets=analysis.targets_of(summary.answer),
            chosen=design[name],
            label=f"the mean of {label}"
            if name in analysis.inputs.inputs.random_names
            else label,
            title=titled(summary, ", ".join(shown[:4] + ["..."] * (len(shown) > 4))),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        ax, self.lines_, self.bands_ = open_axes(self, ax), [], []
        values, chosen = np.asarray(self.values), self.chosen
        if are_labels := isinstance(chosen, str):
            label_categories(ax.xaxis, labels := values.tolist())
            values, chosen = np.arange(len(labels)), labels.index(chosen)
        for i, (name, rows) in enumerate(self.beta.items()):
            if are_labels:
                # Nothing lies between two categories, so no line joins them.
                beta, low, high = np.transpose(rows)
                (line,) = ax.plot(values, beta, "o", color=f"C{i}", label=name)
                band = ax.vlines(values, low, high, color=f"C{i}")
            else:
                line, band = draw_band(ax, self.values, rows, f"C{i}", name)
            self.lines_.append(line)
            self.bands_.append(band)
        for target in sorted(set(self.targets)):
            ax.axhline(target, linestyle=":", color=INK, label=f"Target, {target:g}")
        ax.axvline(chosen, linestyle="--", color=INK, lw=1, label="The design")
        label_axes(ax, self.label, "Reliability index, beta", self.title)
        legend_below(ax)
        return self


def _around(parameter: Parameter, chosen: float) -> list[float]:
    """Return values of a parameter on both sides of the design's."""
    _, low, high, catalogue = parameter
    if catalogue:
        first = max(catalogue.index(chosen) - _N_VALUES // 2, 0)
        return list(catalogue[first : first + _N_VALUES])
    values = chosen + np.linspace(-_REACH, _REACH, _N_VALUES) * (high - low)
    return np.unique(values.clip(low, high)).tolist()
