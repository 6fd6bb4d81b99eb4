"""Mutable network state, packed into a few arrays to keep kernel calls and snapshots fast.

A call from Python has overhead per array argument, and more per named tuple. Kernels therefore receive the raw arrays
of a ``Store`` and obtain named views from this module. No other module depends on the layout.
"""

from typing import NamedTuple

import numpy as np

from dualsieve._engines.min_cost_flow.bipartite_network import Network, OptimalAssignment
from dualsieve._engines.min_cost_flow.scratch import (
    Scratch,
)
from dualsieve._runtime.jit import subroutine
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints, Nodes

#: Indices of the three sizes at the start of ``Store.dimensions``, and the length of that header.
_ROWS, _COLUMNS, _ENTRIES, _HEADER = range(4)


class Store(NamedTuple):
    #: Sizes, row starts, column counts, and the integer search buffers.
    dimensions: Ints
    #: Entry columns and the ``DomainLinks``.
    entry_links: Nodes
    #: Entry costs and the float search buffers.
    entry_costs: Floats
    #: Row ends and the flow. A snapshot consists of these two arrays.
    flow_ints: Ints
    flow_floats: Floats

    def copy_flow(self) -> "Store":
        """Return a store with its own row ends and flow, which shares all other arrays."""
        return Store(
            self.dimensions, self.entry_links, self.entry_costs, self.flow_ints.copy(), self.flow_floats.copy()
        )


class Flow(NamedTuple):
    #: Per row: its column (or -1) and the cost of that pair.
    column: Ints
    assigned_costs: Floats
    potential: Floats
    load: Ints
    #: Flow from each column to the hub. The last element is the hub's deficit.
    hub_flow: Ints
    #: Rows assigned to each column, as doubly linked lists terminated by -1.
    first_row: Ints
    next_row: Ints
    previous_row: Ints


class DomainLinks(NamedTuple):
    #: Choice of each entry.
    choice: Nodes
    #: Entry and row of each choice, or -1.
    entry: Nodes
    row: Nodes


class Workspace(NamedTuple):
    """Buffers that propagation needs in addition to the ``Store``."""

    #: Two rows indexed by choice: the ``keep`` mask and the ``mandatory`` mask.
    flags: Bools
    #: Backing arrays of ``StoredMoves``: three integer rows, and the weights.
    move_links: Nodes
    move_weights: Floats
    #: Input decisions of a propagation, overwritten by the deduced decisions.
    decisions: Ints


class StoredMoves(NamedTuple):
    """Residual edges within the gap, on the nodes that have an outgoing edge."""

    tails: Nodes
    heads: Nodes
    choices: Nodes
    weights: Floats


def create_store(network: Network, choices: Ints, choice_count: int, optimum: OptimalAssignment) -> Store:
    """Pack ``network`` and ``optimum``. ``choices`` is each entry's flat index among ``choice_count`` costs."""
    row_count = len(network.starts)
    column_count = len(network.lower)
    entry_count = len(choices)
    entry, row = np.full((2, choice_count), -1)
    entry[choices] = np.arange(entry_count)
    row[choices] = np.repeat(np.arange(row_count), network.ends - network.starts)
    # ``Scratch`` has four integer arrays and two float arrays, with an element per column and one for the hub.
    scratch_ints = np.full(4 * (column_count + 1), -1)
    scratch_floats = np.full(2 * (column_count + 1), np.inf)
    next_row, previous_row, first_row = _link_rows_by_column(optimum.column, column_count)
    load = np.bincount(optimum.column, minlength=column_count)
    return Store(
        dimensions=np.concatenate(
            [[row_count, column_count, entry_count], network.starts, network.lower, network.upper, scratch_ints]
        ),
        entry_links=np.concatenate([network.columns, choices, entry, row], dtype=np.int32),
        entry_costs=np.append(network.costs, scratch_floats),
        flow_ints=np.concatenate([network.ends, optimum.column, next_row, previous_row, load, first_row, load, [0]]),
        flow_floats=np.append(optimum.assigned_costs, optimum.potential),
    )


