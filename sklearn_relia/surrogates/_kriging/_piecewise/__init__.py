"""Kriging of a g that is known only between bounds, or is smooth only in pieces."""

from ._bounded_draws import BoundedDraws
from ._bounded_process import truncated_normal
from ._bounds import (
    Censoring,
    Declared,
    check_declared,
    find_censoring,
    is_zero_or_one,
    rounding_shift,
)
from ._piece_search import PieceSearch
from ._pieces import JUMP, Features, PiecewiseModel, Runs
