"""The ``pack`` template: a list of items, and sum limits on its columns."""

from typing import NamedTuple

from dualsieve._io.templates import common
from dualsieve._io.templates.common import Conflict, SumLimit
from dualsieve._io.templates.reader import Template
from dualsieve._io.templates.spec import SheetSpec, TemplateSpec
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import AnyArray

TEMPLATE = TemplateSpec(
    "pack",
    [common.GOAL_SETTING._replace(example="highest"), common.NOUN_SETTING._replace(example="Benefit")],
    [
        SheetSpec(
            "Items",
            "One row for each item, which is taken once or not at all. Add a column for anything that you want to "
            'limit, and name it on sheet "Limits".',
            ["Item", "Value"],
            [
                ["New roof", 90, 45, 10],
                ["Roof repair", 50, 15, 4],
                ["Solar panels", 70, 30, 6],
                ["Heat pump", 65, 25, 12],
                ["Insulation", 55, 20, 9],
                ["Bike shed", 20, 8, 3],
            ],
            example_columns=["Price", "Days"],
            amount_columns=["Value"],
        ),
        common.create_limits_sheet([["Price", None, 100], ["Days", None, 30]], "Items"),
        common.create_conflicts_sheet([["New roof", "Roof repair"]], "Two items that may not both be taken."),
    ],
)


class ItemList(NamedTuple):
    """Knapsack items parsed from the template or from a list table."""

    names: list[str]
    values: AnyArray
    maximize: bool
    headers: dict[str, str]
    #: Coefficient columns of the limits set by options, by name.
    uses: dict[str, AnyArray]
    limits: list[SumLimit]
    conflicts: list[Conflict]


def read_items(template: Template) -> ItemList:
    maximize, noun = common.read_objective(template, "Value")
    items = template.read_table("Items")
    names = items.index_names("Item")
    template.source.add_note(format_count(len(names), "item"))
    return ItemList(
        list(names),
        common.read_column(items, "Value"),
        maximize,
        {"name": "Item", "value": noun},
        common.read_limited_columns(template, items),
        common.read_list_limits(template, items),
        common.read_list_conflicts(template, names, "Items"),
    )
