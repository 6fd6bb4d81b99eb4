"""Bookings in unequal rooms, as a stack: a timetable for each room, and each booking in one room at most."""

import numpy as np

import dualsieve as ds

SEATS = {"Library": 20, "Studio": 45, "Hall": 100}
#: Start, end and number of people.
BOOKINGS = {
    "Choir": (9, 12, 40),
    "Chess": (9, 11, 12),
    "Lecture": (10, 13, 90),
    "Yoga": (11, 14, 18),
    "Drama": (12, 16, 35),
    "Council": (13, 15, 60),
    "Reading": (13, 16, 10),
    "Dance": (14, 17, 44),
}


def build_timetables():
    """Income per hour is 5 per person, less 1 per empty seat. A room with too few seats is forbidden."""
    starts, ends, people = np.transpose(list(BOOKINGS.values()))
    rooms = {}
    for room, seats in SEATS.items():
        income = (ends - starts) * (5 * people - (seats - people))
        rooms[room] = ds.Intervals(starts, ends, income, labels=list(BOOKINGS)).restrict(people <= seats)
    return ds.stack(rooms).subject_to(1, upper=1, axis=0)


if __name__ == "__main__":
    best = build_timetables().solve()
    print(f"Best income: {best.total:g}")
    for room, selected in zip(SEATS, best.chosen, strict=True):
        print(f"{room}:", ", ".join(np.array(list(BOOKINGS))[selected]))
