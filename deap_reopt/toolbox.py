"""Add re-optimization to a user's toolbox."""

from typing import Any

from ._aliases import is_stock
from ._checks import whole_number
from .algorithms import eaGuidedREA
from .archive import HammingArchive
from .operators import mutStandardBit, selBiased


def register(toolbox: Any, gamma: int | None = None) -> None:
    """Add `reoptimize`, `reopt_archive`, `reopt_select` and `reopt_mutate` to a toolbox.

    Afterwards `toolbox.reoptimize(old, **options)` runs `eaGuidedREA`. The three operators can be
    registered anew or decorated, and all loops then use the result. One that is there
    already is kept, and so is everything else on the toolbox.

    Args:
        toolbox: A `deap.base.Toolbox`.
        gamma: The default `gamma` of all loops on this toolbox. None means n.
    """
    if gamma is not None:
        gamma = whole_number("gamma", gamma)
    archive = getattr(toolbox, "reopt_archive", HammingArchive)
    if gamma is not None or is_stock(archive, HammingArchive, but="gamma"):
        toolbox.register("reopt_archive", archive, gamma=gamma)
    for alias, operator in (("reopt_select", selBiased), ("reopt_mutate", mutStandardBit)):
        if not hasattr(toolbox, alias):
            toolbox.register(alias, operator)
    toolbox.register("reoptimize", _reoptimize, toolbox)


def _reoptimize(toolbox: Any, old: Any, gamma: int | None = None, **options: Any) -> Any:
    """Re-optimize `old` with `deap_reopt.eaGuidedREA`, which documents the options."""
    return eaGuidedREA(old, toolbox, gamma, **options)
