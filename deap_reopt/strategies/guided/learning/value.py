"""One fitness value, with one account or rival accounts of it."""

import math
from copy import copy

from ....genomes.coded import Coded, Effect
from ....genomes.genome import Point
from ...losses import as_floats
from .balance import Balance
from .chart import Chart
from .loads import Loads
from .pairs import Pairs
from .slopes import Band, Budget, Slopes
from .sums import Average, Sum

#: An account is far better if the other errs this many times as much. Only then is a rival used.
_PREFERENCE = 1.5
#: A twin must beat the plain account by this much. One that is barely better misleads on networks.
_TWIN_PREFERENCE = 2
#: After this many lessons, only the account in use is fitted anew.
_TRIAL = 1500
#: This many known moves without a surprise show that a value is a sum.
_PROOF = 16
#: How many lessons the usual loss and errors remember.
_MEMORY = 300


def open_values(genome: Coded, start: Point) -> list["Value"]:
    """A leading value that is not above zero may be a violation, and gets loads as well."""
    kind = Chart if genome.ends else Pairs if Pairs.suits(genome) else Sum
    accounts: list[list[Sum]] = [[kind(genome, start)] for _ in genome.ranking.weights]
    if genome.bins is not None and type(start.rank) is tuple:
        for rivals, weighted in zip(accounts, as_floats(start.rank)[:-1], strict=False):
            if -math.inf < weighted <= 0:
                rivals[:0] = loads_for(genome, start, -weighted)
    return list(map(Value, accounts))


def loads_for(genome: Coded, start: Point, level: float) -> list[Loads]:
    """Values may be bins with a load each, or levels under one budget. Bits are amounts."""
    assert genome.bins is not None
    shared = Loads(genome, start, level, shared=True)
    if genome.bins.max() > 1:
        return [Loads(genome, start, level), shared]
    return [shared, Band(genome, level)] if Band.suits(genome) else [shared]


def _loads_for_amounts(genome: Coded, level: float) -> list[Loads]:
    return [kind(genome, level) for kind in (Budget, Band) if kind.suits(genome)]


class Value:
    """Teaches each account, and keeps the one that predicts best in `best`."""

    def __init__(self, accounts: list[Sum]) -> None:
        """The first account is preferred, and the last is the plainest. Rivals may join later."""
        self.accounts, self.best, self._plain = accounts, accounts[0], len(accounts) - 1
        self._errors = [Average(_MEMORY) for _ in accounts]
        self._leader = 0
        self.loss = Average(_MEMORY)
        self._has_amounts = False
        #: The last accounts are *twins* of the loads, for which the violation begins at a floor.
        self._twins: list[Loads] = []
        self._floor = 0.0

    @property
    def floor(self) -> float:
        """The part of the violation that the best account takes for unavoidable."""
        return self._floor if self.best in self._twins else 0.0

    @property
    def is_violation(self) -> bool:
        return isinstance(self.accounts[0], Loads) and not self.accounts[0].is_constant

    @property
    def is_far_better_than_plain(self) -> bool:
        plain, errors = self._errors[self._plain], self._errors[self._leader]
        return isinstance(self.best, Balance) or plain.value > _PREFERENCE * errors.value

    def is_exact(self, account: Sum) -> bool:
        """Whether the value varies, and an account is hardly ever surprised by a known move."""
        return account.surprise.value < self.loss.value / 100

    def admit_amounts(self, genome: Coded, here: Point) -> None:
        """Add the rival for genes that are amounts. Moves are far smaller from now on."""
        self._drop_twins()
        first, self._has_amounts = self.accounts[0], True
        if isinstance(first, Loads):
            self.accounts += _loads_for_amounts(genome, first.level)
        elif Slopes.suits(genome):
            self.accounts.append(Slopes(genome, here))
        self._errors, self.loss = [Average(_MEMORY) for _ in self.accounts], Average(_MEMORY)

    def suspect_floor(self, genome: Coded, start: Point, floor: float) -> None:
        """Only the twins' errors can tell a floor from a violation that is hard to mend."""
        if floor == self._floor:
            return
        self._drop_twins()
        first = self.accounts[0]
        if not (floor and isinstance(first, Loads)) or first.is_constant:
            return
        self._floor, level = floor, max(0.0, first.level - floor)
        self._twins = loads_for(genome, start, level)
        self._twins += _loads_for_amounts(genome, level) if self._has_amounts else []
        places = [i for i, account in enumerate(self.accounts) if isinstance(account, Loads)]
        for place, twin in zip(places, self._twins, strict=True):
            if twin.are_bins:  # The floor has misled only some of them.
                known = self.accounts[place].known()
                twin.adopt(known, self.accounts[place].state(known))
            self.accounts.append(twin)
            self._errors.append(copy(self._errors[place]))

    def go(self, effect: Effect, level: float, real: bool) -> None:
        above = max(0.0, level - self._floor)
        for account in self.accounts:
            account.go(*effect, above if account in self._twins else level, real)

    def learn(self, effect: Effect, loss: float, fit: bool = True) -> None:
        self.loss.add(abs(loss))
        errs = []
        for account, errors in zip(self.accounts, self._errors, strict=True):
            errors.add(abs(account.learn(*effect, loss)))
            errs.append(errors.value if account.is_plausible else math.inf)
            if fit and account.is_plausible and (account is self.best or errors.count < _TRIAL):
                account.review()
        self._leader = self._pick(errs)
        self.best = self.accounts[self._leader]

    def consider(self, balance: Balance) -> None:
        """Let a balance compete. Its fit takes long, so it gets none while a plain sum will do."""
        self.best, plain = self.accounts[self._leader], self.accounts[self._plain]
        if plain.surprise.count < _PROOF or not self.is_exact(plain):
            balance.review()
            if balance.beats(self._errors[self._leader].value / _PREFERENCE):
                self.best = balance

    def _drop_twins(self) -> None:
        kept = len(self.accounts) - len(self._twins)
        del self.accounts[kept:], self._errors[kept:]
        if self._leader >= kept:
            self._leader, self.best = 0, self.accounts[0]
        self._twins, self._floor = [], 0.0

    def _pick(self, errors: list[float]) -> int:
        """A twin need not be far better than the first account: a small floor misleads little."""
        least = errors.index(min(errors))
        if self.accounts[least] in self._twins:
            if errors[self._plain] > _TWIN_PREFERENCE * errors[least]:
                return least
            least = errors.index(min(errors[: -len(self._twins)]))
        return least if errors[0] > _PREFERENCE * errors[least] else 0
