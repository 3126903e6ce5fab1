"""A frame by linear finite elements, and an offshore jacket by a pushover."""

from functools import cache
from typing import NamedTuple

import numpy as np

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

_HEIGHTS, _BAYS = np.array([4.2, 3.5, 3.5, 3.5, 3.5]), np.array([7.0, 6.0, 7.0])
# The ten sections: the columns of each storey, and then its beams.
_INERTIA = 1e-6 * np.array([250, 190, 150, 115, 80, 340, 290, 230, 190, 120])
_AREA = 1e-4 * np.array([149, 131, 118, 106, 91, 99, 90, 84, 78, 63])
_MODULUS = 1e-6 * np.array([1870, 1530, 1280, 1050, 830, 1700, 1550, 1310, 1150, 800])
_SECTION_OF = np.repeat(np.arange(10), [4] * 5 + [3] * 5)
_OF_COLUMNS, _OF_BEAMS = _SECTION_OF[:20], _SECTION_OF[20:]


class _Frame(NamedTuple):
    """Each section's, storey's and foot's part of the stiffness, and linear maps."""

    stiffness: Array
    moments: Array
    thrusts: Array
    gravity: Array
    sway: Array


@cache
def _frame() -> _Frame:
    # Each node's sway, rise and rotation in terms of the unknowns. Feet only rotate.
    node = np.zeros((6, 4, 3, 64))
    node[1:], node[0, :, 2] = np.eye(64)[:60].reshape(5, 4, 3, 64), np.eye(64)[60:]
    members = [(node[s, i], node[s + 1, i], _HEIGHTS[s]) for s, i in np.ndindex(5, 4)]
    members += [(*node[s + 1, i : i + 2], _BAYS[i]) for s, i in np.ndindex(5, 3)]
    unit, moments, thrusts, gravity = np.zeros((16, 64, 64)), [], [], []
    for k, (a, b, L) in zip(_SECTION_OF, members, strict=True):
        upright = k < 5
        ends = np.array([-a[0], a[2], -b[0], b[2]] if upright else [*a[1:], *b[1:]])
        stretch, forces = (b - a)[int(upright)], _INERTIA[k] * beam_stiffness(L) @ ends
        unit[k] += ends.T @ forces + _AREA[k] / L * np.outer(stretch, stretch)
        moments += [-forces[1], forces[3]]
        if upright:
            thrusts.append(-_AREA[k] / L * stretch)
            unit[10 + k] -= np.outer(ends[2] - ends[0], ends[2] - ends[0]) / (4 * L)
        else:
            gravity.append(-np.array([L / 2, L * L / 12, L / 2, -L * L / 12]) @ ends)
    unit[15] = node[0, :, 2].T @ node[0, :, 2]
    maps = map(np.array, (moments, thrusts, gravity))
    return _Frame(unit.reshape(16, -1), *maps, node[1:, :, 0].mean(axis=1))  # type: ignore[call-arg]


def _section(X: Array) -> Array:
    return X[:, :10]


def _resistance(X: Array) -> Array:
    return 1e3 * X[:, :10] * X[:, 10:20]


def _line_load(X: Array) -> Array:
    return X[:, 20:35] + X[:, 35:36] * np.repeat([1, 1, 1, 1, 0.7], 3)


def _columns(
    column_moment: Array, thrust: Array, resistance: Array, limit: float = 1.0
) -> Array:
    squash = np.abs(thrust) / (0.85 * resistance * _AREA)[:, _OF_COLUMNS]
    bending = np.abs(column_moment) / (resistance * _MODULUS)[:, _OF_COLUMNS.repeat(2)]
    return 1 - (squash.repeat(2, axis=1) + 0.9 * bending) / limit


def _beams(
    beam_moment: Array, line_load: Array, resistance: Array, limit: float = 1.0
) -> Array:
    fixed = line_load * np.tile(_BAYS, 5) ** 2 / 12
    left, right = beam_moment[:, ::2], beam_moment[:, 1::2]
    moments = np.hstack([left - fixed, right - fixed, (left + right + fixed) / 2])
    plastic = (limit * resistance * _MODULUS)[:, np.tile(_OF_BEAMS, 3)]
    return 1 - np.abs(moments) / plastic


@structure(
    marginals=lambda: {
        **numbered("section", [lognormal(1, 0.04)] * 10),
        **numbered("fy", [lognormal(300, 0.07)] * 10),
        **numbered("live", [gumbel(12, 0.3)] * 12 + [gumbel(7, 0.3)] * 3),
        "dead": normal(28, 0.08),
        "wind": gumbel(38, 0.3),
        "E": lognormal(205, 0.03),
        "foot": lognormal(6e4, 0.4),
        "lean": inputs.normal(mean=0, std=0.002),
    },
    quantities={
        "section": _section,
        "resistance": _resistance,
        "line_load": _line_load,
    },
    checks={"columns": _columns, "beams": _beams},
    pf=1.886e-4,
    model="""A steel sway frame of five storeys and three bays, with geometric stiffness
    (kN, m). The inputs are a factor on the section, and the yield stress in MPa, of
    each storey's columns and then of its beams; the live load on 15 beams; the dead
    load; the wind on a floor; E in GPa; the feet's rotational stiffness; and the lean.
    The model returns 70 end moments and 20 thrusts. The checks are 1 less the
    utilisation of both ends of each column in turn, and of the left ends, the right
    ends and the middles of the beams.
    """,
)
def storey_frame(
    section: Array, line_load: Array, wind: Array, E: Array, foot: Array, lean: Array
) -> dict[str, Array]:
    """Return the end moments, less the beams' fixed ones, and the thrusts."""
    frame, n, stiff = _frame(), len(wind), 1e6 * E[:, None] * section
    floors = (line_load.reshape(n, 5, 3) * _BAYS).sum(axis=2)
    above = np.cumsum(floors[:, ::-1], axis=1)[:, ::-1]
    K = np.column_stack([stiff, above, foot]) @ frame.stiffness
    sideways = np.outer(wind, [0.9, 0.9, 1.0, 1.1, 0.6]) + lean[:, None] * floors
    load = line_load @ frame.gravity + sideways @ frame.sway
    u = np.linalg.solve(K.reshape(n, 64, 64), load[..., None])[..., 0]
    moment = u @ frame.moments.T * stiff[:, _SECTION_OF.repeat(2)]
    return {
        "column_moment": moment[:, :40],
        "beam_moment": moment[:, 40:],
        "thrust": u @ frame.thrusts.T * stiff[:, _OF_COLUMNS],
    }


