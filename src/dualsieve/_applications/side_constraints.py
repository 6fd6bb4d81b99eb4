"""Sum limits and conflicts as linear rows of a constraint."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from dualsieve._constraints.constraint import Constraint
from dualsieve._io.templates.common import Conflict, SumLimit
from dualsieve._io.templates.conflict import ConflictLabel

ConstraintT = TypeVar("ConstraintT", bound=Constraint)


def add_side_constraints(
    constraint: ConstraintT, limits: Sequence[SumLimit], conflicts: Sequence[Conflict] = ()
) -> ConstraintT:
    """Return ``constraint`` with one linear row for each of ``limits`` and ``conflicts``."""
    if limits:
        names, uses, lower, upper = zip(*limits, strict=True)
        constraint = constraint.subject_to(np.stack(uses), lower, upper, labels=names)
    if conflicts:
        from scipy.sparse import csr_array

        names, *indices = zip(*conflicts, strict=True)
        coordinates = np.tile(np.arange(len(conflicts)), 2), np.ravel(indices)
        rows = csr_array(
            (np.ones(2 * len(conflicts)), coordinates), shape=(len(conflicts), math.prod(constraint.shape))
        )
        constraint = constraint.subject_to(rows, upper=1, labels=list(map(ConflictLabel, names)))
    return constraint
