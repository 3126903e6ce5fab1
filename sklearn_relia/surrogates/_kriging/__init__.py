"""Kriging: one model, and the average over many that solvers use by default."""

from ._algebra import draw_errors
from ._averaged import AveragedKrigingRegressor, recognised, runs_to_judge
from ._calibration import (
    forecast_widening,
    forecast_z,
    running_lead,
    running_square,
    student_dof,
)
from ._outputs import MultiOutputKrigingRegressor
from ._piecewise import is_zero_or_one
from ._reach import Reach
from ._regressor import KrigingRegressor
from ._scatter import MOST_COLUMNS, ScatterKriging
from ._smooth import typical_size
