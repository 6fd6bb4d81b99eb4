"""Classification of the matrix rows and columns that hold no costs: counts, limits, sums and identifiers."""

import os
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from dualsieve._io.ambiguity import Reading
from dualsieve._io.cells.times import is_clock_time, is_date
from dualsieve._io.sheets.lexicon import MONTHS, WEEKDAYS, find_prefix_matches, parse_keywords
from dualsieve._io.tables.column_roles import BOUND, IGNORE, USE, AxisRoles, TableRoles
from dualsieve._io.tables.counts import (
    infer_limit_kind,
    is_measure_label,
    is_personal_name,
    parse_limit_label,
    require_limit_option,
)
from dualsieve._io.tables.headers import has_final_keyword, has_keyword, is_numbering_header, normalize_header
from dualsieve._io.tables.sums import UNAMBIGUOUS_SUM_LABELS, find_sum_labels, find_summary_rows, is_ambiguous_sum_label
from dualsieve._io.tables.vocabulary import IDENTIFIERS
from dualsieve._runtime.types import AnyArray, Floats

#: Labels of an attribute of a person or a task.
_ATTRIBUTE_LABELS = (
    "rate hourlyrate hours contracthours salary wage fte grade band level experience budget target date week "
    "lastweek variance length duration shiftlength alter stunden datum dauer "
    "heures durée horas fecha duración uren shifts people persons staff volunteers helpers workers size "
    "number quantity qty schichten personen helfer anzahl personnes personas turnos diensten aantal"
)
#: Keywords that denote such an attribute within a longer label.
_ATTRIBUTE_WORDS = "hours years rate salary wage seniority fte stunden jahre heures horas años uren"
#: Headers of attributes that can be neither a job, a count nor a limit.
_PERSONAL_DETAILS = (
    "age edad leeftijd idade wiek ikä yearofbirth birthyear yob jahrgang geburtsjahr seniority ancienneté antigüedad "
    "anzianità dienstjahre yearsofservice yearsofexperience yearsexperience stddev stdev standarddeviation"
)
#: Role prefix of a row, and of a column, that holds counts.
_ROLE_PREFIXES = {"row": "", "column": "row-"}
#: ``Ambiguity`` cause for a row with an empty cell in a label column.
_UNNAMED_ROW_CAUSE = "lacks a name or a detail that the other rows have"
#: Number of rows or columns tested at each edge of the matrix.
_MARGIN_WIDTH = 6
#: Maximum number of cells tested per row or column.
_SAMPLE_SIZE = 100


def list_cost_indices(axis: AxisRoles) -> list[int]:
    return [index for index in range(len(axis.names)) if axis.roles.get(index, "cost") == "cost"]


def find_named_limits(axis: AxisRoles) -> dict[int, str]:
    """Return the limit kind of each label near an edge, by index. "Max" alone may be a person's name and is skipped."""
    unassigned = axis.list_unassigned()
    limits = {
        index: parse_limit_label(axis.names[index])
        for index in [*unassigned[:_MARGIN_WIDTH], *unassigned[-_MARGIN_WIDTH:]]
    }
    return {index: limit for index, limit in limits.items() if limit and not is_personal_name(axis.names[index])}


def find_summary_labels(labels: Sequence[str]) -> set[int]:
    """Return the indices of the ``labels`` of sums and means, and of a poll's final count."""
    has_tally = labels and normalize_header(labels[-1]) in ("count", "anzahl", "nombre", "aantal")
    return find_sum_labels(labels) | ({len(labels) - 1} if has_tally else set())


def reserve_limit_margins(table_roles: TableRoles) -> dict[tuple[str, str], int]:
    """Reserve the rows and columns named by per-row or per-column limits. A sheet or file of that name has priority.

    Return each index by ``(name, side)``, where ``side`` is "row" for a column with one value per row.
    """
    source = table_roles.source
    sheets = [title.casefold() for title in source.sheets]
    requests = {
        (name, "row" if table_roles.columns.find_indices(name) else "column"): USE
        for name, _ in source.limit_names.per_side_names
        if name.casefold() not in sheets and not os.path.isfile(name)
    } | dict.fromkeys(source.limit_names.bound_names, BOUND)
    return {
        (name, side): index
        for (name, side), role in requests.items()
        if (index := (table_roles.columns if side == "row" else table_roles.rows).reserve_name(name, role)) is not None
    }


def classify_by_label(table_roles: TableRoles) -> None:
    """Assign count roles for labels such as "Needed". Raise an ``Ambiguity`` for limits such as "Max hours"."""
    for axis, other_axis in ((table_roles.columns, table_roles.rows), (table_roles.rows, table_roles.columns)):
        for index, limit_kind in find_named_limits(axis).items():
            if limit_kind == "measure":
                amounts = [name for name in [*other_axis.names, *table_roles.source.sheets] if is_measure_label(name)]
                require_limit_option(table_roles.source, axis, index, other_axis.noun, amounts)
            axis.roles[index] = "unused" if limit_kind == "measure" else _ROLE_PREFIXES[axis.noun] + limit_kind


