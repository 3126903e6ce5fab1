"""Labels and seeds in the study file, and in the tables of its verbs."""

import csv
import json
import sys

import numpy as np
import pytest
from scipy.special import ndtr

LOAD = """
[solver]
random_state = 0
[inputs]
load = { distribution = "normal", mean = 0, std = 1 }
"""
SUPPORT = """
[inputs.support]
distribution = "categorical"
probabilities = { pinned = 0.6, "half fixed" = 0.4 }
"""
LISTED = """
[inputs.support]
distribution = "categorical"
values = ["pinned", "half fixed"]
probabilities = [0.6, 0.4]
"""
FORMULA = """
[model]
formula = 'where(support == "pinned", 3, 2.5) - load'
"""
PF = 0.6 * ndtr(-3) + 0.4 * ndtr(-2.5)
STOCHASTIC = LOAD.replace("[solver]", "[solver]\nstochastic = true\nmax_calls = 12")


def program(command, script, rest):
    command.beside("m.py").write_text(script)
    return f"""
[model]
command = [{json.dumps(sys.executable)}, "-S", "m.py"]
templates = ["m.py"]
outputs.u = {{ file = "stdout.log" }}
{rest}
"""


@pytest.mark.parametrize("support", [SUPPORT, LISTED])
def test_a_formula_compares_labels(command, support):
    result = command.write(LOAD + support + FORMULA).solve()
    assert result["pf"] == pytest.approx(PF, rel=0.05)
    share = result["categories"]["support"]["pinned"]
    assert share == pytest.approx(0.6 * ndtr(-3) / PF, abs=0.03)
    assert "g at the mean: 3" in command("check", "--call").stdout


@pytest.mark.parametrize(
    "rest",
    [
        """formula = 'where(support == "pinned", 3, 3) - u'""",
        '[checks]\nsway = "3 - u"',
    ],
)
def test_a_template_gets_the_label(command, rest):
    script = "print({{load}} + 0.5 * ('{{support}}' == 'half fixed'))"
    command.write(LOAD + SUPPORT + program(command, script, rest))("check")
    assert (
        "'pinned' ==" in command.beside("my study.check").joinpath("m.py").read_text()
    )
    assert command.solve()["pf"] == pytest.approx(PF, rel=0.05)
    assert command.solve()["n_calls"] == 0


def test_a_misspelt_label_is_named(command):
    command.write(LOAD + SUPPORT + FORMULA.replace("pinned", "pined"))
    assert "Did you mean 'pinned'" in command("check", status=2).stderr


def test_a_catalogue_holds_labels(command):
    text = """section = "IPE200"
[model]
formula = 'where(section == "IPE200", 2, where(section == "HEA160", 3.5, 5)) - load'
[design]
catalogues.section = ["IPE200", "IPE300", "HEA160"]
target_beta = 3
cost = 'where(section == "IPE200", 22, where(section == "HEA160", 30, 42))'
"""
    result = command.write(LOAD + text).solve()
    assert (result["design"], result["cost"]) == ({"section": "HEA160"}, 30)
    command("check", "--call")
    command("ask", "-n", 2)


def test_ask_and_tell_carry_labels_and_seeds(command):
    path = command.beside("points.csv")
    command.write(STOCHASTIC + SUPPORT)("ask", "-o", path)
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header == ["load", "support", "seed", "g"]
    rows.append([*rows[0][:2], "7", ""])
    for row in rows:
        noise = np.random.default_rng(int(row[2])).standard_normal()
        row[3] = str(3 - float(row[0]) - 0.3 * noise)
    path.write_text("\n".join(",".join(row) for row in [header, *rows]))
    assert f"Added {len(rows)} new" in command("tell", path).stderr
    assert "Added 0 new" in command("tell", path).stderr
    lines = command.beside("my study.journal.jsonl").read_text().splitlines()
    told = [r for r in map(json.loads, lines) if r.get("kind") == "finished"]
    assert [[r["x"][1], str(r["seed"])] for r in told] == [row[1:3] for row in rows]


@pytest.mark.parametrize("rest", ['formula = "3 - u"', '[checks]\nsway = "3 - u"'])
def test_a_template_gets_the_seed(command, rest):
    script = "import random\nprint({{load}} + random.Random({{seed}}).gauss(0, 0.3))"
    model = program(command, script, rest)
    refusal = command.write(LOAD + model)("check", status=2).stderr
    assert "stochastic = true" in refusal
    assert (
        "at the mean: " in command.write(STOCHASTIC + model)("check", "--call").stdout
    )
    assert command.solve(status=3)["n_calls"] == 12
    assert command.solve(status=3)["n_calls"] == 0
