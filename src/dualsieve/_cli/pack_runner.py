"""Implementation of the pack command.

It builds the plan tables, since a knapsack does not report its capacity as a limit.
"""

import math
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from dualsieve._applications.knapsack import LoadedKnapsack, load_knapsack
from dualsieve._cli.limits import parse_limit_specs
from dualsieve._cli.options import LimitOptions, OutputOptions, Question, ReadingOptions
from dualsieve._cli.pipeline import collect_reading_options, run_pipeline
from dualsieve._io.source import Source
from dualsieve._reports.displayed_choices import DisplayedChoices
from dualsieve._reports.plan import build_table
from dualsieve._reports.plan_table import Cell, PlanTable
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.text import format_label
from dualsieve._runtime.types import Bools


def run_pack(
    file: str,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    maximize: bool | None,
) -> None:
    options = collect_reading_options(reading, maximize=maximize, **asdict(limits))
    limit_names: list[str] = []

    def load_items(source: Source) -> LoadedKnapsack:
        specs = parse_limit_specs(source.options)
        return load_knapsack(source, [(spec.name, spec.lower, spec.upper) for spec in specs])

    def list_items(packing: LoadedKnapsack, _: object) -> DisplayedChoices:
        limit_names[:] = (limit.name for limit in packing.items.limits)
        headers = {"item": packing.items.headers["name"], **packing.items.headers}
        return replace(
            DisplayedChoices.from_constraint(packing.constraint),
            headers=headers,
            build_plan=partial(_build_plan_tables, packing),
        )

    try:
        run_pipeline(file, load_items, list_items, question, output, options)
    except Infeasible as error:
        if str(error).endswith("over the capacity"):  # The knapsack's message lacks the limit's name.
            raise Infeasible(
                f"limit {format_label(limit_names[0])} cannot be met with what is forced and banned"
            ) from None
        raise


def _build_plan_tables(packing: LoadedKnapsack, chosen: Bools) -> list[PlanTable]:
    tables = [_build_item_table("Packed", packing, chosen), _build_item_table("Left behind", packing, ~chosen)]
    rows: list[list[Cell]] = [
        [limit.name, limit.lower, limit.upper, math.fsum(limit.uses[chosen])] for limit in packing.items.limits
    ]
    if rows:
        tables.append(PlanTable("Limits", ["limit", "at least", "at most", "used"], rows))
    return tables


def _build_item_table(title: str, packing: LoadedKnapsack, mask: Bools) -> PlanTable:
    items = packing.items
    amounts = [(items.headers["value"], items.values), *((limit.name, limit.uses) for limit in items.limits)]
    return build_table(
        f"{title}: {mask.sum():,} of {len(mask):,}",
        [(items.headers["name"], np.array(items.names, object)[mask])],
        [(header, np.asarray(values, float)[mask]) for header, values in amounts],
    )
