"""Further models with checks, on which nothing was tuned.

Each Pf is from importance sampling on the model itself, to 0.5 %. Running this file
computes them again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_relia import InputModel
from sklearn_relia.inputs import gumbel, lognormal, normal, uniform
from sklearn_relia.methods import ImportanceSampling
from sklearn_relia.runs import CheckedModel


class Program(NamedTuple):
    inputs: InputModel
    quantities: dict
    model: Callable
    checks: dict
    pf: float


def as_one_g(problem):
    """Return the least member of all checks, as a function of X."""
    inputs, checks = problem.inputs, problem.checks
    parts = problem.model, problem.quantities, checks, None
    model = CheckedModel(*parts, inputs.columns, inputs.sample(16, random_state=0))

    def g(X):
        found = (model.run(X[i : i + 256]) for i in range(0, len(X), 256))
        blocks = [np.hstack([*each.values()][-len(checks) :]) for each in found]
        return np.vstack(blocks).min(axis=1)

    return g


def positive(mean, variation):
    return lognormal(mean=mean, coef_of_variation=variation)


# A bridge truss of eight cross-braced panels on three supports, of which one settles.
_NODES = np.array([(4.0 * i, z) for i in range(9) for z in (0.0, 3.0)])
_BARS = np.array(
    [
        (2 * i + a, 2 * i + 2 + b)
        for a, b in [(0, 0), (1, 1), (0, 1), (1, 0)]
        for i in range(8)
    ]
    + [(2 * i, 2 * i + 1) for i in range(9)]
)
_GROUP = np.repeat([0, 1, 2, 2, 3], [8, 8, 8, 8, 9])
_AREAS = 1e-4 * np.array([30, 30, 24, 20])
_SPANS = _NODES[_BARS[:, 1]] - _NODES[_BARS[:, 0]]
_LENGTHS = np.linalg.norm(_SPANS, axis=1)


def bridge(area, E, load, settlement):
    B = np.zeros((41, 18, 2))
    for sign, ends in zip((-1, 1), _BARS.T, strict=True):
        B[range(41), ends] = sign * _SPANS / _LENGTHS[:, None]
    B, n = B.reshape(41, 36), len(E)
    k = 1e6 * E[:, None] * area[:, _GROUP] / _LENGTHS
    free, u = np.setdiff1d(range(36), [0, 1, 17, 33]), np.zeros((n, 36))
    u[:, 17], forces = -settlement, np.zeros((n, 36))
    forces[:, [5, 9, 13, 21, 25, 29]] = -load
    K = np.einsum("nm,mi,mj->nij", k, B, B, optimize=True)
    right = (forces - np.einsum("nij,nj->ni", K, u))[:, free, None]
    u[:, free] = np.linalg.solve(K[:, free][:, :, free], right)[..., 0]
    return {"force": k * (u @ B.T), "sag": -u[:, [9, 25]]}


def bridge_buckling(force, area, E, fy, theta, limit=1.0):
    area, slender = area[:, _GROUP], _LENGTHS / 0.06 / np.pi
    slender = slender * np.sqrt(fy / (1e3 * E))[:, None]
    phi = (1 + 0.34 * (slender - 0.2) + slender**2) / 2
    capacity = 1e3 * (theta * fy)[:, None] * area / (phi + np.sqrt(phi**2 - slender**2))
    return limit + force / capacity


BRIDGE = Program(
    InputModel(
        {f"size{i}": positive(1, 0.05) for i in range(4)}
        | {f"traffic{i}": gumbel(mean=70, std=20) for i in range(6)}
        | {
            "dead": normal(mean=90, std=8),
            "E": positive(205, 0.04),
            "settlement": normal(mean=0.005, std=0.005),
            "fy": positive(300, 0.08),
            "theta": positive(1.05, 0.07),
        }
    ),
    {"area": lambda X: X[:, :4] * _AREAS, "load": lambda X: X[:, 4:10] + X[:, 10:11]},
    bridge,
    {
        "yield": lambda force, area, fy, limit=1.0: (
            limit - force / (1e3 * fy[:, None] * area[:, _GROUP])
        ),
        "buckling": bridge_buckling,
        "sag": lambda sag, limit=1.0: limit - sag / 0.028,
    },
    3.906e-4,
)


def slab(thickness, E, ratio, pressure, wheel, x, z):
    """Return Navier's deflection of an orthotropic slab of 8 by 5 m at 5,000 points."""
    m, k = np.pi * np.arange(1, 10) / 8, np.pi * np.arange(1, 8) / 5
    odd = np.outer(np.arange(1, 10) % 2 / m, np.arange(1, 8) % 2 / k)
    at_wheel = np.sin(np.outer(x, m))[:, :, None] * np.sin(np.outer(z, k))[:, None]
    load = (4 * pressure[:, None, None] * odd + wheel[:, None, None] * at_wheel) / 10
    rigidity = (1e6 * E * thickness**3 / 11.5)[:, None, None]
    terms = load / (rigidity * (m[:, None] ** 2 + ratio[:, None, None] * k**2) ** 2)
    along = np.sin(np.outer(np.linspace(0.04, 7.96, 100), m))
    across = np.sin(np.outer(k, np.linspace(0.05, 4.95, 50)))
    return {"deflection": (along @ terms @ across).reshape(len(E), -1)}


