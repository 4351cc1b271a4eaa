"""Changed problems with known optima. `old` is always optimal for the problem before the change."""

import itertools
import random
from functools import cache, partial
from itertools import compress
from operator import eq, xor

import networkx
import numpy
from scipy.optimize import Bounds, LinearConstraint, milp
from sklearn.datasets import load_diabetes

from deap_reopt.experiments import scenarios
from deap_reopt.experiments.scenarios import Scenario


def solve(profits, rows, upper, n=None):
    """Maximise over bits with rows @ x <= upper, exactly. Return the first n bits."""
    result = milp(
        -numpy.array(profits, float),
        constraints=LinearConstraint(numpy.array(rows, float), ub=upper),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return [round(x) for x in result.x[:n]]


def changed(evaluate, old, best, weights=(1,)):
    return Scenario(evaluate, weights, old, evaluate(best))


def disguised(rng, evaluate, old, best):
    """Invert some of the bits, since the guided search tries all zeros and all ones in any case."""
    mask = rng.choices((0, 1), k=len(old))

    def inverted(x):
        return list(map(xor, x, mask))

    return changed(lambda x: evaluate(inverted(x)), inverted(old), inverted(best))


def flip_some(rng, bits, count):
    flips = set(rng.sample(range(len(bits)), count))
    return [bit ^ (i in flips) for i, bit in enumerate(bits)]


def planted_sat(rng, n=200):
    planted = rng.choices((0, 1), k=n)
    clauses = []
    while len(clauses) < 8 * n:
        clause = [(v, rng.getrandbits(1)) for v in rng.sample(range(n), 3)]
        if any(planted[v] == sign for v, sign in clause):
            clauses.append(clause)
    variables, signs = numpy.array(clauses).T

    def evaluate(x):
        true = numpy.frombuffer(bytes(x), numpy.uint8)[variables] == signs
        return (int(numpy.count_nonzero(true[0] | true[1] | true[2])),)

    return changed(evaluate, flip_some(rng, planted, 10), planted)


def knapsack(rng, form="penalty", n=100, dimensions=1):
    """The capacity, a third of the total size, moves by 150 either way."""
    values = [rng.randint(1, 100) for _ in range(n)]
    sizes = [[rng.randint(1, 100) for _ in range(n)] for _ in range(dimensions)]
    before = [sum(row) // 3 for row in sizes]
    after = [capacity + rng.choice((-150, 150)) for capacity in before]

    def evaluate(x):
        value = sum(compress(values, x))
        excess = sum(max(0, sum(compress(row, x)) - c) for row, c in zip(sizes, after, strict=True))
        if form == "lexicographic":
            return excess, value
        if form == "cliff":
            return (-excess if excess else value,)
        return (value - (20 if form == "mild" else 100 * n + 1) * excess,)

    weights = (-1, 1) if form == "lexicographic" else (1,)
    return changed(evaluate, solve(values, sizes, before), solve(values, sizes, after), weights)


def repriced_knapsack(rng, n=18):
    """A quarter of the items get new values. The penalty is mild."""
    values, sizes = ([rng.randint(10, 100) for _ in range(n)] for _ in range(2))
    capacity = sum(sizes) // 2

    def evaluate(x):
        return (sum(compress(values, x)) - 20 * max(0, sum(compress(sizes, x)) - capacity),)

    old = solve(values, [sizes], [capacity])
    for item in rng.sample(range(n), n // 4):
        values[item] = rng.randint(10, 100)
    return changed(evaluate, old, solve(values, [sizes], [capacity]))


def one_max(rng, n=200, step=1):
    """A quarter of the target changes. With `step`, only every step-th match counts."""
    target = rng.choices((0, 1), k=n)

    def evaluate(x):
        return (-((n - sum(map(eq, x, target)) + step - 1) // step),)

    return changed(evaluate, flip_some(rng, target, n // 4 if step == 1 else 12), target)


def royal_road(rng, n=120, block=4):
    """A block counts only when all of it is right. Three blocks get one to three wrong bits."""
    target = rng.choices((0, 1), k=n)
    blocks = [rng.sample(range(i, i + block), block) for i in range(0, n, block)]
    old = list(target)
    for wrong, positions in enumerate(rng.sample(blocks, 3), start=1):
        for position in positions[:wrong]:
            old[position] ^= 1

    def evaluate(x):
        return (sum(x[i : i + block] == target[i : i + block] for i in range(0, n, block)),)

    return changed(evaluate, old, target)


def plateau_path(rng, n=40):
    """The optimum is eight steps along a level path, and all else leads away from it."""
    path = rng.sample(range(n), n)

    def evaluate(x):
        count = sum(x)
        on_path = all(x[i] for i in path[:count])
        return (2 * n if count == n else n + 1 if on_path else n - count,)

    return disguised(rng, evaluate, [int(i not in path[-8:]) for i in range(n)], [1] * n)


def ising_ring(rng, n=80):
    """Count equal neighbours. Two stretches of 4 to 14 bits have to be turned over."""
    wrong = [i for start in (0, n // 2) for i in range(start, start + rng.randint(4, 14))]
    old = [int(i in wrong) for i in range(n)]
    return disguised(rng, lambda x: (sum(map(eq, x, x[1:] + x[:1])),), old, [0] * n)


def traps(rng, n=60):
    """Blocks of three bits, each deceptive. Two blocks start in their trap."""
    target = rng.choices((0, 1), k=n)
    trapped = rng.sample(range(n // 3), 2)

    def evaluate(x):
        right = (sum(map(eq, x[i : i + 3], target[i : i + 3])) for i in range(0, n, 3))
        return (sum(3 if count == 3 else 2 - count for count in right),)

    return changed(evaluate, [bit ^ (i // 3 in trapped) for i, bit in enumerate(target)], target)


def nk_landscape(rng, n=60, k=3):
    """Each of n - k tables reads k + 1 adjacent bits. Six tables are drawn anew."""

    def table():
        return [rng.randrange(1000) for _ in range(2 ** (k + 1))]

    def best(tables):
        states = {bits: (0, bits) for bits in itertools.product((0, 1), repeat=k)}
        for entries in tables:
            following = {}
            for (tail, (score, path)), bit in itertools.product(states.items(), (0, 1)):
                window = (*tail, bit)
                option = score + entries[int("".join(map(str, window)), 2)], (*path, bit)
                following[window[1:]] = max(following.get(window[1:], option), option)
            states = following
        return list(max(states.values())[1])

    tables = [table() for _ in range(n - k)]
    old = best(tables)
    for i in rng.sample(range(n - k), 6):
        tables[i] = table()

    def evaluate(x):
        window = total = 0
        for i, bit in enumerate(x):
            window = (window << 1 | bit) & (2 ** (k + 1) - 1)
            if i >= k:
                total += tables[i - k][window]
        return (total,)

    return changed(evaluate, old, best(tables))


def max_cut(rng, n=60):
    """A graph with 2n weighted edges gains six heavy ones."""
    edges = rng.sample(list(itertools.combinations(range(n), 2)), 2 * n + 6)
    weights = [rng.randint(1, 20) for _ in range(2 * n)] + [rng.randint(15, 30) for _ in range(6)]

    def best(m):
        rows = numpy.zeros((2 * m + 1, n + m))
        for e, (u, v) in enumerate(edges[:m]):
            rows[2 * e, [u, v, n + e]] = -1, -1, 1
            rows[2 * e + 1, [u, v, n + e]] = 1, 1, 1
        rows[-1, edges[0][0]] = 1
        return solve([0] * n + weights[:m], rows, [0, 2] * m + [0], n)

    def evaluate(x):
        return (sum(w for (u, v), w in zip(edges, weights, strict=True) if x[u] != x[v]),)

    return changed(evaluate, best(2 * n), best(2 * n + 6))


def coverage(rng, n=80, elements=200):
    """Cover the most elements with sets that cost at most a budget, which moves by a fifth."""
    sets = [rng.sample(range(elements), rng.randint(4, 14)) for _ in range(n)]
    masks = [sum(1 << e for e in members) for members in sets]
    costs = [rng.randint(5, 15) for _ in range(n)]
    budget = 100 + rng.choice((-20, 20))
    rows = numpy.zeros((elements + 1, n + elements))
    for i, members in enumerate(sets):
        rows[members, i] = -1
    rows[:elements, n:], rows[-1, :n] = numpy.eye(elements), costs

    def best(limit):
        return solve([0] * n + [1] * elements, rows, [0] * elements + [limit], n)

    def evaluate(x):
        covered = 0
        for mask in compress(masks, x):
            covered |= mask
        excess = sum(compress(costs, x)) - budget
        return (-excess if excess > 0 else covered.bit_count(),)

    return changed(evaluate, best(100), best(budget))


def vertex_cover(rng, n=100):
    """Minimise (uncovered edges, chosen nodes) after 12 edges of 200 are replaced."""
    edges = list(networkx.gnm_random_graph(n, 2 * n + 12, seed=rng.getrandbits(32)).edges)
    rng.shuffle(edges)

    def best(present):
        rows = numpy.zeros((len(present), n))
        for e, ends in enumerate(present):
            rows[e, list(ends)] = -1
        return solve([-1] * n, rows, -1)

    def evaluate(x):
        return sum(not (x[u] or x[v]) for u, v in edges[12:]), sum(x)

    return changed(evaluate, best(edges[:-12]), best(edges[12:]), (-1, -1))


def facilities(rng, n=50, clients=60):
    """Minimise opening and travel costs, after three open facilities have become dear."""
    sites, homes = ([[rng.random(), rng.random()] for _ in range(k)] for k in (n, clients))
    travel = (numpy.linalg.norm(numpy.array(sites)[:, None] - homes, axis=2) * 1000).astype(int)
    opening = numpy.array([rng.randint(200, 500) for _ in range(n)])
    served_if_open = numpy.hstack([-numpy.eye(n).repeat(clients, 0), numpy.eye(n * clients)])
    served = numpy.hstack([numpy.zeros((clients, n)), -numpy.tile(numpy.eye(clients), n)])

    def best():
        rows, upper = numpy.vstack([served_if_open, served]), [0] * n * clients + [-1] * clients
        return solve(-numpy.append(opening, travel), rows, upper, n)

    old = best()
    opening[rng.sample(list(compress(range(n), old)), 3)] += 600

    def evaluate(x):
        chosen = numpy.flatnonzero(x)
        if len(chosen) == 0:
            return (float("inf"),)
        return (int(opening[chosen].sum() + travel[chosen].min(axis=0).sum()),)

    return changed(evaluate, old, best(), (-1,))


def feature_selection(rng):
    """Least squares on 16 features, scored by BIC, after two features have become noise.

    Ten are those of scikit-learn's diabetes data, and six are noisy copies of some of them.
    """
    noise = numpy.random.default_rng(rng.getrandbits(32))
    data, response = load_diabetes(return_X_y=True)
    data, response = data / data.std(axis=0), response - response.mean()
    data = numpy.hstack([data, data[:, rng.sample(range(10), 6)] + noise.normal(0, 0.5, (442, 6))])

    def objective(columns):
        gram, moments = columns.T @ columns, columns.T @ response

        def evaluate(x):
            used = numpy.flatnonzero(x)
            explained = moments[used] @ numpy.linalg.solve(gram[used][:, used], moments[used])
            bic = 442 * numpy.log(response @ response - explained) + len(used) * numpy.log(442)
            return (round(1000 * float(bic)),)

        return evaluate, list(min(itertools.product((0, 1), repeat=16), key=evaluate))

    _, old = objective(data)
    data[:, rng.sample(list(compress(range(16), old)), 2)] = noise.normal(0, 1, (442, 2))
    evaluate, best = objective(data)
    return changed(evaluate, old, best, (-1,))


CORE = {
    "LeadingOnes, n=200": partial(scenarios.leading_ones, n=200, delta=5),
    "LeadingOnes, n=1000": partial(scenarios.leading_ones, n=1000, delta=5),
    "linear +5, n=200": partial(scenarios.linear, n=200, delta=5),
    "linear -5, n=200": partial(scenarios.linear, n=200, delta=-5),
    "linear +5, n=1000": partial(scenarios.linear, n=1000, delta=5),
    "tree, edges added": partial(scenarios.tree, n=200, delta=5, change="added"),
    "tree, edges removed": partial(scenarios.tree, n=200, delta=5, change="removed"),
    "tree, edges heavy": partial(scenarios.tree, n=200, delta=5, change="heavy"),
    "planted 3-SAT": planted_sat,
    "knapsack": knapsack,
}
FURTHER = {
    "knapsack, lexicographic": partial(knapsack, form="lexicographic"),
    "knapsack, cliff": partial(knapsack, form="cliff"),
    "knapsack, 2 capacities": partial(knapsack, n=50, dimensions=2),
    "OneMax, bound +5": partial(scenarios.linear, n=200, delta=5, profits="OneMax"),
    "OneMax, n/4 changed": one_max,
    "LeadingOnes, n/4 changed": partial(scenarios.leading_ones, n=100, delta=25),
    "OneMax in steps of 3": partial(one_max, n=60, step=3),
    "royal road": royal_road,
    "plateau path": plateau_path,
    "Ising ring": ising_ring,
    "deceptive traps": traps,
    "NK landscape": nk_landscape,
    "max-cut": max_cut,
    "budgeted coverage": coverage,
    "vertex cover": vertex_cover,
    "facility location": facilities,
}
WORKLOADS = CORE | FURTHER
WORKLOADS["feature selection"] = feature_selection
WORKLOADS["knapsack, mild penalty"] = partial(knapsack, form="mild")
WORKLOADS["small knapsack"] = partial(knapsack, form="mild", n=18)
WORKLOADS["repriced knapsack"] = repriced_knapsack
WORKLOADS["few facilities"] = partial(facilities, n=18)


@cache
def instance(name, seed):
    """Return an instance whose `old` is not optimal already."""
    rng = random.Random(f"{name} {seed}")
    while True:
        scenario = WORKLOADS[name](rng)
        if scenario.evaluate(scenario.start) != scenario.optimum:
            return scenario
