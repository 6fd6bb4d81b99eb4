"""Declarations of template settings and sheets, shared by ``write_template`` and ``Template``.

Each job has a module with a ``TEMPLATE`` constant and a parser. Each declared sheet is written twice: empty, for the
user's data, and with example data under the name ``EXAMPLE_PREFIX + name``.
"""

from collections.abc import Sequence
from typing import NamedTuple

#: Prefix of each sheet's help line, which the parser skips.
HELP_PREFIX = "Help:"
EXAMPLE_PREFIX = "Example "
#: Incremented whenever an earlier reader would misread a template. Every earlier version must still be read.
VERSION = 1


class Setting(NamedTuple):
    name: str
    example: object
    description: str
    #: Values of the drop-down list.
    choices: Sequence[str] = ()


class SheetSpec(NamedTuple):
    """A sheet with one table. The header row is the first row that contains ``columns[0]``."""

    name: str
    help: str
    columns: Sequence[str]
    #: Rows of text, numbers, dates and times. None is an empty cell.
    example: Sequence[Sequence[object]] = ()
    #: The columns that may be deleted. Their cells then read as empty.
    optional_columns: Sequence[str] = ()
    #: The example's user-defined columns, which follow ``columns``.
    example_columns: Sequence[str] = ()
    #: Whether the sheet may be deleted, or left with no rows.
    may_be_empty: bool = False
    #: Rows also written to the empty sheet. Their first cells are template keywords.
    fixed_rows: Sequence[Sequence[object]] = ()
    #: Whether other sheets reference its rows by name, in which case example rows are never removed.
    is_lookup: bool = False
    #: Number of leading columns that identify a row.
    key_column_count: int = 1
    #: Columns used, with the user-defined ones, to detect and remove total rows. ``None`` disables detection.
    amount_columns: Sequence[str] | None = None

    @property
    def blank_rows(self) -> list[Sequence[object]]:
        return [self.columns, *(row[:1] for row in self.fixed_rows)]

    @property
    def example_rows(self) -> list[Sequence[object]]:
        return [[*self.columns, *self.example_columns], *self.fixed_rows, *self.example]


class TemplateSpec(NamedTuple):
    job: str
    settings: Sequence[Setting]
    sheets: Sequence[SheetSpec]

    @property
    def settings_sheet(self) -> SheetSpec:
        return SheetSpec(
            "Settings",
            f'Fill in the values here, and your data on the next sheets; the "Example" sheets show how. Save, and run: '
            f"dualsieve {self.job} FILE",
            ["Setting", "Value", "Meaning"],
            [[setting.name, setting.example, setting.description] for setting in self.settings],
            optional_columns=["Meaning"],
            may_be_empty=True,
        )
