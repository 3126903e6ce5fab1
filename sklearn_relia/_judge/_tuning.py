"""The constants that decide what a study claims, and where each comes from.

Sizes of samples and of blocks only trade time for noise, and stay beside their code.
"""

from typing import NamedTuple


class IntervalTuning(NamedTuple):
    """What an interval holds beside the draws. Tuned on seeds from 100 on."""

    # A solver's tol holds this many of the finest coefficients of variation.
    covs_in_tol: int = 7
    # The std of an error that all points share, in stds of g over sqrt(runs).
    common_error: float = 1.0
    # Towards failure, this much of it stays however many runs there are. On the tuned
    # structures, runs at g = 0 fell short of their forecasts by 0.1 to 0.25 stds.
    lasting_error: float = 0.1
    # The sampling error counts with this many standard errors. Samples cost no run, so
    # they get 0.3 % of the interval's risk of 5 %.
    sampling_errors: float = 3.0


class TestingTuning(NamedTuple):
    """How many runs test a claim."""

    # A further run is worth making if it rules out this share of all hidden modes: for
    # a g that has looked smooth, and for one that has not or that is said to meet a
    # target. Tuned on draws from 100 on.
    least_gain: float = 0.08
    least_gain_if_rough: float = 0.015
    # Set by hand from here on. No claim gets more than this many times `n_checks` runs.
    most_checks: int = 4
    # Runs at a target's distance must show, with this confidence, that this share of
    # that edge is safe.
    confidence: float = 0.99
    safe_share: float = 0.9
    # An interval that ends this close below beta, 20 % of Pf or so, rests on runs at 0.
    narrow: float = 0.05


class StallTuning(NamedTuple):
    """When refining gives way to sampling. Set by hand, but for the last."""

    # Refining has at least this share of max_calls, this many runs, and this many an
    # input. A slow study looks like a stalled one before that.
    refining_share: float = 0.4
    fewest_runs: int = 100
    runs_per_input: int = 6
    # The trend is read from the steps after this share of the runs.
    trend_from: float = 0.4
    # The first runs narrow the interval faster than later ones can, so it is projected
    # to shrink with at most this power of their number.
    fastest_rate: float = 1.0
    # n samples give a relative half-width of about this over sqrt(n), as measured on
    # the simulations of docs/benchmarks.md.
    sampling_error: float = 4.5


class VerificationTuning(NamedTuple):
    """The zones of a verification, and its interval.

    The scores, the band's largest mass, `outer` and `beyond` were tuned on
    `yielding_storeys` and `weakest_section`, seeds 100 to 103. The rest is set by hand.
    """

    # The shares of the runs inside and elsewhere, for a sure and a doubtful posterior,
    # and the probability in doubt over the rare side's, for each of the two.
    inside_share: tuple[float, float] = 0.3, 0.25
    elsewhere_share: tuple[float, float] = 0.4, 0.12
    doubt: tuple[float, float] = 0.05, 0.3
    # Scores: a sign is in doubt within the first, the interval allows for an unseen
    # failure within the second, and the band reaches to the third.
    in_doubt: float = 1.0
    allowed_for: float = 1.75
    band_score: float = 3.0
    # The share of the posterior's Pf that the rare side and the band hold.
    held: float = 0.95
    # Probabilities in units of the rare side's: the range of a band that ends at that
    # score, and the radial tails between which a missed region is likeliest hit.
    band_mass: tuple[float, float] = 4.0, 12.0
    near: float = 30.0
    far: float = 1e-3
    # Cells of the band grow with their depth in it plus this, or the depth in doubt.
    band_offset: float = 0.25
    # Hits beyond this share of a band that was cut short show that the rare side goes
    # on, and an unseen cell may weigh this many times as much.
    outer: float = 1 / 3
    beyond: float = 4.0
    # A stray region that may hold more than this share of the rare side is reported.
    matters: float = 0.1


class ParameterTuning(NamedTuple):
    """How far a surrogate is trusted along a parameter. Set by hand."""

    # Across this share of the parameter's range, and no more. A study of one Pf has
    # about as many runs along each of its inputs.
    widest_share: float = 1 / 12
    # Nor is a curve interpolated across a larger step in beta than this.
    widest_step: float = 0.5
    # An integral is unconverged if more than this share may come from wider gaps.
    most_open: float = 0.1
    # A value of a curve also guides the runs if the betas beside it are known this well
    # and are further apart than this: the surrogate is too sure of itself there.
    known_beta: float = 0.3
    widest_unguided_step: float = 1.5
    # A design that moves by this share of a range is another, and is tested anew.
    moved: float = 0.1
    # First failures below this share of the average hardly add to a life's total.
    least_share: float = 0.2


INTERVAL, TESTING, STALL = IntervalTuning(), TestingTuning(), StallTuning()
VERIFICATION, PARAMETER = VerificationTuning(), ParameterTuning()


class UndeclaredScatter(NamedTuple):
    """Set by hand. Shares are of the std of g over the runs."""

    # A run is repeated if three in four of the latest forecasts err by this share: at
    # this many runs, or before the study stops.
    suspect: float = 0.015
    n_forecasts: int = 8
    runs_to_repeat: int = 25
    # Results that differ by less are the same. Less scatter moves Pf by a few percent.
    same: float = 1e-3
    matters: float = 0.04
    # Fewer given runs cannot tell scatter from a g that they have not resolved.
    runs_per_input: int = 15
    # Once it changes Pf by this factor, further runs cannot close the interval.
    decides: float = 1.5


UNDECLARED = UndeclaredScatter()
