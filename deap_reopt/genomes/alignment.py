"""Compare two sequences whose items may have shifted."""

from bisect import bisect_left
from collections.abc import Hashable, Sequence

import numpy


class CommonSubsequence:
    """The length of the longest subsequence that a list shares with one fixed list."""

    def __init__(self, fixed: Sequence[int]) -> None:
        self._size = len(fixed)
        self._index = {item: i for i, item in enumerate(fixed)}
        self._masks: dict[int, int] = {}
        if len(self._index) < len(fixed):
            for i, item in enumerate(fixed):
                self._masks[item] = self._masks.get(item, 0) | 1 << i

    def length(self, items: Sequence[int]) -> int:
        if self._masks:  # With repeats: one row of the usual table, as the bits of an integer.
            row = full = (1 << self._size) - 1
            for item in items:
                matches = row & self._masks.get(item, 0)
                row = (row + matches | row - matches) & full
            return self._size - row.bit_count()
        tails = [-1]  # Without: the longest rising run of indices.
        for index in map(self._index.get, items):
            if index is None:
                continue
            if index > tails[-1]:
                tails.append(index)
            else:
                tails[bisect_left(tails, index)] = index
        return len(tails) - 1


def common_pairs(old: Sequence[int], new: Sequence[int]) -> list[tuple[int, int]]:
    """Return the indices, in both lists, of the items of a longest common subsequence."""
    places: dict[int, list[int]] = {}
    for i, item in enumerate(old):
        places.setdefault(item, []).append(i)
    tails: list[int] = []
    chains: list[tuple[object, ...]] = [()]
    for j, item in enumerate(new):
        for i in reversed(places.get(item, ())):
            length = bisect_left(tails, i)
            tails[length : length + 1] = [i]
            chains[length + 1 : length + 2] = [(i, j, chains[length])]
    pairs, link = [], chains[-1]
    while link:
        pairs.append(link[:2])
        link = link[2]  # type: ignore[assignment]
    return pairs[::-1]  # type: ignore[return-value]


def edits(old: Sequence[Hashable], new: Sequence[Hashable]) -> list[tuple[int, bool, int | None]]:
    """Return a shortest list of edits: an index in `old`, whether its item goes, and the index in
    `new` of an item that comes there."""
    numbers: dict[Hashable, int] = {}
    a, b = ([numbers.setdefault(item, len(numbers)) for item in each] for each in (old, new))
    while a and b and a[-1] == b[-1]:
        del a[-1], b[-1]
    skip = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), None)
    skip = min(len(a), len(b)) if skip is None else skip
    a, b = a[skip:], b[skip:]
    steps, row_items = numpy.arange(len(b) + 1), numpy.array(b, int)
    table = [steps]
    for item in a:
        row = table[-1] + 1
        row[1:] = numpy.minimum(row[1:], table[-1][:-1] + (row_items != item))
        table.append(numpy.minimum.accumulate(row - steps) + steps)
    script: list[tuple[int, bool, int | None]] = []
    i, j = len(a), len(b)
    while i or j:
        if i and j and table[i][j] == table[i - 1][j - 1] + (a[i - 1] != b[j - 1]):
            i, j = i - 1, j - 1
            if a[i] != b[j]:
                script.append((skip + i, True, skip + j))
        elif i and table[i][j] == table[i - 1][j] + 1:
            i -= 1
            script.append((skip + i, True, None))
        else:
            j -= 1
            script.append((skip + i, False, skip + j))
    return script[::-1]
