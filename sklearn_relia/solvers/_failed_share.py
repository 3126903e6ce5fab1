"""What failed runs add to Pf and to its interval."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from .._params import draw_seed
from .._typing import Array
from ..methods import Estimate
from ..methods._base import binomial_interval
from ..runs._system import System
from ._doubt import Doubt, _thin
from ._failing_region import FailingRegion
from ._kriging_average import KrigingAverage
from ._points import Points

_N_SAMPLES, _N_LANDMARKS = 20_000, 40
# A point is not asked for if its run is more likely than this to fail.
AVOID = 0.5


@dataclass(frozen=True)
class FailedRuns:
    """All runs in standard normal space; `counted` is on_error="failure"."""

    good: Array
    bad: Array
    counted: bool


@dataclass(frozen=True)
class FailedShare:
    """The probability that runs fail where the surrogate says that g > 0.

    `masses` has its value for each draw of the region. `added` goes into Pf, and
    `below` and `above` replace the surrogate's. `g_error` is the error that runs
    outside the region can remove. `probes` are points that may lie in the region,
    with the draws that hold them in `inside`.
    `claimed` are likely points of the region.
    """

    region: FailingRegion
    counted: bool
    masses: Array
    added: float
    below: float
    above: float
    g_error: float
    probes: Array
    inside: Array
    claimed: Array


def failed_share(
    runs: FailedRuns,
    surrogate: KrigingAverage,
    system: System,
    sampled: Estimate,
    doubt: Doubt,
    rng: np.random.Generator,
) -> FailedShare:
    """Join the doubt about where runs fail with the doubt about g."""
    typical = rng.standard_normal((300, runs.good.shape[1]))
    scale = _margin(surrogate, system, 1.0, typical).std() + 1e-12
    margin = partial(_margin, surrogate, system, scale)  # a closure would not pickle
    region = FailingRegion(runs.good, runs.bad, margin, rng)

    U, weights = _sample(region, sampled, rng)
    g = region.g(U)
    U, weights = U[g > 0], weights[g > 0]
    inside = region.contains(U, g[g > 0])
    masses = np.array([weights[row].sum() for row in inside])
    chance = inside.mean(axis=0)
    noise = 1.96 * float(np.linalg.norm(weights * chance))
    stake = weights * chance * (1 - chance)
    probes = np.flatnonzero((stake > 0) & (chance <= AVOID))
    probes = probes[_thin(stake[probes], rng)[0]]

    near = doubt.candidates
    flips = (system.combine(near.draws) <= 0) - (region.g(near.U) <= 0).astype(float)
    covered = region.contains(near.U)
    pairing = np.arange(len(flips)) % len(masses)
    # Inside the region, the sign of g changes nothing in P[g <= 0 or the run fails].
    moves = (flips * ~covered[pairing]) @ near.weights + masses[pairing]
    low, high = np.quantile(moves, [0.025, 0.975])
    reachable = flips @ (near.weights * (covered.mean(axis=0) <= AVOID))
    g_error = float(np.ptp(np.quantile(reachable, [0.025, 0.975]))) / 2

    if runs.counted:
        added = float(np.median(masses))
        below = float(np.hypot(max(added - low, 0), noise))
        above = float(np.hypot(max(high - added, 0), noise))
        if region.n_random:
            n, rest = region.n_random + region.n_good, 1 - sampled.pf - added
            luck = rest * region.n_random / n
            above += rest * binomial_interval(region.n_random, n)[1] - luck
            added, below = added + luck, below + luck
    else:
        added, below, above = 0.0, doubt.below, max(doubt.above, high + noise)
    return FailedShare(
        region,
        runs.counted,
        masses,
        added,
        below,
        above,
        g_error,
        U[probes],
        inside[:, probes],
        _likely(U, weights * (chance > AVOID), rng),
    )


def _margin(surrogate: KrigingAverage, system: System, scale: float, U: Array) -> Array:
    mean = surrogate._mean(Points(surrogate.inputs, U=U))
    return system.combine(mean / surrogate._scales) / scale


def _likely(U: Array, weights: Array, rng: np.random.Generator) -> Array:
    if not weights.any():
        return U[:0]
    return U[rng.choice(len(U), 50, p=weights / weights.sum())]


def _sample(
    region: FailingRegion, sampled: Estimate, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return weighted points that reach the regions, and the safe side of g = 0."""
    sites = region.sites
    if not region.explained.any():
        return np.zeros((1, sites.shape[1])), np.zeros(1)
    groups = [np.zeros((1, sites.shape[1])), rng.permutation(sites)[:10]]
    shares = [0.1, 0.1]
    if landmarks := region.landmarks(_N_LANDMARKS, rng):
        groups.append(np.array(landmarks))
        shares.append(0.2 + 0.6 * len(landmarks) / _N_LANDMARKS)
    samples = sampled.samples
    if samples is not None and (failing := samples.weights * (samples.g <= 0)).any():
        U = samples.U[rng.choice(len(failing), 400, p=failing / failing.sum())]
        with warnings.catch_warnings():
            # Fewer distinct points than clusters do no harm.
            warnings.simplefilter("ignore", ConvergenceWarning)
            clusters = KMeans(4, n_init=1, random_state=draw_seed(rng)).fit(U)
        groups.append(clusters.cluster_centers_)
        shares.append(0.3)
    centres = np.vstack(groups)
    sizes = [len(group) for group in groups]
    mix = np.repeat(np.divide(shares, sizes), sizes) / sum(shares)
    U = centres[rng.choice(len(mix), _N_SAMPLES, p=mix)]
    U += rng.standard_normal(U.shape)
    log_ratio = U @ centres.T + (np.log(mix) - (centres**2).sum(axis=1) / 2)
    return U, np.exp(-special.logsumexp(log_ratio, axis=1)) / _N_SAMPLES
