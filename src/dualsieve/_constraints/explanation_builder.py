"""Conversion of an engine's evidence about a choice into an ``Explanation`` that the independent verifier accepts."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dualsieve._constraints.results.explanation import Explanation
from dualsieve._constraints.view import View
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import are_integers
from dualsieve._search.explanation import Proof, Witness, find_witness_or_proof


def build_explanation(
    view: View, choice: int, bound: float, is_valid: Callable[[Explanation], bool], limits: SolveLimits
) -> Explanation:
    """Build the explanation of ``choice`` at ``bound``.

    ``is_valid`` is the exact verifier. It is slow, so it runs only if the floating-point check is inconclusive.
    """
    threshold = view.units.to_internal_bound(bound)
    evidence = find_witness_or_proof(view.engine, choice, threshold, limits)
    forced = view.units.to_user_units(evidence.forced)
    selected = evidence.selected if isinstance(evidence, Witness) else None
    # Big-M costs may have absorbed small costs in ``forced``, so solve again with ``choice`` required.
    if math.isfinite(forced) and view.find_compression(0.0 if selected is None else forced):
        forced_view = view.with_engine(view.engine.with_domains(required=np.array([choice])))
        with suppress(Infeasible):
            best_selected = forced_view.find_refined_optimum(limits).selected
            forced = view.units.to_user_units(view.engine.compute_total(best_selected))
            if selected is not None or view.engine.compute_total(best_selected) <= view.engine.loosen_bound(
                threshold, 0.0
            ):
                selected = best_selected
    if selected is not None:
        return Explanation(
            choice,
            bound,
            keep=True,
            forced=forced,
            solution=view.build_solution(selected),
            point=view.engine.to_formulation_point(selected),
        )
    assert isinstance(evidence, Proof)
    row_duals = view.units.to_user_units(evidence.row_duals.copy())
    removal = Explanation(choice, bound, keep=False, forced=forced, row_duals=row_duals, ray=evidence.is_ray)
    if evidence.is_ray or _is_conclusive_proof(view, evidence, threshold) or is_valid(removal):
        return removal
    # The verifier rejects the row duals. Try vertex multipliers, and otherwise return the removal without a proof.
    removal = replace(removal, row_duals=None, by_search=view.engine.has_side_constraints)
    is_ray = math.isinf(forced)
    candidates = (
        replace(removal, tolls=view.units.to_user_units(multipliers), ray=is_ray)
        for multipliers in view.engine.iter_vertex_multipliers(choice, is_ray, limits)
    )
    return next(filter(is_valid, candidates), removal)


def _is_conclusive_proof(view: View, proof: Proof, threshold: float) -> bool:
    """Return whether the dual bound of ``proof`` exceeds ``threshold``, so that the exact verifier need not run."""
    if view.units.is_decimal:  # Conversion to user decimals rounds the duals again, so require a margin of half a unit.
        return proof.dual_bound > threshold + 0.5
    if math.isfinite(proof.dual_bound) and are_integers(view.engine.costs) and not view.engine.has_penalties:
        return math.ceil(proof.dual_bound) > threshold
    return proof.dual_bound > threshold
