import copy
import pickle

import chaospy
import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import BaseEstimator, clone

from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import InputModel, gamma, normal, truncated, uniform


class Holder(BaseEstimator):
    def __init__(self, inputs):
        self.inputs = inputs


def simple():
    return InputModel(
        {"load": normal(mean=10, std=2), "span": 6, "gap": uniform(low=0, high=4)}
    )


def every_kind():
    new = stats.Normal(mu=5, sigma=2)
    cut = truncated(gamma(mean=2, std=1), low=1)
    marginals = [new, 2 * new, stats.exp(new / 9), cut, chaospy.Kumaraswamy(2, 3), 7]
    return InputModel(marginals, {("x0", "x3"): 0.4})


def rosenblatt():
    first = chaospy.Uniform(1, 3)
    return InputModel.from_chaospy(chaospy.J(first, chaospy.Normal(first, 0.5)))


def test_attributes():
    inputs = simple()
    assert inputs.names == ["load", "span", "gap"]
    assert (inputs.n_features, inputs.dimension) == (3, 2)
    assert_allclose(inputs.mean, [10, 6, 2])
    assert_allclose(inputs.std, [2, 0, 4 / np.sqrt(12)])
    assert_array_equal(inputs.support, [[-np.inf, np.inf], [6, 6], [0, 4]])
    assert repr(inputs) == (
        "InputModel({'load': norm(loc=10, scale=2), 'span': 6.0, "
        "'gap': uniform(loc=0, scale=4)})"
    )


def test_is_immutable():
    inputs = simple()
    with pytest.raises(AttributeError, match="immutable"):
        inputs.correlation = np.eye(2)
    with pytest.raises(ValueError, match="read-only"):
        inputs.mean[0] = 0
    inputs.marginals.clear()
    assert len(inputs.marginals) == 3


@pytest.mark.parametrize("build", [simple, every_kind, rosenblatt])
def test_copies_are_true_and_use_leaves_the_hash(build):
    inputs = build()
    before = joblib.hash(inputs)
    X = inputs.sample(20, random_state=0)
    density = inputs.logpdf(X)
    inputs.marginals[inputs.names[0]].rvs()
    for twin in (
        copy.deepcopy(inputs),
        pickle.loads(pickle.dumps(inputs)),
        clone(Holder(inputs)).inputs,
    ):
        assert_array_equal(twin.sample(20, random_state=0), X)
        assert_array_equal(twin.logpdf(X), density)
        assert joblib.hash(twin) == before


def test_equal_models_hash_alike_whatever_the_global_random_state():
    before = joblib.hash(simple())
    stats.norm.rvs()
    assert joblib.hash(simple()) == before


def test_new_style_marginal_survives_on_its_own():
    marginal = InputModel([2 * stats.Normal(mu=5, sigma=2)]).marginals["x0"]
    for twin in (copy.deepcopy(marginal), pickle.loads(pickle.dumps(marginal))):
        assert_allclose(twin.ppf(0.9), stats.norm.ppf(0.9, 10, 4))


def test_points_tables_and_empty_arrays():
    inputs = simple()
    frame = pd.DataFrame({"gap": [2.0], "load": [14.0]})
    assert_array_equal(inputs.to_standard(frame), [[2, 0]])
    for point in ([14, 6, 2], frame.iloc[0], {"gap": 2, "load": 14}):
        assert_array_equal(inputs.to_standard(point), [2, 0])
    assert_allclose(inputs.logpdf([14, 6, 2]), stats.norm.logpdf(2) - np.log(8))
    assert inputs.to_standard(inputs.sample(0)).shape == (0, 2)
    with pytest.raises(InputError, match="U must have 2 columns"):
        inputs.to_physical(np.zeros((4, 3)))
    with pytest.raises(InputError, match="integer"):
        inputs.sample(1.5)


def test_maps_leave_their_argument_alone():
    inputs, U = InputModel([stats.norm(1, 2)] * 2), np.ones((3, 2))
    inputs.to_physical(U)
    inputs.to_standard(U)
    assert_array_equal(U, 1)
