"""``fix`` followed by HiGHS, against HiGHS alone. Both get the known optimum as their cutoff."""

from functools import partial

import highspy

import dualsieve as ds
from benchmarks.common import get_data_path, time_call
from benchmarks.tables import Summary, Table

#: Published optima, from MIPLIB 3's catalogue.
OPTIMA = {
    "p0201": 7615, "p0548": 8691, "misc03": 3360, "egout": 568.101, "mod008": 307, "mod010": 6548,
    "cap6000": -2451377, "air03": 340160, "10teams": 924,
}  # fmt: skip
_TIME_LIMIT = 10


def _load_model(name):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(get_data_path(f"mip/{name}.mps.gz")))
    return highs


def _time_solve(highs, cutoff):
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("objective_bound", cutoff + 1e-3)
    seconds = time_call(highs.run)[0]
    assert abs(highs.getObjectiveValue() - cutoff) < 1e-2
    return seconds


def measure_miplib():
    ds.fix(_load_model("p0201"), OPTIMA["p0201"])  # Load the kernels.
    summary = Summary("`fix`, given the known optimum, then HiGHS", "MIPLIB 3", "HiGHS alone, given the same")
    columns = ("model", "binaries", "fixed by one dual", "fixed", "fix, s", "HiGHS after it, s", "HiGHS alone, s")
    table = Table(*columns, "times faster", summaries=[summary])
    for name, optimum in OPTIMA.items():
        seconds, fixing = time_call(partial(ds.fix, _load_model(name), optimum, time_limit=_TIME_LIMIT))
        baseline_seconds = _time_solve(_load_model(name), optimum)
        reduced_seconds = _time_solve(fixing.to_highs(), optimum)
        counts = fixing.binaries, fixing.fixed_by_one_dual, fixing.fixed
        label = name if fixing.complete else f"{name}, cut short"
        table.add_row(
            label,
            *counts,
            seconds,
            reduced_seconds,
            baseline_seconds,
            summary.add_speedup(baseline_seconds / (seconds + reduced_seconds)),
        )
    return table
