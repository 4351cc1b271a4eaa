"""What it would cost to choose another spot in place of each that is chosen."""

import math
from collections.abc import Collection, Sequence

import numpy

from ....genomes.coded import Array

#: A step in another row may have lowered a loss by this share of the usual least one.
_DRIFT = 0.5
#: Comes in place of a spot that is only dropped. It has the last column.
NOBODY = -1

#: The spot that goes, and the one that comes.
Exchange = tuple[int, int]


class Substitutes:
    """A table of losses, with a row for each chosen spot, and a column for each that may come.

    A loss may be a mere bound, or outdated. Infinity stands for one that is unknown or barred.
    """

    def __init__(self, chosen: Sequence[int], count: int) -> None:
        self.chosen = list(chosen)
        self._losses = numpy.full((len(chosen), count + 1), math.inf)
        #: How many steps have been taken in other rows since each loss was noted.
        self._ages = numpy.zeros(self._losses.shape)

    def note(self, exchange: Exchange, loss: float) -> None:
        cell = self.chosen.index(exchange[0]), exchange[1]
        self._losses[cell], self._ages[cell] = loss if math.isfinite(loss) else math.inf, 0

    def leaders(self, count: int, handicaps: Array, bar: float) -> list[Exchange]:
        """Return the exchanges that may lose least, if the first may lose less than `bar`.

        Each column's spot has a handicap for going or coming, as a share of the usual least loss.
        """
        if not self.chosen:
            return []
        least = numpy.where(self._losses > 0, self._losses, math.inf).min(axis=1)
        unit = numpy.median(least[least < math.inf]) if least.min() < math.inf else 1.0
        burdens = handicaps + handicaps.take(self.chosen)[:, None] - _DRIFT * numpy.sqrt(self._ages)
        hopes = self._losses + unit * burdens
        hopes[:, self.chosen] = math.inf
        cells = [hopes.argmin()] if count == 1 else hopes.argsort(None, "stable")[:count]
        if hopes.item(cells[0]) >= bar:
            return []
        width = len(handicaps)
        places = (divmod(int(cell), width) for cell in cells if hopes.item(cell) < math.inf)
        return [(self.chosen[row], comes if comes < width - 1 else NOBODY) for row, comes in places]

    def follow(self, chosen: Collection[int]) -> None:
        """Step to another choice. Each spot that comes replaces the one that it suits best."""
        for comes in sorted(set(chosen).difference(self.chosen)):
            if leaving := [row for row, spot in enumerate(self.chosen) if spot not in chosen]:
                self._replace(min(leaving, key=self._losses[:, comes].item), comes)
            else:
                self.chosen.append(comes)
                self._losses = numpy.pad(self._losses, ((0, 1), (0, 0)), constant_values=math.inf)
                self._ages = numpy.pad(self._ages + 1, ((0, 1), (0, 0)))
        kept = [row for row, spot in enumerate(self.chosen) if spot in chosen]
        dropped, self.chosen = len(self.chosen) - len(kept), [self.chosen[row] for row in kept]
        self._losses, self._ages = self._losses[kept], self._ages[kept] + dropped

    def _replace(self, row: int, comes: int) -> None:
        """The row passes to the spot that comes. It leads to the same points, so it stays true."""
        goes, loss = self.chosen[row], self._losses.item(row, comes)
        self._losses[:, goes] = self._losses[:, comes]  # The two likely suit the same places.
        self._losses[row, goes] = 0
        self._losses[row] -= loss if loss < math.inf else 0
        self._ages += 1
        self._ages[row] -= 1
        self.chosen[row] = comes
