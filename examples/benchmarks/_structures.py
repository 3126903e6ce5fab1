"""Numerical models of eight kinds that engineers run, with independent inputs.

Each returns one g, the least of its checks. Each Pf is from importance sampling on g
itself, to 1.3 % or better, and agrees with 20 runs of subset simulation.
"""

from functools import cache, wraps

import numpy as np
from _hard import Draw
from scipy import linalg, special, stats

from sklearn_relia import InputModel

PROBLEMS = {}


def draw(name, seed):
    return PROBLEMS[name]


def add(name, columns, marginals, pf):
    def g(X):
        return columns(X).reshape(len(X), -1).min(axis=1)

    PROBLEMS[name] = Draw(g, InputModel(marginals), pf)


def lognormal(mean, cov):
    s2 = np.log1p(cov**2)
    return stats.lognorm(np.sqrt(s2), scale=mean * np.exp(-s2 / 2))


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def normal(mean, cov):
    return stats.norm(mean, abs(mean) * cov)


def uniform(low, high):
    return stats.uniform(low, high - low)


def weibull(mean, shape):
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def in_blocks(size):
    """Run a model on `size` rows at a time, to bound its memory."""

    def decorate(model):
        @wraps(model)
        def run(X, **options):
            X = np.atleast_2d(X) * 1.0
            return np.concatenate(
                [model(X[i : i + size], **options) for i in range(0, len(X), size)]
            )

        return run

    return decorate


def in_parts(arguments, program, checks):
    """Return the checks of a model that is cut in three, as one function of X."""
    return lambda X: checks(program(arguments(X)), X)


def bars(nodes, members, fixed):
    """Return a truss's elongations per free displacement, and its lengths.

    Its first `fixed` nodes are held.
    """
    B, length = np.zeros((len(members), *nodes.shape)), np.zeros(len(members))
    for m, (a, b) in enumerate(members):
        length[m] = np.linalg.norm(nodes[b] - nodes[a])
        B[m, b] = (nodes[b] - nodes[a]) / length[m]
        B[m, a] = -B[m, b]
    return B[:, fixed:].reshape(len(members), -1), length


def beam_stiffness(L):
    """The bending stiffness of a beam element of unit EI.

    It is for the deflection and rotation of each end.
    """
    return (
        np.array(
            [
                [12, 6 * L, -12, 6 * L],
                [6 * L, 4 * L * L, -6 * L, 2 * L * L],
                [-12, -6 * L, 12, -6 * L],
                [6 * L, 2 * L * L, -6 * L, 4 * L * L],
            ]
        )
        / L**3
    )


def solve_bands(band, load):
    """Solve one positive definite system per row.

    band[row, j, k] is the entry k places below the diagonal in column j.
    """
    return linalg.solveh_banded(
        band.reshape(-1, band.shape[2]).T, load.ravel(), lower=True, check_finite=False
    ).reshape(load.shape)


def karhunen_loeve(x, extent, length, terms):
    """The leading modes, (terms, len(x)), and their variances.

    The field is a unit Matern 3/2 one on [0, extent].
    """

    def kernel(a, b):
        r = 3**0.5 * np.abs(a[:, None] - b) / length
        return (1 + r) * np.exp(-r)

    grid = (np.arange(120) + 0.5) * extent / 120
    values, vectors = np.linalg.eigh(kernel(grid, grid))
    values, vectors = values[::-1][:terms], vectors[:, ::-1][:, :terms]
    return (
        kernel(x, grid) @ (vectors * np.sign(vectors[0]) / values**0.5)
    ).T, values / 120


def accelerogram(t, dominant, seed):
    """A fixed synthetic record of unit peak.

    It has a Kanai-Tajimi spectrum, and has faded by the end of `t`.
    """
    omega = np.linspace(0.8, 40, 160)
    r2 = (omega / dominant) ** 2
    power = (
        (1 + 1.44 * r2) / ((1 - r2) ** 2 + 1.44 * r2) * omega**4 / (omega**4 + 1.5**4)
    )
    phase = np.random.RandomState(seed).uniform(0, 2 * np.pi, len(omega))
    s = t / (0.3 * t[-1])
    record = s**2 * np.exp(-2 * s) * (np.cos(t[:, None] * omega + phase) @ power**0.5)
    return record / np.abs(record).max()


