"""The file that keeps every run of a study."""

from ._format import Event
from ._journal import DescribedJournal, Journal, OpenJournal, holds_only_g
from ._lock import waiting_for_locks
from ._outputs import OutputRecords
from ._study import StudyJournal, study_journal
