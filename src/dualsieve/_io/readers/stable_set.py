"""Reader for vertex-weighted graphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import as_indices
from dualsieve._io.formats import dimacs
from dualsieve._io.formats.npy import is_npy, read_npy
from dualsieve._io.options import LimitNames, to_string_list
from dualsieve._io.sheets.sheet_loader import open_sheet, read_text_head
from dualsieve._io.source import MAX_COUNT, Source, open_source
from dualsieve._io.tables.graph import VertexWeights, find_vertex_indices, read_edges, read_vertex_weights
from dualsieve._io.tables.headers import normalize_header
from dualsieve._io.tables.sense import report_sense
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import AnyArray, Ints

_WEIGHT_ROLES = ("vertex", "weight", "use")
_FILTER_ROLES = ("status", "forbid", "allow")
#: The options that apply to the weights file too.
_SHARED_OPTIONS = ("encoding", "decimal", "missing", "literal", "hidden", "struck")


def read_weighted_graph(source: Source) -> tuple[Ints, Sequence[Any], VertexWeights]:
    """Return the edges, the vertex labels, and the weights in the order of the labels.

    The ``weights`` option is the ``Source`` of the weights file, or ``None``.
    """
    weights = None if source.options["weights"] is None else _load_weights(source)
    source.limit_names, source.missing_markers = LimitNames(), to_string_list(source.options.get("missing"))
    edges, labels, values = _read_graph(source, weights)
    source.notes.append(f"{format_count(len(edges), 'edge')} on {format_count(len(labels), 'vertex', 'vertices')}")
    if weights is None:
        if values is None:
            values = np.ones(len(labels), np.int64)
            source.notes.append("each of weight 1 (--weights gives others)")
        return edges, labels, VertexWeights(source, values)
    if len(weights.values) != len(labels):
        weight_count = format_count(len(weights.values), "weight")
        raise source.create_error(f"has {len(labels):,} vertices, but {weights.source.name} has {weight_count}")
    order = find_vertex_indices(labels, weights.names, source) if weights.names else slice(None)
    source.notes.append(f"weights from {weights.source.name} ({', '.join(weights.source.notes)})")
    source.role_headers |= weights.source.role_headers
    report_sense(source, maximize=True, role="weight")
    uses = {name: use[order] for name, use in weights.uses.items()}
    return edges, labels, VertexWeights(weights.source, weights.values[order], uses=uses)


def _read_graph(source: Source, weights: VertexWeights | None) -> tuple[Ints, Sequence[Any], AnyArray | None]:
    """Return the edges, the vertex labels, and the weights in ``source`` (``None`` if it has none)."""
    if is_npy(source):
        edges = as_indices(
            read_npy(source, ndim=2, column_counts=(2,)), "edges", dimension_count=2, low=0, high=MAX_COUNT
        )
        return edges, range(len(weights.values) if weights else edges.max(initial=-1) + 1), None
    return (
        dimacs.read_col(source)
        if dimacs.is_dimacs(read_text_head(source))
        else (*read_edges(open_sheet(source), weights), None)
    )


def _load_weights(source: Source) -> VertexWeights:
    """Read the weights file.

    Entries of the options ``missing``, ``roles`` and ``ignore`` that apply to the weights are removed from ``source``.
    """
    options = source.options
    with open_source(options["weights"], {name: options.get(name) for name in _SHARED_OPTIONS}) as weights_source:
        weights_source.is_main, weights_source.limit_names, options["missing"] = False, source.limit_names, None
        if is_npy(weights_source):
            return VertexWeights(weights_source, read_npy(weights_source, ndim=1))
        weights_source.options["ignore"] = ignored = to_string_list(options.get("ignore"))
        sheet = open_sheet(weights_source)
        headers = {normalize_header(name) for name in [*sheet.cells[0], *weights_source.sheets] if not name.isdecimal()}
        weights_source.options["ignore"] = [name for name in ignored if normalize_header(name) in headers]
        options["ignore"] = [name for name in ignored if normalize_header(name) not in headers]
        roles = options.get("roles") or {}
        weights_source.options["roles"] = {
            role: names
            for role, names in roles.items()
            if role in _WEIGHT_ROLES
            or (role in _FILTER_ROLES and headers.issuperset(map(normalize_header, to_string_list(names))))
        }
        options["roles"] = {role: names for role, names in roles.items() if role not in weights_source.options["roles"]}
        return read_vertex_weights(sheet)
