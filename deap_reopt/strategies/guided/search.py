"""The outline of the guided search."""

from collections.abc import Iterator
from typing import Any

import numpy

from ...genomes.coded import Coded
from ...genomes.genome import UNLIMITED, Genome, Point
from ..lessons import Earlier, Notebook
from ..search import Search
from ..settling import Settling
from ..trials import Steps
from ..variation import MOST_REJECTIONS, give_up
from .crews import OrderCrew, VectorCrew
from .freehand import Freehand
from .learning.fitting import MOST_ROWS
from .learning.heat import Heat
from .learning.model import Model
from .learning.outlook import Outlook
from .learning.restatements import Watch
from .learning.tolls import Tolls
from .learning.traits import Traits
from .portfolio import Portfolio
from .view import View
from .ways.anneal import Anneal
from .ways.errands import recheck, take_back, try_earlier
from .ways.rehearsal import Rehearsal
from .ways.rounds import walk_towards_best, walk_within_limits
from .ways.walk import Walk
from .ways.workshop import Workshop

#: One step in this many is one of the paper's algorithm.
PAPER_PERIOD = 20
#: Where there is nothing else to go by, this many of them are drawn at a time, which is quicker.
_PAPER_RUN = 256
#: After this many evaluations without a gain, the minor ways have come up to their full shares.
_SETTLED = 5000
#: The model learns nothing from the points of these ways.
_FAR_WAYS = "paper", "needs", "charges", "unfold", "clock", "substitute", "table"


