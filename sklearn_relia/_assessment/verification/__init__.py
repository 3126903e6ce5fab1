"""An estimate of Pf from real runs, which holds however wrong the surrogate is."""

from ._estimate import Verification, estimate_from, tested
from ._guide import held_out_widening
from ._plan import FEWEST_CALLS
from ._trial import Trial
from ._with_scatter import ScatterTrial
