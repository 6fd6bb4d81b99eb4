"""A knapsack problem expressed as moves relative to its greedy solution.

Start from the minimum-weight solution, and flip items in decreasing order of gain per unit weight until one does not
fit. The gain per unit of this break item is ``rate``, the dual value of the capacity (Dantzig, 1957). Any other
solution is the greedy solution plus a set of moves, each of which adds or removes one item, and

    total = greedy total - rate * slack + reduced costs of the moves + rate * residual capacity.

The last two terms are non-negative. A near-optimal solution therefore applies only moves of small reduced cost, which
form the core (Balas and Zemel, 1980). The running time is O(n log n).
"""

import math
from typing import Any

import numpy as np

from dualsieve._engines.knapsack.tuning import KnapsackParams
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.tolerance import EPSILON
from dualsieve._runtime.types import Bools, Floats, Ints

#: A bound is lowered by this fraction of the magnitude of its terms, to cover a few rounding errors.
RELATIVE_TOLERANCE = 4 * EPSILON
#: Many prices of this magnitude can be summed without overflow.
_MAX_PRICE = 1e298


class Moves:
    """The greedy solution and its moves. Raises ``Infeasible`` if the minimum-weight solution exceeds the capacity.

    Attributes
    ----------
    items
        The item of each move. All other items have their ``greedy`` value in every solution.
    weights, costs, reduced
        Each move's change in size, its change in total, and its reduced cost, rounded down.
    is_profitable
        Mask of the items that gain by using capacity. An optimum differs from the minimum-weight solution only in
        profitable items.
    capacity, slack
        The residual capacity of the minimum-weight solution, and that of the greedy solution.
    max_rate
        The rate above which ``rate * weight`` could overflow.
    total, min_change
        The total of the greedy solution, and a lower bound on the change in total by any feasible set of moves.
    """

    def __init__(
        self, costs: Floats, is_integral: bool, row: LinearRows, required: Ints, params: KnapsackParams
    ) -> None:
        self.params = params
        self.is_integral = is_integral
        self.item_costs = costs
        self._row = row
        self._required = required
        has_integral_sizes = not row.rounding[0]
        sizes, capacity = _clip_sizes(np.where(costs < np.inf, row.matrix[0], 0.0), float(row.upper[0]))
        lightest = (sizes < 0) | ((sizes == 0) & (costs < 0))
        lightest[required] = True
        self.capacity = capacity - _sum_values(sizes[lightest], has_integral_sizes)
        if self.capacity < 0:
            raise Infeasible("no choice of items fits: even the selection of least total size is over the capacity")
        is_movable = (costs < np.inf) & (np.abs(sizes) <= self.capacity)
        is_movable[required] = False
        self.items = np.flatnonzero(is_movable)
        self.weights = np.abs(sizes[self.items])
        self.costs = np.where(lightest, -costs, costs)[self.items]
        self.is_profitable = self.costs < 0
        if has_integral_sizes:
            self.capacity -= self.capacity % _compute_gcd(self.weights)
        self.max_rate = _MAX_PRICE / max(self.capacity, 1.0)
        filled, self.rate, tied_weight = self._fill_greedily()
        self.slack = max(self.capacity - _sum_values(self.weights[filled], has_integral_sizes), 0.0)
        self.weights[filled] *= -1
        self.costs[filled] *= -1
        self.greedy = lightest
        self.greedy[self.items[filled]] ^= True
        self.total = _sum_values(costs[self.greedy], is_integral)
        weight_prices = self.rate * self.weights
        reduced = self.costs + weight_prices
        rounding = RELATIVE_TOLERANCE * (np.abs(self.costs) + np.abs(weight_prices))
        self.reduced = np.maximum(reduced - rounding, 0.0)
        # An item whose gain per unit equals ``rate`` only after rounding may have a slightly negative reduced cost.
        rounding_error = EPSILON * self.rate * min(tied_weight, 2 * self.capacity)
        # A reduced cost is significantly negative only if the true rate is not representable as a float.
        rounding_error -= 2 * float(reduced[reduced < -rounding].sum())
        self.min_change = -self.rate * self.slack * (1 + RELATIVE_TOLERANCE) - rounding_error

    def _fill_greedily(self) -> tuple[Ints, float, float]:
        """Return the moves that the greedy solution applies, the rate, and the total weight tied at that rate."""
        profitable = np.flatnonzero(self.is_profitable)
        weights = self.weights[profitable]
        with np.errstate(over="ignore"):
            rates = self.costs[profitable] / -weights
        order = np.argsort(-rates)
        fit_count = int(np.searchsorted(np.cumsum(weights[order]), self.capacity, "right"))
        if fit_count == len(order):
            return profitable, 0.0, 0.0
        rate = min(float(rates[order[fit_count]]), self.max_rate)
        return profitable[order[:fit_count]], rate, float(weights[rates == rate].sum())

    def with_decisions(self, decisions: Ints) -> "Moves | None":
        """Return the moves after ``decisions`` (``c`` requires item c, ``~c`` forbids it); ``None`` if infeasible."""
        costs = self.item_costs.copy()
        costs[~decisions[decisions < 0]] = np.inf
        try:
            return Moves(
                costs, self.is_integral, self._row, np.append(self._required, decisions[decisions >= 0]), self.params
            )
        except Infeasible:
            return None

    def sort_by_reduced_cost(self, threshold: float) -> Ints:
        """Return the moves with reduced cost at most ``threshold``, in ascending order of reduced cost.

        Zero-cost moves are shuffled, and alternately add and remove weight, so that a short prefix reaches many
        weights.
        """
        positive_cost_moves = np.flatnonzero((self.reduced > 0) & (self.reduced <= threshold))
        zero_cost_moves = np.flatnonzero(self.reduced == 0)
        if len(zero_cost_moves) > 2:
            zero_cost_moves = np.random.default_rng(0).permutation(zero_cost_moves)
            adds_weight = self.weights[zero_cost_moves] > 0
            zero_cost_moves = zero_cost_moves[
                np.argsort(np.where(adds_weight, np.cumsum(adds_weight), np.cumsum(~adds_weight)), kind="stable")
            ]
        return np.concatenate([zero_cost_moves, positive_cost_moves[np.argsort(self.reduced[positive_cost_moves])]])

    def compute_threshold(self, cutoff: Any) -> Any:
        """Return the maximum sum of reduced costs in a solution with total at most ``cutoff`` (scalar or array)."""
        return cutoff - self.total - self.min_change

    def compute_dual_bound(self, change: Any) -> Any:
        """Convert a lower bound on the ``change`` in total to a lower bound on the total."""
        return self.total + (np.ceil(change) if self.is_integral else change)

    def apply_moves(self, applied_moves: Any) -> Bools:
        """Return the item mask of the greedy solution after ``applied_moves``."""
        is_selected = self.greedy.copy()
        is_selected[self.items[applied_moves]] ^= True
        return is_selected


def sample_moves(order: Ints, size: int) -> Ints:
    """Return up to ``size`` moves from across ``order``, sampled more densely at its start.

    Moves of small reduced cost often have similar weights, so the sample reaches weights that they cannot.
    """
    quantiles = np.linspace(0, 1, size, endpoint=False) ** 2
    return order[np.unique((quantiles * len(order)).astype(np.int64))]


def _clip_sizes(sizes: Floats, capacity: float) -> tuple[Floats, float]:
    """Clip the capacity and negative sizes, keeping the feasible set, so that other sizes are not lost to rounding."""
    positive_sum = float(np.maximum(sizes, 0.0).sum())
    capacity = min(capacity, 2 * positive_sum)
    return np.maximum(sizes, -2 * (positive_sum + abs(capacity))), capacity


def _sum_values(values: Floats, is_integral: bool) -> float:
    return float(values.sum()) if is_integral else math.fsum(values.tolist())


def _compute_gcd(weights: Floats) -> int:
    # Fast path: a short prefix usually has the divisor 1 already.
    if np.gcd.reduce(weights[:32].astype(np.int64)) == 1:
        return 1
    return max(int(np.gcd.reduce(weights.astype(np.int64))), 1)
