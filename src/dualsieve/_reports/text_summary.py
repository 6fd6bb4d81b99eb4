"""Terminal summary of an ``Answer``, of bounded length for any input size."""

from dataclasses import dataclass
from typing import TextIO

import numpy as np

from dualsieve._reports import messages
from dualsieve._reports.answer import Answer, argsort_smallest
from dualsieve._reports.fields import build_swap_fields
from dualsieve._reports.plan import build_plan_tables
from dualsieve._reports.plan_table import PlanTable, format_cell
from dualsieve._reports.records import Columns
from dualsieve._reports.text_tables import Column, ColumnKind, format_columns, format_table, wrap_with_hanging_indent
from dualsieve._runtime.text import format_count, format_number
from dualsieve._runtime.types import Bools, Floats, Ints

_MIN_SWAP_ROWS = 10
_MAX_DIFFERENCE_NAMES = 4
#: A plan table displays at most this many times --show columns. With the default --show, four roster weeks fit.
_COLUMN_TO_ROW_RATIO = 4
_DISPLAY_HEADERS = {"loss": "worse by", "regret": "worse by"}


def write_text_summary(answer: Answer, max_rows: int, include_ranges: bool, stream: TextIO) -> None:
    formatter = _SummaryFormatter(answer, max_rows, include_ranges)
    query_sections = format_explanation(answer, max_rows), format_ranking(answer)
    sections = [messages.format_headline(answer)]
    if answer.displayed.build_plan is not None:  # Otherwise the best-solution table is the plan.
        sections[0].insert(1, messages.format_result(answer))
        sections += [_format_plan_table(table, max_rows) for table in (build_plan_tables(answer) if max_rows else [])]
    if max_rows:
        sections.append(
            formatter.format_critical_tasks() if answer.is_unrestricted_project else formatter.format_best_solution()
        )
        sections.append(messages.format_unassigned(answer))
    if any(query_sections):
        sections += query_sections
    elif max_rows:
        sections.append(
            formatter.format_noncritical_tasks() if answer.is_unrestricted_project else formatter.format_alternatives()
        )
    if max_rows and include_ranges and formatter.has_ranges:
        noun = formatter.cost_noun
        sections.append([f"Range: the best solution stays best while that {noun} alone moves within it"])
    blocks = (
        "\n".join(line for text in section for line in wrap_with_hanging_indent(text))
        for section in sections
        if section
    )
    stream.write("\n\n".join(blocks) + "\n")


def _format_plan_table(table: PlanTable, max_rows: int) -> list[str]:
    """Format ``table`` as lines of text, with "!" appended to each marked cell."""
    rows = table.rows[:max_rows] + ([table.total] if table.total else [])
    columns = []
    for column_index, header in enumerate(table.headers[: _COLUMN_TO_ROW_RATIO * max_rows]):
        texts = [format_cell(cells[column_index]) for cells in rows]
        for row in range(min(max_rows, len(table.rows))):
            texts[row] += "!" * ((row, column_index) in table.marked)
        columns.append(
            Column(texts, ColumnKind.NUMBER if table.is_numeric(column_index) else ColumnKind.LABEL).with_header(header)
        )
    lines = [format_cell(table.title), *(format_columns(columns) if rows else ["  None"])]
    omitted_counts = [
        (len(table.rows[max_rows:]) + table.omitted_row_count, "more line"),
        (len(table.headers) - len(columns), "more column"),
    ]
    if omitted_text := " and ".join(format_count(count, noun) for count, noun in omitted_counts if count):
        lines.append(f"  ... and {omitted_text} (--show lists more)")
    return [*lines, f"  {format_cell(table.caption)}"] if table.caption else lines