# Linear finite elements
@cache
def _frame():
    heights, bays = np.array([4.2, 3.5, 3.5, 3.5, 3.5]), np.array([7.0, 6.0, 7.0])
    inertia = 1e-6 * np.array(
        [250, 190, 150, 115, 80, 340, 290, 230, 190, 120]
    )  # columns by storey, then beams
    area = 1e-4 * np.array([149, 131, 118, 106, 91, 99, 90, 84, 78, 63])
    modulus = 1e-6 * np.array(
        [1870, 1530, 1280, 1050, 830, 1700, 1550, 1310, 1150, 800]
    )
    # Each node's sway, rise and rotation in terms of the unknowns. Feet only rotate.
    node = np.zeros((6, 4, 3, 64))
    node[1:] = np.eye(64)[:60].reshape(5, 4, 3, 64)
    node[0, :, 2] = np.eye(64)[60:]
    size = node.shape[-1]
    unit, moments, thrusts, gravity = np.zeros((16, size, size)), [], [], []
    members = [
        (s, node[s, i], node[s + 1, i], heights[s]) for s in range(5) for i in range(4)
    ]
    members += [
        (5 + s, node[s + 1, i], node[s + 1, i + 1], bays[i])
        for s in range(5)
        for i in range(3)
    ]
    for k, a, b, L in members:
        ends = np.array(
            [-a[0], a[2], -b[0], b[2]] if k < 5 else [a[1], a[2], b[1], b[2]]
        )
        stretch = (b - a)[1 if k < 5 else 0]
        forces = inertia[k] * beam_stiffness(L) @ ends
        unit[k] += ends.T @ forces + area[k] / L * np.outer(stretch, stretch)
        moments.append([-forces[1], forces[3]])
        if k < 5:
            thrusts.append(-area[k] / L * stretch)
            unit[10 + k] -= np.outer(ends[2] - ends[0], ends[2] - ends[0]) / (4 * L)
        else:
            gravity.append(-np.array([L / 2, L * L / 12, L / 2, -L * L / 12]) @ ends)
    unit[15] = node[0, :, 2].T @ node[0, :, 2]
    return (
        unit.reshape(16, -1),
        np.reshape(moments, (70, size)),
        np.array(thrusts),
        np.array(gravity),
        node[1:, :, 0].mean(axis=1),
        bays,
        area,
        modulus,
    )


@in_blocks(128)
def _storey_frame_program(A):
    """A steel sway frame of five storeys and three bays, with geometric stiffness.

    It checks 1 - the use of each of 85 sections. Inputs (kN, m): section factors, then
    yield stresses in MPa, of each storey's columns and beams; the live load on 15
    beams; dead load; wind per floor; E in GPa; the feet's rotational stiffness; the
    out-of-plumb.
    """
    unit, moments, thrusts, gravity, sway, bays, *_ = _frame()
    n, size = len(A), sway.shape[1]
    section, w, (wind, E, foot, lean) = A[:, :10], A[:, 10:25], A[:, 25:].T[:, :, None]
    stiff = 1e6 * E * section
    carried = w.reshape(n, 5, 3) * bays
    above = np.cumsum(carried[:, ::-1], axis=1)[:, ::-1]
    K = np.hstack([stiff, above.sum(axis=2), foot]) @ unit
    load = (
        w @ gravity
        + (wind * [0.9, 0.9, 1.0, 1.1, 0.6] + lean * carried.sum(axis=2)) @ sway
    )
    u = np.linalg.solve(K.reshape(n, size, size), load[..., None])[..., 0]
    k = np.repeat(np.arange(10), [4] * 5 + [3] * 5)
    M = (u @ moments.T).reshape(n, 35, 2) * stiff[:, k, None]
    N = u @ thrusts.T * stiff[:, k[:20]]
    return np.hstack([M.reshape(n, 70), N])


