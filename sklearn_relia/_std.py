"""A regressor's own standard deviation, reached through scikit-learn's wrappers."""

import inspect
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from ._typing import Array


def predict_with_std(regressor: Any, X: Any) -> tuple[Array, Array] | None:
    """Return a fitted regressor's mean and std, or None if it has no std.

    Searches and `TransformedTargetRegressor` never forward `return_std`, and a
    `Pipeline` refuses to when metadata routing is on.
    """
    if isinstance(regressor, Pipeline):
        for _, step in regressor.steps[:-1]:
            X = X if step in (None, "passthrough") else step.transform(X)
        return predict_with_std(regressor[-1], X)
    if hasattr(regressor, "best_estimator_"):
        return predict_with_std(regressor.best_estimator_, X)
    if isinstance(regressor, TransformedTargetRegressor):
        inner = predict_with_std(regressor.regressor_, X)
        if inner is None:
            return None
        mean, std = inner
        low, middle, high = (
            np.asarray(
                regressor.transformer_.inverse_transform(values.reshape(len(mean), -1))
            ).reshape(mean.shape)
            for values in (mean - std, mean, mean + std)
        )
        return middle, np.abs(high - low) / 2
    if "return_std" not in inspect.signature(regressor.predict).parameters:
        return None
    mean, std = regressor.predict(X, return_std=True)
    return np.asarray(mean), np.asarray(std)