@cache
def _jacket() -> tuple[Array, Array]:
    """Return the members' elongations for each free displacement, and their lengths."""
    levels = (0.0, 16.0), (18.0, 13.8), (34.0, 11.8), (48.0, 10.0)
    nodes = np.array([(i * width, z) for z, width in levels for i in (-1, 0, 1)])
    braces = [(3 * t + i + a, 3 * t + 4 + i - a) for t, i, a in np.ndindex(3, 2, 2)]
    legs = [(k, k + 3) for k in range(9)]
    struts = [(3 * t + 3 + i, 3 * t + 4 + i) for t, i in np.ndindex(3, 2)]
    start, end = np.transpose(braces + legs + struts)
    length = np.linalg.norm(nodes[end] - nodes[start], axis=1)
    B, along = np.zeros((27, 12, 2)), (nodes[end] - nodes[start]) / length[:, None]
    B[range(27), end], B[range(27), start] = along, -along
    return B[:, 3:].reshape(27, 18), length


def _reserve(reserve: Array, limit: float = 1.2) -> Array:
    return reserve / limit - 1


@structure(
    marginals=lambda: {
        **numbered("fy", [lognormal(350, 0.1)] * 12 + [lognormal(360, 0.07)] * 4),
        **numbered("corrosion", [inputs.uniform(low=0, high=0.15)] * 3),
        "buckling": lognormal(0.68, 0.08),
        "residual": inputs.uniform(low=0.4, high=0.8),
        "wave": gumbel(13.5, 0.11),
        "current": weibull(0.8, 2.5),
        "load_factor": lognormal(1, 0.18),
        "deck": normal(24, 0.07),
    },
    checks={"collapse": _reserve},
    pf=1.304e-4,
    model="""An offshore jacket of 27 members, pushed from one member's failure to the
    next (MN, m). A member that yields keeps its force, and a brace that buckles sheds
    part of it. The inputs are the yield stress of 12 braces, of the legs in three tiers
    and of the struts; the loss by corrosion in each tier; the braces' buckling and
    residual ratios; the wave height, which reaches the deck at 19 m; the current; a
    factor on the load; and the deck's weight. The reserve strength ratio must be 1.2.
    """,
)
def jacket_pushover(X: Array) -> dict[str, Array]:
    """Return the largest factor on the storm that the jacket carries."""
    (B, length), n, brace = _jacket(), len(X), np.arange(27) < 12
    buckling, residual, wave, current, load_factor, deck = X[:, 19:].T[:, :, None]
    counts = np.repeat([4, 3, 2], 3)
    area = np.repeat([0.021, 0.019, 0.017, 0.12, 0.1, 0.08, 0.016, 0.016, 0.04], counts)
    loss = X[:, np.repeat([16, 17, 18] * 3, counts)] * np.where(brace, 1, 0.4)
    area = area * (1 - loss)
    tension = area * X[:, np.r_[0:12, np.repeat([12, 13, 14], 3), [15] * 6]]
    compression = tension * np.where(brace, buckling, 0.9)
    storm = 0.013 * (wave + 3 * current) ** 2 * [0.15, 0.35, 0.5]
    storm = load_factor * (storm + 0.5 * np.maximum(wave - 19, 0) * [0, 0, 1])
    loads = np.zeros((n, 18, 2))
    loads[:, ::2, 0], loads[:, 13::2, 1] = np.repeat(storm / 3, 3, axis=1), -deck / 3
    stiffness, unit = 2.05e5 * area / length, np.einsum("mi,mj->mij", B, B)
    intact, held = np.ones((n, 27), bool), np.zeros((n, 27))
    reserve, rows = np.zeros(n), np.arange(n)
    for _ in range(12):
        k, f = stiffness[rows] * np.where(intact[rows], 1, 1e-9), loads[rows]
        f[:, :, 1] -= held[rows] @ B
        u = np.linalg.solve(np.tensordot(k, unit, 1), f)
        rate, standing = k * (u[:, :, 0] @ B.T), k * (u[:, :, 1] @ B.T)
        capacity = np.where(rate > 0, tension[rows], -compression[rows])
        loaded = intact[rows] & (np.abs(rate) > 1e-6)
        factor = (capacity - standing) / np.where(loaded, rate, 1)
        stable = np.abs(u[:, :, 0]).max(axis=1) < 100 * storm[rows].sum(axis=1)
        rows, factor = rows[stable], np.where(loaded, factor, np.inf)[stable]
        if not len(rows):
            break
        reserve[rows] = np.maximum(reserve[rows], factor.min(axis=1))
        member = factor.argmin(axis=1)
        force = capacity[stable][np.arange(len(rows)), member]
        kept = np.where(brace[member] & (force < 0), residual[rows, 0], 1)
        intact[rows, member], held[rows, member] = False, force * kept
    return {"reserve": reserve}