@dataclass
class _SummaryFormatter:
    answer: Answer
    max_rows: int
    include_ranges: bool
    #: Whether any table formatted so far has a range column.
    has_ranges: bool = False

    @property
    def cost_noun(self) -> str:
        displayed = self.answer.displayed
        if displayed.durations is not None:
            return "duration"
        return "toll" if displayed.path else displayed.choices.cost_noun

    def format_best_solution(self) -> list[str]:
        answer = self.answer
        selected = answer.selected
        title = "Best solution" if answer.marginals.optimal else "Best solution found"
        if not selected.size:
            return [f"The {title.lower()} takes nothing"]
        fields = answer.displayed.describe_solution(selected)
        if len(selected) > self.max_rows:
            title += f": the {self.max_rows:,} of its {len(selected):,} choices that cost most to lose"
            largest_loss_order = argsort_smallest(-answer.compute_regret(answer.banned[selected]), self.max_rows)
            selected = selected[largest_loss_order]
            fields = {name: values[largest_loss_order] for name, values in fields.items()}
        table = _build_columns(fields)
        table["total without"], table["loss"] = self._build_total_columns(
            answer.banned[selected], answer.banned_proven[selected]
        )
        return [
            title,
            *self._format_choice_table(table, selected, np.where(answer.mandatory[selected], "mandatory", "").tolist()),
        ]

    def format_alternatives(self) -> list[str]:
        answer = self.answer
        regret = np.where(answer.chosen, np.inf, answer.regret)
        count = int(np.isfinite(regret).sum())
        if not count:
            return ["No solution takes any other choice"]
        alternatives = argsort_smallest(regret, min(self.max_rows, count))
        table = _build_columns(answer.displayed.describe_choices(alternatives))
        table["total with"], table["regret"] = self._build_total_columns(
            answer.forced[alternatives], answer.proven[alternatives]
        )
        status = np.where(answer.keep[alternatives], "kept", "removed").tolist()
        return [
            self._format_title("Nearest alternatives", count),
            *self._format_choice_table(table, alternatives, status),
        ]

    def format_critical_tasks(self) -> list[str]:
        schedule = self.answer.schedule
        return self._format_tasks("Critical tasks", np.flatnonzero(schedule["critical"]), schedule["earliest_start"])

    def format_noncritical_tasks(self) -> list[str]:
        schedule = self.answer.schedule
        noncritical = np.flatnonzero(~schedule["critical"])
        return (
            self._format_tasks("Tasks with float", noncritical, schedule["float"])
            if noncritical.size
            else ["No task has any float"]
        )

    def _format_tasks(self, title: str, tasks: Ints, sort_keys: Floats) -> list[str]:
        answer = self.answer
        first_tasks = tasks[argsort_smallest(sort_keys[tasks], self.max_rows)]
        table = {"task": Column.from_values(answer.displayed.describe_choices(first_tasks)["vertex"])}
        for name in ("duration", "earliest_start", "latest_start", "float"):
            table[name.replace("_", " ")] = Column.from_values(answer.schedule[name][first_tasks])
        status = [answer.state_names[state] for state in answer.states[first_tasks]]
        return [self._format_title(title, len(tasks)), *self._format_choice_table(table, first_tasks, status)]

    def _format_title(self, title: str, count: int) -> str:
        return f"{title}: {self.max_rows:,} of {count:,} (--format csv lists all)" if count > self.max_rows else title

    def _build_total_columns(self, totals: Floats, proven: Bools) -> tuple[Column, Column]:
        """Return the columns of ``totals`` and of their regrets, with an inequality sign where ``proven`` is false."""
        answer = self.answer
        bound_prefix = "<=" if answer.displayed.constraint.maximize else ">="
        return _build_bound_column(totals, proven, bound_prefix), _build_bound_column(
            answer.round_for_display(answer.compute_regret(totals)), proven, ">="
        )

    def _format_choice_table(self, table: dict[str, Column], flat_indices: Ints, status: list[str]) -> list[str]:
        if self.include_ranges:
            self.has_ranges = True
            table["range"] = Column(
                list(map(_format_range, *self.answer.compute_cost_range(flat_indices))), ColumnKind.VERBATIM
            )
        if self.answer.filtering:
            table[""] = Column(status, ColumnKind.VERBATIM)
        return _format_with_headers(self.answer, table, len(self.answer.displayed.key_fields))


def _format_with_headers(answer: Answer, table: dict[str, Column], key_count: int) -> list[str]:
    """Format ``table`` with the input's headers if the command has a ``build_plan`` callback, or else with the field
    names.
    """
    if answer.displayed.build_plan is None:
        return format_table(table, key_count)
    columns = []
    for name, column in table.items():
        if name in ("total without", "loss"):
            column = column._replace(texts=["no plan" if "inf" in text else text for text in column.texts])
        columns.append(column.with_header(_DISPLAY_HEADERS.get(name) or answer.displayed.get_header(name)))
    return format_columns(columns, key_count)


def _build_columns(fields: Columns) -> dict[str, Column]:
    return {name: Column.from_values(values) for name, values in fields.items()}


def _build_bound_column(values: Floats, proven: Bools, bound_prefix: str) -> Column:
    texts = [
        format_number(value) if is_proven else bound_prefix + format_number(value)
        for value, is_proven in zip(values, proven, strict=True)
    ]
    return Column(texts, ColumnKind.NUMBER)


def _format_range(lower: float, upper: float) -> str:
    if lower == upper:
        return f"just {format_number(lower)}"
    if np.isfinite(upper):
        return f"{format_number(upper)} or less"
    return f"{format_number(lower)} or more" if np.isfinite(lower) else "any"


def format_explanation(answer: Answer, max_rows: int = _MIN_SWAP_ROWS) -> list[str]:
    if (explanation := answer.explanation) is None:
        return []
    lines = wrap_with_hanging_indent(messages.format_verdict(answer, explanation))
    if answer.swaps:
        lines += _format_swaps(answer, explanation.forced, max(max_rows, _MIN_SWAP_ROWS))
    return lines + wrap_with_hanging_indent("  " + messages.format_evidence(answer, explanation))


def _format_swaps(answer: Answer, total: float, max_rows: int) -> list[str]:
    fields = {name: values[:max_rows] for name, values in build_swap_fields(answer).items()}
    table = _build_columns(fields)
    table["change"] = Column(list(map(_format_signed, fields["change"])), ColumnKind.NUMBER)
    change = answer.round_for_display(answer.round_to_cost_scale(np.array([total - answer.marginals.optimum])))[0]
    footer = f"  In all: {_format_signed(change)}"
    if answer.displayed.view.has_penalties:
        footer += ", penalties included"
    if len(answer.swaps) > max_rows:
        footer += f", with {len(answer.swaps) - max_rows:,} more (--show lists more)"
    return [*_format_with_headers(answer, table, key_count=1), footer]


def _format_signed(value: float) -> str:
    return f"+{format_number(value)}" if value > 0 else format_number(value)


def format_ranking(answer: Answer) -> list[str]:
    if not answer.solutions:
        return []
    totals = np.array([total for total, _ in answer.solutions])
    ranks = np.arange(1, len(totals) + 1)
    table = _build_columns(
        {"rank": ranks, "total": totals, "regret": answer.round_for_display(answer.compute_regret(totals))}
    )
    table["difference"] = Column(
        [messages.describe_difference(answer, selected, _MAX_DIFFERENCE_NAMES) for _, selected in answer.solutions],
        ColumnKind.WRAPPED,
    )
    return [f"The best {format_count(len(totals), 'solution')}", *format_table(table)]
