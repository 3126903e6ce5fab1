"""Nodes, members and supports of the benchmark structures, each built on first use."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate

from ._finite_elements import CLAMP, PIN, ROLLER, Member, Structure

WALL_FRAME_HEIGHTS = (4.0, 3.1, *[3.0] * 9)


def _grid_frame(
    bays: Sequence[float],
    heights: Sequence[float],
    columns: Sequence[Sequence[str]],
    beams: Sequence[Sequence[str]],
    arms: Sequence[float] | None = None,
) -> Structure:
    """Build a clamped frame, whose nodes run left to right from the ground up.

    `columns` and `beams` name the sections of each storey, left to right. `arms`
    gives, for each vertical line, the rigid length of the beams that meet it.
    """
    lines = len(bays) + 1
    arms = arms or [0.0] * lines
    nodes = [
        (x, y)
        for y in accumulate(heights, initial=0.0)
        for x in accumulate(bays, initial=0.0)
    ]
    members = []
    for storey in range(len(heights)):
        left = (storey + 1) * lines
        for i, section in enumerate(columns[storey]):
            members.append(Member(left + i - lines, left + i, section))
        for i, section in enumerate(beams[storey]):
            ends = (arms[i], arms[i + 1])
            members.append(Member(left + i, left + i + 1, section, ends))
    return Structure(nodes, members, dict.fromkeys(range(lines), CLAMP))


@cache
def portal() -> Structure:
    """Return one bay and one storey; nodes 2 and 3 are at the top."""
    return _grid_frame([4], [4], [["column"] * 2], [["beam"]])


@cache
def five_storeys() -> Structure:
    """Return three bays with sections "1" to "8"; floor k starts at node 4 k."""
    return _grid_frame(
        bays=[7.625, 9.15, 7.625],
        heights=[4.88] + [3.66] * 4,
        columns=["3443", "2332", "2332", "1221", "1221"],
        beams=["787", "676", "676", "565", "565"],
    )


@cache
def twelve_storeys() -> Structure:
    """Return three bays with sections "1" to "5"; floor k starts at node 4 k."""
    return _grid_frame(
        bays=[7.5, 3.5, 7.5],
        heights=[4] * 12,
        columns=["1331"] * 6 + ["2112"] * 6,
        beams=["454"] * 12,
    )


@cache
def wall_frame() -> Structure:
    """Return two coupled walls between two columns; floor k starts at node 4 k."""
    storeys = len(WALL_FRAME_HEIGHTS)
    return _grid_frame(
        bays=[7.45, 5.06, 7.45],
        heights=WALL_FRAME_HEIGHTS,
        columns=[["column", "wall", "wall", "column"]] * storeys,
        beams=[["beam", "coupling", "beam"]] * storeys,
        arms=[0, 1.8, 1.8, 0],
    )


@cache
def braced_frame() -> Structure:
    """Return four braced storeys; floor k has the nodes 3 k - 1, 3 k and 3 k + 1."""
    nodes = [(0, 0), (5000, 0)]
    members = []
    below = (0, 1)
    for floor in range(1, 5):
        left, middle, right = range(len(nodes), len(nodes) + 3)
        nodes += [(x, 4000 * floor) for x in (0, 2500, 5000)]
        for foot, corner in zip(below, (left, right), strict=True):
            members += [
                Member(foot, corner, "column"),
                Member(corner, middle, "beam"),
                Member(foot, middle, "brace"),
            ]
        below = (left, right)
    return Structure(nodes, members, {0: CLAMP, 1: CLAMP})


@cache
def warren_truss() -> Structure:
    """Return 23 bars; node k lies at x = 2 k, on the top chord when k is odd."""
    nodes = [(2 * k, 2 * (k % 2)) for k in range(13)]
    chords = [Member(k, k + 2, "chord") for k in range(11)]
    diagonals = [Member(k, k + 1, "diagonal") for k in range(12)]
    return Structure(nodes, chords + diagonals, {0: PIN, 12: ROLLER}, truss=True)


@cache
def cantilever_truss() -> Structure:
    """Return bars "1" to "10" in two square panels; the odd nodes are the lower."""
    side = 9.144
    nodes = [(side * panel, y) for panel in range(3) for y in (side, 0.0)]
    chords = [(0, 2), (2, 4), (1, 3), (3, 5)]
    posts = [(2, 3), (4, 5)]
    diagonals = [(0, 3), (1, 2), (2, 5), (3, 4)]
    members = [
        Member(start, end, str(number))
        for number, (start, end) in enumerate(chords + posts + diagonals, start=1)
    ]
    return Structure(nodes, members, {0: PIN, 1: PIN}, truss=True)
