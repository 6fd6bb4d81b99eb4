"""The worked examples in ``cases/``, as constraints."""

import json
from pathlib import Path

import numpy as np

import dualsieve as ds


def _load_cases(name):
    cases = json.loads((Path(__file__).parents[1] / "cases" / name).read_text())
    return {name: case for name, case in cases.items() if name != "note"}


PAPER_CASES, ASSIGNMENT_CASES = _load_cases("paper.json"), _load_cases("assignment.json")
LETTERS = "abcdefghi"


def to_cost_array(values):
    values = np.array(list(values.values()) if isinstance(values, dict) else values, float)
    return np.where(np.isnan(values), np.inf, values)


def to_vertex_indices(letters):
    return [LETTERS.index(letter) for letter in letters]


def build_constraint(case):
    if "costs" in case:
        return ds.Assignment(to_cost_array(case["costs"]))
    if "arcs" in case:
        names = list(case["duals"])
        tails, heads = ([names.index(arc[end]) for arc in case["arcs"]] for end in (0, 1))
        return ds.DagPath(tails, heads, [arc[2] for arc in case["arcs"]], names.index("s"), names.index("t"))
    edges = [to_vertex_indices([a, b]) for clique in case["maximal_cliques"] for a in clique for b in clique if a < b]
    return ds.StableSet(edges, to_cost_array(case["weights"]))
