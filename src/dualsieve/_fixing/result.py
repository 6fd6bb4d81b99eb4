"""The result of ``fix``."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dualsieve._fixing.model import NormalizedModel, build_highs_model, write_model
from dualsieve._io.atomic import PathLike, check_output_path
from dualsieve._io.file_identity import FileIdentity
from dualsieve._io.models.solver_limitations import check_highs_support
from dualsieve._model.linear_rows import Box
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.extras import import_optional
from dualsieve._runtime.naming import public
from dualsieve._runtime.text import format_number
from dualsieve._runtime.types import AnyArray, Floats


@public
@dataclass(frozen=True, eq=False, repr=False)
class Fixing:
    """Bounds that hold for every solution at least as good as the cutoff.

    Returned by ``fix``; do not construct it directly.

    Attributes
    ----------
    feasible : bool
        False only when it is proven that no solution meets the cutoff. True does not prove that one does.
    maximize : bool
        The objective sense with which the model was read.
    cutoff : float
        In the model's objective sense, including the offset.
    cutoff_source : str
        A description of the source of ``cutoff``.
    step : float
        The granularity of the objective values, or 0 if there is none. ``strict`` requires a nonzero step.
    lp_bound : float
        The verified optimum of the original relaxation, or else a weaker bound, which may be infinite.
    lower, upper : float arrays
        The new bounds of all columns.
    binaries, fixed, fixed_by_one_dual : int
        The numbers of binary columns, of fixed binaries, and of binaries fixed by the first dual solution alone.
    integers, tightened : int
        The numbers of general integer columns, and of general integers with a tightened bound.
    complete : bool
        True if another probing round would change no bound.
    interrupted : bool
        True if Ctrl-C interrupted the run.
    rounds, lps : int
        The number of probing rounds started, and of LPs solved.
    seconds : float
        The elapsed time, excluding the time to read the model.
    notes : list of str
        Assumptions made by the model reader, reasons why nothing was proven, and changes made by ``write``.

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
    >>> fixing = ds.fix(knapsack, cutoff=9)
    >>> fixing.names, fixing.lower.tolist(), fixing.upper.tolist()
    (['a', 'b', 'c'], [0.0, 1.0, 1.0], [0.0, 1.0, 1.0])
    >>> fixing.fixed, fixing.complete
    (3, True)
    """

    feasible: bool
    maximize: bool
    cutoff: float
    cutoff_source: str
    step: float
    lp_bound: float
    lower: Floats
    upper: Floats
    binaries: int
    fixed: int
    fixed_by_one_dual: int
    integers: int
    tightened: int
    complete: bool
    interrupted: bool
    rounds: int
    lps: int
    seconds: float
    notes: list[str]
    _model: NormalizedModel
    _inputs: tuple[FileIdentity, ...]

    @property
    def names(self) -> list[str]:
        """The column names, in model order."""
        return list(self._model.names)

    def to_highs(self) -> Any:
        """Return the reduced model as a new ``highspy.Highs`` with logging disabled.

        Raises ``InvalidInput`` for semi-continuous columns that HiGHS would solve incorrectly.
        """
        check_highs_support(self._model.original)
        return build_highs_model(replace(self._model.original, bounds=self._get_bounds()))

    def write(self, path: PathLike) -> None:
        """Write the reduced model atomically. The input model and solution files are never overwritten.

        Parameters
        ----------
        path : path
            The extension selects the format: .mps, .lp, .mps.gz or .lp.gz.
        """
        check_output_path(path, *self._inputs)
        notes = write_model(self._model, path, self._get_bounds())
        self.notes.extend(note for note in notes if note not in self.notes)

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with each column's name, kind, and original and tightened bounds."""
        return import_optional("pandas", "pandas").DataFrame(build_bounds_table(self._model, self))

    def __repr__(self) -> str:
        if not self.feasible:
            return f"<Fixing: no solution meets the cutoff {format_number(self.cutoff)}>"
        suffix = "" if self.complete else ", incomplete"
        fixed_text = f"{self.fixed:,} of {self.binaries:,} binaries fixed"
        return f"<Fixing: {fixed_text}, {self.fixed_by_one_dual:,} by one dual{suffix}>"

    def _get_bounds(self) -> Box:
        if not self.feasible:
            raise Infeasible(f"no solution meets the cutoff {format_number(self.cutoff)}, so there is no reduced model")
        return Box(self.lower, self.upper)


def build_bounds_table(model: NormalizedModel, fixing: Fixing) -> dict[str, AnyArray]:
    """Return each column's name, kind, and original and tightened bounds."""
    return {
        "name": np.array(model.names, object),
        "kind": np.select([model.is_binary, model.is_integer], ["binary", "integer"], "continuous").astype(object),
        "old_lower": model.original.bounds.lower.copy(),
        "old_upper": model.original.bounds.upper.copy(),
        "lower": fixing.lower,
        "upper": fixing.upper,
    }
