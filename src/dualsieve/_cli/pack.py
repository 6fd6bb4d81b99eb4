"""Declaration of the pack command. The library is imported only when it runs."""

from typing import Annotated

from dualsieve._cli.options import (
    File,
    LimitOptions,
    OutputOptions,
    Question,
    ReadingOptions,
    create_option,
    expand_option_groups,
)


@expand_option_groups
def pack(
    file: File,
    *,
    question: Question,
    limits: LimitOptions,
    output: OutputOptions,
    reading: ReadingOptions,
    maximize: Annotated[
        bool | None, create_option("Highest total (the default) or lowest.", "--maximize/--minimize")
    ] = None,
) -> None:
    """Pick the most valuable items that fit within limits.

    FILE is a list with a header (CSV, TSV, xlsx) of each item's name, value and whatever it uses, or the workbook
    of `dualsieve template pack`. A CHOICE is an item's name.

    Example: dualsieve pack upgrades.csv --at-most Price=100 --at-most Days=30

    Example: dualsieve pack upgrades.csv --at-most Price=100 --force "New roof" -o plan.html
    """
    from dualsieve._cli import pack_runner

    pack_runner.run_pack(file, question, limits, output, reading, maximize)