def _storey_frame_arguments(X):
    return np.hstack(
        [
            X[:, :10],
            X[:, 20:35] + X[:, 35:36] * np.repeat([1, 1, 1, 1, 0.7], 3),
            X[:, 36:],
        ]
    )


def _storey_frame_checks(R, X, limit=1.0):
    """R holds 70 end moments and 20 thrusts, with their signs."""
    n, k, (*_, bays, area, modulus) = (
        len(X),
        np.repeat(np.arange(10), [4] * 5 + [3] * 5),
        _frame(),
    )
    section, fy, w = X[:, :10], 1e3 * X[:, 10:20], _storey_frame_arguments(X)[:, 10:25]
    M, N, plastic = (
        R[:, :70].reshape(n, 35, 2),
        R[:, 70:],
        (section * fy * modulus)[:, k, None],
    )
    posts = (np.abs(N) / (0.85 * section * fy * area)[:, k[:20]])[
        ..., None
    ] + 0.9 * np.abs(M[:, :20]) / plastic[:, :20]
    fixed = (w * np.tile(bays, 5) ** 2 / 12)[..., None]
    beams = (
        np.abs(
            np.concatenate(
                [M[:, 20:] - fixed, M[:, 20:].mean(axis=2, keepdims=True) + fixed / 2],
                axis=2,
            )
        )
        / plastic[:, 20:]
    )
    return 1 - np.hstack([posts.reshape(n, 40), beams.reshape(n, 45)]) / limit


storey_frame = in_parts(
    _storey_frame_arguments, _storey_frame_program, _storey_frame_checks
)
add(
    "storey_frame",
    storey_frame,
    [lognormal(1, 0.04)] * 10
    + [lognormal(300, 0.07)] * 10
    + [gumbel(12, 0.3)] * 12
    + [gumbel(7, 0.3)] * 3
    + [
        normal(28, 0.08),
        gumbel(38, 0.3),
        lognormal(205, 0.03),
        lognormal(6e4, 0.4),
        stats.norm(0, 0.002),
    ],
    1.886e-04,
)


# Nonlinear statics
@cache
def _jacket():
    nodes = np.array(
        [
            (i * w, z)
            for z, w in ((0.0, 16.0), (18.0, 13.8), (34.0, 11.8), (48.0, 10.0))
            for i in (-1, 0, 1)
        ]
    )
    braces = [
        (3 * t + i + a, 3 * t + 3 + i + 1 - a)
        for t in range(3)
        for i in range(2)
        for a in range(2)
    ]
    legs = [(k, k + 3) for k in range(9)]
    struts = [(3 * t + 3 + i, 3 * t + 4 + i) for t in range(3) for i in range(2)]
    B, length = bars(nodes, braces + legs + struts, 3)
    area = np.r_[
        np.repeat([0.021, 0.019, 0.017], 4),
        np.repeat([0.12, 0.10, 0.08], 3),
        np.repeat([0.016, 0.016, 0.04], 2),
    ]
    tier = np.concatenate([np.repeat(range(3), count) for count in (4, 3, 2)])
    return B, length, area, tier, np.einsum("mi,mj->mij", B, B).reshape(27, -1)


