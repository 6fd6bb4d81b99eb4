"""Channeling between a host solver's variables and a constraint's choices."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dualsieve._constraints.assignment import Assignment
from dualsieve._constraints.choices.pairs import PairChoices
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.input.checks import as_indices, format_element
from dualsieve._constraints.shortest_path import ShortestPath
from dualsieve._constraints.stack import Stack
from dualsieve._constraints.vertex_splitting import get_dag_choices, split_vertices
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.tolerance import EXACT_LIMIT
from dualsieve._runtime.types import Bools

#: Maximum magnitude of a variable's value. Hosts use 64-bit integers and need headroom for additions.
_MAX_VALUE = 2**62


class Channel(NamedTuple):
    """A host variable and the choices that its values represent."""

    variable: Any
    #: Choice index by value: ``variable`` takes a value if and only if that choice is selected.
    choices: dict[int, int]
    #: Optional extra value, which ``variable`` takes if and only if ``presence_choice`` is not selected.
    absent_value: int | None = None
    presence_choice: int = -1

    def get_domain(self) -> frozenset[int]:
        """Return all values that ``variable`` may take."""
        return frozenset(self.choices if self.absent_value is None else [*self.choices, self.absent_value])


def get_allowed_mask(constraint: Constraint) -> Bools:
    """Return a flat mask of the choices that are not forbidden."""
    return np.isfinite(constraint.costs).ravel()


def has_integral_totals(constraint: Constraint) -> bool:
    """Return whether every total, in user units, is an integer that float64 represents exactly."""
    view = constraint.view
    if view.engine.has_penalties or view.units.has_net_costs:
        max_total = view.engine.compute_total_range() + view.engine.compute_max_penalty()
        return view.engine.is_integral and view.units.scale == 1 and max_total < EXACT_LIMIT
    costs = constraint.costs
    magnitudes = np.abs(costs[np.isfinite(costs)])
    if (magnitudes != np.rint(magnitudes)).any() or magnitudes.max(initial=0) > EXACT_LIMIT:
        return False
    return bool(magnitudes.sum() < EXACT_LIMIT) or not constraint.view.engine.can_exceed_exact_limit()


def as_object_array(variables: Any) -> Any:
    """Convert nested lists to an object array. NumPy's conversion would inspect the solver's variable objects."""
    if isinstance(variables, np.ndarray):
        return np.asarray(variables)
    if not isinstance(variables, Sequence):
        raise InvalidInput(f"variables must be a list or an array, got {type(variables).__name__}")
    if variables and all(isinstance(row, Sequence | np.ndarray) for row in variables):
        if len({len(row) for row in variables}) > 1:
            raise InvalidInput("variables is ragged: its rows differ in length")
        return np.fromiter((item for row in variables for item in row), object).reshape(len(variables), -1)
    return np.fromiter(variables, object)


def map_choices_to_variables(constraint: Constraint, variables: Any) -> dict[int, Any]:
    """Return the 0/1 variable of each choice, by flat index. A forbidden choice may have ``None`` in ``variables``."""
    if variables.shape != constraint.shape:
        raise InvalidInput(f"variables must be shaped like the costs, {constraint.shape}, got {variables.shape}")
    variable_by_choice = {
        flat_index: variable for flat_index, variable in enumerate(variables.flat) if variable is not None
    }
    for flat_index in np.flatnonzero(get_allowed_mask(constraint)).tolist():
        if flat_index not in variable_by_choice:
            raise InvalidInput(
                f"{format_element('variables', flat_index, variables.shape)} is None, but the choice is allowed"
            )
    return variable_by_choice


def get_integer_variable_counts(constraint: Constraint) -> tuple[int, ...]:
    """Return the valid numbers of integer variables for ``constraint``: one per row, position or vertex."""
    if isinstance(constraint, DagPath):
        arcs = get_dag_choices(constraint)
        vertex_count = len(arcs.vertices)
        return (vertex_count, vertex_count - 1) if arcs.stops[1] == vertex_count - 1 else (vertex_count,)
    if isinstance(constraint, Stack):
        return ()
    axis_lengths = [len(axis) for axis in constraint.view.choices.axes.values()]
    return (axis_lengths[0],) if len(axis_lengths) == 2 else ()


def explain_unsupported_integers(constraint: Constraint) -> str | None:
    """Return why one integer variable per row or vertex cannot encode the solutions of ``constraint``, or ``None``."""
    choices = constraint.view.choices
    if isinstance(constraint, ShortestPath):
        return "a ShortestPath takes no successor variables"
    if not isinstance(choices, PairChoices) or choices.is_one_per_row:
        return None
    if isinstance(constraint, Assignment) and constraint.unmatched is not None:
        return "with unmatched some rows may take no value"
    if isinstance(constraint, Assignment):
        return "with more rows than columns some rows take no value"
    return "under row_lower and row_upper a row need not take exactly one value"


def build_row_channels(constraint: Constraint, variables: Any, values: Any) -> list[Channel]:
    """Build one channel per row. ``values`` defaults to the column labels if they are integers, else their indices."""
    choices = constraint.view.choices
    axis = list(choices.axes.values())[1]
    if values is None:
        labels = axis[np.arange(len(axis))].tolist()
        values = labels if all(isinstance(label, int | None) for label in labels) else list(range(len(axis)))
        if oversized_labels := [value for value in values if value is not None and abs(value) > _MAX_VALUE]:
            raise InvalidInput(f"the label {oversized_labels[0]} is too large for a solver's variable; pass values")
    else:
        values = as_indices(values, "values", 1, -_MAX_VALUE, _MAX_VALUE).tolist()
        if not len(values) == len(set(values)) == len(axis):
            raise InvalidInput(f"values must hold {len(axis)} distinct integers, one per column")
    channels = [Channel(variable, {}) for variable in variables]
    allowed_indices = np.flatnonzero(get_allowed_mask(constraint))
    rows, columns = (indices.tolist() for indices in choices.to_coordinates(allowed_indices))
    for flat_index, row, column in zip(allowed_indices.tolist(), rows, columns, strict=True):
        if values[column] is None:
            raise InvalidInput("the label None cannot be the value of a solver's variable; pass values")
        channels[row].choices[int(values[column])] = flat_index
    return channels


def build_successor_channels(path: DagPath, variables: Any) -> tuple[Constraint, list[Channel]]:
    """Build channels for the paper's successor variables, and a copy of ``path`` whose vertices are choices too.

    Among parallel arcs, only the best is kept.
    """
    arcs = get_dag_choices(path)
    vertex_count = len(arcs.vertices)
    sink = int(arcs.stops[1])
    required = path.view.engine.to_mask(path.view.engine.required)
    channels = [
        Channel(variable, {}, absent_value=vertex, presence_choice=vertex) for vertex, variable in enumerate(variables)
    ]
    # The choices of the expanded path are the vertices, followed by the arcs.
    keep = np.append(np.ones(vertex_count, bool), np.zeros(len(required), bool))
    costs = -path.costs if path.maximize else path.costs
    # Required arcs come first, then arcs by cost, so that ``setdefault`` keeps the best of parallel arcs.
    for arc in np.lexsort((costs, ~required)).tolist():
        tail, head = map(int, arcs.to_coordinates(arc))
        if costs[arc] < np.inf and tail != sink:
            if path.view.engine.has_side_constraints and head in channels[tail].choices:
                raise InvalidInput(
                    f"{arcs.format_choice(arc)} has a parallel arc, and side constraints may forbid the best; "
                    "post the path on Boolean variables"
                )
            keep[channels[tail].choices.setdefault(head, vertex_count + arc)] = True
    expanded_path = split_vertices(path).restrict(keep, np.append(np.zeros(vertex_count, bool), required))
    return expanded_path, [channel for channel in channels if channel.absent_value != sink]
