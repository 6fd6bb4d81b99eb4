"""Benchmark results: one table and its summary rows."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

#: ``Summary.instances`` value for generated instances, whose rows are omitted from the README.
SEEDED = "seeded"


def format_cell(cell):
    """Format ``cell``. A float gets three significant digits, or all its integer digits."""
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int | np.integer) else str(cell)


def format_row(*cells):
    return "| " + " | ".join(map(format_cell, cells)) + " |"


class Speedup(NamedTuple):
    """The peer's time divided by ours. If the peer ``timed_out``, ``ratio`` is a lower bound."""

    ratio: float
    timed_out: bool = False

    def __str__(self):
        return ("over " if self.timed_out else "") + format_cell(float(self.ratio))


@dataclass
class Summary:
    """One row of the summary table."""

    work: str
    instances: str
    peer: str
    speedups: list[Speedup] = field(default_factory=list)

    def add_speedup(self, ratio, timed_out=False):
        """Record one case and return its ``Speedup``."""
        self.speedups.append(Speedup(ratio, timed_out))
        return self.speedups[-1]

    def get_cells(self):
        loss_count = sum(speedup.ratio < 1 for speedup in self.speedups)
        loss_text = f"{loss_count} of {len(self.speedups)}"
        worst = min(self.speedups)
        best = max(self.speedups)
        return self.work, self.instances, self.peer, worst, best, f"**{loss_text}**" if loss_count else loss_text


class Table:
    """A Markdown table that prints each row when it is added."""

    def __init__(self, *columns, summaries=()):
        self.summaries = summaries
        self.lines = []
        self.add_row(*columns)
        self.add_row(*["---"] * len(columns))

    def add_row(self, *cells):
        self.lines.append(format_row(*cells))
        print(self.lines[-1], flush=True)
