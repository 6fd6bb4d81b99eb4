"""The choices of a constraint as the command line displays them, and their lookup by label."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from dualsieve._constraints.choices.arcs import ArcChoices
from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.dag_path import DagPath
from dualsieve._constraints.vertex_splitting import get_dag_choices, split_vertices
from dualsieve._constraints.view import View
from dualsieve._reports.plan_table import PlanTable
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label, format_list
from dualsieve._runtime.types import AnyArray, Bools, Floats, Ints

#: The role of each field whose name is not itself a role.
_ROLES = {"weight": "cost", "value": "cost", "interval": "name", "item": "name", "vertex": "name"}
_DEFAULT_HEADERS = {"tail": "from", "head": "to", "interval": "name", "vertex": "name"}
#: Maximum number of separators considered when splitting a choice of three or more labels.
_MAX_SEPARATOR_COUNT = 30
#: Maximum number of splits of an unknown choice that are searched for a misspelt label.
_MAX_SUGGESTION_SPLITS = 10


@dataclass
class DisplayedChoices:
    constraint: Constraint
    #: The first ``count`` choices are displayed.
    count: int
    #: If the choices are the vertices of a path, the original constraint over arcs.
    path: DagPath | None = None
    #: For a project, the duration of each task.
    durations: AnyArray | None = None
    #: The input's header for each role that has one: "row", "column", "cost", "tail", "head", "name" and so on.
    headers: Mapping[str, str] = field(default_factory=dict)
    #: Optional command-specific callback that builds the plan tables from the flat mask of a solution.
    build_plan: Callable[[Bools], list[PlanTable]] | None = None

    @classmethod
    def from_constraint(cls, constraint: Constraint) -> "DisplayedChoices":
        return cls(constraint, int(np.prod(constraint.shape)))

    @classmethod
    def from_vertices(cls, path: DagPath) -> "DisplayedChoices":
        return cls(split_vertices(path), len(get_dag_choices(path).vertices), path)

    @classmethod
    def from_project(cls, path: DagPath, durations: AnyArray) -> "DisplayedChoices":
        """Display the first ``len(durations)`` vertices as tasks. The cost of an arc is the duration of its tail."""
        return cls(split_vertices(path), len(durations), path, np.asarray(durations, np.float64))

    @property
    def view(self) -> View:
        return self.constraint.view

    @property
    def choices(self) -> Choices:
        return self.constraint.view.choices

    @property
    def key_fields(self) -> list[str]:
        """The names of the fields that identify a choice."""
        return ["vertex"] if self.path else list(self.choices.axes)

    @property
    def is_matrix(self) -> bool:
        return len(self.choices.axes) == 2 and not isinstance(self.choices, ArcChoices)

    def get_header(self, name: str) -> str:
        """Return the input's header for the record field ``name``, or else a default header."""
        role = _ROLES.get(name, name)
        if role == "cost" and name != self.choices.cost_noun:  # An automaton's values are not its costs.
            role = name
        default_header = "task" if name == "vertex" and self.durations is not None else _DEFAULT_HEADERS.get(name, name)
        return self.headers.get(name) or self.headers.get(role) or default_header.replace("_", " ")

    def extract_displayed(self, array: AnyArray) -> AnyArray:
        return array.reshape(-1)[: self.count]

    def describe_choices(self, flat_indices: Ints) -> dict[str, AnyArray]:
        return (
            get_dag_choices(self.path).get_vertex_columns(flat_indices)
            if self.path
            else self.view.describe(flat_indices)
        )

    def describe_solution(self, selected: Ints) -> dict[str, AnyArray]:
        """Return the columns of a complete solution, with ``selected`` ordered as by ``get_selected``.

        Undirected edges are oriented along the path, and intervals get a "room" column.
        """
        columns = self.describe_choices(selected)
        choices = self.choices
        if isinstance(choices, ArcChoices) and not choices.directed:
            labels = choices.vertices[choices.trace_path(selected)[1]]
            columns |= {"tail": labels[:-1], "head": labels[1:]}
        if (rooms := self.assign_rooms(selected)) is not None:
            columns["room"] = rooms[selected]
        return columns

    def assign_rooms(self, selected: Ints) -> Floats | None:
        """Return the 1-based room of each interval in ``selected``, and infinity for the other intervals.

        Return ``None`` if the constraint has no rooms.
        """
        chosen = np.zeros(self.choices.shape, bool)
        chosen.flat[selected] = True
        rooms = self.choices.get_solution_columns(chosen.ravel()).get("room")
        return None if rooms is None else np.where(rooms < 0, np.inf, rooms + 1.0)

    def format_names(self, flat_indices: Any) -> list[str]:
        """Return the name of each choice. A parallel arc's name ends with its id, or else its 1-based index."""
        flat_indices = np.asarray(flat_indices, np.int64)
        columns = self.describe_choices(flat_indices)
        names = [
            ",".join(map(format_label, parts)) for parts in zip(*(columns[key] for key in self.key_fields), strict=True)
        ]
        arcs = self.choices
        if isinstance(arcs, ArcChoices) and not self.path:
            for index in np.flatnonzero(arcs.is_parallel[flat_indices]).tolist():
                names[index] += (
                    f" (#{flat_indices[index] + 1})"
                    if arcs.keys is None
                    else f" ({arcs.keys.format_label(flat_indices[index])})"
                )
        return names

    def get_selected(self, chosen: Bools) -> Ints:
        """Return the indices of the displayed choices in the mask ``chosen``, in traversal order for a path."""
        selected = np.flatnonzero(chosen)
        if isinstance(self.choices, ArcChoices):
            selected = self.choices.trace_path(selected)[0]
        return selected[selected < self.count]

    def resolve_choice(self, text: str, flag: str, allow_multiple: bool = False) -> Ints:
        """Return the flat indices that ``text``, the value of the option ``flag``, names, or raise ``InvalidInput``."""
        matches = self.find_matches(text)
        if not matches.size:
            raise InvalidInput(
                f'{flag}: there is no choice "{format_label(text)}"; {self._format_hint(text, allow_multiple)}'
            )
        if len(matches) > 1 and not allow_multiple:
            numbers = format_list((f"#{flat_index + 1}" for flat_index in matches), len(matches))
            raise InvalidInput(
                f'{flag}: "{format_label(text)}" names {len(matches):,} choices; give one by number: {numbers}'
            )
        return matches

    def find_matches(self, text: str) -> Ints:
        """Return the flat indices that ``text`` names: by labels, else as a 1-based ``#NUMBER``, else by arc id."""
        matches = np.unique(
            np.concatenate([np.empty(0, np.int64), *map(self.choices.find_by_labels, self._split_labels(text))])
        )
        matches = matches[matches < self.count]
        if not matches.size and re.fullmatch(r"#[0-9]{1,18}", text) and 1 <= int(text[1:]) <= self.count:
            return np.array([int(text[1:]) - 1])
        return matches if matches.size else self._find_by_arc_id(text)

    def _find_by_arc_id(self, text: str) -> Ints:
        """Return the arcs with the id in ``text``, given alone or after the endpoints: ``Gate,Yard (A1)``,
        ``Gate,Yard,A1``.
        """
        arcs = self.choices
        if not isinstance(arcs, ArcChoices) or self.path:
            return np.empty(0, np.int64)
        if arcs.keys is not None and (matches := arcs.keys.find_indices(text.strip())).size:
            return matches
        parts = re.fullmatch(r"(.+) \((.+)\)", text) or re.fullmatch(r"([^,]+,[^,]+),([^,]+)", text)
        return (
            np.intersect1d(self.find_matches(parts[1]), self.find_matches(parts[2])) if parts else np.empty(0, np.int64)
        )

    def parse_wildcard(self, text: str) -> tuple[int, Ints] | None:
        """Return the axis and indices that ``Ann,*`` or ``*,Monday`` selects.

        Return ``None`` if ``text`` names a choice or is not a wildcard.
        """
        if len(self.key_fields) != 2 or self.find_matches(text).size:
            return None
        for label_tuple in self._split_labels(text):
            for axis, labels in enumerate(self.choices.axes.values()):
                if label_tuple[1 - axis] in ("*", "") and (indices := labels.find_indices(label_tuple[axis])).size:
                    return axis, indices
        return None

    def _split_labels(self, text: str) -> list[tuple[str, ...]]:
        """Return every split of ``text`` into labels, since labels can contain separators."""
        if len(self.key_fields) == 1:
            return [(text.strip(),) * len(self.choices.axes)]
        separators = [separator.span() for separator in re.finditer(r"->|[,:=;]", text)]
        candidates = separators if len(self.key_fields) == 2 else separators[:_MAX_SEPARATOR_COUNT]
        return [
            # Each label lies between two separator spans. Sentinel spans mark the start and the end of ``text``.
            tuple(text[start:end].strip() for (_, start), (end, _) in pairwise([(0, 0), *spans, (len(text), 0)]))
            for spans in combinations(candidates, len(self.key_fields) - 1)
        ]

    def _format_hint(self, text: str, allow_wildcard: bool) -> str:
        hint = "write " + ",".join(self.key_fields).upper()
        if self.count:
            hint += f", such as {self.format_names([0])[0]}"
        if isinstance(self.constraint, DagPath) and not self.path:
            hint += "; with --vertices it is a vertex"
        if allow_wildcard and len(self.key_fields) == 2:
            for pattern in (f"{text},*", f"*,{text}"):
                if wildcard := self.parse_wildcard(pattern):
                    return f'{hint}; for all with that {self.key_fields[wildcard[0]]}, write "{format_label(pattern)}"'
        return hint + self._suggest_label(text)

    def _suggest_label(self, text: str) -> str:
        for label_tuple in self._split_labels(text)[:_MAX_SUGGESTION_SPLITS]:
            for label, labels in zip(label_tuple, self.choices.axes.values(), strict=True):
                if label != "*" and not labels.find_indices(label).size and (suggestion := labels.suggest_label(label)):
                    return suggestion
        return ""
