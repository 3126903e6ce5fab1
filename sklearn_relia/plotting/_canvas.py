"""The look that all displays share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._optional import require

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, AMBER = "#0072B2", "#D55E00", "#E69F00"
INK, GREY = "#222222", "#777777"
# Users' names and units are neither mathtext nor TeX.
PLAIN = {"parse_math": False, "usetex": False}


def pyplot(display: type) -> Any:
    """Import pyplot, or say how to install it."""
    return require("matplotlib.pyplot", "plot", display.__name__)


def open_axes(display: Any, ax: Any, height: float | None = None) -> Any:
    """Set the display's `ax_` and `figure_`, on a new figure if `ax` is None."""
    if ax is None:
        plt = pyplot(type(display))
        width, usual = plt.rcParams["figure.figsize"]
        _, ax = plt.subplots(figsize=(width, height or usual), layout="constrained")
    display.ax_, display.figure_ = ax, ax.figure
    return ax


def label_axes(ax: Any, x: str, y: str, title: str = "") -> None:
    """Write the labels and the title as plain text."""
    ax.set_xlabel(x, **PLAIN)
    ax.set_ylabel(y, **PLAIN)
    ax.set_title(title, fontsize="medium", **PLAIN)


def label_categories(axis: Any, labels: Sequence[Any]) -> None:
    """Write labels at 0, 1, 2 and so on of the x or the y axis."""
    texts = [label if isinstance(label, str) else f"{label:g}" for label in labels]
    crowded = axis.axis_name == "x" and sum(map(len, texts)) > 50
    axis.set_ticks(range(len(texts)), texts, rotation=90 * crowded, **PLAIN)


def draw_band(
    ax: Any, x: ArrayLike, rows: ArrayLike, color: str, label: str
) -> tuple[Any, Any]:
    """Draw rows of (value, lower end, upper end) against x; return line and band."""
    value, low, high = np.asarray(rows, dtype=float).T
    marker = "o-" if len(value) <= 30 else "-"
    (line,) = ax.plot(x, value, marker, color=color, markersize=3, label=label)
    ax.grid(alpha=0.25)
    return line, ax.fill_between(x, low, high, color=color, alpha=0.25, lw=0)


def legend_below(ax: Any) -> None:
    """Put the legend under the x label, where it can hide no data."""
    from matplotlib.transforms import offset_copy

    below = offset_copy(ax.transAxes, ax.figure, y=-34, units="points")
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3 if inches > 4.6 else 2,
        columnspacing=1.2,
        handletextpad=0.5,
        fontsize="small",
        frameon=False,
    )
