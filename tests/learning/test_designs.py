import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, qmc

from sklearn_relia import InputModel
from sklearn_relia.inputs import gumbel, normal, uniform
from sklearn_relia.learning import LatinHypercube, RandomDesign, Sobol


@given(st.integers(1, 40), st.integers(0, 1000))
def test_latin_hypercube_fills_each_slice_once(n, seed):
    load = gumbel(mean=10, std=3)
    X = LatinHypercube(n, spread=1, random_state=seed).generate(
        InputModel([load, 2, load])
    )
    for column in (0, 2):
        assert sorted((load.cdf(X[:, column]) * n).astype(int)) == list(range(n))
    assert np.all(X[:, 1] == 2)


@pytest.mark.parametrize("design", [LatinHypercube, Sobol, RandomDesign])
def test_spread_is_the_std_in_standard_space(design):
    inputs = InputModel([normal(mean=5, std=2), uniform(low=0, high=1)])
    X = design(2000, spread=1.5, random_state=0).generate(inputs)
    assert inputs.to_standard(X).std(axis=0) == pytest.approx([1.5, 1.5], rel=0.05)
    assert len(design().generate(InputModel([norm()] * 20))) == 24


def test_sobol_is_more_even_than_chance():
    inputs = InputModel([uniform(low=0, high=1)] * 3)
    even, chance = (
        qmc.discrepancy(design(100, spread=1, random_state=0).generate(inputs))
        for design in (Sobol, RandomDesign)
    )
    assert even < chance / 5
