"""Tables as programs and people write them. Warnings that no test expects fail it."""

import gzip
import io
import itertools
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.runs import read_runs

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["load", "span"]
HEADER = [*NAMES, "g"]
RUNS = np.array(
    [[12.5, 4.25, 0.5], [13.75, 4.5, -0.25], [11.0, 5.5, 1.5], [15.5, 3.75, -2.0]]
)
REQUESTS = pytest.mark.parametrize("names", [(), (NAMES,), (NAMES, "g"), (None, "g")])


def lines(pattern, runs=RUNS):
    """Format each run, with n counting from 1 and k from 0."""
    return "".join(
        pattern.format(*run, n=k + 1, k=k) + "\n" for k, run in enumerate(runs)
    )


PLAIN = "load,span,g\n" + lines("{},{},{}")
NUMBERED = "run,load,span,g\n" + lines("{n},{},{},{}")


@pytest.fixture
def read(tmp_path):
    def read(content, *args, **options):
        path = tmp_path / "runs"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return np.column_stack(read_runs(path, *args, **options))

    return read


def book(*rows):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(list(row))
    return workbook


def warns(match):
    return pytest.warns(ReliabilityWarning, match=match)


WORKBENCH = (
    "# \n# 03/04/2024 10:11:12\n# The parameters defined in the project are:\n"
    "# ,P1 - load [N],P2 - span [m],P5 - g\n# \n"
    "# The following header line defines the name of the columns.\n"
    "Name,P1,P2,P5\n" + lines("DP {k},{},{},{}")
)
COMSOL = (
    "% Model:              beam.mph\n% Version:            COMSOL 6.1.0.252\n"
    "% Date:               Jan 3 2024, 10:11\n% Table:              Table 1 - Point 2\n"
)
ABAQUS_FIELD = (
    "*" * 60 + "\nField Output Report, written Mon Jan  8 03:10:45 2024\n\n"
    "Source 1\n---------\n\n   ODB: beam.odb\n   Step: Step-1\n"
    "   Frame: Increment      1: Step Time =    1.000\n\n"
    'Loc 1 : Nodal values from source 1\n\nOutput sorted by column "Node Label".\n\n'
    "      Node Label            load            span               g\n"
    "                          @Loc 1          @Loc 1          @Loc 1\n"
    + "-" * 65
    + "\n"
    + lines("{n:15}7{:16.3E}{:16}{:16}")
)
EXPORTS = {
    "Dakota": "%eval_id interface    load    span       g \n"
    + lines("{n:<8} NO_ID     {:8}{:8}{:8} "),
    "Dakota, old": "%eval_id load span g\n" + lines("{n} {} {} {}"),
    "Dakota, numbered interface": "%eval_id interface load span g\n"
    + lines("{n} 0 {} {} {}"),
    "Abaqus field report": ABAQUS_FIELD,
    "Abaqus XY report": "\n\n           load        span           g   \n\n"
    + lines("      {:<12}{:<12}{:<12}").replace(".0 ", ".  ")
    + "\n\n",
    "Abaqus study": "____\n\nParametric study: beam\n____\n\n   load,   span,      g,\n"
    + "____\n"
    + lines("{:7},{:7},{:7},")
    + "____\n",
    "Workbench": WORKBENCH,
    "Workbench, German": WORKBENCH.replace(",", ";").replace(".", ","),
    "Workbench experiments": "# Design of Experiments\nName,P1 - load (N),P2 - span (m)"
    ",P5 - g\n" + lines("{n},{},{},{}"),
    "COMSOL csv": '% Model,beam.mph\n% Date,"Jan 3 2024, 10:11"\n% Nodes,4\n'
    '% load (N),span (m),"g (1), Point: (0, 1)"\n' + lines("{},{},{}"),
    "COMSOL txt": COMSOL
    + "% load (N)          span (m)            g (1), Point: (0, 1)\n"
    + lines("{:<20}{:<20}{}"),
    "COMSOL txt, narrow": COMSOL
    + "% load (W/(m*K)) span (m) g (1)\n"
    + lines("{} {} {}"),
    "write.table": '"load" "span" "g"\n' + lines('"{n}" {} {} {}'),
    "write.table, names": '"load" "span" "g"\n' + lines('"beam {n}a" {} {} {}'),
    "write.table, commas": '"load","span","g"\n' + lines('"{n}",{},{},{}'),
    "write.table, decimal commas": '"load" "span" "g"\n'
    + lines('"{n}" {} {} {}').replace(".", ","),
    "write.csv": '"","load..kN.","span","g"\n' + lines('"{n}",{},{},{}'),
    "write.csv2": '"";"load";"span";"g"\n' + lines('"{n}";{};{};{}').replace(".", ","),
    "printed data frame": "    load  span     g\n" + lines("{n} {:6}{:6}{:6}"),
    "writetable": "Row,load_kN_,span,g\n" + lines("case{n},{},{},{}"),
    "savetxt": "# load span g\n" + lines("{:.18e} {:.18e} {:.18e}"),
    "savetxt, commas": "# load span g\n" + lines("{:.18e},{:.18e},{:.18e}"),
    "savetxt, tabs": "# load span g\n" + lines("{:.18e}\t{:.18e}\t{:.18e}"),
    "savetxt, appended": "# load span g\n"
    + lines("{} {} {}", RUNS[:2])
    + "# second try, 2 1 3\n# span load g\n"
    + lines("{1} {0} {2}", RUNS[2:]),
    "Fortran": " load span g\n" + lines("{:11.4E}{:11.4E}{:11.4E}").replace("E", "D"),
    "spaces and decimal commas": "load span g\n" + lines("{} {} {}").replace(".", ","),
    "spaces and a title": "Study of load and span on g\n\nload [kN] span [m] g\n"
    + lines("{} {} {}"),
    "no-break spaces": "load\u00a0span\u00a0g\n" + lines("{} {}\u00a0{}"),
    "spaces and units": "load span g\nkN m 1\n" + lines("{} {} {}"),
    "savetxt, commas in the header": "# load,span,g\n" + lines("{} {} {} # ok, done"),
    "rare units": "load,span,g\nkgf,Zoll,(1)\n" + lines("{},{},{}"),
    "units with 1": "load,span,g\nkN,m,1\n" + lines("{},{},{}"),
    "units in titles": "load / kN;span in m;g\n" + lines("{};{};{}"),
    "header of two rows": "run,Inputs,,g\n,load,span,\n" + lines("{n},{},{},{}"),
    "Markdown": "| load | span | g |\n|---|---|---|\n" + lines("| {} | {} | {} |"),
    "pandas, saved twice": ",Unnamed: 0,load,span,g\n" + lines("{k},{k},{},{},{}"),
    "run numbers last": "load,span,g,Run #\n" + lines("{},{},{},{n}.0"),
    "empty notes": "load,span,g,Bemerkung\n" + lines("{},{},{},"),
    "a remark between runs": "load,span,g\n"
    + lines("{},{},{}", RUNS[:2])
    + "second day, finer mesh\n"
    + lines("{},{},{}", RUNS[2:]),
    "a remark under the header": NUMBERED.replace("g\n", "g\nfirst batch\n"),
    "a second header": "run,load,span,g\n"
    + lines("{n},{},{},{}", RUNS[:2])
    + "g,Span,run,load\n"
    + lines("{2},{1},{n},{0}", RUNS[2:]),
}


