"""The (γ+1) Re-Optimization EA."""

from ..genomes.genome import Point
from .search import Search


class PaperSearch(Search):
    """Algorithm 1 of Doerr, Doerr and Neumann (2019)."""

    name = "REA"

    def propose(self) -> Point | None:
        variation = self.variation
        return variation.offspring(variation.parent()) if variation.has_room else None
