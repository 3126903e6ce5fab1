"""Two time histories and a frequency response."""

from functools import cache

import numpy as np

from ... import inputs
from ..._typing import Array
from ._definition import lognormal, normal, numbered, structure

_TIME = np.arange(700) * 0.01


@cache
def _accelerogram() -> Array:
    """Return a fixed record of unit peak, with a Kanai-Tajimi spectrum."""
    omega = np.linspace(0.8, 40, 160)
    r2 = (omega / 6) ** 2
    power = (1 + 1.44 * r2) / ((1 - r2) ** 2 + 1.44 * r2) / (1 + (1.5 / omega) ** 4)
    phase = np.random.RandomState(3).uniform(0, 2 * np.pi, len(omega))
    s = _TIME / (0.3 * _TIME[-1])
    record = (
        s**2 * np.exp(-2 * s) * (np.cos(np.outer(_TIME, omega) + phase) @ power**0.5)
    )
    return record / np.abs(record).max()


def _drift(peak_drift: Array, limit: float = 0.05) -> Array:
    return 1 - peak_drift / limit


@structure(
    marginals=lambda: {
        "pga": lognormal(2.5, 0.35),
        "pace": lognormal(1, 0.12),
        "period": lognormal(2.5, 0.08),
        "strength": lognormal(0.06, 0.15),
        "elastic": lognormal(0.02, 0.15),
        **numbered("k", [lognormal(mean, 0.12) for mean in (1100, 900, 550)]),
        "damping": inputs.uniform(low=0.015, high=0.04),
        "gap": normal(0.3, 0.08),
        "wall": lognormal(1500, 0.25),
    },
    checks={"drift": _drift},
    pf=6.428e-4,
    model="""Three storeys of unit mass on Bouc-Wen bearings, which may strike the wall
    of their moat (m, s). The inputs are the peak ground acceleration; the record's
    pace; the bearings' period, strength as a share of the weight, and yield
    displacement; the storeys' stiffnesses; the damping ratio; the moat's width; and the
    wall's stiffness. The model returns each storey's peak drift, whose limit is 0.05 m.
    """,
)
def isolator_pounding(X: Array) -> dict[str, Array]:
    """Return the peak drift of each storey."""
    columns = X.T.copy()
    pga, pace, period, strength, elastic = columns[:5]
    k, (damping, gap, wall), dt = columns[5:8], columns[8:], 0.01
    ground = pga * np.interp(np.outer(_TIME, pace), _TIME, _accelerogram(), right=0)
    rubber, lead = 4 * (2 * np.pi / period) ** 2, 4 * 9.81 * strength
    (u, v), shear = np.zeros((2, 4, len(X))), np.zeros((5, len(X)))
    peak, z, dashpot = np.zeros(k.shape), 0 * pga, 2 * damping * k / 14
    for acceleration in ground:
        drift, slip = u[1:] - u[:-1], v[0] * (dt / elastic)
        z = np.minimum(np.maximum(z + slip * (1 - z * z * (slip * z > 0)), -1), 1)
        overlap = u[0] - np.minimum(np.maximum(u[0], -gap), gap)
        shear[0] = rubber * u[0] + lead * z + wall * overlap
        shear[1:4] = k * drift + dashpot * (v[1:] - v[:-1])
        v += dt * (shear[1:] - shear[:-1] - acceleration)
        u += dt * v
        np.maximum(peak, np.abs(drift), out=peak)
    return {"peak_drift": peak.T}


@cache
def _wave_slopes() -> Array:
    """Return each wave's part in the slope at each step, in a JONSWAP sea of 5 m."""
    omega, peak = np.linspace(0.3, 1.2, 60), 0.62
    offset = (omega / peak - 1) / np.where(omega < peak, 0.07, 0.09)
    spectrum = np.exp(-1.25 * (peak / omega) ** 4) / omega**5
    spectrum *= 3.3 ** np.exp(-(offset**2) / 2)
    slope = 5 / 4 * np.sqrt(spectrum / spectrum.sum()) * omega**2 / 9.81
    phase = np.outer(np.arange(300) * 0.4, omega)
    return np.hstack([slope * np.cos(phase), slope * np.sin(phase)])


def _heel(roll: Array, limit: float = 0.515) -> Array:
    return 1 - np.abs(roll) / limit


@structure(
    marginals=lambda: numbered("wave", [inputs.normal(mean=0, std=1)] * 120),
    checks={"heel": _heel},
    pf=1.997e-3,
    model="""A ship that is heeled by wind for two minutes in a beam sea. The righting
    arm softens and vanishes at 1.1 rad, damping is quadratic, and a capsized ship stays
    at 1.5 rad. The inputs are the amplitudes of 60 cosine and 60 sine waves. The model
    returns the roll at each of 300 steps, whose limit is 0.515 rad.""",
)
def ship_roll(X: Array) -> dict[str, Array]:
    """Return the history of the roll."""
    omega, dt, heel = 0.56, 0.4, 0.04
    moments, history = omega**2 * (0.75 * _wave_slopes() @ X.T + heel), []
    angle, rate = np.full(len(X), heel), np.zeros(len(X))
    for moment in moments:
        drag = dt * (0.03 * omega + 0.1 * np.abs(rate))
        righting = omega**2 * angle * (1 - angle * angle / 1.21)
        rate = (rate * (1 - drag) + dt * (moment - righting)) / (1 + drag)
        rate *= np.abs(angle) < 1.5
        history.append(angle := np.minimum(np.maximum(angle + dt * rate, -1.5), 1.5))
    return {"roll": np.transpose(history)}


def _blade_stiffness(X: Array) -> Array:
    return X[:, :12]


def _vibration(peak: Array, force: Array, limit: float = 2.15) -> Array:
    return 1 - force[:, None] * peak / limit


@structure(
    marginals=lambda: {
        **numbered("blade", [normal(1, 0.025)] * 12),
        "coupling": lognormal(0.025, 0.1),
        "damping": lognormal(0.004, 0.12),
        "force": lognormal(1, 0.06),
    },
    quantities={"stiffness": _blade_stiffness},
    checks={"vibration": _vibration},
    pf=8.685e-4,
    model="""Twelve coupled blades, swept through their cluster of modes by engine order
    2. Mistuning makes the modes veer and localise. The sweep stops at each mode, and
    half way to the next. The inputs are the blades' relative stiffnesses, their
    coupling, the damping ratio and the force. The model returns each blade's peak for a
    unit force, over that of the tuned rotor. The limit is 2.15.""",
)
def mistuned_blades(
    stiffness: Array, coupling: Array, damping: Array
) -> dict[str, Array]:
    """Return the peak of each blade."""
    ring = 2 * np.eye(12) - sum(np.roll(np.eye(12), k, axis=0) for k in (1, -1))
    K = stiffness[..., None] * np.eye(12) + coupling[:, None, None] * ring
    values, modes = np.linalg.eigh(K)
    sweep = np.hstack([values, (values[:, 1:] + values[:, :-1]) / 2])[:, None]
    forces = np.exp(2j * np.pi * 2 * np.arange(12) / 12) @ modes
    loss = 2j * damping[:, None, None] * np.sqrt(sweep)
    modal = forces[..., None] / (values[..., None] - sweep + loss)
    response = (modes @ modal.view(float)).view(complex)
    return {"peak": 2 * 0.004 * np.abs(response).max(axis=2)}
