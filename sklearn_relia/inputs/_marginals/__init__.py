"""The distribution of one input, and its map to a normal score."""

from ._adapters import Frozen
from ._categories import Categories, FixedCategory, categories_of, is_bare_label, quoted
from ._chaospy import Rosenblatt, check_continuous, components, is_chaospy
from ._closed_forms import CLOSED_FORMS
from ._discrete import (
    Levels,
    by_score,
    categorical,
    discrete,
    from_table,
    is_discrete,
    levels_of,
    log_density,
    over,
)
from ._exact import quiet
from ._frozen import describe, is_number, parameters
from ._given import (
    are_numbered,
    as_marginals,
    beta,
    caution_about,
    from_tests,
    gamma,
    gumbel,
    is_coarse,
    lognormal,
    normal,
    read_moments,
    read_number,
    truncated,
    uniform,
    weibull,
)
from ._log_student import LogStudent, student_quantile, student_score
from ._maps import MarginalMaps
from ._maximum import maximum_of
from ._origin import Tests, characteristic_of, moved, origin_in_tests
from ._words import in_words
