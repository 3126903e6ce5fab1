"""What is uncertain: marginals, dependence and the map to standard normal space."""

from .._scipy_copies import mend_copying
from ._cases import CASE, Cases, read_cases, turkstra, with_case_labels
from ._changes import changes_shape, recoded, require_changeable, with_moments
from ._checks import by_labels, can_take, check_rows, given_rows
from ._columns import as_rows, check_finite, check_names
from ._dependence import (
    ClaytonCopula,
    CopulaTransform,
    GumbelCopula,
    Nataf,
    StudentCopula,
)
from ._evidence import (
    Evidence,
    Exceeds,
    Measured,
    Observation,
    check_evidence,
    check_possible,
    merge,
    read_evidence,
    repeats,
)
from ._fields import FieldCoding, RandomField
from ._fitting import SampleFit
from ._labels import (
    Labeller,
    Labels,
    labelled,
    labels_of,
    one_hot,
    text_labels,
    value_in_words,
    with_labels,
)
from ._marginals import (
    Categories,
    FixedCategory,
    Levels,
    MarginalMaps,
    Rosenblatt,
    beta,
    categorical,
    categories_of,
    characteristic_of,
    discrete,
    from_tests,
    gamma,
    gumbel,
    is_bare_label,
    is_discrete,
    levels_of,
    log_density,
    lognormal,
    maximum_of,
    normal,
    quoted,
    truncated,
    uniform,
    weibull,
)
from ._model import (
    InputModel,
    constants_of,
    coordinates_of,
    empirical_inputs,
    field_modes,
    leading_coordinates,
    renewal_axes,
    sample_fit,
    tables,
    transform_of,
    with_marginals,
)
from ._parameters import (
    ParametricInputs,
    check_parameter_name,
    finite_number,
    finite_numbers,
)
from ._points import Points
from ._ranges import ROUNDED, Parameter
from ._repeated_tests import warn_of_renewed_tests
from ._scatter import (
    REPEAT_STEP,
    at_median_scatter,
    repeated_rows,
    scatter_names,
    with_scatter,
    without_scatter,
)
from ._structure import (
    alpha_by_input,
    category_tables,
    discrete_names,
    key_levels,
    random_inputs,
    relevance,
    require_continuous,
    rounded,
    summed_by_input,
)
from ._summary import aligned, marginal_in_words
from ._table import Table, refuse_columns

__all__ = [
    "ClaytonCopula",
    "Exceeds",
    "GumbelCopula",
    "InputModel",
    "Measured",
    "RandomField",
    "StudentCopula",
    "beta",
    "categorical",
    "discrete",
    "from_tests",
    "gamma",
    "gumbel",
    "lognormal",
    "maximum_of",
    "normal",
    "truncated",
    "turkstra",
    "uniform",
    "weibull",
]

mend_copying()
