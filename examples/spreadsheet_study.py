"""
A study by spreadsheet
======================

The solver never calls the model. It writes the points that it wants to a workbook,
someone fills in the results, and the solver reads them back. Here a function stands
in for that someone, and types six digits of each result. It needs the extra ``tables``.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import openpyxl

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import gumbel, lognormal
from sklearn_relia.plotting import LimitStateDisplay
from sklearn_relia.runs import read_runs, write_runs

inputs = InputModel(
    {"resistance": lognormal(mean=200, std=20), "load": gumbel(mean=100, std=15)},
    units={"resistance": "kN", "load": "kN"},
)


def fill_in(path):
    book = openpyxl.load_workbook(path)
    for resistance, load, g in book.active.iter_rows(min_row=2):
        g.value = float(f"{resistance.value - load.value:.6g}")
    book.save(path)


solver = ActiveReliability(inputs=inputs, random_state=0)
with tempfile.TemporaryDirectory() as folder:
    for step in range(1, 51):
        path = Path(folder, f"runs_{step}.xlsx")
        write_runs(path, solver.ask(), inputs=inputs)
        fill_in(path)
        solver.tell(*read_runs(path, inputs))
        if solver.stop_reason_ is not None:
            break

print(solver.report(brief=True))

# %%
# The runs of all the workbooks, and the limit state that the solver learnt from them.

LimitStateDisplay.from_estimator(solver)
plt.show()
