"""Re-optimization for DEAP: a good solution again, after the problem has changed.

The public names are those in `__all__` here, in `deap_reopt.problems` and in `deap_reopt.plots`.
"""

from .algorithms import eaGuidedREA, eaOnePlusOne, eaREA
from .archive import HammingArchive
from .ask_tell import REA, GuidedREA
from .operators import mutStandardBit, selBiased
from .run.cluster import dask_map
from .run.recording import Status
from .toolbox import register

__version__ = "0.2.0"

__all__ = [
    "REA",
    "GuidedREA",
    "HammingArchive",
    "Status",
    "dask_map",
    "eaGuidedREA",
    "eaOnePlusOne",
    "eaREA",
    "mutStandardBit",
    "register",
    "selBiased",
]