@in_blocks(512)
def jacket_pushover(X, limit=1.2):
    """An offshore jacket of 27 members pushed from one member's failure to the next.

    It checks its reserve strength ratio, less 1. A member that yields keeps its force;
    a brace that buckles sheds part of it. Inputs (MN, m): the yield stress of 12
    braces, of the legs in three tiers and of the struts; corrosion loss by tier; the
    braces' buckling and residual ratios; wave height, which reaches the deck at 19 m;
    current; the load model's factor; the deck's weight.
    """
    B, length, area, tier, unit = _jacket()
    n, brace = len(X), np.arange(27) < 12
    buckling, residual, wave, current, model, deck = X[:, 19:].T[:, :, None]
    area = area * (1 - X[:, 16:19][:, tier] * np.where(brace, 1, 0.4))
    tension = area * X[:, np.r_[0:12, np.repeat([12, 13, 14], 3), [15] * 6]]
    compression = tension * np.where(brace, buckling, 0.9)
    storm = model * (
        0.013 * (wave + 3 * current) ** 2 * [0.15, 0.35, 0.5]
        + 0.5 * np.maximum(wave - 19, 0) * [0, 0, 1]
    )
    loads = np.zeros((n, 18, 2))
    loads[:, ::2, 0], loads[:, 13::2, 1] = np.repeat(storm / 3, 3, axis=1), -deck / 3
    stiffness, intact, held = (
        2.05e5 * area / length,
        np.ones((n, 27), bool),
        np.zeros((n, 27)),
    )
    reserve, rows = np.zeros(n), np.arange(n)
    for _ in range(12):
        k, f = stiffness[rows] * np.where(intact[rows], 1, 1e-9), loads[rows]
        f[:, :, 1] -= held[rows] @ B
        u = np.linalg.solve((k @ unit).reshape(-1, 18, 18), f)
        rate, standing = k * (u[:, :, 0] @ B.T), k * (u[:, :, 1] @ B.T)
        capacity = np.where(rate > 0, tension[rows], -compression[rows])
        loaded = intact[rows] & (np.abs(rate) > 1e-6)
        factor = np.where(
            loaded, (capacity - standing) / np.where(loaded, rate, 1), np.inf
        )
        stable = np.abs(u[:, :, 0]).max(axis=1) < 100 * storm[rows].sum(axis=1)
        rows, member, force = (
            rows[stable],
            factor[stable].argmin(axis=1),
            capacity[stable],
        )
        if not len(rows):
            break
        reserve[rows] = np.maximum(reserve[rows], factor[stable].min(axis=1))
        force = force[np.arange(len(rows)), member]
        intact[rows, member], held[rows, member] = (
            False,
            force * np.where(brace[member] & (force < 0), residual[rows, 0], 1),
        )
    return reserve / limit - 1


add(
    "jacket_pushover",
    jacket_pushover,
    [lognormal(350, 0.1)] * 12
    + [lognormal(360, 0.07)] * 4
    + [uniform(0, 0.15)] * 3
    + [
        lognormal(0.68, 0.08),
        uniform(0.4, 0.8),
        gumbel(13.5, 0.11),
        weibull(0.8, 2.5),
        lognormal(1, 0.18),
        normal(24, 0.07),
    ],
    1.304e-04,
)


# Nonlinear time history
_MOAT_TIME = np.arange(700) * 0.01
_MOAT_RECORD = accelerogram(_MOAT_TIME, 6.0, 3)


@in_blocks(2048)
def isolator_pounding(X, limit=0.05):
    """Three storeys on Bouc-Wen bearings that may strike the moat wall.

    It checks 1 - each storey's peak drift, as a share of the limit. Inputs (per unit
    floor mass, m, s): peak ground acceleration; the record's pace; the bearings'
    period, strength as a share of weight and yield displacement; three storey
    stiffnesses; damping ratio; the moat's width; the wall's stiffness.
    """
    (pga, pace, period, strength, elastic), k, (damping, gap, wall) = (
        X[:, :5].T,
        X[:, 5:8].T.copy(),
        X[:, 8:].T.copy(),
    )
    ground = pga * np.interp(
        _MOAT_TIME[:, None] * pace, _MOAT_TIME, _MOAT_RECORD, right=0
    )
    rubber, lead, dashpot, dt = (
        4 * (2 * np.pi / period) ** 2,
        4 * 9.81 * strength,
        2 * damping * k / 14,
        0.01,
    )
    (u, v), shear, peak, z, step = (
        np.zeros((2, 4, len(X))),
        np.zeros((5, len(X))),
        np.zeros(k.shape),
        0 * pga,
        dt / elastic,
    )
    for acceleration in ground:
        drift, slip = u[1:] - u[:-1], v[0] * step
        z = np.minimum(np.maximum(z + slip * (1 - z * z * (slip * z > 0)), -1), 1)
        shear[0] = (
            rubber * u[0]
            + lead * z
            + wall * (u[0] - np.minimum(np.maximum(u[0], -gap), gap))
        )
        shear[1:4] = k * drift + dashpot * (v[1:] - v[:-1])
        v += dt * (shear[1:] - shear[:-1] - acceleration)
        u += dt * v
        np.maximum(peak, np.abs(drift), out=peak)
    return 1 - peak.T / limit


