"""Small random instances of every constraint, each with a feasibility predicate.

The module is independent of the library's internals: a model only builds the constraint and checks 0/1 vectors.
"""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array

import dualsieve as ds
from support.number_families import COST_FAMILIES, draw_near_ties


@dataclass
class Model:
    constraint: ds.Constraint
    costs: np.ndarray
    maximize: bool
    is_solution: Callable[[np.ndarray], bool]
    #: Sets of flat indices that include every solution. ``None`` means all subsets.
    candidates: Iterable | None = None
    #: For a path: tails, heads, source and sink.
    arcs: tuple = ()
    #: Whether forced totals are only bounds, some of them proven. The formulation is then not ideal.
    has_bounds_only: bool = False
    #: Whether the formulation's vertices are 0/1. If not, the LP method returns only bounds.
    is_ideal: bool = True


COST_KINDS = ["ties", "fractions", "signed", "large", "avoid", "tenths", "whole", "tiny"]
#: A cost kind that is drawn only on request, by ``CostKindRng(seed, NEAR_TIES)``.
NEAR_TIES = "near_ties"


class CostKindRng(np.random.Generator):
    """A random generator whose seed selects the first cost kind, so that 8 consecutive seeds cover every kind."""

    def __init__(self, seed, first_kind=None):
        super().__init__(np.random.PCG64(seed))
        self.first_kind = first_kind or COST_KINDS[seed % len(COST_KINDS)]
        self.has_drawn_costs = False


def _draw_cost_kind(rng):
    if isinstance(rng, CostKindRng) and not rng.has_drawn_costs:
        rng.has_drawn_costs = True
        return rng.first_kind
    return rng.choice(COST_KINDS)


def _draw_mixed_near_ties(rng, shape):
    """Return ``draw_near_ties`` as an integer array, for a random set of multipliers."""
    multipliers = [(1,), (1, 1, 2), (1, 0, -1)][rng.choice([0, 0, 1, 2])]
    return draw_near_ties(rng, shape, multipliers, spread=16).astype(np.int64)


def _draw_costs_of_kind(rng, kind, shape, maximize):
    if kind == NEAR_TIES:
        return _draw_mixed_near_ties(rng, shape).astype(float)
    if kind in COST_FAMILIES:
        return COST_FAMILIES[kind](rng, shape)
    integers = rng.integers(0, 30, shape).astype(float)
    return {
        "ties": integers % 3,
        "whole": integers,
        "signed": integers - 15,
        "fractions": rng.normal(size=shape),
        "tenths": (integers % 7 - 2) / 10,
        "tiny": integers * 1e-12,
        "avoid": np.where(rng.random(shape) < 0.25, -1e18 if maximize else 1e18, integers),
        "large": integers + 2.0**33 * rng.integers(0, 4, shape),
    }[kind]


def draw_costs(rng, shape, maximize, forbidden_probability=0.15):
    costs = _draw_costs_of_kind(rng, _draw_cost_kind(rng), shape, maximize)
    if rng.random() < 0.5:
        costs[rng.random(shape) < forbidden_probability] = -np.inf if maximize else np.inf
    return costs


def _draw_matrix(rng, shape, maximize, sparse):
    """Return the input matrix, its costs in the shape of the results, and each choice's row and column."""
    dense = draw_costs(rng, shape, maximize)
    rows, columns = np.indices(shape).reshape(2, -1)
    if not sparse:
        return dense, dense, rows, columns
    stored = rng.permutation(np.flatnonzero(rng.random(dense.size) < 0.75))
    rows, columns, costs = rows[stored], columns[stored], dense.ravel()[stored]
    return coo_array((costs, (rows, columns)), shape=shape), costs, rows, columns


def _iter_one_per_group(groups, group_count):
    return itertools.product(*(np.flatnonzero(groups == group) for group in range(group_count)))


