"""A Typer command class that rejects repeated single-valued options, reports errors and resolves ambiguous input."""

import copy
import os
import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperOption

from dualsieve._cli.terminal import EXIT_BAD_INPUT, EXIT_INTERRUPTED, handle_errors
from dualsieve._runtime.errors import AmbiguousInput


class StrictCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single_valued = [option for option in self.params if isinstance(option, TyperOption) and not option.multiple]
        multi_valued_command = copy.copy(self)
        multi_valued_command.params = [
            _copy_as_multiple(option) if option in single_valued else option for option in self.params
        ]
        parsed_values = multi_valued_command.make_parser(ctx).parse_args(args=list(args))[0]
        for option in single_valued:
            values = parsed_values.get(option.name or "", [])
            if len(set(values)) > 1 and option.secondary_opts:
                ctx.fail(f"Give {option.opts[0]} or {option.secondary_opts[0]}, not both.")
            if len(set(values)) > 1:
                ctx.fail(f"{option.opts[0]} takes one value, but is given {len(values)} times.")
        ctx.meta["command"] = ["dualsieve", ctx.info_name, *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> None:
        try:
            with handle_errors():
                super().invoke(ctx)
        except AmbiguousInput as error:
            from dualsieve._cli.ambiguity import print_commands, prompt_for_command

            file = ctx.params["file"]
            if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() and os.path.isfile(file)):
                print_commands(error, ctx.meta["command"])
                raise typer.Exit(EXIT_BAD_INPUT) from None
            try:
                _, name, *arguments = prompt_for_command(error, ctx.meta["command"])
            except (KeyboardInterrupt, EOFError):
                raise typer.Exit(EXIT_INTERRUPTED) from None
            with self.make_context(name, arguments, parent=ctx.parent) as resolved_context:
                self.invoke(resolved_context)


def _copy_as_multiple(option: Any) -> Any:
    """Return a copy of ``option`` that collects every value."""
    clone = copy.copy(option)
    clone.multiple = True
    return clone
