"""The anytime curve of the LP method."""

import os
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import dualsieve as ds
from benchmarks.common import get_data_path
from benchmarks.tables import Table
from dualsieve._engines.lp.ac_by_lp import filter_by_lp
from dualsieve._runtime.solve_limits import SolveLimits


def measure_anytime():
    """If ``BENCH_FIGURE`` is set, also plot the curves to that path."""
    counts = [1, 2, 3, 5, 8, 12, 16, 24, 32, 48, 64, 101]
    table = Table("instance", "order", *counts[:9:2], "duals to AC")
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    cases = [("assign/assign100.txt", 311), ("atsp/ftv70.atsp", 1950)]
    for axes, (name, bound) in zip(figure.subplots(1, 2), cases, strict=True):
        assignment = ds.read_assignment(get_data_path(name))
        title = f"{get_data_path(name).stem}, bound {bound}"
        inconsistent = (np.isfinite(assignment.costs) & ~assignment.filter(bound).keep).ravel()
        for order, style in [("ours", "o-"), ("natural", "s--")]:
            run = partial(
                filter_by_lp,
                assignment.view.engine.get_formulation(),
                lambda _, bound=bound: bound,
                natural_order=order == "natural",
            )
            removed_percentages = [
                100 * np.mean(~run(SolveLimits(max_duals=count)).keep[inconsistent]) for count in counts
            ]
            full_limits = SolveLimits()
            assert np.array_equal(run(full_limits).keep, assignment.filter(bound).keep.ravel())
            table.add_row(
                title, order, *(f"{share:.2f}%" for share in removed_percentages[:9:2]), full_limits.duals_used
            )
            axes.plot(
                counts,
                removed_percentages,
                style,
                label="our order" if order == "ours" else "natural order",
                markersize=4,
            )
        axes.set(title=title, xlabel="duals used", ylabel="inconsistent pairs removed, %", xscale="log")
        axes.set_xticks([1, 2, 5, 10, 20, 50, 100], map(str, [1, 2, 5, 10, 20, 50, 100]))
        axes.legend()
    if path := os.environ.get("BENCH_FIGURE"):
        figure.savefig(path, dpi=110)
    return table
