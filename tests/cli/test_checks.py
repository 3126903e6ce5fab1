"""The tables [quantities] and [checks] of a study file."""

import json
import sys

import numpy as np
import pytest

from sklearn_relia.runs import read_runs, write_runs

INPUTS = """
[inputs]
dead = { distribution = "normal", mean = 10, std = 3 }
snow = { distribution = "normal", mean = 5, std = 4 }
limit = 30
[solver]
random_state = 0
"""
CHECKS = """
[quantities]
load = "dead + snow"
[checks]
bending = "limit - abs(moment)"
"""
PROGRAM = f"""
[model]
command = [
    {json.dumps(sys.executable)}, "-S", "-c", "l = LOAD; print(1, l / 2); print(2, -l)"
]
outputs.moment = {{ file = "stdout.log", column = 2 }}
"""


def test_a_program_keeps_its_runs_when_the_checks_change(command):
    study = INPUTS + CHECKS + PROGRAM.replace("LOAD", "{{load}}")
    first = command.write(study).solve()
    assert first["beta"] == pytest.approx(3, abs=0.02)
    assert first["checks"]["bending"]["member"] == 1
    second = command.write(study.replace("limit = 30", "limit = 28")).solve()
    assert second["beta"] == pytest.approx(2.6, abs=0.02)
    assert second["n_runs"] - first["n_runs"] == second["n_calls"] <= 6
    error = command.write(study.replace("dead + snow", "dead - snow"))("run", status=2)
    assert "a changed model" in error.stderr


def test_a_formula_keeps_them_too(command):
    study = INPUTS + PROGRAM.replace("LOAD", "{{dead}} + {{snow}}")
    first = command.write(study + 'formula = "limit - max(abs(moment))"').solve()
    assert first["beta"] == pytest.approx(3, abs=0.02)
    for change, beta in [
        ('formula = "0.9 * limit - max(abs(moment))"', 2.4),
        ('[checks]\nbending = "limit + 1 - abs(moment)"', 3.2),
    ]:
        result = command.write(study + change).solve()
        assert result["beta"] == pytest.approx(beta, abs=0.02)
        assert result["n_calls"] <= 6 < first["n_calls"]


def test_ask_shows_the_quantities_and_tell_takes_outputs(command):
    command.write(INPUTS + CHECKS + '[model]\nreads = ["load"]')("ask")
    table = command.beside("my study.points-1.csv")
    assert table.read_text().splitlines()[0] == "dead,snow,limit,load,moment"
    X, load = read_runs(table, names := ["dead", "snow", "limit"], "load")
    np.testing.assert_allclose(load, X[:, 0] + X[:, 1])
    outputs = {"moment": np.outer(load, [0.5, -1])}
    write_runs(
        table, X, outputs, inputs=names, quantities={"load": load}, overwrite=True
    )
    assert json.loads(command("tell", table, "--json").stdout)["beta"] == pytest.approx(
        3, abs=0.03
    )
    command("ask")
    header = command.beside("my study.points-2.csv").read_text().splitlines()[0]
    assert header.endswith("load,moment[0],moment[1]")


def test_a_function_with_evidence_of_an_output(command):
    command.beside("members.py").write_text("def frame(load): return {'moment': load}")
    evidence = '[[evidence]]\noutput = "moment"\nexceeds = 15\n'
    result = command.write(
        INPUTS + CHECKS + evidence + '[model]\nfunction = "members.py:frame"'
    ).solve()
    assert result["pf"] == pytest.approx(2 * 1.3499e-3, rel=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CHECKS + '[model]\nformula = "limit - dead"', "take the place of formula"),
        ('[quantities]\nload = "dead"', "need [checks]"),
        (CHECKS.replace("abs(moment)", "abs(") + PROGRAM, "checks.bending"),
        (
            CHECKS.replace("moment", "momnt") + PROGRAM.replace("LOAD", "{{load}}"),
            "'moment'?",
        ),
        (CHECKS + PROGRAM.replace("LOAD", "{{lod}}"), "Did you mean 'load'?"),
    ],
)
def test_mistakes_are_found_by_check(command, text, message):
    assert message in command.write(INPUTS + text)("check", status=2).stderr
