"""Each input's share in the failure."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_scalar

from ..exceptions import OneSidedError
from ..inputs import alpha_by_input, random_inputs
from ..methods import DesignPointEstimate
from ..solvers import BaseReliability
from ._canvas import AMBER, BLUE, GREY, PLAIN, RED, label_axes, legend_below, open_axes
from ._study import (
    SOLVERS,
    conditions,
    headline,
    read_summary,
    resolved,
    short_warnings,
    with_unit,
)

# An input acts in one direction if alpha squared is this much of its importance.
_ONE_SIDED = 0.5


class ImportanceDisplay:
    """Each input's share in the failure, as bars, the largest first.

    Make one with `from_estimator`.

    Parameters
    ----------
    names : sequence of str
        The label of each random input.
    importance : array-like of shape (dimension,)
        Their shares, which sum to 1.
    alpha : array-like of shape (dimension,)
        Signed importance, which colours the bars: positive for a load.
    max_inputs : int or None, default=25
        The most inputs with a bar of their own; the rest share one. None is all.
    title : str, default=""
        The title of the axes.
    tails : array-like of shape (dimension,), default=None
        Where each input causes failure: 1 when high, -1 when low, 0 in both tails. By
        default it is read from `alpha`.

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
    >>> from sklearn_relia import InputModel, SurrogateReliability
    >>> from sklearn_relia.inputs import normal
    >>> from sklearn_relia.plotting import ImportanceDisplay
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=5, std=4)})
    >>> X = inputs.sample(20, random_state=0)
    >>> solver = SurrogateReliability(inputs=inputs, random_state=0)
    >>> display = ImportanceDisplay.from_estimator(solver.fit(X, X[:, 0] - X[:, 1]))
    >>> display.importance.round(1)
    array([0.4, 0.6])
    """

    tails: ArrayLike | None = None
    ax_: Any
    figure_: Any

    def __init__(
        self,
        *,
        names: Sequence[str],
        importance: ArrayLike,
        alpha: ArrayLike,
        max_inputs: int | None = 25,
        title: str = "",
        tails: ArrayLike | None = None,
    ) -> None:
        self.names = names
        self.importance = importance
        self.alpha = alpha
        self.max_inputs = max_inputs
        self.title = title
        self.tails = tails

    @classmethod
    def from_estimator(
        cls,
        solver: BaseReliability | DesignPointEstimate,
        *,
        ax: Any = None,
        max_inputs: int | None = 25,
        at: Any = None,
    ) -> Self:
        """Draw the importance from ``solver.sensitivity()``.

        Parameters
        ----------
        solver : solver, or the result of FORM or SORM
            A solver that was fitted with `inputs`, and found failure.
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        max_inputs : int or None, default=25
            The most inputs with a bar of their own; the rest share one. None is all.
        at : float or dict, default=None
            The value of the parameter or the time, as in the solver's `sensitivity`.

        Returns
        -------
        display : ImportanceDisplay
            The numbers and the artists.
        """
        if max_inputs is not None:
            check_scalar(max_inputs, "max_inputs", Integral, min_val=1)
        if isinstance(solver, DesignPointEstimate):
            return cls._from_design_point(solver, max_inputs).plot(ax)
        summary = read_summary(solver, cls, kinds=SOLVERS)
        result = summary.estimate_at(place := resolved(solver, at))
        if not 0 < result.pf < 1:
            raise OneSidedError(
                "ImportanceDisplay needs a surrogate that crosses g = 0, or there is "
                f"no failure to share among the inputs. {headline(summary, place)}."
            )
        sensitivity = summary.sensitivity(place)
        notes = [*conditions(summary, place), f"Beta = {result.beta:.2f}"]
        notes += [] if result.converged else ["Pf has not converged"]
        notes += short_warnings(summary)
        if summary.crashes_count_in_pf:
            notes.append("Pf counts runs without a result; the bars do not")
        is_category = [
            name in sensitivity.category_shares for name in sensitivity.names
        ]
        return cls(
            names=[with_unit(summary, name) for name in sensitivity.names],
            importance=sensitivity.importance,
            alpha=sensitivity.alpha,
            tails=np.where(is_category, np.nan, sensitivity.tails),
            max_inputs=max_inputs,
            title="\n".join(notes),
        ).plot(ax)

    @classmethod
    def _from_design_point(
        cls, result: DesignPointEstimate, max_inputs: int | None
    ) -> Self:
        if result.inputs is None or not result.converged:
            raise ValueError(f"There is no design point. {result.message}".strip())
        units, importance = result.inputs.units, result.importance
        signs = np.sign(alpha_by_input(result.inputs, result.gamma))
        return cls(
            names=[
                f"{n} [{units[n]}]" if n in units else n
                for n in random_inputs(result.inputs)
            ],
            importance=importance,
            alpha=signs * np.sqrt(importance),
            max_inputs=max_inputs,
            title=f"{result.method}: beta = {result.beta:.2f}",
        )

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        importance, alpha = np.asarray(self.importance), np.asarray(self.alpha)
        order = np.argsort(-importance, kind="stable")
        own = order[: self.max_inputs]
        rest = order[len(own) :]
        names, shares = [self.names[j] for j in own], list(100 * importance[own])
        side = np.sign(alpha) * (alpha**2 >= _ONE_SIDED * importance)
        side = side if self.tails is None else np.nan_to_num(self.tails, nan=2)
        kinds = {
            1: (RED, "Fails when high"),
            -1: (BLUE, "Fails when low"),
            0: (GREY, "Fails in both tails"),
            2: (AMBER, "Fails by its category"),
        }
        # An input without a share fails in no tail, and must not add to the legend.
        colors = [kinds[side[j]][0] if importance[j] else "lightgrey" for j in own]
        if len(rest):
            names.append(f"{len(rest)} more")
            shares.append(100 * importance[rest].sum())
            colors.append("lightgrey")

        ax = open_axes(self, ax, height=1.6 + 0.22 * max(len(names), 4))
        rows = np.arange(len(names))
        self.bars_ = ax.barh(rows, shares, height=0.7, color=colors)
        ax.bar_label(self.bars_, fmt="%.1f", padding=3, fontsize="small")
        for color, label in kinds.values():
            if color in colors:
                ax.fill([], [], color=color, label=label)
        ax.set_yticks(rows, names, **PLAIN)
        ax.set(xlim=(0, 1.12 * max(shares)), ylim=(len(names) - 0.4, -0.6))
        label_axes(ax, "Share in the failure [%]", "", self.title)
        legend_below(ax)
        return self
