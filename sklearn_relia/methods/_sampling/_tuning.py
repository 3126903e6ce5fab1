"""The constants of the samplers that were set by trial."""

from typing import NamedTuple


class ProposalTuning(NamedTuple):
    """For importance sampling. Set by hand."""

    # Shares of a proposal. Fitted components may be narrow, because each has a twin of
    # unit variance; the standard normal bounds every weight by 1 / its share, so the
    # variance is always finite; the shell looks for regions that were missed.
    fitted: float = 0.66
    twin: float = 0.22
    shell: float = 0.09
    standard: float = 0.03
    max_design_points: int = 8
    cluster_counts: tuple[int, ...] = (1, 2, 3, 4, 6, 9, 14, 20)
    pilot_size: int = 4_000
    max_stages: int = 6
    max_restarts: int = 2
    # For the cross-entropy search.
    elite_share: float = 0.1
    max_levels: int = 30


PROPOSAL = ProposalTuning()


class SamplingTuning(NamedTuple):
    """For the other samplers, and for all intervals. Set by hand."""

    # An interval needs this many effective samples, or independent families of chains.
    min_effective_size: int = 25
    min_families: int = 3
    # The share of their moves that the chains of subset simulation aim to accept.
    acceptance: float = 0.4
    first_rays: int = 100
    first_lines: int = 50
    # Set aside for each ray or line, when the cap is near.
    calls_for_roots: int = 25
    # The probability beyond either end of a scan: a share of Pf, and its least value.
    tail_share: float = 1e-4
    least_tail: float = 1e-15
    # The share of each cone, and its concentration over the one that suits a plane.
    cones: tuple[tuple[float, float], ...] = ((0.5, 1.0), (0.3, 0.35))


SAMPLING = SamplingTuning()
