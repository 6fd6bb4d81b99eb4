"""Six vans, six rounds: the cheapest plan within the drivers' hours and a cap on emissions, and what the cap costs.

The data in data/deliveries.csv is synthetic. The electric vans lack the range for the longest rounds.
"""

import csv
from pathlib import Path

import numpy as np

import dualsieve as ds

MAX_HOURS = 26


def read_deliveries():
    """Return the vans, the rounds, and matrices of cost, hours and CO2 in kg, with inf for a missing pair."""
    with Path(__file__).with_name("data").joinpath("deliveries.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    vans, rounds = (list(dict.fromkeys(line[name] for line in lines)) for name in ("van", "round"))
    tables = np.full((3, len(vans), len(rounds)), np.inf)
    for line in lines:
        values = [float(line[name]) for name in ("cost", "hours", "co2")]
        tables[:, vans.index(line["van"]), rounds.index(line["round"])] = values
    return vans, rounds, *tables


def build_constraint(max_co2):
    vans, rounds, costs, hours, co2 = read_deliveries()
    fleet = ds.Assignment(costs, labels=(vans, rounds))
    return fleet.subject_to([hours, co2], upper=[MAX_HOURS, max_co2], labels=["hours", "co2"])


if __name__ == "__main__":
    vans, rounds, *_ = read_deliveries()
    for max_co2 in (140, 120, 100, 90, 80):
        try:
            best = build_constraint(max_co2).solve()
        except ds.Infeasible as error:
            print(f"at most {max_co2} kg: {error}")
            continue
        hours, co2 = best.used
        print(
            f"at most {max_co2} kg: cost {best.total:g}, {hours:g} hours, {co2:g} kg, {best.prices[1]:.2f} for each kg"
        )
        print("   ", ", ".join(f"{vans[van]}: {rounds[round_index]}" for van, round_index in np.argwhere(best.chosen)))
