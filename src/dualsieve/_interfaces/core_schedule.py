"""The sequence of cores on which the rounds of widening solve a problem.

A core contains the choices with the smallest forced totals. The minimum forced total outside it bounds every solution
that selects an outside choice. Cores grow geometrically until that bound reaches the incumbent (Balas and Zemel, 1980).

With forced totals 5, 5, 7, 9 and 12, the core of three choices has the outside bound 9. A core optimum of 8 is
globally optimal. A core optimum of 10 requires a final core of four.

A core has exactly the requested size, since integer costs can tie on most choices. Building one takes O(n + t log t)
for n choices, of which t tie at the threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._constraints.choices.base import Choices
from dualsieve._engines.gap_schedule import compute_core_threshold
from dualsieve._interfaces import tuning
from dualsieve._runtime.types import Bools, Floats, Ints


class Core(NamedTuple):
    keep: Bools
    #: Lower bound on the total of any solution that selects a choice outside ``keep``.
    outside_bound: float


class CoreSchedule:
    """Chooses the core of each round, for minimisation.

    ``start_small`` adds a smaller first core. It suits a solver with a low set-up cost, whose work grows fast with the
    core size.
    """

    def __init__(
        self, choices: Choices, forced: Floats, chosen: Bools, params: tuning.RoundParams, start_small: bool = False
    ) -> None:
        self._choices = choices
        self._forced = forced
        self._chosen = chosen
        self._finite_forced = forced[forced < np.inf]
        self._max_trial_size = params.max_core_fraction * (len(self._finite_forced) + 1)
        self._last_size = 0
        first_size = max(params.first_core_factor * int(chosen.sum()), 1)
        #: Sizes of the initial cores, in reverse order.
        self._initial_sizes = [first_size]
        if start_small:
            tied_count = int(np.count_nonzero(forced == forced.min(initial=np.inf)))
            size = tuning.SMALL_CORE_FACTOR * max(tied_count, int(chosen.sum()))
            if size <= tuning.MAX_SMALL_CORE_FRACTION * first_size and first_size <= self._max_trial_size:
                self._initial_sizes.append(size)

    def build_next_core(self, incumbent_total: float) -> Core:
        """Return the next core. ``incumbent_total`` is ``inf`` if there is no incumbent."""
        final_size = self._compute_final_size(incumbent_total)
        if self._initial_sizes:
            size = self._initial_sizes.pop()
        elif final_size <= tuning.MAX_FINAL_GROWTH * self._last_size:
            size = final_size
        else:
            size = math.ceil(tuning.CORE_GROWTH * self._last_size)
        # An incumbent that precedes the first round, such as a hint, may be poor, so it never skips that round.
        is_incumbent_weak = self._last_size > 0 and incumbent_total < math.inf and final_size > self._max_trial_size
        if is_incumbent_weak or size > self._max_trial_size:
            size = final_size
        return self._build_core(min(size, final_size))

    def build_final_core(self, incumbent_total: float) -> Core:
        """Return the core of all choices that a solution better than ``incumbent_total`` could select."""
        return self._build_core(self._compute_final_size(incumbent_total))

    def _compute_final_size(self, incumbent_total: float) -> int:
        return int(np.count_nonzero(self._finite_forced < incumbent_total))

    def _build_core(self, size: int) -> Core:
        self._last_size = size
        outside_bound = compute_core_threshold(self._finite_forced, size, math.inf)
        keep = self._forced < outside_bound
        if (remaining_count := size - int(keep.sum())) > 0:
            tied = self._sort_tied_choices(np.flatnonzero(self._forced == outside_bound))
            keep.flat[tied[:remaining_count]] = True
        return Core(keep, outside_bound)

    def _sort_tied_choices(self, tied: Ints) -> Ints:
        """Sort ``tied``: the choices of the best solution first, then evenly distributed over rows and columns.

        A random key is scaled by the tie count of the choice's row or column, so that rows and columns with few ties
        come early.
        """
        tie_counts = np.min([np.bincount(indices)[indices] for indices in self._choices.to_coordinates(tied)], axis=0)
        keys = np.random.default_rng(0).random(len(tied)) * tie_counts
        keys[self._chosen.flat[tied]] = 0.0
        return tied[np.argsort(keys, kind="stable")]
