"""A pile on nonlinear springs, the diffusion of chloride, and a column in a fire."""

from functools import cache

import numpy as np
from scipy import linalg

from ... import inputs
from ..._typing import Array
from ._definition import (
    beam_stiffness,
    gumbel,
    lognormal,
    normal,
    numbered,
    structure,
    weibull,
)


def _ground(X: Array) -> Array:
    return X[:, 3:11]


def _travel(head: Array, limit: float = 0.9) -> Array:
    return 1 - np.abs(head) / 0.19 / limit


def _stress(
    moment: Array, axial: Array, wall: Array, fy: Array, limit: float = 0.9
) -> Array:
    area, strength = np.pi * (1 - wall) * wall, 1e3 * fy * limit
    bending = 4 / (area * (1 - wall) ** 2 * strength)
    return (1 - axial / (area * strength))[:, None] - np.abs(moment) * bending[:, None]


@structure(
    marginals=lambda: {
        "push": gumbel(240, 0.22),
        "arm": inputs.uniform(low=2, high=4),
        "axial": normal(1500, 0.12),
        "scour": weibull(1.0, 1.8),
        "clay": normal(6, 0.15),
        "su": lognormal(20, 0.3),
        "rise": lognormal(1.8, 0.25),
        "strain": lognormal(0.012, 0.35),
        "angle": lognormal(34, 0.07),
        "subgrade": lognormal(2e4, 0.4),
        "weight": normal(9.5, 0.06),
        "wall": normal(0.022, 0.04),
        "fy": lognormal(390, 0.07),
    },
    quantities={"ground": _ground},
    checks={"travel": _travel, "stress": _stress},
    pf=4.896e-5,
    model="""A steel pile of 18 m by 1 m on hyperbolic p-y springs, in soft clay over
    sand (kN, m). The inputs are the horizontal load, its height and the axial load; the
    scour; the clay's depth, its strength at the surface, the rise of that in a metre
    and its strain at half strength; the sand's friction angle, subgrade modulus and
    submerged weight; the wall's thickness; and the yield stress in MPa. The model
    returns the travel of the head and 30 moments, which may use 90 % of their limits.
    """,
)
def lateral_pile(
    push: Array, arm: Array, ground: Array, wall: Array
) -> dict[str, Array]:
    """Return the travel of the head, and the moment at the top of each element."""
    scour, clay, su, rise, strain, angle, subgrade, weight = ground.T[:, :, None]
    n, z, h = len(push), np.linspace(0, 18, 31), 0.6
    rigidity = (2.05e8 * np.pi * (1 - wall) ** 3 * wall / 8)[:, None]
    top, bottom = np.maximum(z - h / 2, 0), np.minimum(z + h / 2, 18)
    in_clay = np.maximum(np.minimum(bottom, clay) - np.maximum(top, scour), 0)
    in_sand = np.maximum(bottom - np.maximum(top, np.maximum(clay, scour)), 0)
    depth, strength = np.maximum(z - scour, 0.1), su + rise * z
    clay_limit = np.minimum(strength * (3 + depth / 2) + 7 * depth, 9 * strength)
    sand_limit = np.tan(np.radians(45 + angle / 2)) ** 4 * weight * depth
    springs = [
        (in_clay * clay_limit, 2.5 * strain),
        (in_sand * sand_limit, sand_limit / (subgrade * depth)),
    ]
    # pattern[j, k] is the entry k places below the diagonal in column j.
    element, pattern = beam_stiffness(h), np.zeros((62, 4))
    for e, j in np.ndindex(30, 4):
        pattern[2 * e + j, : 4 - j] += element[j:, j]
    u = np.zeros((n, 62))
    for _ in range(8):  # Newton's method
        y = u[:, ::2]
        tangent = 1 + sum(most * half / (half + abs(y)) ** 2 for most, half in springs)
        reaction = y + sum(most * y / (half + abs(y)) for most, half in springs)
        band, load = rigidity[..., None] * pattern, np.zeros((n, 62))
        band[:, ::2, 0] += tangent
        load[:, ::2] = tangent * y - reaction
        load[:, :2] += np.column_stack([push, -push * arm])
        u = linalg.solveh_banded(band.reshape(-1, 4).T, load.ravel(), lower=True)
        u = u.reshape(n, 62)
    curvature = sum(element[1, j] * u[:, j : j + 60 : 2] for j in range(4))
    return {"head": u[:, 0], "moment": rigidity * curvature}


