import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_relia.datasets import _finite_elements, _layouts
from sklearn_relia.datasets._finite_elements import (
    CLAMP,
    PIN,
    ROLLER,
    ROTATION,
    Member,
    Section,
    Structure,
    X,
    Y,
)

positive = st.floats(0.5, 20)


def beam(positions, supports):
    members = [Member(i, i + 1, "beam") for i in range(len(positions) - 1)]
    return Structure([(x, 0) for x in positions], members, supports)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-np.pi, np.pi), positive, positive, positive, positive)
def test_timoshenko_cantilever_at_any_angle(angle, length, EA, EI, GA):
    along = np.array([np.cos(angle), np.sin(angle)])
    across = np.array([-np.sin(angle), np.cos(angle)])
    pull, push = 2.0, 3.0
    force = pull * along + push * across
    cantilever = Structure([(0, 0), length * along], [Member(0, 1, "s")], {0: CLAMP})
    tip = cantilever.displacements(
        {"s": Section(EA, EI, GA)},
        {(1, X): force[0], (1, Y): force[1]},
        at=[(1, X), (1, Y), (1, ROTATION)],
    )
    deflection = push * (length**3 / (3 * EI) + length / GA)
    assert_allclose(tip[:2] @ along, pull * length / EA, rtol=1e-8)
    assert_allclose(tip[:2] @ across, deflection, rtol=1e-8)
    assert_allclose(tip[2], push * length**2 / (2 * EI), rtol=1e-8)


@pytest.mark.parametrize(
    ("supports", "factor"),
    [
        ({0: PIN, 4: ROLLER}, 1 / 48),
        ({0: CLAMP, 4: ROLLER}, 7 / 768),
        ({0: CLAMP, 4: CLAMP}, 1 / 192),
    ],
)
def test_beam_under_a_central_load(supports, factor):
    EI, load = np.array([1e-9, 3.0, 1e12]), np.array([1.0, -2.0, 5.0])
    middle = beam([0, 1, 3, 4.5, 6], supports).displacements(
        {"beam": Section(1.0, EI)}, {(2, Y): load}, at=[(2, Y)]
    )
    assert_allclose(middle[:, 0], factor * load * 6**3 / EI, rtol=1e-11)


@pytest.mark.parametrize(
    "member", [Member(0, 1, "s", (1, 2)), Member(1, 0, "s", (2, 1))]
)
def test_rigid_arms(member):
    flexible, arm, EI = 4, 2, 5
    tip = Structure([(0, 0), (7, 0)], [member], {0: CLAMP}).displacements(
        {"s": Section(8, EI)}, {(1, X): 1, (1, Y): 1}, at=[(1, X), (1, Y)]
    )
    # The integral of M^2/EI over the flexible part.
    assert_allclose(tip, [flexible / 8, ((flexible + arm) ** 3 - arm**3) / (3 * EI)])


def test_an_arm_at_a_node_that_turns():
    # A unit moment at the pinned end with the arm: M falls linearly to the far end.
    span, arm, EI = 6, 2, 3
    structure = Structure(
        [(0, 0), (span, 0)], [Member(0, 1, "s", (arm, 0))], {0: PIN, 1: ROLLER}
    )
    turn = structure.displacements(
        {"s": Section(1, EI)}, {(0, ROTATION): 1}, at=[(0, ROTATION)]
    )
    assert_allclose(turn, (span - arm) ** 3 / (3 * EI * span**2))


def test_portal_sway_matches_slope_deflection():
    column, ratio = 2.0, np.array([0.1, 1.0, 10.0])
    sway = _layouts.portal().displacements(
        {"column": Section(1e8, column), "beam": Section(1e8, ratio * column)},
        {(2, X): 1.0},
        at=[(3, X)],
    )
    expected = 4**3 / (12 * column) * (3 * ratio + 2) / (6 * ratio + 1)
    assert_allclose(sway[:, 0], expected, rtol=1e-5)


def test_a_negative_rigidity_spoils_no_other_sample():
    bars = Structure(
        [(0, 0), (1, 0), (2, 0)],
        [Member(0, 1, "left"), Member(1, 2, "right")],
        {0: PIN, 1: ROLLER, 2: PIN},
        truss=True,
    )
    left = np.array([1.0, -3.0, 4.0])
    shift = bars.displacements(
        {"left": Section(left), "right": Section(1.0)}, {(1, X): 1.0}, at=[(1, X)]
    )
    assert_allclose(shift[:, 0], 1 / (left + 1))


def test_band_solver_matches_a_dense_one():
    rng = np.random.default_rng(0)
    size, width, count = 17, 5, 3
    band = rng.uniform(-1, 1, (size, width, count))
    band[:, 0] += 2 * width
    force = rng.normal(size=(size, count))
    dense = np.zeros((count, size, size))
    for i in range(size):
        for j in range(min(width, size - i)):
            dense[:, i, i + j] = dense[:, i + j, i] = band[i, j]
    expected = np.linalg.solve(dense, force.T[..., None])[..., 0].T
    assert_allclose(_finite_elements._solve_banded(band, force), expected)


@pytest.mark.parametrize("count", [0, 1, 23])
def test_chunks_keep_every_sample_in_its_place(count, monkeypatch):
    monkeypatch.setattr(_finite_elements, "_CHUNK_ENTRIES", 50)
    EI = 1.0 + np.arange(count)
    tip = beam([0, 3], {0: CLAMP}).displacements(
        {"beam": Section(1.0, EI)}, {(1, Y): 1.0}, at=[(1, Y)]
    )
    assert tip.shape == (count, 1)
    assert_allclose(tip[:, 0], 9 / EI)


def test_memory_does_not_grow_with_the_batch():
    frame = _layouts.twelve_storeys()
    sections = dict.fromkeys("12345", Section(np.ones(5000), 1.0))
    tracemalloc.start()
    try:
        frame.displacements(sections, {(48, X): 1.0}, at=[(51, X)])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    # All 5000 bands would take 86 MB, and the full matrices 830 MB.
    assert peak < 30e6
