"""Plans that are tables, with rules on their rows and columns. `old` comes from annealing."""

from dataclasses import replace

import numpy
from numpy.lib.stride_tricks import sliding_window_view

from .plans import Plan, improved, penalised


def changed(before, after, size, values, rng, scale, price):
    """Annealing starts anywhere, so it is asked to weigh the violation rather than to avoid it."""
    start = [rng.randrange(values) for _ in range(size)]
    stated = Plan(before, start, {"choices": range(values)}, 2.5 * scale)
    plan = improved(penalised(stated, lambda broken, cost: 2 * price * broken + cost), 100_000, rng)
    return replace(plan, evaluate=after, scale=scale, price=price)


def ward(rng, people=10, days=14, hours=(0, 8, 8, 8), needs_seniors=False):
    """Someone is off for a week, and three shifts need another nurse. 0 is a day off, 3 a night.

    The rules limit hours, nights and days in a row, and forbid an earlier shift after a later one.
    Too few or too many nurses on a shift, lone days of work and unmet wishes cost.
    """
    draw, shifts = numpy.random.default_rng(rng.getrandbits(32)), numpy.arange(1, 4)
    needed = (people * numpy.array([0.26, 0.22, 0.14]) + draw.uniform(-0.6, 0.6, (days, 3))).round()
    wishes = (draw.random((people, days, 4)) < 0.06) * draw.integers(1, 4, (people, days, 4))
    leave, seniors = draw.random((people, days)) < 0.04, draw.permutation(people)[: people // 2]
    contracts = 8 * numpy.where(draw.random(people) < 0.25, days // 2, days * 5 // 7) + 4

    def objective(needed, leave):
        def evaluate(genes):
            table = numpy.reshape(genes, (people, days))
            works, is_on = table > 0, table[..., None] == shifts
            broken = [
                works & leave,
                sliding_window_view(works, 6, axis=1).all(axis=2),
                (table[:, :-1] > table[:, 1:]) & works[:, 1:],
                (numpy.take(hours, table).sum(axis=1) - contracts).clip(0) // 4,
                ((table == 3).sum(axis=1) - days // 3).clip(0),
                ~is_on[seniors, :, :2].any(axis=0) * needs_seniors,
            ]
            spare = is_on.sum(axis=0) - needed
            lone = works[:, 1:-1] & ~works[:, 2:] & ~works[:, :-2]
            unmet = numpy.take_along_axis(wishes, table[..., None], 2)
            costs = 30 * (-spare).clip(0), 3 * spare.clip(0), 5 * lone, unmet
            return int(sum(map(numpy.sum, broken))), int(sum(map(numpy.sum, costs)))

        return evaluate

    away, first, more = leave.copy(), draw.integers(days - 6), needed.copy()
    away[draw.integers(people), first : first + 7] = True
    more[draw.choice(days, 3), draw.choice(3, 3)] += 1
    return changed(objective(needed, leave), objective(more, away), people * days, 4, rng, 8, 50)


def ward_with_long_nights(rng):
    return ward(rng, hours=(0, 8, 8, 12))


def ward_with_seniors(rng):
    """Each early and late shift needs one of six senior nurses."""
    return ward(rng, people=12, needs_seniors=True)


def school(rng, classes=5, days=5, lessons=4, teachers=7):
    """A teacher is away for a day. A gene is the teacher that a class has in a period.

    Each class has its own number of lessons with each teacher, who can take one class at a time.
    Unpopular periods cost, and so does a second lesson with a teacher on one day.
    """
    draw, periods = numpy.random.default_rng(rng.getrandbits(32)), days * lessons
    example = numpy.array([draw.permutation(teachers)[:classes] for _ in range(periods)]).T
    owed = (example[..., None] == numpy.arange(teachers)).sum(axis=1)
    dislikes = draw.integers(0, 6, (periods, teachers))

    def objective(away):
        def evaluate(genes):
            teaches = numpy.reshape(genes, (classes, periods, 1)) == numpy.arange(teachers)
            busy = teaches.sum(axis=0)
            wrong = abs(teaches.sum(axis=1) - owed).sum() + (busy - 1 + away).clip(0).sum()
            repeats = (teaches.reshape(classes, days, lessons, -1).sum(axis=2) - 1).clip(0)
            return int(wrong), int((busy * dislikes).sum() + 4 * repeats.sum())

        return evaluate

    away, first = numpy.zeros((periods, teachers), int), lessons * draw.integers(days)
    away[first : first + lessons, owed.sum(axis=0).argmin()] = 1
    return changed(objective(0 * away), objective(away), classes * periods, teachers, rng, 5, 8)


TABLES = {"ward, a week's leave": ward_with_long_nights, "school, a teacher away": school}
