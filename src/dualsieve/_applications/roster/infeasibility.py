"""Irreducible infeasible subsets of one person's rules, by the deletion filter of Chinneck and Dravnieks (1991).

Each rule is relaxed in turn, and stays relaxed if the remaining rules are still infeasible. This takes one solve per
rule.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from dualsieve._applications.roster.model import build_person_constraint, expand_rest_values
from dualsieve._constraints.constraint import Constraint
from dualsieve._io.roster.rules import Person, RosterRules, Shift
from dualsieve._runtime.errors import Infeasible, SolverError
from dualsieve._runtime.progress import register_callbacks
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_count, format_label, format_list, format_number
from dualsieve._runtime.types import Bools

#: The time limit for finding the conflicts of all people together, in seconds.
_EXPLANATION_SECONDS = 5.0
_MAX_EXPLAINED_PEOPLE = 3


def check_staff_feasibility(
    rules: RosterRules, person_constraints: list[Constraint], allowed: Bools, time_limit: float
) -> None:
    """Raise ``Infeasible`` if any of ``person_constraints``, restricted to ``allowed``, is proven infeasible in
    ``time_limit`` seconds.
    """
    limits = SolveLimits(time_limit)
    with register_callbacks(lambda *_: None):
        infeasible = [
            (person, allowed[index])
            for index, person in enumerate(rules.staff)
            if not limits.is_expired()
            and _is_infeasible(
                person_constraints[index], allowed[index], limits.split_time(len(person_constraints) - index)
            )
        ]
        limits = SolveLimits(_EXPLANATION_SECONDS)
        causes = [_describe_conflict(rules, *entry, limits) for entry in infeasible[:_MAX_EXPLAINED_PEOPLE]]
    if other_names := [format_label(person.name) for person, _ in infeasible[_MAX_EXPLAINED_PEOPLE:]]:
        causes.append(f"those for {format_list(other_names, len(other_names))} cannot either")
    if causes:
        raise Infeasible(". And ".join(causes))


def _is_infeasible(person_constraint: Constraint, allowed: Bools, limits: SolveLimits) -> bool:
    """Return whether infeasibility is proven within ``limits``. ``allowed`` is indexed by day and duty."""
    try:
        person_constraint.restrict(expand_rest_values(allowed)).view.solve(limits)
    except (Infeasible, SolverError) as error:
        return isinstance(error, Infeasible)
    return False


def _describe_conflict(rules: RosterRules, person: Person, allowed: Bools, limits: SolveLimits) -> str:
    """Describe an infeasible subset of the rules of ``person``. Rules not tested within ``limits`` are included."""

    def is_infeasible(allowed: Bools, shifts: list[Shift], **fields: Any) -> bool:
        person_constraint = build_person_constraint(
            replace(rules, shifts=shifts), Person(**fields), np.zeros(allowed.shape)
        )
        return _is_infeasible(person_constraint, allowed, limits)

    current_rules = {**vars(person), "allowed": allowed, "shifts": rules.shifts}
    relaxed_rules = {
        **vars(Person(person.name)),
        "allowed": np.ones_like(allowed),
        "shifts": [shift._replace(forbidden_successors=frozenset()) for shift in rules.shifts],
    }
    conflict = []
    for key, description in _describe_rules(rules, person).items():
        is_restrictive = not allowed.all() if key == "allowed" else current_rules[key] != relaxed_rules[key]
        if is_restrictive and (limits.is_expired() or not is_infeasible(**current_rules | {key: relaxed_rules[key]})):
            conflict.append(description)
        else:
            current_rules[key] = relaxed_rules[key]
    return f"the rules for {format_label(person.name)} cannot all be met: {'; '.join(conflict)}"


def _describe_rules(rules: RosterRules, person: Person) -> dict[str, str]:
    """Return a description of each rule by field name, in relaxation order."""
    days_off = [rules.days.labels[day] for day in sorted(person.days_off)]
    counts = (f"{count} {format_label(rules.shifts[shift].name)}" for shift, count in person.max_shift_counts.items())
    return {
        "allowed": "what --force and --ban ask",
        "min_time": f"at least {format_number(person.min_time)} {rules.time_unit}",
        "max_time": f"at most {format_number(person.max_time)} {rules.time_unit}",
        "min_work_run": f"at least {format_count(person.min_work_run, 'day')} in a row",
        "max_work_run": f"at most {format_count(person.max_work_run, 'day')} in a row",
        "min_rest_run": f"at least {format_count(person.min_rest_run, 'day')} off in a row",
        "max_weekends": f"at most {format_count(person.max_weekends, 'weekend')}",
        "max_shift_counts": f"at most {format_list(counts, len(person.max_shift_counts))}",
        "days_off": f"off on {format_list(days_off, len(days_off))}",
        "shifts": "the shifts that may not follow each other",
    }
