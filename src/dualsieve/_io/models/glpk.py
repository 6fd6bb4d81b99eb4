"""Objective constants in files written by GLPK, which other solvers interpret differently."""

import re

from dualsieve._io.models.builder import LinearModelBuilder
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_number

#: A comment such as ``\* constant term = 5 *\``.
_LP_CONSTANT = re.compile(r"\\\*\s*constant term\s*=\s*([-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)\s*\*\\")
#: The header comments of GLPK's MPS files. They do not name GLPK. Group 1 is the row count.
MPS_HEADER = re.compile(
    r"\*\s*Class:\s+(?:LP|MIP)\s+\*\s*Rows:\s+([0-9]+)\s+\*\s*Columns:.*\s+\*\s*Non-zeros:.*\s+"
    r"\*\s*Format:\s+(?:Free|Fixed)\s+MPS"
)


def read_lp_constant(text: str, builder: LinearModelBuilder) -> None:
    """Read the objective constant from the comment that ``glp_write_lp`` writes, as GLPK's LP format has none."""
    if not (comment := _LP_CONSTANT.search(text)):
        return
    constant = float(comment[1])
    if builder.offset not in (0, constant):
        raise InvalidInput(
            f"the objective's constant is {format_number(builder.offset)}, "
            f"but {format_number(constant)} in GLPK's comment; delete one"
        )
    builder.offset = constant
    builder.notes.append(f"the objective's constant is {format_number(constant)}, as GLPK's comment says")


def read_mps_objective(comments: str, builder: LinearModelBuilder) -> None:
    """Correct the sign of the objective constant, which ``glp_write_mps`` does not negate.

    A MathProg model stores its objective as a free row. GLPK writes that row as the objective and omits the constant,
    so add a note if the header counts more rows than there are constraints.
    """
    header = MPS_HEADER.search(comments)
    if header and builder.offset:
        builder.offset = -builder.offset
        builder.notes.append(
            f"the objective's constant is {format_number(builder.offset)}, as GLPK means it; "
            "other solvers take the other sign"
        )
    elif header and int(header[1]) > len(builder.rows):
        builder.notes.append(
            "GLPK left out any constant of this objective: leave it out of the cutoff too, or have GLPK write LP"
        )
