import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.stats import norm

from sklearn_relia._cli._inputs import build_inputs
from sklearn_relia._cli._schema import read_study

STUDY = """
[inputs]
R = { distribution = "normal", mean = 40, std = 4 }
S = { distribution = "normal", mean = 25, std = 3 }
[solver]
random_state = 0
[model]
formula = "R - S"
"""


def note(command):
    command("report")
    return command.beside("my study.html").read_text()


@pytest.mark.parametrize(
    ("keys", "x", "cdf"),
    [
        ('"Log-Normal", characteristic = 355, fractile = 0.05, std = 25', 355, 0.05),
        ('"GAUSS", nominal = 10, bias = 1.1, coef_of_variation = 0.1', 11, 0.5),
        ('"uniform", low = 0, high = 4, maximum_of = 3', 2, 1 / 8),
        ('"normal", mean = 0, std = 1, low = 0', 1, 2 * norm.cdf(1) - 1),
        ('"discrete", values = [0, 1], probabilities = [0.9, 0.1]', 0, 0.9),
        ('"normal", results = [1, 2, 3]', 2 + np.sqrt(4 / 3), stats.t.cdf(1, 2)),
        (
            '"normal", results = [9.9, 10, 10.1], least_variation = 0.1',
            10 + 2 / 3**0.5,
            stats.t.cdf(1, 2),
        ),
        ('"Expon", parameters = { scale = 2 }', 2, 1 - np.exp(-1)),
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn_relia.exceptions.ReliabilityWarning")
def test_each_kind_of_input(command, keys, x, cdf):
    command.write(f"[inputs]\nx = {{ distribution = {keys} }}")
    marginal = build_inputs(read_study(command.path)).marginals["x"]
    assert marginal.cdf(x) == pytest.approx(cdf)


def test_the_files_in_the_manual(command):
    manual = (Path(__file__).parents[2] / "docs" / "command.md").read_text("utf-8")
    first, second, direct = re.findall(r"```toml.*?\n(.*?)```", manual, re.DOTALL)
    assert "Gumbel, mean 2.22" in command.write(second)("check").stdout
    assert command.write(first).solve()["verdict"].startswith("MET")
    assert command.write(direct).solve()["verdict"].startswith("MET BY FORM")


def test_a_copula(command):
    command.write(STUDY + '[[copula]]\nfamily = "Clayton"\ntheta = 2')
    inputs = build_inputs(read_study(command.path))
    X = inputs.to_physical(np.random.default_rng(0).normal(size=(4000, 2)))
    assert stats.kendalltau(*X.T).statistic == pytest.approx(0.5, abs=0.03)


def test_a_field(command):
    field = "field = { points = [0, 1], scale_of_fluctuation = 2 }"
    text = STUDY.replace("std = 4", f"std = 4, {field}").replace("R - S", "mean(R) - S")
    beta = 15 / np.sqrt(9 + 8 * (1 + np.exp(-1)))
    assert command.write(text).solve()["beta"] == pytest.approx(beta, abs=0.02)
    assert "R, average" in note(command)


def test_correlation(command):
    command.write(STUDY + '[[correlation]]\nbetween = ["R", "S"]\nvalue = 0.375')
    assert command.solve()["beta"] == pytest.approx(15 / 4, abs=0.02)


def test_a_system(command):
    command.write(STUDY.replace('"R - S"', '["R - 32", "31 - S"]\nsystem = "parallel"'))
    assert command.solve()["pf"] == pytest.approx(norm.sf(2) ** 2, rel=0.05)
    assert "column 1 of g" in note(command)


def test_a_curve(command):
    command.write(
        STUDY.replace("R - S", "R - S - q").replace("[solver]", "q = 0\n[solver]")
        + '[curve]\nparameter = "q"\nvalues = { start = -10, stop = 10, count = 13 }\n'
        + 'over = { distribution = "normal", mean = 0, std = 2 }'
    )
    result = command.solve()
    assert result["beta"] == pytest.approx(np.linspace(5, 1, 13), abs=0.03)
    assert result["integrated"]["beta"] == pytest.approx(15 / np.sqrt(29), abs=0.03)
    assert "Beta against the parameter" in note(command)


def test_a_new_question_keeps_the_runs_of_the_last(command):
    study = STUDY.replace("R - S", "R - S - q").replace("[solver]", "q = 0\n[solver]")
    one = command.write(study).solve()
    curve = command.write(study + '[curve]\nparameter = "q"\nvalues = [0, 5]').solve()
    assert curve["beta"] == pytest.approx([3, 2], abs=0.03)
    assert curve["n_runs"] == one["n_runs"] + curve["n_calls"]
    assert {"role": "stop", "kind": "within_tol"}.items() <= curve["findings"][
        0
    ].items()


def test_a_design(command):
    command.write(
        STUDY + '[design]\nbounds.R = [30, 60]\ntarget_beta = 3.8\ncost = "R^2"\n'
        'constraints = "R <= 55"'
    )
    assert command.solve()["design"]["R"] == pytest.approx(25 + 3.8 * 5, rel=0.005)
    assert "Beta around the design" in note(command)


def test_a_service_life(command):
    command.write(
        STUDY.replace("R - S", "R - S - t").replace("[solver]", "t = 0\n[solver]")
        + '[service_life]\ntime = "t"\ntimes = [1, 2, 5]'
    )
    assert command.solve()["beta"] == pytest.approx([2.8, 2.6, 2], abs=0.03)
    assert "Beta against time" in note(command)


def test_evidence(command):
    # R is then normal with mean 42 and variance 8.
    command.write(STUDY + '[[evidence]]\ninput = "R"\nmeasured = 44\nstd = 4')
    assert command.solve()["beta"] == pytest.approx(np.sqrt(17), abs=0.03)
    assert "What the evidence has changed" in note(command)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(command, encoding):
    text = STUDY.replace("R - S", "R - S^2").replace("R", "résistance")
    command.write(text.replace("\n", "\r\n"), encoding)
    assert "g at the mean: -585\n" in command("check", "--call").stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mean = 40", "maen = 40", "unknown key 'maen'. Did you mean 'mean'?"),
        ("[solver]", "[solvr]", "Did you mean 'solver'?"),
        ("std = 4", "std = 4,5", "line 3: 4,5 has a decimal comma"),
        ("std = 4", 'std = "4,5"', "decimal comma"),
        ("R - S", "R - 1,5 * S", "decimal comma"),
        ("std = 4", "std = -4", "inputs.R"),
        ("std = 4", "std = 4 mm", "Give a unit apart"),
        ('"normal", mean = 40', '"norml", mean = 40', "Did you mean 'normal'?"),
        ("R - S", "r - S", "Did you mean 'R'?"),
        ("random_state = 0", "max_calls = -1", "max_calls"),
        ("random_state = 0", "beta_tol = 0.1", "takes tol"),
        ('formula = "R - S"', 'function = "absent:g"', "absent cannot be imported"),
        ('formula = "R - S"', 'table = "absent.csv"', "absent.csv"),
        ('formula = "R - S"', "", "needs a formula"),
        ('"R - S"', '"R - S"\n[curve]\nparameter = "q"\nvalues = [1, 2]', "'q'"),
        pytest.param("[solver]", "#" * 1_000_000, "larger than 1 MB", id="large"),
        pytest.param("= 0", "= " + "[" * 5000, "nested too deeply", id="deep"),
        pytest.param("= 0", "= 0\n" + "a." * 10**5 + "a = 1", "parts", id="dotted"),
        pytest.param("= 0", '= "' + '\\"' * 10**5, "line 6", id="unclosed"),
        pytest.param("R =", "R" * 10**5 + " =", "over 200 characters", id="long key"),
        pytest.param("R =", "R" + "\u0301" * 10**5 + " =", "accents", id="accents"),
    ],
)
def test_a_mistake_is_named(command, old, new, message):
    assert message in command.write(STUDY.replace(old, new))("run", status=2).stderr


