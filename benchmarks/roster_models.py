"""The compact 0/1 roster model for the peer solvers, and conversion of solutions for the checker."""

import numpy as np
from scipy.sparse import coo_array

from benchmarks.peers import Model


def compute_request_costs(rules, value_count):
    """Return costs indexed by (person, day, value). The first values are the shifts."""
    person_indices = {person.name: index for index, person in enumerate(rules.staff)}
    shifts = list(rules.minutes)
    costs = np.zeros((len(person_indices), rules.days, value_count))
    for name, day, shift, weight in rules.on_requests:
        costs[person_indices[name], day] += weight
        costs[person_indices[name], day, shifts.index(shift)] -= weight
    for name, day, shift, weight in rules.off_requests:
        costs[person_indices[name], day, shifts.index(shift)] += weight
    return costs


def decode_roster(rules, chosen):
    """Convert ``chosen``, a mask indexed by (person, day, value), to shift names per person."""
    names = [*rules.minutes, None, None]
    return {
        person.name: [names[value] for value in person_mask.argmax(axis=1)]
        for person, person_mask in zip(rules.staff, chosen, strict=True)
    }


def build_compact_model(rules):
    """The columns are each person's shifts and rest per day, their worked weekends, and the under- and over-cover."""
    shifts = list(rules.minutes)
    rest = len(shifts)
    costs = compute_request_costs(rules, rest + 1)
    x = np.arange(costs.size).reshape(costs.shape)
    weekends = x.size + np.arange(len(x) * (rules.days // 7)).reshape(len(x), -1)
    deviations = x.size + weekends.size + np.arange(2 * len(rules.cover)).reshape(-1, 2)
    column_upper = np.append(
        np.ones(x.size + weekends.size), np.full(deviations.size, max(len(x), *(row[2] for row in rules.cover)))
    )
    rows = []
    for person, column_indices, person_weekends in zip(rules.staff, x, weekends, strict=True):
        rows += _iter_person_rows(rules, person, column_indices, person_weekends)
        column_upper[column_indices[person.days_off, :rest]] = 0
    for (day, shift, demand, _, _), column_indices in zip(rules.cover, deviations, strict=True):
        rows.append(([*x[:, day, shifts.index(shift)], *column_indices], [1] * len(x) + [1, -1], demand, demand))
    columns, values, lower, upper = zip(*rows, strict=True)
    row_indices = np.repeat(np.arange(len(rows)), [len(column_indices) for column_indices in columns])
    entries = np.concatenate(
        [
            np.broadcast_to(1.0 * np.array(row), len(column_indices))
            for column_indices, row in zip(columns, values, strict=True)
        ]
    )
    matrix = coo_array((entries, (row_indices, np.concatenate(columns))), (len(rows), len(column_upper))).tocsr()
    all_costs = np.concatenate([costs.ravel(), np.zeros(weekends.size), *(row[3:] for row in rules.cover)])
    return Model(all_costs, matrix, np.array(lower, float), np.array(upper, float), column_upper=column_upper)


def _iter_person_rows(rules, person, x, weekends):
    """Yield each row as (columns, coefficients, lower, upper)."""
    shifts = list(rules.minutes)
    off = x[:, -1]
    for day in range(rules.days):
        yield x[day], 1, 1, 1
    for forbidden in {frozenset(others) for others in rules.cannot_follow.values() if others}:
        preceding_shifts = [index for index, shift in enumerate(shifts) if rules.cannot_follow[shift] == forbidden]
        for day in range(rules.days - 1):
            yield [*x[day, preceding_shifts], *x[day + 1, sorted(map(shifts.index, forbidden))]], 1, -np.inf, 1
    for index, shift in enumerate(shifts):
        yield x[:, index], 1, -np.inf, person.max_shift_counts[shift]
    yield x[:, :-1].ravel(), [*rules.minutes.values()] * rules.days, person.min_minutes, person.max_minutes
    for day in range(rules.days - person.max_work_run):
        yield off[day : day + person.max_work_run + 1], 1, 1, np.inf
    for sign, shortest in ((1, person.min_work_run), (-1, person.min_rest_run)):
        for length in range(1, shortest):
            for day in range(rules.days - length - 1):
                yield (
                    off[day : day + length + 2],
                    [sign, *[-sign] * length, sign],
                    -np.inf,
                    1 if sign > 0 else length - 1,
                )
    for week, worked in enumerate(weekends):
        for day in (7 * week + 5, 7 * week + 6):
            yield [worked, off[day]], 1, 1, np.inf
    yield weekends, 1, -np.inf, person.max_weekends
