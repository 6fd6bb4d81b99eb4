"""Resolution of ambiguous input: print one command per interpretation, or prompt on a terminal."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.prompt import IntPrompt

from dualsieve._applications.loading import format_questions
from dualsieve._cli.terminal import print_stderr
from dualsieve._runtime.errors import AmbiguousInput, InvalidInput

#: The flags for the values True and False, where they are not --NAME and --no-NAME.
_BOOLEAN_FLAGS = {
    "maximize": ("--maximize", "--minimize"),
    "directed": ("--one-way", "--two-way"),
    "inclusive": ("--inclusive", "--exclusive"),
    "day_first": ("--day-first", "--month-first"),
}
_FLAGS = {"roles": "--column", "row_roles": "--row"}


def _iter_arguments(keywords: Mapping[str, Any]) -> Iterator[str]:
    for name, value in keywords.items():
        flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
        if isinstance(value, bool):
            yield _BOOLEAN_FLAGS.get(name, (flag, f"--no-{flag[2:]}"))[not value]
            continue
        if isinstance(value, Mapping):
            value = [f"{key}={item}" for key in value for item in _as_list(value[key])]
        for item in _as_list(value):
            yield from (flag, str(item))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _add_arguments(arguments: Sequence[str], keywords: Mapping[str, Any]) -> list[str]:
    """Return ``arguments`` with the options for ``keywords`` inserted before "--", or else appended."""
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return [*arguments[:end], *_iter_arguments(keywords), *arguments[end:]]


def print_commands(error: AmbiguousInput, command: Sequence[str]) -> None:
    """Print one variant of ``command`` (program, subcommand and arguments) per interpretation in ``error``."""
    lines = format_questions(error.interpretations, lambda keywords: shlex.join(_add_arguments(command, keywords)))
    for index, line in enumerate(lines):
        print_stderr(line if line.startswith(" ") else f"{'also' if index else 'error'}: {line}")


def prompt_for_command(error: AmbiguousInput, command: Sequence[str]) -> list[str]:
    """Ask each question in turn, and return ``command`` with the options that the answers select."""
    candidates = [item for item in error.interpretations if not isinstance(item.result, InvalidInput)]
    depth = 0
    # ``answers[depth]`` is a pair: the text of a question, and the ``Reading`` that the interpretation assumes.
    while depth < len(candidates[0].answers):
        groups: dict[str, list[Any]] = {}
        for item in candidates:
            groups.setdefault(item.answers[depth][1].description, []).append(item)
        print_stderr(candidates[0].answers[depth][0])
        for index, (description, items) in enumerate(groups.items(), 1):
            is_last = len(items[0].answers) == depth + 1
            print_stderr(f"  {index}. {items[0].describe(depth) if is_last else description}")
        valid_replies = [str(index) for index in range(1, len(groups) + 1)]
        reply = IntPrompt.ask("Which is true?", choices=valid_replies, console=Console(stderr=True))
        candidates = list(groups.values())[reply - 1]
        depth += 1
    resolved_command = _add_arguments(command, candidates[0].keywords)
    print_stderr(f"The equivalent command is: {shlex.join(resolved_command)}")
    return resolved_command
