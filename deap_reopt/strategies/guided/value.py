"""One fitness value, with one or two rival accounts of it."""

from ...genomes.coded import Effect
from .sums import Average, Sum

#: An account is far better if the other errs this many times as much. Only then is the second used.
_PREFERENCE = 1.5
#: After this many lessons, only the account in use is fitted anew.
_TRIAL = 1500


class Value:
    """Teaches each account, and keeps the one that predicts best in `best`."""

    def __init__(self, accounts: list[Sum]) -> None:
        self.accounts, self.best = accounts, accounts[0]
        self._errors = [Average(memory=300) for _ in accounts]
        self.loss = Average(memory=300)

    @property
    def first_is_far_better(self) -> bool:
        return self._errors[-1].value > _PREFERENCE * self._errors[0].value

    def learn(self, effect: Effect, loss: float) -> None:
        self.loss.add(abs(loss))
        for account, errors in zip(self.accounts, self._errors, strict=True):
            errors.add(abs(account.learn(*effect, loss)))
            if account is self.best or errors.count < _TRIAL:
                account.review()
        beaten = self._errors[0].value > _PREFERENCE * self._errors[-1].value
        self.best = self.accounts[-1 if beaten else 0]
