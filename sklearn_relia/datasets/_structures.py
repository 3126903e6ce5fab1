"""Problems whose limit state is a finite element analysis of a frame or a truss."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np

from .._typing import Array
from ..inputs import gumbel, lognormal, normal, truncated
from . import _layouts
from ._definition import GARAKANINEZHAD, JAVANMARDI, TENG, THESIS, problem
from ._finite_elements import Freedom, Section, Value, X, Y


def _numbered(sections: Iterable[Section]) -> dict[str, Section]:
    return {str(number): section for number, section in enumerate(sections, start=1)}


def _floor_loads(forces: Iterable[Value]) -> dict[Freedom, Value]:
    """Push a frame of three bays sideways at its left nodes, lowest floor first."""
    return {(4 * floor, X): force for floor, force in enumerate(forces, start=1)}


@problem(
    marginals=lambda: {
        "P1": gumbel(mean=30000, std=3000),
        "P2": gumbel(mean=35000, std=3500),
        "P3": gumbel(mean=40000, std=4000),
        "P4": gumbel(mean=45000, std=4500),
        "Es": lognormal(mean=2e5, std=2e4),
        "Ec": lognormal(mean=2.5e4, std=2.5e3),
    },
    pf=1.190e-1,
    pf_cov=0.0018,
    source=f"{JAVANMARDI}, example 5.2.5",
    paper_pf=5.923e-2,
    paper_calls=300,
    model="""A clamped frame of concrete-filled steel tubes, 5000 wide with four
    storeys of 4000, braced in each storey by an inverted V (N, mm). The tubes have a
    wall of 10 and diameters of 150 (columns), 100 (beams) and 120 (braces). Pk pushes
    floor k from the left: g = 10/u - 1, where u is the sway of the top right node.""",
    stand_in="""the inputs, tubes, bay width, storey height and limit come from the
    paper. It does not give the number of bays and storeys, the bracing, the joints and
    supports, where the loads act, where u is read, or how steel and concrete combine.
    Of eight layouts tried, none has the paper's Pf; this is the nearest in beta.""",
)
def cft_braced_frame(
    P1: Array, P2: Array, P3: Array, P4: Array, Es: Array, Ec: Array
) -> Array:
    """Return the allowed sway over the sway of the top, less one."""

    def tube(outer: float) -> Section:
        core = outer - 20
        return Section(
            np.pi * (Es * (outer**2 - core**2) + Ec * core**2) / 4,
            np.pi * (Es * (outer**4 - core**4) + Ec * core**4) / 64,
        )

    sway = _layouts.braced_frame().displacements(
        {"column": tube(150), "beam": tube(100), "brace": tube(120)},
        {(2, X): P1, (5, X): P2, (8, X): P3, (11, X): P4},
        at=[(13, X)],
    )
    return 10 / sway[..., 0] - 1


@problem(
    marginals=lambda: {
        "A1": lognormal(mean=0.36, std=0.036),
        "A2": lognormal(mean=0.18, std=0.018),
        "P": gumbel(mean=20, std=5),
    },
    pf=2.311e-3,
    source=f"{THESIS}, example 5.3",
    paper_pf=2.343e-3,
    paper_calls=100,
    model="""A clamped portal, 4 by 4 with E = 2e6, pushed by P at its top left corner
    (kN, m). The columns have the area A1 and I = 0.08333 A1^2, the beam A2 and
    I = 0.1667 A2^2: g = 0.01 - u, where u is the sway of the top right corner.""",
    note="""the geometry was inferred from the FORM result of the thesis, 2.239e-3;
    it gives 2.241e-3.""",
)
def portal_frame(A1: Array, A2: Array, P: Array) -> Array:
    """Return the allowed sway less the sway of the top, in m."""
    E = 2e6
    sections = {
        "column": Section(E * A1, E * 0.08333 * A1**2),
        "beam": Section(E * A2, E * 0.1667 * A2**2),
    }
    sway = _layouts.portal().displacements(sections, {(2, X): P}, at=[(3, X)])
    return 0.01 - sway[..., 0]


