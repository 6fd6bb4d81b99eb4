"""The Intervals constraint."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.intervals import IntervalChoices
from dualsieve._constraints.input.alignment import check_order
from dualsieve._constraints.input.checks import as_mask, check_same_length
from dualsieve._constraints.input.costs import read_costs
from dualsieve._constraints.input.counts import read_capacities
from dualsieve._constraints.input.labels import Labels, get_series_index
from dualsieve._constraints.input.times import are_empty, compress_endpoints, index_groups, read_groups, read_times
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.results.solution import Solution
from dualsieve._constraints.structured import Structured
from dualsieve._engines.dag.intervals import IntervalEngine
from dualsieve._engines.engine import Engine
from dualsieve._engines.transportation.interval_engine import IntervalFlowEngine
from dualsieve._runtime.naming import public
from dualsieve._runtime.types import Ints


@public
class Intervals(Structured):
    """Pairwise disjoint intervals of greatest weight: the paper's MaxWIS on an interval graph.

    A selection is a path along the line that either selects an interval or steps to the next endpoint,
    so one sort and DagPath's two passes give every total in O(n log n). Overlaps are never enumerated.
    With a ``capacity`` of k, a selection is k such paths: a min-cost flow.

    Parameters
    ----------
    starts, ends : arrays of numbers, ``datetime64`` or ``timedelta64``
        Half-open: ``[1, 3)`` and ``[3, 5)`` are disjoint, and an empty interval overlaps nothing.
    weights : array
        Any sign. ``-inf`` forbids an interval.
    groups : optional
        A label for each interval, such as its room or chromosome. Intervals of different groups never overlap.
    capacity : int, or a mapping from each group to an int
        Maximum number of overlapping chosen intervals, as with identical rooms or machines. It may be 0 or ``inf``.
    labels : optional
        A name for each interval, for messages, ``find`` and ``to_frame``. Defaults to the index of a Series.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.Intervals([0, 2, 4], [3, 5, 7], [2, 5, 4]).marginals().forced
    array([6., 5., 6.])
    >>> ds.Intervals([0, 2, 4], [3, 5, 7], [2, 5, 4], capacity=2).solve().total
    11.0
    """

    def __init__(
        self,
        starts: Any,
        ends: Any,
        weights: ArrayLike,
        *,
        groups: Iterable[Hashable] | None = None,
        capacity: float | Mapping[Any, float] = 1,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        checked_costs = read_costs(weights, "weights", 1, maximize=True)
        start_times = read_times(starts, "starts")
        end_times = read_times(ends, "ends")
        check_same_length(starts=start_times, ends=end_times, weights=checked_costs.values)
        interval_count = len(checked_costs.values)
        index = get_series_index(starts, ends, weights, groups)
        names = Labels(interval_count, index if labels is None else labels)
        group_names = None if groups is None else read_groups(groups, interval_count)
        group_indices, distinct_groups = (None, None) if group_names is None else index_groups(group_names)
        first, last, position_count = compress_endpoints(start_times, end_times, group_indices)
        capacities = read_capacities(capacity, distinct_groups)
        engine: Engine
        if (capacities == 1).all():
            interval_capacities = None
            engine = IntervalEngine(checked_costs.values, checked_costs.is_integral, first, last, position_count)
        else:
            interval_capacities = (
                np.repeat(capacities, interval_count) if group_indices is None else capacities[group_indices]
            )
            gap_capacities = np.zeros(position_count - 1, np.int64)
            gap_capacities[first] = np.where(
                are_empty(start_times, end_times), 1, np.minimum(interval_capacities, interval_count)
            )
            engine = IntervalFlowEngine(checked_costs.values, checked_costs.is_integral, first, last, gap_capacities)
        choices = IntervalChoices(names, start_times, end_times, group_names, first, last, interval_capacities)
        super().__init__(build_checked_view(checked_costs, engine, choices))

    def rooms(self, chosen: ArrayLike | Solution) -> Ints:
        """Return the room of each chosen interval, indexed from 0 within its group, and -1 for the others.

        No two intervals in one room overlap, and the minimum number of rooms is used.

        Parameters
        ----------
        chosen : bool array or Solution
            Any selection within the capacity.

        Examples
        --------
        >>> import dualsieve as ds
        >>> talks = ds.Intervals([0, 1, 2, 4], [3, 4, 5, 7], [2, 1, 5, 4], capacity=2)
        >>> talks.rooms(talks.solve().chosen)
        array([ 0, -1,  1,  0])
        """
        choices = self.view.choices
        assert isinstance(choices, IntervalChoices)
        mask = chosen.chosen if isinstance(chosen, Solution) else chosen
        check_order(mask, "chosen", choices.axes)
        return choices.assign_rooms(as_mask(mask, "chosen", self.shape))
