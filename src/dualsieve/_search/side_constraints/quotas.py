"""Split the limits into quotas, which a flow represents exactly, and rows that need search."""

from typing import NamedTuple

import numpy as np

from dualsieve._decomposition.block_layout import find_line_layout
from dualsieve._engines.engine import Engine
from dualsieve._engines.transportation.quota_engine import QuotaEngine
from dualsieve._engines.transportation.quotas import find_quotas
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.types import Floats, Ints


class QuotaReformulation(NamedTuple):
    """A flow with quotas, and the remaining ``rows``, which have ``row_indices`` among all ``limit_count`` limits."""

    flow: QuotaEngine
    rows: LinearRows
    row_indices: Ints
    limit_count: int

    def expand_multipliers(self, row_multipliers: Floats) -> Floats:
        """Return a multiplier per limit: ``row_multipliers``, and the quotas' duals under the Lagrangian costs."""
        flow = self.flow
        if row_multipliers.any():
            flow = flow.with_costs(flow.costs + row_multipliers @ self.rows.matrix, is_integral=False)
        multipliers = np.zeros(self.limit_count)
        multipliers[self.row_indices] = row_multipliers
        multipliers[flow.quotas.limit_indices] = -flow.compute_quota_duals() / flow.quotas.weights
        return multipliers

    def compute_proof(self, limits: SolveLimits) -> tuple[Floats, bool]:
        """Return the flow's proof for the formulation whose last rows are the limits. Quota weights must be 1."""
        duals, is_ray = self.flow.compute_proof(limits)
        quota_indices = self.flow.quotas.limit_indices
        limit_duals = np.zeros(self.limit_count)
        limit_duals[quota_indices] = duals[-len(quota_indices) :]
        return np.append(duals[: -len(quota_indices)], limit_duals), is_ray


def extract_quotas(base_engine: Engine, rows: LinearRows) -> QuotaReformulation | None:
    """Return the reformulation, or ``None`` if there are no quotas or the decomposition is preferable.

    It stays valid under other costs, if every choice with an infinite cost in ``base_engine`` keeps an infinite cost.
    """
    counts = base_engine.get_pair_counts()
    if counts is None or (detected := find_quotas(counts.pairs, base_engine.costs < np.inf, rows)) is None:
        return None
    quotas, remaining_indices = detected
    remaining_rows = rows.select_rows(remaining_indices)
    # The decomposition gives a stronger bound than any flow.
    if remaining_indices.size and find_line_layout(base_engine, remaining_rows) is not None:
        return None
    return QuotaReformulation(
        QuotaEngine(base_engine, counts, quotas), remaining_rows, remaining_indices, len(rows.upper)
    )