@problem(
    marginals=lambda: {
        "A1": lognormal(mean=0.25, std=0.025),
        "A2": lognormal(mean=0.16, std=0.016),
        "A3": lognormal(mean=0.36, std=0.036),
        "A4": lognormal(mean=0.20, std=0.020),
        "A5": lognormal(mean=0.15, std=0.015),
        "P": gumbel(mean=30, std=7.5),
    },
    pf=7.661e-2,
    pf_cov=0.0016,
    source=f"{THESIS}, example 5.4",
    paper_pf=7.648e-2,
    paper_calls=250,
    model="""A clamped frame with bays of 7.5, 3.5 and 7.5, twelve storeys of 4 and
    E = 2e7 (kN, m). A1 to A3 are areas of columns, A4 and A5 of beams, and each I is
    proportional to the square of its area. P pushes every floor from the left:
    g = 0.096 - u, where u is the sway of the top right node.""",
    erratum="""the thesis lists 0.13 as the mean of A3, for which Pf is 0.61. Its
    reference value calls for 0.36.""",
    note="""the geometry was inferred from the FORM result of the thesis, 0.07292; it
    gives 0.07293.""",
)
def frame_12_storey(
    A1: Array, A2: Array, A3: Array, A4: Array, A5: Array, P: Array
) -> Array:
    """Return the allowed sway less the sway of the top, in m."""
    E = 2e7
    shapes = (0.08333, 0.08333, 0.08333, 0.2667, 0.2)
    sections = _numbered(
        Section(E * area, E * shape * area**2)
        for area, shape in zip((A1, A2, A3, A4, A5), shapes, strict=True)
    )
    sway = _layouts.twelve_storeys().displacements(
        sections, _floor_loads([P] * 12), at=[(51, X)]
    )
    return 0.096 - sway[..., 0]


# Means and standard deviations before the cut at zero.
_FIVE_STOREY_PROPERTIES = {
    "E1": (2.173752e7, 1.9152e6),
    "E2": (2.379736e7, 1.9152e6),
    "I1": (0.00813443, 0.00108344),
    "I2": (0.01150936, 0.001298048),
    "I3": (0.02137452, 0.00250609),
    "I4": (0.02596095, 0.003028778),
    "I5": (0.01081076, 0.002596095),
    "I6": (0.0141554, 0.00346146),
    "I7": (0.02327853, 0.005624873),
    "I8": (0.02596065, 0.006490238),
    "A1": (0.312564, 0.055815),
    "A2": (0.3721, 0.07442),
    "A3": (0.50606, 0.093025),
    "A4": (0.55815, 0.11163),
    "A5": (0.253028, 0.093025),
    "A6": (0.2911683, 0.10232275),
    "A7": (0.37303, 0.1209325),
    "A8": (0.4186, 0.195375),
}


def _five_storey_marginals() -> dict[str, Any]:
    return {
        "F1": lognormal(mean=133.454, std=40.04),
        "F2": lognormal(mean=88.97, std=35.59),
        "F3": lognormal(mean=71.175, std=28.47),
        **{
            name: truncated(normal(mean=mean, std=std), low=0, high=np.inf)
            for name, (mean, std) in _FIVE_STOREY_PROPERTIES.items()
        },
    }


def _five_storey_correlation() -> dict[tuple[str, str], float]:
    properties = [name for name in _FIVE_STOREY_PROPERTIES if name[0] in "IA"]
    return {
        **dict.fromkeys(combinations(("F1", "F2", "F3"), 2), 0.95),
        ("E1", "E2"): 0.9,
        **{
            (first, second): 0.95 if first[1] == second[1] else 0.13
            for first, second in combinations(properties, 2)
        },
    }


