"""Parser for the precedence graph of a single-mode PSPLIB project. Resources are ignored."""

import re
from itertools import groupby
from operator import itemgetter

import numpy as np

from dualsieve._io.formats.tokens import check_count_matches, convert_to_indices, parse_tokens
from dualsieve._io.source import Source
from dualsieve._io.tables.graph import ArcList


def is_psplib(head: str) -> bool:
    return bool(re.search(r"^(?:PRECEDENCE RELATIONS:|file with basedata *:)", head, re.MULTILINE | re.IGNORECASE))


def read_psplib(source: Source) -> ArcList:
    """Return the precedence arcs, each of which costs the duration of its tail.

    The length of the longest path is then the makespan, and the regret of a job is its total float (slack).
    """
    relations, requests = _read_section(source, "PRECEDENCE RELATIONS"), _read_section(source, "REQUESTS/DURATIONS")
    job_count = len(relations)
    for job, (line, numbers) in enumerate(relations.items(), 1):
        if numbers[:3] != [job, 1, len(numbers) - 3]:
            raise source.create_error(
                f"expected job {job}, 1 mode, the number of its successors and that many jobs", line
            )
    for job, (line, numbers) in enumerate(requests.items(), 1):
        if numbers[:2] != [job, 1] or not 3 <= len(numbers) == len(next(iter(requests.values()))):
            raise source.create_error(f"expected job {job}, mode 1, its duration and its requests", line)
    check_count_matches(source, "the project", job_count, len(requests), "durations", max(requests))
    durations = np.array([numbers[2] for numbers in requests.values()])
    if durations[-1]:
        raise source.create_error("the last job must be the dummy sink, of duration 0", max(requests))
    # One (line, tail, head) row per arc. A relation is: job, mode count, successor count, successors.
    arcs = np.array([(line, row[0], head) for line, row in relations.items() for head in row[3:]]).reshape(-1, 3)
    tails, heads = convert_to_indices(source, arcs[:, 1:], job_count, "job", arcs[:, 0]).T
    source.notes.append("PSPLIB project, its resources ignored")
    return ArcList(
        tails, heads, durations[tails], range(1, job_count + 1), terminals=(0, job_count - 1), durations=durations
    )


def _read_section(source: Source, title: str) -> dict[int, list[int]]:
    """Return the numbers between the header under ``title`` and the next asterisk, by line number."""
    pattern = rf"^{title}:(?:\s*+(?:jobnr|--)[^\n]*+)*+\s*+([^*]++)"
    if not (section := re.search(pattern, source.text, re.MULTILINE | re.IGNORECASE)):
        raise source.create_error(
            f"has no {title}; the file may be cut short", source.get_line_number(len(source.text))
        )
    tokens = parse_tokens(source, *section.span(1))
    rows = groupby(zip(tokens.lines.tolist(), tokens.values.tolist(), strict=False), itemgetter(0))
    return {line: [value for _, value in row] for line, row in rows}
