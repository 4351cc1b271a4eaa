"""Remember the rank of each point seen, in bounded space."""

from .._fitness import Rank

_BYTES = 64 * 2**20
_BYTES_PER_ENTRY = 220


class Memory:
    """Two generations of fingerprints. When the newer one is full, the older one is forgotten."""

    def __init__(self) -> None:
        self._newer: dict[int, tuple[Rank, int]] = {}
        self._older: dict[int, tuple[Rank, int]] = {}
        self._used = 0

    def recall(self, key: int) -> tuple[Rank, int] | None:
        """Return the rank of a point, and the number of its evaluation."""
        entry = self._newer.get(key)
        return self._older.get(key) if entry is None and self._older else entry

    def note(self, key: int, rank: Rank, number: int) -> None:
        if self._used >= _BYTES // 2:
            self._older, self._newer, self._used = self._newer, {}, 0
        self._newer[key] = rank, number
        self._used += _BYTES_PER_ENTRY
        for value in rank:
            self._used += 32 + (value.bit_length() >> 3 if type(value) is int else 0)
