"""Kriging: one model, and the average over many that solvers use by default."""

from ._averaged import AveragedKrigingRegressor
from ._piecewise import is_zero_or_one
from ._regressor import KrigingRegressor
from ._smooth import square_root, typical_size
from ._tuning import TUNING
