"""What commit db6c00d offered and stored still works. See make_db6c00d.py."""

import importlib
import json
import lzma
import pickle
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.stats import norm
from sklearn.base import clone

from sklearn_relia._cli import main
from sklearn_relia.runs._fingerprint import fingerprint

FOLDER = Path(__file__).parent / "db6c00d"
PF = norm.cdf(-np.log(2 * np.sqrt(1.04 / 1.01)) / np.sqrt(np.log(1.04 * 1.01)))

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
    "ignore::sklearn.exceptions.ConvergenceWarning",
    "ignore:The runs in the journal .* are reused, but",
)


def stored(part, without=()):
    names = {path.name.partition(".")[0] for path in (FOLDER / part).iterdir()}
    return pytest.mark.parametrize("name", sorted(names - set(without)))


@pytest.fixture(autouse=True)
def user(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module("user_script")


@pytest.fixture
def enter(tmp_path, monkeypatch):
    """Work in a copy of a stored folder."""
    return lambda part: monkeypatch.chdir(
        shutil.copytree(FOLDER / part, tmp_path / "copy")
    )


def load(name):
    packed = (FOLDER / "pickles" / f"{name}.pickle.xz").read_bytes()
    return pickle.loads(lzma.decompress(packed))


def read(path):
    return json.loads(Path(path).read_text())


def test_public_names_arguments_and_defaults_are_kept():
    now = runpy.run_path(str(FOLDER.with_name("signatures.py")))["interface"]()
    for name, (by_position, others) in read(FOLDER / "names.json").items():
        assert name in now
        assert len(now[name][0]) >= len(by_position), name
        # An argument that was required may gain a default.
        for old, new in zip(by_position, now[name][0], strict=False):
            assert old in (new, new.partition("=")[0]), name
        every = {*now[name][0], *now[name][1]}
        assert set(others) <= every, name
        added = every - {*by_position, *others}
        assert [each for each in added if not {"=", "*"} & set(each)] == [], name


@stored("pickles", without=["inputs", "estimates"])
def test_a_fitted_model_answers_as_it_did(name, user, monkeypatch):
    for model in user.MODELS:
        monkeypatch.setattr(user, model.__name__, never_called)
    model, then = load(name)
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict(then["points"]), then["predicted"], atol=1e-6)
        assert [n for n in then["attributes"] if not hasattr(copy, n)] == []
        assert_equal({n: getattr(copy, n) for n in then["values"]}, then["values"])
        if then["json"]:
            assert {key: copy.to_dict()[key] for key in then["json"]} == then["json"]
            assert copy.report()
            assert copy._repr_html_()
    assert repr(clone(model))


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("AveragedKrigingRegressor", "77898720c4500bab"),
        ("KrigingRegressor", "35ac956116feb38a"),
        ("PolynomialChaosRegressor", "95177a8f5cfeb374"),
    ],
)
def test_a_limit_state_that_is_our_regressor_keeps_its_fingerprint(name, digest):
    """The digests are those that db6c00d gives, and so writes into a journal."""
    assert fingerprint(load(name)[0].predict).digest == digest


def never_called(*columns, **named):
    pytest.fail("The model was called.")


def test_input_models_map_as_they_did():
    for model, U, X in load("inputs").values():
        assert_allclose(model.to_physical(U), X, rtol=1e-9)
        assert model.sample(5, random_state=0).shape == (5, X.shape[1])
        assert model.report()


def test_estimates_hold_what_they_did():
    estimates = load("estimates")
    for estimate, then in estimates.values():
        assert {key: estimate.to_dict()[key] for key in then} == then
        assert str(estimate)
    sampled = estimates["ImportanceSampling"][0]
    assert sampled.sensitivity().what_if({}).pf == pytest.approx(PF, rel=0.3)
    values = estimates["FORM"][0].design_values()
    assert str(values)


def finish(solver):
    while solver.stop_reason_ is None:
        X = solver.ask()
        solver.tell(X, X @ [1, -1])
    assert solver.converged_
    assert solver.pf_ == pytest.approx(PF, rel=0.05)


def test_a_pickled_study_goes_on():
    solver = load("asking")[0]
    before = solver.X_.copy()
    finish(solver)
    assert_array_equal(solver.X_[: len(before)], before)


