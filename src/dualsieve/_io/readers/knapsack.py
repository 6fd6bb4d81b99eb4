"""Reader for knapsack items and the limits on their sums."""

from collections.abc import Sequence

from dualsieve._io.options import LimitNames
from dualsieve._io.readers.item_list import check_limit_names, read_item_list
from dualsieve._io.sheets.sheet_loader import open_sheet
from dualsieve._io.source import Source, suggest_template_on_error
from dualsieve._io.templates.common import SumLimit
from dualsieve._io.templates.pack import TEMPLATE, ItemList, read_items
from dualsieve._io.templates.reader import is_template, open_template


def read_knapsack_items(source: Source, requested_limits: Sequence[tuple[str, float, float]]) -> ItemList:
    """Return the items, with the file's limits merged with ``requested_limits``: (column name, lower, upper) tuples."""
    source.limit_names = LimitNames(dict.fromkeys(name for name, _, _ in requested_limits))
    if is_template(source):
        with open_template(source, TEMPLATE) as template:
            items = read_items(template)
        check_limit_names(source, lambda name: name in items.uses)
    else:
        sheet = open_sheet(source)
        with suggest_template_on_error("pack"):
            items = read_item_list(sheet, any(lower > 0 for _, lower, _ in requested_limits))
    limits = [SumLimit(name, items.uses[name], lower, upper) for name, lower, upper in requested_limits]
    # The first limit becomes the knapsack's capacity, so the limits from a "require" column go last.
    limits = _merge_limits(limits + items.limits if source.role_headers.get("require") else items.limits + limits)
    if not limits and not items.conflicts:
        raise source.create_error('has no limits; add one on sheet "Limits"')
    return items._replace(limits=limits)


def _merge_limits(limits: list[SumLimit]) -> list[SumLimit]:
    """Merge the limits that have the same name and coefficients, keeping the tightest bounds."""
    merged: dict[tuple[str, bytes], SumLimit] = {}
    for limit in limits:
        previous = merged.get(key := (limit.name.casefold(), limit.uses.tobytes()), limit)
        merged[key] = previous._replace(lower=max(previous.lower, limit.lower), upper=min(previous.upper, limit.upper))
    return list(merged.values())