def generate_assignment(rng, sparse=False):
    row_count, column_count = rng.integers(1, 5), rng.integers(1, 6)
    row_count, column_count = [(row_count, column_count), (column_count, row_count), (4, 4)][rng.integers(3)]
    maximize = bool(rng.integers(2))
    matrix, costs, rows, columns = _draw_matrix(rng, (row_count, column_count), maximize, sparse)

    def is_solution(x):
        return len(set(rows[x])) == len(set(columns[x])) == x.sum() == min(row_count, column_count)

    candidates = _iter_one_per_group(rows if row_count <= column_count else columns, min(row_count, column_count))
    return Model(ds.Assignment(matrix, maximize=maximize), costs, maximize, is_solution, candidates)


def generate_sparse_assignment(rng):
    return generate_assignment(rng, sparse=True)


def generate_partial_assignment(rng, draw_unmatched=None):
    """``draw_unmatched`` draws the argument ``unmatched`` from the costs. By default unmatched items cost nothing."""
    row_count, column_count = rng.permutation([rng.integers(1, 4), rng.integers(1, 5)])
    maximize = bool(rng.integers(2))
    matrix, costs, rows, columns = _draw_matrix(rng, (row_count, column_count), maximize, sparse=rng.random() < 0.4)
    forbidden_cost = -np.inf if maximize else np.inf
    if rng.random() < 0.4:
        costs[rng.random(costs.shape) < 0.35] = forbidden_cost
        matrix = costs if costs.ndim == 2 else coo_array((costs, (rows, columns)), shape=(row_count, column_count))
    unmatched = (
        draw_unmatched(costs, forbidden_cost)
        if draw_unmatched
        else ["fewest", "fewest", "fewest", 0, 0, (forbidden_cost, 0)][rng.integers(6)]
    )
    allowed = np.flatnonzero(np.isfinite(costs)).tolist()
    subsets = (
        list(subset)
        for count in range(min(row_count, column_count) + 1)
        for subset in itertools.combinations(allowed, count)
    )
    matchings = [subset for subset in subsets if len(set(rows[subset])) == len(set(columns[subset])) == len(subset)]

    def is_solution(x):
        if unmatched == "fewest":
            return x.sum() == len(matchings[-1])
        return not (np.isinf(unmatched) & (x.sum() < np.array([row_count, column_count]))).any()

    constraint = ds.Assignment(matrix, unmatched=unmatched, maximize=maximize)
    return Model(constraint, costs, maximize, is_solution, matchings)


def generate_cardinality(rng):
    row_count, column_count, maximize = rng.integers(1, 6), rng.integers(1, 5), bool(rng.integers(2))
    matrix, costs, rows, columns = _draw_matrix(rng, (row_count, column_count), maximize, sparse=rng.random() < 0.3)
    reference_counts = np.bincount(rng.integers(column_count, size=row_count), minlength=column_count)
    lower = np.maximum(reference_counts - rng.choice([0, 1, 9, -1], column_count, p=[0.35, 0.3, 0.3, 0.05]), 0)
    upper = reference_counts + rng.choice([0, 1, np.inf], column_count)

    def is_solution(x):
        counts = np.bincount(columns[x], minlength=column_count)
        return ((lower <= counts) & (counts <= upper)).all()

    constraint = ds.Cardinality(matrix, lower, upper, maximize=maximize)
    return Model(constraint, costs, maximize, is_solution, _iter_one_per_group(rows, row_count))


def _draw_count_bounds(rng, counts):
    """Return count bounds that ``counts`` usually satisfies: arrays, or scalars with probability 0.3."""
    lower = np.maximum(counts - rng.choice([0, 1, 9, -1], len(counts), p=[0.35, 0.3, 0.33, 0.02]), 0)
    upper = counts + rng.choice([0, 1, np.inf], len(counts))
    return (lower.min(), upper.max()) if rng.random() < 0.3 else (lower, upper)


