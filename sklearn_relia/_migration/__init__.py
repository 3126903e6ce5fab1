"""Opening the pickles of releases 203cf03 and db6c00d, which name private classes.

The modules that have since moved are served by an import hook, and the state of the
classes that have changed is converted. The limit state is never called.
"""

from . import _regressors, _solvers
from ._modules import OldModules
