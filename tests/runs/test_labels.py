"""Labels of categories, and seeds, in formulas, templates and tables."""

import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sklearn_relia.exceptions import InputError, LimitStateError
from sklearn_relia.inputs import InputModel, categorical, normal
from sklearn_relia.runs import (
    ExternalModel,
    Formula,
    Journal,
    LimitState,
    pointwise,
    read_runs,
    write_runs,
)


def inputs_with(*labels):
    support = categorical(dict.fromkeys(labels, 1 / len(labels)))
    return InputModel({"load": normal(mean=0, std=1), "support": support})


INPUTS = inputs_with("pinned", "fixed")
X = [[0.5, "pinned"], [0.25, "fixed"]]


@pytest.mark.parametrize(
    "function",
    [
        Formula('where(support == "pinned", 1, 2) - load'),
        Formula("where('pinned' != support, 2, 1) - load"),
        pointwise(lambda load, support: {"pinned": 1, "fixed": 2}[support] - load),
        pointwise(lambda x: {"pinned": 1, "fixed": 2}[x[1]] - x[0]),
        ExternalModel(
            [sys.executable, "m.py", "{{support}}"],
            {
                "m.py": "import sys\nassert '{{support:<7}}' == sys.argv[1].ljust(7)\n"
                "print(1 + ('{{support}}' == 'fixed') - {{load}})"
            },
            lambda folder: float((folder / "stdout.log").read_text()),
        ),
    ],
)
def test_each_kind_of_model_gets_the_labels(function):
    assert LimitState(function, INPUTS)(X).tolist() == [0.5, 1.75]


def test_a_label_in_a_formula_is_taken_as_it_is():
    label = "2\u00d74, 1,5 m\u00b2 (<x>)"
    formula = Formula(f'where(support == "{label}", 1, 2)')
    assert formula(support=[label, "b"]).tolist() == [1, 2]
    assert formula.normalized != Formula('where(support == "b", 1, 2)').normalized


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('where(support == "pined", 1, load)', "'pined'. Did you mean 'pinned'"),
        ("where(support == 1, 1, load)", "unknown label 1"),
        ("support - load", "computes with 'support'"),
        ("where(support > 0, 1, load)", "computes with 'support'"),
        ('where(load == "pinned", 1, 2)', "but it is a number"),
        ('where(support < "pinned", 1, 2)', "A label belongs in"),
        ('load + "pinned"', "A label belongs in"),
        ('where(support == "pinned, 1, 2)', "no part of arithmetic"),
    ],
)
def test_a_formula_that_misuses_a_label_is_refused(text, message):
    with pytest.raises(LimitStateError, match=message):
        LimitState(Formula(text), INPUTS)(X)


@pytest.mark.parametrize(("spec", "message"), [("d", "is a text"), ("3", "Widen")])
def test_a_label_takes_only_a_width_that_it_fits(tmp_path, spec, message):
    model = ExternalModel("x", {"in": f"{{{{support:{spec}}}}}"}, lambda folder: 0)
    with pytest.raises(LimitStateError, match=message):
        model.write_files(tmp_path, support="pinned")


AWKWARD = ["none", "max", "Total", "007", "7", "1,5", "=1+1", "'a", "a", "A", "-", "#1"]
AWKWARD += ["kN", 'say "x"; y', "# 2", "nan", "\u00e9t\u00e9", "load", "a|b", "% 1"]


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    labels=st.lists(st.sampled_from(AWKWARD), min_size=1, max_size=6),
    ending=st.sampled_from([".csv", ".tsv", ".xlsx"]),
    first=st.booleans(),
)
def test_labels_and_seeds_come_back_from_a_table(tmp_path, labels, ending, first):
    inputs, rng = inputs_with(*AWKWARD), np.random.default_rng(len(labels))
    X = np.array([[rng.normal(), label] for label in labels], dtype=object)
    if first:
        inputs, X = InputModel(dict(reversed(inputs.marginals.items()))), X[:, ::-1]
    y, seeds = rng.normal(size=len(X)), rng.integers(2**32, size=len(X))
    path = tmp_path / f"runs{ending}"
    write_runs(path, X, y, inputs=inputs, seeds=seeds, overwrite=True)
    found = read_runs(path, inputs, return_seeds=True)
    assert [a.tolist() for a in found] == [X.tolist(), y.tolist(), seeds.tolist()]
    assert read_runs(path, inputs)[1].tolist() == y.tolist()


