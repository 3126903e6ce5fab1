"""What commit 203cf03 offered and stored still works. See make_203cf03.py."""

import functools
import inspect
import json
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from sklearn.base import clone

import sklearn_relia

FOLDER = Path(__file__).parent / "203cf03"
MODELS = sorted({p.name.partition(".")[0] for p in FOLDER.glob("*.xz")} - {"others"})
PF = norm.cdf(-np.log(2 * np.sqrt(1.04 / 1.01)) / np.sqrt(np.log(1.04 * 1.01)))

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning"
)


def load(name):
    return pickle.loads(lzma.decompress((FOLDER / f"{name}.pickle.xz").read_bytes()))


def test_public_names_arguments_and_members_are_kept():
    for name, old in json.loads((FOLDER / "names.json").read_text()).items():
        item = functools.reduce(getattr, name.split("."), sklearn_relia)
        assert [m for m in old["members"] if not hasattr(item, m)] == [], name
        if old["parameters"]:
            now = inspect.signature(item).parameters
            assert set(old["parameters"]) <= set(now), name
            by_position = [n for n, p in now.items() if p.kind < p.KEYWORD_ONLY]
            shared = min(len(by_position), len(old["parameters"]))
            assert by_position[:shared] == old["parameters"][:shared], name


@pytest.mark.parametrize("name", MODELS)
def test_a_fitted_model_answers_as_it_did(name):
    model, then = load(name)
    if name == "asking":
        # That release called it converged before its testing runs.
        then["values"]["converged_"] = False
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict(then["points"]), then["predicted"], atol=1e-6)
        assert [n for n in then["attributes"] if not hasattr(copy, n)] == []
        assert {n: getattr(copy, n) for n in then["values"]} == then["values"]
    assert repr(clone(model))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("verified", "Verification"),
        ("asking", "1 x told as NaN"),
        ("passive", "averaged Kriging"),
        ("wrapping", "Ridge"),
        ("empirical", "inputs were fitted"),
    ],
)
def test_a_solver_still_reports(name, words):
    solver = load(name)[0]
    assert words in solver.report()
    assert f"{solver.pf_:.3e}" in solver._repr_html_()
    assert solver.sensitivity().pf == pytest.approx(solver.pf_, rel=0.1)


def finish(solver):
    while solver.stop_reason_ is None:
        X = solver.ask()
        solver.tell(X, X @ [1, -1])
    return solver


def test_a_study_goes_on():
    solver = load("asking")[0].set_params(target_beta=None)
    assert finish(solver).pf_ == pytest.approx(PF, rel=0.05)
    assert len(solver.failed_runs_) == 1

    solver, asked = load("others")["started"]
    rest = solver.ask()
    assert len(np.unique([*asked, *rest], axis=0)) == len(rest) + 4 == 10
    solver.tell([*asked, *rest], np.array([*asked, *rest]) @ [1, -1])
    assert finish(solver).pf_ == pytest.approx(PF, rel=0.05)

    solver = load("verified")[0]
    before = solver.n_calls_
    assert solver.verify(10).n_calls == solver.n_calls_ - before == 10


def test_other_objects_still_work():
    stored = load("others")
    problem = stored["problem"]
    for part in (*stored["parts"], *stored["recipes"], stored["journal"]):
        assert repr(clone(part)) == repr(part)
    assert stored["form"].to_dict()["beta"] == pytest.approx(2.5, abs=1e-3)
    assert stored["sampled"].sensitivity().pf == pytest.approx(problem.pf, rel=0.1)
    assert stored["limit_state"]([[0, 0]]) == pytest.approx([2.5])
    for sensitivity in stored["sensitivities"]:
        assert sensitivity.what_if({}).pf == pytest.approx(sensitivity.pf, rel=0.1)
        assert "importance" in str(sensitivity)