def classify_by_values(table_roles: TableRoles, costs: AnyArray, unnamed_rows: Sequence[int]) -> None:
    """Assign the roles that depend on ``costs``, which has the rows and columns of ``list_cost_indices``."""
    sides = [(axis, np.array(list_cost_indices(axis))) for axis in (table_roles.rows, table_roles.columns)]
    labelled_by_side = [find_summary_labels([axis.names[index] for index in indices]) for axis, indices in sides]
    for side, ((axis, indices), matrix) in enumerate(zip(sides, (costs, costs.T), strict=True)):
        sample_indices = np.delete(np.arange(matrix.shape[1]), list(labelled_by_side[1 - side]))[:_SAMPLE_SIZE]
        if sample_indices.size and len(indices) > 1 and any(axis.names):
            values = np.ma.filled(matrix[:, sample_indices].astype(np.float64), np.nan)
            causes = dict.fromkeys(unnamed_rows if axis is table_roles.rows else [], _UNNAMED_ROW_CAUSE)
            causes |= _classify_summaries(axis, indices.tolist(), values, labelled_by_side[side])
            _classify_outliers(axis, values[np.isin(indices, list_cost_indices(axis))], causes)


@np.errstate(all="ignore")
def _classify_summaries(axis: AxisRoles, indices: list[int], values: Floats, labelled_rows: set[int]) -> dict[int, str]:
    """Assign the roles of unambiguous sums and means.

    Return the ``Ambiguity`` cause of each other candidate, by index.
    """
    labels = {row: axis.names[index] for row, index in enumerate(indices) if index not in axis.roles}
    possible_names = {row for row in labelled_rows & labels.keys() if is_ambiguous_sum_label(labels[row])}
    labelled_rows = (labelled_rows & labels.keys()) - possible_names
    # The candidates are the first row, the last three rows, and the rows without a label.
    candidate_rows = [row for row, label in labels.items() if not (label and 0 < row < len(indices) - 3)]
    causes = {
        indices[row]: "is labelled as a summary, but its numbers do not fit"
        for row in labelled_rows
        if row >= len(indices) - 3 or normalize_header(labels[row]) in UNAMBIGUOUS_SUM_LABELS
    }
    for row, summary in find_summary_rows(
        values, candidate_rows, labelled_rows, possible_names & {len(indices) - 1}
    ).items():
        causes[indices[row]] = f"equals the {summary.role} of other {axis.noun}s"
        if summary.is_certain:
            axis.roles[indices[row]] = summary.role
    return causes