@cache
def _concrete_modes() -> Array:
    """Return 24 modes of a Matern 3/2 field of std 0.5, at the middle of each cell."""
    grid, cells = (np.arange(120) + 0.5) * 1.2, (np.arange(36) + 0.5) * 4
    r = 3**0.5 * np.abs(np.r_[grid, cells][:, None] - grid) / 15
    kernel = (1 + r) * np.exp(-r)
    values, vectors = (a[..., :-25:-1] for a in np.linalg.eigh(kernel[:120]))
    return 0.5 * (kernel[120:] @ (vectors * np.sign(vectors[0]) / values**0.5)).T


def _terms(X: Array) -> Array:
    return X[:, :24]


def _corrosion(
    content: Array, cover: Array, critical: Array, limit: float = 1.0
) -> Array:
    place, rows = cover / 4.0 - 0.5, np.arange(len(cover))
    cell = np.clip(np.floor(place).astype(int), 0, 34)
    before, behind = content[rows, cell], content[rows, cell + 1]
    return 1 - (before + (place - cell) * (behind - before)) / critical / limit


@structure(
    marginals=lambda: {
        **numbered("term", [inputs.normal(mean=0, std=1)] * 24),
        "diffusivity": lognormal(110, 0.25),
        "ageing": inputs.uniform(low=0.35, high=0.55),
        "surface": lognormal(2.5, 0.3),
        "binding": lognormal(2, 0.2),
        "cover": normal(65, 0.11),
        "critical": lognormal(0.6, 0.25),
    },
    quantities={"terms": _terms},
    checks={"corrosion": _corrosion},
    pf=4.309e-3,
    model="""Fifty years of the diffusion of chloride into concrete, with ageing and
    Langmuir binding, by implicit steps on 36 cells of 4 mm. The inputs are 24 terms of
    the logarithm of the diffusivity in depth; its median at 28 days, in mm2 a year; the
    ageing exponent; the content at the surface; the binding capacity; the cover in mm;
    and the critical content. The model returns the content of each cell, and the check
    reads that at the bar.""",
)
def chloride_front(
    terms: Array, diffusivity: Array, ageing: Array, surface: Array, binding: Array
) -> dict[str, Array]:
    """Return the free chloride in each cell."""
    n, ageing = len(terms), ageing[:, None]
    D = diffusivity[:, None] * np.exp(terms @ _concrete_modes()) / 4.0**2
    faces = np.hstack([2 * D[:, :1], 2 / (1 / D[:, 1:] + 1 / D[:, :-1]), 0 * ageing])
    years = 50 * np.linspace(1e-3, 1, 21) ** 2
    exposure = np.diff(0.0767**ageing * years ** (1 - ageing) / (1 - ageing), axis=1)
    c, band = np.zeros((n, 36)), np.zeros((3, n, 36))
    for step in exposure.T[:, :, None]:
        capacity, flow = 1 + binding[:, None] / (1 + 1.5 * c) ** 2, step * faces
        band[1] = capacity + flow[:, 1:] + flow[:, :-1]
        band[0, :, 1:] = band[2, :, :-1] = -flow[:, 1:-1]
        load = capacity * c
        load[:, 0] += flow[:, 0] * surface
        c = linalg.solve_banded((1, 1), band.reshape(3, -1), load.ravel()).reshape(
            n, 36
        )
    return {"content": c}


# The yield stress and the modulus of steel at each 100 C, as shares of those when cold.
_DEGREES = np.arange(100, 1300, 100)
_YIELD = 1, 1, 1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04, 0.02, 1e-3
_STIFFNESS = 1, 0.9, 0.8, 0.7, 0.6, 0.31, 0.13, 0.09, 0.0675, 0.045, 0.0225, 1e-3


