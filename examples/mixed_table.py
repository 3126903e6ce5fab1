"""
Your own table and regressor
============================

A table of 4,000 inspected pipes has numbers, text, counts, a few gaps and an id.
Gradient boosting learns how deep each pipe has corroded. How likely is a depth over
4.5 mm?
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder

from sklearn_relia import SurrogateReliability
from sklearn_relia.plotting import ParityDisplay


def inspect_pipes(n, seed):
    """Stand in for a file of inspections: return the pipes, and their depths in mm."""
    rng = np.random.default_rng(seed)
    pipes = pd.DataFrame(
        {
            "soil": rng.choice(["sand", "loam", "clay"], n, p=[0.5, 0.3, 0.2]),
            "age": rng.gamma(16, 2, n),
            "ph": rng.normal(6.5, 0.6, n),
            "repairs": rng.poisson(1.2, n),
        }
    )
    rate = pipes["soil"].map({"sand": 0.25, "loam": 0.32, "clay": 0.42})
    depth = rate * pipes["age"] ** 0.55 * np.exp(0.2 * (6.5 - pipes["ph"]))
    return pipes, depth + 0.1 * pipes["repairs"]


X, y = inspect_pipes(4000, seed=0)
X.insert(0, "id", [f"P-{i:04}" for i in X.index])
X.loc[::200, "ph"] = np.nan
print(X.head())

# %%
# The model is an ordinary Pipeline in an ordinary search. It gets the table as it is.

columns = ColumnTransformer(
    [
        ("text", OneHotEncoder(sparse_output=False), ["soil"]),
        ("numbers", "passthrough", ["age", "ph", "repairs"]),
    ]
)
boosting = HistGradientBoostingRegressor(max_iter=60, learning_rate=0.2)
search = GridSearchCV(
    Pipeline([("columns", columns), ("boosting", boosting)]),
    {"boosting__min_samples_leaf": [5, 20]},
    cv=3,
).fit(X, y)
print(search.best_params_, f"R² = {search.best_score_:.3f}")

# %%
# ``checks`` says that a pipe fails where this margin is negative, and
# ``inputs="empirical"`` that the rows are a random sample of all pipes.

solver = SurrogateReliability(
    search.best_estimator_,
    checks=lambda depth: 4.5 - depth,
    inputs="empirical",
    random_state=0,
).fit(X, y)
print(solver.report(brief=True))
print(solver.by_category()["soil"])

# %%
# These pipes are simulated, so a million more show the true probability.

print(f"True Pf: {np.mean(inspect_pipes(1_000_000, seed=1)[1] > 4.5):.2e}")
ParityDisplay.from_estimator(solver)
plt.show()
