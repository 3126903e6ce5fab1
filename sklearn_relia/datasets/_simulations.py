"""Problems shaped as programs' results are: the worst of many, capped or stepped."""

from functools import cache, partial
from typing import Any

import numpy as np

from .._typing import Array
from ..inputs import gumbel, lognormal, normal
from ._definition import SIMULATIONS, as_columns, problem, standard_normals

_simulation = partial(problem, group=SIMULATIONS, source="sklearn-relia", pf_cov=0.015)


@_simulation(
    marginals=lambda: {
        "fy": lognormal(mean=355, coef_of_variation=0.07),
        "E": lognormal(mean=210, coef_of_variation=0.04),
        "dead": normal(mean=22, coef_of_variation=0.1),
        "live": gumbel(mean=12, coef_of_variation=0.25),
        "wind": gumbel(mean=30, coef_of_variation=0.3),
        "axial": gumbel(mean=900, coef_of_variation=0.2),
        "model_factor": lognormal(mean=1, coef_of_variation=0.05),
    },
    system="series",
    pf=4.818e-4,
    model="""A steel beam-column with five code checks: bending, shear, deflection,
    buckling and sway. g is 1 less the largest utilisation, and there is a column for
    each check. fy is in MPa, E in GPa, the dead and live loads in kN/m, and the wind
    and axial loads in kN.""",
)
def unity_checks(
    fy: Array,
    E: Array,
    dead: Array,
    live: Array,
    wind: Array,
    axial: Array,
    model_factor: Array,
) -> Array:
    """Return 1 less the utilisation of each check."""
    span, height, strength, modulus = 8.0, 4.0, 1e3 * fy, 1e6 * E
    rigidity, line_load = 3.4e-4 * modulus, dead + live
    return 1 - as_columns(
        line_load * span**2 / 8 / (model_factor * 1.5e-3 * strength),
        line_load * span / 2 / (4.2e-3 * strength / np.sqrt(3)),
        5 * live * span**4 / (384 * rigidity) / 0.0235,
        axial * height**2 / (model_factor * np.pi**2 * 1.7e-5 * modulus),
        wind * height**3 / (3 * rigidity) / 0.0255,
    )


@_simulation(
    marginals=lambda: {
        "k1": lognormal(mean=600, coef_of_variation=0.1),
        "k2": lognormal(mean=500, coef_of_variation=0.1),
        "k3": lognormal(mean=350, coef_of_variation=0.1),
        "fy1": lognormal(mean=9, coef_of_variation=0.15),
        "fy2": lognormal(mean=7.5, coef_of_variation=0.15),
        "fy3": lognormal(mean=4.5, coef_of_variation=0.15),
        "amplitude": lognormal(mean=2.2, coef_of_variation=0.25),
        "period": lognormal(mean=0.6, coef_of_variation=0.15),
    },
    system="series",
    pf=1.457e-4,
    model="""Three elasto-plastic storeys of unit mass, with stiffnesses k and yield
    forces fy from the ground up, under one sine wave of ground acceleration (m, s).
    The motion is followed for 2 s in steps of 0.01 s. g is 1 less the largest drift
    as a share of 0.11 m, and there is a column for each storey.""",
)
def yielding_storeys(
    k1: Array,
    k2: Array,
    k3: Array,
    fy1: Array,
    fy2: Array,
    fy3: Array,
    amplitude: Array,
    period: Array,
) -> Array:
    """Return 1 less each storey's peak drift, as a share of its limit."""
    values = np.array(np.broadcast_arrays(k1, k2, k3, fy1, fy2, fy3, amplitude, period))
    stiffness, strength, step = values[:3], values[3:6], 0.01
    velocity, drift, shear, peak = np.zeros((4, *stiffness.shape))
    for time in step * np.arange(200):
        ground = amplitude * np.sin(2 * np.pi * time / period) * (time < period)
        from_above = np.diff(shear, axis=0, append=0)
        velocity += step * (from_above - 0.8 * velocity - ground)
        increment = step * np.diff(velocity, axis=0, prepend=0)
        drift += increment
        shear = np.clip(shear + stiffness * increment, -strength, strength)
        peak = np.maximum(peak, np.abs(drift))
    return 1 - as_columns(*peak) / 0.11


@cache
def _slip_circles() -> Array:
    """Return each layer's resisting moment over the driving one, for unit inputs."""
    ratios = []
    for centre_x in np.linspace(4, 11, 5):
        for centre_y in (12, 16):
            for radius in centre_y - np.array([4, 2, 0, -1, -3, -5]):
                arm = np.linspace(-radius, radius, 2001)[1:-1]
                drop = np.sqrt(radius**2 - arm**2)
                base = centre_y - drop
                surface = np.interp(centre_x + arm, [0, 14], [0, 8])
                depth = np.maximum(surface - base, 0)
                layer = (base < 4).astype(int) + (base < -1)
                # The slices are equally wide, so their width cancels.
                resisting = np.bincount(layer, (depth > 0) * radius**2 / drop, 3)
                if (driving := depth @ arm) > 0:
                    ratios.append(resisting / driving)
    return np.array(ratios).T


