"""The state of fitted regressors, as earlier releases stored it."""

from functools import partial
from typing import Any

import numpy as np

from .._estimator import UPGRADES, State
from ..surrogates import (
    AveragedKrigingRegressor,
    CrossFits,
    KrigingRegressor,
    Learner,
    Observations,
    RadialBasisRegressor,
    RegressorAdapter,
    RegressorFit,
    Scaling,
    Units,
)
from ._modules import REPLACED, converted, present, renamed

_class = partial(present, "surrogates")


def _variant(state: State) -> State:
    parts = [state.pop(name) for name in ("scaling", "columns", "axes")]
    state["scaled"] = _class("Coordinates")(*parts)
    return renamed(state, angle="spec", n_borrowed="n_angles")


def _average(state: State) -> State:
    names = {"_views": "_variants", "_surprise": "_forecast_z2", "_alarmed": "_missed"}
    return renamed(state, **names)


def _kriging(_: Any, state: State) -> State:
    if "_columns" in state:
        columns, (offset, scale) = (
            state.pop("_columns"),
            np.zeros((2, state["n_features_in_"])),
        )
        offset[columns] = state.pop("_offset")
        scale[columns] = np.nan_to_num(state.pop("_scale"), posinf=0.0)
        state["_scaled"] = _class("Coordinates")(
            Scaling(offset, scale, scale > 0), columns
        )
    return state


def _radial_basis(_: Any, state: State) -> State:
    if "degree_" in state:
        state["smoothing_"] = float(state["smoothing"])
    return state


def _averaged_kriging(_: Any, state: State) -> State:
    state["censoring"] = "auto"
    if "_modes" in state:
        del state["_modes"], state["_scales"]
        state |= {
            "inputs_": state["inputs"],
            "noise_std_": state.pop("_noise"),
            "_Y": None,
        }
    return state


def _regressor_adapter(_: Any, state: State) -> State:
    inputs = state["inputs"]
    blank = AveragedKrigingRegressor(
        inputs, random_state=state["random_state"], max_runs=300
    )
    state["posterior"] = state.pop("referee_", blank)
    names = "estimator", "names", "space", "multioutput", "random_state"
    state["learner"] = learner = Learner(*(state.pop(name) for name in names))
    if "_runs" in state:
        runs, scale = Observations(inputs, *state["_runs"]), state.pop("_scale")
        scaling = Scaling(state.pop("_offset"), scale, scale > 0)
        units = Units(state["space_"], scaling, state.pop("_y_scale"), learner.names)
        del state["_training"], state["_folds"]
        state |= {
            "_runs": runs,
            "_is_judged": state.pop("_refereed"),
            "_fit": RegressorFit(state["estimators_"], units),
            "_cross_fits": CrossFits(learner),
            "inputs_": inputs,
            "noise_std_": np.zeros(runs.y.shape[1]),
        }
    return state


# In 203cf03, the solvers' surrogates stood beside them.
REPLACED.update(
    {
        ("solvers", "Angle"): _class("KrigingSpec"),
        ("solvers", "KrigingAverage"): AveragedKrigingRegressor,
        ("solvers", "ModePosterior"): converted(_class("ModelAverage"), _average),
        ("solvers", "UserSurrogate"): RegressorAdapter,
        ("solvers", "View"): converted(_class("KrigingVariant"), _variant),
        ("solvers", "Views"): converted(
            _class("VariantPool"), partial(renamed, _resting="_pruned")
        ),
        ("solvers", "_Member"): _class("SmoothMember"),
    }
)
REPLACED["surrogates", "Alternative"] = converted(
    _class("Alternative"), partial(renamed, bend="position")
)
UPGRADES[KrigingRegressor, 0] = _kriging
UPGRADES[AveragedKrigingRegressor, 0] = _averaged_kriging
UPGRADES[RadialBasisRegressor, 0] = _radial_basis
UPGRADES[RegressorAdapter, 0] = _regressor_adapter