@REQUESTS
@pytest.mark.parametrize("program", EXPORTS)
def test_exports(read, program, names):
    assert_array_equal(read(EXPORTS[program], *names), RUNS)


@pytest.mark.parametrize(
    "content",
    [
        lines("{},{},{}"),
        lines("{:16.7e}{:16.7e}{:16.7e}"),
        lines("{:16.7e}\t{:16.7e}\t{:16.7e}\t"),
        "# Results of the second study\n" + lines("{} {} {}"),
    ],
)
def test_files_without_a_header(read, content):
    assert_array_equal(read(content), RUNS)
    assert_array_equal(read(content, NAMES[::-1], columns=HEADER), RUNS[:, [1, 0, 2]])
    with pytest.raises(InputError, match=r"no names.*columns=\["):
        read(content, NAMES)
    with pytest.raises(InputError, match="3 columns, but columns= names 2"):
        read(content, columns=NAMES)


def test_numbers_that_pandas_uses_as_titles_are_no_run(read):
    for index in (True, False):
        assert_array_equal(read(pd.DataFrame(RUNS).to_csv(index=index)), RUNS)


def test_names_found_are_shown_and_can_be_mapped(read):
    content = PLAIN.replace("load,span,g", "F [kN],L,margin")
    with pytest.raises(InputError, match=r"'F \[kN\]', 'L', 'margin'.*columns="):
        read(content, NAMES)
    assert_array_equal(read(content, NAMES, columns={"F": "load", "L": "span"}), RUNS)
    swapped = read(PLAIN, NAMES, columns={"load": "span", "span": "load"})
    assert_array_equal(swapped, RUNS[:, [1, 0, 2]])
    assert_array_equal(read(WORKBENCH, ["P1", "b"], "P5", columns={"P2": "b"}), RUNS)
    with pytest.raises(InputError, match=r"renames \['P9'\]"):
        read(PLAIN, NAMES, columns={"P9": "x"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("load / span,span,g\n1,2,3", "'load / span'"),
        ("load,1,2\nspan,3,4\ng,5,6", "Transpose"),
        ("load span g\n1.5 2.5 3\n10.5 2\n4 5 6", "A3.*2 cells.*3 columns"),
        ("max stress load span g\n1 2 3 4\n5 6 7 9", "4 cells.*5 columns"),
        ("load span g\n1.5 2.5 ******", "too wide"),
        ("load [kN],span,g\n1,2,3\nload [N],span,g\n4,5,6", "A3.*one unit"),
        ("load,span,g\nkN,m,-\n1,2,3\nload,span,g\nN,m,-\n4,5,6", "A4.*one unit"),
        ("load,span,g\n1,2,3\ng,span,load\nx,5,6", "A4.*not a finite"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, NAMES, "g")


def test_a_blank_in_aligned_columns_stays_in_its_column(read):
    content = "load   span      g   time\n12.5   4.25    0.5     30\n"
    content += "13.5    4.5            41\n"
    assert_array_equal(read(content, NAMES, "g", missing="keep")[:, 2], [0.5, np.nan])


def test_row_names_without_quotation_marks(read):
    with warns("row names"):
        assert_array_equal(read("load span g\n" + lines("{n} {} {} {}"), NAMES), RUNS)


def test_workbench_log(read):
    later = (
        "# A non parametric change occurred and invalidated design point results.\n"
        "# The parameters defined in the project are:\n"
        "# ,P2 - span [m],P7 - load [N],P5 - g\n# \nName,P2,P7,P5\nDP 0,3,20,-7\n"
    )
    with warns("row 12 says that the model changed"):
        assert_array_equal(read(WORKBENCH + later, NAMES), [*RUNS, [20, 3, -7]])


@REQUESTS
def test_another_table_below(read, names):
    with warns("row 8, 9.*another table"):
        runs = read(NUMBERED + "\nname,mu,sigma,v\nload,12,1,0.1\nspan,4,2,0.5", *names)
    assert_array_equal(runs, RUNS)


def test_a_remark_as_wide_as_the_table(read):
    content = PLAIN.replace("\n11.0", "\nTuesday,finer mesh,by Ann\n11.0")
    with warns("row 4 for a remark"):
        assert_array_equal(read(content, NAMES), RUNS)


def test_runs_above_the_header_are_not_lost_in_silence(read):
    with warns("row 2.*above the header"):
        assert_array_equal(read("F,L,g\n1,2,3\n" + PLAIN, NAMES), RUNS)


STATISTICS = {
    "mean": RUNS.mean(axis=0),
    "median": np.median(RUNS, axis=0),
    "min": RUNS.min(axis=0),
    "max": RUNS.max(axis=0),
    "sum": RUNS.sum(axis=0),
    "std": RUNS.std(axis=0, ddof=1),
}


@REQUESTS
@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(
    ("table", "pattern"),
    [
        (NUMBERED, "Keskiarvo,{:.3f},{:.3f},{:.4f}"),
        (NUMBERED, ",{},{},{}"),
        (NUMBERED, "Yhteensa,,,{2}"),
        (PLAIN, "{},{},{}"),
        (PLAIN, "\n{:.4f},{:.4f},{:.4f}"),
        (PLAIN, "Srednia,{1},{2}"),
        (PLAIN.replace(",", " "), "Srednia {} {} {}"),
    ],
)
def test_summaries_are_known_by_their_values(read, table, pattern, statistic, names):
    with warns("left out row [67] as a summary"):
        runs = read(table + lines(pattern, [STATISTICS[statistic]]), *names)
    assert_array_equal(runs, RUNS)


@REQUESTS
@pytest.mark.parametrize(
    "content",
    [
        NUMBERED + pd.DataFrame(RUNS).describe().to_csv(header=False),
        PLAIN + lines("{},{},{}", STATISTICS.values()),
        NUMBERED + "\nPf,0.01\nruns,4\n",
        NUMBERED.replace("g\n", "g\n" + lines("Snitt,{},{},{}", [RUNS.mean(axis=0)])),
        "run,load,span,g\n"
        + "".join(
            lines("{n},{},{},{}", half) + lines("Somme,{},{},{}", [half.sum(axis=0)])
            for half in (RUNS[:2], RUNS[2:])
        ),
        ABAQUS_FIELD
        + lines("\n\n  Minimum       {:16}{:16}{:16}", [RUNS.min(axis=0)])
        + lines("      At Node   {:16}{:16}{:16}\n", [[37, 47, 47]])
        + lines("           Total{:16}{:16}{:16}", [RUNS.sum(axis=0)]),
    ],
)
def test_several_summaries(read, content, names):
    with warns("left out row .* as a summary"):
        assert_array_equal(read(content, *names), RUNS)


def test_true_runs_that_resemble_a_summary_are_kept(read):
    with warns("read row 6 as a run"):
        assert len(read(NUMBERED + "mean,13,4.5,0.1\n", NAMES)) == 5
    design = [[a, b, a - b] for a, b in [*itertools.product([2, 6], [1, 3]), (4, 2)]]
    with warns("read row 6 as a run"):
        assert_array_equal(read("load,span,g\n" + lines("{},{},{}", design)), design)
    numbered = "run,load,span,g\n" + lines("{n},{},{},{}", design)
    assert_array_equal(read(numbered, NAMES, "g"), design)
    sweep = [[2, 3, 5], [4, 6, 10], [6, 9, 15]]
    assert_array_equal(read("load,span,g\n" + lines("{},{},{}", sweep)), sweep)


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("g", [sum, min, np.prod, lambda x: float(sum(x) > 0)])
def test_classical_designs_lose_no_run(read, g, d):
    corners, axes = list(itertools.product([-1, 1], repeat=d)), np.eye(d)
    for X in (
        np.array(list(itertools.product([-1, 0, 1], repeat=d))),
        np.r_[axes, -axes, np.zeros((1, d))],
        np.r_[corners, 1.68 * axes, -1.68 * axes, np.zeros((3, d))],
    ):
        runs = np.c_[X, [g(x) for x in X]]
        content = pd.DataFrame(runs).add_prefix("x").to_csv(index=False)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*as a run, though")
            assert_allclose(read(content), runs)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 40), st.sampled_from(",; \t"))
