"""
A first study: the 23-bar truss
===============================

Ten uncertain inputs, and a finite element model that says whether the midspan sags by
more than 14 cm. Plain Monte Carlo would need about 50 million runs for +/-5 %.
"""

from importlib.util import find_spec

from sklearn_relia import ActiveReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.plotting import ConvergenceDisplay

truss = load_problem("truss_23_bar")
solver = ActiveReliability(
    limit_state=truss.limit_state, inputs=truss.inputs, random_state=0
).fit()

print(solver.report(brief=True))
print(f"Reference Pf, from millions of runs: {truss.pf:.3e}")

# %%
# The solver picks each run where it teaches most, and stops once the interval is
# within 5 %. Only the picture needs matplotlib. A notebook shows it by itself; in a
# script, add ``display.figure_.savefig("truss.png")``.

if find_spec("matplotlib"):
    display = ConvergenceDisplay.from_estimator(solver, reference=truss.pf)
