"""A guard against data loss: a second count of a file's rows, columns and entries, independent of its parser.

The patterns match only unambiguous text, so each count is a lower bound for the model.
"""

import re

from dualsieve._runtime.errors import InvalidInput

#: A ROWS record of type L, G or E.
_MPS_ROW = re.compile(r"\n[ \t]*[LGElge][ \t]+\S")
#: The column name (group 1) of a COLUMNS record that is neither a comment nor a quoted marker.
_MPS_COLUMN = re.compile(r"\n[ \t]*+([^\s*$]\S*+)(?![^\n']*+')")
#: A COLUMNS record with two (row, value) pairs.
_MPS_SECOND_ENTRY = re.compile(r"\n[ \t]*+[^\s*$]\S*+ ++[^\s*$']++ ++[-+.\d]\S*+ ++[^\s*$]++ ++[-+.\d]")
#: A subscript, which may contain signs.
_LP_SUBSCRIPT = re.compile(r"\[[^\[\]\n]*\]|\([^()\s]*\)")
#: A relation and a number that end a line.
_LP_ROW = re.compile(r"[<>=][ \t]*+[-+]?[ \t]*+[\d.]++[ \t]*+\n")
#: A sign, an optional coefficient and a name (group 1) that is neither "inf" nor a row label.
_LP_TERM = re.compile(r"(?<=\s)[-+] ?(?:[\d.]++ )?(?![iI][nN][fF])([A-Za-z_]\w*+)(?=\s)(?![ \t]*:)")


def count_mps(rows: str, columns: str, has_spaced_names: bool) -> tuple[int, int, int]:
    """Return lower bounds on the row, column and entry counts, from the text of the ROWS and COLUMNS sections."""
    names = _MPS_COLUMN.findall(columns)
    second_entry_count = 0 if has_spaced_names else len(_MPS_SECOND_ENTRY.findall(columns))
    return len(_MPS_ROW.findall(rows)), len(set(names)), len(names) + second_entry_count


def count_lp(constraints: str) -> tuple[int, int, int]:
    """Return lower bounds on the row, column and entry counts, from the ``constraints`` text without comments."""
    text = _LP_SUBSCRIPT.sub("#", constraints)
    names = _LP_TERM.findall(text)
    return len(_LP_ROW.findall(text)), len(set(names)), len(names)


def check_counts(expected: tuple[int, int, int], actual: tuple[int, int, int]) -> None:
    """Raise ``InvalidInput`` if ``actual`` has fewer rows, columns or entries than ``expected``."""
    for noun, file_count, model_count in zip(("rows", "columns", "entries"), expected, actual, strict=True):
        if model_count < file_count:
            raise InvalidInput(
                f"the model came back smaller than the file: {model_count:,} of its {file_count:,} {noun}"
            )
