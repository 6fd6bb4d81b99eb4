"""The result type that readers return to the command line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Generic, TypeVar

from dualsieve._applications.loading import load_file
from dualsieve._constraints.constraint import Constraint
from dualsieve._io.source import File, Source
from dualsieve._io.tables.resources import ArcLimits
from dualsieve._runtime.errors import AmbiguousInput, InvalidInput
from dualsieve._runtime.types import AnyArray, Floats

ConstraintT = TypeVar("ConstraintT", bound=Constraint, covariant=True)


@dataclass(frozen=True)
class LoadedProblem(Generic[ConstraintT]):
    constraint: ConstraintT
    #: The file in which limit names are resolved.
    source: Source | None
    #: Coefficient columns requested by limits or by the role "use", by name, with one value per choice.
    uses: Mapping[str, AnyArray] = field(default_factory=dict)
    #: Task durations of a project. Tasks are the leading vertices; any later vertices are artificial.
    durations: AnyArray | None = None
    #: Resource limits declared in the file, not yet added to ``constraint``.
    resources: ArcLimits | None = None
    #: The file's header for each role that has one: "row", "column", "cost", "tail", "head", "name", etc.
    headers: Mapping[str, str] = field(default_factory=dict)
    #: Per-row or per-column bounds, by (requested name, side). NaN means unbounded.
    bounds: Mapping[tuple[str, str], Floats] = field(default_factory=dict)


def load_constraint(
    file: File,
    options: Mapping[str, Any],
    load: Callable[[Source], Any],
    build: Callable[[Any], Constraint] = attrgetter("constraint"),
) -> Any:
    """Return ``build(load(source))`` for a public reader. ``AmbiguousInput`` is raised as ``InvalidInput``."""
    try:
        return load_file(file, options, load, lambda loaded, _: build(loaded))
    except AmbiguousInput as error:
        raise InvalidInput(*error.args) from None