def generate_row_counts(rng):
    row_count, column_count = rng.permutation([rng.integers(1, 4), rng.integers(1, 4) + (rng.random() < 0.1)])
    maximize = bool(rng.integers(2))
    matrix, costs, rows, columns = _draw_matrix(rng, (row_count, column_count), maximize, sparse=rng.random() < 0.3)
    reference = (rng.random(costs.size) < 0.5) & np.isfinite(costs.ravel())
    row_lower, row_upper = _draw_count_bounds(rng, np.bincount(rows[reference], minlength=row_count))
    lower, upper = _draw_count_bounds(rng, np.bincount(columns[reference], minlength=column_count))

    def is_solution(x):
        by_row, by_column = np.bincount(rows[x], minlength=row_count), np.bincount(columns[x], minlength=column_count)
        return ((row_lower <= by_row) & (by_row <= row_upper)).all() and (
            (lower <= by_column) & (by_column <= upper)
        ).all()

    constraint = ds.Cardinality(matrix, lower, upper, row_lower=row_lower, row_upper=row_upper, maximize=maximize)
    return Model(constraint, costs, maximize, is_solution)


def generate_regular(rng):
    length, value_count, state_count, maximize = (
        rng.integers(1, 5),
        rng.integers(1, 4),
        rng.integers(1, 5),
        bool(rng.integers(2)),
    )
    transitions = np.where(
        rng.random((state_count, value_count)) < 0.15, -1, rng.integers(state_count, size=(state_count, value_count))
    )
    start, accepting = rng.integers(state_count), np.flatnonzero(rng.random(state_count) < 0.8)
    _, costs, positions, symbols = _draw_matrix(rng, (length, value_count), maximize, sparse=False)

    def is_solution(x):
        state = start
        for symbol in symbols[x]:
            if (state := transitions[state, symbol]) < 0:
                return False
        return state in accepting

    constraint = ds.Regular(costs, transitions, start, accepting, maximize=maximize)
    return Model(constraint, costs, maximize, is_solution, _iter_one_per_group(positions, length))


def generate_regular_from_rule(rng):
    """Return a ``Regular`` model whose prefix sum has a position-dependent upper bound."""
    length, value_count, maximize = rng.integers(1, 5), rng.integers(1, 4), bool(rng.integers(2))
    increments, caps, parity = rng.integers(-1, 3, (length, value_count)), rng.integers(1, 5, length), rng.integers(4)
    _, costs, positions, symbols = _draw_matrix(rng, (length, value_count), maximize, sparse=False)

    def get_next_state(total, position, value):
        return total + increments[position, value] if total + increments[position, value] <= caps[position] else None

    def is_solution(x):
        sums = np.cumsum(increments[positions[x], symbols[x]])
        return (sums <= caps).all() and sums[-1] % 2 != parity

    constraint = ds.Regular.from_rule(costs, 0, get_next_state, lambda total: total % 2 != parity, maximize=maximize)
    return Model(constraint, costs, maximize, is_solution, _iter_one_per_group(positions, length))


def generate_concatenation(rng):
    """Return an ``Assignment`` concatenated with a ``Regular``. Their cost kinds, and so their units, differ."""
    maximize = bool(rng.integers(2))
    square = draw_costs(rng, (rng.integers(1, 4),) * 2, maximize)
    word_costs = draw_costs(rng, (2, 2), maximize, forbidden_probability=0.05)
    parts = [
        ds.Assignment(square, maximize=maximize),
        ds.Regular(word_costs, [[0, 1], [0, -1]], 0, [0, 1], maximize=maximize),
    ]
    size = len(square)
    words = [square.size + np.array(word) for word in ([0, 2], [0, 3], [1, 2])]
    matchings = [size * np.arange(size) + columns for columns in itertools.permutations(range(size))]
    candidates = [np.append(*pair) for pair in itertools.product(matchings, words)]
    return Model(ds.concatenate(parts), np.append(square, word_costs), maximize, lambda x: True, candidates)


def generate_dag_path(rng):
    size, maximize = rng.integers(2, 7), bool(rng.integers(2))
    vertex_ids = rng.permutation(size) * rng.choice([1, 1, 1000])
    ends = np.sort([rng.choice(size, 2, replace=False) for _ in range(rng.integers(4, 11))], axis=1)
    tails, heads = vertex_ids[ends.T]
    source, sink = vertex_ids[[0, -1]] if rng.random() < 0.7 else vertex_ids[np.sort(rng.integers(size, size=2))]
    through = rng.choice(vertex_ids, rng.choice([0, 0, 1, 2]))
    costs = draw_costs(rng, len(tails), maximize)

    def is_solution(x):
        successors = dict(zip(tails[x], heads[x], strict=True))
        walk = [source]
        while walk[-1] in successors:
            walk.append(successors[walk[-1]])
        return walk[-1] == sink and len(walk) == x.sum() + 1 and set(through) <= set(walk)

    path = ds.DagPath(tails, heads, costs, source, sink, through=through, maximize=maximize)
    return Model(path, costs, maximize, is_solution, arcs=(tails, heads, source, sink))


