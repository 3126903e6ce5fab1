from contextlib import nullcontext

import chaospy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.preprocessing import StandardScaler, scale

from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import InputModel, gumbel, lognormal, normal, uniform, weibull
from sklearn_relia.inputs._checks import check_rows

pytestmark = pytest.mark.filterwarnings("error")

INPUTS = InputModel(
    {
        "modulus": lognormal(mean=2e11, std=2e10),
        "load": normal(mean=5e4, std=1.5e4),
        "span": 6.0,
        "wind": gumbel(mean=1e3, std=400),
        "strength": weibull(mean=3e8, std=6e7),
        "gap": uniform(low=1e-9, high=2e-9),
        "offset": normal(mean=0, std=0.01),
    },
    {("load", "wind"): 0.9},
)
X = INPUTS.sample(20, random_state=0)
FRAME = pd.DataFrame(X, columns=INPUTS.names)


def test_columns_are_matched_by_name_or_position():
    for table in (X, FRAME.iloc[:, ::-1], FRAME.drop(columns="span"), pd.DataFrame(X)):
        assert_array_equal(check_rows(table, INPUTS), X)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FRAME.rename(columns={"load": "laod"}), "'laod'. Did you mean 'load'"),
        (FRAME.drop(columns="wind"), "missing.*'wind'"),
        (FRAME.rename(columns={"load": "wind"}), "'wind' 2 times"),
        (FRAME.assign(wind="high"), "'wind'.*real numbers"),
        (FRAME.assign(span=6000), "'span'.*constant 6"),
        (FRAME.assign(wind=FRAME.wind.where(FRAME.index != 3)), "NaN.*'wind', row 3"),
        (FRAME.assign(gap=np.inf), "infinity.*'gap', row 0"),
        (X[:, :3], "7 columns"),
        ([X[0], X[1, :3]], "equal length"),
        ({**FRAME, "wind": X[:5, 3]}, "unequal lengths"),
    ],
)
def test_malformed_runs(table, message):
    with pytest.raises(InputError, match=message):
        check_rows(table, INPUTS)


@pytest.mark.parametrize("name", INPUTS.names)
@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_other_units(name, factor):
    with pytest.raises(InputError, match=f"'{name}'.*other units"):
        check_rows(FRAME.assign(**{name: FRAME[name] * factor}), INPUTS)


@pytest.mark.parametrize("n", [1, 2, 5, 50])
def test_wide_designs_pass(n):
    rng = np.random.default_rng(0)
    for _ in range(20):
        design = INPUTS.to_physical(rng.uniform(-8, 8, (n, INPUTS.dimension)))
        assert_array_equal(check_rows(design, INPUTS), design)


@pytest.mark.parametrize("score", [-8, 0, 8])
@pytest.mark.parametrize(
    "marginal", [weibull(mean=3, std=0.6), stats.lognorm(1), stats.expon(), stats.t(3)]
)
def test_runs_gathered_in_one_tail_pass(marginal, score):
    inputs = InputModel([marginal])
    design = inputs.to_physical(score + np.linspace(-0.5, 0.5, 9)[:, None])
    near_zero = score < 0 and marginal.support()[0] == 0
    with pytest.warns(ReliabilityWarning, match="zero") if near_zero else nullcontext():
        assert_array_equal(check_rows(design, inputs), design)


def test_small_values_that_a_design_could_reach_only_warn():
    inputs = InputModel({"depth": stats.expon()})
    with pytest.warns(ReliabilityWarning, match="'depth'.*other units"):
        check_rows(inputs.sample(20, random_state=0) / 1000, inputs)


def test_runs_of_a_chaospy_joint():
    first = chaospy.Uniform(1, 3)
    inputs = InputModel.from_chaospy(chaospy.J(first, chaospy.LogNormal(0, 1) + first))
    design = inputs.to_physical(np.random.default_rng(0).uniform(-8, 8, (20, 2)))
    assert_array_equal(check_rows(design, inputs), design)
    with pytest.raises(InputError, match="'x0'.*outside its support"):
        check_rows(design * [1000, 1], inputs)


def test_rounded_constant_passes():
    inputs = InputModel([stats.norm(), np.pi])
    assert check_rows([[0.3, 3.1416]], inputs).shape == (1, 2)


def test_standardised_runs():
    with pytest.raises(InputError, match="'modulus'.*standardised"):
        check_rows(StandardScaler().fit_transform(X), INPUTS)
    inputs = InputModel([stats.norm(10, 3), stats.norm(2, 1)])
    runs = inputs.sample(40, random_state=0)
    for table in (scale(runs), inputs.to_standard(runs)):
        with pytest.warns(ReliabilityWarning, match="standardised"):
            check_rows(table, inputs)
    check_rows(scale(runs), InputModel([stats.norm()] * 2))
