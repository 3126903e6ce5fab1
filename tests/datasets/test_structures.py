"""The eight structures, as a model with checks and as one g."""

import pickle

import numpy as np
import pytest

from sklearn_relia.datasets import list_problems, load_problem
from sklearn_relia.methods import ImportanceSampling


def test_they_are_a_group_of_their_own():
    assert len(names := list_problems(structures=True)) == 8
    assert not {*names} & {*list_problems(), *list_problems(simulations=True)}


@pytest.mark.parametrize("name", list_problems(structures=True))
def test_the_reference_is_that_of_the_model(name):
    problem = pickle.loads(pickle.dumps(load_problem(name)))
    method = ImportanceSampling(2000, target_cov=0.08, random_state=0)
    assert method.estimate(problem.limit_state, problem.inputs).pf == pytest.approx(
        problem.pf, rel=0.25
    )
    X = problem.inputs.sample(3, random_state=0)
    columns = load_problem(name, columns=True).limit_state(*X.T)
    np.testing.assert_allclose(columns.min(axis=1), problem.limit_state(*X.T))


def test_the_frame_carries_its_load_to_the_ground():
    load, one = np.random.default_rng(0).uniform(20, 50, (1, 15)), np.ones(1)
    frame = load_problem("storey_frame").model
    thrust = frame(np.ones((1, 10)), load, 38 * one, 205 * one, 6e4 * one, 0 * one)[
        "thrust"
    ]
    assert thrust[0, :4].sum() == pytest.approx(load[0] @ np.tile([7, 6, 7], 5))
