"""A program written for db6c00d. The journals hold its fingerprints: do not edit it."""

import numpy as np
from sklearn.linear_model import Ridge

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    recipes,
)
from sklearn_relia.inputs import Exceeds, Measured, RandomField, lognormal
from sklearn_relia.runs import ExternalModel, Output, ReadOutputs

R, S = lognormal(mean=200, std=20), lognormal(mean=100, std=20)
INPUTS = InputModel({"r": R, "s": S})
SIZED = InputModel({"r": R, "s": S, "size": 1.0})
FIELD = InputModel(
    {"r": RandomField(R, points=np.arange(6.0), scale_of_fluctuation=8), "s": S}
)


def margin(r, s):
    return r - s


def two_modes(r, s):
    return r - s, 1.5 * r - s - 95


def with_resistance(r, s):
    return r - s, r


def crashing(r, s):
    return np.where((r > 215) & (s < 100), np.nan, r - s)


def averaged(r, s):
    return r.mean(axis=1) - s


def sized(r, s, size):
    return size * r - s


def corroding(r, s, size):
    return (1 - 0.02 * size) * r - s


MODELS = margin, two_modes, with_resistance, crashing, averaged, sized, corroding


def program():
    return ExternalModel(
        ["python3", "-S", "bar.py"],
        templates={"bar.py": "print('stress =', {{s}} + 0 * {{r:8}})\n"},
        parse=ReadOutputs("r - stress", {"stress": Output("stdout.log", after="=")}),
    )


def active(limit_state, inputs=INPUTS, **params):
    return ActiveReliability(limit_state=limit_state, inputs=inputs, **params)


SOLVERS = {
    "active": lambda: active(margin),
    "evidence": lambda: active(
        with_resistance,
        evidence=[Exceeds(output=1, value=170), Measured(input="s", value=130, std=30)],
    ),
    "field": lambda: active(averaged, FIELD),
    "system": lambda: active(two_modes, system="series"),
    "crashes": lambda: active(crashing, on_error="skip"),
    "wrapping": lambda: active(margin, estimator=Ridge(1e-6)),
    "program": lambda: active(program()),
    "curve": lambda: ReliabilityCurve(
        limit_state=sized, inputs=SIZED, parameter="size", values=[0.8, 0.9, 1.0]
    ),
    "design": lambda: ReliabilityDesign(
        limit_state=sized, inputs=SIZED, bounds={"size": (0.8, 1.5)}, target_beta=3.5
    ),
    "service_life": lambda: ServiceLife(
        limit_state=corroding, inputs=SIZED, time="size", times=[1, 2, 3], renewed=["s"]
    ),
    "ak_is": lambda: recipes.ak_is(margin, INPUTS),
    "bucher_bourgund": lambda: recipes.bucher_bourgund(margin, INPUTS),
    "acelm_pmc": lambda: recipes.acelm_pmc(margin, INPUTS, max_calls=22),
    "mggp_metropolis": lambda: recipes.mggp_metropolis(
        margin,
        INPUTS,
        estimator__population_size=20,
        estimator__generations=3,
        design__n_samples=12,
        max_calls=14,
    ),
    "asking": lambda: active(None),
}


def solver(name, **params):
    return SOLVERS[name]().set_params(random_state=0, **params)
