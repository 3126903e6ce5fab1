"""Problems with one failure mode, given in closed form."""

# ruff: noqa: E741  (I and l are the symbols of the sources)

import numpy as np

from .._typing import Array
from ..inputs import gumbel, lognormal, normal, uniform, weibull
from ._definition import (
    GARAKANINEZHAD,
    JAVANMARDI,
    TENG,
    THESIS,
    problem,
    standard_normals,
)


@problem(
    marginals=lambda: {name: normal(mean=10, std=3) for name in ("x1", "x2")},
    pf=2.860e-3,
    source=f"{JAVANMARDI}, function 1",
    paper_pf=2.8e-3,
    paper_calls=200,
    model="""A test function whose failure region is a narrow tongue:
    g = 2.5 - 0.2357 (x1 - x2) + 0.00463 (x1 + x2 - 20)^4.""",
)
def quartic_ridge(x1: Array, x2: Array) -> Array:
    """Return a plane with a quartic term across it."""
    return 2.5 - 0.2357 * (x1 - x2) + 0.00463 * (x1 + x2 - 20) ** 4


@problem(
    marginals=lambda: standard_normals(2),
    pf=4.205e-3,
    source=f"{JAVANMARDI}, function 2",
    paper_pf=4.1e-3,
    paper_calls=80,
    model="""A test function whose failure region is the inside of a parabola:
    g = 0.1 (x1 - x2)^2 - (x1 + x2)/sqrt(2) + 2.5.""",
)
def convex_quadratic(x1: Array, x2: Array) -> Array:
    """Return a quadratic whose design point lies at a distance of 2.5."""
    return 0.1 * (x1 - x2) ** 2 - (x1 + x2) / np.sqrt(2) + 2.5


@problem(
    marginals=lambda: {
        "As": normal(mean=4.08, std=0.0816),
        "fy": normal(mean=44, std=4.62),
        "fc": normal(mean=3.12, std=0.4368),
        "M": normal(mean=2052, std=246.24),
    },
    pf=1.093e-2,
    source=f"{JAVANMARDI}, function 3",
    paper_pf=1.101e-2,
    paper_calls=120,
    model="""A reinforced concrete section, b = 12 wide and d = 19 deep, under the
    moment M (kip, in): g = As fy d - 0.59 (As fy)^2/(fc b) - M.""",
    erratum="""the paper has d = 9, with which the beam nearly always fails
    (Pf = 0.9998). Its own reference value calls for d = 19.""",
)
def rc_beam(As: Array, fy: Array, fc: Array, M: Array) -> Array:
    """Return the moment capacity less the moment, in kip in."""
    width, depth = 12, 19
    return As * fy * depth - 0.59 * (As * fy) ** 2 / (fc * width) - M


@problem(
    marginals=lambda: {
        **{f"x{i}": lognormal(mean=120, std=12) for i in range(1, 5)},
        "x5": lognormal(mean=50, std=15),
        "x6": lognormal(mean=40, std=12),
    },
    pf=1.219e-2,
    source=f"{JAVANMARDI}, function 4",
    paper_pf=1.27e-2,
    paper_calls=180,
    model="""A linear margin with a fast, faint ripple that acts as numerical noise:
    g = x1 + 2 x2 + 2 x3 + x4 - 5 x5 - 5 x6 + 0.001 sum_i sin(100 xi).""",
)
def noisy_linear(
    x1: Array, x2: Array, x3: Array, x4: Array, x5: Array, x6: Array
) -> Array:
    """Return a linear margin plus a ripple."""
    ripple = sum(np.sin(100 * x) for x in (x1, x2, x3, x4, x5, x6))
    return x1 + 2 * x2 + 2 * x3 + x4 - 5 * x5 - 5 * x6 + 0.001 * ripple


@problem(
    marginals=lambda: {
        "m": normal(mean=1, std=0.05),
        "c1": normal(mean=1, std=0.1),
        "c2": normal(mean=0.1, std=0.01),
        "r": normal(mean=0.5, std=0.05),
        "F": normal(mean=1, std=0.2),
        "t1": normal(mean=1, std=0.2),
    },
    pf=2.860e-2,
    source=f"{JAVANMARDI}, function 5",
    paper_pf=3.108e-2,
    paper_calls=300,
    model="""An undamped mass m on two springs c1 and c2, struck by a force F that
    lasts for t1. It may move three times the yield displacement r:
    g = 3 r - |2 F/(m w^2) sin(w t1/2)|, with w^2 = (c1 + c2)/m.""",
    note="""what the paper calls its reference is the FORM result, which is 9 % too
    high.""",
)
def oscillator(m: Array, c1: Array, c2: Array, r: Array, F: Array, t1: Array) -> Array:
    """Return the allowed displacement less the amplitude after the pulse."""
    frequency = np.sqrt((c1 + c2) / m)
    return 3 * r - np.abs(2 * F / (c1 + c2) * np.sin(frequency * t1 / 2))


