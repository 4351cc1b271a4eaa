"""One fitness value, with one account or rival accounts of it."""

from ...genomes.coded import Effect
from .balance import Balance
from .sums import Average, Sum

#: An account is far better if the other errs this many times as much. Only then is a rival used.
_PREFERENCE = 1.5
#: After this many lessons, only the account in use is fitted anew.
_TRIAL = 1500
#: This many known moves without a surprise show that a value is a sum.
_PROOF = 16


class Value:
    """Teaches each account, and keeps the one that predicts best in `best`."""

    def __init__(self, accounts: list[Sum]) -> None:
        self.accounts, self.best = accounts, accounts[0]
        self._errors = [Average(memory=300) for _ in accounts]
        self._leader = 0
        self.loss = Average(memory=300)

    @property
    def is_far_better_than_last(self) -> bool:
        """Whether the account in use is far better than the last, the plainest."""
        errors = self._errors[self._leader]
        return isinstance(self.best, Balance) or self._errors[-1].value > _PREFERENCE * errors.value

    def learn(self, effect: Effect, loss: float) -> None:
        self.loss.add(abs(loss))
        for account, errors in zip(self.accounts, self._errors, strict=True):
            errors.add(abs(account.learn(*effect, loss)))
            if account is self.best or errors.count < _TRIAL:
                account.review()
        errs = [errors.value for errors in self._errors]
        least = errs.index(min(errs))
        self._leader = least if errs[0] > _PREFERENCE * errs[least] else 0
        self.best = self.accounts[self._leader]

    def consider(self, balance: Balance) -> None:
        """Let a balance compete. Its fit takes long, so it gets none while a plain sum will do."""
        self.best, known = self.accounts[self._leader], self.accounts[-1].surprise
        if known.count < _PROOF or known.value > self.loss.value / 100:
            balance.review()
            if balance.beats(self._errors[self._leader].value / _PREFERENCE):
                self.best = balance
