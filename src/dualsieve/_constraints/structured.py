"""The base class of the constraints that have a combinatorial structure."""

from typing import TYPE_CHECKING

from dualsieve._constraints.constraint import Constraint

if TYPE_CHECKING:  # SciPy is imported lazily.
    from dualsieve._constraints.linear_program import LinearProgram


class Structured(Constraint):
    """A constraint formulated as a ``LinearProgram``.

    This class keeps ``to_lp`` out of ``Constraint``, to avoid an import cycle with ``LinearProgram``.
    """

    def to_lp(self) -> "LinearProgram":
        from dualsieve._constraints.linear_program import build_linear_program

        return build_linear_program(self.view)
