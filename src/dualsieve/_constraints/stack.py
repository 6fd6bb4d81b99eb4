"""The Cartesian product of several constraints: ``stack`` and ``concatenate``."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from dualsieve._constraints.choices.concatenated import ConcatenatedChoices
from dualsieve._constraints.common_units import convert_to_common_units
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.input.checks import is_collection
from dualsieve._constraints.input.labels import Labels
from dualsieve._constraints.structured import Structured
from dualsieve._constraints.view import View
from dualsieve._engines.product import ProductEngine
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._search.ranking import iter_solutions_in_order

Parts = Iterable[Constraint] | Mapping[Any, Constraint]


class Stack(Structured):
    """A product of constraints: a solution consists of one solution of each part."""


@public
def stack(parts: Parts, *, labels: Iterable[Hashable] | None = None) -> Constraint:
    """Combine ``parts`` into one constraint of shape ``(len(parts), *shape)``, whose solutions solve every part.

    Link the parts with ``subject_to``, usually with ``axis=0``. The search then treats each part as a block, and
    relaxes only the linking rows. Without linking rows, the marginals are exact if every part has exact marginals.

    Parameters
    ----------
    parts : constraints, or a mapping from labels to constraints
        The parts may be of different classes, and each part keeps its own side constraints. All parts must have the
        same shape and the same objective sense.
    labels : optional
        A name for each part.

    Examples
    --------
    Two vans, and each parcel in one of them at most:

    >>> import dualsieve as ds
    >>> vans = ds.stack([ds.Knapsack([6, 5, 4], [3, 2, 2], room) for room in (3, 2)])
    >>> best = vans.subject_to(1, upper=1, axis=0).solve()
    >>> best.total, best.chosen.astype(int).tolist()
    (11.0, [[1, 0, 0], [0, 1, 0]])
    """
    return _join_parts(parts, labels, is_stacked=True)


@public
def concatenate(parts: Parts, *, labels: Iterable[Hashable] | None = None) -> Constraint:
    """Combine ``parts`` of any shapes, like ``stack``. The choices are flattened and concatenated in order.

    Parameters
    ----------
    parts : constraints, or a mapping from labels to constraints
        The parts may differ in class and shape, and each part keeps its own side constraints. All parts must have the
        same objective sense.
    labels : optional
        A name for each part.

    Examples
    --------
    >>> import dualsieve as ds
    >>> both = ds.concatenate([ds.Assignment([[4, 1], [2, 3]]), ds.DagPath([0, 0], [1, 1], [7, 5], 0, 1)])
    >>> both.shape, both.solve().total
    ((6,), 8.0)
    """
    return _join_parts(parts, labels, is_stacked=False)


def _join_parts(parts: Parts, labels: Iterable[Hashable] | None, is_stacked: bool) -> Constraint:
    """Build the product of ``parts``. ``is_stacked`` selects a new first axis instead of a flat shape."""
    if not is_collection(parts):
        raise InvalidInput(f"parts must be a collection of constraints, got {type(parts).__name__}")
    constraints = list(parts.values() if isinstance(parts, Mapping) else parts)
    part_labels = Labels(len(constraints), parts.keys() if labels is None and isinstance(parts, Mapping) else labels)
    _check_parts(constraints, part_labels, is_stacked)
    original_views = [constraint.view for constraint in constraints]
    views = convert_to_common_units(original_views)
    engine = ProductEngine([view.engine for view in views], iter_solutions_in_order)
    choices = ConcatenatedChoices([view.choices for view in views], part_labels, is_stacked)
    has_original_costs = any(view.original_costs is not None for view in original_views)
    original_costs = (
        np.concatenate([view.get_costs(slice(None)) for view in original_views]) if has_original_costs else None
    )
    return Stack(View(engine, choices, views[0].units, original_costs))


def _check_parts(parts: list[Any], part_labels: Labels, is_stacked: bool) -> None:
    if not parts:
        raise InvalidInput("parts is empty; give at least one constraint")
    first_part = parts[0]
    for part_index, part in enumerate(parts):
        part_name = f"part {part_labels.format_label(part_index)}"
        if not isinstance(part, Constraint):
            raise InvalidInput(f"{part_name} must be one of dualsieve's constraints, got {type(part).__name__}")
        if part.maximize != first_part.maximize:
            senses = ("maximises", "minimises") if part.maximize else ("minimises", "maximises")
            raise InvalidInput(
                f"{part_name} {senses[0]}, but part {part_labels.format_label(0)} {senses[1]}; negate the costs of one"
            )
        if is_stacked and part.shape != first_part.shape:
            shapes = (
                f"{part_name} has shape {part.shape}, but part {part_labels.format_label(0)} has {first_part.shape}"
            )
            raise InvalidInput(f"{shapes}; concatenate takes parts of any shapes")