class GuidedSearch(Search):
    """Learns what moves do, and shares the evaluations among a few ways of using that."""

    name = Freehand.name
    guided = True
    genome: Coded
    _crew: OrderCrew | VectorCrew

    @classmethod
    def variant_for(cls, genome: Genome) -> type[Search]:
        return cls if isinstance(genome, Coded) else Freehand

    def prepare(self) -> None:
        self._steps = self._gained_at = 0
        #: The keys of the points that are out beside the plan's own.
        self._asides: set[int] = set()
        self._shop: Workshop | None = None
        self._portfolio: Portfolio | None = None
        self._focus = self.genome.spots("focus", self.options.focus)
        self._notebook = Notebook(self.genome, self.earlier)
        self._census = self._all_points()
        self._view = View(self.slots, self.trials, Watch(self.genome, self.options.noisy))
        for individual in self.earlier.individuals[:1]:
            self.genome.adapt(individual)  # To refuse the wrong kind before anything is paid for.

    def plan(self) -> Steps[Any]:
        """The whole search, beside the paper's steps."""
        shop = self._shop or self._open_workshop()
        settling = Settling(shop.genome, shop.trials)
        home = yield from settling.roughly(shop.model.start, shop.model.heritage.has_map)
        ways: dict[str, Steps[Any]] = {
            "earlier": try_earlier(shop, self.earlier.individuals),
            "walk": walk_towards_best(shop, Walk(shop)),
            "limited walk": walk_within_limits(shop, Walk(shop)),
            "take back": take_back(shop),
            "recheck": recheck(shop),
            "settle": settling.thoroughly(home),
            "anneal": Anneal(shop).run(),
            "paper": self._paper_steps(),
        }
        special, share_out = self._crew.muster(home)
        portfolio = self._portfolio = Portfolio(shop.slots, shop.trials, ways | special)
        patience = min(_SETTLED, 25 * shop.genome.feature_count)
        while True:
            settled = min(1.0, (self.trials.spent - self._gained_at) / patience)
            yield from portfolio.turn(share_out(settled))

    def fill(self) -> Point | None:
        return self._aside(self.propose())

    def interject(self) -> Point | None:
        self._steps += 1
        return None if self._steps % PAPER_PERIOD else self._aside(self._paper_step())

    def propose(self) -> Point | None:
        """Where the plan finds nothing, its model may be wrong, and so learns from these steps."""
        for _ in range(4):
            if point := self._paper_step():
                return point
        if self.options.noisy:
            return self.repeat(self.slots.best)
        return next(self._census, None) or self.last_retry()

    def take(self, point: Point, failed: bool) -> None:
        if self._view.is_plain:
            super().take(told := point, failed)
        else:
            super().take(told := self._view.split(point), failed)
            told.parent = None
        if self.start is not None and point.rank:
            is_instructive = self._is_instructive(point)
            had_map = self._has_map
            self._study(point, is_instructive)
            if is_instructive and (moves := self._view.review(told)) is not None:
                self._shop, self._notebook = None, Notebook(self.genome, self.earlier)
                for move in moves:
                    self._study(move, True)
                self.start_afresh()
            elif had_map and not self._has_map:  # New items were placed in haste, by a wrong map.
                self.start_afresh()

    @property
    def _has_map(self) -> bool:
        return bool(self._shop and self._shop.model.heritage.has_map)

    def legacy(self) -> Earlier:
        notebook, shop = self._notebook, self._shop
        return notebook.legacy(shop.model.conclusions() if shop else notebook.conclusions)

    def _study(self, point: Point, is_instructive: bool) -> None:
        shop, parent = self._shop or self._open_workshop(), point.parent
        if point is shop.slots.best and parent and point.rank > parent.rank:
            self._gained_at = self.trials.spent
        self._crew.observe(point, is_instructive)
        if parent and is_instructive and (effect := shop.model.observe(point)):
            shop.tolls.learn(effect, point.distance - parent.distance)

    def _is_instructive(self, point: Point) -> bool:
        """Some ways go far from the walk, and would blur its model.

        Early on, though, roaming is what a fit finds bonds in.
        """
        way = self._portfolio and self._portfolio.current
        is_far = way in _FAR_WAYS or (way == "roam" and self.trials.spent > MOST_ROWS)
        if is_aside := (key := self.genome.key(point)) in self._asides:
            self._asides.remove(key)
        return not (is_far or is_aside)

    def _open_workshop(self) -> Workshop:
        genome, start = self.genome, self._view.of(self.start)
        model = Model(genome, start, self._notebook)
        self._shop = Workshop(
            genome,
            self._view.slots,
            self.trials,
            model,
            Traits(genome, model),
            Outlook(model),
            Rehearsal(genome, self.trials, model),
            Tolls(genome, start),
            Heat(genome.spot_count, self._focus),
            self.rng,
            numpy.random.default_rng(self.rng.getrandbits(64)),
            self.variation.radius,
        )
        if genome.bins is None:
            self._crew = OrderCrew(self._shop)
        else:
            self._crew = VectorCrew(self._shop, self._focus, self._notebook)
        return self._shop

    def _aside(self, point: Point | None) -> Point | None:
        if point:
            self._asides.add(self.genome.key(point))
        return point

    def _paper_step(self) -> Point | None:
        """A step that repeats a point has nothing to add to the archive, and costs nothing."""
        point = self.variation.mutant(parent := self.variation.parent())
        if point is None or (point.state is parent.state and parent.rank and self.trials.remembers):
            return None  # A third of all steps change nothing, and need no looking up.
        return None if self.trials.known(point) else point

    def _paper_steps(self) -> Steps[None]:
        while True:
            yield [point for _ in range(_PAPER_RUN) if (point := self._paper_step())]

    def _all_points(self) -> Iterator[Point]:
        """Yield the allowed points that are still new, so that a small space is used up."""
        genome, variation = self.genome, self.variation
        origin, rejections = Point(genome.origin, 0), 0
        # A repair or a distance of the user's may bring any point within the limit.
        for point in genome.census(variation.radius if variation.on_states else UNLIMITED):
            child = variation.child(origin, point.move)
            if child is not None and not self.trials.known(child):
                child.parent, rejections = None, 0
                yield child
            elif not variation.on_states and (rejections := rejections + 1) > 5 * MOST_REJECTIONS:
                return give_up()
        return None