@_simulation(
    marginals=lambda: {
        "su_top": lognormal(mean=32, coef_of_variation=0.3),
        "su_middle": lognormal(mean=42, coef_of_variation=0.25),
        "su_bottom": lognormal(mean=62, coef_of_variation=0.25),
        "unit_weight": normal(mean=19, coef_of_variation=0.04),
    },
    system="series",
    pf=4.331e-3,
    model="""A clay slope, 8 m high and 14 m long, in three layers with the undrained
    strengths su (kN, m). g is the least factor of safety on a grid of slip circles,
    less 1, and there is a column for each circle.""",
)
def layered_slope(
    su_top: Array, su_middle: Array, su_bottom: Array, unit_weight: Array
) -> Array:
    """Return the factor of safety of each slip circle, less 1."""
    strengths = as_columns(su_top, su_middle, su_bottom) / as_columns(unit_weight)
    return strengths @ _slip_circles() - 1


@_simulation(
    marginals=lambda: {
        "level": gumbel(mean=2.6, coef_of_variation=0.2),
        "cover": lognormal(mean=3.5, coef_of_variation=0.2),
        "unit_weight": normal(mean=17, coef_of_variation=0.04),
        "damping": lognormal(mean=0.7, coef_of_variation=0.12),
        "length": lognormal(mean=60, coef_of_variation=0.1),
        "conductivity": lognormal(mean=1e-4, coef_of_variation=0.5),
        "grain_size": lognormal(mean=2e-4, coef_of_variation=0.12),
        "critical_gradient": lognormal(mean=0.7, coef_of_variation=0.15),
    },
    system="parallel",
    pf=1.192e-3,
    model="""A dike on sand under a clay cover (kN, m, s). It fails only if the water
    level causes uplift, heave and piping together. g is the largest of the three
    margins, and there is a column for each.""",
)
def dike_piping(
    level: Array,
    cover: Array,
    unit_weight: Array,
    damping: Array,
    length: Array,
    conductivity: Array,
    grain_size: Array,
    critical_gradient: Array,
) -> Array:
    """Return the margins against uplift, heave and piping."""
    head = damping * level
    gradient = (
        0.075 * (grain_size / 2e-4) ** 0.4 / np.cbrt(conductivity * length / 6e-3)
    )
    return as_columns(
        cover * (unit_weight / 10 - 1) - head,
        critical_gradient - head / cover,
        gradient * length + 0.3 * cover - level,
    )


@_simulation(
    marginals=lambda: (
        standard_normals(12) | {"load": gumbel(mean=48, coef_of_variation=0.12)}
    ),
    system="series",
    pf=2.337e-4,
    model="""A bar under one load. Its strength is a lognormal field with the median
    100, from 12 cosine terms with the weights x1 to x12. g is the least margin at 60
    sections, and there is a column for each section.""",
)
def weakest_section(
    x1: Array,
    x2: Array,
    x3: Array,
    x4: Array,
    x5: Array,
    x6: Array,
    x7: Array,
    x8: Array,
    x9: Array,
    x10: Array,
    x11: Array,
    x12: Array,
    load: Array,
) -> Array:
    """Return the strength less the load at each section."""
    order = np.arange(12)[:, None]
    terms = np.exp(-(order**2) / 50) * np.cos(order * np.linspace(0, np.pi, 60))
    terms /= np.linalg.norm(terms, axis=0)
    field = as_columns(x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12) @ terms
    return 100 * np.exp(0.1 * field) - as_columns(load)


def _footing_inputs() -> dict[str, Any]:
    return {
        "friction_angle": lognormal(mean=30, coef_of_variation=0.08),
        "cohesion": lognormal(mean=10, coef_of_variation=0.3),
        "unit_weight": normal(mean=18, coef_of_variation=0.05),
        "pressure": gumbel(mean=380, coef_of_variation=0.15),
    }


def _bearing_capacity(angle: Array, cohesion: Array, unit_weight: Array) -> Array:
    friction = np.tan(np.radians(angle))
    nq = np.exp(np.pi * friction) * (friction + np.hypot(1, friction)) ** 2
    return unit_weight * nq + (nq - 1) * (
        cohesion / friction + 2 * unit_weight * friction
    )


_footing = partial(_simulation, marginals=_footing_inputs, pf=1.187e-3)
_FOOTING = "The bearing capacity of a strip footing (kN, m, degrees)."


@_footing(
    model=f"""{_FOOTING} The search for the factor of safety stops at 1.5, and g is that
    factor less 1."""
)
def capped_factor(
    friction_angle: Array, cohesion: Array, unit_weight: Array, pressure: Array
) -> Array:
    """Return the factor of safety, at most 1.5, less 1."""
    capacity = _bearing_capacity(friction_angle, cohesion, unit_weight)
    return np.minimum(capacity / pressure, 1.5) - 1


@_footing(
    model=f"""{_FOOTING} The load factor grows in steps of 0.05, and g is the last one
    that the footing carried, less 0.975."""
)
def stepped_factor(
    friction_angle: Array, cohesion: Array, unit_weight: Array, pressure: Array
) -> Array:
    """Return the last load step that was carried, less 0.975."""
    capacity = _bearing_capacity(friction_angle, cohesion, unit_weight)
    return 0.05 * np.floor(capacity / pressure / 0.05) - 0.975


@_footing(model=f"{_FOOTING} g is 1 if the footing carries its load, and otherwise -1.")
def pass_or_fail(
    friction_angle: Array, cohesion: Array, unit_weight: Array, pressure: Array
) -> Array:
    """Return 1 where the footing stands, and -1 where it fails."""
    capacity = _bearing_capacity(friction_angle, cohesion, unit_weight)
    return np.where(capacity > pressure, 1.0, -1.0)