add(
    "isolator_pounding",
    isolator_pounding,
    [
        lognormal(2.5, 0.35),
        lognormal(1, 0.12),
        lognormal(2.5, 0.08),
        lognormal(0.06, 0.15),
        lognormal(0.02, 0.15),
    ]
    + [lognormal(m, 0.12) for m in (1100, 900, 550)]
    + [uniform(0.015, 0.04), normal(0.3, 0.08), lognormal(1500, 0.25)],
    6.428e-04,
)


# First passage
@cache
def _wave_slopes(height=5.0, peak=0.62):
    omega, t = np.linspace(0.3, 1.2, 60), np.arange(300) * 0.4
    spectrum = (
        omega**-5
        * np.exp(-1.25 * (peak / omega) ** 4)
        * 3.3
        ** np.exp(-(((omega / peak - 1) / np.where(omega < peak, 0.07, 0.09)) ** 2) / 2)
    )
    slope = height / 4 * np.sqrt(spectrum / spectrum.sum()) * omega**2 / 9.81
    return np.hstack(
        [slope * np.cos(t[:, None] * omega), slope * np.sin(t[:, None] * omega)]
    )


@in_blocks(2048)
def _ship_roll_program(A):
    """A ship heeled by wind for two minutes in a JONSWAP beam sea.

    It checks 1 - its roll at each of 300 steps, as a share of the limit. The righting
    arm softens and vanishes at 1.1 rad, damping is quadratic, and a capsized ship stays
    at 1.5 rad. Inputs: the standard normal amplitudes of 60 cosine and 60 sine waves.
    """
    omega, dt, heel = 0.56, 0.4, 0.04
    moment, roll = (
        omega**2 * (0.75 * _wave_slopes() @ A.T + heel),
        np.empty((300, len(A))),
    )
    angle, rate = np.full(len(A), heel), np.zeros(len(A))
    for step in range(300):
        drag = dt * (0.03 * omega + 0.1 * np.abs(rate))
        rate = (
            rate * (1 - drag)
            + dt * (moment[step] - omega**2 * angle * (1 - angle * angle / 1.21))
        ) / (1 + drag)
        rate *= np.abs(angle) < 1.5
        roll[step] = angle = np.minimum(np.maximum(angle + dt * rate, -1.5), 1.5)
    return roll.T


def _ship_roll_checks(R, X, limit=0.515):
    return 1 - np.abs(R) / limit


ship_roll = in_parts(lambda X: X, _ship_roll_program, _ship_roll_checks)
add("ship_roll", ship_roll, [stats.norm()] * 120, 1.997e-03)


