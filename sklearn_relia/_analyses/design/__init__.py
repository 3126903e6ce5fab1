"""The question of the cheapest design that meets its targets."""

from ._choices import Choices, read_bounds, with_catalogues
from ._design import DesignAnalysis
