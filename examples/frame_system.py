"""
A system: three ways for a frame to collapse
============================================

A steel portal frame, 4 m high and 8 m wide, carries wind at the eaves and snow at
midspan. It collapses if any of three plastic mechanisms forms: a series system. The
limit state returns all three margins, and one run still counts as one call.
"""

import matplotlib.pyplot as plt

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import gumbel
from sklearn_relia.methods import MonteCarlo
from sklearn_relia.plotting import LimitStateDisplay

HEIGHT, SPAN, PLASTIC_MOMENT = 4.0, 8.0, 120.0  # m, m, kNm

inputs = InputModel(
    {"wind": gumbel(mean=50, std=12), "snow": gumbel(mean=60, std=10)},
    units={"wind": "kN", "snow": "kN"},
)


def mechanisms(wind, snow):
    # The work of the hinges less that of the loads, for a unit rotation.
    sway = 4 * PLASTIC_MOMENT - wind * HEIGHT
    beam = 4 * PLASTIC_MOMENT - snow * SPAN / 2
    combined = 6 * PLASTIC_MOMENT - wind * HEIGHT - snow * SPAN / 2
    return sway, beam, combined


solver = ActiveReliability(
    limit_state=mechanisms, inputs=inputs, system="series", random_state=0
).fit()
print(solver.report(brief=True))

check = MonteCarlo(n_samples=2_000_000, random_state=0)
print(check.estimate(mechanisms, inputs, system="series"))

# %%
# Each mechanism is one straight side of the safe region. Their shares of Pf say which
# one to strengthen the frame against.

_, (left, right) = plt.subplots(
    1, 2, figsize=(10, 4.5), width_ratios=[2, 1], layout="constrained"
)
LimitStateDisplay.from_estimator(solver, ax=left)
right.bar(["Sway", "Beam", "Combined"], 100 * solver.sensitivity().mode_shares)
right.set_ylabel("Share of Pf [%]")
plt.show()
