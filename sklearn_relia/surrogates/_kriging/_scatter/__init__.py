"""Kriging of a model with scatter of its own."""

from ._regressor import MOST_COLUMNS, ScatterKriging