def _fuel(fire_load: Array, burnt: Array) -> Array:
    return fire_load * burnt


def _buckling(
    steel: Array,
    fy: Array,
    dead: Array,
    live: Array,
    factor: Array,
    limit: float = 1.15,
) -> Array:
    strength = fy * np.interp(steel.T, _DEGREES, _YIELD)
    modulus = 2.1e5 * np.interp(steel.T, _DEGREES, _STIFFNESS)
    slender = 40 / np.pi * np.sqrt(strength / modulus)
    phi = (1 + 0.65 * np.sqrt(235 / fy) * slender + slender**2) / 2
    resistance = 11.8 * strength / (phi + np.sqrt(phi**2 - slender**2))
    return (resistance * (factor / (dead + live) / limit)).T - 1


@structure(
    marginals=lambda: {
        "fire_load": gumbel(420, 0.3),
        "burnt": inputs.uniform(low=0.7, high=0.9),
        "opening": inputs.uniform(low=0.03, high=0.12),
        "linings": lognormal(1300, 0.15),
        "board": normal(0.022, 0.06),
        "conductivity": lognormal(0.15, 0.15),
        "fy": lognormal(390, 0.07),
        "dead": normal(850, 0.1),
        "live": gumbel(250, 0.45),
        "factor": lognormal(1, 0.1),
    },
    quantities={"fuel": _fuel},
    checks={"buckling": _buckling},
    pf=1.024e-4,
    model="""A boarded steel column in a parametric fire (kN, m). The fire jumps from
    control by its fuel to control by its air, and the specific heat of steel peaks at
    735 C. The inputs are the fire load in MJ/m2 and the share that burns; the opening
    factor; the linings' thermal inertia; the board's thickness and conductivity; the
    yield stress in MPa; the dead and live loads; and a factor on the resistance. The
    model returns the steel's temperature every 3 minutes. At each, the buckling
    resistance must be 1.15 times the load.""",
)
def column_in_fire(
    fuel: Array, opening: Array, linings: Array, board: Array, conductivity: Array
) -> dict[str, Array]:
    """Return the history of the steel's temperature over four hours."""
    q, shortest, dt = 0.28 * fuel, 1 / 3, 1 / 120
    pace, burning = (opening / linings * 1160 / 0.04) ** 2, 0.2e-3 * q / opening
    small = (opening / 0.04 - 1) * (q / 75 - 1) * (1 - linings / 1160)
    small = 1 + small * ((opening > 0.04) & (q < 75) & (linings < 1160))
    by_fuel = (
        np.maximum(small, 0.1) * (0.1e-3 * q / shortest / linings * 1160 / 0.04) ** 2
    )
    heating, end = np.where(burning > shortest, pace, by_fuel), burning.clip(shortest)
    cooling = 250 * np.clip(3 - burning * pace, 1, 2.5) * pace
    transfer = 3600 * dt * 130 * conductivity / board / 7850
    stored, T = 130 * board * 800 * 1200 / 7850, np.arange(20.0, 1500.0, 5.0)
    cold = 425 + 0.773 * T - 1.69e-3 * T**2 + 2.22e-6 * T**3
    branches = [cold, 666 + 13002 / (738 - T), 545 + 17820 / (T - 731)]
    heat = np.select([T < 600, T < 735, T < 900], branches, 650)
    history = [np.full(len(fuel), 20.0)]
    for time in dt * np.arange(1, 481):
        t, steel = heating * np.minimum(time, end), history[-1]
        decays = np.exp(-np.minimum(np.outer([0.2, 1.7, 19], t), 50))
        gas = 1345 - 1325 * ([0.324, 0.204, 0.472] @ decays)
        gas = np.maximum(gas - cooling * np.maximum(time - end, 0), 20)
        capacity = heat[((steel - 17.5) / 5).astype(int)] + stored / 3
        history.append(steel + transfer * (gas - steel) / capacity)
    return {"steel": np.transpose(history[6::6])}
