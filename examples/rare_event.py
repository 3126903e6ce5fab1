"""
A rare event: a tie rod at one in a billion
===========================================

A tie rod breaks when its load exceeds its strength times its area. That is so rare that
plain Monte Carlo would need some 1e12 runs for +/-5 %. The solver needs no special
setting: it walks out to the failure region by itself.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import quad

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import gumbel, lognormal
from sklearn_relia.plotting import ConvergenceDisplay, LimitStateDisplay

AREA = np.pi * 40**2 / 4  # mm^2

strength, load = lognormal(mean=560, std=35), gumbel(mean=200, std=30)
inputs = InputModel(
    {"strength": strength, "load": load}, units={"strength": "MPa", "load": "kN"}
)


def margin(strength, load):
    return strength * AREA / 1000 - load


solver = ActiveReliability(limit_state=margin, inputs=inputs, random_state=0).fit()
print(solver.report(brief=True))

# %%
# With two inputs, one integral gives the exact answer. Either number leans on the
# load's distribution far beyond any measurement, which no interval covers.

exact, _ = quad(
    lambda s: strength.pdf(s) * load.sf(s * AREA / 1000), 200, 900, epsabs=0
)
print(f"Pf by integration: {exact:.3e}")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
LimitStateDisplay.from_estimator(solver, ax=left)
ConvergenceDisplay.from_estimator(solver, ax=right, reference=exact)
plt.show()
