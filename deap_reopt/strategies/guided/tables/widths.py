"""Guess from a good plan whether a flat list is a table, and how wide."""

import math

import numpy

from ....genomes.coded import Array

#: A table has at least this many rows and columns.
FEWEST_LINES = 3


def evenness_by_width(genes: Array) -> dict[int, float]:
    """Limits make the rows, or the columns, of a table hold each value about equally often.

    Return by how many standard deviations they are more alike than by chance.
    """
    held, evenness = genes[:, None] == numpy.unique(genes), {}
    for width in range(FEWEST_LINES, len(genes) // FEWEST_LINES + 1):
        if len(genes) % width == 0 and held.shape[1] > 1:
            table = held.reshape(-1, width, held.shape[1])
            evenness[width] = max(_evenness(table.sum(axis=axis)) for axis in (0, 1))
    return evenness


def _evenness(counts: Array) -> float:
    """Pearson's test, made normal by Wilson and Hilferty's cube root."""
    expected, freedom = counts.mean(axis=0), (len(counts) - 1) * (counts.shape[1] - 1)
    ratio, variance = ((counts - expected) ** 2 / expected).sum() / freedom, 2 / 9 / freedom
    return round(float(1 - variance - ratio ** (1 / 3)) / math.sqrt(variance), 6)
