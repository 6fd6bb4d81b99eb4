"""The public ``fix`` function: find a cutoff, probe, and build the result."""

import math
import os
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from dualsieve._constraints.input.checks import as_limit, check_callable
from dualsieve._constraints.input.gap import Gap
from dualsieve._fixing.cutoff import NO_SOLUTION_CAVEAT, Cutoff, CutoffOptions, compute_gap_cutoff, find_initial_cutoff
from dualsieve._fixing.domains import CutoffInfeasible
from dualsieve._fixing.model import NormalizedModel, read_highs_model, read_model
from dualsieve._fixing.probing import Prober, ProgressCallback, UnsolvedRelaxation
from dualsieve._fixing.result import Fixing
from dualsieve._fixing.solution_checker import SolutionChecker
from dualsieve._fixing.threshold import compute_objective_step
from dualsieve._io.file_identity import FileIdentity, get_file_identity
from dualsieve._io.models.sense import resolve_sense
from dualsieve._io.source import File
from dualsieve._runtime.errors import Infeasible, InvalidInput
from dualsieve._runtime.naming import public
from dualsieve._runtime.solve_limits import SolveLimits, TimeLimitReached

DEFAULT_TIME_LIMIT = 60.0


@public
def fix(
    model: Any,
    cutoff: float | None = None,
    *,
    solution: File | None = None,
    gap: float | str | None = None,
    strict: bool = False,
    maximize: bool | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: Callable[[int, int, int], object] | None = None,
) -> Fixing:
    """Fix binaries and tighten general integers, keeping every solution at least as good as a cutoff.

    The result equals that of repeated probing of the LP relaxation, with far fewer LP solves. Each fixing
    is proven by a dual bound or a dual ray that is recomputed with its rounding error. At the time
    limit or on Ctrl-C, the bounds proven so far are returned.

    Parameters
    ----------
    model : path, open file or highspy.Highs
        An MPS or LP file, optionally gzip-compressed (.gz). A ``Highs`` instance is not modified.
    cutoff : float, optional
        In the model's objective sense, including the offset. Without ``cutoff``, ``solution`` or ``gap``, it is the
        objective value of the best verified solution of a short HiGHS run.
    solution : path, optional
        A file of column names and values. The solution is verified, and its objective value is the cutoff.
    gap : float or str, optional
        The cutoff as a distance from the LP bound: ``12`` or ``"5%"``.
    strict : bool
        Keep only solutions better than the cutoff. Ties are kept if the objective has no ``step``.
    maximize : bool, optional
        The sense of an MPS file that states none. The default is to minimise, but a file written by GLPK
        requires this argument. The argument must not contradict a sense that the model states.
    time_limit : float or None
        In seconds, 60 by default, excluding the time to read the model. None disables the limit.
    progress : function, optional
        Called before each LP with the round number, the count of undecided bounds, and that count at round start.

    Returns
    -------
    Fixing
        The tightened bounds, with methods to export the reduced model.

    Raises
    ------
    InvalidInput
        If the file cannot be parsed completely, the model is not linear, or the relaxation is unbounded.
    Infeasible
        If no ``cutoff``, ``solution`` or ``gap`` is given, and the model is proven to have no solution.

    Examples
    --------
    >>> import dualsieve as ds
    >>> import io
    >>> knapsack = io.StringIO('''
    ... Maximize
    ...  6 a + 5 b + 4 c
    ... Subject To
    ...  3 a + 2 b + 2 c <= 4
    ... Binary
    ...  a b c
    ... End
    ... ''')
    >>> fixing = ds.fix(knapsack)
    >>> fixing.cutoff, fixing.fixed
    (9.0, 3)
    """
    options = CutoffOptions(cutoff, solution, gap=None if gap is None else Gap.parse(gap, "gap"), strict=strict)
    if maximize is not None and not isinstance(maximize, bool | np.bool_):
        raise InvalidInput(f"maximize must be True, False or None, got {maximize!r}")
    if progress is not None:
        check_callable(progress, "progress")
    if not (isinstance(model, str | os.PathLike | highspy.Highs) or hasattr(model, "read")):
        raise InvalidInput(f"model must be a path, an open file or a highspy.Highs, got {type(model).__name__}")
    inputs = get_file_identity(model), get_file_identity(solution)
    normalized = read_highs_model(model) if isinstance(model, highspy.Highs) else read_model(model, maximize=maximize)
    resolve_sense(normalized.original.maximize, maximize)
    return fix_model(normalized, inputs, options, time_limit, progress)


