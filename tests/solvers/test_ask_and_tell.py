import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import normal
from sklearn_relia.recipes import ak_mcs

INPUTS = InputModel({"r": normal(mean=40, std=4), "s": normal(mean=25, std=3)})


def g(X):
    return X[:, 0] - X[:, 1]


def make(**parameters):
    return ActiveReliability(inputs=INPUTS, random_state=0, **parameters)


class ThirteenRuns:
    def check(self, state):
        return len(state.X) >= 13


@pytest.mark.parametrize(
    "solver", [make(), make(stopping=ThirteenRuns())], ids=["default", "own rule"]
)
def test_a_narrow_interval_has_not_converged_until_it_is_tested(solver):
    X = solver.ask()
    assert solver.tell(X, g(X)).estimate_.converged
    while solver.stop_reason_ is None:
        assert not solver.converged_
        assert not solver.to_dict()["converged"]
        assert "NOT CONVERGED" in solver.report()
        X = solver.ask()
        solver.tell(X, g(X))
    assert solver.converged_
    assert "NOT CONVERGED" not in solver.report()


def test_a_recipe_converges_when_its_own_rule_ends_it():
    solver = ak_mcs(None, INPUTS, random_state=0, target_beta=1)
    while not getattr(solver, "stop_reason_", None):
        assert not getattr(solver, "converged_", False)
        X = solver.ask()
        solver.tell(X, g(X))
    assert solver.converged_


def test_a_study_that_max_calls_cuts_short_has_not_converged():
    with pytest.warns(ConvergenceWarning, match="not fully tested"):
        solver = make(limit_state=g, max_calls=11).fit()
    assert not solver.converged_


def test_fit_without_a_model_does_not_end_a_journals_study(tmp_path):
    solver = make(journal=tmp_path / "j")
    X = solver.ask()
    assert not solver.tell(X, g(X)).fit().converged_
    assert "wants more runs" in solver.report()
    # Given runs are no study that has yet to end.
    assert make().fit(X, g(X)).converged_
