"""
A fragility curve and its hazard
================================

A frame fails when its drift exceeds its capacity. One study gives Pf for every ground
acceleration. The site's hazard curve then turns that into a yearly rate of failure.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_relia import InputModel, ReliabilityCurve
from sklearn_relia.inputs import lognormal
from sklearn_relia.plotting import CurveDisplay

inputs = InputModel(
    {
        "capacity": lognormal(mean=0.04, coef_of_variation=0.30),
        "record": lognormal(mean=1, coef_of_variation=0.35),
        "acceleration": 1.0,
    },
    units={"acceleration": "g"},
)


def margin(capacity, record, acceleration):
    return capacity - 0.05 * acceleration**1.1 * record


curve = ReliabilityCurve(
    limit_state=margin,
    inputs=inputs,
    parameter="acceleration",
    values=np.geomspace(0.15, 2.5, 18).round(2),
    random_state=0,
).fit()
print(curve.report(brief=True))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
CurveDisplay.from_estimator(curve, ax=left, kind="pf")
CurveDisplay.from_estimator(curve, ax=right)
plt.show()

# %%
# Neither of the next two steps runs the model. The hazard curve reaches beyond the
# last acceleration, and the result says how much of it comes from there.

median, dispersion = curve.lognormal_fit()
print(f"median {median:.3f} g, dispersion {dispersion:.3f}")

levels = np.geomspace(0.15, 5, 10)
print(curve.integrate(levels=levels, exceedance_rate=1e-4 * levels**-2.5))
