"""Assignment and cardinality constraints from files."""

from collections.abc import Mapping
from typing import Any, Unpack

from dualsieve._applications.loaded_problem import LoadedProblem, load_constraint
from dualsieve._applications.loading import load_file
from dualsieve._applications.side_constraints import add_side_constraints
from dualsieve._constraints.assignment import Assignment
from dualsieve._constraints.cardinality import Cardinality
from dualsieve._constraints.max_cardinality import compute_max_pair_count, require_pair_count
from dualsieve._io.options import ReadOptions, collect_options
from dualsieve._io.readers.assignment import read_costs_and_counts
from dualsieve._io.source import File, Source
from dualsieve._io.templates.assign import TEMPLATE, read_assign_template
from dualsieve._io.templates.common import SumLimit
from dualsieve._io.templates.reader import is_template, open_template
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.naming import public


@public
def read_assignment(
    file: File,
    *,
    maximize: bool | None = None,
    layout: str | None = None,
    labels: str | None = None,
    **options: Unpack[ReadOptions],
) -> Assignment | Cardinality:
    """Read a cost table, an OR-Library, TSPLIB or DIMACS .asn file, or a .npy matrix.

    The result is an ``Assignment``. Only a filled template, which holds counts, gives a ``Cardinality``.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        The format is detected from the content.
    maximize : bool
        Whether to maximise the total.
    layout : {"matrix", "list"}, optional
        Whether a table has a cell or a line for each pair.
    labels : {"none", "rows", "columns", "both"}, optional
        Which labels a matrix has. ``layout`` and ``labels`` are inferred unless the cells are ambiguous.
    **options
        ``report``, ``encoding``, ``delimiter``, ``decimal``, ``sheet``, ``skip``, ``header``, ``columns``,
        ``roles``, ``row_roles``, ``ignore`` and ``missing``, as the manual's pages on files and tables describe.
        The columns of a list are row, column, cost. ``warn`` is accepted and unused.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.read_assignment("examples/data/crews.csv").solve().total
    152.0
    """
    return load_constraint(
        file, collect_options(options, maximize=maximize, layout=layout, labels=labels), _load_assignment
    )


def _load_assignment(source: Source) -> LoadedProblem[Assignment | Cardinality]:
    loaded = load_pairs(source)
    if not isinstance(loaded.constraint, Assignment) and not is_template(source):
        raise InvalidInput("has counts, which an Assignment cannot obey; use read_cardinality, or ignore them")
    return loaded


@public
def read_cardinality(
    file: File,
    lower: Any = None,
    upper: Any = None,
    *,
    row_lower: Any = None,
    row_upper: Any = None,
    partial: bool = False,
    maximize: bool | None = None,
    layout: str | None = None,
    labels: str | None = None,
    **options: Unpack[ReadOptions],
) -> Cardinality:
    """Read costs as ``read_assignment`` does, for columns that are each used ``lower`` to ``upper`` times.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        The format is detected from the content.
    lower, upper : counts, optional
        One count, one for each column, or a mapping from column labels to counts, in which the columns left
        out keep the table's count or have no limit. By default they come from a row such as "Needed".
    row_lower, row_upper : counts, optional
        The same for the rows, by default from a column such as "Max shifts". If unspecified, a row takes
        one column, or at most one if column capacity is too low. With row counts alone, a column is used at most once,
        and exactly once if the rows can fill all.
    partial : bool
        Choose as many pairs as possible, and among those solutions the best total. Exact counts such as "Needed"
        become upper bounds; explicit lower bounds still hold. Later restrictions do not reduce the number of pairs.
    maximize, layout, labels
        As for ``read_assignment``.
    **options
        As for ``read_assignment``.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ds.read_cardinality("examples/data/crews.csv", 0, {"Airport": 1})
    <Cardinality: 34 choices, minimising>
    """
    keywords = collect_options(
        options,
        maximize=maximize,
        layout=layout,
        labels=labels,
        partial=partial,
        lower=lower,
        upper=upper,
        row_lower=row_lower,
        row_upper=row_upper,
    )
    return load_file(file, keywords, lambda source: load_pairs(source, needs_counts=True).constraint, _apply_partial)


def _apply_partial(constraint: Cardinality, options: Mapping[str, Any]) -> Cardinality:
    return require_pair_count(constraint, compute_max_pair_count(constraint)) if options["partial"] else constraint


def load_pairs(source: Source, needs_counts: bool = False) -> LoadedProblem[Assignment | Cardinality]:
    """Load an assignment problem.

    The ``partial`` option relaxes the lower bounds; the caller must then fix the pair count.
    """
    if is_template(source):
        return _load_template(source)
    table, counts = read_costs_and_counts(source, needs_counts)
    keywords: dict[str, Any] = {"maximize": bool(source.options.get("maximize")), "labels": (table.rows, table.columns)}
    constraint = (
        Cardinality(table.costs, **counts._asdict(), **keywords) if counts else Assignment(table.costs, **keywords)
    )
    return LoadedProblem(constraint, source, table.uses, headers=source.role_headers, bounds=table.bounds)


def _load_template(source: Source) -> LoadedProblem[Cardinality]:
    with open_template(source, TEMPLATE) as template:
        table, maximize, limits, conflicts = read_assign_template(template)
        constraint = Cardinality(table.costs, **table.counts, maximize=maximize, labels=(table.rows, table.columns))
        for name, uses, lower, upper, axis in limits:
            if axis is None:
                constraint = add_side_constraints(constraint, [SumLimit(name, uses, lower, upper)])
            else:
                constraint = constraint.subject_to(uses, lower, upper, axis=axis, labels=name)
        constraint = add_side_constraints(constraint, [], conflicts)
    return LoadedProblem(constraint, source, table.uses, headers=source.role_headers)
