"""Beta over the situations of a calibration, before and after."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..methods import Calibration
from ._canvas import (
    BLUE,
    GREY,
    INK,
    label_axes,
    label_categories,
    legend_below,
    open_axes,
)

_MOST_LABELS = 40


class CalibrationDisplay:
    """The reliability index in each design situation, with the old and the new factors.

    Make one with `from_result`.

    Parameters
    ----------
    names : list of str
        The situations.
    before, after : array-like of shape (n_situations,)
        Beta in each.
    target_beta : float
        The target, drawn as a line.
    interval : array-like of shape (n_situations, 2), default=None
        The 95 % intervals of `after`.
    title : str, default=""
        The title.

    Attributes
    ----------
    before_, after_ : matplotlib Line2D
        The two sets of points.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn_relia.plotting import CalibrationDisplay
    >>> display = CalibrationDisplay(
    ...     names=["light", "heavy"], before=[3, 5], after=[3.7, 3.9], target_beta=3.8
    ... )
    >>> display.plot().after_.get_ydata()
    array([3.7, 3.9])
    """

    ax_: Any
    figure_: Any

    def __init__(
        self,
        *,
        names: Sequence[str],
        before: ArrayLike,
        after: ArrayLike,
        target_beta: float,
        interval: ArrayLike | None = None,
        title: str = "",
    ) -> None:
        self.names = names
        self.before = before
        self.after = after
        self.target_beta = target_beta
        self.interval = interval
        self.title = title

    @classmethod
    def from_result(cls, found: Calibration, *, ax: Any = None) -> Self:
        """Draw the result of `calibrate_factors`.

        Parameters
        ----------
        found : Calibration
            That result.
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.

        Returns
        -------
        display : CalibrationDisplay
            The numbers and the artists.
        """
        if not isinstance(found, Calibration):
            raise TypeError(
                "CalibrationDisplay needs the result of calibrate_factors; got "
                f"{type(found).__name__}."
            )
        factors = [f"{name} = {value:.3g}" for name, value in found.factors.items()]
        title = ", ".join(factors[:5] + ["..."] * (len(factors) > 5))
        return cls(
            names=found.names,
            before=found.start_beta,
            after=found.beta,
            target_beta=found.target_beta,
            interval=found.beta_interval,
            title=title + ", not converged" * (not found.converged),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        ax, x = open_axes(self, ax), np.arange(len(self.names))
        before, after = np.array([self.before, self.after], dtype=float)
        (self.before_,) = ax.plot(
            x, before, "o", color=GREY, mfc="none", label="Before"
        )
        (self.after_,) = ax.plot(x, after, "o", color=BLUE, label="After")
        if self.interval is not None:
            ax.vlines(x, *np.transpose(self.interval), color=BLUE)
        target = self.target_beta
        ax.axhline(target, linestyle=":", color=INK, label=f"Target, {target:g}")
        if len(x) <= _MOST_LABELS:
            label_categories(ax.xaxis, self.names)
        ax.grid(alpha=0.25)
        label_axes(ax, "Design situation", "Reliability index, beta", self.title)
        if sum(map(len, self.names)) > 50:
            ax.legend(fontsize="small")
        else:
            legend_below(ax)
        return self
