"""
The surrogates side by side
===========================

Six regressors learn the sag of a roof truss from the same 60 runs. Each gives a Pf, and
an interval that includes its own error. One table of runs ranks nothing for good, but
it shows what a poor surrogate costs.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LinearRegression

from sklearn_relia import SurrogateReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.surrogates import (
    PolynomialChaosRegressor,
    RadialBasisRegressor,
    ResponseSurfaceRegressor,
    ScreenedELMRegressor,
)

roof = load_problem("roof_truss")

# Half as wide again as the inputs themselves, so that some runs fail.
U = 1.5 * np.random.default_rng(0).standard_normal((60, roof.inputs.dimension))
X = roof.inputs.to_physical(U)
y = roof.limit_state(*X.T)

regressors = {
    "Kriging (the default)": None,
    "Polynomial chaos": PolynomialChaosRegressor(),
    "Response surface": ResponseSurfaceRegressor(),
    "Radial basis": RadialBasisRegressor(),
    "Screened ELM": ScreenedELMRegressor(),
    "Linear regression": LinearRegression(),
}
solvers = {
    name: SurrogateReliability(regressor, inputs=roof.inputs, random_state=0).fit(X, y)
    for name, regressor in regressors.items()
}

# %%
# Read the interval, not only the dot.

_, ax = plt.subplots(layout="constrained")
for name, solver in solvers.items():
    low, high = solver.pf_interval_
    print(f"{name:22} Pf {solver.pf_:.2e}, from {low:.2e} to {high:.2e}")
    ax.plot([low, high], [name, name], color="C0")
    ax.plot(solver.pf_, name, "o", color="C0")
ax.axvline(roof.pf, color="black", linestyle=":", label="Reference")
ax.set_xlabel("Pf and its 95 % interval")
ax.invert_yaxis()
ax.legend()
plt.show()