def test_random_runs_come_back_whole(tmp_path_factory, seed, n_runs, delimiter):
    X = np.random.default_rng(seed).normal(10, 3, (n_runs, 2))
    runs = np.c_[X, X[:, 0] - X[:, 1]]
    path = tmp_path_factory.mktemp("runs") / "runs.txt"
    np.savetxt(path, runs, "%.6e", delimiter, header=delimiter.join(HEADER))
    assert_allclose(np.column_stack(read_runs(path)), runs, rtol=5e-7)


@pytest.mark.parametrize("names", [(), (NAMES,), (None, "g")])
def test_run_numbers_under_any_title(read, names):
    with warns(r"left out column A \('Koe'\), which counts the rows"):
        assert_array_equal(read(NUMBERED.replace("run", "Koe"), *names), RUNS)


@pytest.mark.parametrize("title", ["x0", "t", "height [m]"])
def test_a_quantity_may_count_up(read, title):
    assert read(NUMBERED.replace("run", title)).shape == (4, 4)
    assert read(NUMBERED, ["run", *NAMES]).shape == (4, 4)


@pytest.mark.parametrize(("cell", "reason"), [("", "is empty"), ("ok", "holds no")])
def test_columns_without_numbers(read, cell, reason):
    with warns(rf"column D \('Huomio'\), which {reason}"):
        runs = read("load,span,g,Huomio\n" + lines("{},{},{}," + cell), NAMES)
    assert_array_equal(runs, RUNS)


