"""Bayesian linear regression on many terms, which also says how unsure it is."""

from collections.abc import Callable
from statistics import median

import numpy

from ....genomes.coded import Array
from ....genomes.order_terms import Shift

#: How many plausible sets of weights stand for the doubt.
_DRAWS = 12
#: It starts over whenever the lessons have grown by this factor.
_GROWTH = 1.5
#: Time grows with the square of the lessons, so at this many only a share of them is kept.
_MOST, _KEPT = 1000, 0.6
#: Noise is at least this share of a lesson's variance, or rounding errors would run away.
_JITTER = 1e-7
#: By how much a variance may change at a time.
_LEAP = 30
#: A loss counts as at most this many usual ones, so that one outlier cannot drown the rest.
_GREATEST = 100


class Posterior:
    """A Kalman filter. There are fewer lessons than terms, so its matrix is one of lessons."""

    def __init__(self, prior: Array, most: int, rng: numpy.random.Generator) -> None:
        self._prior, self._rng = prior, rng
        draws = rng.standard_normal((1 + _DRAWS, len(prior)), numpy.float32)
        #: The likeliest weights, and then plausible errors in them.
        self.weights = draws * numpy.sqrt(prior, dtype=numpy.float32)
        self.weights[0] = 0
        #: By term: the share of its prior variance that the lessons have removed.
        self.certainty = numpy.zeros(len(prior))
        #: The terms and amounts of all lessons, end to end, and where each lesson starts.
        self._terms, self._amounts = numpy.zeros(0, int), numpy.zeros(0)
        self._starts = numpy.zeros(1, int)
        #: The inverse of the Cholesky factor of the lessons' covariance.
        self._root = numpy.zeros((most, most))

    def absorb(self, terms: Array, amounts: Array, value: float, noise: float) -> None:
        count, pull = len(self._starts) - 1, numpy.zeros(len(self._prior))
        pull[terms] = amounts * self._prior[terms]
        noise = max(noise, _JITTER * (pull[terms] * amounts).sum())
        # BLAS would be quicker, but its rounding varies, and a resumed run must repeat itself.
        root, overlaps = self._root[:count, :count], self.totals(pull)
        echoes = numpy.einsum("ij,i->j", root, numpy.einsum("ij,j->i", root, overlaps))
        explained = self._amounts * echoes.repeat(numpy.diff(self._starts))
        pull -= self._prior * numpy.bincount(self._terms, explained, len(pull))
        variance = noise + max(0.0, (pull[terms] * amounts).sum())
        self._root[count, : count + 1] = numpy.append(-echoes, 1) / variance**0.5
        targets = numpy.append(value, self._rng.normal(0, noise**0.5, _DRAWS))
        errors = (targets - (self.weights[:, terms] * amounts).sum(axis=1)) / variance
        self.weights += errors.astype(numpy.float32)[:, None] * pull.astype(numpy.float32)
        self.certainty += pull**2 / variance / self._prior
        self._terms = numpy.append(self._terms, terms)
        self._amounts = numpy.append(self._amounts, amounts)
        self._starts = numpy.append(self._starts, len(self._terms))

    def totals(self, weights: Array) -> Array:
        """Return what some weights make of each lesson."""
        return numpy.add.reduceat(self._amounts * weights.take(self._terms), self._starts[:-1])


class Belief:
    """Terms come in kinds. How much each kind matters is learnt too, by MacKay's rule."""

    def __init__(
        self,
        counts: list[int],
        first: list[tuple[Shift, float]],
        roughness: float,
        rng: numpy.random.Generator,
    ) -> None:
        """At least one of the first losses must be other than zero.

        What no weights explain grows with a move's extent, to the power of `roughness`.
        """
        self._rng, self._roughness, self._most = rng, roughness, min(_MOST, sum(counts))
        self._kind = numpy.arange(len(counts)).repeat(counts)
        #: The usual loss. Lessons are kept in this unit, so that single precision will do.
        self.unit = median(abs(loss) for _, loss in first if loss)
        self._lessons = [(shift, self._in_units(loss)) for shift, loss in first]
        # To begin with, each kind of term explains as much as the noise does.
        part = sum(loss**2 for _, loss in self._lessons) / (len(counts) + 1)
        uses = sum(numpy.bincount(self._kind[s.terms], s.amounts**2, len(counts)) for s, _ in first)
        self._spreads = part / numpy.maximum(uses, 1e-3)
        self._noise = part / sum(shift.extent**self._roughness for shift, _ in first)
        self._start_over()

    def expect(self, weigh: Callable[[Array], Array], extents: Array) -> tuple[Array, Array]:
        """Return the mean and standard deviation of some moves' losses.

        `weigh` must give their losses by each column of weights.
        """
        losses = weigh(numpy.ascontiguousarray(self._posterior.weights.T)).astype(float)
        variances = (losses[:, 1:] ** 2).mean(axis=1) + self._noise * extents**self._roughness
        return self.unit * losses[:, 0], self.unit * numpy.sqrt(variances)

    def learn(self, shift: Shift, loss: float) -> None:
        self._lessons.append((shift, self._in_units(loss)))
        self._absorb(*self._lessons[-1])
        if len(self._lessons) >= self._due:
            self._reweigh()
            self._start_over()

    def _in_units(self, loss: float) -> float:
        return max(-_GREATEST, min(_GREATEST, loss / self.unit))

    def _absorb(self, shift: Shift, loss: float) -> None:
        noise = self._noise * shift.extent**self._roughness
        self._posterior.absorb(shift.terms, shift.amounts, loss, noise)

    def _start_over(self) -> None:
        kept = int(_KEPT * self._most)
        if len(self._lessons) >= self._most:
            del self._lessons[:-kept]
        count = len(self._lessons)
        self._due = int(_GROWTH * count) + 1 if count < kept else self._most
        self._posterior = Posterior(self._spreads.take(self._kind), self._due, self._rng)
        for lesson in self._lessons:
            self._absorb(*lesson)

    def _reweigh(self) -> None:
        posterior, lessons = self._posterior, self._lessons
        settled = numpy.bincount(self._kind, posterior.certainty)
        squares = numpy.bincount(self._kind, posterior.weights[0] ** 2)
        self._spreads = _towards(self._spreads, squares / settled.clip(1e-12)).clip(1e-9)
        errors = posterior.totals(posterior.weights[0]) - [loss for _, loss in lessons]
        misfit = (errors**2 / [shift.extent**self._roughness for shift, _ in lessons]).sum()
        noise = misfit / max(1e-9, len(lessons) - settled.sum())
        self._noise = max(1e-5, float(_towards(self._noise, noise)))


def _towards(old: Array | float, new: Array | float) -> Array:
    return numpy.asarray(numpy.clip(new, old / _LEAP, old * _LEAP))
