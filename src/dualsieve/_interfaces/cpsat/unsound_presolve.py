"""The unsound presolve rules of CP-SAT 9.15, and the parameter values that disable them.

Whether a rule is misapplied cannot be read from the input model, because earlier rules create its precondition. But
CP-SAT logs every applied rule before its search starts. So a run is restarted only if its log names one of these.
"""

from typing import Any

from dualsieve._interfaces.cpsat.parsed_model import LITERAL_KINDS
from dualsieve._interfaces.cpsat.protos import export_proto

#: By log text: the parameter and its value, and whether the rule is also unsound on a small pseudo-Boolean model.
_UNSOUND_RULES = {
    # ExploitDominanceRelations replaces a row's domain by its convex hull, which is wrong if the domain has holes.
    # A row also gets holes from the elimination of a variable that has them. The spelling is CP-SAT's.
    "dual strenghtening using dominance": ("keep_all_feasible_solutions_in_presolve", True, False),
    # RemoveEnforcementThatMakesConstraintTrivial sums 64-bit coefficients in 32 bits.
    "linear + amo: removed enforcement literal": ("presolve_inclusion_work_limit", 0, False),
    # PresolveRoutes reports infeasibility if the depot has no arc, although a solution may skip every node.
    "routes: node 0 misses": ("cp_model_presolve", False, True),
}
_INT32_LIMIT = 2**31


def find_parameter_overrides(message: str, model: Any, parameters: Any) -> dict[str, int]:
    """Return the changes to ``parameters`` that disable the unsound rules named in a log ``message``."""
    return {
        name: value
        for text, (name, value, is_unconditional) in _UNSOUND_RULES.items()
        if text in message
        and getattr(parameters, name) != value
        and (is_unconditional or not _is_small_pseudo_boolean(export_proto(model)))
    }


def _is_small_pseudo_boolean(proto: Any) -> bool:
    """Return whether all variables are 0/1, no row's domain has holes, and the coefficients' sum fits in 32 bits."""
    kinds = {constraint.WhichOneof("constraint") for constraint in proto.constraints}
    rows = [constraint.linear for constraint in proto.constraints]
    return (
        kinds <= {"linear", "circuit", "routes", *LITERAL_KINDS}
        and all(variable.domain[0] >= 0 and variable.domain[-1] <= 1 for variable in proto.variables)
        and all(len(row.domain) <= 2 for row in [*rows, proto.objective])
        and sum(sum(map(abs, row.coeffs)) for row in rows) < _INT32_LIMIT
    )
