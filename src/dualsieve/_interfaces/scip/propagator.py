"""The propagator plugin that ``include_scip`` adds to a SCIP model.

At each node the local bounds of the binaries become decisions. The cutoff is SCIP's primal bound minus the minimum
of the remaining objective terms. The choices that filtering removes or requires are fixed locally (Focacci, Lodi and
Milano, 1999). No state is kept between nodes, so apart from the filtering a call is linear in the variables.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from dualsieve._constraints.constraint import Constraint
from dualsieve._constraints.input.checks import as_max_duals
from dualsieve._interfaces.channeling import has_integral_totals
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.extras import import_optional
from dualsieve._search.propagation import build_incremental_filter

#: The relative difference between an objective coefficient and its cost above which the model is rejected.
#: A smaller difference counts as a further objective term, so no filtering decision rests on this tolerance.
_COEFFICIENT_TOLERANCE = 1e-12


def _register_plugin(model: Any, name: str, prepare: Callable[[], None], propagate: Callable[[], str]) -> None:
    scip = import_optional("pyscipopt", "scip")

    class Plugin(scip.Prop):  # type: ignore[misc,name-defined]
        def propinitpre(self) -> None:
            prepare()

        def propexec(self, timing: Any) -> dict[str, Any]:
            return {"result": getattr(scip.SCIP_RESULT, propagate())}

        def propresprop(self, *_: Any) -> dict[str, Any]:
            return {"result": scip.SCIP_RESULT.DIDNOTFIND}

    timing = scip.SCIP_PROPTIMING.BEFORELP
    model.includeProp(
        Plugin(),
        name,
        "exact reduced costs",
        presolpriority=0,
        presolmaxrounds=0,
        proptiming=timing,
        priority=-1000,
        delay=False,
    )


def check_binaries(model: Any, variables: Iterable[Any]) -> None:
    scip = import_optional("pyscipopt", "scip")
    model_pointers = {variable.ptr() for variable in model.getVars()}
    for variable in variables:
        is_variable = isinstance(variable, scip.Variable)
        if is_variable and variable.ptr() not in model_pointers:
            raise InvalidInput("variables contains a variable that is not in the model")
        if not (
            is_variable and _is_integer(variable) and variable.getLbOriginal() >= 0 and variable.getUbOriginal() <= 1
        ):
            raise InvalidInput(f"variables contains {variable!r}, which is not a binary variable")


def _is_integer(variable: Any) -> bool:
    return variable.vtype() in ("BINARY", "INTEGER")


def _allows_weak_dual_reductions(model: Any) -> bool:
    """Return whether objective-based reductions are allowed: ``SCIPallowWeakDualReds``, which PySCIPOpt lacks.

    A strong dual reduction may also cut off an optimum that improves on the incumbent. This propagator makes none.
    """
    return model.getParam("misc/allowweakdualreds") and not model.getParam("reoptimization/enable")


def _can_objective_grow(model: Any) -> bool:
    """Return whether a pricer or Benders' decomposition may add objective terms during the solve.

    The cutoff cannot account for added terms.
    """
    parameters = model.getParams()
    return parameters.get("constraints/benders/active") or any(name.startswith("pricers/") for name in parameters)


class ScipPropagator:
    """A propagator in a SCIP model.

    Attributes
    ----------
    calls, fixings, cutoffs : int
        The numbers of propagator calls, fixed variables and nodes cut off.
    """

    def __init__(
        self, model: Any, constraint: Constraint, variables: dict[int, Any], max_duals: int | None, bound: float | None
    ) -> None:
        self._model = model
        self._constraint = constraint
        self._original_variables = variables
        self._fixed_bound = bound
        self._propagator = build_incremental_filter(constraint.view.engine, as_max_duals(max_duals))
        self._sign = constraint.view.units.sign
        self._error: BaseException | None = None
        self.calls = 0
        self.fixings = 0
        self.cutoffs = 0
        self._uses_cutoff = False
        if bound is None:
            self._load_objective()
        prepare = partial(self._call_guarded, self._prepare)
        propagate = partial(self._call_guarded, self._propagate)
        _register_plugin(model, f"dualsieve{id(self)}", prepare, propagate)

    def optimize(self) -> None:
        """Call ``model.optimize()``, and re-raise a callback's exception, for which SCIP gives only an error code."""
        if self._model.getStageName() == "PROBLEM":
            self._load_model()  # An error inside the solve would leave the model unusable.
        self._error = None
        try:
            self._model.optimize()
        except Exception:
            if self._error is None:
                raise
        if self._error is not None:
            raise self._error

    def _call_guarded(self, callback: Callable[[], Any]) -> Any:
        try:
            return callback()
        except BaseException as error:
            self._error = error
            raise

    def _load_objective(self) -> None:
        """Validate the objective, and store its offset, the minimum of its residual terms and its integrality."""
        model = self._model
        constraint = self._constraint
        if (model.getObjectiveSense() == "maximize") != constraint.maximize:
            raise InvalidInput(
                f"the model must {'maximize' if constraint.maximize else 'minimize'}, as the constraint does"
            )
        if constraint.view.units.has_net_costs or constraint.view.engine.has_penalties:
            raise InvalidInput(
                "the constraint's total includes unmatched costs or soft-limit penalties, which cannot be checked"
                " against the model's objective; give a bound"
            )
        costs = constraint.costs.ravel()
        # Each objective coefficient minus the constraint's cost for that variable.
        residuals = {variable.ptr(): (variable, variable.getObj()) for variable in model.getVars()}
        for flat_index, variable in self._original_variables.items():
            cost = float(costs[flat_index])
            residual = variable.getObj() - cost if math.isfinite(cost) else 0.0
            residuals[variable.ptr()] = variable, residual
            if abs(residual) > _COEFFICIENT_TOLERANCE * abs(cost):
                raise InvalidInput(
                    f"{variable.name} has the objective coefficient {variable.getObj():g}, "
                    f"but {constraint.view.choices.format_choice(flat_index)} costs {cost:g}; set the objective first"
                )
        terms = [(variable, self._sign * residual) for variable, residual in residuals.values() if residual]
        best_bounds = [
            variable.getLbOriginal() if weight > 0 else variable.getUbOriginal() for variable, weight in terms
        ]
        min_terms = [weight * best_bound for (_, weight), best_bound in zip(terms, best_bounds, strict=True)]
        self._offset = self._sign * model.getObjoffset(original=True)
        self._min_residual = (
            -math.inf if any(model.isInfinity(abs(best_bound)) for best_bound in best_bounds) else math.fsum(min_terms)
        )
        self._is_objective_integral = has_integral_totals(constraint) and all(
            _is_integer(variable) and weight.is_integer() for variable, weight in terms
        )

    def _load_model(self) -> None:
        """Validate the variables, decide whether the cutoff is usable and, if it is, load the objective."""
        model = self._model
        check_binaries(model, self._original_variables.values())
        self._uses_cutoff = (
            self._fixed_bound is None and _allows_weak_dual_reductions(model) and not _can_objective_grow(model)
        )
        if self._uses_cutoff:
            self._load_objective()

    def _prepare(self) -> None:
        """Fetch the transformed variables, whose bounds presolving and restarts keep up to date."""
        self._load_model()
        model = self._model
        self._transformed_variables = {
            flat_index: model.getTransformedVar(original) for flat_index, original in self._original_variables.items()
        }
        for variable in self._transformed_variables.values():
            if variable.isActive():
                model.markDoNotMultaggrVar(variable)

    def _compute_cutoff(self) -> float:
        """Return SCIP's cutoff bound in terms of the original objective, which has no scaling or presolve offset."""
        if self._fixed_bound is not None:
            return self._fixed_bound
        primal_bound = self._sign * self._model.getPrimalbound()
        if self._model.isInfinity(abs(primal_bound)):
            return self._sign * math.inf
        cutoff = primal_bound - self._offset
        # SCIP's default feasibility tolerance, relative to the primal bound.
        tolerance = 1e-6 * max(1.0, abs(primal_bound))
        is_attained = (
            self._model.getNSols() and self._sign * self._model.getSolObjVal(self._model.getBestSol()) <= primal_bound
        )
        if self._is_objective_integral and is_attained and tolerance < 0.1:
            # An improving integer total is at least 1 lower. The term 1e-9 absorbs the rounding error of ``cutoff``.
            cutoff = math.ceil(cutoff - 1e-9 * max(1.0, abs(primal_bound))) - 1
        else:
            cutoff += tolerance
        return self._sign * (cutoff - self._min_residual)

    def _propagate(self) -> str:
        model = self._model
        propagator = self._propagator
        # Reoptimisation reuses the tree in later solves, where even fixings against a fixed bound can be invalid.
        if model.inProbing() or model.getParam("reoptimization/enable"):
            return "DIDNOTRUN"
        if self._fixed_bound is None and not (self._uses_cutoff and _allows_weak_dual_reductions(model)):
            return "DIDNOTRUN"
        self.calls += 1
        propagator.push()
        try:
            for flat_index, variable in self._transformed_variables.items():
                if variable.getUbLocal() < 0.5:
                    propagator.pending.append(~flat_index)
                elif variable.getLbLocal() > 0.5:
                    propagator.pending.append(flat_index)
            result = propagator.propagate(self._constraint.view.units.to_internal_bound(self._compute_cutoff()))
        finally:
            propagator.pop_to(0)
        previous_fixings = self.fixings
        if result is None or not self._apply_decisions(result[1].tolist()):
            self.cutoffs += 1
            return "CUTOFF"
        return "REDUCEDDOM" if self.fixings > previous_fixings else "DIDNOTFIND"

    def _apply_decisions(self, decisions: list[int]) -> bool:
        """Apply ``decisions`` to SCIP's local bounds, and return whether the node is still feasible."""
        for decision in decisions:
            variable = self._transformed_variables[max(decision, ~decision)]
            if variable.getStatus() == "MULTAGGR":
                continue
            if decision < 0:
                is_infeasible, is_tightened = self._model.tightenVarUb(variable, 0)
            else:
                is_infeasible, is_tightened = self._model.tightenVarLb(variable, 1)
            self.fixings += is_tightened
            if is_infeasible:
                return False
        return True
