"""A tabu search for genes that overdraw no resource. It takes no evaluations."""

from collections.abc import Iterator

import numpy

from ....genomes.coded import Array, Coded

#: A step pairs this many single changes with each other one.
_FIRSTS = 16
#: For how many steps at most a value that was given up may not come back.
_TENURE = 5


class RationSearch:
    """Stands on one feature of each spot, and changes one or two of them at a time."""

    def __init__(self, genome: Coded, are_amounts: Array, draws: numpy.random.Generator) -> None:
        spots, self._draws = genome.spots_of_features(), draws
        self._features = 1 + numpy.take(genome.alternatives, spots[1:]).nonzero()[0]
        self._spots = spots.take(self._features)
        self._is_label = ~are_amounts.take(self._spots)
        self._longest = max(genome.alternatives) / 8
        self._tabu, self._clock = numpy.zeros(len(self._features), int), 0

    def steps(self, held: Array, uses: Array, rooms: Array) -> Iterator[Array]:
        """Change `held` step by step. After each, yield the excess use of each resource."""
        draws, excess = self._draws, uses[held].sum(axis=0) - rooms
        while (moves := self._moves(held)).size:
            spots, features = self._spots.take(moves), self._features.take(moves)
            # The last column changes nothing, so that a single change is a pair too.
            changes = numpy.zeros((len(rooms), len(moves) + 1), numpy.float32)
            changes[:, :-1] = (uses[features] - uses[held.take(spots)]).T
            alone = changes[:, :-1] + excess.astype(numpy.float32)[:, None]
            firsts = self._firsts(alone.clip(0).sum(axis=0), changes[-1, :-1] > 0)
            together = (alone[:, firsts, None] + changes[:, None]).clip(0).sum(axis=0)
            together[:, :-1][spots.take(firsts)[:, None] == spots] = numpy.inf
            luck = 1e-3 * draws.random(together.shape)
            first, second = divmod(int((together + luck).argmin()), len(moves) + 1)
            for move in {firsts.item(first), second} - {len(moves)}:
                left = self._features.searchsorted(held[spots[move]])
                self._tabu[left] = self._clock + 1 + draws.integers(_TENURE)
                held[spots[move]] = features[move]
            excess = uses[held].sum(axis=0) - rooms
            yield excess

    def _moves(self, held: Array) -> Array:
        """An amount takes a step of one, and on a long scale a longer one too."""
        self._clock += 1
        lengths = abs(self._features - held.take(self._spots))
        longer = int(max(1, self._longest) ** self._draws.random())
        is_near = (lengths == 1) | (lengths == longer) | (self._is_label & (lengths > 0))
        return numpy.flatnonzero(is_near & (self._tabu < self._clock))

    def _firsts(self, overdrafts: Array, is_dearer: Array) -> Array:
        """Draw changes, the mildest most often, and as many that save as cost."""
        ranks = overdrafts.argsort(kind="stable").argsort()
        kin = numpy.bincount(is_dearer).take(is_dearer)
        odds = self._draws.exponential(size=len(ranks)) * (ranks + 3) * kin
        return numpy.asarray(odds.argsort(kind="stable")[:_FIRSTS])
