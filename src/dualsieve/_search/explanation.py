"""Explain a choice by solving with it required: return a witness, or else a proof from the duals."""

import math
from typing import NamedTuple

import numpy as np

from dualsieve._engines.engine import Engine
from dualsieve._runtime.errors import Infeasible
from dualsieve._runtime.solve_limits import SolveLimits
from dualsieve._runtime.tolerance import EXACT_LIMIT, are_integers, compute_tolerance
from dualsieve._runtime.types import Floats, Ints


class Witness(NamedTuple):
    forced: float
    selected: Ints


class Proof(NamedTuple):
    forced: float
    row_duals: Floats
    is_ray: bool
    #: Safe lower bound on every total implied by ``row_duals``, before rounding up to an integer.
    dual_bound: float


def find_witness_or_proof(engine: Engine, choice: int, bound: float, limits: SolveLimits) -> Witness | Proof:
    """Return a solution within ``bound`` that selects ``choice``, or else a ``Proof`` with optimal duals.

    If the formulation is not ideal, the dual bound may not exceed ``bound``.
    """
    forced_engine = engine.with_domains(required=np.array([choice]))
    try:
        forced_engine.check_required()
        if forced_engine.has_penalties:  # Accept an optimum that is unproven only because its penalty is large.
            selected, dual_bound = forced_engine.solve_within(limits)
            if dual_bound is not None:
                limits.check_deadline()
        else:
            selected = forced_engine.solve_to_optimality(limits)
    except Infeasible:
        forced = math.inf
    else:
        forced = engine.compute_total(selected)
        if forced <= bound + _compute_rounding_tolerance(
            np.append(engine.costs[selected], engine.compute_penalty(selected))
        ):
            return Witness(forced, selected)
    certificate = forced_engine.compute_certificate()
    if certificate is not None:
        return Proof(forced, certificate.duals, certificate.is_ray, certificate.dual_bound)
    duals, is_ray = forced_engine.compute_proof(limits)
    formulation = forced_engine.get_formulation()
    return Proof(forced, duals, is_ray, formulation.price_columns(duals).compute_safe_bound(formulation.bounds))


def _compute_rounding_tolerance(terms: Floats) -> float:
    magnitude = np.abs(terms).sum()
    if are_integers(terms) and magnitude <= EXACT_LIMIT:
        return 0.0
    return 1.5 * compute_tolerance(magnitude, len(terms))