@np.errstate(all="ignore")
def _classify_outliers(axis: AxisRoles, values: Floats, causes: dict[int, str]) -> None:
    """Classify each row or column whose label or values differ from those of the costs.

    Assign a role if its label and its values agree on one, or else raise an ``Ambiguity`` whose message is taken from
    ``causes``. ``values`` has one row per cost index of ``axis``, so it is transposed for columns.
    """
    indices = list_cost_indices(axis)
    labels, row_count = [axis.names[index] for index in indices], len(indices)
    edge_rows = {*range(row_count)[:_MARGIN_WIDTH], *range(row_count)[-_MARGIN_WIDTH:]}
    identifier_rows = {
        row for row in edge_rows if is_numbering_header(labels[row]) or has_final_keyword(labels[row], IDENTIFIERS)
    }
    label_outliers = identifier_rows | {row for row in edge_rows if _is_attribute_label(labels[row])}
    # If every label near the edges looks like an attribute, none of them is an outlier.
    label_outliers = (label_outliers if label_outliers < edge_rows else set()) | _find_series_outliers(labels)
    has_min_and_max = row_count > 3 and set(map(parse_limit_label, labels[-2:])) == {"lower", "upper"}
    values = np.where(np.isfinite(values), values, np.nan)
    for row in sorted(edge_rows.union(row for row, index in enumerate(indices) if index in causes)):
        index, label, is_last = indices[row], labels[row], row >= row_count - 1 - has_min_and_max
        is_filled = np.isfinite(values[row])
        cells = values[row, is_filled]
        others = np.delete(values, [row, -2, -1] if has_min_and_max else row, 0)[:, is_filled]
        if index in axis.roles or np.isnan(others).all():
            continue
        minima, maxima, distinct_count = np.fmin.reduce(others), np.fmax.reduce(others), len(set(cells))
        is_integral = (cells % 1 == 0).all()
        is_count = row_count > 2 and is_integral and cells.min() >= 0 and cells.max() <= row_count
        # Possible counts that are below every other value and at most a third of the median.
        is_far_below = is_count and 3 * max(cells.max(), 1) <= np.nanmedian(others) and cells.max() < np.nanmin(minima)
        # Atypical at an edge: integers among mostly non-integer costs, or a range below a quarter of the median range.
        ranges = np.fmax.reduce(others, axis=1) - np.fmin.reduce(others, axis=1)
        is_narrow = (
            len(cells) > 4 and 4 * np.ptp(cells) < np.nanmedian(ranges) and 0 < cells.mean() < np.nanmedian(minima)
        )
        has_other_type = len(cells) > 1 and is_integral and np.mean(others % 1 > 0) > 0.7
        is_atypical = (
            (is_last or (row == 0 and axis.noun == "column")) and row_count > 2 and (has_other_type or is_narrow)
        )
        is_far_above = (
            is_integral and distinct_count == len(cells) > 2 and cells.min() > 10 * max(np.nanmax(abs(others)), 1)
        )
        # The values differ from all other values by more than a factor of 10.
        has_other_scale = is_far_above or (distinct_count > 2 and 0 < 10 * cells.max() < np.nanmin(minima))
        # The values equal the minima or the maxima of the other rows, and those differ in most columns.
        is_extreme = ((cells == minima).all() or (cells == maxima).all()) and 2 * (minima < maxima).sum() > len(cells)
        limit_kind = infer_limit_kind(label) if is_count and (is_last or not is_personal_name(label)) else None
        is_identifier = (
            row in identifier_rows and distinct_count == len(cells) and (is_far_above or is_numbering_header(label))
        )
        if (
            axis.noun == "column"
            and row in label_outliers
            and (is_identifier or normalize_header(label) in parse_keywords(_PERSONAL_DETAILS))
        ):
            axis.roles[index] = "unused"
        elif is_last and has_min_and_max and is_extreme:
            axis.roles[index] = "extremes"
        elif (
            limit_kind
            and is_last
            and (is_far_below or has_min_and_max or (limit_kind == "count" and axis.noun == "row"))
        ):
            axis.roles[index] = _ROLE_PREFIXES[axis.noun] + limit_kind
        elif axis.source.noun == "cost" and (
            index in causes
            or row in label_outliers
            or limit_kind
            or is_atypical
            or (has_other_scale and row_count > 2)
            or (is_far_below and (len(cells) > 1 if is_last else row == 0 and axis.noun == "column" and len(cells) > 2))
            or (is_extreme and (distinct_count > 3 or np.ptp(cells) > 5) and (row == 0 or row >= row_count - 3))
        ):
            is_unusual = (
                causes[index] == _UNNAMED_ROW_CAUSE
                if index in causes
                else is_far_below or row in label_outliers - identifier_rows
            )
            may_be_counts = is_count and (limit_kind or is_unusual or is_atypical or normalize_header(label) == "count")
            readings = [
                axis.create_reading(index, "cost", f"{axis.format_title(index)} is one more to assign"),
                *(list_count_readings(axis, index, limit_kind) if may_be_counts else []),
            ]
            # ``IGNORE`` comes first for a likely summary, and else last (``readings`` has at most 3 items).
            readings.insert(
                0 if is_extreme or normalize_header(label) in UNAMBIGUOUS_SUM_LABELS else 3,
                axis.create_reading(index, IGNORE),
            )
            axis.require_role(index, causes.get(index, f"is unlike the other {axis.noun}s"), *readings)


def _is_attribute_label(label: str) -> bool:
    is_named = normalize_header(label) in parse_keywords(f"{_ATTRIBUTE_LABELS} {_PERSONAL_DETAILS}") or has_keyword(
        label, _ATTRIBUTE_WORDS
    )
    return is_named and not any(map(str.isdigit, label))


def list_count_readings(axis: AxisRoles, index: int, limit: str | None) -> list[Reading]:
    side = "column" if axis.noun == "row" else "row"
    bounds = {"count": "exactly", "upper": "at most", "lower": "at least"}
    return [
        axis.create_reading(index, _ROLE_PREFIXES[axis.noun] + kind, f"each {side} takes {bounds[kind]} that many")
        for kind in ([limit] if limit else ["count", "upper"])
    ]


def _find_series_outliers(labels: Sequence[str]) -> set[int]:
    """Return the indices of up to three labels before or after a contiguous run of times or of numbered labels."""
    keys = list(map(_get_series_key, labels)) if len(labels) < 400 else [""]
    key, count = Counter(keys).most_common(1)[0]
    is_contiguous = keys[keys.index(key) :][:count] == [key] * count
    is_series = key and is_contiguous and count > max(2, len(keys) - count) and len(keys) - count <= 3
    return {index for index, other in enumerate(keys) if is_series and other != key and (key == "time" or not other)}


def _get_series_key(label: str) -> str:
    """Return the pattern that ``label`` shares with the other labels of its series, or "" if it has none."""
    prefix = re.split(r"[\s,-]", label[:80])[0]
    if (
        find_prefix_matches(prefix, WEEKDAYS)
        or find_prefix_matches(label, MONTHS)
        or is_date(label)
        or is_clock_time(prefix)
    ):
        return "time"
    pattern, counter_count = re.subn(r"\d+|\b[A-Z]$", "#", label[:80])
    return pattern if counter_count else ""
