"""Model features that a solver mishandles in any formulation of the file, and the workaround for each."""

from collections.abc import Iterator

import numpy as np

from dualsieve._model.linear_model import LinearModel, format_names
from dualsieve._runtime.errors import InvalidInput

#: HiGHS lowers a semi-continuous column's upper bound to this.
_HIGHS_SEMI_CAP = 1e5
#: With a coefficient of this magnitude, a binary that is 0 within CBC's tolerance can add 1 to a row.
_BIG_M = 1e7


def iter_solver_warnings(model: LinearModel, file_format: str) -> Iterator[str]:
    """Yield the notes on a file in ``file_format``, ``MPS`` or ``LP``. Each names the solver and a workaround."""
    is_mps = file_format == "MPS"
    if model.maximize and is_mps:
        yield "CBC ignores the sense in an MPS file: run it with -max, or write .lp"
    elif model.maximize and model.offset:
        yield "Gurobi may take the objective's constant in an LP file for a column: for it, write .mps"
    entries = model.rows.by_column.tocoo()
    has_big_m = np.isin(np.arange(len(model.costs)), entries.col[np.abs(entries.data) >= _BIG_M])
    for mask, problem, workaround in (
        (
            model.is_semi & model.is_integer & is_mps,
            "CBC cannot read semi-integer columns in an MPS file",
            "for it, write .lp",
        ),
        (
            model.is_semi & ~model.is_integer & is_mps,
            "CBC's preprocessing can crash, hang or err on semi-continuous columns",
            'run it with "preprocess off"',
        ),
        (
            model.is_semi & ~model.is_integer & (not is_mps),
            "CBC takes semi-continuous columns in an LP file for integers",
            "for it, write .mps",
        ),
        (
            model.is_semi & (model.bounds.upper > _HIGHS_SEMI_CAP),
            "HiGHS caps semi-continuous columns at 1e5, and may then miss the optimum or say infeasible",
            "use SCIP, or model them with a binary switch",
        ),
        (
            model.is_semi & (model.bounds.lower < 0),
            "SCIP and CBC misread semi-continuous columns with a negative bound, and HiGHS does not solve them",
            "model them with a binary switch",
        ),
        (
            model.is_integer & has_big_m,
            "CBC's preprocessing can give a wrong optimum where integer columns have coefficients of 1e7 or more",
            'run it with "preprocess off"',
        ),
    ):
        if names := [model.column_names[column] for column in np.flatnonzero(mask)]:
            yield f"{problem} ({format_names(names)}): {workaround}"


def check_highs_support(model: LinearModel) -> None:
    """Raise ``InvalidInput`` for semi-continuous bounds that HiGHS would change before solving."""
    is_unsupported = model.is_semi & ((model.bounds.upper > _HIGHS_SEMI_CAP) | (model.bounds.lower < 0))
    for column in np.flatnonzero(is_unsupported)[:1]:
        name = format_names([model.column_names[column] or f"c{column}"])
        raise InvalidInput(
            f"HiGHS solves semi-continuous columns only with bounds from 0 to {_HIGHS_SEMI_CAP:g}, unlike {name}: "
            "write a file for another solver, or model them with a binary switch"
        )