def test_an_empty_result_is_not_replaced_by_another_column(read):
    with warns(r"4 of 4 runs.*column D \('g'\)"):
        assert not len(read("load,span,mass,g\n" + lines("{},{},{},"), NAMES))


@pytest.mark.parametrize("names", [(), (NAMES,)])
def test_notes_beside_the_table(read, names):
    with warns(r"column E \('limit'\).*beside"):
        assert_array_equal(
            read(book([*HEADER, None, "limit", 40], *RUNS), *names), RUNS
        )
    spaced = book(*([a, b, None, c] for a, b, c in [HEADER, *RUNS]))
    assert_array_equal(read(spaced, *names), RUNS)


@REQUESTS
def test_merged_cells(read, names):
    rows = [[None, k, *run] for k, run in enumerate(RUNS)]
    workbook = book([None, "run", "Inputs", None, "g"], [None, None, *NAMES], *rows)
    for cells in ("B1:B2", "C1:D1", "E1:E2", "C3:C4"):
        workbook.active.merge_cells(cells)
    expected = RUNS.copy()
    expected[1, 0] = expected[0, 0]
    assert_array_equal(read(workbook, *names), expected)


def test_a_name_merged_over_two_columns_is_ambiguous(read):
    workbook = book(["load", None, "g"], ["left", "right"], *RUNS)
    workbook.active.merge_cells("A1:B1")
    with pytest.raises(InputError, match="which column is 'load'"):
        read(workbook, ["load"], "g")


