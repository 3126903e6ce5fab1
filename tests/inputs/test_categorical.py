"""Categories without an order: their labels, their scores, and methods on them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from sklearn_relia import InputModel
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import Points, categorical, labelled, maximum_of, normal
from sklearn_relia.methods import (
    FORM,
    SORM,
    ImportanceSampling,
    MeanValue,
    MonteCarlo,
    SubsetSimulation,
)

SUPPORTS = {"pinned": 0.6, "fixed": 0.3, "free": 0.1}
BETAS = {"pinned": 3.0, "fixed": 4.0, "free": 2.0}
INPUTS = InputModel({"load": normal(mean=0, std=1), "support": categorical(SUPPORTS)})
PARTS = {label: p * ndtr(-BETAS[label]) for label, p in SUPPORTS.items()}
PF = sum(PARTS.values())


def g(load, support):
    return np.array([BETAS[label] for label in support]) - load


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (["a", "b"], "needs a dict"),
        ({"a": 0.5, "b": 0.4}, "sum to 0.9"),
        ({"a": 1.5, "b": -0.5}, "between 0 and 1"),
        ({"a": 0.5, 1: 0.5}, "all texts, or all finite numbers"),
        ({None: 1.0}, "all texts"),
        ({"": 1.0}, "visible text"),
        ({"a ": 1.0}, "visible text"),
        ({"a\nb": 1.0}, "one line"),
        ({"\u00e9": 0.5, "e\u0301": 0.5}, "all differ"),
        ({f"c{i}": 1 / 101 for i in range(101)}, "1 to 100"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        categorical(table)


@given(
    st.dictionaries(
        st.text("abcXYZ019", min_size=1, max_size=3),
        st.floats(-8, 0),
        min_size=2,
        max_size=12,
    )
)
def test_each_label_has_its_probability_in_any_order(powers):
    total = sum(10**power for power in powers.values())
    table = {label: 10**power / total for label, power in powers.items()}
    inputs, reverse = (
        InputModel({"c": categorical(t)})
        for t in (table, dict(reversed(table.items())))
    )
    X = np.array([[label] for label in table], dtype=object)
    np.testing.assert_allclose(np.exp(inputs.logpdf(X)), [*table.values()])
    U = inputs.to_standard(X)
    assert labelled(inputs, inputs.to_physical(U)).tolist() == X.tolist()
    np.testing.assert_allclose(reverse.to_standard(X), U, atol=1e-9)


def test_samples_hold_labels_in_their_proportions():
    X = pickle.loads(pickle.dumps(INPUTS)).sample(20_000, random_state=0)
    assert {type(x) for x in X[0]} == {float, str}
    for label, chance in SUPPORTS.items():
        assert np.mean(X[:, 1] == label) == pytest.approx(chance, abs=0.012)
    frame = pd.DataFrame(X[:5], columns=INPUTS.names)[["support", "load"]]
    np.testing.assert_array_equal(INPUTS.to_standard(frame), INPUTS.to_standard(X[:5]))


def test_labels_that_are_numbers_stay_numbers():
    inputs = InputModel({"grade": categorical({355: 0.5, 235: 0.49, 275: 0.01})})
    X = inputs.sample(2000, random_state=0)
    assert X.dtype == float
    assert np.mean(X == 275) == pytest.approx(0.01, abs=0.007)
    with pytest.raises(InputError, match="unknown label 300. The labels are 235, 275"):
        inputs.to_standard([[300]])


def test_an_unknown_label_is_named():
    with pytest.raises(InputError, match=r"row 1 .*'pined'. Did you mean 'pinned'"):
        INPUTS.to_standard([[0, "fixed"], [0, "pined"]])


def test_a_surrogate_sees_all_categories_equally_far_apart():
    points = Points(INPUTS, X=np.array([[1.0, s] for s in SUPPORTS], dtype=object))
    for space in ("physical", "standard"):
        Z = points.in_space(space)
        np.testing.assert_allclose(Z @ Z.T, 1 + np.eye(3))


def test_the_report_shows_labels_and_no_moments():
    fixed = InputModel({"s": "pinned", "t": categorical({"<b>": 0.5, "c": 0.5})})
    assert "constant: 'pinned'" in fixed.report()
    assert "categorical: '<b>' with 0.5, 'c' with 0.5" in fixed.report()
    assert "<b>" not in fixed._repr_html_()
    assert "categorical({'fixed': 0.3, 'free': 0.1, 'pinned': 0.6})" in repr(INPUTS)


@pytest.mark.parametrize(
    "build",
    [
        lambda: InputModel(INPUTS.marginals, {("load", "support"): 0.3}),
        lambda: INPUTS.with_changes({"support": {"mean": 1}}),
        lambda: INPUTS.with_changes({"support": 1}),
        lambda: maximum_of(categorical(SUPPORTS), 5),
        lambda: FORM().estimate(g, INPUTS),
        lambda: SORM().estimate(g, INPUTS),
        lambda: MeanValue().estimate(g, INPUTS),
    ],
)
def test_what_needs_an_order_is_refused(build):
    with pytest.raises(InputError, match="discrete|unknown label|no order"):
        build()


@pytest.mark.parametrize("method", [MonteCarlo, ImportanceSampling, SubsetSimulation])
def test_samplers_give_the_closed_form(method):
    estimate = method(random_state=0).estimate(g, INPUTS)
    assert abs(estimate.pf / PF - 1) < 3 * estimate.coef_of_variation < 0.4


def test_a_function_of_one_array_gets_labels():
    def of_matrix(X):
        return g(X[:, 0].astype(float), X[:, 1])

    method = ImportanceSampling(random_state=0)
    assert method.estimate(of_matrix, INPUTS).pf == method.estimate(g, INPUTS).pf


@pytest.mark.parametrize("method", [ImportanceSampling, SubsetSimulation])
@pytest.mark.parametrize("rare", ["a", "m", "z"])
def test_no_slope_leads_to_a_rare_category_and_it_is_found(method, rare):
    table = {f"{c}{i}": 1e-4 for c in "gt" for i in range(3)} | {rare: 1e-4}
    table |= {f"{c}{i}": (1 - 7e-4) / 10 for c in "hs" for i in range(5)}
    inputs = InputModel([categorical(table), *[normal(mean=0, std=1)] * 15])

    def margin(X):
        U = X[:, 1:].astype(float)
        return np.where(X[:, 0] == rare, 1 + U[:, 0], 5 - U.sum(axis=1) / 15**0.5)

    estimate = method(random_state=0).estimate(margin, inputs)
    exact = 1e-4 * ndtr(-1) + ndtr(-5)
    assert abs(estimate.pf / exact - 1) < 3 * estimate.coef_of_variation < 0.5


def test_sensitivity_shares_out_pf_and_gives_a_label_as_design_value():
    estimate = ImportanceSampling(target_cov=0.01, random_state=0).estimate(g, INPUTS)
    sensitivity = estimate.sensitivity()
    shares = {label: part / PF for label, part in PARTS.items()}
    assert sensitivity.category_shares["support"] == pytest.approx(shares, abs=0.02)
    assert sensitivity.alpha[1] == 0 < sensitivity.importance[1] < 0.5
    assert sensitivity.design_point.tolist() == [pytest.approx(2, abs=0.01), "free"]
    with pytest.warns(UserWarning, match="far from the design point"):
        values = sensitivity.design_values()
    assert values.design_value["support"] == "free"
    assert values.alpha["load"] == pytest.approx(1)
    assert "nan" not in repr(values).splitlines()[2]

    # Without "fixed", the other labels would have other positions.
    other = categorical({"pinned": 0.8, "free": 0.2})
    exact = 0.8 * ndtr(-3) + 0.2 * ndtr(-2)
    whole = InputModel({"load": normal(mean=0, std=1), "support": other})
    for change in ({"support": other}, whole):
        assert sensitivity.what_if(change).pf == pytest.approx(exact, rel=0.04)
    with pytest.raises(InputError, match="cannot add the category 'roller'"):
        sensitivity.what_if({"support": categorical({"roller": 0.5, "free": 0.5})})


def test_an_idle_category_has_no_importance():
    method = ImportanceSampling(random_state=0)
    estimate = method.estimate(lambda load, support: 3 - load, INPUTS)
    assert estimate.sensitivity().importance[1] < 0.002
