"""A bound specified as an absolute or percentage gap from the best total."""

import math
from fractions import Fraction
from typing import NamedTuple

from dualsieve._constraints.input.checks import as_number
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label

#: A larger gap gives an infinite bound, so that the conversion from ``Fraction`` to float cannot overflow.
_MAX_GAP = 1e300


class Gap(NamedTuple):
    """The allowed distance from the best total: ``size`` in user units or, if ``is_percent``, in percent."""

    size: float
    is_percent: bool

    @classmethod
    def parse(cls, value: float | str, name: str) -> "Gap":
        """Parse a number, or a string such as ``"12"`` or ``"5%"``."""
        text = str(value).strip()
        try:
            size = as_number(float(text.removesuffix("%")) if isinstance(value, str) else value, name)
        except ValueError:
            raise InvalidInput(f'{name} must be a number, such as 12 or 5%, not "{format_label(text)}"') from None
        if size < 0:
            raise InvalidInput(f"{name} must not be negative, but it is {format_label(text)}")
        return cls(size, text.endswith("%"))

    def compute_bound(self, best: float, maximize: bool) -> float:
        """Return the total that is worse than the finite ``best`` by this gap."""
        if self.size > _MAX_GAP or self.size * abs(best) > _MAX_GAP:
            return -math.inf if maximize else math.inf
        # Use rational arithmetic, so that 7% above 100 is exactly 107.
        decimal_best = Fraction(repr(float(best)))
        distance = Fraction(repr(self.size))
        if self.is_percent:
            distance *= abs(decimal_best) / 100
        return float(decimal_best + (-distance if maximize else distance))
