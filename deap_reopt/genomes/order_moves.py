"""Draw the moves of an order. Each one exchanges two slices of a state, and may turn them."""

import random
from bisect import bisect
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise

import numpy

from .coded import Array, Guess, Menu, draw, rotated
from .genome import Move, Point
from .order_features import Exchanges, Features, Links

#: The moves in a menu, and the items that a menu of links starts them from.
_MENU, _ANCHORS = 768, 48
#: How many likely neighbours of each item are kept, and how many strangers challenge them.
_NEIGHBOURS, _STRANGERS = 8, 24
_KINDS = ("shift", "run", "stretch", "swap", "reverse", "tails")
#: The share of moves whose span is drawn on a logarithmic scale, which favours short ones.
_SHORT = 0.3
#: The shares in a pool of shifts forwards and backwards, of longer stretches, and of swaps.
_POOLED = numpy.array([0.3, 0.3, 0.15, 0.25])
#: On a route, the share of the variants with touching slices that reverse them instead.
_TURNED = 0.4
#: With several lists, the variants that exchange their tails add this share.
_TAILS = 0.3


def exchange(a: int, b: int, c: int, d: int, turned: bool, size: int) -> Move:
    """Return the move that exchanges the slices [a, b) and [c, d)."""
    pieces = (0, a), (d, c) if turned else (c, d), (b, c), (b, a) if turned else (a, b)
    return (*(end for piece in pieces if piece[0] != piece[1] for end in piece), d, size)


def shift(start: int, stop: int, gap: int, size: int) -> Move:
    cuts = (start, stop, gap, gap) if gap >= stop else (gap, gap, start, stop)
    return exchange(*cuts, False, size)


def swap(first: int, second: int, size: int) -> Move:
    low, high = sorted((first, second))
    return exchange(low, low + 1, high, high + 1, False, size)