def generate_shortest_path(rng, directed=True, waypoint_count=0, signed=False):
    size = rng.integers(2, 7)
    vertex_ids = rng.permutation(size) * rng.choice([1, 1, 1000])
    ends = rng.integers(size, size=(rng.integers(4, 10), 2))
    ends[0] = 0, rng.integers(1, size)
    ends[1] = rng.integers(size - 1), size - 1
    tails, heads = vertex_ids[np.vstack([ends, ends[2 : rng.integers(2, 6), ::-1]]).T]
    source, sink = vertex_ids[[0, -1]] if rng.random() < 0.85 else rng.choice(vertex_ids, 2)
    costs = np.abs(draw_costs(rng, len(tails), False))
    through = rng.choice(np.append(tails, heads), waypoint_count) if waypoint_count else ()
    if signed:  # Potential differences sum to 0 on a cycle. The potentials are drawn from the costs.
        potentials = dict(zip(vertex_ids, rng.choice(np.append(costs[costs < 1e17], 0), size), strict=True))
        shifted_costs = costs + [potentials[head] - potentials[tail] for tail, head in zip(tails, heads, strict=True)]
        costs = shifted_costs.round(3) if np.array_equal(costs, costs.round(3)) else shifted_costs

    def iter_paths(visited, path_arcs):
        if visited[-1] == sink:
            yield from [path_arcs] if set(through) <= set(visited) else []
            return
        for arc, ends in enumerate(zip(tails, heads, strict=True)):
            for start, end in [ends] if directed else [ends, ends[::-1]]:
                if start == visited[-1] and end not in visited:
                    yield from iter_paths([*visited, end], [*path_arcs, arc])

    def is_solution(x):
        return np.flatnonzero(x).tolist() in map(sorted, iter_paths([source], []))

    path = ds.ShortestPath(tails, heads, costs, source, sink, through=through, directed=directed)
    return Model(path, costs, False, is_solution, iter_paths([source], []), has_bounds_only=True, is_ideal=False)


def generate_undirected_path(rng):
    return generate_shortest_path(rng, directed=False)


def generate_waypoint_path(rng):
    return generate_shortest_path(rng, directed=rng.random() < 0.4, waypoint_count=rng.choice([1, 1, 2]))


def generate_signed_path(rng):
    return generate_shortest_path(rng, waypoint_count=int(rng.random() < 0.25), signed=True)


def draw_chordal_edges(rng, size, edge_probability=0.7):
    """Return the edges of a chordal graph, by joining each new vertex to a subset of a clique.

    Every chordal graph can be constructed this way.
    """
    cliques, edges, vertex_ids = [[]], [], rng.permutation(size)
    for vertex in range(size):
        neighbours = [other for other in cliques[rng.integers(len(cliques))] if rng.random() < edge_probability]
        edges += [(vertex_ids[vertex], vertex_ids[other]) for other in neighbours]
        cliques.append([*neighbours, vertex])
    return edges


def generate_stable_set(rng):
    size = rng.integers(1, 10)
    edges = draw_chordal_edges(rng, size, edge_probability=rng.choice([0.7, 0.95]))
    weights = draw_costs(rng, size, True)
    repeated = [(b, a) for a, b in edges[:2]]
    return Model(
        ds.StableSet(edges + repeated, weights), weights, True, lambda x: not any(x[a] and x[b] for a, b in edges)
    )


def generate_nonchordal_stable_set(rng):
    """Return a ``StableSet`` model on a non-chordal graph, which has exact results only with side constraints."""
    size = rng.integers(5, 10)
    edges = [(vertex, (vertex + 1) % 5) for vertex in range(5)]
    edges += [(rng.integers(vertex), vertex) for vertex in range(5, size) if rng.integers(2)]
    weights = draw_costs(rng, size, True)
    return Model(ds.StableSet(edges, weights), weights, True, lambda x: not any(x[a] and x[b] for a, b in edges))