@problem(
    marginals=lambda: {
        "q": normal(mean=20000, std=1400),
        "l": normal(mean=12, std=0.12),
        "As": normal(mean=9.82e-4, std=5.982e-5),
        "Ac": normal(mean=0.04, std=0.0048),
        "Es": normal(mean=1e11, std=6e9),
        "Ec": normal(mean=2e10, std=1.2e9),
    },
    pf=9.529e-3,
    source=f"{JAVANMARDI}, example 5.2.1",
    paper_pf=9.491e-3,
    paper_calls=240,
    model="""A roof truss of concrete (c) and steel (s) bars, of span l under the line
    load q, that may sag by 0.03 (N, m):
    g = 0.03 - (q l^2/2) (3.81/(Ac Ec) + 1.13/(As Es)).""",
)
def roof_truss(q: Array, l: Array, As: Array, Ac: Array, Es: Array, Ec: Array) -> Array:
    """Return the allowed sag less the sag, in m."""
    return 0.03 - q * l**2 / 2 * (3.81 / (Ac * Ec) + 1.13 / (As * Es))


@problem(
    marginals=lambda: {
        "P": normal(mean=6500, std=300),
        "L": normal(mean=120, std=5),
        "a": lognormal(mean=72, std=5),
        "S": gumbel(mean=1.7e5, std=4760),
        "H": normal(mean=2.3, std=0.04),
        "W": weibull(mean=2.97, std=0.075),
        "tw": normal(mean=0.16, std=0.02),
        "th": normal(mean=0.26, std=0.02),
    },
    pf=2.354e-3,
    source=f"{JAVANMARDI}, example 5.2.2",
    paper_pf=2.404e-3,
    paper_calls=320,
    model="""A simply supported I-beam of span L and strength S, with the load P at a
    distance a from one end: g = S - P a (L - a) H/(2 L I), with
    I = (W H^3 - (W - tw)(H - 2 th)^3)/12.""",
    note="""the paper leaves a bracket open in the denominator. It names N and mm,
    but the numbers look like lb and in; Pf is the same either way.""",
)
def i_beam(
    P: Array, L: Array, a: Array, S: Array, H: Array, W: Array, tw: Array, th: Array
) -> Array:
    """Return the strength less the bending stress under the load."""
    inertia = (W * H**3 - (W - tw) * (H - 2 * th) ** 3) / 12
    return S - P * a * (L - a) * H / (2 * L * inertia)


@problem(
    marginals=lambda: {
        "w": normal(mean=10, std=0.4),
        "E": normal(mean=2e7, std=0.5e7),
        "I": normal(mean=8e-4, std=1.5e-4),
    },
    pf=1.237e-3,
    source=f"{JAVANMARDI}, example 5.2.3",
    paper_pf=1.23e-3,
    paper_calls=90,
    model="""A beam that runs over three spans of L = 5 under the line load w (kN, m):
    g = L/400 - 0.0069 w L^4/(E I).""",
    note="""the paper does not give L; 5 reproduces its reference value. At E = 0,
    four standard deviations from the mean, g jumps from minus to plus infinity, so
    the 3.2e-5 of probability where E is negative is counted as safe.""",
)
def three_span_beam(w: Array, E: Array, I: Array) -> Array:
    """Return the allowed deflection less the largest one, in m."""
    span = 5
    return span / 400 - 0.0069 * w * span**4 / (E * I)


@problem(
    marginals=lambda: {
        "E": lognormal(mean=203000, std=30450),
        "D": normal(mean=23.5, std=0.2),
        "T": normal(mean=4, std=0.1),
        "L": normal(mean=2500, std=50),
        "F": gumbel(mean=3000, std=300),
    },
    pf=4.081e-2,
    source=f"{JAVANMARDI}, example 5.2.4",
    paper_pf=4.096e-2,
    paper_calls=150,
    model="""Euler buckling of a pinned tube under the force F (N, mm):
    g = pi^2 E I/L^2 - F, with I = pi ((D + T)^4 - D^4)/64.""",
    erratum="""the paper gives 30.45 as the std of E, which is in GPa while the mean
    is in MPa. Taken at face value it leads to Pf = 5.16e-3.""",
)
def column_buckling(E: Array, D: Array, T: Array, L: Array, F: Array) -> Array:
    """Return the Euler load less the load, in N."""
    inertia = np.pi * ((D + T) ** 4 - D**4) / 64
    return np.pi**2 * E * inertia / L**2 - F


