"""A limit's activity in a solution, in user units."""

import math
from typing import NamedTuple

from dualsieve._engines.limit_spec import LimitSpec
from dualsieve._runtime.text import format_label


class LimitUsage(NamedTuple):
    limit: LimitSpec
    activity: float
    price: float

    @property
    def name(self) -> str:
        return "without a name" if self.limit.label is None else format_label(self.limit.label)

    @property
    def is_violated(self) -> bool:
        """Whether ``activity`` is outside the limit's bounds, which is possible only for a soft limit."""
        nearest = min(max(self.activity, self.limit.lower), self.limit.upper)
        return not math.isclose(self.activity, nearest, abs_tol=1e-9)
