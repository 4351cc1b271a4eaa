"""The violations that a vector has shown, and whether they look like several resources."""

import math
from collections import deque

import numpy

from ....genomes.coded import Array, Coded
from ....genomes.genome import Point
from .model import Model
from .sums import Average

#: How many of the latest points are kept, and how many changes the averages remember.
_KEPT, _MEMORY = 1500, 300
#: The share of single changes, up and down alike, that must alter a slight violation, and how many
#: it takes to tell. In covers and rosters few do.
_DENSE, _WITNESSES = 0.5, 5
#: In usual changes of a violation: up to which it is slight, and from which it tells nothing.
_SLIGHT, _VAST = 3, 1e6
#: One resource is tried as the explanation after this many points, and then at this growth.
_FIRST_TRIAL, _GROWTH = 50, 1.3
#: A trial with more features than this would take too long.
_MOST_FEATURES = 1000
#: Keeps the trial's equations from being singular.
_RIDGE = 1e-6


class Excesses:
    """Keeps points, since a penalty in them may only be told from the cost later."""

    def __init__(self, genome: Coded, model: Model) -> None:
        self._genome, self._model = genome, model
        self._seen: deque[Point] = deque(maxlen=_KEPT)
        #: How often a change down, and one up, alters a slight violation.
        self._densities, self._change = (Average(_MEMORY), Average(_MEMORY)), Average(_MEMORY)
        self._count, self._next_trial, self._is_one = 0, float(_FIRST_TRIAL), True

    @property
    def usual_change(self) -> float:
        return self._change.value

    def observe(self, point: Point) -> None:
        self._seen.append(point.bare())
        parent = point.parent
        self._count += 1
        if parent and parent.rank and len(point.move) == 2:
            before, after = self._model.violation(parent), self._model.violation(point)
            is_altered = not math.isclose(before, after, rel_tol=1e-6)
            if is_altered and math.isfinite(before + after):
                self._change.add(abs(after - before))
            if 0 < before <= _SLIGHT * self.usual_change:
                spot, index = point.move
                self._densities[index > parent.state[spot]].add(is_altered)

    def suggest_resources(self) -> bool:
        """Whether most genes have a part in a violation, and one resource cannot explain it."""
        if any(each.count < _WITNESSES or each.value <= _DENSE for each in self._densities):
            return False
        if self._is_one and self._next_trial <= self._count <= 2 * _KEPT:
            self._next_trial, self._is_one = _GROWTH * self._count, self._may_be_one()
        return not self._is_one

    def table(self, unit: float) -> tuple[Array, Array]:
        """Return the states of the points, and their violations in a unit."""
        levels = numpy.array([*map(self._model.violation, self._seen)]) / unit
        telling = abs(levels) < _VAST
        return numpy.array([point.state for point in self._seen])[telling], levels[telling]

    def _may_be_one(self) -> bool:
        """The excess over one resource is a plain sum, wherever there is any."""
        states, levels = self.table(self.usual_change)
        start = self._model.start
        features = states[levels > 0] + (self._genome.features_of(start) - start.state)
        used, columns = numpy.unique(features, return_inverse=True)
        if not 0 < len(used) <= _MOST_FEATURES:
            return True
        terms, levels = numpy.zeros((len(features), len(used))), levels[levels > 0]
        numpy.put_along_axis(terms, columns.reshape(features.shape), 1, 1)
        # `lstsq` can fail to converge. The second round makes up for the ridge of the first.
        normal = terms.T @ terms + _RIDGE * numpy.eye(len(used))
        for _ in range(2):
            levels = levels - terms @ numpy.linalg.solve(normal, terms.T @ levels)
        return bool(abs(levels).max() < 0.01)
