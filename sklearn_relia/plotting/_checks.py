"""Which check, and which of its members, the structure fails by."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from ..solvers import BaseReliability, shares_at
from ._canvas import AMBER, BLUE, GREY, PLAIN, RED, label_axes, legend_below, open_axes
from ._study import SOLVERS, headline, read_summary, resolved

_COLOURS = BLUE, RED, AMBER, "#009E73", "#CC79A7"


class CheckDisplay:
    """The members that fail most often when the system does, coloured by their check.

    Make one with `from_estimator`.

    Parameters
    ----------
    members : sequence of str
        The label of each bar, from the top down.
    checks : sequence of str
        The label of each one's check, for the legend.
    shares : array-like of shape (n_bars,)
        The share of the system's failures in which each member fails.
    title : str, default=""
        The title of the axes.

    Attributes
    ----------
    bars_ : matplotlib BarContainer
        The bars, from the top down.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability, InputModel
    >>> from sklearn_relia.inputs import normal
    >>> from sklearn_relia.plotting import CheckDisplay
    >>> solver = ActiveReliability(
    ...     model=lambda load: {"sway": 2 * load},
    ...     checks={"right": "6 - sway", "left": "7 + sway"},
    ...     inputs=InputModel({"load": normal(mean=0, std=1)}),
    ...     random_state=0,
    ... ).fit()
    >>> CheckDisplay.from_estimator(solver).members
    ['right', 'left']
    """

    ax_: Any
    figure_: Any

    def __init__(
        self,
        *,
        members: Sequence[str],
        checks: Sequence[str],
        shares: ArrayLike,
        title: str = "",
    ) -> None:
        self.members = members
        self.checks = checks
        self.shares = shares
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        solver: BaseReliability,
        *,
        ax: Any = None,
        max_members: int = 15,
        at: Any = None,
    ) -> Self:
        """Draw the shares of a fitted solver's checks; the model is not called.

        Parameters
        ----------
        solver : solver
            Any of the five, fitted with `inputs`. The modes of a `limit_state` count as
            checks.
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        max_members : int, default=15
            The most bars.
        at : float or dict, default=None
            The value of the parameter, as in the solver's `sensitivity`. Of a service
            life, the picture is of failure at that very time.

        Returns
        -------
        display : CheckDisplay
            The numbers and the artists.
        """
        summary = read_summary(solver, cls, kinds=SOLVERS)
        check_scalar(max_members, "max_members", Integral, min_val=1)
        shares = shares_at(summary, place := resolved(solver, at))
        bars = [
            (shares.label(name, j), f"{name}: {shares.checks[name]:.0%}", share)
            for name, members in shares.members.items()
            for j, share in enumerate(members.tolist())
            # A check that never fails keeps one empty bar.
            if share or (j == 0 and not members.any())
        ]
        bars = sorted(bars, key=lambda bar: -bar[2])[:max_members]
        members, checks, values = map(list, zip(*bars, strict=True))
        title = headline(summary, place)
        return cls(members=members, checks=checks, shares=values, title=title).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        ax, shares = open_axes(self, ax), 100 * np.asarray(self.shares, dtype=float)
        colours = dict(zip(dict.fromkeys(self.checks), _COLOURS, strict=False))
        rows = range(len(shares))
        self.bars_ = ax.barh(
            rows, shares, color=[colours.get(c, GREY) for c in self.checks]
        )
        ax.bar_label(self.bars_, fmt="%.0f %%", padding=3, fontsize="small")
        ax.set_yticks(rows, self.members, **PLAIN)
        ax.set(xlim=(0, 1.15 * max(shares.max(), 1)), ylim=(len(shares) - 0.4, -0.6))
        label_axes(ax, "Share of the failures in which it fails [%]", "", self.title)
        if len(set(self.checks)) < len(self.checks):
            for check in colours:
                # matplotlib leaves out a label that starts with an underscore.
                self.bars_[list(self.checks).index(check)].set_label(f" {check}")
            legend_below(ax)
            for text in ax.get_legend().get_texts():
                text.set(**PLAIN)
        return self
