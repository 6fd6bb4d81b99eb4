"""The Regular constraint."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._constraints.choices.base import Choices
from dualsieve._constraints.input.checks import as_array, as_index, as_indices
from dualsieve._constraints.input.costs import read_matrix
from dualsieve._constraints.input.labels import build_matrix_axes
from dualsieve._constraints.input.transition_function import TransitionFunction, build_layered_graph
from dualsieve._constraints.range_check import build_checked_view
from dualsieve._constraints.structured import Structured
from dualsieve._engines.dag.automaton import AutomatonEngine, build_repeated_arcs
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.memory import require_memory
from dualsieve._runtime.naming import public
from dualsieve._runtime.types import Bools


@public
class Regular(Structured):
    """A value at each position, such that an automaton accepts the word: the cost-regular constraint.

    The words are the paths of a layered graph, in which a choice is a set of arcs. DagPath's two passes
    give every total in O(positions x transitions). The layers share one copy of the arcs.

    Parameters
    ----------
    costs : 2-D array or DataFrame
        ``costs[position, value]``. ``inf`` forbids a value there (``-inf`` when maximising).
    transitions : 2-D int array
        ``transitions[state, value]`` is the next state, or -1 if the value is not allowed.
    start : int
        The state before the first position.
    accepting : collection of states, or a bool array with an entry for each
        The states in which a word may end.
    maximize : bool
        Whether to maximise the total.
    labels : (position labels, value labels), optional
        Names for messages, ``find`` and ``to_frame``. Defaults to a DataFrame's index and columns.

    Examples
    --------
    Never the value 1 twice in a row:

    >>> import dualsieve as ds
    >>> ds.Regular([[3, 1], [4, 0]], [[0, 1], [0, -1]], start=0, accepting=[0, 1]).marginals().forced
    array([[3., 5.],
           [5., 3.]])
    """

    def __init__(
        self,
        costs: ArrayLike,
        transitions: ArrayLike,
        start: int,
        accepting: Any,
        *,
        maximize: bool = False,
        labels: tuple[Any, Any] | None = None,
    ) -> None:
        checked_costs, labels = read_matrix(costs, maximize, labels)
        length, value_count = checked_costs.shape
        state_count, column_count = as_array(transitions, "transitions", 2).shape
        if column_count != value_count and checked_costs.shape != (0, 0):
            raise InvalidInput(f"transitions has {column_count} columns, but costs has {value_count} values")
        next_states = as_indices(transitions, "transitions", 2, -1, state_count - 1).copy()
        start_state = as_index(start, "start", state_count - 1)
        accepting_mask = _read_accepting(accepting, state_count)
        require_memory(16 * (length + 1) * state_count, f"a graph of {length:,} positions and {state_count:,} states")
        choices = Choices(
            checked_costs.shape, build_matrix_axes(checked_costs.shape, labels, "position", "value"), "pair"
        )
        engine = AutomatonEngine(
            checked_costs.values,
            checked_costs.is_integral,
            checked_costs.shape,
            build_repeated_arcs(next_states, length),
            start_state,
            accepting_mask,
        )
        super().__init__(build_checked_view(checked_costs, engine, choices))

    @classmethod
    def from_rule(
        cls,
        costs: ArrayLike,
        start: Any,
        step: TransitionFunction,
        accepts: Callable[[Any], Any] | None = None,
        *,
        maximize: bool = False,
        labels: tuple[Any, Any] | None = None,
    ) -> Self:
        """Create the constraint from a transition function, for exact marginals of any small dynamic programme.

        ``step`` is called once for each reachable state and each value that is not forbidden there, up to
        100,000 states at a position and 10 million calls.

        Parameters
        ----------
        costs : 2-D array or DataFrame
            ``costs[position, value]``.
        start : any hashable
            The state before the first position.
        step : function
            ``step(state, position, value)`` returns the next state, or ``None`` if the value is not allowed. Positions
            and values are indices from 0.
        accepts : function, optional
            ``accepts(state)`` returns whether ``state`` is accepting. By default all states are.
        maximize, labels
            As for ``Regular``.

        Examples
        --------
        At most two days of work in a row:

        >>> import dualsieve as ds
        >>> def step(run, day, works):
        ...     return 0 if not works else run + 1 if run < 2 else None
        >>> ds.Regular.from_rule([[4, 0], [3, 0], [5, 0], [6, 0]], 0, step).solve().chosen.argmax(axis=1)
        array([1, 0, 1, 1])
        """
        checked_costs, labels = read_matrix(costs, maximize, labels)
        choices = Choices(
            checked_costs.shape, build_matrix_axes(checked_costs.shape, labels, "position", "value"), "pair"
        )
        arcs, accepting = build_layered_graph(
            start, step, accepts, checked_costs.values.reshape(checked_costs.shape) < np.inf
        )
        engine = AutomatonEngine(
            checked_costs.values, checked_costs.is_integral, checked_costs.shape, arcs, 0, accepting
        )
        regular = cls.__new__(cls)
        regular.view = build_checked_view(checked_costs, engine, choices)
        return regular


def _read_accepting(accepting: Any, state_count: int) -> Bools:
    array = as_array(list(accepting) if isinstance(accepting, set | frozenset) else accepting, "accepting", None)
    if array.dtype == bool:
        if array.shape != (state_count,):
            raise InvalidInput(f"accepting has shape {array.shape}, but there are {state_count} states")
        return array.copy()
    mask = np.zeros(state_count, bool)
    mask[as_indices(np.atleast_1d(array), "accepting", 1, 0, state_count - 1)] = True
    return mask
