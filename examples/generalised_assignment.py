"""Give each job to an agent within the agents' capacities.

Each capacity is a limit of `subject_to`, which makes a knapsack of each agent. `widen` shows the other way: the counts
alone remove choices, and a model of your own solves what is left.
"""

import highspy
import numpy as np

import dualsieve as ds


def generate_instance(jobs, agents, seed):
    """Return costs and sizes indexed by (job, agent), and each agent's capacity."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(5, 26, (jobs, agents))
    return rng.integers(10, 200, (jobs, agents)), sizes, sizes.sum(axis=0) // agents


def solve_with_limits(costs, sizes, capacities):
    return ds.Cardinality(costs, 0, len(costs)).subject_to(sizes, upper=capacities, axis=0).solve()


def solve_mip(costs, sizes, capacities, keep):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    jobs, agents = np.nonzero(keep)
    variables = highs.addBinaries(len(jobs), obj=costs[keep].tolist())
    for job in range(len(costs)):
        columns = np.flatnonzero(jobs == job)
        highs.addRow(1, 1, len(columns), columns, np.ones(len(columns)))
    for agent, capacity in enumerate(capacities):
        columns = np.flatnonzero(agents == agent)
        highs.addRow(0, capacity, len(columns), columns, sizes[keep][columns])
    highs.run()
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        return ds.Attempt(None, proven=status == highspy.HighsModelStatus.kInfeasible)
    return ds.Attempt(round(highs.getObjectiveValue()), agents[highs.vals(variables) > 0.5])


def solve_by_widening(costs, sizes, capacities):
    """Bound each agent's job count by the number of its smallest jobs that fit, and solve with ``widen``."""
    max_job_counts = (np.sort(sizes, axis=0).cumsum(axis=0) <= capacities).sum(axis=0)
    return ds.widen(ds.Cardinality(costs, 0, max_job_counts), lambda keep: solve_mip(costs, sizes, capacities, keep))


if __name__ == "__main__":
    problem = generate_instance(60, 12, seed=0)
    best = solve_with_limits(*problem)
    print(f"optimum {best.total:g}\nroom left {problem[2] - best.used}")
    print(solve_by_widening(*problem))
