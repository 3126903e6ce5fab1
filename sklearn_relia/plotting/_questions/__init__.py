"""The pictures that belong to one kind of question."""

from ._curve import CurveDisplay
from ._design import DesignDisplay
from ._evidence import EvidenceDisplay
from ._service_life import ServiceLifeDisplay
