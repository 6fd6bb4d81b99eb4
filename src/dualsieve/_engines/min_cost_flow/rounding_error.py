"""Bound on the error in a regret caused by rounding in the potentials, for non-integer costs.

The a priori bound, which assumes the worst-case error of a long sum for each potential, is safe and takes no extra
pass. On a chain, however, the potentials grow with the row count and that bound grows with its cube, so the error is
measured instead.
"""

from collections.abc import Callable

import numpy as np

from dualsieve._engines.min_cost_flow.bipartite_network import Network, OptimalAssignment
from dualsieve._runtime.jit import kernel, subroutine
from dualsieve._runtime.tolerance import EPSILON, compute_tolerance, loosen_bound
from dualsieve._runtime.types import Floats, Ints

#: An a priori error up to this fraction of the selected costs is not measured. Untuned; both methods are safe.
_NEGLIGIBLE_RELATIVE_ERROR = 1e-11


def compute_max_regret(
    bound: float, total: float, optimum: OptimalAssignment, is_integral: bool, get_network: Callable[[], Network]
) -> float:
    """Return the maximum regret to keep under ``bound``. Calls ``get_network`` only to measure the error."""
    row_count = len(optimum.column)
    if is_integral:
        return loosen_bound(bound, is_integral, 0.0, row_count) - total
    absolute_cost = float(np.abs(optimum.assigned_costs).sum())
    # Each potential enters a reduced cost twice: through the row dual and as the column potential.
    dual_magnitude = 2 * float(np.abs(optimum.potential[optimum.column]).sum())
    relative_tolerance = compute_tolerance(1.0, row_count)
    error = (
        relative_tolerance * dual_magnitude
        if is_error_negligible(dual_magnitude, absolute_cost, relative_tolerance)
        else measure_rounding_error(get_network(), *optimum)
    )
    return min(
        loosen_bound(bound, is_integral, absolute_cost, row_count) - total + error, float(np.finfo(np.float64).max)
    )


@subroutine
def is_error_negligible(dual_magnitude: float, absolute_cost: float, relative_tolerance: float) -> bool:
    """Return whether ``relative_tolerance * dual_magnitude`` is small relative to ``absolute_cost``."""
    return (
        relative_tolerance * dual_magnitude <= max(4 * relative_tolerance, _NEGLIGIBLE_RELATIVE_ERROR) * absolute_cost
    )


@kernel
def measure_rounding_error(network: Network, column: Ints, assigned_costs: Floats, potential: Floats) -> float:
    """Return the rounding error of one reduced cost per row, plus all dual infeasibility due to rounding, in O(E)."""
    hub = len(network.lower)
    load = np.zeros(hub, np.int64)
    error = 0.0
    for row in range(len(column)):
        assigned_column = column[row]
        load[assigned_column] += 1
        dual = assigned_costs[row] - potential[assigned_column]
        min_reduced_cost = 0.0
        for entry in range(network.starts[row], network.ends[row]):
            min_reduced_cost = min(min_reduced_cost, (network.costs[entry] - dual) - potential[network.columns[entry]])
        error += 2 * EPSILON * (abs(assigned_costs[row]) + 2 * abs(potential[assigned_column])) - min_reduced_cost
    for node in range(hub):
        to_hub = potential[node] - potential[hub]
        error += max(-to_hub, 0.0) * (network.upper[node] - load[node])
        error += max(to_hub, 0.0) * (load[node] - network.lower[node])
    return error