def generate_intervals(rng):
    size = rng.integers(1, 9)
    starts = rng.integers(0, 8, size)
    ends = starts + rng.integers(0, 5, size)
    weights = draw_costs(rng, size, True)

    def is_solution(x):
        covered = [point for start, end in zip(starts[x], ends[x], strict=True) for point in range(start, end)]
        return len(covered) == len(set(covered))

    return Model(ds.Intervals(starts, ends, weights), weights, True, is_solution)


def generate_capacitated_intervals(rng):
    size = rng.integers(1, 9)
    starts = rng.integers(0, 6, size)
    ends = starts + rng.integers(0, 6, size)
    weights = draw_costs(rng, size, True)
    groups = rng.integers(rng.choice([1, 1, 2]), size=size)
    capacity = dict(enumerate(rng.choice([0, 1, 2, 3, np.inf], 2, p=[0.07, 0.15, 0.5, 0.23, 0.05])))
    time_points = np.arange(11)[:, None]
    covers = 1 * ((starts <= time_points) & (time_points < ends))

    def is_solution(x):
        return all((covers @ (x & (groups == group))).max() <= capacity[group] for group in capacity)

    options = {"groups": groups, "capacity": capacity} if groups.any() else {"capacity": capacity[0]}
    return Model(ds.Intervals(starts, ends, weights, **options), weights, True, is_solution)


def generate_knapsack(rng):
    """Sizes are integer multiples of a unit (1, 0.1 or pi), and are sometimes correlated with the values."""
    count, maximize = rng.integers(1, 10), bool(rng.integers(2))
    values = draw_costs(rng, count, maximize)
    units = rng.integers(rng.choice([0, 1, -4]), 12, count) + 10**9 * rng.integers(rng.choice([1, 1, 4]), size=count)
    if rng.random() < 0.3:
        units = np.rint(np.where(np.abs(values) < 1e12, np.abs(values), 3)).astype(int) + rng.choice([0, 5])
    if not maximize and rng.random() < 0.7:
        units = -units
    capacity = units[(rng.random(count) < 0.5) & np.isfinite(values)].sum() + rng.choice([0, 0, 1, -1])
    unit = rng.choice([1, 1, 0.1, np.pi])
    constraint = ds.Knapsack(values, units * unit, capacity * unit, maximize=maximize)
    return Model(constraint, values, maximize, lambda x: units[x].sum() <= capacity, is_ideal=False)


def _build_program_model(rng, matrix, lower, upper, **options):
    maximize = bool(rng.integers(2))
    costs = draw_costs(rng, matrix.shape[1], maximize)
    input_matrix = coo_array(matrix) if rng.integers(2) else matrix
    program = ds.LinearProgram(costs, input_matrix, lower, upper, maximize=maximize, **options)
    return Model(program, costs, maximize, lambda x: ((lower <= matrix @ x) & (matrix @ x <= upper)).all())


def generate_interval_program(rng):
    """Rows of consecutive ones are totally unimodular. The ``groups`` are random, so usually invalid."""
    column_count, row_count = rng.integers(1, 9), rng.integers(0, 5)
    first_columns = rng.integers(0, column_count, row_count)[:, None]
    matrix = 1 * (
        (first_columns <= np.arange(column_count))
        & (np.arange(column_count) <= first_columns + rng.integers(0, 5, (row_count, 1)))
    )
    activity = matrix @ (rng.random(column_count) < 0.35)
    lower, upper = (
        activity - rng.choice([0, 0, 1, np.inf], row_count),
        activity + rng.choice([0, 0, 1, np.inf], row_count),
    )
    row_factors = rng.choice([1, 1, -2], row_count)
    lower, upper = np.where(row_factors > 0, [lower, upper], [row_factors * upper, row_factors * lower])
    groups = None if rng.integers(2) else [rng.permutation(column_count)[: rng.integers(5)] for _ in range(3)]
    return _build_program_model(rng, matrix * row_factors[:, None], lower, upper, groups=groups, ideal=True)


