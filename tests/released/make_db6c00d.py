"""Write the pickles, journals and study folders of commit db6c00d that the tests open.

Run it with a checkout of that commit first on PYTHONPATH. Beside each thing it stores
what that release answered with it. The solvers are those of db6c00d/user_script.py.
"""

import contextlib
import json
import lzma
import pickle
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from scipy import stats
from signatures import interface
from sklearn.linear_model import Ridge

import sklearn_relia
from sklearn_relia import InputModel, SurrogateReliability, inputs, methods, surrogates
from sklearn_relia._analyses import _service_life
from sklearn_relia._analyses.design import _margins
from sklearn_relia._assessment import _surrogate_error
from sklearn_relia._cli import main
from sklearn_relia._study import _pooling, _state
from sklearn_relia.methods import _samples

FOLDER = Path(__file__).absolute().parent / "db6c00d"
sys.path.insert(0, str(FOLDER))
import user_script as user  # noqa: E402

X = user.INPUTS.to_physical(2 * np.random.default_rng(0).standard_normal((16, 2)))
Y = X[:, 0] - X[:, 1]
# Caches are large, so only these keep theirs. The others are computed from their runs.
CACHED = {"active", "asking", "crashes", "formula", "service_life", "wrapping"}

HEAD = """\
[inputs]
r = { distribution = "lognormal", mean = 200, std = 20, unit = "MPa" }
s = { distribution = "lognormal", mean = 100, std = 20, unit = "MPa" }
%s
[solver]
random_state = 0

[model]
"""
PLAIN, SIZED = HEAD % "", HEAD % "size = 1\n"
PROGRAM = """\
command = "python3 -S bar.py"
templates = ["bar.py"]
outputs.stress = { file = "stdout.log", after = "stress =" }
formula = "r - stress"
"""
# The files of each study folder.
STUDIES = {
    "formula": {"study.toml": PLAIN + 'formula = "r - s"\n'},
    "named": {"study.toml": PLAIN + 'formula = "r - s"\nid = "mesh 1"\n'},
    "program": {
        "study.toml": PLAIN + PROGRAM,
        "bar.py": 'print("stress =", float("{{s}}"))\n',
    },
    "function": {
        "study.toml": PLAIN + 'function = "bar_model.py:g"\n',
        "bar_model.py": "def g(r, s):\n    return r - s\n",
    },
    "table": {
        "study.toml": PLAIN + 'table = "runs.csv"\ntarget = "g"\n',
        "runs.csv": "r,s,g\n" + "".join(f"{r},{s},{r - s}\n" for r, s in X.tolist()),
    },
    "evidence": {
        "study.toml": PLAIN + 'formula = "r - s"\n\n[[evidence]]\ninput = "r"\n'
        "exceeds = 170\n"
    },
    "curve": {
        "study.toml": SIZED + 'formula = "size * r - s"\n\n[curve]\n'
        'parameter = "size"\nvalues = [0.7, 0.9, 1.1]\n'
        'over = { distribution = "uniform", low = 0.7, high = 1.1 }\n'
    },
    "design": {
        "study.toml": SIZED + 'formula = "size * r - s"\n\n[design]\n'
        'catalogues.size = [0.9, 1.2, 1.5]\ntarget_beta = 3.5\ncost = "size"\n'
    },
    "service_life": {
        "study.toml": SIZED + 'formula = "(1 - 0.02 * size) * r - s"\n\n'
        '[service_life]\ntime = "size"\ntimes = [1, 2, 3]\nrenewed = ["s"]\n'
    },
    "asking": {"study.toml": PLAIN},
}


def verb(*words):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code in (0, 3), result.output
    return result.stdout


def fill_in(path):
    head, *rows = path.read_text().splitlines()
    points = [[float(cell) for cell in row.split(",")[:2]] for row in rows]
    path.write_text(head + "\n" + "".join(f"{r},{s},{r - s}\n" for r, s in points))


def write_studies():
    for name, files in STUDIES.items():
        (folder := FOLDER / "studies" / name).mkdir(parents=True)
        with contextlib.chdir(folder):
            for file, text in files.items():
                Path(file).write_text(text)
            if name == "asking":
                verb("ask")
                fill_in(Path("study.points-1.csv"))
                result = verb("tell", "study.toml", "study.points-1.csv", "--json")
                verb("ask", "--number", "2")
            else:
                result = verb("run", "--json")
            Path("result.json").write_text(result)
            for left in "study.runs", "__pycache__":
                shutil.rmtree(left, ignore_errors=True)


def solved(name, **params):
    # An external model remembers the current folder.
    with contextlib.chdir("/"):
        solver = user.solver(name, **params)
    if name != "asking":
        return solver.fit()
    asked = solver.ask()
    solver.tell(asked, asked @ [1, -1]).ask(2)
    return solver


def write_journals():
    (FOLDER / "journals").mkdir()
    with contextlib.chdir(FOLDER / "journals"):
        for name in user.SOLVERS:
            solver = solved(name, journal=f"{name}.jsonl")
            runs = {n: getattr(solver, n).tolist() for n in ("X_", "y_")}
            runs["n_crashed"] = len(solver.failed_runs_)
            Path(f"{name}.json").write_text(json.dumps(solver.to_dict() | runs) + "\n")


