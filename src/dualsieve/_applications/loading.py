"""Ambiguity resolution: load a file under every reading, and reject it if the optimal solutions differ."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.results.solution import Solution
from dualsieve._io.ambiguity import Ambiguity, Reading
from dualsieve._io.options import ReadOptions, to_string_list
from dualsieve._io.source import File, Source, open_source
from dualsieve._runtime.errors import AmbiguousInput, Infeasible, InvalidInput, SolverError
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_number

#: After this many loads, a further reading is combined only with the first reading of each later question.
_MAX_LOAD_COUNT = 24
#: Total time limit, in seconds, for solving all readings. Unsolved readings are treated as different.
_COMPARISON_SECONDS = 5.0

_Value = TypeVar("_Value")


class Interpretation(NamedTuple):
    """One reading per relevant ambiguity, and the result of solving the file under those readings."""

    #: (question, chosen reading) pairs.
    answers: Sequence[tuple[str, Reading]]
    #: The reader's options, with the keywords of every reading.
    options: Mapping[str, Any]
    #: The proven optimum, ``Infeasible``, the error raised by loading, or ``None`` on timeout.
    result: Solution | Exception | None
    constraint: Constraint | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        return merge_keywords(*(reading.keywords for _, reading in self.answers))

    def describe(self, start_index: int = 0) -> str:
        text = ", and ".join(reading.description for _, reading in self.answers[start_index:])
        if isinstance(self.result, Solution):
            return f"{text} (total {format_number(self.result.total)})"
        return f"{text} (no solution)" if isinstance(self.result, Infeasible) else text


def format_questions(
    interpretations: Sequence[Interpretation], format_keywords: Callable[[Mapping[str, Any]], str]
) -> list[str]:
    """Return one line per question, then two per interpretation: its description and the options that select it."""
    lines = list(dict.fromkeys(question for item in interpretations for question, _ in item.answers))
    for item in interpretations:
        selection = (
            f"refused: {item.result}" if isinstance(item.result, InvalidInput) else format_keywords(item.keywords)
        )
        lines += [f"  If {item.describe()}:", f"    {selection}"]
    return lines


def _format_python_keywords(keywords: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


def merge_keywords(*groups: Mapping[str, Any]) -> dict[str, Any]:
    """Merge keyword mappings. Lists and role names are concatenated; for other values the last one wins."""
    merged: dict[str, Any] = {}
    for name, value in (item for group in groups for item in group.items()):
        if isinstance(value, list):
            value = [*to_string_list(merged.get(name)), *value]
        elif name in ("roles", "row_roles") and value:
            value = merge_keywords(merged.get(name) or {}, {role: to_string_list(value[role]) for role in value})
        merged[name] = value
    return merged


def load_file(
    file: File,
    options: Mapping[str, Any],
    load: Callable[[Source], Any],
    postprocess: Callable[[Any, Mapping[str, Any]], _Value],
    get_constraint: Callable[[Any], Constraint] = lambda value: value,
) -> _Value:
    """Return ``postprocess(load(source), options)``, or raise ``AmbiguousInput``. An unambiguous file is not solved.

    ``options`` has every keyword that the calling reader accepts, set or not; readings that need other keywords are
    omitted. ``get_constraint`` maps the result of ``postprocess`` to the constraint whose optimum is compared across
    readings.
    """
    base_source = Source(file, options)
    limits = SolveLimits(_COMPARISON_SECONDS)
    load_count = 0

    def load_with(keywords: Mapping[str, Any]) -> _Value:
        with open_source(base_source, keywords) as source:
            loaded = load(source)
        return postprocess(loaded, keywords)

    def evaluate_options(
        keywords: Mapping[str, Any], questions: tuple[str, ...], is_exhaustive: bool
    ) -> list[Interpretation]:
        """Load and solve under ``keywords``. ``questions`` has the ambiguities that ``keywords`` already answers."""
        nonlocal load_count
        load_count += 1
        try:
            constraint = get_constraint(load_with(keywords))
            return [Interpretation([], keywords, _solve_to_optimality(constraint, limits), constraint)]
        except Ambiguity as ambiguity:
            # An answered question recurs if it concerns a secondary input file, to which the option does not apply.
            if str(ambiguity) in questions:
                return [Interpretation([], keywords, InvalidInput(str(ambiguity)))]
            return branch_on_readings(ambiguity, keywords, questions, is_exhaustive)
        except (Infeasible, InvalidInput) as error:
            return [Interpretation([], keywords, error)]

    def branch_on_readings(
        ambiguity: Ambiguity, keywords: Mapping[str, Any], questions: tuple[str, ...], is_exhaustive: bool
    ) -> list[Interpretation]:
        """Evaluate every reading of ``ambiguity``, or only the first reading unless ``is_exhaustive``.

        If all readings are equivalent, return the first branch without recording the question in its ``answers``.
        """
        supported_keywords = {*options, *ReadOptions.__annotations__}
        readings = [reading for reading in ambiguity.readings if supported_keywords.issuperset(reading.keywords)]
        branches = [
            evaluate_options(
                merge_keywords(keywords, reading.keywords),
                (*questions, str(ambiguity)),
                is_exhaustive and (index == 0 or load_count < _MAX_LOAD_COUNT),
            )
            for index, reading in enumerate(readings if is_exhaustive else readings[:1])
        ]
        first, *other_branches = branches
        if len(branches) == len(ambiguity.readings) > 1 and all(
            _are_equivalent(first, other) for other in other_branches
        ):
            return first
        return [
            item._replace(answers=[(str(ambiguity), reading), *item.answers])
            for reading, items in zip(readings, branches, strict=False)
            for item in items
        ]

    try:
        return load_with(options)
    except Ambiguity as ambiguity:
        interpretations = branch_on_readings(ambiguity, {**options, "report": None}, questions=(), is_exhaustive=True)
    errors = [item.result for item in interpretations if isinstance(item.result, InvalidInput)]
    if len(errors) == len(interpretations):
        raise errors[0]
    if interpretations[0].answers:
        raise AmbiguousInput("\n".join(format_questions(interpretations, _format_python_keywords)), interpretations)
    return load_with({**interpretations[0].options, "report": options.get("report")})


def _solve_to_optimality(constraint: Constraint, limits: SolveLimits) -> Solution | None:
    """Return a proven optimum, or ``None``. Half of the remaining time is reserved for the other readings."""
    with suppress(SolverError):
        if not limits.is_expired() and (solution := constraint.view.solve(limits.split_time(2))).optimal:
            return solution
    return None


def _are_equivalent(first: Sequence[Interpretation], second: Sequence[Interpretation]) -> bool:
    """Return whether the branches have equal ``answers``, and each solution of ``first`` is optimal in ``second``."""
    if [item.answers for item in first] != [item.answers for item in second]:
        return False
    return all(map(_has_same_solution, first, second))


def _has_same_solution(first: Interpretation, second: Interpretation) -> bool:
    if not (isinstance(first.result, Solution) and isinstance(second.result, Solution)):
        return isinstance(first.result, Exception) and type(first.result) is type(second.result)
    assert first.constraint is not None and second.constraint is not None
    if first.result.total != second.result.total:
        return False
    chosen = first.result.chosen
    names = _list_chosen_labels(first.constraint, chosen)
    if names == _list_chosen_labels(second.constraint, second.result.chosen):
        return True
    if chosen.shape == second.constraint.shape and names == _list_chosen_labels(second.constraint, chosen):
        with suppress(Infeasible):  # The readings may have broken a tie differently.
            return second.constraint.restrict(chosen, chosen).view.solve().total == first.result.total
    return False


def _list_chosen_labels(constraint: Constraint, chosen: Any) -> list[tuple[str, ...]]:
    choices = constraint.view.choices
    axes = zip(choices.axes.values(), choices.to_coordinates(np.flatnonzero(chosen)), strict=False)
    return sorted(zip(*(map(str, labels[indices]) for labels, indices in axes), strict=True))
