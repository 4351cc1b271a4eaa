"""Guess from a good plan whether a flat list is a table, and how wide."""

import math

import numpy

from ....genomes.coded import Array

#: A table has at least this many rows and columns.
FEWEST_LINES = 3
#: Lines are even if they are this many standard deviations more alike than by chance.
_EVEN = 2.0
#: How many widths are worth a check.
_MOST = 3


def likely_widths(genes: Array) -> list[int]:
    """Limits make the rows, or the columns, hold each value about equally often."""
    held, evenness = genes[:, None] == numpy.unique(genes), {}
    for width in range(FEWEST_LINES, len(genes) // FEWEST_LINES + 1):
        if len(genes) % width == 0 and held.shape[1] > 1:
            table = held.reshape(-1, width, held.shape[1])
            evenness[width] = max(_evenness(table.sum(axis=axis)) for axis in (0, 1))
    likeliest = sorted(evenness, key=evenness.__getitem__, reverse=True)[:_MOST]
    return [width for width in likeliest if evenness[width] > _EVEN]


def _evenness(counts: Array) -> float:
    """Pearson's test, made normal by Wilson and Hilferty's cube root."""
    expected, freedom = counts.mean(axis=0), (len(counts) - 1) * (counts.shape[1] - 1)
    ratio, variance = ((counts - expected) ** 2 / expected).sum() / freedom, 2 / 9 / freedom
    return round(float(1 - variance - ratio ** (1 / 3)) / math.sqrt(variance), 6)
