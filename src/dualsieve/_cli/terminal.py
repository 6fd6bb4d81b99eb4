"""Notes, progress and errors on standard error, and exit statuses."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import typer

from dualsieve._runtime.errors import AmbiguousInput, Infeasible, InvalidInput, SolverError
from dualsieve._runtime.progress import register_status_display
from dualsieve._runtime.text import escape_control_characters

EXIT_INFEASIBLE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

#: The current command's messages, in order, for inclusion in reports. They may quote only options and data that the
#: plan uses.
_warnings: list[str] = []
_assumptions: list[str] = []
#: The current command's time-valued options, by unit: "h:mm" or "h:mm:ss".
option_time_units: dict[str, str] = {}


def emit_note(text: str, prefix: str = "") -> None:
    """Write ``prefix`` and ``text`` to standard error, and add ``text`` to the reports' warnings. Skip a duplicate."""
    if text not in _warnings:
        print_stderr(prefix + text)
        _warnings.append(text)


emit_warning = partial(emit_note, prefix="warning: ")


def emit_assumption(text: str) -> None:
    """Write ``text`` to standard error, and add it to the reports' assumptions."""
    print_stderr(text)
    _assumptions.append(text)


def record_inputs(*files: str | None) -> None:
    """Add the base name of each input file to the reports' assumptions."""
    _assumptions.extend(f"read {get_base_name(file)}" for file in files if file)


def get_base_name(file: str) -> str:
    return "standard input" if file == "-" else os.path.basename(file)


def strip_directory(limit_name: str) -> str:
    """Return ``limit_name`` without its directory if it is an existing path. A header such as km/h is unchanged."""
    return get_base_name(limit_name) if os.path.exists(limit_name) else limit_name


def print_stderr(text: str) -> None:
    """Write ``text`` to standard error without recording it for the reports."""
    print(escape_control_characters(text), file=sys.stderr, flush=True)


def get_recorded_messages() -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the recorded warnings and assumptions, without duplicates."""
    return tuple(dict.fromkeys(map(escape_control_characters, _warnings))), tuple(
        dict.fromkeys(map(escape_control_characters, _assumptions))
    )


@contextmanager
def handle_errors() -> Iterator[None]:
    """Convert a command's exceptions to a one-line message and an exit status."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        _discard_output()
    except AmbiguousInput:
        raise
    except Infeasible as error:
        print_stderr(f"infeasible: {error}")
        raise typer.Exit(EXIT_INFEASIBLE) from None
    except KeyboardInterrupt:
        print_stderr("interrupted")
        raise typer.Exit(EXIT_INTERRUPTED) from None
    except (InvalidInput, SolverError, ImportError, MemoryError, OSError) as error:
        print_stderr(f"error: {'out of memory' if isinstance(error, MemoryError) else error}")
        _discard_output()
        raise typer.Exit(EXIT_BAD_INPUT) from None
    finally:
        for messages in (_warnings, _assumptions, option_time_units):
            messages.clear()


def _discard_output() -> None:
    """Redirect standard output to the null device, so that flushing it at exit does not fail again."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


@contextmanager
def show_progress(text: str, show_bar: bool = False) -> Iterator[Callable[..., None]]:
    """Display the status and elapsed time if standard error is a terminal.

    Yield ``update(text, completed, total)``.
    """
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = [
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        *([BarColumn()] if show_bar else []),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", markup=False),
    ]
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        task = display.add_task(text, total=None, status="")

        def update(text: str, completed: float | None = None, total: float | None = None) -> None:
            display.update(task, description=text, completed=completed, total=total)

        with register_status_display(lambda status: display.update(task, status=status, refresh=True)):
            yield update
