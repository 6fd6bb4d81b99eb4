"""One nurse's fortnight as a Regular constraint: what does each shift cost if we insist on it?

The rules are of the kind in Curtois and Qu's shift scheduling benchmarks (2014): two to five working days in
a row, at least two days off in a row, and no early shift straight after a late one. The requests are ours.
Her contract also counts shifts over the whole fortnight, which `subject_to` adds without any more states.
"""

import numpy as np

import dualsieve as ds

SHIFTS = ["off", "early", "late"]
OFF, EARLY, LATE = range(3)
DAYS = [f"{day} {week}" for week in (1, 2) for day in ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]]
MIN_WORK_DAYS, MAX_WORK_DAYS, MIN_REST_DAYS = 2, 5, 2


def get_next_state(state, _day, shift):
    """Return the next state, or ``None`` if ``shift`` is forbidden. A state is (last shift, run length)."""
    last, days = state
    if last == OFF:
        if shift == OFF:
            return OFF, min(days + 1, MIN_REST_DAYS)
        return (shift, 1) if days == MIN_REST_DAYS else None
    if shift == OFF:
        return (OFF, 1) if days >= MIN_WORK_DAYS else None
    return None if days == MAX_WORK_DAYS or (last, shift) == (LATE, EARLY) else (shift, days + 1)


def build_roster():
    penalties = np.tile([6.0, 0, 1], (14, 1))  # A day off leaves the ward understaffed.
    penalties[[5, 6, 12, 13], 1:] += 7  # Weekend shifts.
    penalties[[1, 8], EARLY] += 4  # Early shifts on Tuesdays.
    penalties[9, 1:] = np.inf  # The second Wednesday is leave.
    return ds.Regular.from_rule(penalties, (OFF, MIN_REST_DAYS), get_next_state, labels=(DAYS, SHIFTS))


def build_roster_with_contract():
    """Require at most eight shifts, of which at least three are late shifts."""
    working = np.tile([0, 1, 1], (14, 1))
    late = np.tile([0, 0, 1], (14, 1))
    return build_roster().subject_to(
        [working, late], lower=[None, 3], upper=[8, None], labels=["shifts", "late shifts"]
    )


if __name__ == "__main__":
    marginals = build_roster_with_contract().marginals()
    print(f"least penalty {marginals.optimum:g}; regret of each shift:\n{'':6}", *(f"{shift:>6}" for shift in SHIFTS))
    for day, regrets in zip(DAYS, marginals.regret, strict=True):
        print(f"{day:6}", *(f"{regret:6g}" for regret in regrets))
