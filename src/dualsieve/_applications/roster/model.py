"""Roster model: a stack of automata, one per person, linked by soft cover rows.

Each automaton consumes one value per day and enforces the succession and run-length rules. Working time, weekends and
shift counts are side constraints. The values are the shifts and two rest values; the second is a Sunday off after a
worked Saturday. A weekend is therefore worked unless its Sunday has the first rest value, so the weekend count is
linear.

Construction takes O(staff x days x states x shifts), where the state count is about the maximum run length times the
number of succession sets. The rules are those of Curtois and Qu (2014).
"""

import math
from calendar import SATURDAY, SUNDAY
from decimal import Decimal

import numpy as np

from dualsieve._applications.roster.automaton import RunAutomaton
from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.input.costs import read_matrix
from dualsieve._constraints.input.labels import build_matrix_axes
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.stack import stack
from dualsieve._constraints.structured import Structured
from dualsieve._engines.dag.automaton import AutomatonEngine
from dualsieve._io.roster.rules import Person, RosterRules
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import AnyArray, Floats

#: Maximum total arc count over all automata. The largest public instance has about half as many.
MAX_ARC_COUNT = 100_000_000
#: Estimated memory for construction.
_BYTES_PER_ARC = 16
_BYTES_PER_CHOICE = 100


def build_roster(rules: RosterRules) -> Constraint:
    return add_cover_rows(rules, build_person_constraints(rules))


def build_person_constraints(rules: RosterRules) -> list[Constraint]:
    """Return one constraint per person, over the feasible schedules, with the penalties of unmet requests as costs."""
    arc_count = sum(RunAutomaton(rules, person).max_arc_count for person in rules.staff)
    if arc_count > MAX_ARC_COUNT:
        raise InvalidInput(
            f"the roster is too large: its rules on runs and successions need {arc_count:,} transitions, and the limit "
            f"is {MAX_ARC_COUNT:,}; reduce the people, days or shifts, or the lengths of runs"
        )
    require_memory(
        _BYTES_PER_ARC * arc_count + _BYTES_PER_CHOICE * math.prod(rules.shape),
        f"a roster of {arc_count:,} transitions",
    )
    return [
        build_person_constraint(rules, person, costs)
        for person, costs in zip(rules.staff, _sum_request_penalties(rules), strict=True)
    ]


def add_cover_rows(rules: RosterRules, person_constraints: list[Constraint]) -> Constraint:
    demand, under, over = np.zeros((3, *person_constraints[0].shape))
    for index, cover in rules.cover.items():
        demand[index], under[index], over[index] = cover
    is_shift = np.arange(rules.off_index + 2) < rules.off_index  # The last 2 values are the rest values.
    stacked = stack(person_constraints, labels=[person.name for person in rules.staff])
    return stacked.subject_to(is_shift, demand, demand, axis=0, under=under, over=over, labels="cover")


def expand_rest_values(by_duty: AnyArray) -> AnyArray:
    """Convert the last axis of ``by_duty`` from duties to automaton values by duplicating the "off" entry."""
    return np.concatenate([by_duty, by_duty[..., -1:]], axis=-1)


def merge_rest_values(by_value: AnyArray, merge: np.ufunc) -> AnyArray:
    """Convert the last axis of ``by_value`` from automaton values to duties, combining the two rest values with
    ``merge``.
    """
    return np.concatenate([by_value[..., :-2], merge(by_value[..., -2:-1], by_value[..., -1:])], axis=-1)


def _sum_request_penalties(rules: RosterRules) -> Floats:
    """Return the request penalties by person, day and duty, summed in decimal arithmetic so that totals stay exact."""
    sums = np.zeros(rules.shape, object)
    for request in rules.requests:
        is_unmet = (np.arange(rules.off_index + 1) == request.duty) != request.is_on_request
        sums[request.person, request.day, is_unmet] += (
            Decimal(str(request.penalty)) if request.penalty % 1 else int(request.penalty)
        )
    return sums.astype(float)


def build_person_constraint(rules: RosterRules, person: Person, duty_costs: Floats) -> Constraint:
    off = rules.off_index
    weekdays = np.array([rules.days.get_weekday(day) for day in range(rules.days.count)])
    costs = expand_rest_values(duty_costs)
    costs[sorted(person.days_off), :off] = np.inf
    costs[:, [shift for shift, max_count in person.max_shift_counts.items() if max_count == 0]] = np.inf
    costs[[day for day, _ in rules.closed_shifts], [shift for _, shift in rules.closed_shifts]] = np.inf
    costs[weekdays != SUNDAY, off + 1] = np.inf
    limited_shifts = sorted(
        shift for shift, max_count in person.max_shift_counts.items() if 0 < max_count < rules.days.count
    )

    # The side constraints are the working time, the weekend count, and one count per limited shift.
    coefficients = np.zeros((2 + len(limited_shifts), *costs.shape))
    time_coefficients, weekend_coefficients = coefficients[:2]
    time_coefficients[:, :off] = [shift.length for shift in rules.shifts]
    weekend_coefficients[weekdays == SUNDAY] = np.arange(off + 2) != off
    if weekdays[-1] == SATURDAY:  # The last weekend has no Sunday in the horizon.
        weekend_coefficients[-1, :off] = 1
    coefficients[2 + np.arange(len(limited_shifts)), :, limited_shifts] = 1
    lower = [person.min_time] + [-np.inf] * (len(coefficients) - 1)
    upper = [person.max_time, person.max_weekends, *(person.max_shift_counts[shift] for shift in limited_shifts)]
    names = [rules.time_unit, "weekends", *(rules.shifts[shift].name for shift in limited_shifts)]

    labels = rules.days.labels, [*rules.duties, "off after Saturday"]
    automaton = RunAutomaton(rules, person)
    checked_costs, _ = read_matrix(costs, maximize=False, labels=None)
    accepting = np.ones(automaton.state_count, bool)
    engine = AutomatonEngine(
        checked_costs.values,
        checked_costs.is_integral,
        costs.shape,
        automaton.build_arcs(costs < np.inf),
        start=0,
        accepting=accepting,
    )
    choices = Choices(costs.shape, build_matrix_axes(costs.shape, labels, "position", "value"), "pair")
    return Structured(build_checked_view(checked_costs, engine, choices)).subject_to(
        coefficients, lower, upper, labels=names
    )