class Rearrangements:
    """The moves of one order. None carries a depot along, or parts or turns a frozen run."""

    def __init__(
        self,
        kinds: Mapping[str, float],
        depots: int,
        glued: Array,
        code_of: Array,
        features: Features,
    ) -> None:
        self._depots, self._glued, self._features = depots, glued, features
        self._code_of = code_of.astype(int)
        self._shares = numpy.array([kinds.get(kind, 0) for kind in _KINDS], float)
        self._shares[-1] *= depots > 2
        self._pooled = _POOLED * [*["shift" in kinds] * 3, 1]
        self._cumulative = list(accumulate(self._shares.tolist()))
        self._unbound = depots == 2 and not glued.any()
        self._near: Array | None = None

    def random(self, state: Array, rng: random.Random, token: int | None = None) -> Move:
        """Draw one move: of `token`, if it can be moved."""
        size, uniform = len(state), rng.random
        # Counting in the gaps that may be cut makes a frozen run one item.
        gaps = range(size) if self._unbound else (~self._glued[state]).nonzero()[0].tolist()
        last = len(gaps) - 1
        wanted = 0 if token is None else bisect(gaps, int((state == token).argmax())) - 1
        for attempt in range(100):
            kind = _KINDS[bisect(self._cumulative, uniform() * self._cumulative[-1])]
            p = wanted if 0 < wanted < last and attempt < 20 else 1 + int(uniform() * (last - 1))
            q = 1 + int(uniform() * (last - 1))
            if uniform() < _SHORT:
                q = p + int(last ** uniform()) * (1 if uniform() < 0.5 else -1)
            a, d = min(p, q), max(p, q) + 1
            if kind == "swap":
                cuts = a, a + 1, d - 1, d
            elif kind == "reverse":
                cuts = a, d, d, d
            elif kind == "tails":
                ends = [i for i, gap in enumerate(gaps) if state.item(gap) < self._depots]
                first, second = sorted(rng.sample(range(1, self._depots), 2))
                starts = (rng.randint(ends[i - 1] + 1, ends[i]) for i in (first, second))
                cuts = next(starts), ends[first], next(starts), ends[second]
            else:
                longest = 1 if kind == "shift" else 3 if kind == "run" else d - a - 1
                length = rng.randint(min(2, longest), longest) if longest > 1 else 1
                cuts = (a, a + length, d, d) if p < q else (a, a, d - length, d)
            turned = kind == "reverse" or (kind in ("run", "stretch") and uniform() < 0.25)
            if p != q and 0 < cuts[0] <= cuts[1] <= cuts[2] <= cuts[3] <= last:
                a, b, c, d = (gaps[cut] for cut in cuts)
                if self._allows(state, a, b, c, d, turned):
                    return exchange(a, b, c, d, turned, size)
        return 0, size

    def restorations(self, state: Array, goal: Array, first: float) -> Iterator[Move]:
        """Bring an item, with those that rightly follow it, behind the one it follows in `goal`."""
        size, at = len(state), self._positions(state).take(goal)
        breaks = ((numpy.diff(at) != 1).nonzero()[0] + 1).tolist()
        for i, following in rotated(list(pairwise([*breaks, size])), first):
            start, gap = at.item(i), at.item(i - 1) + 1
            stop = start + following - i
            options = [((start, stop, gap, gap) if gap >= stop else (gap, gap, start, stop), False)]
            if gap < start:
                options.append(((gap, start + 1, start + 1, start + 1), True))
            for cuts, turned in options:
                if cuts[0] > 0 and cuts[3] < size and self._allows(state, *cuts, turned):
                    yield exchange(*cuts, turned, size)

    def menu(self, state: Array, heat: Array, guess: Guess, rng: numpy.random.Generator) -> Menu:
        size, at = len(state), self._positions(state)
        if isinstance(self._features, Links):
            anchors = draw(heat.take(state), _ANCHORS, rng)
            near = self._neighbours(state, state.take(anchors), self._features, guess, rng)
            p = anchors.repeat(_MENU // _ANCHORS)
            ranks = (rng.random((2, _MENU)) ** 1.5 * _NEIGHBOURS).astype(int)
            q = at.take(near[state.take(p), ranks[0]])
        else:
            p = 1 + draw(heat.take(state[1:-1]), _MENU, rng)
            spans = (size ** rng.random(_MENU)).astype(int) * (2 * rng.integers(2, size=_MENU) - 1)
            q = numpy.where(rng.random(_MENU) < _SHORT, p + spans, rng.integers(size, size=_MENU))
            q = q.clip(0, size - 1)
        kinds = draw(self._shares, _MENU, rng)
        # Each move brings the item at p next to the one at q: behind it, or in front of it.
        behind, forwards = rng.integers(2, size=(2, _MENU))
        gap = q + behind
        far = p + (2 * forwards - 1) * (kinds == 1) * rng.integers(1, 3, size=_MENU)
        if isinstance(self._features, Links):
            # The far end of a stretch is a likely neighbour of the item across the gap.
            across = state.take(q + 2 * behind - 1, mode="clip")
            far = numpy.where(kinds == 2, at.take(near[across, ranks[1]]), far)
        start, stop = numpy.minimum(p, far), numpy.maximum(p, far) + 1
        turned = (
            (far != p) & ((far > p) != behind) if self._features.ends else numpy.zeros(_MENU, bool)
        )
        cuts = numpy.where(gap >= stop, [start, stop, gap, gap], [gap, gap, start, stop])
        other = q + 2 * behind - 1 if self._features.ends else q
        low, high = numpy.minimum(p, other), numpy.maximum(p, other)
        cuts = numpy.where(kinds == 3, [low, low + 1, high, high + 1], cuts)
        low, high = numpy.minimum(p, q) + behind, numpy.maximum(p, q) + behind
        cuts = numpy.where(kinds == 4, [low, high, high, high], cuts)
        turned = numpy.where(kinds >= 3, kinds == 4, turned)
        if self._depots > 2:
            cuts = numpy.where(kinds == 5, self._tails(state, low, high + 1 - 2 * behind), cuts)
        valid = self._valid(state, cuts, turned).nonzero()[0]
        cuts, turned = cuts[:, valid], turned[valid]
        tokens = state.take(cuts)

        def move(column: int, point: Point) -> Move | None:
            a, b, c, d = original = cuts[:, column].tolist()
            turn = bool(turned[column])
            if point.state is not state:
                if point.state is not located[0]:
                    located[:] = point.state, self._positions(point.state)
                a, b, c, d = now = located[1].take(tokens[:, column]).tolist()
                pairs = zip(now, original, strict=True)
                intact = all(point.state.item(i - 1) == state.item(j - 1) for i, j in pairs)
                if not (
                    intact and a <= b <= c <= d and self._allows(point.state, a, b, c, d, turn)
                ):
                    return None
            return exchange(a, b, c, d, turn, size)

        located = [state, at]
        added, removed = self._features.effects(state, Exchanges(cuts, turned))
        spots = state.take([*(cuts - 1), *cuts] if self._features.ends else [p[valid], q[valid]])
        return Menu(added, removed, len(valid), spots, move)

    def pool(self, state: Array, count: int, rng: numpy.random.Generator) -> Array:
        """Draw up to `count` distinct moves as cuts a < b <= c < d. None turns anything."""
        size = len(state)
        spans = ((size - 2) ** rng.random(count) ** 0.5).astype(int)
        a = 1 + (rng.random(count) * (size - 2 - spans)).astype(int)
        d, kinds = a + spans + 1, draw(self._pooled, count, rng)
        anywhere = a + 1 + (rng.random(count) * spans).astype(int)
        b = kinds.choose([a + 1, d - 1, anywhere, a + 1])
        c = numpy.where(kinds == 3, d - 1, b)
        shape = (size + 1,) * 4
        keys = numpy.unique(numpy.ravel_multi_index((a, b, c, d), shape))
        cuts = numpy.array(numpy.unravel_index(keys, shape))
        (a, b, c, d), plain = cuts, numpy.zeros(len(keys), bool)
        # Of two slices that touch, either may count as the one that stays, and hold depots.
        readings = cuts, numpy.where(b == c, [a, b, d, d], 0), numpy.where(b == c, [a, a, b, d], 0)
        valid = numpy.any([self._valid(state, each, plain) for each in readings], axis=0)
        return cuts[:, valid]

    def variants(self, state: Array, count: int, rng: numpy.random.Generator) -> Array:
        """Return a column for each of about `count` states that are one move away."""
        cuts = self.pool(state, count, rng)
        if self._depots > 2:
            starts = numpy.sort(rng.integers(1, len(state), (2, int(_TAILS * count))), axis=0)
            tails = self._tails(state, *starts)
            is_valid = self._valid(state, tails, numpy.zeros(tails.shape[1], bool))
            cuts = numpy.hstack([cuts, tails[:, is_valid]])
        a, b, c, d = cuts
        turned = (rng.random(len(a)) < _TURNED * bool(self._features.ends)) & (b == c)
        turned &= self._valid(state, cuts, turned)
        places = numpy.arange(len(state))[:, None]
        offsets = numpy.where(places < a + d - c, c - a, b + c - a - d)
        offsets = numpy.where(places < a + d - b, offsets, b - d)
        offsets = numpy.where(turned, a + d - 1 - 2 * places, offsets)
        return numpy.asarray(state.take(places + offsets * ((a <= places) & (places < d))))

    def _tails(self, state: Array, first: Array, second: Array) -> Array:
        """Return the cuts that exchange two lists from these places on."""
        depots = (state < self._depots).nonzero()[0]
        ends = depots.take(depots.searchsorted([first, second]), mode="clip")
        return numpy.array([first, ends[0], second, ends[1]])

    def _neighbours(
        self, state: Array, tokens: Array, links: Links, guess: Guess, rng: numpy.random.Generator
    ) -> Array:
        """Improve some items' lists of likely neighbours, and return all lists."""
        if self._near is None:
            offsets = numpy.arange(_NEIGHBOURS) - _NEIGHBOURS // 2
            around = self._positions(state)[:, None] + offsets + (offsets >= 0)
            self._near = state.take(around, mode="wrap").astype(int)
        near, count = self._near, len(tokens)
        known = near[tokens]
        theirs = near[known, rng.integers(_NEIGHBOURS, size=known.shape)]
        pool = numpy.hstack([known, theirs, rng.choice(state, (count, _STRANGERS))])
        pool.sort(axis=1)
        features = links.between(self._code_of.take(tokens)[:, None], self._code_of.take(pool))
        flat = features.reshape(1, -1)
        scores = guess(flat, flat[:0]).reshape(count, -1)
        scores[:, 1:][pool[:, 1:] == pool[:, :-1]] = numpy.inf
        scores[pool == tokens[:, None]] = numpy.inf
        near[tokens] = numpy.take_along_axis(
            pool, scores.argsort(kind="stable")[:, :_NEIGHBOURS], 1
        )
        return near

    def _positions(self, state: Array) -> Array:
        at = numpy.zeros(len(self._code_of), int)
        at[state] = numpy.arange(len(state))
        return at

    def _valid(self, state: Array, cuts: Array, turned: Array) -> Array:
        a, b, c, d = cuts
        valid = (a > 0) & (a <= b) & (b <= c) & (c <= d) & (d < len(state))
        pieces = (a < b).astype(int) + (b < c) + (c < d)
        valid &= (pieces > 1) | (turned & (d - a > 1)) & (b == c)
        if not self._unbound:
            glued = self._glued.take(state)
            valid &= ~glued.take(cuts, mode="clip").any(axis=0)
            for barred, applies in ((state < self._depots, True), (glued, turned)):
                a, b, c, d = numpy.append(0, barred.cumsum()).take(cuts, mode="clip")
                valid &= ~(((a != b) | (c != d)) & applies)
        return numpy.asarray(valid)

    def _allows(self, state: Array, a: int, b: int, c: int, d: int, turned: bool) -> bool:
        if self._unbound:
            return True
        glued = self._glued
        return not any(glued.item(state.item(cut)) for cut in (a, b, c, d)) and not any(
            len(piece) and (piece.min() < self._depots or (turned and glued.take(piece).any()))
            for piece in (state[a:b], state[c:d])
        )
