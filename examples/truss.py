"""
A first study: the 23-bar truss
===============================

Ten uncertain inputs, and a finite element model that says whether the midspan sags by
more than 14 cm. Plain Monte Carlo would need about 50 million runs for +/-5 %.
"""

from sklearn_relia import ActiveReliability
from sklearn_relia.datasets import load_problem

truss = load_problem("truss_23_bar")
solver = ActiveReliability(
    limit_state=truss.limit_state, inputs=truss.inputs, random_state=0
).fit()

print(solver.report())
print(f"Reference Pf, from millions of runs: {truss.pf:.3e}")