def generate_general_program(rng):
    column_count, row_count = rng.integers(2, 9), rng.integers(1, 5)
    matrix = (
        rng.integers(-2, 6, (row_count, column_count))
        * (rng.random((row_count, column_count)) < 0.7)
        / rng.choice([1, 1, 8])
    )
    activity = matrix @ (rng.random(column_count) < 0.4)
    return _build_program_model(
        rng, matrix, activity - rng.choice([0, 1.5, np.inf], row_count), activity + rng.choice([0.5, 2], row_count)
    )


def generate_near_tie_knapsack(rng):
    """The capacity is within 3 of the total size of a random subset."""
    count = rng.integers(2, 8)
    values, sizes = draw_costs(rng, count, True), _draw_mixed_near_ties(rng, count)
    capacity = sizes[rng.random(count) < 0.5].sum() + rng.integers(-3, 4)
    return Model(
        ds.Knapsack(values, sizes, capacity), values, True, lambda x: sizes[x].sum() <= capacity, is_ideal=False
    )


def generate_near_tie_program(rng, ideal=False):
    """Near-tie rows and a cardinality row. Bounds are near a random point's activity, and may be half-integers."""
    column_count, row_count = rng.integers(2, 8), rng.integers(1, 3)
    matrix = np.vstack(
        [_draw_mixed_near_ties(rng, (row_count, column_count)), np.ones((rng.choice([0, 1, 1]), column_count), int)]
    )
    activity = matrix @ (rng.random(column_count) < 0.5)
    upper = activity + rng.choice([0, 0, 1, 3, -1, -3, 0.5], len(matrix))
    lower = upper - rng.choice([np.inf, np.inf, np.inf, 0.5, 4], len(matrix))
    upper[row_count:] = activity[row_count:] + rng.integers(2)
    divisor = rng.choice([1, 1, 4])
    return replace(
        _build_program_model(rng, matrix / divisor, lower / divisor, upper / divisor, ideal=ideal), is_ideal=False
    )


def generate_near_tie_declared_ideal(rng):
    return generate_near_tie_program(rng, ideal=True)


def generate_near_tie_product(rng):
    """Two programs with near-tie rows, concatenated."""
    sizes = _draw_mixed_near_ties(rng, (2, 4))
    capacities = (sizes * (rng.random((2, 4)) < 0.6)).sum(axis=1) + rng.integers(-1, 4, 2)
    values = draw_costs(rng, (2, 4), True)
    parts = [
        ds.LinearProgram(part_values, [part_sizes, [1] * 4], -np.inf, [capacity, 4], maximize=True)
        for part_values, part_sizes, capacity in zip(values, sizes, capacities, strict=True)
    ]

    def is_solution(x):
        return ((sizes * x.reshape(2, 4)).sum(axis=1) <= capacities).all()

    return Model(ds.concatenate(parts), values.ravel(), True, is_solution, is_ideal=False)


def generate_packing_declared_ideal(rng):
    """A random set-packing program with ``ideal=True``, which is false for some draws."""
    matrix = 1 * (rng.random((rng.integers(3, 6), rng.integers(4, 8))) < 0.5)
    return replace(_build_program_model(rng, matrix, -np.inf, 1, ideal=True), is_ideal=False)


MODELS = [
    generate_assignment,
    generate_sparse_assignment,
    generate_cardinality,
    generate_regular,
    generate_dag_path,
    generate_stable_set,
    generate_intervals,
    generate_interval_program,
]
MODELS += [generate_row_counts, generate_capacitated_intervals, generate_partial_assignment]
MODELS += [generate_regular_from_rule, generate_concatenation]
#: Generators whose forced totals are only bounds.
SHORTEST_PATH_MODELS = [generate_shortest_path, generate_undirected_path, generate_waypoint_path, generate_signed_path]
MODELS += SHORTEST_PATH_MODELS
MODELS += [generate_knapsack]
#: Generators whose formulation is not ideal.
NON_IDEAL_MODELS = [*SHORTEST_PATH_MODELS, generate_knapsack]