def test_no_label_becomes_a_formula_of_a_spreadsheet(tmp_path):
    openpyxl, inputs = pytest.importorskip("openpyxl"), inputs_with("=1+1", "b")
    for name in ("runs.csv", "runs.xlsx"):
        write_runs(tmp_path / name, [[1.0, "=1+1"]], inputs=inputs)
    assert "1.0,'=1+1," in (tmp_path / "runs.csv").read_text()
    assert openpyxl.load_workbook(tmp_path / "runs.xlsx").active["B2"].data_type == "s"


def read(tmp_path, text, inputs=INPUTS, **options):
    (path := tmp_path / "runs.csv").write_text(text)
    return read_runs(path, inputs, **options)


@pytest.mark.parametrize(
    "text",
    [
        "Support;Load;g\n PINNED ;0,5;1\nFixed;0,25;2\n",
        "load support g\n0.5 pinned 1\n0.25 fixed 2\n",
        "load,support,g\n0.5,pinned,1\nsupport,g,load\nfixed,2,0.25\n",
    ],
)
def test_labels_are_read_as_people_type_them(tmp_path, text):
    found, y = read(tmp_path, text)
    assert (found.tolist(), y.tolist()) == (X, [1, 2])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("pined", "unknown label 'pined'. Did you mean 'pinned'"),
        ("1", "unknown label '1'"),
        ("n/a", "unknown label 'n/a'"),
        ("", "is missing"),
    ],
)
def test_a_cell_without_a_known_label_is_named(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"cell B3: the input 'support'.* {message}"):
        read(tmp_path, f"load,support,g\n0.5,pinned,1\n0.2,{cell},2\n0.7,fixed,4\n")


def test_a_number_that_is_no_label_is_named(tmp_path):
    with pytest.raises(InputError, match="cell B2: .* unknown label 275"):
        read(tmp_path, "load,support,g\n0.5,275,1\n", inputs_with(235, 355))


@pytest.mark.filterwarnings("error")
def test_repeats_with_their_own_seeds_are_all_runs(tmp_path):
    # The last row is the mean of the others, and two differ only in their seeds.
    rows = "1,1,11,0.5\n1,1,12,0.5\n3,5,13,2.5\n3,5,14,4.5\n2,3,15,2\n"
    X, y, seeds = read(tmp_path, "a,b,Seed,g\n" + rows, ["a", "b"], return_seeds=True)
    assert (len(X), y[-1], seeds.tolist()) == (5, 2, [11, 12, 13, 14, 15])


def test_seeds_may_be_blank_grouped_or_absent(tmp_path):
    text = 'a,seed,g\n0.1,,5\n0.7,"1,234",3\n0.2,"1,234,567",9\n'
    seeds = read(tmp_path, text, ["a"], return_seeds=True)[2]
    np.testing.assert_array_equal(seeds, [np.nan, 1234, 1234567])
    assert read(tmp_path, "a,g\n1,2\n", ["a"], return_seeds=True)[2] is None
    X, _, seeds = read(tmp_path, "seed,g\n1.5,2\n", ["seed"], return_seeds=True)
    assert (X.tolist(), seeds) == ([[1.5]], None)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("1.23457E+09", "lost digits"), ("1.5", "whole number"), ("-3", "whole number")],
)
def test_a_damaged_seed_is_named(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"cell B2: the seed .*{message}"):
        read(tmp_path, f"a,seed,g\n0.1,{cell},5\n", ["a"], return_seeds=True)


def test_a_seed_that_was_not_given_is_written_blank(tmp_path):
    write_runs(path := tmp_path / "runs.csv", [[0.5]] * 3, seeds=[7, -1, np.nan])
    assert path.read_text().split() == ["x0,seed,g", "0.5,7,", "0.5,,", "0.5,,"]


def test_a_stored_journal_of_version_3_opens_whole():
    path = Path(__file__).parent / "data" / "journal_v3.jsonl"
    X, y, seeds = Journal(path).read(return_seeds=True)
    assert X.tolist() == [[0.5, "pinned"], [0.25, "fixed"], [0.25, "fixed"]]
    assert (y.tolist(), seeds.tolist()) == ([2.5, 3.75, 3.5], [11, 12, 13])
