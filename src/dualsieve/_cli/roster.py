"""Declaration of the roster command. The library is imported only when it runs."""

from pathlib import Path
from typing import Annotated

from dualsieve._cli.options import (
    INPUT_PANEL,
    OUTPUT_PANEL,
    File,
    Hidden,
    OutputOptions,
    Question,
    ReadingOptions,
    ReportFormat,
    Struck,
    Text,
    Texts,
    create_option,
    normalize_number_option,
)

#: In seconds. Heuristic: a good roster is usually found within seconds, but proving optimality can take arbitrarily
#: long.
_DEFAULT_TIME_LIMIT = 30.0


def roster(
    file: File,
    force: Annotated[Texts, create_option("What if this duty is given? May be repeated.", value="CHOICE")] = None,
    ban: Annotated[Texts, create_option("What if it is not? May be repeated.", value="CHOICE")] = None,
    gap: Annotated[
        Text,
        create_option(
            "Keep the duties of rosters this near the best: 12 or 5%.", value="G", callback=normalize_number_option
        ),
    ] = None,
    bound: Annotated[
        Text, create_option("Keep the duties of rosters this good.", value="B", callback=normalize_number_option)
    ] = None,
    time_limit: Annotated[
        float,
        create_option(
            f"Settle for the best roster after this long ({_DEFAULT_TIME_LIMIT:g}), or inf.", value="SECONDS"
        ),
    ] = _DEFAULT_TIME_LIMIT,
    format: Annotated[
        ReportFormat | None,
        create_option("table, csv, json, xlsx or html; or as -o ends.", "--format", panel=OUTPUT_PANEL, value="NAME"),
    ] = None,
    output: Annotated[
        Path | None,
        create_option("Write a .xlsx, .html, .csv, .json or text file.", "--output", "-o", panel=OUTPUT_PANEL),
    ] = None,
    kept_only: Annotated[
        bool, create_option("Leave removed duties out of the records.", "--kept-only", panel=OUTPUT_PANEL)
    ] = False,
    show: Annotated[
        int, create_option("Lines in each part of the summary (10).", panel=OUTPUT_PANEL, value="N", min=0)
    ] = 10,
    encoding: Annotated[Text, create_option("Of a text file, such as cp1250.", panel=INPUT_PANEL, value="NAME")] = None,
    row: Annotated[
        Texts, create_option("An answer to a template's question.", panel=INPUT_PANEL, value="use=NAME")
    ] = None,
    ignore: Annotated[
        Texts, create_option("What a template's question leaves out.", panel=INPUT_PANEL, value="NAME")
    ] = None,
    hidden: Hidden = None,
    struck: Struck = None,
) -> None:
    """Plan who works which shift on each day.

    FILE is the workbook from `dualsieve template roster`, or is in Curtois and Qu's text format. A CHOICE is
    PERSON,DAY,SHIFT, where SHIFT may be "off", and `*` stands for all people or all days. The time limit or
    Ctrl-C gives the best roster so far.

    Example: dualsieve roster ward.xlsx -o plan.xlsx

    Example: dualsieve roster ward.xlsx --force "Ann,Fri 3,off"
    """
    from dualsieve._cli.rostering.command import run_roster

    question = Question(bound=bound, gap=gap, force=force, ban=ban, time_limit=time_limit)
    output_options = OutputOptions(format=format, output=output, kept_only=kept_only, ranges=False, show=show)
    run_roster(
        file,
        question,
        output_options,
        ReadingOptions(encoding=encoding, row=row, ignore=ignore, hidden=hidden, struck=struck),
    )
