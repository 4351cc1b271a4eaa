"""List arrangements, so that a small space is used up and known to be.

A *unit* is a run of tokens that stay together.
"""

from collections.abc import Iterator, Mapping

Unit = list[int]


def insertions(fixed: list[Unit], loose: list[Unit], codes: list[int]) -> Iterator[list[Unit]]:
    """Yield each way to put the loose units between the fixed ones. Equal ones keep their order."""

    def spelt(unit: Unit) -> list[int]:
        return [codes[token] for token in unit]

    loose = sorted(loose, key=spelt)
    plan, gaps, gap = list(fixed), list[int](), 1
    while True:
        if len(gaps) == len(loose):
            yield list(plan)
        elif gap < len(plan):
            plan.insert(gap, loose[len(gaps)])
            gaps.append(gap)
            twin = len(gaps) < len(loose) and spelt(loose[len(gaps)]) == spelt(plan[gap])
            gap = gap + 1 if twin else 1
            continue
        if not gaps:
            return
        gap = gaps.pop()
        del plan[gap]
        gap += 1


def routes_within(
    units: list[Unit],
    codes: list[int],
    depots: int,
    links: set[tuple[int, int]],
    new: Mapping[int, int],
    radius: int,
) -> Iterator[list[Unit]]:
    """Yield all routes with at most `radius` pairs of neighbours outside `links`, and some more.

    Items whose codes are in `new` may be skipped over, as the measure of distance does.
    """
    depot = codes[0]
    neighbours: dict[int, set[int]] = {depot: {depot}}
    for a, b in links:
        neighbours.setdefault(a, set()).add(b)
        neighbours.setdefault(b, set()).add(a)
    stations = [unit for unit in units if unit[0] < depots]
    waiting: dict[tuple[int, ...], list[Unit]] = {}
    for unit in units:
        if unit[0] >= depots:
            waiting.setdefault(tuple(codes[token] for token in unit), []).append(unit)
    by_head: dict[int, list[list[Unit]]] = {}
    for spelling, stack in waiting.items():
        by_head.setdefault(spelling[0], []).append(stack)
    stations.reverse()
    plan: list[Unit] = []

    def extensions(costs: dict[int, int]) -> Iterator[dict[int, int]]:
        """Add each possible unit in turn. `costs` has the new links, by the last old item."""
        heads = set(by_head)
        if min(costs.values()) == radius:
            heads &= {*new, *(code for last in costs for code in neighbours.get(last, ()))}
        stacks = [stack for head in sorted(heads) for stack in by_head[head] if stack]
        if len(stations) > 1 or len(plan) == len(units) - 1:
            stacks.append(stations)
        for stack in stacks if plan else [stations]:
            after = costs
            for code in map(codes.__getitem__, stack[-1]):
                skipped = after if new.get(code) else {}
                cost = min(c + (code not in neighbours.get(last, ())) for last, c in after.items())
                after = {**skipped, code: min(cost, skipped.get(code, cost))}
            after = {last: cost for last, cost in after.items() if cost <= radius}
            if after:
                plan.append(stack.pop())
                yield after
                stack.append(plan.pop())

    # A stack of our own, since routes are longer than Python's is deep.
    pending = [extensions({depot: 0})]
    while pending:
        costs = next(pending[-1], None)
        if costs is None:
            pending.pop()
        elif len(plan) == len(units):
            yield list(plan)
        else:
            pending.append(extensions(costs))
