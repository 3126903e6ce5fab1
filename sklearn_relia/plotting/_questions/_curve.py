"""Beta or Pf against a parameter."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ..._judge import beta_row
from ...solvers import ReliabilityCurve
from .._canvas import BLUE, draw_band, label_axes, open_axes
from .._study import band_in_words, read_summary, titled


class CurveDisplay:
    """A reliability or fragility curve, with its 95 % band.

    Make one with `from_estimator`.

    Parameters
    ----------
    values : array-like of shape (n_values,)
        The values of the parameter, in rising order.
    beta : array-like of shape (n_values, 3)
        Beta at each, and the lower and upper end of its interval.
    kind : {"beta", "pf"}, default="beta"
        What the vertical axis shows.
    label, title : str, default=""
        The label of the horizontal axis, and the title.

    Attributes
    ----------
    line_, band_ : matplotlib Artist
        The curve and its intervals.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn_relia.plotting import CurveDisplay
    >>> display = CurveDisplay(values=[1, 2], beta=[[3, 2.9, 3.1], [1, 0.9, 1.1]])
    >>> display.plot().line_.get_ydata()
    array([3., 1.])
    """

    ax_: Any
    figure_: Any

    def __init__(
        self,
        *,
        values: ArrayLike,
        beta: ArrayLike,
        kind: str = "beta",
        label: str = "",
        title: str = "",
    ) -> None:
        self.values = values
        self.beta = beta
        self.kind = kind
        self.label = label
        self.title = title

    @classmethod
    def from_estimator(
        cls, solver: ReliabilityCurve, *, ax: Any = None, kind: str = "beta"
    ) -> Self:
        """Draw a fitted curve. A beta beyond 7 is drawn at 7.

        Parameters
        ----------
        solver : ReliabilityCurve
            A fitted solver.
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        kind : {"beta", "pf"}, default="beta"
            "pf" gives a fragility curve, on a logarithmic axis if Pf stays small.

        Returns
        -------
        display : CurveDisplay
            The numbers and the artists.
        """
        summary = read_summary(solver, cls, kinds=(ReliabilityCurve,))
        curve: Any = summary.analysis
        order = np.argsort(curve.values)
        beta = np.array([beta_row(each) for each in summary.answer.estimates])[order]
        return cls(
            values=np.array(curve.values)[order],
            beta=beta,
            kind=kind,
            label=curve.label,
            title=titled(summary, band_in_words(summary, beta)),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        if self.kind not in ("beta", "pf"):
            raise ValueError(f"kind must be 'beta' or 'pf'; got {self.kind!r}.")
        ax, rows = open_axes(self, ax), np.asarray(self.beta, dtype=float)
        name = "Reliability index, beta"
        if self.kind == "pf":
            rows, name = ndtr(-rows), "Failure probability"
            ax.set_yscale("linear" if np.any(rows[:, 0] > 0.5) else "log")
        self.line_, self.band_ = draw_band(ax, self.values, rows, BLUE, name)
        label_axes(ax, self.label, name, self.title)
        return self