@problem(
    marginals=lambda: {
        "w": normal(mean=0.001, std=0.0002),
        "h": normal(mean=250, std=37.5),
    },
    pf=9.505e-3,
    source=f"{THESIS}, example 5.2",
    paper_pf=9.64e-3,
    paper_calls=500,
    model="""The tip deflection of a cantilever of depth h under the pressure w
    (N, mm): g = 18.46154 - 7.476923e10 w/h^3.""",
    note="""the thesis lists w as 1000 N/m^2; it enters the formula in N/mm^2. Its
    reference value has a coefficient of variation of 5 %.""",
)
def cantilever_beam(w: Array, h: Array) -> Array:
    """Return the allowed deflection less that of the tip, in mm."""
    return 18.46154 - 7.476923e10 * w / h**3


@problem(
    marginals=lambda: {"x1": normal(mean=1.5, std=1), "x2": normal(mean=2.5, std=1)},
    pf=2.603e-3,
    source=f"{TENG}, example 4.1",
    paper_pf=2.59e-3,
    paper_calls=26,
    model="""A test function with a wavy boundary and several design points:
    g = sin(2.5 x1) - (x1^2 + 4)(x2 - 1)/20 + 3.""",
)
def sine_multimodal(x1: Array, x2: Array) -> Array:
    """Return a cubic with a sine laid over it."""
    return np.sin(2.5 * x1) - (x1**2 + 4) * (x2 - 1) / 20 + 3


@problem(
    marginals=lambda: {
        "t": normal(mean=5, std=0.1),
        "d": normal(mean=42, std=0.5),
        "L1": uniform(low=119.75, high=120.25),
        "L2": uniform(low=59.75, high=60.25),
        "F1": normal(mean=3000, std=300),
        "F2": normal(mean=3000, std=300),
        "P": gumbel(mean=12000, std=1200),
        "T": normal(mean=90000, std=9000),
        "Sy": normal(mean=220, std=22),
    },
    pf=1.527e-4,
    source=f"{TENG}, example 4.2",
    paper_pf=1.529e-4,
    paper_calls=31,
    model="""Yield at the root of a clamped tube of diameter d and wall t (N, mm). It
    carries an axial force P, a torque T, and side forces F1 and F2 that lean by 5 and
    10 degrees at the distances L1 and L2: g = Sy - sqrt(s^2 + 3 tau^2), where s joins
    the axial and bending stresses and tau = T d/(d^4 - (d - 2 t)^4).""",
    erratum="""equation 31 has pi/2 in the section modulus where pi/32 belongs, which
    would make Pf about 4e-18. The units of t and T in the paper should be mm and
    N m.""",
    note="""elastic torsion would multiply tau by 16/pi, for Pf = 1.765e-4. The
    paper's reference value was computed without that factor, so it is left out.""",
)
def cantilever_tube(
    t: Array,
    d: Array,
    L1: Array,
    L2: Array,
    F1: Array,
    F2: Array,
    P: Array,
    T: Array,
    Sy: Array,
) -> Array:
    """Return the yield strength less the von Mises stress, in MPa."""
    lean1, lean2 = np.radians([5, 10])
    bore = d - 2 * t
    area, quartic = np.pi * (d**2 - bore**2) / 4, d**4 - bore**4
    force = P + F1 * np.sin(lean1) + F2 * np.sin(lean2)
    moment = F1 * L1 * np.cos(lean1) + F2 * L2 * np.cos(lean2)
    stress = force / area + 32 * d * moment / (np.pi * quartic)
    return Sy - np.sqrt(stress**2 + 3 * (T * d / quartic) ** 2)


@problem(
    marginals=lambda: standard_normals(2),
    pf=2.879e-5,
    source=f"{GARAKANINEZHAD}, example 1",
    paper_pf=2.873e-5,
    paper_calls=20,
    model="""A test function that falls steeply, then levels off near its boundary:
    g = 0.5 (x1 - 2)^2 - 1.5 (x2 - 5)^3 - 3.""",
)
def cubic_rare(x1: Array, x2: Array) -> Array:
    """Return a cubic that fails four standard deviations from the mean."""
    return 0.5 * (x1 - 2) ** 2 - 1.5 * (x2 - 5) ** 3 - 3
