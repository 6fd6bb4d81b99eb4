"""The detectors of CP-SAT's global constraints, and the encodings that link their variables to the rest of a model."""

from dataclasses import replace

import numpy as np

from dualsieve._detection.cardinality import detect_cardinality
from dualsieve._detection.detectors import Detector
from dualsieve._detection.rows import build_decomposition
from dualsieve._interfaces.cpsat.all_different import build_all_different_block, read_all_different_terms, read_lookups
from dualsieve._interfaces.cpsat.automata import iter_automaton_blocks
from dualsieve._interfaces.cpsat.circuits import build_circuit_block
from dualsieve._interfaces.cpsat.indicators import Indicators
from dualsieve._interfaces.cpsat.intervals import iter_interval_blocks
from dualsieve._interfaces.cpsat.parsed_model import Affine, ParsedCpModel
from dualsieve._model.blocks import Block
from dualsieve._model.decomposition import BlockDecomposition
from dualsieve._model.linear_model import LinearModel
from dualsieve._model.linear_rows import LinearRows
from dualsieve._runtime.types import Bools


class GlobalConstraints:
    """The circuits, ``all_different``, automata and ``no_overlap`` constraints of ``parsed_model``.

    Attributes
    ----------
    count : int
        The number of blocks that they form if all are detected.
    index_variables : set of int
        The integer variables whose values are the choices of these constraints.
    indicators : Indicators
    lookups : dict
        The constant tables, by index variable.
    """

    def __init__(self, parsed_model: ParsedCpModel, rows: LinearRows) -> None:
        self._parsed_model = parsed_model
        self._all_different_terms = read_all_different_terms(parsed_model)
        self._automaton_terms = [
            [parsed_model.parse_affine(term) for term in automaton.exprs]
            for automaton in parsed_model.constraints["automaton"]
        ]
        scopes = [terms for _, terms in self._all_different_terms] + self._automaton_terms
        self.count = len(parsed_model.circuits) + len(scopes) + len(parsed_model.constraints["no_overlap"])
        self.index_variables = {variable for terms in scopes for variable in _get_variables(terms)}
        self.indicators = indicators = Indicators(parsed_model, rows, self.index_variables)
        for circuit in parsed_model.circuits if len(indicators.literals) else ():
            self.index_variables.update(indicators.variables[np.isin(indicators.literals, circuit.literals)].tolist())
        self.lookups = read_lookups(parsed_model, self.index_variables)

    def extend_cost_mask(self, has_cost: Bools) -> Bools:
        """Return ``has_cost`` extended by the index variables of cost lookups and the indicators of its variables."""
        indicators = self.indicators
        affects_cost = has_cost.copy()
        for variable, variable_lookups in self.lookups.items():
            affects_cost[variable] |= any(has_cost[lookup.target] for lookup in variable_lookups)
        affects_cost[indicators.variables[has_cost[indicators.booleans]]] = True
        affects_cost[indicators.booleans[affects_cost[indicators.variables]]] = True
        return affects_cost

    def get_detectors(self) -> list[Detector]:
        """Return the detectors of the global constraints. Each takes the linear part of the model.

        The first argument of a ``Detector`` is its score. Intervals score lower than cardinality rows.
        """
        parsed_model = self._parsed_model
        return [
            Detector(50, self._detect_assignments),
            Detector(
                40,
                lambda model: build_decomposition(
                    model, iter_automaton_blocks(parsed_model, self._automaton_terms, self.lookups)
                ),
            ),
            Detector(20, lambda model: build_decomposition(model, iter_interval_blocks(parsed_model))),
        ]

    def _detect_assignments(self, model: LinearModel) -> BlockDecomposition | None:
        """Detect each circuit and ``all_different`` with a cost, and then cardinality rows on the other variables."""
        indicators = self.indicators
        has_cost = model.costs != 0
        is_free = self._parsed_model.get_unfixed_mask()
        blocks: list[Block] = []
        for circuit in self._parsed_model.circuits:
            arcs = build_circuit_block(self._parsed_model, circuit)
            if (has_cost[arcs.variables] & is_free[arcs.variables]).any():
                is_free[arcs.variables] = False
                is_free[indicators.variables[np.isin(indicators.booleans, arcs.variables)]] = False
                blocks.append(arcs)
        for kind, terms in self._all_different_terms:
            variables = _get_variables(terms)
            if (has_cost[variables] & is_free[variables]).any():
                block = build_all_different_block(self._parsed_model, kind, terms, self.lookups)
                if block and (has_cost[block.variables] & is_free[block.variables]).any():
                    is_free[block.variables] = False
                    is_free[indicators.booleans[np.isin(indicators.variables, variables)]] = False
                    blocks.append(block)
        if blocks and (remainder := detect_cardinality(replace(model, integrality=model.is_binary & is_free))):
            blocks += remainder.blocks
        return build_decomposition(model, blocks)


def _get_variables(terms: list[Affine | None]) -> list[int]:
    return [term.variable for term in terms if term and term.variable is not None]