# Geotechnics
@in_blocks(256)
def _lateral_pile_program(A, elements=30, iterations=8):
    """An 18 m steel pile on hyperbolic p-y springs, in soft clay over sand.

    It checks 1 - the use of its head's travel and of each section. Inputs (kN, m): the
    horizontal load, its height and the axial load; scour; the clay's depth, its
    strength at the surface, that strength's rise per metre and its strain at half
    strength; the sand's friction angle, subgrade modulus and submerged weight; the
    wall's thickness; the yield stress in MPa.
    """
    push, arm, scour, clay, su, rise, strain, angle, subgrade, weight, wall = A.T[
        :, :, None
    ]
    n, D, h, z = len(A), 1.0, 18 / elements, np.linspace(0, 18, elements + 1)
    inertia, top, bottom = (
        np.pi * (D - wall) ** 3 * wall / 8,
        np.maximum(z - h / 2, 0),
        np.minimum(z + h / 2, 18),
    )
    in_clay = np.maximum(np.minimum(bottom, clay) - np.maximum(top, scour), 0)
    in_sand = np.maximum(bottom - np.maximum(top, np.maximum(clay, scour)), 0)
    depth, strength, passive = (
        np.maximum(z - scour, 0.1),
        su + rise * z,
        np.tan(np.radians(45 + angle / 2)) ** 2,
    )
    clay_limit = D * np.minimum(
        3 * strength + 7 * depth + 0.5 * strength * depth / D, 9 * strength
    )
    sand_limit = passive**2 * weight * depth * D
    springs = [
        (in_clay * clay_limit, 2.5 * strain * D),
        (in_sand * sand_limit, sand_limit / (subgrade * depth)),
    ]
    ke, pattern = beam_stiffness(h), np.zeros((2 * elements + 2, 4))
    for e in range(elements):
        for j in range(4):
            pattern[2 * e + j, : 4 - j] += ke[j:, j]
    y = np.zeros((n, elements + 1))
    for _ in range(iterations):  # Newton's method
        tangent = (
            sum(most * half / (half + np.abs(y)) ** 2 for most, half in springs) + 1.0
        )
        reaction = sum(most * y / (half + np.abs(y)) for most, half in springs) + y
        band, load = (
            2.05e8 * inertia[..., None] * pattern,
            np.zeros((n, 2 * elements + 2)),
        )
        band[:, ::2, 0] += tangent
        load[:, ::2] = tangent * y - reaction
        load[:, :2] += np.hstack([push, -push * arm])
        u = solve_bands(band, load)
        y = u[:, ::2]
    moment = (
        2.05e8
        * inertia
        * sum(ke[1, j] * u[:, j : j + 2 * elements : 2] for j in range(4))
    )
    return np.hstack([y[:, :1], moment])


def _lateral_pile_arguments(X):
    return np.delete(X, [2, 12], axis=1)


def _lateral_pile_checks(R, X, limit=0.9):
    """R holds the head's travel and the moments, with their signs."""
    axial, wall, fy = X[:, [2, 11, 12]].T[:, :, None]
    stress = np.abs(R[:, 1:]) * 4 / (np.pi * (1 - wall) ** 3 * wall) + axial / (
        np.pi * (1 - wall) * wall
    )
    return 1 - np.hstack([np.abs(R[:, :1]) / 0.19, stress / (1e3 * fy)]) / limit


lateral_pile = in_parts(
    _lateral_pile_arguments, _lateral_pile_program, _lateral_pile_checks
)
add(
    "lateral_pile",
    lateral_pile,
    [
        gumbel(240, 0.22),
        uniform(2, 4),
        normal(1500, 0.12),
        weibull(1.0, 1.8),
        normal(6, 0.15),
        lognormal(20, 0.3),
        lognormal(1.8, 0.25),
        lognormal(0.012, 0.35),
        lognormal(34, 0.07),
        lognormal(2e4, 0.4),
        normal(9.5, 0.06),
        normal(0.022, 0.04),
        lognormal(390, 0.07),
    ],
    4.896e-05,
)


# Random coefficient
_CONCRETE_MODES = 0.5 * karhunen_loeve((np.arange(36) + 0.5) * 4, 144, 15.0, 24)[0]


