"""Detect input errors that would silently create a column, since LP files and MPS bounds need no declaration."""

import re
from itertools import filterfalse

import numpy as np

from dualsieve._io.models.builder import LinearModelBuilder
from dualsieve._runtime.errors import InvalidInput
from dualsieve._runtime.text import format_label

#: The header of a generated file. A generated file has no misspelt names, but may have unused columns.
WRITER_SIGNATURE = re.compile(
    r"""
    (?:[\\*].*\n)*?
    (?: [\\*]\ (?:SCIP\ STATISTICS | Generated\ by\ MPModelProtoExporter | File\ written\ by\ HiGHS)
      | \\\ This\ file\ (?:was\ automatically|has\ been)\ generated\ by  # Zimpl, DOcplex
      | \\\ LP\ format\ -\ for\ model\ browsing                          # Gurobi
      | \\ENCODING= | \\\*\ Source\ Pyomo                                # CPLEX, Pyomo
      | \\\*\ Problem:.*\*\\\n\nM..imize\n\ \S+:\ [-+0]                  # GLPK
      | \\\*\ \S*\ \*\\\nM..imize\n\S+:                                  # PuLP's LP, with one name a line
        (?!(?s:.*)\n(?:(?:Binary|General)\n|(?:Binaries|Generals)\n\S*\ ))
      | \*SENSE:M | OBJSENSE\n\ M..\nNAME\ {10}                          # PuLP's MPS
      | m..imize\nobj:.*\nsubject\ to\n(?:\S+:\ .*\n)*+Bounds\n          # JuMP
    )
    """,
    re.VERBOSE,
)
_SUBSCRIPT = re.compile(r"(?<=\w)(?:\[.*\]|\([^()]*\))")
#: A division by a number, a group in brackets, or a typographic minus, product, quotient or power.
_ARITHMETIC = re.compile(r"/[\d.(]|^\(|[\u2212\u2013\u2014\xd7\xb7\xf7\xb2\xb3]")


class InvalidName(InvalidInput):
    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f'"{format_label(name)}" {cause}')
        self.name = name


def find_unused_columns(builder: LinearModelBuilder) -> dict[str, int]:
    """Return the index of each column that is in no row and not in the objective, by name."""
    entry_counts = np.bincount(builder.entry_arrays[1], minlength=len(builder.columns)).tolist()
    return {name: column for name, column in builder.columns.items() if not entry_counts[column]}


def check_unused_names(builder: LinearModelBuilder, is_generated: bool) -> None:
    """Reject each unused column that may be a misspelling, and add a note for the other unused columns.

    An unused column has only a bound or a type. It may be a misspelling if some used column lacks that bound or type.
    """
    unused = find_unused_columns(builder)
    used = set(builder.columns.values()) - set(unused.values()) if unused else set()
    partial_declarations = [
        columns for columns in (*builder.bounds.values(), *builder.types.values()) if used.difference(columns)
    ]
    for name, column in unused.items():
        parts = re.split("[,;]", name)
        if len(parts) > 1 and all(part in builder.columns for part in parts if part):
            raise InvalidName(name, "is no column; separate the names in a list by spaces")
        if not is_generated and any(column in columns for columns in partial_declarations):
            raise InvalidName(
                name, "is in no row and not in the objective; correct its spelling, or give it the cost 0"
            )
        builder.names_by_note["columns with only a bound or a type are kept, with no entries"].append(name)


def check_arithmetic(builder: LinearModelBuilder, is_generated: bool) -> None:
    """Reject a name such as ``x/2`` or ``(x``, which is valid in an LP file but resembles an expression."""
    for name in filterfalse(str.isidentifier, builder.columns):
        operands = {part.strip("()") for part in name.split("/")} - {name}
        has_column_operand = not builder.columns.keys().isdisjoint(operands)
        has_operator = name.count("(") != name.count(")") or bool(_ARITHMETIC.search(_SUBSCRIPT.sub("", name)))
        if is_generated:  # A generated file may have been edited.
            is_expression = (
                has_operator and has_column_operand and builder.columns[name] not in builder.types["integer"]
            )
        else:
            is_expression = has_operator or has_column_operand
        if is_expression:
            raise InvalidName(
                name,
                "would be one name, as an LP file has no brackets or operators but + and -; "
                "multiply them out, as in 0.5 x, or rename the column",
            )
