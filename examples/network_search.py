"""
Choosing a network's architecture
=================================

The thesis "Application of Artificial Neural Networks to Structural Reliability
Problems" tries one, two and then three hidden layers until the test rows are fitted
well enough. Here that is a plain ``GridSearchCV`` on 150 runs of the 23-bar truss,
which tries them all and keeps the best. It needs the extra ``neural``.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV, train_test_split

from sklearn_relia.datasets import load_problem
from sklearn_relia.surrogates import FeedForwardRegressor

truss = load_problem("truss_23_bar")
X = truss.inputs.sample(150, random_state=0)
y = truss.limit_state(**dict(zip(truss.inputs.names, X.T, strict=True)))
X_train, X_test, y_train, y_test = train_test_split(
    X, y, test_size=0.15, random_state=0
)

# As in the thesis: Bayesian regularisation, stopped early on a validation set.
network = FeedForwardRegressor(solver="bayesian", early_stopping=True, random_state=0)
layers = [(width,) * depth for depth in (1, 2, 3) for width in (2, 5)]
search = GridSearchCV(network, {"hidden_layer_sizes": layers}, cv=3)
search.fit(X_train, y_train)

scores = search.cv_results_["mean_test_score"]
for k in np.argsort(-scores):
    print(f"{layers[k]!s:14} cross-validated R^2 {scores[k]:.5f}")
print(f"Chosen: {search.best_params_['hidden_layer_sizes']}")
print(f"R^2 on the test rows: {search.score(X_test, y_test):.5f}")

# %%
# What each network leaves unexplained, on rows that it was not trained on.

_, ax = plt.subplots(layout="constrained")
ax.plot(["-".join(map(str, sizes)) for sizes in layers], 1 - scores, "o")
ax.set(xlabel="Neurons in each hidden layer", ylabel="1 - R²", yscale="log")
ax.grid(axis="y", which="both", alpha=0.3)
plt.show()
