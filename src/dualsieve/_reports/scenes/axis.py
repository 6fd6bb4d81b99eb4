"""An axis of numbers, dates or clock times, with ticks at round values.

The tick step is the smallest round step that divides the axis into at most nine intervals: 1, 2 or 5 times a power of
ten, or a standard clock or calendar step. An axis from 0 to 37 has a step of 5.
"""

import math

import numpy as np

from dualsieve._reports.records import format_times
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import AnyArray, Floats

_MAX_TICK_COUNT = 9
_HOUR = 3600
_DAY = 24 * _HOUR
_CLOCK_STEPS = [1, 5, 15, 30, 60, 300, 900, 1800, _HOUR, 2 * _HOUR, 3 * _HOUR, 6 * _HOUR, 12 * _HOUR, _DAY, 2 * _DAY]
_MONTH = 30.44 * _DAY


class TimeAxis:
    """An axis from the minimum to the maximum finite value of ``points``. Times are converted to seconds."""

    def __init__(self, points: AnyArray) -> None:
        #: NumPy's kind code: "M" for dates and times, "m" for durations, and any other for numbers.
        self._dtype_kind = points.dtype.kind
        numbers = self._to_floats(points)
        finite = numbers[np.isfinite(numbers)]
        self._low = float(finite.min()) if finite.size else 0.0
        self._high = float(finite.max()) if finite.size else 1.0
        if self._low == self._high or len(finite) < len(numbers):  # Pad an empty or unbounded range.
            margin = max((self._high / 10 - self._low / 10), abs(self._low) * 1e-9, 1.0)
            self._low -= margin
            self._high += margin

    def normalize_points(self, points: AnyArray) -> Floats:
        """Return the position of each of ``points`` on the axis, in [0, 1]."""
        return self._normalize_values(self._to_floats(points))

    def compute_ticks(self) -> list[tuple[float, str]]:
        """Return the position in [0, 1] and the label of each tick."""
        min_step = self._high / _MAX_TICK_COUNT - self._low / _MAX_TICK_COUNT
        if self._dtype_kind == "M" and min_step > 14 * _DAY:
            return self._compute_month_ticks(min_step / _MONTH)
        step = round_up_step(min_step)
        if self._dtype_kind in "mM" and min_step > 1:
            days = _DAY * round_up_step(min_step / _DAY)
            step = next((step for step in [*_CLOCK_STEPS, 7 * _DAY, 14 * _DAY] if step >= min_step), days)
        values = step * np.arange(math.ceil(self._low / step), math.floor(self._high / step) + 1, dtype=np.float64)
        if self._dtype_kind in "mM":
            times = np.rint(values * 1e6).astype(np.int64).astype(f"{self._dtype_kind}8[us]")
            texts = format_times(times)
            if self._dtype_kind == "M" and step < _DAY:
                texts = _strip_repeated_dates(texts)
        else:
            texts = list(map(format_number, values.tolist()))
        return list(zip(self._normalize_values(values).tolist(), texts, strict=True))

    def _compute_month_ticks(self, min_months: float) -> list[tuple[float, str]]:
        step = next((step for step in (1, 2, 3, 6, 12) if step >= min_months), 12 * round_up_step(min_months / 12))
        first, last = np.array([int(self._low), int(self._high)], "M8[s]").astype("M8[M]").astype(np.int64)
        # The month ``first`` begins at or before the axis does, so the ticks start with the next month.
        months = np.arange(math.ceil((first + 1) / step) * step, last + 1, step).astype(np.int64).astype("M8[M]")
        return list(zip(self.normalize_points(months).tolist(), map(str, months), strict=True))

    def _normalize_values(self, numbers: Floats) -> Floats:
        # Halving first prevents overflow in the differences.
        return np.clip((numbers / 2 - self._low / 2) / (self._high / 2 - self._low / 2), 0.0, 1.0)

    def _to_floats(self, points: AnyArray) -> Floats:
        if self._dtype_kind == "M":
            points = points - np.datetime64("1970-01-01")
        return points / np.timedelta64(1, "s") if self._dtype_kind in "mM" else points.astype(np.float64)


def _strip_repeated_dates(texts: list[str]) -> list[str]:
    """Shorten tick labels to clock times, with the date only at midnight, or else on the first tick."""
    short_texts = [text.partition(" ")[2] or text for text in texts]
    return short_texts if any(" " not in text for text in texts) else [*texts[:1], *short_texts[1:]]


def round_up_step(min_step: float) -> float:
    """Return the smallest step of at least ``min_step`` that is 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(max(min_step, 1e-300)))
    return next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= min_step)
