"""Kriging of many columns that share their kernels."""

from ._column_group import ColumnGroup
from ._shared_columns import SharedColumns, positive_columns, survey
from ._shared_process import Axes
