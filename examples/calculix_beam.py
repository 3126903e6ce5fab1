"""
A real solver: a cantilever in CalculiX
=======================================

A steel cantilever fails when its tip deflects by more than 40 mm. Every call of g
writes an input deck, runs CalculiX and reads the deflection. With lognormal inputs,
beam theory gives Pf in closed form, which checks the whole study. It needs ``ccx``
on the PATH.
"""

import shutil
import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import lognormal
from sklearn_relia.plotting import LimitStateDisplay
from sklearn_relia.runs import ExternalModel

if shutil.which("ccx") is None:
    sys.exit(
        "This example needs CalculiX, but ccx is not on PATH. "
        "On Debian or Ubuntu: sudo apt-get install calculix-ccx"
    )

# %%
# The deck, in N and mm. Poisson's ratio is zero, as beam theory assumes at the clamp.

LENGTH, LIMIT, N_NODES = 2000.0, 40.0, 17

nodes = "\n".join(
    f"{i}, {x}, 0, 0" for i, x in enumerate(np.linspace(0, LENGTH, N_NODES), start=1)
)
elements = "\n".join(
    f"{i}, {2 * i - 1}, {2 * i}, {2 * i + 1}" for i in range(1, N_NODES // 2 + 1)
)
mesh = f"""\
*NODE
{nodes}
*ELEMENT, TYPE=B32R, ELSET=BEAM
{elements}
*NSET, NSET=TIP
{N_NODES}
"""
deck = """\
*INCLUDE, INPUT=mesh.inp
*MATERIAL, NAME=STEEL
*ELASTIC
{{modulus}}, 0
*BEAM SECTION, ELSET=BEAM, MATERIAL=STEEL, SECTION=RECT
{{width}}, {{height}}
0, 0, 1
*BOUNDARY
1, 1, 6
*STEP
*STATIC
*CLOAD
TIP, 2, {{load}}
*NODE PRINT, NSET=TIP
U
*END STEP
"""


def margin(folder):
    *_, deflection, _ = (folder / "beam.dat").read_text().split()
    return LIMIT - float(deflection)


beam = ExternalModel(
    ["ccx", "-i", "beam"],
    templates={"beam.inp": deck, "mesh.inp": mesh},
    parse=margin,
    timeout=60,
)

# %%
# The study.

moments = {
    "load": (1000, 200),
    "modulus": (210_000, 10_500),
    "width": (40, 1.2),
    "height": (60, 1.8),
}
inputs = InputModel(
    {name: lognormal(mean=m, std=s) for name, (m, s) in moments.items()},
    units={"load": "N", "modulus": "MPa", "width": "mm", "height": "mm"},
)
solver = ActiveReliability(limit_state=beam, inputs=inputs, random_state=0).fit()
print(solver.report(brief=True))

# %%
# The deflection 4 P L^3 / (E b h^3) is a product of lognormals, so its logarithm is
# normal. Shear, which the formula leaves out, adds about 0.05 % to the deflection.

mean, std = np.array(list(moments.values())).T
powers = np.array([1, -1, -1, -3])
log_variance = np.log1p((std / mean) ** 2)
log_median = np.log(4 * LENGTH**3) + powers @ (np.log(mean) - log_variance / 2)
exact_pf = norm.sf((np.log(LIMIT) - log_median) / np.sqrt(powers**2 @ log_variance))
print(f"Pf from beam theory: {exact_pf:.3e}")

# %%
# A slice through the design point, in the two inputs that matter most.

LimitStateDisplay.from_estimator(solver)
if __name__ == "__main__":
    plt.show()
