"""What a user's regressor expects of the solver, read from how it is put together."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import (
    MaxAbsScaler,
    MinMaxScaler,
    OneHotEncoder,
    OrdinalEncoder,
    PowerTransformer,
    QuantileTransformer,
    RobustScaler,
    StandardScaler,
)
from sklearn.utils import get_tags

# Parameters whose values are in the user's units, when they are set.
_PHYSICAL_PARAMETERS = ("marginals", "length_scale", "noise")
# Parameters that speak of columns, in scikit-learn and the usual libraries of boosting.
_COLUMN_PARAMETERS = (
    "cat_features",
    "categorical_feature",
    "categorical_features",
    "enable_categorical",
    "feature_types",
    "interaction_constraints",
    "interaction_cst",
    "monotone_constraints",
    "monotonic_cst",
)
_SCALERS = (
    MaxAbsScaler,
    MinMaxScaler,
    PowerTransformer,
    QuantileTransformer,
    RobustScaler,
    StandardScaler,
)


def _params(estimator: Any) -> dict[str, Any]:
    return estimator.get_params() if hasattr(estimator, "get_params") else {}


def _holds(estimator: Any, kinds: type | tuple[type, ...]) -> bool:
    parts = (estimator, *_params(estimator).values())
    return any(isinstance(part, kinds) for part in parts)


def _layers(estimator: Any) -> Iterator[Any]:
    """Yield a regressor, and then each one that it wraps."""
    while estimator is not None:
        yield estimator
        if isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        elif isinstance(estimator, TransformedTargetRegressor):
            estimator = estimator.regressor
        elif isinstance(estimator, FrozenEstimator) or hasattr(estimator, "cv"):
            estimator = getattr(estimator, "estimator", None)
        else:
            return


def short_name(estimator: Any) -> str:
    """Return a name such as "Pipeline(Ridge)"."""
    names = [type(layer).__name__ for layer in _layers(estimator)]
    return "(".join(names) + ")" * (len(names) - 1)


def is_frozen(estimator: Any) -> bool:
    """Tell whether a regressor learns nothing from the runs."""
    if isinstance(estimator, Pipeline):
        steps = [step for _, step in estimator.steps]
        return all(step in (None, "passthrough") or is_frozen(step) for step in steps)
    return isinstance(estimator, FrozenEstimator)


def takes_labels(estimator: Any) -> bool:
    """Tell whether a regressor was set up to encode the labels of categories itself."""
    encoders = ColumnTransformer, OneHotEncoder, OrdinalEncoder
    return (
        is_frozen(estimator)
        or _holds(estimator, encoders)
        or any("cat" in name for name in _column_settings(estimator))
    )


def _column_settings(estimator: Any) -> list[str]:
    """Return the parameters that are set, of those that speak of single columns."""
    return [
        own
        for name, value in _params(estimator).items()
        if (own := name.rpartition("__")[2]) in _COLUMN_PARAMETERS
        and not (value is None or value is False or isinstance(value, str))
    ]


def tensor_type(estimator: Any) -> Any:
    """Return the float type of a skorch net, which takes only arrays of it; or None."""
    *_, last = _layers(estimator)
    if not any(cls.__module__.startswith("skorch.") for cls in type(last).__mro__):
        return None
    import torch

    built = isinstance(last.module, torch.nn.Module)
    types = [weights.dtype for weights in last.module.parameters()] if built else []
    dtype = next(iter(types), torch.get_default_dtype())
    return np.float64 if dtype == torch.float64 else np.float32


def fits_several(estimator: Any) -> bool:
    """Tell whether a regressor may fit several outputs; without tags, it may."""
    *_, last = _layers(estimator)
    if not hasattr(last, "__sklearn_tags__"):
        return True
    return bool(get_tags(last).target_tags.multi_output)


def expects_physical_x(estimator: Any) -> bool:
    """Tell whether a regressor, or one inside it, was set up for X as it is given."""
    if _is_set_in_units(estimator) or _column_settings(estimator):
        return True
    steps = [
        step
        for part in (estimator, *_params(estimator).values())
        if isinstance(part, Pipeline)
        for _, step in part.steps[:-1]
    ]
    only_scales = all(isinstance(step, _SCALERS) for step in steps)
    return _holds(estimator, Pipeline) and not (only_scales and _minds_scale(estimator))


def expects_physical_y(estimator: Any) -> bool:
    """Tell whether a regressor that gets scaled X still needs g as it is given."""
    return _holds(estimator, TransformedTargetRegressor)


def _minds_scale(estimator: Any) -> bool:
    """Tell whether a Pipeline has a scaler, and so a regressor that needs one.

    Least squares does not mind the scale of g, and its coefficients are read in units.
    """
    *_, last = _layers(estimator)
    return _holds(estimator, _SCALERS) and type(last) not in (LinearRegression, Ridge)


def _is_set_in_units(estimator: Any) -> bool:
    return _holds(estimator, FrozenEstimator) or any(
        name.rpartition("__")[2] in _PHYSICAL_PARAMETERS
        # scikit-learn's kernels start from unit length scales, and tune them.
        and "kernel__" not in name
        and not (value is None or isinstance(value, str))
        for name, value in _params(estimator).items()
    )


def continues_fits(estimator: Any) -> bool:
    """Tell whether `warm_start` makes a regressor start from its last fit.

    In an ensemble it means to keep the members and add more, so that a second fit with
    the same number of them would learn nothing from the new runs.
    """
    parts = (estimator, *_params(estimator).values())
    warm = [
        part
        for part in parts
        if not isinstance(part, FrozenEstimator) and getattr(part, "warm_start", False)
    ]
    return bool(warm) and not any(map(_adds_members, warm))


def _adds_members(estimator: Any) -> bool:
    modules = [cls.__module__ for cls in type(estimator).__mro__]
    ensemble = any(module.startswith("sklearn.ensemble") for module in modules)
    return ensemble or hasattr(estimator, "n_estimators")
