"""Give each paper three reviewers, and see which reviews the programme depends on.

Papers and reviewers have made-up topics. A review is worth up to 100 points, by how well the two fit. Everybody takes
two to five papers, the two chairs at most two, and nobody reviews a paper from their own institute.
"""

import numpy as np

import dualsieve as ds


def generate_instance(paper_count, reviewer_count, seed):
    """Return the fit of each pair, with -inf for a conflict of interest, and each reviewer's maximum load."""
    rng = np.random.default_rng(seed)
    subjects = rng.dirichlet(np.full(6, 0.4), paper_count)
    expertise = rng.dirichlet(np.full(6, 0.6), reviewer_count)
    fit = np.rint(100 * np.sqrt(subjects) @ np.sqrt(expertise).T)
    fit[np.equal.outer(rng.integers(8, size=paper_count), rng.integers(8, size=reviewer_count))] = -np.inf
    max_loads = np.full(reviewer_count, 5)
    max_loads[:2] = 2
    return fit, max_loads


def build_constraint(fit, max_loads):
    labels = (
        [f"P{paper + 1}" for paper in range(fit.shape[0])],
        [f"R{reviewer + 1}" for reviewer in range(fit.shape[1])],
    )
    return ds.Cardinality(fit, lower=2, upper=max_loads, row_lower=3, row_upper=3, maximize=True, labels=labels)


if __name__ == "__main__":
    fit, max_loads = generate_instance(paper_count=24, reviewer_count=18, seed=0)
    reviews = build_constraint(fit, max_loads)
    marginals = reviews.marginals()
    print(f"Best total fit: {marginals.optimum:.0f}, with loads {marginals.chosen.sum(axis=0).tolist()}")

    loss = np.where(marginals.chosen, marginals.optimum - marginals.banned, 0)
    print("The reviews that are hardest to replace:")
    for paper, reviewer in zip(*np.unravel_index(np.argsort(-loss, axis=None)[:3], loss.shape), strict=True):
        print(f"  if R{reviewer + 1} declines P{paper + 1}, the best total falls by {loss[paper, reviewer]:.0f}")

    near_optimal = reviews.filter(marginals.optimum - 5)
    print(f"Within 5 points of the best, {near_optimal.keep.sum()} of {np.isfinite(fit).sum()} pairs are possible.")
    print("P1 may go to", ", ".join(f"R{reviewer + 1}" for reviewer in np.flatnonzero(near_optimal.keep[0])))

    try:
        build_constraint(fit, 3).solve()
    except ds.Infeasible as error:
        print("With at most three papers each:", error)
