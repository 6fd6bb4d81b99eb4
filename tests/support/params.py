"""Constraints with non-default search parameters, which force small instances onto the code paths of large ones."""

import copy

from dualsieve._search.side_constraints.tuning import SideConstraintParams

#: Disables the exact solvers, so that HiGHS closes the duality gap.
HIGHS_ONLY = SideConstraintParams(max_highs_delay=0)


def with_params(constraint, *params):
    """Return a copy of ``constraint`` whose searches use ``params``, which are objects from the ``tuning`` modules."""
    clone = copy.copy(constraint)
    clone.view = constraint.view.with_engine(constraint.view.engine.with_params(params))
    return clone