def _link_rows_by_column(column: Ints, column_count: int) -> tuple[Ints, Ints, Ints]:
    """Return ``next_row``, ``previous_row`` and ``first_row`` of a ``Flow``, with each list in ascending order."""
    next_row, previous_row = np.full((2, len(column)), -1)
    order = np.argsort(column, kind="stable")
    links = np.flatnonzero(np.diff(column[order]) == 0)
    next_row[order[links]] = order[links + 1]
    previous_row[order[links + 1]] = order[links]
    first_row = np.full(column_count, -1)
    first_row[column[previous_row < 0]] = np.flatnonzero(previous_row < 0)
    return next_row, previous_row, first_row


@subroutine
def _split_array(array: AnyArray, length: int) -> tuple[AnyArray, AnyArray]:
    return array[:length], array[length:]


@subroutine
def unpack_store(
    dimensions: Ints, entry_links: Nodes, entry_costs: Floats, flow_ints: Ints, flow_floats: Floats
) -> tuple[Network, Flow, Scratch, DomainLinks]:
    """Return named views of a store's arrays, split in the order in which ``create_store`` concatenates them."""
    row_count = dimensions[_ROWS]
    column_count = dimensions[_COLUMNS]
    entry_count = dimensions[_ENTRIES]
    node_count = column_count + 1

    starts, ints = _split_array(dimensions[_HEADER:], row_count)
    lower, ints = _split_array(ints, column_count)
    upper, ints = _split_array(ints, column_count)
    heap_index, ints = _split_array(ints, node_count)
    heap, ints = _split_array(ints, node_count)
    touched, predecessor = _split_array(ints, node_count)

    columns, links = _split_array(entry_links, entry_count)
    choice, links = _split_array(links, entry_count)
    entry, row = _split_array(links, len(links) // 2)

    costs, floats = _split_array(entry_costs, entry_count)
    distance, predecessor_cost = _split_array(floats, node_count)

    ends, ints = _split_array(flow_ints, row_count)
    column, ints = _split_array(ints, row_count)
    next_row, ints = _split_array(ints, row_count)
    previous_row, ints = _split_array(ints, row_count)
    load, ints = _split_array(ints, column_count)
    first_row, hub_flow = _split_array(ints, column_count)

    assigned_costs, potential = _split_array(flow_floats, row_count)
    return (
        Network(starts, ends, columns, costs, lower, upper),
        Flow(column, assigned_costs, potential, load, hub_flow, first_row, next_row, previous_row),
        Scratch(distance, heap_index, heap, touched, predecessor, predecessor_cost),
        DomainLinks(choice, entry, row),
    )


@subroutine
def get_row_views(dimensions: Ints, entry_links: Nodes, flow_ints: Ints) -> tuple[Ints, Ints, Nodes]:
    """Return views of the row starts, the row ends and each entry's choice."""
    row_count = dimensions[_ROWS]
    entry_count = dimensions[_ENTRIES]
    return dimensions[_HEADER : _HEADER + row_count], flow_ints[:row_count], entry_links[entry_count : 2 * entry_count]


def create_workspace(network: Network, links: DomainLinks) -> Workspace:
    """Create a workspace with every entry kept and none mandatory."""
    choice_count = len(links.entry)
    max_move_count = len(network.columns) + 2 * len(network.lower)
    return Workspace(
        flags=np.stack([links.entry >= 0, np.zeros(choice_count, bool)]),
        move_links=np.empty((3, max_move_count), np.int32),
        move_weights=np.empty(max_move_count),
        decisions=np.empty(2 * choice_count + 1, np.int64),
    )


@subroutine
def get_move_views(move_links: Nodes, move_weights: Floats, move_count: int) -> StoredMoves:
    """Return views of the first ``move_count`` moves."""
    return StoredMoves(
        move_links[0, :move_count], move_links[1, :move_count], move_links[2, :move_count], move_weights[:move_count]
    )
