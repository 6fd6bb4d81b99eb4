"""Run commands on one-line table literals, in which " / " separates rows."""

import itertools
import json
import shlex

from support.command_line import run_cli


def as_bytes(content):
    return content.replace(" / ", "\n").encode() if isinstance(content, str) else content


def run_on_table(command, content, status=0):
    """Return (optimum, stderr, warnings) of ``command`` on ``content``, or only stderr if ``status`` is nonzero."""
    result = run_cli(*shlex.split(command), "-", "--format", "json", text=as_bytes(content), status=status)
    if status:
        return result.stderr
    lines = result.stderr.splitlines()
    warnings = [line for line in lines if line.startswith("warning: ")]
    return json.loads(result.stdout)["optimum"], "\n".join(lines), "\n".join(warnings)


def run_printed_commands(command, content):
    """Assert that the table is rejected as ambiguous, and run each command that the error message suggests.

    Return the message, and each command's optimum (``None`` if infeasible) keyed by the options that it adds.
    """
    arguments = [*shlex.split(command), "-", "--format", "json"]
    message = run_cli(*arguments, text=as_bytes(content), status=2).stderr
    lines = message.splitlines()
    optima = {}
    for description, line in itertools.pairwise(lines):
        if line.startswith("    dualsieve "):
            printed = shlex.split(line)[1:]
            assert printed[: len(arguments)] == arguments
            is_infeasible = description.endswith("(no solution):")
            optimum = json.loads(run_cli(*printed, text=as_bytes(content), status=int(is_infeasible)).stdout)["optimum"]
            assert is_infeasible or description.endswith(f"(total {optimum:.12g}):"), description
            optima[shlex.join(printed[len(arguments) :])] = optimum
    assert optima, message
    return message, optima
