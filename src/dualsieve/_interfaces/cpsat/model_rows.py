"""A model's linear and Boolean constraints as one float64 matrix, in which every row activity is exact."""

import math

import numpy as np
from scipy.sparse import csr_array

from dualsieve._detection.rows import compute_activity_bounds, compute_entry_rows
from dualsieve._interfaces.cpsat.parsed_model import LITERAL_KINDS, ParsedCpModel
from dualsieve._model.linear_rows import Box, LinearRows

#: Sums stay below this value. A row bound of at least this magnitude is dropped, which only relaxes the model.
MAX_EXACT_SUM = 2.0**51
#: A variable bound of larger magnitude is treated as infinite.
MAX_FINITE_BOUND = 2.0**40


def get_float_bounds(parsed_model: ParsedCpModel) -> Box:
    lower, upper = np.array([parsed_model.lower_bounds, parsed_model.upper_bounds], float)
    return Box(
        np.where(np.abs(lower) > MAX_FINITE_BOUND, -np.inf, lower),
        np.where(np.abs(upper) > MAX_FINITE_BOUND, np.inf, upper),
    )


def read_rows(parsed_model: ParsedCpModel) -> LinearRows:
    """Return the model's rows, as a CSR matrix with sorted indices and no zeros.

    A domain with holes is relaxed to its hull, and a row that may be inexact is omitted.
    """
    references: list[int] = []
    coefficients: list[int] = []
    starts = [0]
    row_bounds: list[tuple[float, float]] = []
    for row in parsed_model.constraints["linear"]:
        references += row.vars[:]
        coefficients += row.coeffs[:]
        starts.append(len(references))
        domain = row.domain
        row_bounds.append((domain[0], domain[-1]) if domain else (-math.inf, math.inf))
        parsed_model.unparsed_count += len(domain) != 2 and len(row.vars) != 1
    linear_count = len(row_bounds)
    literal_constraints = [(kind, row.literals[:]) for kind in LITERAL_KINDS for row in parsed_model.constraints[kind]]
    literal_constraints += [("bool_or", clause) for clause in parsed_model.clauses]
    for kind, literals in literal_constraints:
        references += literals
        starts.append(len(references))
        row_bounds.append(_get_cardinality_bounds(kind, len(literals)))
    signed_references = np.array(references, np.int64)
    entries = np.ones(len(signed_references))
    entries[: len(coefficients)] = coefficients
    entries[signed_references < 0] *= -1
    variables = np.maximum(signed_references, ~signed_references)
    entry_rows = np.repeat(np.arange(len(row_bounds)), np.diff(starts))
    lower, upper = np.array(row_bounds, float).reshape(-1, 2).T
    lower[np.abs(lower) >= MAX_EXACT_SUM] = -np.inf
    upper[np.abs(upper) >= MAX_EXACT_SUM] = np.inf
    negated_counts = np.bincount(entry_rows, signed_references < 0, len(row_bounds))
    negated_counts[:linear_count] = 0  # A negated literal is 1 - x, but a negated variable is -x.
    magnitudes = np.nan_to_num(np.abs(get_float_bounds(parsed_model)), posinf=0).max(axis=0, initial=1)
    is_exact = np.bincount(entry_rows, np.abs(entries) * magnitudes[variables], len(row_bounds)) < MAX_EXACT_SUM
    parsed_model.unparsed_count += int((~is_exact).sum())
    matrix = csr_array((entries, variables, starts), shape=(len(row_bounds), len(magnitudes)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return LinearRows(matrix, lower - negated_counts, upper - negated_counts).select_rows(
        np.flatnonzero(is_exact), sparse=True
    )


def _get_cardinality_bounds(kind: str, literal_count: int) -> tuple[float, float]:
    """Return the bounds on the number of true literals in a Boolean constraint of ``kind``."""
    return {
        "exactly_one": (1, 1),
        "at_most_one": (0, 1),
        "bool_or": (1, literal_count),
        "bool_and": (literal_count, literal_count),
    }[kind]


def fix_booleans(parsed_model: ParsedCpModel, rows: LinearRows) -> None:
    """Fix each Boolean for which a single row, such as ``x == 0``, allows one value.

    One pass, linear in the nonzeros.
    """
    min_activities, max_activities = compute_activity_bounds(rows.matrix, get_float_bounds(parsed_model))
    entry_rows = compute_entry_rows(rows.matrix)
    variables = rows.matrix.indices
    coefficients = rows.matrix.data
    is_boolean = parsed_model.is_boolean[variables]
    must_minimize_term = is_boolean & (np.abs(coefficients) > (rows.upper - min_activities)[entry_rows])
    must_maximize_term = is_boolean & (np.abs(coefficients) > (max_activities - rows.lower)[entry_rows])
    parsed_model.upper_bounds[variables[np.where(coefficients > 0, must_minimize_term, must_maximize_term)]] = 0
    parsed_model.lower_bounds[variables[np.where(coefficients > 0, must_maximize_term, must_minimize_term)]] = 1
