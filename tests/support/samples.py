"""Inputs of realistic size for the report tests."""

import csv
import io

import numpy as np

from dualsieve._cli.compute_answer import compute_answer
from dualsieve._cli.options import Question
from dualsieve._reports.displayed_choices import DisplayedChoices

ADVERSARIAL_LABELS = [
    "=SUM(A1)",
    "+x",
    "@z",
    "#N/A!",
    "</script><script>window.broken=1</script>",
    "<img src=x onerror=window.broken=1>",
    "<!--<script>",
    "a&amp;b",
    "$data ${x} $\\frac{$",
    "漢字" * 30,
]


def format_csv(*rows):
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    return stream.getvalue()


def format_matrix_csv(costs, rows=None, columns=None):
    rows = rows or [f"r{row}" for row in range(len(costs))]
    columns = columns or [f"c{column}" for column in range(len(costs[0]))]
    return format_csv(["name", *columns], *([row, *line] for row, line in zip(rows, costs, strict=True)))


def build_answer(constraint, **question):
    choices = constraint if isinstance(constraint, DisplayedChoices) else DisplayedChoices.from_constraint(constraint)
    return compute_answer(choices, Question(**question), lambda _: None)


def generate_dag_arcs(seed, vertex_count=15, arc_count=39):
    """Return the tails, heads and costs of a random DAG with ``tail < head`` on every arc."""
    rng = np.random.default_rng(seed)
    pairs = {(vertex, vertex + 1) for vertex in range(vertex_count - 1)}
    while len(pairs) < arc_count:
        pairs.add(tuple(sorted(rng.choice(vertex_count, 2, replace=False).tolist())))
    tails, heads = np.array(sorted(pairs)).T
    return tails, heads, rng.integers(5, 20, arc_count) * (heads - tails)


def generate_bookings(seed, count=150, day_count=5):
    """Return the starts, ends and fees of ``count`` random bookings."""
    rng = np.random.default_rng(seed)
    starts = np.datetime64("2026-03-02T08:00") + 1440 * rng.integers(day_count, size=count)
    starts += 30 * rng.integers(20, size=count)
    return starts, starts + 30 * rng.integers(1, 7, count), rng.integers(20, 300, count)