@in_blocks(256)
def _chloride_front_program(A):
    """Fifty years of chloride diffusion with ageing and Langmuir binding.

    It checks 1 - the content at the bar over the critical one. Implicit steps on 36
    cells of 4 mm. Inputs: 24 standard normal terms of log diffusivity in depth; its
    median at 28 days in mm2 a year; the ageing exponent; the surface content; the
    binding capacity; the cover in mm; the critical content.
    """
    n, dx = len(A), 4.0
    median, ageing, surface, binding = A[:, 24:].T[:, :, None]
    D = median * np.exp(A[:, :24] @ _CONCRETE_MODES) / dx**2
    faces = np.hstack([2 * D[:, :1], 2 / (1 / D[:, 1:] + 1 / D[:, :-1]), 0 * median])
    exposure = np.diff(
        0.0767**ageing
        * (50 * np.linspace(1e-3, 1, 21) ** 2) ** (1 - ageing)
        / (1 - ageing),
        axis=1,
    )
    c, band = np.zeros((n, 36)), np.zeros((3, n, 36))
    for step in exposure.T[:, :, None]:
        capacity, flow = 1 + binding / (1 + 1.5 * c) ** 2, step * faces
        band[1] = capacity + flow[:, 1:] + flow[:, :-1]
        band[0, :, 1:] = band[2, :, :-1] = -flow[:, 1:-1]
        load = capacity * c
        load[:, :1] += flow[:, :1] * surface
        c = linalg.solve_banded(
            (1, 1), band.reshape(3, -1), load.ravel(), check_finite=False
        ).reshape(n, 36)
    return c


def _chloride_front_checks(c, X, limit=1.0):
    """c is the content in each cell."""
    place = X[:, 28] / 4.0 - 0.5
    cell, rows = np.clip(np.floor(place).astype(int), 0, 34), np.arange(len(X))
    return (
        1
        - (c[rows, cell] + (place - cell) * (c[rows, cell + 1] - c[rows, cell]))[
            :, None
        ]
        / X[:, 29:]
        / limit
    )


chloride_front = in_parts(
    lambda X: X[:, :28], _chloride_front_program, _chloride_front_checks
)
add(
    "chloride_front",
    chloride_front,
    [stats.norm()] * 24
    + [
        lognormal(110, 0.25),
        uniform(0.35, 0.55),
        lognormal(2.5, 0.3),
        lognormal(2, 0.2),
        normal(65, 0.11),
        lognormal(0.6, 0.25),
    ],
    4.309e-03,
)


# Fire and networks
@in_blocks(2048)
def _column_in_fire_program(A):
    """A boarded steel column in a Eurocode parametric fire.

    It checks its buckling resistance over its load, less 1, every 3 minutes. The fire
    jumps from fuel to ventilation control, and steel's specific heat peaks at 735 C.
    Inputs (kN, m): the fire load in MJ/m2 and the share that burns; the opening factor;
    the linings' thermal inertia; the board's thickness and conductivity; the yield
    stress in MPa; dead and live load; the resistance model's factor.
    """
    fuel, opening, linings, board, conductivity = A.T.copy()
    q, shortest, dt = 0.28 * fuel, 1 / 3, 1 / 120  # hours
    pace, burning = (opening / linings * 1160 / 0.04) ** 2, 0.2e-3 * q / opening
    small = np.where(
        (opening > 0.04) & (q < 75) & (linings < 1160),
        1 + (opening / 0.04 - 1) * (q / 75 - 1) * (1 - linings / 1160),
        1,
    )
    heating = np.where(
        burning > shortest,
        pace,
        np.maximum(small, 0.1) * (0.1e-3 * q / shortest / linings * 1160 / 0.04) ** 2,
    )
    cooling, end = (
        250 * np.clip(3 - burning * pace, 1, 2.5) * pace,
        np.maximum(burning, shortest),
    )
    transfer, stored = (
        3600 * dt * 130 * conductivity / board / 7850,
        130 * board * 800 * 1200 / 7850,
    )
    grid = np.arange(20.0, 1500.0, 5.0)
    heat = np.select(
        [grid < 600, grid < 735, grid < 900],
        [
            425 + 0.773 * grid - 1.69e-3 * grid**2 + 2.22e-6 * grid**3,
            666 + 13002 / (738 - grid),
            545 + 17820 / (grid - 731),
        ],
        650,
    )
    steel, history = np.full(len(A), 20.0), []
    for step in range(1, 481):
        t = heating * np.minimum(step * dt, end)
        gas = 1345 - 1325 * (
            0.324 * np.exp(-0.2 * t)
            + 0.204 * np.exp(-1.7 * t)
            + 0.472 * np.exp(-np.minimum(19 * t, 50))
        )
        gas = np.maximum(gas - cooling * np.maximum(step * dt - end, 0), 20)
        steel = steel + transfer * (gas - steel) / (
            heat[((steel - 17.5) / 5).astype(int)] + stored / 3
        )
        if step % 6 == 0:
            history.append(steel)
    return np.transpose(history)


