import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import InputModel, ReliabilityDesign
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import Measured, lognormal, normal
from sklearn_relia.plotting import DesignDisplay

INPUTS = InputModel({"s": normal(mean=10, std=2), "a": 15, "b": 0})


def margin(s, a, b):
    return a + b - s


def design_of(**params):
    given = {"limit_state": margin, "inputs": INPUTS, "bounds": {"a": (10, 30)}}
    return ReliabilityDesign(**given | {"target_beta": 3, "random_state": 0} | params)


@pytest.fixture(scope="module")
def column():
    marginals = {
        "k": lognormal(mean=0.6, coef_of_variation=0.1),
        "E": lognormal(mean=1e4, coef_of_variation=0.05),
        "L": lognormal(mean=3000, coef_of_variation=0.01),
    }
    return design_of(
        limit_state=lambda k, E, L, b, h: (
            k * np.pi**2 * E * b * h**3 / (12 * L**2) - 1.4622e6
        ),
        inputs=InputModel(marginals | {"b": 200, "h": 200}, units={"b": "mm"}),
        bounds={"b": (150, 350), "h": (150, 350)},
        target_beta=1.6449,
        cost=lambda b, h: b * h,
        constraints=lambda b, h: b - h,
    ).fit()


def test_the_euler_column_of_dubourg(column):
    assert column.converged_
    assert column.n_calls_ <= 30
    assert column.cost_ == pytest.approx(238.45**2, rel=0.005)
    assert column.design_["h"] <= column.design_["b"]
    assert 1.6449 <= column.beta_ <= 1.6449 + 0.03
    assert column.inputs_.marginals["b"] == column.design_["b"]
    assert np.all((column.X_[:, 3:] >= 150) & (column.X_[:, 3:] <= 350))


def test_report_picture_and_sensitivity(column):
    report = column.report()
    assert report.splitlines()[1].startswith("  target MET")
    assert f"b = {column.design_['b']:.6g} mm" in report
    display = DesignDisplay.from_estimator(column, parameter="h")
    (rows,) = display.beta.values()
    exact = (
        1.6449 + np.log(column.design_["b"] * display.values**3 / 238.45**4) / 0.11334
    )
    assert_allclose(rows[2:7, 0], exact[2:7], atol=0.1)
    # The share of k in the variance of the logarithm.
    assert column.sensitivity().importance[0] == pytest.approx(0.775, abs=0.05)


def test_sizing_finds_a_mean_whose_rise_lowers_beta():
    design = design_of(bounds={"s": (2, 14)}, keep="coef_of_variation").fit()
    assert design.converged_
    assert design.cost_ is None
    assert (15 / design.design_["s"] - 1) / 0.2 == pytest.approx(3, abs=0.03)


def test_each_mode_meets_its_own_target():
    design = design_of(
        limit_state=lambda s, a, b: (a - s, 1000 * (b - s), a + b - s),
        bounds={"a": (10, 20), "b": (10, 20)},
        cost=lambda a, b: a + 2 * b,
        target_beta=[3, 2, 3],
    ).fit()
    assert design.converged_
    assert design.design_ == pytest.approx({"a": 16, "b": 14}, abs=0.06)
    assert design.beta_interval_.shape == (3, 2)
    assert np.all(design.beta_ >= [3, 2, 7])


def test_a_catalogue_gives_its_cheapest_entry_that_meets_the_target():
    prices = {1.0: 1, 2.0: 9, 3.5: 4}
    design = design_of(
        bounds={"a": [12, 13.2, 14.4, 15.6], "b": list(prices)},
        cost=lambda a, b: 5 * a + prices[b],
    ).fit()
    # Beta is 3 where a + b is 16.
    assert design.design_ == {"a": 13.2, "b": 3.5}
    assert design.converged_
    assert design.beta_ == pytest.approx(3.35, abs=0.03)
    assert set(design.X_[:, 2]) <= set(prices)


def test_a_catalogue_beside_a_range():
    design = design_of(
        bounds={"a": (10, 20), "b": [0, 1, 2, 3]},
        cost=lambda a, b: a + 0.3 * b**2,
    ).fit()
    assert design.design_ == pytest.approx({"a": 14, "b": 2}, abs=0.06)


def test_the_cheaper_of_two_separate_optima_is_found():
    # The feasible designs are a <= 11 and a >= 17, and the search starts near 17.
    design = design_of(
        limit_state=lambda s, a, b: 7 + (a - 14) ** 2 - s,
        bounds={"a": (10, 24)},
        cost=lambda a: (a - 13.5) ** 2,
    ).fit()
    assert design.design_["a"] == pytest.approx(11, abs=0.02)


def test_a_target_out_of_reach_is_never_converged():
    with pytest.warns(ConvergenceWarning, match="out of reach"):
        design = design_of(bounds={"a": (10, 14)}).fit()
    assert not design.converged_
    assert design.design_ == pytest.approx({"a": 14})
    assert design.beta_interval_[0] <= 2 <= design.beta_interval_[1] < 3
    assert design.n_calls_ <= 20
    assert "NOT MET" in design.report(brief=True).splitlines()[1]


def test_a_bound_that_is_safer_than_the_target_is_named():
    design = design_of(bounds={"a": (17, 20)}).fit()
    assert design.converged_
    assert design.design_ == pytest.approx({"a": 17})
    assert "allow no cheaper design" in " ".join(design.report().split())


def test_a_design_given_evidence():
    # The load is then normal, with a mean of 8 and a std of sqrt(2).
    design = design_of(evidence=[Measured(input="s", value=6, std=2)]).fit()
    assert design.converged_
    assert (design.design_["a"] - 8) / 2**0.5 == pytest.approx(3, abs=0.03)
    assert design.prior_pf_ == pytest.approx(0.131, abs=0.01)


def test_a_wrong_number_of_targets_keeps_the_runs():
    design = design_of(target_beta=[3, 3])
    with pytest.raises(InputError, match="2 values, but .* failure modes is 1"):
        design.fit()
    assert len(design.X_) == design.n_calls_ > 0
