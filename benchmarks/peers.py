"""General solvers on a complete 0/1 model, one thread each. Times exclude building the model."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common import time_call
from benchmarks.tables import Speedup

TIME_LIMIT = 30.0


class Model(NamedTuple):
    """Minimise ``costs @ x`` with ``lower <= matrix @ x <= upper``, for a CSR matrix and 0/1 columns."""

    costs: np.ndarray
    matrix: Any
    lower: np.ndarray
    upper: np.ndarray
    #: Size of the assignment, or 0. If set, toulbar2 gets one variable per row and its native all-different.
    assignment_size: int = 0
    #: Upper bound of each column, or ``None`` if all are 1. Only HiGHS and CP-SAT support it.
    column_upper: Any = None

    def iter_rows(self, start_row=0):
        for index in range(start_row, len(self.lower)):
            row_slice = slice(*self.matrix.indptr[index : index + 2])
            yield self.matrix.indices[row_slice], self.matrix.data[row_slice], self.lower[index], self.upper[index]

    @property
    def is_integral(self):
        return all((part == np.rint(part)).all() for part in (self.costs, self.matrix.data))


class Run(NamedTuple):
    solver: str
    seconds: float
    #: Proven minimum, or ``None`` on timeout.
    optimum: float | None
    #: HiGHS and CP-SAT only: the incumbent total, the dual bound and the column values.
    best: float = math.inf
    bound: float = -math.inf
    point: Any = None


def to_model(constraint, assignment_size=0):
    """Return the formulation of ``constraint`` with its side constraints. It must have no forbidden choices."""
    program = constraint.to_lp()
    sign = -1 if program.maximize else 1
    return Model(sign * program.costs, program.matrix, program.lower, program.upper, assignment_size)


def solve_with_highs(model, time_limit):
    import highspy

    solver = highspy.Highs()
    solver.silent()
    for name, value in {"mip_rel_gap": 0.0, "time_limit": time_limit, "threads": 1}.items():
        solver.setOptionValue(name, value)
    highspy.Highs.resetGlobalScheduler(True)
    matrix = model.matrix
    row_count, column_count = matrix.shape
    layout = (highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, 0.0)
    bounds = (
        np.zeros(column_count),
        np.ones(column_count) if model.column_upper is None else model.column_upper,
        model.lower,
        model.upper,
    )
    entries = (matrix.indptr, matrix.indices, matrix.data)
    solver.passModel(
        column_count, row_count, matrix.nnz, *layout, model.costs, *bounds, *entries, np.ones(column_count, np.int32)
    )
    seconds, _ = time_call(solver.run)
    is_proven = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    info = solver.getInfo()
    solution = solver.getSolution()
    best, point = (info.objective_function_value, solution.col_value) if solution.value_valid else (math.inf, None)
    return Run("HiGHS", seconds, best if is_proven else None, best, info.mip_dual_bound, point)


def solve_with_scip(model, time_limit):
    from pyscipopt import ExprCons, Model, quicksum

    solver = Model()
    solver.hideOutput()
    solver.setParam("limits/time", time_limit)
    variables = [solver.addVar(vtype="B", obj=cost) for cost in model.costs.tolist()]
    for columns, values, lower, upper in model.iter_rows():
        activity = quicksum(
            value * variables[column] for column, value in zip(columns.tolist(), values.tolist(), strict=True)
        )
        solver.addCons(ExprCons(activity, lower if lower > -np.inf else None, upper if upper < np.inf else None))
    seconds, _ = time_call(solver.optimize)
    return Run("SCIP", seconds, solver.getObjVal() if solver.getStatus() == "optimal" else None)


def solve_with_cp_sat(model, time_limit, workers=1):
    from ortools.sat.python import cp_model

    sat_model = cp_model.CpModel()
    column_upper = np.ones(len(model.costs)) if model.column_upper is None else model.column_upper
    variables = [sat_model.new_int_var(0, int(upper_bound), "") for upper_bound in column_upper]
    for columns, values, lower, upper in model.iter_rows():
        activity = cp_model.LinearExpr.weighted_sum(
            [variables[column] for column in columns], values.astype(int).tolist()
        )
        sat_model.add_linear_constraint(activity, math.ceil(max(lower, -(2**60))), math.floor(min(upper, 2**60)))
    sat_model.minimize(cp_model.LinearExpr.weighted_sum(variables, model.costs.astype(int).tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = workers
    solver.parameters.linearization_level = 2  # Otherwise a single worker omits the exactly-one rows from its LP.
    seconds, status = time_call(lambda: solver.solve(sat_model))
    has_solution = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    best, point = (solver.objective_value, list(solver.response_proto.solution)) if has_solution else (math.inf, None)
    return Run(
        "CP-SAT", seconds, best if status == cp_model.OPTIMAL else None, best, solver.best_objective_bound, point
    )


def solve_with_toulbar2(model, time_limit):
    from pytoulbar2 import CFN

    network = CFN()
    size = model.assignment_size
    unary_costs = model.costs.reshape(size, size) if size else np.column_stack([0 * model.costs, model.costs])
    for index, value_costs in enumerate(unary_costs.astype(int).tolist()):
        network.AddVariable(f"x{index}", range(len(value_costs)))
        network.AddFunction([index], value_costs)
    if size:
        network.AddAllDifferent(list(range(size)), encoding="hungarian")
    for columns, values, lower, upper in model.iter_rows(2 * size):
        literals = [divmod(column, size) if size else (column, 1) for column in columns.tolist()]
        terms = [(*literal, int(value)) for literal, value in zip(literals, values, strict=True)]
        for operator, side in [("<=", np.floor(upper)), (">=", np.ceil(lower))]:
            if terms and np.isfinite(side):
                network.AddGeneralizedLinearConstraint(terms, operator, int(side))
    limit = math.ceil(time_limit)
    start_time = time.process_time()
    seconds, result = time_call(lambda: network.Solve(timeLimit=limit))
    is_proven = result is not None and time.process_time() - start_time < 0.95 * limit
    return Run("toulbar2", seconds, result[1] if is_proven else None)


ALL_SOLVERS = (solve_with_highs, solve_with_cp_sat, solve_with_scip, solve_with_toulbar2)


def find_fastest_run(model, time_limit=TIME_LIMIT, solvers=ALL_SOLVERS):
    """Return the fastest proof.

    Each solver's time limit is the best time so far. CP-SAT and toulbar2 need integer data.
    """
    best = Run("none", time_limit, None)
    for solve in solvers:
        if model.is_integral or solve in (solve_with_highs, solve_with_scip):
            run = solve(model, best.seconds)
            if run.optimum is not None and run.seconds < best.seconds:
                best = run
    return best


def compute_worst_speedup(runs, times):
    """Return the minimum over instances of the peer's time in ``runs`` divided by ours in ``times``."""
    return min(
        Speedup(run.seconds / our_seconds, run.optimum is None) for run, our_seconds in zip(runs, times, strict=True)
    )
