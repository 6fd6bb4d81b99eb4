"""The layered graph of one person's rules on shift successions and on runs of work and rest.

A state is either a run of rest, by its length, or a run of work, by its length and by the set of shifts that may not
come next. The transitions are tabulated once and then masked for each day, in O(days x states x shifts).
"""

from calendar import SUNDAY

import numpy as np

from dualsieve._engines.dag.passes import LayerArcs
from dualsieve._io.roster.rules import Person, RosterRules
from dualsieve._runtime.types import Bools, Ints


class RunAutomaton:
    """Automaton over the values: shifts, "off" and "off after Saturday". Every state is accepting.

    State r < ``_rest_state_count`` is a rest that must last r more days. The work states follow, ordered by succession
    set and then by run length. The values ``off_index`` and ``off_index + 1`` are the two rest values.
    """

    def __init__(self, rules: RosterRules, person: Person) -> None:
        self._rules = rules
        self._person = person
        day_count = rules.days.count
        self._shifts = [
            shift for shift in range(rules.off_index) if person.max_shift_counts.get(shift) != 0 and person.max_work_run
        ]
        self._succession_sets = list(dict.fromkeys(rules.shifts[shift].forbidden_successors for shift in self._shifts))
        self._rest_state_count = min(max(person.min_rest_run, 1), day_count)
        self._has_max_run = person.max_work_run < day_count
        #: The number of work states per succession set. Without a maximum run, all longer runs share the last state.
        self._run_length_count = max(
            int(person.max_work_run) if self._has_max_run else min(person.min_work_run, day_count), 1
        )
        self.state_count = self._rest_state_count + len(self._succession_sets) * self._run_length_count
        #: An upper bound on the arc count: each state has one arc per shift and one rest arc on each day.
        self.max_arc_count = day_count * self.state_count * (len(self._shifts) + 1)

    def build_arcs(self, is_allowed: Bools) -> LayerArcs:
        """Build the arcs of all days, sorted by tail. ``is_allowed`` is indexed by day and value."""
        off = self._rules.off_index
        transitions = self._build_transitions()
        tails, values = (indices.astype(np.int32) for indices in np.nonzero(transitions >= 0))
        heads = transitions[tails, values].astype(np.int32)
        run_lengths = np.where(
            tails < self._rest_state_count, 0, (tails - self._rest_state_count) % self._run_length_count + 1
        )
        ends_run = (run_lengths > 0) & (values >= off)
        days = np.arange(len(is_allowed), dtype=np.int32)[:, None]
        is_sunday = self._rules.days.get_weekday(0) == (SUNDAY - days) % 7
        is_present = is_allowed[:, values] & (run_lengths <= days)
        # A run of work ends with "off after Saturday" on a Sunday, and with "off" on any other day.
        is_present[:, ends_run] &= is_sunday == (values[ends_run] > off)
        # A run that starts on day 0 is exempt from the minimum length.
        is_present[:, ends_run] &= run_lengths[ends_run] >= np.minimum(self._person.min_work_run, days)
        return LayerArcs(
            (days * self.state_count + tails)[is_present],
            ((days + 1) * self.state_count + heads)[is_present],
            (days * (off + 2) + values)[is_present],
        )

    def _build_transitions(self) -> Ints:
        """Return the next state for each state and value, or -1 if the transition is forbidden."""
        off = self._rules.off_index
        transitions = np.full((self.state_count, off + 2), -1)
        transitions[: self._rest_state_count, off] = np.maximum(np.arange(self._rest_state_count) - 1, 0)
        transitions[self._rest_state_count :, off:] = self._rest_state_count - 1
        first_states = {
            succession_set: self._rest_state_count + index * self._run_length_count
            for index, succession_set in enumerate(self._succession_sets)
        }
        run_starts = np.array(
            [first_states[self._rules.shifts[shift].forbidden_successors] for shift in self._shifts], int
        )
        transitions[0, self._shifts] = run_starts
        # The next zero-based run length. The last work state loops if there is no maximum run, and else must rest.
        next_runs = np.minimum(
            np.arange(1, self._run_length_count + (not self._has_max_run)), self._run_length_count - 1
        )
        for succession_set, first_state in first_states.items():
            continuing = transitions[first_state : first_state + len(next_runs)]
            continuing[:, self._shifts] = run_starts + next_runs[:, None]
            continuing[:, list(succession_set)] = -1
        return transitions
