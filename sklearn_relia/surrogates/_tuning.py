"""The constants of the other regressors that were set by trial; Kriging has its own.

The ordinary tables and the precise problems are suites of the surrogates' benchmark.
"""

from typing import NamedTuple


class ChaosTuning(NamedTuple):
    """For the search of a polynomial basis. Set by hand."""

    truncations: tuple[float, ...] = (1.0, 0.75, 0.5)
    # The search for a degree leaves larger bases alone, to stay quick.
    search_terms: int = 6000
    # A later basis must cut the error to this share, or it may have won by chance.
    gain: float = 0.9
    patience: int = 2
    # Below this leave-one-out error, a basis has not won by fitting noise.
    noisy: float = 0.01


CHAOS = ChaosTuning()


class GeneTuning(NamedTuple):
    """For genetic programming. Set by hand, but for `harmless`."""

    # This much variance of the fit on unseen rows, over that of y, costs nothing. Tuned
    # on the ordinary tables and the precise problems.
    harmless: float = 0.01
    # No gene may reach further from its mean, in standard deviations, near the data.
    max_reach: float = 1e4
    elite_share: float = 0.05
    least_progress: float = 0.01


GENES = GeneTuning()


class NetworkTuning(NamedTuple):
    """For neural and radial basis networks."""

    # Tuned on the ordinary tables: noise above this share of the variance of y is much.
    noisy: float = 0.2
    # The least sum of squares along an axis of a radial basis fit, over the relative
    # error times the number of axes.
    least_spread: float = 0.5
    # On noisy y, a quadratic must cut that fit's error to this share.
    quadratic_gain: float = 0.9

    # The rest were set by hand.
    # Simulations are mostly deterministic, so noise must gain this much log evidence.
    noise_penalty: float = 1.0
    first_penalty: float = 1e-3
    # The penalty's re-estimate holds only near a minimum. Followed at once, it takes
    # the first epochs' misfit for noise and flattens the network.
    penalty_rate: float = 1.3
    # With fewer errors than this for each weight, the evidence favours fitting noise.
    few_errors: int = 4
    # Direct links are stored divided by this, so a penalty on the weights bears less
    # on them. Otherwise neurons take over a part of the trend, and lose it far out.
    link_gain: float = 5.0


NETWORKS = NetworkTuning()


class WrappingTuning(NamedTuple):
    """For a user's regressor in a solver. Set by hand."""

    # The folds are fitted again when the runs have grown by this factor, from a number.
    refit_growth: float = 1.25
    first_refit: int = 10
    # A std does not say which errors go together. This share of each variance is taken
    # to be common to all points, and the rest to fade over a length, in inputs' stds.
    common_share: float = 0.5
    length: float = 1.0
    # Beyond its rows, a regressor that errs by this share of the distance is warned of.
    poor_reach: float = 0.2


WRAPPING = WrappingTuning()
