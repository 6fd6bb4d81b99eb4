"""Table parsing options. Each has a command-line flag of the same name."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypedDict

from dualsieve._runtime.errors import InvalidInput

#: One or more columns (by header or number) or rows (by label or line number).
Names = str | int | Sequence[str | int]
#: Flags of the options that apply only to tables.
TABLE_FLAGS = {"roles": "--column", "row_roles": "--row", "ignore": "--ignore", "missing": "--missing"}


class ReadOptions(TypedDict, total=False):
    #: Called once with a one-line summary of how the file was parsed.
    report: Callable[[str], object] | None
    #: Never called: a reader raises ``InvalidInput`` for an ambiguous file, and has no warnings.
    warn: Callable[[str], object] | None
    encoding: str | None
    delimiter: str | None
    #: "point" or "comma".
    decimal: str | None
    #: Sheet name or one-based sheet number.
    sheet: str | int | None
    #: Number of lines to skip before the table.
    skip: int | None
    #: Whether a list has a header line.
    header: bool | None
    #: List columns to use, by header or one-based number, in the order that the reader documents.
    columns: Sequence[str | int] | None
    #: Columns assigned to each role, such as ``{"group": "Cabin"}``. The flag is ``--column``.
    roles: Mapping[str, Names] | None
    #: Rows assigned to each role. The flag is ``--row``.
    row_roles: Mapping[str, Names] | None
    #: Columns or rows to exclude.
    ignore: Names | None
    #: Additional missing-value markers, each of which forbids its choice.
    missing: Names | None
    #: Whether to accept suspicious input literally where no other option resolves the ambiguity.
    literal: bool | None
    #: Handling of hidden and of struck-through rows and columns in a workbook: "use" or "skip".
    hidden: str | None
    struck: str | None


class LimitNames(list[str]):
    """Names of the quantities that have limits."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__(names)
        #: (name, side) of each per-row or per-column limit; side is "row" or "column".
        self.per_side_names: list[tuple[str, str]] = []
        #: (name, side) of each table column or row that contains the bounds of a per-row or per-column limit.
        self.bound_names: list[tuple[str, str]] = []


def to_string_list(names: Names | None) -> list[str]:
    if names is None:
        return []
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [str(names)]
    return [str(name) for name in names]


def check_allowed_value(name: str, value: Any, allowed: Sequence[str]) -> None:
    if value is not None and value not in allowed:
        raise InvalidInput(f"{name} must be one of {', '.join(allowed)}, got {value!r}")


def collect_options(options: ReadOptions, **keywords: Any) -> dict[str, Any]:
    """Validate the common ``options`` and merge them with the reader-specific ``keywords``."""
    if unknown_keys := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown_keys)!r}")
    for name, allowed in {"decimal": ["point", "comma"], "hidden": ["use", "skip"], "struck": ["use", "skip"]}.items():
        check_allowed_value(name, options.get(name), allowed)
    for name in ("roles", "row_roles"):
        if not isinstance(options.get(name) or {}, Mapping):
            raise InvalidInput(f"{name} must be a mapping from roles to names, got {options.get(name)!r}")
    if (skip := options.get("skip")) is not None and (not isinstance(skip, int) or skip < 0):
        raise InvalidInput(f"skip must be an integer >= 0, got {skip!r}")
    return {**options, **keywords}
