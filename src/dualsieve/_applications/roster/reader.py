"""The roster constraint from a file."""

from typing import Unpack

from dualsieve._applications.loaded_problem import load_constraint
from dualsieve._applications.roster.model import build_roster
from dualsieve._constraints.constraint import Constraint
from dualsieve._io.options import ReadOptions, collect_options
from dualsieve._io.readers.roster import load_roster_rules
from dualsieve._io.source import File
from dualsieve._runtime.naming import public


@public
def read_roster(file: File, **options: Unpack[ReadOptions]) -> Constraint:
    """Read a roster from the template that ``dualsieve template roster`` writes, or from Curtois and Qu's text format.

    The constraint's shape is (people, days, shifts + 2), and a solution takes one value for each person and day. The
    values are the shifts, "off", and "off after Saturday", which stands for "off" on a Sunday after a Saturday's work.
    The total is the sum of the penalties for cover and requests.

    Parameters
    ----------
    file : path, open file, or "-" for standard input
        The format is detected from the content.
    **options
        ``report`` and ``encoding``, as for ``read_assignment``, and the answers to a template's questions.

    Examples
    --------
    >>> import dualsieve as ds
    >>> ward = ds.read_roster("examples/data/ward.txt")
    >>> ward.shape, ward.solve().total
    ((5, 14, 4), 0.0)
    """
    return load_constraint(file, collect_options(options), load_roster_rules, build_roster)
