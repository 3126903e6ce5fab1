"""Kriging of all that a program returns, with one kernel for all outputs."""

from ._regressor import MultiOutputKrigingRegressor