def keep_small():
    """Keep fewer samples and draws, which changes sizes and no structure."""
    start = _samples.Reservoir.__init__

    def few(self, *args):
        start(self, *args)
        self.capacity = 100

    _samples.Reservoir.__init__ = few
    _surrogate_error._N_CANDIDATES = 12
    _surrogate_error.N_DRAWS = _state.N_DRAWS = _pooling.N_DRAWS = 40
    _service_life._N_HISTORIES = 400
    _margins._N_FINE = 150


def fitted():
    for name in user.SOLVERS:
        yield name, solved(name)
    verified = solved("active")
    verified.verify(10)
    yield "verified", verified
    for name, params in {
        "passive": {"inputs": user.INPUTS},
        "passive_wrapping": {"inputs": user.INPUTS, "estimator": Ridge(1e-6)},
        "empirical": {"inputs": "empirical"},
    }.items():
        yield name, SurrogateReliability(random_state=0, **params).fit(X, Y)
    small = {"population_size": 20, "generations": 3, "n_neurons": 10, "n_members": 2}
    for name in surrogates.__all__:
        regressor = getattr(surrogates, name)()
        params = (small | {"random_state": 0}).items()
        regressor.set_params(**{k: v for k, v in params if k in regressor.get_params()})
        yield name, regressor.fit(X, Y)


def answers(model):
    """Return predictions, the fitted attributes, and the values of the plain ones."""
    points = getattr(model, "X_", X)[:3]
    names = [
        n for n in dir(model) if n[-1] == "_" and n[0] != "_" and hasattr(model, n)
    ]
    values = {name: getattr(model, name) for name in names}
    plain = float | int | str | tuple | np.ndarray
    return {
        "points": points,
        "predicted": model.predict(points),
        "attributes": names,
        "values": {
            name: value
            for name, value in values.items()
            if isinstance(value, plain) or name in ("history_", "design_")
        },
        "json": model.to_dict() if hasattr(model, "to_dict") else None,
    }


def input_models():
    pair = {"r": user.R, "s": user.S}
    models = {
        "every kind": InputModel(
            {
                "a": inputs.normal(mean=1, std=0.1),
                "b": inputs.lognormal(
                    characteristic=355, fractile=0.05, coef_of_variation=0.07
                ),
                "c": inputs.maximum_of(inputs.gumbel(mean=1, std=0.4), 50),
                "d": inputs.truncated(inputs.normal(mean=5, std=1), low=3),
                "e": inputs.gumbel(mean=3, std=1),
                "f": inputs.uniform(low=0, high=2),
                "g": inputs.discrete({0: 0.9, 1: 0.1}),
                "h": inputs.from_tests([33, 41, 36, 44, 38]),
                "i": inputs.weibull(mean=5, std=1),
                "j": stats.lognorm(0.2),
                "k": 20.0,
            }
        ),
        "correlated": InputModel(pair, correlation={("r", "s"): 0.3}),
        "copula": InputModel(pair, copula=inputs.GumbelCopula(2.0)),
        "field": user.FIELD,
        "fitted": InputModel.from_data(user.INPUTS.sample(200, random_state=0)),
    }
    for name, model in models.items():
        U = np.random.default_rng(0).standard_normal((3, model.dimension))
        yield name, (model, U, model.to_physical(U))


def estimates():
    for name in methods.__all__:
        if hasattr(method := getattr(methods, name), "get_params"):
            method = method()
            if "random_state" in method.get_params():
                method.set_params(random_state=0)
            estimate = method.estimate(user.margin, user.INPUTS)
            yield name, (estimate, estimate.to_dict())


def check_paths(data):
    package = Path(sklearn_relia.__file__).parents[1]
    for path in FOLDER.parents[1], package, sys.prefix, tempfile.gettempdir():
        assert f"{path}/".encode() not in data, path


def write_pickles():
    (FOLDER / "pickles").mkdir()
    contents = {name: (model, answers(model)) for name, model in fitted()}
    contents |= {"inputs": dict(input_models()), "estimates": dict(estimates())}
    for name, content in contents.items():
        check_paths(data := pickle.dumps(content))
        (FOLDER / "pickles" / f"{name}.pickle.xz").write_bytes(lzma.compress(data))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in "studies", "journals", "pickles":
        shutil.rmtree(FOLDER / part, ignore_errors=True)
    rows = ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in interface().items())
    (FOLDER / "names.json").write_text(f"{{\n{rows}\n}}\n")
    write_studies()
    write_journals()
    for path in FOLDER.rglob("*.cache"):
        if not CACHED & {path.parent.name, path.name.partition(".")[0]}:
            path.unlink()
    for path in FOLDER.rglob("*.json*"):
        check_paths(path.read_bytes())
    # Only now, since the journals are opened by code that keeps all its samples.
    keep_small()
    write_pickles()
