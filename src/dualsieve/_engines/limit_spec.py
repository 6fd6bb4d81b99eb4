"""The description of a side row in user units."""

from typing import Any, NamedTuple

import numpy as np

from dualsieve._runtime.text import format_label, format_number


class LimitSpec(NamedTuple):
    """One side row in user units."""

    label: Any
    lower: float
    upper: float
    #: Factor from the user's row to the internal row: a power of ten that makes decimal coefficients integral.
    scale: float

    def format_name(self, row_index: int) -> str:
        return f"limit {row_index if self.label is None else format_label(self.label)}"

    def format_bounds(self) -> str:
        if self.lower == self.upper:
            return f"exactly {format_number(self.upper)}"
        if self.lower == -np.inf:
            return f"at most {format_number(self.upper)}"
        if self.upper == np.inf:
            return f"at least {format_number(self.lower)}"
        return f"from {format_number(self.lower)} to {format_number(self.upper)}"
