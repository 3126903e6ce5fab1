"""
Pf from a table of runs
=======================

Last year's study of a concrete beam left 40 runs in a CSV file, and the model is no
longer at hand. ``SurrogateReliability`` needs only the table and the distribution of
the inputs. The beam fails when the moment exceeds its capacity.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from scipy.stats import qmc

from sklearn_relia import InputModel, SurrogateReliability
from sklearn_relia.inputs import gumbel, lognormal, normal
from sklearn_relia.methods import ImportanceSampling
from sklearn_relia.plotting import ParityDisplay, TailDisplay
from sklearn_relia.runs import read_runs, write_runs

inputs = InputModel(
    {
        "steel": lognormal(mean=550, std=35),
        "concrete": lognormal(mean=38, std=5),
        "depth": normal(mean=450, std=12),
        "moment": gumbel(mean=190, std=30),
    },
    units={"steel": "MPa", "concrete": "MPa", "depth": "mm", "moment": "kNm"},
)

# %%
# First we make that file. Its runs fill a box that reaches into the tails: runs near
# the mean alone would say little about failure.


def margin(steel, concrete, depth, moment):
    force, width = 1470 * steel, 300  # three bars of 25 mm
    return force * (depth - 0.59 * force / (concrete * width)) / 1e6 - moment


box = qmc.LatinHypercube(4, seed=0).random(40)
runs = qmc.scale(box, [430, 22, 410, 150], [650, 50, 490, 400])
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "beam_runs.csv")
    write_runs(path, runs, margin(*runs.T), inputs=inputs)
    X, y = read_runs(path, inputs)

# %%
# The analysis calls no model. Here we do have one, so it can check the answer.

solver = SurrogateReliability(inputs=inputs, random_state=0).fit(X, y)
print(solver.report(brief=True))

check = ImportanceSampling(target_cov=0.005, random_state=0).estimate(margin, inputs)
print(f"Pf from {check.n_calls:,} runs of the model: {check.pf:.3e}")

# %%
# On the left, each run is predicted without its own result. On the right is the
# distribution of the margin, in kNm, with its failing tail.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
ParityDisplay.from_estimator(solver, ax=left)
TailDisplay.from_estimator(solver, ax=right)
plt.show()
