"""Select the best projects within a budget, and report the cost of reversing each decision."""

import numpy as np

import dualsieve as ds

#: Name, benefit and price, in thousands.
PROJECTS = [
    ("Roof repair", 310, 182.5),
    ("Solar panels", 420, 260.0),
    ("Cycle path", 270, 149.9),
    ("Library wing", 640, 455.0),
    ("Playground", 130, 64.2),
    ("Street lights", 220, 138.4),
    ("Flood wall", 560, 372.8),
    ("Bus shelters", 70, 51.3),
]
BUDGET = 900

if __name__ == "__main__":
    names, benefits, prices = zip(*PROJECTS, strict=True)
    projects = ds.Knapsack(benefits, prices, BUDGET, labels=names)
    marginals = projects.marginals()
    print(f"Best benefit: {marginals.optimum:.0f}, for {np.dot(prices, marginals.chosen):.1f} of {BUDGET}")
    for index, name in enumerate(names):
        if marginals.chosen[index]:
            print(f"  {name} is funded; dropping it would lose {marginals.optimum - marginals.banned[index]:.0f}.")
        else:
            print(f"  {name} is not; insisting on it would lose {marginals.regret[index]:.0f}.")
