"""Linear statics of plane frames and trusses, for many samples at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from .._typing import Array

X, Y, ROTATION = 0, 1, 2
ROLLER, PIN, CLAMP = (Y,), (X, Y), (X, Y, ROTATION)

# Entries of the stiffness bands that are held at one time (8 MB).
_CHUNK_ENTRIES = 2**20

Value: TypeAlias = Array | float
Freedom: TypeAlias = tuple[int, int]  # a node, and X, Y or ROTATION


class Member(NamedTuple):
    """A straight member between two nodes, with a rigid arm of given length at each."""

    start: int
    end: int
    section: str
    arms: tuple[float, float] = (0.0, 0.0)


class Section(NamedTuple):
    """The rigidities EA, EI and G As. A bar needs only the first."""

    axial: Value
    bending: Value = 0.0
    shear: Value = np.inf


class Structure:
    """The geometry of a plane structure, ready for any sections and loads.

    A member deforms in three independent ways: it stretches, it bends into an arc,
    and it bends into an S. Each adds a scalar stiffness times a fixed matrix of rank
    one, so the assembly of all samples is one sparse product. Only the band is
    stored; number the nodes across the short side of the structure to keep it narrow.

    Parameters
    ----------
    nodes : sequence of (x, y)
        The coordinates.
    members : sequence of Member
        One element each.
    supports : mapping
        For each supported node, the directions that are held.
    truss : bool, default=False
        True for pinned joints, which have no rotation; False for rigid ones.
    """

    def __init__(
        self,
        nodes: Sequence[tuple[float, float]],
        members: Sequence[Member],
        supports: Mapping[int, Sequence[int]],
        *,
        truss: bool = False,
    ) -> None:
        free = [
            (node, direction)
            for node in range(len(nodes))
            for direction in (PIN if truss else CLAMP)
            if direction not in supports.get(node, ())
        ]
        self._equation = {freedom: row for row, freedom in enumerate(free)}
        self._truss = truss
        self._sections = sorted({member.section for member in members})
        self._section_of = [self._sections.index(m.section) for m in members]

        lengths, entries = [], []
        for index, member in enumerate(members):
            length, modes = _deformation_modes(nodes, member)
            lengths.append(length)
            ends = [(n, d) for n in (member.start, member.end) for d in CLAMP]
            for kind, mode in enumerate(modes[:1] if truss else modes):
                terms = [
                    (self._equation[freedom], weight)
                    for freedom, weight in zip(ends, mode, strict=True)
                    if freedom in self._equation
                ]
                entries += [
                    (i, j - i, kind * len(members) + index, a * b)
                    for i, a in terms
                    for j, b in terms
                    if j >= i
                ]
        row, offset, column, weight = map(np.array, zip(*entries, strict=True))
        self._length = np.array(lengths)[:, None]
        self._width = int(offset.max()) + 1
        self._assembly = csr_array(
            (weight, (row * self._width + offset, column)),
            shape=(len(free) * self._width, (1 if truss else 3) * len(members)),
        )
        self._assembly.eliminate_zeros()

    def displacements(
        self,
        sections: Mapping[str, Section],
        loads: Mapping[Freedom, Value],
        at: Sequence[Freedom],
    ) -> Array:
        """Solve for every sample, and return the displacements `at`.

        Rigidities and loads are numbers or columns of shape (n,). The result has
        shape (n, len(at)), or (len(at),) when there is no column.
        """
        rigidities = [value for name in self._sections for value in sections[name]]
        values = np.broadcast_arrays(*rigidities, *loads.values())
        shape, count = values[0].shape, values[0].size
        columns = [value.reshape(-1) for value in values]
        loaded = [self._equation[freedom] for freedom in loads]
        wanted = [self._equation[freedom] for freedom in at]

        result = np.empty((count, len(at)))
        step = max(1, _CHUNK_ENTRIES // self._assembly.shape[0])
        for start in range(0, count, step):
            rows = slice(start, start + step)
            chunk = np.array([column[rows] for column in columns], dtype=float)
            force = np.zeros((len(self._equation), chunk.shape[1]))
            force[loaded] = chunk[len(rigidities) :]
            band = self._assemble(chunk[: len(rigidities)])
            result[rows] = _solve_banded(band, force)[wanted].T
        return result.reshape(*shape, len(at))

    def _assemble(self, rigidities: Array) -> Array:
        """Return ``band[i, j, sample] = K[i, i + j]`` from three rows a section."""
        by_member = rigidities.reshape(len(self._sections), 3, -1)[self._section_of]
        axial, bending, shear = by_member.transpose(1, 0, 2)
        stiffness = axial / self._length
        if not self._truss:
            arc = bending / self._length
            # Timoshenko's shear strain softens the S mode alone.
            s_shape = 3 * arc / (1 + 12 * bending / (shear * self._length**2))
            stiffness = np.concatenate([stiffness, arc, s_shape])
        band = self._assembly @ stiffness
        return band.reshape(len(self._equation), self._width, -1)


def _deformation_modes(
    nodes: Sequence[tuple[float, float]], member: Member
) -> tuple[float, Array]:
    """Return the flexible length, and the map from six end freedoms to three modes."""
    dx, dy = np.subtract(nodes[member.end], nodes[member.start])
    span = np.hypot(dx, dy)
    cos, sin = dx / span, dy / span
    first, last = member.arms
    length = span - first - last
    stretch = np.array([-cos, -sin, 0, cos, sin, 0])
    # The rotation of the flexible part's chord; an arm turns with its node.
    chord = np.array([sin, -cos, -first, -sin, cos, -last]) / length
    start, end = np.eye(6)[[2, 5]]
    return length, np.array([stretch, start - end, start + end - 2 * chord])


def _solve_banded(band: Array, force: Array) -> Array:
    """Solve symmetric banded systems in place; the last axis runs over samples.

    This is Gaussian elimination, not Cholesky's method: far in the tail of a normal
    input an area is negative, and that sample must not stop the others.
    """
    size, width, _ = band.shape
    for i in range(size):
        reach = min(width, size - i)
        row = band[i, :reach]
        factors = row[1:] / row[0]
        for j, factor in enumerate(factors, start=1):
            band[i + j, : reach - j] -= factor * row[j:]
        force[i + 1 : i + reach] -= factors * force[i]
    for i in reversed(range(size)):
        reach = min(width, size - i)
        force[i] -= (band[i, 1:reach] * force[i + 1 : i + reach]).sum(axis=0)
        force[i] /= band[i, 0]
    return force