def fix_model(
    model: NormalizedModel,
    inputs: tuple[FileIdentity, ...],
    options: CutoffOptions,
    time_limit: float | None,
    progress: ProgressCallback | None,
) -> Fixing:
    """Run ``fix`` on a loaded ``model``. ``inputs`` are the files that ``Fixing.write`` must not overwrite."""
    start_time = time.monotonic()
    limits = SolveLimits(as_limit(time_limit, "time_limit"))
    is_feasible = True
    is_complete = is_interrupted = False
    notes = list(model.notes)
    try:
        cutoff = find_initial_cutoff(model, options, limits)
    except KeyboardInterrupt:
        cutoff = Cutoff.create_infinite(model, "an interrupted search for a solution")
        is_interrupted = True
        limits = SolveLimits(0.0)

    def to_model_sense(total: float) -> float:
        return model.sign * (total + model.offset) + 0.0

    def compute_threshold(lp_bound: float) -> float:
        nonlocal cutoff
        if options.gap is not None and math.isfinite(lp_bound):
            cutoff = compute_gap_cutoff(model, options.gap, to_model_sense(lp_bound))
        return cutoff.compute_threshold(model, options.strict)

    prober = Prober(model, limits, progress)
    try:
        prober.solve_root(compute_threshold)
        is_complete = prober.run()
    except CutoffInfeasible:
        is_feasible = False
        is_complete = True
    except UnsolvedRelaxation as error:
        notes.append(f"{error}, so there is no LP bound and no probing; rescaling the model may help")
    except TimeLimitReached:
        pass
    except KeyboardInterrupt:
        is_interrupted = True
    has_search_failed = cutoff.caveat == NO_SOLUTION_CAVEAT
    box = prober.domains.box
    if is_feasible and (box.lower == box.upper)[model.is_integer].all():
        # ``Infeasible`` refers to exact solutions, so no row tolerance applies after a failed search.
        row_slack = prober.domains.row_slack * (not has_search_failed)
        is_feasible = not SolutionChecker(model).has_violated_fixed_row(box, row_slack)
    if has_search_failed and not is_feasible:
        raise Infeasible("the model has no solution, as probing its relaxation proves")
    if cutoff.caveat:
        notes.append(cutoff.caveat)
    lower, upper = prober.domains.box if is_feasible else model.bounds
    is_changed = (lower > model.bounds.lower) | (upper < model.bounds.upper)
    is_general_integer = model.is_integer & ~model.is_binary
    return Fixing(
        feasible=is_feasible,
        maximize=model.sign < 0,
        cutoff=cutoff.value,
        cutoff_source=cutoff.source,
        step=compute_objective_step(model),
        lp_bound=to_model_sense(prober.lp_bound),
        lower=np.where(is_changed, lower, model.original.bounds.lower),
        upper=np.where(is_changed, upper, model.original.bounds.upper),
        binaries=int(model.is_binary.sum()),
        fixed=int((is_changed & model.is_binary).sum()),
        fixed_by_one_dual=prober.fixed_by_one_dual if is_feasible else 0,
        integers=int(is_general_integer.sum()),
        tightened=int((is_changed & is_general_integer).sum()),
        complete=is_complete,
        interrupted=is_interrupted,
        rounds=prober.round_count,
        lps=limits.duals_used,
        seconds=time.monotonic() - start_time,
        notes=notes,
        _model=model,
        _inputs=inputs,
    )
