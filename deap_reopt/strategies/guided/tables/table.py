"""The rules that a table of genes may have: limits on counts, and patterns along its lines."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy

from ....genomes.coded import Array
from .family import Family

#: The longest run that a rule may be about.
_LONGEST_RUN = 7
#: Limits lie within this many genes of the counts in `old`, and counts go no higher than this.
_LEEWAY, _HIGHEST = 3, 150
#: The most that one value may add to a count, as a shift does to hours.
_HEAVIEST = 6


class Cut(NamedTuple):
    """What to count in each row or each column: at which places, and how much for each value."""

    side: int
    places: tuple[bool, ...]
    amounts: tuple[int, ...]

    def other_places(self) -> Iterator["Cut"]:
        for i, is_in in enumerate(self.places):
            if sum(self.places) > 2 or not is_in:
                yield self._replace(places=(*self.places[:i], not is_in, *self.places[i + 1 :]))

    def other_amounts(self) -> Iterator["Cut"]:
        """Of several values that count, make one a little heavier or lighter."""
        counted = [i for i, amount in enumerate(self.amounts) if amount]
        for factor, i, step in product((1, 2, 4), counted * (len(counted) > 1), (1, -1)):
            amounts = [factor * amount + step * (j == i) for j, amount in enumerate(self.amounts)]
            if max(amounts) <= min(_HEAVIEST, 2 * amounts[i]):
                yield self._replace(amounts=tuple(a // math.gcd(*amounts) for a in amounts))


class Table:
    """A *kind* says what each value adds to a count: one value counts, or all others do.

    It has a row for each count, so that one term can stand for the same rule on every value.
    """

    def __init__(self, old: Array, width: int, count: int) -> None:
        """`count` is the number of values."""
        self._old, self.shape, self._each = old, (len(old), count), numpy.eye(count, dtype=int)
        sets = [self._each] if count == 2 else [self._each, 1 - self._each]
        self._kinds = [*numpy.vstack(sets)[:, None], *sets]
        rows = numpy.arange(len(old)).reshape(-1, width)
        self._sides = rows, rows.T

    def families(self) -> list[Family]:
        """Return the plainest first."""
        kinds, sides, values = self._kinds, self._sides, numpy.arange(len(self._each))
        totals = [values[None], values[None, ::-1]] * (len(values) > 2)
        return [
            *(Family(sides[0].reshape(-1, 1, 1), kind[:, None], _all_of(1)) for kind in kinds),
            *(f for lines in sides for f in self._limits(lines[:, None], kinds + totals)),
            *(f for lines in sides for f in self._patterns(lines)),
            *(f for lines in sides for parts in _parts(lines) for f in self._limits(parts, kinds)),
        ]

    def plain_cuts(self) -> list[Cut]:
        return [
            Cut(side, (True,) * lines.shape[1], tuple(kind[0].tolist()))
            for side, lines in enumerate(self._sides)
            for kind in self._kinds
            if len(kind) == 1
        ]

    def limits(self, cut: Cut) -> list[Family]:
        groups = self._sides[cut.side][:, None, list(cut.places)]
        return list(self._limits(groups, [numpy.array([cut.amounts])]))

    def _limits(self, groups: Array, kinds: list[Array]) -> Iterator[Family]:
        """Where limits differ from group to group, `old` mostly stands right at each."""
        for kind in kinds:
            amounts, leeway = kind[:, None].repeat(groups.shape[2], 1), _LEEWAY * kind.max()
            if (top := groups.shape[2] * kind.max()) <= _HIGHEST:
                counts = numpy.concatenate(
                    kind[:, self._old.take(groups)].sum(axis=3, keepdims=True)
                )
                limits = range(max(0, counts.min() - leeway), min(top, counts.max() + leeway + 1))
                yield Family(groups, amounts, _excesses(limits, top))
                yield Family(groups, amounts, _excesses([top, top + 1], 2 * top), top - counts)

    def _patterns(self, lines: Array) -> Iterator[Family]:
        """Runs of one kind, and one value right after another."""
        for run in range(1, min(lines.shape[1], _LONGEST_RUN + 1)):
            groups = numpy.lib.stride_tricks.sliding_window_view(lines, run, axis=1)
            pairs = map(list, permutations(self._each[:, None], 2)) if run == 2 else ()
            for pattern in (*([kind] * run for kind in self._kinds), *pairs):
                yield Family(groups, numpy.stack(pattern, axis=1), _all_of(run))


def _parts(lines: Array) -> Iterator[Array]:
    """Equal stretches of the lines, such as weeks, and genes at equal steps, such as Sundays."""
    count, length = lines.shape
    for part in (divisor for divisor in range(2, length) if length % divisor == 0):
        yield lines.reshape(count, -1, part)
        yield lines.reshape(count, part, -1).swapaxes(1, 2)


def _all_of(size: int) -> Array:
    return numpy.eye(size + 1)[-1:]


def _excesses(limits: Sequence[int], top: int) -> Array:
    """For each limit and each count up to `top`: the excess, whether there is any, its square."""
    excess = (numpy.arange(top + 1.0) - numpy.array(limits)[:, None]).clip(0)
    return numpy.vstack([excess, excess.clip(max=1), excess**2])
