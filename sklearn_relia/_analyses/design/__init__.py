"""The question of the cheapest design that meets its targets."""

from ._choices import Choices, read_bounds
from ._design import DesignAnalysis
