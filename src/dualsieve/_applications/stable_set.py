"""Stable set constraints from files."""

from typing import Unpack

from dualsieve._applications.loaded_problem import LoadedProblem, load_constraint
from dualsieve._constraints.stable_set import StableSet
from dualsieve._io.options import ReadOptions, collect_options
from dualsieve._io.readers.stable_set import read_weighted_graph
from dualsieve._io.source import File, Source
from dualsieve._runtime.naming import public


@public
def read_stable_set(file: File, weights: File | None = None, **options: Unpack[ReadOptions]) -> StableSet:
    """Read an edge list, a DIMACS .col file, or a .npy array of edges.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        The format is detected from the content.
    weights : path or open file, optional
        A table of vertex and weight, or of weights alone in vertex order. Without it, and without ``n``
        lines in a DIMACS file, every vertex has weight 1.
    **options
        As for ``read_assignment``. The columns are the endpoints. The roles vertex and weight apply to ``weights``.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.read_stable_set("examples/data/conflicts.csv", "examples/data/weights.csv")
    <StableSet: 9 choices, maximising>
    """
    keywords = collect_options(options, weights=None if weights is None else Source(weights, {}))
    return load_constraint(file, keywords, load_stable_set)


def load_stable_set(source: Source) -> LoadedProblem[StableSet]:
    edges, labels, weights = read_weighted_graph(source)
    constraint = StableSet(edges, weights.values, labels=labels)
    limit_source = None if weights.source is source else weights.source
    return LoadedProblem(constraint, limit_source, weights.uses, headers=source.role_headers)
