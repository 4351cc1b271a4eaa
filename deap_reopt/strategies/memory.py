"""Remember the rank of each point seen, in bounded space."""

import marshal
from collections import defaultdict
from struct import Struct

from .._fitness import Rank

_BYTES = 32 * 2**20
#: The records are spread over this many buckets, each of which is searched from end to end.
_BUCKETS = 8191
#: About what a rank takes that is more than plain numbers, and so is kept as an object.
_BYTES_PER_OBJECT = 300
_PLAIN = frozenset((int, float))
#: A record starts with its fingerprint, salted, since 0 would also be found amid packed numbers.
_TAG, _SALT = Struct("q"), 0x2545F4914F6CDD1D


class Memory:
    """Two generations of fingerprints. When the newer one is full, the older one is forgotten."""

    def __init__(self) -> None:
        self._newer, self._older = _Generation(), _Generation()

    def recall(self, key: int) -> tuple[Rank, int] | None:
        """Return the rank of a point, and the number of its evaluation."""
        return self._newer.find(key) or (self._older.find(key) if self._older.size else None)

    def note(self, key: int, rank: Rank, number: int) -> None:
        if self._newer.size >= _BYTES // 2:
            self._older, self._newer = self._newer, _Generation()
        self._newer.add(key, rank, number)


class _Generation:
    """Packed records, which take a tenth of the space that a dict of tuples would."""

    def __init__(self) -> None:
        self._buckets: defaultdict[int, bytearray] = defaultdict(bytearray)
        self._objects: dict[int, tuple[Rank, int]] = {}
        self.size = 0

    def find(self, key: int) -> tuple[Rank, int] | None:
        bucket = self._buckets.get(key % _BUCKETS)
        if bucket is None or (start := bucket.rfind(_TAG.pack(key ^ _SALT))) < 0:
            return None
        return marshal.loads(bucket[start + _TAG.size :]) or self._objects[key]

    def add(self, key: int, rank: Rank, number: int) -> None:
        is_plain = type(rank) is tuple and _PLAIN.issuperset(map(type, rank))
        if not is_plain:
            self._objects[key] = rank, number
        record = _TAG.pack(key ^ _SALT) + marshal.dumps((rank, number) if is_plain else None)
        self._buckets[key % _BUCKETS] += record
        self.size += len(record) if is_plain else _BYTES_PER_OBJECT
