"""When to stop."""

from ._classical import MinimumU, StablePf
from ._design_point_first import DesignPointFirst
from ._either import EitherRule
from ._growth import StableBeta, ThreeStepPf
from ._interval_width import (
    IntervalWidth,
    awaits_target_tests,
    meets_target_by_a_bound,
    target_tests,
)
from ._recentring import RecentredDesign