@problem(
    marginals=_five_storey_marginals,
    correlation=_five_storey_correlation,
    pf=2.507e-4,
    pf_cov=0.0017,
    source=f"{THESIS}, example 5.5",
    paper_pf=2.525e-4,
    paper_calls=5000,
    model="""A clamped frame with bays of 7.625, 9.15 and 7.625, a ground storey of
    4.88 and four more of 3.66 (kN, m). Its 21 inputs are correlated: the side loads F3
    (floor 1), F2 (floor 2) and F1 (above), the moduli E1 of the columns and E2 of the
    beams, and I and A of four column and four beam sections. g = 0.06 - u, where u is
    the sway of the top right node.""",
    note="""the layout is that of Blatman & Sudret 2010, as TNO's collection of
    reliability problems has it. There the moduli are the other way round and the
    lengths are whole feet, for Pf = 3.14e-4. The present choice was inferred from the
    FORM result of the thesis, 1.70e-4, and gives 1.701e-4. It is not the only one:
    carrying column sections 2 and 3 one storey higher gives 1.713e-4.""",
)
def frame_5_storey(
    F1: Array,
    F2: Array,
    F3: Array,
    E1: Array,
    E2: Array,
    I1: Array,
    I2: Array,
    I3: Array,
    I4: Array,
    I5: Array,
    I6: Array,
    I7: Array,
    I8: Array,
    A1: Array,
    A2: Array,
    A3: Array,
    A4: Array,
    A5: Array,
    A6: Array,
    A7: Array,
    A8: Array,
) -> Array:
    """Return the allowed sway less the sway of the top, in m."""
    moduli = [E1] * 4 + [E2] * 4
    areas = (A1, A2, A3, A4, A5, A6, A7, A8)
    inertias = (I1, I2, I3, I4, I5, I6, I7, I8)
    sections = _numbered(
        Section(E * area, E * inertia)
        for E, area, inertia in zip(moduli, areas, inertias, strict=True)
    )
    sway = _layouts.five_storeys().displacements(
        sections, _floor_loads([F3, F2, F1, F1, F1]), at=[(23, X)]
    )
    return 0.06 - sway[..., 0]


def _wall_frame_marginals() -> dict[str, Any]:
    sizes = {"b1": 0.7, "b2": 1.5, "b3": 0.25, "h1": 0.3, "h2": 0.25, "h3": 0.5}
    loads = {
        "P11": 283.70,
        "P10": 174.73,
        "P9": 102.33,
        "P8": 70.05,
        "P7": 61.89,
        "P6": 60.73,
        "P5": 63.89,
        "P4": 73.39,
        "P3": 81.01,
        "P2": 157.23,
        "P1": 116.25,
    }
    return {
        "E": normal(mean=3.18e7, std=3.18e6),
        "nu": normal(mean=0.2, std=0.02),
        **{name: normal(mean=mean, std=0.05 * mean) for name, mean in sizes.items()},
        **{name: lognormal(mean=mean, std=0.2 * mean) for name, mean in loads.items()},
    }


@problem(
    marginals=_wall_frame_marginals,
    pf=3.482e-2,
    pf_cov=0.0039,
    source=f"{THESIS}, example 5.6",
    paper_pf=3.3048e-2,
    paper_calls=750,
    model="""Eleven storeys of cracked concrete: two coupled walls, with a beam from
    each to an outer column (kN, m). Members strain in shear too, and beams meet the
    walls through rigid arms. Depth by width, the columns are b1 by h1, the walls 2.4 b2
    by h2 and the beams h3 by b3. Pi pushes floor i from the left:
    g = 0.008 - 0.404 * 8 * (the largest storey drift ratio).""",
    stand_in="""the inputs, storey heights, stiffness factors and limit come from the
    thesis. It does not give the bays, the lengths of walls and arms, or which size
    belongs to which member. The wall length and the clear spans were fitted to its
    eleven wall rotations under mean loads, and meet them within 0.9 %. Pf played no
    part in the fit.""",
    erratum="""the thesis reports 0.0025 to 0.0032 from FORM and SORM, a tenth of what
    it gets by sampling. A slipped decimal point is the likely cause.""",
)
def rc_frame_11_storey(
    E: Array,
    nu: Array,
    b1: Array,
    b2: Array,
    b3: Array,
    h1: Array,
    h2: Array,
    h3: Array,
    P11: Array,
    P10: Array,
    P9: Array,
    P8: Array,
    P7: Array,
    P6: Array,
    P5: Array,
    P4: Array,
    P3: Array,
    P2: Array,
    P1: Array,
) -> Array:
    """Return the allowed drift ratio less the largest amplified one."""
    G = E / (2 * (1 + nu))

    def cracked(
        depth: Array, width: Array, bending: float, shear: float = 1.0
    ) -> Section:
        area = depth * width
        return Section(
            E * area, bending * E * area * depth**2 / 12, shear * G * area * 5 / 6
        )

    sections = {
        "column": cracked(b1, h1, bending=0.7),
        "wall": cracked(2.4 * b2, h2, bending=0.5, shear=0.5),
        "beam": cracked(h3, b3, bending=0.35),
        "coupling": cracked(h3, b3, bending=0.15),
    }
    loads = _floor_loads([P1, P2, P3, P4, P5, P6, P7, P8, P9, P10, P11])
    sway = _layouts.wall_frame().displacements(sections, loads, at=list(loads))
    drift = np.abs(np.diff(sway, prepend=0)) / _layouts.WALL_FRAME_HEIGHTS
    return 0.008 - 0.404 * 8 * drift.max(axis=-1)


