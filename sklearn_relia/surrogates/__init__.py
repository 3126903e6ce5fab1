"""Surrogates: plain scikit-learn regressors that work on unscaled data."""

from ._kriging import KrigingRegressor

__all__ = ["KrigingRegressor"]
