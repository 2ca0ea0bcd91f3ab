"""Imported by a worker process, or by the server that workers are copied from, to load what their pieces will use.

Importing it changes the whole process, so nothing else may.
"""

import gc
import signal
from importlib import import_module

_MODULES = (
    "housecon.workflow.plan",
    "housecon.api.methods.regression",
    "housecon.diagnostics.unit_roots",
    "housecon.exuberance.kernel",
    "housecon.report.figures",
    "housecon.simulator.kernel",
    "statsmodels.tsa.stattools",
)

signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command itself answers Ctrl-C.
gc.disable()
for _module in _MODULES:
    import_module(_module)
# The libraries' objects are never garbage, so the collector need not scan them again.
gc.freeze()
gc.set_threshold(100_000)
gc.enable()
