"""A partial factor refers to the value that the user stated, whatever comes between."""

import copy
import pickle

import numpy as np
import pytest
from scipy.stats import norm

from sklearn_relia import InputModel, ReliabilityDesign
from sklearn_relia.inputs import (
    ClaytonCopula,
    GumbelCopula,
    StudentCopula,
    gumbel,
    lognormal,
    maximum_of,
    truncated,
)
from sklearn_relia.methods import FORM

R = lognormal(characteristic=150, fractile=0.05, coef_of_variation=0.15)
Q = gumbel(characteristic=100, fractile=0.98, coef_of_variation=0.15)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: truncated(m, low=120),
        lambda m: maximum_of(truncated(m, high=400), 3),
        lambda m: pickle.loads(pickle.dumps(m)),
        copy.deepcopy,
    ],
)
def test_a_derived_distribution_keeps_it(change):
    assert InputModel({"R": change(R)}).marginals["R"].characteristic == 150


def test_other_moments_keep_the_fractile_or_the_bias():
    nominal = lognormal(nominal=100, bias=1.1, coef_of_variation=0.1)
    changes = {"R": {"mean": 300, "std": 20}, "N": {"mean": 220}}
    moved = InputModel({"R": R, "N": nominal}).with_changes(changes).marginals
    assert moved["R"].cdf(moved["R"].characteristic) == pytest.approx(0.05)
    assert moved["N"].characteristic == pytest.approx(200)


def test_a_sized_resistance_keeps_its_fractile():
    design = ReliabilityDesign(
        limit_state=lambda R, Q: R - Q,
        inputs=InputModel({"R": R, "Q": maximum_of(Q, 50)}),
        bounds={"R": (150, 400)},
        keep="coef_of_variation",
        target_beta=3.8,
        random_state=0,
    ).fit()
    row, s = design.design_values()["R"], np.sqrt(np.log1p(0.15**2))
    fractile = design.design_["R"] * np.exp(norm.ppf(0.05) * s - s**2 / 2)
    assert row.partial_factor == pytest.approx(fractile / row.design_value)


@pytest.mark.parametrize(
    "copula", [StudentCopula(0.6, df=4), GumbelCopula(1.5), ClaytonCopula(1.0)]
)
def test_design_values_under_a_copula_do_not_depend_on_the_order(copula):
    marginals = {"r": lognormal(mean=20, std=3), "s": gumbel(mean=8, std=2)}
    first, second = (
        FORM()
        .estimate(
            lambda r, s: r - s,
            InputModel({name: marginals[name] for name in order}, copula=copula),
        )
        .design_values()
        for order in ("rs", "sr")
    )
    for name in marginals:
        assert first[name].alpha == pytest.approx(second[name].alpha, abs=0.005)
        assert first[name].design_value == pytest.approx(
            second[name].design_value, rel=0.002
        )
    assert first["r"].design_value == pytest.approx(first["s"].design_value, rel=1e-3)