PROGRAM = STUDY.replace("R - S", "R - tip") + 'command = "solve {{S}}"\n'


@pytest.mark.parametrize(
    "line",
    [
        r'outputs.tip = { file = "results\beam.dat" }',
        r'outputs.tip = { file = "out\tip.txt" }',
        r'templates = ["decks\frame.inp"]',
        r'table = "data\new.csv"',
    ],
)
def test_a_backslash_that_toml_takes_for_an_escape_is_refused(command, line):
    assert "backslash" in command.write(PROGRAM + line)("check", status=2).stderr


def test_escapes_that_are_meant_stay(command):
    text = (
        STUDY
        + r"""command = ["python", "-c", "a = 1\nprint(a)"]
outputs.tip = { file = 'results\beam.dat', after = "tip\t" }"""
    )
    model = read_study(command.write(text).path).model
    assert model.command[2] == "a = 1\nprint(a)"
    assert model.outputs["tip"].given() == {
        "file": "results\\beam.dat",
        "after": "tip\t",
    }


@pytest.mark.parametrize(("sign", "depth"), [("<=", 0.45), ("<", 0.4)])
def test_a_constraint_that_is_met_exactly(command, sign, depth):
    """In floating point, 3 * 0.15 is less than 0.45."""
    command.write(
        STUDY.replace("R - S", "R - S + 0 * depth").replace("[sol", "depth = 0.4\n[sol")
        + "[design]\ncatalogues.depth = [0.35, 0.4, 0.45, 0.5]\ntarget_beta = 2\n"
        + f'cost = "-depth"\nconstraints = "depth {sign} 3 * 0.15"'
    )
    assert command.solve()["design"] == {"depth": depth}
