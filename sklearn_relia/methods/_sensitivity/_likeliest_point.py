"""The design point, from samples or from a cheap function."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from ..._typing import Array
from ...inputs import CopulaTransform
from ...runs import System
from .._samples import WeightedSamples


def rarity(U: Array, copulas: CopulaTransform | None) -> Array:
    """Return minus the log density of the normal scores at U, less a constant."""
    if copulas is None:
        return (U**2).sum(axis=1) / 2
    return copulas.rarity(copulas.to_scores(U))


def refine(
    modes: Callable[[Array], Array],
    start: Array,
    system: System,
    flipped: bool,
    copulas: CopulaTransform | None = None,
    jacobian: Callable[[Array], Array] | None = None,
    evidence: Callable[[Array], tuple[Array, Array]] | None = None,
) -> Array:
    """Move from `start` to the likeliest point of g = 0; stay if none is likelier.

    `evidence` gives minus the log likelihood of points, and bounds (n, k) that must not
    be above 0.
    """
    # Wide enough for a surrogate that computes in float32.
    steps = 1e-2 * np.eye(len(start))

    def slopes(u: Array) -> Array:
        if jacobian is not None:
            return jacobian(u)
        return (modes(u + steps) - modes(u - steps)).T / 2e-2

    scales = np.linalg.norm(slopes(start), axis=1) + 1e-300
    values = modes(start[None])[0] / scales
    cuts = system.cut_sets(len(values))
    if flipped:
        # To be safe, one mode of every cut set must hold.
        active, sign = sorted({cut[values[cut].argmax()] for cut in cuts}), 1.0
    else:
        active, sign = min(cuts, key=lambda cut: values[cut].max()), -1.0

    def cost(u: Array) -> tuple[float, Array]:
        if copulas is None and evidence is None:
            return u @ u / 2, u
        U = np.vstack([u, u + steps / 100, u - steps / 100])
        values = rarity(U, copulas) + (evidence(U)[0] if evidence else 0.0)
        up, down = values[1:].reshape(2, -1)
        return values[0], (up - down) / 2e-4

    def bounds(U: Array) -> Array:
        return evidence(U)[1] if evidence else U[:, :0]

    def margins(u: Array) -> Array:
        return np.r_[sign * (modes(u[None])[0] / scales)[active], -bounds(u[None])[0]]

    def margin_slopes(u: Array) -> Array:
        of_bounds = (bounds(u - steps) - bounds(u + steps)).T / 2e-2
        return np.vstack([sign * (slopes(u) / scales[:, None])[active], of_bounds])

    found = optimize.minimize(
        cost,
        start,
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": margins, "jac": margin_slopes},
    ).x
    on_surface = abs(system.combine(modes(found[None]) / scales)[0]) < 1e-3
    on_surface &= bool(np.all(bounds(found[None]) < 1e-3))
    # The start may lie just short of g = 0.
    likelier = cost(found)[0] <= cost(start)[0] + 0.02 * (np.linalg.norm(start) + 0.01)
    return found if on_surface and likelier else start


def from_samples(
    samples: WeightedSamples,
    start: Array,
    system: System,
    flipped: bool,
    copulas: CopulaTransform | None = None,
) -> Array:
    """Refine `start` on a polynomial through the samples around it, if one fits."""
    d = len(start)
    first, second = np.triu_indices(d) if d <= 15 else np.diag_indices(d)

    def basis(U: Array) -> Array:
        # In normal scores, g is smoother, and the same for any order of the inputs.
        V = (
            copulas.to_scores(U) - copulas.to_scores(start[None])
            if copulas
            else U - start
        )
        return np.column_stack([np.ones(len(V)), V, V[:, first] * V[:, second]])

    usable = np.flatnonzero(np.isfinite(samples.modes).all(axis=1))
    varying = np.argmax(samples.U.any(axis=0))
    usable = usable[np.unique(samples.U[usable, varying], return_index=True)[1]]
    n_terms = 1 + d + len(first)
    if len(usable) < 3 * n_terms:
        return start
    distance = np.linalg.norm(samples.U[usable] - start, axis=1)
    rows = usable[np.argsort(distance)[: max(8 * n_terms, 200)]]
    A, G = basis(samples.U[rows]), samples.modes[rows]
    coefficients = np.linalg.lstsq(A, G, rcond=None)[0]
    error = system.combine(A @ coefficients) - samples.g[rows]
    if not error.std() < 0.1 * samples.g[rows].std():
        return start
    return refine(lambda U: basis(U) @ coefficients, start, system, flipped, copulas)