@pytest.mark.parametrize("name", ["active", "field", "system", "program", "verified"])
def test_a_pickled_study_calls_its_model_again(name):
    solver = load(name)[0]
    before = solver.n_calls_
    assert solver.verify(10).n_calls == solver.n_calls_ - before == 10


@pytest.mark.parametrize("name", ["evidence", "crashes", "curve", "design"])
def test_a_pickled_study_takes_further_runs(name):
    solver = load(name)[0]
    before, X = solver.to_dict(), solver.ask(1)
    y = np.transpose(solver.limit_state(*X.T))
    now = solver.tell(X, y).to_dict()
    assert now["n_runs"] == before["n_runs"] + np.isfinite(y).all()
    assert_allclose(now["beta"], before["beta"], atol=0.06)


def test_pickled_questions_give_further_answers():
    curve, life = load("curve")[0], load("service_life")[0]
    assert curve.pf_[2] < curve.integrate(norm(0.9, 0.02)).pf < curve.pf_[0]
    assert life.time_to_beta(life.cumulative_beta_[1]) == pytest.approx(2)
    assert load("passive")[0].sensitivity().pf == pytest.approx(PF, rel=0.1)


# Three standard deviations between two estimates with a sampling error of tol / 7.
APART = 3 * 2**0.5 * 0.05 / 7


def assert_same_result(now, then):
    """The last step is computed again, with other samples."""
    assert set(then) - {"X_", "y_", "n_crashed"} <= set(now)
    assert now["n_runs"] == then["n_runs"] + now["n_calls"]
    # That release called untested claims converged, and tested a design's target less.
    untested = any("fully tested" in text for text in then["warnings"])
    # Whether a regressor counts as exact enough can turn on the samples.
    if "not exact enough" not in str(then["warnings"]):
        assert now["converged"] == (then["converged"] and not untested)
    # An interval that had only just met its goal may now just miss it.
    assert now["n_calls"] <= (4 if "design" in then or np.ndim(then["beta"]) else 0)
    if {"cumulative_pf", "prior_pf"} & set(then):
        low, high = np.transpose(then["beta_interval"])
        ends = np.transpose(now["beta_interval"])
        assert np.all((low < ends[1]) & (ends[0] < high))
    elif now["n_calls"]:
        assert_allclose(now["beta"], then["beta"], atol=0.02)
    else:
        assert_allclose(now["pf"], then["pf"], rtol=APART)


@stored("journals")
def test_a_journal_gives_its_runs_and_its_result(name, user, enter):
    enter("journals")
    journal, then = Path(f"{name}.jsonl"), read(f"{name}.json")
    before, solver = journal.read_bytes(), user.solver(name, journal=journal).fit()
    n = len(then["y_"])
    assert_array_equal(solver.X_[:n], then["X_"])
    assert_array_equal(solver.y_[:n], then["y_"])
    assert len(solver.failed_runs_) == then["n_crashed"]
    assert journal.read_bytes().startswith(before)
    if name == "asking":
        assert solver.n_calls_ == 0
    else:
        assert_same_result(solver.to_dict(), then)


def test_a_journalled_study_goes_on(user, enter):
    enter("journals")
    solver = user.solver("asking", journal="asking.jsonl", limit_state=user.margin)
    events = map(json.loads, Path("asking.jsonl").read_text().splitlines()[-2:])
    n = len(read("asking.json")["y_"])
    assert_array_equal(solver.fit().X_[n : n + 2], [event["x"] for event in events])
    assert solver.n_calls_ == len(solver.y_) - n
    finish(solver)


def verb(*words, status=0):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@stored("studies", without=["asking"])
def test_a_study_folder_gives_its_result(name, enter):
    enter(f"studies/{name}")
    then = read("result.json")
    result = verb("run", "--json", status=0 if then["converged"] else 3)
    assert_same_result(json.loads(result.stdout), then)
    assert "Warning" not in result.stderr


def test_points_that_were_asked_for_can_be_told(enter):
    enter("studies/asking")
    table = Path("study.points-2.csv")
    X = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(0, 1))
    head, *rows = table.read_text().splitlines()
    filled = [f"{row}{g}" for row, g in zip(rows, X @ [1, -1], strict=True)]
    table.write_text("\n".join([head, *filled]))
    now = json.loads(verb("tell", "study.toml", str(table), "--json").stdout)
    assert now["n_runs"] == read("result.json")["n_runs"] + 2
    assert now["pf"] == pytest.approx(PF, rel=0.05)
