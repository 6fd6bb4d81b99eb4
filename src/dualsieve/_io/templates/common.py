"""Settings and sheets shared by several templates: objective sense, sum limits and conflicts."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dualsieve._io.ambiguity import Ambiguity, Reading
from dualsieve._io.tables.sense import infer_sense
from dualsieve._io.templates.cell import Cell, index_names
from dualsieve._io.templates.reader import Template
from dualsieve._io.templates.spec import Setting, SheetSpec
from dualsieve._io.templates.table import Row, Table
from dualsieve._runtime.text import format_label, suggest_label
from dualsieve._runtime.types import Floats

#: (label, flat index, flat index) of two mutually exclusive choices.
Conflict = tuple[str, int, int]

GOAL_SETTING = Setting("Goal", "lowest", "Which total is best: lowest or highest.", ["lowest", "highest"])
NOUN_SETTING = Setting("Numbers are", "Cost", "What the reports call the numbers that are totalled. May be empty.")

#: For each boolean option, the (flag, description) of ``False`` and of ``True``.
_BOOLEAN_OPTIONS = {
    "maximize": [("--minimize", "the lowest total is best"), ("--maximize", "the highest total is best")],
    "inclusive": [("--exclusive", "another booking may start on it"), ("--inclusive", "it is booked too")],
}


class SumLimit(NamedTuple):
    name: str
    #: Coefficients, with the shape of the costs.
    uses: Floats
    lower: float
    upper: float


def create_limits_sheet(example: Sequence[Sequence[object]], sheet: str) -> SheetSpec:
    text = f'Limit the sum of a column of sheet "{sheet}" over all that is chosen. It may be left empty.'
    return SheetSpec("Limits", text, ["Sum of", "At least", "At most"], example, may_be_empty=True)


def create_conflicts_sheet(example: Sequence[Sequence[object]], text: str) -> SheetSpec:
    return SheetSpec("Conflicts", f"{text} It may be left empty.", ["First", "Second"], example, may_be_empty=True)


def resolve_boolean_option(cell: Cell, keyword: str, stated_values: Sequence[bool], question: str) -> bool:
    """Return the boolean option ``keyword``, reconciled with the setting in ``cell``.

    ``stated_values`` has each value that the template states or implies.
    Raise ``Ambiguity`` if the option is unset and ``stated_values`` does not have exactly one distinct value.
    """
    option_value = cell.source.options.get(keyword)
    is_determined = len(set(stated_values)) == 1
    if option_value is None and not is_determined:
        readings = [Reading(_BOOLEAN_OPTIONS[keyword][value][1], {keyword: value}) for value in (False, True)]
        raise Ambiguity(cell.format_message(question), readings)
    if cell and is_determined and option_value not in (None, stated_values[0]):
        flag, _ = _BOOLEAN_OPTIONS[keyword][option_value]
        raise cell.create_error(f'{cell.header} is "{cell.text}", against {flag}; change the cell, or omit the option')
    return bool(stated_values[0] if option_value is None else option_value)


def read_objective(template: Template, default_noun: str) -> tuple[bool, str]:
    """Return whether to maximise, and the user's label for the objective values."""
    goal, noun = template.get_setting("Goal"), template.get_setting("Numbers are")
    stated_values = [goal.read_choice({"lowest": False, "highest": True})] if goal else []
    inferred_maximize = infer_sense(noun.text, template.spec.job)
    # A noun such as "price" is ambiguous: its sense depends on the job. An unambiguous noun may contradict a filled-in
    # Goal only if that Goal equals the example's, and so may have been left unedited.
    is_unambiguous = infer_sense(noun.text, "assign") == infer_sense(noun.text, "intervals")
    is_example_goal = any(setting[:2] == ("Goal", goal.text) for setting in template.spec.settings)
    if inferred_maximize is not None and (not goal or (is_example_goal and is_unambiguous)):
        stated_values.append(inferred_maximize)
    cause = f'"{goal.text}", but the numbers are "{format_label(noun.text)}"' if goal else "empty"
    maximize = resolve_boolean_option(goal, "maximize", stated_values, f"Goal is {cause}; which total is best?")
    template.source.add_note(f"{GOAL_SETTING.choices[maximize]} total {format_label(noun.read_text(default_noun))}")
    return maximize, noun.read_text(default_noun)


def read_bounds(row: Row) -> tuple[float, float]:
    if not row["At least"] and not row["At most"]:
        raise row["At most"].create_error("fill in At least or At most, or delete the row")
    lower = row["At least"].read_number(default=-math.inf)
    return lower, row["At most"].read_number(default=math.inf, minimum=lower)


def read_column(table: Table, name: str) -> Floats:
    return np.array([row[name].read_number() for row in table.rows])


def read_limited_columns(template: Template, table: Table) -> dict[str, Floats]:
    """Return the columns of ``table`` named in ``source.limit_names``."""
    template.source.headers = [cell.text for cell in table.headers.values()]
    return {name: read_column(table, name) for name in template.source.limit_names if table.find_header(name)}


def read_list_limits(template: Template, table: Table) -> list[SumLimit]:
    """Return the sum limits on the columns of ``table``, which has one row per choice."""
    limits = []
    for row in template.read_table("Limits").rows:
        name = row["Sum of"].read_text()
        if not table.find_header(name):
            hint = suggest_label(name, [cell.text for cell in table.user_headers]) or "; add it, or delete this row"
            raise row["Sum of"].create_error(f'sheet "{table.sheet.title}" has no column "{format_label(name)}"{hint}')
        limits.append(SumLimit(name, read_column(table, name), *read_bounds(row)))
    return limits


def iter_conflict_cells(template: Template) -> Iterator[tuple[Cell, Cell]]:
    for row in template.read_table("Conflicts").rows:
        index_names([row["First"], row["Second"]])  # Raises if a name is empty or the two are equal.
        yield row["First"], row["Second"]


def read_list_conflicts(template: Template, names: Mapping[str, int], sheet: str) -> list[Conflict]:
    return [
        (f"{first.text} or {second.text}", first.lookup_name(names, sheet), second.lookup_name(names, sheet))
        for first, second in iter_conflict_cells(template)
    ]
