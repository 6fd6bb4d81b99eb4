"""Write results into docs/benchmarks.md and the README.

A block runs from ``<!-- NAME -->`` to ``<!-- end -->``. Each benchmark has one, named ``module.function``, so the page
is also the list of benchmarks. Each row of the block ``format_progress`` names its benchmark in a comment.
"""

import re
from pathlib import Path

from benchmarks.tables import SEEDED, format_row

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/benchmarks.md"
README = ROOT / "README.md"
_COLUMNS = ("Work", "Instances", "Peer", "Times faster, at worst", "At best", "Cases lost")
_HEADING = [format_row(*_COLUMNS), format_row(*["---"] * len(_COLUMNS))]
_BENCHMARK_MARKER = r"<!-- (\w+\.\w+) -->"


def list_benchmarks(page):
    return re.findall(f"^{_BENCHMARK_MARKER}$", page, re.MULTILINE)


def _find_block(page, name):
    match = re.search(f"^<!-- {re.escape(name)} -->\n(.*?)^<!-- end -->$", page, re.MULTILINE | re.DOTALL)
    if match is None or re.search("^<!--", match[1], re.MULTILINE):
        raise ValueError(f"there is no line <!-- {name} --> with a line <!-- end --> of its own")
    return match


def read_block(page, name):
    return _find_block(page, name)[1].strip().splitlines()


def _replace_block(page, name, lines):
    start, end = _find_block(page, name).span(1)
    return page[:start] + "\n".join(["", *lines, "", ""]) + page[end:]


def format_summary_rows(benchmark, table):
    summary_cells = [summary.get_cells() for summary in table.summaries if summary.speedups]
    return [format_row(f"{work} <!-- {benchmark} -->", *rest) for work, *rest in summary_cells]


def _parse_benchmark_name(row):
    return re.search(_BENCHMARK_MARKER, row)[1]


def _is_seeded(row):
    return row.split(" | ")[_COLUMNS.index("Instances")] == SEEDED


def insert_result(page, benchmark, table, caption):
    """Return ``page`` with the table and summary rows of ``benchmark`` replaced.

    Public instances come first, in page order.
    """
    order = list_benchmarks(page)
    rows = read_block(page, "summary")[len(_HEADING) :]
    rows = [row for row in rows if _parse_benchmark_name(row) != benchmark and _parse_benchmark_name(row) in order]
    rows += format_summary_rows(benchmark, table)
    rows.sort(key=lambda row: (_is_seeded(row), order.index(_parse_benchmark_name(row))))
    page = _replace_block(page, "summary", _HEADING + rows)
    return _replace_block(page, benchmark, [*table.lines, "", caption])


def insert_readme_summary(readme, page):
    """Return ``readme`` with the summary rows of the public instances in ``page``."""
    rows = [re.sub(f" {_BENCHMARK_MARKER}", "", row) for row in read_block(page, "summary") if not _is_seeded(row)]
    return _replace_block(readme, "summary", rows)


def write_results(benchmark, table):
    page = insert_result(PAGE.read_text("utf-8"), benchmark, table, f"Benchmark `{benchmark}`.")
    readme = insert_readme_summary(README.read_text("utf-8"), page)
    PAGE.write_text(page, "utf-8")
    README.write_text(readme, "utf-8")
