"""What all ways of searching work with."""

import random
from dataclasses import dataclass

import numpy

from ...._slots import Slots
from ....genomes.coded import Coded, Moves
from ...trials import Trials
from ..learning.heat import Heat
from ..learning.model import Model
from ..learning.outlook import Outlook
from ..learning.tolls import Tolls
from ..learning.traits import Traits
from .rehearsal import Rehearsal


@dataclass(frozen=True)
class Workshop:
    genome: Coded
    slots: Slots
    trials: Trials
    model: Model
    traits: Traits
    outlook: Outlook
    rehearsal: Rehearsal
    tolls: Tolls
    heat: Heat
    #: For single draws, and for arrays of them.
    rng: random.Random
    draws: numpy.random.Generator
    #: The user's `max_changes`.
    radius: int

    @property
    def moves(self) -> Moves:
        return self.genome.stepwise if self.traits.takes_steps else self.genome


def fading(lull: float, steepness: int = 2) -> float:
    """A way's promise: 1 just after a gain, and a half when its lull is as long as its patience."""
    return 1 / (1 + lull**steepness)
