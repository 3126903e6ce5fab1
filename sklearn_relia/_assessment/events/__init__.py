"""Any scenario as an event on the surrogate, and its probability given evidence."""

from ._event import EventLimitState, event_limit_state
from ._evidence import IMPOSSIBLE, evidence_warnings, given_evidence, without_event
from ._measured_inputs import Cell
