"""The (1+1) EA."""

from ..genomes.genome import Point
from .search import Search


class OnePlusOneSearch(Search):
    """The baseline of Doerr, Doerr and Neumann (2019): always mutate the best; ties replace."""

    name = "OnePlusOne"

    def propose(self) -> Point | None:
        return self.variation.offspring(self.slots.best) if self.variation.has_room else None
