"""Compensated summation for kernels. It matches ``math.fsum`` unless the terms span more than about 30 digits."""

from dualsieve._runtime.jit import subroutine_without_refcounts


@subroutine_without_refcounts
def add_compensated(total: float, error: float, term: float) -> tuple[float, float]:
    """Return the new total and the accumulated rounding error (Knuth's two-sum). Their sum is the final result."""
    new_total = total + term
    rounded_term = new_total - total
    return new_total, error + ((total - (new_total - rounded_term)) + (term - rounded_term))
