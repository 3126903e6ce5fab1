"""No run is lost or doubled when it is told again, or when the disk is full."""

import errno

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.exceptions import ReliabilityWarning
from sklearn_relia.inputs import normal
from sklearn_relia.runs import Journal
from sklearn_relia.runs._journal import _journal

# R - S has mean 15 and std 5, so beta is 3.
INPUTS = InputModel({"r": normal(mean=40, std=4), "s": normal(mean=25, std=3)})

pytestmark = pytest.mark.filterwarnings("error")


def make(**parameters):
    return ActiveReliability(inputs=INPUTS, random_state=0, **parameters)


def g(X):
    return X[:, 0] - X[:, 1]


def saved(values, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


@settings(max_examples=12)
@given(st.integers(4, 17), st.integers(4, 17), st.permutations(range(6)))
def test_a_table_that_is_saved_with_other_digits_adds_nothing(first, second, order):
    solver = make()
    X = solver.ask()[:6]
    solver.tell(saved(X, first), saved(g(X), first))
    solver.tell(saved(X, second)[order], saved(g(X), second)[order])
    assert len(solver.y_) == solver.n_calls_ == 6


def test_a_row_that_stands_twice_is_one_run():
    solver = make()
    X = solver.ask()[[0, 1, 2, 1]]
    assert_array_equal(solver.tell(X, g(X)).X_, X[:3])


def test_typed_runs_that_lie_close_are_different_runs():
    X = np.array([[40, 25], [40.1, 25], [40.14, 25], [36, 28]])
    assert len(make().tell(X[:2], g(X[:2])).tell(X, g(X)).y_) == 4


def test_a_corrected_result_replaces_the_wrong_one(tmp_path):
    solver = make(journal=tmp_path / "j")
    X = solver.ask()
    solver.tell(X, g(X) * np.where(np.arange(len(X)) == 2, -1, 1))
    with pytest.warns(ReliabilityWarning, match="1 told result.* replace"):
        solver.tell(X, g(X))
    assert solver.n_calls_ == len(X)
    for study in solver, make(journal=tmp_path / "j").fit():
        assert sorted(study.y_) == sorted(g(X))
        assert study.beta_ == pytest.approx(3, abs=0.03)
    assert sorted(Journal(tmp_path / "j").read()[1]) == sorted(g(X))


def test_two_results_in_one_table_are_both_kept():
    solver = make()
    X = solver.ask()[[0, 1, 2, 1]]
    y = g(X) + np.array([0, 0, 0, 0.5])
    with pytest.warns(ReliabilityWarning) as caught:
        solver.tell(X, y)
    assert "different results in one table" in str(caught[0].message)
    with pytest.warns(ReliabilityWarning, match="scatter of its own"):
        assert len(solver.tell(X, y).y_) == 4


def test_a_result_replaces_a_crash_but_a_crash_no_result():
    solver = make(on_error="skip")
    X = solver.ask()
    crashed = np.where(np.arange(len(X)) == 2, np.nan, g(X))
    assert len(solver.tell(X, crashed).failed_runs_) == 1
    assert not solver.tell(X, g(X)).failed_runs_
    with pytest.warns(ReliabilityWarning, match="told as crashed have a result"):
        solver.tell(X, crashed)
    assert (len(solver.y_), len(solver.failed_runs_)) == (len(X), 0)


@pytest.fixture
def full_disk(monkeypatch):
    """Fill the disk in the middle of the next write, until `undo` is called."""
    write = _journal._write

    def half(file, size, data):
        if data:
            write(file, size, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")

    def fill():
        monkeypatch.setattr(_journal, "_write", half)
        return monkeypatch

    return fill


def test_points_that_could_not_be_saved_are_asked_for_again(tmp_path, full_disk):
    solver = make(journal=tmp_path / "j")
    first = solver.ask(2)
    disk = full_disk()
    with pytest.raises(OSError, match="No point was handed out"):
        solver.ask(5)
    disk.undo()
    assert_array_equal(np.vstack([first, solver.ask(5)]), make().ask(7))


def test_runs_that_could_not_be_saved_are_saved_when_there_is_room(tmp_path, full_disk):
    solver = make(journal=tmp_path / "j")
    X = solver.ask()
    disk = full_disk()
    with pytest.raises(OSError, match="Not saved"):
        solver.tell(X, g(X))
    disk.undo()
    solver.tell(X, g(X))
    assert_array_equal(solver.y_, g(X))
    assert_array_equal(Journal(tmp_path / "j").read()[1], g(X))


@pytest.mark.parametrize("n_told", [0, 10])
def test_many_points_at_once_are_all_different(n_told):
    solver = make(max_calls=1000)
    X = solver.ask()[:n_told]
    assert len(np.unique(solver.tell(X, g(X)).ask(400), axis=0)) == 400