@pytest.mark.parametrize(
    ("code", "message"),
    [("0.0%", "percentages"), ('#,##0,"k"', "thousands"), ("0.0,,", "thousands")],
)
def test_formats_that_scale(read, code, message):
    workbook = book([*HEADER, "share"], *np.c_[RUNS, RUNS[:, 0]])
    workbook.active["D2"].number_format = code
    workbook.active["A2"].number_format = '#,##0.0"%"'
    assert_array_equal(read(workbook, NAMES, "g"), RUNS)
    workbook.active["B3"].number_format = code
    with warns(f"{message}.*cell B3"):
        assert_array_equal(read(workbook, NAMES, "g"), RUNS)


def test_hidden_rows_and_columns(read):
    workbook = book(HEADER, *RUNS)
    workbook.active.row_dimensions[3].hidden = True
    with warns("hidden or filtered.*cell A3"):
        assert_array_equal(read(workbook), RUNS)
    workbook = book([*HEADER, "old"], *np.c_[RUNS, RUNS[:, 0]])
    workbook.active.column_dimensions["D"].hidden = True
    assert_array_equal(read(workbook, NAMES, "g"), RUNS)
    with warns("hidden columns.*cell D2"):
        read(workbook, NAMES)


def test_a_row_of_formulas_over_their_own_columns(read):
    totals = [f"=SKEW({c}2:{c}5)" for c in "ABC"]
    with warns("row 6 as a summary"):
        assert_array_equal(read(book(HEADER, *RUNS, totals), NAMES), RUNS)


def archive(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize("mark", ['fullCalcOnLoad="1"', 'calcMode="manual"', ""])
def test_stale_formulas(read, mark):
    out = io.BytesIO()
    book(HEADER, [10, 2, "=A2-B2"]).save(out)
    with zipfile.ZipFile(out) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    for name, part in parts.items():
        part = re.sub("<v ?/>|<v></v>", "<v>8</v>", part)
        parts[name] = part.replace('fullCalcOnLoad="1"', mark)
    if mark:
        with warns("out of date.*cell C2"):
            read(archive(parts))
    else:
        assert_array_equal(read(archive(parts)), [[10, 2, 8]])


def saved(save, value):
    out = io.BytesIO()
    save(out, value)
    return out.getvalue()


@pytest.mark.parametrize(
    ("kind", "content"),
    {
        "OpenDocument": archive({"mimetype": "", "content.xml": ""}),
        "xlsb": archive({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
        "zip archive": archive({"runs.csv": PLAIN}),
        "old .xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
        "compressed": gzip.compress(PLAIN.encode()),
        "MATLAB": saved(savemat, {"runs": RUNS}),
        ".npy": saved(np.save, RUNS),
        ".npz": saved(np.savez, RUNS),
        "HTML": pd.DataFrame(RUNS).to_html(),
        "JSON": pd.DataFrame(RUNS).to_json(),
    }.items(),
    ids=lambda value: value if len(value) < 15 else "",
)
def test_other_file_types_are_named(read, kind, content):
    with pytest.raises(InputError, match=f" is .*{kind}"):
        read(content)


def test_a_row_that_numbers_the_columns_is_no_run(read):
    found = read(PLAIN.replace("g\n", "g\n(1),(2),(3) = (1) - (2)\n"), NAMES, "g")
    assert_array_equal(found, RUNS)
    with pytest.warns(ReliabilityWarning, match="seems to number the columns"):
        read(PLAIN.replace("g\n", "g\n1,2,3\n"), NAMES, "g")


@pytest.mark.parametrize("sign", ["#", "%", "// ", "!", "** "])
def test_a_run_that_is_commented_out_is_left_out(read, sign):
    with pytest.warns(ReliabilityWarning, match="comment sign"):
        found = read(NUMBERED + f"{sign}5,9.5,3.75,99\n", NAMES, "g")
    assert_array_equal(found, RUNS)


def test_labels_may_all_begin_with_a_hash(read):
    found = read("run,load,span,g\n" + lines("#{n},{},{},{}"), NAMES, "g")
    assert_array_equal(found, RUNS)
