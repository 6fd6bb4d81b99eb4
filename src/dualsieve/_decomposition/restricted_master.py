"""The restricted master LP of column generation, held in HiGHS, and its column pool."""

from typing import Any

import highspy
import numpy as np

from dualsieve._decomposition import tuning
from dualsieve._decomposition.linking_rows import IN, OUT, find_violated_rows
from dualsieve._decomposition.problem import DecomposedProblem
from dualsieve._engines.exact_solver import WorkLimit
from dualsieve._engines.lp.highs_runner import run_isolated
from dualsieve._model.linear_highs import create_highs
from dualsieve._runtime.grouping import concatenate_ranges
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: Values of the HiGHS option ``simplex_strategy``.
_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
#: Time limit of one HiGHS run. The work limit and the deadline are checked between runs.
_SLICE_SECONDS = 0.25
#: No scaling, and Devex pricing, whose weights need no recomputation when the columns change.
_HIGHS_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
#: Initial and maximum cost of one unit of a hard row's artificial variable, in multiples of the cost spread.
_INITIAL_PENALTY = 2.0**8
_MAX_PENALTY = 2.0**26
#: Tolerance on values, scaled violations and scaled reduced costs.
TOLERANCE = 1e-6


class RestrictedMaster:
    """The restricted master LP.

    Its rows are one convexity row per block, then the enforced linking rows. Its columns are two slacks per enforced
    row (artificial variables on a hard side), then the column pool. The other linking rows are lazy: the LP omits them
    until its solution violates them.

    Attributes
    ----------
    objective, multipliers
        Set by ``solve``, in the unscaled units of the problem.
    """

    def __init__(self, problem: DecomposedProblem, is_enforced: Bools) -> None:
        self._linking = problem.linking
        self._cost_scale = problem.cost_spread
        self._block_count = len(problem.linking.block_starts) - 1
        self._choice_blocks = np.repeat(np.arange(self._block_count), np.diff(problem.linking.block_starts))
        self._artificial_penalty = _INITIAL_PENALTY
        #: The pool: the block and key of each column, then the choice and column of each nonzero entry.
        #: ``_column_keys`` is an ordered set that detects duplicate columns.
        self._column_blocks: Ints = np.empty(0, np.int64)
        self._column_keys: dict[bytes, None] = {}
        self._entry_choices: Ints = np.empty(0, np.int64)
        self._entry_columns: Ints = np.empty(0, np.int64)
        self._column_values: Floats = np.empty(0)
        self._domain = problem.domain
        self._build_lp(is_enforced)

    def restrict(self, domain: AnyArray) -> None:
        """Fix to 0 exactly the columns that are inconsistent with ``domain``."""
        self._domain = domain
        column_count = len(self._column_blocks)
        entry_domains = domain[self._entry_choices]
        # A consistent column has all ``IN`` choices of its block. One ``OUT`` choice makes its count negative.
        match_counts = np.bincount(
            self._entry_columns, (entry_domains == IN) - len(domain) * (entry_domains == OUT), column_count
        )
        required_counts = np.bincount(self._choice_blocks[domain == IN], minlength=self._block_count)
        upper = np.where(match_counts == required_counts[self._column_blocks], np.inf, 0.0)
        self._highs.changeColsBounds(
            column_count, self._slack_count + np.arange(column_count, dtype=np.int32), np.zeros(column_count), upper
        )
        self._simplex_strategy = _DUAL_SIMPLEX

    def has_negative_reduced_cost(self, solution: Floats) -> Bools:
        """Return, for each block, whether its column in ``solution`` has a negative reduced cost."""
        choices = np.flatnonzero(solution)
        entry_blocks, rows, coefficients = self._gather_entries(choices, self._choice_blocks[choices])
        totals = np.bincount(self._choice_blocks[choices], self._linking.costs[choices], self._block_count)
        totals = totals + np.bincount(entry_blocks, coefficients * self.multipliers[rows], self._block_count)
        return totals < self._convexity_duals - TOLERANCE * self._cost_scale

    def add_columns(self, solution: Floats, block_mask: Bools) -> bool:
        """Add the column in ``solution`` of each block in ``block_mask``. Return whether any is new."""
        choices = np.flatnonzero(solution)
        starts = np.searchsorted(choices, self._linking.block_starts).tolist()
        new_blocks = []
        for block in np.flatnonzero(block_mask).tolist():
            key = block.to_bytes(4) + choices[starts[block] : starts[block + 1]].tobytes()
            if key not in self._column_keys:
                self._column_keys[key] = None
                new_blocks.append(block)
        if new_blocks:
            column_blocks = np.array(new_blocks)
            choices = choices[np.isin(self._choice_blocks[choices], column_blocks)]
            columns = np.searchsorted(column_blocks, self._choice_blocks[choices])
            self._add_pool_columns(column_blocks, choices, columns)
            self._entry_choices = np.append(self._entry_choices, choices)
            self._entry_columns = np.append(self._entry_columns, columns + len(self._column_blocks))
            self._column_blocks = np.append(self._column_blocks, column_blocks)
        return bool(new_blocks)

    def solve(self, work_limit: WorkLimit) -> bool:
        """Solve the LP. Return ``False`` if HiGHS fails."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._simplex_strategy)
        self._simplex_strategy = _PRIMAL_SIMPLEX
        status = highspy.HighsModelStatus.kTimeLimit
        while status == highspy.HighsModelStatus.kTimeLimit:
            highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE_SECONDS)
            run_isolated(highs.run)
            status = highs.getModelStatus()
            pivot_count = max(highs.getInfo().simplex_iteration_count, 0)
            work_limit.add_work(
                tuning.STEPS_PER_LP
                + tuning.STEPS_PER_PIVOT_AND_ROW * pivot_count * (len(self._enforced_rows) + self._block_count)
            )
        if status != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            return False
        self._read_solution(highs.getSolution())
        return True

    def compute_fractional_solution(self) -> Floats:
        return np.bincount(self._entry_choices, self._column_values[self._entry_columns], len(self._domain)).astype(
            np.float64
        )

    def round_solution(self) -> Bools | None:
        """Return the choices of each block's column of greatest value, or ``None`` if a block has no column.

        Each column is feasible for its block, regardless of the accuracy of the LP solution.
        """
        order = np.argsort(-self._column_values)
        blocks, first_indices = np.unique(self._column_blocks[order], return_index=True)
        solution = np.zeros(len(self._domain), bool)
        solution[self._entry_choices[np.isin(self._entry_columns, order[first_indices])]] = True
        return solution if len(blocks) == self._block_count else None

    def add_violated_rows(self, fractional_solution: Floats) -> bool:
        """Enforce the lazy rows that ``fractional_solution`` violates. Return whether there were any."""
        if len(self._enforced_rows) == len(self._linking.lower):
            return False
        is_new_violation = find_violated_rows(self._linking, fractional_solution, TOLERANCE) & (
            self._master_row_indices < 0
        )
        if is_new_violation.any():
            self._build_lp(is_new_violation | (self._master_row_indices >= 0))
        return bool(is_new_violation.any())

    def increase_artificial_penalty(self) -> bool:
        """Multiply the artificial-variable penalty by 8 if the master solution violates a hard row.

        Return ``False`` if it violates none, or if the penalty has reached ``_MAX_PENALTY``.
        """
        if not self._has_positive_artificial or self._artificial_penalty >= _MAX_PENALTY:
            return False
        self._artificial_penalty *= 8
        self._highs.changeColsCost(
            self._slack_count, np.arange(self._slack_count, dtype=np.int32), self._compute_slack_costs()
        )
        return True

    def _build_lp(self, is_enforced: Bools) -> None:
        linking = self._linking
        self._enforced_rows = np.flatnonzero(is_enforced)
        row_count = len(self._enforced_rows)
        #: For each linking row: its index in the LP, or -1 if it is not enforced.
        self._master_row_indices = np.full(len(is_enforced), -1)
        self._master_row_indices[self._enforced_rows] = self._block_count + np.arange(row_count)
        self._slack_count = 2 * row_count
        self._highs: Any = create_highs(threads=1, presolve="off", solver="simplex", **_HIGHS_OPTIONS)
        row_scales = linking.row_scales[self._enforced_rows]
        #: Scaled penalty of each slack column, or ``inf`` for an artificial variable.
        self._slack_penalties = (
            np.array([linking.under, linking.over])[:, self._enforced_rows] * row_scales
        ).ravel() / self._cost_scale
        lower, upper = (
            np.append(np.ones(self._block_count), side[self._enforced_rows] / row_scales)
            for side in (linking.lower, linking.upper)
        )
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        slack_rows = np.tile(self._master_row_indices[self._enforced_rows], 2)
        self._add_to_highs(
            self._compute_slack_costs(), np.arange(self._slack_count), slack_rows, np.repeat([1.0, -1.0], row_count)
        )
        self._add_pool_columns(self._column_blocks, self._entry_choices, self._entry_columns)
        self.restrict(self._domain)

    def _compute_slack_costs(self) -> Floats:
        return np.where(self._slack_penalties < np.inf, self._slack_penalties, self._artificial_penalty)

    def _gather_entries(self, choices: Ints, columns: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the column, linking row and coefficient of each nonzero entry of ``choices``."""
        starts = self._linking.starts
        lengths = starts[choices + 1] - starts[choices]
        entry_indices = concatenate_ranges(starts[choices], lengths)
        return (
            np.repeat(columns, lengths),
            self._linking.rows[entry_indices].astype(np.int64),
            self._linking.coefficients[entry_indices],
        )

    def _add_pool_columns(self, column_blocks: Ints, choices: Ints, columns: Ints) -> None:
        row_count = self._block_count + len(self._enforced_rows)
        entry_columns, rows, coefficients = self._gather_entries(choices, columns)
        is_enforced = self._master_row_indices[rows] >= 0
        # A key encodes a (column, row) pair. The convexity entries come first. Entries with equal keys are summed.
        keys = np.append(
            np.arange(len(column_blocks)) * row_count + column_blocks,
            (entry_columns * row_count + self._master_row_indices[rows])[is_enforced],
        )
        values = np.append(np.ones(len(column_blocks)), (coefficients / self._linking.row_scales[rows])[is_enforced])
        keys, key_indices = np.unique(keys, return_inverse=True)
        costs = np.bincount(columns, self._linking.costs[choices], len(column_blocks)) / self._cost_scale
        starts = np.searchsorted(keys, np.arange(len(column_blocks)) * row_count)
        self._add_to_highs(np.clip(costs, -1e12, 1e12), starts, keys % row_count, np.bincount(key_indices, values))

    def _add_to_highs(self, costs: Floats, starts: Ints, rows: Ints, coefficients: AnyArray) -> None:
        lower, upper = np.zeros(len(costs)), np.full(len(costs), np.inf)
        self._highs.addCols(len(costs), costs, lower, upper, len(rows), starts, rows, coefficients)

    def _read_solution(self, solution: Any) -> None:
        linking = self._linking
        values = np.array(solution.col_value)
        duals = np.array(solution.row_dual) * self._cost_scale
        self.objective: float = self._highs.getObjectiveValue() * self._cost_scale
        self._column_values = values[self._slack_count :]
        self._has_positive_artificial = bool(
            (values[: self._slack_count][self._slack_penalties == np.inf] > TOLERANCE).any()
        )
        self._convexity_duals = duals[: self._block_count]
        self.multipliers = np.zeros(len(linking.lower))
        self.multipliers[self._enforced_rows] = -duals[self._block_count :] / linking.row_scales[self._enforced_rows]
        np.clip(self.multipliers, -linking.under, linking.over, out=self.multipliers)
        max_column_count = tuning.COLUMNS_PER_ROW * len(duals) + tuning.EXTRA_COLUMNS
        if len(self._column_blocks) > max_column_count:
            self._drop_nonbasic_columns(np.array(solution.col_dual)[self._slack_count :], max_column_count // 2)

    def _drop_nonbasic_columns(self, reduced_costs: Floats, keep_count: int) -> None:
        """Keep approximately the ``keep_count`` columns with the smallest ``reduced_costs``."""
        is_kept = reduced_costs <= max(np.partition(reduced_costs, keep_count)[keep_count], TOLERANCE)
        dropped = self._slack_count + np.flatnonzero(~is_kept).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        self._column_keys = {key: None for key, keep in zip(self._column_keys, is_kept.tolist(), strict=True) if keep}
        self._column_blocks = self._column_blocks[is_kept]
        self._column_values = self._column_values[is_kept]
        self._entry_choices = self._entry_choices[is_kept[self._entry_columns]]
        self._entry_columns = (np.cumsum(is_kept) - 1)[self._entry_columns[is_kept[self._entry_columns]]]
