"""Unrolling of an automaton given as a transition function, one position at a time, with one call per arc."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from dualsieve._constraints.input.checks import check_callable
from dualsieve._engines.dag.passes import LayerArcs
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.types import Bools

TransitionFunction = Callable[[Any, int, int], Hashable | None]

#: Maximum number of states at one position, and of calls to the transition function (a few seconds' work).
MAX_STATE_COUNT = 100_000
MAX_CALL_COUNT = 10_000_000
_STATE_LIMIT_HINT = (
    "Keep in the state only what the next step needs, and put counts and sums over the whole word in subject_to"
)


def build_layered_graph(
    start: Any, step: TransitionFunction, accepts: Callable[[Any], Any] | None, allowed: Bools
) -> tuple[LayerArcs, Bools]:
    """Return the arcs of all positions and the mask of accepting final states.

    ``allowed`` is indexed by position and value. With the states of each position indexed from 0, a state's vertex is
    ``position * max_state_count + state_index``.
    """
    check_callable(step, "step")
    check_callable(accepts or step, "accepts")  # ``accepts`` is optional.
    length, value_count = allowed.shape
    states = [start]
    layers = []
    call_count = 0
    for position in range(length):
        allowed_values = np.flatnonzero(allowed[position])
        call_count += len(states) * len(allowed_values)
        if call_count > MAX_CALL_COUNT:
            detail = f"{len(states):,} states at position {position}, after {call_count:,} steps"
            raise InvalidInput(f"the rule has too many states: {detail}. {_STATE_LIMIT_HINT}")
        heads, next_states = _expand_layer(states, position, allowed_values.tolist(), step)
        tails, value_indices = np.divmod(np.arange(len(heads)), max(len(allowed_values), 1))
        arcs = np.array([tails, heads, position * value_count + allowed_values[value_indices]])  # Row 2: flat choices.
        layers.append(arcs[:, np.array(heads, int) >= 0])  # Omit the transitions that ``step`` rejected.
        states = next_states
    max_state_count = max(1, len(states), *(int(layer[:2].max(initial=0)) + 1 for layer in layers))
    require_memory(
        16 * (length + 1) * max_state_count, f"a graph of {length:,} positions and {max_state_count:,} states"
    )
    if (length + 1) * max_state_count >= 2**31:  # Vertex indices are int32.
        raise InvalidInput(
            f"the rule has too many states: {max_state_count:,} at one of {length:,} positions. {_STATE_LIMIT_HINT}"
        )
    for position, layer in enumerate(layers):
        layer[:2] += [[position * max_state_count], [(position + 1) * max_state_count]]
    accepting = np.zeros(max_state_count, bool)
    accepting[: len(states)] = [accepts is None or _is_accepted(state, accepts) for state in states]
    return LayerArcs(*np.concatenate([np.empty((3, 0), int), *layers], axis=1).astype(np.int32)), accepting


def _expand_layer(
    states: list[Any], position: int, allowed_values: list[int], step: TransitionFunction
) -> tuple[list[int], list[Any]]:
    """Return the next-state index for each state and value (-1 if there is none), and the list of next states."""
    # ``step`` returns ``None`` to reject a transition. That sentinel entry is excluded from the state count below.
    state_indices: dict[Any, int] = {None: -1}
    heads = []
    for state in states:
        for value in allowed_values:
            try:
                next_state = step(state, position, value)
            except Exception as error:
                raise InvalidInput(f"step({state!r:.80}, {position}, {value}) raised {error!r}") from error
            try:
                heads.append(state_indices.setdefault(next_state, len(state_indices) - 1))
            except TypeError:
                detail = f"step({state!r:.80}, {position}, {value}) returned {next_state!r:.80}"
                raise InvalidInput(f"{detail}, which is not hashable; use a tuple or a frozenset") from None
        if len(state_indices) - 1 > MAX_STATE_COUNT:
            detail = f"more than {MAX_STATE_COUNT:,} states after position {position}"
            raise InvalidInput(f"the rule has too many states: {detail}. {_STATE_LIMIT_HINT}")
    return heads, list(state_indices)[1:]


def _is_accepted(state: Any, accepts: Callable[[Any], Any]) -> bool:
    try:
        return bool(accepts(state))
    except Exception as error:
        raise InvalidInput(f"accepts({state!r:.80}) raised {error!r}") from error
