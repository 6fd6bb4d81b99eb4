"""Timing helpers and access to the public instances."""

import os
import time
from pathlib import Path

import numpy as np

# Time compiled kernels, regardless of instance size.
os.environ.setdefault("DUALSIEVE_INTERPRET", "0")


class MissingDataError(Exception):
    pass


def has_data():
    return bool(os.environ.get("DUALSIEVE_DATA"))


def get_data_path(name):
    if not has_data():
        raise MissingDataError
    return Path(os.environ["DUALSIEVE_DATA"], name)


def time_call(call):
    """Return the elapsed seconds and the result of ``call``."""
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def time_interleaved(*calls, seconds=2.0, max_repeats=15):
    """Return each call's minimum time and its result.

    Calls alternate and run at least twice, as the first run may compile.
    """
    first_runs = [time_call(call) for call in calls]
    min_times, results = map(list, zip(*first_runs, strict=True))
    for _ in range(int(np.clip(seconds / sum(min_times), 1, max_repeats))):
        for index, call in enumerate(calls):
            min_times[index] = min(min_times[index], time_call(call)[0])
    return min_times, results


def compute_geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
