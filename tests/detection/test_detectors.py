"""Structure detection on plain matrices, with shuffled rows and columns and no names."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from dualsieve._detection.detectors import DETECTORS, Detector, detect_structure
from dualsieve._model.decomposition import MASTER
from dualsieve._model.linear_model import LinearModel
from dualsieve._model.linear_rows import Box, LinearRows

pytestmark = pytest.mark.parametrize("seed", range(3))


def build_shuffled_model(seed, matrix, lower, upper):
    """Return a binary model, and the original index of each of its rows and columns."""
    rng = np.random.default_rng(seed)
    row_order, column_order = map(rng.permutation, matrix.shape)
    lower, upper = (np.broadcast_to(side, len(matrix)).astype(float)[row_order] for side in (lower, upper))
    rows = LinearRows(matrix[row_order][:, column_order], lower, upper)
    ones = np.ones(len(column_order))
    return LinearModel(1 + rng.random(len(ones)), rows, Box(0 * ones, ones), ones == 1), row_order, column_order


def build_grid_rows(row_count, column_count):
    """Return the row sums and then the column sums of a flattened matrix."""
    return np.vstack([np.kron(np.eye(row_count), np.ones(column_count)), np.tile(np.eye(column_count), row_count)])


def build_incidence_matrix(arcs):
    tails, heads = np.transpose(arcs)
    identity = np.eye(np.max(arcs) + 1)
    return identity[:, tails] - identity[:, heads]


def test_detects_assignment_and_leaves_budget_in_master(seed):
    matrix = np.vstack([build_grid_rows(4, 4), np.arange(1, 17)])
    model, row_order, _ = build_shuffled_model(seed, matrix, [1] * 8 + [-np.inf], [1] * 8 + [30])
    decomposition = detect_structure(model)
    (block,) = decomposition.blocks
    assert (block.kind, block.size_text) == ("assignment", "4 by 4")
    assert len(set(zip(block.rows, block.columns, strict=True))) == 16
    assert row_order[decomposition.row_blocks == MASTER].tolist() == [8]
    assert not decomposition.column_blocks.any()


def test_detects_one_knapsack_per_agent(seed):
    matrix = build_grid_rows(3, 5)
    matrix[:3] *= np.arange(2, 17)
    model, row_order, column_order = build_shuffled_model(seed, matrix, [-np.inf] * 3 + [1] * 5, [10, 20, 30] + [1] * 5)
    decomposition = detect_structure(model)
    assert decomposition.block_count == 3
    assert sorted(row_order[decomposition.row_blocks == MASTER]) == [3, 4, 5, 6, 7]
    for index, block in enumerate(decomposition.blocks):
        (agent,) = row_order[decomposition.row_blocks == index]
        assert (block.kind, block.capacity) == ("knapsack", 10 * (agent + 1))
        assert block.sizes.tolist() == (column_order[block.variables] + 2).tolist()
        assert (column_order[decomposition.column_blocks == index] // 5).tolist() == [agent] * 5


def test_detects_path_in_rows_of_either_sign(seed):
    signs = np.array([1, -1, 1, 1, -1, 1])
    matrix = signs[:, None] * build_incidence_matrix(list(itertools.combinations(range(6), 2)))
    supplies = signs * [1, 0, 0, 0, 0, -1]
    model, _, _ = build_shuffled_model(seed, matrix, supplies, supplies)
    (block,) = detect_structure(model).blocks
    assert (block.kind, block.size_text) == ("path", "15 arcs")
    assert (block.tails == block.source).sum() == (block.heads == block.sink).sum() == 5


def test_rejects_continuous_columns(seed):
    model, _, _ = build_shuffled_model(seed, build_grid_rows(4, 4), 1, 1)
    assert detect_structure(replace(model, integrality=np.zeros(16, int))) is None


def test_leaves_fractional_supplies_in_master(seed):
    supplies = [0.5, 0.5, 0, 0, 0, -1]
    matrix = build_incidence_matrix(list(itertools.combinations(range(6), 2)))
    model, row_order, _ = build_shuffled_model(seed, matrix, supplies, supplies)
    assert sorted(row_order[detect_structure(model).row_blocks == MASTER]) == [0, 1]


def test_highest_scoring_matching_detector_is_used(seed):
    model, _, _ = build_shuffled_model(seed, build_grid_rows(4, 4), 1, 1)
    custom = detect_structure(model)._replace(blocks=())
    assert detect_structure(model, [*DETECTORS, Detector(100, lambda _: custom)]) is custom
    assert detect_structure(model, [Detector(0, lambda _: custom), Detector(100, lambda _: None), *DETECTORS]).blocks
