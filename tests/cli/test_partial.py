"""Tests of ``assign --partial`` against enumeration."""

import io
import itertools

import numpy as np
import pytest
from support.command_line import run_cli, run_cli_json

import dualsieve as ds

ROW_COUNT, COLUMN_COUNT = 4, 3
BINARY_MATRICES = np.array(list(itertools.product([0, 1], repeat=12))).reshape(-1, ROW_COUNT, COLUMN_COUNT)


@pytest.mark.parametrize("seed", range(40))
def test_partial_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    costs, hours = rng.integers(-20, 90, (ROW_COUNT, COLUMN_COUNT)), rng.integers(1, 9, (ROW_COUNT, COLUMN_COUNT))
    allowed = rng.random(costs.shape) < 0.5
    allowed[range(4), [0, 1, 2, 0]] = True
    upper, row_upper = rng.integers(1, 3, COLUMN_COUNT), rng.integers(1, 3)
    maximize, has_limit, has_force, has_ban, has_lower = rng.random(5) < 0.4
    arguments = ["--partial", "--upper", ",".join(map(str, upper)), "--row-upper", row_upper]
    arguments += ["--maximize"] * int(maximize)
    is_valid = (
        (allowed >= BINARY_MATRICES).all(axis=(1, 2))
        & (BINARY_MATRICES.sum(1) <= upper).all(1)
        & (BINARY_MATRICES.sum(2) <= row_upper).all(1)
    )
    for is_active, options, is_met in [
        (has_limit, ["--at-most", "Hours=17"], (BINARY_MATRICES * hours).sum(axis=(1, 2)) <= 17),
        (has_force, ["--force", "r0,c0"], BINARY_MATRICES[:, 0, 0] == 1),
        (has_ban and seed % 2, ["--ban", "r1,c1"], BINARY_MATRICES[:, 1, 1] == 0),
        (has_ban and not seed % 2, ["--ban", "r1,*"], BINARY_MATRICES[:, 1].sum(1) == 0),
        (has_lower, ["--lower", "c2=1"], BINARY_MATRICES[:, :, 2].any(1)),
    ]:
        if is_active:
            arguments += options
            is_valid &= is_met
    pairs = [(row, column) for column in range(COLUMN_COUNT) for row in range(ROW_COUNT) if allowed[row, column]]
    lines = ["Name,Task,Cost,Hours", *(f"r{i},c{j},{costs[i, j]},{hours[i, j]}" for i, j in pairs)]
    if not has_limit and seed % 3 == 0:
        lines = [
            ",c0,c1,c2",
            *(f"r{i}," + ",".join(row) for i, row in enumerate(np.where(allowed, costs.astype(str), ""))),
        ]
    solutions = BINARY_MATRICES[is_valid]
    pair_counts = solutions.sum(axis=(1, 2))
    totals = (solutions[pair_counts == pair_counts.max()] * costs).sum(axis=(1, 2))
    result = run_cli_json("assign", "-", *arguments, text="\n".join(lines))
    assert result["optimum"] == (totals.max() if maximize else totals.min())
    assert sum(choice["chosen"] for choice in result["choices"]) == pair_counts.max()


def test_partial_relaxes_exact_counts():
    text = "Name,Early,Late\nAnn,50,10\nBob,20,\nNeeded,2,2"
    assert ds.read_cardinality(io.StringIO(text), partial=True).solve().total == 30


def test_marginals_are_exact_if_all_columns_are_saturated():
    text = "Name,Early,Late\nAnn,50,10\nBob,20,40\nCy,30,31"
    marginals = ds.read_cardinality(io.StringIO(text), partial=True).marginals()
    assert marginals.exact
    assert marginals.forced.tolist() == [[81, 30], [30, 70], [40, 51]]


@pytest.mark.parametrize("options", [[], ["--upper", 1]])
def test_infeasible_matching_suggests_partial(options):
    text = "Name,A,B,C\nAnn,11,,\nBob,12,,\nCy,,13,14"
    assert "--partial" in run_cli("assign", "-", *options, text=text, status=1).stderr
    assert run_cli_json("assign", "-", "--partial", *options, text=text)["optimum"] == 24
