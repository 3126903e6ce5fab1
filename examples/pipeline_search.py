"""
A Pipeline, tuned by GridSearchCV
=================================

Any scikit-learn regressor can be the surrogate. Here a support vector machine learns
the sag of a roof truss from 150 runs. Its inputs range from areas of 0.001 to moduli of
1e11, so it needs a scaler in front, and its two settings need a search.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from sklearn_relia import SurrogateReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.metrics import limit_state_scorer

roof = load_problem("roof_truss")

# Half as wide again as the inputs themselves, so that some runs fail.
U = 1.5 * np.random.default_rng(0).standard_normal((150, roof.inputs.dimension))
X = roof.inputs.to_physical(U)
y = 1000 * roof.limit_state(*X.T)  # in mm
print(f"{np.sum(y <= 0)} of {len(y)} runs fail")

# %%
# Pf depends only on where g crosses zero, so ``limit_state_scorer`` judges each
# candidate there. Without ``inputs`` the solver is only a regressor, which keeps the
# search quick: Pf is computed once, for the winner.

pipeline = make_pipeline(StandardScaler(), SVR(epsilon=0.02))
penalties, gammas = [1, 10, 100, 1000], [0.003, 0.01, 0.03, 0.1]
search = GridSearchCV(
    SurrogateReliability(pipeline, random_state=0),
    {"estimator__svr__C": penalties, "estimator__svr__gamma": gammas},
    scoring=limit_state_scorer,
    cv=3,
).fit(X, y)
print(search.best_params_)

solver = search.best_estimator_.set_params(inputs=roof.inputs).fit(X, y)
print(solver.report(brief=True))
print(f"Reference Pf: {roof.pf:.3e}")

# %%
# The error near g = 0, for each setting.

errors = -search.cv_results_["mean_test_score"].reshape(len(penalties), len(gammas))
_, ax = plt.subplots(layout="constrained")
for gamma, error in zip(gammas, errors.T, strict=True):
    ax.loglog(penalties, error, marker="o", label=f"gamma = {gamma}")
ax.set(xlabel="Penalty C", ylabel="Cross-validated error near g = 0")
ax.legend()
plt.show()
