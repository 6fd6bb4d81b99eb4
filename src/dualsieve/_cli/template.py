"""The template command. The library is imported only when it runs."""

from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from dualsieve._cli.options import OUTPUT_PANEL, create_option
from dualsieve._cli.terminal import print_stderr
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label


class TemplateKind(StrEnum):
    """Each value names the module that defines the template."""

    assign = "assign"
    path = "path"
    intervals = "intervals"
    pack = "pack"
    roster = "roster"


def template(
    job: Annotated[TemplateKind, typer.Argument(metavar="JOB", help="assign, path, intervals, pack or roster.")],
    output: Annotated[
        Path, create_option("The workbook to write.", "--output", "-o", panel=OUTPUT_PANEL, value="FILE.xlsx")
    ],
) -> None:
    """Write a workbook to fill in, which is then read exactly and needs no options.

    Its empty sheets each have a line of help, and the "Example" sheets after them show how to fill them in.
    A file that exists is not written over.

    Example: dualsieve template assign -o team.xlsx
    """
    from dualsieve._io.templates.writer import write_template

    if output.suffix.lower() != ".xlsx":
        raise InvalidInput(f'-o must end in .xlsx, not be "{format_label(output)}"')
    if output.is_file():
        raise InvalidInput(f"{output}: exists, and may hold your data; choose another name, or delete it first")
    write_template(import_module(f"dualsieve._io.templates.{job}").TEMPLATE, output)
    print_stderr(f"wrote {output}; put your own data in it, and give it to dualsieve {job}")
