"""Assignment under two budgets in OR-Tools' CP solver, compared with CP-SAT."""

from functools import partial

from benchmarks import peers
from benchmarks.common import compute_geometric_mean, time_call
from benchmarks.tables import Table
from examples.resource_assignment import build_constraint, generate_instance, solve_cp

SIZE = 30
TIME_LIMIT = 10


def time_cp(problem, **options):
    seconds, (best, _) = time_call(lambda: solve_cp(*problem, seconds=TIME_LIMIT, **options))
    return seconds, best if seconds < 0.95 * TIME_LIMIT else None


def time_cp_sat(problem, workers):
    run = peers.solve_with_cp_sat(peers.to_model(build_constraint(*problem)), TIME_LIMIT, workers)
    return run.seconds, run.optimum


SOLVERS = {
    "CP-SAT, one worker": partial(time_cp_sat, workers=1),
    "CP-SAT, eight workers": partial(time_cp_sat, workers=8),
    "CP, `subject_to` and its `branching()`": partial(time_cp, guided=True),
    "CP, `subject_to`, cheapest value first": time_cp,
    "CP, each budget alone, `branching()`": partial(time_cp, guided=True, priced=False),
}


def measure_resources():
    """A run that times out counts with its elapsed time. Only the CP solver's times include building the model."""
    table = Table("solver", "seconds", "proven")
    solve_cp(*generate_instance(SIZE, 9), guided=True)
    solve_cp(*generate_instance(8, 0), priced=False)
    problems = [generate_instance(SIZE, seed) for seed in range(5)]
    optima = [build_constraint(*problem).solve().total for problem in problems]
    for name, solve in SOLVERS.items():
        times, totals = zip(*map(solve, problems), strict=True)
        assert all(total in (None, optimum) for total, optimum in zip(totals, optima, strict=True))
        table.add_row(name, compute_geometric_mean(times), f"{len(totals) - totals.count(None)} of {len(totals)}")
    return table
