"""Cutoff sources: an explicit value, a gap, a solution file, or a short HiGHS run."""

import math
import os
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from dualsieve._constraints.input.checks import as_number
from dualsieve._constraints.input.gap import Gap
from dualsieve._fixing import tuning
from dualsieve._fixing.incumbent_search import search_incumbent
from dualsieve._fixing.model import NormalizedModel
from dualsieve._fixing.solution_checker import SolutionChecker
from dualsieve._fixing.solution_files import SparsePoint, read_sparse_points
from dualsieve._fixing.threshold import compute_cost_threshold, compute_objective_step
from dualsieve._io.source import File, open_source
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import Bools, Floats

#: A user-supplied cutoff is assumed to be rounded to at least this many significant digits.
_MIN_SIGNIFICANT_DIGITS = 7
NO_SOLUTION_CAVEAT = "no solution was found, and infeasibility is unproven"
UNVERIFIED_CAVEAT = (
    "the cutoff is from a point that is feasible to rounding error: "
    "every solution at least that good is kept, but that an exact one exists is unproven"
)
_INEXACT_SOLUTION_MESSAGE = (
    "it fails verification in exact arithmetic; to use its value regardless, give that as the cutoff"
)


@dataclass(frozen=True)
class CutoffOptions:
    """Options that define which solutions are kept. At most one of ``cutoff``, ``solution`` and ``gap`` is set."""

    cutoff: float | None
    #: The file whose best solution gives the cutoff.
    solution: File | None
    gap: Gap | None
    strict: bool

    def __post_init__(self) -> None:
        specified = [name for name in ("cutoff", "solution", "gap") if getattr(self, name) is not None]
        if len(specified) > 1:
            raise InvalidInput(f"specify {specified[0]} or {specified[1]}, not both")


@dataclass(frozen=True)
class Cutoff:
    #: In the model's objective sense, including the offset.
    value: float
    #: Describes the origin of the cutoff, for messages.
    source: str
    #: Maximum amount by which the exact cutoff is worse than ``value``, if ``value`` was rounded for printing.
    rounding_error: float = 0.0
    #: Warning that the existence of a solution is unproven, or an empty string.
    caveat: str = ""

    @classmethod
    def create_infinite(cls, model: NormalizedModel, source: str, caveat: str = "") -> "Cutoff":
        """Return a cutoff that every solution satisfies, so that only infeasible values are removed."""
        return cls(model.sign * math.inf, source, caveat=caveat)

    def compute_threshold(self, model: NormalizedModel, strict: bool) -> float:
        """Return the maximum ``costs @ x`` to keep. ``rounding_error`` is ignored when ties are excluded."""
        rounding = 0.0 if strict and compute_objective_step(model) else self.rounding_error
        # The threshold stays above -inf, because it becomes the side of a row.
        return max(compute_cost_threshold(model, self.value + model.sign * rounding, strict), -1e300)


def find_initial_cutoff(model: NormalizedModel, options: CutoffOptions, limits: SolveLimits) -> Cutoff:
    """Return the cutoff that is available before the relaxation is solved."""
    if options.cutoff is not None:
        value = as_number(options.cutoff, "cutoff")
        return Cutoff(value, "given", _estimate_print_error(value))
    if options.solution is not None:
        return _read_solution_cutoff(model, options.solution)
    if options.gap is not None:
        return Cutoff.create_infinite(model, "a gap, with no LP bound to measure it from")
    return _search_cutoff(
        model, min(tuning.MAX_SEARCH_SECONDS, tuning.MAX_SEARCH_FRACTION * limits.get_remaining_seconds())
    )


def compute_gap_cutoff(model: NormalizedModel, gap: Gap, lp_bound: float) -> Cutoff:
    unit = "%" if gap.is_percent else ""
    source = f"a gap of {format_number(gap.size)}{unit} from the LP bound"
    return Cutoff(gap.compute_bound(lp_bound, model.sign < 0), source)


def _estimate_print_error(value: float) -> float:
    """Return half a unit in the last significant digit of ``value``, counting at least seven digits."""
    if not value or math.isinf(value):
        return 0.0
    decimal = Decimal(repr(value))
    digits = "".join(map(str, decimal.as_tuple().digits)).rstrip("0")
    return 0.5 * 10.0 ** (decimal.adjusted() + 1 - max(len(digits), _MIN_SIGNIFICANT_DIGITS))


def _search_cutoff(model: NormalizedModel, time_limit: float) -> Cutoff:
    checker = SolutionChecker(model)
    value = search_incumbent(model, checker, SolveLimits(time_limit))
    run_description = f"a HiGHS run of at most {time_limit:.3g} s"
    if value == math.inf and checker.unverified_value < math.inf:
        return Cutoff(
            model.sign * checker.unverified_value, f"the best point of {run_description}", caveat=UNVERIFIED_CAVEAT
        )
    if value == math.inf:
        return Cutoff.create_infinite(
            model, f"{run_description}, which found no solution that passes verification", NO_SOLUTION_CAVEAT
        )
    return Cutoff(model.sign * value + 0.0, f"the best solution of {run_description}")


def _read_solution_cutoff(model: NormalizedModel, file: File) -> Cutoff:
    """Return the cutoff from the best valid solution in ``file``.

    A point that fails verification is repaired, but its cutoff is never tighter than its value before the repair.
    """
    checker = SolutionChecker(model)
    with open_source(file, {}) as source:
        sparse_points = read_sparse_points(source, model)
        best = Cutoff.create_infinite(model, "")
        violations = []
        for sparse_point in sparse_points:
            point, is_listed = _to_dense_point(checker, sparse_point)
            if violation := checker.find_large_violation(point, is_listed):
                violations.append(violation)
                continue
            rounded = checker.round_to_nearest(point)
            origin = f"the solution in {os.path.basename(source.name)}"
            stated_value = checker.compute_objective(rounded)
            if stated_value >= model.sign * best.value:
                continue
            checker.unverified_value = math.inf
            if (value := checker.certify_value(rounded)) == math.inf:
                value = max(stated_value, checker.certify_roundings(point, SolveLimits()))
                origin += ", with its integers rounded and the rest solved again"
                violations.append(checker.find_violated_row(rounded) or _INEXACT_SOLUTION_MESSAGE)
            caveat = UNVERIFIED_CAVEAT if value == math.inf else ""
            value = max(stated_value, checker.unverified_value) if caveat else value
            if value < model.sign * best.value:
                best = Cutoff(model.sign * value + 0.0, origin, caveat=caveat)
        if math.isinf(best.value):
            cause = violations[0] if violations else "its value is infinite"
            raise source.create_error(f"is not a solution of the model: {cause}")
        return best


def _to_dense_point(checker: SolutionChecker, sparse_point: SparsePoint) -> tuple[Floats, Bools]:
    """Return the dense point and the mask of listed columns. Other columns take their domain value nearest to 0."""
    point = checker.round_to_nearest(np.zeros(len(checker.is_integer)))
    point[list(sparse_point)] = list(sparse_point.values())
    is_listed = np.zeros(len(point), bool)
    is_listed[list(sparse_point)] = True
    return point, is_listed
