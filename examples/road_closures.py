"""An ambulance crosses a valley: what each road closure costs, the next best routes, and the roads to keep clear."""

import csv
import itertools
from pathlib import Path

import numpy as np

import dualsieve as ds

TARGET_MINUTES = 40


def read_road_network():
    with (Path(__file__).parent / "data/valley.csv").open(encoding="utf-8") as file:
        roads = list(csv.DictReader(file))
    vertex_labels = sorted({road[end] for road in roads for end in ("from", "to")})
    tails, heads = ([vertex_labels.index(road[end]) for road in roads] for end in ("from", "to"))
    minutes = [int(road["minutes"]) for road in roads]
    stops = (vertex_labels.index("Depot"), vertex_labels.index("Hospital"))
    names = np.array([f"{road['from']} - {road['to']}" for road in roads])
    return ds.ShortestPath(tails, heads, minutes, *stops, directed=False, labels=vertex_labels), names


if __name__ == "__main__":
    network, names = read_road_network()
    marginals = network.marginals()
    print(f"The optimal route takes {marginals.optimum:g} minutes. The best three:")
    for route in itertools.islice(network.ranked(), 3):
        print(f"  {route.total:g}: {', '.join(network.vertices(route))}")

    print("If one of its roads closes:")
    for name, total in zip(names[marginals.chosen], marginals.banned[marginals.chosen], strict=True):
        print(f"  {name}: {'cut off' if total == np.inf else f'{total:g} minutes'}")

    within_target = network.filter(TARGET_MINUTES)
    print(f"Every route within {TARGET_MINUTES} minutes needs: {'; '.join(names[within_target.mandatory])}")
    print(f"None of them uses: {'; '.join(names[~within_target.keep])}")
