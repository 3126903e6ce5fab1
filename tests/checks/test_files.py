"""Columns of outputs in a program's files, and outputs by name in tables."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklearn_relia.exceptions import LimitStateError
from sklearn_relia.runs import ExternalModel, Output, ReadOutputs, read_runs, write_runs

TABLE = """ forces for step 1
  1  9.0  9.0

 forces for step 2
 member   N [kN]   M2 [kNm]
 ------------------------
  1   1.5D+01  -2.0
  2  -3.0       4.5

 total 12.0
"""


@pytest.mark.parametrize(
    ("settings", "text", "expected"),
    [
        ({"after": "forces", "column": 2}, TABLE, [15, -3]),
        (
            {"after": "forces", "column": -1, "rows": 2},
            TABLE.replace("\n", "\r\n"),
            [-2, 4.5],
        ),
        ({"after": "step 1", "column": 3}, TABLE, [9]),
        ({"column": 2}, "t,u\n0.0,1.5\n0.1,2.5\n", [1.5, 2.5]),
        ({"column": 2, "decimal": ","}, "t;u\n0,0;1,5\n0,1;2,5", [1.5, 2.5]),
        ({"column": 2, "widths": [2, 6]}, " 1100.25\n 2200.50\n", [100.25, 200.5]),
        ({"column": 2}, "1 2.0\n2 3.0\ninfo: 3 steps", [2, 3]),
        ({"column": 2}, "1 2.0\n2 3.0\n\n3 1.0\n", [2, 3, 1]),
        ({"column": 2, "rows": 2}, "1 2.0\n2 3.0\n\n3 1.0\n", [2, 3]),
        ({"column": 2}, "bar N\n1 2.0\n\f page 2\nbar N\n2 1.0\n", [2, 1]),
        ({"column": -1}, "bar N\n1 2.0\n2 1.0\n------\n  3.0\n", [2, 1]),
        ({"column": 1}, "B1 2.0\nB2 3.0\nB3 -1.0\nSum 4.0\n", [2, 3, -1]),
    ],
)
def test_a_column_is_read(settings, text, expected):
    assert Output("a.dat", **settings).read_text(text).tolist() == expected


@pytest.mark.parametrize(
    ("settings", "text", "message"),
    [
        ({"rows": 3}, "1 2.0\n2 3.0\n", "holds 2 row.* and not 3"),
        ({}, "1 2.0\n2 NaN\n3 1.0", "in line 2, holds 'NaN'"),
        ({}, "1 2.0\n2 ******\n3 1.0", "in line 2"),
        ({}, "1 2.0 5.0\n2 3.0\n", "holds 2 numbers, and not 3"),
        ({}, "no results", "holds 0 row"),
        ({"after": "step 3"}, TABLE, "does not hold 'step 3'"),
    ],
)
def test_a_damaged_column_is_refused(settings, text, message):
    with pytest.raises(ValueError, match=message):
        Output("a.dat", column=2, **settings).read_text(text)


@pytest.mark.parametrize(
    "settings", [{"column": 0}, {"rows": 2}, {"column": 1, "number": 2}]
)
def test_bad_settings(settings):
    with pytest.raises(LimitStateError):
        Output("a.dat", **settings)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=9)
)
def test_any_printed_column_is_read_back(values):
    text = "".join(f"{i:4d} {value:.17e}\n" for i, value in enumerate(values, 1))
    assert Output("a.dat", column=2).read_text(text).tolist() == values


def program(**outputs):
    script = "l, w = {{load}}, {{wind}}; print('sway', 2 * w + l / 10);"
    script += "print('M'); print(1, l / 2); print(2, l)"
    return ExternalModel(
        [sys.executable, "-S", "-c", script], parse=ReadOutputs(outputs=outputs)
    )


def test_a_program_is_a_model(frame, holds):
    model = program(
        sway=Output("stdout.log", after="sway"),
        moment=Output("stdout.log", after="M", column=2),
    )
    holds(frame.solver(model=model).fit(), frame.exact()[3])


def test_its_outputs_are_known_before_any_run(frame, tmp_path):
    model = program(sway=Output("stdout.log")).set_params(keep="all", workdir=tmp_path)
    with pytest.raises(LimitStateError, match="'bending' asks for 'moment'"):
        frame.solver(model=model).fit()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
@pytest.mark.parametrize("target", [None, ["moment", "sway"]])
def test_a_table_of_outputs_is_told(frame, tmp_path, name, target):
    solver = frame.solver(model=None, reads=["load", "wind"])
    outputs, path = frame.at(X := solver.ask()), tmp_path / name
    write_runs(
        path, X, outputs, inputs=solver.inputs, quantities=solver.quantities_at(X)
    )
    solver.tell(*read_runs(path, solver.inputs, target, by_name=True))
    assert solver.output_names_ == ["moment[0]", "moment[1]", "moment[2]", "sway"]
    np.testing.assert_allclose(solver.y_, np.column_stack([*outputs.values()]), 1e-14)


def test_units_and_order_of_numbered_titles(tmp_path):
    (path := tmp_path / "runs.csv").write_text(
        "a;M[1] [kNm];sway [mm];M[0] [kNm]\n1,5;2,5;3,5;4,5\n2,1;3,1;4,1;5,1\n"
    )
    for target in None, ["M", "sway"]:
        y = read_runs(path, ["a"], target, by_name=True)[1]
        assert y["M"].tolist() == [[4.5, 2.5], [5.1, 3.1]]
        assert y["sway"].tolist() == [3.5, 4.1]