def _column_in_fire_checks(R, X, limit=1.15):
    """R holds the steel's temperatures."""
    history, (fy, dead, live, model) = R.T, X[:, 6:].T
    hundreds = np.arange(100, 1300, 100)
    ky = np.interp(
        history, hundreds, [1, 1, 1, 1, 0.78, 0.47, 0.23, 0.11, 0.06, 0.04, 0.02, 1e-3]
    )
    kE = np.interp(
        history,
        hundreds,
        [1, 0.9, 0.8, 0.7, 0.6, 0.31, 0.13, 0.09, 0.0675, 0.045, 0.0225, 1e-3],
    )
    slender = 40 / np.pi * np.sqrt(fy * ky / (2.1e5 * kE))
    phi = (1 + 0.65 * np.sqrt(235 / fy) * slender + slender**2) / 2
    return (
        model * 11.8 * fy * ky / (phi + np.sqrt(phi**2 - slender**2)) / (dead + live)
    ).T / limit - 1


column_in_fire = in_parts(
    lambda X: np.column_stack([X[:, 0] * X[:, 1], X[:, 2:6]]),
    _column_in_fire_program,
    _column_in_fire_checks,
)
add(
    "column_in_fire",
    column_in_fire,
    [
        gumbel(420, 0.3),
        uniform(0.7, 0.9),
        uniform(0.03, 0.12),
        lognormal(1300, 0.15),
        normal(0.022, 0.06),
        lognormal(0.15, 0.15),
        lognormal(390, 0.07),
        normal(850, 0.1),
        gumbel(250, 0.45),
        lognormal(1, 0.1),
    ],
    1.024e-04,
)


# Frequency response
@in_blocks(256)
def mistuned_blades(X, limit=2.15):
    """Twelve coupled blades swept through their cluster of modes by engine order 2.

    It checks 1 - each one's peak, as a share of the limit. Mistuning makes the modes
    veer and localise. The sweep stops at each mode and half way to the next, and a peak
    is measured against the nominal tuned rotor's. Inputs: the blades' relative
    stiffnesses; their coupling; damping ratio; the force.
    """
    coupling, damping, force = X[:, 12:].T[:, :, None, None]
    ring = (
        2 * np.eye(12)
        - np.roll(np.eye(12), 1, axis=0)
        - np.roll(np.eye(12), -1, axis=0)
    )
    values, modes = np.linalg.eigh(X[:, :12, None] * np.eye(12) + coupling * ring)
    sweep = np.hstack([values, (values[:, 1:] + values[:, :-1]) / 2])[:, None]
    phase = 2 * np.pi * 2 * np.arange(12) / 12
    modal = (np.cos(phase) @ modes + 1j * (np.sin(phase) @ modes))[..., None] / (
        values[..., None] - sweep + 2j * damping * np.sqrt(sweep)
    )
    response = (modes @ modal.view(float)).view(complex)
    return 1 - 2 * 0.004 * force[:, 0] * np.abs(response).max(axis=2) / limit


add(
    "mistuned_blades",
    mistuned_blades,
    [normal(1, 0.025)] * 12
    + [lognormal(0.025, 0.1), lognormal(0.004, 0.12), lognormal(1, 0.06)],
    8.685e-04,
)
