"""Reader for assignment costs and their cardinality bounds."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dualsieve._constraints.input.counts import read_counts
from dualsieve._constraints.input.labels import Labels
from dualsieve._io.ambiguity import LITERAL_READING, Reading
from dualsieve._io.formats import dimacs, orlib, tsplib
from dualsieve._io.formats.npy import is_npy, read_npy
from dualsieve._io.options import check_allowed_value
from dualsieve._io.sheets.sheet_loader import open_sheet, read_text_head
from dualsieve._io.source import Source, suggest_template_on_error
from dualsieve._io.tables.counts import CountTable, check_label_counts, fill_default_counts
from dualsieve._io.tables.large_matrix import scan_matrix
from dualsieve._io.tables.layout import LABEL_LAYOUTS, is_pair_list
from dualsieve._io.tables.matrix import CostTable, create_numbered_table, read_matrix
from dualsieve._io.tables.pairs import read_pairs
from dualsieve._io.tables.ranked_preferences import read_ranked_form
from dualsieve._io.tables.sense import resolve_sense
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_number, suggest_label
from dualsieve._runtime.types import Floats

_PARTIAL_READING = Reading("as many as possible get a place", {"partial": True})


def read_costs_and_counts(source: Source, needs_counts: bool) -> tuple[CostTable, CountTable | None]:
    """Return the costs, and the counts from the table and the options.

    The counts are ``None`` for a one-to-one assignment, unless ``needs_counts`` or an option requests them.
    """
    options = source.options
    overrides = {name: options[name] for name in CountTable._fields if options.get(name) is not None}
    table = read_cost_table(source, options.get("layout"))
    values = table.costs if isinstance(table.costs, np.ndarray) else table.costs.data
    if source.is_table:
        resolve_sense(source, "assign", options.get("maximize"), values)
    counts = _resolve_counts(source, table, overrides)
    if counts is None and needs_counts:
        raise InvalidInput("has no row or column of counts; give lower and upper")
    # These options give a reason to select a pair, or accept the empty solution.
    has_demand = any(
        map(options.get, ("maximize", "partial", "literal", "at_least", "row_at_least", "column_at_least"))
    )
    allows_empty_solution = counts and "row_lower" in overrides and not (counts.lower.any() or counts.row_lower.any())
    if allows_empty_solution and not has_demand and not (values < 0).any():
        raise source.create_ambiguity(
            "no row or column needs a pair, so the cheapest plan places nobody", _PARTIAL_READING, LITERAL_READING
        )
    return table, counts if counts and (needs_counts or overrides or not counts.is_one_to_one) else None


def read_cost_table(source: Source, layout: str | None, default_layout: str | None = None) -> CostTable:
    """Detect the format of ``source`` and parse its costs.

    ``default_layout`` applies if the cells fit both layouts.
    """
    options = source.options
    maximize, labels = bool(options.get("maximize")), options.get("labels")
    check_allowed_value("layout", layout, ["matrix", "list"])
    check_allowed_value("labels", labels, list(LABEL_LAYOUTS))
    if is_npy(source):
        return create_numbered_table(read_npy(source, ndim=2))
    if dimacs.is_dimacs(head := read_text_head(source)):
        return dimacs.read_asn(source, maximize)
    if tsplib.is_tsplib(head):
        return tsplib.read_tsplib(source)
    if labels is None and options.get("skip") is None and orlib.is_assignment(head):
        return orlib.read_assignment(source, layout)
    if layout is None and (options.get("columns") or "column" in (options.get("roles") or {})):
        layout = "list"
    if layout != "list" and (scanned_table := scan_matrix(source, labels)):
        return scanned_table
    sheet = open_sheet(source)
    with suggest_template_on_error("assign"):
        if not (layout or labels) and (ranked_table := read_ranked_form(sheet)):
            return ranked_table
        if layout == "list" or (not (layout or labels) and is_pair_list(sheet, default_layout)):
            return read_pairs(sheet, maximize)
        return read_matrix(sheet, maximize, labels)


def _resolve_counts(source: Source, table: CostTable, overrides: Mapping[str, Any]) -> CountTable | None:
    """Merge the counts of ``table`` with ``overrides``. Return ``None`` for a one-to-one assignment without counts."""
    options, row_count, column_count = source.options, len(table.rows), len(table.columns)
    explicit_counts = {
        **table.counts,
        **{name: _expand_counts(counts, name, table) for name, counts in overrides.items()},
    }
    limited_sides = {side for _, side in source.limit_names.per_side_names}
    for side, prefix, labels in (("column", "", table.columns), ("row", "row_", table.rows)):
        if explicit_counts.keys().isdisjoint([f"{prefix}lower", f"{prefix}upper"]) and not isinstance(labels, range):
            check_label_counts(source, labels, prefix)
        if side in limited_sides:  # A per-row or per-column limit replaces the default count of 1.
            explicit_counts.setdefault(f"{prefix}upper", np.full(len(labels), np.inf))
    if not (explicit_counts or options.get("partial")):
        if table.is_ranking and row_count > column_count and not options.get("literal"):
            raise source.create_ambiguity(
                f"{row_count:,} people rank {column_count:,} choices; how many places has each choice (--upper)?",
                Reading(f"each has {(upper := math.ceil(row_count / column_count)):,}", {"upper": upper}),
                Reading("each has one, and as many as possible get a place", {"partial": True})
                if "partial" in options
                else Reading("each has one", {"literal": True}),
            )
        return None
    has_row_options = "row_lower" in overrides or "row_upper" in overrides
    uses_row_defaults = has_row_options and table.counts.keys().isdisjoint(["row_lower", "row_upper"])
    counts = fill_default_counts(
        explicit_counts, row_count, column_count, fill_rows=not table.counts, uses_row_defaults=uses_row_defaults
    )
    if options.get("partial"):
        for prefix, size in (("", column_count), ("row_", row_count)):
            lower = explicit_counts.get(f"{prefix}lower", 0.0)
            # An exact count uses the same array for both bounds.
            is_exact = lower is table.counts.get(f"{prefix}upper")
            counts = counts._replace(**{f"{prefix}lower": np.full(size, 0.0 if is_exact else np.nan_to_num(lower))})
        source.add_note("as many pairs as possible")
    elif "upper" in overrides and not has_row_options and not table.counts and counts.upper.sum() < row_count:
        question = (
            f"there are {row_count:,} rows but only {format_number(counts.upper.sum())} places; raise --upper, unless"
        )
        raise source.create_ambiguity(f"{question} some may go without", _PARTIAL_READING)
    if table.counts or has_row_options or limited_sides:
        is_assumed = has_row_options and explicit_counts.keys().isdisjoint(["lower", "upper"])
        source.add_note(
            f"rows take {_format_range(counts.row_lower, counts.row_upper)}; "
            f"columns take {_format_range(counts.lower, counts.upper)}"
            + (" (assumed; --lower and --upper set it)" if is_assumed else "")
        )
    return counts


def _format_range(lower: Floats, upper: Floats) -> str:
    minimum, maximum = (format_number(side[0]) if (side == side[0]).all() else "their count" for side in (lower, upper))
    if (lower == upper).all():
        return minimum
    return f"at least {minimum}" if maximum == "inf" else f"from {minimum} to {maximum}"


def _expand_counts(overrides: Any, name: str, table: CostTable) -> Floats:
    """Return one count per row or column.

    ``overrides`` is a scalar, an array, or a mapping by label. A row that the mapping omits keeps the table's count, or
    gets NaN if the table has no row counts. ``fill_default_counts`` replaces each NaN.
    """
    noun, names = ("row", table.rows) if name.startswith("row") else ("column", table.columns)
    is_upper, is_mapping = name.endswith("upper"), isinstance(overrides, Mapping)
    values = read_counts(list(overrides.values()) if is_mapping else overrides, name, is_upper)
    if not is_mapping:
        if values.shape not in ((), (len(names),)):
            raise InvalidInput(f"{name} has shape {values.shape}, but costs has {len(names)} {noun}s")
        return np.full(len(names), values)
    has_row_defaults = noun == "row" and table.counts.keys().isdisjoint(["row_lower", "row_upper"])
    counts = np.full(len(names), np.nan if has_row_defaults else table.counts.get(name, np.inf if is_upper else 0.0))
    labels = Labels(len(names), names)
    for label, count in zip(overrides, values, strict=True):
        indices = labels.find_indices(label).tolist() or labels.find_indices(str(label)).tolist()
        # A column that nobody ranked is absent from the table. Its count is skipped, unless it is a positive lower
        # count or its label resembles a misspelling.
        is_unranked = table.is_ranking and noun == "column" and (is_upper or not count)
        if not indices and (
            not is_unranked or suggest_label(label, [other for other in names if other not in overrides])
        ):
            raise InvalidInput(
                f'has no {noun} "{format_label(label)}" for the {name} count{labels.suggest_label(label)}'
            )
        counts[indices[:1]] = count
    return counts
