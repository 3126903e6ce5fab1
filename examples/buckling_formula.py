"""
A formula found by genetic programming
======================================

A reviewer can check a formula by hand. Multi-gene genetic programming (MGGP) searches
for one that fits the runs. Here they are the buckling loads of 60 pinned steel tubes,
so we know what there is to find: Euler's load, pi^2 E I / L^2.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.metrics import PredictionErrorDisplay

from sklearn_relia import InputModel
from sklearn_relia.inputs import gumbel, lognormal, normal
from sklearn_relia.methods import ImportanceSampling
from sklearn_relia.surrogates import MultiGeneRegressor


def buckling_load(X):
    modulus, inertia, length = X.T  # GPa, cm^4, m
    return np.pi**2 * modulus * inertia / length**2 / 100  # kN


rng = np.random.default_rng(0)
X_train, X_test = rng.uniform([170, 200, 3], [240, 400, 5], size=(2, 60, 3))

# Few genes keep the formula short, and products and quotients suit a power law.
model = MultiGeneRegressor(
    max_genes=4, function_set=("mul", "div"), population_size=300, random_state=0
)
model.fit(X_train, buckling_load(X_train))
print("Found:", model.to_sympy(["E", "I", "L"]).evalf(4))
print(f"Euler: {np.pi**2 / 100:.4g}*E*I/L**2")

# %%
# That is Euler's load, but for a constant left by rounding. Runs from a real model
# seldom hide so neat a law, and give a longer, approximate formula.
#
# The formula costs nothing to run, so a sampler can work on it directly. To have its
# own error counted in the interval, make it a solver's ``estimator`` instead.

inputs = InputModel(
    {
        "E": lognormal(mean=205, std=8),
        "I": normal(mean=300, std=15),
        "L": normal(mean=4, std=0.05),
        "load": gumbel(mean=180, std=30),
    }
)
method = ImportanceSampling(target_cov=0.01, random_state=0)
for name, capacity in {"the formula": model.predict, "Euler": buckling_load}.items():
    result = method.estimate(lambda X, f=capacity: f(X[:, :3]) - X[:, 3], inputs)
    print(f"Pf from {name}: {result.pf:.3e}")

# %%
# The formula on 60 tubes that it has not seen.

_, ax = plt.subplots(layout="constrained")
PredictionErrorDisplay.from_estimator(
    model, X_test, buckling_load(X_test), kind="actual_vs_predicted", ax=ax
)
ax.set(xlabel="Load from the formula [kN]", ylabel="Euler's load [kN]")
plt.show()
