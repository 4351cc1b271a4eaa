"""Which spots of a vector alter what a change at another spot does."""

from functools import cached_property

import numpy

from ....genomes.coded import Array
from .fitting import MOST_ROWS, Record
from .strides import judge

#: Before any evidence, a spot is expected to have this many links, but at most with this share.
_DEGREE, _PRIOR = 25, 0.2
#: No chance rises above this.
_SUREST = 0.95
#: A chance counts as none below this share of an untried pair's, or this share of the first prior.
_DOUBTFUL, _REMOTE = 0.85, 0.5
#: All readings are judged together once there are this many, and whenever they have grown so much.
_FIRST_REVIEW, _GROWTH = 100, 1.2
#: Links are dense if they join this share of the pairs, out of at least this many.
_DENSE, _SAMPLE = 0.25, 30
#: If this many readings have all been unaltered, there seem to be no links.
_QUIET = 500
#: The readings of a pair are counted in two bytes.
_MOST_EVIDENCE = 60_000


class Links:
    """Learns from a move that is measured twice, with some other spots changed in between.

    If its loss is the same, that clears them all. If it is not, they share the blame.
    """

    def __init__(self, count: int) -> None:
        self._count, self._prior = count, min(_PRIOR, _DEGREE / max(1, count))
        self._found = self._compared = self._readings = self._altered = 0
        self._record, self._review_at, self._untried = Record(), float(_FIRST_REVIEW), self._prior

    @cached_property
    def chances(self) -> Array:
        """Made on first use, since many runs never look for links."""
        chances = numpy.full((self._count, self._count), self._prior, numpy.float32)
        numpy.fill_diagonal(chances, 0)
        return chances

    @cached_property
    def _evidence(self) -> Array:
        return numpy.ones_like(self.chances, numpy.uint16)

    @property
    def are_dense(self) -> bool:
        """Whether links narrow little down, as under a penalty on an overdrawn budget."""
        return self.are_sampled and self._found / self._compared > _DENSE

    @property
    def are_sampled(self) -> bool:
        return self._compared >= _SAMPLE

    @property
    def are_sparse(self) -> bool:
        return self.are_sampled and not (self.are_dense or self.are_absent)

    @property
    def are_absent(self) -> bool:
        return self._readings >= _QUIET and not self._altered

    def near(self, spots: Array) -> Array:
        """Mark the spots that may be linked with any of those marked in `spots`."""
        least = max(_DOUBTFUL * self._untried, _REMOTE * self._prior)
        return numpy.asarray(self.chances[spots].max(axis=0, initial=0) >= least)

    def learn(self, spot: int, others: Array, altered: bool) -> Array:
        """Return by how much the chance of each of the `others` has grown."""
        before = self.chances[spot].take(others)
        evidence = numpy.minimum(self._evidence[spot].take(others), _MOST_EVIDENCE) + 1
        guilt = before / (1 - (1 - before).prod() + 1e-9) if altered else 0
        after = numpy.minimum(_SUREST, before + (guilt - before) / evidence)
        self._evidence[spot, others] = self._evidence[others, spot] = evidence
        self.chances[spot, others] = self.chances[others, spot] = after
        self._readings, self._altered = self._readings + 1, self._altered + altered
        if len(others) == 1 and evidence[0] == 2:  # A known pair was picked for being linked.
            self._compared += 1
            self._found += altered
        if self._readings <= MOST_ROWS and not self._record.is_full:
            cells = numpy.minimum(spot, others) * self._count + numpy.maximum(spot, others)
            self._record.add([(cell, 1.0) for cell in cells.tolist()], altered)
        return numpy.asarray(after - before)

    def review(self) -> bool:
        """Judge all readings afresh, if that is due. Return whether it was."""
        if not (self._altered and self._review_at <= self._readings == len(self._record.values)):
            return False
        self._review_at = _GROWTH * self._readings
        self._untried = judge(self._record, self.chances, self._prior, _SUREST)
        return True
