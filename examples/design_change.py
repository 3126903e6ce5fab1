"""
What drives the failure, and what to change
===========================================

A timber joist must reach a reliability index of 3.8 in bending, and falls short. The
fitted solver tells which inputs matter, and weighs three remedies without another run.
"""

import matplotlib.pyplot as plt

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import gumbel, lognormal, normal
from sklearn_relia.plotting import ImportanceDisplay

SPAN, TARGET = 4500.0, 3.8  # mm, and beta

inputs = InputModel(
    {
        "strength": lognormal(mean=32, coef_of_variation=0.2),
        "width": normal(mean=75, std=1.5),
        "depth": normal(mean=220, std=4),
        "dead": normal(mean=1.0, std=0.1),
        "live": gumbel(mean=1.6, std=0.48),
    },
    units={
        "strength": "MPa",
        "width": "mm",
        "depth": "mm",
        "dead": "kN/m",
        "live": "kN/m",
    },
)


def margin(strength, width, depth, dead, live):
    return strength - (dead + live) * SPAN**2 / 8 / (width * depth**2 / 6)


solver = ActiveReliability(limit_state=margin, inputs=inputs, random_state=0).fit()
print(solver.report(brief=True))

# %%
# ``what_if`` samples the surrogate under changed inputs. It warns when a change moves
# failure too far from the runs; then, and for the final design, run a new study.

remedies = {
    "Tighter grading": {"strength": {"coef_of_variation": 0.15}},
    "Stronger timber": {"strength": {"mean": 36, "coef_of_variation": 0.2}},
    "Lighter floor": {"dead": {"mean": 0.85}},
}
sensitivity = solver.sensitivity()
results = {"As designed": solver.estimate_}
results |= {name: sensitivity.what_if(change) for name, change in remedies.items()}

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
ImportanceDisplay.from_estimator(solver, ax=left)
for name, result in results.items():
    print(f"{name:16} beta {result.beta:.2f}")
    right.plot(result.beta_interval, [name, name], color="C0")
    right.plot(result.beta, name, "o", color="C0")
right.axvline(TARGET, color="black", linestyle=":", label="Target")
right.set_xlabel("Reliability index and its 95 % interval")
right.invert_yaxis()
right.legend()
plt.show()
