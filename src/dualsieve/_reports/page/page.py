"""HTML report writer. User text is either HTML-escaped or embedded as JSON that the script renders only as text."""

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, TextIO

import numpy as np

from dualsieve._reports import messages
from dualsieve._reports.answer import Answer
from dualsieve._reports.fields import build_choice_fields
from dualsieve._reports.page.svg import render_svg
from dualsieve._reports.page.tables import render_html_table
from dualsieve._reports.plan import build_limit_tables, build_plan_tables
from dualsieve._reports.records import format_times, to_json_number
from dualsieve._reports.scenes.graph import build_graph_scene
from dualsieve._reports.scenes.kinds import get_native_plot_kind
from dualsieve._reports.scenes.timeline import build_timeline_scene
from dualsieve._reports.text_summary import format_explanation, format_ranking
from dualsieve._runtime.text import escape_control_characters
from dualsieve._runtime.types import AnyArray, Ints

MAX_CHOICE_COUNT = 200_000
_MAX_BAR_COUNT = 5_000
_MAX_LABELLED_CELL_COUNT = 4_000
_SCRIPTS = ("model.js", "pictures.js", "table.js", "main.js")
#: Fields that the script recomputes for each slider position and displays as one status column.
_STATUS_FIELDS = ("chosen", "keep", "mandatory", "proven", "banned_proven")
_TITLES = {
    "forced": "best total with it",
    "banned": "best total without it",
    "regret": "worse by, if taken",
    "lowest_cost": "plan holds from",
    "highest_cost": "plan holds up to",
}
_TASK_TITLES = {
    "forced": "longest chain with it",
    "banned": "longest chain without it",
    "regret": "shorter by",
    "float": "can slip by",
    "lowest_cost": "same chain for a duration from",
    "highest_cost": "up to",
}


def write_page(answer: Answer, kept_only: bool, include_ranges: bool, source_name: str, stream: TextIO) -> list[str]:
    """Write the page to ``stream`` and return the messages about omitted content, which the page also displays."""
    flat_indices = answer.select_choices(kept_only, MAX_CHOICE_COUNT)
    choice_count = answer.displayed.count
    omissions = []
    if len(flat_indices) < (answer.keep.sum() if kept_only else choice_count):
        omissions.append(
            f"The page holds the {len(flat_indices):,} choices of least regret, out of {choice_count:,}; CSV has all"
        )
    notices = [f"Warning: {line}" for line in messages.list_warnings(answer)] + omissions
    if kept_only and len(flat_indices) < choice_count:
        notices.append("The choices that were removed are left out")
    figure, caption = _render_figure(answer)
    style = _read_resource("page.css")
    script = "\n".join(map(_read_resource, _SCRIPTS))
    details = [messages.format_optimum(answer), *messages.format_limits(answer), *messages.list_caveats(answer)]
    query_sections = ["\n".join(section) for section in (format_explanation(answer), format_ranking(answer)) if section]
    slider_label = "Accept a total that is worse by up to"
    if answer.is_unrestricted_project:
        slider_label = "Show the tasks that can slip by at most"
    page = Template(_read_resource("page.html")).substitute(
        policy=(
            "default-src 'none'; img-src data:; "
            f"style-src {_compute_csp_hash(style)}; script-src {_compute_csp_hash(script)}"
        ),
        source=escape(escape_control_characters(source_name)),
        title=escape(messages.format_result(answer)),
        lines=_wrap_in_tags("p", messages.describe_adjustments(answer)),
        assumptions=_wrap_in_tags("p", list(map(messages.to_sentence_case, answer.notes.assumptions))),
        plan="".join(map(render_html_table, build_plan_tables(answer) + build_limit_tables(answer))),
        details=_wrap_in_tags("p", details),
        notices=_wrap_in_tags("p", notices),
        asked=_wrap_in_tags("pre", query_sections),
        question=slider_label,
        picture=figure,
        caption=escape(caption),
        data=json.dumps(
            _build_page_data(answer, flat_indices, include_ranges), allow_nan=False, separators=(",", ":")
        ).replace("<", "\\u003c"),  # A label must not close the script element.
        style=style,
        script=script,
    )
    stream.write(page)
    return omissions


