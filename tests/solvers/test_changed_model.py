"""A model that changes behind the name that its user gave it."""

import re

import pytest

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import normal
from sklearn_relia.runs import Journal

INPUTS = InputModel({"r": normal(mean=40, std=4), "s": normal(mean=25, std=3)})

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def solve(tmp_path):
    def solve(factor, model_id="beam"):
        return ActiveReliability(
            limit_state=lambda r, s: r - factor * s,
            inputs=INPUTS,
            journal=Journal(tmp_path / "j", model_id),
            random_state=0,
        ).fit()

    solve(1.0)
    return solve


def test_the_change_is_said_each_time_and_stands_in_the_result(solve):
    assert solve(1.0).n_calls_ == 0
    for _ in range(2):
        with pytest.warns(ReliabilityWarning, match="the model has changed"):
            solver = solve(1.5)
        assert "the model has changed" in " ".join(solver.report().split())
    assert solve(1.0).n_calls_ == 0


def test_a_user_vouches_for_one_change_and_not_for_the_next(solve):
    with pytest.warns(ReliabilityWarning) as caught:
        solve(1 + 1e-15)
    vouching = re.search(r"the id '(.*)'\.$", str(caught[0].message))[1]
    assert solve(1 + 1e-15, vouching).n_calls_ == 0
    with pytest.warns(ReliabilityWarning, match="the model has changed"):
        solve(1.5, vouching)
    assert solve(1.5, "beam (same results: always)").n_calls_ == 0
