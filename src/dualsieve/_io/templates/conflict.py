"""The label type that distinguishes conflict rows from limit rows in a constraint."""


class ConflictLabel(str):
    """Label of a row that makes two choices mutually exclusive. Reports omit its column and its summary line."""

    __slots__ = ()
