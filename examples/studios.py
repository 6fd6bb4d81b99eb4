"""Rent out two studios and one hall for a day, and find the fee at which each rejected request would be accepted."""

import numpy as np

import dualsieve as ds

#: Name, room type, start, end and fee.
REQUESTS = [
    ("Brass band", "studio", 9, 12, 90),
    ("String quartet", "studio", 9, 11, 70),
    ("Drum lessons", "studio", 10, 14, 100),
    ("Podcast", "studio", 11, 13, 65),
    ("Jazz trio", "studio", 12, 16, 120),
    ("Voice coach", "studio", 13, 15, 45),
    ("Audition", "studio", 14, 18, 150),
    ("Folk duo", "studio", 15, 17, 55),
    ("School band", "studio", 16, 19, 80),
    ("Ballet", "hall", 9, 13, 160),
    ("Choir", "hall", 12, 15, 140),
    ("Theatre", "hall", 14, 19, 210),
]


def build_bookings(studio_count):
    names, room_types, starts, ends, fees = zip(*REQUESTS, strict=True)
    return ds.Intervals(
        starts, ends, fees, groups=room_types, capacity={"studio": studio_count, "hall": 1}, labels=names
    )


if __name__ == "__main__":
    day = build_bookings(studio_count=2)
    marginals = day.marginals()
    rooms = day.rooms(marginals.chosen)
    print(f"Best income: {marginals.optimum:.0f}")
    for index in np.flatnonzero(marginals.chosen):
        name, room_type, start, end, _ = REQUESTS[index]
        print(f"  {room_type} {rooms[index] + 1}, {start}:00 to {end}:00: {name}")
    for index in np.flatnonzero(~marginals.chosen):
        name, *_, fee = REQUESTS[index]
        print(f"{name} offers {fee}, and would get in for more than {fee + marginals.regret[index]:.0f}.")
    print(f"A third studio would add {build_bookings(studio_count=3).solve().total - marginals.optimum:.0f}.")