SLAB = Program(
    InputModel(
        {
            "thickness": normal(mean=0.18, std=0.008),
            "E": positive(30, 0.1),
            "ratio": uniform(low=0.8, high=1.1),
            "dead": normal(mean=6, std=0.5),
            "live": gumbel(mean=2.5, std=0.8),
            "wheel": gumbel(mean=60, std=15),
            "x": uniform(low=1, high=7),
            "z": uniform(low=1, high=4),
            "creep": positive(2.5, 0.15),
        }
    ),
    {"pressure": "dead + live"},
    slab,
    {
        "sag": lambda deflection, creep, limit=1.0: (
            limit - deflection * (creep / 0.033)[:, None]
        )
    },
    3.027e-5,
)


def mast(period, damping, gust, duration):
    """Return 30 cycles of a mast's sway after a gust, whose phase is rough."""
    t, omega = np.linspace(0, 30, 600), (2 * np.pi / period)[:, None]
    kick = (gust * period**2 * np.sin(np.pi * duration / period))[:, None]
    sway = kick * np.exp(-damping[:, None] * omega * t) * np.sin(omega * t)
    return {"sway": sway}


MAST = Program(
    InputModel(
        {
            "period": positive(1, 0.12),
            "damping": positive(0.02, 0.3),
            "gust": gumbel(mean=1, std=0.25),
            "duration": uniform(low=0.15, high=0.35),
            "strength": positive(1, 0.2),
        }
    ),
    {},
    mast,
    {
        "fatigue": lambda sway, strength, limit=1.0: (
            limit - np.sqrt(np.mean(sway**2, axis=1)) / (0.72 * strength)
        )
    },
    7.394e-4,
)


def wall(weight, angle, surcharge, water, width):
    """Return the forces on the base of a gravity wall of 5 m."""
    active = np.tan(np.radians(45 - angle / 2)) ** 2
    soil, top = active * weight * 12.5, active * surcharge * 5
    wet = (1 - active) * 5 * water**2
    down = 24 * 5 * width - 5 * water * width
    moment = soil * 5 / 3 + top * 2.5 + wet * water / 3 + 5 * water * width**2 / 6
    return {"shear": soil + top + wet, "down": down, "offset": moment / down}


WALL = Program(
    InputModel(
        {
            "weight": normal(mean=19, std=1),
            "angle": positive(33, 0.08),
            "surcharge": gumbel(mean=10, std=4),
            "water": uniform(low=0, high=2.5),
            "width": normal(mean=2.6, std=0.04),
            "friction": positive(0.62, 0.1),
            "bearing": positive(900, 0.25),
        }
    ),
    {},
    wall,
    {
        "sliding": lambda shear, down, friction, limit=1.0: (
            limit - shear / down / friction
        ),
        "tipping": lambda offset, width, limit=1.0: limit - 3 * offset / width,
        "bearing": lambda down, offset, width, bearing, limit=1.0: (
            limit * (width - 2 * offset) - down / bearing
        ),
    },
    3.319e-3,
)

PROGRAMS = {"bridge": BRIDGE, "slab": SLAB, "mast": MAST, "wall": WALL}

if __name__ == "__main__":
    for name, program in PROGRAMS.items():
        method = ImportanceSampling(target_cov=0.005, max_calls=10**7, random_state=0)
        print(name, f"{method.estimate(as_one_g(program), program.inputs).pf:.3e}")