def _read_resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _compute_csp_hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def _wrap_in_tags(tag: str, texts: list[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _render_figure(answer: Answer) -> tuple[str, str]:
    """Return the figure's markup and caption. The script renders a heat map itself, for each gap."""
    kind = get_native_plot_kind(answer.displayed)
    if kind == "heatmap":
        return "", "By how much the best total gets worse if a pair is taken: the paler, the worse."
    if kind is None and answer.displayed.build_plan is not None:
        return "", ""
    if kind is None or answer.displayed.count > _MAX_BAR_COUNT:
        return "", "This input is too large to draw."
    scene = build_graph_scene(answer) if kind == "graph" else build_timeline_scene(answer)
    return render_svg(scene), scene.caption.replace("the regret", "how much worse the total gets if it is taken")


def _build_page_data(answer: Answer, flat_indices: Ints, include_ranges: bool) -> dict[str, Any]:
    displayed = answer.displayed
    is_omitted = np.ones(displayed.count, bool)
    is_omitted[flat_indices] = False
    # The keys are read by the files in ``_SCRIPTS``.
    data = {
        "count": displayed.count,
        "isProject": answer.is_unrestricted_project,
        "optimum": answer.marginals.optimum,
        "sign": displayed.view.units.sign,
        "slack": displayed.view.compute_bound_tolerance(answer.marginals.optimum),
        "firstLeftOut": to_json_number(float(answer.regret[is_omitted].min(initial=np.inf))),
        "flat": flat_indices.tolist(),
        "chosen": _encode_mask(answer.chosen[flat_indices]),
        "forbidden": _encode_mask(answer.forbidden[flat_indices]),
        "proven": _encode_mask(answer.proven[flat_indices]),
        "bannedProven": _encode_mask(answer.banned_proven[flat_indices]),
        "loss": _encode_numbers(answer.compute_regret(answer.banned[flat_indices])),
        "plan": answer.selected[:MAX_CHOICE_COUNT].tolist(),
        "columns": _encode_columns(answer, flat_indices, include_ranges),
    }
    if answer.filtering and answer.gap is not None:
        data["asked"] = {
            "gap": to_json_number(max(answer.gap, -np.finfo(float).max)),
            "complete": answer.filtering.complete,
            "keep": _encode_mask(answer.keep[flat_indices]),
            "mandatory": _encode_mask(answer.mandatory[flat_indices]),
        }
    if displayed.is_matrix:
        data["matrix"] = _encode_matrix(answer, flat_indices)
    return data


def _encode_columns(answer: Answer, flat_indices: Ints, include_ranges: bool) -> list[dict[str, Any]]:
    titles = _TITLES | (_TASK_TITLES if answer.is_unrestricted_project else {})
    return [
        {"name": name, "title": titles.get(name) or escape_control_characters(answer.displayed.get_header(name))}
        | _encode_column(values)
        for name, values in build_choice_fields(answer, flat_indices, include_ranges).items()
        if name not in _STATUS_FIELDS
    ]


def _encode_column(values: AnyArray) -> dict[str, Any]:
    """Encode ``values`` as numbers, or as the distinct texts and each record's index into them."""
    if values.dtype.kind == "f":
        return {"values": _encode_numbers(values)}
    if values.dtype.kind == "b":
        return {"texts": ["no", "yes"], "values": values.astype(int).tolist(), "ordered": True}
    if values.dtype.kind != "O":
        distinct, codes = np.unique(values, return_inverse=True)
        texts = format_times(distinct) if values.dtype.kind in "mM" else list(map(str, distinct.tolist()))
        return {"texts": texts, "values": codes.tolist(), "ordered": True}
    code_by_label: dict[Any, int] = {}
    label_codes = [code_by_label.setdefault(label, len(code_by_label)) for label in values.tolist()]
    return {"texts": [escape_control_characters(str(label)) for label in code_by_label], "values": label_codes}


def _encode_numbers(values: AnyArray) -> list[Any]:
    distinct, codes = np.unique(values, return_inverse=True)
    return np.array(list(map(to_json_number, distinct.tolist())), object)[codes].tolist()


def _encode_mask(mask: AnyArray) -> str:
    """Encode ``mask`` as a string of the characters 0 and 1."""
    return (mask.astype(np.uint8) + ord("0")).tobytes().decode()


def _encode_matrix(answer: Answer, flat_indices: Ints) -> dict[str, Any]:
    choices = answer.displayed.choices
    rows, columns = choices.to_coordinates(flat_indices)
    row_count, column_count = map(len, choices.axes.values())
    matrix = {"height": row_count, "width": column_count, "rows": rows.tolist(), "columns": columns.tolist()}
    if row_count * column_count <= _MAX_LABELLED_CELL_COUNT:
        matrix["names"] = [
            [escape_control_characters(str(label)) for label in labels[np.arange(len(labels))]]
            for labels in choices.axes.values()
        ]
    return matrix
