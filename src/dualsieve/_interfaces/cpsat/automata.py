"""Detect ``add_automaton`` as a Regular constraint, with one choice per position and label.

A Boolean that belongs to one sequence, such as "works this weekend", can be inserted as a position. Its rows then lie
within one block, where the search enforces them without pricing. Detection is linear in the choices and transitions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dualsieve._interfaces import tuning
from dualsieve._interfaces.cpsat.all_different import MAX_TABLE_VALUE, Lookup
from dualsieve._interfaces.cpsat.parsed_model import Affine, ParsedCpModel
from dualsieve._interfaces.cpsat.protos import to_int_array
from dualsieve._model.blocks import Block
from dualsieve._runtime.text import format_count
from dualsieve._runtime.types import AnyArray, Bools, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class AutomatonBlock(Block):
    """A sequence of labels that an automaton accepts. Its choices are the entries of ``allowed``, flattened."""

    transitions: Ints
    start: int
    accepting: Ints
    #: Indexed by position and label.
    allowed: Bools

    def insert_booleans(self, booleans: Ints, predecessor_choices: Ints) -> Self:
        """Return the block with one more position per Boolean, and two new labels that leave the state unchanged.

        The labels represent false and true. ``booleans[i]`` follows the position of ``predecessor_choices[i]``.
        """
        position_count, label_count = self.allowed.shape
        self_loops = np.arange(len(self.transitions))

        def extend_matrix(entries: AnyArray, fill_value: int, new_values: ArrayLike) -> AnyArray:
            new_rows = np.full((len(booleans), label_count + 2), fill_value, entries.dtype)
            new_rows[:, label_count:] = new_values
            padded = np.pad(entries.reshape(self.allowed.shape), [(0, 0), (0, 2)], constant_values=fill_value)
            return np.insert(padded, predecessor_choices // label_count + 1, new_rows, axis=0)

        return replace(
            self,
            variables=extend_matrix(self.variables, -1, booleans[:, None]).ravel(),
            values=extend_matrix(self.values, 0, [0, 1]).ravel(),
            rows=np.repeat(np.arange(position_count + len(booleans)), label_count + 2),
            transitions=np.column_stack([self.transitions, self_loops, self_loops]),
            allowed=extend_matrix(self.allowed, fill_value=False, new_values=True),
        )


def iter_automaton_blocks(
    parsed_model: ParsedCpModel, sequences: list[list[Affine | None]], lookups: dict[int, list[Lookup]]
) -> Iterator[AutomatonBlock]:
    """Yield a block for each automaton whose variables are in no earlier block. ``sequences`` holds their terms."""
    is_free = parsed_model.get_unfixed_mask()
    for automaton, sequence in zip(parsed_model.constraints["automaton"], sequences, strict=True):
        terms = [term for term in sequence if term and abs(term.offset) <= MAX_TABLE_VALUE]
        variables = [term.variable for term in terms if term.variable is not None]
        if not variables or len(terms) < len(sequence) or not is_free[variables].all():
            continue
        if block := _build_automaton_block(parsed_model, automaton, terms, lookups):
            is_free[variables] = False
            yield block


def _build_automaton_block(
    parsed_model: ParsedCpModel, automaton: Any, terms: list[Affine], lookups: dict[int, list[Lookup]]
) -> AutomatonBlock | None:
    labels, columns = np.unique(to_int_array(automaton.transition_label), return_inverse=True)
    state_ids = [
        automaton.starting_state,
        *automaton.transition_tail,
        *automaton.transition_head,
        *automaton.final_states,
    ]
    states, state_indices = np.unique(state_ids, return_inverse=True)
    if not 0 < len(labels) * max(len(states), len(terms)) <= tuning.MAX_CHOICES:
        return None
    if labels[0] < -MAX_TABLE_VALUE or labels[-1] > MAX_TABLE_VALUE:
        return None
    start, tails, heads, accepting = np.split(state_indices, [1, 1 + len(columns), 1 + 2 * len(columns)])
    transitions = np.full((len(states), len(labels)), -1)
    transitions[tails, columns] = heads
    shape = len(terms), len(labels)
    variables = np.full(shape, -1)
    values = np.zeros(shape, np.int64)
    allowed = np.zeros(shape, bool)
    for position, (variable, factor, offset) in enumerate(terms):
        if variable is None:
            allowed[position] = labels == offset
            continue
        values[position], remainders = np.divmod(labels - offset, factor)
        allowed[position] = (remainders == 0) & parsed_model.allows_values(variable, values[position])
        for lookup in lookups.get(variable, ()):
            allowed[position] &= np.isin(values[position], lookup.keys)
        variables[position, allowed[position]] = variable
    return AutomatonBlock(
        kind="automaton",
        size_text=format_count(len(terms), "position"),
        variables=variables.ravel(),
        values=values.ravel(),
        rows=np.repeat(np.arange(len(terms)), len(labels)),
        is_value_encoded=True,
        transitions=transitions,
        start=int(start[0]),
        accepting=accepting,
        allowed=allowed,
    )