@problem(
    marginals=lambda: {
        "E1": lognormal(mean=2.1e11, std=2.1e10),
        "E2": lognormal(mean=2.1e11, std=2.1e10),
        "A1": lognormal(mean=2e-3, std=2e-4),
        "A2": lognormal(mean=1e-3, std=1e-4),
        **{f"P{i}": gumbel(mean=5e4, std=7.5e3) for i in range(1, 7)},
    },
    pf=3.340e-5,
    pf_cov=0.0018,
    source=f"{TENG}, example 4.3",
    paper_pf=3.44e-5,
    paper_calls=159,
    model="""A simply supported Warren truss, 24 long and 2 deep, with eleven chord
    bars (E1, A1) and twelve diagonals (E2, A2). P1 to P6 weigh on its top nodes
    (N, m): g = 0.14 - |v|, where v is the deflection at midspan.""",
    note="""the geometry is the one that this benchmark usually has. The paper's
    reference value rests on 1e7 samples, so its coefficient of variation is 5.4 %, not
    the 0.76 % stated. That explains the 3 % between the two values of Pf.""",
)
def truss_23_bar(
    E1: Array,
    E2: Array,
    A1: Array,
    A2: Array,
    P1: Array,
    P2: Array,
    P3: Array,
    P4: Array,
    P5: Array,
    P6: Array,
) -> Array:
    """Return the allowed deflection less that at midspan, in m."""
    deflection = _layouts.warren_truss().displacements(
        {"chord": Section(E1 * A1), "diagonal": Section(E2 * A2)},
        {(2 * k + 1, Y): -P for k, P in enumerate((P1, P2, P3, P4, P5, P6))},
        at=[(6, Y)],
    )
    return 0.14 - np.abs(deflection[..., 0])


@problem(
    marginals=lambda: {
        f"A{i}": normal(mean=16.13e-4, std=3.23e-4) for i in range(1, 11)
    },
    pf=1.397e-1,
    source=f"{GARAKANINEZHAD}, example 5",
    paper_pf=1.394e-1,
    model="""A cantilever truss of two cross-braced square panels of side 9.144, with
    E = 68.96e9 and the bar areas A1 to A10. A weight of 444820 hangs from each free
    lower node (N, m): g = 457.2 - v, where v is the sag of the lower tip in mm.""",
    note="""the lengths and loads are those that this benchmark usually has, 360 in and
    100 kip. Reading v at the upper tip would give Pf = 0.085, far from the paper's.""",
)
def truss_10_bar(
    A1: Array,
    A2: Array,
    A3: Array,
    A4: Array,
    A5: Array,
    A6: Array,
    A7: Array,
    A8: Array,
    A9: Array,
    A10: Array,
) -> Array:
    """Return the allowed sag less that of the lower tip, in mm."""
    areas = (A1, A2, A3, A4, A5, A6, A7, A8, A9, A10)
    rise = _layouts.cantilever_truss().displacements(
        _numbered(Section(68.96e9 * area) for area in areas),
        {(3, Y): -444820.0, (5, Y): -444820.0},
        at=[(5, Y)],
    )
    return 457.2 + 1000 * rise[..., 0]
