"""Interval scheduling constraints from files."""

from collections.abc import Sequence
from typing import Any, Unpack

from dualsieve._applications.loaded_problem import LoadedProblem, load_constraint
from dualsieve._applications.side_constraints import add_side_constraints
from dualsieve._constraints.choices.intervals import set_inclusive_ends
from dualsieve._constraints.intervals import Intervals
from dualsieve._io.cells.times import MICROSECONDS_PER_UNIT
from dualsieve._io.formats.bed import is_bed, read_bed
from dualsieve._io.formats.npy import is_npy
from dualsieve._io.options import ReadOptions, check_allowed_value, collect_options
from dualsieve._io.readers.intervals import read_interval_array
from dualsieve._io.sheets.sheet_loader import open_sheet, read_text_head
from dualsieve._io.source import File, Source, suggest_template_on_error
from dualsieve._io.tables.interval_list import IntervalList, read_interval_list
from dualsieve._io.templates.common import Conflict, SumLimit
from dualsieve._io.templates.intervals import TEMPLATE, read_intervals_template
from dualsieve._io.templates.reader import is_template, open_template
from dualsieve._runtime.naming import public


@public
def read_intervals(
    file: File,
    *,
    day_first: bool | None = None,
    inclusive: bool | None = None,
    duration_unit: str | None = None,
    capacity: Any = 1,
    **options: Unpack[ReadOptions],
) -> Intervals:
    """Read a table of intervals, a BED track, or a .npy array of start, end and weight.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        The format is detected from the content.
    day_first : bool, optional
        Whether 03/04/2026 has the day first, if no other date in the file determines the order.
    inclusive : bool, optional
        Whether the last day, or the last integer, belongs to its interval. Required if it changes the solution and
        the table does not specify it.
    duration_unit : {"seconds", "minutes", "hours", "days", "weeks"}, optional
        The unit of durations that have no explicit unit.
    capacity : number, or mapping by group
        Maximum number of overlapping intervals; 1 for a group not in the mapping.
        The capacity of a room applies to each of its days.
    **options
        As for ``read_assignment``. The columns are start, end and, optionally, weight, group and name.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.read_intervals("examples/data/bookings.csv")
    <Intervals: 12 choices, maximising>
    """
    is_default = isinstance(capacity, int) and capacity == 1
    keywords = collect_options(options, day_first=day_first, inclusive=inclusive, duration_unit=duration_unit)
    return load_constraint(file, {**keywords, "capacity": None if is_default else capacity}, load_intervals)


def load_intervals(source: Source) -> LoadedProblem[Intervals]:
    if is_template(source):
        with open_template(source, TEMPLATE) as template:
            return _build_problem(source, *read_intervals_template(template))
    check_allowed_value("duration_unit", source.options.get("duration_unit"), list(MICROSECONDS_PER_UNIT))
    if is_npy(source):
        return _build_problem(source, read_interval_array(source))
    if is_bed(source, read_text_head(source)):
        return _build_problem(source, read_bed(source))
    sheet = open_sheet(source)
    with suggest_template_on_error("intervals"):
        return _build_problem(source, read_interval_list(sheet))


def _build_problem(
    source: Source, data: IntervalList, limits: Sequence[SumLimit] = (), conflicts: Sequence[Conflict] = ()
) -> LoadedProblem[Intervals]:
    intervals = Intervals(
        data.starts, data.ends, data.weights, groups=data.groups, capacity=data.capacity, labels=data.labels
    )
    set_inclusive_ends(intervals.view.choices, data.is_inclusive)
    return LoadedProblem(
        add_side_constraints(intervals, limits, conflicts), source, data.uses, headers=source.role_headers
    )
