"""Engine results: flat arrays in the minimisation sense, and the cause of infeasibility."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.text import format_list
from dualsieve._runtime.types import Bools, Floats, Ints


class Incumbent(NamedTuple):
    """The best solution found."""

    selected: Ints
    #: A lower bound on the optimum, or ``None`` if the solution is proven optimal.
    dual_bound: float | None = None


class LazyMarginals(NamedTuple):
    """Callbacks that compute the expensive entries of a ``MarginalTable`` on demand."""

    compute_selected_banned: Callable[[], Floats]
    compute_proven: Callable[[], Bools]


class MarginalTable(NamedTuple):
    """Forced and banned totals. The banned total of a choice outside ``selected`` equals ``optimum``."""

    optimum: float
    selected: Ints
    forced: Floats
    #: The banned total of each choice in ``selected``.
    selected_banned: Floats
    is_exact: bool = True
    #: A lower bound on the optimum, or ``None`` if ``selected`` is proven optimal.
    dual_bound: float | None = None
    #: If the table is not exact, a mask of the choices whose forced total is nevertheless exact.
    proven: Bools | None = None
    #: Set only by ``compute_lazy_marginals``. ``selected_banned`` then holds only lower bounds.
    lazy: LazyMarginals | None = None


class Usage(NamedTuple):
    """The activity and the multiplier of each side constraint for one solution, in user units."""

    activities: Floats
    #: Computed on demand, because the multipliers may need another solve.
    compute_prices: Callable[[], Floats]


class Domains(NamedTuple):
    """The result of filtering. ``keep`` is ``None`` if no solution satisfies the bound."""

    #: A lower bound on the optimum.
    best_bound: float
    #: Masks of the choices that may be 1, and that must be 1, in a solution within the bound.
    keep: Bools | None = None
    mandatory: Bools | None = None
    is_complete: bool = True
    is_exact: bool = True


def filter_by_marginals(table: MarginalTable, threshold: float) -> Domains:
    """Return the domains obtained by comparing every entry of ``table`` with ``threshold``."""
    if table.optimum > threshold:
        return Domains(table.optimum)
    mandatory = np.zeros(len(table.forced), bool)
    mandatory[table.selected] = table.selected_banned > threshold
    return Domains(table.optimum, table.forced <= threshold, mandatory)


class Certificate(NamedTuple):
    """Optimal row duals of a formulation, or a Farkas ray if it is infeasible."""

    duals: Floats
    is_ray: bool
    #: The lower bound that the duals prove, free of rounding error. For a ray, all costs are taken as 0.
    dual_bound: float


class MessageItems(NamedTuple):
    """The indices of the objects that a message refers to, such as choices, rows or vertices."""

    kind: str
    indices: Any
    #: In a stack, the index of the containing part at each nesting level, outermost first.
    part_path: tuple[int, ...] = ()


class InfeasibilityCause(Infeasible):
    """The cause of infeasibility. Engines have no labels, so each ``{}`` in ``template`` is a ``MessageItems``."""

    def __init__(self, template: str, *items: MessageItems) -> None:
        super().__init__(template, *items)
        self.template = template
        self.items = items

    @classmethod
    def from_part(cls, part_index: int, cause: Infeasible) -> "InfeasibilityCause":
        """Convert the ``cause`` raised by part ``part_index`` to an error of the enclosing stack."""
        part_cause = (
            cause if isinstance(cause, InfeasibilityCause) else cls(str(cause).replace("{", "{{").replace("}", "}}"))
        )
        items = (item._replace(part_path=(part_index, *item.part_path)) for item in part_cause.items)
        return cls("in part {}, " + part_cause.template, MessageItems("part", [part_index]), *items)

    def format_message(self, format_items: Callable[[MessageItems], str]) -> str:
        return self.template.format(*map(format_items, self.items))

    def __str__(self) -> str:
        return self.format_message(lambda items: f"{items.kind} {format_list(items.indices, len(items.indices))}")
