"""The harness of the benchmarks, on runs that cost nothing."""

import importlib
import json
import os
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[1] / "examples/benchmarks"


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        monkeypatch.setenv(name, "1")  # so that the harness's own change is undone
    return importlib.import_module("_harness")


MANUAL = "".join(p.read_text("utf-8") for p in BENCHMARKS.parents[1].glob("docs/*.md"))


@pytest.mark.parametrize(
    "line", sorted(set(re.findall(r"python examples/benchmarks/([^#`\n]+)", MANUAL)))
)
def test_the_manuals_commands_name_something_to_measure(harness, monkeypatch, line):
    # The measuring itself takes hours, and --report needs none of the peers.
    chosen, words = [], [*line.split(), "--report"]
    monkeypatch.setattr(harness, "run", lambda *given, **_: chosen.extend(given[2]))
    monkeypatch.setattr("sys.argv", words)
    with pytest.raises(SystemExit):
        runpy.run_path(str(BENCHMARKS / words[0]), run_name="__main__")
    assert chosen


@pytest.fixture
def results(tmp_path):
    return tmp_path / "results.jsonl"


@pytest.fixture
def command(harness, results):
    """Return a function that gives a command's status, new runs and tables."""

    def run(*words):
        measured, tables = [], []

        def measure(case, variant, seed, size):
            measured.append((case, seed))
            if case == "broken":
                raise ValueError("no mesh")
            return {"value": np.int64(size * seed)}

        parser = harness.arguments("")
        parser.add_argument("--size", type=int, default=1)
        options = parser.parse_args([*words, "--results", str(results)])
        tasks = harness.choose(options, [("beam", "ours")], [("broken", "ours")])
        status = harness.run("toy", options, tasks, measure, tables.append)
        return status, measured, tables

    return run


def test_a_command_resumes_even_after_half_a_line(command, harness, results):
    command("--seeds", "2")
    results.write_text(results.read_text()[:-20])
    status, measured, (rows,) = command("--seeds", "3")
    assert (status, measured) == (0, [("beam", 1), ("beam", 2)])
    assert harness.column(rows, "value") == [0, 1, 2]
    assert command("--seeds", "3")[1] == []
    assert command("--first-seed", "2", "--redo")[1] == [("beam", 2)]


def test_an_error_is_a_row_and_a_miss(command, harness, results, capsys):
    status, _, (rows,) = command("beam", "broken")
    assert status == 1
    assert harness.share(rows, lambda row: row["value"] == 0) == 0.5
    assert "no mesh" in json.loads(results.read_text().splitlines()[1])["raised"]
    assert "| broken | ours | 0 | ValueError('no mesh') |" in capsys.readouterr().out
    assert command("beam", "broken")[:2] == (1, [])


@pytest.mark.parametrize("changed", ["source", "numpy"])
def test_rows_of_other_code_are_kept_apart(command, harness, monkeypatch, changed):
    command("--seeds", "2")
    code = harness.provenance()["code"] | {changed: "new"}
    monkeypatch.setattr(harness, "provenance", lambda: {"commit": "a", "code": code})
    _, measured, (rows,) = command()
    assert measured == [("beam", 0)]
    assert [row["code"] for row in rows] == [code]
    _, measured, tables = command("--seeds", "2", "--report")
    assert (measured, [len(rows) for rows in tables]) == ([], [2, 1])


def test_rows_of_other_settings_are_kept_apart(command, harness):
    command("--seeds", "2")
    _, _, (rows,) = command("--seeds", "2", "--size", "7")
    assert harness.column(rows, "value") == [0, 7]


def test_an_unknown_name_gets_the_choices(command):
    with pytest.raises(SystemExit, match="Choose from beam, broken, ours"):
        command("bean")


def test_a_wrong_count_of_calls_is_an_error(harness):
    g, calls = harness.counted(lambda x: x)
    g(np.ones(3))
    g(x=np.ones(2))
    assert calls(5) == 5
    with pytest.raises(RuntimeError, match="5 calls, not 4"):
        calls(4)


def test_a_worker_that_dies_gives_an_error_row(harness):
    ((_, values),) = harness.execute(os._exit, [(1,)], jobs=1, fresh=True)
    assert "BrokenProcessPool" in values["raised"]


def test_the_solver_table_splits_misses_by_side(harness):
    solver = importlib.import_module("solver")
    spent = {"converged": True, "calls": 9, "seconds": 1, "megabytes": None}
    runs = [
        harness.accuracy(pf, (pf - 0.1, pf + 0.1), 0.5) | spent
        for pf in (0.2, 0.3, 0.5, 0.7)
    ]
    cells = solver.line("all", [*runs, {"raised": "no mesh"}])[1:]
    line = dict(zip(solver.COLUMNS, cells, strict=True))
    keys = "raised", "covers", "too low", "too high"
    assert [line[key] for key in keys] == pytest.approx([1, 20, 40, 20])


def test_every_step_is_scored(harness):
    steps = importlib.import_module("_steps")
    # Runs, Pf and the ends, as multiples of the truth.
    study = [[10, 0.2, 0.1, 0.4], [11, 1, 0.5, 2], [12, 1, 0.9, 1.1], [13, 2, 1.1, 3.3]]
    assert steps.scores(study) == pytest.approx((50, 25, 25, 3.5, 3))
    assert steps.stays(study, 250) == 250
    assert steps.stays(study[:3], 250) == 12


def test_a_replay_calls_no_g_and_a_rule_that_is_left_out_narrows_it(harness, tmp_path):
    solver, ablation = map(importlib.import_module, ("solver", "ablation"))
    task = "roof_truss", "ActiveReliability", 0, None, {}, False
    live = solver.measure(*task, record=tmp_path, replay=None)
    again = solver.measure(*task, record=None, replay=tmp_path)
    assert [step[0] for step in again["steps"]] == [step[0] for step in live["steps"]]
    assert again["pf"] == pytest.approx(live["pf"], rel=0.05)
    whole, without = (
        ablation.measure("roof_truss", variant, 0, tmp_path)["steps"][0]
        for variant in ("every_rule", "no_students_t")
    )
    assert whole[2] <= without[2] < without[3] < whole[3]
